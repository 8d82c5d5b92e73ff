"""Model averaging: set up the sampler's model, run its chains, and summarise the effect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ..._utils.arrays import Floats, Indices
from ..lasso.problem import PartialLasso
from ..threads import one_blas_thread
from .convergence import standard_error
from .model import Chain, Model, Prior
from .prior import Spread, make_prior
from .sampler import Draws, advance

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
            spread = Spread(own, tracking=np.zeros_like(own), noise=np.zeros_like(own))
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
                    1.0,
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
        variance = max(model.total[0] / model.df, 1.0 if model.has_floor else 0.0)
        spread = np.array([variance, 10, round(share * (len(model.total) - 1))], dtype=float)
        return Chain(included, np.ones(k), np.zeros(len(model.correlations)), spread)

    def boost(self, versions: Indices) -> None:
        """From the versions drawn in the warm-up, have the chains favour the less likely one.

        An end of the interval can rest on its few draws. Each version gets draws in proportion to
        the root of its probability, which costs little where the two agree.
        """
        # Equal weights are restored in the order of one effect, which would not serve another.
        if len(self.model.correlations) == 1:
            counts = np.bincount(versions.ravel(), minlength=len(self.model.total)) + 1
            self.model = self.model._replace(boost=np.sqrt(counts.max() / counts))

    def weights(self, versions: Indices) -> Floats:
        """What undoes the boost in draws of these versions. They average 1."""
        weights = 1 / self.model.boost[versions]
        return weights / weights.mean()


def resample(weights: Floats, order: Indices | None = None) -> Indices:
    """The sorted flat positions of as many draws of equal weight that stand for the weighted ones.

    They are evenly spaced along ``order``, so what it sorts by gains almost no error.
    """
    order = np.arange(weights.size) if order is None else order
    places = np.searchsorted(np.cumsum(weights.ravel()[order]), np.arange(weights.size) + 0.5)
    return np.sort(order[places])


def run_chain(
    model: Model, prior: Prior, chain: Chain, rng: np.random.Generator, n_draws: int
) -> tuple[Chain, np.random.Generator, Draws]:
    """Continue a chain. Its state is returned, since a worker process moves only a copy."""
    k, shape = len(model.tilt), (n_draws, len(model.correlations))
    chain = Chain(*(np.array(part) for part in chain))
    n_stored = min(n_draws, _STORED)
    draws = Draws(
        mean=np.empty(shape),
        variance=np.empty(shape),
        dispersion=np.empty(n_draws),
        version=np.empty(n_draws, dtype=np.intp),
        delta=np.empty((n_stored, k)),
        delta_version=np.empty(n_stored, dtype=np.intp),
        inclusion=np.zeros((len(model.total), k)),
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

    def take(self, positions: Indices) -> "Mixture":
        """As many of the normals, by their flat ``positions``."""
        shaped = positions.reshape(self.means.shape)
        return Mixture(self.means.take(shaped), self.deviations.take(shaped))

    def monte_carlo_error(self, drawn: "Mixture", weights: Floats) -> float:
        """The largest Monte Carlo standard error of the mean and the 95% interval's ends.

        This mixture was resampled from the one ``drawn``, by its ``weights``.
        """
        errors = [standard_error(weights * (drawn.means - self.mean))]
        for probability in (0.025, 0.975):
            z = (self.quantile(probability) - drawn.means) / drawn.deviations
            density = np.mean(weights * np.exp(-z * z / 2) / drawn.deviations) / np.sqrt(2 * np.pi)
            errors.append(standard_error(weights * (ndtr(z) - probability)) / float(density))
        return max(errors)
