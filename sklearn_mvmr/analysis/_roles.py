"""The covariates that are not simply held fixed, and the evidence for that."""

from typing import Any, NamedTuple

import pandas as pd

from ..diagnostics import directions
from ..diagnostics._directions import has_other_instruments
from ..io import SummaryStats

GENOME_WIDE = 5e-8


class Roles(NamedTuple):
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


def find_directions(
    whole: SummaryStats, p_threshold: float | None, trait_correlation: pd.DataFrame | None
) -> pd.DataFrame | None:
    """None unless there is one exposure, and the table holds other traits' instruments."""
    threshold, se = p_threshold or GENOME_WIDE, whole.known_X_se
    if p_threshold is None and "instrument_for" in whole.variants:
        threshold = whole.settings.get("p_threshold") or threshold
    if not isinstance(whole.exposure, str) or se is None or se[whole.exposure].isna().all():
        return None
    if not has_other_instruments(whole, None, threshold):
        return None
    return directions(whole, p_threshold=threshold, trait_correlation=trait_correlation)


def assign_roles(
    likeness: pd.DataFrame,
    evidence: pd.DataFrame | None,
    *,
    mediators: list[str],
    is_auto: bool,
    held_fixed: list[str],
) -> Roles:
    """The user's word comes first, then likeness to an exposure, then the directions."""
    alike = likeness.index[likeness["near_copy"]].get_level_values("covariate").unique()
    copies = [name for name in alike if name not in mediators]
    roles = Roles(
        mediators=tuple(mediators),
        is_auto=is_auto,
        near_copies=tuple(name for name in copies if name not in held_fixed),
        held_copies=tuple(name for name in copies if name in held_fixed),
        likeness=likeness,
        directions=evidence,
    )
    return roles._replace(mediators=tuple(roles.suggested)) if is_auto else roles
