"""Kernels that run on NumPy, and are compiled by numba once the work repays it.

A kernel must do the same arithmetic in the same order either way, since it may change over in the
middle of a fit. So it uses ``sqrt`` and products, not powers, and no NumPy sums, which pair terms.
"""

import functools
import importlib.util
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from . import compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Seconds spent in kernels on NumPy. Loading compiled ones takes about half a second in each
# process. Compiling takes about fifteen, so it waits longer if the result cannot be kept.
LOAD_AFTER, COMPILE_AFTER, COMPILE_UNKEPT_AFTER = 0.1, 3.0, 15.0


class _Work:
    """The time that this process has spent on NumPy, and what follows from it."""

    def __init__(self) -> None:
        self.seconds = self._unrecorded = 0.0
        self.repays_compiling = False
        self.is_counted = True
        self._lock = threading.Lock()

    def add(self, seconds: float) -> None:
        with self._lock:
            self.seconds += seconds
            if self.is_counted:
                self._unrecorded += seconds
            if self._unrecorded >= LOAD_AFTER:
                total, self._unrecorded = compiler.record_work(self._unrecorded), 0.0
                if total is None:
                    self.repays_compiling = self.seconds >= COMPILE_UNKEPT_AFTER
                else:
                    self.repays_compiling = total >= COMPILE_AFTER

    def repays(self, function: Callable[..., Any]) -> bool:
        if self.repays_compiling and self.is_counted:
            return True
        return self.seconds >= LOAD_AFTER and compiler.is_cached(function)


_work = _Work()


@functools.cache
def _has_numba() -> bool:
    try:
        return importlib.util.find_spec("numba") is not None
    except ImportError:
        return False


def _switch() -> str:
    """With 1, every kernel stays on NumPy; with 0, each compiles at once; else the work decides."""
    return os.environ.get("SKLEARN_MVMR_DISABLE_NUMBA", "") if _has_numba() else "1"


def is_compiled() -> bool:
    """Whether kernels may be compiled."""
    return _switch() in ("", "0")


@contextmanager
def without_compiling() -> Iterator[None]:
    """For work that is known to be short: it uses compiled kernels only if they are there."""
    before, _work.is_counted = _work.is_counted, False
    try:
        yield
    finally:
        _work.is_counted = before


def helper(function: Function) -> Function:
    """Let kernels call ``function``."""
    compiler.unregistered.append((function, function))
    return function


def compiled_as(loop: Callable[..., Any]) -> Callable[[Function], Function]:
    """Like `helper`, for NumPy expressions whose temporary arrays ``loop`` avoids."""

    def register(function: Function) -> Function:
        compiler.unregistered.append((function, loop))
        return function

    return register


def kernel(function: Function) -> Function:
    """Run ``function`` on NumPy, or compiled."""

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        switch = _switch()
        if switch not in ("", "0"):
            return function(*args)
        if switch == "0" or function in compiler.ready or _work.repays(function):
            return (compiler.ready.get(function) or compiler.prepare(function))(*args)
        start = time.thread_time()
        result = function(*args)
        _work.add(time.thread_time() - start)
        return result

    return cast(Function, call)
