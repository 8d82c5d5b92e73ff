"""Names for the array types used throughout, and a few things that are done with them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Split = tuple[Indices, Indices]


def as_table(columns: Mapping[str, np.ndarray], index: Any = None) -> pd.DataFrame:
    """With text kept as objects. pandas would turn it to Arrow's, which is slow to go through."""
    index = pd.RangeIndex(len(next(iter(columns.values())))) if index is None else index
    texts = {
        k: pd.Series(v, index, object, copy=False) for k, v in columns.items() if v.dtype == "O"
    }
    return pd.DataFrame({**columns, **texts}, index, copy=False)


def where(test: Callable[..., Any], *columns: Any) -> Mask:
    """The rows at which ``test`` holds of these columns."""
    cells = (one.tolist() if hasattr(one, "tolist") else one for one in columns)
    return np.fromiter(map(bool, map(test, *cells)), dtype=bool)


def first_faults(checks: Mapping[str, Any], known: Any = "") -> np.ndarray:
    """For each row, the fault that is ``known``, or else the first whose mask marks it, or ""."""
    size = len(next(iter(checks.values())))
    faults = np.full(size, np.asarray(known, dtype=object), dtype=object)
    for fault, failed in checks.items():
        rows = np.flatnonzero(failed)
        faults[rows[faults[rows] == ""]] = fault
    return faults


def batches(n_draws: int, size: int) -> list[int]:
    """Divide the draws, of ``size`` numbers each, into batches that stay in the CPU's cache."""
    most = max(1, 2**17 // size)
    return [min(most, n_draws - start) for start in range(0, n_draws, most)]
