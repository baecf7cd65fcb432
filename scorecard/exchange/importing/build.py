"""Building a `Card` from a lender's, with a PD and a direction, and with no score changed."""

from dataclasses import replace
from math import ceil, floor, log

import numpy as np

from scorecard.card.assignment import assign_bins
from scorecard.card.axis import Axis
from scorecard.card.card import Card, revise
from scorecard.card.characteristic import Bin, Characteristic
from scorecard.card.fractions import fraction_decimals
from scorecard.card.labels import label_bins
from scorecard.card.scale import MOST_STEPS, Grade, Scale
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.preparation.steps import needed, sources
from scorecard.errors import InputError
from scorecard.evaluation.measures import Scored, ScoreTally, auc
from scorecard.exchange.importing.columns import Columns, unlisted_categories
from scorecard.exchange.importing.lender_card import WORST, Block, LenderCard
from scorecard.fitting import points
from scorecard.fitting.binning.fine import plausible_range
from scorecard.fitting.regression.logit import fit_logit
from scorecard.fitting.settings import ScaleSettings
from scorecard.spec.spec import Spec

_ROUND = 50
_USUAL = ScaleSettings().range
_FEWEST_STEPS = 200  # measures count a fractional score at the step below it
_FEWEST_WHOLE = 30  # on fewer, whole points would cost a challenger much of its ranking
_MOST_DIGITS = 6


def ranking(lender: LenderCard, columns: Columns) -> tuple[float, float]:
    """The AUC on all the loans if a higher score is safer, and its standard error."""
    loans = columns.loans
    if card := lender.ours:
        assigned = assign_bins(card, loans.frame)
        total = np.where(assigned.refused, np.nan, card.scale.shown(assigned.total))
    else:
        total, prepared = np.zeros(len(loans)), lender.columns(columns).prepared
        for block in lender.blocks:
            rows = block.row_of_cell
            usual = np.mean([block.points[row] for row in rows if row not in (None, WORST)] or 0)
            earned = [
                np.nan if r is None else usual if r == WORST else block.points[r] for r in rows
            ]
            total += np.array(earned, float)[block.cells(prepared)]
    weight = loans.weight * np.isfinite(total)
    if not np.bincount(loans.bad, weight, 2).all():
        raise InputError(
            "The card refuses to score every good or every bad loan. Check that its categories "
            "and units are those of the loans."
        )
    return auc(Scored(np.nan_to_num(total), loans.bad, weight, loans.outcome_unit))


def stated_odds(lender: LenderCard, spec: Spec) -> tuple[float, float, float] | None:
    scale = spec.scale
    if lender.odds or scale.points is None or not (scale.odds and scale.to_double):
        return lender.odds
    return scale.points, scale.odds, scale.to_double / log(2)


def build_card(lender: LenderCard, columns: Columns, reverse: bool) -> Card:
    """The card, with no counts yet. Odds that are not stated are fitted to all the loans."""
    spec = columns.spec
    if lender.ours:
        return _with_reasons(revise(lender.ours, version=None), spec)
    if not lender.blocks:
        raise InputError("The card has no characteristic, so it tells no applicants apart.")
    columns, scale = lender.columns(columns), _scale(lender, spec, reverse)
    # Our own workbook already lists every category that its card had seen.
    blocks = (
        lender.blocks
        if lender.reading
        else [_with_seen_categories(b, columns) for b in lender.blocks]
    )
    characteristics = [_characteristic(block, scale, columns) for block in blocks]
    names = list(dict.fromkeys(name for each in characteristics for name in each.columns))
    raw = {name for column in names for name in sources(column, columns.steps)}
    numbers = _ordinary_numbers(characteristics, columns)
    card = Card(
        format_version=2,
        inputs=[each for each in columns.inputs.values() if each.name in raw],
        preparation=needed(names, columns.steps),
        characteristics=characteristics,
        base_points=scale.steps(lender.base_points),
        scale=scale,
        grades=[Grade(name="any", from_score=scale.lowest)],
        cutoff=None if lender.cutoff is None else ceil(scale.steps(lender.cutoff)),
        reasons={"texts": lender.reasons},
        reference_scores=[0] * len(scale.scores),
        plausible={n: ends for n, each in numbers.items() if (ends := plausible_range(each))},
        decimals={
            n: d for n, each in numbers.items() if (d := fraction_decimals(each)) is not None
        },
        complete=[name for name in names if not columns.prepared[name].hasnans],
    )
    if odds := stated_odds(lender, spec):
        factor = abs(scale.steps(odds[2]))
        offset = scale.steps(odds[0]) - factor * log(odds[1])
    else:
        offset, factor = _calibrated(card, columns.loans)
    scale = Scale(**scale.model_dump() | {"offset": offset, "factor": factor})
    grades = [
        Grade(name=name, from_score=ceil(scale.steps(start)))
        for name, start in lender.grades.items()
    ]
    try:
        card = revise(card, scale=scale, grades=grades or points.grades(spec.scale.grades, scale))
    except ValueError:
        raise InputError("The card's grades must run from the best to its worst score.") from None
    return _with_reasons(card, spec)


def _with_reasons(card: Card, spec: Spec) -> Card:
    """The card with the spec's reasons, and its own where the spec gives none."""
    try:
        return revise(card, reasons=spec.reasons.over(card.reasons))
    except ValueError:
        raise InputError("One reason code of the card has two texts. Give it one.") from None


def _scale(lender: LenderCard, spec: Spec, reverse: bool) -> Scale:
    used = [
        [b.points[row] for row in b.row_of_cell if row not in (None, WORST)] for b in lender.blocks
    ]
    if bare := [block.name for block, own in zip(lender.blocks, used, strict=True) if not own]:
        raise InputError(f"The card gives {bare[0]!r} no points at all. Give it a row that scores.")
    low, high = (lender.base_points + sum(map(end, used)) for end in (min, max))
    every = [lender.base_points, *(each for own in used for each in own)]
    if not max(map(abs, [low, high, *every])) < 10**6:
        raise InputError("The card has points of a million or more. Check its decimal marks.")
    stated, (lowest, highest) = lender.range, spec.scale.range
    if not stated and "range" in spec.scale.model_fields_set and lowest <= low and high <= highest:
        stated = lowest, highest
    cutoff = lender.cutoff if spec.cutoff.score is None else spec.cutoff.score
    whole = not any(each % 1 for each in [*every, *(stated or ())])
    stated = stated or _with_room(low, high)
    return scale_of(low, high, whole=whole, reverse=reverse, stated_range=stated, cutoff=cutoff)


def scale_of(
    lowest_total: float,
    highest_total: float,
    *,
    whole: bool,
    reverse: bool = False,
    stated_range: tuple[float, float] | None = None,
    cutoff: float | None = None,
) -> Scale:
    """A scale that holds these totals, or else the stated range. All are in the card's own points.

    `whole` says that every total is a whole number. The offset and factor are still to be set.
    """
    low, high = stated_range or (lowest_total, highest_total)
    if not stated_range and _USUAL[0] <= low and high <= _USUAL[1]:
        low, high = _USUAL  # room for a challenger that tells applicants further apart

    def too_coarse(per_point: int) -> bool:
        between = cutoff is not None and round(cutoff * per_point, 6) % 1
        return bool(between or (highest_total - lowest_total) * per_point < _FEWEST_STEPS)

    whole &= highest_total - lowest_total >= _FEWEST_WHOLE
    digits, largest = 0, max(abs(low), abs(high))
    while (
        not whole
        and too_coarse(10**digits)
        and digits < _MOST_DIGITS
        and largest * 10 ** (digits + 1) <= MOST_STEPS
    ):
        digits += 1
    if largest > MOST_STEPS:
        raise InputError(
            f"The card's scores run from {low:g} to {high:g}, and must lie within "
            f"±{MOST_STEPS:,}. Check its points, or divide them all by ten."
        )
    first, last = floor(round(low * 10**digits, 6)), ceil(round(high * 10**digits, 6))
    last = max(last, first + 1)
    if reverse:
        first, last = -last, -first
    unit = 10.0**-digits * (-1 if reverse else 1)
    return Scale(offset=first, factor=1, lowest=first, highest=last, unit=unit, kept=True)


def _with_room(low: float, high: float) -> tuple[float, float] | None:
    """A range that no total reaches, to leave room for a challenger's wider spread of scores.

    None where the usual range holds them, or where they were plainly scaled to theirs, as 0 to 100.
    """
    room = (high - low) / 2
    meant = not (round(low, 6) % _ROUND or round(high, 6) % _ROUND)
    if meant or (_USUAL[0] <= low and high <= _USUAL[1]) or max(-low, high) + room > MOST_STEPS:
        return None
    return floor(max(low - room, 0) if low >= 0 else low - room), ceil(high + room)


def _with_seen_categories(block: Block, columns: Columns) -> Block:
    """The block with a group for the loans' categories under `anything else`, at the same points.

    They would otherwise count as unseen, and a decision that hinged on one would be referred.
    """
    axes = list(block.axes)
    rows = np.array(block.row_of_cell, object).reshape([axis.size for axis in axes])
    for side, axis in enumerate(block.axes):
        meant = set(rows.take([axis.other], side).flat) - {None, WORST}
        if meant and (group := unlisted_categories(axis, columns.prepared[axis.column])):
            axes[side] = Axis(column=axis.column, type="category", groups=[*axis.groups, group])
            rows = rows.take([*range(axis.ordinary), axis.other, axis.missing, axis.other], side)
    return replace(block, axes=tuple(axes), row_of_cell=rows.ravel().tolist())


def _characteristic(block: Block, scale: Scale, columns: Columns) -> Characteristic:
    steps = [scale.steps(each) for each in block.points]
    used = list(dict.fromkeys(r for r in block.row_of_cell if r is not None and r != WORST))
    worst = min(used, key=steps.__getitem__)
    bins = [
        None if r is None else used.index(worst if r == WORST else r) for r in block.row_of_cell
    ]
    grid = np.reshape([-1 if at is None else at for at in bins], [a.size for a in block.axes])
    labels = label_bins(block.axes, grid, block.loans(columns.prepared))
    rows = [
        Bin(label=label, points=steps[row], woe=0, goods=0, bads=0)
        for label, row in zip(labels, used, strict=True)
    ]
    return Characteristic(
        name=block.name, axes=block.axes, bins=rows, bin_of_cell=bins, reference=[0] * len(bins)
    )


def _ordinary_numbers(
    characteristics: list[Characteristic], columns: Columns
) -> dict[str, np.ndarray]:
    found = {}
    for axis in (a for each in characteristics for a in each.axes if a.type == "number"):
        values = columns.prepared[axis.column]
        found[axis.column] = values.to_numpy(float)[axis.assign(values) < axis.ordinary]
    return found


def _calibrated(card: Card, loans: LabelledLoans) -> tuple[float, float]:
    """The offset and factor of a logistic regression of the outcome on the score."""
    assigned, scale = assign_bins(card, loans.frame), card.scale
    scores = assigned.total.clip(scale.lowest, scale.highest)
    scored = ScoreTally.of(loans.bad, loans.weight * ~assigned.refused, score=scores).scored()
    middle, width = np.average(scored.score, weights=scored.weight), scale.highest - scale.lowest
    if np.ptp(scored.score):
        X = (scored.score[:, None] - middle) / width
        intercept, slope = fit_logit(X, scored.bad, scored.weight).beta
        if slope < 0:
            return middle - intercept * width / slope, -width / slope
    # Scores that say nothing, or the opposite of what is stated, all get about the same PD.
    factor = 100.0 * width
    return middle - factor * log(scored.goods / scored.bads), factor
