"""The penalised estimators, with alpha chosen by cross-validation along the path."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from joblib import delayed
from numpy.typing import ArrayLike

from .._findings import warn
from .._numerics.lasso.problem import PartialLasso
from .._numerics.lasso.tuning import DEEP, fold_losses
from .._numerics.threads import one_blas_thread
from .._utils.arrays import Floats, Indices, Split
from .._utils.validation import Columns, check_option
from .._utils.workers import count_workers, workers
from ..model_selection._splitters import Seed
from ._shared.base import BaseMR
from ._shared.data import Data
from ._shared.docs import shared_docs
from ._shared.folds import make_folds
from ._shared.lasso import (
    PenaltyFactor,
    PostSelectionMR,
    ShrunkenMR,
    make_problem,
    resolve_alphas,
    solve,
)


class _CrossValidated(BaseMR):
    def __init__(
        self,
        alphas: int | ArrayLike = 100,
        *,
        exposure: Columns = 0,
        standardize: bool = True,
        penalty_factor: PenaltyFactor = None,
        eps: float | None = None,
        cv: Any = 10,
        target: str = "mse",
        rule: str = "min",
        n_repeats: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ):
        self.alphas = alphas
        self.exposure = exposure
        self.standardize = standardize
        self.penalty_factor = penalty_factor
        self.eps = eps
        self.cv = cv
        self.target = target
        self.rule = rule
        self.n_repeats = n_repeats
        self.n_jobs = n_jobs
        self.random_state = random_state

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        ld: ArrayLike | None = None,
    ) -> Self:
        """Choose alpha by cross-validation, then fit all the variants."""
        with one_blas_thread():
            data = self._prepare(X, y, sample_weight, ld)
            check_option("target", self.target, ["mse", "projected", "projected_once"])
            check_option("rule", self.rule, ["min", "1se"])
            problem = make_problem(data, self.standardize, self.penalty_factor)
            self.alphas_ = resolve_alphas(problem, self.alphas, self.eps)
            folds = make_folds(
                data,
                self.cv,
                groups,
                target=self.target,
                n_repeats=self.n_repeats,
                random_state=self.random_state,
            )
            n_repeats, self._n_independent = folds.repeats
            self.n_splits_ = len(folds.splits) // n_repeats
            self.loss_path_ = self._losses(problem, folds.splits)
            chosen = folds.choose(self.loss_path_, self.rule)
            coef, selected, self.alpha_ = solve(problem, self.alphas_[chosen].mean(), cap=True)
            self._warn_at_grid_end(problem, chosen, len(selected))
            self._finish(data, coef, selected)
        return self

    def _finish(self, data: Data, coef: Floats, selected: Indices) -> None:
        self._set_coef(data, coef, selected)

    def _losses(self, problem: PartialLasso, splits: list[Split]) -> Floats:
        n_workers = min(count_workers(self.n_jobs), len(splits))
        if n_workers == 1:
            return fold_losses(problem, splits, self.alphas_, self.target)
        edges = np.linspace(0, len(splits), n_workers + 1).astype(int)
        parts = workers(self.n_jobs)(
            delayed(fold_losses)(
                problem, splits[edges[i] : edges[i + 1]], self.alphas_, self.target
            )
            for i in range(n_workers)
        )
        return np.hstack(parts)

    def _warn_at_grid_end(self, problem: PartialLasso, chosen: Indices, n_selected: int) -> None:
        grid = self.alphas_
        if len(grid) == 1:
            return
        # With every covariate in and hardly any penalty left, a lower alpha changes nothing.
        unpenalised = grid[-1] == 0 or (
            n_selected == problem.n_columns - problem.n_exposures
            and grid[-1] <= 1.001 * DEEP * problem.alpha_max
        )
        if 2 * (chosen == len(grid) - 1).sum() > len(chosen) and not unpenalised:
            remedy = "Lower eps" if isinstance(self.alphas, Integral) else "Extend alphas"
            advice = f"lower end. {remedy} to see whether a smaller alpha changes the estimate."
        elif 2 * (chosen == 0).sum() > len(chosen) and grid[0] < 0.999 * problem.alpha_max:
            advice = f"upper end. Extend alphas up to {problem.alpha_max:.3g}."
        else:
            return
        warn("grid_too_short", f"Cross-validation chose the grid's {advice}")


@shared_docs
class PartiallyPenalizedMRCV(_CrossValidated, ShrunkenMR):
    """`PartiallyPenalizedMR`, with alpha chosen by cross-validation over variants.

    Parameters
    ----------
    {alphas}
    {exposure}
    {penalty}
    {eps}
    {tuning}

    Attributes
    ----------
    {attributes}
    {tuning_attributes}

    Examples
    --------
    >>> from sklearn_mvmr import PartiallyPenalizedMRCV, datasets
    >>> data = datasets.make_example()
    >>> fit = PartiallyPenalizedMRCV(random_state=0).fit(data.X, data.y, data.sample_weight)
    >>> fit.loss_path_.shape
    (100, 10)
    """


@shared_docs
class PostLassoMRCV(_CrossValidated, PostSelectionMR):
    """`PostLassoMR`, with alpha chosen by the held-out loss of the penalised fit.

    Its interval ignores the selection, and covers the true effect less often than it claims.

    Parameters
    ----------
    {alphas}
    {exposure}
    {penalty}
    {eps}
    {tuning}
    {inference}

    Attributes
    ----------
    {attributes}
    {inference_attributes}
    {tuning_attributes}

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMRCV, datasets
    >>> data = datasets.make_example()
    >>> fit = PostLassoMRCV(rule="1se", random_state=0).fit(data.X, data.y, data.sample_weight)
    >>> fit.selected_names_
    ['trait_03', 'trait_08', 'trait_15']
    """

    def __init__(
        self,
        alphas: int | ArrayLike = 100,
        *,
        exposure: Columns = 0,
        standardize: bool = True,
        penalty_factor: PenaltyFactor = None,
        eps: float | None = None,
        cv: Any = 10,
        target: str = "mse",
        rule: str = "min",
        n_repeats: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
        model: str = "auto",
        distribution: str = "normal",
    ):
        super().__init__(
            alphas,
            exposure=exposure,
            standardize=standardize,
            penalty_factor=penalty_factor,
            eps=eps,
            cv=cv,
            target=target,
            rule=rule,
            n_repeats=n_repeats,
            n_jobs=n_jobs,
            random_state=random_state,
        )
        self.model = model
        self.distribution = distribution

    def _finish(self, data: Data, coef: Floats, selected: Indices) -> None:
        self._refit(data, selected)
