"""Bring the results in an `Analysis` that 0.2.0 pickled up to date."""

from typing import Any

from .._findings import Finding

# That release kept its warnings as bare sentences. These words tell the ones that are acted on.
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


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    findings = []
    for message, steps in state["warnings"].items():
        code = next((code for words, code in _CODES.items() if words in message), "warning")
        findings += [Finding(code, message, method=step) for step in steps]
    kept = {name: value for name, value in state.items() if name not in ("warnings", "derived")}
    return kept | {"findings": findings}
