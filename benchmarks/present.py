"""Whether monthly retraining learns the present, and leaves the card alone when nothing changes.

    python -m benchmarks.present [SCENARIO ...] [--seeds 3] [--scatter 0.05]

Each simulated lender books 3,000 loans a month, with a 12-month window. Its first card is made
after 30 calm months. It then retrains and monitors monthly, with defaults and auto-approval.
`real` is lending_club_dated. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from benchmarks.lenders import end_of, history, lender, live_card, months_of_running, retrain
from benchmarks.peers import DATA
from scorecard.monitoring.policy import status_of
from scorecard.simulate import simulate
from tests.pipeline import make_candidate

CALM = 30


def applicants(**change):
    return simulate(100_000, 999, **change)


def pds(card, loans):
    return card.score(loans, reasons=False)["pd"].to_numpy()


def true_auc(chance, loans):
    """Over the true PDs, so that the luck of the outcomes does not enter."""
    truth = loans["true_pd"].to_numpy()
    weight = np.append(1 - truth, truth)
    return roc_auc_score(np.repeat([0, 1], len(truth)), np.tile(chance, 2), sample_weight=weight)


def run(folder, seed, noise, months, change=None, **spec):
    """Each month after the change: its number, the candidate, the monitoring and the live card."""
    workspace = lender(folder, history(seed, CALM, max(months), change=change, **noise), **spec)
    yield 0, retrain(workspace, end_of(CALM)), None, live_card(workspace)
    for month, made, seen in months_of_running(workspace, (CALM + each for each in months)):
        yield month - CALM, made, seen, live_card(workspace)


def promotions(steps):
    return [
        f"{month} {made.version.change}"
        for month, made, _, _ in steps[1:]
        if made.version.recommendation == "approve"
    ]


def downturn(folder, seed, noise):
    steps, now = list(run(folder, seed, noise, range(1, 16), {"odds": 1.65})), applicants(odds=1.65)
    alert = next((month for month, _, seen, _ in steps[1:] if status_of(seen) == "alert"), np.inf)
    at_9, at_15 = (pds(steps[month][3], now).mean() / now["true_pd"].mean() for month in (9, 15))
    said = (
        f"alert in month {alert}; PD / truth {at_9:.2f} at 9 months, {at_15:.2f} at 15; "
        f"{promotions(steps)}"
    )
    return said, alert <= 8 and abs(at_9 - 1) <= 0.15 and abs(at_15 - 1) <= 0.1


def undated_downturn(folder, seed, noise):
    """Until the window has passed, such a lender sees nothing of it."""
    steps = list(
        run(folder, seed, noise, range(12, 22), {"odds": 1.65}, data={"window_months": 12})
    )
    now = applicants(odds=1.65)
    ratio = pds(steps[-1][3], now).mean() / now["true_pd"].mean()
    return f"PD / truth {ratio:.2f} at 21 months; {promotions(steps)}", abs(ratio - 1) <= 0.1


def relations(folder, seed, noise):
    steps = list(run(folder, seed, noise, range(1, 16), {"new_relations": 1}))
    now = applicants(new_relations=1)
    best = true_auc(now["true_pd"], now)
    stale, live = (true_auc(pds(steps[month][3], now), now) for month in (0, 15))
    regained = (live - stale) / (best - stale)
    said = (
        f"AUC {stale:.3f} never retrained, {live:.3f} live, {best:.3f} true: {regained:.0%} "
        "regained"
    )
    return f"{said}; {promotions(steps)}", regained >= 0.7


def calm(folder, seed, noise):
    steps, now = list(run(folder, seed, noise, range(1, 25))), applicants()
    alerts = [month for month, _, seen, _ in steps[1:] if status_of(seen) == "alert"]
    asked = [
        month
        for month, made, _, _ in steps
        if made.version.recommendation in ("check", "do_not_approve")
    ]
    # The rebuilt card is the candidate's in every month in which nothing smaller was chosen.
    pairs = [(made.card, live) for _, made, _, live in steps[3::3] if not made.challenger.kept]
    behind = np.mean(
        [true_auc(pds(new, now), now) - true_auc(pds(live, now), now) for new, live in pairs]
    )
    said = (
        f"promotions {promotions(steps)}; alerts {alerts}; people asked {asked}; AUC {behind:.4f} "
        "behind always refitting"
    )
    return said, len(promotions(steps)) <= 2 and not alerts and behind <= 0.002


def dated_loans():
    loans = pd.read_csv(DATA / "lending_club_dated.csv.gz", low_memory=False)
    loans = loans.rename(columns={"issue_d": "issued"}).drop(columns="earliest_cr_line")
    loans["bad"] = loans.pop("loan_status").str.contains("Charged Off|Default").astype(int)
    return loans.assign(
        **{name: pd.to_datetime(loans[name]) for name in ("issued", "default_date")}
    )


def real(folder):
    """Origins each quarter from December 2009 to September 2011, judged on the next quarter."""
    loans = dated_loans()
    issued, went_bad = loans["issued"], loans["default_date"]
    bad = went_bad <= issued + pd.DateOffset(months=12)
    afresh, running = lender(folder / "afresh", loans), lender(folder / "running", loans)
    found = {"fitted afresh": [], "the live card": []}
    for quarter in pd.period_range("2009Q4", "2011Q3", freq="Q"):
        retrain(running, origin := quarter.end_time.date())
        later = issued.dt.to_period("Q") == quarter + 1
        for figures, card in zip(
            found.values(), (make_candidate(afresh, origin).card, live_card(running)), strict=True
        ):
            chance = pds(card, loans[later])
            figures.append(
                (roc_auc_score(bad[later], chance), abs(np.log(chance.mean() / bad[later].mean())))
            )
    means = {name: np.mean(figures, axis=0) for name, figures in found.items()}
    said = "; ".join(
        f"{name}: AUC {auc:.4f}, level error {error:.3f}" for name, (auc, error) in means.items()
    )
    made = [f"{v.change} ({v.recommendation})" for v in running.registry.versions()]
    auc, error = means["fitted afresh"]
    return f"{said}; {made}", auc >= 0.695 and error <= 0.27


SCENARIOS = {each.__name__: each for each in (downturn, undated_downturn, relations, calm, real)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--scatter", type=float, default=0.05, help="of vintages' level and timing")
    options, missed = parser.parse_args(), False
    noise = {"scatter": options.scatter, "timing_scatter": options.scatter}
    for name in options.scenarios or SCENARIOS:
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        for arguments in [()] if name == "real" else [(seed, noise) for seed in seeds]:
            with tempfile.TemporaryDirectory() as folder:
                said, met = SCENARIOS[name](Path(folder), *arguments)
            print(name, *arguments[:1], said, "" if met else "MISSED", flush=True)
            missed = missed or not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
