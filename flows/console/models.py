"""The models that the console shows, each as its spec stands now."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from scorecard.errors import InputError
from scorecard.files import read_file
from scorecard.workspace import Workspace


class Models:
    def __init__(self, workspaces: Sequence[Workspace], store: str | None = None) -> None:
        """`store` is the one given on the command line, which outranks a spec's."""
        self._store = store
        self._loaded = {each.spec.name: (b"", each) for each in workspaces}
        self.names = list(self._loaded)

    def open(self, name: str) -> Workspace:
        """The same object until the spec changes, so its connection to the store stays warm.

        A spec that no longer loads raises a ScorecardError, as reading a damaged store does.
        """
        seen, workspace = self._loaded[name]
        if (content := read_file(workspace.path, "spec")) != seen:
            loaded = Workspace.open(workspace.path, self._store)
            if loaded.spec.name != name:
                raise InputError(
                    f"{loaded.path} now names the model {loaded.spec.name}, not {name}. "
                    "Put the name back, or start the console again."
                )
            workspace = workspace if loaded == workspace else loaded
            self._loaded[name] = content, workspace
        return workspace


async def _all_models(request: Request) -> Models:
    return request.app.state.models


AllModels = Annotated[Models, Depends(_all_models)]


def _named_model(model: str, models: AllModels) -> Workspace:
    if model not in models.names:
        raise HTTPException(404, f"This console has no model named {model}.")
    return models.open(model)


NamedModel = Annotated[Workspace, Depends(_named_model)]
"""The model that the route's `{model}` names."""
