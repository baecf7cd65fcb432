"""Which card a monitoring run watches, and which rows count for drift and for decay."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from scorecard.card.placement import place_typed
from scorecard.challenger.metrics import load_metrics
from scorecard.errors import InputError
from scorecard.loans.load import Loans
from scorecard.loans.months import months_of
from scorecard.loans.outcome import label
from scorecard.loans.settings import DataSettings
from scorecard.monitoring.assess import Baseline
from scorecard.monitoring.observation import Observation, observe
from scorecard.registry.records import Version
from scorecard.spec.monitoring import MonitoringSettings
from scorecard.values.inputs import Column, require_headers
from scorecard.workspace import Workspace


@dataclass(frozen=True)
class MonitoredCard:
    data: DataSettings
    settings: MonitoringSettings
    as_of: date
    version: Version
    baseline: Baseline

    @classmethod
    def of(cls, workspace: Workspace, as_of: date) -> "MonitoredCard":
        registry = workspace.registry
        version = registry.version()
        metrics = load_metrics(registry, version)
        baseline = Baseline(registry.card(version), metrics.holdout.auc, metrics.segments)
        return cls(workspace.spec.data, workspace.spec.monitoring, as_of, version, baseline)

    def reading(self, source: str | None) -> DataSettings:
        """How to read `source`: the card's types overrule the spec's."""
        data = self.data.read_from(source)
        inputs = self.baseline.card.inputs
        carded = {each.name: Column(**each.model_dump(exclude={"name"})) for each in inputs}
        return data.model_copy(update={"columns": data.columns | carded})

    def latest_month(self, loans: Loans) -> int | None:
        """The last month, up to the as-of date, in which there are loans."""
        if self.data.date not in loans.frame:
            return None
        dates = loans.frame[self.data.date]
        past = dates[dates <= np.datetime64(self.as_of)]
        return int(months_of(past).max()) if len(past) else None

    def observe(self, loans: Loans, month: int | None = None) -> Observation:
        """Count the loans: for drift, those of `month` if it is given, and else all."""
        card, frame, segments = self.baseline.card, loans.frame, list(self.settings.segments)
        require_headers([*(each.name for each in card.inputs), *segments], frame, loans.files[0])
        read = {each.name for each in card.inputs} & loans.unreadable.keys()
        unreadable = {name: frame.index.isin(loans.unreadable[name].index) for name in read}
        current = np.ones(len(frame), bool)
        if month is not None:
            current = months_of(frame[self.data.date]) == month
        placed = place_typed(card, frame, unreadable)
        try:
            bad, notes = self._outcomes(frame), loans.notes
        except InputError as error:  # young loans may show no bad status yet; drift still counts
            bad, notes = np.full(len(frame), np.nan), [f"Outcomes were not checked. {error}"]
        return replace(observe(card, placed, current, frame[segments], bad), notes=tuple(notes))

    def _outcomes(self, frame: pd.DataFrame) -> np.ndarray:
        """Mature outcomes of loans that the card was not fitted on, and NaN elsewhere."""
        data = self.data
        if data.target not in frame or frame[data.target].isna().all():
            return np.full(len(frame), np.nan)
        bad = label(frame, data, self.as_of).bad
        if data.date and self.version.trained_through:
            fitted_on = frame[data.date] <= np.datetime64(self.version.trained_through)
            return np.where(fitted_on, np.nan, bad)
        return bad
