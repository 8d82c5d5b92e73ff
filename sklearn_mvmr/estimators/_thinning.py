"""The three-sample design without a third sample."""

from typing import Self

import numpy as np
import pandas as pd
from joblib import delayed
from numpy.typing import ArrayLike

from .._findings import warn
from .._numerics.lasso.problem import PartialLasso
from .._numerics.least_squares import CollinearError
from .._numerics.thinning import Splits, aggregate, estimate_dispersion, fit_splits
from .._numerics.threads import one_blas_thread
from .._numerics.whitening import orientation
from .._utils.validation import Columns, check_fraction, check_integer, spawn_generator
from .._utils.workers import count_workers, workers
from ..model_selection._splitters import Seed
from ._shared.data import Data
from ._shared.docs import shared_docs
from ._shared.ensemble import EnsembleMR
from ._shared.lasso import PenaltyFactor, make_problem


@shared_docs
class DataThinningMR(EnsembleMR):
    """Select covariates on one part of the data and estimate on an independent part, many times.

    Adding and subtracting noise splits the outcome's associations into two independent parts,
    each with half the information. The lasso is tuned and run on one; multivariable IVW is fitted
    to the other; and the results of many splits are averaged. The noise allows for
    over-dispersion, whose estimate is the one number taken from the unsplit outcome. Given
    ``X_se``, the data are first corrected as for `ModelAveragingMR`, with the errors' correlation
    taken as given.

    Parameters
    ----------
    {exposure}
    {error_correlations}
    {penalty_factor}
    {tol}
    max_splits : int, default=10_000
        The most splits. A warning says if they were too few.
    n_jobs : int, default=None
        The number of joblib workers for the splits. It does not affect the result.
    random_state : int, RandomState or None, default=None
        Seeds the noise.

    Attributes
    ----------
    effect_, std_error_, p_value_ : float, or ndarray for a list of exposures
        The mean effect over the splits, its standard error and its two-sided p-value.
    coef_ : ndarray of shape (n_traits,)
        The mean for each column of ``X``, counting zero where a split left it out.
    selection_frequency_ : ndarray of shape (n_covariates,)
        The share of splits that selected each covariate, in the order of ``covariate_names_``.
        Selection is generous on purpose: a covariate with no effect gets about a half.
    selected_, selected_names_ : ndarray of int, list of str
        The covariates that over 90% of splits selected. The effect does not rest on this one set.
    {ensemble_attributes}
    n_splits_ : int
        The number of splits.

    Examples
    --------
    >>> from sklearn_mvmr import DataThinningMR, datasets
    >>> data = datasets.make_example()
    >>> fit = DataThinningMR(random_state=0).fit(data.X, data.y, data.sample_weight)
    >>> lower, upper = fit.conf_int()
    >>> bool(lower < data.effect < upper)
    True
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        trait_correlation: ArrayLike | None = None,
        outcome_correlation: ArrayLike | None = None,
        penalty_factor: PenaltyFactor = None,
        tol: float = 0.025,
        max_splits: int = 10_000,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ):
        self.exposure = exposure
        self.trait_correlation = trait_correlation
        self.outcome_correlation = outcome_correlation
        self.penalty_factor = penalty_factor
        self.tol = tol
        self.max_splits = max_splits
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
        """Draw splits until the effect and its interval are precise to ``tol``."""
        data = self._prepare(X, y, sample_weight, ld)
        check_integer("max_splits", self.max_splits, 4)
        check_fraction("tol", self.tol)
        with one_blas_thread():
            problem, rows = make_problem(data, True, self.penalty_factor), data
            if (correction := self._correct(data, problem, X_se, y)) is not None:
                rows = correction.corrected(correction.stated)
                problem = make_problem(rows, True, self.penalty_factor)
            self.dispersion_ = estimate_dispersion(problem, has_floor=data.weighted)
            try:
                splits = self._draw(rows, problem)
            except CollinearError:
                raise ValueError(
                    "A split's refit is rank-deficient: the covariates selected are collinear "
                    "almost to rounding error. Remove near-duplicate covariates."
                ) from None
        coef, errors, mc_errors = aggregate(splits)
        if correction is not None:
            errors *= correction.inflation(coef, self.dispersion_) ** 0.5
        self.n_splits_ = len(splits.coef)
        self.mc_error_ = self._per_exposure(mc_errors[data.exposures])
        self.selection_frequency_ = splits.selected.mean(axis=0)[data.covariates]
        errors[data.covariates] = np.nan  # A mean over models with and without it has no valid SE.
        columns = np.append(data.exposures, data.covariates)
        self._set_inference(data, data.covariates, coef[columns], errors[columns], None)
        self._set_coef(data, self.coef_, data.covariates[self.selection_frequency_ > 0.9])
        self._set_refit_heterogeneity(data)
        return self

    def _draw(self, data: Data, problem: PartialLasso) -> Splits:
        rng = spawn_generator(self.random_state)
        # Each variant's noise follows its allele and its rank, not its coding or its row.
        signs = orientation(data.X[:, data.exposures], data.y)
        ranks = np.argsort(np.lexsort((np.abs(data.X[:, data.exposures[0]]), np.abs(data.white_y))))
        parts: list[Splits] = []
        done, most = 0, self.max_splits // 2
        n_pairs = max(16, round(1.6 / self.tol))
        with workers(self.n_jobs) as parallel:
            while True:
                n_pairs = min(n_pairs, most - done)
                noise = rng.standard_normal((n_pairs, data.n_variants))[:, ranks] * signs
                parts += parallel(
                    delayed(fit_splits)(problem, data.white_X, data.white_y, rows, self.dispersion_)
                    for rows in np.array_split(noise, count_workers(self.n_jobs))
                )
                done += n_pairs
                splits = Splits(*map(np.vstack, zip(*parts, strict=True)))
                _, errors, mc_errors = aggregate(splits)
                relative = (mc_errors[data.exposures] / errors[data.exposures]).max()
                if not relative > self.tol or done == most:
                    break
                n_pairs = round(done * np.clip(1.1 * (relative / self.tol) ** 2 - 1, 0.3, 3))
        if relative > self.tol:
            warn(
                "not_converged",
                f"After {2 * done} splits the Monte Carlo error is {relative:.3f} standard errors, "
                f"above tol={self.tol}, so the result depends on the seed. Raise max_splits.",
            )
        return splits

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return every trait's estimate and ``selection_frequency``, and the exposures' errors."""
        table = super().summary(level)
        always = np.ones(len(self._exposures))
        return table.assign(selection_frequency=np.append(always, self.selection_frequency_))
