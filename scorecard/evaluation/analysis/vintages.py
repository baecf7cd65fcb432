"""Each characteristic's bins, counted on the holdout and in each vintage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card
from scorecard.data.loans.months import month_name, months_of
from scorecard.fitting.binning.woe import iv_parts, psi, total_by, woe
from scorecard.samples.split import DevelopmentSample

_MOST_VINTAGES = 12


@dataclass(frozen=True)
class BinCounts:
    """Goods, then bads, in each bin."""

    counts: np.ndarray

    @property
    def loans(self) -> np.ndarray:
        return self.counts.sum(0)

    @property
    def woe(self) -> np.ndarray:
        """Each bin's WOE. All are NaN if there are no goods or no bads."""
        totals = self.counts.sum(1)
        return woe(self.counts, totals) if totals.all() else np.full(len(self.loans), np.nan)

    @property
    def iv_parts(self) -> np.ndarray:
        totals = self.counts.sum(1)
        return iv_parts(self.counts, totals) if totals.all() else self.woe

    def psi(self, reference: "BinCounts") -> float | None:
        return psi(reference.loans, self.loans) if self.loans.any() else None


@dataclass(frozen=True)
class Stability:
    train: BinCounts
    """The card's own counts, which take in the holdout."""
    holdout: BinCounts
    vintages: dict[str, BinCounts]
    """Of training and holdout rows together. Empty without a date."""


def stability(card: Card, sample: DevelopmentSample, date: str | None) -> dict[str, Stability]:
    both = sample.train, sample.holdout
    names, vintage = _vintages([rows.frame[date] for rows in both]) if date else ([], None)
    tables: dict[str, list[np.ndarray]] = {each.name: [] for each in card.characteristics}
    periods = max(len(names), 1)
    for side, rows in enumerate(both):
        if side == 0 and not names:  # the card has these counts already
            continue
        cells = assign_bins(card, rows.frame).cells
        slot = rows.bad + (2 * vintage[side] if vintage else np.zeros(len(rows), np.intp))
        for each in card.characteristics:
            size = len(each.bin_of_cell)
            counts = np.bincount(slot * size + cells[each.name], rows.weight, 2 * periods * size)
            by_bin = total_by(each.bin_grid.ravel(), counts.reshape(-1, size), len(each.bins))
            tables[each.name].append(by_bin.reshape(periods, 2, -1))
    return {
        each.name: Stability(
            BinCounts(np.array([(row.goods, row.bads) for row in each.bins]).T),
            BinCounts(tables[each.name][-1].sum(0)),
            dict(zip(names, map(BinCounts, np.sum(tables[each.name], axis=0)), strict=False)),
        )
        for each in card.characteristics
    }


def _vintages(dates: list[pd.Series]) -> tuple[list[str], list[np.ndarray]]:
    """The names of at most a dozen months, quarters, years or longer spans, and each row's."""
    months = [months_of(each) for each in dates]
    present = np.unique(np.concatenate([pd.unique(each) for each in months]))
    spans = (1, 3, 12, 24, 60, 120, 12_000)
    span = next(s for s in spans if len(np.unique(present // s)) <= _MOST_VINTAGES)
    periods = np.unique(present // span)
    names = [_name(period * span, span) for period in periods]
    return names, [periods.searchsorted(each // span) for each in months]


def _name(month: int, span: int) -> str:
    year = 1970 + month // 12
    names = {1: month_name(month), 3: f"{year} Q{month % 12 // 3 + 1}", 12: str(year)}
    return names.get(span, f"{year}–{year + span // 12 - 1}")
