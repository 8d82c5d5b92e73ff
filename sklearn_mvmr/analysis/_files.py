"""The files that an analysis was read from, for its provenance."""

import hashlib
import os
from pathlib import Path
from typing import Any, NamedTuple

from ..io import SummaryStats
from ..io._companions import attach_companions, audit_path, correlation_path, notes_path
from ..io._tables.read_table import read_roles


class InputFile(NamedTuple):
    name: str
    path: Path  # Resolved, as a notebook may change its folder before it saves.
    sha256: str | None  # None for a pipe, which reading has emptied.


class StoredTable(NamedTuple):
    data: SummaryStats
    files: dict[str, InputFile]  # By role.


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def describe(source: str | os.PathLike[str]) -> InputFile:
    path, checksum = Path(source).expanduser(), None
    if path.is_file():
        with open(path, "rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return InputFile(path.name, path.resolve(), checksum)


def load_table(source: str | os.PathLike[str], **options: Any) -> StoredTable:
    """Read a table, with what ``harmonize`` left beside it."""
    path = Path(source).expanduser()
    data = attach_companions(path, read_roles(path, **options))
    beside = {"audit": audit_path(path), "notes": notes_path(path)}
    if data.trait_correlation is not None:
        beside["trait correlation"] = correlation_path(path)  # One that is given takes its place.
    found = {role: describe(other) for role, other in beside.items() if other.is_file()}
    return StoredTable(data, {"table": describe(path), **found})
