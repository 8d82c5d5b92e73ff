"""The roles of a screen's covariates."""

from typing import Any

import pandas as pd

from .._utils.messages import listing
from ..analysis._question import AUTO
from ..analysis._roles import Roles
from ..analysis._settings import named
from ..diagnostics import near_copies
from ..io import SummaryStats
from ..io._tables.trait_names import find_trait


def declared_mediators(
    mediators: Any, exclude: Any, traits: list[str], exposures: list[str], outcomes: list[str]
) -> list[str]:
    """The traits that ``mediators`` names, as the table spells them. Nothing for ``"auto"``."""
    if mediators is None or is_auto(mediators):
        return []
    keyword, traits = named("mediators"), [*traits, *outcomes]
    asked = [mediators] if isinstance(mediators, str) else list(mediators)
    refuse_excluded(asked, exclude)
    found = [find_trait(str(name), traits, where=f"For {keyword}, the table") for name in asked]
    for name in found:
        if name in outcomes or name in exposures:
            role = "the outcome" if name in outcomes else "an exposure"
            raise ValueError(f"{name!r} is {role}, so it cannot be a mediator.")
        if found.count(name) > 1:
            raise ValueError(f"{keyword} names {name!r} twice.")
    return found


def is_auto(mediators: Any) -> bool:
    return isinstance(mediators, str) and mediators == AUTO


def refuse_excluded(mediators: list[Any], exclude: Any) -> None:
    excluded = [exclude] if isinstance(exclude, str) else [] if exclude is None else exclude
    folded = {str(name).casefold() for name in excluded}
    if both := [name for name in mediators if str(name).casefold() in folded]:
        raise ValueError(
            f"{listing(both)} is both a mediator and excluded. Remove it from "
            f"{named('exclude')} to see its part, or from {named('mediators')}."
        )


def assign_roles(
    data: SummaryStats,
    exposures: list[str],
    *,
    declared: list[str],
    auto: bool,
    held_fixed: list[str],
    evidence: pd.DataFrame | None,
    trait_correlation: pd.DataFrame | None,
    ld: Any,
) -> Roles:
    """The user's word comes first, then likeness to an exposure, then the directions."""
    covariates = data.X.columns.drop(exposures)
    if (declared or auto) and len(exposures) > 1:
        raise ValueError(f"{named('mediators')} takes one exposure. Fit each in turn.")
    if (declared or auto) and not len(covariates):
        raise ValueError(
            f"There are no covariates to adjust for, so leave out {named('mediators')}."
        )
    if auto and evidence is None:
        raise ValueError(
            f"{named('mediators')} {AUTO} needs the covariates' own instruments in the table, and "
            "the traits' standard errors. Harmonise with --instruments-for all, or name the "
            "mediators."
        )
    if not len(covariates):
        return Roles()
    tables = {}
    for name in exposures:
        columns = [name, *covariates]
        tables[name] = near_copies(
            data.X[columns],
            data.sample_weight,
            X_se=data.known_X_se,
            trait_correlation=trait_correlation,
            ld=ld,
        )
    likeness = pd.concat(tables, names=["exposure"])
    alike = likeness.index[likeness["near_copy"]].get_level_values("covariate").unique()
    copies = [name for name in alike if name not in declared]
    roles = Roles(
        mediators=tuple(declared),
        is_auto=auto,
        near_copies=tuple(name for name in copies if name not in held_fixed),
        held_copies=tuple(name for name in copies if name in held_fixed),
        likeness=likeness,
        directions=evidence,
    )
    return roles._replace(mediators=tuple(roles.suggested)) if auto else roles
