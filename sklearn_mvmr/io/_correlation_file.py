"""``TABLE.correlation.csv``, and telling the one that ``harmonize`` wrote from a user's own.

The heading of the first column holds a digest of the matrix, as in ``trait (harmonize 0a1b2c3d)``.
So the file is known for ours wherever it is moved, and stops being ours once a value is changed.
"""

import hashlib
import re
from collections.abc import Mapping
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._compat.correlations import is_quoted, looks_like_0_2_0
from ._files.writing import write_csv
from ._tables.read_matrix import read_matrix

# R's read.csv puts dots for the spaces and brackets.
_STAMP = re.compile(rb"trait\W+harmonize\W([0-9a-f]{12})")


class Author(Enum):
    THIS_TABLE = auto()  # Written by harmonize, with the notes that are beside it.
    ANOTHER_RUN = auto()  # Written by harmonize, but not with any sound notes that are beside it.
    UNKNOWN = auto()  # Laid out exactly as 0.2.0 wrote its files, and with no notes to claim it.
    USER = auto()


def digest(matrix: pd.DataFrame) -> str:
    """Blind to the order of the traits and to the last digits, which saving again may change."""
    names = sorted(matrix.index)
    millionths = np.rint(matrix.loc[names, names].to_numpy() * 1e6).astype("<i8")
    return hashlib.sha256(millionths.tobytes()).hexdigest()[:12]


def write_correlation(matrix: pd.DataFrame, path: Path) -> None:
    write_csv(matrix.rename_axis(f"trait (harmonize {digest(matrix)})"), path, index=True)


def author_of(path: Path, notes: Mapping[str, Any] | None) -> Author:
    """``notes`` are the table's. Those that came with a matrix have the signs of its traits."""
    try:
        matrix = read_matrix(path)
    except ValueError:
        return Author.USER
    text, own = path.read_bytes(), digest(matrix)
    traits, claimed = (list(notes["signs"]), notes["correlation"]) if notes else ([], None)
    if claimed == own and set(traits) == set(matrix.index):
        return Author.THIS_TABLE
    if stamp := _STAMP.search(text.partition(b"\n")[0]):  # If claimed, its traits were renamed.
        return Author.ANOTHER_RUN if stamp[1].decode() == own != claimed else Author.USER
    if not looks_like_0_2_0(text, len(matrix)):
        return Author.USER
    is_ours = notes and claimed is None and is_quoted(matrix, traits, notes["notes"])
    return Author.THIS_TABLE if is_ours else Author.UNKNOWN
