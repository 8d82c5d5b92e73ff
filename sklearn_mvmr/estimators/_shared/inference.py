"""Standard errors, intervals and p-values from a coefficient and its covariance."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri, stdtr, stdtrit
from sklearn.utils.validation import check_is_fitted

from ..._numerics.least_squares import CollinearError, LeastSquares, least_squares
from ..._utils.arrays import Floats, Indices
from ..._utils.validation import check_fraction, check_option
from .base import BaseMR
from .data import Data

IGNORES_SELECTION = (
    "The interval ignores the selection of covariates from the same data, so it is too narrow."
)


def critical_value(level: float, df: float | None) -> float:
    """The half-width of an interval in standard errors; normal if ``df`` is None."""
    check_fraction("level", level)
    tail = (1 - level) / 2
    return -float(ndtri(tail) if df is None else stdtrit(df, tail))


def two_sided_p(z: Floats, df: float | None) -> Floats:
    return 2 * (ndtr(-np.abs(z)) if df is None else stdtr(df, -np.abs(z)))


def dispersion(q: float, df: int, model: str, weighted: bool, n_variants: int) -> float:
    """The factor by which the fixed-effect covariance is multiplied."""
    if not weighted:
        if model == "fixed":
            raise ValueError(
                "model='fixed' needs the outcome's variances. Pass sample_weight = "
                "1 / se_outcome**2, or use model='random'."
            )
        return q / df
    if model == "fixed" or (model == "auto" and n_variants < 4):
        return 1.0
    return max(1.0, q / df)


class InferenceMR(BaseMR):
    """An estimator with standard errors."""

    def _set_inference(
        self, data: Data, covariates: Indices, coef: Floats, errors: Floats, df: float | None
    ) -> None:
        """Record the estimates for the exposures, then ``covariates``; ``df`` selects t."""
        self._columns = np.concatenate([data.exposures, covariates])
        self._errors, self._df = errors, df
        full = np.zeros(data.X.shape[1])
        full[self._columns] = coef
        self._set_coef(data, full, covariates)
        self.std_error_ = self._per_exposure(errors[: len(data.exposures)])
        self.p_value_ = self._per_exposure(self._p_values()[: len(data.exposures)])

    def _set_heterogeneity(self, q: float, df: int) -> None:
        self.q_, self.df_resid_ = q, df
        self.q_p_value_ = float(chdtrc(df, q)) if self._weighted and df > 0 else float("nan")

    @property
    def i_squared_(self) -> float:
        """The share of Q beyond chance, ``(Q - df) / Q``, from 0 to 1; NaN if Q has no p-value."""
        if np.isnan(self.q_p_value_):
            return float("nan")
        return 1 - self.df_resid_ / self.q_ if self.q_ > self.df_resid_ else 0.0

    def _set_refit_heterogeneity(self, data: Data) -> None:
        """Q of multivariable IVW on ``selected_``, for an estimator that is not least squares."""
        try:
            columns = np.append(data.exposures, self.selected_)
            fit = least_squares(data.white_X[:, columns], data.white_y)
            self._set_heterogeneity(fit.q, fit.df)
        except CollinearError:
            self._set_heterogeneity(float("nan"), 0)

    def _p_values(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return two_sided_p(self.coef_[self._columns] / self._errors, self._df)

    def _intervals(self, level: float) -> Floats:
        half = critical_value(level, self._df) * self._errors
        coef = self.coef_[self._columns]
        return np.column_stack([coef - half, coef + half])

    def _notes(self) -> list[str]:
        return []

    def conf_int(self, level: float = 0.95) -> Floats:
        """Return the interval for the effect.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage.

        Returns
        -------
        ndarray of shape (2,), or (n_exposures, 2) for a list of exposures
            The lower and upper ends.
        """
        check_is_fitted(self)
        intervals = self._intervals(level)
        return intervals[0] if self._single else intervals[: len(self._exposures)]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return a table of the exposures and the covariates in the model, by trait name.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage of the intervals.

        Returns
        -------
        DataFrame
            ``role``, ``estimate``, ``std_error``, ``ci_lower``, ``ci_upper`` and ``p_value``;
            and ``note`` where the exposures' intervals have a caveat.
        """
        check_is_fitted(self)
        lower, upper = self._intervals(level).T
        return self._table(
            self._columns,
            self._notes(),
            std_error=self._errors,
            ci_lower=lower,
            ci_upper=upper,
            p_value=self._p_values(),
        )


class LeastSquaresMR(InferenceMR):
    """An estimator that ends in multivariable IVW on some set of covariates."""

    model: str
    distribution: str

    def _check_inference_options(self) -> None:
        check_option("model", self.model, ["auto", "random", "fixed"])
        check_option("distribution", self.distribution, ["normal", "t"])

    def _uncertainty(self, data: Data, fit: LeastSquares) -> tuple[Floats, int | None]:
        """The standard errors under ``model``, and the degrees of freedom if they are t's."""
        scale = dispersion(fit.q, fit.df, self.model, data.weighted, data.n_variants)
        errors = np.sqrt(scale * np.diag(fit.covariance))
        return errors, fit.df if self.distribution == "t" else None

    def _refit(self, data: Data, covariates: Indices) -> None:
        self._check_inference_options()
        columns = np.concatenate([data.exposures, covariates])
        # One variant and one trait is the ratio estimate, whose error needs no residual.
        is_ratio = (
            len(columns) == 1
            and data.weighted
            and self.model != "random"
            and self.distribution == "normal"
        )
        data.require_variants(
            1 if is_ratio else len(columns) + 1,
            f"a model with {len(columns)} trait(s)",
            "Add variants, use fewer covariates, or let PostLassoMRCV select among them.",
        )
        try:
            fit = least_squares(data.white_X[:, columns], data.white_y)
        except CollinearError as error:
            raise data.collinear(error, columns) from None
        self._set_heterogeneity(fit.q, fit.df)
        self._set_inference(data, covariates, fit.coef, *self._uncertainty(data, fit))
