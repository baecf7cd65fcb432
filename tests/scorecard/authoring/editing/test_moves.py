import numpy as np
import pandas as pd
import pytest

from scorecard.authoring.editing import moves
from scorecard.authoring.editing.counts import STEPS, CodedColumn
from scorecard.authoring.editing.edits import Edit, EditList
from scorecard.authoring.editing.preview import Preview
from scorecard.authoring.editing.session import VisibleLoans
from scorecard.card.axis import Axis, above
from scorecard.errors import InputError
from scorecard.simulate import simulate
from tests.pipeline import make_workspace
from tests.scorecard.authoring.editing.sessions import QUICK, Modeller, sample_of, session_of


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    loans = simulate(6000).drop(columns=["employment", "branch", "home", "debt_ratio"])
    loans["purpose"] = loans["purpose"].astype(str).mask(loans.index < 4, "Jo's yacht")
    model = QUICK | {"characteristics": {"late_payments": {"special": [98]}}}
    model["selection"] = {"drop": ["amount"]}
    sections = {"model": model, "fairness": {"protected": ["term"]}}
    return make_workspace(tmp_path_factory.mktemp("m"), loans, data={"date": "issued"}, **sections)


@pytest.fixture(scope="module")
def session(workspace):
    return session_of(workspace)


@pytest.fixture
def modeller(session):
    return Modeller(session)


def test_tables_agree_with_pandas(workspace, modeller):
    visible = VisibleLoans.of(sample_of(workspace)[1], None)
    loans = visible.timeline.loans
    shown = loans.frame.assign(y=loans.bad)[~visible.validating]
    column = modeller.do(moves.set_cuts, "income", ["61234", "", "<= 40000"])
    cells = pd.cut(shown["income"], [0, 40000, 61233, np.inf], labels=False).fillna(3)

    def check(figures, rows):
        table = pd.crosstab(cells[rows], shown["y"][rows])
        woe = np.log(table[0] / table[0].sum() / (table[1] / table[1].sum()))
        assert [each.loans for each in figures[:4]] == table.sum(axis=1).tolist()
        assert [f.bad_rate for f in figures[:4]] == pytest.approx(table[1] / table.sum(axis=1))
        assert [each.woe for each in figures[:4]] == pytest.approx(woe)

    assert column.axis.cuts == (above(40000), 61234)
    check(column.counts.figures(column.axis), cells >= 0)
    assert column.counts.vintages[1] == "2024 Q2"
    check(column.counts.vintage_figures(column.axis)[1], shown["issued"].dt.quarter == 2)


def test_split_and_merge_change_one_cut_and_keep_the_trend(modeller):
    before = modeller.preview.column("utilisation")
    cuts, loans = before.axis.cuts, before.counts.figures(before.axis)[0].loans
    after = modeller.do(moves.split, "utilisation", 0)
    assert after.axis.cuts[1:] == cuts
    assert after.counts.figures(after.axis)[0].loans == pytest.approx(loans / 2, rel=0.4)
    assert modeller.do(moves.merge, "utilisation", 1).axis.cuts == (after.axis.cuts[0], *cuts[1:])
    assert modeller.preview.settings.column("utilisation").trend == "ascending"
    assert modeller.do(moves.automatic, "utilisation").axis.cuts == cuts
    assert modeller.preview.card == modeller.session.start.fit.card


def test_a_trend_against_the_data_flattens_the_points(modeller):
    modeller.do(moves.set_cuts, "utilisation", ["0.3", "0.6"])
    points = modeller.do(moves.set_trend, "utilisation", "descending").points[:3]
    assert (np.diff(points) >= 0).all()
    assert modeller.preview.effect.change < -0.01


def test_fixed_points_hold_and_are_released(modeller):
    start = modeller.preview.column("late_payments")
    special = start.axis.ordinary
    column = modeller.do(moves.fix_points, "late_payments", special, "points", "33", " no  file ")
    assert column.points[special] == 33
    assert column.judgement_of(special).reason == "no file"
    assert modeller.do(moves.release, "late_payments", 0).points.tolist() == start.points.tolist()


def test_a_column_comes_and_goes(modeller):
    off = modeller.preview.column("amount")
    assert off.on_card is None and off.axis.cuts
    assert modeller.do(moves.add, "amount").on_card.axes[0].cuts == off.axis.cuts
    modeller.do(moves.drop, "income")
    assert "income" not in modeller.preview.card.columns
    selection = modeller.preview.settings.selection
    assert (selection.keep, selection.drop) == (("amount",), ("income",))


def test_no_rare_category_is_named_or_written(modeller):
    column = modeller.do(moves.regroup, "purpose", ["car", "business"], None)
    assert ("car", "business") in column.axis.groups
    assert ("Jo's yacht",) in column.axis.groups
    assert column.counts.labels(column.axis)[-3] == "rare categories"
    assert column.counts.figures(column.axis)[-3].loans is None
    column = modeller.do(moves.merge, "purpose", column.axis.ordinary - 2)
    assert column.counts.labels(column.axis)[-3] == "business, car, rare categories"
    column = modeller.do(moves.split, "purpose", column.axis.ordinary - 1)
    assert column.counts.labels(column.axis)[-4:-2] == ["business", "car, rare categories"]
    assert "yacht" not in modeller.edits.model_dump_json()


@pytest.mark.parametrize(
    ("move", "name", "arguments", "says"),
    [
        (moves.regroup, "purpose", (["Jo's yacht"], None), "under 5 loans"),
        (moves.regroup, "purpose", (["Al's yacht"], None), "under 5 loans"),
        (moves.regroup, "purpose", ([], 0), "Tick the categories"),
        (moves.regroup, "age", (["car"], 0), "is a number"),
        (moves.set_cuts, "income", (["50001", "50002"],), r"\[50001, 50002\).*under 5"),
        (moves.set_cuts, "income", (["1,000"],), "plain number"),
        (moves.set_cuts, "income", (["nan"],), "plain number"),
        (moves.set_cuts, "age", ([],), "One bin"),
        (moves.split, "late_payments", (0,), "one value"),
        (moves.merge, "age", (99,), "no such bin"),
        (moves.fix_points, "age", (0, "points", "40", " "), "Say why"),
        (moves.add, "term", (), "not a column that the card may use"),
        (moves.add, "bad", (), "not a column that the card may use"),
    ],
)
def test_refusals(modeller, move, name, arguments, says):
    with pytest.raises(InputError, match=says):
        modeller.do(move, name, *arguments)


def test_a_link_made_by_hand_passes_the_same_checks(session):
    narrow = {"at_least": 50001, "below": 50002, "points": 1, "reason": "x"}
    edit = Edit(column="income", said="", rules={"judgement": [narrow]})
    with pytest.raises(InputError, match="under 5"):
        Preview.of(session, EditList(spec="", edits=[edit]))
    with pytest.raises(InputError, match="damaged"):
        EditList.read(EditList(spec="", edits=[edit]).token[:-9])


def test_a_number_of_very_many_values_is_counted_in_two_bytes():
    values = pd.Series(np.random.default_rng(0).lognormal(8, 1, 120_000))
    values[::7], values[1::7] = np.nan, 2500
    special = {"name": "code", "values": [2500]}
    coded = CodedColumn.of(values, [2500])
    assert coded.codes.itemsize == 2
    for cuts, exact in (([1230, 45600], True), ([1234.5], False)):
        axis = Axis(column="x", type="number", cuts=cuts, specials=[special])
        wrong = (coded.cells(axis, slice(None)) != axis.assign(values)).mean()
        assert coded.is_exact(axis) == exact
        assert wrong <= (0 if exact else 1 / STEPS)
