"""What earlier releases stored is brought up to date here, once, as it is loaded.

A pickle names each class by its module, so a module that has gone gets a stand-in.
"""

import sys
from importlib import import_module
from types import ModuleType

_PACKAGE = __name__.rpartition(".")[0]
# The old module, then each of its classes with the module that holds it today.
_MOVED = {
    "analysis._analyze": {"Analysis": "_analyze"},
    "analysis._errors": {"Overlap": "analysis._summary"},
    "analysis._inputs": {"Inputs": "_compat.analyses"},
    "analysis._results": dict.fromkeys(["Results", "CheckedModel"], "_compat.analyses"),
    "estimators._correction": {"Doubts": "estimators._shared.correction"},
}


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> object:
        homes = _MOVED[self.__name__.removeprefix(f"{_PACKAGE}.")]
        if name not in homes:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{homes[name]}", _PACKAGE), name)


def register() -> None:
    for old in _MOVED:
        sys.modules[f"{_PACKAGE}.{old}"] = _StandIn(f"{_PACKAGE}.{old}")
