"""`scorecard init`."""

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.common import out, suggest
from scorecard.errors import InputError

if TYPE_CHECKING:
    from scorecard.authoring.draft.draft import Draft


def init(
    data: Annotated[str, typer.Argument(metavar="DATA", help="Loans with their outcomes.")],
    target: Annotated[str, typer.Option(metavar="COL", help="The column of outcomes.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="SPEC", help="File to write.")],
    bad: Annotated[
        list[str] | None, typer.Option(metavar="VALUE", help="A bad status; not needed for 0/1.")
    ] = None,
    id: Annotated[str | None, typer.Option(metavar="COL", help="The loan's id.")] = None,
    dated: Annotated[str | None, typer.Option("--date", metavar="COL", help="Its date.")] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="COL", help="A column to keep out of the card.")
    ] = None,
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A key of data.read, such as day_first=true."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing spec.")] = False,
    weight: Annotated[
        str | None, typer.Option(metavar="COL", help="How many loans a row stands for.")
    ] = None,
    good: Annotated[list[str] | None, typer.Option(metavar="VALUE", help="A good status.")] = None,
    indeterminate: Annotated[
        list[str] | None, typer.Option(metavar="VALUE", help="A status to leave out.")
    ] = None,
    window: Annotated[
        int | None, typer.Option(metavar="MONTHS", help="How long a loan is watched.")
    ] = None,
    date_format: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="How --date is written, such as %d%m%Y.")
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="COL", help="A column that init would leave out.")
    ] = None,
    protected: Annotated[
        list[str] | None, typer.Option(metavar="COL", help="A protected attribute.")
    ] = None,
) -> None:
    """Read a file of loans, and write a spec and a Great Expectations suite to review."""
    from scorecard.authoring.draft.inspect import inspect
    from scorecard.data.loans.settings import DataSettings
    from scorecard.schema import parse
    from scorecard.store.workspace import locate

    suite, source = output.with_name(f"{output.stem}.suite.json"), locate(data)
    if source in (locate(str(output)), locate(str(suite))):
        raise InputError(f"{output} is the data itself. Name another file with -o.")
    if not force and (present := [path for path in (output, suite) if path.exists()]):
        raise InputError(f"{present[0]} exists. Name another file with -o, or add --force.")
    if date_format and not dated:
        raise InputError("--date-format says how the column of --date is written. Add --date.")
    given = {
        "source": source,
        "target": target,
        "bad": bad or (),
        "good": good or (),
        "indeterminate": indeterminate or (),
        "id": id,
        "date": dated,
        "weight": weight,
        "window_months": window,
        "exclude": exclude or (),
        "read": dict(pair.partition("=")[::2] for pair in read or ()),
        "columns": {dated: {"type": "date", "date_format": date_format}} if date_format else {},
    }
    try:
        settings = parse(DataSettings, given, "The options")
        draft = inspect(settings, date.today(), tuple(keep or ()), tuple(protected or ()))
    except InputError as error:
        hint = " With init, set it as --read KEY=VALUE." if "data.read." in str(error) else ""
        raise InputError(f"{error}{hint}") from None

    if Path(source).is_relative_to(folder := locate(str(output.parent))):
        source = Path(source).relative_to(folder).as_posix()
    draft, fault = _write_what_retrains(draft, source, output, suite)
    _describe(draft)
    out.print(f"Wrote {output} and {suite}. Review them.")
    if draft.questions:
        out.print("To decide (edit the spec, or run init again with --force):", style="bold")
    for number, question in enumerate(draft.questions, 1):
        out.print(f"  {number}. {question}")
    if fault:
        raise InputError(f"As it stands, `retrain` would stop: {fault}")
    suggest("retrain", output)


def _write_what_retrains(
    draft: "Draft", source: str, output: Path, suite: Path
) -> tuple["Draft", InputError | None]:
    """Write the fullest draft that a retrain accepts; if there is none, the first and its fault."""
    from expectations.suite import draft_suite, save_suite
    from scorecard.authoring.draft.draft import spec_text
    from scorecard.files import write_file

    name = re.sub(r"[^A-Za-z0-9_-]+", "-", output.stem).strip("-_")[:60] or "model"
    used = [column for column in draft.inputs if column not in draft.left_out]
    # Codes are negative, and a column that is no longer a number has no range.
    unranged = [n for n, each in draft.inputs.items() if each.type != "number" or each.codes]
    save_suite(name, draft_suite(draft.frame[used], draft.data, unranged), suite)
    faults = []
    for each in draft.alternatives():
        write_file(output, spec_text(each, name, source, suite.name))
        try:
            _rehearse(output)
            return each, None
        except InputError as error:
            faults.append(error)
    write_file(output, spec_text(draft, name, source, suite.name))
    return draft, faults[0]


def _rehearse(path: Path) -> None:
    """A retrain's steps up to the fit."""
    from expectations.validate import validate_loans
    from scorecard.data.loans.load import load_loans
    from scorecard.samples.split import development_sample
    from scorecard.samples.training_set import training_set
    from scorecard.samples.validation import require_valid, save_set_aside
    from scorecard.store.workspace import Workspace

    workspace, today = Workspace.open(path), date.today()
    spec = workspace.spec
    validated = validate_loans(load_loans(spec.data, today), spec, today)
    require_valid(
        validated, spec.validation, save_set_aside(validated, workspace.local_folder, today)
    )
    training_set(development_sample(validated, spec, today).loans, validated.inputs, spec)


def _describe(draft: "Draft") -> None:
    from scorecard.authoring.draft.draft import listed

    rows, columns = len(draft.frame), len(draft.inputs)
    kind = "loans" if draft.data.panel else "rows"
    out.print(f"Read {rows:,} {kind} of {columns} columns; {draft.bad_rate:.1%} are bad.")
    for note in draft.loans.notes:
        out.print(f"  {note}")
    if draft.ids:
        out.print(f"Likely ids: {', '.join(f'{n} ({why})' for n, why in draft.ids.items())}")
    unused = {n: why for n, why in draft.left_out.items() if n not in draft.leaks}
    unused |= dict.fromkeys(draft.free("date"), "a date")
    for why in dict.fromkeys(unused.values()):
        out.print(f"Left out: {listed(n for n in unused if unused[n] == why)}: {why}.")
    for column, codes in draft.specials.items():
        out.print(f"Likely special codes in {column}: {listed(codes)}")
    for name, why in draft.leaks.items():
        out.print(f"Likely leak: {name}: {why}.", style="yellow")
