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

_LOANS_A_MONTH, _CALM, _DOWNTURN = 2000, 36, 8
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
schedule: {retrain: null, monitor: null}  # no new loans arrive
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
    from flows.cli.views import print_card, print_monitoring, print_version
    from flows.monitor import monitor
    from flows.retrain import retrain
    from scorecard.data.loans.months import last_day, month_of
    from scorecard.monitoring.policy import conclusion_of
    from scorecard.store.decisions import approve
    from scorecard.store.workspace import Workspace, locate

    out.rule("1. A simulated portfolio")
    # It ends with last month, so that the console shows a model of today.
    latest = month_of(date.today()) - 1
    began, turned, now = (last_day(latest - ago) for ago in (_DOWNTURN + 6, _DOWNTURN, 0))
    spec, store = _write_portfolio(folder, now), locate("scorecard-store", folder)
    path, registry = locate(str(spec)), Workspace.open(spec, store).registry

    out.rule(f"2. {began:%B %Y}: the first retrain")
    first = retrain(path, "modeller", began, store=store)
    print_card(registry.card(first.version))
    print_version(registry, first.version, first.version_status)

    out.rule("3. Approval")
    approve(registry, first.version.name, "validator", "the demo's first card")
    out.print(f"{first.version.name} is published.")

    out.rule(f"4. {turned:%B %Y}: nothing has changed, so neither does the card")
    for day in (last_day(month_of(began) + 3), turned):
        checked = monitor(path, None, day, store)
        psi = checked.result.score.psi
        out.print(f"Monitoring on {day}: {conclusion_of(checked.result)}, score PSI {psi:.4f}")
    quiet = retrain(path, "modeller", turned, store=store)
    print_version(registry, quiet.version, quiet.version_status)

    out.rule(f"5. {now:%B %Y}: a downturn shows in young loans")
    print_monitoring(monitor(path, None, now, store), table=False)

    out.rule("6. The retrain raises the PD")
    answer = retrain(path, "modeller", now, store=store)
    print_version(registry, answer.version, answer.version_status)

    out.rule("7. Your turn: read the report and decide, in the console")
    command = [_program(), "console", str(spec)]
    command += ["--store", store] * bool(os.environ.get("SCORECARD_STORE"))
    out.print(f"Next: {shlex.join(command)}", style="bold")


def _program() -> str:
    """How to call this program. `make demo` runs one that is not on the reader's path."""
    found, running = shutil.which("scorecard"), Path(sys.argv[0])
    if running.stem != "scorecard" or (found and Path(found).resolve() == running.resolve()):
        return "scorecard"
    return str(running.relative_to(Path.cwd()) if running.is_relative_to(Path.cwd()) else running)


def _write_portfolio(folder: Path, end: date) -> Path:
    """Write the spec, and one file of every month. No run uses what follows its as-of date."""
    import pandas as pd

    from scorecard.data.loans.months import month_of
    from scorecard.files import write_file
    from scorecard.simulate import as_exported, simulate

    options: dict[str, Any] = {"window": 12, "scatter": 0.03}
    calm = simulate(_CALM * _LOANS_A_MONTH, 1, start="2023-01", months=_CALM, **options)
    options |= {"start": "2026-01", "months": _DOWNTURN, "odds": 1.8, "first_id": 10**6}
    loans = pd.concat([calm, simulate(_DOWNTURN * _LOANS_A_MONTH, 2, **options)], ignore_index=True)
    # Moved by whole months, so that the story is the same whenever it is told.
    later = pd.DateOffset(months=month_of(end) - month_of(loans["issued"].max()))
    loans = as_exported(loans.assign(**{c: loans[c] + later for c in ("issued", "default_date")}))
    loans.loc[::4000, "income"] = "see notes"
    write_file(folder / "loans.csv", loans.to_csv(index=False))
    write_file(folder / "demo.yaml", _SPEC)
    months = _CALM + _DOWNTURN
    out.print(f"{len(loans):,} simulated loans from {months} months are in {folder / 'loans.csv'}")
    return folder / "demo.yaml"


def _unused_folder() -> Path:
    names = (f"scorecard-demo{f'-{i}' if i > 1 else ''}" for i in count(1))
    return next(folder for folder in map(Path, names) if not folder.exists())
