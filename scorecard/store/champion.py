"""Reading a stored version of any format: the champion's record, its metrics and its spec."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from scorecard.card.card import Card
from scorecard.data.preparation.steps import sources
from scorecard.data.values.inputs import header_key
from scorecard.evaluation.amendment import Amendment
from scorecard.evaluation.analysis.rare import Common, surely_common
from scorecard.evaluation.champion import Champion, Fitted, HeldOut, barred_inputs
from scorecard.evaluation.measures import Scored, implied_auc
from scorecard.evaluation.metrics import Metrics
from scorecard.schema import check_format, newest_format, parse
from scorecard.spec.spec import Spec
from scorecard.store.records import Version
from scorecard.store.registry import HOLDOUT_MODEL, METRICS, SPEC, SUITE, Registry

_STRATIFIED_MARGIN = 0.7  # format 1 did not store where a stratified split cut the hash
# What would give other points for the same loans. Where they are kept, or tested, does not.
_SHAPES_THE_CARD: dict[str, Any] = {
    "data": {"source", "query", "url_env", "read", "applications", "history"},
    "preparation": None,
    "model": None,
    "retraining": {"min_auc_gain", "min_level_change", "every_card"},
    "scale": {"grades"},
    "fairness": {"allowed", "min_approval_ratio", "min_group"},
    "reject_inference": {"source", "query", "url_env", "read"},
}


def read_champion(registry: Registry, version: Version, spec: Spec, suite: bytes = b"") -> Champion:
    card, metrics, then = (
        registry.card(version),
        load_metrics(registry, version),
        stored_spec(registry, version),
    )
    old, new = _shaping(then), _shaping(spec)
    changed = tuple(section for section in new if old[section] != new[section])
    if _measuring_profit(card, spec) - _measuring_profit(card, then):
        changed += ("cutoff",)
    old_suite = registry.file(version, SUITE) if SUITE in version.checksums else b""
    champion = Champion(
        card,
        registry.card(version, HOLDOUT_MODEL) if HOLDOUT_MODEL in version.checksums else card,
        what_was_fitted(version, card, metrics, then),
        metrics.fit,
        metrics.inference,
        changed=changed,
        as_of=version.as_of,
        trained_through=version.trained_through,
        leaks=tuple(version.leaks),
        rolled_back=_last_move(registry) == "rollback",
        amendment=Amendment.of(card, then, spec, (old_suite, suite)),
    )
    return _as_imported(champion, then, spec) if champion.imported else champion


def _as_imported(champion: Champion, then: Spec, now: Spec) -> Champion:
    """An imported champion. A change of spec counts only if the card now breaks the spec."""
    card = champion.card
    judged = {c.name: c.judged.judgements for c in card.characteristics if c.judged}
    barred = set(barred_inputs(card, now)) - set(barred_inputs(card, then))
    rules = [
        (m.characteristics, m.selection.keep, m.selection.drop) for m in (then.model, now.model)
    ]
    edited = rules[0] != rules[1]
    broken = {
        "data": barred & set(barred_inputs(card, now, protected=False)),
        "fairness": barred - set(barred_inputs(card, now, protected=False)),
        "model": edited or (now.model.judged and now.model.judged != judged),
        "scale": now.scale.refit and not then.scale.refit,
        "cutoff": "cutoff" in champion.changed,
    }
    return replace(
        champion,
        changed=tuple(section for section, breaks in broken.items() if breaks),
        ignored=champion.changed,
    )


def _measuring_profit(card: Card, spec: Spec) -> set[str | None]:
    """The card's inputs that the spec's `cutoff` keeps out of a card."""

    def inputs(names: Iterable[str]) -> set[str | None]:
        return {header_key(each) for name in names for each in sources(name, spec.preparation)}

    money = inputs(spec.cutoff.columns.values()) - inputs(spec.cutoff.known_at_application)
    return inputs(card.columns) & (money - {header_key(spec.data.date)})


def _last_move(registry: Registry) -> str:
    return [e.action for e in registry.decisions() if e.action != "reject"][-1]


def stored_spec(registry: Registry, version: Version) -> Spec:
    return parse(
        Spec, yaml.safe_load(registry.file(version, SPEC)), registry.location(version, SPEC)
    )


def common_of(registry: Registry, version: Version, card: Card) -> Common:
    """The categories that a stored version's pages and alerts may name."""
    if (common := load_metrics(registry, version).common) is not None:
        return common
    return surely_common(card, stored_spec(registry, version).model)


def what_was_fitted(version: Version, card: Card, metrics: Metrics, spec: Spec) -> Fitted:
    if metrics.learning:
        return metrics.learning.fitted
    split, key = spec.split, spec.data.borrower or spec.data.id
    share = split.holdout * (_STRATIFIED_MARGIN if split.method == "stratified" else 1)
    held_out = HeldOut(columns=(key,) if key else None, seed=split.seed, share=share)
    if metrics.split.startswith("out of time"):
        held_out = HeldOut(after=version.trained_through)
    at_each = Scored(
        card.scale.scores, np.zeros(len(card.scale.scores)), np.array(card.reference_scores)
    )
    return Fitted(
        loans_through=version.trained_through,
        bads=metrics.train.loans * metrics.train.bad_rate,
        held_out=held_out,
        auc=metrics.holdout.auc,
        auc_error=metrics.holdout.auc_error,
        implied_auc=implied_auc(at_each, card.scale),
    )


def _shaping(spec: Spec) -> dict[str, Any]:
    sections = spec.model_dump(
        include=set(_SHAPES_THE_CARD), exclude={k: v for k, v in _SHAPES_THE_CARD.items() if v}
    )
    history = spec.data.history
    sections["data"] |= {
        "history": history and history.made,
        "applications": bool(spec.data.applications),
    }
    return sections


def load_metrics(registry: Registry, version: Version) -> Metrics:
    content, where = (
        json.loads(registry.file(version, METRICS)),
        registry.location(version, METRICS),
    )
    check_format(content, newest_format(Metrics), where)
    return parse(Metrics, content, where)
