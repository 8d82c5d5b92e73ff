"""Gibbs sampling over sets of covariates, from the model in `model`.

Each draw takes the version, the drift and the coefficients as one block, then the variances, and
then sweeps over the covariates. Given the coefficients, the version and the drift would hardly move
where traits are collinear.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._utils.arrays import Floats, Indices
from ..._utils.jit import helper, kernel
from ..active_set import subtract
from .integrated import Integrated, integrate, solve_transposed
from .model import Chain, Model, Prior
from .sweeps import floats, sweep_collapsed, sweep_singly

# At this slab, half the sweeps are collapsed. It may choose the sweep, since no sweep changes it.
_WIDE_SLAB = 100.0


class Draws(NamedTuple):
    mean: Floats  # Draws x exposures: the effect's mean, given all but it and delta.
    variance: Floats  # Draws x exposures: the effect's variance, given the same.
    dispersion: Floats
    version: Indices
    delta: Floats  # Evenly spaced draws.
    delta_version: Indices
    inclusion: Floats  # Versions x covariates: the sum of the conditional probabilities.


@helper
def _draw_precision(
    shape: float, rate: float, current: float, has_floor: bool, rng: np.random.Generator
) -> float:
    """A gamma draw, at most 1 if ``has_floor``. A slice step takes over where rejection fails."""
    for _ in range(10):
        precision = rng.standard_gamma(shape) / rate
        if precision <= 1.0 or not has_floor:
            return precision
    return min(1.0, current + rng.standard_exponential() / rate) * rng.random() ** (1.0 / shape)


@helper
def _draw_version(
    model: Model, prior: Prior, chain: Chain, active: Indices, rng: np.random.Generator
) -> Integrated:
    """A Metropolis step to the other version, if there is one."""
    fit = integrate(model, prior, chain, active, int(chain.spread[2]))
    if len(model.total) > 1:
        other = integrate(model, prior, chain, active, 1 - fit.version)
        if rng.random() < math.exp(min(other.evidence - fit.evidence, 0.0)):
            fit = other
    chain.spread[2] = fit.version
    return fit


@helper
def _draw_spreads(
    model: Model, prior: Prior, chain: Chain, delta: Floats, misfit: float, rng: np.random.Generator
) -> None:
    """Draw the slab, the variance and each covariate's scale, given the sum of squares."""
    included, scale, drift, spread = chain
    variance, deviation = spread[0], included * (delta - drift.dot(model.correlations))
    n_normals = included.dot(included) + len(drift)
    penalty = deviation.dot(deviation / scale) + drift.dot(drift) / prior.drift
    slab = prior.slab + penalty / (2.0 * variance)
    slab /= rng.standard_gamma(prior.shape + n_normals / 2.0)
    variance = 1.0 / _draw_precision(
        (model.df + n_normals) / 2.0 + (prior.tail if model.has_floor else 0.0),
        (misfit + penalty / slab) / 2.0,
        1.0 / variance,
        model.has_floor,
        rng,
    )
    spread[0], spread[1] = variance, slab
    uniform, usual = floats(rng.random(len(scale))), (1.0 - prior.p_large) / prior.p_large
    rate = (1.0 / prior.large - 1.0) / (2.0 * variance * slab)
    for j in range(len(scale)):
        odds = usual
        if included[j] > 0.0:
            odds *= math.sqrt(prior.large) * math.exp(rate * deviation[j] * deviation[j])
        scale[j] = prior.large if uniform[j] * (1.0 + odds) < 1.0 else 1.0


@kernel
def advance(
    model: Model, prior: Prior, chain: Chain, out: Draws, factor: Floats, rng: np.random.Generator
) -> None:
    """Fill ``out`` with one draw for each sweep over the covariates. ``factor`` is workspace."""
    included, _, drift, spread = chain
    n_draws = len(out.dispersion)
    for draw in range(n_draws):
        variance, active = spread[0], np.nonzero(included)[0]
        size = len(active)
        version, lower, scores, loadings, _ = _draw_version(model, prior, chain, active, rng)
        noise = math.sqrt(variance) * rng.standard_normal(len(scores))
        for i in range(size, len(scores)):  # The drift is drawn first, and the effects given it.
            scores[i], noise[i] = scores[i] + noise[i], 0.0
        for i in range(len(drift)):
            uncertain = loadings[i, :size].dot(loadings[i, :size])
            out.mean[draw, i] = model.unadjusted[version, i] - loadings[i].dot(scores)
            out.variance[draw, i] = variance * (model.base[version, i] + uncertain)
        stored = draw * len(out.delta) // n_draws
        out.dispersion[draw] = variance
        out.version[draw] = out.delta_version[stored] = version

        drawn, products = scores + noise, model.products[version]
        solve_transposed(lower, drawn)
        delta, unfitted = out.delta[stored], products.copy()
        delta[:] = 0.0
        for i in range(size):
            delta[active[i]] = drawn[i]
            subtract(unfitted, drawn[i], model.gram[version, active[i]])
        for i in range(len(drift)):
            drift[i] = drawn[size + i]
        misfit = max(model.total[version] - delta.dot(products + unfitted), 0.0)
        _draw_spreads(model, prior, chain, delta, misfit, rng)

        if rng.random() * (spread[1] + _WIDE_SLAB) < spread[1]:
            chances = sweep_collapsed(model, prior, chain, factor, rng)
        else:
            chances = sweep_singly(model, prior, chain, delta, unfitted, rng)
        np.add(out.inclusion[version], chances, out.inclusion[version])
