"""Links to the console's pages, through its public address."""

import os
import re
from urllib.parse import quote

from scorecard.errors import InputError

CONSOLE_URL = "SCORECARD_CONSOLE_URL"
_ADDRESS = re.compile(r"https?://([\w.-]+|\[[0-9a-f:]+\])(:\d{1,5})?(/[\w.~-]+)*", re.ASCII)


def console_url() -> str | None:
    address = os.environ.get(CONSOLE_URL, "").strip().rstrip("/")
    if address and not _ADDRESS.fullmatch(address):
        raise InputError(
            f"{CONSOLE_URL} is {address!r}. Write it like https://risk.example.com/scorecard."
        )
    return address or None


def path_of(*parts: object) -> str:
    return "/" + "/".join(quote(str(part)) for part in parts)
