"""Lay a screen's rows out as a table."""

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from ..analysis._summary import FIGURES as FIGURES
from ..analysis._summary import RATIOS
from ._checkpoint import Rows
from ._failures import is_fault

_TEXT = ["exposure", "outcome", "selected", "warning", "error", "effect_type", "through"]
_TESTED = [*FIGURES, "fdr_p_value"]
_COUNTS = ["n_variants", "n_dropped", "n_selected"]
_TOTAL = [f"total_{name}" for name in _TESTED]
_PARTS = [f"{part}_{name}" for part in ["direct", "indirect"] for name in FIGURES]


def tabulate(rows: Rows, *, binary: bool) -> pd.DataFrame:
    """The columns of the total effect and its parts are there only if some pair has them."""
    numbers, further = [*_TESTED, "q_p_value"], []
    if any(row.get("through") for row in rows):
        further += _TOTAL
    if any("direct_effect" in row for row in rows):
        further += _PARTS
    table = pd.DataFrame(
        rows, columns=[*_TEXT[:2], *numbers, *_COUNTS, *_TEXT[2:], *further], dtype=object
    )
    table = table.astype(dict.fromkeys(numbers + further, float) | dict.fromkeys(_COUNTS, "Int64"))
    table[_TEXT] = table[_TEXT].where(table[_TEXT].notna(), "").astype(str)
    n_faults = sum(map(is_fault, rows))
    table["fdr_p_value"] = _discovery_rates(table["p_value"], n_faults)
    if "total_effect" in table:
        is_same = table["through"] == ""  # No trait is on its path, so that nothing is added.
        table.loc[is_same, _TOTAL] = table.loc[is_same, _TESTED].to_numpy()
        # A released checkpoint's pair may lack its total, and is still one of the tests.
        rates = _discovery_rates(table["total_p_value"].fillna(table["p_value"]), n_faults)
        table["total_fdr_p_value"] = rates.where(table["total_p_value"].notna())
    if binary:
        for part in ["", "total_", "direct_", "indirect_"]:
            with np.errstate(over="ignore"):
                for log, ratio in RATIOS.items() if part + "effect" in table else ():
                    table[part + ratio] = np.exp(table[part + log])
    return table


def _discovery_rates(p_values: pd.Series, n_faults: int) -> pd.Series:
    """A pair that met a fault is still one of the tests.

    With a p-value of 1 for it, no other pair's rate is lower than in the finished screen.
    """
    tested = p_values.dropna()
    if tested.empty:
        return p_values
    rates = false_discovery_control(np.append(tested, np.ones(n_faults)))
    return pd.Series(rates[: len(tested)], tested.index).reindex(p_values.index)


def answers(table: pd.DataFrame) -> pd.DataFrame:
    """The fitted pairs, the smallest p-value first, with the total effect in place of a direct one.

    As in ``fit``, that is the answer wherever it was estimated.
    """
    found = table[table["error"] == ""].copy()
    if "total_effect" in found:
        has_total = found["total_effect"].notna()
        found.loc[has_total, _TESTED] = found.loc[has_total, _TOTAL].to_numpy()
        found.loc[has_total & (found["through"] != ""), "effect_type"] = "total"
    return found.sort_values("p_value", kind="stable")
