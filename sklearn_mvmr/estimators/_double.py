"""Double estimation (Belloni, Chernozhukov and Hansen 2014), as the paper applies it."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.lasso.problem import PartialLasso
from .._numerics.lasso.tuning import fold_losses, make_grid
from .._numerics.threads import one_blas_thread
from .._numerics.whitening import orientation
from .._utils.validation import Columns, check_integer, check_option
from ..model_selection._splitters import Seed
from ._shared.docs import shared_docs
from ._shared.folds import make_folds
from ._shared.lasso import PostSelectionMR, solve


class SaturatedError(ValueError):
    """The covariates selected leave no residual degree of freedom."""


@shared_docs
class DoubleSelectionMR(PostSelectionMR):
    """Multivariable IVW on the covariates that predict either the exposure or the outcome.

    One cross-validated lasso regresses the exposure's associations on the covariates', and
    another the outcome's. Both run on whitened data with an intercept, so variants are first
    oriented to the allele that raises the (first) exposure. The interval ignores the selection.

    Parameters
    ----------
    {exposure}
    n_alphas : int, default=100
        The size of each lasso's grid.
    cv : int, splitter or iterable of (train, test), default=10
        The folds, which the lassos share. ``None`` is the default.
    rule : {"min", "1se"}, default="min"
        Take the alpha of least mean loss, or the largest within one standard error of that.
    random_state : int, RandomState or None, default=None
        Seeds the folds of an integer ``cv``.
    {inference}

    Attributes
    ----------
    {attributes}
    {inference_attributes}
    selected_for_exposure_, selected_for_outcome_ : ndarray of int
        The two sets, whose union is ``selected_``.

    Examples
    --------
    >>> from sklearn_mvmr import DoubleSelectionMR, datasets
    >>> data = datasets.make_example()
    >>> fit = DoubleSelectionMR(random_state=0).fit(data.X, data.y, data.sample_weight)
    >>> set(data.pleiotropic) <= set(fit.selected_)
    True
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        n_alphas: int = 100,
        cv: Any = 10,
        rule: str = "min",
        random_state: Seed = None,
        model: str = "auto",
        distribution: str = "normal",
    ):
        self.exposure = exposure
        self.n_alphas = n_alphas
        self.cv = cv
        self.rule = rule
        self.random_state = random_state
        self.model = model
        self.distribution = distribution

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Run the lassos, and refit the union of their covariates."""
        data = self._prepare(X, y, sample_weight)
        check_integer("n_alphas", self.n_alphas, 1)
        check_option("rule", self.rule, ["min", "1se"])
        folds = make_folds(
            data, self.cv, groups, target="mse", n_repeats=1, random_state=self.random_state
        )
        signs = orientation(data.X[:, data.exposures], data.y)
        traits = data.white_X * signs[:, None]
        design = np.column_stack([np.ones(data.n_variants), traits[:, data.covariates]])
        sets = []
        with one_blas_thread():
            for response in [*traits[:, data.exposures].T, data.white_y * signs]:
                # The intercept takes the unpenalised place that the exposure has elsewhere.
                problem = PartialLasso(
                    design, response, np.array([0]), np.ones(design.shape[1]), True
                )
                grid = make_grid(problem, self.n_alphas)
                losses = fold_losses(problem, folds.splits, grid, "mse")
                alpha = grid[folds.choose(losses, self.rule)].mean()
                sets.append(data.covariates[solve(problem, alpha, cap=False)[1] - 1])
        self.selected_for_exposure_ = np.unique(np.concatenate(sets[:-1]))
        self.selected_for_outcome_ = sets[-1]
        union = np.union1d(self.selected_for_exposure_, self.selected_for_outcome_)
        if len(union) + len(data.exposures) >= data.n_variants:
            raise SaturatedError(
                f"The lassos selected {len(union)} covariates between them, which leaves no "
                f"residual degree of freedom with {data.n_variants} variants. Use rule='1se', "
                "fewer candidate covariates, or PostLassoMRCV, which limits its selection."
            )
        self._refit(data, union)
        return self
