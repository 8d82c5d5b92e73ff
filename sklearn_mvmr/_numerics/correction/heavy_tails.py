"""Weights for the variants from a regression with heavy-tailed errors.

Most errors are normal, and a share are outliers from a wider Student's t on 2 degrees of freedom.
The fit is variational EM on the calibrated X, with shrunken covariates and that share averaged over
a grid.

A variant is judged by its residual from the *observed* X, whose variance is
known. Its residual from the calibrated X would be large wherever a covariate's true association
is, so that the most informative variants would pass for outliers. Each squared residual has the
fit's own uncertainty added, so that a wide model cannot make those it fits exactly look precise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from ..._utils.arrays import Floats
from .calibration import Calibration

# The first rounds take the errors as normal. From a start that is shrunk too far, the variants that
# inform a covariate most would be weighted down, and the fit would never recover.
_NORMAL_ROUNDS, _ROUNDS = 6, 50
_SETTLED = 0.003  # The change in any weight at which to stop.
_SHARES = np.array([[0.001, 0.02, 0.05, 0.1, 0.2, 0.3]]).T  # Of outliers.
_PRIOR = np.array([5.0, 1, 1, 1, 1, 1])
_WIDER = 9.0  # The outliers' squared scale, over the others' variance.


class Robust(NamedTuple):
    weights: Floats  # They average 1.
    inflation: float  # The sandwich variance, over the variance if the weights were fixed.
    # To take from y. Weighting by the residual also weights down large errors in X, which leaves
    # less to correct than the calibration supposes: by Stein's lemma, ``slope`` times as much.
    offset: Floats


def robust_weights(
    U: Floats,
    y: Floats,
    calibration: Calibration,
    added_variance: Callable[[Floats], Floats],
    n_free: int,
    floor: float,
) -> Robust:
    """U's columns have unit norm, and the first ``n_free`` are not shrunk.

    ``added_variance(coef)`` is what the errors in U add to each residual's variance, and ``floor``
    the least variance of the outcome's own error.
    """
    Z, (n_variants, n_traits) = calibration.X, U.shape
    weights, offset = np.ones(n_variants), np.zeros(n_variants)
    unexplained = np.linalg.lstsq(Z[:, :n_free], y, rcond=None)[1].sum()
    variance = max(float(unexplained) / n_variants, floor)
    ridge, slab = np.append(np.full(n_free, 1e-9), np.full(n_traits - n_free, 0.01)), 100.0
    for step in range(_ROUNDS):
        covariance = np.linalg.inv((Z.T * weights) @ Z + np.diag(ridge))
        coef = covariance @ ((weights * (y - calibration.outcome_error - offset)) @ Z)
        ridge[n_free:] = 3 / (2 * slab + (coef**2 / variance + np.diag(covariance))[n_free:])
        slab = (n_traits - n_free + 1) / (ridge[n_free:].sum() + 0.2)

        added = added_variance(coef)
        own = max(variance - added.mean(), floor, 1e-3 * variance)
        expected = np.maximum(own + added, 1e-3 * own)
        misfit = (y - U @ coef) ** 2 * (expected.mean() / expected)
        squares = misfit + variance * np.einsum("ij,ij->i", Z @ covariance, Z)
        if step < _NORMAL_ROUNDS:
            variance = max(float(squares.mean()), floor)
            scale = np.full(_SHARES.shape, variance)
            continue
        least = floor * min(1.0, expected.mean() / own)  # Overlap can cancel some of the error.
        for _ in range(3):
            relative = _tails(squares / scale)[0]
            scale = np.maximum((relative @ squares / n_variants)[:, None], least)
        relative, _, density = _tails(squares / scale)
        probability = softmax(np.log(_PRIOR) + (density - np.log(scale) / 2).sum(axis=1))
        previous, weights = weights, probability @ (relative / scale)
        variance = 1 / weights.mean()
        weights *= variance

        relative, steepness, _ = _tails(misfit / scale)
        slope = max(0.25, (probability @ steepness).sum() / (probability @ relative).sum())
        offset = (1 - slope) * ((U - Z) @ coef - calibration.outcome_error)
        if np.abs(weights - previous).max() < _SETTLED:
            break
    spread = weights**2 @ misfit / max(weights @ misfit, 1e-300)
    return Robust(weights, max(1.0, float(spread / slope**2)), offset)


def _tails(squares: Floats) -> tuple[Floats, Floats, Floats]:
    """By share, for each standardised residual r: the weight w, d(w r) / dr, and log density."""
    normal = np.log1p(-_SHARES) - (squares + np.log(2 * np.pi)) / 2
    wide = np.log(_SHARES) - 1.5 * np.log(2 + squares / _WIDER) - np.log(_WIDER) / 2
    outlier, its_weight = expit(wide - normal), 3 / (2 * _WIDER + squares)
    weight = 1 - outlier * (1 - its_weight)
    change = outlier * ((1 - outlier) * (1 - its_weight) ** 2 + 2 * its_weight**2 / 3)
    return weight, weight - squares * change, np.logaddexp(normal, wide)
