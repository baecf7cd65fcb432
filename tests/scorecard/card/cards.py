"""A card of format 1 that uses every feature, and applicants on each of its edges."""

from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from scorecard import Card
from scorecard.card.axis import above
from scorecard.card.card import dump_card, revise
from scorecard.store import decisions
from scorecard.store.records import Version
from scorecard.store.workspace import Workspace

FIXTURE = Path(__file__).with_name("format_1.json")
HOME = 'home\'s "kind" <&>'
APPLICANT = {
    "age": 41,
    "late-30": 0,
    "utilisation": 0.2,
    "employment": 4,
    "amount": 5000,
    "income": 20000,
    "opened": "2019-01-31",
    "applied": "2024-03-01",
    HOME: "Rent",
    "branch": "1",
    "purpose": "car",
}
TEXTS = {
    "age": ["0", "999", "17", "25.0", " 030 ", "40.5", "4.05e1", "old", "NA", "", "inf", "True"],
    "late-30": ["96", "98.0", "-1", "-1.0", "-1%", "None known", "3", "> 2", "<1", "Missing", "-"],
    "utilisation": [
        "83.70%",
        "83.69 %",
        ".1",
        "0.09999",
        "0.3",
        "1,083.5",
        "-0.5%",
        "n/a",
        "\t9\xa0",
    ],
    "employment": ["10+ years", "< 1 year", "1 year", " 9 YRS", "10+", "n/a", "many years"],
    "amount": ["$7,000", "€7000", "-10000", "0", "30,000.00", "1", "lots", ""],
    "income": ["0", "-0.0", "20000", "3", "NULL", "unknown"],
    "opened": ["2019/3/5", "Mar-2019", "apr-19", "Dec-68", "2023-04", "2020-02-29", "", "never"],
    "applied": ["2024-03-31 23:59:59", "2023-06-01T00:00:00Z", "2025-07-01", "2023-7-1", "?"],
    HOME: [
        *("own ", 'o\'brien "hall"', "NA", "N/A", " RENT", "a\\b", "ØKONOMI", "økonomi", "Okonomi"),
        *("=1+1", "<B>&amp; :x %s --", "tent", "'); DROP TABLE t; --", "None", "  "),
    ],
    "branch": ["01", "1.0", "2.50", "010", "10.00", "-03", "-0", "0.0", "100", "1e1", "", "x"],
    "purpose": ["AUTO", "n.k.", "true", "Business", "car", "boat", "null"],
}


def fixture_card():
    return Card.load(FIXTURE)


def on_own_scale(card, unit, fraction=0.1):
    """The card as a lender might have it: with base points, fractions and ranges closed above."""

    def changed(each):
        bins = [
            row.model_dump() | {"points": round(row.points + fraction * (at % 7), 6)}
            for at, row in enumerate(each.bins)
        ]
        axes = [
            axis.model_dump()
            | {"cuts": [above(c) if i % 2 else c for i, c in enumerate(axis.cuts)]}
            for axis in each.axes
        ]
        return each.model_dump() | {"bins": bins, "axes": axes}

    return revise(
        card,
        format_version=2,
        characteristics=[changed(each) for each in card.characteristics],
        base_points=-7 + 3 * fraction,
        scale=card.scale.model_dump() | {"unit": unit, "kept": True},
    )


def mixed(values, rows, seed=0):
    """Each value alone in an ordinary applicant, then `rows` random mixtures of them."""
    rng = np.random.default_rng(seed)
    alone = [APPLICANT | {name: value} for name, listed in values.items() for value in listed]
    mixtures = [
        APPLICANT | {name: listed[rng.integers(len(listed))] for name, listed in values.items()}
        for _ in range(rows)
    ]
    return pd.DataFrame(alone + mixtures, dtype=object)


def text_cases(rows=150):
    return mixed(TEXTS, rows).map(str).astype("str")


def number_cases(card, rows=150):
    """Typed numbers: each cut and its neighbouring floats, specials, nulls and infinities."""
    values = {"amount": [7000.0, 7199.0, 7200.0, 7400.0, 7401.0, None], "income": [0.0, 2e4, None]}
    for axis in (axis for each in card.characteristics for axis in each.axes):
        if axis.type == "number" and axis.column in APPLICANT:
            near = [np.nextafter(cut, to) for cut in axis.cuts for to in (-np.inf, cut, np.inf)]
            codes = [code for special in axis.specials for code in special.values]
            values.setdefault(axis.column, [None, -1.0, 0.0, 1e15, np.inf]).extend(near + codes)
    table = mixed(values, rows)
    return table.astype({name: float if name in values else "str" for name in table})


def records(table):
    return table.astype(object).where(table.notna(), None).to_dict("records")


def workspace_in(folder, store=None):
    spec = "name: loans\ndata: {source: loans.csv, target: bad, id: loan_id}\n"
    (folder / "loans.yaml").write_text(spec)
    return Workspace.open(folder / "loans.yaml", store)


def publish(registry, card, name, approve=True):
    """Store `card` as the version `name`, with no training behind it."""
    champion = registry.champion()
    manifest = Version(
        name=name,
        created=datetime.now(UTC),
        as_of=date(2025, 6, 1),
        requested_by="modeller",
        compared_with=champion and champion.name,
        holdout_auc=0.7,
        trained_through=None,
        **dict.fromkeys(["data_fingerprint", "spec_fingerprint", "rows_fingerprint"], name),
        gates=(),
        leaks=(),
        libraries={},
    )
    registry.add(manifest, {"card.json": dump_card(card := revise(card, version=name))})
    if approve:
        decisions.approve(registry, name, "validator", "test")
    return card


def smaller(card):
    """Another card, with one input and other scores."""
    changes = {"inputs": card.inputs[:1], "preparation": (), "cutoff_points": None}
    return revise(card, characteristics=card.characteristics[:1], **changes)


def damage(registry, name):
    path = Path(registry.store.location(f"versions/{name}/card.json"))
    path.write_text(path.read_text().replace('"points": 12', '"points": 13'))


def heavy_imports(log):
    """The libraries of training and orchestration in a PYTHONPROFILEIMPORTTIME log."""
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "scorecard.card.scoring" in imported
    return imported & {"prefect", "great_expectations", "evidently", "sklearn"}
