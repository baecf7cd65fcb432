import pytest

from benchmarks.lenders import end_of, lender
from tests.pipeline import make_candidate, store


@pytest.fixture
def approved():
    """Publishes a card of the loans as they stood at a month's end."""

    def approve(folder, loans, month):
        workspace = lender(folder, loans)
        store(workspace, make_candidate(workspace, end_of(month)), publish=True)
        return loans

    return approve
