"""Model averaging: set up the sampler's model, run its chains, and summarise the effect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ..arrays import Floats
from ..lasso.problem import PartialLasso
from ..threads import one_blas_thread
from .convergence import standard_error
from .prior import Spread, make_prior
from .sampler import Chain, Draws, Model, Prior, advance

_STORED = 250  # Draws of delta kept from each chain in each round.


class Averaging:
    """The sampler's view of one problem, or of two versions of it that are as likely beforehand.

    ``spread`` covers every column of X; without it, the covariates are exact. Those that are zero
    or proportional to the exposures are left out. The rest are sorted and signed by their inner
    product with y, so that a seed gives the same draws whatever their order and units.
    """

    def __init__(
        self,
        problems: Sequence[PartialLasso],
        has_floor: bool,
        spread: Spread | None = None,
    ) -> None:
        first, n_exposures = problems[0], problems[0].n_exposures
        usable = n_exposures + np.flatnonzero(np.isfinite(first.scale[n_exposures:]))
        usable = usable[np.argsort(-np.abs(first.products[usable]), kind="stable")]
        self.columns = first.order[usable]
        signs = np.copysign(1.0, first.products[usable])
        if spread is None:
            own = first.scale[usable] ** 2
            spread = Spread(own, 0 * own, 0 * own)
        else:
            spread = Spread(*(part[self.columns] for part in spread))
        loadings = first.loadings[:, usable] * signs
        if n_exposures > 1:  # The signs of their basis depend on the first rows' alleles.
            loadings *= np.copysign(1.0, first.y_loadings)[:, None]
        self.prior, scale, correlations, tilt = make_prior(loadings, spread, first.n_variants)
        self.units = signs / scale
        versions = []
        for problem in problems:
            norms = np.nan_to_num(problem.scale[usable], posinf=0.0)
            Z, to_effect = problem.design[:, usable] * (norms * self.units), problem.to_effect
            versions.append(
                (
                    Z.T @ Z,
                    problem.y @ Z,
                    max(float(problem.y @ problem.y), 1e-200),
                    to_effect @ problem.y_loadings,
                    to_effect @ (problem.loadings[:, usable] * self.units),
                    (to_effect**2).sum(axis=1),
                    np.linalg.slogdet(to_effect)[1],
                )
            )
        self.model = Model._make(
            [
                *(np.array(field, order="C") for field in zip(*versions, strict=True)),
                float(first.n_variants - n_exposures),
                np.ascontiguousarray(correlations),
                tilt,
                has_floor,
            ]
        )

    def start(self, rng: np.random.Generator, share: float) -> Chain:
        """A chain that begins with about ``share`` of the largest plausible model."""
        model, k = self.model, len(self.columns)
        crowding = max(1.0, k / (model.df + len(model.correlations)))
        included = (rng.random(k) < share / crowding).astype(float)
        variance = max(model.total[0] / model.df, float(model.has_floor))
        spread = np.array([variance, 10, round(share * (len(model.total) - 1))], dtype=float)
        return Chain(included, np.ones(k), np.zeros(len(model.correlations)), spread)


def run_chain(
    model: Model, prior: Prior, chain: Chain, rng: np.random.Generator, n_draws: int
) -> tuple[Chain, np.random.Generator, Draws]:
    """Continue a chain. Its state is returned, since a worker process moves only a copy."""
    k, shape = len(model.tilt), (n_draws, len(model.correlations))
    chain = Chain(*(np.array(part) for part in chain))
    draws = Draws(
        np.empty(shape),
        np.empty(shape),
        np.empty(n_draws),
        np.empty((min(n_draws, _STORED), k)),
        np.zeros(k),
    )
    with one_blas_thread():
        advance(model, prior, chain, draws, np.empty((k, k)), rng)
    return chain, rng, draws


@dataclass(frozen=True)
class Mixture:
    """An effect's posterior: equally weighted normals, one for each chain and draw.

    Averaging these conditional distributions, not draws from them, removes most of the Monte
    Carlo error.
    """

    means: Floats
    deviations: Floats

    @property
    def mean(self) -> float:
        return float(self.means.mean())

    @property
    def std(self) -> float:
        return float(np.sqrt(self.means.var() + np.mean(self.deviations**2)))

    def below(self, value: float) -> Floats:
        return ndtr((value - self.means) / self.deviations)

    def quantile(self, probability: float) -> float:
        reach = self.std * 2 / np.sqrt(min(probability, 1 - probability))  # Chebyshev's bound.
        return brentq(
            lambda value: self.below(value).mean() - probability,
            self.mean - reach,
            self.mean + reach,
            xtol=1e-10 * self.std,
        )

    def tail_probability(self) -> float:
        """Twice the smaller of the probabilities that the effect is negative and positive."""
        z = self.means / self.deviations
        return 2 * float(min(ndtr(z).mean(), ndtr(-z).mean()))

    def monte_carlo_error(self) -> float:
        """The largest Monte Carlo standard error of the mean and the 95% interval's ends."""
        errors = [standard_error(self.means)]
        for end in map(self.quantile, (0.025, 0.975)):
            z = (end - self.means) / self.deviations
            density = np.mean(np.exp(-z * z / 2) / self.deviations) / np.sqrt(2 * np.pi)
            errors.append(standard_error(ndtr(z)) / float(density))
        return max(errors)
