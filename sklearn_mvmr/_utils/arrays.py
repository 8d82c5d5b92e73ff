"""Names for the array types used throughout, and two things that are done with them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Split = tuple[Indices, Indices]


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
