"""The manual's commands and examples really run."""

import os
import re
import runpy
import subprocess

import pytest
import yaml

from scorecard.schema import parse
from scorecard.simulate import as_exported, simulate
from scorecard.spec import Spec
from tests.support import ROOT, SCORECARD

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    pattern = rf"^```({'|'.join(languages)})\n(.*?)^```"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def follow(tmp_path_factory, prefect_server):
    """Run a page's shell and Python blocks in order, in the folder that earlier pages left."""
    folder = tmp_path_factory.mktemp("manual")
    env = os.environ | {"PATH": f"{SCORECARD.parent}{os.pathsep}{os.environ['PATH']}"}

    def follow(page, cwd=folder):
        found = blocks(page, "sh", "python")
        for language, code in found:
            command = ["bash", "-euc", code] if language == "sh" else ["python", "-c", code]
            done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
            assert done.returncode == 0, f"{page.name}:\n{code}\n{done.stdout}{done.stderr}"
        return len(found)

    return follow


def test_the_tutorial_and_the_pages_that_build_on_it(follow):
    tutorial = ROOT / "docs" / "tutorial.md"
    assert follow(tutorial) > 5
    assert sum(follow(page) for page in PAGES[1:] if page != tutorial) > 3


def test_the_readme(follow, tmp_path):
    as_exported(simulate(4000)).to_csv(tmp_path / "loans.csv", index=False)
    simulated = as_exported(simulate(1000, seed=1)).drop(columns="status")
    simulated.to_csv(tmp_path / "applications.csv", index=False)
    assert follow(PAGES[0], tmp_path) > 0
    assert len((tmp_path / "scores.csv").read_text().splitlines()) == 1001


@pytest.mark.parametrize(
    ("page", "text"),
    [(page.name, text) for page in PAGES for _, text in blocks(page, "yaml")],
    ids=lambda text: text[:12],
)
def test_spec_examples_are_valid(page, text):
    example = yaml.safe_load(text)
    data = {"target": "bad", "id": "id", "date": "day", **example.get("data", {})}
    data |= {} if "query" in data else {"source": "loans.csv"}
    assert parse(Spec, {"name": "example", **example, "data": data}, page)


def test_the_spec_reference_is_current():
    generated = runpy.run_path(ROOT / "docs" / "spec_reference.py")["reference"]()
    assert (ROOT / "docs" / "spec.md").read_text() == generated + "\n", "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
