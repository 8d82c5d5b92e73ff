"""An Excel workbook as a grid, read a row at a time."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._utils.messages import find_name, listing
from ..._utils.optional import import_extra
from .cell_values import clean
from .compression import damaged
from .grid import Grid, Row, Score, assemble, best_header, take_header
from .limits import LIMITS, check_bytes, check_count

MAX_WORKBOOK_BYTES = 1 << 30
# The parts that openpyxl holds whole in memory.
_PART_BYTES = {
    r"sharedStrings\.xml$": 1 << 27,
    r"(styles|workbook|Types\])\.xml$|\.rels$": 1 << 25,
}


def _check_size(name: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        check_bytes(name, size, MAX_WORKBOOK_BYTES, "a workbook when unpacked")
        for part in parts:
            for pattern, limit in _PART_BYTES.items():
                if re.search(pattern, part.filename):
                    check_bytes(name, part.file_size, limit, f"a workbook's {part.filename}")
            if "worksheets/" in part.filename:
                n_rows = n_values = 0
                with archive.open(part) as stream:
                    while chunk := stream.read(1 << 22):
                        n_rows += chunk.count(b"</row>")
                        n_values += chunk.count(b"</c>")
                        check_count(name, n_rows, "rows")
                        check_count(name, n_values, "cells")
                check_count(name, n_values // max(n_rows, 1), "columns")


def _rows(name: str, page: Any, width: int | None = None) -> Iterator[Row]:
    """The rows that hold a value: ``width`` cells of each, or else those up to its last value."""
    page.reset_dimensions()  # some writers record too small a range, and formats stretch it
    blank = None
    for number, cells in enumerate(page.iter_rows(max_col=width, values_only=True), 1):
        if number > LIMITS["rows"]:
            check_count(name, number, "rows")
        if cells is blank or cells.count(None) == len(cells):
            blank = cells  # one object stands for all the rows that the file leaves out
        elif width is None:
            yield number, cells[: max(i for i, cell in enumerate(cells) if cell is not None) + 1]
        else:
            yield number, cells


def _read(name: str, book: Any, sheet: str | None, score: Score) -> Grid:
    titles = [page.title for page in book.worksheets]
    if sheet is not None:
        titles = [find_name(str(sheet), titles, noun="sheet", where=name)]
    found = {title: best_header(_rows(name, book[title]), score) for title in titles}
    tables = [title for title in titles if found[title][0][0] > 1]
    if len(tables) > 1:
        raise ValueError(
            f"{name} has tables on the sheets {listing(tables)}. Choose one with sheet= (--sheet)."
        )
    title = max(found, key=lambda title: found[title][0])
    name, page, line = f"{name}, sheet {title!r}", book[title], found[title][1]
    header = take_header(name, _rows(name, page), line, "row")
    # The first column may hold row names; no other is of use without a heading.
    columns = [i for i, cell in enumerate(header) if i == 0 or clean(cell)]
    rows = _rows(name, page, columns[-1] + 1)
    body = ((number, [cells[i] for i in columns]) for number, cells in rows if number > line)
    return assemble(name, [header[i] for i in columns], body, "row")


def from_workbook(name: str, data: bytes, sheet: str | None, score: Score) -> Grid:
    openpyxl = import_extra("openpyxl", extra="excel", purpose="Reading an Excel workbook")
    try:
        _check_size(name, data)
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        return _read(name, book, sheet, score)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, SyntaxError) as error:
        raise damaged(Path(name), error) from error
