"""Sampling weights add no evidence."""

import numpy as np
import pytest
from scipy.special import expit

from scorecard.evaluation.measures import ScoreTally, auc
from scorecard.simulate import simulate
from tests.pipeline import make_candidate, make_workspace


def test_the_errors_of_a_weighted_sample_match_its_spread_over_many_draws():
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        risk = rng.normal(size=4000)
        bad = (rng.random(4000) < expit(risk - 2)).astype(int)
        weight = np.where(risk > 0, 2.0, 8.0)
        kept = rng.random(4000) < 1 / weight
        tally = ScoreTally.of(
            bad[kept], weight[kept], weight[kept], score=(-5 * risk[kept]).round()
        )
        scored = tally.scored()
        rate = scored.bads / scored.weight.sum()
        found.append((*auc(scored), rate, np.sqrt(rate * (1 - rate) / scored.evidence)))
    areas, errors, rates, rate_errors = np.array(found).T
    assert errors.mean() == pytest.approx(areas.std(), rel=0.12)
    assert rate_errors.mean() == pytest.approx(rates.std(), rel=0.12)


@pytest.mark.parametrize(
    "sections", [{"model": {"weights": "sampling"}, "id": None}, {"id": "loan_id"}]
)
def test_a_weight_of_1000_on_every_row_makes_no_test_surer(tmp_path, sections):
    def error(weight):
        data, model = {"weight": "w", "id": sections["id"]}, sections.get("model", {})
        workspace = make_workspace(
            tmp_path, simulate(2000).assign(w=weight), data=data, model=model
        )
        return make_candidate(workspace).metrics.holdout.auc_error

    assert error(1000) == pytest.approx(error(1), rel=0.25)
