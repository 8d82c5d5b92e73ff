"""Columns of alleles under headings that do not say which is the effect allele.

They are known by their values. If they differ between traits, the effects are probably for
different alleles, and reading the table as harmonised would give wrong signs.
"""

import itertools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.messages import listing
from .._alleles import allele, holds_alleles
from .._files.cell_values import label, labels
from .._files.grid import Grid
from .._vocabulary import (
    SOURCE_LABELS,
    STUDY_LABELS,
    UNCLEAR_ALLELES,
    VARIANT_ALLELES,
    has_any,
    key,
)
from .layout import Layout, allele_heading, column_flag

# What R's merge and read.csv, and pandas, add to a heading that comes twice.
_REPEAT = re.compile(r"[._][xy]$|\.+\d+$")


class _AlleleColumn(NamedTuple):
    """``owner`` is the trait in the heading, or a mark of repetition. ``stem`` is the rest."""

    column: int
    stem: str
    owner: str


def _describe(column: int, heading: str, traits: list[str]) -> _AlleleColumn:
    folded = heading.casefold()
    for trait in traits:
        if trait.casefold() in folded:
            as_word = rf"(?<![^\W_]){re.escape(trait.casefold())}(?![^\W_])"
            stem, n_found = re.subn(as_word, "", folded)
            joined = key(folded.replace(trait.casefold(), "", 1))
            if n_found or joined in UNCLEAR_ALLELES:
                return _AlleleColumn(column, key(stem) if n_found else joined, trait)
    if named := allele_heading(heading):  # for a trait that the effects call by another name
        return _AlleleColumn(column, *named)
    repeat = _REPEAT.search(heading)
    return _AlleleColumn(column, key(_REPEAT.sub("", heading)), repeat[0] if repeat else "")


def _has_alleles(grid: Grid, column: int) -> bool:
    for run in grid.runs(column):
        if not isinstance(run, list):
            return False
        if texts := list(filter(None, labels(list(dict.fromkeys(run[:5000]))[:100]))):
            return holds_alleles(texts)
    return False


def _alleles_in(grid: Grid, column: int) -> np.ndarray:
    codes, texts = grid.coded(column, lambda text: allele(label(text)))
    return np.array(texts, dtype=object)[codes]


def _differences(grid: Grid, first: int, second: int) -> np.ndarray:
    """For each row that has both alleles, whether they differ."""
    ours, theirs = _alleles_in(grid, first), _alleles_in(grid, second)
    return np.asarray(ours != theirs)[(ours != "") & (theirs != "")]


def _varies_within_variants(grid: Grid, column: int, variant: np.ndarray) -> bool:
    rows = pd.DataFrame({"variant": variant, "allele": _alleles_in(grid, column)})
    return bool(rows[rows["allele"] != ""].drop_duplicates()["variant"].duplicated().any())


def _unknown_columns(grid: Grid, layout: Layout) -> list[_AlleleColumn]:
    traits = sorted(filter(None, (block.trait for block in layout.blocks)), key=len, reverse=True)
    found = []
    for i in layout.spare_columns():
        heading = layout.keys[i]
        if has_any(f"{STUDY_LABELS} {SOURCE_LABELS}", [heading]):
            continue
        if _has_alleles(grid, i):
            found.append(_describe(i, grid.header[i], traits))
        elif heading.startswith(UNCLEAR_ALLELES) or heading.endswith(UNCLEAR_ALLELES):
            one = _describe(i, grid.header[i], traits)
            if one.stem in UNCLEAR_ALLELES and (one.owner or layout.is_long):  # coded as numbers
                found.append(one)
    return found


def _take_other_alleles(grid: Grid, layout: Layout, unknown: list[_AlleleColumn]) -> None:
    """Beside a lone effect allele, the one column that never has that allele is the other."""

    def take(effect: int, owner: str) -> int | None:
        own = [one for one in unknown if one.owner == owner]
        fitting = [one for one in own if _differences(grid, effect, one.column).all()]
        if len(fitting) != 1:
            return None
        unknown.remove(fitting[0])
        return fitting[0].column

    for block in layout.blocks:
        if block.effect_allele is not None and block.other_allele is None:
            block.other_allele = take(block.effect_allele, block.trait)
    roles = layout.roles
    lacks_other = "effect_allele" in roles and "other_allele" not in roles
    if lacks_other and (other := take(roles["effect_allele"], "")) is not None:
        roles["other_allele"] = other


def _traits_differ(grid: Grid, unknown: list[_AlleleColumn], known: list[_AlleleColumn]) -> bool:
    """Whether columns of one name differ, or the first of any two pairs; or a pair is none."""
    by_stem: dict[str, list[int]] = {}
    by_owner: dict[str, list[int]] = {}
    for one in known:
        by_stem.setdefault(one.stem, []).append(one.column)
    for one in unknown:
        by_stem.setdefault(one.stem, []).append(one.column)
        by_owner.setdefault(one.owner, []).append(one.column)
    for columns in by_owner.values():
        for first, second in zip(columns[::2], columns[1::2], strict=False):
            differences = _differences(grid, first, second)
            if differences.any() and differences.mean() < 0.9:  # a pair's alleles are never alike
                return True
    firsts = [one.column for one in known]
    firsts += [column for columns in by_owner.values() for column in columns[::2]]
    return any(
        _differences(grid, first, other).any()
        for columns in (firsts, *by_stem.values())
        for first, other in itertools.pairwise(columns)
    )


def _refusal(grid: Grid, layout: Layout, unknown: list[_AlleleColumn]) -> ValueError:
    flags = []
    for block in layout.blocks:
        own = [grid.header[one.column] for one in unknown if one.owner == block.trait]
        suffix = f"_{block.trait}" if block.trait else ""
        for role, heading in zip(("effect_allele", "other_allele"), own, strict=False):
            flags.append(column_flag(role + suffix, heading))
    if any(re.search(r"\w\W\w", text) for text in grid.coded(unknown[0].column)[1]):
        remedy = "Split each pair into columns named effect_allele and other_allele."
    elif flags:
        remedy = f"If each trait's first column is its effect allele, pass {' '.join(flags)}."
    else:
        remedy = "Name each trait's, as in --column effect_allele_TRAIT=NAME."
    return ValueError(
        f"{grid.name} has alleles in {listing((grid.header[one.column] for one in unknown), 8)}, "
        "which do not say which is the effect allele for each trait, so signs could be wrong. See "
        f"the studies' notes, and name the columns with columns=. {remedy} If the table is already "
        "harmonised, delete those columns."
    )


def check_allele_columns(
    grid: Grid, layout: Layout, variant: np.ndarray, *, is_named: bool
) -> list[Finding]:
    """Refuse alleles that may differ between traits. Adds to ``layout`` any plain other allele.

    ``is_named`` says that the user named one column of effect alleles for all the traits.
    """
    unknown = _unknown_columns(grid, layout)
    _take_other_alleles(grid, layout, unknown)
    aligned = {block.trait for block in layout.blocks if block.effect_allele is not None}
    unaligned = {block.trait for block in layout.blocks} - aligned
    unknown = [one for one in unknown if unaligned and one.owner not in aligned]
    shared = layout.roles.get("effect_allele")
    if shared is not None and not layout.blocks[0].trait:
        return []  # each row says its own effect allele
    if shared is not None or not (aligned or layout.is_long):
        unknown = [one for one in unknown if one.owner or not has_any(VARIANT_ALLELES, [one.stem])]
    if not unknown:
        return []

    # Programs disagree on A1, so the same letters under it do not show the same effect allele.
    if any(one.stem in UNCLEAR_ALLELES and one.owner in unaligned for one in unknown):
        raise _refusal(grid, layout, unknown)
    own = [block.effect_allele for block in layout.blocks if block.effect_allele is not None]
    known = [_describe(i, grid.header[i], []) for i in (own[:1] if shared is None else [shared])]
    differ = _traits_differ(grid, unknown, known)
    if layout.is_long and shared is None:
        differ |= any(_varies_within_variants(grid, one.column, variant) for one in unknown)
    if not differ:
        return []
    is_stray = len(unknown) == 1 and not unknown[0].owner
    if shared is None or not (is_named or is_stray):
        raise _refusal(grid, layout, unknown)
    message = (
        f"Every effect was taken to be for the allele in {grid.header[shared]!r}, though there are "
        f"other alleles in {listing(grid.header[one.column] for one in unknown)}. If a trait's "
        "effects are for those, name them with columns= (--column effect_allele_TRAIT=NAME)."
    )
    return [Finding("allele_columns_differ", message)]
