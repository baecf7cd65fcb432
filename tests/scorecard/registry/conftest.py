from datetime import UTC, date, datetime

import pytest

from scorecard.registry.backends import open_store
from scorecard.registry.records import Version
from scorecard.registry.registry import Registry


@pytest.fixture(params=["folder", "s3"])
def location(request, tmp_path):
    if request.param == "folder":
        return str(tmp_path / "store")
    return f"s3://{request.getfixturevalue('bucket')}/cards"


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
