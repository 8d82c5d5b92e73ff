"""From the results in an `Analysis` that 0.2.0 or 0.3.0 pickled to a `Summary`."""

from dataclasses import fields
from typing import Any, NamedTuple

import pandas as pd

from .._findings import Finding
from ..analysis import _summary
from ..analysis._answer import with_verdicts
from ..analysis._matrices import by_block
from ..analysis._methods import AVERAGING, EGGER, IVW, POST_REG, THREE_SAMPLE
from ..analysis._plan import Plan
from ..analysis._roles import with_steps
from ..analysis._sensitivity import presso_draws
from ..analysis._summary import Summary

# 0.2.0 kept its warnings as bare sentences. These words tell the ones that are acted on.
_CODES = {
    "look like the outcome itself": "outcome_among_covariates",
    "the grid's lower end": "grid_too_short",
    "looks like standard errors": "not_inverse_variances",
    "too weak to trust the debiased": "too_weak_to_debias",
    "the median is biased": "median_biased",
    "Each exposure is taken alone": "exposures_taken_alone",
    "MR-Lasso kept only": "most_variants_invalid",
    "X_se has no standard errors for": "covariates_taken_as_exact",
    "X_se says that over half": "weak_instruments",
    "The data contradict the errors": "errors_contradicted",
    "No errors can have all": "errors_contradicted",
}
_SELECTED_BY: dict[str, Any] = {
    IVW: "nothing",
    POST_REG: "lasso",
    THREE_SAMPLE: "selection data",
    AVERAGING: "averaging",
}


class Results:
    """Its attributes are the pickle's."""


class Inputs:
    """Likewise."""


class CheckedModel(NamedTuple):
    """Under the name that the pickles give it."""

    model: Any
    strength: Any
    influence: Any
    egger: Any
    strictly_direct: Any


def _known(kind: type, stored: object) -> dict[str, Any]:
    """The stored attributes that are fields of ``kind``, and have a value."""
    found = {one.name: getattr(stored, one.name, None) for one in fields(kind)}
    return {name: value for name, value in found.items() if value is not None}


def _warnings(results: Any) -> list[Finding]:
    if hasattr(results, "findings"):
        return results.findings
    findings = []
    for message, steps in results.warnings.items():
        code = next((code for words, code in _CODES.items() if words in message), "warning")
        findings += [Finding(code, message, method=step) for step in steps]
    return findings


def upgraded(results: Any) -> Summary:
    plan = Plan(**_known(Plan, results.inputs), settings=results.settings, method=results.lead)
    if isinstance(plan.ld, pd.DataFrame):
        plan.ld = by_block(plan.ld, plan.data.X.index)
    summary = Summary(plan, **_known(Summary, results))
    summary.warnings, summary.selected_by = _warnings(results), _SELECTED_BY[results.selected_by]
    summary.outcome_first, summary.egger = list(summary.outcome_first), results.fits.get(EGGER)
    summary.presso_draws = presso_draws(summary)
    if checked := getattr(results, "total_model", None):
        summary.total_model = _summary.CheckedModel(*checked[:4])
    if plan.covariates:  # The verdict needs a fit or two that those releases did not make.
        plan.roles = with_steps(plan.roles, plan.data, plan.ld)
    return with_verdicts(summary)
