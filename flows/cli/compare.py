"""`scorecard compare`."""

from flows.cli.common import (
    AsJson,
    AsOf,
    Loans,
    SpecPath,
    Store,
    out,
    print_json,
    print_table,
    run_options,
)


def compare(
    spec: SpecPath,
    data: Loans = None,
    as_of: AsOf = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Measure the card beside regressions, k-NN, trees, forests and boosting on one holdout."""
    from flows.server import any_server
    from scorecard.store.workspace import Workspace

    workspace = Workspace.open(spec, store)
    with any_server("flows.compare", "expectations.validate"):
        from flows.compare import compare
        from scorecard.reporting.comparison import result_rows

        comparison, report = compare(**run_options(workspace, data, as_of))
    if as_json:
        print_json(comparison.model_dump(mode="json") | {"report": report})
        return
    (model, inputs, *figures), *rows = result_rows(comparison)
    print_table([model, inputs, *(f">{header}" for header in figures)], rows)
    out.print(f"{comparison.verdict}\nReport: {report}")
