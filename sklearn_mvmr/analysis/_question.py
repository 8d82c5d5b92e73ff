"""Which effect is asked for: of which trait on which, and what lies on its path."""

from typing import Any, NamedTuple

import pandas as pd

from .._utils.messages import listing
from ..diagnostics import directions, near_copies
from ..diagnostics._directions import has_other_instruments
from ..io import SummaryStats
from ..io._instruments import outcomes_among
from ..io._tables.trait_names import find_trait
from ..io._tables.trait_selection import as_list
from ._settings import named

AUTO = "auto"
GENOME_WIDE = 5e-8


class Roles(NamedTuple):
    """The covariates that are not simply held fixed, and the evidence for that."""

    mediators: tuple[str, ...] = ()
    is_auto: bool = False  # Whether the mediators were left to the data.
    near_copies: tuple[str, ...] = ()  # Left out of the total effect's model.
    held_copies: tuple[str, ...] = ()  # Near copies that the user named as covariates.
    likeness: pd.DataFrame | None = None  # From `near_copies`, by exposure and covariate.
    directions: pd.DataFrame | None = None  # If the table has other traits' instruments.

    @property
    def through(self) -> list[str]:
        """The traits whose paths the total effect includes."""
        return [*self.near_copies, *self.mediators]

    def role(self, covariate: str) -> str:
        if covariate in self.mediators:
            return "mediator"
        return "near_copy" if covariate in self.near_copies else "adjusted"

    def copies_of(self, exposure: str) -> list[str]:
        """Those of ``near_copies`` that are this exposure's, the closest first."""
        if self.likeness is None:
            return []
        table: Any = self.likeness.loc[exposure]
        return [name for name in table.index[table["near_copy"]] if name in self.near_copies]

    @property
    def suggested(self) -> list[str]:
        """The covariates that seem to follow from the exposure, and yet are held fixed."""
        if self.directions is None:
            return []
        found = self.directions.index[
            self.directions["downstream"] & ~self.directions["follows_outcome"]
        ]
        return sorted(name for name in found if name not in (*self.through, *self.held_copies))


def recast(data: SummaryStats, exposure: Any, outcome: Any) -> SummaryStats:
    """``data`` with the exposure and the outcome that were asked for, where any were."""
    if outcome is not None and not isinstance(outcome, str):
        raise ValueError(f"outcome takes one trait name; got {outcome!r}.")
    traits = [*data.X.columns, data.outcome]
    asked = data._exposures if exposure is None else as_list(exposure, "exposure")
    asked = [*asked, data.outcome if outcome is None else outcome]
    *exposures, outcome = found = [find_trait(name, traits, where="data") for name in asked]
    if not exposures:
        raise ValueError("exposure must name at least one trait.")
    if repeated := {name for name in found if found.count(name) > 1}:
        raise ValueError(
            f"Named more than once as exposure or outcome: {listing(sorted(repeated))}."
        )
    return data._recast(exposures[0] if len(exposures) == 1 else exposures, outcome)


def other_outcomes(data: SummaryStats, former_outcome: str) -> list[str]:
    """The columns that are covariates only if they are named."""
    outcomes = {former_outcome, *outcomes_among(data.settings, [*data.X.columns, data.outcome])}
    return [name for name in data._covariates if name in outcomes]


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


def find_directions(
    whole: SummaryStats, p_threshold: float | None, trait_correlation: pd.DataFrame | None
) -> pd.DataFrame | None:
    """None unless there is one exposure, and the table holds other traits' instruments."""
    threshold, se = p_threshold or GENOME_WIDE, whole.known_X_se
    if p_threshold is None and "instrument_for" in whole.variants:
        threshold = whole.settings.get("p_threshold") or threshold
    if not isinstance(whole.exposure, str) or se is None or se[whole.exposure].isna().all():
        return None
    if whole.X.shape[1] == 1 or not has_other_instruments(whole, None, threshold):
        return None
    return directions(whole, p_threshold=threshold, trait_correlation=trait_correlation)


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
