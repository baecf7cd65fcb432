"""The process of a retrain that the console starts where no `up` runs."""

import json
import logging
import sys
from datetime import date

from filelock import FileLock

from flows.server import any_server
from scorecard.errors import ScorecardError
from scorecard.store.records import Identity
from scorecard.store.workspace import Workspace


def main(
    spec: str,
    store: str,
    name: str,
    identity: dict[str, str] | None,
    as_of: str | None,
    tags: list[str],
) -> None:
    log = logging.getLogger("scorecard")
    log.addHandler(handler := logging.StreamHandler())
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    try:
        # One at a time, as the deployment runs them.
        turn = FileLock(Workspace.open(spec, store).local_folder / ".retrain.lock")
        with turn, any_server("flows.retrain", "expectations.validate"):
            import prefect

            from flows.retrain import retrain

            known = Identity(**identity) if identity else None
            day = date.fromisoformat(as_of) if as_of else None
            with prefect.tags(*tags):
                done = retrain(
                    spec, name, day, may_publish=False, store=store, requester_identity=known
                )
            log.info("%s: %s", done.version.name, done.outcome.replace("_", " "))
    except ScorecardError as error:
        log.error("Error: %s", error.in_full or error)
        sys.exit(error.exit_status)


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
