"""Fit one estimator as a plan says, and keep what it warns of."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sklearn.base import clone

from .._findings import warnings_as_findings
from .._utils.progress import doing
from ..estimators._shared.data import TooFewVariantsError
from ..io import SummaryStats
from ._methods import AVERAGING, GIVEN, METHODS, TOTAL, configure
from ._plan import Plan
from ._rows import loci
from ._summary import Summary

INDEPENDENT = "The variants must be uncorrelated."
NO_ERRORS = "The table lacks the traits' standard errors."
GROUP = "group"  # The column of the variants that holds any groups that a caller gave.
MANY_COVARIATES = 50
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
    if key == GIVEN or (key == AVERAGING and plan.fit_params is not None):
        return clone(plan.estimator)
    method = METHODS[key]
    if method.needs_se and plan.data.known_X_se is None:
        raise ValueError(NO_ERRORS)
    if key in (AVERAGING, TOTAL) and plan.estimator is not None:
        params = plan.estimator.get_params() | params
    return method.build(**params)


def as_secondary(plan: Plan, key: str, estimator: Any) -> Any:
    """With many covariates, a method that does not give the answer may be less precise."""
    if len(plan.covariates) > MANY_COVARIATES and plan.fit_params is None:
        for name, value in METHODS[key].as_secondary.items():
            setattr(estimator, name, max(value, getattr(estimator, name)))
    return estimator


def fit(
    plan: Plan, estimator: Any, data: SummaryStats | None = None, *, splits: bool = True
) -> Any:
    """Fit with all that the plan offers and the estimator takes.

    Without ``splits``, an estimator of mediation gets only the exposure's rows.
    """
    data = plan.data if data is None else data
    ld = plan.selection_ld if data is plan.selection else plan.ld
    offered: dict[str, Any] = {"exposure": data.exposure, "n_jobs": plan.jobs}
    offered["trait_correlation"] = plan.trait_correlation
    if getattr(estimator, "random_state", 0) is None and plan.fit_params is None:
        offered["random_state"] = plan.settings.seed
    configure(estimator, **{name: value for name, value in offered.items() if value is not None})
    accepted = inspect.signature(estimator.fit).parameters
    if ld is not None and "ld" not in accepted:
        raise ValueError(INDEPENDENT)
    metadata = {**(plan.fit_params or {}), "X_se": data.known_X_se, "ld": ld}
    if "instrument_for" in accepted and splits and "instrument_for" not in metadata:
        if plan.mediator_rows is not None:
            data, metadata["ld"] = plan.with_mediator_rows(data), plan.joint_ld
            metadata |= {"X_se": data.known_X_se, "instrument_for": data.variants["instrument_for"]}
        elif plan.roles.mediators:
            metadata["instrument_for"] = [plan.exposures[0]] * len(data.X)
    if "groups" in accepted:
        metadata["groups"] = (
            loci(data.variants) if plan.fit_params is None else data.variants.get(GROUP)
        )
    params = {name: value for name, value in metadata.items() if name in accepted}
    return estimator.fit(data.X, data.y, data.sample_weight, **params)
