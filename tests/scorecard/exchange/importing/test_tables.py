"""Points tables: those that people type, and those that other tools write."""

import io
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scorecard import InputError
from scorecard.card.card import revise
from scorecard.exchange.importing.agreement import misfits
from tests.scorecard.exchange.importing.importing import (
    TYPED,
    columns_of,
    loans,
    read,
    typed_scores,
    written,
)
from tests.scorecard.exchange.importing.peer_loans import FITTED, VARIANTS, peer_loans

TABLES = Path(__file__).with_name("tables")
COLUMNS = columns_of()


def table(folder, column, *bins, more=""):
    """A table whose bins have 1, 2, 3 and so on points."""
    rows = "".join(f'{column},"{text}",{points}\n' for points, text in enumerate(bins, 1))
    return written(folder, f"characteristic,bin,points\n{rows}{more}")


def scores(file, column, values, columns=COLUMNS):
    return read(file, columns)[0].score(pd.DataFrame({column: values}))["score"].tolist()


def as_workbook(text):
    content, rows = io.BytesIO(), pd.read_csv(io.StringIO(text))
    rows["characteristic"] = rows["characteristic"].mask(rows["characteristic"].duplicated())
    rows.to_excel(content, index=False, startrow=2, startcol=1)
    return content.getvalue()


def numbered(text):
    """`Bin` counts the rows, and `Range` holds the bins."""
    cells = pd.read_csv(io.StringIO(text), dtype=str).rename(columns={"bin": "Range"})
    return cells.assign(Bin=cells.groupby("characteristic").cumcount() + 1).to_csv(index=False)


def continental(text):
    cells = pd.read_csv(io.StringIO(text), dtype=str).replace(r"(\d), ", r"\1; ", regex=True)
    return cells.replace(r"\.", ",", regex=True).to_csv(index=False, sep=";")


@pytest.mark.parametrize(
    "saved",
    [
        str,
        continental,
        as_workbook,
        lambda text: ("Our card\r\n\r\n" + text.replace("\n", "\r\n")).encode("utf-16"),
        lambda text: text.replace('"(0.3, 0.6]"', "(0.3, 0.6]").replace("home,R", " Home , R"),
        lambda text: text.replace("characteristic,bin,points", "Variable,Attribute,Score"),
        lambda text: text.replace("characteristic,bin,points", "Attribute Name,Group,Points"),
        lambda text: text.replace("age,35+,35", "age,35+,35\n,Total,65") + "Maximum score,,640\n",
        numbered,
    ],
)
def test_a_typed_table_scores_as_worked_out_by_hand(tmp_path, saved):
    card, lender = read(written(tmp_path, saved(TYPED)), COLUMNS)
    assert card.score(loans())["score"].tolist() == typed_scores(loans()).tolist()
    assert card.scale.shown(card.base_points) == 400
    assert not list(misfits(lender, COLUMNS))


@pytest.mark.parametrize(
    "bins",
    [
        ("< 25", "25 - 34", "35+"),
        ("<=24", "25–34", ">34"),
        ("under 25", "25 to 34", "35 and over"),
        ("up to 24", "between 25 and 34", "35 or more"),
        ("(-inf, 25)", "[25, 35)", "[35, inf)"),
        ("≤ 24", "(24; 34]", "≥ 35"),
        ("age < 25", "25 <= age < 35", "age >= 35"),
        ("low - <25", "25 - <35", "35 - high"),
        ("18-24", ">= 25 and < 35", "35-99"),
        ("18 - 23 or 24", "25, 26, 27-34", "over 34"),
        ("AGE< 25", "25<= AGE< 35", "35<= AGE, _MISSING_"),
        ("01: less than or equal to 24", "02: from 25 to 34", "03: 35 or greater"),
        ("=<24 / missing", "25-34", "=>35"),
    ],
)
def test_ways_to_write_the_same_ranges(tmp_path, bins):
    assert scores(table(tmp_path, "age", *bins), "age", [24, 25, 34, 35]) == [1, 2, 2, 3]


@pytest.mark.parametrize(
    "both", ["OWN/RENT", "OWN & RENT", "own and rent", "{OWN, RENT}", "home in ('OWN','RENT')"]
)
def test_ways_to_list_categories(tmp_path, both):
    file = table(tmp_path, "home", both, "home = MORTGAGE", "else")
    assert scores(file, "home", ["OWN", "RENT", "MORTGAGE", "OTHER"]) == [1, 1, 2, 3]


def test_a_category_that_looks_like_a_list_is_kept_whole(tmp_path):
    homes = loans()["home"].cat.rename_categories({"OTHER": "OWN/RENT", "MORTGAGE": "in (debt)"})
    file = table(tmp_path, "home", "OWN", "OWN/RENT", "in (debt)", "else")
    values = ["OWN", "OWN/RENT", "in (debt)", "RENT"]
    assert scores(file, "home", values, columns_of(loans().assign(home=homes))) == [1, 2, 3, 4]


def test_the_loans_categories_under_anything_else_are_decided_and_not_referred(tmp_path):
    card = read(table(tmp_path, "home", "RENT", "anything else"), COLUMNS)[0]
    card = revise(card, cutoff=card.scale.steps(2))
    scored = card.score(pd.DataFrame({"home": ["RENT", "OWN", "MORTGAGE", "RNET"]}))
    assert scored["score"].tolist() == [1, 2, 2, 2]
    assert scored["decision"].tolist() == ["decline", "accept", "accept", "refer"]
    assert scored["warnings"].notna().tolist() == [False, False, False, True]


def test_what_is_passed_over_is_said(tmp_path):
    text = "Base score: 600\nname,bin,points,Weight\nage,< 30,1,0.3\nage,30+,2,0.3\nage,999,0,0\n"
    remarks = read(written(tmp_path, text), COLUMNS)[1].remarks
    [doubt], [code, columns] = remarks.doubts, remarks.notes
    assert doubt.startswith("Row 1 ('Base score: 600') is above the header")
    assert "999 is taken as a special code" in code and "passed over: 'Weight'" in columns


@settings(max_examples=25)
@given(st.dictionaries(st.integers(-2000, 2000), st.booleans(), min_size=1, max_size=4))
def test_any_mix_of_closed_ends(tmp_path, closed):
    cuts = sorted((cut / 1000, below) for cut, below in closed.items())
    ends = [("-inf", True), *cuts, ("inf", False)]
    bins = [f"{'[('[a[1]]}{a[0]}, {b[0]}{')]'[b[1]]}" for a, b in pairwise(ends)]
    values = [cut + step for cut, _ in cuts for step in (-1e-4, 0, 1e-4)]
    expected = [1 + sum(v > c if below else v >= c for c, below in cuts) for v in values]
    assert scores(table(tmp_path, "debt_ratio", *bins), "debt_ratio", values) == expected


@pytest.mark.parametrize(
    ("column", "bins", "values", "expected"),
    [
        ("debt_ratio", ("= 0", "> 0", "missing"), [0, 1e-9, None], [1, 2, 3]),
        ("income", ("< $20,000", "20,000 - 39,999", "40,000+ or blank"), [2e4, None], [2, 3]),
        ("income", ("0 - 999999", "-999", "= -1"), [-999, -1, 5], [2, 3, 1]),
        ("late_payments", ("0", "1,2", "3+", "96, 98"), [2, 97, 98], [2, 3, 4]),
        ("term", ("36 months", "60 months", "else"), ["36 months", 60, 48], [1, 2, 3]),
        ("employment", ("< 1 year", "1 - 9 years", "10+ years"), ["< 1 year", 10], [1, 3]),
        (
            "home",
            ("own or rent", "Other", "missing", "else"),
            ["RENT", "OTHER", None, "x"],
            [1, 2, 3, 4],
        ),
    ],
)
def test_single_values_codes_units_and_categories(tmp_path, column, bins, values, expected):
    assert scores(table(tmp_path, column, *bins), column, values) == expected


@pytest.mark.parametrize(("direction", "worst"), [("safer", 1), ("riskier", 2)])
def test_what_has_no_row_never_wins_a_loan(tmp_path, direction, worst):
    file = table(tmp_path, "income", "0 - 49999", "50000+", more=f"scale,higher is,{direction}")
    assert scores(file, "income", [None, "lots", -5]) == [worst] * 3
    [doubt] = misfits(read(file, COLUMNS)[1], COLUMNS)
    assert doubt.startswith(f"{loans()['income'].isna().sum()} loans have a blank")


@pytest.mark.parametrize(
    ("column", "bins", "message"),
    [
        ("age", ("< 25", "26+"), r"row 2 \('< 25'\) and row 3 .* gap.*\[25, 26\)"),
        ("age", ("< 25", "> 25", "else"), "gap. No row scores 25"),
        ("age", ("25 - 30", "31+"), r"row 2 .* gap.*< 25, where \d+ loans"),
        ("debt_ratio", ("<= 0.3", "0.4+"), r"gap.*\(0.3, 0.4\)"),
        ("age", ("18-25", "25-99"), "row 2 .* and row 3 .* overlap. Both score 25"),
        ("age", ("< 40", "30+"), r"overlap. Both score \[30, 40\)"),
        ("age", ("18 - 99", "30"), "overlap.*special 30"),
        ("age", ("18+", "missing", "blank"), "row 3 .* and row 4 .* overlap"),
        ("home", ("OWN, RENT", "rent"), "row 2 .* and row 3 .* overlap"),
        ("home", ("OWN", "else", "anything else"), "overlap"),
        ("agee", ("18+",), "row 2: .* no column 'agee'. Did you mean 'age'"),
        ("bad", ("0", "1"), "row 2: 'bad' is the outcome"),
        ("issued", ("0+",), "read as a date"),
        ("age", ("young", "old"), "row 2: 'young' is no range"),
        ("age", ("< 25", "34 - 25"), "row 3: the range .* holds no number"),
        ("age", ("18+", ""), "row 3 has no bin"),
        ("term", ("< 4 years", "4+ years"), "is in months"),
        ("home", ("< 2", "2+"), "is a range, and 'home' holds categories"),
        ("home", ("O", "R"), "no loan has any category"),
    ],
)
def test_bins_that_are_refused(tmp_path, column, bins, message):
    with pytest.raises(InputError, match=message):
        read(table(tmp_path, column, *bins), COLUMNS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header of a points table"),
        (b"\0\1\2" * 9, "not text"),
        (b"PK\x03\x04 broken", "no workbook"),
        ("characteristic,bin,points\n", "no bins"),
        ('{"age": {"[-inf ~ inf)": 5}}', "not a card that scorecard exported"),
        (TYPED.replace("35+,35", "35+,"), "row 5 .* points are blank"),
        (TYPED.replace("35+,35", "35+,3O"), "row 5 .* '3O' is not a number"),
        (TYPED.replace("55.5", "55,5"), "row 7 has more cells than the header"),
        (TYPED + "intercept,,3\n", "row 19 gives base points, as row 2"),
        (TYPED + "scale,points,600\n", "row 19: give all of points, odds, to_double"),
        (TYPED + "scale,to dubble,20\n", "Did you mean 'to_double'"),
        ("characteristic;bin;points\nincome;< 1.500;1\nincome;1.500+;2", "row 2: .* thousands"),
    ],
)
def test_files_that_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, content), COLUMNS)


@pytest.mark.parametrize(
    ("column", "bins", "doubt"),
    [
        ("utilisation", ("< 30%", "30% - <60%", "60%+"), "Check its unit"),
        ("utilisation", ("< 30%", "30%+"), "Check its unit"),
        ("home", ("OWN", "tenant", "else"), "No loan's home is 'tenant'"),
        ("late_payments", ("0", "45659", "else"), "is '45659'"),  # `1-2` as a date's serial number
        ("home", ("OWN", "MORGAGE", "else"), "'MORGAGE'.*'MORTGAGE'"),
    ],
)
def test_a_likely_slip_is_a_doubt(tmp_path, column, bins, doubt):
    found = misfits(read(table(tmp_path, column, *bins), COLUMNS)[1], COLUMNS)
    assert pd.Series(list(found)).str.contains(doubt).tolist() == [True]


def test_reasons_and_a_derived_column(tmp_path):
    columns = columns_of(preparation=[{"derive": "load", "formula": "amount / income"}])
    text = "name,bin,points,reason code,reason\nload,< 0.5,9,R7,Too much\n,0.5+,1\n,missing,4\n"
    card = read(written(tmp_path, text), columns)[0]
    answer = card.score_one({"amount": 600, "income": 1000})
    assert (answer["score"], answer["reason_1"]) == (1, "R7: Too much")


def peer_columns(special):
    return columns_of(peer_loans()[:FITTED], model={"characteristics": {"late_payments": special}})


@pytest.mark.parametrize("name", VARIANTS)
def test_other_tools_tables_score_as_the_tools_do(name):
    """Blanks, unseen categories and special codes included."""
    rows, columns = peer_loans()[FITTED:], peer_columns({"special": {"no file": 98}})
    card, lender = read(TABLES / name, columns)
    assert lender.kind.startswith(VARIANTS[name][0])
    gaps = abs(card.score(rows)["score"].to_numpy() - pd.read_csv(TABLES / "scores.csv")[name])
    if name == "optbinning-reversed.xlsx":  # with two decimals, as by default
        assert any("utilisation may have been rounded" in each for each in lender.remarks.doubts)
        cuts = next(c.axes[0].cuts for c in card.characteristics if c.name == "utilisation")
        gaps = gaps[abs(rows[["utilisation"]].to_numpy() - cuts).min(1) > 0.0051]
    assert len(gaps) > 90
    assert gaps.max() <= (0.005 * len(card.characteristics) if "toad" in name else 1e-6)
    if "toad" in name:
        assert "may have been rounded" in " ".join(lender.remarks.notes)


@pytest.mark.parametrize("name", ["optbinning-summary.csv", "optbinning-detailed.csv"])
def test_special_codes_that_optbinning_leaves_out_are_asked_for(tmp_path, name):
    with pytest.raises(InputError, match=r"row \d+: optbinning does not say which codes"):
        read(TABLES / name, peer_columns({}))
    rows = pd.read_csv(TABLES / name)
    special = (rows["Variable"] == "late_payments") & rows["Bin"].isin(["no file", "Special"])
    rows.loc[special, "Bin"] = "Special: 96, 98"
    card = read(written(tmp_path, rows.to_csv(index=False)), peer_columns({}))[0]
    expected = pd.read_csv(TABLES / "scores.csv")[name]
    np.testing.assert_allclose(card.score(peer_loans()[FITTED:])["score"], expected, atol=1e-6)


@pytest.mark.parametrize(
    "listed",
    [
        np.array(["OWN", "RENT"]),
        np.array(["OWN", "RENT", *(f"other {i}" for i in range(20))], object),
        list(np.array(["OWN", "RENT"])),
        pd.array(["OWN", "RENT"], "str"),
        pd.Categorical(["OWN", "RENT"], ["OWN", "RENT", "OTHER"]),
    ],
)
def test_optbinning_prints_categories_as_any_kind_of_array(tmp_path, listed):
    file = table(tmp_path, "home", listed, ["MORTGAGE"], "Special", "Missing")
    assert scores(file, "home", ["OWN", "RENT", "MORTGAGE", "OTHER", None]) == [1, 1, 2, 4, 4]


def test_optbinning_gives_every_column_a_row_for_codes_that_are_named_once(tmp_path):
    rows = [("(-inf, 30.00)", 5.5), ("[30.00, inf)", 9.5), ("no file", 7.25), ("Missing", 7.25)]
    text = "".join(f'age,"{text}",{points}\n' for text, points in rows)
    file = written(tmp_path, f"Variable,Bin,Points\n{text}")
    assert scores(file, "age", [29, 98, None]) == [5.5, 9.5, 7.25]
    assert "row 4 scores nobody" in read(file, COLUMNS)[1].remarks.doubts[0]


def test_a_list_that_numpy_cut_short_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 2: .* cut short"):
        read(table(tmp_path, "home", np.arange(2000).astype(str), "Special", "Missing"), COLUMNS)


def test_columns_in_any_order_and_accountants_negatives(tmp_path):
    file = written(tmp_path, "points,bin,characteristic,\n(7),< 30,age,1\n2.5-,30+,age,2\n")
    assert scores(file, "age", [29, 30]) == [-7, -2.5]


@pytest.mark.parametrize(
    ("low", "high", "ends"),
    [(410, 620, (300, 850)), (0, 100, (0, 100)), (21, 99, (0, 138)), (-4.2, -0.8, (-6, 1))],
)
def test_an_unstated_range_leaves_a_challenger_room(tmp_path, low, high, ends):
    file = written(tmp_path, f"name,bin,points\nage,< 30,{low}\nage,30+,{high}\n")
    assert read(file, COLUMNS)[0].scale.ends == ends
    assert scores(file, "age", [29, 30]) == [low, high]
