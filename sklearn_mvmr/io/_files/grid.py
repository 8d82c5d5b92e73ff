"""A table's cells, kept column by column in little more room than the file takes."""

import csv
import itertools
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from ..._utils.messages import listing
from .cell_values import (
    MISSING,
    MISSING_SPELLINGS,
    Marks,
    check_decimal_mark,
    clean,
    is_number,
    parse_cells,
)
from .limits import check_shape

Row = tuple[int, Sequence[Any]]  # A line number and the line's cells.
Score = Callable[[list[str], set[str]], int]
"""How much a row looks like the header, given the row and the first cells of the top rows."""
Piece: TypeAlias = bytes | np.ndarray | pd.Series | pd.Categorical | Sequence[Any]
"""A run of one column's cells. Bytes are UTF-8 texts with NUL between them."""

HEADER_SEARCH_ROWS = 50
BATCH_CELLS = 100_000
_BATCH_ROWS = 256  # more lists than this at a time keep the garbage collector busy
_HEADER_SEARCH_CELLS = 400_000
_AS_NAN = dict.fromkeys(MISSING_SPELLINGS, "nan")
# Finds at least every number whose mark could stand for thousands.
_DOUBTFUL = {mark: re.compile(rf"\{mark}\d{{3}}(?![\deE])(?<!\b0.\d{{3}})") for mark in ".,"}


@dataclass
class Grid:
    """A table's cells, still unparsed, and what is needed to point at one in a message."""

    name: str
    header: list[str]
    pieces: list[list[Piece]]
    lines: np.ndarray
    unit: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int, column: int | None = None) -> str:
        place = f"{self.name}, {self.unit} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.header[column]!r}"

    def runs(self, column: int) -> Iterator[Any]:
        """The column in runs: arrays of what the file stores as numbers, or lists of cells."""
        pieces = self.pieces[column]
        if all(isinstance(piece, bytes) for piece in pieces):
            step = max(1, BATCH_CELLS // _BATCH_ROWS)
            for start in range(0, len(pieces), step):
                texts = cast(list[bytes], pieces[start : start + step])
                yield b"\0".join(texts).decode().split("\0")
            return
        for piece in pieces:
            if isinstance(piece, bytes):
                yield piece.decode().split("\0")
            elif isinstance(piece, pd.Categorical):
                yield np.asarray(piece).tolist()
            elif isinstance(piece, pd.Series):
                for start in range(0, len(piece), BATCH_CELLS):
                    yield piece.iloc[start : start + BATCH_CELLS].tolist()
            else:
                yield piece if isinstance(piece, np.ndarray) else list(piece)

    def column(self, column: int) -> list[Any]:
        runs = (run if isinstance(run, list) else run.tolist() for run in self.runs(column))
        return list(itertools.chain.from_iterable(runs))

    def coded(self, column: int, spell: Callable[[str], str] = str) -> tuple[np.ndarray, list[str]]:
        """Each row's place in a list of the column's distinct texts, cleaned and respelled."""
        places: dict[str, int] = {}

        def place(cell: Any) -> int:
            return places.setdefault(spell(clean(cell)), len(places))

        known, codes = cache(place), []
        if all(isinstance(piece, pd.Categorical) for piece in self.pieces[column]):
            for piece in cast(list[pd.Categorical], self.pieces[column]):
                codes.append(np.array(list(map(known, piece.categories)), np.int32)[piece.codes])
            return np.concatenate(codes), list(places)
        for run in self.runs(column):
            if not isinstance(run, list) or set(map(type, run)) != {str}:
                run = list(map(clean, run))
            seen = {cell: place(cell) for cell in dict.fromkeys(run)}
            codes.append(np.fromiter(map(seen.__getitem__, run), np.int32, len(run)))
        return np.concatenate(codes), list(places)


def has_content(row: Row) -> bool:
    cells = row[1]
    if cells and isinstance(cells[0], str) and cells[0][:1].isalnum():
        return True
    if cells.count("") == len(cells):
        return False
    first = next((text for text in map(clean, cells) if text), "")
    return bool(first) and not first.startswith(("```", "##"))


def best_header(rows: Iterator[Row], score: Score) -> tuple[tuple[int, int], int]:
    """The merit (score, then width if nothing scores) and the line of the likeliest header."""
    top = []
    try:
        for line, cells in itertools.islice(filter(has_content, rows), HEADER_SEARCH_ROWS):
            top.append((line, list(map(clean, cells))))
            if sum(len(cells) for _, cells in top) > _HEADER_SEARCH_CELLS:
                break
    except csv.Error:  # with the wrong delimiter, a wide table is one oversized field
        pass
    if not top:
        return (0, 0), 0
    first_cells = {next(filter(None, cells)) for _, cells in top}
    scores = [score(cells, first_cells) if len(cells) > 1 else 0 for _, cells in top]
    line, cells = top[scores.index(max(scores))]
    return (max(scores), 0 if max(scores) else len(cells)), line


def take_header(name: str, rows: Iterator[Row], header_line: int, unit: str) -> Sequence[Any]:
    """Advance ``rows`` past the header, and return its cells."""
    above = []
    for line, cells in filter(has_content, rows):
        if line == header_line:
            break
        above.append((line, sum(map(is_number, cells))))
    else:
        raise ValueError(f"{name} is empty.")
    for line, n_numbers in above:
        if n_numbers >= max(2, len(cells) / 2):
            raise ValueError(
                f"{name}, {unit} {line} holds data above the header on {unit} {header_line}. "
                "Move the header to the top."
            )
    return cells


def trimmed_header(cells: Sequence[Any]) -> list[str]:
    """The headings, as far as the last column that has one."""
    header = list(map(clean, cells))
    return header[: max(i for i, text in enumerate(header) if text) + 1]


def pack(cells: Sequence[Any]) -> Piece:
    try:
        text = "\0".join(cells)
    except TypeError:  # a workbook's numbers, which have no decimal mark to doubt
        others = [cell for cell in cells if type(cell) not in (float, int)]
        if len(others) < len(cells) and all(clean(c).lower() in MISSING for c in set(others)):
            return np.array([c if type(c) in (float, int) else np.nan for c in cells], dtype=float)
        return cells if any(cell is not None for cell in cells) else b"\0" * (len(cells) - 1)
    if text.count("\0") >= len(cells):  # `clean` would remove the cells' own in any case
        text = "\0".join(cell.replace("\0", "") for cell in cells)
    return text.encode()


def assemble(name: str, raw_header: Sequence[Any], rows: Iterable[Row], unit: str) -> Grid:
    """The grid of the ``rows`` below a header, each of which must fit it."""
    header = trimmed_header(raw_header)
    width, named = len(raw_header), len(header)
    pieces: list[list[Piece]] = [[] for _ in header]
    lines = array("i")
    batch: list[Sequence[Any]] = []
    batch_rows = min(max(32, BATCH_CELLS // width), _BATCH_ROWS)

    def store() -> None:
        check_shape(name, len(lines), named)
        for column, cells in zip(pieces, zip(*batch, strict=False), strict=False):
            column.append(pack(cells))
        batch.clear()

    for line, cells in filter(has_content, rows):
        size = len(cells)
        if cells == raw_header or (not header[0] and cells == raw_header[1:]):
            continue
        if size != width and (size < named or any(map(clean, cells[width:]))):
            raise ValueError(
                f"{name}, {unit} {line} has {size} fields but the header has {named}: "
                f"{listing(cells, 3)}. Look for a note below the table, a line cut short, or a "
                "separator or quotation mark inside a value."
            )
        lines.append(line)
        batch.append(cells if size == named else cells[:named])
        if len(batch) == batch_rows:
            store()
    store()
    if not lines:
        headings = listing(list(map(clean, raw_header)))
        raise ValueError(f"{name} has a header ({headings}) but no rows of data.")
    return Grid(name, header, pieces, np.asarray(lines), unit)


class NumberColumns:
    """Call :meth:`check_marks` when every column is read: 1,234 is judged by the other numbers."""

    def __init__(self, grid: Grid, decimal: str | None) -> None:
        self.grid, self._decimal = grid, decimal
        self._first: Marks = {}

    def read(
        self, column: int, wanted: np.ndarray | None = None, strict: bool = True
    ) -> np.ndarray:
        """NaN for a missing value, a row not ``wanted`` and, unless ``strict``, any other text."""
        values, start = np.empty(len(self.grid)), 0

        def where(i: int) -> str:
            return self.grid.where(start + i, column)

        for run in self.grid.runs(column):
            rows = slice(start, start + len(run))
            if isinstance(run, list):
                if wanted is not None and not wanted[rows].all():
                    run = [
                        cell if want else "" for cell, want in zip(run, wanted[rows], strict=True)
                    ]
                run = self._parse(run, where if strict else None)
            values[rows], start = run, rows.stop
        if wanted is not None:
            values[~wanted] = np.nan
        return values

    def check_marks(self) -> None:
        check_decimal_mark(self._first, self._decimal)

    def _parse(self, cells: list[Any], where: Callable[[int], str] | None) -> np.ndarray:
        """All at once, unless the cells are unusual or tell something new of the decimal mark."""
        try:
            text = "\0".join(cells)
            # float() also takes "1_0".
            if "_" not in text and not (where and self._has_new_mark(text)):
                plain = cells
                if "," in text or not text.isascii():
                    plain = text.replace(",", ".").replace("\u2212", "-").split("\0")
                if len(plain) == len(cells):
                    try:
                        return np.array(plain, dtype=float)
                    except ValueError:
                        return np.array(list(map(_AS_NAN.get, plain, plain)), dtype=float)
        except (TypeError, ValueError):
            pass
        return parse_cells(cells, where, self._first)

    def _has_new_mark(self, text: str) -> bool:
        return any(
            (mark, False) not in self._first
            or ((mark, True) not in self._first and doubtful.search(text))
            for mark, doubtful in _DOUBTFUL.items()
            if mark in text
        )
