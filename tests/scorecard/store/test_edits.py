import json
from datetime import UTC, date, datetime

import pytest

from scorecard.errors import InputError, RefusedError
from scorecard.spec.spec import Spec
from scorecard.store.decisions import Decider, approve, reject, rollback
from scorecard.store.edits import Author, edits_in, record_edit
from scorecard.store.names import AUTOMATIC, SCHEDULE, stated
from scorecard.store.records import Identity, Version
from scorecard.store.registry import CARD, SPEC, SUITE, Registry
from scorecard.store.verify import verify
from scorecard.store.workspace import open_store

DATA = {"source": "loans.csv", "target": "bad"}
CUTS = {"model": {"characteristics": {"age": {"cuts": [30, 45]}}}}
GATE = {"gates": {"min_auc": 0.5}}
KNOWN = Identity(issuer="https://id.test", subject="17")


def spec(sections):
    return Spec.model_validate({"name": "loans", "data": DATA} | sections)


def keeping(*columns):
    return {"model": {"selection": {"keep": columns}}}


class Model:
    """Versions that have a spec and no training behind them."""

    def __init__(self, folder):
        self.registry = Registry(open_store(str(folder)))

    def retrain(self, by, sections, expectations=None):
        name, champion = f"v{len(self.registry.names())}", self.registry.champion()
        version = Version(
            name=name,
            created=datetime.now(UTC),
            as_of=date(2025, 1, 31),
            requested_by=by,
            compared_with=champion and champion.name,
            trained_through=None,
            holdout_auc=0.7,
            checks=(),
            libraries={},
            **dict.fromkeys(["data_fingerprint", "spec_fingerprint", "rows_fingerprint"], name),
        )
        files = {CARD: json.dumps([name]), SPEC: spec(sections).model_dump_json(by_alias=True)}
        files |= {SUITE: json.dumps({"expectations": expectations})} if expectations else {}
        return self.registry.add(version, {key: text.encode() for key, text in files.items()}).name

    def save(self, by, old, new, identity=None):
        record_edit(self.registry, spec(old), spec(new), Author(by, identity))

    def publish(self, name):
        approve(self.registry, name, "Validator", "fine")

    def authors(self, name):
        return {each.name for each in edits_in(self.registry, self.registry.version(name)).authors}


@pytest.fixture
def model(tmp_path):
    model = Model(tmp_path)
    model.publish(model.retrain("First", {}))
    return model


def test_an_editor_cannot_approve_whichever_run_carries_the_edit(model):
    model.save("Kim", {}, CUTS, KNOWN)  # and no retrain follows
    reject(model.registry, model.retrain("Job", CUTS), "Validator", "no")
    name = model.retrain(SCHEDULE, CUTS | GATE)
    for by in ("KIM", "K\u200bim", Decider("Renamed", KNOWN)):
        with pytest.raises(InputError, match=r"someone else.*model\.characteristics\.age\.cuts"):
            approve(model.registry, name, by, "mine", override=True)
    approve(model.registry, name, "Job", "I only retrained")
    assert verify(model.registry) == []


def test_each_editor_is_bound_while_a_part_of_their_edit_remains(model):
    model.save("Kim", {}, keeping("age"))
    model.save("Lee", keeping("age"), keeping("age", "income"))
    assert model.authors(model.retrain(SCHEDULE, keeping("age", "income"))) == {"Kim", "Lee"}
    assert model.authors(model.retrain(SCHEDULE, keeping("age"))) == {"Kim"}
    assert model.authors(model.retrain(SCHEDULE, {})) == set()


def test_an_edit_by_hand_is_of_whoever_first_retrained_with_it(model):
    model.retrain("Kim", GATE), model.retrain("Lee", GATE), model.retrain("Max", GATE | CUTS)
    assert model.authors(model.retrain(SCHEDULE, GATE | CUTS)) == {"Kim", "Max"}
    model.retrain("Lee", {})
    assert model.authors(model.retrain(SCHEDULE, GATE)) == {"Kim"}
    model.retrain("Lee", {}), model.retrain("Max", GATE)
    assert model.authors(model.retrain(SCHEDULE, GATE)) == {"Max"}


def test_an_edit_that_the_schedule_ran_first_binds_the_first_named_requester(model):
    first = model.retrain(SCHEDULE, GATE)
    assert model.authors(first) == set()
    model.retrain("Kim", GATE), model.retrain("Lee", GATE)
    last = model.retrain(SCHEDULE, GATE)
    model.retrain("Max", {}), model.retrain("Max", GATE)
    for name in (first, last):
        assert model.authors(name) == {"Kim"}
        with pytest.raises(InputError, match="a change that Kim made"):
            approve(model.registry, name, "Kim", "mine", override=True)


@pytest.mark.parametrize("in_console", [True, False])
@pytest.mark.parametrize("champions", [0, 1, 2])
def test_an_edit_made_while_the_champion_was_retrained_binds(tmp_path, champions, in_console):
    model = Model(tmp_path)
    model.retrain("First", {})
    for _ in range(champions):
        model.publish(model.retrain(SCHEDULE, {}))
    if in_console:
        model.save("Kim", {}, CUTS)
    else:
        model.retrain("Kim", CUTS)
    model.publish(model.retrain(SCHEDULE, {}))  # it read the spec before the edit
    with pytest.raises(InputError, match="a change that Kim made"):
        approve(model.registry, model.retrain(SCHEDULE, CUTS), "Kim", "mine")


def test_a_return_to_an_earlier_spec_binds_nobody_who_used_it_then(model):
    model.save("Kim", {}, CUTS)
    model.publish(model.retrain("Kim", CUTS))
    model.retrain("Lee", CUTS)
    model.publish(model.retrain("Max", {}))
    assert model.authors(model.retrain(SCHEDULE, CUTS)) == set()


def test_an_approved_edit_binds_nobody_unless_it_is_rolled_back(model):
    model.save("Kim", {}, CUTS)
    model.publish(model.retrain("Kim", CUTS))
    approve(model.registry, model.retrain(SCHEDULE, CUTS), "Kim", "only the month is new")
    approve(model.registry, model.retrain(SCHEDULE, CUTS), AUTOMATIC, "fine")
    rollback(model.registry, "v0", "On call", "complaints")
    assert model.authors(model.retrain(SCHEDULE, CUTS)) == {"Kim"}


def test_a_run_that_began_before_an_edit_does_not_undo_it(model):
    model.save("Kim", {}, CUTS)
    assert model.authors(model.retrain(SCHEDULE, {})) == set()
    assert model.authors(model.retrain(SCHEDULE, CUTS)) == {"Kim"}


def test_saving_the_edit_of_a_waiting_version_again_binds_both_editors(model):
    model.save("Kim", {}, CUTS)
    name = model.retrain("Kim", CUTS)
    model.save("Max", CUTS, {}), model.save("Lee", {}, CUTS)
    assert model.authors(name) == {"Kim", "Lee"}


def test_the_suite_counts_by_its_expectations(model):
    rules = [{"type": "exists", "kwargs": {"column": name}} for name in "ab"]
    model.publish(model.retrain("First", {}, rules))
    reworded = [each | {"meta": {"why": "it matters"}} for each in reversed(rules)]
    approve(model.registry, model.retrain("Kim", {}, reworded), AUTOMATIC, "fine")
    model.retrain("Kim", {}, rules[:1])
    with pytest.raises(RefusedError, match=r"validation\.suite\. Kim made the change"):
        approve(model.registry, model.retrain(SCHEDULE, {}, rules[:1]), AUTOMATIC, "fine")


@pytest.mark.parametrize(
    "edit",
    [
        CUTS,
        {"gates": {"min_auc": None}},
        {"approval": {"not_leaks": ["paid"]}},
        {"fairness": {"protected": ["sex"]}},
        {"reasons": {"texts": {"age": "Too young"}}},
        {"cutoff": {"approval_rate": 0.7}},
        {"validation": {"max_failing_share": 0.5}},
        {"retraining": {"every_card": True}},
        {"data": DATA | {"applications": "all.csv"}},
        {"reject_inference": {"source": "declined.csv"}},
    ],
)
def test_auto_approval_publishes_no_edit(model, edit):
    with pytest.raises(RefusedError, match=f"a person must review: {next(iter(edit))}"):
        approve(model.registry, model.retrain(SCHEDULE, edit), AUTOMATIC, "fine")


@pytest.mark.parametrize(
    "edit",
    [
        {"approval": {"auto": True, "wait_days": 3}},
        {"store": "elsewhere", "schedule": {"retrain": None}, "alerts": {"block": "hooks"}},
        {"data": DATA | {"source": "july.csv"}, "monitoring": {"psi_alert": 0.3}},
        {"data": {"query": "select * from loans", "target": "bad"}},
        {"gates": {"min_auc": 0.6}, "dask": {"workers": 8}},
    ],
)
def test_a_setting_that_neither_shapes_nor_gates_a_card_needs_nobody(model, edit):
    reject(model.registry, model.retrain("Kim", edit), "Validator", "this month's data")
    approve(model.registry, name := model.retrain(SCHEDULE, edit), AUTOMATIC, "fine")
    assert model.registry.champion().name == name


@pytest.mark.parametrize("earlier", [[], [GATE], [GATE | {"approval": {"auto": False}}]])
def test_an_unedited_first_card_is_published(tmp_path, earlier):
    model = Model(tmp_path)
    for sections in earlier:
        model.retrain("Kim", sections)
    spec = GATE | {"approval": {"auto": True}} if earlier != [GATE] else GATE
    approve(model.registry, name := model.retrain("Kim", spec), AUTOMATIC, "fine")
    assert model.registry.champion().name == name


def test_an_edited_first_card_waits(tmp_path):
    by_hand, in_console = Model(tmp_path / "a"), Model(tmp_path / "b")
    by_hand.retrain("Kim", {}), by_hand.retrain("Lee", GATE)
    name = by_hand.retrain(SCHEDULE, GATE)
    assert by_hand.authors(name) == {"Lee"}
    with pytest.raises(RefusedError, match=r"must review: gates\.min_auc\. Lee made the change"):
        approve(by_hand.registry, name, AUTOMATIC, "fine")
    in_console.save("Kim", {}, CUTS)
    with pytest.raises(RefusedError, match="Kim made the change"):
        approve(in_console.registry, in_console.retrain(SCHEDULE, CUTS), AUTOMATIC, "fine")


@pytest.mark.parametrize(
    "name",
    ["Auto Approval", " SCHEDULE", "someone\tunnamed", "monitoring_alert", "Re\u200bplay"],
)
def test_a_reserved_name_cannot_be_stated(model, name):
    version = model.retrain("Job", {})
    for decide in (approve, reject, rollback):
        with pytest.raises(InputError, match="that no person made"):
            decide(model.registry, version, name, "why")
    assert stated(f"{name} Smith").endswith("Smith")
