"""What a table says beyond its numbers: the traits' roles and instruments, and frequencies."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.messages import listing
from .._alleles import allele, match_known
from .._companions import correlation_path, notes_path
from .._files.cell_values import label
from .._files.grid import NumberColumns
from .._instruments import meanings, split_names
from .._summary import ROLE_WORDS
from .._vocabulary import key, role_of
from .wide_and_long import Table


def _meant(
    table: Table, names: Iterable[str], noted: Collection[str] | None, what: str
) -> dict[str, str]:
    """The trait that each name means. One that was ``noted`` may since have been taken out."""
    names = list(dict.fromkeys(names))
    found = meanings(names, [*table.parts, *(one for own in table.aliases.values() for one in own)])
    if noted is not None and (unknown := set(names) - {*found, *meanings(names, noted)}):
        raise ValueError(
            f"In {table.grid.name}, {what} names {listing(sorted(unknown))}, but its traits "
            f"are {listing(table.parts, 12)}. Correct the name, or remove it if that trait is "
            "gone. Several names in one cell are joined by semicolons, as in LDL;BMI."
        )
    owners = {alias: trait for trait, own in table.aliases.items() for alias in own}
    return {name: one if one in table.parts else owners[one] for name, one in found.items()}


def marked_roles(table: Table, noted: Collection[str]) -> dict[str, list[str]]:
    """The settings that the columns ``role_<trait>`` stand for."""
    settings: dict[str, list[str]] = {}
    meant = {key(word): setting for setting, word in ROLE_WORDS.items()}
    for name, trait in _meant(table, table.layout.marks, noted, "a column role_...").items():
        column = table.layout.marks[name]
        words = set(table.grid.coded(column, lambda text: key(label(text)))[1]) - {""}
        if len(words) > 1 or not words <= {*meant, "covariate"}:
            raise ValueError(
                f"In {table.grid.name}, the column {table.grid.header[column]!r} must say one of "
                f"{listing([*ROLE_WORDS.values(), 'covariate'])} throughout; got "
                f"{listing(sorted(words))}."
            )
        for word in words & meant.keys():
            settings.setdefault(meant[word], []).append(trait)
    return settings


def with_facts(
    variants: pd.DataFrame, table: Table, traits: Mapping[str, str], noted: Collection[str] | None
) -> pd.DataFrame:
    """``variants``, with the columns ``instrument_for`` and ``effect_allele_frequency`` if known.

    Only the rows of ``traits`` are read, which gives the user's name for each.
    """
    if "effect_allele" not in variants and "instrument_for" not in table.layout.roles:
        return variants
    is_read = np.zeros(len(table.grid), dtype=bool)
    for trait in traits:
        for _, rows in table.parts[trait]:
            is_read[rows] = True
    rows, variants = np.flatnonzero(is_read), variants.copy()
    if "instrument_for" in table.layout.roles and any(
        owners := _instrument_for(table, rows, traits, noted)
    ):
        variants["instrument_for"] = owners
    if "effect_allele" in variants and (columns := _frequency_columns(table)):
        variants["effect_allele_frequency"] = _frequency(table, rows, variants, *columns)
    return variants


def _instrument_for(
    table: Table, rows: np.ndarray, spelling: Mapping[str, str], noted: Collection[str] | None
) -> list[str]:
    """A long table may name one trait in each of a variant's rows."""
    codes, texts = table.grid.coded(table.layout.roles["instrument_for"], label)
    whole = [trait for trait in table.parts if ";" in trait]
    typed = [split_names(text, whole) for text in texts]
    meant = _meant(table, chain.from_iterable(typed), noted, "instrument_for")
    meant = {name: spelling.get(trait, trait) for name, trait in meant.items()}
    cells: list[list[str]] = [[] for _ in table.ids]
    pairs = pd.DataFrame({"variant": table.variant[rows], "code": codes[rows]}).drop_duplicates()
    for variant, code in pairs.to_numpy():
        cells[variant] += [meant.get(name, name) for name in typed[code]]
    return [";".join(dict.fromkeys(own)) for own in cells]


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


def on_missing_notes(path: Path, table: Table, *, is_guess: bool) -> list[Finding]:
    """For a harmonised table that has lost its notes. ``is_guess`` says that it has covariates."""
    roles, notes = table.layout.roles, notes_path(path)
    if notes.is_file() or path.name == "analysed_data.csv":
        return []
    remedy = f"Put the files that harmonize wrote beside it, named like {notes.name}."
    cells = table.grid.coded(roles["companions"], str.casefold)[1] if "companions" in roles else []
    found = []
    if any("correlation" in cell for cell in cells) and not correlation_path(path).is_file():
        message = (
            f"The errors' correlation that harmonize estimated is not beside {path.name}, so "
            f"sample overlap is not allowed for. {remedy} Or give it as --trait-correlation."
        )
        found.append(Finding("correlation_missing", message))
    if any("doubts" in cell for cell in cells):
        message = f"harmonize had doubts about the GWAS files, which {path.name} lacks. {remedy}"
        found.append(Finding("notes_missing", message))
    is_older = table.layout.keys[-2:] == ["instrumentfor", "effectallelefrequency"]
    if is_older and is_guess:
        message = (
            f"{path.name} looks harmonised, but does not say which traits are outcomes, so every "
            f"other trait is a covariate. {remedy} Or name any other outcome in --exclude."
        )
        found.append(Finding("notes_missing", message))
    return found
