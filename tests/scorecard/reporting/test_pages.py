"""The reports in Chromium."""

import pytest

from scorecard.reporting.comparison import comparison_report
from scorecard.reporting.monitoring import monitoring_report
from scorecard.reporting.review import review_report
from scorecard.retraining.compare.benchmark_models import benchmark_models
from scorecard.retraining.compare.comparer import ModelComparer
from tasks import fit
from tests.pipeline import take_in

LAPTOP = {"width": 1280, "height": 720}
PRINTED_WIDTH = 703  # A4 less its margins, in CSS pixels
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture
def review(challenger):
    return review_report(challenger)


@pytest.fixture
def monitoring(history):
    return monitoring_report("loans", history)


@pytest.fixture
def comparison(published):
    plan, intake = take_in(published)
    comparer = ModelComparer(plan, fit.split.fn(plan, intake))
    tree = {"models": ["tree"], "columns": ["significant"]}
    results = [
        comparer.run(benchmark)
        for benchmark in benchmark_models(comparer.settings.model_copy(update=tree))
    ]
    return comparison_report("loans", comparer.conclude(results))


@pytest.mark.parametrize(("kind", "texts"), [("review", 3), ("monitoring", 3), ("comparison", 1)])
def test_a_page_is_quiet_offline_and_fits(request, browser, tmp_path, markup, kind, texts):
    (path := tmp_path / "report.html").write_text(request.getfixturevalue(kind), "utf-8")
    page, noise, requests = browser.new_page(viewport=LAPTOP), [], []
    for event in ("console", "pageerror"):
        page.on(event, lambda message: noise.append(message))
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(path.as_uri())

    assert (noise, requests) == ([], [path.as_uri()])
    assert page.locator("script, img, [onload], [onerror]").count() == 0
    shown = page.inner_text("body")
    assert all(text in shown for text in markup[:texts])
    assert not {"nan", "None", "inf"} & set(shown.split())
    assert page.evaluate(OVERFLOW) == 0
    for link in page.locator("a").evaluate_all("links => links.map(a => a.hash)"):
        assert page.locator(link).count() == 1
    if kind == "review":
        summary = page.locator("#summary").bounding_box()
        assert summary["y"] + summary["height"] <= LAPTOP["height"]

    assert page.pdf(prefer_css_page_size=True).startswith(b"%PDF")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINTED_WIDTH, "height": 1000})
    assert page.evaluate(OVERFLOW) == 0
