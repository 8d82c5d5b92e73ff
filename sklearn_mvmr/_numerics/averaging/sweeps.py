"""Two Gibbs sweeps that include or drop each covariate in turn, and return its chance.

Where the slab is wide, a covariate cannot enter beside a near twin whose coefficient is held. So
one sweep integrates all the coefficients out: the twin enters, and then replaces the other at no
cost in fit. The other sweep holds them, and is faster by about the number of covariates included.
"""

import math
from typing import Any

import numpy as np

from ..._utils.arrays import Floats
from ..._utils.jit import compiled_as, helper
from ..active_set import State, column_square, enter, leave, subtract
from .model import Chain, Model, Prior


@compiled_as(lambda values: values)
def floats(values: Floats) -> Any:
    """Python's floats, with which a loop that is not compiled runs twice as fast."""
    return values.tolist()


@helper
def _ridged(gram: Floats, j: int, ridge: float) -> Floats:
    row = gram[j].copy()
    row[j] += ridge
    return row


@helper
def _chance(odds: float, ridge: float, precision: float, exponent: float) -> float:
    """From the prior odds, and the coefficient's prior and posterior precision."""
    odds *= math.sqrt(ridge / precision) * math.exp(min(exponent, 200.0))
    return odds / (1.0 + odds)


@helper
def sweep_collapsed(
    model: Model, prior: Prior, chain: Chain, factor: Floats, rng: np.random.Generator
) -> Floats:
    """With the coefficients integrated out. ``factor`` is workspace."""
    included, scale, drift, spread = chain
    variance, slab, version = float(spread[0]), spread[1], int(spread[2])
    k, gram = len(included), model.gram[version]
    ridge, centre = 1.0 / (slab * scale), drift.dot(model.correlations)
    offset, inactive, zeros = model.products[version] + ridge * centre, np.ones(k), np.zeros(k)
    state = State(factor, offset, zeros, zeros, inactive, zeros)
    size = 0
    for j in range(k):
        if included[j] > 0.0:
            size += enter(state, size, j, _ridged(gram, j, ridge[j]), 0.0)
    some, room, tilt = float(prior.some), float(prior.sparsity + k - 1), floats(model.tilt)
    ridges, centres = floats(ridge), floats(centre)
    uniform, chances = floats(rng.random(k)), np.empty(k)
    for j in range(k):
        is_in, own, value = inactive[j] == 0.0, ridges[j], float(offset[j])
        square = column_square(factor, size, j)
        precision = 1.0 / square if is_in else max(float(gram[j, j]) - square, 0.0) + own
        gain = value * value * (precision if is_in else 1.0 / precision)
        others = size - 1 if is_in else size
        exponent = tilt[j] + (gain - own * centres[j] * centres[j]) / (2.0 * variance)
        chances[j] = chance = _chance((some + others) / (room - others), own, precision, exponent)
        if is_in and uniform[j] >= chance:
            leave(state, size, j, gram[j])
            size -= 1
        elif not is_in and uniform[j] < chance:
            size += enter(state, size, j, _ridged(gram, j, own), 0.0)
    np.subtract(1.0, inactive, included)
    return chances


@helper
def sweep_singly(
    model: Model,
    prior: Prior,
    chain: Chain,
    delta: Floats,
    unfitted: Floats,
    rng: np.random.Generator,
) -> Floats:
    """With the other coefficients held. It uses up ``unfitted``, which is ``Z'(y - Z delta)``."""
    included, scale, drift, spread = chain
    variance, slab, version = float(spread[0]), spread[1], int(spread[2])
    k, gram = len(included), model.gram[version]
    some, room, tilt = float(prior.some), float(prior.sparsity + k - 1), floats(model.tilt)
    ridges, centres = floats(1.0 / (slab * scale)), floats(drift.dot(model.correlations))
    uniform, chances = floats(rng.random(k)), np.empty(k)
    size, held = float(included.dot(included)), floats(delta)
    for j in range(k):
        own, square, others = ridges[j], float(gram[j, j]), size - float(included[j])
        precision, value = square + own, float(unfitted[j]) + square * held[j] + own * centres[j]
        mean = value / precision
        exponent = tilt[j] + (value * mean - own * centres[j] * centres[j]) / (2.0 * variance)
        chances[j] = chance = _chance((some + others) / (room - others), own, precision, exponent)
        if uniform[j] < chance:
            change = mean + math.sqrt(variance / precision) * rng.standard_normal() - held[j]
            included[j], size = 1.0, others + 1.0
        else:
            change, included[j], size = -held[j], 0.0, others
        if change != 0.0:  # Only the covariates still to come need it.
            subtract(unfitted[j:], change, gram[j, j:])
    return chances
