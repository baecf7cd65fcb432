"""A challenger that scores logged requests after they were answered, so it affects no answer."""

import logging
from collections import Counter

import pandas as pd
import pyarrow as pa

from scorecard.card.card import Card
from scorecard.data.tables.decision_log import SHADOW, column_for, unsent
from scorecard.data.values.inputs import match_headers
from scorecard.errors import InputError, ScorecardError
from scorecard.store.registry import Registry

log = logging.getLogger(__name__)


class Shadow:
    def __init__(self, version: str, card: Card | None) -> None:
        self.version, self.card = version, card
        self.counts = Counter[tuple[str, str]]()
        """Rows by the decision that was given, and the shadow's."""
        self._said: set[str] = set()

    @classmethod
    def of(cls, registry: Registry, version: str) -> "Shadow":
        """That version as a shadow. A wrong name raises; a damaged card only scores nothing."""
        try:
            return cls(version, registry.card(registry.version(version)))
        except InputError:
            raise
        except ScorecardError as error:
            log.warning("The shadow %s will score nothing until a restart: %s", version, error)
            return cls(version, None)

    def fill(self, table: pa.Table) -> pa.Table:
        """The log's rows with the shadow's columns. Where it has no score, its warnings say why."""
        try:
            found = self._scores(table, self.card) if self.card else _nothing(table, "not loaded")
            filled = self._with(table, found)
        except Exception as error:  # whatever it is, the champion's record must be kept
            self._say(f"failed with {type(error).__name__}")
            filled = self._with(table, found := _nothing(table, "failed"))
        given = table["decision"].fill_null("none").to_pylist()
        own = filled["shadow_decision"].to_pandas()
        own = own.fillna(found["score"].isna().map({True: "unscored", False: "none"}))
        self.counts = self.counts + Counter(zip(given, own.tolist(), strict=True))
        return filled

    def _scores(self, table: pa.Table, card: Card) -> pd.DataFrame:
        names = [each.name for each in card.inputs]
        lacking = unsent(table["sent"].to_pandas(), names)
        for warning in lacking.dropna().unique():
            self._say(f"cannot score some requests ({warning})")
        if lacking.notna().all():
            return _nothing(table, lacking)
        headers = match_headers(map(column_for, names), table.column_names, "The requests")
        inputs = table.select([*headers.values()]).rename_columns(names).to_pandas()
        scores = card.score(inputs[lacking.isna()], reasons=False).reindex(lacking.index)
        return scores.assign(warnings=scores["warnings"].fillna(lacking))

    def _with(self, table: pa.Table, found: pd.DataFrame) -> pa.Table:
        found = found.assign(version=self.version)
        for name in SHADOW.keys() & set(found):
            at = table.column_names.index(f"shadow_{name}")
            values = pa.array(found[name], from_pandas=True).cast(SHADOW[name])
            table = table.set_column(at, f"shadow_{name}", values)
        return table

    def _say(self, fault: str) -> None:
        if fault not in self._said and len(self._said) < 20:
            self._said.add(fault)
            log.warning("The shadow %s %s. No answer is affected.", self.version, fault)


def _nothing(table: pa.Table, why: str | pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"score": float("nan"), "warnings": why}, pd.RangeIndex(len(table)))
