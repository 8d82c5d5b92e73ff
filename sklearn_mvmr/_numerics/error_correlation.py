"""The correlation of two GWAS's errors, from the z-scores of variants with no effect.

Nobody knows which variants those are, and cutting at a limit such as ``|z| < 2`` shrinks the
correlation. Here the cut is smooth: each variant gets the weight ``exp(-z' P z / 2)``. Normal
z-scores of covariance C are then still normal, with covariance ``S = (C^-1 + P)^-1``, so the cut is
undone exactly by ``C = S (I - P S)^-1``. For each pair of traits:

1. A round cut gives a first estimate.
2. A cut shaped like that estimate gives the covariance near zero. When the errors are highly
   correlated, this also shuts out small effects that the two traits do not share.
3. Variance above 1 that is left is polygenic signal. What a much wider cut adds shows how that
   signal is correlated, and part of it is taken off. Only part, since confounding also raises the
   variance, and since large effects overstate the correlation of small ones.

Signal spread evenly over every variant cannot be told from error by z-scores alone.
"""

from typing import NamedTuple

import numpy as np

from .._utils.arrays import Floats

N_BLOCKS = 50
SMALLEST_EIGENVALUE = 1e-3
_WIDE_VARIANCE = 9.0
# Step 3 takes off this share of the excess variance, and trusts no more excess than this many times
# what the wider cut adds. Both were chosen on the "tuning" designs of the benchmark.
_SHARE, _MOST_EXCESS = 0.6, 5.0


class ErrorCorrelation(NamedTuple):
    """Matrices over the traits."""

    correlation: Floats
    """Positive definite."""
    standard_error: Floats
    excess: Floats
    """The geometric mean of the pair's variances above 1, which bounds the bias from signal."""

    def is_clear(self) -> np.ndarray:
        """Whether a correlation is more than chance and polygenic signal would readily give."""
        return np.abs(self.correlation) > np.maximum(
            4 * self.standard_error + self.excess / 3, 0.02
        )


def has_null_variants(z: Floats) -> bool:
    """False for a selection by p-value. A fifth of null z-scores are within 0.25 of zero."""
    return bool(np.sum(np.abs(z) < 0.25) > 0.05 * np.isfinite(z).sum())


def _uncut(sums: Floats, precision: Floats) -> Floats:
    """Covariances from weighted sums of 1, x x, x y and y y on the last axis."""
    cut = (sums[..., [1, 2, 2, 3]] / sums[..., :1]).reshape(*sums.shape[:-1], 2, 2)
    return cut @ np.linalg.inv(np.eye(2) - precision @ cut)


def _variances(covariance: Floats) -> Floats:
    return np.diagonal(covariance, axis1=-2, axis2=-1)


def _round_sums(z: np.ndarray, present: np.ndarray, variance: float) -> Floats:
    """For each pair and block, the sums under a round cut, whose weight is a product."""
    weight = (present * np.exp(z * z / (-2 * variance))).swapaxes(0, 1)
    once = weight * z.swapaxes(0, 1)
    twice = once * z.swapaxes(0, 1)
    factors = (weight, weight), (twice, weight), (once, once), (weight, twice)
    sums = np.stack([left @ right.swapaxes(1, 2) for left, right in factors], axis=-1)
    return np.moveaxis(sums, 0, 2).astype(float)


def _shaped_sums(x: np.ndarray, y: np.ndarray, present: np.ndarray, r: float) -> Floats:
    """For each block, the sums under the cut whose P is the inverse of a correlation matrix."""
    terms = np.stack([present, x * x, x * y, y * y], axis=1)
    form = np.array([0, 1, -2 * r, 1], dtype=x.dtype) / (-2 * (1 - r * r))
    weight = present * np.exp(np.maximum(form @ terms, -50))
    return (terms @ weight[..., None])[..., 0].astype(float)


def _with_each_left_out(sums: Floats) -> Floats:
    """The total over blocks, then the total without each block."""
    total = sums.sum(axis=-2, keepdims=True)
    return np.concatenate([total, total - sums], axis=-2)


def _jackknife(estimates: Floats) -> Floats:
    """Standard errors, from estimates laid out as :func:`_with_each_left_out` gives sums."""
    return estimates[:, 1:].std(axis=1) * np.sqrt(N_BLOCKS - 1)


def _positive_definite(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < SMALLEST_EIGENVALUE:
        matrix = (vectors * values.clip(SMALLEST_EIGENVALUE)) @ vectors.T
        scale = np.sqrt(np.diag(matrix))
        matrix = (matrix + matrix.T) / (2 * np.outer(scale, scale))
        np.fill_diagonal(matrix, 1)
    return matrix


def error_correlation(z: Floats) -> ErrorCorrelation:
    """From z-scores with a row per variant, in genome order, and a column per trait.

    NaN marks a gap; each pair uses the variants that both have, which should be 1,000 or more.
    Standard errors come from leaving out runs of variants in turn, which allows for LD.
    """
    n_variants, n_traits = z.shape
    blocks = np.full((n_traits, N_BLOCKS * -(-n_variants // N_BLOCKS)), np.nan, dtype=np.float32)
    blocks[:, :n_variants] = z.T.clip(-30, 30)
    present = (np.abs(blocks) < 20).astype(np.float32).reshape(n_traits, N_BLOCKS, -1)
    blocks = np.nan_to_num(blocks).reshape(present.shape) * present
    i, j = np.triu_indices(n_traits, 1)

    first = _uncut(_with_each_left_out(_round_sums(blocks, present, 1)[i, j]), np.eye(2))
    rough = first[..., 0, 1] / np.sqrt(_variances(first).prod(axis=-1))
    r = rough[:, 0].clip(-0.995, 0.995)
    shaped = [
        _shaped_sums(blocks[a], blocks[b], present[a] * present[b], one)
        for a, b, one in zip(i, j, r.tolist(), strict=True)
    ]
    shape = np.eye(2) + r[:, None, None, None] * (1 - np.eye(2))
    near = _uncut(_with_each_left_out(np.array(shaped)), np.linalg.inv(shape))
    wide_sums = _with_each_left_out(_round_sums(blocks, present, _WIDE_VARIANCE)[i, j])
    added = _uncut(wide_sums, np.eye(2) / _WIDE_VARIANCE) - near

    spread = _variances(added).clip(1e-12)
    shared = (added[..., 0, 1] / np.sqrt(spread.prod(axis=-1))).clip(-1, 1)
    excess = (_variances(near) - 1).clip(0)
    signal = np.minimum(excess, _MOST_EXCESS * spread) * _SHARE * np.sqrt(1 - r * r)[:, None, None]
    covariance = near[..., 0, 1] - shared * np.sqrt(signal.prod(axis=-1))
    with np.errstate(invalid="ignore"):
        estimates = (covariance / np.sqrt((_variances(near) - signal).prod(axis=-1))).clip(-1, 1)
    # Where one trait's z-scores are nearly a multiple of the other's, and not of the same size, the
    # shaped cut is too narrow to be undone: it gives variances that are negative, or erratic.
    steady = _jackknife(estimates) < np.maximum(5 * _jackknife(rough), 0.02)
    failed = ~(steady & (_variances(near) > 0).all(axis=(1, 2)))
    estimates[failed] = rough[failed].clip(-1, 1)
    excess[failed] = (_variances(first[failed]) - 1).clip(0)

    def square(values: Floats) -> Floats:
        matrix = np.zeros((n_traits, n_traits))
        matrix[i, j] = matrix[j, i] = values
        return matrix

    return ErrorCorrelation(
        _positive_definite(square(estimates[:, 0]) + np.eye(n_traits)),
        square(_jackknife(estimates)),
        square(np.sqrt(excess[:, 0].prod(axis=-1))),
    )
