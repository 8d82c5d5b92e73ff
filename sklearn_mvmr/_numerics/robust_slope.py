"""One trait's effect on another, from instruments of which some are invalid."""

import numpy as np
from scipy.special import ndtri

from .._utils.arrays import Floats

# Tukey's biweight ignores a residual beyond this many robust standard deviations.
_REJECTION = 4.0
# No variant counts for more than one that is this many times as strong as the median.
_STRONGEST = 1.5
_STEPS = 30
# A share of the points must beat all of them by this much log likelihood.
_DECISIVE = 4.0


def winners_curse(z: Floats, threshold: float) -> Floats:
    """The error to expect in z-scores that were chosen for passing ``threshold``.

    By Tweedie's formula it is the rate at which their log density falls. The density is taken to
    be a power law, whose index is Hill's estimate.
    """
    index = 1 / np.log(np.abs(z) / threshold).mean()
    # Scores that all crowd the threshold would otherwise be corrected to nothing.
    return np.minimum(index + 1, threshold**2 / 2) / z


def robust_slope(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope through the origin that most points share, and its standard error.

    The errors of ``y`` have unit variance. The fit is Tukey's biweight, from the median ratio.
    """
    shrinkage = _shrinkage(x)
    x, y = x * shrinkage, y * shrinkage
    slope = np.median(y / x)
    limit = _REJECTION * _scatter(y - slope * x)
    for _ in range(_STEPS):
        closeness = np.maximum(1 - ((y - slope * x) / limit) ** 2, 0)
        weighted = closeness**2 * x
        slope = weighted @ y / (weighted @ x)
    curvature = (closeness * (5 * closeness - 4)) @ x**2
    if curvature <= 0:
        return float(slope), np.inf
    sandwich = np.linalg.norm(weighted * (y - slope * x)) / curvature
    sampling = np.linalg.norm(weighted * shrinkage) / (weighted @ x)
    return float(slope), float(max(sandwich * np.sqrt(len(x) / (len(x) - 1)), sampling))


def share_on_slope(x: Floats, y: Floats, slope: float) -> float:
    """1, unless it fits decisively better that only a share of the points have any slope.

    The others then lie about zero, and ``slope`` is an average of the two groups. The likelihood,
    of Student's t with 4 degrees of freedom, is maximised on a grid.
    """
    shrinkage = _shrinkage(x)
    x, y = x * shrinkage, y * shrinkage
    scales = np.geomspace(0.8, _scatter(y - slope * x), 4)[:, None, None]
    slopes = slope * np.geomspace(0.8, 8, 32)[:, None]

    def density(residuals: Floats) -> Floats:
        return (1 + (residuals / scales) ** 2 / 4) ** -2.5 / scales

    moved, unmoved = density(y - slopes * x), density(y)
    fits = {
        share: np.log(share * moved + (1 - share) * unmoved).sum(axis=-1).max()
        for share in [0.15, 0.3, 0.5, 0.7, 1.0]
    }
    best = max(fits, key=lambda share: fits[share])
    return best if fits[best] > fits[1.0] + _DECISIVE else 1.0


def _shrinkage(x: Floats) -> Floats:
    return np.minimum(1, _STRONGEST * np.median(np.abs(x)) / np.abs(x))


def _scatter(residuals: Floats) -> float:
    """A robust standard deviation, and no less than that of the errors."""
    return max(1.0, float(np.median(np.abs(residuals)) / ndtri(0.75)))
