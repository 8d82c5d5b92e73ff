"""A large table as a stream of Arrow tables of text, in bounded memory."""

import codecs
import io
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.optional import arrow
from .cell_values import MISSING, choose_encoding, clean
from .compression import damaged, file_kind, open_bytes, refuse_non_text
from .grid import Grid, Score, has_content
from .head import Head, read_head
from .sieve import Sieve, sift, single_spaced
from .whole_file import Source, read_grid

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 10_000
BLOCK_BYTES = 1 << 22
_SIEVED_BYTES = 1 << 20  # With larger blocks, a sieve's arrays are mapped anew for each.
FIRST_ROWS = 2000
_GRID_ROWS = 50_000
# A plain file larger than this was written by a program, and programs end their last line.
_HAND_EDITED_BYTES = 1 << 20
_NULLS = sorted(
    {case(text) for text in MISSING - {"-"} for case in (str.lower, str.upper)} | {"NaN"}
)


@dataclass
class Stream:
    """``tables(columns)`` yields those columns, by position, as text with nulls where missing.

    Given a sieve too, it may leave out the rows that that holds back. A pass through the file adds
    to ``doubts`` what the user should be warned of.
    """

    name: str
    header: list[str]
    tables: Callable[..., Iterator[Any]]
    top: Callable[[Sequence[int]], Any] | None = None  # From what was read to find the header.
    doubts: set[str] = field(default_factory=set)

    def first_rows(self, columns: Sequence[int]) -> Any:
        """Up to ``FIRST_ROWS`` rows of those columns; None if the file has none."""
        quick = [self.top(columns)] if self.top else []
        for table in itertools.chain(quick, self.tables(columns)):
            if len(table):  # a slice would keep the whole block in memory
                return table.take(np.arange(min(len(table), FIRST_ROWS)))
        return None


def _chunks(path: Path, encoding: str | None, size: int) -> Iterator[bytes]:
    """The file as UTF-8 with Unix line ends; after its top, ``size`` bytes at a time."""
    with open_bytes(path) as file, ThreadPoolExecutor(1) as ahead:
        chunk = file.read(BLOCK_BYTES)
        chosen = codecs.lookup(choose_encoding(chunk[:8], encoding)).name
        decoder = None if chosen.startswith("utf-8") else codecs.getincrementaldecoder(chosen)()
        chunk = chunk.removeprefix(codecs.BOM_UTF8)
        try:
            while chunk:
                following = ahead.submit(file.read, size)  # decompresses while we parse
                chunk = decoder.decode(chunk).encode() if decoder else chunk
                if b"\r" in chunk:
                    chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                yield chunk
                chunk = following.result()
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            raise _not_text(str(path), error) from None


def _not_text(name: str, error: UnicodeDecodeError) -> ValueError:
    near = bytes(error.object[max(0, error.start - 20) : error.end + 5])
    return ValueError(
        f"{name} is not {error.encoding} text, near {near!r}. Save it as UTF-8, or name its "
        "encoding, such as encoding='cp1252' (--encoding cp1252)."
    )


def _blocks(path: Path, encoding: str | None, size: int) -> Iterator[bytes]:
    """Runs of whole lines. Only the last can lack its line end."""
    rest = b""
    for chunk in _chunks(path, encoding, size):
        start = -len(rest)  # of the line being measured
        while len(chunk) - start > MAX_LINE_BYTES:
            start = chunk.rfind(b"\n", max(start, 0), start + MAX_LINE_BYTES + 1) + 1
            if not start:
                raise ValueError(
                    f"{path} has a line of more than {MAX_LINE_BYTES:,} bytes, the limit for a "
                    "GWAS file. Check that it is a text table."
                )
        if end := chunk.rfind(b"\n") + 1:
            yield rest + memoryview(chunk)[:end]
            rest = b""
        rest += chunk[end:]
    if rest.strip():
        yield rest


def _parse(name: str, block: bytes, delimiter: str, width: int, columns: Sequence[int]) -> Any:
    (pa, pc), (_, csv) = arrow(), arrow("csv")
    if delimiter == " ":
        block = single_spaced(block)
    elif b'"' in block:
        block = block.replace(f'{delimiter} "'.encode(), f'{delimiter}"'.encode())
    names = list(map(str, columns))
    if not block or block.isspace():
        return pa.table({column: pa.array([], pa.string()) for column in names})
    # Arrow decodes a ragged row before handing it over, and cannot report a failure to.
    if not block.isascii():
        try:
            block.decode()
        except UnicodeDecodeError as error:
            raise _not_text(name, error) from None
    ragged = []

    def on_ragged(row: Any) -> str:
        ragged.append(row)
        return "error" if has_content((0, row.text.split(delimiter))) else "skip"

    try:
        table = csv.read_csv(
            pa.BufferReader(block),
            csv.ReadOptions(
                column_names=list(map(str, range(width))),
                use_threads=False,
                block_size=len(block) + 1,
            ),
            csv.ParseOptions(delimiter=delimiter, invalid_row_handler=on_ragged),
            csv.ConvertOptions(
                include_columns=names,
                column_types=dict.fromkeys(names, pa.string()),
                null_values=_NULLS,
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid as error:
        cause = str(error)
        if ragged:
            row = ragged[-1]
            cause = f"the line {row.text[:80]!r} has {row.actual_columns} fields, not {width}"
        raise damaged(Path(name), cause) from None
    if b'"' in block and len(table) + len(ragged) != sum(map(bool, block.split(b"\n"))):
        line = next((line for line in block.split(b"\n") if line.count(b'"') % 2), b"")
        raise ValueError(
            f"{name}: the line {line.decode()[:80]!r} opens a quotation that it does not close. "
            "Remove the mark, or the line break inside the value."
        )
    if delimiter != " " and b" " in block:
        table = pa.table([_nulled(pc.ascii_trim_whitespace(c)) for c in table.columns], names=names)
    return table


def _nulled(texts: Any) -> Any:
    pa, pc = arrow()
    return pc.if_else(pc.is_in(texts, pa.array(_NULLS)), pa.scalar(None, texts.type), texts)


def _check_width(name: str, width: int) -> None:
    if width > MAX_COLUMNS:
        raise ValueError(f"{name} has {width:,} columns; the limit is {MAX_COLUMNS:,}.")


def _head(name: str, block: bytes, score: Score) -> Head:
    """A VCF file may have thousands of lines above its header."""
    lines = block.split(b"\n", block.count(b"\n##") + 102)
    start = next((i for i, line in enumerate(lines) if not line.startswith(b"##")), 0)
    first = lines[start].decode(errors="replace")
    _check_width(name, max(len(first.split()), *(first.count(mark) + 1 for mark in ",;|")))
    text = "\n" * start + b"\n".join(lines[start : start + 100]).decode(errors="replace")
    head = read_head(name, partial(io.StringIO, text), score)
    _check_width(name, len(head.header))
    return head._replace(header=list(map(clean, head.header)))


def _check_last_line(path: Path) -> str:
    if file_kind(path) == "text" and path.stat().st_size > _HAND_EDITED_BYTES:
        raise damaged(path, "its last line has no line end")
    return f"The last line of {path.name} has no line end. Check that the file was not cut short."


def _from_text(path: Path, score: Score | None, encoding: str | None) -> Stream:
    name = str(path)
    start = next(_blocks(path, encoding, 1), b"")
    refuse_non_text(start, name)
    if score is None:
        header = start.partition(b"\n")[0].decode(errors="replace").split()
        delimiter, skip = " ", 0
    else:
        delimiter, skip, header = _head(name, start, score)
    doubts: set[str] = set()

    def tables(columns: Sequence[int], sieve: Sieve | None = None) -> Iterator[Any]:
        blocks = _blocks(path, encoding, _SIEVED_BYTES if sieve else BLOCK_BYTES)
        first = b"".join(next(blocks, b"").split(b"\n", skip)[skip:])
        blocks = itertools.chain([first], blocks)
        if sieve:
            blocks = sift(blocks, sieve, delimiter, len(header), BLOCK_BYTES)
        for block in blocks:
            table = _parse(name, block, delimiter, len(header), columns)
            if len(table) and not block.endswith(b"\n"):
                doubts.add(_check_last_line(path))
            yield table

    top = b"\n".join([*start.split(b"\n", skip + FIRST_ROWS)[skip:-1], b""])
    return Stream(name, header, tables, partial(_parse, name, top, delimiter, len(header)), doubts)


def _from_parquet(path: Path) -> Stream:
    pa, parquet = arrow("parquet")
    try:
        names = parquet.read_schema(path).names
    except pa.ArrowException as error:
        raise damaged(path, error) from error

    def tables(columns: Sequence[int], _: Sieve | None = None) -> Iterator[Any]:
        with parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(columns=[names[i] for i in columns]):
                texts = [_nulled(batch[names[i]].cast(pa.string())) for i in columns]
                yield pa.table(texts, names=list(map(str, columns)))

    return Stream(str(path), list(map(clean, names)), tables)


def _cells(grid: Grid, column: int) -> Iterator[str]:
    for run in grid.runs(column):
        yield from map(clean, run if isinstance(run, list) else run.tolist())


def open_stream(source: Source, score: Score | None, encoding: str | None = None) -> Stream:
    """Find the header with ``score``. None means padded text that has no header."""
    pa, _ = arrow()
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        kind = file_kind(path)
        if kind == "parquet" and encoding is None:
            return _from_parquet(path)
        if kind not in ("parquet", "xlsx", "xls"):
            return _from_text(path, score, encoding)
    elif isinstance(source, pd.DataFrame) and source.empty:  # a filter may rightly leave no rows
        return Stream("The DataFrame", list(map(clean, source.columns)), lambda *_: iter(()))
    grid = read_grid(source, score or (lambda *_: 0), encoding=encoding)

    def tables(columns: Sequence[int], sieve: Sieve | None = None) -> Iterator[Any]:
        cells = [_cells(grid, i) for i in columns]
        for _ in range(0, len(grid), _GRID_ROWS):
            texts = [pa.array(list(itertools.islice(c, _GRID_ROWS)), pa.string()) for c in cells]
            yield pa.table(list(map(_nulled, texts)), names=list(map(str, columns)))

    return Stream(grid.name, grid.header, tables)
