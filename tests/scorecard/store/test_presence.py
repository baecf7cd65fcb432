import shutil
from pathlib import Path

import boto3
import pytest

from scorecard.errors import DamagedStoreError
from scorecard.store.decisions import approve
from scorecard.store.presence import note_store, require_present
from tests.scorecard.card.cards import workspace_in


@pytest.fixture
def workspace(tmp_path, location):
    return workspace_in(tmp_path, location)


def delete(workspace, *prefixes):
    store = workspace.registry.store
    keys = ["champion.json", *store.keys("log"), *store.keys("versions")]
    for place in (store.location(key) for key in keys if key.startswith(prefixes)):
        if place.startswith("s3://"):
            bucket, _, key = place.removeprefix("s3://").partition("/")
            boto3.Session().client("s3").delete_object(Bucket=bucket, Key=key)
        else:
            Path(place).unlink(missing_ok=True)


@pytest.mark.parametrize("lost", [[""], ["champion.json"], ["champion.json", "log"]])
def test_a_loss_stops_the_run_until_the_advice_is_taken(workspace, add, tmp_path, lost):
    note_store(workspace), require_present(workspace)
    add(workspace.registry, "a")
    note_store(workspace), require_present(workspace)
    approve(workspace.registry, "a", "V", "fine")
    note_store(workspace), require_present(workspace)
    delete(workspace, *lost)
    for _ in range(2):  # a run that was stopped forgets nothing
        with pytest.raises(DamagedStoreError, match="To start afresh") as stop:
            require_present(workspace)
        note_store(workspace)
    require_present(workspace_in(tmp_path, str(tmp_path / "never used")))
    if " aside" in str(stop.value):
        delete(workspace, "")
    Path(str(stop.value).rpartition("delete ")[2]).unlink()
    require_present(workspace)


def test_a_lost_pointer_shows_without_a_note(workspace, add):
    approve(workspace.registry, add(workspace.registry, "a").name, "V", "fine")
    delete(workspace, "champion.json")
    with pytest.raises(DamagedStoreError, match=r"champion\.json is missing.*make it again"):
        require_present(workspace)
    approve(workspace.registry, "a", "V", "fine")
    require_present(workspace)


def test_a_folder_that_takes_no_note_stops_nothing(tmp_path, add):
    workspace = workspace_in(tmp_path)
    (tmp_path / ".scorecard-stores").touch()  # even the superuser cannot write below a file
    add(workspace.registry, "a")
    note_store(workspace), require_present(workspace)
    shutil.rmtree(workspace.spec.store)
    require_present(workspace)
