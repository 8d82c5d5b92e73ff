"""Error in the variants' associations with the traits: its size, and the correction for it.

Variant i's errors have covariance ``se[i] * correlation * se[i][:, None]``.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils.arrays import Floats
from .blocks import BlockDiagonal
from .least_squares import orthogonalize
from .whitening import decorrelate, inverse_root

# The conventional conditional F below which instruments count as weak.
WEAK_F = 10


def f_statistics(
    X: Floats, se: Floats, correlation: Floats, decorrelator: BlockDiagonal | None
) -> tuple[Floats, Floats]:
    """Each trait's mean squared z-score, and that of its residual on the other traits.

    Both are NaN for a trait without errors.
    """
    to_basis = orthogonalize(decorrelate(X, decorrelator))[1]
    # Column j of the inverse Gram matrix is a multiple of (1, minus j's slopes on the others).
    contrasts = to_basis @ to_basis.T
    variances = np.column_stack([error_variance(se, correlation, c) for c in contrasts])
    se, variances = (np.where(se.any(axis=0), values, np.nan) for values in (se, variances))
    marginal = decorrelate(X / se, decorrelator)
    conditional = decorrelate(X @ contrasts / np.sqrt(variances), decorrelator)
    return (marginal**2).mean(axis=0), (conditional**2).mean(axis=0)


def error_variance(se: Floats, correlation: Floats, coef: Floats) -> Floats:
    """The variance that error in X gives each entry of ``X @ coef``."""
    scaled = se * coef
    return np.einsum("ij,ij->i", scaled @ correlation, scaled)


def added_variance(se: Floats, correlation: Floats, overlap: Floats, coef: Floats) -> Floats:
    """What it adds to each entry of ``y - X @ coef``, for ``se`` in units of the outcome's."""
    return error_variance(se, correlation, coef) - 2 * se @ (overlap * coef)


def strength(X: Floats, se: Floats, correlation: Floats) -> float:
    """The signal in X's weakest direction, less the noise, over the root of the variant count.

    Traits without errors are projected out first.
    """
    if not (noisy := se.any(axis=0)).all():
        if not noisy.any():
            return float("inf")
        X, exact, se = X[:, noisy], X[:, ~noisy], se[:, noisy]
        rows = np.exp(-np.log(se).mean(axis=1, keepdims=True))
        X = X - exact @ np.linalg.lstsq(exact * rows, X * rows, rcond=None)[0]
        correlation = correlation[np.ix_(noisy, noisy)]
    scores = (X / se) @ inverse_root(correlation)[0]
    return float((np.linalg.eigvalsh(scores.T @ scores)[0] - len(X)) / np.sqrt(len(X)))


class DebiasedIVW:
    """Least squares with the errors' part taken out of X'X. X, y and se are whitened.

    ``overlap`` holds the correlations of the traits' errors with the outcome's.

    The spectral penalty phi replaces each eigenvalue v of that matrix by ``v + phi / v``. So that
    units do not matter, it acts on traits scaled to a mean squared (whitened) error of 1.
    """

    def __init__(
        self, X: Floats, y: Floats, se: Floats, correlation: Floats, overlap: Floats
    ) -> None:
        self.X, self.y, self.se, self.correlation = X, y, se, correlation
        self._with_outcome = se * overlap
        self._added_variance = partial(added_variance, se, correlation, overlap)
        scale = np.sqrt((np.where(se.any(axis=0), se, X) ** 2).mean(axis=0))
        signal = (X.T @ X - se.T @ se * correlation) / np.outer(scale, scale)
        self._values, vectors = np.linalg.eigh(signal)
        self._vectors = vectors / scale[:, None]

    def _inverse(self, phi: float) -> Floats:
        return (self._vectors * (self._values / (self._values**2 + phi))) @ self._vectors.T

    def coef(self, phi: float) -> Floats:
        return self._inverse(phi) @ (self.y @ self.X - self._with_outcome.sum(axis=0))

    def q(self, coef: Floats) -> float:
        """Cochran's Q, with the variance that comes from X added to the outcome's."""
        variances = 1 + self._added_variance(coef)
        return float(((self.y - self.X @ coef) ** 2 / variances).sum())

    def choose_phi(self, strength: float) -> float:
        """The phi of least Q, on a grid that shrinks to nothing as the instruments get stronger."""
        grid = np.append(0.0, np.exp(np.arange(0, 17.5, 0.5) - strength))
        return float(grid[np.argmin([self.q(self.coef(phi)) for phi in grid])])

    def fit(self, phi: float, weights: Floats, known: float, overdispersion: bool) -> "Debiased":
        """``known`` is the variance of the whitened y's errors: 1, or 0 if it is not known."""
        coef = self.coef(phi)
        variances = known + self._added_variance(coef)
        tau2 = 0.0
        if overdispersion:
            excess = (self.y - self.X @ coef) ** 2 - variances
            tau2 = max(0.0, float(excess.sum() / weights.sum()))
        # The covariance of X[i] with X[i] @ coef - y[i].
        shared = self.se * ((self.se * coef) @ self.correlation) - self._with_outcome
        terms = np.vstack([self.X * np.sqrt(variances + tau2 * weights)[:, None], shared])
        return Debiased(coef, np.linalg.norm(terms @ self._inverse(phi), axis=0), tau2)


class Debiased(NamedTuple):
    coef: Floats
    errors: Floats  # The sandwich standard errors.
    tau2: float
