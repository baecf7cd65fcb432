import contextlib

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from scorecard.errors import InputError
from scorecard.spec.spec import Spec
from scorecard.spec.yaml_file import read_yaml, scalar
from scorecard.store.workspace import Workspace

SPEC = "name: loans\ndata:\n  source: loans.csv\n  target: bad\n"
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1},' * 9}]\n" for i in range(1, 12))


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "loans.yaml"

    def load(content, store=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Workspace.open(path, store)

    return load


def test_the_store_is_the_flag_then_the_environment_then_the_spec(load, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    folder = load(SPEC).path.parent
    assert load(SPEC).spec.store == str(folder / "scorecard-store")
    assert load(SPEC).spec.data.source == str(folder / "loans.csv")
    assert load(SPEC + "store: cards").spec.store == str(folder / "cards")
    monkeypatch.setenv("SCORECARD_STORE", "s3://env")
    assert load(SPEC + "store: cards").spec.store == "s3://env"
    assert load(SPEC + "store: cards", "flag").spec.store == str(tmp_path / "flag")


def test_statuses_stay_text(load):
    assert load(SPEC + "  bad: [no, 007, 12:30, +, 1]").spec.data.bad == (
        "no",
        "007",
        "12:30",
        "+",
        "1",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows(load, encoding):
    assert load(SPEC.replace("\n", "\r\n").encode(encoding)).spec.name == "loans"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SPEC + "gates: {min_acu: 0.7}", "unknown key 'gates.min_acu'. Did you mean 'min_auc'"),
        (SPEC + "split: {holdout: 20}", r"split.holdout: .*less than 1 \(found 20\)"),
        (SPEC + "schedule: {retrain: monthly}", "not a cron schedule"),
        (SPEC + "schedule: {timezone: Mars/Base}", "not a time zone"),
        (SPEC + "  target: other", "line 5: the key 'target' is given twice"),
        (SPEC + "\tid: x", "line 5.*Indent with spaces"),
        (SPEC + "format_version: 2", "Upgrade scorecard"),
        (SPEC + "x: !!python/name:os.getcwd ''", "not valid YAML"),
        (SPEC.encode() + b"# \xe5r", "Save it as UTF-8"),
        ("name: loans", "'data' is required"),
        ("a,b\n1,2", "is not a spec"),
        pytest.param("x: " + "[" * 5000, "levels deep", id="deep"),
        pytest.param(BOMB, "values", id="aliases"),
        ("x: &x [*x]", "levels deep"),
    ],
)
def test_a_faulty_spec_gets_one_clear_message(load, content, words):
    with pytest.raises(InputError, match=f"loans.yaml.*{words}"):
        load(content)


KEYS = st.sampled_from(
    sorted({*Spec.model_fields, "source", "target", "columns", "fill", "special"})
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(KEYS | st.integers(), inner, max_size=3)
    ),
)


@given(st.dictionaries(KEYS, VALUES, max_size=2), st.text("ab:-[]{}&*!|>'\"\n 1.<?", max_size=30))
def test_random_specs_raise_only_our_error(load, changes, noise):
    for content in (yaml.safe_dump(yaml.safe_load(SPEC) | changes), SPEC + noise):
        with contextlib.suppress(InputError):
            assert load(content).spec.name


@given(st.text(max_size=12) | st.sampled_from(["no", "NULL", "1e3", "a: b", "a #b", "~"]))
def test_any_text_is_written_so_that_it_reads_back(load, text):
    path = load(SPEC).path
    path.write_text(f"{scalar(text)}: [{scalar(text)}]", encoding="utf-8")
    assert read_yaml(path, "spec") == {text: [text]}
