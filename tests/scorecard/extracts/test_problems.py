"""Each data problem where it is present, and silence where life is ordinary."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import accidents, accidents_blind
from benchmarks.accidents import latest, some, without_defaults
from benchmarks.extracts import as_known
from benchmarks.lenders import TIMED, end_of, history
from scorecard.simulate import simulate
from tests.scorecard.extracts.extracts import BOOK, examined, found

THEN, NOW = as_known(BOOK, end_of(29)), as_known(BOOK, end_of(30))
STATUS, UNDATED = {"window_months": 12}, {"date": None}


def struck(accident, size=1):
    return accident(NOW, size, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("accident", "code", "subject"),
    [
        (accidents.repaid_loans_purged, "loans_restated", "loans lost"),
        (accidents.history_cut_short, "loans_restated", "vintages lost"),
        (accidents_blind.declined_applications_included, "loans_restated", "loans gained"),
        (accidents.old_defaults_lost, "defaults_restated", "defaults lost"),
        (accidents.definition_widened, "defaults_restated", "defaults gained"),
        (accidents.column_misaligned, "column_restated", "utilisation"),
        (accidents.overwritten_after_default, "column_restated", "late_payments"),
    ],
)
def test_a_restated_past(tmp_path, accident, code, subject):
    assert not examined(tmp_path, THEN, 29).problems
    assert (code, subject) in found(examined(tmp_path, struck(accident), 30))


def test_a_restatement_says_which_by_how_much_and_since_when(tmp_path):
    examined(tmp_path, THEN, 29)
    lost = NOW.issued.between("2020-06-01", "2020-07-31") & (NOW.bad == 0) & (NOW.index % 2 == 0)
    [problem] = examined(tmp_path, NOW[~lost], 30).problems
    assert problem.text == (
        f"Since the extract of 2022-05-31, the vintages 2020-06 to 2020-07 have lost {lost.sum()} "
        f"({lost.sum() / 1600:.0%}) loans"
    )


def outcomes_mixed(loans, size, rng):
    new, columns = latest(loans.issued, 14), ["income", "utilisation", "debt_ratio", "age"]
    columns += ["late_payments", "employment", "term", "home", "purpose"]
    return loans.assign(**{c: loans[c].mask(new, np.roll(loans[c], 1)) for c in columns})


@pytest.mark.parametrize(
    ("accident", "code", "words"),
    [
        (accidents.unit_changes, "column_step", "income changes from the vintage 2022-01 on"),
        (accidents.percent_in_one_channel, "column_step", "far from the earlier"),
        (accidents.column_goes_blank, "column_step", "blanks went from 0%"),
        (accidents.codes_change, "column_step", "gave way to others"),
        (accidents.defaults_stop, "outcomes_break", "months 2022-02 to 2022-06 have 0 defaults"),
        (accidents.new_loans_never_default, "outcomes_break", "The vintages 2021-10 to"),
        (accidents_blind.bureau_rows_slipped, "columns_misaligned", "income"),
        (outcomes_mixed, "outcomes_misaligned", "no riskier than the others"),
    ],
)
def test_a_break_inside_a_first_extract(tmp_path, accident, code, words):
    problems = examined(tmp_path, struck(accident), 30).problems
    assert [each for each in problems if each.code == code and words in each.text], problems


def test_a_new_unit_is_one_problem(tmp_path):
    assert found(examined(tmp_path, struck(accidents.unit_changes), 30)) == {
        ("column_step", "income")
    }


def test_a_new_definition_of_default(tmp_path):
    loans = struck(accidents_blind.early_arrears_called_default, 2)
    assert ("default_timing", "timing of defaults") in found(examined(tmp_path, loans, 30))


def test_a_sudden_rise_holds_only_a_card_that_follows_it(tmp_path):
    more = as_known(history(8, 30, 0, 800), end_of(30))
    extra = (NOW.bad == 0) & latest(more.default_date, 2) & (more.default_date > NOW.issued)
    loans = NOW.assign(
        bad=NOW.bad.mask(extra, 1), default_date=NOW.default_date.mask(extra, more.default_date)
    )
    assert not examined(tmp_path / "kept", loans, 30).problems
    assert found(examined(tmp_path, loans, 30, pd_ratio=1.4)) == {
        ("sudden_defaults", "sudden defaults")
    }


def test_outcomes_upside_down_and_dates_unreadable(tmp_path):
    flipped = examined(tmp_path / "a", BOOK.assign(bad=1 - BOOK.bad), 30, {})
    assert found(flipped) == {("upside_down", "bad")}
    days = BOOK.issued.astype(str).mask(BOOK.index % 20 == 0, "soon")
    unread = examined(tmp_path / "b", BOOK.assign(issued=days), 30, {})
    assert found(unread) == {("unreadable_dates", "issued")}


def test_a_join_that_matches_few_loans(tmp_path):
    rows = pd.DataFrame({"loan_id": [1, 2, *range(10**6, 10**6 + 50)], "day": "2019-12-31"})
    rows.assign(balance=1).to_csv(tmp_path / "rows.csv", index=False)
    joined = {"history": {"source": "rows.csv", "date": "day", "aggregates": {"balance": "mean"}}}
    [problem] = examined(tmp_path, BOOK[:800], 1, joined).problems
    assert problem.text.startswith("Only 2 of 800 loans are in the history table")


def test_a_book_with_only_a_status(tmp_path):
    examined(tmp_path, THEN, 29, STATUS)
    widened = examined(tmp_path, struck(accidents.definition_widened), 30, STATUS)
    assert found(widened) == {("defaults_restated", "defaults gained")}
    assert not examined(tmp_path, NOW, 30, STATUS).problems


def test_a_book_without_dates(tmp_path):
    loans, other = simulate(20_000), simulate(20_000, 1)
    examined(tmp_path, loans, 1, UNDATED)
    monthly = examined(tmp_path, other.assign(income=other.income / 12), 2, UNDATED)
    assert found(monthly) == {("column_step", "income")}
    fewer = examined(tmp_path, other.assign(bad=other.bad * (other.index % 4 > 0)), 2, UNDATED)
    assert found(fewer) == {("bad_rate_moved", "bad")}
    assert not examined(tmp_path, other, 2, UNDATED).problems


@pytest.mark.parametrize(
    ("column", "broken"),
    [
        ("utilisation", lambda loans: np.roll(loans.utilisation, 1)),
        ("income", lambda loans: loans.income * 1.3),
        ("home", lambda loans: loans.home.astype(str).replace({"RENT": "OWN", "OWN": "RENT"})),
    ],
)
def test_the_same_undated_loans_with_another_column(tmp_path, column, broken):
    examined(tmp_path, BOOK[:22_000], 1, UNDATED)
    grown = pd.concat([BOOK[1000:22_000], simulate(2000, 1, shift=1)])
    assert ("book_changed", column) in found(
        examined(tmp_path, grown.assign(**{column: broken}), 2, UNDATED)
    )
    assert not examined(tmp_path, grown, 2, UNDATED).problems


@pytest.mark.parametrize(("good", "bad"), [(5, 1), (4, 2)])
def test_a_weight_that_changes(tmp_path, good, bad):
    data = TIMED | {"weight": "weight"}
    examined(tmp_path, BOOK.assign(weight=np.where(BOOK.bad, 1, 4)), 29, data)
    changed = examined(tmp_path, BOOK.assign(weight=np.where(BOOK.bad, bad, good)), 30, data)
    assert found(changed) == {("column_restated", "weight")}


def test_weights_say_whether_most_loans_are_bad(tmp_path):
    sample = BOOK[(BOOK.bad == 1) | (BOOK.index % 25 == 0)]
    sample = sample.assign(weight=np.where(sample.bad, 1, 25))
    assert not examined(tmp_path, sample, 30, {"weight": "weight"}).problems


def test_young_vintages_new_bads_do_not_hide_old_ones_lost(tmp_path):
    examined(tmp_path, as_known(BOOK, end_of(25)), 25, STATUS)
    lost = examined(tmp_path, struck(accidents.old_defaults_lost, 0), 30, STATUS)
    assert found(lost) == {("defaults_restated", "defaults lost")}


def test_statuses_that_stop_changing(tmp_path):
    frozen = without_defaults(BOOK, BOOK.default_date > pd.Timestamp(end_of(26)))
    runs = [examined(tmp_path, as_known(frozen, end_of(m)), m, STATUS) for m in (25, 26, 27, 28)]
    assert [found(each) for each in runs] == [set()] * 3 + [{("statuses_frozen", "statuses")}]


def test_a_filter_on_the_status_restates_nothing(tmp_path):
    data = {"bad": ["1"], "filters": [{"column": "bad", "without": ["open"]}]}
    for month in (28, 30):
        loans = as_known(BOOK, end_of(month))
        running = (pd.Timestamp(end_of(month)) - loans.issued).dt.days < 200 + loans.index % 600
        status = loans.bad.astype(str).mask(running & (loans.bad == 0), "open")
        assert not examined(tmp_path, loans.assign(bad=status), month, data).problems


def test_a_feed_of_one_month_at_a_time(tmp_path):
    def month(at, **changes):
        # A few were made in earlier months.
        loans = pd.concat([BOOK[at : (at - 1) * 800 : 200], BOOK[(at - 1) * 800 : at * 800]])
        loans = loans.drop(columns=["bad", "default_date"])
        return examined(tmp_path, loans.assign(**changes), at, feed="applications")

    assert not month(5).problems and not month(6).problems
    assert found(month(7, home="unknown")) == {("column_step", "home")}
    in_part = month(8, income=lambda loans: loans.income.mask(loans.index % 3 == 0, 4000))
    assert found(in_part) == {("column_step", "income")}


def test_small_losses_add_up_since_the_last_approval(tmp_path, approved):
    rng, held = np.random.default_rng(0), []
    loans = approved(tmp_path, BOOK, 20)
    for month in range(21, 27):
        loans = without_defaults(loans, some(loans, 0.025, rng))
        held.append(bool(examined(tmp_path, loans, month).problems))
    assert not held[0] and held[-1]


def quarterly(loans):
    day = loans.default_date.dt.to_period("Q").dt.end_time.dt.normalize()
    return loans.assign(default_date=day)


def new_product(loans):
    loans = loans.astype({"purpose": "str"})
    new = (loans.issued > "2022-03-01") & (loans.index % 3 == 0)
    loans.loc[new, ["purpose", "amount", "income"]] = "point of sale", 500, np.nan
    return loans


def corrected(loans, month):
    loans = loans[(loans.issued > pd.Timestamp(end_of(month - 24))) & (loans.index % 997 > month)]
    return without_defaults(loans, loans.index % 500 < month - 25)


def screened(rate):
    loans = history(2, 30, 0, 1500, approval_rate=rate)
    return loans[loans.booked | (loans.issued < "2021-03-01")]


ORDINARY = {
    "a new cut-off": lambda day, _: as_known(screened(0.5), day),
    "late reports": lambda day, _: as_known(BOOK, day, 30 + BOOK.index % 60),
    "reports a quarter late": lambda day, _: as_known(BOOK, day, 91),
    "defaults dated quarterly": lambda day, _: as_known(quarterly(BOOK), day),
    "a new product": lambda day, _: as_known(new_product(BOOK), day),
    "a rolling window with corrections": lambda day, month: as_known(corrected(BOOK, month), day),
    "loans booked late": lambda day, _: as_known(BOOK, day)[:-500],
    "a downturn": lambda day, _: as_known(history(1, 20, 10, 800, {"odds": 2, "shift": 1}), day),
}


@pytest.mark.parametrize("life", ORDINARY)
def test_ordinary_life_passes(tmp_path, life):
    for month in (26, 27, 28, 30):
        summary = examined(
            tmp_path, ORDINARY[life](end_of(month), month), month, TIMED, pd_ratio=1.5
        )
        assert not summary.problems
    assert summary.reconciled_with == end_of(28)


@pytest.mark.parametrize("a_month", [30, 300])
def test_noise_alone_is_no_break(tmp_path, a_month):
    for seed in range(8):
        loans = history(seed, 30, 0, a_month, scatter=0.15, timing_scatter=0.1, extra_columns=10)
        assert not examined(tmp_path / str(seed), loans, 30).problems
