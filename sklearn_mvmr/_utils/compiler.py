"""Compile kernels with numba, and keep them, with a record of the work done without them.

Nothing here is a reason to fail. A file that is damaged counts as absent, and one that cannot be
written is done without.
"""

import contextlib
import functools
import hashlib
import importlib.util
import io
import os
import sys
import tempfile
import threading
import time
import uuid
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .progress import is_terminal, say

Function = Callable[..., Any]

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_WORK = "seconds_on_numpy.txt"
_lock = threading.Lock()
unregistered: list[tuple[Function, Function]] = []  # Helpers, and the bodies to compile for them.
ready: dict[Function, Function] = {}


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:16].encode()


@functools.cache
def _folder() -> Path:
    """A folder for this Python, this numba and this source.

    Beside the source, kernels would outlive an uninstall, and hide a later editable install.
    """
    numba = getattr(importlib.util.find_spec("numba"), "origin", None) or __file__
    kernels = Path(__file__).parents[1] / "_numerics"
    sources = [Path(numba), Path(__file__), *sorted(kernels.rglob("*.py"))]
    stamps = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in sources]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("NUMBA_CACHE_DIR") or os.path.join(home, "sklearn-mvmr")
    return Path(root, f"kernels_{_checksum(ascii((sys.version, stamps)).encode()).decode()}")


def _write(name: str, content: bytes) -> bool:
    """Replace a file whole, with its checksum as the first line. Returns whether that worked."""
    try:
        _folder().mkdir(parents=True, exist_ok=True)
        temporary = _folder() / f"{uuid.uuid4().hex}.partial"
        try:
            temporary.write_bytes(_checksum(content) + b"\n" + content)
            temporary.replace(_folder() / name)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def _read(name: str) -> bytes | None:
    """What `_write` wrote, if it is intact. Damaged machine code would crash, or compute amiss."""
    try:
        checksum, _, content = (_folder() / name).read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if checksum == _checksum(content) else None


def record_work(seconds: float) -> float | None:
    """Add to the time that all processes have spent on NumPy, and return it if it is kept.

    Two processes that add at once may lose one's share, which only puts off compiling a little.
    """
    total = float(_read(_WORK) or 0) + seconds
    return total if _write(_WORK, str(total).encode()) else None


def _file(function: Function) -> str:
    return f"{function.__module__}.{function.__name__}.nbc"


@functools.cache
def is_cached(function: Function) -> bool:
    """Whether some process has compiled ``function``. Asking numba would mean loading it."""
    return _read(_file(function)) is not None


@functools.cache
def _announce() -> None:
    """Say why there is a wait, unless another worker has just said so."""
    if time.time() - float(_read("announced.txt") or 0) < 60:
        return
    if _write("announced.txt", str(time.time()).encode()):
        say("Compiling for speed. This takes about 15 s, once after installing.")
    else:
        say("Compiling for speed, about 15 s. To do so only once, set NUMBA_CACHE_DIR to a folder.")


class _Kernel:
    """A compiled function whose cache is a private copy of one checked file.

    numba trusts whatever it finds in its cache, and processes that share one can mix its files up.
    """

    def __init__(self, numba: Any, function: Function) -> None:
        self._name, self._n_kept = _file(function), 0
        stored, setting = _read(self._name), numba.config.CACHE_DIR
        if stored is None and is_terminal():
            _announce()
        try:
            self._copy = tempfile.TemporaryDirectory(prefix="kernel_", ignore_cleanup_errors=True)
            if stored is not None:
                zipfile.ZipFile(io.BytesIO(stored)).extractall(self._copy.name)
            numba.config.CACHE_DIR = self._copy.name
            self.dispatcher = numba.njit(function, cache=True, **_OPTIONS)
        except (OSError, RuntimeError):  # The latter if numba finds no folder to use.
            self.dispatcher, self._n_kept = numba.njit(function, **_OPTIONS), sys.maxsize
        finally:
            numba.config.CACHE_DIR = setting

    def __call__(self, *args: Any) -> Any:
        try:
            result = self.dispatcher(*args)
        except OSError:  # It has compiled, but the disk is full, so its copy may be incomplete.
            self._n_kept = sys.maxsize
            _forget_work()
            return self.dispatcher(*args)
        if len(self.dispatcher.overloads) > self._n_kept:
            self._keep()
        return result

    def _keep(self) -> None:
        self._n_kept, archive = len(self.dispatcher.overloads), io.BytesIO()
        if self.dispatcher.stats.cache_misses:
            with contextlib.suppress(OSError), zipfile.ZipFile(archive, "w") as files:
                for path in Path(self._copy.name).rglob("*.nb[ic]"):
                    files.write(path, path.relative_to(self._copy.name))
            if not _write(self._name, archive.getvalue()):
                _forget_work()


def _forget_work() -> None:
    """Otherwise every later process would compile at once, however short its work."""
    with contextlib.suppress(OSError):
        (_folder() / _WORK).unlink()


def prepare(function: Function) -> Function:
    """``function``, loaded or compiled at its first call; as it is, if numba does not import."""
    with _lock:
        if function not in ready:
            try:
                importlib.import_module("numba.extending")
            except (ImportError, OSError):  # The latter if LLVM's library does not load.
                ready[function] = function
            else:
                ready[function] = _jit(function)
    return ready[function]


def _jit(function: Function) -> Function:
    numba = importlib.import_module("numba")
    while unregistered:
        name, body = unregistered.pop()
        numba.extending.overload(name, jit_options=_OPTIONS, strict=False)(_constant(body))
    return _Kernel(numba, function)


def _constant(body: Function) -> Function:
    return lambda *args: body
