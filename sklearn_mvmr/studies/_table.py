"""Lay a screen's rows out as a table."""

import itertools

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from .._checkpoint import FAULT, Rows
from ..analysis._summary import FIGURES, RATIOS

_TEXT = ["exposure", "outcome", "selected", "warning", "error", "effect_type", "through"]
_JUDGED = ["verdict", "depends_on", "method"]
_TESTED = [*FIGURES, "fdr_p_value"]
_COUNTS = ["n_variants", "n_dropped", "n_selected"]
_IN_STEP = [f"in_step_{name}" for name in FIGURES]
_TOTAL = [f"total_{name}" for name in _TESTED]


def tabulate(rows: Rows, *, binary: bool) -> pd.DataFrame:
    """The columns of the total effect and its parts are there only if some pair has them."""
    numbers, further = [*_TESTED, "q_p_value"], list(_IN_STEP)
    if any(row.get("through") for row in rows):
        further += _TOTAL
    for part in ["direct", "indirect"]:
        if any(f"{part}_effect" in row for row in rows):
            further += [f"{part}_{name}" for name in FIGURES]
    table = pd.DataFrame(
        rows, columns=[*_TEXT[:2], *numbers, *_COUNTS, *_TEXT[2:], *further, *_JUDGED], dtype=object
    )
    table = table.astype(dict.fromkeys(numbers + further, float) | dict.fromkeys(_COUNTS, "Int64"))
    text = _TEXT + _JUDGED
    table[text] = table[text].where(table[text].notna(), "").astype(str)
    n_faults = sum(bool(row.get(FAULT)) for row in rows)
    table["fdr_p_value"] = _discovery_rates(table["p_value"], n_faults)
    if "total_effect" in table:
        is_same = table["through"] == ""  # No trait is on its path, so that nothing is added.
        table.loc[is_same, _TOTAL] = table.loc[is_same, _TESTED].to_numpy()
        # A released checkpoint's pair may lack its total, and is still one of the tests.
        rates = _discovery_rates(table["total_p_value"].fillna(table["p_value"]), n_faults)
        table["total_fdr_p_value"] = rates.where(table["total_p_value"].notna())
    if binary:
        parts = [
            part for part in ["", "total_", "direct_", "indirect_"] if part + "effect" in table
        ]
        with np.errstate(over="ignore"):
            for part, (log, ratio) in itertools.product(parts, RATIOS.items()):
                table[part + ratio] = np.exp(table[part + log])
    # Programs may take the columns by position, so those that came later stand last.
    later = [*_JUDGED, *_IN_STEP]
    return table[[*table.columns.drop(later), *later]]


def _discovery_rates(p_values: pd.Series, n_faults: int) -> pd.Series:
    """A pair that met a fault is still one of the tests.

    With a p-value of 1 for it, no other pair's rate is lower than in the finished screen.
    """
    tested = p_values.dropna()
    if tested.empty:
        return p_values
    rates = false_discovery_control(np.append(tested, np.ones(n_faults)))
    return pd.Series(rates[: len(tested)], tested.index).reindex(p_values.index)
