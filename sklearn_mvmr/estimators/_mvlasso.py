"""Multivariable MR-Lasso (Grant and Burgess 2021): a penalised direct effect for each variant."""

import functools
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import chdtri

from .._findings import warn
from .._numerics.lasso.direct_effects import DirectEffects
from .._numerics.lasso.problem import PartialLasso
from .._numerics.least_squares import CollinearError, least_squares
from .._numerics.median import residual_scale
from .._numerics.threads import one_blas_thread
from .._utils.arrays import Floats, Indices, Mask
from .._utils.validation import Columns, check_non_negative
from ._shared.data import Data, model_columns
from ._shared.docs import shared_docs
from ._shared.inference import LeastSquaresMR

# The stopping rule compares neighbours on a grid, so the grid is part of it. This is glmnet's.
_GRID = np.geomspace(1, 1e-4, 100)
_JUMP = float(chdtri(1, 0.05))


@shared_docs
class MVLassoRegressor(LeastSquaresMR):
    """Multivariable IVW on the variants to which a lasso gives no direct effect.

    Each variant has its own direct effect on the outcome, and only those are penalised. The
    interval ignores the choice of variants, so it covers the true effect less often than it claims.
    Time and memory grow in step with the number of variants; with ``ld``, as its cube and square.

    Parameters
    ----------
    {exposure}
    {covariates}
    alpha : float, default=None
        The penalty: a threshold on the variants' standardised residuals. ``None`` raises it along
        a grid until the variants that the next step admits would take the residual standard error
        above 1, by a step of more than ``3.84 / n_valid``.
    {inference}

    Attributes
    ----------
    {attributes}
    {inference_attributes}
    invalid_ : ndarray of int
        The rows of ``X`` that have a direct effect. ``q_`` is for the others.
    invalid_variants_ : list
        Their labels in the index of ``X``, or their row numbers if it has none.
    alpha_ : float
        The penalty used.

    Examples
    --------
    >>> from sklearn_mvmr import MVLassoRegressor, datasets
    >>> data = datasets.make_example()
    >>> y = data.y.copy()
    >>> y["variant_7"] += 0.1
    >>> fit = MVLassoRegressor(covariates=data.pleiotropic).fit(data.X, y, data.sample_weight)
    >>> fit.invalid_variants_
    ['variant_7']
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        covariates: Columns | None = None,
        alpha: float | None = None,
        model: str = "auto",
        distribution: str = "normal",
    ):
        self.exposure = exposure
        self.covariates = covariates
        self.alpha = alpha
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
        """Find the invalid variants, and refit without them.

        With ``ld``, a direct effect also shifts the associations of the variants correlated with
        the invalid one, and the refit adjusts for that. Without ``sample_weight``, the stopping
        rule takes the errors' scale from the residuals of a median regression.
        """
        data = self._prepare(X, y, sample_weight, ld)
        self._check_inference_options()
        if self.alpha is not None:
            check_non_negative("alpha", self.alpha)
        columns = model_columns(data, self.covariates, "MR-Lasso")
        with one_blas_thread():
            self.alpha_, valid = self._select(data, columns)
        n_valid = int(valid.sum())
        if n_valid <= len(columns):
            raise ValueError(
                f"alpha={self.alpha} leaves {n_valid} valid variant(s), too few for "
                f"{len(columns)} trait(s). Raise alpha, or leave it out."
            )
        self._refit(_without_direct_effects(data, valid), columns[len(data.exposures) :])
        self.invalid_ = np.flatnonzero(data.kept)[~valid]
        self.invalid_variants_ = data.variants[~valid].tolist()
        if 2 * n_valid <= data.n_variants:
            warn(
                "most_variants_invalid",
                f"MR-Lasso kept only {n_valid} of {data.n_variants} variants. It needs most of "
                "them to be valid, so do not trust this estimate or its interval. Adjust for more "
                "covariates, or compare with MVEggerRegressor and MVMedianRegressor.",
            )
        return self

    def _select(self, data: Data, columns: Indices) -> tuple[float, Mask]:
        """Alpha, and which variants are valid at it."""
        traits = data.white_X[:, columns]
        problem = DirectEffects(traits, data.white_y) if data.ld is None else _Linked(data, traits)
        if self.alpha is not None:
            return float(self.alpha), problem.valid(np.array([float(self.alpha)]))[0]
        if problem.alpha_max <= 1e-10 * np.linalg.norm(data.white_y):  # A perfect fit.
            return problem.alpha_max, np.ones(data.n_variants, dtype=bool)
        scale = 1.0 if data.weighted else residual_scale(traits, data.white_y)
        alphas = problem.alpha_max * _GRID
        if data.ld is None:  # Only a step that can exceed the scale counts, and the one before it.
            can_stop = _largest_error(alphas, len(columns) + 1, len(columns)) > scale
            alphas = alphas[: can_stop.sum() + 1]
        alphas, valid = alphas[::-1], problem.valid(alphas)[::-1]
        valid[-1] = True
        stop = _stop(data, columns, alphas, valid, scale)
        return float(alphas[stop]), valid[stop]

    def _notes(self) -> list[str]:
        return ["The interval ignores the choice of valid variants, so it is too narrow."]


class _Linked:
    """`DirectEffects` for variants in LD: one shifts the z-scores by a column of that matrix."""

    def __init__(self, data: Data, traits: Floats) -> None:
        assert data.ld is not None
        direct = data.ld.decorrelator @ data.ld.matrix.dense()
        design, self._n_traits = np.column_stack([traits, direct]), traits.shape[1]
        self._problem = PartialLasso(
            design, data.white_y, np.arange(self._n_traits), np.ones(design.shape[1]), True
        )
        self.alpha_max = self._problem.alpha_max

    def valid(self, alphas: Floats) -> Mask:
        if len(alphas) == 1:
            return self._problem.solve(alphas[0])[0][None, self._n_traits :] == 0
        return self._problem.path(alphas)[:, self._n_traits :] == 0


def _largest_error(alpha: Any, n_valid: int, n_traits: int) -> Any:
    """A bound on `_residual_error` without LD, as no valid variant's residual exceeds alpha."""
    return alpha * np.sqrt(n_valid / max(n_valid - n_traits, 1)) * (1 + 1e-9)


def _stop(data: Data, columns: Indices, alphas: Floats, valid: Mask, scale: float) -> int:
    """The last of the growing sets of ``valid`` variants before the heterogeneity jumps."""
    error = functools.cache(lambda step: _residual_error(data, columns, valid[step]))
    previous = 0
    for step in (np.flatnonzero((valid[1:] != valid[:-1]).any(axis=1)) + 1).tolist():
        n_valid = valid[step].sum()
        if (
            (data.ld is not None or _largest_error(alphas[step], n_valid, len(columns)) > scale)
            and error(step) > scale
            and error(step) - error(previous) > scale * _JUMP / n_valid
        ):
            return step - 1
        previous = step
    return len(valid) - 1


def _residual_error(data: Data, columns: Indices, valid: Mask) -> float:
    """``sqrt(Q / df)`` of the refit, or NaN if the ``valid`` variants are too few to give one."""
    if valid.sum() <= len(columns):
        return np.nan
    rest = _without_direct_effects(data, valid)
    try:
        fit = least_squares(rest.white_X[:, columns], rest.white_y)
    except CollinearError:
        return np.nan
    return float(np.sqrt(fit.q / fit.df))


def _without_direct_effects(data: Data, valid: Mask) -> Data:
    """The part of the data that the invalid variants' direct effects do not touch."""
    if data.decorrelator is None:
        return data.subset(valid)
    white, parts = np.column_stack([data.white_X, data.white_y]), []
    for rows, root in zip(data.decorrelator.rows, data.decorrelator.matrices, strict=True):
        if valid[rows].any():
            # These rows give the valid variants' associations conditional on all the others.
            conditional = root[valid[rows]]
            factor = np.linalg.cholesky(conditional @ conditional.T)
            parts.append(solve_triangular(factor, conditional @ white[rows], lower=True))
    rest = np.vstack(parts)
    return replace(
        data.subset(valid), X=rest[:, :-1], y=rest[:, -1], weights=np.ones(len(rest)), ld=None
    )
