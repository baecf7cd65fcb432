"""Monitoring runs in the store."""

from collections.abc import Sequence
from datetime import date

from scorecard.extracts.summary import ExtractSummary
from scorecard.monitoring.result import Monitoring
from scorecard.schema import digest
from scorecard.store.extracts import extract_file
from scorecard.store.interface import Store
from scorecard.store.records import seal, unseal

RESULT, REPORT, EVIDENTLY = "result.json", "report.html", "evidently.html"


def run_folder(result: Monitoring) -> str:
    """A run's folder. It is named by content, so that repeating a run stores nothing new."""
    return f"monitoring/{run_name(result)}"


def run_name(result: Monitoring) -> str:
    content = digest(result.model_dump_json(exclude={"created"}).encode())
    return f"{result.as_of}-{content[:8]}"


def save_run(
    store: Store, result: Monitoring, pages: dict[str, str], extracts: Sequence[ExtractSummary] = ()
) -> str:
    """Store the result after its pages and summaries, and say where the report is."""
    folder = run_folder(result)
    for name, page in pages.items():
        store.put(f"{folder}/{name}", page.encode())
    for each in extracts:
        store.put(f"{folder}/{extract_file(each.feed)}", seal(each))
    store.put(f"{folder}/{RESULT}", seal(result))
    return store.location(f"{folder}/{REPORT}")


def earlier_runs(store: Store, as_of: date, months: int = 23) -> list[Monitoring]:
    """The last run of each month before that of `as_of`, oldest first."""
    by_month: dict[str, list[str]] = {}
    for key in store.keys("monitoring"):
        month = key.split("/")[1][:7]
        if key.endswith(RESULT) and month < f"{as_of:%Y-%m}":
            by_month.setdefault(month, []).append(key)
    return [
        max((read_run(store, key) for key in keys), key=lambda run: (run.as_of, run.created))
        for keys in list(by_month.values())[-months:]
    ]


def read_run(store: Store, key: str) -> Monitoring:
    blob = store.get(key)
    return unseal(Monitoring, blob.content if blob else b"", store.location(key))
