"""Any kind of table file as a header and a grid of cells."""

import io
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from .cell_values import choose_encoding, decode
from .compression import file_kind, kind_of, open_bytes, refuse_non_text
from .frames import from_frame, from_parquet
from .grid import Grid, Score, assemble, trimmed_header
from .head import DELIMITERS, read_head, split_rows
from .limits import LIMITS, MAX_TABLE_BYTES, check_bytes, check_count
from .r_data import from_r
from .regular_text import read_regular
from .workbook import from_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Precheck = Callable[[str, list[str], int], None]
"""May refuse a text file by its name, header and number of lines below that, before the rest."""
NumbersOnly = Callable[[list[str], int], Collection[int]]
"""Given a header and the number of rows, the columns whose texts will never be asked for.

They must be none or all of the columns that count towards the table's decimal mark.
"""

MAX_LINE_BYTES = 1 << 23


def _n_fields(line: str, delimiter: str) -> int:
    """At least the number of fields: a delimiter between quotation marks is counted too."""
    return len(line.split()) if delimiter == " " else line.count(delimiter) + 1


def _check_lines(name: str, text: io.TextIOBase) -> int:
    """Count the lines and check their number and the size of each, before any is split."""
    n_lines = 0
    while block := text.read(LIMITS["columns"] // 2):
        n_lines += block.count("\n") + 1
        check_count(name, n_lines - 1, "rows")
        # Only a line that runs over the block's end can be long enough to matter.
        line = block.rpartition("\n")[2] + text.readline(MAX_LINE_BYTES + 1)
        check_bytes(name, len(line), MAX_LINE_BYTES, "one line of a table")
        if len(line) > LIMITS["columns"]:
            # Names may hold spaces, so those count only where nothing else separates.
            width = max(_n_fields(line, mark) for mark in DELIMITERS[:-1])
            check_count(name, width if width > 1 else _n_fields(line, " "), "columns")
    return n_lines - 1


def _check_cells(name: str, text: io.TextIOBase, delimiter: str) -> None:
    n_cells, blank = 0, f"{delimiter}\n"
    while lines := text.readlines(1 << 20):
        # A spreadsheet writes a line of delimiters for each row that is formatted but empty.
        block = "".join([line for line in lines if line.lstrip(blank)])
        n_cells += _n_fields(block.replace("\n", delimiter).removesuffix(delimiter), delimiter)
        check_count(name, n_cells, "cells")


def _from_text(
    name: str,
    data: bytes,
    encoding: str | None,
    score: Score,
    precheck: Precheck | None,
    numbers_only: NumbersOnly | None,
) -> Grid:
    def text() -> io.TextIOBase:
        return io.TextIOWrapper(io.BytesIO(data), choose_encoding(data[:8], encoding))

    try:
        n_lines = _check_lines(name, text())
    except UnicodeError:
        # Decoding all at once says where the fault is, or copes: with UTF-16 that has no mark.
        data = decode(data, encoding, name).encode()
        return _from_text(name, data, None, score, precheck, numbers_only)
    delimiter, header_line, header = read_head(name, text, score)
    most_cells = len(data) if delimiter == " " else n_lines + 1 + data.count(delimiter.encode())
    if most_cells > LIMITS["cells"]:  # That bound is much quicker to find than the count.
        _check_cells(name, text(), delimiter)
    n_rows = n_lines - header_line
    if precheck:
        precheck(name, header, n_rows)
    may_be_regular = delimiter != " " and "\n" not in "".join(header)
    if (
        may_be_regular
        and numbers_only
        and (columns := numbers_only(trimmed_header(header), n_rows))
    ):
        if not choose_encoding(data[:8], encoding).startswith("utf-8"):
            data, encoding = decode(data, encoding, name).encode(), None
        grid = read_regular(name, header, data, header_line, delimiter, columns)
        # Only now is the number of rows known exactly.
        if grid and numbers_only(grid.header, len(grid)) == columns:
            return grid
    rows = (row for row in split_rows(name, text(), delimiter) if row[0] > header_line)
    return assemble(name, header, rows, "line")


def read_source(source: Source) -> tuple[str, str, bytes]:
    """A name for messages, the kind of content, and the decompressed bytes."""
    if isinstance(source, pd.DataFrame):
        return "The DataFrame", "frame", b""
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"Expected a path or a DataFrame; got {type(source).__name__}.")
    path = Path(source).expanduser()
    with path.open("rb") if file_kind(path) == "xlsx" else open_bytes(path) as stream:
        data = stream.read(MAX_TABLE_BYTES + 1)
    check_bytes(str(source), len(data), MAX_TABLE_BYTES)
    if (kind := kind_of(data)) == "text":
        refuse_non_text(data, str(source))
    return str(source), kind, data


def read_grid(
    source: Source,
    score: Score,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    precheck: Precheck | None = None,
    numbers_only: NumbersOnly | None = None,
) -> Grid:
    """Read a text file, workbook, Parquet or R file or DataFrame; ``score`` finds the header."""
    name, kind, data = read_source(source)
    if sheet is not None and kind not in ("zip", "r"):
        raise ValueError(
            f"{name} is not an Excel workbook or an .rds or .RData file, so sheet= (--sheet) "
            "does not apply."
        )
    if encoding is not None and kind != "text":
        raise ValueError(f"{name} is not a text file, so encoding= (--encoding) does not apply.")
    if isinstance(source, pd.DataFrame):
        return from_frame(name, source)
    if kind == "zip":
        return from_workbook(name, data, sheet, score)
    if kind == "r":
        return from_r(name, data, sheet, score)
    if kind == "parquet":
        return from_parquet(name, data)
    if kind == "xls":
        raise ValueError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if kind != "text":
        raise ValueError(f"{name} is compressed twice. Unpack it once.")
    return _from_text(name, data, encoding, score, precheck, numbers_only)
