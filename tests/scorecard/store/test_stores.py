"""One suite for both stores, and the faults that only S3 has."""

import io
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest
from botocore.awsrequest import AWSResponse
from urllib3 import HTTPResponse

from scorecard import read_table
from scorecard.data.sources.locations import find_parts, open_part
from scorecard.data.sources.s3 import connect
from scorecard.errors import InputError, UnavailableError
from scorecard.scoring.output import write_batches
from scorecard.store import decisions
from scorecard.store.registry import Registry
from scorecard.store.verify import verify
from scorecard.store.workspace import open_store


def test_a_key_is_created_once(registry):
    store = registry.store
    assert store.get("a/b") is None
    assert store.put("a/b", b"first")
    assert not store.put("a/b", b"second")
    assert store.get("a/b").content == b"first"


def test_a_swap_needs_the_current_tag(registry):
    store = registry.store
    store.put("key", b"1")
    tag = store.get("key").tag
    assert store.put("key", b"2", replacing=tag)
    assert not store.put("key", b"3", replacing=tag)
    assert not store.put("absent", b"3", replacing=tag)
    assert store.get("key").content == b"2"


def test_keys_are_those_of_one_folder_in_order(registry):
    for key in ("log/2", "log/1", "logbook/3"):
        registry.store.put(key, b"x")
    assert list(registry.store.keys("log")) == ["log/1", "log/2"]
    assert list(registry.store.keys("nothing")) == []


def test_a_listing_can_start_late_and_shows_what_changed(registry):
    store, keys = registry.store, ["runs/a-1/x", "runs/b-1/x", "runs/b-1/y", "runs/c/x", "runs/d"]
    for key in keys:
        store.put(key, b"1")
    assert (store.folders("runs"), store.folders("nothing")) == (["a-1", "b-1", "c"], [])
    for after in ("", "runs/b", "runs/b-1/x", "runs/e"):
        assert list(store.stamps("runs", after)) == [key for key in keys if key > after]
    before = store.stamps("runs")
    store.put("runs/d", b"2", store.get("runs/d").tag)
    assert [key for key, now in store.stamps("runs").items() if now != before[key]] == ["runs/d"]


def test_a_listing_follows_no_link_to_a_folder(tmp_path):
    (store := open_store(str(tmp_path))).put("runs/a/x", b"1")
    for name, target in (("up", ".."), ("itself", "itself"), ("nowhere", "gone")):
        (tmp_path / "runs" / name).symlink_to(target)
    assert (list(store.keys("runs")), store.folders("runs")) == (["runs/a/x"], ["a"])


def test_a_folder_lets_one_of_many_threads_swap(tmp_path):
    open_store(str(tmp_path)).put("key", b"start")
    tag = open_store(str(tmp_path)).get("key").tag
    with ThreadPoolExecutor(8) as pool:
        won = pool.map(lambda i: open_store(str(tmp_path)).put("key", b"%d" % i, tag), range(16))
    assert sum(won) == 1


def test_s3_listings_are_paged(bucket):
    store = open_store(f"s3://{bucket}")
    for i in range(7):
        store.put(f"log/{i}", b"x")
    store.client.meta.events.register(
        "provide-client-params.s3.ListObjectsV2", lambda params, **_: params.update(MaxKeys=2)
    )
    assert len(list(store.keys("log"))) == 7


def test_s3_that_ignores_conditions_is_refused(bucket):
    store = open_store(f"s3://{bucket}")
    store.client.meta.events.register(
        "provide-client-params.s3.PutObject",
        lambda params, **_: params.pop("IfMatch", None) and None,
    )
    with pytest.raises(InputError, match="ignores conditional writes"):
        store.put("key", b"x")
    assert store.get("key") is None


@pytest.mark.parametrize("refused", ['"', ""], ids=["quoted, as Ceph does", "every"])
def test_s3_that_refuses_a_correct_tag(bucket, refused):
    def spoil(params, **_):
        if "IfMatch" in params and params["IfMatch"].startswith(refused):
            params["IfMatch"] = "other"

    store = open_store(f"s3://{bucket}")
    store.client.meta.events.register("provide-client-params.s3.PutObject", spoil)
    if refused:
        assert store.put("key", b"1") and store.put("key", b"2", store.get("key").tag)
    else:
        with pytest.raises(InputError, match="refuses correct conditional writes"):
            store.put("key", b"1")


def test_scores_are_written_and_data_is_read_where_the_store_is(location):
    write_batches(iter([pa.table({"a": [1, 2]})]), f"{location}/in/loans.parquet")
    assert list(read_table(f"{location}/in")["a"]) == [1, 2]


def test_data_and_store_follow_one_profile(bucket, s3_endpoint, tmp_path, monkeypatch):
    (tmp_path / "config").write_text(f"[profile risk]\nendpoint_url = {s3_endpoint}\n")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "risk")
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    assert connect(1).meta.endpoint_url == s3_endpoint  # before anything is sent
    open_store(f"s3://{bucket}").put("loans.csv", b"a,b\n1,2\n")
    assert read_table(f"s3://{bucket}/loans.csv").shape == (1, 2)


@pytest.mark.parametrize("replacement", [b"2" * 5_000_000, b"2"], ids=["same size", "shorter"])
def test_an_object_replaced_during_a_read_is_not_mixed(bucket, replacement):
    store = open_store(f"s3://{bucket}")
    store.put("loans.csv", b"1" * 5_000_000)
    with open_part(*find_parts(store.location("loans.csv"))) as stream:
        assert stream.read(1) == b"1"
        store.put("loans.csv", replacement, store.get("loans.csv").tag)
        with pytest.raises(UnavailableError, match="changed while it was read"):
            stream.read()


def test_an_absent_bucket_is_named(s3_endpoint):
    with pytest.raises(InputError, match="NoSuchBucket"):
        read_table("s3://no-such-bucket/loans.csv")
    with pytest.raises(InputError, match="NoSuchBucket"):
        write_batches(iter([pa.table({"a": [1]})]), "s3://no-such-bucket/scores.csv")
    with pytest.raises(InputError, match=r"s3://no-such-bucket/key \(NoSuchBucket"):
        open_store("s3://no-such-bucket").get("key")


def fail_writes(store, key, status, times, applied=False):
    """Answer `status` to the next writes of `key`; if `applied`, after they took effect."""
    left = [times]

    def answer(request, **_):
        if key not in request.url or not left[0]:
            return None
        left[0] -= 1
        if applied:
            store.client._endpoint.http_session.send(request)
        body = io.BytesIO(b"<Error><Code>Injected</Code></Error>")
        return AWSResponse(request.url, status, {}, HTTPResponse(body, preload_content=False))

    store.client.meta.events.register("before-send.s3.PutObject", answer)
    return left


@pytest.fixture
def on_s3(bucket, add, monkeypatch):
    monkeypatch.setattr("botocore.retries.standard.ExponentialBackoff.delay_amount", lambda *_: 0)
    registry = Registry(open_store(f"s3://{bucket}"))
    add(registry, "old")
    decisions.approve(registry, "old", "Validator", "first")
    add(registry, "new")
    return registry


def assert_champion(registry, name, decided):
    assert registry.champion().name == name
    assert [entry.subject.version for entry in registry.log(registry.pointer()[0])] == decided
    assert verify(registry) == []


@pytest.mark.parametrize("key", ["log/", "champion.json"])
@pytest.mark.parametrize("status", [500, 503, 409, 412])
@pytest.mark.parametrize("applied", [False, True])
def test_a_publication_rides_out_an_s3_fault(on_s3, key, status, applied):
    left = fail_writes(on_s3.store, key, status, 1, applied)
    decisions.approve(on_s3, "new", "Validator", "second")
    assert left == [0]
    assert_champion(on_s3, "new", ["old", "new"])


@pytest.mark.parametrize("status", [500, 503, 409, 412])
def test_a_lasting_s3_fault_changes_nothing_and_a_rerun_finishes(on_s3, status):
    left = fail_writes(on_s3.store, "champion.json", status, 1000)
    with pytest.raises(UnavailableError):
        decisions.approve(on_s3, "new", "Validator", "second")
    assert_champion(on_s3, "old", ["old"])
    left[0] = 0
    decisions.approve(on_s3, "new", "Validator", "second")
    assert_champion(on_s3, "new", ["old", "new"])
