"""Following the store's champion. A store that fails never takes the last good card away."""

import logging
import threading
from collections.abc import Iterable
from contextlib import suppress

from scorecard.card.card import Card, scorer
from scorecard.errors import ScorecardError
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
