"""Where the classes that earlier releases pickled are now.

A pickle names each class by its module, so a module that has gone gets a stand-in here.
"""

import sys
from importlib import import_module
from types import ModuleType

# The old module, then each of its classes with the module that holds it today.
_MOVED = {
    "analysis._analyze": {"Analysis": "_analyze"},
    "analysis._errors": {"Overlap": "analysis._summary"},
    "estimators._correction": {"Doubts": "estimators._shared.correction"},
}


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> object:
        homes = _MOVED[self.__name__.removeprefix(f"{__package__}.")]
        if name not in homes:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{homes[name]}", __package__), name)


def register() -> None:
    for old in _MOVED:
        sys.modules[f"{__package__}.{old}"] = _StandIn(f"{__package__}.{old}")
