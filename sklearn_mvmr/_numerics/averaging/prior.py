"""The prior of model averaging. The manual's page on the method gives the reasons for each part.

One setting was tuned on simulated studies with exact covariates, and one on studies with noisy
ones. A data set's prior lies between them, by the share of its covariates that is noise.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.arrays import Floats
from .model import Prior

EXACT = Prior(some=1, sparsity=1, slab=3, shape=0.5, large=16, p_large=0.1, drift=1, tail=1.5)
NOISY = Prior(some=7, sparsity=13, slab=9, shape=6, large=16, p_large=0.1, drift=0.42, tail=1.5)
_FULLY_NOISY = 0.12  # The share of noise from which the second setting holds.


class Spread(NamedTuple):
    """Each covariate's sum of squares, in three parts."""

    own: Floats  # Signal that is not the exposures'.
    tracking: Floats  # Signal that is.
    noise: Floats


def make_prior(
    loadings: Floats, spread: Spread, n_variants: int
) -> tuple[Prior, Floats, Floats, Floats]:
    """The prior, and each covariate's scale, correlations with the exposures and log prior odds.

    ``loadings`` are the covariates' coordinates in an orthonormal basis of the exposures.
    """
    own, tracking, noise = spread
    k = len(own)
    t = min(1.0, float((noise / (noise + own)).sum()) / max(k, 1) / _FULLY_NOISY)
    prior = Prior(*(float(a * (b / a) ** t) for a, b in zip(EXACT, NOISY, strict=True)))
    crowding = max(1.0, k / n_variants)
    # A short list of candidates holds about as many pathways as a long one, so each gets more room.
    room = max(1.0, min(n_variants, 120) / max(4 * k, 1))
    prior = prior._replace(
        sparsity=prior.sparsity * crowding ** (1 + 1.7 * t),
        slab=prior.slab * (room**1.5 / crowding**1.2) ** t,
    )
    scale = np.sqrt(own + 0.35 * noise + 0.275 * t * tracking)
    tracking = np.maximum(tracking, (loadings**2).sum(axis=0))
    correlations = loadings / np.sqrt(own + tracking + 0.1 * noise)
    shared = (correlations**2).sum(axis=0)
    tilt = np.zeros(k)
    if k > 1 and shared.var() > 0:
        # Only the part of their differences that sampling does not explain counts.
        chance = 4 * np.mean(shared * (1 - shared) ** 2) / n_variants
        tilt = (5 - 4 * t) * max(0.0, 1 - chance / shared.var(ddof=1)) * (shared - shared.mean())
    return prior, scale, correlations, tilt
