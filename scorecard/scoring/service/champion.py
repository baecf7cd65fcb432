"""The cards that the service follows in the store: the champion, and a challenger in shadow.

A store that fails never takes the last good card away. The shadow scores logged requests after
they were answered, so it affects no answer.
"""

import logging
import threading
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import pandas as pd
import pyarrow as pa

from scorecard.card.card import Card, scorer
from scorecard.data.tables.decision_log import SHADOW, column_for, unsent
from scorecard.data.values.inputs import match_headers
from scorecard.errors import InputError, ScorecardError
from scorecard.store.records import Published
from scorecard.store.registry import Registry

log = logging.getLogger(__name__)


class Champion:
    """The card being served. A request reads `card` once, so no answer mixes two versions."""

    def __init__(self, registry: Registry, columns: Iterable[str] = ()) -> None:
        self.registry = registry
        self.card: Card | None = None
        self.fields = frozenset(columns)
        """The fields that a request may carry: the spec's columns, and every version's inputs.
        A caller can so keep sending the same fields across a promotion or a rollback."""
        self.fault: str | None = None
        """Why the last look at the store failed, if it did."""
        self._published: Published | None = None
        self._read: set[str] = set()

    def refresh(self) -> None:
        try:
            self._learn_fields()
            self._follow_pointer()
        except Exception as error:  # whatever the store throws, the answer is the same
            if str(error) != self.fault:
                kept = f"Still serving {self.card.version}" if self.card else "Not ready"
                log.warning("%s: %s", kept, error)
            self.fault = str(error)
        else:
            if self.fault and self.card:
                log.info("The store is working again.")
            self.fault = None

    def follow(self, seconds: float, stop: threading.Event) -> None:
        while not stop.wait(seconds):
            self.refresh()

    def _follow_pointer(self) -> None:
        pointer, _ = self.registry.pointer()
        if pointer is None or pointer.champion is None:
            raise ScorecardError(f"No card is published in {self.registry.store.location('')}.")
        if pointer.champion != self._published:
            card = self.registry.card(self.registry.published(pointer.champion))
            scorer(card)  # built here, not by the first request
            self.fields |= {each.name for each in card.inputs}
            self.card, self._published = card, pointer.champion
            log.info("Serving %s.", card.version)

    def _learn_fields(self) -> None:
        """Add new versions' inputs to `fields`. Faults are ignored, so the champion loads."""
        with suppress(ScorecardError, OSError):
            for name in set(self.registry.names()) - self._read:
                with suppress(ScorecardError):
                    card = self.registry.card(self.registry.version(name))
                    self.fields |= {each.name for each in card.inputs}
                    self._read.add(name)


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
