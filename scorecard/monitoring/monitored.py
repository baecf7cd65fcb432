"""The monitored card: its baseline, and which rows count for drift and for decay."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import logit

from scorecard.card.assignment import assign_typed
from scorecard.card.card import Card
from scorecard.data.loans.emergence import Emergence, Maturity, latest_day
from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.labelled import weights_of
from scorecard.data.loans.load import Loans
from scorecard.data.loans.months import month_of, months_of
from scorecard.data.loans.outcome import label, read_approvals
from scorecard.data.loans.settings import DataSettings
from scorecard.data.tables.decision_log import DAY
from scorecard.data.values.inputs import Column, require_headers
from scorecard.errors import AbsentColumnError, InputError
from scorecard.evaluation.analysis.fairness import Disparity
from scorecard.evaluation.analysis.rare import Common
from scorecard.evaluation.calibration import Scatter
from scorecard.evaluation.champion import Fitted
from scorecard.evaluation.measures import Sampling, ScoreTally
from scorecard.evaluation.population import DriftBaseline, Population, approval_rate, segment_rows
from scorecard.monitoring.logged import ShadowCounts, count_shadows, logged_by, name_of, scorable
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.protected_groups import count_groups
from scorecard.monitoring.unused_outcomes import UnusedOutcomes
from scorecard.spec.lending import FairnessSettings
from scorecard.spec.operations import MonitoringSettings
from scorecard.store.champion import common_of, load_metrics, stored_spec, what_was_fitted
from scorecard.store.names import AUTOMATIC
from scorecard.store.records import Version
from scorecard.store.registry import Registry
from scorecard.store.workspace import Workspace


@dataclass(frozen=True)
class Baseline:
    applicants: DriftBaseline
    accepted: DriftBaseline | None
    fitted: Fitted
    trained_through: date | None
    """Loans up to this day set the baseline, so they say nothing of decay."""
    known_through: date | None
    """Where outcomes are dated, the last day that its level rests on."""
    level_from: int
    """The first vintage that is expected at that level."""
    last_month: int | None
    """The last month of the baseline for drift."""
    emergence: Emergence | None
    scatter: Scatter
    level_error: float
    sampling: Sampling
    raised: float | None
    """Its PD over the last champion's, if auto-approval raised it after a clear step."""
    common: Common
    settled_age: int | None = None
    """The months on book of its youngest loans, unless they seemed to have bads still to come."""

    @classmethod
    def of(cls, registry: Registry, version: Version, card: Card) -> Self:
        # A new cut-off counts the applicants afresh, but learns nothing of their outcomes.
        counted = _before(registry, version, "wording", "grades")
        version = _before(registry, counted, "wording", "grades", "cutoff")
        drift = load_metrics(registry, counted)
        recent = drift.learning
        metrics, spec = load_metrics(registry, version), stored_spec(registry, version)
        learning, level = metrics.learning, metrics.learning and metrics.learning.level
        log = registry.decisions()
        unseen = bool(log) and (log[-1].by, log[-1].subject.version) == (AUTOMATIC, version.name)
        learnt_to = month_of(version.trained_through) if version.trained_through else None
        return cls(
            DriftBaseline(
                name=recent.baseline if recent else "the training rows",
                cells={each.name: each.reference for each in card.characteristics},
                scores=card.reference_scores,
                segments=drift.segments,
                unit=recent.baseline_unit if recent else 1,
            ),
            recent.accepted if recent else None,
            what_was_fitted(version, card, metrics, spec),
            version.trained_through,
            learning.known_through if learning else None,
            level.first_month if level else 0,
            recent.baseline_through if recent else learnt_to,
            learning.emergence if learning else None,
            level.scatter if level else Scatter(),
            level.error if level else 0,
            Sampling(
                level.bad_rate if level else metrics.train.bad_rate, spec.model.portfolio_bad_rate
            ),
            learning.level_ratio
            if unseen and learning and learning.level.basis == "recent"
            else None,
            common_of(registry, counted, card),
            month_of(version.as_of) - learnt_to
            if learnt_to and level and not level.looks_immature
            else None,
        )


def _before(registry: Registry, version: Version, *changes: str) -> Version:
    """The latest in the version's line of champions that made some other change."""
    while version.change in changes and version.compared_with:
        version = registry.version(version.compared_with)
    return version


@dataclass(frozen=True)
class MonitoredCard:
    card: Card
    data: DataSettings
    settings: MonitoringSettings
    as_of: date
    rows_are_loans: bool
    baseline: Baseline | None = None
    """None for a card that is still being made."""
    months: tuple[int, int] | None = None
    """The first and last that count for drift. Without them, or a date, every row does."""
    accepted_only: bool = False
    """Count for drift only the rows at or above the cut-off."""
    over_sampled: bool = False
    """Whether the source is sampled as the training loans were."""
    fairness: FairnessSettings = field(default_factory=FairnessSettings)
    disparities: tuple[Disparity, ...] = ()
    """How the card treated protected groups at development."""
    recent_log: bool = False
    """Count for drift only the latest days of a decision log."""
    approval_target: float | None = None
    derived_from: frozenset[str] = frozenset()
    whole_extract: bool = False
    """Also count the whole source by vintage, to look for data problems."""

    @classmethod
    def of(cls, workspace: Workspace, as_of: date) -> "MonitoredCard":
        registry, spec = workspace.registry, workspace.spec
        card = registry.card(version := registry.version())
        baseline = Baseline.of(registry, version, card)
        found = cls(card, spec.data, spec.monitoring, as_of, spec.rows_are_loans, baseline)
        disparities = load_metrics(registry, version).fairness
        target = spec.cutoff.approval_rate if spec.cutoff.chosen == "approval_rate" else None
        return replace(
            found,
            fairness=spec.fairness,
            disparities=disparities,
            approval_target=target,
            derived_from=spec.derived_from,
        )

    @property
    def protected(self) -> tuple[Disparity, ...]:
        """The groups to watch. Only a source with declines shows an approval rate."""
        return () if self.card.cutoff is None or self.accepted_only else self.disparities

    def reading(self, source: str | None) -> DataSettings:
        """How to read `source`: the card's types overrule the spec's."""
        data = self.data.read_from(source)
        carded = {e.name: Column(**e.model_dump(exclude={"name"})) for e in self.card.inputs}
        if final := self.settings.overrides:
            labels = (*final.approved, *final.declined, *final.undecided)
            carded.setdefault(final.column, Column(type="category", keep=labels))
        return data.model_copy(update={"columns": data.columns | carded})

    def maturity(self, through: date) -> tuple[Maturity | None, int | None]:
        """How bads emerge, if the card learnt that, and the window, if outcomes are dated."""
        window = self.data.window_months if self.data.went_bad else None
        emergence = self.baseline.emergence if self.baseline else None
        if emergence and len(emergence.shares) - 1 == window:
            return Maturity(emergence, through), window
        return None, window

    @property
    def last_complete(self) -> int | None:
        """Where defaults are not dated, the last vintage whose bads should all have shown."""
        age = self.data.window_months or (self.baseline.settled_age if self.baseline else None)
        return None if age is None else month_of(self.as_of) - age

    def latest_month(self, loans: Loans) -> int | None:
        """The last month, up to the as-of date, in which there are loans."""
        if DAY in loans.frame and not self.data.date:
            return self._dated_by_log().latest_month(loans)
        if self.data.date not in loans.frame:
            return None
        day = latest_day(loans.frame[[self.data.date]], self.data, self.as_of)
        return month_of(day) if day else None

    def in_month(self, month: int | None) -> "MonitoredCard":
        return replace(self, months=None if month is None else (month, month), recent_log=False)

    def suited_to(self, seen: Observation, is_the_book: bool) -> "MonitoredCard":
        """How to count a source so that like is compared with like, once it has been seen.

        A file of loans may be over-sampled, and holds few of the applicants that the card declines.
        """
        baseline, (goods, bads) = self.baseline, seen.labelled
        if baseline is None or not seen.population.scores.any():
            return self
        sampling, over_sampled = baseline.sampling, False
        if sampling.portfolio and goods:
            rates = np.array([sampling.sampled, sampling.portfolio])
            distances = abs(logit(rates) - np.log((bads + 0.5) / goods))
            over_sampled = is_the_book or bool(sampling.shift > 0 and distances.argmin() == 0)
        then, now = (
            approval_rate(self.card, each.scores) for each in (baseline.applicants, seen.population)
        )
        declined = (1 - (then or 0)) / (2 if seen.booked else 10)
        chosen = baseline.accepted is not None and 1 - (now or 0) < declined
        suited = replace(self, over_sampled=over_sampled, accepted_only=chosen)
        if self.months or not (baseline.last_month and seen.first_month and seen.month):
            return suited
        # In a whole book, the baseline's own rows would outweigh the new ones.
        is_whole = seen.first_month <= baseline.last_month < seen.month
        return suited.in_month(seen.month) if is_whole else suited

    def observe(self, loans: Loans) -> Observation:
        if DAY in loans.frame and not self.data.date:
            return self._dated_by_log().observe(loans)
        card, frame, segments = self.card, loans.frame, list(self.settings.segments)
        try:
            require_headers(
                [*(each.name for each in card.inputs), *segments], frame, name_of(loans)
            )
        except InputError as error:
            raise AbsentColumnError(str(error)) from None
        read = {each.name for each in card.inputs} & loans.unreadable.keys()
        unreadable = {name: frame.index.isin(loans.unreadable[name].index) for name in read}
        assigned, members = assign_typed(card, frame, unreadable), segment_rows(frame[segments])
        bad, notes = self.outcomes(frame)
        weight, unit = self.weights(frame, bad, notes)
        dated = self.data.date in frame
        vintage = months_of(frame[self.data.date]) if dated else np.zeros(len(frame), np.int64)

        known = vintage[vintage > np.iinfo(np.int64).min]  # which a blank date becomes
        current = np.ones(len(frame), bool)
        if dated:
            current = ~(frame[self.data.date] > np.datetime64(self.as_of)).to_numpy()
        if self.months and dated:
            current &= (vintage >= self.months[0]) & (vintage <= self.months[1])
        shadows, whole = ShadowCounts(), loans
        if DAY in frame:
            logged, span = logged_by(frame, self.as_of, self.recent_log)
            known = known[:0] if span else known  # so that it is not cut to a month as well
            shadows = count_shadows(frame[current & logged])
            current, left_out = scorable(frame, card, current & logged)
            notes += span + left_out
            # A field that another version did not ask for is no blank.
            whole = replace(loans, frame=frame[scorable(frame, card, logged)[0]])
        if self.accepted_only:
            current &= assigned.scores >= card.cutoff

        usable = ~np.isnan(bad) & ~assigned.refused
        fresh, still_open = usable.copy(), np.zeros(len(frame), bool)
        learnt = self.baseline.trained_through if self.baseline else None
        if dated:
            fresh &= (frame[self.data.date] > np.datetime64(learnt or date.min)).to_numpy()
        age = np.zeros(len(frame), np.int64)
        if self.data.went_bad in frame:
            age = np.where(bad == 1, months_of(frame[self.data.went_bad]) - vintage, 0)
            if self.baseline and (day := self.baseline.known_through):
                first = max(
                    month_of(day) - (self.data.window_months or 0), self.baseline.level_from
                )
                counted = (frame[self.data.went_bad] <= np.datetime64(day)).to_numpy() & (bad == 1)
                still_open = usable & ~fresh & ~counted & (vintage >= first)

        def tally(rows: np.ndarray) -> ScoreTally:
            keys = {"score": assigned.scores[rows], "vintage": vintage[rows], "age": age[rows]}
            return ScoreTally.of(bad[rows].astype(np.int8), weight[rows], unit[rows], **keys)

        return Observation(
            rows=int(current.sum()),
            population=Population.of(card, assigned, weight * current, unit, members),
            unreadable=+Counter(
                {n: int(rows[current].sum()) for n, rows in assigned.unreadable.items()}
            ),
            month=self.latest_month(loans),
            first_month=int(known.min()) if dated and len(known) else None,
            outcomes=tally(fresh),
            open_outcomes=tally(still_open),
            segment_outcomes={key: tally(rows[fresh[rows]]) for key, rows in members.items()},
            through=latest_day(frame, self.data, self.as_of),
            labelled=np.array([weight @ (bad == outcome) for outcome in (0, 1)]),
            booked=self.data.target in frame
            and bool(frame[self.data.target].notna().any() or self.data.went_bad in frame),
            notes=(*loans.notes, *notes),
            fingerprint=int(loans.fingerprint[:16] or "0", 16),
            groups=count_groups(
                frame,
                self.protected,
                assigned.scores >= (card.cutoff or 0),
                weight * current * ~assigned.refused,
                unit,
            ),
            shadows=shadows,
            unused=UnusedOutcomes.of(loans, self.data, self.as_of, learnt),
            extract=ExtractCounts.of(whole, self.data, self.as_of, self.derived_from)
            if self.whole_extract
            else None,
        )

    def _dated_by_log(self) -> "MonitoredCard":
        return replace(self, data=self.data.model_copy(update={"date": DAY}))

    def approved(self, frame: pd.DataFrame) -> np.ndarray:
        """The lender's final decisions as 1 or 0, and NaN where there is none."""
        if not (final := self.settings.overrides) or final.column not in frame:
            return np.full(len(frame), np.nan)
        return read_approvals(frame[final.column], final.approved, final.declined, final.undecided)

    def outcomes(self, frame: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
        """1 or 0 where an outcome is known, NaN elsewhere, and what could not be used."""
        data, unknown = self.data, np.full(len(frame), np.nan)
        if data.target not in frame or (frame[data.target].isna().all() and not data.default_date):
            return unknown, []
        if data.date not in frame and not data.window_months:
            data = data.model_copy(update={"date": None})
        try:
            outcome = label(frame, data, self.as_of)
        except InputError as error:  # young loans may show no bad status yet; drift still counts
            return unknown, [f"Outcomes were not checked. {error.public}"]
        # An application that was declined never became a loan, whatever its row says.
        return np.where(self.approved(frame) == 0, np.nan, outcome.bad), [
            f"{rows.sum():,} loans were left out, as they fail: {data.went_bad} {rule}."
            for rule, rows in outcome.contradictions.items()
            if rows.any()
        ]

    def weights(
        self, frame: pd.DataFrame, bad: np.ndarray, notes: list[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """How many rows each stands for, and how many of those rest on it alone."""
        column = self.data.weight
        weight = weights_of(frame, column if column in frame else None)
        if (
            faulty := ~(weight > 0)
        ).all():  # as applications are not sampled, they may leave it empty
            weight = np.ones(len(frame))
        elif faulty.any():
            notes.append(
                f"{faulty.sum():,} rows were left out, as {column} is empty or not above 0."
            )
            weight[faulty] = 0
        unit = weight.copy() if self.rows_are_loans else np.ones(len(frame))
        if self.over_sampled and self.baseline:
            notes.append(
                "The loans were taken as over-sampled like those of training, and weighted to "
                "model.portfolio_bad_rate."
            )
            factor = np.where(np.isnan(bad), 1, self.baseline.sampling.factors[(bad == 1) * 1])
            weight, unit = weight * factor, unit * factor
        return weight, unit
