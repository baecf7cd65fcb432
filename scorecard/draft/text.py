"""The drafted spec, as short and commented YAML."""

from collections.abc import Iterator
from typing import Any

from scorecard.draft.inspect import Inspection
from scorecard.spec.yaml_file import scalar
from scorecard.values.inputs import Input


def spec_text(found: Inspection, name: str, source: str, suite: str) -> str:
    lines = [
        "# Review the types, ids, special codes and leaks below, then run `scorecard retrain`.",
        "# Paths are relative to this file. Every other setting has a default: see docs/spec.md.",
        "format_version: 1",
        f"name: {scalar(name)}",
        "",
        "data:",
        f"  source: {scalar(source)}",
        *(f"  {line}" for line in _roles(found)),
        "  columns:",
        *(f"    {line}" for line in _columns(found)),
        "",
        "validation:",
        f"  suite: {scalar(suite)}",
        "  new_columns: ignore  # a column enters the card only once it is listed above",
    ]
    if found.specials:
        lines += ["", "model:", "  characteristics:  # likely codes, not quantities: binned apart"]
        lines += [f"    {scalar(n)}: {{special: {codes}}}" for n, codes in found.specials.items()]
    return "\n".join(lines) + "\n"


def _roles(found: Inspection) -> Iterator[str]:
    data = found.data
    if read := data.read.model_dump(exclude_defaults=True):
        yield f"read: {_inline(read)}"
    yield f"target: {scalar(data.target)}"
    yield f"bad: {_inline(data.bad) if data.bad else '[1]'}  # {found.bad_rate:.1%} of loans"
    good = _inline(data.good) if data.good else "[0]"
    if data.good or not data.bad:
        yield f"good: {good}" + ("  # move open loans to `indeterminate`" * (len(data.good) > 1))
    if data.id:
        yield f"id: {scalar(data.id)}" + ("  # a likely id" * (data.id in found.ids))
    dates = [each.name for each in found.inputs if each.type == "date"]
    if data.date:
        yield f"date: {scalar(data.date)}  # the latest months are the holdout"
        yield "# window_months: 12  # leaves out loans too young to have gone bad"
    elif dates:
        yield f"# date: {scalar(dates[0])}  # the loan's date? Then the holdout is out of time"
    yield f"exclude: {_inline(data.exclude)}  # leaks, and whatever else must not enter the card"


def _columns(found: Inspection) -> Iterator[str]:
    data, leaks = found.data, {leak.column: leak.why for leak in found.leaks}
    for each in found.inputs:
        if each.name in (data.target, data.id) and each == Input(name=each.name, type=each.type):
            continue
        form = each.model_dump(exclude_defaults=True, exclude={"name"})
        line = f"{scalar(each.name)}: {each.type if len(form) == 1 else _inline(form)}"
        if each.name in leaks:
            line += f"  # LIKELY LEAK: {leaks[each.name]}. Exclude it?"
        elif each.name in found.ids:
            line += "  # a likely id; if it names the borrower, set `borrower`"
        yield line


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return scalar(value) if isinstance(value, str) else str(value).lower()
