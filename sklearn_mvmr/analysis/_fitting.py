"""Fit one estimator as a plan says, and keep what it warns of."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._findings import warnings_as_findings
from .._utils.progress import doing
from ..estimators._shared.data import TooFewVariantsError
from ..io import SummaryStats
from ._methods import METHODS, configure
from ._plan import Plan
from ._rows import loci
from ._summary import Summary

INDEPENDENT = "The variants must be uncorrelated."
NO_ERRORS = "The table lacks the traits' standard errors."
_MANY_COVARIATES = 50
# What the terminal calls the steps that are not methods.
_STEPS = {
    "uncorrected": "Model averaging, uncorrected",
    "presso": "MR-PRESSO",
    "frequency": "Selection frequencies",
}


@contextmanager
def step(summary: Summary, name: str, *, optional: bool = False) -> Iterator[None]:
    """Record the block's warnings under ``name``; and, if it is optional, why it failed."""
    task = METHODS[name].label if name in METHODS else _STEPS.get(name, "Diagnostics")
    with doing(task), warnings_as_findings() as found:
        try:
            yield
        except ValueError as error:
            if not optional:
                raise
            summary.skipped[name] = str(error)
            if isinstance(error, TooFewVariantsError):  # Its advice is for direct callers.
                summary.skipped[name] = f"Too few variants: at least {error.minimum} are needed."
    summary.warnings += [finding._replace(method=name) for finding in found]


def build(plan: Plan, key: str, **params: Any) -> Any:
    """A method's estimator, with those of ``params`` that it has."""
    method = METHODS[key]
    if method.needs_se and plan.data.known_X_se is None:
        raise ValueError(NO_ERRORS)
    if len(plan.covariates) > _MANY_COVARIATES and key != plan.method:
        params = {**method.as_secondary, **params}
    return method.build(**params)


def fit(plan: Plan, estimator: Any, data: SummaryStats | None = None) -> Any:
    """Fit with all that the plan offers and the estimator takes."""
    data = plan.data if data is None else data
    ld = plan.selection_ld if data is plan.selection else plan.ld
    configure(
        estimator,
        exposure=data.exposure,
        random_state=plan.settings.seed,
        n_jobs=plan.jobs,
        trait_correlation=plan.trait_correlation,
    )
    accepted = inspect.signature(estimator.fit).parameters
    if ld is not None and "ld" not in accepted:
        raise ValueError(INDEPENDENT)
    metadata = {"X_se": data.known_X_se, "ld": ld}
    if "groups" in accepted:
        metadata["groups"] = loci(data.variants)
    params = {name: value for name, value in metadata.items() if name in accepted}
    return estimator.fit(data.X, data.y, data.sample_weight, **params)
