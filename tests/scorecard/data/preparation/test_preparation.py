from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from scorecard import InputError
from scorecard.data.preparation.apply import learn, prepare, prepare_one
from scorecard.data.preparation.expression import evaluate_one, parse_expression
from scorecard.data.preparation.steps import Step, needed, sources
from scorecard.data.values.inputs import Input, category_key
from scorecard.data.values.types import convert_one, convert_table
from scorecard.schema import Schema, parse


class Plan(Schema):
    steps: tuple[Step, ...]


def steps(text):
    return parse(Plan, {"steps": yaml.safe_load(text)}, "spec").steps


STEPS = steps("""
- {replace: late, values: {96: 18, 98: null, 18: 1}}
- {clip: late, min: 0, max: 10}
- {fill: late, value: 2}
- {replace: home, values: {none: Other, rent: null}}
- {fill: home, value: unknown}
- {months_since: opened, to: 2020-08-01}
- {months_since: opened, to: applied, name: age}
- {derive: ratio, formula: "mean(late, age, 3) / `net-income` - max(-late, abs(age))"}
""")
TYPES = {"late": "number", "net-income": "number", "home": "category"}
INPUTS = [Input(name=n, type=t) for n, t in (TYPES | {"opened": "date", "applied": "date"}).items()]


def typed(rows):
    return convert_table(pd.DataFrame(rows, columns=[i.name for i in INPUTS]), INPUTS, "f")[0]


def test_each_step_does_what_it_says():
    frame = typed([[96, 2, "NONE", "2019-12-31", "2020-02-01"], [98, 0, "Rent", None, None]])
    before = frame.copy()
    prepared = prepare(frame, STEPS)
    assert prepared["late"].tolist() == [10, 2]
    assert prepared["home"].tolist() == ["Other", "unknown"]
    assert prepared.loc[0, ["months_since_opened", "age", "ratio"]].tolist() == [8, 2, 0.5]
    assert prepared.loc[1, ["months_since_opened", "age", "ratio"]].isna().all()
    pd.testing.assert_frame_equal(frame, before)


NUMBERS = st.none() | st.sampled_from([0.0, 18.0, 96.0, 98.0]) | st.floats(allow_infinity=False)
DATES = st.none() | st.dates(date(1900, 1, 1), date(2100, 1, 1))
HOMES = st.sampled_from([None, "None", "RENT", "other", "Own"])


@given(st.lists(st.tuples(NUMBERS, NUMBERS, HOMES, DATES, DATES), min_size=1, max_size=5))
def test_one_applicant_is_prepared_as_a_table_is(rows):
    prepared = prepare(typed(rows), STEPS)
    for n, row in enumerate(rows):
        values = {i.name: convert_one(value, i)[0] for i, value in zip(INPUTS, row, strict=True)}
        alone = prepare_one(values, STEPS)
        for column in ("late", "home", "months_since_opened", "age", "ratio"):
            assert category_key(alone[column]) == category_key(prepared[column][n])


def test_averages_are_learnt_after_earlier_steps_and_with_weights():
    frame = pd.DataFrame({"a": [1, 2, 4, 9, 999, np.nan]})
    for using, oracle in (("median", np.median), ("mean", np.mean)):
        plan = steps(f"[{{replace: a, values: {{999: null}}}}, {{fill: a, using: {using}}}]")
        assert learn(plan, frame)[1].value == oracle([1, 2, 4, 9])
        learnt = learn(plan, frame, [1, 0, 1, 3, 1, 1])
        assert learnt[1].value == oracle([1, 4, 9, 9, 9])
        assert Plan.model_validate_json(Plan(steps=learnt).model_dump_json()).steps == learnt


def test_steps_survive_json_and_trace_back_to_inputs():
    assert Plan.model_validate_json(Plan(steps=STEPS).model_dump_json()).steps == STEPS
    assert sources("ratio", STEPS) == {"late", "opened", "applied", "net-income"}
    assert sources("other", STEPS) == {"other"}
    assert needed(["ratio"], STEPS) == (*STEPS[:3], *STEPS[6:])


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("{square: late}", "one of the keys replace, clip"),
        ("{clip: late, maxx: 3}", "Did you mean 'max'"),
        ("{clip: late, min: 3, max: 1}", "min is above max"),
        ("{clip: home, min: 3}", "'home' must be a number"),
        ("{clip: lat, min: 3}", "no column 'lat'. Did you mean 'late'"),
        ("{fill: late}", "either a value"),
        ("{fill: late, value: median}", "'median' is not one"),
        ("{fill: net-income, using: mean}", "no value in the training rows"),
        ("{replace: home, values: {true: y}}", "in quotes"),
        ("{months_since: opened, to: today}", "repeatable"),
        ("{months_since: late, to: opened}", "'late' must be a date"),
        ("{derive: x, formula: late ** 2}", "'\\*' is not expected"),
        ("{derive: x, formula: log(late)}", "no function 'log'"),
        ("{derive: x, formula: '" + "(" * 500 + "late'}", "nested more than 30"),
        ("{derive: x, formula: " + "late+" * 500 + "1}", "more than 200 terms"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_step_says_why(step, message):
    with pytest.raises(InputError, match=message):
        learn(steps(f"[{step}]"), typed([[1, None, "Own", None, None]]))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a - b - 1", 3),
        ("a / b / 3", 1),
        ("1 + a * -b", -11),
        ("(1 + a) * b", 14),
        ("sum(a, b, .5e1) + MIN(a, b)", 15),
        ("1 / (a / 0)", None),
        ("max(a, gone)", None),
    ],
)
def test_arithmetic(formula, expected):
    assert evaluate_one(parse_expression(formula), {"a": 6.0, "b": 2.0, "gone": None}) == expected


@settings(max_examples=500)
@given(
    st.text() | st.lists(st.sampled_from([*"a1+-*/(),`. ", "sum(", "abs(", "9e999"])).map("".join)
)
def test_random_formulas_raise_only_our_error(formula):
    try:
        tree = parse_expression(formula)
    except InputError as error:
        assert "Cannot read the formula" in str(error)
    else:
        assert tree == parse_expression(f"({formula})")
