"""The largest z-score that an exposure's error reaches over all sets of covariates.

Each set's z-score is the error's component along a unit vector. The error's length is independent
of its direction, so the largest is that length times the largest cosine. Only the cosine has to be
simulated or bounded.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainccinv, chdtrc, fdtrc, gammaln, logsumexp

from ..._utils.arrays import Floats, batches
from ..least_squares import COLLINEAR, column_norms


class LargestScore(NamedTuple):
    squared_cosines: Floats
    shares: Floats  # The probability of each.
    rank: int

    def tail(self, score: float, df: float | None) -> float:
        """The chance of exceeding ``score``; ``df`` is that of an estimated variance."""
        squares = score**2 / self.squared_cosines
        if df is None:
            return min(float(self.shares @ chdtrc(self.rank, squares)), 1.0)
        return min(float(self.shares @ fdtrc(self.rank, df, squares / self.rank)), 1.0)

    def quantile(self, level: float, df: float | None) -> float:
        top = 4.0
        while self.tail(top, df) > 1 - level:
            top *= 2
        return brentq(lambda score: self.tail(score, df) - (1 - level), 0, top)


def _directions(exposure: Floats, always: Floats, covariates: Floats, most: int) -> Floats:
    """The exposure's unit residual on ``always`` and each set of up to ``most`` covariates."""
    remaining = np.column_stack([always, covariates, exposure]).T[None]  # Sets x columns x rank.
    sizes = np.zeros(1, dtype=np.intp)
    for step in range(remaining.shape[1] - 1):
        column, remaining = remaining[:, :1], remaining[:, 1:]
        norms = np.linalg.norm(column, axis=2, keepdims=True)
        unit = column / np.where(norms > COLLINEAR, norms, np.inf)
        adjusted = remaining - (remaining * unit).sum(axis=2, keepdims=True) * unit
        if step < always.shape[1]:
            remaining = adjusted
        else:
            remaining = np.concatenate([remaining, adjusted[sizes < most]])
            sizes = np.append(sizes, sizes[sizes < most] + 1)
    residuals = remaining[:, 0].T
    lengths = column_norms(residuals)
    return residuals[:, lengths > COLLINEAR] / lengths[lengths > COLLINEAR]


def simulate(
    free: Floats, covariates: Floats, most: int, n_draws: int, rng: np.random.Generator
) -> LargestScore:
    """For the first of the ``free`` columns, which are in every model. All are whitened."""
    covariates = covariates[:, covariates.any(axis=0)]
    design = np.column_stack([free, covariates])
    design /= column_norms(design)
    # An order, signs and axes that the data decide give the same draws however they are coded.
    tilts, n_free = design[:, 0] @ design, free.shape[1]
    order = np.append(np.arange(n_free), n_free + np.argsort(np.abs(tilts[n_free:])))
    design = (design * np.where(tilts < 0, -1, 1))[:, order]
    _, singular, axes = np.linalg.svd(design, full_matrices=False)
    axes = axes[singular > COLLINEAR**2]
    columns = singular[: len(axes), None] * axes
    directions = _directions(columns[:, 0], columns[:, 1:n_free], columns[:, n_free:], most)
    largest = []
    for size in batches(n_draws, min(directions.shape[1], 4096)):
        errors = rng.standard_normal((size, design.shape[1])) @ axes.T
        scores = errors @ directions
        largest.append(np.maximum(scores.max(axis=1), -scores.min(axis=1)) / column_norms(errors.T))
    return LargestScore(np.concatenate(largest) ** 2, np.full(n_draws, 1 / n_draws), len(axes))


def bound(n_covariates: int, most: int, rank: int) -> LargestScore:
    """A distribution above the true one for any design: Bonferroni's inequality on the cosine."""
    sizes = np.arange(min(most, n_covariates) + 1)
    log_sets = logsumexp(
        gammaln(n_covariates + 1) - gammaln(sizes + 1) - gammaln(n_covariates - sizes + 1)
    )
    if rank == 1 or log_sets > 600:  # Scheffe's bound, a cosine of 1.
        return LargestScore(np.ones(1), np.ones(1), rank)
    # Each step of probability takes the largest cosine in it, so rounding errs on the safe side.
    edges = np.concatenate([[0], np.geomspace(1e-12, 0.01, 500)[:-1], np.linspace(0.01, 1, 1000)])
    cosines = betainccinv(0.5, (rank - 1) / 2, edges[:-1] * np.exp(-log_sets))
    return LargestScore(cosines, np.diff(edges), rank)
