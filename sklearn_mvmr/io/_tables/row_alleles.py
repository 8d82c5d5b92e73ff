"""Turning the rows of a table, whose traits each have their own alleles, to one effect allele."""

import numpy as np
import pandas as pd

from .._alleles import Match, Pair, allele, is_palindromic, match_known, show
from .._files.grid import Grid
from .layout import Block, Layout


def _verdict(pair: Pair, target: Pair) -> tuple[float, str] | None:
    """The sign that turns ``pair`` to ``target`` (NaN if none does) and why; None if they agree."""
    found = match_known(pair, target)
    if found == Match(swapped=False) and pair[0] == target[0]:
        return None
    if found is None:
        return np.nan, f"alleles {show(pair)} do not match {show(target)}"
    return (-1, f"alleles {show(pair)} aligned to {show(target)}") if found.swapped else (1, "")


class RowAlleles:
    """Each variant takes the first pair of alleles that :meth:`align` sees for it.

    ``were_aligned`` stays true while no row differs from that pair. Only then can the letters of
    an A/T or C/G variant be trusted.
    """

    def __init__(self, grid: Grid, layout: Layout, blocks: list[Block], n_variants: int) -> None:
        self._grid, self._roles = grid, layout.roles
        self._pairs: dict[Pair, int] = {("", ""): 0}
        self._last: tuple[object, np.ndarray] = None, np.empty(0)
        self._one_pair = not layout.is_long and len(set(map(self._columns, blocks))) == 1
        self._reference = np.zeros(n_variants, dtype=np.int32)
        if self._one_pair:
            self._reference = self._codes(blocks[0])
        self.were_aligned = True

    def _columns(self, block: Block) -> tuple[int | None, int | None]:
        if block.effect_allele is not None:
            return block.effect_allele, block.other_allele
        return self._roles.get("effect_allele"), self._roles.get("other_allele")

    def _codes(self, block: Block) -> np.ndarray:
        """Each row's place in ``_pairs``."""
        columns = self._columns(block)
        if columns != self._last[0]:
            blank = np.zeros(len(self._grid), dtype=np.int32), [""]
            (first, effects), (second, others) = (
                blank if column is None else self._grid.coded(column, allele) for column in columns
            )
            codes, both = pd.factorize(first.astype(np.int64) * len(others) + second)
            pairs = [(effects[k // len(others)], others[k % len(others)]) for k in both]
            places = [self._pairs.setdefault(pair, len(self._pairs)) for pair in pairs]
            self._last = columns, np.array(places, dtype=np.int32)[codes]
        return self._last[1]

    def align(
        self, block: Block, rows: np.ndarray, variant: np.ndarray
    ) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
        """For these rows: their signs, those that each reason changed, and which are A/T or C/G."""
        signs = np.ones(len(rows))
        if self._one_pair:
            return signs, {}, np.zeros(len(rows), dtype=bool)
        own = self._codes(block)[rows]
        pairs = list(self._pairs)
        known = np.array([bool(effect) for effect, _ in pairs], dtype=bool)[own]
        new = np.flatnonzero(known & (self._reference[variant] == 0))
        new = new[np.unique(variant[new], return_index=True)[1]]
        self._reference[variant[new]] = own[new]
        target = self._reference[variant]
        is_ambiguous = np.array(list(map(is_palindromic, pairs)), dtype=bool)
        palindromic = is_ambiguous[own] | (known & is_ambiguous[target])
        differing = np.flatnonzero(known & (own != target))
        changed = {}
        cases = own[differing].astype(np.int64) * len(pairs) + target[differing]
        for case, places in pd.Series(differing).groupby(cases).indices.items():
            if verdict := _verdict(*(pairs[k] for k in divmod(int(case), len(pairs)))):
                self.were_aligned = False
                signs[differing[places]], reason = verdict
                if reason:
                    changed[reason] = differing[places]
        return signs, changed, palindromic

    def table(self) -> pd.DataFrame:
        """Each variant's effect allele and other allele, in the columns that know any."""
        pairs = pd.DataFrame(list(self._pairs), columns=["effect_allele", "other_allele"])
        pairs = pairs.mask(pairs == "").dropna(axis=1, how="all")
        return pairs.take(self._reference).reset_index(drop=True)
