"""A spec in the making, with the reasons for it and what the user must still decide."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from scorecard.data.loans.load import Loans
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.inputs import Input
from scorecard.schema import parse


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
