"""Which monitoring results are news, and what their alerts say."""

import time
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import pytest

from scorecard.data.tables.layout import name_columns
from scorecard.data.values.inputs import require_headers
from scorecard.errors import InputError
from scorecard.monitoring.alerts import outbox
from scorecard.monitoring.alerts.episodes import Topic
from scorecard.monitoring.alerts.messages import Alert
from scorecard.monitoring.drift import DRIFT
from scorecard.monitoring.policy import calls_for_retrain, monitoring_alert, status_of
from scorecard.monitoring.result import ApprovalRatio, Finding, ThenAndNow
from scorecard.spec.lending import FairnessSettings
from tests.flows.console.pages.stores import outcomes, patterns
from tests.scorecard.card.cards import workspace_in

FLOOR = FairnessSettings(protected=["sex"], min_approval_ratio=0.8)


def result(*findings, ratio=None, at_most=None, as_of=date(2025, 7, 1), **changes):
    both = ThenAndNow(reference=0.95, current=ratio or 1)
    group = ApprovalRatio(column="sex", group="F", reference="M", ratio=both, at_most=at_most or 1)
    own = {"as_of": as_of, "findings": findings, "approval_ratios": [group] if ratio else []}
    made = patterns()[3].model_copy(update=own | changes)
    rules = [each for each in DRIFT if each.code == "group_approval"]
    return made.with_findings("drift", rules, made, SimpleNamespace(fairness=FLOOR))


def alert_of(kind, subject, level="alert"):
    code, text = "psi" if kind == "drift" else subject.replace(" ", "_"), f"{subject} moved"
    return Finding(
        code=code, kind=kind, level=level, subject=subject, text=text, figures={"psi": 1}
    )


@pytest.fixture
def news(tmp_path):
    workspace, sent = workspace_in(tmp_path), set()
    workspace = replace(workspace, spec=workspace.spec.model_copy(update={"fairness": FLOOR}))
    store = workspace.registry.store

    def news(kind, result):
        alert = monitoring_alert(workspace, result, "report", topic := Topic(store, kind))
        topic.save()
        if alert and (alert.kind, alert.finding) not in sent:
            sent.add((alert.kind, alert.finding))
            return alert

    return news


def test_an_approval_ratio_is_news_as_it_worsens_and_clears_only_above_its_floor(news):
    assert "fair lending" in news("drift", result(ratio=0.7, at_most=0.75)).body
    assert not news("drift", result(ratio=0.68, at_most=0.75))
    assert news("drift", result(ratio=0.3, at_most=0.35)).kind == "drift"
    assert not news("drift", result())
    assert not news("drift", result(ratio=0.7, at_most=0.9))
    assert news("drift", result(ratio=0.9, at_most=0.95)).kind == "cleared"


def test_an_approval_ratio_is_not_buried_under_drift(news):
    drifts = [alert_of("drift", f"x{n}") for n in range(10)]
    alert = news("drift", result(*drifts, ratio=0.5, at_most=0.6))
    assert "sex F" in alert.title and "0.50 times" in alert.body and "3 more" in alert.body


@pytest.mark.parametrize(
    ("subject", "advice", "retrain"),
    [("early defaults", "fraud", True), ("missing defaults", "Do not retrain", False)],
)
def test_odd_defaults_have_their_own_advice_and_clear(news, subject, advice, retrain):
    found = result(alert_of("decay", subject))
    assert advice in news("decay", found).body and calls_for_retrain(found) == retrain
    assert news("decay", result()).kind == "cleared"


@pytest.mark.parametrize(
    ("subject", "code"), [("AUC", "auc_fall"), ("the portfolio", "pd_too_low")]
)
def test_decay_clears_only_on_a_run_that_could_test_it(news, subject, code):
    found = alert_of("decay", subject).model_copy(update={"code": code})
    assert news("decay", result(found)).kind == "decay"
    lost = alert_of("decay", "unusable outcomes", "warning")
    lost = lost.model_copy(update={"figures": {"share": 0.5, "fault": "issued is empty"}})
    for untested in (
        result(outcomes=None),
        result(outcomes=None, version="a new card"),
        result(outcomes=outcomes([1], expected=8)),
        result(lost),
    ):
        assert not news("decay", untested)
    assert news("decay", result()).kind == "cleared"


def test_drift_does_not_clear_on_too_few_rows(news):
    assert news("drift", result(alert_of("drift", "score")))
    assert not news("drift", result(score=result().score.model_copy(update={"noise": 0.9})))
    assert news("drift", result()).kind == "cleared"


def test_the_status_is_the_gravest_finding():
    warning, alert = (alert_of("drift", "income", level) for level in ("warning", "alert"))
    found = [result(), result(warning), result(warning, alert)]
    assert [*map(status_of, found)] == ["ok", "warning", "alert"]
    assert [*map(calls_for_retrain, found)] == [False, False, True]


@pytest.mark.parametrize("name", ["missing defaults", "approval of loans"])
def test_a_column_that_is_named_like_a_finding_is_only_drift(news, name):
    found = result(alert_of("drift", name))
    assert "application form" in news("drift", found).body and calls_for_retrain(found)
    assert news("drift", result()).kind == "cleared"


def test_a_mistyped_year_does_not_silence_later_news(news):
    drift = alert_of("drift", "income")
    assert news("drift", result(drift, as_of=date(2205, 7, 1)))
    kinds = [news("drift", each).kind for each in (result(drift), result(), result(drift))]
    assert kinds == ["drift", "cleared", "drift"]


def test_a_channel_that_times_out_is_waited_for_once(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "_SILENT_SECONDS", 0.01)
    tried, workspace = [], workspace_in(tmp_path)
    silent = outbox.Channel("silent", "a", lambda _: tried.append("silent") or time.sleep(0.02))
    sound = outbox.Channel("sound", "b", lambda _: not tried.append("sound"))
    alerts = [Alert("drift", "title", "", str(n)) for n in range(3)]
    assert len(outbox.Outbox(workspace).deliver(alerts, [silent, sound])) == 3
    assert tried == ["silent", *["sound"] * 3]
    assert len(outbox.Outbox(workspace).deliver([], [silent, sound])) == 3


@pytest.mark.parametrize(
    "read", [lambda row: name_columns(row, "a.csv"), lambda row: require_headers(["bad"], row, "a")]
)
def test_a_first_row_that_is_taken_for_the_header_stays_out_of_alerts(read):
    with pytest.raises(InputError, match="Zq7731") as caught:
        read(["Zq7731", "RENT", "Zq7731"])
    assert "Zq7731" not in caught.value.public
