"""The warnings: what a reader should know. They do not change the recommendation."""

from scorecard.data.loans.months import month_name
from scorecard.data.loans.outcome import INDETERMINATE
from scorecard.data.values.inputs import match_headers
from scorecard.evaluation.analysis.fairness import protected_inputs
from scorecard.evaluation.checks.cautions import Cases, same_scale
from scorecard.evaluation.checks.gates import outcomes
from scorecard.evaluation.evaluate import Evaluation
from scorecard.evaluation.rules import Rule, rule
from scorecard.fitting.settings import unused_settings

WARNINGS: list[Rule] = []
_OPEN_LOANS, _ELDERLY = 0.02, 62


@rule(WARNINGS, "import_holdout_seen", "holdout may not be new")
def import_holdout_seen(found: Evaluation) -> Cases:
    """An imported card may have been fitted on the holdout, which would flatter it.
    What to do: Import it with `--fitted-through`, and with later loans."""
    if (imported := found.challenger.imported) and not imported.details.holdout_is_unseen:
        message = (
            "The card may have been fitted on the holdout's loans, which would flatter its figures "
            "here and against a challenger."
        )
        if found.spec.data.date and not imported.details.fitted_through:
            message += " Say when its loans end with --fitted-through."
        yield message, {}


@rule(WARNINGS, "import_spec_mismatch", "spec does not match the import")
def import_spec_mismatch(found: Evaluation) -> Cases:
    """The spec would make challengers that differ from the imported card in an unmeant way.
    What to do: Change the setting that is named, before the next retrain."""
    if not (imported := found.challenger.imported):
        return
    card, spec, old = found.card, found.spec, imported.details.old_scores
    if old and not match_headers([old], spec.data.exclude, "data.exclude"):
        yield f"Add {old} to data.exclude, or a challenger will learn from it.", {}
    if card.cutoff is not None and not spec.cutoff.chosen:
        yield "For challengers to keep its cut-off, set cutoff.score.", {}
    judgement = {c.name: c.judged.judgements for c in card.characteristics if c.judged}
    if spec.model.judged and spec.model.judged != judgement:
        yield (
            "An import does not apply the spec's judgement. The next retrain rebuilds with it.",
            {},
        )
    inherited = spec.scale.given(card.scale)
    if inherited is None or not same_scale(inherited, card.scale):
        yield "Challengers would take the spec's `scale`, which is not this card's. Remove it.", {}


@rule(WARNINGS, "import_fails_but_live", "a live card that fails a gate")
def import_fails_but_live(found: Evaluation) -> Cases:
    """A first card was imported correctly, but fails a gate on its performance.
    What to do: If it is live already, approve it with `--override`, so that it is monitored."""
    if found.challenger.imported and not found.challenger.champion:
        failed = {code for code, passed in outcomes(found) if passed is False}
        if failed and not failed & {"agreement", "direction"}:
            yield "If it is live already, an override lets you watch it here and challenge it.", {}


@rule(WARNINGS, "default_dates_stop", "default dates stop")
def default_dates_stop(found: Evaluation) -> Cases:
    """Loans go on well after the last dated default.
    What to do: Check the feed of defaults."""
    if (maturity := found.sample.rule.maturity) and maturity.cut_short:
        message = (
            f"No default is dated after {maturity.through}, although loans go on. Nothing is "
            "learnt of the months since: check the feed of defaults."
        )
        yield message, {"through": str(maturity.through)}


@rule(WARNINGS, "level_not_followed", "PD level does not follow the vintages")
def level_not_followed(found: Evaluation) -> Cases:
    """Late vintages go bad at another rate, and the PD does not follow: they look immature, or the
    spec fixes the level.
    What to do: Set `data.default_date`, or check the level that the spec fixes."""
    level = found.challenger.level
    since = month_name(level.step_month or 0)
    if level.looks_immature:
        message = (
            f"Vintages from {since} look immature: they have {level.step:.2f} times the bads of "
            "earlier ones with the same scores. The PD does not follow them down, but they dilute "
            "it. Set data.default_date, or a longer data.window_months; or, if risk has really "
            "fallen, retraining.rolling_months."
        )
        yield message, {"ratio": level.step}
    elif level.step_month is not None and level.basis != "recent":
        message = (
            f"Vintages from {since} go bad {level.step:.2f} times as often as earlier ones with "
            "the same scores. The spec fixes the PD level, so check that it is still right."
        )
        yield message, {"ratio": level.step}


@rule(WARNINGS, "many_indeterminates", "many indeterminates")
def many_indeterminates(found: Evaluation) -> Cases:
    """Many loans are left out as neither good nor bad, although defaults are dated.
    What to do: If they are merely open, add their status to `data.good`."""
    rows = found.metrics.rows
    count = rows.left_out.get(INDETERMINATE, 0)
    if found.spec.data.went_bad and count > _OPEN_LOANS * rows.used:
        message = (
            "Many loans are left out as indeterminate. If they are merely open, they have outlived "
            "the window and belong in data.good: without them the PD is too high."
        )
        yield message, {"rows": count}


@rule(WARNINGS, "age_scored", "age is scored")
def age_scored(found: Evaluation) -> Cases:
    """The card scores age, which the law allows in many places only if the elderly are favoured.
    What to do: Set the column's `favour_from`, or list it under `fairness.allowed`."""
    for name, (attribute, column) in protected_inputs(found.card, found.spec).items():
        if attribute == "age" and found.spec.model.column(column).favour_from is None:
            message = (
                f"The card scores {name}, and fair lending law may protect age. To give people of "
                f"{_ELDERLY} and over at least the points of anyone younger, set "
                f"model.characteristics.{column}.favour_from. Or list it under fairness.allowed."
            )
            yield message, {"column": name}


@rule(WARNINGS, "unused_setting", "setting without effect")
def unused_setting(found: Evaluation) -> Cases:
    """A setting has no effect, because of another setting or of the data.
    What to do: Remove it, or set what it needs."""
    model, data = found.spec.model, found.spec.data
    unused = unused_settings(model, weighted=bool(data.weight), dated=bool(data.date), retrain=True)
    yield from ((message, {}) for message in unused)
