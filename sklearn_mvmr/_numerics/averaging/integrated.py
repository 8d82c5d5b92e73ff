"""The model given the covariates included, with their coefficients and the drift integrated out."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky

from ..._utils.arrays import Floats, Indices
from ..._utils.jit import compiled_as, helper
from ..active_set import DEPENDENT
from .model import Chain, Model, Prior

# On the diagonal of the rows that border a matrix, it keeps the whole positive definite.
_HUGE = 1e200


class Integrated(NamedTuple):
    """L is the Cholesky factor of the precision of the active coefficients, then the drift."""

    version: int
    lower: Floats  # L, in its first rows and columns.
    scores: Floats  # L' times their mean.
    loadings: Floats  # The effects' loadings on them, times inv(L').
    evidence: float  # The log of the version's boosted probability, but for a constant.


@compiled_as(lambda matrix: np.linalg.cholesky(matrix))
def _cholesky(matrix: Floats) -> Floats:
    """From the lower triangle, by the call that numba makes, so that both round alike."""
    return cholesky(matrix.T, check_finite=False).T


def _select_loop(matrix: Floats, rows: Indices, out: Floats) -> None:
    for i in range(len(rows)):
        for j in range(i + 1):
            out[i, j] = matrix[rows[i], rows[j]]


@compiled_as(_select_loop)
def _select(matrix: Floats, rows: Indices, out: Floats) -> None:
    """Copy these rows and columns to the corner of ``out``: at least their lower triangle."""
    out[: len(rows), : len(rows)] = matrix[rows].take(rows, axis=1)


def _solve_transposed_loop(lower: Floats, vector: Floats) -> None:
    for i in range(len(vector) - 1, -1, -1):
        vector[i] = value = vector[i] / lower[i, i]
        for j in range(i):
            vector[j] -= value * lower[i, j]


@compiled_as(_solve_transposed_loop)
def solve_transposed(lower: Floats, vector: Floats) -> None:
    """Replace ``vector`` by ``inv(L') @ vector``."""
    for i in range(len(vector) - 1, -1, -1):
        vector[i] = value = vector[i] / lower[i, i]
        vector[:i] -= value * lower[i, :i]


@helper
def integrate(
    model: Model, prior: Prior, chain: Chain, active: Indices, version: int
) -> Integrated:
    """Factorise the precision with the products and loadings below it, which solves for them."""
    variance, slab, n_exposures = chain.spread[0], chain.spread[1], len(chain.drift)
    size = len(active)
    end = size + n_exposures
    bordered = np.zeros((end + 1 + n_exposures, end + 1 + n_exposures))
    _select(model.gram[version], active, bordered)
    for i in range(size):
        j = active[i]
        ridge = 1.0 / (slab * chain.scale[j])
        bordered[i, i] += max(ridge, DEPENDENT * bordered[i, i])
        bordered[end, i] = model.products[version, j]
        for a in range(n_exposures):
            bordered[end + 1 + a, i] = model.loadings[version, a, j]
            pull = ridge * model.correlations[a, j]
            bordered[size + a, i] = -pull
            for b in range(a + 1):
                bordered[size + a, size + b] += pull * model.correlations[b, j]
    for i in range(size, len(bordered)):
        bordered[i, i] += 1.0 / (slab * prior.drift) if i < end else _HUGE
    lower = _cholesky(bordered)
    scores = lower[end, :end].copy()
    evidence = (scores.dot(scores) - model.total[version]) / (2.0 * variance)
    for i in range(end):
        evidence -= math.log(lower[i, i])
    loadings = lower[end + 1 :, :end].copy()
    evidence += model.log_weight[version] + math.log(model.boost[version])
    return Integrated(version, lower, scores, loadings, evidence)
