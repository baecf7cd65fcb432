"""Whether broken extracts are held, and sound ones pass.

    python -m benchmarks.extracts broken [KIND ...] [--seeds 3]
    python -m benchmarks.extracts sound [HISTORY ...] [--seeds 3]
    python -m benchmarks.extracts cost

Each simulated lender books 1,500 loans a month, and runs with defaults and auto-approval. An
accident strikes the extract of month 36, when the last retrain was one month ago, or twelve. The
exit status is 1 if a target is missed.
"""

import argparse
import logging
import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.accidents import ACCIDENTS, some, without_defaults
from benchmarks.accidents_blind import BLIND, SECOND_ROUND
from benchmarks.lenders import TIMED, end_of, history, lender, live_card, retrain
from benchmarks.present import applicants, dated_loans, pds, true_auc
from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.errors import InputError
from scorecard.retraining import candidate
from scorecard.retraining.reconcile import reconcile
from scorecard.store.extracts import extract_file
from scorecard.store.records import seal
from tests.pipeline import take_in

A_MONTH, LAST, FIRST = 1500, 36, 24
KINDS = ACCIDENTS | BLIND | SECOND_ROUND
CHECKS = (ExtractCounts, "of"), (candidate, "reconcile"), (candidate, "run_checks")
NOISE = {"scatter": 0.05, "timing_scatter": 0.05}


def as_known(loans, day, lag=0):
    """The extract of a day, on which each default has been reported if `lag` days have passed."""
    reported = loans["default_date"] + pd.to_timedelta(lag, "D") <= pd.Timestamp(day)
    loans = without_defaults(loans, ~reported)[loans["issued"] <= pd.Timestamp(day)]
    texts = dict.fromkeys(loans.select_dtypes("category"), "str")
    return loans.drop(columns="true_pd", errors="ignore").astype(texts)


def outcome_of(folder, base, loans, sound, now):
    """What became of an extract: a verdict, and the messages that stopped or held it."""
    shutil.rmtree(folder, ignore_errors=True)
    workspace = lender(shutil.copytree(base, folder), loans)
    try:
        plan, validated = take_in(workspace, end_of(LAST))
        scored = [each.name for each in plan.champion.card.inputs]
        if found := reconcile(plan, validated, scored).problems:  # so no card need be fitted
            return "held", " ".join(each.text for each in found)
        made = retrain(workspace, end_of(LAST))
    except InputError as error:
        return "stopped", str(error)
    if made.extract.problems:
        return "held", " ".join(each.text for each in made.extract.problems)
    cards = [pds(card, now) for card in (sound, live_card(workspace), made.card)]
    ratios = [each.mean() / cards[0].mean() for each in cards]
    losses = [true_auc(cards[0], now) - true_auc(each, now) for each in cards]
    live, own = (abs(ratios[at] - 1) >= 0.1 or losses[at] >= 0.01 for at in (1, 2))
    said = f"{made.version.recommendation}, PD × {ratios[2]:.2f}, AUC {-losses[2]:+.3f}"
    if live and made.version.recommendation == "approve":
        return "PUBLISHED", said
    return "harmful but unpublished" if own else "harmless", said


def broken(folder, kinds, seeds):
    verdicts, now = {kind: Counter() for kind in kinds}, applicants()
    for seed, gap in ((seed, gap) for seed in seeds for gap in (1, 12)):
        loans, base = history(seed, LAST, 0, A_MONTH, **NOISE), folder / f"{seed}-{gap}"
        retrain(lender(base, as_known(loans, end_of(LAST - gap))), end_of(LAST - gap))
        loans = as_known(loans, end_of(LAST))
        retrain(sound := lender(shutil.copytree(base, f"{base}-sound"), loans), end_of(LAST))
        for kind, size in ((kind, size) for kind in kinds for size in range(3)):
            damaged = kind(loans, size, np.random.default_rng([seed, size]))
            verdict, said = outcome_of(folder / "run", base, damaged, live_card(sound), now)
            columns = set(KINDS[kind]) - {"issued", "bad", "default_date"}
            names = "|".join(columns) or r"(vintages?|months|From) \d{4}-\d\d"
            if verdict in ("held", "stopped") and not re.search(names, said):
                verdict += " UNNAMED"
            verdicts[kind][verdict] += 1
            print(kind.__name__, size, f"gap {gap} seed {seed}: {verdict}: {said:.200}", flush=True)
    for kind, counts in verdicts.items():
        print(kind.__name__, *["(blind)"] * (kind not in ACCIDENTS), dict(counts))
    print("In all:", dict(total := sum(verdicts.values(), Counter())))
    return not total["PUBLISHED"]


def monthly(loans, **options):
    return ((end_of(m), as_known(loans, end_of(m), **options)) for m in range(FIRST, FIRST + 25))


def calm(seed):
    return monthly(history(seed, FIRST + 24, 0, A_MONTH, **NOISE))


def downturn(seed):
    return monthly(history(seed, FIRST + 6, 18, A_MONTH, {"odds": 1.8, "shift": 0.4}, **NOISE))


def growth(seed):
    """Volume grows by 6% a month, from 250 loans."""
    loans = history(seed, FIRST + 24, 0, 4000, **NOISE)
    kept = 1.06 ** (np.arange(len(loans)) // 4000 - FIRST - 23)
    return monthly(loans[some(loans, kept, np.random.default_rng(seed))])


def new_product(seed):
    """A quarter of new loans are small ones for a new purpose, with no income stated."""
    loans = history(seed, FIRST + 24, 0, A_MONTH, **NOISE).astype({"purpose": "str"})
    new = some(loans, 0.25, np.random.default_rng(seed))
    new &= loans["issued"] > pd.Timestamp(end_of(FIRST + 6))
    loans.loc[new, ["purpose", "amount", "income"]] = "point of sale", 500, np.nan
    return monthly(loans)


def new_cutoff(seed):
    """From some month, only the safest 60% of applicants are booked."""
    loans = history(seed, FIRST + 24, 0, A_MONTH, approval_rate=0.6, **NOISE)
    return monthly(loans[loans["booked"] | (loans["issued"] <= pd.Timestamp(end_of(FIRST + 2)))])


def late_reports(seed):
    """Defaults are reported one to three months late."""
    loans = history(seed, FIRST + 24, 0, A_MONTH, **NOISE)
    return monthly(loans, lag=np.random.default_rng(seed).integers(30, 92, len(loans)))


def rolling_with_corrections(seed):
    """The latest 24 months, in which each month corrects or removes one loan in a thousand."""
    rng, loans = np.random.default_rng(seed), history(seed, FIRST + 24, 0, A_MONTH, **NOISE)
    for month in range(FIRST, FIRST + 25):
        loans = without_defaults(loans, some(loans, 0.001, rng))[~some(loans, 0.001, rng)]
        loans["income"] = loans["income"].mask(some(loans, 0.001, rng), 30_000)
        start = pd.Timestamp(end_of(month - 24)) + pd.Timedelta(days=10)
        yield end_of(month), as_known(loans[loans["issued"] > start], end_of(month))


def real(_):
    """lending_club_dated, from December 2009 to December 2012."""
    loans = dated_loans()
    for day in pd.date_range("2009-12-31", "2012-12-31", freq="ME"):
        yield day.date(), as_known(loans, day)


HISTORIES = (
    calm,
    downturn,
    growth,
    new_product,
    new_cutoff,
    late_reports,
    rolling_with_corrections,
    real,
)


def problems_of_retrain(workspace, day):
    """No card need be fitted if none could be held, whatever it scored and however its PD moved."""
    if workspace.registry.champion():
        plan, validated = take_in(workspace, day)
        if not (
            summary := reconcile(plan, validated, [*validated.extract.columns], np.inf)
        ).problems:
            workspace.registry.store.put(f"monitoring/{day}/{extract_file('loans')}", seal(summary))
            return ()
    return retrain(workspace, day).extract.problems


def sound(folder, histories, seeds):
    """Nobody accepts a problem here, so one false alarm holds every later run too."""
    runs = held = 0
    for each in histories:
        for seed in {calm: range(10), real: [0]}.get(each, seeds):
            found = {}
            for day, loans in each(seed):
                workspace = lender(folder / f"{each.__name__}-{seed}", loans, TIMED)
                if problems := problems_of_retrain(workspace, day):
                    found[str(day)] = problems[0].text
                runs += 1
            held += len(found)
            print(each.__name__, seed, f"held {len(found)}", *[*found.items()][:1], flush=True)
    print(f"Held {held} of {runs} runs")
    return held <= 0.02 * runs


def cost(folder, *_):
    """The checks' share of a retrain in this process, which has no imports or server to hide in."""
    shares = []
    for a_month, extra in ((A_MONTH, 0), (6300, 130)):
        loans = history(0, LAST, 0, a_month, extra_columns=extra)
        retrain(workspace := lender(folder / str(extra), loans), end_of(LAST - 1))
        spent, start = Counter(), perf_counter()
        with ExitStack() as stack:
            for owner, name in CHECKS:
                stack.enter_context(patch.object(owner, name, timed(getattr(owner, name), spent)))
            retrain(workspace, end_of(LAST))
        shares.append(spent.total() / ((whole := perf_counter() - start) - spent.total()))
        parts = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in spent.items())
        print(f"{loans.shape}: {whole:.1f} s, to which the checks add {shares[-1]:.1%}: {parts}")
    return max(shares) <= 0.1


def timed(function, spent):
    def run(*arguments):
        start, result = perf_counter(), function(*arguments)
        result = list(result) if isinstance(result, Iterator) else result
        spent[function.__qualname__] += perf_counter() - start
        return result

    return run


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["broken", "sound", "cost"])
    parser.add_argument("names", nargs="*", help="Kinds of accident, or histories. Default: all.")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    logging.disable(logging.INFO)
    run, every = {"broken": (broken, KINDS), "sound": (sound, HISTORIES), "cost": (cost, ())}[
        options.part
    ]
    chosen = [each for each in every if each.__name__ in (options.names or [each.__name__])]
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        return int(not run(Path(folder), chosen, seeds))


if __name__ == "__main__":
    sys.exit(main())
