"""A lender whose extracts are examined and kept as monitoring would, with no card fitted."""

from benchmarks.lenders import TIMED, end_of, history, lender
from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.load import load_loans
from scorecard.extracts.examine import examine
from scorecard.store.extracts import ExtractHistory, extract_file
from scorecard.store.records import seal

BOOK = history(7, 30, 0, 800, scatter=0.05, timing_scatter=0.05)


def counts_of(workspace, month):
    data, day = workspace.spec.data, end_of(month)
    return ExtractCounts.of(load_loans(data, day), data, day, workspace.spec.derived_from)


def examined(folder, loans, month, data=TIMED, feed="loans", pd_ratio=1, **sections):
    """The summary of the lender's extract at a month's end, which its store then keeps."""
    workspace = lender(folder, loans, data, **sections)
    counts, registry = counts_of(workspace, month), workspace.registry
    summary = examine(
        counts,
        workspace.spec,
        end_of(month),
        feed,
        [*counts.columns],
        ExtractHistory(registry),
        pd_ratio,
    )
    run = f"monitoring/{end_of(month)}-{len(registry.store.folders('monitoring'))}"
    registry.store.put(f"{run}/{extract_file(feed)}", seal(summary))
    return summary


def found(summary):
    return {(each.code, each.subject) for each in summary.problems}
