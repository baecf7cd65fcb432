"""`scorecard demo`: a card's life on a simulated portfolio."""

import os
import shlex
import shutil
import sys
from datetime import date
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from flows.cli.common import out
from scorecard.errors import InputError

_LOANS_A_MONTH = 2000
_SPEC = """\
# A simulated portfolio, written by `scorecard demo`.
format_version: 1
name: demo
purpose: To show a card's life. It ranks simulated applicants for personal loans.
limits: ["The loans are simulated, so the card must decide no real one."]
data:
  source: loans.csv
  target: status
  bad: [Charged Off]
  good: [Fully Paid]
  id: loan_id
  date: issued
  default_date: default_date
  window_months: 12
model:
  characteristics:
    late_payments: {special: [98]}  # no credit file
    age: {favour_from: 62}  # nobody of 62 or more scores under a younger applicant
alerts:
  urls_env: SCORECARD_DEMO_ALERT_URLS  # so that the demo pages nobody
"""


def demo(
    folder: Annotated[
        Path | None, typer.Option(help="A new folder to work in. Default: scorecard-demo.")
    ] = None,
) -> None:
    """Take a simulated portfolio through approval, a quiet month, a downturn and its answer."""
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

    out.rule("4. December 2025: nothing has changed, so neither does the card")
    for day in (date(2025, 9, 30), date(2025, 12, 31)):
        checked = monitor(path, None, day, store).result
        out.print(f"Monitoring on {day}: {checked.status}, score PSI {checked.score.psi:.4f}")
    quiet = retrain(path, "modeller", date(2025, 12, 31), store=store)
    print_version(registry, quiet.version, quiet.status, card=False)

    out.rule("5. July 2026: a downturn began in January, and none of its loans is mature yet")
    print_monitoring(monitor(path, None, date(2026, 7, 31), store), table=False)

    out.rule("6. August 2026: the retrain answers it")
    answer = retrain(path, "modeller", date(2026, 8, 31), store=store)
    print_version(registry, answer.version, answer.status, card=False)

    out.rule("7. Your turn: read the report and decide, in the console")
    command = [_program(), "console", str(spec)]
    command += ["--store", store] * bool(os.environ.get("SCORECARD_STORE"))
    out.print(f"Next: {shlex.join(command)}", style="bold")


def _program() -> str:
    """`make demo` runs it from an environment that is not on the reader's path."""
    found, running = shutil.which("scorecard"), Path(sys.argv[0])
    if running.stem != "scorecard" or (found and Path(found).resolve() == running.resolve()):
        return "scorecard"
    return str(running.relative_to(Path.cwd()) if running.is_relative_to(Path.cwd()) else running)


def _write_portfolio(folder: Path) -> Path:
    """One file holds every month. No run uses what is dated after its as-of date."""
    import pandas as pd

    from scorecard.files import write_file
    from scorecard.simulate import as_exported, simulate

    options: dict[str, Any] = {"window": 12, "scatter": 0.03}
    calm = simulate(36 * _LOANS_A_MONTH, 1, start="2023-01", months=36, **options)
    downturn = simulate(
        8 * _LOANS_A_MONTH, 2, start="2026-01", months=8, odds=1.8, first_id=10**6, **options
    )
    loans = as_exported(pd.concat([calm, downturn], ignore_index=True))
    loans.loc[::4000, "income"] = "see notes"
    write_file(folder / "loans.csv", loans.to_csv(index=False))
    write_file(folder / "demo.yaml", _SPEC)
    out.print(f"{len(loans):,} simulated loans from 44 months are in {folder / 'loans.csv'}")
    return folder / "demo.yaml"


def _unused_folder() -> Path:
    names = (f"scorecard-demo{f'-{i}' if i > 1 else ''}" for i in count(1))
    return next(folder for folder in map(Path, names) if not folder.exists())
