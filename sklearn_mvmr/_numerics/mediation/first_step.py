"""The exposure's effect on each mediator, allowing for the covariates that act on it too.

Many of the exposure's variants may act through a covariate W that also moves the mediator M, by
too little for any one of them to stand out. So the slope is taken of ``M - c (W - h x)``, where c
is W's coefficient and h its own slope. Plain adjustment for W would take away the effect sought
if W followed from M. This form has the same slope whatever c is, and c only removes pleiotropy.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax, stdtrit

from ..._utils.arrays import Floats, Indices
from ..least_squares import COLLINEAR, column_norms
from ..weak_instruments import error_variance
from .slopes import Pairs, Slopes, robust_slopes

_PATHWAYS = 4  # The most covariates that adjust a mediator; each is as likely absent as not.
_SLAB = 25.0  # The prior variance of a pathway's z-score.
_ROUNDS = 12


class Traits(NamedTuple):
    """Whitened columns: the exposure, the mediators, and then the other covariates."""

    U: Floats
    se: Floats
    correlation: Floats
    curse: Floats  # The errors that `curse_terms` implies in each trait.


class FirstStep(NamedTuple):
    effects: Floats
    covariance: Floats
    influence: Floats  # Variants x mediators.

    def take(self, places: Indices) -> "FirstStep":
        covariance = self.covariance[np.ix_(places, places)]
        return FirstStep(self.effects[places], covariance, self.influence[:, places])


class _Pathways(NamedTuple):
    """Pathways x covariates: the chance that it is this covariate, and then its coefficient."""

    chances: Floats
    means: Floats
    variance: float

    @property
    def coef(self) -> Floats:
        return (self.chances * self.means).sum(axis=0)

    def variance_along(self, direction: Floats) -> float:
        squares = (self.chances * (self.means**2 + self.variance)) @ direction**2
        return float((squares - ((self.chances * self.means) @ direction) ** 2).sum())


def _find_pathways(Z: Floats, y: Floats) -> _Pathways:
    """A sparse regression on unit columns, as a sum of single effects (Wang et al. 2020).

    It is deterministic, and covariates that are alike share their chance whatever their order.
    """
    n_variants, n_covariates = Z.shape
    chances, means = np.zeros((2, _PATHWAYS, n_covariates))
    kept, residual = _SLAB / (1 + _SLAB), y
    prior = -np.log(max(n_covariates, 1)) - np.log1p(_SLAB) / 2
    for _ in range(_ROUNDS):
        variance = max(float(residual @ residual) / max(n_variants - 1 - chances.sum(), 1), 1e-24)
        for pathway in range(_PATHWAYS):
            residual = residual + Z @ (chances[pathway] * means[pathway])
            products = residual @ Z
            evidence = prior + kept * products**2 / (2 * variance)
            chances[pathway], means[pathway] = softmax(np.append(0, evidence))[1:], kept * products
            residual = residual - Z @ (chances[pathway] * means[pathway])
    return _Pathways(chances, means, kept * variance)


def _slopes(traits: Traits, contrasts: Floats) -> Slopes:
    """The slopes of combinations of the traits, less what the winner's curse adds to them."""
    U, se, correlation, curse = traits
    variances = np.zeros((len(U), contrasts.shape[1]))
    for j, contrast in enumerate(contrasts.T):
        used = np.flatnonzero(contrast)
        variances[:, j] = error_variance(
            se[:, used], correlation[np.ix_(used, used)], contrast[used]
        )
    covariances = (se * se[:, :1] * correlation[0]) @ contrasts
    fit = robust_slopes(Pairs(U[:, :1], U @ contrasts, se[:, :1] ** 2, variances, covariances))
    bias = fit.sensitivity * (curse @ contrasts - curse[:, :1] * fit.values)
    return fit._replace(
        values=fit.values - bias.sum(axis=0), influence=fit.influence - bias + bias.mean(axis=0)
    )


def first_step(traits: Traits, n_mediators: int) -> FirstStep:
    """The effects on the ``n_mediators`` traits that follow the exposure."""
    n_variants, n_traits = traits.U.shape
    units = column_norms(traits.U) / np.sqrt(n_variants)
    units[units == 0] = 1.0
    U = traits.U / units
    traits = traits._replace(U=U, se=traits.se / units, curse=traits.curse / units)
    x, mediators = U[:, :1], slice(1, n_mediators + 1)
    own = U - x @ (x.T @ U) / n_variants
    norms = column_norms(own)
    others = np.flatnonzero(norms > COLLINEAR * np.sqrt(n_variants))
    others = others[others > n_mediators]
    covariates = _slopes(traits, np.eye(n_traits)[:, others])

    Z = own[:, others] / norms[others]
    pathways = [_find_pathways(Z, mediator) for mediator in own.T[mediators]]
    coef = np.transpose([found.coef / norms[others] for found in pathways])
    contrasts = np.eye(n_traits, n_mediators, -1)
    contrasts[others] = -coef
    adjusted = _slopes(traits, contrasts)

    departures = (U[:, others] - x * covariates.values) / norms[others]
    from_coef = list(map(_Pathways.variance_along, pathways, adjusted.sensitivity.T @ departures))
    influence = adjusted.influence + covariates.influence @ coef
    covariance = influence.T @ influence + (coef.T * covariates.leftover) @ coef
    # The variants' influence does not show these errors, which correlate as the mediators do.
    unseen = own[:, mediators] / norms[mediators] * np.sqrt(adjusted.leftover + from_coef)
    covariance += unseen.T @ unseen
    # With few variants the spread is itself uncertain, so 95% intervals are made as wide as t's.
    covariance *= (stdtrit(n_variants - 1, 0.975) / ndtri(0.975)) ** 2
    scale = units[mediators] / units[0]
    effects = adjusted.values + covariates.values @ coef
    return FirstStep(effects * scale, covariance * np.outer(scale, scale), influence * scale)
