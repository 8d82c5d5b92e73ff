"""Debiased and spectrally regularised multivariable IVW (Wu, Kang and Ye)."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._findings import Finding, record
from .._numerics.weak_instruments import DebiasedIVW, strength
from .._utils.messages import listing
from .._utils.validation import Columns, check_non_negative, check_option
from ._shared.data import model_columns
from ._shared.docs import shared_docs
from ._shared.inference import InferenceMR
from ._shared.trait_errors import check_errors, model_errors

# The threshold of the authors' mr.divw package.
MIN_STRENGTH = 7


@shared_docs
class DebiasedMVIVWRegressor(InferenceMR):
    """Multivariable IVW, corrected for the bias that error in ``X`` causes.

    With ``V`` the weighted sum of the variants' error covariances, it solves
    ``(X' S X - V) coef = X' S y - c``, where ``c`` sums their covariances with the outcome's.
    It warns when ``strength_`` is below 7, where neither the estimate nor its interval can be
    trusted.

    Parameters
    ----------
    {exposure}
    {covariates}
    {error_correlations}
    overdispersion : bool, default=True
        Widen the standard errors for direct effects that average zero.
    regularization : float or "auto", default=0.0
        The spectral penalty phi, which replaces each eigenvalue v of ``X' S X - V`` by
        ``v + phi / v``, with the traits scaled to the outcome's precision. It steadies the
        estimate when some v is near zero. ``"auto"`` takes the phi of least ``q_``.

    Attributes
    ----------
    {attributes}
    std_error_, p_value_ : float, or ndarray for a list of exposures
        The effect's sandwich standard error and two-sided p-value.
    q_, q_p_value_ : float
        Cochran's Q, allowing for error in ``X``, and its p-value (NaN without ``sample_weight``).
    df_resid_ : int
        The degrees of freedom of Q.
    strength_ : float
        The smallest eigenvalue of the cross-product of the decorrelated z-scores of ``X``, less
        ``n_variants``, over ``sqrt(n_variants)``. NaN without ``X_se``.
    overdispersion_ : float
        The estimated variance of the variants' direct effects, at least 0.
    regularization_ : float
        The phi used.

    Examples
    --------
    >>> from sklearn_mvmr import DebiasedMVIVWRegressor, datasets
    >>> data = datasets.make_example()
    >>> fit = DebiasedMVIVWRegressor(covariates=data.pleiotropic)
    >>> fit.fit(data.X, data.y, data.sample_weight, X_se=data.X_se).strength_ > 7
    True
    """

    # Estimators that 0.1.0 pickled have neither of these.
    outcome_correlation: ArrayLike | None = None
    _exact: tuple[str, ...] = ()

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        covariates: Columns | None = None,
        trait_correlation: ArrayLike | None = None,
        outcome_correlation: ArrayLike | None = None,
        overdispersion: bool = True,
        regularization: float | str = 0.0,
    ):
        self.exposure = exposure
        self.covariates = covariates
        self.trait_correlation = trait_correlation
        self.outcome_correlation = outcome_correlation
        self.overdispersion = overdispersion
        self.regularization = regularization

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        X_se: ArrayLike | None = None,
    ) -> Self:
        """Solve the corrected normal equations.

        Parameters
        ----------
        {data}
        X_se : array-like of shape (n_variants, n_traits), default=None
            The standard errors of ``X``. A DataFrame is matched by name. A trait whose column is
            all NaN is taken as exact. Without them nothing can be corrected: the estimate is
            multivariable IVW's. Both draw a warning.

        {self}
        """
        data = self._prepare(X, y, sample_weight)
        self._check_options(data.weighted, X_se is not None)
        columns = model_columns(data, self.covariates, "debiased IVW")
        given = check_errors(data, X_se, self.trait_correlation, self.outcome_correlation, y)
        se, correlation = model_errors(data, given, columns)
        overlap = np.zeros(len(columns)) if given is None else given.overlap[columns]
        if overlap @ np.linalg.solve(correlation, overlap) >= 1:
            raise ValueError(
                "No errors can have these correlations with the outcome's, if they are correlated "
                "with each other as trait_correlation says (not at all, by default). Estimate both "
                "from the same variants."
            )
        self._exact = tuple(data.trait_names(columns[~se.any(axis=0)]))
        self.strength_ = np.nan if X_se is None else strength(data.X[:, columns], se, correlation)
        problem = DebiasedIVW(
            data.white_X[:, columns], data.white_y, data.whiten(se), correlation, overlap
        )
        if self.regularization == "auto":
            self.regularization_ = problem.choose_phi(self.strength_)
        else:
            self.regularization_ = float(self.regularization)
        coef, errors, self.overdispersion_ = problem.fit(
            self.regularization_, data.weights, float(data.weighted), self.overdispersion
        )
        self._set_heterogeneity(problem.q(coef), data.n_variants - len(columns))
        self._set_inference(data, columns[len(data.exposures) :], coef, errors, None)
        record(*self._findings())
        return self

    def _check_options(self, weighted: bool, has_se: bool) -> None:
        check_option("overdispersion", self.overdispersion, [True, False])
        if isinstance(self.regularization, str):
            check_option("regularization, if not a number,", self.regularization, ["auto"])
        else:
            check_non_negative("regularization", self.regularization)
        if not (weighted or self.overdispersion):
            raise ValueError(
                "overdispersion=False needs the outcome's variances. Pass sample_weight = "
                "1 / se_outcome**2."
            )
        if self.regularization != 0 and not (weighted and has_se):
            raise ValueError(
                "regularization is scaled by the standard errors of both X and y. Pass X_se and "
                "sample_weight to fit, or leave regularization at 0."
            )

    def _notes(self) -> list[str]:
        return [finding.message for finding in self._findings()]

    def _findings(self) -> Iterator[Finding]:
        if np.isnan(self.strength_):
            message = (
                "Nothing was corrected: the estimate is multivariable IVW's. Pass X_se to fit."
            )
            yield Finding("nothing_to_debias", message)
            return
        if self._exact:
            message = f"Taken as exact, for lack of standard errors: {listing(self._exact)}."
            yield Finding("debiased_in_part", message)
        if self.strength_ < MIN_STRENGTH:
            message = (
                "The instruments are too weak to trust the debiased estimate or its interval: "
                f"their strength is {self.strength_:.3g}, and should be at least {MIN_STRENGTH}. "
                "Use fewer or less collinear covariates, or stronger variants."
            )
            if self.trait_correlation is None:
                message += " If the traits share a sample, give their errors' correlation."
            yield Finding("too_weak_to_debias", message)
