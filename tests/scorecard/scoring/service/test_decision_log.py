import errno
import json
import logging
import threading
import time
from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scorecard import InputError, read_table
from scorecard.card.card import dump_card, parse_card
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.settings import DaysPastDue, History
from scorecard.data.values.inputs import Input, category_key
from scorecard.data.values.types import convert_one
from scorecard.scoring.batch import score_source
from scorecard.scoring.service import decision_log
from scorecard.scoring.service.champion import Shadow
from scorecard.scoring.service.decision_log import Destination, as_table, as_texts
from tests.scorecard.card.cards import (
    APPLICANT,
    HOME,
    TEXTS,
    damage,
    fixture_card,
    mixed,
    number_cases,
    on_own_scale,
    publish,
    records,
    smaller,
    workspace_in,
)
from tests.scorecard.scoring.service.logs import logging_service, rows_in
from tests.support import wait_for

CARD = fixture_card()
FIXTURE = Path(__file__).with_name("log_format_1.parquet")
ANSWER = ["score", "pd", "grade", "reason_1", "reason_2", "reason_3", "reason_4", "warnings"]


@pytest.fixture
def workspace(tmp_path):
    workspace = workspace_in(tmp_path)
    publish(workspace.registry, CARD, "v1")
    return workspace


@pytest.fixture
def said(caplog, monkeypatch):
    """The server's log, with every wait of the decision log made short."""
    for name in ("_PACK_SECONDS", "_RETRY_SECONDS", "_REPORT_SECONDS"):
        monkeypatch.setattr(decision_log, name, 0.02)
    monkeypatch.setattr(logging.getLogger("scorecard"), "propagate", True)
    return caplog


def rescored(workspace, source, version="v1", data=None):
    card = workspace.registry.card(workspace.registry.version(version))
    output = workspace.path.with_name("scores.parquet")
    score_source(card, data or workspace.spec.data, source, output)
    return records(pd.read_parquet(output))


def picked(rows, *more):
    return [{name: row[name] for name in (*ANSWER, "version", *more)} for row in rows]


def test_scoring_the_log_again_gives_the_answers_that_were_given(workspace, tmp_path):
    odd = [True, False, None, 1, 1.125, 1e22, 10**30, "1,5", "12,25", "\0", "x" * 500]
    batches = [
        records(mixed(TEXTS, 60)),
        records(number_cases(CARD, 20).replace(float("inf"), None)),
        records(mixed(dict.fromkeys(APPLICANT, odd), 40)),
        # A file's reader would take these for decimal commas, and for days before months.
        [APPLICANT | {"amount": each} for each in ("7,5", "8,25", "9,000")],
        [APPLICANT | {"opened": each} for each in ("25/03/2019", "01/02/2019")],
    ]
    answers = []
    for number, batch in enumerate(batches):  # a process and a file for each
        with logging_service(workspace, tmp_path / "log") as service:
            answers += service.post([each | {"loan_id": f"00{number}"} for each in batch])
            answers.append(service.client.post("/score", json=batch[-1] | {"loan_id": "7"}).json())
    with logging_service(workspace, tmp_path / "log") as service:
        body = json.dumps(APPLICANT | {"purpose": "\ud800", "age": 0.5, "loan_id": "8"})
        answers.append(service.client.post("/score", content=body.replace("0.5", "1e999")).json())

    def by_id(rows):
        rows = sorted(rows, key=lambda row: row["decision_id"])
        return picked(rows, "decision", "decision_id", "loan_id")

    assert len({each["decision_id"] for each in answers}) == len(answers)
    assert by_id(records(rows_in(tmp_path / "log"))) == by_id(answers)
    assert by_id(rescored(workspace, tmp_path / "log")) == by_id(answers)


NUMBERS = st.integers() | st.floats(allow_nan=False) | st.integers(0, 10**6).map(lambda n: n / 1000)
INPUTS = [
    Input(name="x", type="number"),
    Input(name="x", type="number", decimal=",", missing=("-1",)),
    Input(name="x", type="category"),
    Input(name="x", type="date", epoch=1900),
]


@settings(max_examples=60)
@given(st.lists(NUMBERS | st.none()) | st.lists(NUMBERS | st.booleans() | st.text()))
def test_a_value_and_its_logged_text_read_alike(values):
    def read(value, input):
        typed, unreadable = convert_one(value, input)
        return category_key(typed) if input.type == "category" else typed, unreadable

    for value, text in zip(values, as_texts(values).to_pylist(), strict=True):
        assert [read(text, each) for each in INPUTS] == [read(value, each) for each in INPUTS]


def test_inputs_may_be_named_like_the_logs_own_columns(workspace, tmp_path):
    names = {"age": "score", "purpose": "Decision", "income": "input.score", "branch": "time"}
    text = dump_card(CARD).decode()
    for old, new in names.items():
        text = text.replace(f'"{old}"', f'"{new}"') if old != "income" else text
    card = publish(workspace.registry, parse_card(text.encode(), "card"), "v2")
    applicant = {names.get(name, name): value for name, value in APPLICANT.items()} | {"income": 9}
    with logging_service(workspace, tmp_path / "log", Shadow("v2", card), 60, ["input.score"]) as s:
        answers = s.post([applicant, applicant | {"score": 19}])
    logged = rows_in(tmp_path / "log")
    assert [*logged["input.score"], *logged["input.input.score"]] == ["41", "19", "20000", "20000"]
    assert [*logged["score"]] == [*logged["shadow_score"]] == [each["score"] for each in answers]
    assert picked(rescored(workspace, tmp_path / "log", "v2")) == picked(answers)


def test_a_request_without_a_versions_inputs_gets_no_score_from_it(workspace, tmp_path):
    publish(workspace.registry, smaller(CARD), "v2")
    with logging_service(workspace, tmp_path / "few") as service:
        service.post([{"age": 41}])
    with pytest.raises(InputError, match="has every input of v1"):
        rescored(workspace, tmp_path / "few")
    with logging_service(workspace, tmp_path / "log") as service:
        less = {name: value for name, value in APPLICANT.items() if name != HOME}
        answers = service.post([APPLICANT, less, APPLICANT | {HOME: None}])
    whole, lacking, blank = rescored(workspace, tmp_path / "log")
    assert (whole["score"], blank["score"]) == (69, CARD.score_one(less | {HOME: None})["score"])
    assert (lacking["score"], lacking["decision"]) == (None, None)
    assert lacking["warnings"] == f"{HOME}: not sent"
    assert picked(rescored(workspace, tmp_path / "log", "v2")) == picked(answers)


def test_an_answer_that_is_not_the_logged_one_says_so(workspace, tmp_path):
    log, applicants = tmp_path / "log", [APPLICANT, APPLICANT | {"age": "old"}]
    with logging_service(workspace, log / "1") as service:
        own = service.post(applicants)
    publish(workspace.registry, smaller(CARD), "v2")
    with logging_service(workspace, log / "2") as service:
        others = service.post(applicants)
    rows = rescored(workspace, log)
    assert picked(rows[:2]) == picked(own)
    said = [f"not the logged answer: v2 gave score {e['score']} and decline" for e in others]
    assert [row["warnings"] for row in rows[2:]] == [said[0], f"{said[1]}; {own[1]['warnings']}"]
    card = workspace.registry.card(workspace.registry.version("v1"))
    summary = score_source(card, workspace.spec.data, log, tmp_path / "why.csv")
    assert (summary.not_reproduced, summary.flagged) == ({"v2": 2}, 3)

    # As if a release read the fields otherwise than the one that answered.
    altered = smaller(CARD).model_copy(update={"version": "v1"})
    score_source(altered, workspace.spec.data, log / "1", tmp_path / "why.csv")
    first = pd.read_csv(tmp_path / "why.csv")["warnings"][0]
    assert first == f"not the logged answer: v1 gave score 69 and {own[0]['decision']}"


def test_a_long_log_is_scored_in_runs_of_files_whatever_their_columns(
    workspace, tmp_path, monkeypatch
):
    monkeypatch.setattr("scorecard.data.tables.decision_log.BATCH_ROWS", 1)
    publish(workspace.registry, smaller(CARD), "v2")
    for number, applicant in enumerate([{"age": 41}, APPLICANT | {"loan_id": 7}, {"age": None}]):
        with logging_service(workspace, tmp_path / "log" / str(number)) as service:
            service.post([applicant])
    found = [(row["loan_id"], row["score"]) for row in rescored(workspace, tmp_path / "log")]
    assert found == [(None, None), ("7", 69), (None, None)]


def test_aggregates_are_those_that_were_sent_and_no_table_is_read(workspace, tmp_path):
    text = dump_card(smaller(CARD)).replace(b'"age"', b'"balance_mean_3m"')
    publish(workspace.registry, parse_card(text, "card"), "v2")
    history = History(source="gone.csv", date="day", aggregates={"balance": "mean"})
    data = workspace.spec.data.model_copy(update={"history": history, "date": "day"})
    with logging_service(workspace, tmp_path / "log") as service:
        answers = service.post([{"balance_mean_3m": 41}])
    assert picked(rescored(workspace, tmp_path / "log", "v2", data)) == picked(answers)
    data = data.model_copy(update={"days_past_due": DaysPastDue(columns="worst")})
    for columns in None, ["balance_mean_3m", "log:day", "log:sent"]:
        loans = load_loans(data, date.today(), source=tmp_path / "log", columns=columns).frame
        assert (loans["balance_mean_3m"][0], loans["day"][0]) == (41, loans["log:day"][0])


def test_a_card_on_its_own_scale_is_logged_in_its_own_points(workspace, tmp_path):
    card = publish(workspace.registry, on_own_scale(CARD, -0.1), "v2")
    with logging_service(workspace, tmp_path / "log", Shadow("v2", card)) as service:
        answers = service.post(records(mixed(TEXTS, 0)))
    logged, scores = records(rows_in(tmp_path / "log")), [each["score"] for each in answers]
    assert any(score % 1 for score in scores if score)
    assert [row["score"] for row in logged] == [row["shadow_score"] for row in logged] == scores
    assert picked(rescored(workspace, tmp_path / "log", "v2")) == picked(answers)


def test_a_record_is_dated_in_the_specs_time_zone():
    moment = datetime(2025, 3, 31, 22, 30, tzinfo=UTC)
    table = as_table(["a", moment.timestamp(), {}, {}], ZoneInfo("Europe/Oslo"))
    assert (table["time"][0].as_py(), table["day"][0].as_py()) == (moment, date(2025, 4, 1))


def test_format_1_scores_as_it_was_logged_and_a_later_one_is_refused(workspace, tmp_path):
    logged = records(pd.read_parquet(FIXTURE))
    assert len(logged) == 3
    assert picked(rescored(workspace, FIXTURE), "decision_id") == picked(logged, "decision_id")
    stamp = {"scorecard.decision_log": '{"format_version": 2}'}
    pq.write_table(pq.read_table(FIXTURE).replace_schema_metadata(stamp), tmp_path / "a.parquet")
    with pytest.raises(InputError, match="Upgrade scorecard"):
        read_table(tmp_path / "a.parquet")


def test_half_written_files_are_passed_over_and_strangers_are_named(workspace, tmp_path):
    with logging_service(workspace, tmp_path / "log") as service:
        service.post([APPLICANT])
    [file] = (tmp_path / "log").rglob("*.parquet")
    file.with_name(".0123.part").write_bytes(file.read_bytes()[:100])
    assert len(read_table(tmp_path / "log")) == 1
    other, stamp = file.with_name("z.parquet"), '{"format_version": 1, "model": "cards"}'
    for metadata, fault in ({"scorecard.decision_log": stamp}, "one model"), (None, "but is none"):
        pq.write_table(pq.read_table(file).replace_schema_metadata(metadata), other)
        with pytest.raises(InputError, match=rf"z\.parquet.*{fault}"):
            read_table(tmp_path / "log")


def test_a_wrong_place_is_refused_at_the_start(workspace, tmp_path):
    (tmp_path / "link").symlink_to(workspace.spec.store)
    for place in workspace.spec.store, tmp_path / "link" / "log", tmp_path / "x/../link":
        with pytest.raises(InputError, match="inside the store"):
            Destination.open(str(place), workspace.spec)
    on_s3 = workspace.spec.model_copy(update={"store": "s3://risk/cards/"})
    with pytest.raises(InputError, match="inside the store"):
        Destination.open("s3://risk/cards/log", on_s3)
    with pytest.raises(InputError, match="Cannot write"):
        Destination.open(str(workspace.path), workspace.spec)
    with pytest.raises(InputError, match="a folder or s3"):
        Destination.open("gs://risk", workspace.spec)
    assert Destination.open(f"{workspace.spec.store}-log", workspace.spec)


def test_a_bucket_holds_the_log_too(workspace, bucket):
    with logging_service(workspace, f"s3://{bucket}/log") as service:
        answers = service.post([APPLICANT, APPLICANT | {"age": "old"}])
    assert picked(rescored(workspace, f"s3://{bucket}/log")) == picked(answers)
    with pytest.raises(InputError, match="NoSuchBucket"):
        Destination.open("s3://no-such-bucket", workspace.spec)


@pytest.mark.parametrize("fault", ["hung", "full"])
def test_a_failing_disk_costs_no_answer_and_every_loss_is_counted(
    workspace, tmp_path, monkeypatch, said, fault
):
    mended, write = threading.Event(), Path.write_bytes

    def failing(path, content):
        if fault == "full" and not mended.is_set():
            raise OSError(errno.ENOSPC, "No space left on device")
        mended.wait()
        return write(path, content)

    monkeypatch.setattr(decision_log, "MOST_BYTES", 100_000)
    with logging_service(workspace, tmp_path / "log", seconds=0.01) as service:
        monkeypatch.setattr(Path, "write_bytes", failing)
        answers = service.post([APPLICANT] * 10)
        wait_for(lambda: not service.metric("scorecard_log_up"), 20, 0.01)
        while not service.metric("scorecard_log_lost_total"):
            answers += service.post([APPLICANT] * 10)
        wait_for(lambda: "log lost 10 records" in said.text, 20, 0.01)
        assert ("No space left" if fault == "full" else "does not answer") in said.text
        assert service.metric("scorecard_log_waiting") == len(answers) - 10
        mended.set()
        wait_for(lambda: not service.metric("scorecard_log_waiting"), 20, 0.01)
        answers += service.post([APPLICANT])
        assert service.log.close() == 10
    assert {each["score"] for each in answers} == {69}
    assert len(rows_in(tmp_path / "log")) == service.log.written == len(answers) - 10


def test_batches_that_outrun_the_packing_wait_for_it_and_lose_nothing(
    workspace, tmp_path, monkeypatch, said
):
    packing = threading.Event()

    def slowly(*arguments):
        packing.set()
        time.sleep(0.3)
        return as_table(*arguments)

    monkeypatch.setattr(decision_log, "MOST_BYTES", 1_000_000)  # about five of these batches
    monkeypatch.setattr(decision_log, "as_table", slowly)
    with logging_service(workspace, tmp_path / "log") as service:
        for _ in range(7):
            service.post([APPLICANT] * 50)
            packing.wait()
    assert (service.log.written, service.log.lost) == (350, 0)


def test_a_stop_does_not_wait_for_ever_on_a_hung_disk(workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(decision_log, "_STOP_SECONDS", 0.05)
    with logging_service(workspace, tmp_path / "log") as service:
        service.log.destination.put = lambda *_: threading.Event().wait()
        service.post([APPLICANT] * 3)
        assert service.log.close() == 3


def test_a_shadow_is_logged_and_never_returned(workspace, tmp_path):
    publish(workspace.registry, smaller(CARD), "v2")
    applicants = [*records(mixed(TEXTS, 0)), {"age": 41}]
    with logging_service(workspace, tmp_path / "plain") as service:
        plain = service.post(applicants)
    with logging_service(workspace, tmp_path / "log", Shadow.of(workspace.registry, "v1")) as s:
        answers = s.post(applicants)
        s.log.close()
        assert s.metric("scorecard_shadow_decisions_total") == len(applicants)
    blanked = [[each | {"decision_id": ""} for each in side] for side in (answers, plain)]
    assert blanked[0] == blanked[1]
    *whole, lacking = records(rows_in(tmp_path / "log"))
    for row, applicant in zip(whole, applicants, strict=False):
        expected = CARD.score_one(applicant, reasons=False) | {"version": "v1"}
        assert {name: row[f"shadow_{name}"] for name in expected} == expected
    assert (lacking["score"], lacking["shadow_score"]) == (12, None)
    assert "income: not sent" in lacking["shadow_warnings"]


@pytest.mark.parametrize("fault", ["not loaded", "failed"])
def test_a_faulty_shadow_costs_no_record(workspace, tmp_path, said, fault):
    publish(workspace.registry, CARD, "v2", approve=False)
    with pytest.raises(InputError, match="no version 'v3'"):
        Shadow.of(workspace.registry, "v3")
    damage(workspace.registry, "v2")
    shadow = Shadow.of(workspace.registry, "v2") if fault == "not loaded" else Shadow("v2", "junk")
    with logging_service(workspace, tmp_path / "log", shadow) as service:
        assert service.post([APPLICANT])[0]["score"] == 69
    [row] = records(rows_in(tmp_path / "log"))
    assert (row["score"], row["shadow_warnings"]) == (69, fault)
    assert "The shadow v2" in said.text
