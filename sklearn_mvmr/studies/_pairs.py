"""Fit a batch of a screen's pairs, and lay the rows out as a table."""

import threading
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control
from sklearn.base import clone

from .._findings import warnings_as_findings
from .._utils.messages import listing
from ._checkpoint import Rows
from ._failures import describe, is_fault

_TEXT = ["exposure", "outcome", "selected", "warning", "error"]
_NUMBERS = ["effect", "std_error", "ci_lower", "ci_upper", "p_value", "fdr_p_value", "q_p_value"]
_COUNTS = ["n_variants", "n_dropped", "n_selected"]
# Warning filters belong to the process, so threads take turns to keep each pair's own.
_warnings_lock = threading.Lock()


def run_batch(
    estimator: Any,
    X: pd.DataFrame,
    pairs: list[Any],
    fit_params: dict[str, Any],
    missing: str,
    level: float,
) -> Rows:
    rows: Rows = []
    for exposures, outcome, beta, se in pairs:
        with _warnings_lock, warnings_as_findings() as findings:
            warnings.simplefilter("always")  # The caller's filters do not reach other processes.
            try:
                weights = _weights(beta, se, X.index, missing)
                fit = clone(estimator).set_params(exposure=exposures)
                y = pd.Series(beta, X.index, name=outcome)  # Its name finds its correlations.
                results = _results(fit.fit(X, y, weights, **fit_params), len(X), level)
            except Exception as error:  # Whatever went wrong, the other pairs go on.
                results = [{"error": describe(error)}] * len(exposures)
        warning = " ".join(dict.fromkeys(finding.message for finding in findings))
        for exposure, result in zip(exposures, results, strict=True):
            rows.append({"exposure": exposure, "outcome": outcome, "warning": warning, **result})
    return rows


def _weights(beta: Any, se: Any, variants: pd.Index, missing: str) -> Any:
    if (bad := (se <= 0) | np.isinf(se)).any():
        raise ValueError(
            f"The standard error is not positive and finite for {listing(variants[bad])}."
        )
    absent = np.isnan(beta) | np.isnan(se)
    if absent.all():
        raise ValueError("The outcome has no variant with both an effect and a standard error.")
    if absent.any() and missing == "error":
        raise ValueError(
            f"The outcome lacks the variant(s) {listing(variants[absent])}. Pass missing='drop' "
            "(--missing drop) to fit the others."
        )
    return np.where(absent, 0.0, se**-2.0)


def _results(fit: Any, n_rows: int, level: float) -> Rows:
    columns = {"effect": fit.effect_}
    if hasattr(fit, "conf_int"):
        lower, upper = fit.conf_int(level).T
        columns |= {"std_error": fit.std_error_, "ci_lower": lower, "ci_upper": upper}
        columns |= {"p_value": fit.p_value_}
    common = {
        "q_p_value": getattr(fit, "q_p_value_", None),
        "n_variants": int(fit.n_variants_),
        "n_dropped": int(n_rows - fit.n_variants_),
        "n_selected": len(fit.selected_),
        "selected": "; ".join(fit.selected_names_),
    }
    return [
        {**{name: float(values[i]) for name, values in columns.items()}, **common}
        for i in range(len(fit.effect_))
    ]


def tabulate(rows: Rows) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=[*_TEXT[:2], *_NUMBERS, *_COUNTS, *_TEXT[2:]], dtype=object)
    table = table.astype(dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_COUNTS, "Int64"))
    table[_TEXT] = table[_TEXT].where(table[_TEXT].notna(), "").astype(str)
    tested = table["p_value"].notna()
    if tested.any():
        # A pair that met a fault is still one of the tests. With a p-value of 1 for it, no
        # other pair's rate is lower than it will be in the finished screen.
        p_values = table.loc[tested, "p_value"].to_numpy()
        rates = false_discovery_control(np.append(p_values, np.ones(sum(map(is_fault, rows)))))
        table.loc[tested, "fdr_p_value"] = rates[: len(p_values)]
    return table
