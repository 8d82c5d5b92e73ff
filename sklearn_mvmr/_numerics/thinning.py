"""Split one outcome into two independent ones; select on the first and estimate on the second.

If the whitened y has errors N(0, s2) and e is new noise of that kind, then ``y + e`` and
``y - e`` are independent, each with variance ``2 * s2``.
"""

from typing import NamedTuple

import numpy as np

from .._utils.arrays import Floats, Mask
from .lasso.problem import PartialLasso
from .least_squares import Refits
from .threads import one_blas_thread

_Z_THRESHOLDS = np.append(1e100, np.geomspace(4, 0.2, 25))
_MOST_SELECTED = 0.8  # As a share of the degrees of freedom.


class Splits(NamedTuple):
    """Splits x columns. Consecutive splits are a pair that swaps the roles of the two parts."""

    coef: Floats
    variance: Floats
    selected: Mask


def estimate_dispersion(problem: PartialLasso, has_floor: bool) -> float:
    """The residual variance of the lasso fit that generalised cross-validation prefers."""
    alphas = (problem.alpha_max or 1.0) * np.geomspace(1, 1e-3, 60)
    selected, squares = problem.selections(problem.y, alphas)
    most = problem.n_variants - problem.n_exposures
    df = most - selected.sum(axis=1)
    usable = df >= min(most, max(2, most / 4))
    best = np.where(usable, squares / np.maximum(df, 1) ** 2, np.inf).argmin()
    return max(float(squares[best] / df[best]), 1.0 if has_floor else 1e-200)


def fit_splits(
    problem: PartialLasso, X: Floats, y: Floats, noise: Floats, dispersion: float
) -> Splits:
    """Two splits for each row of standard normal ``noise``. X and y are the problem's own."""
    shape = (2 * len(noise), problem.n_columns)
    splits = Splits(np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool))
    variance = 2 * dispersion
    alphas = np.sqrt(variance) * _Z_THRESHOLDS
    most = _MOST_SELECTED * (problem.n_variants - problem.n_exposures)
    with one_blas_thread():
        refits = Refits(X)
        shifts = (sign * np.sqrt(dispersion) * row for row in noise for sign in (1, -1))
        for i, shift in enumerate(shifts):
            selected, squares = problem.selections(problem.y + shift, alphas)
            sizes = selected.sum(axis=1)
            # Mallows' Cp with half its usual penalty: a covariate left out biases the effect,
            # while one too many only widens the interval.
            best = np.where(sizes <= most, squares / variance + sizes, np.inf).argmin()
            splits.selected[i] = selected[best]
            columns = np.append(problem.exposures, np.flatnonzero(selected[best]))
            splits.coef[i, columns], unit, q = refits.fit(columns, y - shift)
            splits.variance[i, columns] = unit * max(variance, q / (len(y) - len(columns)))
    return splits


def aggregate(splits: Splits) -> tuple[Floats, Floats, Floats]:
    """Each column's mean, its standard error, and the Monte Carlo error of its 95% interval.

    The mean's variance would be half a split's if all splits selected alike and the noise
    cancelled, and at most a split's if averaging gained nothing. It is taken to lie midway.
    """
    errors = np.sqrt(0.75 * splits.variance)
    ends = np.stack([splits.coef + z * errors for z in (-1.96, 0, 1.96)])
    pairs = (ends[:, ::2] + ends[:, 1::2]) / 2
    mc_errors = pairs.std(axis=1, ddof=1).max(axis=0) / np.sqrt(pairs.shape[1])
    return splits.coef.mean(axis=0), errors.mean(axis=0), mc_errors
