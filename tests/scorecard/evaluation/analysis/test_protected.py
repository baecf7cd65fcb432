from types import SimpleNamespace

import numpy as np
import pytest

from scorecard.errors import RefusedError
from scorecard.evaluation.analysis.performance import reason_shares
from scorecard.evaluation.checks.cautions import protected_attribute
from scorecard.evaluation.checks.warnings import age_scored
from scorecard.reporting.review import review_report
from scorecard.simulate import simulate
from scorecard.spec.spec import Spec
from scorecard.store import decisions
from tests.pipeline import make_candidate, make_workspace, store
from tests.support import cautions

QUICK = {"tuning": {"search": "none"}}
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A card that scores sex under a name that hides it, and a proxy for the protected group."""
    loans, rng = simulate(4000), np.random.default_rng(0)
    loans["q7"] = np.where(rng.random(4000) < np.where(loans.bad, 0.7, 0.4), "F", "M")
    loans.loc[::9, "q7"] = "U"
    loans["group"] = np.where((loans.utilisation > 0.4) ^ (rng.random(4000) < 0.1), "a", "b")
    sections = {"fairness": {"protected": "group"}, "purpose": "Car <loans>", "limits": ["No vans"]}
    workspace = make_workspace(tmp_path_factory.mktemp("protected"), loans, model=QUICK, **sections)
    return workspace, make_candidate(workspace)


def with_sections(spec, **sections):
    return Spec(**spec.model_dump(exclude_defaults=True, by_alias=True) | sections)


def test_a_card_that_scores_sex_needs_a_person_until_the_spec_allows_it(made):
    workspace, candidate = made
    (caution,) = cautions(candidate.version)
    assert "q7" in caution and "(sex)" in caution
    version = store(workspace, candidate)
    with pytest.raises(RefusedError, match="needs a person"):
        decisions.approve(workspace.registry, version.name, decisions.AUTOMATIC, "test")
    allowed = with_sections(workspace.spec, fairness={"allowed": ["Q7"]})
    assert not [*protected_attribute(SimpleNamespace(card=candidate.card, spec=allowed))]


def test_age_is_pointed_out_until_the_spec_speaks_of_it(made):
    workspace, candidate = made
    assert any("age.favour_from" in each for each in candidate.learning.warnings)
    rule = {"characteristics": {"age": {"favour_from": 62}}}
    for sections in ({"model": rule}, {"fairness": {"allowed": ["age"]}}):
        spec = with_sections(workspace.spec, **sections)
        assert not [*age_scored(SimpleNamespace(card=candidate.card, spec=spec))]


def test_the_strongest_proxy_is_found_and_chance_makes_none(made):
    proxies = made[1].metrics.fairness[0].proxies
    assert next(iter(proxies)) == "utilisation" and proxies["utilisation"] > 0.6
    assert "q7" not in proxies or proxies["q7"] < 0.1


def test_reasons_are_counted_as_scoring_gives_them(made):
    card, loans = made[1].card, made[1].sample.loans
    scored = card.score(loans.frame).query("score < 600").filter(like="reason_")
    for each in reason_shares(card, loans, 600):
        named = scored == each.reason
        assert each[1:] == pytest.approx((named.reason_1.mean(), named.any(axis=1).mean()))


def test_the_report_gives_what_a_validator_needs_to_recompute_the_points(made):
    page = review_report(made[1])
    assert page.count("× value, to within rounding") == len(made[1].card.characteristics)
    assert all(text in page for text in ("Car &lt;loans&gt;", "No vans", "VIF", "Main reason"))


def test_a_scale_that_flattens_many_scores_makes_a_card_one_to_check(tmp_path):
    scale = {"points": 840, "odds": 5, "to_double": 60}
    made = make_candidate(make_workspace(tmp_path, simulate(2000), model=QUICK, scale=scale))
    assert any("Widen scale.range" in each for each in cautions(made.version))
