"""The interpolated weighted median."""

import numpy as np

from ..._utils.arrays import Floats


def weighted_medians(values: Floats, weights: Floats) -> Floats:
    """For each row, where the weight below is a half, with each value at the middle of its own."""
    order = np.argsort(values, axis=1, kind="stable" if len(values) == 1 else None)
    shares = weights[order] / weights.sum()
    below = np.cumsum(shares, axis=1) - shares / 2
    rows = np.arange(len(values))
    after = np.clip((below < 0.5).sum(axis=1), 1, values.shape[1] - 1)
    low, high = values[rows, order[rows, after - 1]], values[rows, order[rows, after]]
    start, end = below[rows, after - 1], below[rows, after]
    return low + (high - low) * (0.5 - start) / (end - start)
