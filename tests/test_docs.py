"""The manual's commands and examples really run."""

import os
import re
import runpy
import subprocess

import pytest
import yaml

from scorecard.schema import parse
from scorecard.simulate import as_exported, simulate
from scorecard.spec.spec import Spec
from scorecard.store.workspace import Workspace
from tests.support import ROOT, SCORECARD

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    pattern = rf"^```({'|'.join(languages)})\n(.*?)^```"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def shell(prefect_server):
    env = os.environ | {"PATH": f"{SCORECARD.parent}{os.pathsep}{os.environ['PATH']}"}

    def shell(language, code, folder):
        command = ["bash", "-euc", code] if language == "sh" else ["python", "-c", code]
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stdout}{done.stderr}"

    return shell


def test_the_tutorial_and_the_pages_that_build_on_it(shell, tmp_path):
    tutorial = ROOT / "docs" / "tutorial.md"
    for page in (tutorial, *(page for page in PAGES[1:] if page != tutorial)):
        for language, code in blocks(page, "sh", "python"):
            shell(language, code, tmp_path)
    assert {"scores.csv", "card.json", "card.pmml"} <= {path.name for path in tmp_path.iterdir()}
    versions = Workspace.open(tmp_path / "live.yaml").registry.versions()
    advice = [(each.change, each.recommendation) for each in versions]
    assert advice == [("import", "approve"), ("rebuild", "approve")]


def test_the_readme(shell, tmp_path):
    as_exported(simulate(4000)).to_csv(tmp_path / "loans.csv", index=False)
    simulated = as_exported(simulate(1000, seed=1)).drop(columns="status")
    simulated.to_csv(tmp_path / "applications.csv", index=False)
    [(_, commands)] = blocks(PAGES[0], "sh")
    version = "$(ls scorecard-store/model/versions)"  # the reader copies it from the output
    shell("sh", commands.replace("$VERSION", version), tmp_path)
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


@pytest.mark.parametrize("page", ["spec", "codes"])
def test_the_references_are_current(page):
    generated = runpy.run_path(f"{ROOT}/docs/{page}_reference.py")["reference"]()
    assert (ROOT / "docs" / f"{page}.md").read_text() == generated + "\n", "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
