import pytest

from scorecard.simulate import simulate


@pytest.fixture(scope="session")
def portfolio():
    """A function of rows and seed: typed columns, outcomes and true PDs."""

    def make(rows, seed=0, **options):
        loans = simulate(rows, seed, **options).drop(columns=["loan_id", "issued"])
        y, true_pd = loans.pop("bad").to_numpy(), loans.pop("true_pd").to_numpy()
        return loans.select_dtypes(["number", "category"]), y, true_pd

    return make
