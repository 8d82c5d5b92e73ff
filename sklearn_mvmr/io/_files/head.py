"""One look at the top of a text file, whose result any of the parsers is then given."""

import contextlib
import csv
import io
import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from .cell_values import clean
from .grid import HEADER_SEARCH_ROWS, Row, Score, best_header, has_content, take_header

Opener = Callable[[], io.TextIOBase]
"""Opens the text at its start, with every line end read as a line feed."""
DELIMITERS = ("\t", ";", ",", "|", " ")


class Head(NamedTuple):
    delimiter: str
    line: int  # The header's.
    header: list[str]  # With a blank for each field that the rows have and the header lacks.


def read_head(name: str, lines: Opener, score: Score) -> Head:
    delimiter, line = _sniff(lines, score)
    rows = split_rows(name, lines(), delimiter)
    header = list(take_header(name, rows, line, "line"))
    top = itertools.islice(filter(has_content, rows), HEADER_SEARCH_ROWS)
    below = [cells for _, cells in top if cells != header]
    sizes = {len(cells) - len(header) for cells in below}
    if sizes == {1}:  # R's write.table gives row names no heading; or else each line has a spare.
        header = ["", *header] if any(clean(cells[-1]) for cells in below) else [*header, ""]
    elif sizes == {-1} and not clean(header[-1]):
        header.pop()
    return Head(delimiter, line, header)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows of ``lines``; a space stands for any run of white space.

    The csv module does it because pandas' reader pads a line that was cut short, unnoticed.
    """
    reader = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            cells = line.split()
            if '"' in line:
                with contextlib.suppress(csv.Error):  # a stray mark is just text
                    cells = next(reader([line.strip().replace("\t", " ")], strict=True))
            yield number, cells
    else:
        number, rows = 1, reader(lines)
        for cells in rows:
            yield number, cells
            number = rows.line_num + 1


def split_rows(name: str, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    try:
        yield from _split(lines, delimiter)
    except csv.Error as error:
        raise ValueError(f"{name} is not a table ({error}). Is a quotation mark open?") from None


def _fits_next_row(rows: Iterator[Row], header_line: int) -> bool:
    below = (cells for line, cells in filter(has_content, rows) if line >= header_line)
    return len(set(map(len, itertools.islice(below, 2)))) == 1


def _sniff(lines: Opener, score: Score) -> tuple[str, int]:
    """The delimiter that gives the best header, and that header's line; 0 if there is none."""
    found = {mark: best_header(_split(lines(), mark), score) for mark in DELIMITERS}
    delimiter = max(found, key=lambda mark: found[mark][0])
    # Parted at its spaces, a heading such as "gene name" may score more than it does whole.
    if delimiter == " " and not _fits_next_row(_split(lines(), " "), found[" "][1]):
        for mark in DELIMITERS[:-1]:
            (merit, _), line = found[mark]
            if merit and _fits_next_row(_split(lines(), mark), line):
                return mark, line
    return delimiter, found[delimiter][1]
