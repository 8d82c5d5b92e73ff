"""The lasso's grid of penalties, and its path along them."""

from numpy.typing import ArrayLike

from .._utils.arrays import Floats
from .._utils.validation import Columns, check_integer
from ._shared.arguments import check_data
from ._shared.docs import shared_docs
from ._shared.lasso import PenaltyFactor, make_problem, resolve_alphas


@shared_docs
def alpha_grid(
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    n_alphas: int = 100,
    eps: float | None = None,
    exposure: Columns = 0,
    standardize: bool = True,
    penalty_factor: PenaltyFactor = None,
    ld: ArrayLike | None = None,
) -> Floats:
    """Return the grid of alphas that the CV estimators would use, for ``GridSearchCV``.

    Parameters
    ----------
    {data}
    n_alphas : int, default=100
        The size of the grid.
    {eps}
    {exposure}
    {penalty}
    {ld}

    Returns
    -------
    ndarray of shape (n_alphas,)
        Log-spaced, down from the smallest alpha that selects no covariate.

    Examples
    --------
    >>> from sklearn_mvmr import alpha_grid, datasets
    >>> data = datasets.make_example()
    >>> alpha_grid(data.X, data.y, data.sample_weight, n_alphas=20).shape
    (20,)
    """
    check_integer("n_alphas", n_alphas, 1)
    data = check_data(X, y, sample_weight, exposure, ld)
    return resolve_alphas(make_problem(data, standardize, penalty_factor), n_alphas, eps)


@shared_docs
def penalized_path(
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    alphas: int | ArrayLike = 100,
    eps: float | None = None,
    exposure: Columns = 0,
    standardize: bool = True,
    penalty_factor: PenaltyFactor = None,
    ld: ArrayLike | None = None,
) -> tuple[Floats, Floats]:
    """Return the exact coefficients of `PartiallyPenalizedMR` along a grid of alphas.

    Parameters
    ----------
    {data}
    {alphas}
    {eps}
    {exposure}
    {penalty}
    {ld}

    Returns
    -------
    alphas : ndarray of shape (n_alphas,)
        The grid, decreasing.
    coefs : ndarray of shape (n_traits, n_alphas)
        A row for each column of ``X``, exposures included.

    Examples
    --------
    >>> from sklearn_mvmr import datasets, penalized_path
    >>> data = datasets.make_example()
    >>> alphas, coefs = penalized_path(data.X, data.y, data.sample_weight)
    >>> coefs.shape
    (21, 100)
    """
    data = check_data(X, y, sample_weight, exposure, ld)
    problem = make_problem(data, standardize, penalty_factor)
    grid = resolve_alphas(problem, alphas, eps)
    return grid, problem.path(grid).T
