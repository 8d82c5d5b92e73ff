"""The quick way from delimited text to a grid, for a table with nothing unusual in it.

pandas parses it, so that no Python object is made for a number. Nothing is refused here: at
anything unusual this gives up, and ``grid.assemble`` reads the table, or says what is wrong.
"""

import io
import itertools
import re
import warnings
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .cell_values import MISSING_SPELLINGS
from .grid import Grid, Piece, pack, trimmed_header

# From version 3.1 pandas rounds as float() does; before that, it has to be asked to.
_PANDAS_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT: dict[str, Any] = {} if _PANDAS_VERSION >= (3, 1) else {"float_precision": "round_trip"}
_ROWS_AT_ONCE, _BYTES_AT_ONCE = 200_000, 1 << 18
_MOST_COLUMNS_APART = 50  # pandas takes 25 kB for each column that has spellings of its own.
_STARTS_A_VALUE = np.array([bool(re.match(rb'[\w.+\-"]', bytes([i]))) for i in range(256)])


def _count_rows(data: bytes, start: int, delimiter: str, width: int) -> int:
    """The lines from ``start`` on; 0 unless each begins with a value and fits the header.

    pandas would pad a line that was cut short, unnoticed.
    """
    n_rows, end = 0, len(data) - len(data[-1000:]) + len(data[-1000:].rstrip(b"\r\n"))
    while start < end:
        stop = data.find(b"\n", start + _BYTES_AT_ONCE, end)
        stop = end if stop < 0 else stop
        codes = np.frombuffer(data, np.uint8, stop - start, start)
        starts = np.append(0, np.flatnonzero(codes[:-1] == ord("\n")) + 1)
        marks = np.flatnonzero(codes == ord(delimiter))
        counts = np.diff(marks.searchsorted(starts), append=len(marks))
        if (counts != width - 1).any() or not _STARTS_A_VALUE[codes[starts]].all():
            return 0
        n_rows, start = n_rows + len(starts), stop + 1
    return n_rows


def read_regular(
    name: str,
    header: list[str],
    data: bytes,
    header_line: int,
    delimiter: str,
    number_columns: Collection[int],
) -> Grid | None:
    """The grid of the UTF-8 lines below the header; None to give up."""
    file, width = io.BytesIO(data), len(header)
    is_plain = all(b"\r" not in file.readline()[:-2] for _ in range(header_line))
    n_rows = _count_rows(data, file.tell(), delimiter, width) if is_plain else 0
    if not n_rows or b"\0" in data:
        return None
    wanted = set(number_columns)
    pieces: list[list[Piece]] = [[] for _ in range(width)]
    done = 0
    try:
        with warnings.catch_warnings(action="ignore"):  # Of mixed types, at which we give up.
            for part in _parts(data, file.tell(), delimiter, width, wanted):
                for j, column in enumerate(part):
                    pieces[j].append((_numbers if j in wanted else _texts)(column))
                done += len(part[0])
    except ValueError:
        return None
    # A quoted delimiter or line end makes the lines fewer than were counted, or one of them short.
    if done != n_rows or (b'"' in data and _quotes_a_delimiter(pieces, delimiter)):
        return None
    header = trimmed_header(header)
    lines = np.arange(header_line + 1, header_line + 1 + n_rows, dtype=np.int32)
    return Grid(name, header, pieces[: len(header)], lines)


def _parts(
    data: bytes, start: int, delimiter: str, width: int, numbers: set[int]
) -> Iterator[list[np.ndarray]]:
    """Runs of rows, by column. Only among numbers is a spelling such as NA or - missing."""
    texts = [j for j in range(width) if j not in numbers]

    def read(**options: Any) -> Any:
        file = io.BytesIO(data)
        file.seek(start)
        options |= {"names": range(width), "dtype": dict.fromkeys(texts, object), **_EXACT}
        options |= {"index_col": False, "skipinitialspace": True, "keep_default_na": False}
        return pd.read_csv(file, sep=delimiter, chunksize=_ROWS_AT_ONCE, **options)

    if width <= _MOST_COLUMNS_APART:
        parts = read(na_values=dict.fromkeys(numbers, MISSING_SPELLINGS))
        yield from ([column.to_numpy() for _, column in part.items()] for part in parts)
        return
    for number, part in enumerate(read(na_values=MISSING_SPELLINGS)):
        columns = {j: column.to_numpy() for j, column in part.items()}
        if any(pd.isna(columns[j]).any() for j in texts):
            again = next(itertools.islice(read(usecols=texts, na_filter=False), number, None))
            columns |= {j: column.to_numpy() for j, column in again.items()}
        yield list(columns.values())


def _numbers(cells: np.ndarray) -> Piece:
    if cells.dtype.kind != "f" and not (cells.dtype.kind == "i" and cells.all()):  # It has no -0.
        raise ValueError("Not every cell is a plain number.")
    return cells


def _texts(cells: np.ndarray) -> Piece:
    """A long table repeats its names, which are then kept once."""
    codes, distinct = pd.factorize(cells)
    if len(distinct) > len(cells) / 4:
        return pack(cells.tolist())
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object), validate=False)


def _quotes_a_delimiter(pieces: list[list[Piece]], delimiter: str) -> bool:
    texts = (piece for own in pieces for piece in own if not isinstance(piece, np.ndarray))
    joined = (pack(t.categories.tolist()) if isinstance(t, pd.Categorical) else t for t in texts)
    return any(delimiter.encode() in text for text in joined)
