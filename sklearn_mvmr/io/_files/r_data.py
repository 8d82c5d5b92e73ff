"""The data frames and matrices in a file that R's ``saveRDS`` or ``save`` wrote.

rdata parses the file, and the tables are built here from its tree. Its own conversion keeps only
the last of two columns with one name, flattens a matrix of text, and gives up on a whole workspace
if it cannot convert one object.
"""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._utils.messages import find_name, listing
from ..._utils.optional import import_extra
from .cell_values import clean
from .compression import COMPRESSED, file_kind, kind_of, open_bytes
from .frames import from_frame, headed_columns
from .grid import HEADER_SEARCH_ROWS, Grid, Score
from .limits import LIMITS, MAX_TABLE_BYTES, check_bytes, check_count, check_shape

Node = Any  # One R object, as rdata parses it.
Table: TypeAlias = pd.DataFrame | ValueError  # Why it was not built matters only if it is wanted.

_ATOMIC = ("LGL", "INT", "REAL", "CPLX", "STR")
# The head of a vector of over four million texts: its type, its length, and the first text's type.
_LONG_TEXT = re.compile(
    rb"\0\0[\0-\x03]\x10((?:\0[\x40-\xff]|[\x01-\x7f].)..)\0[\0-\x04].\x09", re.S
)


def read_r_tables(path: Path) -> dict[str, pd.DataFrame]:
    """Every data frame and matrix of an .rds or .RData file, by name; at least one.

    An .rds file's object takes the file's stem as its name. A table inside a list is named as in R:
    ``study$ld`` or ``study[[2]]``. Row names are the index; without any, it counts from 0. Factors
    are text, NA is missing, and a name that R has twice stays twice.
    """
    with open_bytes(path) as file:
        content = file.read(MAX_TABLE_BYTES + 1)
    check_bytes(str(path), len(content), MAX_TABLE_BYTES)
    if kind_of(content) != "r":
        raise ValueError(f"{path} is not a file that R's saveRDS or save wrote, or it is damaged.")
    return {name: _built(table) for name, table in _parse(path, content).items()}


def from_r(name: str, data: bytes, sheet: str | None, score: Score) -> Grid:
    """The object that ``sheet`` names, or the only one that looks like the table sought."""
    tables = _parse(Path(name), data)
    titles = list(tables)
    if sheet is not None:
        titles = [find_name(str(sheet), titles, noun="data frame or matrix", where=name)]
    titles = [title for title in titles if _merit(tables[title], score) > 1] or titles
    if len(titles) > 1:
        raise ValueError(
            f"{name} has tables in the objects {listing(titles, 12)}. Choose one with sheet= "
            "(--sheet)."
        )
    if len(tables) > 1:
        name = f"{name}, object {titles[0]!r}"
    return from_frame(name, _built(tables[titles[0]]))


def _built(table: Table) -> pd.DataFrame:
    if isinstance(table, ValueError):
        raise table
    return table


def _merit(table: Table, score: Score) -> int:
    if isinstance(table, ValueError):
        return 0
    header, columns = headed_columns(table.head(HEADER_SEARCH_ROWS))
    return score(header, set(map(clean, columns[0]))) if columns else 0


def _parse(path: Path, content: bytes) -> dict[str, Table]:
    rdata = import_extra("rdata", extra="r", purpose="Reading R's .rds and .RData files")
    for found in _LONG_TEXT.finditer(content):  # Parsing those would take minutes.
        check_count(str(path), int.from_bytes(found[1]), "rows")
    constructors = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    for kind in [b"compact_intseq", b"compact_realseq"]:
        constructors[kind] = partial(_sequence, constructors[kind])
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about the file's suffix.
            root = rdata.parser.parse_data(content, altrep_constructor_dict=constructors).object
        objects = _tagged(root) if content.startswith(b"RD") else {path.stem: root}
        tables = dict(found for name, node in objects.items() for found in _tables(name, node))
    except MemoryError:
        raise
    except Exception as error:  # The parser raises whatever an unknown object leads it to.
        # A compressed file has passed its checksum.
        doubt = "" if file_kind(path) in COMPRESSED else " is damaged, or"
        raise ValueError(
            f"{path}{doubt} holds something that cannot be read, such as a fitted model or a plot "
            f"({error!r}). In R, save the table alone, with saveRDS(table, 'table.rds')."
        ) from error
    if not tables:
        raise ValueError(
            f"{path} holds no data frame or matrix. In R, make one with as.data.frame or "
            "as.matrix, and save that."
        )
    return tables


def _sequence(expand: Any, state: Node) -> tuple[Any, np.ndarray]:
    """R stores ``n:m`` as its length, start and step. rdata miscounts one that descends."""
    size, start, step = state.value
    info, like = expand(replace(state, value=np.array([1, start, 1])))
    if size > LIMITS["rows"]:  # Its table will be refused, so it need take no room.
        return info, np.broadcast_to(like, int(size))
    return info, (start + step * np.arange(size)).astype(like.dtype)


def _kind(node: Node) -> str:
    return node.info.type.name


def _text(node: Node) -> str | None:
    if node.value is None:
        return None
    try:
        return node.value.decode()
    except UnicodeDecodeError:  # Latin-1, or its superset from R on Windows.
        return node.value.decode("cp1252", errors="backslashreplace")


def _tagged(node: Node) -> dict[str, Node]:
    """The members of a pairlist, which is how R keeps a workspace or an object's attributes."""
    members = {}
    while node is not None and _kind(node) == "LIST":
        symbol = node.tag.referenced_object or node.tag
        member, node = node.value
        members[str(_text(symbol.value))] = member
    return members


def _strings(node: Node | None) -> list[str]:
    """Names or classes; none if they are absent or NULL."""
    if node is None or _kind(node) != "STR":
        return []
    return [_text(string) or "" for string in node.value]


def _tables(name: str, node: Node) -> Iterator[tuple[str, Table]]:
    try:
        table = _table(name, node)
    except ValueError as error:
        yield name, error
        return
    if table is not None:
        yield name, table
    elif _kind(node) == "VEC":
        labels = _strings(_tagged(node.attributes).get("names"))
        for i, member in enumerate(node.value):
            if labels and labels[i] and labels.count(labels[i]) == 1:
                yield from _tables(f"{name}${labels[i]}", member)
            else:
                yield from _tables(f"{name}[[{i + 1}]]", member)


def _table(name: str, node: Node) -> pd.DataFrame | None:
    attributes = _tagged(node.attributes)
    if _kind(node) == "VEC":
        names = _strings(attributes.get("names"))
        if "data.frame" in _strings(attributes.get("class")):
            return _data_frame(name, names, node.value, _row_names(attributes["row.names"]))
        if {"exposure_beta", "outcome_beta"} <= set(names):  # From mv_harmonise_data.
            effects = _table(name, node.value[names.index("exposure_beta")])
            return None if effects is None else _data_frame(name, names, node.value, effects.index)
    if _kind(node) in _ATOMIC and "dim" in attributes and len(attributes["dim"].value) == 2:
        check_shape(f"The matrix {name}", *map(int, attributes["dim"].value))
        return _matrix(node, attributes)
    return None


def _matrix(node: Node, attributes: dict[str, Node]) -> pd.DataFrame:
    rows = columns = None
    if "dimnames" in attributes:
        rows, columns = (_strings(labels) or None for labels in attributes["dimnames"].value)
    cells = _values(node).to_numpy().reshape(attributes["dim"].value, order="F")
    return pd.DataFrame(cells, index=rows, columns=columns)


def _data_frame(title: str, names: list[str], columns: list[Node], rows: pd.Index) -> pd.DataFrame:
    """As R's ``as.data.frame`` lays a list out: an inner table's rows are recycled."""
    check_shape(f"The data frame {title}", len(rows), len(columns))
    parts = [pd.DataFrame(index=range(len(rows)))]
    for name, column in zip(names, columns, strict=True):
        if (inner := _table(title, column)) is None:
            # A list is of no use, and does no harm unless it is read.
            values = _values(column) if _kind(column) in _ATOMIC else pd.Series(["a list"])
            part = values.to_frame(name)
        elif isinstance(inner.columns, pd.RangeIndex) and inner.shape[1] > 1:  # As R prints them.
            part = inner.set_axis(inner.columns + 1, axis=1).add_prefix(f"{name}.")
        elif inner.shape[1] == 1 and not name.startswith("exposure_"):  # As scale() leaves one.
            part = inner.set_axis([name], axis=1)
        else:
            part = inner.add_prefix(f"{name}.")
        if len(part) != len(rows):
            part = part.reset_index(drop=True).reindex(np.arange(len(rows)) % max(len(part), 1))
        parts.append(part.set_axis(range(len(rows))))
    return pd.concat(parts, axis=1).set_axis(rows)


def _row_names(node: Node) -> pd.Index:
    if _kind(node) == "STR":
        return pd.Index(_strings(node))
    if np.ma.is_masked(node.value):  # R stores the numbers 1 to n as NA and -n.
        return pd.RangeIndex(abs(node.value[1]))
    return pd.Index(node.value, copy=False)


def _values(node: Node) -> pd.Series:
    """A vector. Whole numbers and logical values become floats if any is missing."""
    if _kind(node) == "STR":
        return pd.Series([_text(string) for string in node.value], dtype=object).infer_objects()
    values, attributes = node.value, _tagged(node.attributes)
    classes = _strings(attributes.get("class"))
    if "factor" in classes:  # Its codes count the levels from 1.
        levels = _values(attributes["levels"])
        return levels.reindex(np.ma.filled(values, 0) - 1).reset_index(drop=True)
    if "integer64" in classes:  # data.table keeps large whole numbers in the bits of doubles.
        values = np.ma.masked_equal(values.view(np.int64), np.iinfo(np.int64).min)
    if np.ma.is_masked(values):
        return pd.Series(values.astype(float).filled(np.nan))
    if values.dtype.kind == "f":  # R's NA is a signalling NaN, at which NumPy's arithmetic warns.
        values = np.where(np.isnan(values), np.nan, values)
    return pd.Series(np.asarray(values))
