"""What a table says of each variant beyond its alleles: whose instrument it is, and how common."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from .._alleles import allele, match_known
from .._files.cell_values import label
from .._files.number_columns import NumberColumns
from .._vocabulary import key, role_of
from .wide_and_long import Table


def with_facts(variants: pd.DataFrame, table: Table, traits: Collection[str]) -> pd.DataFrame:
    """``variants``, with the columns ``instrument_for`` and ``effect_allele_frequency`` if known.

    Only the rows of ``traits`` are read.
    """
    is_read = np.zeros(len(table.grid), dtype=bool)
    for trait in traits:
        for _, rows in table.parts[trait]:
            is_read[rows] = True
    rows, variants = np.flatnonzero(is_read), variants.copy()
    if "instrument_for" in table.layout.roles and any(owners := _instrument_for(table, rows)):
        variants["instrument_for"] = owners
    if "effect_allele" in variants and (columns := _frequency_columns(table)):
        variants["effect_allele_frequency"] = _frequency(table, rows, variants, *columns)
    return variants


def _instrument_for(table: Table, rows: np.ndarray) -> list[str]:
    """A long table may name one trait in each of a variant's rows."""
    codes, texts = table.grid.coded(table.layout.roles["instrument_for"], label)
    cells: list[list[str]] = [[] for _ in table.ids]
    pairs = pd.DataFrame({"variant": table.variant[rows], "code": codes[rows]}).drop_duplicates()
    for variant, code in pairs.to_numpy():
        cells[variant].append(texts[code])
    return [";".join(filter(None, own)) for own in cells]


def _frequency_columns(table: Table) -> tuple[int, int, int | None] | None:
    """The column of frequencies, and those of the alleles that it goes with."""
    layout = table.layout
    shared = layout.roles.get("effect_allele"), layout.roles.get("other_allele")
    if "eaf" in layout.roles and shared[0] is not None:
        return layout.roles["eaf"], shared[0], shared[1]
    spare = [i for i in layout.spare_columns() if "f" in layout.keys[i]]  # As in eaf and freq.
    for block in layout.blocks:
        trait = key(block.trait)
        effect, other = block.effect_allele, block.other_allele
        if effect is None:
            effect, other = shared
        for i in spare:
            heading = layout.keys[i]  # Such as eaf.exposure.
            words = {heading.removesuffix(trait), heading.removeprefix(trait)} - {heading}
            if effect is not None and "eaf" in map(role_of, words):
                return i, effect, other
    return None


def _frequency(
    table: Table,
    rows: np.ndarray,
    variants: pd.DataFrame,
    column: int,
    effect: int,
    other: int | None,
) -> np.ndarray:
    """Each variant's first frequency, turned to its effect allele. Percentages give NaN."""

    def alleles(i: int | None) -> np.ndarray:
        if i is None:
            return np.full(len(rows), "", dtype=object)
        codes, texts = table.grid.coded(i, allele)
        return np.array(texts, dtype=object)[codes[rows]]

    found = np.full(len(variants), np.nan)
    values = NumberColumns(table.grid, table.decimal).read(column, strict=False)[rows]
    if ((values < 0) | (values > 1)).any():
        return found
    known = np.flatnonzero(~np.isnan(values))
    places, first = np.unique(table.variant[rows[known]], return_index=True)
    own = np.column_stack([alleles(effect), alleles(other)])[known[first]]
    targets = variants.reindex(columns=["effect_allele", "other_allele"]).fillna("")
    target, values = targets.to_numpy(dtype=object)[places], values[known[first]]
    for i in np.flatnonzero((own != target).any(axis=1)):
        match = match_known(tuple(own[i]), tuple(target[i])) if own[i, 0] else None
        if match is None:
            values[i] = np.nan
        elif match.swapped:
            values[i] = 1 - values[i]
    found[places] = values
    return found
