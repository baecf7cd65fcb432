"""The decision log as a source, and overrides, on simulated applications whose truth is known."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from scorecard import InputError
from scorecard.card.card import revise
from scorecard.monitoring.final_decisions import FinalDecisions
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.overrides import with_overrides
from scorecard.monitoring.policy import status_of
from scorecard.monitoring.result import Monitoring
from scorecard.reporting.decisions import decision_lines
from scorecard.reporting.monitoring import monitoring_report
from scorecard.scoring.service import decision_log
from scorecard.scoring.service.champion import Shadow
from scorecard.scoring.service.decision_log import Destination
from scorecard.simulate import simulate
from scorecard.spec.operations import MonitoringSettings
from scorecard.store import decisions
from scorecard.store.workspace import Workspace
from tests.pipeline import check, make_candidate, make_workspace, store
from tests.scorecard.card.cards import publish, records

pytestmark = pytest.mark.slow

AS_OF, FINAL = date(2026, 3, 31), {"column": "final"}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    workspace = make_workspace(
        tmp_path_factory.mktemp("overrides"),
        simulate(8000, start="2022-01", months=24, window=12),
        data={"date": "issued", "default_date": "default_date", "window_months": 12},
        model={"crosses": 0, "tuning": {"search": "none"}},
        cutoff={"approval_rate": 0.7},
    )
    store(workspace, make_candidate(workspace, date(2024, 12, 31)), publish=True)
    return workspace


@pytest.fixture(scope="module")
def card(workspace):
    return workspace.registry.card(workspace.registry.champion())


def watching(workspace, **settings):
    settings = {k: v if isinstance(v, dict) else str(v) for k, v in settings.items()}
    changes = {"monitoring": MonitoringSettings(**settings)}
    return Workspace(workspace.path, workspace.spec.model_copy(update=changes))


def decided(card, rows=3000, low=0.08, high=0.03, start="2025-01", months=15, **options):
    """Applications, the card's verdict, and a lender who overrides it at random."""
    table = simulate(rows, 7, start=start, months=months, window=12, first_id=10**6, **options)
    table[["verdict", "pd"]] = card.score(table)[["decision", "pd"]]
    chance = np.random.default_rng(0).random(rows)
    approved = np.where(table.verdict == "decline", chance < low, chance >= high)
    table["final"] = np.where(approved, "Approved", "declined")
    table.loc[~approved, ["bad", "default_date"]] = 0, pd.NaT  # as an extract may well have them
    return table


def saved(table, path):
    table.drop(columns=["true_pd", "verdict", "pd"], errors="ignore").to_csv(path, index=False)
    return path


def logged(workspace, card, table, place, monkeypatch, shadow=None, extra=("loan_id",)):
    """Each month's rows as requests that `card` answered on the 28th."""
    log = decision_log.DecisionLog(
        Destination.open(str(place), workspace.spec), "loans", shadow=shadow
    )
    for month, rows in table.groupby(table.issued.dt.to_period("M")):
        moment = datetime(month.year, month.month, 28, tzinfo=UTC).timestamp()
        clock = SimpleNamespace(time=lambda at=moment: at, monotonic=decision_log.time.monotonic)
        monkeypatch.setattr(decision_log, "time", clock)
        answers = records(card.score(rows).assign(version=card.version))
        fields = dict.fromkeys([*extra, *(each.name for each in card.inputs)])
        log.add(zip(records(rows[[*fields]]), answers, strict=True), 0)
    assert log.close() == 0
    return place


def counts(table):
    """Low-side overrides and the card's declines; high-side overrides and its accepts."""
    cells = pd.crosstab(table.verdict, table.final)
    low, high = cells.loc["decline"], cells.loc["accept"]
    return (low["Approved"], low.sum()), (high["declined"], high.sum())


def found_counts(rates):
    return tuple(each and (each.overrides, each.of) for each in (rates.low_side, rates.high_side))


def test_the_log_drifts_as_its_requests_do_and_a_shadow_is_counted_once(
    workspace, card, tmp_path, monkeypatch
):
    table = decided(card, 1500, start="2026-01", months=3, shift=1)
    stricter = revise(card, version="strict", cutoff=card.cutoff + 20)
    log = logged(workspace, card, table, tmp_path, monkeypatch, Shadow("strict", stricter))
    file = saved(table.drop(columns=["bad", "default_date"]), tmp_path.with_name("now.csv"))
    ours, theirs = (check(workspace, AS_OF, source) for source in (log, file))
    assert (ours.rows, status_of(ours)) == (1500, "alert")
    assert (ours.score, ours.characteristics) == (theirs.score, theirs.characteristics)
    [trial], swapped = ours.shadows, (stricter.score(table).decision != table.verdict).sum()
    assert trial.changed == trial.decisions["accept"]["decline"] == swapped > 0
    assert f"would change {swapped} of 1,500 decisions" in monitoring_report("loans", [ours])

    # On a schedule: the last 30 days with rows, and nothing logged after the as-of date.
    logged(workspace, card, decided(card, 50, start="2023-01", months=1), log, monkeypatch)
    next(log.glob("loans/2026-01-28/*")).write_text("so old that it is not even opened")
    scheduled = check(watching(workspace, source=log), date(2026, 3, 27))
    assert scheduled.rows == (table.issued.dt.month == 2).sum()
    assert "from 2026-01-30 to 2026-02-28" in scheduled.notes[0]
    assert check(watching(workspace, source=log), AS_OF).rows == 1000  # with 28 February's


def test_requests_to_a_champion_with_fewer_inputs_are_no_wave_of_blanks(
    workspace, card, tmp_path, monkeypatch
):
    table, first = decided(card, 2000, start="2026-02", months=2), card.characteristics[:1]
    inputs = tuple(each for each in card.inputs if each.name in first[0].columns)
    old = revise(card, characteristics=first, inputs=inputs, preparation=(), cutoff_points=None)
    logged(workspace, old, table[:1000], tmp_path, monkeypatch)
    result = check(workspace, AS_OF, logged(workspace, card, table[1000:], tmp_path, monkeypatch))
    assert (result.rows, status_of(result)) == (1000, "ok")
    assert "1,000 requests to other versions were left out" in result.notes[0]


def test_rates_and_outcomes_agree_with_a_count_by_hand(workspace, card, tmp_path):
    table = decided(card, 12_000, low=0.3)
    table.loc[:49, "final"], table.loc[50:59, "final"] = None, "Withdrawn"
    watched = watching(workspace, overrides=FINAL | {"undecided": "withdrawn"})
    result = check(watched, AS_OF, saved(table, tmp_path / "now.csv"))
    found, (low, _) = result.overrides, counts(table[60:])
    assert (found_counts(found.overall), found.undecided) == (counts(table[60:]), 60)
    assert found_counts(found.months[-1]) == counts(table[table.issued >= "2026-03"])
    rate = found.overall.low_side.rate
    assert (rate.low, rate.high) == pytest.approx(tuple(binomtest(*map(int, low)).proportion_ci()))
    assert [each.subject for each in result.findings] == ["low-side overrides"]

    # Most of these loans are young. Their rate over the whole window is known to the simulation.
    loans, approved = found.low_side_loans, table[table.final == "Approved"]
    overridden = approved[approved.verdict == "decline"]
    assert loans.bads == (overridden.default_date <= str(AS_OF)).sum()
    assert loans.bads / loans.loans < 0.7 * overridden.true_pd.mean()
    assert loans.bad_rate.low < overridden.true_pd.mean() < loans.bad_rate.high
    truth = overridden.true_pd.mean() / approved[approved.verdict == "accept"].true_pd.mean()
    assert found.against_accepts.low < truth < found.against_accepts.high
    # Declined applications are not good loans, here or in the test of decay.
    assert result.outcomes.loans <= len(approved) + 60
    assert Monitoring.model_validate_json(result.model_dump_json()) == result
    assert "Never booked, so they have no outcome" in monitoring_report("loans", [result])


def test_the_card_of_the_time_is_the_logs_and_a_referral_is_no_override(
    workspace, card, tmp_path, monkeypatch
):
    lenient = revise(card, version="old", cutoff=card.cutoff - 40)
    table = decided(lenient, low=0.05)
    log = tmp_path / "log"
    # An application that was scored again counts once, with its last decision.
    earlier = table[:300].assign(issued=pd.Timestamp("2024-12-01"))
    logged(workspace, revise(card, cutoff=card.scale.highest), earlier, log, monkeypatch)
    near = table.index[abs(lenient.score(table).score - lenient.cutoff) < 5]
    table = table.astype({"home": object, "purpose": object})
    table.loc[near, ["home", "purpose"]] = "boat"
    table["verdict"] = lenient.score(table).decision
    logged(workspace, lenient, table, log, monkeypatch)
    slim = saved(table[["loan_id", "issued", "final", "bad", "default_date"]], tmp_path / "o.csv")
    result = check(watching(workspace, source=log, outcomes=slim, overrides=FINAL), AS_OF)
    assert found_counts(result.overrides.overall) == counts(table)
    assert result.overrides.referred == (table.verdict == "refer").sum() > 0
    assert "got more than one decision" in result.overrides.notes[0]
    assert result.overrides.accepted_loans.bads and "Decay was not checked" in result.notes[-1]


def test_scoring_booked_loans_again_makes_no_overrides(workspace, card, tmp_path, monkeypatch):
    table, log = decided(card, 900, months=3), tmp_path / "log"
    logged(workspace, card, table[300:], log, monkeypatch)  # the others are older than the log
    again = table[table.final == "Approved"].assign(issued=pd.Timestamp("2025-05-01"))
    logged(workspace, revise(card, cutoff=card.cutoff + 40), again, log, monkeypatch)
    watched = watching(workspace, outcomes=saved(table, tmp_path / "o.csv"), overrides=FINAL)
    found = check(watched, AS_OF, log).overrides
    assert found_counts(found.overall) == counts(table[300:])
    assert f"{len(again)} requests came over a month after" in found.notes[0]


def test_without_a_log_each_row_is_judged_by_the_champion_of_its_date(workspace, card, tmp_path):
    registry, today = workspace.registry, datetime.now(UTC)
    copy = Workspace.open(workspace.path, str(tmp_path / "store"))
    for key in ["champion.json", *registry.store.keys("log"), *registry.store.keys("versions")]:
        copy.registry.store.put(key, registry.store.get(key).content)
    lenient = publish(copy.registry, revise(card, cutoff=card.cutoff - 40), "lenient")
    decisions.rollback(copy.registry, card.version, "validator", "test")
    *_, approval, rollback = copy.registry.log(copy.registry.pointer()[0])
    ago = [today - timedelta(days) for days in (20, 10)]
    entries = [
        e.model_copy(update={"at": at}) for e, at in zip((approval, rollback), ago, strict=True)
    ]
    parts = [
        decided(each, 600).assign(issued=at.date())
        for each, at in zip((lenient, card), ago, strict=True)
    ]
    watched = watching(copy, overrides=FINAL)
    watched.registry.log = lambda pointer: entries
    table = pd.concat(parts, ignore_index=True).drop(columns=["bad", "default_date"])
    found = check(watched, today.date(), saved(table, tmp_path / "now.csv")).overrides
    assert found_counts(found.overall) == counts(table)
    assert not any("No record says" in note for note in found.notes)


def test_a_book_of_booked_loans_does_not_make_every_decline_an_override(
    workspace, card, tmp_path, monkeypatch
):
    table = decided(card)
    book = saved(table[table.final == "Approved"], tmp_path / "book.csv")
    watched, (low, _) = watching(workspace, outcomes=book, overrides=FINAL), counts(table)
    alone = check(watched, AS_OF, book)
    assert found_counts(alone.overrides.overall) == (None, None)
    assert alone.overrides.overall.low_side_of_approved.overrides == low[0]
    assert "the low-side rate is unknown" in " ".join(decision_lines(alone))
    log = logged(workspace, card, table, tmp_path / "log", monkeypatch)
    assert found_counts(check(watched, AS_OF, log).overrides.overall) == (low, None)
    early = table[table.issued < "2026"]  # a book that lags the log, with ids such as 17.0
    saved(early[early.final == "Approved"].astype({"loan_id": float}), book)
    assert found_counts(check(watched, AS_OF, log).overrides.overall) == (counts(early)[0], None)
    saved(early.assign(loan_id=early.index), book)
    assert "No loan_id of the decision log is in" in check(watched, AS_OF, log).notes[-2]

    # Rates come from the applications, and outcomes from the book, with final decisions or by id.
    applications = saved(table.drop(columns=["bad", "default_date"]), tmp_path / "now.csv")
    for columns in [], ["final"]:
        saved(table[table.final == "Approved"].drop(columns=columns), book)
        found = check(watched, AS_OF, applications).overrides
        assert found_counts(found.overall) == counts(table)
        assert found.low_side_loans == alone.overrides.low_side_loans is not None


def test_declines_that_stand_unrecorded_count_and_a_sample_or_a_late_start_does_not_dilute(
    workspace, card, tmp_path, monkeypatch
):
    table = decided(card, 2000, low=0.05, months=4, start="2025-12")
    log, book = logged(workspace, card, table, tmp_path / "log", monkeypatch), tmp_path / "book.csv"
    watched = watching(workspace, outcomes=book, overrides=FINAL)

    def found(rows, source=log):
        saved(rows, book)
        result = check(watched, AS_OF, source)
        assert "low-side overrides" not in [each.subject for each in result.findings]
        return found_counts(result.overrides.overall)

    stood = (table.verdict == "decline") & (table.final == "declined")
    assert found(table[~stood]) == counts(table)
    assert found(table[~stood], book) == (None, counts(table)[1])
    appealed = table.index % 20 == 0
    assert found(table[~stood | appealed]) == counts(table)
    assert found(table.assign(final=table.final.mask(stood)), book) == counts(table)
    assert found(table[::2]) == counts(table[::2])
    late = table[table.issued >= "2026-02"]
    assert found(late[late.final == "Approved"]) == (counts(late)[0], None)


def test_what_cannot_be_read_is_refused_by_name(workspace, card, tmp_path, monkeypatch):
    table, watched = decided(card, 300, months=1), watching(workspace, overrides=FINAL)
    odd = table.assign(final=table.final.mask(table.index == 4, "Approved?"))
    with pytest.raises(InputError, match=r"data row 5: it has 'Approved\?'"):
        check(watched, AS_OF, saved(odd, tmp_path / "now.csv"))
    with pytest.raises(InputError, match="no final decisions in a column 'final'"):
        check(watched, AS_OF)
    plain = saved(table.drop(columns="final"), tmp_path / "now.csv")
    assert "Overrides were not checked" in check(watched, AS_OF, plain).notes[-1]
    twice = saved(pd.concat([table, table[:1].assign(final="rejected", bad=1)]), tmp_path / "o.csv")
    log = logged(workspace, card, table, tmp_path / "log", monkeypatch)
    with pytest.raises(InputError, match=r"repeats a loan_id .* data row 301"):
        check(watching(workspace, source=log, outcomes=twice, overrides=FINAL), AS_OF)
    log = logged(workspace, card, table, tmp_path / "nameless", monkeypatch, extra=())
    with pytest.raises(InputError, match="send it with each request"):
        check(watching(workspace, source=log, outcomes=twice, overrides=FINAL), AS_OF)
    with pytest.raises(ValueError, match="in two of"):
        MonitoringSettings(overrides=FINAL | {"undecided": "Accepted"})


def test_warnings_follow_the_truth_over_many_seeds(workspace, card):
    """100 lenders, each with 3,000 recent applications and 12,000 whose loans are mature."""
    monitored = MonitoredCard.of(workspace, AS_OF)
    monitored = replace(monitored, settings=MonitoringSettings(overrides=FINAL))
    calm = check(workspace, AS_OF).model_copy(update={"findings": ()})
    table = card.score(simulate(15_000, 3), reasons=False)[["decision", "pd"]]
    month = np.where(old := table.index < 12_000, 655, 674)  # 2024-08 and 2026-03
    table = table.assign(month=month, vintage=month, weight=1.0, unit=1.0, assumed=False)
    declined = (table.decision == "decline").to_numpy()

    def warnings(low, high, overridden=1.0, accepted=1.0):
        low, high, risk = np.where(old, 0.05, low), np.where(old, 0.03, high), table.pd
        for seed in range(100):
            chance, luck = np.random.default_rng(seed).random((2, len(table)))
            approved = np.where(declined, chance < low, chance >= high)
            bad = luck < risk * np.where(declined, overridden, accepted)
            rows = table.assign(approved=approved * 1.0, bad=bad * 1.0)
            found = FinalDecisions(rows[~old], rows[old & approved], AS_OF, True, "", ())
            yield from (each.subject for each in with_overrides(calm, monitored, found).findings)

    # Rates exactly at their limit: the three tests share monitoring.significance.
    assert len([*warnings(0.10, 0.10)]) <= 5
    assert len([*warnings(0.05, 0.03, 1.6, 1.6)]) <= 2  # a downturn is not the overrides' fault
    found = Counter(warnings(0.16, 0.14, overridden=1.8))
    assert len(found) == 3 and min(found.values()) >= 90
