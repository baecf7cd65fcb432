from datetime import date

import numpy as np
import pytest

from scorecard.simulate import simulate
from tests.pipeline import check, make_candidate, make_workspace, store

COLUMN, CATEGORY = "<img src=x onerror=alert(1)>", "</td><script>alert(2)</script>"
GROUP = '"><svg onload=alert(3)>'


def marked_up(rows, seed, **options):
    """Simulated loans with markup in their names, and one applicant unlike all the rest."""
    loans = simulate(rows, seed, first_id=seed * 10**7 + 7_654_321, **options)
    loans["purpose"] = loans["purpose"].astype(str).replace("business", CATEGORY)
    loans["origin"] = np.where(loans.index % 3, GROUP, "north")
    loans.loc[20:22, "purpose"] = ["Zeppelin one", "Zeppelin two", "Zeppelin three"]
    loans.loc[20:22, ["origin", "income", "amount"]] = ["Atlantis", 98_765_432, 87_654_321]
    return loans.rename(columns={"utilisation": COLUMN})


@pytest.fixture(scope="package")
def markup():
    return COLUMN, CATEGORY, GROUP


@pytest.fixture(scope="package")
def published(tmp_path_factory):
    """A workspace with a champion, whose loans have since moved on."""
    folder = tmp_path_factory.mktemp("report")
    sections = {
        "data": {"date": "issued"},
        "model": {"selection": {"keep": ["purpose"]}, "unseen": "riskiest", "coding": "dummy"},
        "cutoff": {"approval_rate": 0.8, "exposure": "amount"},
        "fairness": {"protected": "origin"},
        "monitoring": {"segments": ["origin"]},
    }
    workspace = make_workspace(folder, marked_up(6000, 1, start="2023-01"), **sections)
    store(workspace, make_candidate(workspace), publish=True)
    return make_workspace(folder, marked_up(6000, 2, shift=0.3), **sections)


@pytest.fixture(scope="package")
def challenger(published):
    return make_candidate(published)


@pytest.fixture(scope="package")
def history(published):
    """Five months of monitoring, which drift more and more."""
    runs, path = [], published.path.with_name("month.csv")
    for month in range(1, 6):
        loans = marked_up(1500, 10 + month, start=f"2025-0{month}", months=1, shift=month**2 / 25)
        loans.to_csv(path, index=False)
        runs.append(check(published, date(2025, month, 28), path))
    return runs
