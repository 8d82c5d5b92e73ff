"""The highest point of a weighted normal kernel density."""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import median_abs_deviation

from ..._utils.arrays import Floats, Indices

_BINS = 4  # To a bandwidth.
_REACH = 6  # In bandwidths; the kernel is 1e-8 of its height there.
_KERNEL = np.exp(-0.5 * (np.arange(-_REACH * _BINS, _REACH * _BINS + 1) / _BINS) ** 2)


def bandwidths(values: Floats, factor: float) -> Floats:
    """For each row, Silverman's rule with the MAD in the place of the interquartile range."""
    spread = np.minimum(
        values.std(axis=1, ddof=1), median_abs_deviation(values, axis=1, scale="normal")
    )
    return factor * 0.9 * spread / values.shape[1] ** 0.2


def _peaks(values: Floats, weights: Floats, widths: Floats) -> tuple[Indices, Floats, Floats]:
    """The row, place and height of the density's local maxima, from bins.

    A weak variant's ratio can lie any distance out. Gaps that no kernel spans are closed up, so
    the bins stay fine and their number linear in the variants. The rows are laid end to end.
    """
    order = np.argsort(values, axis=1)
    ordered, mass = np.take_along_axis(values, order, axis=1), weights[order].ravel()
    gaps = np.diff(ordered, axis=1, prepend=-np.inf) / widths[:, None]
    places = np.cumsum(np.minimum(gaps, _REACH + 1) * _BINS)
    left = places.astype(np.intp)
    size, share = left[-1] + len(_KERNEL), places - left
    binned = np.bincount(left, mass * (1 - share), size) + np.bincount(left + 1, mass * share, size)
    density = np.convolve(binned, _KERNEL, "same")
    top = 1 + np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:]))
    rise, fall = density[top] - density[top - 1], density[top] - density[top + 1]
    vertex = top + (rise - fall) / (2 * (rise + fall))
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, vertex)
    rows = nearest // values.shape[1]
    found = ordered.ravel()[nearest] + (vertex - places[nearest]) * widths[rows] / _BINS
    return rows, found, density[top]


def approximate_modes(values: Floats, weights: Floats, widths: Floats) -> Floats:
    """Each row's mode to a small part of its bandwidth, which is enough for a bootstrap."""
    rows, places, heights = _peaks(values, weights, widths)
    order = np.lexsort((-heights, rows))
    return places[order[np.searchsorted(rows, np.arange(len(values)))]]


def exact_mode(values: Floats, weights: Floats, width: float) -> float:
    """The mode: each peak that the bins leave in contention is climbed on the density itself."""

    def kernel(at: float) -> Floats:
        return weights * np.exp(-0.5 * ((values - at) / width) ** 2)

    def slope(at: float) -> float:
        return float(kernel(at) @ (values - at))

    def climb(start: float) -> float:
        uphill = np.sign(slope(start))
        step = uphill * max(width / (2 * _BINS), np.spacing(abs(start)))
        while uphill * slope(start + step) > 0:
            start += step
        return brentq(slope, start, start + step, xtol=1e-13 * width) if uphill else start

    _, places, heights = _peaks(values[None], weights, np.array([width]))
    tops = [climb(place) for place in places[heights > 0.97 * heights.max()]]
    return float(max(tops, key=lambda top: kernel(top).sum()))
