"""`scorecard init`."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import out, suggest
from scorecard.errors import InputError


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
) -> None:
    """Read a file of loans, and write a spec and a Great Expectations suite to review."""
    from scorecard.draft.inspect import inspect
    from scorecard.draft.text import spec_text
    from scorecard.files import write_file
    from scorecard.loans.settings import DataSettings
    from scorecard.schema import parse
    from scorecard.workspace import locate

    suite, source = output.with_name(f"{output.stem}.suite.json"), locate(data)
    if source in (locate(str(output)), locate(str(suite))):
        raise InputError(f"{output} is the data itself. Name another file with -o.")
    if not force and (present := [path for path in (output, suite) if path.exists()]):
        raise InputError(f"{present[0]} exists. Name another file with -o, or add --force.")
    given: dict[str, object] = {
        "source": source,
        "target": target,
        "bad": bad or (),
        "id": id,
        "date": dated,
    }
    given |= {"exclude": exclude or (), "read": dict(p.partition("=")[::2] for p in read or ())}
    try:
        found = inspect(parse(DataSettings, given, "The options"), date.today())
    except InputError as error:
        hint = " With init, set it as --read KEY=VALUE." if "data.read." in str(error) else ""
        raise InputError(f"{error}{hint}") from None

    from expectations.suite import draft_suite, save_suite

    name = re.sub(r"[^A-Za-z0-9_-]+", "-", output.stem).strip("-_")[:60] or "model"
    if Path(source).is_relative_to(folder := locate(str(output.parent))):
        source = Path(source).relative_to(folder).as_posix()
    frame = found.loans.frame
    save_suite(name, draft_suite(frame, found.data, found.ids), suite)
    write_file(output, spec_text(found, name, source, suite.name))

    out.print(
        f"Read {len(frame):,} rows of {frame.shape[1]} columns; {found.bad_rate:.1%} are bad."
    )
    for note in found.loans.notes:
        out.print(f"  {note}")
    if found.ids:
        out.print(f"Likely ids: {', '.join(found.ids)}")
    for column, codes in found.specials.items():
        out.print(f"Likely special codes in {column}: {', '.join(map(str, codes))}")
    for leak in found.leaks:
        out.print(f"Likely leak: {leak.column}: {leak.why}.", style="yellow")
    out.print(f"Wrote {output} and {suite}. Review them.")
    suggest("retrain", output)
