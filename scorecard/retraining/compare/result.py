"""The stored result of a comparison. It holds aggregates only."""

from datetime import date
from typing import Literal

from scorecard.schema import Schema, digest
from scorecard.store.interface import Store
from scorecard.store.records import seal


class Scenario(Schema):
    max_pd: float
    loss: float | str

    @property
    def title(self) -> str:
        loss = self.loss if isinstance(self.loss, str) else f"{100 * self.loss:g}%"
        return f"PD to {100 * self.max_pd:g}%, loss {loss}"


class ModelResult(Schema):
    """One model on the holdout."""

    model: str
    coding: str
    columns: str
    rows: int
    """The number of rows that it was fitted on."""
    parameters: dict[str, int | float | str]
    """The hyperparameters that the search chose."""
    converged: bool
    auc: float
    gain: float
    """Its AUC less the card's."""
    gain_error: float
    """The paired standard error (DeLong)."""
    brier: float
    profits: tuple[float, ...]
    """Its profit over the whole holdout, in each scenario."""


class Comparison(Schema):
    format_version: Literal[1] = 1
    as_of: date
    files: tuple[str, ...]
    data_fingerprint: str
    split: str
    train_rows: int
    holdout_rows: int
    sampled: bool
    """Whether those rows are a weighted sample, as on Dask."""
    search_rows: int
    folds: int
    significant: tuple[str, ...]
    exposure: float | str
    margin: float | str
    scenarios: tuple[Scenario, ...]
    card: ModelResult
    rivals: tuple[ModelResult, ...]
    """The benchmark models, highest AUC first."""

    @property
    def verdict(self) -> str:
        """The card's AUC against the best benchmark model's, in a sentence."""
        best = self.rivals[0]
        other = f"the best benchmark model ({best.model}; {best.coding}, {best.columns})"
        noise = "beyond" if abs(best.gain) > 1.96 * best.gain_error else "within"
        gap = f"costs {best.gain:.4f}" if best.gain > 0 else f"gains {abs(best.gain):.4f}"
        return f"The card {gap} of AUC against {other}, which is {noise} noise."


def save_comparison(store: Store, comparison: Comparison, page: str) -> str:
    """Store the result after its page, and say where the page is."""
    sealed = seal(comparison)
    folder = f"comparisons/{comparison.as_of}-{digest(sealed)[:8]}"
    store.put(f"{folder}/report.html", page.encode())
    store.put(f"{folder}/result.json", sealed)
    return store.location(f"{folder}/report.html")
