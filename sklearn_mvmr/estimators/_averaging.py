"""Bayesian averaging over sets of covariates."""

from typing import Self

import numpy as np
import pandas as pd
from joblib import delayed
from numpy.typing import ArrayLike

from .._findings import warn
from .._numerics.averaging.chains import Averaging, Mixture, resample, run_chain
from .._numerics.averaging.convergence import effective_size, r_hat
from .._numerics.averaging.sampler import Draws
from .._numerics.threads import one_blas_thread
from .._utils.arrays import Floats
from .._utils.validation import Columns, check_fraction, check_integer, spawn_generator
from .._utils.workers import workers
from ..model_selection._splitters import Seed
from ._shared.correction import Correction
from ._shared.data import Data
from ._shared.docs import shared_docs
from ._shared.ensemble import EnsembleMR
from ._shared.lasso import make_problem

_MAX_R_HAT, _MIN_EFFECTIVE_SIZE = 1.05, 100
# With a correction, the chains aim at this share of tol, as an interval's end can rest on the less
# likely calibration. At the default tol, ten seeds then agree within a tenth of a standard error.
# They seek that margin only up to so many draws each, by when their error is well estimated.
_MARGIN, _MOST_DRAWS_FOR_MARGIN = 0.75, 5000


@shared_docs
class ModelAveragingMR(EnsembleMR):
    """The effect averaged over sets of covariates, with an interval that allows for the choice.

    The exposures are in every model, with a flat prior. Each covariate's effect is zero or drawn
    from a slab whose size is learnt, as are the share of covariates included and the
    over-dispersion. Given ``X_se``, it corrects for the error in every trait, and heavy-tailed
    errors limit the pull of outlying variants. The manual's page on intervals says where it fails.

    Parameters
    ----------
    {exposure}
    {error_correlations}
    n_chains : int, default=4
        Independent chains, started from models of different sizes.
    {tol}
    max_draws : int, default=20_000
        The most draws from each chain. A warning says if they were too few.
    n_jobs : int, default=None
        The number of joblib workers for the chains. It does not affect the result.
    random_state : int, RandomState or None, default=None
        Seeds the chains.

    Attributes
    ----------
    effect_, std_error_ : float, or ndarray for a list of exposures
        The posterior mean and standard deviation. `conf_int` gives the equal-tailed interval.
    p_value_ : float, or ndarray for a list of exposures
        Twice the posterior probability of the less likely sign.
    coef_ : ndarray of shape (n_traits,)
        The posterior mean for each column of ``X``.
    inclusion_probability_ : ndarray of shape (n_covariates,)
        For each covariate, in the order of ``covariate_names_``. Collinear traits share theirs,
        and the prior favours covariates that are correlated with the exposure.
    selected_, selected_names_ : ndarray of int, list of str
        The covariates with a probability over a half. The effect does not rest on this one set.
    {ensemble_attributes}
    r_hat_, effective_sample_size_ : float, or ndarray for a list of exposures
        Split R-hat and the effective sample size of the effect's draws.
    n_draws_ : int
        The number of draws from each chain, after warm-up.

    Examples
    --------
    >>> from sklearn_mvmr import ModelAveragingMR, datasets
    >>> data = datasets.make_example()
    >>> fit = ModelAveragingMR(random_state=0).fit(data.X, data.y, data.sample_weight)
    >>> lower, upper = fit.conf_int()
    >>> bool(lower < data.effect < upper), fit.selected_names_
    (True, ['trait_03', 'trait_08', 'trait_15'])
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        trait_correlation: ArrayLike | None = None,
        outcome_correlation: ArrayLike | None = None,
        n_chains: int = 4,
        tol: float = 0.025,
        max_draws: int = 20_000,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ):
        self.exposure = exposure
        self.trait_correlation = trait_correlation
        self.outcome_correlation = outcome_correlation
        self.n_chains = n_chains
        self.tol = tol
        self.max_draws = max_draws
        self.n_jobs = n_jobs
        self.random_state = random_state

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        X_se: ArrayLike | None = None,
        ld: ArrayLike | None = None,
    ) -> Self:
        """Sample from the posterior until the effect and its interval are precise to ``tol``."""
        data = self._prepare(X, y, sample_weight, ld)
        check_integer("n_chains", self.n_chains, 2)
        check_integer("max_draws", self.max_draws, 8)
        check_fraction("tol", self.tol)
        if not data.weighted:
            data.require_variants(len(data.exposures) + 3, "averaging without sample_weight")
        with one_blas_thread():
            problem = make_problem(data, True, None)
            correction = self._correct(data, problem, X_se, y)
            if correction is None:
                averaging = Averaging([problem], data.weighted)
            else:
                versions = map(correction.corrected, [correction.stated, correction.cohort])
                averaging = Averaging(
                    [make_problem(version, True, None) for version in versions],
                    data.weighted,
                    correction.spread(),
                )
            rounds = self._sample(averaging)
        self._summarize(data, averaging, rounds, correction)
        self._set_refit_heterogeneity(data)
        return self

    def _sample(self, averaging: Averaging) -> list[list[Draws]]:
        """Run the chains in rounds, each as long as the last round's precision calls for."""
        rng = spawn_generator(self.random_state)
        generators = rng.spawn(self.n_chains)
        starts = np.linspace(0, 1, self.n_chains)
        chains = list(map(averaging.start, generators, starts))
        n_draws = min(max(100, round(6.25 / self.tol)), self.max_draws)
        rounds: list[list[Draws]] = []
        self.n_draws_ = 0
        with workers(self.n_jobs) as parallel:

            def advance(length: int) -> list[Draws]:
                moved = parallel(
                    delayed(run_chain)(averaging.model, averaging.prior, chain, generator, length)
                    for chain, generator in zip(chains, generators, strict=True)
                )
                chains[:], generators[:], draws = zip(*moved, strict=True)
                return list(draws)

            warm_up = advance(n_draws // 2)
            averaging.boost(_join([warm_up], "version"))
            while True:
                rounds.append(advance(n_draws))
                self.n_draws_ += n_draws
                shortfall, message = self._diagnose(self._pool(averaging, rounds), rng)
                if shortfall <= 1 or self.n_draws_ == self.max_draws:
                    break
                growth = float(np.clip(1.1 * shortfall - 1, 0.2, 1.5))
                n_draws = min(round(growth * self.n_draws_), self.max_draws - self.n_draws_)
        if message:
            warn("not_converged", message)
        return rounds

    def _pool(self, averaging: Averaging, rounds: list[list[Draws]]) -> Floats:
        """Set each effect's posterior from all the draws, and return its Monte Carlo error."""
        means, deviations = _join(rounds, "mean"), np.sqrt(_join(rounds, "variance"))
        drawn = [Mixture(means[..., i], deviations[..., i]) for i in range(means.shape[-1])]
        versions = _join(rounds, "version")
        weights = averaging.weights(versions)
        positions = resample(weights, np.lexsort((means[..., 0].ravel(), versions.ravel())))
        self._posteriors = [mixture.take(positions) for mixture in drawn]
        pairs = zip(self._posteriors, drawn, strict=True)
        return np.array([posterior.monte_carlo_error(own, weights) for posterior, own in pairs])

    def _diagnose(self, error: Floats, rng: np.random.Generator) -> tuple[float, str]:
        """Record the diagnostics; return how many times more draws they call for, and any fault."""
        effects = [rng.normal(p.means, p.deviations) for p in self._posteriors]
        reduction = np.array([r_hat(draws) for draws in effects])
        size = np.array([effective_size(draws) for draws in effects])
        self.r_hat_, self.effective_sample_size_, self.mc_error_ = map(
            self._per_exposure, (reduction, size, error)
        )
        relative = (error / [posterior.std for posterior in self._posteriors]).max()
        mixing = max(_MIN_EFFECTIVE_SIZE / size.min(), (reduction.max() - 1) / (_MAX_R_HAT - 1))
        shortfall = max((relative / self.tol) ** 2, mixing)
        if self._doubts is not None:
            for_margin = (relative / (_MARGIN * self.tol)) ** 2
            shortfall = max(shortfall, min(for_margin, _MOST_DRAWS_FOR_MARGIN / self.n_draws_))
        if mixing <= 1 and relative <= self.tol:
            return shortfall, ""
        return shortfall, (
            f"The chains have not converged after {self.n_draws_} draws each: R-hat is "
            f"{reduction.max():.3f} (wanted: under {_MAX_R_HAT}), the effective sample size "
            f"{size.min():.0f} (over {_MIN_EFFECTIVE_SIZE}), and the Monte Carlo error "
            f"{relative:.3f} standard errors (under tol={self.tol}). Raise max_draws."
        )

    def _summarize(
        self,
        data: Data,
        averaging: Averaging,
        rounds: list[list[Draws]],
        correction: Correction | None,
    ) -> None:
        inclusion = np.zeros(data.X.shape[1])
        versions, weight = _join(rounds, "version"), 1 / averaging.model.boost
        sums = sum(draws.inclusion for r in rounds for draws in r)
        inclusion[averaging.columns] = weight @ sums / weight[versions].sum()
        self.inclusion_probability_ = np.minimum(inclusion[data.covariates], 1.0)  # For rounding.
        dispersions = _join(rounds, "dispersion").take(resample(averaging.weights(versions)))
        self.dispersion_ = float(np.median(dispersions))
        stored = np.concatenate(_join(rounds, "delta"))
        stored = stored[resample(averaging.weights(_join(rounds, "delta_version")))]
        delta = np.zeros((len(stored), data.X.shape[1]))
        delta[:, averaging.columns] = stored * averaging.units
        if correction is not None:
            coef = delta.mean(axis=0)
            coef[data.exposures] = [posterior.mean for posterior in self._posteriors]
            factor = correction.inflation(coef, self.dispersion_) ** 0.5
            self._posteriors = [Mixture(p.means, factor * p.deviations) for p in self._posteriors]
        self._delta = delta = delta[:, data.covariates]
        coef = np.append([posterior.mean for posterior in self._posteriors], delta.mean(axis=0))
        errors = np.append([posterior.std for posterior in self._posteriors], delta.std(axis=0))
        self._set_inference(data, data.covariates, coef, errors, None)
        self._set_coef(data, self.coef_, data.covariates[self.inclusion_probability_ > 0.5])

    def _p_values(self) -> Floats:
        signs = np.minimum((self._delta <= 0).mean(axis=0), (self._delta >= 0).mean(axis=0))
        covariates = np.clip(2 * signs, 2 / len(self._delta), 1)
        return np.append([p.tail_probability() for p in self._posteriors], covariates)

    def _intervals(self, level: float) -> Floats:
        check_fraction("level", level)
        ends = [(1 - level) / 2, (1 + level) / 2]
        exposures = [[posterior.quantile(end) for end in ends] for posterior in self._posteriors]
        return np.vstack([exposures, np.quantile(self._delta, ends, axis=0).T])

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return every trait's posterior summary and ``inclusion_probability``, by name."""
        table = super().summary(level)
        always = np.ones(len(self._exposures))
        return table.assign(inclusion_probability=np.append(always, self.inclusion_probability_))


def _join(rounds: list[list[Draws]], field: str) -> np.ndarray:
    """One field of all rounds, as chains x draws."""
    return np.concatenate([[getattr(draws, field) for draws in r] for r in rounds], axis=1)
