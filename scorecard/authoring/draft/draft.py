"""A spec in the making, with its reasons and open questions, and its commented YAML."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from scorecard.data.loans.load import Loans
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.inputs import Input, as_text
from scorecard.schema import parse
from scorecard.spec.yaml_file import scalar


@dataclass
class Draft:
    loans: Loans
    data: DataSettings
    keep: tuple[str, ...] = ()
    """Columns that the user wants as candidates, whatever they look like."""
    inputs: dict[str, Input] = field(default_factory=dict)
    ids: dict[str, str] = field(default_factory=dict)
    """Why each column is typed as an id."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Why each column is excluded."""
    specials: dict[str, dict[str, float] | list[float]] = field(default_factory=dict)
    leaks: dict[str, str] = field(default_factory=dict)
    not_leaks: list[str] = field(default_factory=list)
    protected: dict[str, str] = field(default_factory=dict)
    sampled: bool = False
    """Whether the weights undo a sampling, rather than count loans."""
    stratified: bool = False
    bad_rate: float = 0
    questions: list[str] = field(default_factory=list)

    @property
    def frame(self) -> pd.DataFrame:
        return self.loans.frame

    def set(self, **keys: Any) -> None:
        """Change keys of the data section."""
        self.data = parse(DataSettings, dict(self.data) | keys, "The options")

    def free(self, *types: str) -> list[str]:
        """The columns of these types that have no role yet, and are not ruled in or out."""
        taken = {*self.data.reserved, *self.left_out, *self.protected, *self.keep}
        return [n for n, each in self.inputs.items() if each.type in types and n not in taken]

    def retype(self, name: str, **fields: Any) -> None:
        same = fields.get("type") in (None, self.inputs[name].type)
        self.inputs[name] = Input(
            **(self.inputs[name].model_dump() if same else {"name": name}) | fields
        )

    def alternatives(self) -> Iterator["Draft"]:
        """This draft, then plainer ones for loans that cannot bear it."""
        yield self
        yield replace(self, stratified=True)
        if went_bad := self.data.default_date:
            question = (
                f"Why can {went_bad} not serve as the default date? It disagrees with the statuses "
                "or the loans' dates, or too few loans went bad within the window. Only the status "
                "is used; set data.default_date to see the fault."
            )
            yield replace(
                self,
                data=self.data.model_copy(update={"default_date": None, "window_months": None}),
                questions=[*(q for q in self.questions if f"Is {went_bad} " not in q), question],
            )


def listed(names: Any, most: int = 6) -> str:
    names = [str(name) for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def spec_text(draft: Draft, name: str, source: str, suite: str) -> str:
    lines = [
        "# Review the types, ids, special codes and leaks below, then run `scorecard retrain`.",
        "# Paths are relative to this file. Every other setting has a default: see docs/spec.md.",
        "format_version: 1",
        f"name: {scalar(name)}",
        "",
        "data:",
        f"  source: {scalar(source)}",
        *(f"  {line}" for line in (*_roles(draft), *_excluded(draft))),
        "  columns:",
        *(f"    {line}" for line in _columns(draft)),
        "",
        "validation:",
        f"  suite: {scalar(suite)}",
        "  new_columns: ignore  # a column enters the card only once it is listed above",
        *_other_sections(draft),
    ]
    return "\n".join(lines) + "\n"


def _roles(draft: Draft) -> Iterator[str]:
    data = draft.data
    if read := data.read.model_dump(exclude_defaults=True):
        yield f"read: {_inline(read)}"
    yield f"target: {scalar(data.target)}"
    yield f"bad: {_inline(data.bad) if data.bad else '[1]'}  # {draft.bad_rate:.1%} of loans"
    good = _inline(data.good) if data.good else "[0]"
    if data.good or not data.bad:
        yield f"good: {good}" + ("  # move open loans to `indeterminate`" * (len(data.good) > 1))
    remarks = {
        "indeterminate": "left out of training",
        "id": "a likely id" if data.id in draft.ids else "",
        "borrower": "a borrower's loans are all in training or all held out",
        "panel": "one row a loan and month; its first month gives the inputs",
        "weight": "how many loans a row stands for",
        "date": "the latest months are the holdout",
        "default_date": "when the loan went bad",
        "window_months": "the performance window",
    }
    for key, remark in remarks.items():
        if value := getattr(data, key):
            yield f"{scalar(key)}: {_inline(value)}" + (remark and f"  # {remark}")
    dates = draft.free("date")
    if data.date and not data.window_months:
        yield "# window_months: 12  # leaves out loans too young to have gone bad"
    elif dates and not data.date:
        yield f"# date: {scalar(dates[0])}  # if it is the loan's date, the holdout is out of time"
    if filters := [each.model_dump(exclude_defaults=True) for each in data.filters]:
        yield f"filters: {_inline(filters)}  # rows where it is blank are left out"


def _excluded(draft: Draft) -> Iterator[str]:
    reasons = dict.fromkeys(draft.data.exclude, "as asked") | draft.left_out
    yield f"exclude:{'' if reasons else ' []'}  # leaks, and whatever else must not enter the card"
    for name, why in reasons.items():
        yield f"  - {scalar(name)}  # {why}"


def _columns(draft: Draft) -> Iterator[str]:
    data = draft.data
    remarks = draft.ids | {name: f"LIKELY LEAK: {why}" for name, why in draft.leaks.items()}
    for name, each in draft.inputs.items():
        if name in (data.target, data.id) and each == Input(name=name, type=each.type):
            continue
        form = each.model_dump(exclude_defaults=True, exclude={"name"})
        line = f"{scalar(name)}: {each.type if len(form) == 1 else _inline(form)}"
        yield line + (f"  # {remarks[name]}" if name in remarks else "")


def _other_sections(draft: Draft) -> Iterator[str]:
    if draft.stratified:
        yield from (
            "",
            "split:",
            "  method: stratified  # the usual holdout had too few goods or bads",
        )
    if draft.specials or draft.sampled:
        yield from ("", "model:")
    if draft.sampled:
        yield "  weights: sampling  # a row is one sampled loan; if it counts loans, `frequency`"
    if draft.specials:
        yield "  characteristics:  # likely special codes, which get their own bins"
        for name, codes in draft.specials.items():
            yield f"    {scalar(name)}: {{special: {_inline(codes)}}}"
    if draft.not_leaks:
        yield from ("", "approval:", f"  not_leaks: {_inline(draft.not_leaks)}  # as asked")
    if draft.protected:
        yield from (
            "",
            "fairness:",
            "  protected:  # never scored; the report compares their groups",
        )
        yield from (f"    - {scalar(name)}  # {kind}" for name, kind in draft.protected.items())


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return scalar(value) if isinstance(value, str) else str(as_text(value)).lower()
