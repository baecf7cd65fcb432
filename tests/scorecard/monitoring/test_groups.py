from datetime import date

import numpy as np
import pytest

from scorecard.reporting.monitoring import monitoring_report
from scorecard.simulate import simulate
from tests.pipeline import check, make_candidate, make_workspace, store


@pytest.mark.slow
def test_a_group_that_is_approved_less_than_it_was_is_found(tmp_path):
    def applicants(seed):
        sex = np.random.default_rng(seed).choice(["F", "M"], 3000)
        return simulate(3000, seed, first_id=seed * 10**5).assign(sex=sex)

    fairness = {"protected": ["sex", "age"]}
    sections = {"model": {"tuning": {"search": "none"}}, "cutoff": {"approval_rate": 0.7}}
    workspace = make_workspace(tmp_path, applicants(0), fairness=fairness, **sections)
    store(workspace, made := make_candidate(workspace), publish=True)
    other = {"F": "M", "M": "F"}[made.metrics.fairness[0].reference]

    def run(table):
        table.drop(columns=["bad", "true_pd"]).to_csv(tmp_path / "new.csv", index=False)
        result = check(workspace, date(2025, 7, 31), tmp_path / "new.csv")
        return result, [each.subject for each in result.findings if "approval of" in each.subject]

    new = applicants(1)
    result, found = run(new)
    assert not found and [each.column for each in result.approval_ratios] == ["sex", *["age"] * 3]
    approved = made.card.score(new).score >= made.card.cutoff
    rates = approved.groupby(new.sex).mean()
    assert result.approval_ratios[0].ratio.current == pytest.approx(
        rates[other] ** 2 / rates.prod()
    )
    result, found = run(new.assign(sex=new.sex.mask(~approved & (new.index % 3 > 0), other)))
    assert found == [f"approval of sex {other}"]
    assert "Approval of protected groups" in monitoring_report("loans", [result])
    assert any("sex is absent" in note for note in run(new.drop(columns="sex"))[0].notes)
