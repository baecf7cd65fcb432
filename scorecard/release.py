"""Which release of the product this is."""

import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def this_release() -> dict[str, str | None]:
    """The version, and the commit: that of the checkout, or that which the wheel was built from."""
    built = Path(__file__).with_name("COMMIT")
    commit = built.read_text() if built.exists() else commit_of(Path(__file__).parents[1])
    return {"version": version("scorecard"), "commit": commit}


def commit_of(checkout: Path) -> str | None:
    """With `-dirty` if a tracked file is edited. None without git, or outside a checkout."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    with suppress(OSError, subprocess.CalledProcessError):
        if (checkout / ".git").exists():
            return subprocess.check_output(command, cwd=checkout, text=True).strip()
    return None
