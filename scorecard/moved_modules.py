"""Lets joblib load an estimator that names modules where an earlier release kept them."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# By the start of the old name, under `scorecard.`. The first match counts.
_MOVED = {
    "data.inputs": "data.values.inputs",
    "data.types": "data.values.types",
    "card.referral": "card.scoring",
    "values": "data.values",
    "preparation": "data.preparation",
    "binning": "fitting.binning",
    "regression": "fitting.regression",
    "model": "fitting",
}


class MovedModules(MetaPathFinder, Loader):
    """Asked last, so it answers only for a name that no module has today."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        for old, new in _MOVED.items():
            if f"{name}.".startswith(f"scorecard.{old}."):
                return ModuleSpec(name, self, loader_state=name.replace(old, new, 1))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        moved = import_module(module.__spec__.loader_state)
        vars(module).update(__getattr__=lambda name: getattr(moved, name), __path__=[])


sys.meta_path.append(MovedModules())
