"""Which rows of a harmonised table serve an exposure, and which of its traits are outcomes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._findings import Finding
from .._utils.arrays import Indices, Mask
from .._utils.messages import for_shell, listing
from ._tables.trait_names import NameIndex, short_names

Settings = Mapping[str, Any]
TRAIT_LISTS = ["selected_for", "outcomes", "own_rows"]  # The settings that name traits.


def as_spelled(stored: Iterable[str], traits: Collection[str]) -> dict[str, str]:
    """For each of ``traits`` that is among the ``stored`` names, its name there.

    A user may spell a trait in another case, or by one of its short names.
    """
    stored, known = list(stored), set(traits)
    found = {name: name for name in stored if name in known}
    if not (others := [name for name in stored if name not in found]):
        return found
    index = NameIndex(others, {name: short_names(name) for name in others})
    for trait in traits:
        if trait not in found and len(matches := index.matches(str(trait))) == 1:
            found[trait] = matches[0]
    return found


def instrument_rows(variants: pd.DataFrame, traits: Collection[str]) -> dict[str, Indices] | None:
    """The rows that were chosen for each of ``traits`` that has any; None if that is not known."""
    if "instrument_for" not in variants:
        return None
    whole = [trait for trait in traits if ";" in str(trait)]
    by_name: dict[str, list[int]] = {}
    for i, cell in enumerate(variants["instrument_for"].fillna("").tolist()):
        for name in split_names(cell, whole):
            by_name.setdefault(name, []).append(i)
    rows: dict[str, list[int]] = {}
    for name, trait in meanings(by_name, traits).items():
        rows.setdefault(trait, []).extend(by_name[name])
    return {trait: np.unique(own) for trait, own in rows.items()}


def split_names(cell: str, whole: Iterable[str] = ()) -> list[str]:
    """``whole`` are names that hold a semicolon themselves."""
    found = [name for name in whole if f";{name};" in f";{cell};"]
    for name in found:
        cell = f";{cell};".replace(f";{name};", ";")
    return [*found, *filter(None, map(str.strip, cell.split(";")))]


def meanings(typed: Iterable[str], traits: Collection[str]) -> dict[str, str]:
    """The trait that each name means, whatever its case and spaces, if it means one."""
    typed, known = list(typed), set(traits)
    found = {name: name for name in typed if name in known}
    if others := [name for name in typed if name not in known]:
        index = NameIndex(list(dict.fromkeys(map(str, traits))))
        found |= {name: trait for trait, name in as_spelled(others, known - set(found)).items()}
        found |= {name: one[0] for name in others if len(one := index.matches(name)) == 1}
    return found


def named_among(variants: pd.DataFrame, traits: Collection[str]) -> pd.Series:
    """The column ``instrument_for``, with only those traits in it."""
    whole = [trait for trait in traits if ";" in str(trait)]
    cells = [split_names(cell, whole) for cell in variants["instrument_for"].fillna("")]
    known = meanings({name: None for cell in cells for name in cell}, traits)
    texts = [";".join(known[name] for name in cell if name in known) for cell in cells]
    return pd.Series(texts, variants.index)


def instrument_sets(variants: pd.DataFrame, traits: Collection[str]) -> dict[str, Mask] | None:
    """`instrument_rows`, as masks."""
    if (rows := instrument_rows(variants, traits)) is None:
        return None
    return {trait: np.bincount(own, minlength=len(variants)) > 0 for trait, own in rows.items()}


def chosen_for(variants: pd.DataFrame, settings: Settings) -> list[str]:
    """The traits that have instruments, by the table's column or else by its notes."""
    if "instrument_for" in variants:
        cells = variants["instrument_for"].dropna().unique()
        return list(dict.fromkeys(name for cell in cells for name in split_names(str(cell))))
    return list(settings.get("selected_for") or [])


def without_instruments(
    variants: pd.DataFrame, settings: Settings, exposures: Sequence[str], traits: Collection[str]
) -> list[str]:
    """The exposures for which no variant was chosen. A table that does not say is trusted."""
    served: Collection[str] | None = instrument_rows(variants, traits)
    if served is None:
        noted = chosen_for(variants, settings)
        served = as_spelled(noted, traits) if noted else exposures
    return [name for name in exposures if name not in served]


def not_their_instruments(variants: pd.DataFrame, settings: Settings, lacking: list[str]) -> str:
    """Why these exposures' effects cannot be estimated, and the command that would mend that."""
    owners = chosen_for(variants, settings)
    flags = for_shell("--instruments-for", *dict.fromkeys([*owners, *lacking]), "--force")
    change = f"adding `{flags}`"
    if settings.get("instruments") == "list":
        change = f"with `--p-threshold 5e-8 {flags}` in place of --instruments"
    return (
        f"The table's variants were chosen for {listing(owners) or 'other traits'}, and none for "
        f"{listing(lacking)}, whose effect they cannot show. Run the same sklearn-mvmr harmonize "
        f"command again, {change} (in Python, instruments_for=)."
    )


def outcomes_among(settings: Settings, traits: Collection[str]) -> list[str]:
    """Those of ``traits`` that were harmonised as outcomes."""
    found = as_spelled(settings.get("outcomes") or [], traits)
    return [trait for trait in traits if trait in found]


def on_own_rows(settings: Settings, traits: Collection[str]) -> set[str]:
    """The exposures that were harmonised apart, which are no covariates unless they are named."""
    return set(as_spelled(settings.get("own_rows") or [], traits))


def may_have_gaps(settings: Settings, traits: Collection[str]) -> list[str]:
    """Given several outcomes, ``harmonize`` keeps a variant that one lacks, and records the gap."""
    return outcomes_among(settings, traits) if len(settings.get("outcomes") or []) > 1 else []


def on_other_outcomes(others: Sequence[str]) -> list[Finding]:
    message = (
        f"What was harmonised as an outcome ({listing(others)}) is not a covariate, unless "
        "covariates= (--covariates) names it."
    )
    return [Finding("other_outcomes", message)] if others else []


def in_use(variants: pd.DataFrame, exposures: Sequence[str], traits: Collection[str]) -> Mask:
    """The rows that were chosen for any of the exposures: all, if the table does not say."""
    chosen = instrument_rows(variants, traits)
    rows = np.full(len(variants), chosen is None)
    for name in exposures:
        rows[(chosen or {}).get(name, [])] = True
    return rows
