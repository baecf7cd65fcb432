"""`scorecard demo`: a card's life on a simulated portfolio."""

from datetime import date
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import out, suggest
from scorecard.errors import InputError

_LOANS_A_MONTH = 2000
_SPEC = """\
# A simulated portfolio, written by `scorecard demo`.
format_version: 1
name: demo
data:
  source: loans.csv
  target: status
  bad: [Charged Off]
  good: [Fully Paid]
  id: loan_id
  date: issued
  window_months: 6
model:
  characteristics:
    late_payments: {special: [98]}  # no credit file
alerts:
  urls_env: SCORECARD_DEMO_ALERT_URLS  # so that the demo pages nobody
"""


def demo(
    folder: Annotated[
        Path | None, typer.Option(help="A new folder to work in. Default: scorecard-demo.")
    ] = None,
) -> None:
    """Take a simulated portfolio through retrain, approval, drift and a second retrain."""
    from flows.server import any_server

    folder = folder or _unused_folder()
    if folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
        raise InputError(f"{folder} is not empty. Name a new folder with --folder.")
    with any_server("flows.retrain", "flows.monitor", "expectations.validate", "evidently"):
        _tell(folder)


def _tell(folder: Path) -> None:
    from flows.cli.views import print_monitoring, print_version
    from flows.monitor import monitor
    from flows.retrain import retrain
    from scorecard.registry.decisions import approve
    from scorecard.workspace import Workspace, locate

    out.rule("1. A simulated portfolio")
    spec, store = _write_portfolio(folder), locate("scorecard-store", folder)
    path, registry = locate(str(spec)), Workspace.open(spec, store).registry

    out.rule("2. June 2025: the first retrain")
    first = retrain(path, "modeller", date(2025, 6, 30), store=store)
    print_version(registry, first.version, first.status)

    out.rule("3. Approval")
    approve(registry, first.version.name, "validator", "the demo's first card")
    out.print(f"{first.version.name} is published.")

    for title, month in (("4. July: a quiet month", 7), ("5. August: the population shifts", 8)):
        out.rule(title)
        applications = locate(f"applications-2025-{month:02}.csv", folder)
        print_monitoring(monitor(path, applications, date(2025, month, 31), store), table=False)

    out.rule("6. June 2026: a second retrain, tested on the new population")
    second = retrain(path, "modeller", date(2026, 6, 30), store=store)
    print_version(registry, second.version, second.status, card=False)
    suggest("approve", spec, second.version.name, "--by", "NAME", "--reason", "TEXT")


def _write_portfolio(folder: Path) -> Path:
    import pandas as pd

    from scorecard.files import write_file
    from scorecard.simulate import as_exported, simulate

    calm = simulate(19 * _LOANS_A_MONTH, 1, start="2024-01", months=19)
    shifted = simulate(5 * _LOANS_A_MONTH, 2, start="2025-08", months=5, shift=1, first_id=10**6)
    loans = as_exported(pd.concat([calm, shifted], ignore_index=True))
    loans.loc[::4000, "income"] = "see notes"
    write_file(folder / "loans.csv", loans.to_csv(index=False))
    for month in ("2025-07", "2025-08"):
        applications = loans[loans["issued"].dt.to_period("M") == month].drop(columns="status")
        write_file(folder / f"applications-{month}.csv", applications.to_csv(index=False))
    write_file(folder / "demo.yaml", _SPEC)
    out.print(f"{len(loans):,} simulated loans from 24 months are in {folder / 'loans.csv'}")
    return folder / "demo.yaml"


def _unused_folder() -> Path:
    names = (f"scorecard-demo{f'-{i}' if i > 1 else ''}" for i in count(1))
    return next(folder for folder in map(Path, names) if not folder.exists())
