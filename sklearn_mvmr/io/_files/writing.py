"""Writing files whole or not at all, with users' text kept as text."""

import math
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

# Text that already starts with apostrophes gets one more, so that reading undoes writing exactly.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# Semicolons and tabs too: a spreadsheet may split on them and start a cell in mid-text.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    """Undo :func:`escape_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


@lru_cache(maxsize=4096)
def _text_field(text: str) -> str:
    text = escape_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _field(value: Any) -> str:
    if isinstance(value, str):
        return _text_field(value)
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return str(value) if pd.api.types.is_integer(value) else _text_field(str(value))


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str], *, index: bool = False) -> None:
    """Write UTF-8 CSV with numbers at full precision and no cell that is a formula."""
    header: list[Any] = list(frame.columns)
    if index:
        header = [*frame.index.names, *header]
        frame = frame.reset_index(allow_duplicates=True)
    with open(path, "w", encoding="utf-8", newline="") as file:
        for row in [header, *frame.to_numpy(dtype=object).tolist()]:
            file.write((",".join(map(_field, row)) or '""') + "\n")


def check_replaceable(path: Path, *, force: bool) -> None:
    """Raise unless a file may be written at ``path``."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file to write.")
    if os.path.lexists(path) and not force:
        raise FileExistsError(f"{path} already exists. Choose another name, or pass --force.")


@contextmanager
def all_or_none(paths: Sequence[Path]) -> Iterator[dict[Path, Path]]:
    """Yield a temporary path for each. If the block succeeds, they replace ``paths`` in order.

    A path for which nothing was written is removed. If one cannot be replaced, as when Excel has
    it open, those before it are put back.
    """
    with ExitStack() as stack:
        scratch = {}
        for folder in dict.fromkeys(path.parent for path in paths):
            near = next(one for one in [folder, *folder.parents] if one.is_dir())
            scratch[folder] = stack.enter_context(TemporaryDirectory(dir=near, prefix=".partial-"))
        new = {path: Path(scratch[path.parent], path.name) for path in paths}
        yield new
        kept: dict[Path, Path | None] = {}
        try:
            for path in paths:
                copy = None
                if os.path.lexists(path):  # Moving it aside could leave it nowhere.
                    copy = _copied(path, new[path].with_name(f".old-{path.name}"))
                if new[path].exists():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    os.replace(new[path], path)
                elif copy:
                    path.unlink()
                kept[path] = copy
        except BaseException as error:
            for done, copy in kept.items():
                if copy is None:
                    done.unlink(missing_ok=True)
                else:
                    os.replace(copy, done)
            if not isinstance(error, PermissionError):
                raise
            raise PermissionError(
                f"{path} cannot be replaced, so nothing was changed. If it is open in another "
                "program, such as Excel, close it and run this again."
            ) from error


def _copied(path: Path, copy: Path) -> Path:
    try:
        os.link(path, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):  # Not every file system has hard links.
        shutil.copy2(path, copy, follow_symlinks=False)
    return copy


@contextmanager
def atomic_file(path: str | os.PathLike[str], *, force: bool) -> Iterator[Path]:
    """`all_or_none`, for one file."""
    check_replaceable(path := Path(path), force=force)
    with all_or_none([path]) as new:
        yield new[path]
        check_replaceable(path, force=force)
