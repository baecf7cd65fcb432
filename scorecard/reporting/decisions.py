"""Overrides and shadows in a sentence each, for the report and the terminal."""

from collections.abc import Iterator

from scorecard.card.scoring import ACCEPT, DECLINE
from scorecard.monitoring.result import Monitoring, Overrides, ShadowTrial


def decision_lines(result: Monitoring) -> Iterator[str]:
    yield from map(shadow_verdict, result.shadows)
    if found := result.overrides:
        for name, each, whole in (
            ("Low-side", found.overall.low_side, "declines"),
            ("High-side", found.overall.high_side, "accepts"),
        ):
            if each:
                yield (
                    f"{name} overrides: {each.overrides:,.0f} of the card's {each.of:,.0f} {whole} "
                    f"({each.rate.value:.1%})."
                )
        if each := found.overall.low_side_of_approved:
            yield f"Low-side overrides are {each.rate.value:.1%} of {each.of:,.0f} approvals."
        yield override_verdict(found)
        yield from found.notes


def override_verdict(found: Overrides) -> str:
    if not (loans := found.low_side_loans):
        return "Too few low-side overrides have an outcome to say how they do."
    ratio = loans.ratio
    how = (
        "more often than their PD predicts"
        if ratio.low > 1
        else "less often than their PD predicts"
        if ratio.high < 1
        else "as their PD predicts, within noise"
    )
    text = (
        f"Low-side overrides go bad {how} ({loans.bads:,.0f} bads so far, "
        f"{loans.expected:,.0f} expected)."
    )
    if times := found.against_accepts:
        text += (
            f" Their bad rate is {times.value:.1f} times that of ordinary accepts (95% interval "
            f"{times.low:.1f} to {times.high:.1f})."
        )
    return text


def shadow_verdict(trial: ShadowTrial) -> str:
    start = f"In shadow of {trial.champion}, {trial.shadow}"
    unscored = f" {trial.unscored:,} of {trial.rows:,} requests lack a score from one of them."
    if not trial.compared:
        why = unscored if trial.unscored == trial.rows else " One of them has no cut-off."
        return f"{start} has no decision to compare.{why}"
    return (
        f"{start} would change {trial.changed:,} of {trial.compared:,} decisions "
        f"({trial.changed / trial.compared:.1%}): it would accept "
        f"{trial.decisions[DECLINE][ACCEPT]:,} that were declined, and decline "
        f"{trial.decisions[ACCEPT][DECLINE]:,} that were accepted."
    ) + unscored * bool(trial.unscored)
