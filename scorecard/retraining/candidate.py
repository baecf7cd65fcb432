"""An evaluated challenger as a version: its manifest, and the files that are stored with it."""

import platform
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version as installed
from typing import Self

import yaml

from scorecard.card.card import Card, dump_card, revise
from scorecard.evaluation.checks.run import run_checks
from scorecard.evaluation.evaluate import Evaluation, latest_loan
from scorecard.extracts.summary import ExtractSummary
from scorecard.release import this_release
from scorecard.retraining.plan import Plan
from scorecard.retraining.reconcile import as_checks, reconcile, scored_columns
from scorecard.schema import digest
from scorecard.store.extracts import extract_file
from scorecard.store.records import Version, seal
from scorecard.store.registry import CARD, HOLDOUT_MODEL, METRICS, SPEC, SUITE

_LIBRARIES = "scorecard numpy pandas pyarrow scipy scikit-learn great-expectations prefect"


@dataclass(frozen=True, eq=False, repr=False)
class Candidate(Evaluation):
    version: Version
    extract: ExtractSummary
    suite: bytes = b""

    @classmethod
    def of(cls, plan: Plan, found: Evaluation) -> Self:
        validated = found.sample.validated
        own, theirs = found.learning.mean_pd, found.learning.champion_mean_pd
        ratio = own / theirs if own and theirs and found.challenger.change != "none" else 1
        extract = reconcile(plan, validated, scored_columns(found.challenger), ratio)
        checks = [*as_checks(extract), *run_checks(found)]
        identity = f"{validated.rows_fingerprint} {plan.spec_fingerprint} {plan.compared_with}"
        identity += "".join(each.code for each in extract.problems)
        version = Version(
            name=f"{plan.as_of:%Y-%m}-{digest(identity.encode() + dump_card(found.card))[:6]}",
            created=datetime.now(UTC),
            as_of=plan.as_of,
            requested_by=plan.requested_by,
            data_fingerprint=validated.fingerprint,
            spec_fingerprint=plan.spec_fingerprint,
            rows_fingerprint=validated.rows_fingerprint,
            compared_with=plan.compared_with,
            trained_through=latest_loan(found.sample),
            holdout_auc=found.metrics.holdout.auc,
            checks=checks,
            change=found.challenger.change,
            why=found.challenger.why,
            product=this_release(),
            libraries={"python": platform.python_version()}
            | {name: installed(name) for name in _LIBRARIES.split()},
        )
        warnings = tuple(each.message for each in checks if each.severity == "warning")
        learning = found.learning.model_copy(update={"warnings": warnings})
        metrics = found.metrics.model_copy(update={"learning": learning})
        named = replace(found, card=revise(found.card, version=version.name), metrics=metrics)
        return cls(**vars(named), version=version, extract=extract, suite=plan.suite)

    @property
    def holdout_model(self) -> Card:
        """The model that is stored for a later champion–challenger test on the holdout."""
        return (self.challenger.kept or self.challenger).holdout_model

    def files(self) -> dict[str, bytes]:
        spec = self.spec.model_dump(mode="json", by_alias=True)
        return {
            CARD: dump_card(self.card),
            HOLDOUT_MODEL: dump_card(self.holdout_model),
            METRICS: self.metrics.model_dump_json(indent=1).encode(),
            extract_file("loans"): seal(self.extract),
            SPEC: yaml.safe_dump(spec, sort_keys=False, allow_unicode=True).encode(),
        } | ({SUITE: self.suite} if self.suite else {})
