"""The import's steps without Prefect, and a lender's typed card."""

from functools import cache

import numpy as np

from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.values.inference import infer_input
from scorecard.data.values.types import convert_table
from scorecard.exchange.importing.build import build_card
from scorecard.exchange.importing.challenger import Request
from scorecard.exchange.importing.columns import Columns
from scorecard.exchange.importing.read import open_card_file
from scorecard.schema import parse
from scorecard.simulate import simulate
from scorecard.spec.spec import Spec
from tasks import fit, importing
from tests.pipeline import AS_OF, assessed, take_in

TYPED = """\
characteristic,bin,points
base points,,400
age,18 - 24,10
age,25 - 34,20
age,35+,35
utilisation,<= 0.3,90
utilisation,"(0.3, 0.6]",55.5
utilisation,> 0.6,10
late_payments,0,60
late_payments,1,40
late_payments,2+,5
late_payments,special 98,25
income,< 40000,10
income,>= 40000,25
income,missing,8
home,"OWN, MORTGAGE",30
home,RENT,15
home,anything else,10
"""


def typed_scores(loans):
    """`TYPED`, worked out by hand."""
    age, used, late = loans["age"], loans["utilisation"], loans["late_payments"]
    return (
        400
        + np.select([age < 25, age < 35], [10, 20], 35)
        + np.select([used <= 0.3, used <= 0.6], [90, 55.5], 10)
        + np.select([late == 98, late == 0, late == 1], [25, 60, 40], 5)
        + np.select([loans["income"].isna(), loans["income"] < 40000], [8, 10], 25)
        + np.select(
            [loans["home"].isin(["OWN", "MORTGAGE"]), loans["home"] == "RENT"], [30, 15], 10
        )
    )


def imported(workspace, file, as_of=AS_OF, **stated):
    """The candidate, and the file of the rows that differ."""
    request = Request(open_card_file(file), **stated)
    plan, validated = take_in(workspace, as_of)
    plan = request.planned(plan)
    sample = fit.split.fn(plan, validated)
    challenger, differences = importing.read_card.fn(workspace, plan, sample, request)
    return assessed(plan, challenger), differences


@cache
def loans():
    return simulate(1500).drop(columns="true_pd")


def columns_of(table=None, **sections):
    table = loans() if table is None else table
    spec = {"name": "loans", "data": {"source": "loans.csv", "target": "bad"}, **sections}
    inputs = tuple(infer_input(name, table[name]) for name in table)
    rows = LabelledLoans(
        convert_table(table, inputs)[0], table["bad"].to_numpy(), np.ones(len(table))
    )
    return Columns(parse(Spec, spec, "the spec"), rows, inputs)


def read(file, columns=None):
    """The card of a file, uncounted, and how it was read."""
    columns = columns or columns_of()
    lender = open_card_file(file).read(columns)
    return build_card(lender, columns, lender.direction == "riskier"), lender


def written(folder, content, name="card.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name
