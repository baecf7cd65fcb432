import uuid
from datetime import UTC, date, datetime

import boto3
import pytest

from scorecard.store.records import Version
from scorecard.store.registry import Registry
from scorecard.store.workspace import open_store
from tests.real_engines import WANTED, ceph


@pytest.fixture(scope="session")
def ceph_settings():
    with ceph() as settings:
        yield settings


@pytest.fixture(params=["folder", "s3", *["ceph-http", "ceph-https"] * WANTED])
def location(request, tmp_path, monkeypatch):
    if request.param == "folder":
        return str(tmp_path / "store")
    if request.param == "s3":
        return f"s3://{request.getfixturevalue('bucket')}/cards"
    scheme = request.param.removeprefix("ceph-")
    for name, value in request.getfixturevalue("ceph_settings")[scheme].items():
        monkeypatch.setenv(name, value)
    boto3.Session().client("s3").create_bucket(Bucket=(bucket := uuid.uuid4().hex))
    return f"s3://{bucket}/cards"


@pytest.fixture
def registry(location):
    return Registry(open_store(location))


@pytest.fixture
def add():
    def add(registry, name, **changes):
        fields = {
            "name": name,
            "created": datetime.now(UTC),
            "as_of": date(2025, 1, 31),
            "requested_by": "Modeller",
            "data_fingerprint": "d",
            "spec_fingerprint": "s",
            "rows_fingerprint": name,
            "compared_with": getattr(registry.champion(), "name", None),
            "trained_through": None,
            "holdout_auc": 0.7,
            "gates": [],
            "leaks": [],
            "libraries": {},
        }
        files = {"card.json": f'{{"card": "{name}"}}'.encode(), "report.html": b"<p>report"}
        return registry.add(Version(**fields | changes), files)

    return add
