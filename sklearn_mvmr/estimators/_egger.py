"""Multivariable MR-Egger (Rees, Wood and Burgess 2017)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array

from .._numerics.least_squares import CollinearError, least_squares
from .._utils.arrays import Floats, Indices
from .._utils.labels import as_pandas
from .._utils.validation import Columns
from ._shared.data import Data, model_columns
from ._shared.docs import shared_docs
from ._shared.inference import LeastSquaresMR, two_sided_p


def egger_design(data: Data, columns: Indices) -> Floats:
    """The whitened ``columns``, then the intercept, signed in place of reorienting the variants."""
    signs = np.sign(data.X[:, data.exposures[0]])
    return np.column_stack([data.white_X[:, columns], data.whiten(signs)])


@shared_docs
class MVEggerRegressor(LeastSquaresMR):
    """Multivariable IVW with an intercept, which absorbs and tests directional pleiotropy.

    The intercept is the mean direct effect of the alleles that raise the (first) exposure. The
    effect is consistent if the direct effects are independent of the variants' associations with
    the traits (InSIDE). A variant whose association with that exposure is exactly zero has no
    such allele: it stays in the fit, without the intercept.

    Parameters
    ----------
    {exposure}
    {covariates}
    {inference}

    Attributes
    ----------
    {attributes}
    {inference_attributes}
    intercept_, intercept_std_error_, intercept_p_value_ : float
        The intercept, its standard error, and the two-sided p-value for its being zero.

    Examples
    --------
    >>> from sklearn_mvmr import MVEggerRegressor, datasets
    >>> data = datasets.make_example()
    >>> fit = MVEggerRegressor(covariates=data.pleiotropic)
    >>> fit.fit(data.X, data.y, data.sample_weight).intercept_p_value_ > 0.05
    True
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
        """Regress the outcome's associations on the traits' and an intercept."""
        data = self._prepare(X, y, sample_weight, ld)
        self._check_inference_options()
        columns = model_columns(data, self.covariates, "MR-Egger", spare=2)
        try:
            fit = least_squares(egger_design(data, columns), data.white_y)
        except CollinearError as error:
            raise ValueError(
                "MR-Egger cannot tell its intercept from the effect of "
                f"{', '.join(map(repr, data.trait_names(columns[error.others])))}: the variants' "
                "associations do not vary in size. Add variants, or use MVIVWRegressor."
            ) from None
        errors, df = self._uncertainty(data, fit)
        self.intercept_, self.intercept_std_error_ = float(fit.coef[-1]), float(errors[-1])
        with np.errstate(divide="ignore", invalid="ignore"):
            self.intercept_p_value_ = float(two_sided_p(fit.coef / errors, df)[-1])
        self._set_heterogeneity(fit.q, fit.df)
        self._set_inference(data, columns[len(data.exposures) :], fit.coef[:-1], errors[:-1], df)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Predict ``X @ coef_``, plus the intercept with the sign of the first exposure."""
        X = as_pandas(X)
        slopes = super().predict(X)
        exposure = check_array(X, dtype=np.float64)[:, self._exposures[0]]
        return slopes + self.intercept_ * np.sign(exposure)
