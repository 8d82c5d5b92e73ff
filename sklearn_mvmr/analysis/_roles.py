"""The covariates that are not simply held fixed, and the evidence for that."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..diagnostics import directions, in_step
from ..diagnostics._directions import has_other_instruments, pair_direction
from ..io import SummaryStats

GENOME_WIDE = 5e-8
_PROPORTIONAL = 0.995  # Past this correlation, two traits' effects cannot be told apart.


class Roles(NamedTuple):
    mediators: tuple[str, ...] = ()
    is_auto: bool = False  # Whether the mediators were left to the data.
    near_copies: tuple[str, ...] = ()  # Left out of the total effect's model.
    held_copies: tuple[str, ...] = ()  # Near copies that the user asked to have held fixed.
    likeness: pd.DataFrame | None = None  # From `near_copies`, by exposure and covariate.
    directions: pd.DataFrame | None = None  # If the table has other traits' instruments.
    confounders: tuple[str, ...] = ()  # On the user's word.
    steps: pd.DataFrame | None = None  # From `in_step`, by exposure and covariate.
    outcome_in_step: tuple[str, ...] = ()  # The exposures with which the outcome itself is.
    pair_directions: Mapping[str, int] = {}  # From `pair_direction`, by exposure.
    assumes_direction: bool = False  # The user's word that the outcome is not the cause.

    @property
    def through(self) -> list[str]:
        """The traits whose paths the total effect includes."""
        return [*self.near_copies, *self.mediators]

    @property
    def in_step(self) -> list[str]:
        """The covariates that the answer holds fixed, though they may follow from an exposure."""
        found = set(_marked(self.steps, "in_step")) - set(_marked(self.directions, "upstream"))
        found |= {*self.suggested, *self.held_copies}
        return sorted(found - {*self.through, *self.confounders})

    @property
    def doubtful(self) -> list[str]:
        """Those that are held fixed at one end of the range, and left free at another."""
        return [*self.near_copies, *self.in_step]

    @property
    def suggested(self) -> list[str]:
        """Those that their own instruments place downstream, and yet are held fixed."""
        others = {*self.through, *self.confounders, *_marked(self.directions, "follows_outcome")}
        return sorted(set(_marked(self.directions, "downstream")) - others)

    @property
    def is_declared(self) -> bool:
        """Whether the user gave any covariate its role."""
        return bool(self.confounders or (self.mediators and not self.is_auto))

    def role(self, covariate: str) -> str:
        if covariate in self.mediators:
            return "mediator"
        return "near_copy" if covariate in self.near_copies else "adjusted"

    def copies_of(self, exposure: str, among: Sequence[str] | None = None) -> list[str]:
        """Those of ``near_copies``, or of ``among``, that are this exposure's, closest first."""
        table: Any = None if self.likeness is None else self.likeness.loc[exposure]
        among = self.near_copies if among is None else among
        return [name for name in _marked(table, "near_copy") if name in among]

    def twins_of(self, exposure: str) -> list[str]:
        """The covariates whose associations are as good as proportional to the exposure's."""
        if self.likeness is None:
            return []
        table: Any = self.likeness.loc[exposure]
        return list(table.index[table["correlation"].abs() > _PROPORTIONAL])


def _marked(table: pd.DataFrame | None, column: str) -> list[str]:
    if table is None or column not in table:  # 0.3.0 stored no column upstream.
        return []
    return list(table.index[table[column]].get_level_values("covariate").unique())


def _threshold(whole: SummaryStats, p_threshold: float | None) -> float:
    noted = whole.settings.get("p_threshold") if "instrument_for" in whole.variants else None
    return p_threshold or noted or GENOME_WIDE


def find_directions(
    whole: SummaryStats, p_threshold: float | None, trait_correlation: pd.DataFrame | None
) -> pd.DataFrame | None:
    """None unless there is one exposure, and the table holds other traits' instruments."""
    threshold, se = _threshold(whole, p_threshold), whole.known_X_se
    if not isinstance(whole.exposure, str) or se is None or se[whole.exposure].isna().all():
        return None
    if not has_other_instruments(whole, None, threshold):
        return None
    return directions(whole, p_threshold=threshold, trait_correlation=trait_correlation)


def find_pair_directions(
    whole: SummaryStats, p_threshold: float | None, trait_correlation: pd.DataFrame | None
) -> dict[str, int]:
    threshold = _threshold(whole, p_threshold)
    return {
        name: pair_direction(whole, name, threshold, trait_correlation) for name in whole._exposures
    }


def with_steps(roles: Roles, data: SummaryStats, ld: Any) -> Roles:
    steps, followed, weights = {}, [], data.sample_weight
    for name in data._exposures:
        steps[name] = in_step(data.X[[name, *data._covariates]], weights, ld=ld)
        if in_step(pd.concat([data.X[name], data.y], axis=1), weights, ld=ld)["in_step"].item():
            followed.append(name)
    table = pd.concat(steps, names=["exposure"])
    return roles._replace(steps=table, outcome_in_step=tuple(followed))


def assign_roles(roles: Roles, held_fixed: Sequence[str]) -> Roles:
    """The user's word comes first, then the traits' own instruments, and then likeness.

    On the exposure's rows a consequence can be as like it as a copy is. But its own instruments
    leave the exposure alone.
    """
    others = {*roles.mediators, *_marked(roles.directions, "downstream")}
    copies = [name for name in _marked(roles.likeness, "near_copy") if name not in others]
    held = {*held_fixed, *roles.confounders}
    roles = roles._replace(
        near_copies=tuple(name for name in copies if name not in held),
        held_copies=tuple(name for name in copies if name in held),
    )
    return roles._replace(mediators=tuple(roles.suggested)) if roles.is_auto else roles
