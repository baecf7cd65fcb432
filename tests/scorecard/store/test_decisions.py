import json
import signal
import subprocess
import sys

import pytest

from scorecard.errors import DamagedStoreError, InputError, RefusedError
from scorecard.store.decisions import AUTOMATIC, UNNAMED, Decider, accept, approve, reject, rollback
from scorecard.store.records import Identity, seal
from scorecard.store.registry import Registry
from scorecard.store.status import status_of
from scorecard.store.verify import verify
from scorecard.store.workspace import open_store

FAILED = [{"name": "minimum AUC", "passed": False, "detail": "0.51"}]


def statuses(registry):
    return {version.name: registry.status(version) for version in registry.versions()}


def log(registry):
    return [(e.action, e.subject.version, e.by) for e in registry.log(registry.pointer()[0])]


def test_an_approver_who_may_be_the_unnamed_requester_must_override_on_record(registry, add):
    add(registry, "a", requested_by=UNNAMED)
    with pytest.raises(RefusedError, match="no name in requested_by"):
        approve(registry, "a", "V", "fine")
    assert approve(registry, "a", "V", "fine", override=True).overridden == ("a named requester",)
    add(registry, "b", requested_by=UNNAMED)
    assert approve(registry, "b", AUTOMATIC, "fine").overridden == ()


def test_a_rejected_change_of_spec_is_not_published_automatically_later(registry, add):
    def made(name, spec):
        return add(registry, name, spec_fingerprint=spec).name

    approve(registry, made("first", "old"), "V", "fine")
    reject(registry, made("bad-month", "old"), "V", "the data")
    approve(registry, made("next-month", "old"), AUTOMATIC, "fine")
    reject(registry, made("edited", "new"), "V", "not these cuts")
    with pytest.raises(RefusedError, match="V rejected edited, which had the same spec"):
        approve(registry, made("again", "new"), AUTOMATIC, "fine")
    approve(registry, "again", "V", "persuaded")
    approve(registry, made("later", "new"), AUTOMATIC, "fine")


def test_accepting_an_extract_decides_on_no_version(registry, add):
    add(registry, "a")
    accept(registry, "a", "versions/a", "Owner", "a known gap")
    assert registry.champion() is None and statuses(registry) == {"a": "candidate"}
    approved = approve(registry, "a", "V", "fine")
    add(registry, "b"), add(registry, "c")
    before = statuses(registry)
    registry.store.put("monitoring/2025-02-01-ab/result.json", seal(approved))
    accept(registry, "a", "monitoring/2025-02-01-ab", "Owner", "a new unit")
    entry = accept(registry, "c", "versions/c", "Owner", "restated")
    assert (entry.extract, entry.champion) == ("versions/c", approved.subject)
    assert accept(registry, "c", "versions/c", "Owner", "restated") == entry
    assert approve(registry, "a", "V", "fine") == approved
    whole = registry.audit_log()
    assert before == {v.name: status_of(v, whole, registry.versions()) for v in registry.versions()}
    assert registry.decisions() == [approved] and verify(registry) == []
    approve(registry, "c", AUTOMATIC, "fine")
    written = [json.loads(seal(each))["record"] for each in registry.audit_log()]
    assert [each["format_version"] for each in written] == [3, 2, 3, 3, 2]
    assert ["extract" in each for each in written] == [True, False, True, True, False]


def test_the_rules_of_accepting_an_extract(registry, add):
    add(registry, "a"), add(registry, "ab")
    accept(registry, "ab", "versions/ab", "Owner", "known")
    for where, extract, by, words in [
        (registry, "versions/a", AUTOMATIC, "Only a person"),
        (registry, "versions/a", " ", "a name and a reason"),
        (registry, "versions/b", "V", "no run"),
        (registry, "log", "V", "no run"),
        (registry, "versions/ab", "V", "Owner already accepted"),
        (Registry(registry.store, verified_only=True), "versions/a", "V", "signed in"),
    ]:
        with pytest.raises((InputError, RefusedError), match=words):
            accept(where, "a", extract, by, "r")


def test_a_second_approval_with_another_reason_is_refused(registry, add):
    add(registry, "a")
    approve(registry, "a", "V", "one reason")
    with pytest.raises(InputError, match="V already approved a"):
        approve(registry, "a", "V", "another")


def test_the_life_of_versions(registry, add):
    add(registry, "a")
    with pytest.raises(InputError, match="No card is published"):
        registry.version()
    approve(registry, "a", "V", "first")
    add(registry, "b"), add(registry, "c"), add(registry, "d", gates=FAILED)
    reject(registry, "c", "V", "no")
    assert registry.champion().name == "a"
    assert statuses(registry)["d"] == "failed_gates"
    approve(registry, "b", "V", "better")
    assert statuses(registry) == {
        "a": "retired",
        "b": "champion",
        "c": "rejected",
        "d": "superseded",
    }
    rollback(registry, "a", "On call", "complaints")
    assert (statuses(registry)["a"], statuses(registry)["b"]) == ("champion", "retired")
    assert [action for action, *_ in log(registry)] == ["approve", "reject", "approve", "rollback"]
    assert verify(registry) == []


def test_the_rules_of_approval(registry, add):
    add(registry, "plain"), add(registry, "weak", gates=FAILED), add(registry, "refused")
    add(registry, "leaky", leaks=[{"column": "paid", "why": "its name"}])
    reject(registry, "refused", "V", "no")
    for error, words, call in [
        (InputError, "someone else", lambda: approve(registry, "plain", " MODELLER ", "mine")),
        (InputError, "a name and a reason", lambda: approve(registry, "plain", "V", " ")),
        (InputError, "Did you mean 'plain'", lambda: approve(registry, "plan", "V", "r")),
        (InputError, "no version", lambda: approve(registry, "../plain", "V", "r")),
        (InputError, "already rejected", lambda: approve(registry, "refused", "W", "r")),
        (InputError, "never published", lambda: rollback(registry, "plain", "V", "r")),
        (RefusedError, "--override", lambda: approve(registry, "weak", "V", "r")),
        (RefusedError, "Likely leak: paid", lambda: approve(registry, "leaky", AUTOMATIC, "r")),
        (RefusedError, "reviewed", lambda: approve(registry, "plain", "V", "r", card_sha256="0")),
    ]:
        with pytest.raises(error, match=words):
            call()
    assert registry.champion() is None
    assert approve(registry, "weak", "V", "r", override=True).overridden == ("minimum AUC",)
    with pytest.raises(InputError, match="compared with no champion, but the champion is now weak"):
        approve(registry, "plain", "V", "r", override=True)


@pytest.mark.parametrize(("other", "told"), [("a", "First already approved"), ("b", "is now b")])
def test_of_two_racing_approvals_one_wins_and_the_other_is_told(
    registry, location, add, other, told
):
    add(registry, "a"), add(registry, "b")
    put = registry.store.put

    def put_after_the_other(key, content, replacing=None):
        if key == "champion.json":
            approve(Registry(open_store(location)), other, "First", "quicker")
        return put(key, content, replacing)

    registry.store.put = put_after_the_other
    with pytest.raises(InputError, match=told):
        approve(registry, "a", "Second", "slower")
    assert log(registry) == [("approve", other, "First")]
    assert verify(registry) == []


KILLED_APPROVAL = """
import os, sys
from scorecard.store.decisions import approve
from scorecard.store.registry import Registry
from scorecard.store.workspace import open_store

store, left = open_store(sys.argv[1]), [int(sys.argv[2])]

def tick():
    if not left[0]:
        os.kill(os.getpid(), 9)
    left[0] -= 1

def guarded(write):
    return lambda *args, **kwargs: (tick(), write(*args, **kwargs), tick())[1]

if hasattr(store, "client"):
    store.put = guarded(store.put)
else:
    os.replace = guarded(os.replace)  # inside the lock, with the scratch file written
approve(Registry(store), "new", "V", "second")
"""


@pytest.mark.parametrize("moment", range(4))
def test_a_publication_killed_before_or_after_each_write(registry, location, add, moment):
    add(registry, "old")
    approve(registry, "old", "V", "first")
    add(registry, "new")
    killed = subprocess.run([sys.executable, "-c", KILLED_APPROVAL, location, str(moment)])
    assert killed.returncode == -signal.SIGKILL

    champion = registry.champion()
    assert champion.name == ("new" if moment == 3 else "old") == log(registry)[-1][1]
    assert champion.name.encode() in registry.file(champion, "card.json")
    assert verify(registry) == []
    approve(registry, "new", "V", "second")
    assert log(registry) == [("approve", "old", "V"), ("approve", "new", "V")]


@pytest.mark.parametrize("writes", range(3))
def test_a_half_stored_version_is_not_listed_and_a_rerun_finishes_it(
    registry, location, add, writes
):
    dying, allowed = Registry(open_store(location)), iter(range(writes))
    dying.store.put = lambda *args: (next(allowed), registry.store.put(*args))[1]
    with pytest.raises(StopIteration):
        add(dying, "a")
    assert registry.versions() == []
    add(registry, "a")
    assert statuses(registry) == {"a": "candidate"}
    assert verify(registry) == []


def overwrite(store, key, content):
    assert store.put(key, content, replacing=store.get(key).tag)


def test_one_changed_byte_anywhere_is_found(registry, location, add):
    for name in "ab":
        add(registry, name)
        approve(registry, name, "V", "fine")
    add(registry, "c")
    store = registry.store
    for key in ["champion.json", *store.keys("log"), *store.keys("versions")]:
        whole = store.get(key).content
        places = range(0, len(whole), 23) if "://" not in location else []
        for at in {*places, len(whole) - 1}:
            overwrite(store, key, whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
            assert any(key in fault for fault in verify(registry)), (key, at)
        overwrite(store, key, whole)
    assert verify(registry) == []


def test_a_changed_card_is_neither_read_nor_published(registry, add):
    version = add(registry, "a")
    overwrite(registry.store, "versions/a/card.json", b"{}")
    with pytest.raises(DamagedStoreError):
        registry.card(version)
    with pytest.raises(DamagedStoreError):
        approve(registry, "a", "V", "r")


@pytest.mark.parametrize("lost", ["champion.json", "log/000001*", "versions/a/version.json"])
def test_a_deleted_file_is_found(tmp_path, add, lost):
    registry = Registry(open_store(str(tmp_path)))
    for name in "ab":
        add(registry, name)
        approve(registry, name, "V", "fine")
    next(tmp_path.glob(lost)).unlink()
    assert len(verify(registry)) == 1


KNOWN = Identity(issuer="https://id.test", subject="17")


def test_a_verified_requester_is_known_under_any_name(registry, add):
    add(registry, "v1", requester_identity=KNOWN)
    with pytest.raises(InputError, match="someone else must approve"):
        approve(registry, "v1", Decider("Renamed", KNOWN), "mine", override=True)
    elsewhere = Identity(issuer="https://other.test", subject="17")
    entry = approve(registry, "v1", Decider("Validator", elsewhere, aliases=("modeller",)), "fine")
    assert (entry.verified, entry.identity) == (True, elsewhere)
    with pytest.raises(InputError, match="already approved"):  # and is no rerun of that decision
        approve(registry, "v1", "Validator", "fine")


def test_verified_only_binds_every_decision_and_every_copy_of_the_spec(registry, add):
    for name in ("v1", "v2"):
        approve(registry, add(registry, name).name, "Validator", "before the setting")
    add(Registry(registry.store, verified_only=True), "v3")
    for decide, name in ((approve, "v3"), (reject, "v3"), (rollback, "v1")):
        for by in ("Validator", AUTOMATIC):
            with pytest.raises(RefusedError, match="signed in"):
                decide(registry, name, by, "with the setting taken out")
    assert approve(registry, "v3", Decider("Validator", KNOWN), "fine").sequence == 3
    assert rollback(registry, "v1", Decider("Validator", KNOWN), "fine").sequence == 4
