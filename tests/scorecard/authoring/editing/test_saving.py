import subprocess

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from scorecard.authoring.editing.edits import Edit, EditList
from scorecard.authoring.editing.saving import SpecChange, spec_digest
from scorecard.errors import InputError, RefusedError
from scorecard.store.workspace import Workspace
from tests.support import ROOT

SPEC = """\
---
# Personal loans
name:   loans   # lined up
purpose: >
  Folded text, which
  stays folded.
data: { source: 'loans.csv', target: bad, bad: [ no, 007, 1e3 ] }

model:
    characteristics:
        age:  # agreed in March
            cuts: [25, 40]  # by policy
            missing: own
        007: {special: [98]}
    selection:
        keep:
            - age  # the regulator asks
            - income  # so does the board

# Scores
scale:
    range: [300,
            850]
"""


def change(path, *edits):
    made = [Edit(column=name, said="", rules=rules or {}, drop=not rules) for name, rules in edits]
    return SpecChange.of(path, EditList(spec=spec_digest(path), edits=made))


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "loans.yaml").write_text(SPEC)
    return path


@pytest.mark.parametrize(("mark", "newline"), [("", "\n"), ("\ufeff", "\r\n")])
def test_only_the_edited_lines_change(path, mark, newline):
    path.write_bytes((mark + SPEC.replace("\n", newline)).encode())
    edits = ("age", {"cuts": [25, 30.5]}), ("007", {"cuts": [1e-7]}), ("income", None)
    change(path, *edits).write()
    expected = (
        SPEC.replace("[25, 40]  #", "[25, 30.5] #")
        .replace("{special: [98]}", "{special: [98], cuts: [1e-07]}")
        .replace("- income  # so does the board\n", '- "007"\n        drop: [income]\n')
    )
    assert path.read_bytes().decode() == mark + expected.replace("\n", newline)


def test_removing_a_key_keeps_the_comments_around_it(path):
    change(path, ("age", None), ("income", None)).write()
    assert "    selection:\n        drop: [age, income]\n\n# Scores\nscale:" in path.read_text()


@pytest.mark.parametrize("spec", sorted((ROOT / "examples").glob("*.yaml")), ids=lambda p: p.stem)
def test_the_diff_of_a_real_spec_only_adds_and_can_be_applied(path, spec):
    path.write_bytes(spec.read_bytes())
    judgement = [{"missing": True, "points": -1.5, "reason": "a: b # c"}]
    found = change(path, ("x", {"cuts": [1], "judgement": judgement}))
    lost = [line for line in found.diff[2:] if line[0] == "-"]
    assert all("selection: {" in line or "characteristics: {" in line for line in lost)
    subprocess.run(["patch", "-s", path], input="".join(found.diff).encode(), check=True)
    assert path.read_bytes() == found.new


@settings(max_examples=25)
@given(st.lists(st.text("01e.-_ aN:#,'\"{]&!%\t", min_size=1), min_size=1, max_size=4, unique=True))
@example(["no", "01", "1e3", "null", "~", "true", "1.0", "12:30", "2024-01-01", "0x1F", "<<"])
@example(["a, b", "#x", "a: b", "[", "'", '"', "\\", " a", "*a", "é\n\x85\u2028", "<b>", "😀"])
def test_any_name_reads_back_as_itself(tmp_path_factory, names):
    (path := tmp_path_factory.mktemp("s") / "loans.yaml").write_text(SPEC)
    change(path, (column := names[0], {"groups": [names[:1], names]})).write()
    model = Workspace.open(path).spec.model
    assert model.column(column).groups == (tuple(names[:1]), tuple(names))
    assert column in model.selection.keep


def test_a_spec_changed_meanwhile_is_not_overwritten(path):
    edits = EditList(spec=spec_digest(path), edits=[Edit(column="x", said="", drop=True)])
    ready = SpecChange.of(path, edits)
    path.write_text(theirs := SPEC + "# a colleague was here\n")
    for late in (ready.write, lambda: SpecChange.of(path, edits)):
        with pytest.raises(RefusedError, match="has changed"):
            late()
    assert path.read_text() == theirs and [*path.parent.iterdir()] == [path]


def test_a_link_stays_a_link_and_a_read_only_spec_stays_as_it_is(path):
    (link := path.with_name("link.yaml")).symlink_to(path)
    path.chmod(0o640)
    change(link, ("x", None)).write()
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o640
    path.chmod(0o444)
    with pytest.raises(RefusedError, match="read-only"):
        (refused := change(link, ("y", None))).write()
    assert "drop: [x]" in path.read_text() and "+        drop: [x, y]\n" in refused.diff


def test_an_anchor_never_carries_an_edit_to_another_column(path):
    shared = "model:\n  characteristics:\n    a: &usual {max_bins: 4}\n    b: *usual\n"
    path.write_text(SPEC[: SPEC.index("model:")] + shared)
    found = change(path, ("a", {"cuts": [1]}))
    assert found.new is None and "anchor" in found.obstacle
    assert "    a:\n      cuts: [1]\n" in found.by_hand


def test_a_comment_inside_brackets_is_never_lost(path):
    listed = "model:\n  selection:\n    keep: [\n      a,  # by law\n      b,\n    ]\n"
    path.write_text(SPEC[: SPEC.index("model:")] + listed)
    assert b"# by law" in change(path, ("a", {"cuts": [1]})).new
    found = change(path, ("c", {"cuts": [1]}))
    assert "comments inside brackets" in found.obstacle and "keep: [a, b, c]" in found.by_hand


def test_each_line_keeps_its_own_ending(path):
    path.write_bytes(old := SPEC.replace("\n", "\r\n", 2).encode())
    assert change(path, ("x", None)).new.replace(b"        drop: [x]\n", b"") == old


def test_edits_that_change_nothing_are_not_saved(path):
    with pytest.raises(InputError, match="nothing to save"):
        change(path, ("age", {"cuts": [25, 40]}))
