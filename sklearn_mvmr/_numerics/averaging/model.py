"""The model that the sampler draws from, and a chain's state.

On whitened data with the exposures projected out and scaled columns Z, the model is

    y = Z delta + N(0, variance),    p(variance) ~ variance^-(1 + TAIL) above a floor,
    delta_j = 0, or N(correlations_j . drift, variance * slab * (1 or LARGE)),
    drift ~ N(0, variance * slab * DRIFT),    slab ~ InverseGamma(SHAPE, SLAB).

A set of m covariates has prior weight ``Beta(SOME + m, SPARSITY + k - m) * exp(sum(tilt))``.
There may be two versions of y and Z, between which the chain moves too.
"""

from typing import NamedTuple

from ..._utils.arrays import Floats


class Prior(NamedTuple):
    some: float
    sparsity: float
    slab: float
    shape: float
    large: float
    p_large: float
    drift: float
    tail: float


class Model(NamedTuple):
    """The first axis of the first eight fields is the version."""

    gram: Floats  # Z'Z
    products: Floats  # Z'y
    total: Floats  # y'y
    unadjusted: Floats  # The effects if delta is zero.
    loadings: Floats  # Exposures x covariates: what delta takes from the effects.
    base: Floats  # The effects' variances given delta, for errors of unit variance.
    log_weight: Floats  # What integrating the effects out leaves.
    boost: Floats  # The chain visits it this many times too often, and its draws weigh less.
    df: float
    correlations: Floats  # Exposures x covariates.
    tilt: Floats
    has_floor: bool  # Whether the variance is at least 1.


class Chain(NamedTuple):
    included: Floats  # 1 or 0.
    scale: Floats  # 1 or LARGE.
    drift: Floats
    spread: Floats  # The variance, the slab and the version.
