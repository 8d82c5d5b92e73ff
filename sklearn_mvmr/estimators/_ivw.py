"""Inverse-variance weighted regression, with and without covariates."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from .._utils.validation import Columns
from ._shared.docs import shared_docs
from ._shared.inference import LeastSquaresMR


@shared_docs
class IVWRegressor(LeastSquaresMR):
    """Inverse-variance weighted MR. It takes the stacked ``X`` and ignores the covariates.

    Parameters
    ----------
    {exposure}
    {inference}

    Attributes
    ----------
    {attributes}
    {inference_attributes}

    Examples
    --------
    >>> from sklearn_mvmr import IVWRegressor
    >>> fit = IVWRegressor().fit([[0.1], [0.2]], [0.05, 0.1], sample_weight=[1e4, 1e4])
    >>> print(f"{fit.effect_:.2f} (SE {fit.std_error_:.3f})")
    0.50 (SE 0.045)
    """

    def __init__(self, exposure: Columns = 0, *, model: str = "auto", distribution: str = "normal"):
        self.exposure = exposure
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
        """Regress the outcome's associations on the exposure's."""
        self._refit(self._prepare(X, y, sample_weight, ld), np.empty(0, dtype=np.intp))
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # By design, it predicts from the exposure alone.
        return tags


@shared_docs
class MVIVWRegressor(LeastSquaresMR):
    """Multivariable inverse-variance weighted MR, on all covariates or on those listed.

    Parameters
    ----------
    {exposure}
    {covariates}
    {inference}

    Attributes
    ----------
    {attributes}
    {inference_attributes}

    Examples
    --------
    >>> from sklearn_mvmr import MVIVWRegressor, datasets
    >>> data = datasets.make_example()
    >>> fit = MVIVWRegressor(covariates=["trait_03"]).fit(data.X, data.y, data.sample_weight)
    >>> fit.summary().index.tolist()
    ['exposure', 'trait_03']
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        covariates: Columns | None = None,
        model: str = "auto",
        distribution: str = "normal",
    ):
        self.exposure = exposure
        self.covariates = covariates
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
        """Regress the outcome's associations on the exposure's and the covariates'."""
        data = self._prepare(X, y, sample_weight, ld)
        self._refit(data, data.resolve_covariates(self.covariates))
        return self
