"""The models that the console shows, each as its spec stands now."""

import logging
from collections.abc import Sequence
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from scorecard.errors import InputError, ScorecardError
from scorecard.files import read_file
from scorecard.store.workspace import Workspace

log = logging.getLogger("scorecard")


class Models:
    def __init__(self, workspaces: Sequence[Workspace]) -> None:
        self._loaded = {each.spec.name: (b"", each) for each in workspaces}
        self.names = list(self._loaded)
        for workspace in workspaces:
            _record_verified_only(workspace)

    def open(self, name: str) -> Workspace:
        """The model's workspace, reused until its spec changes, to keep the store connected.

        A spec that no longer loads raises a ScorecardError, as reading a damaged store does.
        """
        seen, workspace = self._loaded[name]
        if (content := read_file(workspace.path, "spec")) != seen:
            # The store stays the one it started with, as that of a deployment does.
            loaded = Workspace.open(workspace.path, workspace.spec.store)
            if loaded.spec.name != name:
                raise InputError(
                    f"{loaded.path} now names the model {loaded.spec.name}, not {name}. "
                    "Put the name back, or start the console again."
                )
            if loaded != workspace:
                _record_verified_only(workspace := loaded)
            self._loaded[name] = content, workspace
        return workspace


def _record_verified_only(workspace: Workspace) -> None:
    try:
        if workspace.spec.approval.verified_only:
            workspace.registry.record_verified_only()
    except ScorecardError as error:
        log.warning("approval.verified_only does not yet bind other copies of the spec: %s", error)


async def _all_models(request: Request) -> Models:
    return request.app.state.models


AllModels = Annotated[Models, Depends(_all_models)]


def _named_model(model: str, models: AllModels) -> Workspace:
    if model not in models.names:
        raise HTTPException(404, f"This console has no model named {model}.")
    return models.open(model)


NamedModel = Annotated[Workspace, Depends(_named_model)]
"""The model that the route's `{model}` names."""
