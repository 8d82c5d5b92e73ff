"""From the cells of a wide or long table to one value per variant and trait."""

import itertools
from collections.abc import Collection, Mapping
from functools import cache

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.messages import counted, listing
from ..._utils.validation import check_option
from .._effects import Cells, Derivation, as_beta, derivation_findings, derive_se
from .._files.grid import Grid
from .._files.limits import check_count
from .._files.number_columns import NumberColumns
from .._files.whole_file import Source, read_grid
from .allele_columns import check_allele_columns
from .column_meanings import find_layout, header_score, may_be_long
from .gaps import NOT_KEPT, OTHER_DIRECTION, Reasons
from .layout import Block, Layout
from .row_alleles import RowAlleles
from .trait_names import find_trait, selection_traits
from .trait_rows import Part, TraitRows
from .trait_selection import Traits
from .variant_columns import read_ids, read_kept, read_places

# In a larger table the values alone show how they were rounded, and the texts would take room.
_MAX_CELLS_WITH_TEXTS = 2_000_000


def _keeps_texts(layout: Layout, n_rows: int) -> bool:
    return n_rows * len(layout.keys) <= _MAX_CELLS_WITH_TEXTS


def _numbers_only(layout: Layout, n_rows: int) -> list[int]:
    """The columns of betas and standard errors, or none if the texts of any may be needed."""
    values, others = [], set(layout.roles.values())
    for block in layout.blocks:
        is_one_trait = block.trait and block.names is None and block.ids is None
        if not is_one_trait or (block.evidence and _keeps_texts(layout, n_rows)):
            return []
        values += [block.beta] if block.se is None else [block.beta, block.se]
        others.update(block.evidence.values())
    return values if others.isdisjoint(values) else []


class Table:
    """A table whose layout, variants and traits are known, and whose numbers are not yet parsed.

    ``set_aside`` says what each trait is that is no covariate unless the user names it.
    ``outcomes`` has those, and the traits that a TwoSampleMR export lists only as outcomes.
    """

    def __init__(
        self,
        source: Source,
        *,
        missing: str,
        columns: Mapping[str, str] | None,
        sheet: str | None,
        encoding: str | None,
        decimal: str | None,
    ) -> None:
        check_option("missing", missing, ("error", "drop"))
        check_option("decimal", decimal, (None, ".", ","))
        self.missing, self.decimal = missing, decimal

        def check_variants(name: str, header: list[str], n_rows: int) -> None:
            if not may_be_long([*header, *(columns or {})]):
                check_count(name, n_rows, "variants")

        @cache
        def layout_of(*header: str) -> Layout | None:
            try:
                return find_layout(list(header), columns, "")
            except ValueError:  # raised again below, unless the rows have a fault to name first
                return None

        def numbers_only(header: list[str], n_rows: int) -> list[int]:
            layout = layout_of(*header)
            return _numbers_only(layout, n_rows) if layout else []

        self.grid = grid = read_grid(
            source,
            lambda cells, _: header_score(cells, columns),
            encoding=encoding,
            sheet=sheet,
            precheck=check_variants,
            numbers_only=None if decimal == "," else numbers_only,
        )
        layout = layout_of(*grid.header) or find_layout(grid.header, columns, grid.name)
        self.layout = layout
        if not layout.is_long:
            check_count(grid.name, len(grid), "variants")
        places = read_places(grid, layout)
        self.variant, self.ids = read_ids(grid, layout, places)
        self.places = places.groupby(self.variant).first().reset_index(drop=True)
        self.kept = read_kept(grid, layout)
        is_named = "effect_allele" in (columns or {})
        self.findings = check_allele_columns(grid, layout, self.variant, is_named=is_named)
        found = TraitRows(grid, layout, self.variant)
        self.parts, self.aliases = found.parts, found.aliases
        self.findings += found.notes
        self.set_aside = layout.set_aside | dict.fromkeys(
            selection_traits(self.parts), "the GWAS in which the variants were selected"
        )
        self._studies = found.studies

    @property
    def outcomes(self) -> set[str]:
        return set(self.set_aside) | {
            trait for trait, parts in self.parts.items() if all(b.is_outcome for b, _ in parts)
        }

    def set_aside_other_studies(self, names: list[str]) -> None:
        """An exposure or the outcome, as another study measured it, is no covariate."""
        for name in names if self._studies else []:
            trait = find_trait(name, list(self.parts), where=self.grid.name, aliases=self.aliases)
            for common, studies in self._studies.items():
                if trait in studies:
                    others = sorted(studies.intersection(self.parts) - {trait} - self.outcomes)
                    self.set_aside |= dict.fromkeys(others, f"another study of {common!r}")

    def keep_variants_of(self, traits: Collection[str]) -> None:
        """Forget the variants that a long table lists only for other traits.

        An export repeats the outcome beside each exposure's instruments, so its rows do not count.
        """
        is_listed = np.zeros(len(self.ids), dtype=bool)
        for trait in traits:
            for block, rows in self.parts[trait]:
                if not block.is_outcome:
                    is_listed[self.variant[rows]] = True
        if is_listed.all() or not is_listed.any():
            return
        message = (
            f"The table lists {counted(int((~is_listed).sum()), 'variant')} only for traits that "
            f"are not analysed: {listing(self.ids[~is_listed], 3)}."
        )
        self.findings.append(Finding("other_traits_variants", message))
        self.parts = {
            trait: [Part(block, rows[is_listed[self.variant[rows]]]) for block, rows in parts]
            for trait, parts in self.parts.items()
        }
        self.variant = (np.cumsum(is_listed) - 1)[self.variant]
        self.ids, self.places = self.ids[is_listed], self.places[is_listed].reset_index(drop=True)

    def extract(self, traits: Collection[str], outcome: str | None = None) -> Traits:
        """Parse, check and align the values of ``traits``; other traits' faults do not matter."""
        if not traits:
            raise ValueError(f"{self.grid.name} names no trait.")
        if self.layout.is_long:
            size = 2 * len(self.ids) * len(traits)
            check_count(self.grid.name, size, "cells", " when laid out with a row for each variant")
        values = _Values(self, list(traits))
        _refuse_totals(self, values.se, [trait not in values.derived for trait in traits])
        if outcome is not None:
            j, reverse = list(traits).index(outcome), self._only_instruments_of(outcome)
            values.beta[j, reverse] = np.nan
            values.lost.give(j, reverse, OTHER_DIRECTION)
        beta, se = (
            pd.DataFrame(matrix.T, index=self.ids, columns=list(traits), copy=False)
            for matrix in (values.beta, values.se)
        )
        variants = pd.concat([values.alleles.table(), self.places], axis=1)
        return Traits(
            name=self.grid.name,
            beta=beta,
            se=se,
            variants=variants.dropna(axis=1, how="all").set_axis(self.ids),
            outcomes=self.outcomes,
            missing=self.missing,
            aliases=self.aliases,
            is_export=any(block.is_outcome for block in self.layout.blocks),
            blocks={trait: self.parts[trait][0].block for trait in traits},
            derived=values.derived,
            se_findings=values.se_findings,
            flipped=values.flipped,
            lost=values.lost,
        )

    def _only_instruments_of(self, outcome: str) -> np.ndarray:
        """The variants that an export of both directions has only for the reverse analysis."""
        reverse, forward = np.zeros((2, len(self.ids)), dtype=bool)
        if any(block.is_outcome for block, _ in self.parts[outcome]):
            for trait, parts in self.parts.items():
                for block, rows in parts:
                    if block.names is not None and not block.is_outcome:
                        (reverse if trait == outcome else forward)[self.variant[rows]] = True
        return reverse & ~forward


class _Values:
    """``beta`` and ``se`` as traits x variants, filled one trait at a time to spare memory."""

    def __init__(self, table: Table, names: list[str]) -> None:
        self._table, self._names = table, names
        shape = len(names), len(table.ids)
        self.beta, self.se = np.full(shape, np.nan), np.full(shape, np.nan)
        self.flipped, self.lost = Reasons(shape), Reasons(shape)
        self.derived: set[str] = set()
        self.se_findings: dict[str, list[Finding]] = {}
        self._palindromic = np.zeros(shape, dtype=bool)
        self._clash_if_aligned: ValueError | None = None
        self._reader = NumberColumns(table.grid, table.decimal)
        self._evidence: tuple[Block | None, dict[str, tuple[np.ndarray, np.ndarray]]] = None, {}
        self._long_blocks: dict[int, np.ndarray] = {}

        place = {trait: j for j, trait in enumerate(names)}
        in_order = [trait for trait in table.parts if trait in place]
        self._parts = [part for trait in in_order for part in table.parts[trait]]
        blocks = [block for block, _ in self._parts]
        self.alleles = RowAlleles(table.grid, table.layout, blocks, shape[1])
        for trait in in_order:
            self._add_trait(place[trait], table.parts[trait])
        self._reader.check_marks()
        if self.alleles.were_aligned and self._clash_if_aligned:
            raise self._clash_if_aligned
        for trait in in_order:
            j = place[trait]
            if not self.alleles.were_aligned:
                doubtful = self._palindromic[j]
                self.beta[j, doubtful] = self.se[j, doubtful] = np.nan
                self.lost.give(j, doubtful, "palindromic, in a table whose traits are not aligned")
            for _, rows in table.parts[trait]:
                variant = table.variant[rows[~table.kept[rows]]]
                self.lost.give(j, variant[np.isnan(self.beta[j, variant])], NOT_KEPT)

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
        is_small = _keeps_texts(self._table.layout, len(grid))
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
        trait = self._names[j]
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
                    self.lost.give(j, variant[lacking][found.problem == problem], problem)
                if not has_se and (any(found.origin) or any(found.problem)):
                    self.derived.add(trait)
                once = np.unique(variant[lacking], return_index=True)[1]
                findings = derivation_findings(repr(trait), found.origin[once], found.spread[once])
                if findings:
                    self.se_findings[trait] = [one._replace(trait=trait) for one in findings]
            signs, changed, palindromic = self.alleles.align(block, rows, variant)
            for reason, places in changed.items():
                reasons = self.flipped if signs[places[0]] < 0 else self.lost
                reasons.give(j, variant[places], reason)
            self._palindromic[j, variant[palindromic]] = True
            usable = _not_nan(signs)
            self._store(j, rows[usable], (beta * signs)[usable], se[usable], has_se)

    def _store(
        self, j: int, rows: np.ndarray, beta: np.ndarray, se: np.ndarray, has_se: bool
    ) -> None:
        table = self._table
        variant = table.variant[rows]
        betas, errors = self.beta[j], self.se[j]
        earlier = (betas[variant], errors[variant]) if table.layout.is_long else None
        betas[variant], errors[variant] = beta, se
        if earlier is None:  # a wide table has no variant twice
            return
        clash = np.zeros(len(rows), dtype=bool)
        for other in (earlier, (betas[variant], errors[variant])):
            same = np.isclose(other, (beta, se), rtol=1e-12, atol=0, equal_nan=True)
            clash |= ~np.isnan(other[0]) & ~(same.all(axis=0) if has_se else same[0])
        # An A/T or C/G variant's values are thrown out anyway if the table proves unaligned.
        certain = clash & ~self._palindromic[j, variant]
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


def _refuse_totals(table: Table, se: np.ndarray, is_given: list[bool]) -> None:
    """A row of totals under a label that we do not know."""
    last, total = se[:, -1], se[:, :-1].sum(axis=1)
    known = np.isfinite(last) & is_given
    if se.shape[1] > 5 and known.any() and np.allclose(last[known], total[known], 1e-3, 0):
        raise ValueError(
            f"{table.grid.name}: {table.ids[-1]!r} is a row of totals, not a variant. Delete it."
        )
