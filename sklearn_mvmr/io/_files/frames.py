"""A DataFrame or a Parquet file as a grid, without a copy of its numbers."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.optional import import_extra
from .cell_values import clean
from .compression import damaged
from .grid import Grid, Piece
from .limits import check_bytes, check_count, check_shape

MAX_PARQUET_BYTES = 1 << 29


def _piece(column: pd.Series) -> Piece:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        return column.to_numpy()
    return column.to_numpy(dtype=float, na_value=np.nan) if column.dtype.kind == "f" else column


def headed_columns(frame: pd.DataFrame) -> tuple[list[str], list[pd.Series]]:
    """The headings and the columns, with the index first unless it only numbers the rows."""
    header = list(frame.columns)
    if frame.columns.nlevels > 1:
        header = ["_".join(filter(None, map(clean, levels))) for levels in header]
    columns = [column for _, column in frame.items()]
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
        header = [*("" if level.name in header else level.name for level in levels), *header]
        columns = [*map(pd.Series, levels), *columns]
    return [re.sub(r"^Unnamed: \d+$", "", clean(label)) for label in header], columns


def from_frame(name: str, frame: pd.DataFrame) -> Grid:
    header, columns = headed_columns(frame)
    blank = np.arange(len(frame))
    for column in columns:
        if len(blank):
            cells = column.iloc[blank].tolist()
            blank = blank[np.fromiter((not clean(cell) for cell in cells), bool, len(blank))]
    if len(blank) == len(frame):
        raise ValueError(f"{name} has no rows of data.")
    kept = np.delete(np.arange(len(frame)), blank)
    pieces = [[_piece(column.iloc[kept] if len(blank) else column)] for column in columns]
    return Grid(name, header, pieces, kept + 1, "row")


def _check_size(name: str, metadata: Any) -> list[str]:
    """Check the footer's counts, and return the text columns that have a dictionary."""
    check_shape(name, metadata.num_rows, metadata.num_columns)
    n_values = size = 0
    has_dictionary: dict[str, bool] = {}
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            n_values += chunk.num_values  # more than the rows, where cells hold lists
            size += chunk.total_uncompressed_size
            if chunk.physical_type == "BYTE_ARRAY":
                encodings, path = " ".join(chunk.encodings), chunk.path_in_schema
                has = "DICTIONARY" in encodings and "DELTA" not in encodings
                has_dictionary[path] = has and has_dictionary.get(path, True)
    check_count(name, n_values, "cells")
    check_bytes(name, size, MAX_PARQUET_BYTES, "a Parquet file when unpacked")
    return [path for path, has in has_dictionary.items() if has]


def from_parquet(name: str, data: bytes) -> Grid:
    pyarrow, parquet = (
        import_extra(module, extra="parquet", purpose="Reading a Parquet file")
        for module in ("pyarrow", "pyarrow.parquet")
    )
    try:
        # Text that the file holds once for many rows stays so.
        repeated = _check_size(name, parquet.read_metadata(pyarrow.BufferReader(data)))
        file = parquet.ParquetFile(
            pyarrow.BufferReader(data), read_dictionary=repeated, pre_buffer=False
        )
        frame = file.read(use_threads=False).to_pandas(
            split_blocks=True, self_destruct=True, use_threads=False
        )
    except MemoryError:  # Arrow's is an ArrowException too, but no sign of damage
        raise
    except (pyarrow.ArrowException, OSError) as error:
        raise damaged(Path(name), error) from error
    return from_frame(name, frame)
