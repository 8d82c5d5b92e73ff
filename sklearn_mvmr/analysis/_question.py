"""What is asked: of which trait on which, given what, and with which settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import listing
from .._utils.validation import check_fraction, check_option, check_positive
from ..io import SummaryStats
from ..io._summary import sources_table
from ..io._tables.trait_names import Names, as_list, find_trait
from ._roles import Roles as Roles  # The pickles of 0.3.0 look for it here.
from ._settings import Settings, named

AUTO = "auto"


@dataclass(frozen=True)
class Question:
    """The keywords of `analyze`, which describes them, and those that only a screen has."""

    exposure: Names | None = None
    outcome: str | None = None
    covariates: Names | None = None
    exclude: Names | None = None
    mediators: Names | None = None
    confounders: Names | None = None
    assume_direction: bool = False
    missing: str = "error"
    ld: Any = None
    reference: Any = None
    trait_correlation: Any = None
    selection_data: Any = None
    sample_size: Mapping[str, float] | None = None
    n_cases: Mapping[str, float] | None = None
    prevalence: Mapping[str, float] | None = None
    settings: Settings = field(default_factory=Settings)
    jobs: int | None = None
    # A screen's choice of method. Model averaging only lends its parameters to the usual answer.
    estimator: Any = None
    # If these are given, even as {}, the estimator sees the arrays as they came, in their order.
    fit_params: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        check_option(named("missing"), self.missing, ["error", "drop"])
        if self.jobs is not None and (not isinstance(self.jobs, Integral) or self.jobs == 0):
            raise ValueError(
                f"{named('jobs')} must be a number of threads, or -1 for all cores; got "
                f"{self.jobs!r}."
            )
        if self.covariates is not None and self.exclude is not None:
            raise ValueError("Give covariates or exclude, not both.")
        if self.ld is not None and self.reference is not None:
            raise ValueError(f"{named('reference')} gives the LD, so leave out {named('ld')}.")
        check_option(named("assume_direction"), self.assume_direction, [False, True])
        lists = {"mediators": self.declared, "confounders": self.held}
        lists["exclude"] = _names(self.exclude)
        for first, second in combinations(lists, 2):
            others = {name.casefold() for name in lists[second]}
            if both := [name for name in lists[first] if name.casefold() in others]:
                raise ValueError(
                    f"{listing(both)} is in both {named(first)} and {named(second)}. A trait has "
                    "one role, so remove it from one of them."
                )

    @property
    def is_auto(self) -> bool:
        """Whether the mediators are left to the data."""
        return isinstance(self.mediators, str) and self.mediators == AUTO

    @property
    def declared(self) -> list[str]:
        """The mediators that are named."""
        return [] if self.is_auto else _names(self.mediators)

    @property
    def held(self) -> list[str]:
        """The confounders."""
        return _names(self.confounders)

    def roles_in(self, data: SummaryStats) -> list[tuple[str, ...]]:
        """The mediators and the confounders that are named, as the table spells them."""
        traits, roles = [*data.X.columns, data.outcome], dict[str, str]()
        for role, given in [("mediator", self.declared), ("confounder", self.held)]:
            keyword = named(f"{role}s")
            for text in given:
                name = find_trait(text, traits, where=f"For {keyword}, the table")
                if name == data.outcome or name in data._exposures:
                    own = "the outcome" if name == data.outcome else "an exposure"
                    raise ValueError(f"{name!r} is {own}, so it cannot be a {role}.")
                if name in roles:
                    how = "twice" if roles[name] == role else "though it is a mediator"
                    raise ValueError(f"{keyword} names {name!r} {how}.")
                roles[name] = role
        return [tuple(t for t in roles if roles[t] == one) for one in ["mediator", "confounder"]]

    def covariates_in(self, data: SummaryStats, spare: Sequence[str]) -> list[str]:
        """The candidates, in the table's order. The ``spare`` are among them only if named."""
        candidates, where = data._covariates, "data, among its covariates,"
        asked = _names(self.exclude if self.covariates is None else self.covariates)
        wanted = {find_trait(name, candidates, where=where) for name in asked}
        if self.covariates is None:
            wanted = set(candidates).difference(wanted, spare)
        wanted.update(*self.roles_in(data))
        return [name for name in candidates if name in wanted]

    def with_sizes(self, data: SummaryStats) -> SummaryStats:
        """``data`` with the sample sizes and numbers of cases that were given."""
        sizes = by_trait(named("sample_size"), self.sample_size, data)
        cases = by_trait(named("n_cases"), self.n_cases, data)
        if not (sizes or cases):
            return data
        sources: dict[Any, Any] = data.sources.to_dict("index")
        for trait in sizes | cases:
            source = sources.setdefault(trait, {})
            source["sample_size"] = size = sizes.get(trait, source.get("sample_size", np.nan))
            source["n_cases"] = cases.get(trait, source.get("n_cases", np.nan))
            if size <= 3 or size <= source["n_cases"]:
                raise ValueError(
                    f"{named('sample_size')} of {trait!r} must count everyone in its GWAS, cases "
                    f"and controls together; got {size:g}."
                )
            if source["n_cases"] < 1:
                raise ValueError(f"{named('n_cases')} of {trait!r} must be a count, not a share.")
        return data._replace(sources=sources_table(sources))

    def prevalence_in(self, data: SummaryStats) -> dict[str, float]:
        keyword = named("prevalence")
        found = by_trait(keyword, self.prevalence, data)
        for trait, value in found.items():
            check_fraction(f"{keyword} of {trait!r}", value)
            if trait not in [*data._exposures, data.outcome]:
                raise ValueError(f"{keyword} is for an exposure or the outcome, not {trait!r}.")
            if data.sources.reindex([trait])[["sample_size", "n_cases"]].isna().any().any():
                raise ValueError(
                    f"{keyword} of {trait!r} needs its {named('sample_size')} and "
                    f"{named('n_cases')} too."
                )
        return found


def _names(given: Any) -> list[str]:
    return [] if given is None else [given] if isinstance(given, str) else list(map(str, given))


def by_trait(keyword: str, given: Any, data: SummaryStats) -> dict[str, float]:
    """Positive numbers, by the table's names for the traits."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise ValueError(f"{keyword} must be a dict from traits' names to numbers; got {given!r}.")
    found = {}
    for name, value in given.items():
        trait = find_trait(str(name), [*data.X, data.outcome], where=f"For {keyword}, the analysis")
        if trait in found:
            raise ValueError(f"{keyword} names {trait!r} twice.")
        check_positive(f"{keyword} of {trait!r}", value)
        found[trait] = float(value)
    return found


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
