"""Making the bins that a judgement names, out of those that were fitted.

The fit cuts a column freely. Its cuts inside a named range then go, and the range's ends are added.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np
import pandas as pd

from scorecard.card.axis import Axis
from scorecard.card.judgement import Judgement
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.fitting.binning.bins import NO_BIN, Bins, matching_cells, padded
from scorecard.fitting.binning.coarse import meets_floors
from scorecard.fitting.binning.fine import Fine, goods_and_bads
from scorecard.fitting.binning.woe import total_by
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.stages import Binned
from scorecard.schema import did_you_mean


@dataclass(frozen=True, eq=False)
class JudgedBins:
    bins: Bins
    """The column's bins after the change, with one for each range or group."""
    named: dict[int, Judgement]
    """The judgement that names each bin, by the bin's position."""
    parents: np.ndarray
    """The share of each bin's points that comes from each fitted bin. Neutral rows come last."""
    absent: list[str]
    """A message for each named bin or category that holds no loans."""


def judgement_error(column: str, fault: str) -> InputError:
    return InputError(f"model.characteristics.{column}.judgement: {fault}")


def judged_bins(fitted: Bins, judgements: Sequence[Judgement], binned: Binned) -> JudgedBins:
    """The fitted bins, re-cut so that each judgement has its bin. A cap names none."""
    judgements = [each for each in judgements if each.cap is None]
    values, rows, old = binned.X[fitted.name], binned.rows, fitted.axes[0]
    _check_kinds(old, judgements)
    axis = _ranges(fitted, judgements, binned) if old.type == "number" else _groups(old, judgements)
    fine = _classed(fitted.fine, axis, values, rows)
    cells = _named_cells(axis, judgements)
    if axis.missing in cells:
        fine = replace(fine, rules=fine.rules.model_copy(update={"missing": "own"}))

    parent = fitted.bin_of_cell[matching_cells(old, axis)]
    own = parent != NO_BIN
    own[list(cells)] = True
    own[: axis.ordinary] = own[: axis.ordinary].any()
    home = None if axis.missing in cells else _imputed(fitted.fine, axis)
    own[axis.missing] &= home is None
    bin_of_cell = np.where(own, own.cumsum() - 1, NO_BIN)
    if home is not None:
        bin_of_cell[axis.missing] = bin_of_cell[home]

    shape = own.sum() + 1, len(fitted.values) + 1
    pairs = bin_of_cell[fine.codes[rows.index]], fitted.bin_of_cell[fitted.cells(rows.index)]
    index = np.ravel_multi_index(pairs, shape, "wrap")
    loans = np.bincount(index, rows.weight, np.prod(shape)).reshape(shape)
    loans[np.arange(shape[0]), [*parent[own], NO_BIN]] += 1e-9  # for a bin that has none
    named = {int(bin_of_cell[cell]): each for cell, each in cells.items()}
    parents = np.eye(shape[1])[loans.argmax(1)]
    parents[list(named)] = (loans / loans.sum(1, keepdims=True))[list(named)]
    woes = (parents @ padded(fitted.values))[:-1]
    bins = replace(fitted, fine=fine, bin_of_class=bin_of_cell, values=woes)
    return JudgedBins(bins, named, parents, list(_absent(fine, cells, values, rows, old)))


def _check_kinds(axis: Axis, judgements: Sequence[Judgement]) -> None:
    for each in judgements:
        if axis.type == "number" and each.categories:
            fault = "the column is a number. Name a range with at_least and below"
        elif axis.type == "category" and (each.is_range or each.special is not None):
            fault = "the column holds categories. Name them with `categories`"
        else:
            continue
        raise judgement_error(axis.column, f"{each} names no bin, since {fault}.")


def _classed(fine: Fine, axis: Axis, values: pd.Series, rows: FitRows) -> Fine:
    codes = axis.assign(values)
    counts = goods_and_bads(codes[rows.index], axis.size, rows.y, rows.weight)
    return replace(fine, axis=axis, codes=codes, counts=counts)


def _ranges(fitted: Bins, judgements: Sequence[Judgement], binned: Binned) -> Axis:
    old, spans = fitted.axes[0], [each.ends for each in judgements if each.is_range]
    ends = {end for span in spans for end in span if isfinite(end)}
    outside = {cut for cut in old.cuts if not any(low < cut < high for low, high in spans)}

    def axis(cuts: set[float]) -> Axis:
        return Axis(column=old.column, type="number", cuts=sorted(cuts), specials=old.specials)

    if not ends or fitted.fine.fixed or fitted.fine.own.favour_from is not None:
        return axis(ends | outside)
    # A fitted cut close to a named end leaves a sliver between them, which joins the range beyond.
    fine = _classed(fitted.fine, axis(ends | outside), binned.X[old.column], binned.rows)
    large, cuts = meets_floors(fine, fine.counts), fine.axis.cuts
    slivers = [{*cuts[at - 1 : at + 1]} for at in range(1, len(cuts)) if not large[at]]
    return axis(ends | outside.difference(*(each for each in slivers if each & ends)))


def _groups(old: Axis, judgements: Sequence[Judgement]) -> Axis:
    """The axis with the judged groups, each in the place of the first group that it draws on."""
    spelling = {category_key(name): name for group in old.groups for name in group}
    taken = {key for each in judgements for key in each.category_keys}
    groups = [tuple(name for name in g if category_key(name) not in taken) for g in old.groups]
    groups += [
        tuple(spelling.get(category_key(name), name) for name in each.categories)
        for each in judgements
    ]
    ordered = sorted(filter(None, groups), key=lambda group: min(map(old.assign_one, group)))
    return Axis(column=old.column, type="category", groups=ordered)


def _imputed(fitted: Fine, axis: Axis) -> int | None:
    """The cell of `axis` that a blank is scored as, if a rule names a value for it."""
    old, value = fitted.axis, fitted.own.missing_as
    if (home := fitted.home[old.missing]) == old.missing:
        return None
    if old.type == "category":
        return axis.assign_one(old.groups[home][0] if value is None else value)
    return axis.assign_one([-np.inf, *old.cuts][home] if value is None else float(value))


def named_cell(axis: Axis, judgement: Judgement) -> int:
    """The cell that a judgement names, on an axis from `judged_bins`."""
    if judgement.is_range:
        return int(np.searchsorted(axis.cuts, judgement.ends[0], "right"))
    if judgement.special is not None:
        return _special(axis, judgement.special)
    return axis.assign_one(judgement.categories[0] if judgement.categories else None)


def _named_cells(axis: Axis, judgements: Sequence[Judgement]) -> dict[int, Judgement]:
    cells: dict[int, Judgement] = {}
    for each in judgements:
        cell = named_cell(axis, each)
        if cell in cells:
            raise judgement_error(
                axis.column, f"{cells[cell]} and {each} name the same bin. Keep one."
            )
        cells[cell] = each
    return cells


def _special(axis: Axis, name: str) -> int:
    names, code = [each.name for each in axis.specials], pd.to_numeric(name, errors="coerce")
    if name in names:
        return axis.ordinary + names.index(name)
    for cell, special in enumerate(axis.specials, axis.ordinary):
        if code in special.values:
            return cell
    advice = did_you_mean(name, names) or " List it under the column's `special`."
    raise judgement_error(axis.column, f"{name!r} is not a special code of the column.{advice}")


def _absent(
    fine: Fine, cells: dict[int, Judgement], values: pd.Series, rows: FitRows, old: Axis
) -> Iterator[str]:
    advice = "Remove the judgement, or check the data."
    for cell, each in cells.items():
        if each.categories:
            apart = Axis(column=fine.name, type="category", groups=[[n] for n in each.categories])
            loans = total_by(apart.assign(values)[rows.index], rows.weight[None], apart.size)[0]
            known = [name for group in old.groups for name in group]
            for name in (n for n, count in zip(each.categories, loans, strict=False) if not count):
                near = did_you_mean(name, set(known) - {name}) or f" {advice}"
                yield f"no loan has the category {name!r}, in {each}.{near}"
        elif not fine.counts[:, cell].any():
            yield f"no loan is in the bin of {each}. {advice}"
