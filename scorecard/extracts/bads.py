"""An extract's bads by month, and the run of months that does not fit the others."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import xlogy

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.extracts.summary import ExtractSummary

TOO_FEW, _TOO_MANY = 0.3, 4  # times the usual. A recession, or its end, stays within these.
FEWEST_EXPECTED = 12
_DEVIANCE = 30  # about 5.5 standard errors, as every run of months is tried
_QUARTER = 3  # some lenders date their defaults only once in so many months
_FEWEST_IN_A_JUMP = 25


class Run(NamedTuple):
    months: np.ndarray
    seen: int
    expected: float


@dataclass(frozen=True)
class Bads:
    """Bads by month, beside those expected if every month were alike."""

    months: np.ndarray
    seen: np.ndarray
    expected: np.ndarray

    @classmethod
    def of(cls, book: ExtractCounts | ExtractSummary, last: int, by_vintage: bool = False) -> Self:
        """By vintage or else by calendar month, of what happened up to the month `last`."""
        vintages, loans, defaults = map(np.array, (book.vintages, book.loans, book.defaults))
        calendar = vintages[:, None] + np.arange(defaults.shape[1])
        reached = calendar <= last
        exposed, defaults = loans[:, None] * reached, defaults * reached
        expected = exposed * defaults.sum(0) / exposed.sum(0).clip(1)
        seen, expected = defaults[reached], expected[reached]
        months, at = np.unique(calendar[reached], return_inverse=True)
        if by_vintage and defaults.shape[1] > 1:
            # A month that is not yet fully reported is no fault of the youngest vintages.
            expected *= (np.bincount(at, seen) / np.bincount(at, expected).clip(1e-9))[at]
            months, at = np.unique(vintages[reached.nonzero()[0]], return_inverse=True)
        return cls(months, np.bincount(at, seen), np.bincount(at, expected))

    def odd_run(self, ageing: bool = False) -> Run | None:
        """The run of months that departs most clearly from the others, with the bads that it has
        and those that it should have. Where later months have fewer for `ageing`, it must be more
        abrupt."""
        size = len(self.months)
        start, end = np.triu_indices(size + 1, 1)
        sums = np.pad(np.cumsum([self.seen, self.expected], axis=1), ((0, 0), (1, 0)))
        run = sums[:, end] - sums[:, start]
        head = sums[:, np.minimum(start + 2, end)] - sums[:, start]
        rest, edge = sums[:, -1:] - run, np.minimum(end + 3, size)
        near = np.where(
            start > 0, sums[:, start] - sums[:, (start - 3).clip(0)], sums[:, edge] - sums[:, end]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            own, first, usual, beside = (seen / due for seen, due in (run, head, rest, near))
            whole = sums[0, -1] / sums[1, -1]
            deviance = 2 * (xlogy(run[0], own / whole) + xlogy(rest[0], usual / whole))
        few, normal = (TOO_FEW / 2, 0.75) if ageing else (TOO_FEW, 0.5)
        low = (np.fmax(own, first) < few * np.minimum(usual, beside)) & (beside > normal * usual)
        high = (np.fmin(own, first) > _TOO_MANY * np.maximum(usual, beside)) & (start > 0)
        if ageing:  # with few bads a month, a slope can pass for a step
            low &= np.minimum(head[1], near[1]) * usual >= FEWEST_EXPECTED
        # Where all that follows a date differs from all before it, the later part has changed.
        smaller = run[1] < rest[1]
        low &= (start > 0) | smaller
        high &= (smaller | (end == size)) & (np.minimum(run[0], rest[0]) >= _FEWEST_IN_A_JUMP)
        odd = (low | high) & (deviance > _DEVIANCE)
        if not odd.any():
            return None
        at = np.where(odd, deviance, 0).argmax()
        return Run(self.months[start[at] : end[at]], int(run[0, at]), run[1, at] * usual[at])

    def is_ordinary(self, run: Run, lag: int) -> bool:
        """Whether late reports, or defaults that are dated in batches, explain a calendar run."""
        if run.seen > run.expected:
            return self.in_batches and len(run.months) == 1
        return len(run.months) < (lag + 2 if run.months[-1] == self.months[-1] else _QUARTER)

    @property
    def in_batches(self) -> bool:
        """Whether months with and without defaults take turns, as where quarters date them."""
        empty = self.seen[self.expected >= 5] == 0
        return bool(np.count_nonzero(np.diff(empty)) > len(empty) / 3)

    @property
    def lag(self) -> int:
        """How many of the latest months have next to no bads yet."""
        return int((self.seen >= TOO_FEW * self.expected)[::-1].argmax()) if self.seen.any() else 0
