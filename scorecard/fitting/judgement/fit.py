"""Fitting the rest of a card around the modeller's judgement.

The judged columns take the points of the free fit, changed as judgement says. Those points then
enter the regression as an offset: with a coefficient of their own, the fit would undo the change.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from scipy.optimize import brentq

from scorecard.card.card import Card
from scorecard.card.judgement import Judged
from scorecard.card.scale import Scale
from scorecard.errors import InputError
from scorecard.fitting import points
from scorecard.fitting.assembly import LaidOut, Scaled, assemble, linked_terms, scaled
from scorecard.fitting.binning.bins import Bins
from scorecard.fitting.coefficients import coefficients, correction, fit_coefficients, splitting
from scorecard.fitting.judgement.bins import judged_bins, judgement_error
from scorecard.fitting.judgement.points import JudgedColumn, JudgedPoints
from scorecard.fitting.regression.design import Design
from scorecard.fitting.settings import ModelSettings, ScaleSettings
from scorecard.fitting.stages import Fit, Tuned

SHORT_OF_RANGE = "Judgement keeps the card from spanning"

# Beyond these multiples of the free fit's factor, judgement would be all of the card, or nothing.
_SHRINKS, _STRETCHES = (0.8, 0.5, 0.25), (1.25, 2, 4, 16)


def making_room(settings: ModelSettings) -> ModelSettings:
    """The settings with the judged columns forced in, and rows set aside for their bins."""
    if not settings.judged:
        return settings
    rows = sum(1 + 2 * sum(j.cap is None for j in each) for each in settings.judged.values())
    selection = settings.selection.model_copy(update={"keep": tuple(sorted(settings.forced))})
    return settings.model_copy(
        update={"selection": selection, "max_rows": max(settings.max_rows - rows, 3)}
    )


def judged_fit(free: Tuned, settings: ScaleSettings, strict: bool) -> Fit:
    laid = LaidOut.of(free)
    plain = scaled(free, laid, settings)
    judged = free.selected.binned.settings.judged
    columns = [_column(free, laid, plain, j) for j, t in enumerate(laid.terms) if t.name in judged]
    if strict:
        _check_span(columns, plain.scale)

    @lru_cache(3)  # each holds a number for every loan
    def rest(factor: float) -> Tuned:
        return _refit_others(free, [each.at(factor) for each in columns], factor)

    def width(factor: float) -> float:
        return factor * _log_odds_range(rest(factor)) + _span(columns, factor)

    spanning = _factor_for_range(width, plain.scale) if plain.scaling == "range" else None
    factor = spanning or plain.scale.factor
    adjusted = [each.at(factor) for each in columns]
    for judged_points in (each for each in adjusted if strict and each.faults):
        raise judgement_error(judged_points.bins.name, judged_points.faults[0])

    tuned = _combined(free, rest(factor), adjusted, factor)
    places = {[t.name for t in tuned.selected.terms].index(v.bins.name): v for v in adjusted}
    laid = LaidOut.of(tuned, places)
    scale = plain.scale.model_copy(update={"factor": factor})
    rows, scale, reached = _whole_points(tuned, laid, places, scale, spanning is not None)
    records = {
        j: _record(column, judged_points, len(laid.contributions[j]))
        for column, (j, judged_points) in zip(columns, places.items(), strict=True)
    }
    kept, base = _card_points(tuned, rows, records, scale)
    fit = assemble(tuned, laid, Scaled(kept, scale, plain.scaling, base, records), settings)
    return _with_judged_details(fit, free, short=plain.scaling == "range" and not reached)


def _column(free: Tuned, laid: LaidOut, plain: Scaled, j: int) -> JudgedColumn:
    binned, term, share = free.selected.binned, laid.terms[j], laid.shares[j]
    assert isinstance(term, Bins)
    judgements = binned.settings.judged[term.name]
    judged = judged_bins(term, judgements, binned)
    mean = float(np.average(plain.points[j], weights=share))
    contributions = free.contributions[j] - np.average(laid.contributions[j], weights=share)
    gaps = plain.scale.factor * contributions  # for a neutral row that the card does not have
    gaps[: len(share)] = plain.points[j] - mean
    if any(each.points is not None for each in judgements):
        anchor = champions_anchor(binned.champion, plain.scale, term.name)
        mean = mean if anchor is None else anchor
    parents = judged.parents
    return JudgedColumn(
        judged, judgements, plain.scale, mean, parents @ gaps, parents @ contributions
    )


def champions_anchor(champion: Card | None, scale: Scale, name: str) -> float | None:
    """The column's mean points on the champion, before judgement; None on another scale.

    Fixed points are chosen beside the champion's, so the column must keep that level.
    """
    if not champion or (champion.scale.factor, champion.scale.unit) != (scale.factor, scale.unit):
        return None
    found = next((each for each in champion.characteristics if each.columns == (name,)), None)
    if found is None or found.judged is None:
        return found.mean_points if found else None
    if found.judged.anchor is not None:
        return found.judged.anchor
    loans = [row.goods + row.bads + 1e-9 for row in found.bins]
    return found.mean_points - float(np.average(found.judged.moved, weights=loans))


def _check_span(columns: list[JudgedColumn], scale: Scale) -> None:
    """Raise if the judgements alone spread the points wider than the score range."""
    if (span := _span(columns, 0)) > scale.highest - scale.lowest:
        low, high = scale.ends
        raise InputError(
            f"The judgement of {', '.join(repr(each.judged.bins.name) for each in columns)} puts "
            f"{abs(scale.shown(span)):g} points between applicants, and scores run only from "
            f"{low:g} to {high:g}. Give the points of a bin, not a score."
        )


def _span(columns: list[JudgedColumn], factor: float) -> int:
    return sum(int(np.ptp(each.at(factor).points)) for each in columns)


def _refit_others(free: Tuned, adjusted: list[JudgedPoints], factor: float) -> Tuned:
    """The regression of the other characteristics, with the judged points as its offset."""
    binned, names = free.selected.binned, {each.bins.name for each in adjusted}
    offset = np.zeros(len(binned.X))
    for each in adjusted:
        offset -= ((each.points - each.mean) / factor)[each.bins.bin_of_cell][each.bins.fine.codes]
    selected = replace(free.selected, terms=[t for t in free.selected.terms if t.name not in names])
    terms, settings = splitting(selected.terms), binned.settings
    design = Design(terms, settings.coding, binned.rows, selected.influence, offset)
    return fit_coefficients(selected, design, binned.rows.balanced(settings.balance), free.tuning)


def _log_odds_range(rest: Tuned) -> float:
    """The gap in log-odds between the worst and the best applicant."""
    laid = LaidOut.of(rest)
    return float(
        sum(
            np.ptp(extremes([laid.contributions[j] for j in own]))
            for own, extremes in linked_terms(laid)
        )
    )


def _factor_for_range(width: Callable[[float], float], scale: Scale) -> float | None:
    """The factor at which the card is as wide as the range; None if no reasonable one is.

    It must be searched for: the factor says what judged points are worth, that moves the other
    coefficients, and they set the width.
    """

    @cache
    def excess(factor: float) -> float:
        over = width(factor) - (scale.highest - scale.lowest)
        return over if abs(over) > 0.5 else 0  # rounding sees to the rest

    near, too_wide = scale.factor, excess(scale.factor) > 0
    for far in scale.factor * np.array(_SHRINKS if too_wide else _STRETCHES):
        if not excess(near):
            return near
        if excess(near) * excess(far) <= 0:
            found = float(brentq(excess, near, far, rtol=1e-5, disp=False))
            return found if abs(excess(found)) <= 1.5 else None
        near = far
    return None


def _combined(free: Tuned, rest: Tuned, adjusted: list[JudgedPoints], factor: float) -> Tuned:
    """One fit of the judged and refitted terms, in their first order and calibrated."""
    found = {t.name: (t, s) for t, s in zip(rest.selected.terms, rest.contributions, strict=True)}
    found |= {each.bins.name: (each.bins, (each.points - each.mean) / factor) for each in adjusted}
    terms, contributions = zip(
        *(found[t.name] for t in free.selected.terms if t.name in found), strict=True
    )
    notes = [*rest.selected.notes, *(note for each in adjusted for note in each.notes)]
    selected = replace(rest.selected, terms=[*terms], notes=[*dict.fromkeys(notes)])
    shift = correction(selected, [*contributions], rest.regression.model.beta[0])
    return replace(rest, selected=selected, contributions=[*contributions], correction=shift)


def _whole_points(
    tuned: Tuned, laid: LaidOut, adjusted: dict[int, JudgedPoints], scale: Scale, spans: bool
) -> tuple[list[np.ndarray], Scale, bool]:
    """Each term's whole points and then the base points, the scale, and whether they span it.

    With `spans`, the points are fitted to the ends of the scale.
    """
    whole = {j: each.points[: len(laid.contributions[j])] for j, each in adjusted.items()}
    others, shares = [j for j in range(len(laid.terms)) if j not in whole], laid.shares
    contributions, own = [laid.contributions[j] for j in others], [shares[j] for j in others]
    low = scale.lowest - sum(int(each.min()) for each in whole.values())
    high = scale.highest - sum(int(each.max()) for each in whole.values())
    groups = [
        ([*map(others.index, g)], extremes) for g, extremes in linked_terms(laid) if g[0] in others
    ]
    reached = spans and low == high
    if spans and low < high and sum(np.ptp(each) for each in contributions) > 1e-6:
        whole |= zip(
            others, points.on_range(contributions, 0, (low, high), own, groups)[0], strict=True
        )
        reached = True
    elif spans:
        whole |= {j: np.zeros(len(laid.contributions[j]), int) for j in others}
    elif others:
        left = scale.model_copy(
            update={"offset": scale.offset - sum(v.mean for v in adjusted.values())}
        )
        whole |= zip(
            others, points.on_scale(contributions, tuned.intercept, left, own), strict=True
        )
    rows = [whole[j] for j in range(len(laid.terms))]
    # The offset at which the mean score is that of the mean log-odds.
    offset = -scale.factor * tuned.intercept + sum(
        share @ (each - scale.factor * exact)
        for share, each, exact in zip(shares, rows, laid.contributions, strict=True)
    )
    if not spans:
        return [*rows, np.array([0 if others else round(scale.offset - offset)])], scale, False
    everyone = 0 if reached and low < high else low
    scale = scale.model_copy(update={"offset": float(offset + everyone)})
    return [*rows, np.array([everyone])], scale, reached


def _card_points(
    tuned: Tuned, rows: list[np.ndarray], records: dict[int, Judged], scale: Scale
) -> tuple[dict[int, np.ndarray], int]:
    """The points of each term that stays on the card, and the base points.

    Shifted and capped columns keep the points that the modeller saw, unless the card would then
    need base points or negative ones.
    """
    keep = tuned.selected.binned.settings.selection.keep
    forced = [j for j, term in enumerate(tuned.selected.terms) if term.name in keep]
    kept, base = points.around_fixed(rows, forced, [*records])
    if base or any(scale.shown(each).min() < 0 for each in kept.values()):
        return points.around_fixed(rows, forced, [j for j, each in records.items() if each.fixed])
    return kept, base


def _record(column: JudgedColumn, judged_points: JudgedPoints, rows: int) -> Judged:
    fixed = any(each.points is not None for each in column.judgements)
    return Judged(
        judgements=column.judgements,
        moved=(judged_points.points - judged_points.fitted)[:rows].tolist(),
        anchor=column.anchor if fixed else None,
    )


def _with_judged_details(fit: Fit, free: Tuned, short: bool) -> Fit:
    """The fit, with a note if `short` of the range, and judged columns' free WOE coefficients."""
    details, judged = fit.details, free.selected.binned.settings.judged
    terms = list(details.coefficients)
    if not free.regression.design.is_sparse:
        terms += [each for each in coefficients(free, fit.card) if each.characteristic in judged]
    note = "{} {:g} to {:g}, so its worst and best cases are not the ends of the scale."
    notes = (*details.notes, *[note.format(SHORT_OF_RANGE, *fit.card.scale.ends)] * short)
    return Fit(fit.card, details.model_copy(update={"coefficients": (*terms,), "notes": notes}))
