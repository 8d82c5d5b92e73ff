"""The penalised problem for checked data, and what the estimators that solve it share."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._findings import warn
from ..._numerics.lasso.problem import PartialLasso
from ..._numerics.lasso.tuning import make_grid
from ..._numerics.least_squares import CollinearError
from ..._utils.arrays import Floats, Indices
from ..._utils.labels import is_numbered, labelled_vector
from ..._utils.messages import listing
from ..._utils.validation import check_fraction, check_integer, check_non_negative, check_option
from .base import BaseMR
from .data import Data
from .inference import IGNORES_SELECTION, LeastSquaresMR

PenaltyFactor = ArrayLike | Mapping[Any, float] | None


def _named(data: Data, labels: pd.Index) -> Indices | None:
    """The columns that the index of a Series stands for; None if it goes by position."""
    if (
        data.traits is not None
        and data.names is None
        and len(labels) == len(data.traits) == len(data.traits.intersection(labels))
    ):
        return data.traits.get_indexer(labels)
    return None if is_numbered(labels) else data.resolve("penalty_factor", labels.tolist())


def penalty_factors(data: Data, penalty_factor: Any) -> Floats:
    n_columns = data.X.shape[1]
    factors = np.ones(n_columns)
    if penalty_factor is None:
        return factors
    if not isinstance(penalty_factor, Mapping):
        penalty_factor = labelled_vector(penalty_factor)
    if isinstance(penalty_factor, Mapping):
        factors[data.resolve("penalty_factor", list(penalty_factor))] = list(
            penalty_factor.values()
        )
    elif (
        isinstance(penalty_factor, pd.Series)
        and (columns := _named(data, penalty_factor.index)) is not None
    ):
        factors[columns] = penalty_factor
    elif np.shape(penalty_factor) == (n_columns,):
        factors[:] = penalty_factor
    elif np.shape(penalty_factor) == data.covariates.shape:
        factors[data.covariates] = penalty_factor
    else:
        raise ValueError(
            f"penalty_factor has shape {np.shape(penalty_factor)}. Give one value for each of the "
            f"{len(data.covariates)} covariates, or of the {n_columns} columns, or a dict by name."
        )
    bad = np.flatnonzero(~(np.isfinite(factors) & (factors >= 0)))
    if len(bad):
        raise ValueError(
            f"penalty_factor must be finite and not negative; correct it for "
            f"{listing(data.trait_names(bad))}."
        )
    if not np.isin(factors[data.exposures], [0, 1]).all():
        warn(
            "argument_unused",
            "penalty_factor has a value for an exposure, but exposures are never penalised. "
            "Set it to 0.",
        )
    return factors


def make_problem(data: Data, standardize: bool, penalty_factor: Any) -> PartialLasso:
    check_option("standardize", standardize, [True, False])
    factors = penalty_factors(data, penalty_factor)
    n_free = len(data.exposures) + int((factors[data.covariates] == 0).sum())
    data.require_variants(n_free + 1, f"the lasso with {n_free} unpenalised trait(s)")
    try:
        return PartialLasso(data.white_X, data.white_y, data.exposures, factors, bool(standardize))
    except CollinearError as error:
        raise data.collinear(error) from None


def solve(problem: PartialLasso, alpha: float, *, cap: bool) -> tuple[Floats, Indices, float]:
    """The coefficients, the covariates selected, and alpha after any cap."""
    most = problem.n_variants - problem.n_exposures - 1 if cap else None
    coef, alpha = problem.solve(float(alpha), most)
    return coef, np.flatnonzero(problem.covariates_in(coef != 0)), alpha


def resolve_alphas(problem: PartialLasso, alphas: Any, eps: float | None) -> Floats:
    """A decreasing grid, from its size or its values."""
    if isinstance(alphas, Integral):
        check_integer("alphas", alphas, 1)
        if eps is not None:
            check_fraction("eps", eps)
        return make_grid(problem, int(alphas), eps)
    if eps is not None:
        raise ValueError("eps shapes a generated grid, but alphas lists its values. Leave eps out.")
    grid = np.asarray(alphas, dtype=np.float64)
    if grid.ndim != 1 or len(grid) == 0 or not (np.isfinite(grid) & (grid >= 0)).all():
        raise ValueError(
            "alphas must be the size of the grid, or a list of finite numbers, zero or more; "
            f"got {alphas!r}."
        )
    return -np.sort(-grid)


def solve_at_alpha(estimator: Any, data: Data, *, cap: bool) -> tuple[Floats, Indices, float]:
    check_non_negative("alpha", estimator.alpha)
    problem = make_problem(data, estimator.standardize, estimator.penalty_factor)
    if not data.weighted and 0 < 2 * problem.alpha_max < estimator.alpha:
        warn(
            "alpha_too_large",
            f"Without sample_weight, alpha is in the units of y, and alpha={estimator.alpha:g} is "
            f"far above the {problem.alpha_max:.2g} at which a covariate would enter, so nothing "
            "is selected. Pass sample_weight, or use a CV estimator.",
        )
    return solve(problem, estimator.alpha, cap=cap)


class ShrunkenMR(BaseMR):
    """An estimator whose coefficients are the lasso's own."""

    def summary(self) -> pd.DataFrame:
        """Return the ``role`` and ``estimate`` of the exposures and the selected covariates."""
        check_is_fitted(self)
        return self._table(np.concatenate([self._exposures, self.selected_]), [])


class PostSelectionMR(LeastSquaresMR):
    """An estimator that refits the covariates which it selected from the same data."""

    def _notes(self) -> list[str]:
        return [IGNORES_SELECTION]
