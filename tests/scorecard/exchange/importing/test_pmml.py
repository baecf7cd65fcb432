"""Other tools' PMML, against the reference evaluator."""

import shutil
from itertools import product

import pandas as pd
import pytest

from scorecard import InputError
from scorecard.exchange.importing.read import MOST_BYTES
from tests.scorecard.card.cards import records
from tests.scorecard.exchange.importing.importing import columns_of, read, written
from tests.support import need

COLUMNS = columns_of()


def simple(field, operator, value=None):
    value = "" if value is None else f' value="{value}"'
    return f'<SimplePredicate field="{field}" operator="{operator}"{value}/>'


def both(how, *tests):
    return f'<CompoundPredicate booleanOperator="{how}">{"".join(tests)}</CompoundPredicate>'


def among(field, how, values, type="string"):
    array = f'<Array type="{type}">{values}</Array>'
    return (
        f'<SimpleSetPredicate field="{field}" booleanOperator="{how}">{array}</SimpleSetPredicate>'
    )


def characteristic(name, code, *rows):
    inside = "".join(f'<Attribute partialScore="{p}">{test}</Attribute>' for p, test in rows)
    named = f'name="{name}" reasonCode="{code}" baselineScore="0"'
    return f"<Characteristic {named}>{inside}</Characteristic>"


AGE = characteristic(
    "age points",
    "R1",
    (-1, simple("age", "isMissing")),
    (3, simple("age", "lessOrEqual", 24)),
    (7.5, both("and", simple("age", "greaterOrEqual", 25), simple("age", "lessThan", 35))),
    (12, simple("age", "greaterOrEqual", 30)),
)
REST = (
    characteristic(
        "late",
        "R2",
        (20, among("late_payments", "isIn", "96 98", "real")),
        (40, simple("late_payments", "equal", 0)),
        (5, "<True/>"),
    )
    + characteristic(
        "home",
        "R3",
        (100, among("home", "isIn", 'OWN "with parents"')),
        (200, among("home", "isNotIn", "RENT")),
        (300, simple("home", "equal", "RENT")),
    )
    + characteristic(
        "pair",
        "R4",
        (
            1000,
            both("xor", simple("income", "greaterThan", 3e4), simple("purpose", "equal", "car")),
        ),
        (
            2000,
            both(
                "surrogate", simple("purpose", "notEqual", "car"), simple("income", "lessThan", 9)
            ),
        ),
        (3000, both("or", "<False/>", "<True/>")),
    )
)
DOCUMENT = f"""<?xml version="1.0"?>
<PMML xmlns="http://www.dmg.org/PMML-4_3" version="4.3"><Header/>
<DataDictionary>
<DataField name="age" optype="continuous" dataType="double">
<Interval closure="closedOpen" leftMargin="18" rightMargin="120"/></DataField>
<DataField name="late_payments" optype="continuous" dataType="double"/>
<DataField name="income" optype="continuous" dataType="double"/>
<DataField name="home" optype="categorical" dataType="string"/>
<DataField name="purpose" optype="categorical" dataType="string">
<Value value="car"/><Value value="home"/><Value value="unknown" property="missing"/></DataField>
<DataField name="score" optype="continuous" dataType="double"/>
</DataDictionary>
<Scorecard functionName="regression" initialScore="50.25" useReasonCodes="true">
<MiningSchema><MiningField name="age" invalidValueTreatment="asMissing"/>
<MiningField name="late_payments" missingValueReplacement="98"/>
<MiningField name="income" outliers="asExtremeValues" lowValue="10" highValue="90000"/>
<MiningField name="home"/><MiningField name="purpose"/>
<MiningField name="score" usageType="target"/></MiningSchema>
<Characteristics>{AGE}{REST}</Characteristics></Scorecard></PMML>"""


def card_of(folder, text):
    return read(written(folder, text, "card.pmml"), COLUMNS)[0]


@pytest.mark.slow
def test_scores_as_the_reference_evaluator_does(tmp_path):
    need(shutil.which("java"), "Java")
    from jpmml_evaluator import make_evaluator

    from tests.scorecard.exchange.export.engines import _jpmml_backend

    values = {
        "age": [17.0, 24.0, 25.0, 34.0, 35.0, 120.0, None],
        "late_payments": [0.0, 1.0, 98.0, None],
        "income": [1.0, 3e4, 30001.0, None],
        "home": ["with parents", "RENT", "tent", None],
        "purpose": ["car", "home", "unknown", "boat", None],
    }
    rows = pd.DataFrame(product(*values.values()), columns=list(values)).sample(600, random_state=0)
    evaluator = make_evaluator(DOCUMENT.encode(), backend=_jpmml_backend())
    theirs, _ = evaluator.evaluateAll(pd.DataFrame(records(rows), dtype=object), error_col=None)
    ours = card_of(tmp_path, DOCUMENT).score(rows)["score"].astype(float).fillna(-1)
    assert ours.tolist() == theirs["score"].astype(float).fillna(-1).tolist()
    assert 100 < (ours == -1).sum() < 400


def test_first_match_base_points_and_reason_codes(tmp_path):
    card = card_of(tmp_path, DOCUMENT.replace(REST, ""))
    found = card.score(pd.DataFrame({"age": [None, 24, 32, 35]}))
    assert found["score"].tolist() == [49.25, 53.25, 57.75, 62.25]
    assert found["reason_1"][1] == "R1"


def test_an_attribute_that_no_value_reaches_is_noted_in_a_namesakes_document(tmp_path):
    text = DOCUMENT.replace(REST, "").replace('"lessOrEqual" value="24"', '"lessThan" value="40"')
    text = text.replace("<Header/>", '<Header><Application name="scorecard"/></Header>')
    notes = read(written(tmp_path, text, "card.pmml"), COLUMNS)[1].remarks.notes
    assert "'age points', <Attribute> 3 scores nobody" in notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<PMML", '<!DOCTYPE a [<!ENTITY b "c">]><PMML', "<!DOCTYPE>"),
        ("<PMML", '<!DOCTYPE a SYSTEM "absent.dtd"><PMML', "<!DOCTYPE>"),
        ("</PMML>", "", "not well-formed"),
        ("</PMML>", "</PMML>" + " " * MOST_BYTES, "over 16 MB"),
        ("Scorecard", "RegressionModel", "holds <RegressionModel>"),
        ('Equal" value="25"', 'Equal" value="27"', r"'age points' has a gap.*\(24, 27\)"),
        ('"lessThan" value="35"', '"near" value="35"', "<Attribute> 3: .* operator 'near'"),
        ('"lessThan" value="35"', '"lessThan" value="old"', "<Attribute> 3 has 'old'"),
        ('partialScore="7.5"', 'partialScore="INF"', "a million or more"),
        ('field="age"', 'field="agee"', "'age points'.* Did you mean 'age'"),
        ("<False/>", simple("age", "isMissing"), "'pair' reads a third field, 'age'"),
        ('"home" operator="equal"', '"home" operator="lessThan"', "holds categories"),
        ('value="RENT"', 'value="rent"', "tells 'rent' from 'RENT'"),
        (
            '<Attribute partialScore="5">',
            '<Attribute><ComplexPartialScore><FieldRef field="age"/></ComplexPartialScore>',
            "'late', <Attribute> 3 has a <ComplexPartialScore>",
        ),
        (
            "<Characteristics>",
            '<LocalTransformations><DerivedField name="age"/></LocalTransformations>'
            "<Characteristics>",
            "<DerivedField> 'age'",
        ),
        (
            "<Characteristics>",
            '<Targets><Target castInteger="round"/></Targets><Characteristics>',
            "<Target> has castInteger",
        ),
        (
            "<True/>",
            '<CompoundPredicate booleanOperator="or">' * 2000 + "</CompoundPredicate>" * 2000,
            "too deeply",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_what_a_card_cannot_express_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        card_of(tmp_path, DOCUMENT.replace(old, new))
