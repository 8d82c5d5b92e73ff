"""The sample sizes, numbers of cases and prevalences that `analyze` is given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils.validation import check_fraction, check_positive
from ..io import SummaryStats
from ..io._summary import sources_table
from ..io._tables.trait_names import find_trait
from ._settings import named


def _by_trait(keyword: str, given: Any, data: SummaryStats) -> dict[str, float]:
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


def with_sizes(data: SummaryStats, sample_size: Any, n_cases: Any) -> SummaryStats:
    sizes = _by_trait(named("sample_size"), sample_size, data)
    cases = _by_trait(named("n_cases"), n_cases, data)
    sources: dict[Any, Any] = data.sources.to_dict("index")
    for trait in sizes | cases:
        source = sources.setdefault(trait, {})
        source["sample_size"] = size = sizes.get(trait, source.get("sample_size", np.nan))
        source["n_cases"] = cases.get(trait, source.get("n_cases", np.nan))
        if size <= 3 or size <= source["n_cases"]:
            raise ValueError(
                f"{named('sample_size')} of {trait!r} must count everyone in its GWAS, cases and "
                f"controls together; got {size:g}."
            )
        if source["n_cases"] < 1:
            raise ValueError(f"{named('n_cases')} of {trait!r} must be a count, not a share.")
    return data._replace(sources=sources_table(sources))


def check_prevalence(given: Any, data: SummaryStats) -> dict[str, float]:
    found = _by_trait(named("prevalence"), given, data)
    for trait, value in found.items():
        check_fraction(f"{named('prevalence')} of {trait!r}", value)
        if trait not in [*data._exposures, data.outcome]:
            raise ValueError(
                f"{named('prevalence')} is for an exposure or the outcome, not {trait!r}."
            )
        if data.sources.reindex([trait])[["sample_size", "n_cases"]].isna().any().any():
            raise ValueError(
                f"{named('prevalence')} of {trait!r} needs its {named('sample_size')} and "
                f"{named('n_cases')} too."
            )
    return found
