"""The quick way from delimited text to a grid, for a table with nothing unusual in it.

The cells that are wanted only as numbers are parted from the others and given to pandas' parser,
so that no Python object is made for any. Nothing is refused here: at anything unusual this gives
up, and ``grid.assemble`` reads the table, or says what is wrong with it.
"""

import csv
import io
import itertools
import re
from array import array
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .cell_values import MISSING_SPELLINGS
from .grid import Grid, Piece, pack, rows_per_batch, trimmed_header
from .limits import LIMITS

# From version 3.1 pandas rounds as float() does; before that, it has to be asked to.
_PANDAS_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT: dict[str, Any] = {} if _PANDAS_VERSION >= (3, 1) else {"float_precision": "round_trip"}


def read_regular(
    name: str,
    header: list[str],
    lines: Iterable[tuple[int, str]],
    n_lines: int,
    delimiter: str,
    number_columns: Collection[int],
) -> Grid | None:
    """The grid of the ``n_lines`` or fewer numbered ``lines`` below a header; None to give up."""
    width = len(header)
    is_number = np.isin(np.arange(width), list(number_columns))
    numbers = np.empty((is_number.sum(), min(n_lines, LIMITS["cells"] // width)))
    pieces: list[list[Piece]] = [[] for _ in header]
    text_pieces = list(itertools.compress(pieces, ~is_number))
    line_numbers = array("i")
    rows = _data_lines(lines, delimiter)
    try:
        while batch := dict(itertools.islice(rows, rows_per_batch(width))):
            start = len(line_numbers)
            line_numbers.extend(batch)
            if len(line_numbers) > numbers.shape[1]:
                return None
            number_cells, text_cells = _part(list(batch.values()), delimiter, is_number)
            values = _parse_numbers(number_cells, delimiter).reshape(len(batch), len(numbers))
            numbers[:, start : len(line_numbers)] = values.T
            texts = _parse_texts(text_cells, delimiter).reshape(len(batch), len(text_pieces))
            for column, cells in zip(text_pieces, texts.T.tolist(), strict=True):
                column.append(pack(cells))
    # A quoted delimiter or line end leaves fewer cells than were counted, and reshape fails.
    except (ValueError, csv.Error):
        return None
    if not line_numbers:
        return None
    for column, values in zip(itertools.compress(pieces, is_number), numbers, strict=True):
        column.append(values[: len(line_numbers)])
    header = trimmed_header(header)
    return Grid(name, header, pieces[: len(header)], np.asarray(line_numbers))


def _data_lines(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[tuple[int, bytes]]:
    """The lines that are not blank, with a delimiter after each cell."""
    starts_with_value = re.compile(rf'[{delimiter}" ]*[\w.+-]').match
    for number, line in lines:
        if starts_with_value(line) and "\0" not in line:
            yield number, (line.removesuffix("\n") + delimiter).encode()
        elif line.strip(f"{delimiter} \n"):
            raise ValueError(f"Line {number} may be a comment.")


def _part(lines: list[bytes], delimiter: str, is_number: np.ndarray) -> tuple[bytes, bytes]:
    """The cells of the columns of numbers, row after row; and those of the other columns."""
    data = b"".join(lines)
    delimiters = np.flatnonzero(np.frombuffer(data, np.uint8) == ord(delimiter))
    ends = delimiters.reshape(len(lines), len(is_number)) + 1
    if (ends[:, -1] != np.cumsum(list(map(len, lines)))).any():
        raise ValueError("A line does not fit the header.")
    # Neighbouring columns of one kind are moved together.
    last_of_kind = np.flatnonzero(np.diff(is_number, append=~is_number[-1]))
    cuts = [0, *ends[:, last_of_kind].ravel().tolist()]
    runs = np.array([data[start:end] for start, end in itertools.pairwise(cuts)], dtype=object)
    of_numbers = np.tile(is_number[last_of_kind], len(lines))
    return b"".join(runs[of_numbers]), b"".join(runs[~of_numbers])


def _parse_numbers(cells: bytes, delimiter: str) -> np.ndarray:
    """As one long column, since pandas takes time over every column that it makes."""
    # Below a fraction, -0 is not read as the integer 0, nor TRUE as a logical value.
    column = pd.read_csv(
        io.BytesIO(f"0.5{delimiter}".encode() + cells),
        sep="\0",
        lineterminator=delimiter,
        header=None,
        skipinitialspace=True,
        skip_blank_lines=False,
        na_values=MISSING_SPELLINGS,
        keep_default_na=False,
        low_memory=False,
        **_EXACT,
    )[0]
    if column.dtype != float:
        raise ValueError("Not every cell is a plain number.")
    return column.to_numpy()[1:]


def _parse_texts(cells: bytes, delimiter: str) -> np.ndarray:
    rows = csv.reader([cells.decode()], delimiter=delimiter, skipinitialspace=True, strict=True)
    return np.array(next(rows)[:-1], dtype=object)
