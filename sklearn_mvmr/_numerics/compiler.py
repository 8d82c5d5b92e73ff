"""Compile kernels with numba, and keep them, with a record of the work done without them."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._utils.progress import is_terminal, say

Function = Callable[..., Any]

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_TICK = 0.02  # The seconds of work that a byte of the record stands for.
_lock = threading.Lock()
unregistered: list[tuple[Function, Function]] = []  # Helpers, and the bodies to compile for them.
ready: dict[Function, Function] = {}


def _folder() -> Path:
    """Beside the source, kernels would outlive an uninstall, and hide a later editable install."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or os.path.join(home, "sklearn-mvmr"))


@functools.cache
def _version() -> str:
    """Changes with all that makes numba compile again. Its own cache misses the helpers' files."""
    numba = getattr(importlib.util.find_spec("numba"), "origin", None) or __file__
    digest = hashlib.sha256(os.fsencode(f"{sys.version}{numba}{__file__}"))
    for path in [Path(numba), *sorted(Path(__file__).parent.rglob("*.py"))]:
        digest.update(f"{path.stat().st_mtime_ns} {path.stat().st_size}".encode())
    return digest.hexdigest()[:12]


def _note(name: str) -> Path:
    return _folder() / f"notes_{_version()}" / name


def _append(path: Path, size: int) -> int | None:
    """Lengthen a file, which processes can do at once. Returns its size; None if it cannot."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(b"." * size)
        return path.stat().st_size
    return None


def record_work(seconds: float) -> float | None:
    """Add to the time that all processes have spent on NumPy, and return it if it is kept."""
    size = _append(_note("work"), round(seconds / _TICK))
    return None if size is None else size * _TICK


@functools.cache
def is_cached(function: Function) -> bool:
    """Whether some process has compiled ``function``. Asking numba would mean loading it."""
    return os.path.exists(_note(function.__name__))


def _announce() -> None:
    """Say why there is a wait, unless another kernel or worker has just said so."""
    note = _note("announced")
    with contextlib.suppress(OSError):
        if time.time() - note.stat().st_mtime < 60:
            return
    if _append(note, 1) is not None:
        say("Compiling for speed. This takes about 15 s, once after installing.")
    elif not ready:
        say("Compiling for speed, about 15 s. To do so only once, set NUMBA_CACHE_DIR to a folder.")


def prepare(function: Function, args: tuple[Any, ...]) -> Function:
    """Load or compile ``function`` for ``args``. If numba does not import, it stays as it is."""
    with _lock:
        if function not in ready:
            try:
                importlib.import_module("numba.extending")
            except ImportError:
                ready[function] = function
            else:
                ready[function] = _compile(function, args)
    return ready[function]


def _compile(function: Function, args: tuple[Any, ...]) -> Function:
    from numba.core import event

    numba = importlib.import_module("numba")

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is compiled and is_terminal():
                _announce()

        def on_end(self, ended: Any) -> None:
            pass

    while unregistered:
        name, body = unregistered.pop()
        numba.extending.overload(name, jit_options=_OPTIONS, strict=False)(_constant(body))
    function.__qualname__ = f"{function.__name__}_{_version()}"
    chosen = numba.config.CACHE_DIR  # numba reads this setting only while decorating.
    numba.config.CACHE_DIR = str(_folder())
    try:
        compiled = numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # No writable cache folder: compile in each process.
        compiled = numba.njit(function, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = chosen
    with event.install_listener("numba:compile", Listener()):
        compiled.compile(tuple(map(numba.typeof, args)))
    _append(_note(function.__name__), 0)
    return compiled


def _constant(body: Function) -> Function:
    return lambda *args: body
