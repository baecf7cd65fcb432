"""Fair lending: the protected attributes that a card scores, and how it treats their groups.

This is analysis, and shows no legal compliance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from scorecard.card.assignment import assign_bins
from scorecard.card.axis import MISSING, Axis, exact
from scorecard.card.card import Card
from scorecard.data.preparation.steps import Step, sources
from scorecard.data.values.inputs import category_key, header_key
from scorecard.data.values.names import protected_attribute
from scorecard.errors import InputError
from scorecard.evaluation.cutoffs import prepared_column
from scorecard.evaluation.measures import Sampling, Scored, jeffreys
from scorecard.samples.split import DevelopmentSample
from scorecard.schema import Schema
from scorecard.spec.lending import FairnessSettings, Protected
from scorecard.spec.spec import Spec

POOLED = "smaller groups together"
_PROXIES, _WEAKEST_PROXY = 3, 0.05
_FEW_VALUES, _FEWEST_HELD_OUT, _Z = 10, 20, 1.959964


class Calibration(Schema):
    loans: float
    bad_rate: float
    mean_pd: float
    p: float
    """Of the Jeffreys test. A small one says that the PD is too low; one near 1, too high."""


class Group(Schema):
    label: str
    rows: int
    approval_rate: float
    ratio: float | None
    """To the reference's approval rate; null if that is 0."""
    ratio_interval: tuple[float, float] | None
    """At 95%."""
    points_gap: dict[str, float]
    """By characteristic, the group's mean points less the reference's."""
    calibration: Calibration | None
    """On the holdout; null if it has too few of the group."""

    @property
    def drivers(self) -> list[tuple[str, float]]:
        """The three characteristics with the widest gaps."""
        gaps = sorted(self.points_gap.items(), key=lambda pair: -abs(pair[1]))
        return [(name, gap) for name, gap in gaps[:3] if gap]


class Disparity(Schema):
    """How the card treats the groups of one protected column."""

    column: str
    reference: str | None
    """Null where there are not two groups large enough to compare."""
    groups: tuple[Group, ...]
    rows_not_shown: int
    proxies: dict[str, float] = Field(default_factory=dict)
    """The characteristics whose points tell the groups apart best, with Cramér's V."""
    cuts: tuple[float, ...] = ()
    """Between the groups of a number."""


@dataclass(frozen=True)
class _Applicants:
    """The training and holdout rows together, since an approval rate cannot be overfitted."""

    scored: Scored
    """With no weight where the card refuses the row."""
    weight: np.ndarray
    """As in the portfolio."""
    approved: np.ndarray
    pd: np.ndarray
    """On the holdout, by the holdout model."""
    held_out: np.ndarray
    points: dict[str, np.ndarray]


def disparities(
    card: Card,
    holdout_model: Card,
    cutoff: int,
    sample: DevelopmentSample,
    steps: Sequence[Step],
    sampling: Sampling,
    settings: FairnessSettings,
) -> list[Disparity]:
    if not settings.protected:
        return []
    applicants, found = _applicants(card, holdout_model, cutoff, sample, sampling), []
    for name, rule in settings.protected.items():
        parts = [
            prepared_column(rows.frame, steps, name) for rows in (sample.train, sample.holdout)
        ]
        values = pd.concat(parts, ignore_index=True)
        values = values.dt.year.astype(float) if values.dtype.kind == "M" else values  # of birth
        cuts = _cuts(values, rule)
        codes, labels, reference = _grouped(values, name, rule, cuts)
        codes = np.where(applicants.weight > 0, codes, -1)
        disparity = _disparity(name, codes, labels, reference, applicants, settings.min_group)
        found.append(disparity.model_copy(update={"cuts": cuts}))
    return found


def _applicants(
    card: Card, holdout_model: Card, cutoff: int, sample: DevelopmentSample, sampling: Sampling
) -> _Applicants:
    both = sample.train, sample.holdout
    assigned = [assign_bins(card, rows.frame) for rows in both]
    tested = assign_bins(holdout_model, sample.holdout.frame)
    scored = Scored(
        np.concatenate([each.scores for each in assigned]),
        np.concatenate([rows.bad for rows in both]),
        np.concatenate([r.weight * ~p.refused for r, p in zip(both, assigned, strict=True)]),
        np.concatenate([np.broadcast_to(rows.outcome_unit, len(rows)) for rows in both]),
    )
    points = {
        each.name: np.array([p or 0 for p in each.cell_points], np.float32).take(
            np.concatenate([side.cells[each.name] for side in assigned])
        )
        for each in card.characteristics
    }
    return _Applicants(
        scored,
        weight=sampling.as_portfolio(scored).weight,
        approved=scored.score >= cutoff,
        pd=sampling.as_sampled(holdout_model.scale).pd(
            np.append(assigned[0].scores, tested.scores)
        ),
        held_out=np.arange(len(scored.bad)) >= len(sample.train),
        points=points,
    )


def _cuts(values: pd.Series, rule: Protected) -> tuple[float, ...]:
    if rule.cuts or values.dtype.kind != "f" or values.nunique() <= _FEW_VALUES:
        return rule.cuts or ()
    return tuple(sorted({float(f"{q:.4g}") for q in values.quantile([0.25, 0.5, 0.75])}))


def _grouped(
    values: pd.Series, name: str, rule: Protected, cuts: tuple[float, ...]
) -> tuple[np.ndarray, list[str], int | None]:
    """Each row's group, the groups' labels with missing last, and the stated reference."""
    where, numeric = f"fairness.protected.{name}", values.dtype.kind == "f"
    if rule.cuts and not numeric:
        raise InputError(f"{where} has cuts, and is not a number. Remove them, or set its type.")
    axis = None
    if cuts:
        axis = Axis(column=name, type="number", cuts=cuts)
        codes, labels = axis.assign(values), axis.labels()[:-1]
    else:
        codes, distinct = pd.factorize(values, sort=True)
        labels = [*map(exact if numeric else str, distinct), MISSING]
        codes = np.where(codes < 0, len(distinct), codes)
    if rule.reference is None:
        return codes, labels, None
    keys = [category_key(label) for label in labels]
    if category_key(rule.reference) in keys:
        return codes, labels, keys.index(category_key(rule.reference))
    if axis and not np.isnan(number := pd.to_numeric(rule.reference, errors="coerce")):
        return codes, labels, axis.assign_one(float(number))
    raise InputError(f"{where}.reference is {rule.reference!r}, which no row has. Correct it.")


def _disparity(
    name: str,
    codes: np.ndarray,
    labels: list[str],
    reference: int | None,
    applicants: _Applicants,
    fewest: int,
) -> Disparity:
    sizes = np.bincount(codes[codes >= 0], minlength=len(labels))
    if reference is not None and sizes[reference] < fewest:
        raise InputError(
            f"fairness.protected.{name}.reference has fewer than {fewest} rows. Choose another."
        )
    members = {labels[i]: np.flatnonzero(codes == i) for i in np.flatnonzero(sizes >= fewest)}
    named = [label for label in members if label != MISSING]
    small = np.flatnonzero((codes >= 0) & (sizes < fewest)[codes])
    if len(small) >= fewest:
        members[POOLED] = small
    if not named or len(members) < 2:
        return Disparity(column=name, reference=None, groups=(), rows_not_shown=sizes.sum())
    base = (
        max(named, key=lambda label: _approval(applicants, members[label])[0])
        if reference is None
        else labels[reference]
    )
    groups = [_group(label, rows, members[base], applicants) for label, rows in members.items()]
    hidden = sizes.sum() - sum(map(len, members.values()))
    proxies = _proxies([*members.values()], applicants)
    return Disparity(
        column=name, reference=base, groups=groups, rows_not_shown=hidden, proxies=proxies
    )


def _proxies(members: list[np.ndarray], applicants: _Applicants) -> dict[str, float]:
    rows = np.concatenate(members)
    group = np.repeat(np.arange(len(members)), [*map(len, members)])
    weight, found = applicants.weight[rows] / applicants.weight[rows].sum(), {}
    for name, points in applicants.points.items():
        level, distinct = pd.factorize(points[rows])
        shape = np.array([len(distinct), len(members)])
        table = np.bincount(level * shape[1] + group, weight, shape.prod()).reshape(shape)
        expected = np.outer(table.sum(1), table.sum(0))
        # Less what chance alone would give a table of this size.
        excess = ((table - expected) ** 2 / expected).sum() - (shape - 1).prod() * weight @ weight
        found[name] = float(np.sqrt(max(excess, 0) / max(shape.min() - 1, 1)))
    strongest = sorted(found, key=found.__getitem__, reverse=True)[:_PROXIES]
    return {name: found[name] for name in strongest if found[name] >= _WEAKEST_PROXY}


def _approval(applicants: _Applicants, rows: np.ndarray) -> tuple[float, float]:
    """The approval rate, and the variance of its logarithm (Katz, on Kish's effective size)."""
    weight = applicants.weight[rows]
    rate = float(np.average(applicants.approved[rows], weights=weight))
    return rate, (1 - rate) / rate * (weight @ weight) / weight.sum() ** 2 if rate else np.inf


def _group(label: str, rows: np.ndarray, base: np.ndarray, applicants: _Applicants) -> Group:
    (rate, variance), (base_rate, base_variance) = (_approval(applicants, r) for r in (rows, base))
    ratio, interval = rate / base_rate if base_rate else None, None
    if ratio and rows is not base:
        interval = ratio * np.exp(np.array([-_Z, _Z]) * np.sqrt(variance + base_variance))
    own, theirs = applicants.weight[rows], applicants.weight[base]
    return Group(
        label=label,
        rows=len(rows),
        approval_rate=rate,
        ratio=ratio,
        ratio_interval=None if interval is None else interval.tolist(),
        points_gap={
            name: points[rows] @ own / own.sum() - points[base] @ theirs / theirs.sum()
            for name, points in applicants.points.items()
        },
        calibration=_calibration(applicants, rows[applicants.held_out[rows]]),
    )


def _calibration(applicants: _Applicants, rows: np.ndarray) -> Calibration | None:
    if np.count_nonzero(applicants.scored.weight[rows]) < _FEWEST_HELD_OUT:
        return None
    weight = applicants.scored.weight[rows]
    loans, bads = weight.sum(), weight @ applicants.scored.bad[rows]
    mean = weight @ applicants.pd[rows] / loans
    whole = applicants.scored
    seen = Scored(whole.score[rows], whole.bad[rows], weight, np.asarray(whole.unit)[rows]).evidence
    return Calibration(
        loans=loans,
        bad_rate=bads / loans,
        mean_pd=mean,
        p=jeffreys(mean, seen, seen * bads / loans),
    )


def protected_inputs(card: Card, spec: Spec) -> dict[str, tuple[str, str]]:
    """For each name that looks protected: its attribute, and the card's column that reads it."""
    allowed = set(map(header_key, spec.fairness.allowed))
    made = spec.data.history.made if spec.data.history else {}
    found: dict[str, tuple[str, str]] = {}
    for axis in (axis for each in card.characteristics for axis in each.axes):
        raw = (
            made[n][0] if n in made else n for n in sorted(sources(axis.column, card.preparation))
        )
        suspects = {name: protected_attribute(name) for name in (*raw, axis.column)}
        suspects[axis.column] = suspects[axis.column] or _by_categories(axis)
        if header_key(axis.column) not in allowed:
            for name, kind in suspects.items():
                if kind and header_key(name) not in allowed:
                    found.setdefault(name, (kind, axis.column))
    return found


def _by_categories(axis: Axis) -> str | None:
    """The protected attribute that a column's categories suggest, whatever it is called."""
    keys = {category_key(name) for group in axis.groups for name in group}
    if {"male", "female"} <= keys or ({"m", "f"} <= keys and len(keys) <= 3):  # and U or X
        return "sex"
    return "marital status" if "married" in keys else None
