"""Parse, check and align the numbers of a table's traits."""

import itertools
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._findings import Finding
from .._alleles import Match, Pair, allele, is_palindromic, match_known, show
from .._effects import Cells, Derivation, as_beta, derivation_findings, derive_se, ratio_findings
from .._files.grid import Grid, NumberColumns
from .._files.limits import check_count
from .._gaps import NOT_KEPT
from .layout import Block, Layout
from .trait_rows import Part

# In a larger table the values alone show how they were rounded, and the texts would take room.
_MAX_CELLS_WITH_TEXTS = 2_000_000
_FEWEST_SPARSE_CELLS = 1_000_000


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


def keeps_texts(layout: Layout, n_rows: int) -> bool:
    return n_rows * len(layout.keys) <= _MAX_CELLS_WITH_TEXTS


class _Columns:
    """A column of numbers for each trait. Sparse ones hold only the values that are there."""

    def __init__(self, n_traits: int, n_variants: int, is_sparse: bool) -> None:
        self.is_sparse = is_sparse
        self._columns: Any = [None] * n_traits if is_sparse else np.empty((n_traits, n_variants))

    def __getitem__(self, j: int) -> np.ndarray:
        return np.array(self._columns[j])

    def __setitem__(self, j: int, values: np.ndarray) -> None:
        self._columns[j] = pd.arrays.SparseArray(values) if self.is_sparse else values

    def frame(self, ids: pd.Index, names: list[str]) -> pd.DataFrame:
        if self.is_sparse:
            return pd.DataFrame(dict(zip(names, self._columns, strict=True)), ids, copy=False)
        return pd.DataFrame(self._columns.T, ids, names, copy=False)


class Values:
    """``beta`` and ``se``, filled one trait at a time to spare memory.

    They come from a `Table`, in which each row's variant and each trait's rows are known.
    ``flipped`` and ``lost`` say, by trait and variant, why a sign was changed or a value is gone.
    """

    def __init__(self, table: Any, names: list[str]) -> None:
        self._table, self._names, self._ids = table, names, table.ids.to_numpy()
        n_cells = len(names) * len(table.ids)
        n_values = sum(len(rows) for trait in names for _, rows in table.parts[trait])
        is_sparse = table.missing == "keep" and n_cells > max(_FEWEST_SPARSE_CELLS, 10 * n_values)
        if table.layout.is_long and not is_sparse:
            cause = " when laid out with a row for each variant"
            check_count(table.grid.name, 2 * n_cells, "cells", cause)
        self.beta, self.se = (_Columns(len(names), len(table.ids), is_sparse) for _ in range(2))
        self.flipped: dict[str, dict[str, str]] = {}
        self.lost: dict[str, dict[str, str]] = {}
        self.derived: set[str] = set()
        self.se_findings: dict[str, list[Finding]] = {}
        self._palindromic: dict[int, np.ndarray] = {}
        self._clash_if_aligned: ValueError | None = None
        self._reader = NumberColumns(table.grid, table.decimal)
        self._evidence: tuple[Block | None, dict[str, tuple[np.ndarray, np.ndarray]]] = None, {}
        self._long_blocks: dict[int, np.ndarray] = {}
        self._counts: dict[int, np.ndarray] = {}

        place = {trait: j for j, trait in enumerate(names)}
        in_order = [trait for trait in table.parts if trait in place]
        self._parts = [part for trait in in_order for part in table.parts[trait]]
        blocks = [block for block, _ in self._parts]
        self.alleles = RowAlleles(table.grid, table.layout, blocks, len(table.ids))
        for trait in in_order:
            self._add_trait(place[trait], table.parts[trait])
        self._reader.check_marks()
        if self.alleles.were_aligned and self._clash_if_aligned:
            raise self._clash_if_aligned
        if not self.alleles.were_aligned:
            for j, doubtful in self._palindromic.items():
                self.lose(j, doubtful, "palindromic, in a table whose traits are not aligned")
        if not table.kept.all():
            for trait, j in place.items():
                for _, rows in table.parts[trait]:
                    if len(variant := table.variant[rows[~table.kept[rows]]]):
                        self._note(self.lost, j, variant[np.isnan(self.beta[j][variant])], NOT_KEPT)

    def _note(
        self, notes: dict[str, dict[str, str]], j: int, variant: np.ndarray, why: str
    ) -> None:
        notes.setdefault(self._names[j], {}).update(dict.fromkeys(self._ids[np.sort(variant)], why))

    def lose(self, j: int, variant: np.ndarray, reason: str) -> None:
        if len(variant):
            beta = self.beta[j]
            beta[variant] = np.nan
            self.beta[j] = beta
            self._note(self.lost, j, variant, reason)

    def on_effects(self, j: int, trait: str) -> list[Finding]:
        """Whether the trait's ratios were logged, or seem to be ratios still."""
        findings = ratio_findings(f"{self._table.grid.name}, trait {trait!r}", self.beta[j])
        if (block := self._table.parts[trait][0].block).holds == "odds_ratio":
            message = f"The ratios for {trait!r} were converted to {block.scale}s"
            if trait not in self.derived and not np.isnan(self.se[j]).all():
                message += ", and its standard errors were taken to be on that scale"
            findings.append(Finding("ratios_logged", f"{message}."))
        return [one._replace(trait=trait) for one in findings]

    def source(self, trait: str) -> dict[str, Any]:
        """What the table says of the trait's scale, and of its people at the median variant."""
        parts, counts = self._table.parts[trait], {}
        for block, rows in parts:
            for role, column in block.counts.items():
                if column not in self._counts:
                    cells = self._table.grid.coded(column, _without_separators)
                    self._counts[column] = pd.to_numeric(cells[1], errors="coerce")[cells[0]]
                own = self._counts[column][rows]
                if (own > 0).any():
                    counts[role] = float(np.median(own[own > 0]))
        size = counts.get("n_cases", np.nan) + counts.get("n_controls", np.nan)
        known: dict[str, Any] = {"sample_size": size if size > 0 else counts.get("n")}
        known |= {"n_cases": counts.get("n_cases"), "scale": parts[0].block.scale}
        return {name: value for name, value in known.items() if value}

    def _numbers(self, block: Block) -> np.ndarray:
        """The block's betas and standard errors, as two rows."""
        if block.beta in self._long_blocks:
            return self._long_blocks[block.beta]
        wanted = self._table.kept
        if block.names is not None:
            wanted = np.zeros_like(wanted)
            for own, rows in self._parts:
                if own is block:
                    wanted[rows] = self._table.kept[rows]
        values = np.full((2, len(wanted)), np.nan)
        values[0] = self._reader.read(block.beta, wanted)
        if block.se is not None:
            values[1] = self._reader.read(block.se, wanted)
        _check_values(self._table.grid, block, values)
        values[0] = as_beta(block.holds, values[0], values[1])
        if block.names is not None:
            self._long_blocks[block.beta] = values
        return values

    def _column(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """A column's numbers and texts. A large table keeps only texts that say more than those."""
        grid = self._table.grid
        is_small = keeps_texts(self._table.layout, len(grid))
        values = self._reader.read(column, strict=False)
        is_kept = is_small | ~(np.abs(values) > 1e-307)
        cells = itertools.chain.from_iterable(grid.runs(column))
        texts = [
            cell if kept and isinstance(cell, str) else None
            for cell, kept in zip(cells, is_kept.tolist(), strict=True)
        ]
        return values, np.array(texts, dtype=object)

    def _derive(self, block: Block, rows: np.ndarray) -> Derivation:
        if self._evidence[0] is not block:  # in a long table, one block serves every trait
            columns = {"effect": block.beta, **block.evidence}
            self._evidence = block, {role: self._column(i) for role, i in columns.items()}
        cells = {
            role: Cells(values[rows], texts[rows].tolist())
            for role, (values, texts) in self._evidence[1].items()
        }
        return derive_se(cells.pop("effect"), cells, ratio=block.holds == "odds_ratio")

    def _add_trait(self, j: int, parts: list[Part]) -> None:
        trait, own = self._names[j], np.full((2, len(self._ids)), np.nan)
        self._palindromic[j] = np.empty(0, dtype=np.intp)
        numbers = [self._numbers(block).take(rows, axis=1) for block, rows in parts]
        has_se = not all(np.isnan(values[1]).all() for values in numbers)
        for (block, rows), values in zip(parts, numbers, strict=True):
            present = _not_nan(values[0])
            rows, beta, se = rows[present], values[0][present], values[1][present]
            variant = self._table.variant[rows]
            if block.evidence and (lacking := np.isnan(se)).any():
                found = self._derive(block, rows[lacking])
                se[lacking] = found.se
                for problem in set(found.problem) - {""}:
                    self._note(self.lost, j, variant[lacking][found.problem == problem], problem)
                if not has_se and (any(found.origin) or any(found.problem)):
                    self.derived.add(trait)
                once = np.unique(variant[lacking], return_index=True)[1]
                findings = derivation_findings(repr(trait), found.origin[once], found.spread[once])
                if findings:
                    self.se_findings[trait] = [one._replace(trait=trait) for one in findings]
            signs, changed, palindromic = self.alleles.align(block, rows, variant)
            for reason, places in changed.items():
                notes = self.flipped if signs[places[0]] < 0 else self.lost
                self._note(notes, j, variant[places], reason)
            self._palindromic[j] = np.append(self._palindromic[j], variant[palindromic])
            usable = _not_nan(signs)
            self._store(j, own, rows[usable], [(beta * signs)[usable], se[usable]], has_se)
        self.beta[j], self.se[j] = own

    def _store(
        self, j: int, own: np.ndarray, rows: np.ndarray, values: list[np.ndarray], has_se: bool
    ) -> None:
        """Put some rows' betas and standard errors among the trait's ``own``."""
        table, (betas, errors), (beta, se) = self._table, own, values
        variant = table.variant[rows]
        earlier = (betas[variant], errors[variant]) if table.layout.is_long else None
        betas[variant], errors[variant] = beta, se
        if earlier is None:  # a wide table has no variant twice
            return
        clash = np.zeros(len(rows), dtype=bool)
        for other in (earlier, (betas[variant], errors[variant])):
            same = np.isclose(other, (beta, se), rtol=1e-12, atol=0, equal_nan=True)
            clash |= ~np.isnan(other[0]) & ~(same.all(axis=0) if has_se else same[0])
        # An A/T or C/G variant's values are thrown out anyway if the table proves unaligned.
        certain = clash & ~np.isin(variant, self._palindromic[j])
        if clash.any():
            i = int(np.argmax(certain if certain.any() else clash))
            error = ValueError(
                f"{table.grid.where(rows[i])}: duplicate rows give different values for the "
                f"variant {table.ids[variant[i]]!r} and the trait {self._names[j]!r}. Keep one, or "
                "give different studies different trait names."
            )
            if certain.any():
                raise error
            self._clash_if_aligned = self._clash_if_aligned or error


def _without_separators(count: str) -> str:
    """People are whole, so 30.000 and 30,000 are both thirty thousand."""
    if re.fullmatch(r"\d{1,3}([,.' \xa0\u202f]\d{3})+", count):
        return re.sub(r"\D", "", count)
    return count.replace(",", ".")


def _not_nan(values: np.ndarray) -> np.ndarray | slice:
    """An index of the values that are there; it makes no copy if all are."""
    is_nan = np.isnan(values)
    return ~is_nan if is_nan.any() else slice(None)


def _check_values(grid: Grid, block: Block, values: np.ndarray) -> None:
    is_ratio = block.holds == "odds_ratio"
    bad = np.isinf(values)
    bad[1] |= values[1] <= 0
    bad[0] |= (values[0] <= 0) & is_ratio
    if bad.any():
        row, k = divmod(int(bad.T.argmax()), 2)
        rule = "a beta must be finite"
        if k or is_ratio:
            rule = f"a {'standard error' if k else 'ratio'} must be positive and finite"
        raise ValueError(
            f"{grid.where(row, block.se if k else block.beta)}: {rule}; got {values[k, row]:g}. "
            "Correct it, or empty the cell and pass missing='drop' (--missing drop)."
        )
