"""An append-only record of finished work, from which an interrupted run resumes.

The file is JSON Lines: a header with ``format_version`` and the run's ``settings``, then
``{"task": name, "rows": [...]}`` for each finished task. A line counts once its newline is there,
and a later line for a task replaces an earlier one.
"""

import hashlib
import inspect
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import joblib
import numpy as np
import pandas as pd

from ._ld import BlockLD
from ._utils.labels import as_pandas
from ._utils.messages import listing
from ._version import __version__
from .io._files.writing import atomic_file

FORMAT_VERSION = 1
_FORMAT = "sklearn-mvmr checkpoint"
FAULT = "is_fault"  # Marks a row that failed for a reason other than its data. It is not final.
Rows = list[dict[str, Any]]
Done = dict[str, Rows]
# From the stored settings, the new ones and the finished tasks: those that still hold, or None.
Salvage = Callable[[dict[str, Any], dict[str, Any], Done], Done | None]


class Checkpoint:
    """The rows of the tasks that earlier runs finished, and the ``file``, if any, to add to."""

    def __init__(self, file: IO[bytes] | None, done: Done) -> None:
        self._file, self.done = file, done

    def add(self, task: str, rows: Rows) -> None:
        if self._file is not None:
            plain = [{key: None if pd.isna(v) else v for key, v in row.items()} for row in rows]
            _append(self._file, {"task": task, "rows": plain})


def _append(file: IO[bytes], record: dict[str, Any]) -> None:
    file.write(json.dumps(record).encode() + b"\n")
    file.flush()
    os.fsync(file.fileno())


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str] | None, settings: dict[str, Any], salvage: Salvage | None = None
) -> Iterator[Checkpoint]:
    """Create the file, or read what it holds, refusing one made with other ``settings``."""
    if path is None:
        yield Checkpoint(None, {})
        return
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    settings = json.loads(json.dumps(settings))
    fresh = {"format": _FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
    with open(path, "a+b") as file:
        _lock(file, path)
        file.seek(0)
        *lines, unfinished = file.read().split(b"\n")
        opening = json.dumps({"format": _FORMAT}).encode()[:-1]
        first = lines[0] if lines else unfinished
        if not (first.startswith(opening) or (not lines and opening.startswith(first))):
            raise ValueError(f"{path} exists and is not a checkpoint. Choose another place.")
        header, done = _read(lines, path) if lines else ({**fresh, "settings": settings}, {})
        stored = header["settings"]
        changed = [key for key in {**stored, **settings} if stored.get(key) != settings.get(key)]
        if not changed:
            file.truncate(file.tell() - len(unfinished))
            if not lines:
                _append(file, header)
            yield Checkpoint(file, done)
            return
    kept: Done | None = {}
    if done:
        kept = salvage(stored, settings, done) if salvage else None
    if kept is None:
        raise ValueError(
            f"{path} belongs to a run with other inputs: {listing(changed)} changed. Restore them "
            "to resume that run, or choose another place for this one."
        )
    with atomic_file(path, force=True) as temporary, open(temporary, "wb") as revised:
        _append(revised, {**(header if kept else fresh), "settings": settings})
        for task, rows in kept.items():
            _append(revised, {"task": task, "rows": rows})
    with open_checkpoint(path, settings) as checkpoint:
        yield checkpoint


def read_header(path: Path) -> dict[str, Any]:
    """Empty if there is none to read, in which case `open_checkpoint` says why."""
    try:
        with open(path, "rb") as file:
            return _read([file.readline()], path)[0]
    except (OSError, ValueError):
        return {}


def _lock(file: IO[bytes], path: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"Another run is writing {path}. Let it end, or stop it.") from None
        except OSError:
            pass  # Some network file systems have no locks. Tasks are still counted only once.


def _read(lines: list[bytes], path: Path) -> tuple[dict[str, Any], Done]:
    try:
        header = json.loads(lines[0])
        if header["format_version"] > FORMAT_VERSION:
            raise ValueError(f"{path} was written by a newer sklearn-mvmr. Upgrade to resume it.")
        header["settings"] = {**header["settings"]}
        records = map(json.loads, lines[1:])
        return header, {record["task"]: [{**row} for row in record["rows"]] for record in records}
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}). Move it away to start again.") from None


def digest(value: Any) -> str:
    """Of an input's whole content. Checkpoints store these, so they must not change."""
    return hashlib.sha256(json.dumps(value, default=_describe).encode()).hexdigest()


def _describe(value: Any) -> Any:
    """A form of ``value`` that JSON can hold, and that no library's version affects."""
    value = as_pandas(value)
    if isinstance(value, pd.DataFrame):
        return [value.index.tolist(), value.columns.tolist(), value.to_numpy()]
    if isinstance(value, pd.Series):
        return [value.index.tolist(), value.to_numpy()]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        plain = np.where(np.isnan(value), np.nan, value).astype("<f8")
        return [value.shape, hashlib.sha256(plain.tobytes()).hexdigest()]
    if isinstance(value, BlockLD):
        return [value.labels, value.matrix.rows, value.matrix.matrices]
    if isinstance(value, np.random.RandomState):
        return value.get_state()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist") or isinstance(value, range):
        return np.asarray(value).tolist()
    if hasattr(value, "fit") or hasattr(value, "get_n_splits"):
        # Defaults are left out, so that a parameter added later does not end a resumable run.
        defaults = inspect.signature(type(value)).parameters
        given = {name: getattr(value, name, None) for name in defaults if name != "n_jobs"}
        changed = {k: v for k, v in given.items() if repr(v) != repr(defaults[k].default)}
        return [type(value).__name__, changed, getattr(value, "cvargs", None)]
    if pd.api.types.is_scalar(value):
        return repr(value)  # Of one value, so never shortened.
    array = np.asarray(value)
    return array if array.ndim else joblib.hash(value)
