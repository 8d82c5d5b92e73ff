"""Names for the array types used throughout, and the size of a batch of them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Split = tuple[Indices, Indices]


def batches(n_draws: int, size: int) -> list[int]:
    """Divide the draws, of ``size`` numbers each, into batches that stay in the CPU's cache."""
    most = max(1, 2**17 // size)
    return [min(most, n_draws - start) for start in range(0, n_draws, most)]
