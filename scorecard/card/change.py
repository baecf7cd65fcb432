"""The smallest change to an applicant's changeable columns that reaches the cut-off.

Smallest means the fewest columns, then the fewest bin edges crossed. A value is tried by preparing
it afresh, so a smaller loan also moves every ratio that is derived from it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from scorecard.card.axis import exact, written
from scorecard.card.contents import CardContents
from scorecard.card.scale import DECIMALS
from scorecard.card.scoring import Scorer
from scorecard.card.settings import Changeable
from scorecard.data.preparation.apply import prepare_one
from scorecard.data.preparation.steps import Derive, MonthsSince, Step, needed, sources
from scorecard.errors import InputError

_TOGETHER = 3  # the most columns changed at once among those that share a characteristic
_REACH = 1024  # with no bound, look this many times beyond the value and the cuts

Cells = tuple[int, ...]


class _Plan(NamedTuple):
    columns: int
    edges: int
    values: dict[str, Any]


def require_changeable(card: CardContents) -> int:
    """The cut-off, if the card has what a suggestion needs."""
    if card.cutoff is None or not card.reasons.changeable:
        raise InputError(
            "To suggest a change, the card needs a cut-off and columns under reasons.changeable. "
            "Set both in the spec, and retrain."
        )
    return card.cutoff


def smallest_change(scorer: Scorer, applicant: Mapping[str, Any]) -> dict[str, Any] | None:
    cutoff, search = require_changeable(scorer.card), _Search(scorer, applicant)
    if (start := search.total({})) is None:
        return None
    # Groups share no characteristic, so their gains add: keep the cheapest plan for each total.
    plans = {start: _Plan(0, 0, {})}
    for group in search.groups() if scorer.clamp(start) < cutoff else ():
        options = [(search.total(each.values), each) for each in search.plans(group)]
        for total, plan in list(plans.items()):
            for alone, option in options:
                if alone is not None and alone > start:
                    costs = plan.columns + option.columns, plan.edges + option.edges
                    known = plans.get(reached := round(total + alone - start, DECIMALS))
                    if known is None or costs < known[:2]:
                        plans[reached] = _Plan(*costs, plan.values | option.values)
        plans = _best_for_each_cost(plans)
    enough = [total for total in plans if scorer.clamp(total) >= cutoff]
    if not enough:
        return None
    best = min(enough, key=lambda total: (*plans[total][:2], -total))
    changes = [
        {"column": column, "from": search.now[column], "to": value}
        for column, value in plans[best].values.items()
    ]
    return {"score": scorer.card.scale.shown(scorer.clamp(best)), "changes": changes}


def _best_for_each_cost(plans: dict[float, _Plan]) -> dict[float, _Plan]:
    """Of plans that cost the same, the one that scores most. Fractional totals never repeat."""
    best = {plans[total][:2]: total for total in sorted(plans)}
    return {total: plan for total, plan in plans.items() if best[plan[:2]] == total}


def change_text(change: Mapping[str, Any] | None) -> str | None:
    """A suggestion in a line, as in `amount: 9000 to 7300`."""
    if change is None:
        return "none reaches the cut-off"
    lines = []
    for each in change["changes"]:
        old, new = (v if isinstance(v, str) else exact(v) for v in (each["from"], each["to"]))
        lines.append(f"{each['column']}: {old} to {new}")
    return "; ".join(lines) or None


class _Search:
    def __init__(self, scorer: Scorer, applicant: Mapping[str, Any]) -> None:
        self.scorer, self.card = scorer, scorer.card
        self.typed, self.unreadable = scorer.read_one(applicant)
        self.now = prepare_one(self.typed, self.card.preparation) | self.typed
        self.axes = [axis for each in self.card.characteristics for axis in each.axes]

    def total(self, values: Mapping[str, Any]) -> float | None:
        """The applicant's points with these values in place; None if the card refuses them."""
        prepared = prepare_one({**self.typed, **values}, self._steps(values))
        cells, _ = self.scorer.assign_one(prepared, self.unreadable)
        points = [each.cell_points[cells[each.name]] for each in self.card.characteristics]
        return None if None in points else self.scorer.total(points)

    def groups(self) -> list[list[str]]:
        """The changeable columns that have a value, gathered by the characteristics they move."""
        groups: list[tuple[list[str], set[str]]] = []
        for column in self.card.reasons.changeable:
            reads = self._moved_by(column)
            moved = {each.name for each in self.card.characteristics if reads & set(each.columns)}
            if moved and isinstance(self.now.get(column), float | str):
                joined = [group for group in groups if group[1] & moved]
                groups = [group for group in groups if group not in joined]
                columns = [name for names, _ in joined for name in names]
                groups.append(([*columns, column], moved.union(*(names for _, names in joined))))
        return [columns for columns, _ in groups]

    def plans(self, columns: list[str], plan: _Plan | None = None) -> Iterator[_Plan]:
        plan = plan or _Plan(0, 0, {})
        for index, column in enumerate(columns if plan.columns < _TOGETHER else ()):
            for edges, value in self._moves(column, plan.values):
                longer = _Plan(plan.columns + 1, plan.edges + edges, plan.values | {column: value})
                yield longer
                yield from self.plans(columns[index + 1 :], longer)

    def _moves(self, column: str, chosen: dict[str, Any]) -> Iterator[tuple[int, Any]]:
        """The nearest value in each other bin, and how many edges away it is."""
        moved, now = self._moved_by(column), self.now[column]
        axes = [axis for axis in self.axes if axis.column in moved]
        steps = needed(moved, self._steps([*chosen, column]))

        def cells(value: Any) -> Cells:
            prepared = prepare_one({**self.typed, **chosen, column: value}, steps)
            return tuple(axis.assign_one(prepared[axis.column]) for axis in axes)

        own, start = [axis for axis in axes if axis.column == column], cells(now)
        if any(now in special.values for axis in own for special in axis.specials):
            return  # a code is no quantity, and cannot be raised or lowered
        walks: list[list[Any]]
        if isinstance(now, str):
            walks = [[value] for axis in own for group in axis.groups for value in group[:1]]
        else:
            cuts = [written(cut)[0] for axis in own for cut in axis.cuts]
            walks = list(_walks(now, cuts, self.card.reasons.changeable[column], cells))
        for walk in walks:
            seen = {start}
            for value in walk:
                found = cells(value)
                ends = zip(axes, start, found, strict=True)
                if found not in seen and all(b == a or b < axis.ordinary for axis, a, b in ends):
                    yield len(seen), value
                    seen.add(found)

    def _steps(self, changed: Iterable[str]) -> list[Step]:
        """The preparation, less the steps that would overwrite a changed, derived column."""
        made = {name for name in changed if name not in self.typed}
        steps = self.card.preparation
        return [s for s in steps if not (isinstance(s, Derive | MonthsSince) and s.column in made)]

    def _moved_by(self, column: str) -> set[str]:
        steps = self._steps([column])
        return {each for each in self.card.columns if column in sources(each, steps)}


def _walks(
    now: float, cuts: list[float], limits: Changeable, cells: Callable[[float], Cells]
) -> Iterator[list[float]]:
    """For each direction allowed, the multiples of the step at which the cells change."""
    places = max([min(_places(now), 2), *(min(_places(cut), 6) for cut in cuts)])
    step = Decimal(repr(limits.step)) if limits.step else Decimal(1).scaleb(-places)

    def at(multiple: int) -> float:
        return float(multiple * step)

    def steps_to(value: float) -> Decimal:
        return Decimal(repr(float(value))) / step

    def edges(near: int, far: int) -> list[int]:
        if cells(at(near)) == cells(at(far)):
            return []
        middle = (near + far) // 2
        return [far] if abs(far - near) == 1 else edges(near, middle) + edges(middle, far)

    reach = min(_REACH * max(map(abs, [1, now, *cuts])), 1e18)
    low = math.ceil(steps_to(-reach if limits.min is None else limits.min))
    high = math.floor(steps_to(reach if limits.max is None else limits.max))
    for direction, first, last, sign in (
        ("down", min(math.ceil(steps_to(now)) - 1, high), low, -1),
        ("up", max(math.floor(steps_to(now)) + 1, low), high, 1),
    ):
        if limits.direction in (direction, "either") and (span := (last - first) * sign) >= 0:
            probes = [first, *(first + sign * 4**n for n in range(span.bit_length() // 2)), last]
            yield [at(n) for n in [first, *(e for ends in pairwise(probes) for e in edges(*ends))]]


def _places(number: float) -> int:
    return max(0, -int(Decimal(exact(number)).as_tuple().exponent))
