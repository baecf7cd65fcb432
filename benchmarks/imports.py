"""Whether cards fitted by optbinning, scorecardpy and toad score here as they do in those tools.

    python -m benchmarks.imports [--rows N] [--files NAME ...] [--tools NAME ...]
    python -m benchmarks.imports --fixtures

Each tool fits on four fifths of a public file and scores every row. Each table that it writes is
imported, and the two scores are compared. `--fixtures` instead writes the tests' small tables, from
simulated loans. uv fetches scorecardpy into an environment of its own, as it needs pandas 2.1.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.peers import DATA, FILES
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.load import load_loans
from scorecard.exchange.importing.agreement import prove
from scorecard.exchange.importing.columns import Columns
from scorecard.store.workspace import Workspace
from tests.scorecard.exchange.importing.importing import read
from tests.scorecard.exchange.importing.peer_loans import FITTED, VARIANTS, peer_loans

SCORECARDPY = ["scorecardpy==0.1.9.7", "pandas==2.1.4", "numpy<2", "setuptools<80", "openpyxl"]
NAMES = ("credit_risk", "lending_club_2007_2011", "give_me_some_credit")
TOOLS = {
    "optbinning": ("optbinning", {}),
    "optbinning, 8 digits": ("optbinning", {"show_digits": 8}),
    "scorecardpy": ("scorecardpy", {}),
    "toad": ("toad", {}),
}


def fit(tool, loans, folder, options):
    """The tool's own scores. Its tables are left in `folder`."""
    folder.mkdir(parents=True)
    loans.to_csv(source := folder / "loans.txt", index=False)
    python = [sys.executable]
    if tool == "scorecardpy":
        packages = [f"--with={each}" for each in SCORECARDPY]
        uv = Path(sys.executable).with_name("uv")
        python = [uv, "run", "--quiet", "--isolated", "--no-project", "--python=3.11", *packages]
    script = Path(__file__).with_name("peer_cards.py")
    command = [*python, script, tool, source, folder, "--options", json.dumps(options)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return pd.read_csv(folder / "scores.txt", float_precision="round_trip")["old_score"].to_numpy()


def compare(name, label, rows, folder):
    """Whether every row agrees, or else lies within the rounding of a cut."""
    target, bad, dropped = FILES[name]
    loans = pd.read_csv(DATA / f"{name}.csv.gz", nrows=rows, float_precision="round_trip")
    loans = loans.drop(columns=[*dropped, "Unnamed: 0"], errors="ignore")
    if "revol_util" in loans:  # the tools would take every percentage for a category
        loans["revol_util"] = pd.to_numeric(loans["revol_util"].str.strip("% "))
    outcome = (loans.pop(target) == bad).astype(int)
    tool, options = TOOLS[label]
    old = fit(tool, loans.assign(bad=outcome.where(loans.index % 5 > 0)), folder, options)
    loans.assign(bad=outcome, old_score=old).to_csv(folder / "loans.txt", index=False)
    spec = {
        "name": "peer",
        "data": {"source": "loans.txt", "target": "bad", "exclude": ["old_score"]},
    }
    (folder / "spec.yaml").write_text(yaml.safe_dump(spec))
    workspace, found, explained = Workspace.open(folder / "spec.yaml"), set(), True
    source = load_loans(workspace.spec.data, date.today())
    rows = LabelledLoans(source.frame, outcome.to_numpy(), np.ones(len(loans)))
    columns = Columns(workspace.spec, rows, source.inputs)
    tables = sorted([*folder.glob("*.csv"), *folder.glob("*.xlsx")])
    for table in tables:
        card, lender = read(table, columns)
        gaps = abs(card.score(loans, reasons=False)["score"].to_numpy() - old)
        _, differences = prove(card, workspace.spec.data, date.today(), "old_score", lender.rounded)
        differ, near = loans.index.isin(differences.index), np.zeros(len(loans), bool)
        reach = 0.5 * 10.0 ** -options.get("show_digits", 2) + 1e-12
        for axis in (each.axes[0] for each in card.characteristics if tool == "optbinning"):
            for cut in axis.cuts:
                near |= (abs(loans[axis.column] - cut) <= reach).to_numpy()
        warned = any("may have been rounded" in each for each in lender.remarks.doubts)
        explained &= not (differ & ~near).any() and (warned or not differ.any())
        found.add(
            f"{differ.sum():,} differ, {(differ & ~near).sum()} away from a rounded cut; "
            f"the others within {gaps[~differ].max():.2g}"
        )
    print(f"{name}, {label}: {len(tables)} tables, {len(loans):,} rows: {' / '.join(found)}")
    return explained


def write_fixtures(scratch):
    kept = Path(__file__).parents[1] / "tests" / "scorecard" / "exchange" / "importing" / "tables"
    loans, scores = peer_loans(), {}
    loans = loans.assign(bad=loans["bad"].where(loans.index < FITTED))
    for name, (tool, table, options) in VARIANTS.items():
        scores[name] = fit(tool, loans, scratch / name, options)[FITTED:]
        shutil.copy(scratch / name / table, kept / name)
    pd.DataFrame(scores).to_csv(kept / "scores.csv", index=False, float_format="%.6f")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int)
    parser.add_argument("--files", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=TOOLS)
    parser.add_argument("--fixtures", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if given.fixtures:
            return write_fixtures(Path(scratch))
        agree = [
            compare(name, label, given.rows, Path(scratch, name, label))
            for name in given.files
            for label in given.tools
        ]
    sys.exit(not all(agree))


if __name__ == "__main__":
    main()
