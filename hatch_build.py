"""Writes the commit into a wheel, so that each version can say which code made it."""

import os
import runpy
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        commit_of = runpy.run_path(f"{self.root}/scorecard/release.py")["commit_of"]
        commit = os.environ.get("SCORECARD_COMMIT") or commit_of(Path(self.root))
        if commit and version != "editable":
            self.scratch = tempfile.TemporaryDirectory()
            (file := Path(self.scratch.name, "COMMIT")).write_text(commit)
            build_data["force_include"][str(file)] = "scorecard/COMMIT"
