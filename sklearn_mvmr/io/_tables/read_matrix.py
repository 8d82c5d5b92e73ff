"""Reading a labelled square matrix: LD between variants, or correlation between traits."""

import numpy as np
import pandas as pd

from ..._utils.messages import listing
from ..._utils.validation import check_option
from .._files.cell_values import clean, is_number
from .._files.grid import NumberColumns
from .._files.whole_file import Source, read_grid
from .trait_names import as_r_name


def _names_rows(cells: list[str], first_cells: set[str]) -> int:
    """The header repeats the rows' names, and more of them than the one a row has."""
    count = len({cell for cell in first_cells.intersection(cells) if not is_number(cell)})
    return count if count > 1 else 0


def _beside_names(header: list[str], n_rows: int) -> range:
    """The columns of values, if there is one of names before them."""
    return range(1, len(header)) if len(header) > n_rows else range(0)


def read_matrix(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a matrix whose header names the columns; rows come out in the columns' order."""
    check_option("decimal", decimal, (None, ".", ","))
    numbers_only = None if decimal == "," else _beside_names
    grid = read_grid(source, _names_rows, encoding=encoding, sheet=sheet, numbers_only=numbers_only)
    if any("." in name and is_number(name) for name in grid.header):
        raise ValueError(f"{grid.name} has no header. Add one that names the columns.")
    n_rows, width = len(grid), len(grid.header)
    skip = width - n_rows
    first_column = list(map(clean, grid.column(0)))
    if skip not in (0, 1) or (skip == 0 and not all(map(is_number, first_column))):
        raise ValueError(
            f"{grid.name} is not a square matrix: it has {n_rows} rows and {width} columns, "
            "counting any column of names."
        )
    names = grid.header[skip:]
    rows = first_column if skip else names
    if len(set(names)) < len(names) or "" in names:
        raise ValueError(f"{grid.name} needs a header that gives each column a name of its own.")
    if set(rows) != set(names):
        # R's read.csv respells a header, but not the row names.
        by_fold = {as_r_name(row).casefold(): row for row in rows}
        folded = [as_r_name(name).casefold() for name in names]
        if by_fold.keys() != set(folded) or len(by_fold) < n_rows:
            raise ValueError(
                f"{grid.name} needs the same names in its header and its first column; only one "
                f"of them has {listing(sorted(set(rows) ^ set(names)))}."
            )
        names = [by_fold[name] for name in folded]
    order = pd.Index(rows).get_indexer(names)
    reader, columns = NumberColumns(grid, decimal), np.empty((n_rows, n_rows))
    for j in range(n_rows):
        columns[j] = reader.read(j + skip)[order]
    reader.check_marks()
    finite = np.isfinite(columns.T)
    if not finite.all():
        i, j = divmod(int(finite.argmin()), n_rows)
        raise ValueError(
            f"{grid.where(order[i], j + skip)}: the value is missing or infinite. Fill in the "
            "whole matrix, on both sides of the diagonal."
        )
    return pd.DataFrame(columns.T, index=names, columns=names, copy=False)
