"""Grant and Burgess's lasso at a given alpha, and the refit that follows it."""

from typing import Self

from numpy.typing import ArrayLike

from .._utils.validation import Columns
from ._shared.docs import shared_docs
from ._shared.lasso import PenaltyFactor, PostSelectionMR, ShrunkenMR, solve_at_alpha


@shared_docs
class PartiallyPenalizedMR(ShrunkenMR):
    """A lasso on the covariates that leaves the exposure free: the paper's "Reg".

    With ``S = diag(sample_weight)``, it returns the exact minimiser of::

        (y - x theta - W delta)' S (y - x theta - W delta) / 2 + alpha * sum_j s_j |delta_j|

    It offers no standard error.

    Parameters
    ----------
    alpha : float, default=1.0
        The penalty, the paper's lambda.
    {exposure}
    {penalty}

    Attributes
    ----------
    {attributes}
    alpha_ : float
        Equal to ``alpha``.

    Examples
    --------
    >>> from sklearn_mvmr import PartiallyPenalizedMR, datasets
    >>> data = datasets.make_example()
    >>> PartiallyPenalizedMR(3.0).fit(data.X, data.y, data.sample_weight).selected_names_
    ['trait_03', 'trait_08', 'trait_15']
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        exposure: Columns = 0,
        standardize: bool = True,
        penalty_factor: PenaltyFactor = None,
    ):
        self.alpha = alpha
        self.exposure = exposure
        self.standardize = standardize
        self.penalty_factor = penalty_factor

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        ld: ArrayLike | None = None,
    ) -> Self:
        """Solve the penalised problem."""
        data = self._prepare(X, y, sample_weight, ld)
        coef, selected, self.alpha_ = solve_at_alpha(self, data, cap=False)
        self._set_coef(data, coef, selected)
        return self


@shared_docs
class PostLassoMR(PostSelectionMR):
    """Multivariable IVW on the covariates that the lasso selects: the paper's "Post-reg".

    Its interval ignores the selection, and covers the true effect less often than it claims.

    Parameters
    ----------
    alpha : float, default=1.0
        The penalty, the paper's lambda.
    {exposure}
    {penalty}
    {inference}

    Attributes
    ----------
    {attributes}
    {inference_attributes}
    alpha_ : float
        ``alpha``, raised if it would leave the refit no residual degree of freedom.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMR, datasets
    >>> data = datasets.make_example()
    >>> PostLassoMR(3.0).fit(data.X, data.y, data.sample_weight).summary().index.tolist()
    ['exposure', 'trait_03', 'trait_08', 'trait_15']
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        exposure: Columns = 0,
        standardize: bool = True,
        penalty_factor: PenaltyFactor = None,
        model: str = "auto",
        distribution: str = "normal",
    ):
        self.alpha = alpha
        self.exposure = exposure
        self.standardize = standardize
        self.penalty_factor = penalty_factor
        self.model = model
        self.distribution = distribution

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        ld: ArrayLike | None = None,
    ) -> Self:
        """Select the covariates, then refit them without a penalty."""
        data = self._prepare(X, y, sample_weight, ld)
        _, selected, self.alpha_ = solve_at_alpha(self, data, cap=True)
        self._refit(data, selected)
        return self
