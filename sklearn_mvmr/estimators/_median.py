"""The multivariable median (Grant and Burgess 2021)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from .._findings import warn
from .._numerics.least_squares import column_norms
from .._numerics.median import bootstrap, median_regression, residual_scale
from .._numerics.threads import one_blas_thread
from .._numerics.weak_instruments import WEAK_F, f_statistics
from .._numerics.whitening import orientation
from .._utils.arrays import Floats, Indices
from .._utils.messages import listing
from .._utils.validation import Columns, check_integer, check_option
from ..model_selection._splitters import Seed
from ._shared.data import Data, model_columns
from ._shared.docs import shared_docs
from ._shared.inference import InferenceMR
from ._shared.trait_errors import check_errors, model_errors


@shared_docs
class MVMedianRegressor(InferenceMR):
    """Median regression, which a minority of invalid variants moves little.

    It minimises ``sum(sample_weight * |y - X @ coef|)``. The standard errors come from a
    parametric bootstrap, which redraws ``y``, and ``X`` too if ``fit`` is given ``X_se``. It
    then warns if a conditional F is below 10, as the standard errors can be far too small.

    Parameters
    ----------
    {exposure}
    {covariates}
    trait_correlation : array-like of shape (n_traits, n_traits), default=None
        The correlation of the errors in ``X``, for the bootstrap. A DataFrame is matched by name.
        ``None`` means none, as for traits measured in separate samples.
    n_bootstrap : int, default=1000
        The number of draws. Standard errors vary by about ``1 / sqrt(2 * n_bootstrap)`` of their
        size from seed to seed.
    distribution : {"normal", "t"}, default="normal"
        For intervals and p-values.
    random_state : int, RandomState or None, default=None
        Seeds the bootstrap.

    Attributes
    ----------
    {attributes}
    std_error_, p_value_ : float, or ndarray for a list of exposures
        The effect's standard error and two-sided p-value.
    q_, q_p_value_, df_resid_ : float, float, int
        Cochran's Q of multivariable IVW on the same covariates.

    Examples
    --------
    >>> from sklearn_mvmr import MVMedianRegressor, datasets
    >>> data = datasets.make_example()
    >>> fit = MVMedianRegressor(covariates=data.pleiotropic, random_state=0)
    >>> lower, upper = fit.fit(data.X, data.y, data.sample_weight, X_se=data.X_se).conf_int()
    >>> bool(lower < data.effect < upper)
    True
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        covariates: Columns | None = None,
        trait_correlation: ArrayLike | None = None,
        n_bootstrap: int = 1000,
        distribution: str = "normal",
        random_state: Seed = None,
    ):
        self.exposure = exposure
        self.covariates = covariates
        self.trait_correlation = trait_correlation
        self.n_bootstrap = n_bootstrap
        self.distribution = distribution
        self.random_state = random_state

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        X_se: ArrayLike | None = None,
    ) -> Self:
        """Fit the median regression, and bootstrap it.

        Without ``sample_weight``, the SD of the draws of ``y`` is estimated from the residuals.

        Parameters
        ----------
        {data}
        X_se : array-like of shape (n_variants, n_traits), default=None
            The standard errors of ``X``. A DataFrame is matched by name. Without them the
            bootstrap holds ``X`` fixed, and `summary` says so.

        {self}
        """
        data = self._prepare(X, y, sample_weight)
        check_integer("n_bootstrap", self.n_bootstrap, 2)
        check_option("distribution", self.distribution, ["normal", "t"])
        columns = model_columns(data, self.covariates, "the median")
        se, correlation = model_errors(
            data, check_errors(data, X_se, self.trait_correlation), columns
        )
        self._exact_X = not se.any()
        self._caveats = (
            ["Without X_se, the bootstrap takes X to be exact."] if self._exact_X else []
        )
        if not self._exact_X:
            if exact := data.trait_names(columns[~se.any(axis=0)]):
                self._caveats.append(
                    f"X_se is all NaN for {listing(exact)}, which the bootstrap takes to be exact."
                )
            self._check_strength(data, columns, se, correlation)
        with one_blas_thread():
            coef = median_regression(data.X[:, columns], data.y, data.weights)
            errors = self._bootstrap(data, columns, se, correlation)
        df = data.n_variants - len(columns) if self.distribution == "t" else None
        self._set_inference(data, columns[len(data.exposures) :], coef, errors, df)
        self._set_refit_heterogeneity(data)
        return self

    def _check_strength(
        self, data: Data, columns: Indices, se: Floats, correlation: Floats
    ) -> None:
        """Noise added to a weak X pulls every draw towards zero, and so narrows their spread."""
        with np.errstate(divide="ignore", invalid="ignore"):  # A trait may have no errors.
            conditional = f_statistics(data.X[:, columns], se, correlation, None)[1]
        conditional = np.where(np.isnan(conditional), np.inf, conditional)
        if conditional.min() < WEAK_F:
            weakest = data.trait_names([columns[conditional.argmin()]])[0]
            self._caveats.append(
                f"The conditional F of {weakest!r} is {conditional.min():.2g}. Below "
                f"{WEAK_F} the median is biased, and its bootstrap interval can be far too narrow. "
                "Use fewer or less collinear covariates; if the traits share a sample, give "
                "trait_correlation."
            )
            warn("median_biased", self._caveats[-1])

    def _bootstrap(self, data: Data, columns: Indices, se: Floats, correlation: Floats) -> Floats:
        # An order and a coding that the data decide give each entry the same draws every time.
        white = data.white_X[:, columns]
        order = np.argsort(np.abs(data.white_y @ white) / column_norms(white), kind="stable")
        X = data.X[:, columns[order]]
        signs = orientation(X, data.y)
        y_se = data.weights**-0.5 * (1.0 if data.weighted else residual_scale(X, data.y))
        draws = bootstrap(
            X * signs[:, None],
            data.y * signs,
            data.weights,
            y_se,
            None if self._exact_X else se[:, order],
            None if self.trait_correlation is None else correlation[np.ix_(order, order)],
            self.n_bootstrap,
            np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1)),
        )
        return draws.std(axis=0, ddof=1)[order.argsort()]

    def _notes(self) -> list[str]:
        return self._caveats
