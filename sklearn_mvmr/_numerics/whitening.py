"""Rescale the variants so that the outcome's errors are independent with unit variance."""

import numpy as np

from .._utils.arrays import Floats
from .blocks import BlockDiagonal


def decorrelate(values: Floats, decorrelator: BlockDiagonal | None) -> Floats:
    """``R^-1/2 values``; without LD, the values themselves."""
    return values if decorrelator is None else decorrelator @ values


def whiten(values: Floats, weights: Floats, decorrelator: BlockDiagonal | None = None) -> Floats:
    """``R^-1/2 S^1/2 values``, for a vector or a matrix with a row per variant."""
    return decorrelate((values.T * np.sqrt(weights)).T, decorrelator)


def inverse_root(correlation: Floats) -> tuple[Floats, float]:
    """``R^-1/2`` and R's smallest eigenvalue, which must be positive for the root to hold.

    Unlike a Cholesky factor, the symmetric root commutes with reordering variants and flipping
    alleles, so each whitened row still belongs to its variant.
    """
    values, vectors = np.linalg.eigh(correlation)
    return (vectors / np.sqrt(np.maximum(values, 1e-300))) @ vectors.T, float(values[0])


def orientation(X: Floats, y: Floats) -> Floats:
    """The sign that makes each row's first non-zero entry of ``[X, y]`` positive."""
    rows = np.column_stack([X, y])
    first = rows[np.arange(len(rows)), (rows != 0).argmax(axis=1)]
    return np.where(first < 0, -1.0, 1.0)
