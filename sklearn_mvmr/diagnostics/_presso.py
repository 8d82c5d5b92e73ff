"""MR-PRESSO (Verbanck, Chen, Neale and Do 2018)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._findings import warn
from .._numerics.influence import deletions
from .._numerics.least_squares import CollinearError, column_norms, least_squares
from .._numerics.presso import null_sums, resampled_coefs, residual_variances, without_covariates
from .._numerics.threads import one_blas_thread
from .._numerics.weak_instruments import error_variance
from .._numerics.whitening import orientation
from .._utils.arrays import Floats, Indices, Mask
from .._utils.labels import name_rows
from .._utils.messages import listing
from .._utils.validation import Columns, check_fraction, check_integer, spawn_generator
from ..estimators._ivw import MVIVWRegressor
from ..estimators._shared.arguments import check_data
from ..estimators._shared.data import Data, model_columns
from ..estimators._shared.docs import shared_docs
from ..estimators._shared.inference import two_sided_p
from ..estimators._shared.trait_errors import check_errors, model_errors
from ..model_selection._splitters import Seed

_STRONG_F = 50


@dataclass(frozen=True, eq=False)
class PressoResult:
    """What `presso` found. Its docstring describes the fields."""

    rss: float
    p_value: float
    outliers: list[Any]
    distortion: Any
    distortion_p_value: Any
    notes: list[str]
    raw: MVIVWRegressor = field(repr=False)
    corrected: MVIVWRegressor | None = field(repr=False)
    variants: pd.DataFrame = field(repr=False)
    is_weak: bool = field(default=False, repr=False)


@shared_docs
def presso(
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike,
    *,
    X_se: ArrayLike | None = None,
    exposure: Columns = 0,
    covariates: Columns | None = None,
    trait_correlation: ArrayLike | None = None,
    n_draws: int = 1000,
    significance: float = 0.05,
    random_state: Seed = None,
) -> PressoResult:
    """Test for pleiotropy, name the outlying variants, and estimate the effect without them.

    Each variant is predicted by multivariable IVW on all the others. The global test compares the
    weighted sum of the squared residuals with simulations that have no pleiotropy. If it rejects,
    each residual is tested against its sampling error, which includes that of the prediction. The
    variants must be independent.

    Parameters
    ----------
    X : array-like of shape (n_variants, n_traits)
        The variants' associations with the exposures and the covariates.
    y : array-like of shape (n_variants,)
        Their associations with the outcome.
    sample_weight : array-like of shape (n_variants,)
        ``1 / se_outcome**2``. Zero leaves a variant out.
    X_se : array-like of shape (n_variants, n_traits), default=None
        The standard errors of ``X``. A trait without them is taken to be exact.
    exposure : int, str or list of them, default=0
        The column of ``X`` that holds the exposure, by index or name.
    covariates : list of int or str, default=None
        The covariates to adjust for, such as a fit's ``selected_``. ``None`` means all, and
        ``[]`` gives the univariable test.
    trait_correlation : array-like of shape (n_traits, n_traits), default=None
        The correlation of the errors in ``X``. ``None`` means none.
    n_draws : int, default=1000
        The simulations for the global and the distortion test, whose p-values cannot fall below
        ``1 / (n_draws + 1)``. The variants' p-values come from the normal distribution.
    significance : float, default=0.05
        The threshold for the global test, and for the variants' adjusted p-values.
    random_state : int, RandomState or None, default=None
        Seeds the simulations.

    Returns
    -------
    object
        - ``rss``, ``p_value``: the global test.
        - ``variants``: a DataFrame of each one's ``residual``, its ``p_value``, that times the
          number of variants as ``adjusted_p_value``, and ``outlier``.
        - ``outliers``: their labels, or their row numbers if ``X`` has none.
        - ``raw``, ``corrected``: a fitted `~sklearn_mvmr.MVIVWRegressor` on all the variants, and
          one without the outliers (``None`` if there are none, or too many).
        - ``distortion``, ``distortion_p_value``: the raw effect less the corrected one, as a
          percentage of the latter's size, and its test; NaN where there is none. Arrays for a
          list of exposures.
        - ``notes``: sentences that qualify the result; ``is_weak``: whether one is on weakness.

    Examples
    --------
    >>> from sklearn_mvmr import datasets, diagnostics
    >>> data = datasets.make_example()
    >>> y = data.y.copy()
    >>> y["variant_7"] += 0.1
    >>> diagnostics.presso(
    ...     data.X, y, data.sample_weight, X_se=data.X_se, covariates=data.pleiotropic
    ... ).outliers
    ['variant_7']
    """
    if sample_weight is None:
        raise ValueError("MR-PRESSO needs the outcome's variances: sample_weight = 1 / se**2.")
    check_fraction("significance", significance)
    check_integer("n_draws (to reach that significance)", n_draws, int(1 / significance))
    data = check_data(X, y, sample_weight, exposure)
    columns = model_columns(data, covariates, "MR-PRESSO", spare=3)
    se, correlation = model_errors(data, check_errors(data, X_se, trait_correlation), columns)
    notes = []
    if exact := data.trait_names(columns[~se.any(axis=0)]):
        notes.append(
            f"Without standard errors, the associations with {listing(exact)} are taken to be "
            "exact, so their error counts as pleiotropy."
        )
    if trait_correlation is None and se.any(axis=0).sum() > 1:
        notes.append(
            "The traits' errors are taken to be independent. If they share a sample, the tests "
            "can miss pleiotropy or invent it: give trait_correlation."
        )
    if is_weak := _is_blurred(data.X[:, columns], se):
        notes.append(
            "The instruments are not strong (F is under 50 for a trait in the model), and their "
            "weakness can pass for pleiotropy: the global test then rejects too often."
        )
    rng = spawn_generator(random_state)
    with one_blas_thread():
        tests = _Tests(data, columns, se, correlation)
        p_value = _exceeding(tests.null_sums(n_draws, rng), tests.rss)
        adjusted = np.minimum(tests.p_values * data.n_variants, 1)
        outliers = (adjusted <= significance) & (p_value < significance)

        def refit(rows: Mask) -> MVIVWRegressor:
            fit = MVIVWRegressor(exposure, covariates=columns[len(data.exposures) :])
            fit._refit(fit._adopt(data.subset(rows)), np.asarray(fit.covariates))
            return fit

        raw = refit(np.ones(data.n_variants, dtype=bool))
        corrected = None
        distortion = distortion_p = np.full(len(data.exposures), np.nan)
        if outliers.any() and tests.identified_without(outliers):
            corrected = refit(~outliers)
            notes.append(
                "The corrected interval ignores the choice of outliers, so it is too narrow."
            )
            distortion, distortion_p = tests.distortion(raw, corrected, outliers, n_draws, rng)
        if outliers.any() and (corrected is None or 2 * outliers.sum() >= data.n_variants):
            notes.append(
                f"MR-PRESSO flags {outliers.sum()} of {data.n_variants} variants, too many to "
                "correct for: it needs most of them to be valid. Adjust for more covariates."
            )
            warn("most_variants_invalid", notes[-1])
    table = {
        "residual": tests.residuals / np.sqrt(data.weights),
        "p_value": tests.p_values,
        "adjusted_p_value": adjusted,
        "outlier": outliers,
    }
    return PressoResult(
        tests.rss,
        float(p_value),
        data.variants[outliers].tolist(),
        raw._per_exposure(distortion),
        raw._per_exposure(distortion_p),
        notes,
        raw,
        corrected,
        pd.DataFrame(table, data.variants),
        is_weak,
    )


def _is_blurred(X: Floats, se: Floats) -> bool:
    """The null is drawn about IVW's fit, which error in X attenuates, so it is too narrow."""
    return bool(((X**2).sum(axis=0) < _STRONG_F * (se**2).sum(axis=0)).any())


def _exceeding(draws: Floats, observed: Any) -> Any:
    """A Monte Carlo p-value, which counts the data as one more draw."""
    return (1 + (draws >= observed).sum(axis=0)) / (1 + len(draws))


class _Tests:
    """The whitened model, and its leave-one-out residuals."""

    def __init__(self, data: Data, columns: Indices, se: Floats, correlation: Floats) -> None:
        self.X, self.y = data.white_X[:, columns], data.white_y
        self.exposures = data.exposures
        self.se, self.correlation = data.whiten(se), correlation
        fit = least_squares(self.X, self.y)
        coefs = deletions(self.X, fit, None).coef
        if (alone := np.isnan(coefs[:, 0])).any():
            raise ValueError(
                f"Without {name_rows(np.flatnonzero(data.kept)[alone], data.labels)} the model "
                "cannot be fitted, so MR-PRESSO cannot predict it. List fewer covariates."
            )
        # The null is drawn about one fit. The leave-one-out predictions lie on no common plane,
        # and their scatter, which grows with leverage, would pass for sampling error.
        self.expected = self.X @ fit.coef
        self.residuals = self.y - (self.X * coefs).sum(axis=1)
        self.rss = float(self.residuals @ self.residuals)
        variances = residual_variances(self.X, 1 + error_variance(self.se, correlation, coefs))
        self.p_values = two_sided_p(self.residuals / np.sqrt(variances), None)
        # An order and a coding that the data decide give each entry the same draws every time.
        self.traits = np.argsort(np.abs(self.y @ self.X) / column_norms(self.X), kind="stable")
        self.rows = np.lexsort((np.abs(self.X[:, 0]), np.abs(self.y)))
        self.signs = orientation(self.X[:, self.traits], self.y)

    def null_sums(self, n_draws: int, rng: np.random.Generator) -> Floats:
        cells = np.ix_(self.rows, self.traits)
        X = (self.X * self.signs[:, None])[cells]
        expected = (self.expected * self.signs)[self.rows]
        correlation = self.correlation[np.ix_(self.traits, self.traits)]
        return null_sums(X, expected, self.se[cells], correlation, n_draws, rng)

    def identified_without(self, outliers: Mask) -> bool:
        if (~outliers).sum() <= self.X.shape[1]:
            return False
        try:
            least_squares(self.X[~outliers], self.y[~outliers])
        except CollinearError:
            return False
        return True

    def distortion(
        self, raw: Any, corrected: Any, outliers: Mask, n_draws: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        def percent(effects: Floats) -> Floats:
            with np.errstate(divide="ignore", invalid="ignore"):
                return 100 * (raw.coef_[self.exposures] - effects) / np.abs(effects)

        observed = percent(corrected.coef_[self.exposures])
        if 2 * outliers.sum() >= len(outliers):
            return observed, np.full(len(observed), np.nan)
        X, y = without_covariates(self.X, self.y, len(self.exposures), outliers)
        coefs = resampled_coefs(X[self.rows], y[self.rows], outliers[self.rows], n_draws, rng)
        return observed, _exceeding(np.abs(percent(coefs)), np.abs(observed))
