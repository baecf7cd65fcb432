"""Links to the console's pages, through its public address."""

import os
from typing import TYPE_CHECKING
from urllib.parse import quote

if TYPE_CHECKING:
    from scorecard.store.workspace import Workspace

CONSOLE_URL = "SCORECARD_CONSOLE_URL"


def console_url() -> str | None:
    return os.environ.get(CONSOLE_URL, "").strip().rstrip("/") or None


def path_of(*parts: object) -> str:
    return "/" + "/".join(quote(str(part)) for part in parts)


def model_link(model: str, *parts: object) -> str | None:
    """The model's page, or one beneath it. Without a console there is none."""
    address = console_url()
    return address and address + path_of("models", model, *parts)


def version_link(model: str, version: str | None) -> str | None:
    return model_link(model, "versions", version) if version else None


def file_link(workspace: "Workspace", location: str) -> str | None:
    """The file that the model's store has at `location`."""
    key = location.removeprefix(workspace.registry.store.location("")).replace(os.sep, "/")
    return model_link(workspace.spec.name, "files", key.lstrip("/"))
