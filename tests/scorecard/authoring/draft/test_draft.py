"""What `init` makes of the faults that real files have. All the loans here are simulated."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from scorecard.authoring.draft.draft import spec_text
from scorecard.authoring.draft.inspect import inspect
from scorecard.authoring.draft.unfit import special_codes
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.names import protected_attribute
from scorecard.errors import InputError
from scorecard.evaluation.leaks import saved_prediction
from scorecard.store.workspace import Workspace
from tests.pipeline import AS_OF

N, RNG = 1500, np.random.default_rng(0)
USE = RNG.random(N).round(3)
CHANCE = 1 / (1 + np.exp(3 - 3 * USE))
BAD = RNG.random(N) < CHANCE
ISSUED = pd.Timestamp("2015-01-01") + pd.to_timedelta(RNG.integers(0, 1500, N), "D")
LOANS = pd.DataFrame({"use": USE, "income": RNG.integers(10, 90, N) * 1000, "bad": BAD * 1})


@pytest.fixture
def drafted(tmp_path):
    def draft(table, keep=(), **data):
        table.to_csv(path := tmp_path / "loans.csv", index=False)
        found = inspect(DataSettings(**{"source": str(path), "target": "bad"} | data), AS_OF, keep)
        (tmp_path / "m.yaml").write_text(spec_text(found, "m", "loans.csv", "m.suite.json"))
        return found, Workspace.open(tmp_path / "m.yaml").spec

    return draft


def test_only_what_describes_an_applicant_is_a_candidate(drafted):
    table = LOANS.assign(
        **{"Unnamed: 0": range(N)},
        SK_ID_CURR=100_002 + 3 * RNG.permutation(N),
        customerid=RNG.integers(0, 1000, N),
        referrer=[f"{n:032x}" if n % 3 else None for n in RNG.integers(2**61, 2**62, N)],
        title=[f"works at {n}" for n in RNG.integers(0, 3000, N)],
        ApprovalFY=ISSUED.year,
        branch_code=RNG.integers(1, 9, N),
        amountpaid_in=RNG.permutation(10 * N)[:N],
        Geschlecht=RNG.choice(["m", "w"], N),
        weight=np.where(BAD, 1, 4.75),
        preddef1=CHANCE,
        old=1 - CHANCE,
    )
    found, spec = drafted(table)
    assert found.free("number", "category") == ["use", "income", "branch_code", "amountpaid_in"]
    assert (spec.data.id, spec.data.borrower, spec.data.weight) == (
        "SK_ID_CURR",
        "customerid",
        "weight",
    )
    assert spec.data.columns["branch_code"].type == "category"
    assert set(spec.data.exclude) == {"title", "ApprovalFY", "preddef1", "old"}
    assert (list(spec.fairness.protected), spec.model.weights) == (["Geschlecht"], "sampling")
    spec = drafted(table, keep=("old",))[1]
    assert "old" not in spec.data.exclude and spec.approval.not_leaks == ("old",)


def test_a_saved_prediction_is_told_from_an_honest_ratio():
    found = np.zeros(2)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        ratio = rng.beta(2, rng.uniform(2, 6), 2000)
        chance = 1 / (1 + np.exp(rng.uniform(2.5, 4) - 3 * ratio))
        bad = rng.random(2000) < chance
        found += [
            saved_prediction(pd.Series(v, name="a"), bad) is not None for v in (chance, ratio)
        ]
    assert found[0] >= 30 and found[1] == 0


def test_a_value_that_only_goods_have_is_marked_until_it_is_kept(drafted):
    table = LOANS.assign(income=LOANS["income"].mask(~BAD & (np.arange(N) % 5 == 0), 50_500))
    assert drafted(table)[0].leaks["income"].endswith("are good")
    assert drafted(table, keep=("income",))[1].approval.not_leaks == ("income",)


def test_one_strong_column_is_kept(drafted):
    found, spec = drafted(LOANS)
    assert not found.leaks and not spec.data.exclude and not found.questions


def test_statuses_that_look_bad_and_blanks_are_questions(drafted):
    statuses = [
        "Paid",
        "Charged Off",
        "Policy. Status:Charged Off",
        "Not charged off",
        "Late",
        None,
    ]
    status = np.array(statuses)[RNG.integers(0, 6, N)]
    found, spec = drafted(LOANS.assign(bad=status), bad=["Charged Off"])
    assert spec.data.bad == ("Charged Off", "Policy. Status:Charged Off")
    assert ({*spec.data.good}, spec.data.indeterminate) == ({"Paid", "Not charged off"}, ("Late",))
    assert spec.data.filters[0].required and len(found.questions) == 4


def test_the_default_date_is_drafted(drafted):
    lost = (ISSUED + pd.Timedelta(days=200)).where(BAD)
    data = drafted(LOANS.assign(closed=lost, issued=ISSUED))[1].data
    assert (data.date, data.default_date, data.window_months) == ("issued", "closed", 12)


def test_special_missing_values_get_their_own_bins(drafted):
    spec = drafted(LOANS.assign(late=RNG.choice(["0", "1", "2", ".A", ".B"], N)))[1]
    specials = spec.model.characteristics["late"].specials
    values = load_loans(spec.data, AS_OF).frame["late"]
    assert set(values) == {0, 1, 2, *specials[".A"], *specials[".B"]} and values.nunique() == 5


def test_a_panel_becomes_one_row_a_loan(drafted):
    late = {"a": "0 0 0 0", "b": "0 3 4 0", "c": "0 1 0 XX", "d": "0 0 0 5"}
    rows = [
        (loan, f"2020-0{month}", 100 - month, status)
        for loan, statuses in late.items()
        for month, status in enumerate(statuses.split(), 1)
    ]
    table = pd.DataFrame(rows[::-1], columns=["loan_id", "month", "balance", "bad"])
    data = drafted(table, bad=[">=3"])[1].data
    assert (data.panel, data.id, data.date, data.bad) == (True, "loan_id", "month", ("3", "4", "5"))
    data = data.model_copy(update={"window_months": 12})
    loans = load_loans(data, date(2020, 3, 31)).frame.set_index("loan_id").sort_index()
    assert loans["bad"].tolist() == ["0", "3", "0", "0"] and {*loans["balance"]} == {99}
    assert loans["bad date"].dropna().to_dict() == {"b": pd.Timestamp("2020-02-01")}


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(-9000, 0, 7), *[365243] * 50], [365243]),
        ([*range(300, 850), *[0] * 20], [0]),
        ([*range(50), *[-7777.5] * 9, *[8888] * 9], [-7777.5, 8888]),
        ([*range(9000), *[365243] * 90, 2e6], [365243]),
        ([*range(4)] * 50 + [255] * 9, [255]),
        ([*range(4)] * 50 + [1001, 1002, 1003], []),
        ([*range(5000, 90_000, 50), *[-1111] * 50], [-1111]),
        ([*range(50), *[1e5, 1e6, 2e6, 3e6] * 9], [1e5, 1e6, 2e6, 3e6]),
        ([*range(100), *[100] * 50], []),
        ([*range(1000, 40_000, 1000), *[0] * 50, 500_000], []),
    ],
)
def test_sentinels_of_any_value(values, codes):
    assert special_codes(pd.Series(values, dtype=float)) == codes


@pytest.mark.parametrize(
    ("name", "ones", "bad", "asks"),
    [("repaid", ~BAD, "0", 1), ("y", ~BAD, "1", 1), ("y", BAD, "1", 0), ("not_paid", ~BAD, "1", 0)],
)
def test_an_outcome_that_may_mark_the_goods_is_a_question(drafted, name, ones, bad, asks):
    found, spec = drafted(LOANS.drop(columns="bad").assign(**{name: ones * 1}), target=name)
    assert (spec.data.bad, len(found.questions)) == ((bad,), asks)


def test_a_status_that_denies_the_bad_one_is_good(drafted):
    status = np.where(BAD, "Default", RNG.choice(["Not in default", "Never been late"], N))
    data = drafted(LOANS.assign(bad=status), bad=["Default"])[1].data
    assert {*data.good} == {"Not in default", "Never been late"}


def test_no_calendar_or_key_is_a_candidate_however_it_is_written(drafted):
    table = LOANS.assign(
        a=ISSUED.as_unit("s").astype("int64"),
        b=ISSUED.as_unit("ms").astype("int64"),
        c=ISSUED.strftime("%Y%m"),
        d=ISSUED.strftime("%d%m%Y"),
        e=ISSUED.to_period("Q").astype(str),
        f=ISSUED.strftime("FY%y"),
        g=np.where(USE < 0.1, 9999, ISSUED.year),
        h=RNG.choice(9 * 10**7, N, replace=False) + 10**7,
        Kundennummer=RNG.permutation(9 * N)[:N],
        price=RNG.choice(10**9, N, replace=False) + 10**9,
        rent=RNG.integers(1500, 2500, N),
        band=RNG.choice(["10-20", "20-30", "Q1"], N),
    )
    candidates = drafted(table)[0].free("number", "category")
    assert candidates == ["use", "income", "price", "rent", "band"]


@pytest.mark.parametrize("blank", ["9999-12-31", "1900-01-01"])
def test_a_placeholder_is_no_default_date_and_a_birthday_no_loan_date(drafted, blank):
    lost = np.where(BAD, (ISSUED + pd.Timedelta(days=200)).strftime("%Y-%m-%d"), blank)
    born = ISSUED - pd.Timedelta(days=12_000)
    data = drafted(LOANS.assign(applicant_birth_date=born, issued=ISSUED, closed=lost))[1].data
    assert (data.date, data.default_date) == ("issued", "closed")
    assert (load_loans(data, AS_OF).frame["closed"].notna() == BAD).all()


def test_a_loan_that_repeats_is_a_panel_or_a_question(drafted):
    loan, month = np.divmod(np.arange(N), 5)
    data = drafted(LOANS.assign(facility=loan, rep=202001 + month))[1].data
    assert (data.panel, data.id, data.date) == (True, "facility", "rep")
    found, spec = drafted(LOANS.assign(loan_id=loan, mob=month))
    assert spec.data.id == "loan_id" and "each loan and month" in found.questions[0]
    with pytest.raises(InputError, match="count periods and are not dates"):
        drafted(LOANS.assign(loan_id=loan, mob=month), date="mob")
    assert drafted(LOANS.assign(loan_officer_id=loan))[1].data.id is None


def test_protected_names():
    names = {
        "sex": ["CODE_GENDER", "applicantgender", "Sexo", "Płeć", "性别", "isFemale"],
        "marital status": ["MARRIAGE", "NAME_FAMILY_STATUS", "État civil"],
        "nationality": ["foreign_worker", "Staatsangehörigkeit"],
        "age": ["person_age", "DAYS_BIRTH"],
        None: ["Essex", "grace_period", "mortgage", "loan_age", "trace", "foreign_currency"],
    }
    for attribute, spellings in names.items():
        assert [protected_attribute(name) for name in spellings] == [attribute] * len(spellings)
