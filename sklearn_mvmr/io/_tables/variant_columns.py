"""Which variant each row of a table is about, and where it lies."""

import re

import numpy as np
import pandas as pd

from ..._findings import warn
from ..._utils.chromosomes import chromosome
from ..._utils.messages import listing
from .._files.cell_values import label, positions
from .._files.grid import Grid
from .._files.limits import check_count
from .layout import Layout

_SUMMARY_ROW = re.compile(r"(grand |sub)?totals?:?|sum|mean|average", re.IGNORECASE)
_FLAGS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False, "": False}


def first_row(codes: np.ndarray, code: int) -> int:
    return int(np.argmax(codes == code))


def read_places(grid: Grid, layout: Layout) -> pd.DataFrame:
    """Each row's chromosome and position, as far as the table has them."""
    places = pd.DataFrame(index=range(len(grid)))
    if "chromosome" in layout.roles:
        codes, names = grid.coded(layout.roles["chromosome"], lambda text: chromosome(label(text)))
        places["chromosome"] = np.array([name or None for name in names], dtype=object)[codes]
    if "position" in layout.roles:
        column = layout.roles["position"]
        codes, texts = grid.coded(column)
        found = positions(texts, lambda i: grid.where(first_row(codes, i), column))
        places["position"] = found[codes]
    return places


def _ids(grid: Grid, layout: Layout, places: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    remedy = "Name the column of ids with columns={'variant': NAME} (--column variant=NAME)."
    if "variant" in layout.roles:
        return grid.coded(layout.roles["variant"], label)
    if places.shape[1] == 2 and places.notna().all(axis=None):
        codes = places.groupby(list(places), sort=False).ngroup().to_numpy()
        sites = places.drop_duplicates().itertuples(index=False)
        return codes, [f"{name}:{position}" for name, position in sites]
    if layout.is_long:
        raise ValueError(f"{grid.name} has no variant ids. {remedy}")
    warn("variants_numbered", f"{grid.name} has no variant ids, so its rows are numbered. {remedy}")
    return np.arange(len(grid)), [f"row_{i + 1}" for i in range(len(grid))]


def _refuse_totals(grid: Grid, codes: np.ndarray, texts: list[str]) -> None:
    for code, text in enumerate(texts):
        if _SUMMARY_ROW.fullmatch(text):
            raise ValueError(
                f"{grid.where(first_row(codes, code))} is a row of totals, not a variant. "
                "Delete it."
            )


def read_ids(grid: Grid, layout: Layout, places: pd.DataFrame) -> tuple[np.ndarray, pd.Index]:
    """Each row's place among the variants, and their ids in order of first appearance."""
    codes, ids = _ids(grid, layout, places)
    check_count(grid.name, len(ids), "variants")
    column = layout.roles.get("variant")
    if "" in ids:
        raise ValueError(
            f"{grid.where(first_row(codes, ids.index('')), column)}: the variant has no id. Give "
            "it one, or delete the row if it holds units or a note."
        )
    _refuse_totals(grid, codes, ids)
    index = pd.Index(ids, dtype=str, name="variant")
    del ids
    if not layout.is_long:
        if column != 0:
            _refuse_totals(grid, *grid.coded(0))
        if len(index) < len(codes):
            repeated = pd.unique(codes[pd.Index(codes).duplicated()])
            first, second = grid.lines[codes == repeated[0]][:2]
            raise ValueError(
                f"{grid.name} has duplicate variant ids: {listing(index[repeated])} (the first on "
                f"{grid.unit}s {first} and {second}). Keep one row for each variant."
            )
    return codes, index


def read_kept(grid: Grid, layout: Layout) -> np.ndarray:
    """The rows that TwoSampleMR's mr_keep does not rule out."""
    column = layout.roles.get("mr_keep")
    if column is None:
        return np.ones(len(grid), dtype=bool)
    codes, flags = grid.coded(column, lambda text: label(text).lower())
    for code, flag in enumerate(flags):
        if flag not in _FLAGS:
            raise ValueError(
                f"{grid.where(first_row(codes, code), column)}: {flag!r} is not TRUE or FALSE."
            )
    return np.array([_FLAGS[flag] for flag in flags])[codes]
