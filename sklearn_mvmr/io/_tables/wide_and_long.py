"""From the cells of a wide or long table to one value per variant and trait."""

import re
from collections.abc import Collection, Mapping
from functools import cache

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.chromosomes import chromosome
from ..._utils.messages import counted, listing
from ..._utils.validation import check_option
from .._files.cell_values import label, positions
from .._files.grid import Grid
from .._files.limits import check_count
from .._files.whole_file import Source, read_grid
from .._gaps import OTHER_DIRECTION
from .._summary import AuditRow, SummaryStats, TableFacts, as_notes, audit_table, sources_table
from .allele_columns import check_allele_columns
from .layout import Layout, find_layout, header_score, may_be_long
from .trait_names import Names, find_trait, selection_traits
from .trait_rows import Part, TraitRows
from .trait_values import Values, keeps_texts

_NAME_IDS = "Name the column of ids with columns={'variant': NAME} (--column variant=NAME)."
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
    if "variant" in layout.roles:
        return grid.coded(layout.roles["variant"], label)
    if places.shape[1] == 2 and places.notna().all(axis=None):
        codes = places.groupby(list(places), sort=False).ngroup().to_numpy()
        sites = places.drop_duplicates().itertuples(index=False)
        return codes, [f"{name}:{position}" for name, position in sites]
    if layout.is_long:
        raise ValueError(f"{grid.name} has no variant ids. {_NAME_IDS}")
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


def _numbers_only(layout: Layout, n_rows: int) -> list[int]:
    """The columns of betas and standard errors, or none if the texts of any may be needed."""
    values, others = [], {i for role, i in layout.roles.items() if role not in ("beta", "se")}
    for block in layout.blocks:
        if block.evidence and keeps_texts(layout, n_rows):
            return []
        values += [block.beta] if block.se is None else [block.beta, block.se]
        others.update(block.evidence.values(), block.counts.values())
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
        missing: str = "error",
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        check_option("missing", missing, ("error", "drop", "keep"))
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
        if "variant" not in layout.roles and self.ids[0] == "row_1":
            message = f"{grid.name} has no variant ids, so its rows are numbered. {_NAME_IDS}"
            self.findings.insert(0, Finding("variants_numbered", message))

    @property
    def outcomes(self) -> set[str]:
        return set(self.set_aside) | {
            trait for trait, parts in self.parts.items() if all(b.is_outcome for b, _ in parts)
        }

    def set_aside_other_studies(self, names: list[str]) -> None:
        """An exposure or the outcome, as another study measured it, is no covariate."""
        if not self._studies:
            return
        for name in names:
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

    def extract(self, spelling: Mapping[str, str], exposure: Names) -> SummaryStats:
        """Parse, check and align some traits' values, gaps included; others' faults do not matter.

        ``spelling`` gives the user's name for each. The last is the outcome.
        """
        traits, names = list(spelling), list(spelling.values())
        values, outcome = Values(self, traits), traits[-1]
        if self.missing != "keep":
            values.lose(-1, np.flatnonzero(self._only_instruments_of(outcome)), OTHER_DIRECTION)
        beta, se = (columns.frame(self.ids, names) for columns in (values.beta, values.se))
        if not values.beta.is_sparse:
            _refuse_sums(self, se.to_numpy().T, [t not in values.derived for t in traits])
        variants = pd.concat([values.alleles.table(), self.places], axis=1)
        sources = {spelling[trait]: values.source(trait) for trait in traits}
        on_effects = (one for j, trait in enumerate(traits) for one in values.on_effects(j, trait))
        flips: list[AuditRow] = [
            (variant, spelling[trait], "flipped", reason)
            for trait in traits
            for variant, reason in values.flipped.get(trait, {}).items()
        ]
        data = SummaryStats(
            X=beta.iloc[:, :-1],
            y=pd.Series(values.beta[-1], self.ids, name=names[-1]),
            y_se=pd.Series(values.se[-1], self.ids, name=names[-1]),
            exposure=exposure if isinstance(exposure, str) else list(exposure),
            X_se=se.iloc[:, :-1],
            variants=variants.dropna(axis=1, how="all").set_axis(self.ids),
            audit=audit_table(flips),
            sources=sources_table({trait: known for trait, known in sources.items() if known}),
            notes=as_notes(one._replace(trait=spelling[one.trait]) for one in on_effects),
        )
        data._facts = self._facts(values, spelling)
        return data

    def _facts(self, values: Values, spelling: Mapping[str, str]) -> TableFacts:
        is_export, ids = any(block.is_outcome for block in self.layout.blocks), self.ids.to_numpy()
        listed = {
            spelling[trait]: ids[self.variant[rows]]
            for trait in spelling
            for block, rows in self.parts[trait]
            if is_export and self.missing == "keep" and not block.is_outcome
        }
        return TableFacts(
            name=self.grid.name,
            reasons={spelling[trait]: reasons for trait, reasons in values.lost.items()},
            derived=frozenset(spelling[trait] for trait in values.derived),
            on_errors={
                spelling[trait]: [one._replace(trait=spelling[trait]) for one in findings]
                for trait, findings in values.se_findings.items()
            },
            is_export=is_export,
            listed=listed,
            outcomes=[spelling[trait] for trait in self.outcomes if trait in spelling],
            aliases={spelling[t]: names for t, names in self.aliases.items() if t in spelling},
            order=[spelling[trait] for trait in self.parts if trait in spelling],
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


def _refuse_sums(table: Table, se: np.ndarray, is_given: list[bool]) -> None:
    """A row of totals under a label that we do not know."""
    last, total = se[:, -1], se[:, :-1].sum(axis=1)
    known = np.isfinite(last) & is_given
    if se.shape[1] > 5 and known.any() and np.allclose(last[known], total[known], 1e-3, 0):
        raise ValueError(
            f"{table.grid.name}: {table.ids[-1]!r} is a row of totals, not a variant. Delete it."
        )
