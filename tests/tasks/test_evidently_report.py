import numpy as np
import pandas as pd
import pytest
from evidently import DataDefinition, Dataset, Report
from evidently.metrics import ValueDrift

from scorecard.card.assignment import assign_bins
from scorecard.simulate import simulate
from tasks.evidently_report import snapshot
from tests.flows.console.pages.stores import patterns
from tests.pipeline import check, make_candidate, make_workspace, store


def values(run):
    return {each["config"]["column"]: each["value"] for each in run.dict()["metrics"]}


def test_the_report_and_evidentlys_own_psi_on_the_rows_agree_with_ours(tmp_path):
    workspace = make_workspace(tmp_path)
    candidate = make_candidate(workspace)
    store(workspace, candidate, publish=True)
    now = simulate(30_000, 1, shift=0.5).assign(debt_ratio=np.nan)
    now.to_csv(tmp_path / "now.csv", index=False)
    result = check(workspace, source=tmp_path / "now.csv")
    ours = {drift.name: drift.psi for drift in result.characteristics}
    assert values(snapshot(result)) == {"(score)": result.score.psi, **ours}

    full = [drift.name for drift in result.characteristics if not drift.smoothed]
    assert "utilisation" in full and "debt_ratio" not in full
    current, reference = (
        Dataset.from_pandas(
            pd.DataFrame(assign_bins(candidate.card, rows).cells).astype(str).astype(object),
            DataDefinition(categorical_columns=full),
        )
        for rows in (now, candidate.sample.loans.frame)
    )
    own = Report([ValueDrift(column=name, method="psi") for name in full]).run(current, reference)
    assert values(own) == pytest.approx({name: ours[name] for name in full})


@pytest.mark.slow
def test_the_bands_of_the_score_are_drawn_in_order(browser):
    result = patterns()[3]
    rising = [b.model_copy(update={"current": 10 + i}) for i, b in enumerate(result.score.bins)]
    score = result.score.model_copy(update={"bins": rising})
    run = snapshot(result.model_copy(update={"score": score, "characteristics": ()}))
    (page := browser.new_page()).set_content(run.get_html_str(as_iframe=False))
    page.wait_for_selector(".xtick")
    assert [each[4:] for each in page.locator(".xtick").all_text_contents()] == [
        each.label for each in rising
    ]
