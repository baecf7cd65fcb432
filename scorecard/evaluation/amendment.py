"""An edit of the spec that moves no score: of the reasons' wording, the grades or the cut-off."""

from dataclasses import dataclass
from typing import Literal, Self

from scorecard.card.card import Card, revise
from scorecard.card.settings import ReasonSettings
from scorecard.fitting.points import grades
from scorecard.spec.differences import differing, setting_name, settings_of
from scorecard.spec.lending import CutoffSettings
from scorecard.spec.spec import Spec

Part = Literal["cutoff", "grades", "wording"]
_NAMES = {"cutoff": "the cut-off", "grades": "the grades", "wording": "the wording of reasons"}
_KEYS = {"cutoff": ("cutoff",), "grades": ("scale", "grades"), "wording": ("reasons",)}


@dataclass(frozen=True)
class Amendment:
    card: Card
    """The champion, as amended. A new cut-off is set when it is evaluated."""
    parts: tuple[Part, ...]
    """What changes, the most consequential first."""
    others: tuple[str, ...]
    """The other settings that have changed, such as gates. They leave this card as it is."""

    @classmethod
    def of(
        cls, champion: Card, then: Spec, now: Spec, suites: tuple[bytes, bytes] = (b"", b"")
    ) -> Self | None:
        """What the edits from one spec to the other do to the card. None if they do nothing."""
        card, parts = champion, list[Part]()
        if _rule(then.cutoff) != _rule(now.cutoff):
            card = revise(card, cutoff=None, cutoff_points=None)
            parts.append("cutoff")
        if then.scale.grades != now.scale.grades:
            card = revise(card, grades=grades(now.scale.grades, card.scale))
        if card.grades != champion.grades:
            parts.append("grades")
        if then.reasons != now.reasons:
            card = revise(card, reasons=now.reasons.over(_own(card.reasons, then.reasons)))
        if card.reasons != champion.reasons:
            parts.append("wording")
        if not parts:
            return None
        own = [_KEYS[part] for part in parts]
        keys = differing(settings_of(then, suites[0]), settings_of(now, suites[1]))
        others = (setting_name(k) for k in keys if all(k[: len(each)] != each for each in own))
        return cls(card, tuple(parts), tuple(dict.fromkeys(others)))

    @property
    def keeps_decisions(self) -> bool:
        return "cutoff" not in self.parts

    def __str__(self) -> str:
        *first, last = (_NAMES[part] for part in self.parts)
        return f"{', '.join(first)} and {last}" if first else last


def _rule(settings: CutoffSettings) -> tuple[object, ...]:
    """All that decides where the cut-off falls."""
    if settings.chosen == "profit":
        return "profit", settings.exposure, settings.margin, settings.loss
    return settings.chosen, settings.chosen and settings.targets.get(settings.chosen)


def _own(carried: ReasonSettings, given: ReasonSettings) -> ReasonSettings:
    """The part of a card's reasons that its spec did not give. Only an import has any."""
    own = carried.model_dump(exclude=set(given.model_dump(exclude_defaults=True)))
    texts = {name: each for name, each in carried.texts.items() if name not in given.texts}
    return ReasonSettings(**own | {"texts": texts})
