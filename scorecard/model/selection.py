"""Choosing the characteristics: filters, then a method, then the card's limits."""

from dataclasses import replace

from scorecard.binning.bins import Bins
from scorecard.binning.oneway import OneWay
from scorecard.errors import InputError
from scorecard.model.budget import allocate, rows_of, too_few_rows
from scorecard.model.constraints import constrained
from scorecard.model.filters import Filters
from scorecard.model.joint import Joint, flip_note
from scorecard.model.settings import ModelSettings
from scorecard.model.stages import Binned, Selected
from scorecard.model.stepwise import stepwise


def choose_terms(binned: Binned) -> Selected:
    selected = _choose(binned)
    return replace(selected, terms=constrained(selected.terms, binned))


def _choose(binned: Binned) -> Selected:
    settings = binned.settings
    sample = binned.rows.sample(settings.sample)
    left = Filters(binned.X, binned.rows, sample, settings.selection).apply(binned.columns)
    columns = [each for each in binned.columns if each.name not in left]
    if not columns:
        reasons = "; ".join(f"{name}: {why}" for name, why in list(left.items())[:5])
        raise InputError(
            f"No column passed model.selection ({reasons}). Loosen it, or add columns."
        )
    fallback = columns[0]
    # Left in, such a column would take credit that the card could never give it.
    barred = [c.name for c in columns if not c.can_split and c.name not in settings.selection.keep]
    left |= dict.fromkeys(barred, "no cut meets the rules for its bins")
    columns = [each for each in columns if each.name not in left]
    if not (settings.joint and settings.selection.method == "gain"):
        left |= stepwise(columns, sample, settings)
        columns = [each for each in columns if each.name not in left]
    if settings.joint and columns:
        selected = Joint(binned, columns, sample, left).select()
    else:
        selected = _one_way(binned, columns, left)
    if selected.terms:
        return selected
    # A card needs a characteristic, and the gates are there to judge it.
    left = {name: why for name, why in selected.left.items() if name != fallback.name}
    note = f"No column shows clear evidence of risk; {fallback.name!r} is the best there is."
    return Selected(binned, [*_within_rows([fallback], {}, settings)], left, [note])


def _one_way(binned: Binned, columns: list[OneWay], left: dict[str, str]) -> Selected:
    settings, keep = binned.settings, binned.settings.selection.keep
    flat = [each for each in columns if not each.bins.splits and each.name not in keep]
    left = left | {each.name: "no cut has enough evidence" for each in flat}
    terms = _within_rows([each for each in columns if each not in flat], left, settings)
    notes = [
        flip_note(each.name, each.unstable)
        for each in columns
        if each.unstable and each.name not in left
    ]
    return Selected(binned, [*terms], left, notes)


def _within_rows(
    columns: list[OneWay], left: dict[str, str], settings: ModelSettings
) -> list[Bins]:
    """Each column's bins, coarser if the card is short of rows. Adds to `left` if it must."""
    columns = list(columns)
    if sum(rows_of(each.bins) for each in columns) <= settings.max_rows:
        return [each.bins for each in columns]
    while True:
        options = [[o for o in each.options if o.splits] or each.options for each in columns]
        if chosen := allocate(options, settings.max_rows):
            return chosen
        free = [each for each in columns if each.name not in settings.selection.keep]
        if not free or len(columns) == 1:
            raise too_few_rows((each.name for each in columns), settings.max_rows)
        columns.remove(free[-1])
        left[free[-1].name] = "the card already has max_rows"
