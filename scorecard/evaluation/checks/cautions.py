"""What the gates judge of a retrain, and what a person should be told beside them."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from scorecard.card.assignment import assign_bins, assign_typed
from scorecard.card.card import Card
from scorecard.data.loans.emergence import Maturity
from scorecard.data.loans.months import month_name
from scorecard.data.loans.outcome import INDETERMINATE
from scorecard.data.loans.settings import DataSettings
from scorecard.errors import InputError
from scorecard.evaluation.calibration import PdLevel
from scorecard.evaluation.champion import Champion
from scorecard.evaluation.checks.gates import Contest, Findings, LevelCheck, flipped, ranking_gates
from scorecard.evaluation.comparison import ChampionComparison, holdout_sample
from scorecard.evaluation.counts import AggregationPlan, Counts
from scorecard.evaluation.measures import Performance, measure, p_of_loss
from scorecard.evaluation.population import approval_rate
from scorecard.evaluation.vintage_bads import VintageBads
from scorecard.fitting.assembly import clamp_note
from scorecard.fitting.details import ImportDetails
from scorecard.retraining.choice import Choice
from scorecard.retraining.development import ModelDevelopment, Rebuild
from scorecard.retraining.plan import Plan
from scorecard.samples.validation import Accounting
from scorecard.spec.gates import GateSettings
from scorecard.spec.retraining import RetrainingSettings
from scorecard.spec.spec import Spec
from scorecard.store.records import AGAINST_CHAMPION, Gate

_OPEN_LOANS = 0.02
_SLACK_DAYS = 62  # the youngest vintage that counts depends on when bads first show


def gather_findings(
    development: ModelDevelopment,
    rebuild: Rebuild,
    choice: Choice,
    aggregation: AggregationPlan,
    counts: Counts,
    test_offset: int,
    incumbent: Champion | None,
    settings: GateSettings,
) -> Findings:
    scale, champion = aggregation.card.scale, aggregation.champion
    train, holdout = (measure(each.scored(), scale) for each in (counts.train, counts.holdout))
    failing = any(gate and not gate.passed for gate in ranking_gates(train, holdout, settings))
    # A second look is the recipe's, and says nothing of an imported card.
    out_of_time = development.sample.rule.first_month is not None and choice.change != "import"
    decisions = counts.decisions
    return Findings(
        train,
        holdout,
        _level_check(development, aggregation, counts, rebuild.level, test_offset),
        _duel(choice, incumbent),
        Contest(decisions.scored("champion"), decisions.scored()) if champion else None,
        champion.cutoff if champion else None,
        choice.change == "level" or _follows_vintages(choice, rebuild.level, development.settings),
        _second_look(development, rebuild, choice.comparison) if failing and out_of_time else None,
    )


def cautions(
    choice: Choice,
    found: Findings,
    gates: Sequence[Gate],
    development: ModelDevelopment,
    spec: Spec,
) -> Iterator[str]:
    """Each makes the card one to check, which is never approved automatically."""
    if choice.caution:
        yield choice.caution
    if not any(gate.passed for gate in gates):
        yield "No gate has tested this card."
    if choice.change == "first":
        tested = found.second_look[1] if found.second_look else found.holdout
        if p_of_loss(0.5 - tested.auc, tested.auc_error) > spec.gates.significance:
            yield "The holdout has too little power to show that the card ranks better than chance."
        if found.second_look:
            yield "The earlier months do not predict the latest ones. Find out what changed."
    champion = development.pipeline.champion
    if (
        spec.cutoff.chosen == "approval_rate"
        and not spec.data.applications
        and champion
        and _chosen_by(champion, development)
    ):
        yield (
            "The approval rate was counted among loans that the champion had already accepted, "
            "which raises the cut-off with every card. Set data.applications."
        )


def scale_cautions(card: Card, counts: Counts) -> Iterator[str]:
    if note := clamp_note(card.scale, counts.clamped / counts.rows.sum()):
        yield note


def cautions_of_history(
    plan: Plan,
    card: Card,
    choice: Choice,
    found: Findings,
    level: PdLevel,
    latest_loan: date | None,
) -> Iterator[str]:
    """Those that follow from the champion's past, and from what the loans lack."""
    if level.bads_missing:
        yield (
            "Young vintages have under half the bads that they should have by now. Check that "
            "defaults are still recorded."
        )
    if (champion := plan.champion) is None:
        return
    if plan.as_of < champion.as_of:
        yield (
            f"This run is as of {plan.as_of}, and so knows less than the champion of "
            f"{champion.as_of}."
        )
    elif (
        latest_loan
        and champion.trained_through
        and (champion.trained_through - latest_loan).days > _SLACK_DAYS
    ):
        yield (
            f"The champion learnt from loans up to {champion.trained_through}, and these end on "
            f"{latest_loan}. Check the extract."
        )
    old_scores = isinstance(champion.details, ImportDetails) and champion.details.old_scores
    if old_scores in {each.name for each in card.inputs}:
        yield f"It scores {old_scores}, which is the old system's score. Add it to data.exclude."
    if champion.rolled_back:
        yield "Somebody rolled back to the champion, so a person decides what replaces it."
    if leaks := _leaks_dropped(choice, champion):
        yield f"The champion may owe its AUC to a leak ({leaks}), so losing to it shows nothing."
    gates = plan.spec.gates  # a limit that the lender has set is theirs to waive
    limit = gates.max_flips if "max_flips" in gates.model_fields_set and found.new_level else None
    if limit is not None and (share := flipped(card, found) or 0) > limit:
        yield f"The new PD level changes {share:.1%} of decisions, which is over gates.max_flips."


def warnings(
    level: PdLevel, maturity: Maturity | None, rows: Accounting, data: DataSettings
) -> Iterator[str]:
    """What limits the PD's meaning, whichever card is published."""
    since = month_name(level.step_month or 0)
    if maturity and maturity.cut_short:
        yield (
            f"No default is dated after {maturity.through}, although loans go on. Nothing is "
            "learnt of the months since: check the feed of defaults."
        )
    if level.looks_immature:
        yield (
            f"Vintages from {since} look immature: they have {level.step:.2f} times the bads of "
            "earlier ones with the same scores. The PD does not follow them down, but they dilute "
            "it. Set data.default_date, or a longer data.window_months; or, if risk has really "
            "fallen, retraining.rolling_months."
        )
    elif level.step_month is not None and level.basis != "recent":
        yield (
            f"Vintages from {since} go bad {level.step:.2f} times as often as earlier ones with "
            "the same scores. The spec fixes the PD level, so check that it is still right."
        )
    if data.went_bad and rows.left_out.get(INDETERMINATE, 0) > _OPEN_LOANS * rows.used:
        yield (
            "Many loans are left out as indeterminate. If they are merely open, they have outlived "
            "the window and belong in data.good: without them the PD is too high."
        )


def _follows_vintages(choice: Choice, level: PdLevel, settings: RetrainingSettings) -> bool:
    moves = abs(np.log(choice.level_ratio or 1)) >= np.log1p(settings.min_level_change)
    return bool(moves and level.basis == "recent")


def _leaks_dropped(choice: Choice, incumbent: Champion | None) -> str:
    read = {each.name for each in choice.card.inputs} | set(choice.card.columns)
    return ", ".join(name for name in (incumbent.leaks if incumbent else ()) if name not in read)


def _duel(choice: Choice, incumbent: Champion | None) -> Contest | Gate:
    if leaks := _leaks_dropped(choice, incumbent):
        return Gate(
            name=AGAINST_CHAMPION, passed=None, detail=f"the champion uses a likely leak: {leaks}"
        )
    if choice.champion_fault:
        return Gate(
            name=AGAINST_CHAMPION,
            passed=False,
            detail=f"the champion cannot be scored: {choice.champion_fault}",
        )
    if choice.comparison and choice.challenger:
        return Contest(
            choice.comparison.tally.scored("champion"),
            choice.comparison.tally.scored(choice.challenger),
        )
    why = (
        "it ranks every applicant as the champion does"
        if choice.kept
        else "too few outcomes are new to both cards"
    )
    return Gate(
        name=AGAINST_CHAMPION,
        passed=None,
        detail="there is no champion yet" if incumbent is None else why,
    )


def _level_check(
    development: ModelDevelopment,
    aggregation: AggregationPlan,
    counts: Counts,
    level: PdLevel,
    test_offset: int,
) -> LevelCheck:
    """The test card at the published level, on the holdout's share of the vintages since a step."""
    sample, timeline, scale = (
        development.sample,
        development.timeline,
        aggregation.sampling.as_sampled(aggregation.card.scale),
    )
    rows, name = sample.held_out, "the holdout"
    if level.basis == "long run":
        rows, name = np.ones(len(rows), bool), "all vintages"
    elif level.step_month is not None and not level.looks_immature:
        rows = rows & (timeline.vintage >= level.step_month)
        name += f" from {month_name(level.step_month)} on"
    assigned = assign_bins(aggregation.holdout_model, sample.loans.frame)
    tally = timeline.tally(assigned.scores + test_offset, rows & ~assigned.refused)
    known = timeline.known_of(tally["vintage"])
    bads, loans = VintageBads.of(tally, scale.pd(tally["score"]), known), tally["weight"] @ known
    departure, mean_pd = bads.departure(level.scatter), bads.expected.sum() / loans
    rate = (
        bads.trust(level.scatter)
        @ bads.seen
        / (bads.trust(level.scatter) @ bads.expected)
        * mean_pd
    )
    return LevelCheck(name, rate, mean_pd, departure.error)


def _second_look(
    development: ModelDevelopment, rebuild: Rebuild, comparison: ChampionComparison | None
) -> tuple[Performance, Performance] | None:
    """The rebuilt card on loans that it knows, and its stand-ins on the same loans."""
    ground = holdout_sample(development.sample, development.timeline)
    if comparison and comparison.sample.earlier and comparison.sample.bads >= ground.bads:
        ground, unseen = comparison.sample, comparison
    else:
        scores = {"rebuild": development.out_of_fold_scores(ground, rebuild, champion_cuts=False)}
        unseen = ChampionComparison.of(ground, development.timeline, development.recency, scores)  # type: ignore[assignment]
    own = {"rebuild": assign_typed(rebuild.card, development.sample.loans.frame, {}).scores}
    seen = ChampionComparison.of(ground, development.timeline, development.recency, own)
    if not (seen and unseen):
        return None
    train, holdout = (
        measure(each.tally.scored("rebuild"), rebuild.card.scale) for each in (seen, unseen)
    )
    return train, holdout


def _chosen_by(champion: Card, development: ModelDevelopment) -> bool:
    """Whether the latest loans lack most of the applicants that the champion declines."""
    usual, loans = approval_rate(champion, champion.reference_scores), development.sample.loans
    if usual is None:
        return False
    latest = development.timeline.vintage == development.timeline.vintage.max()
    try:
        declined = assign_bins(champion, loans.take(latest).frame).scores < champion.cutoff
    except InputError:
        return False
    return bool(np.average(declined, weights=loans.stands_for[latest]) < (1 - usual) / 2)
