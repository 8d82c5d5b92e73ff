"""How much each variant adds to the heterogeneity, and how far it moves the estimate."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from .._findings import warn
from .._numerics.influence import deletions
from .._numerics.least_squares import least_squares
from .._utils.arrays import Floats
from .._utils.messages import listing
from .._utils.validation import is_single
from ..estimators._debiased import DebiasedMVIVWRegressor
from ..estimators._egger import MVEggerRegressor, egger_design
from ..estimators._median import MVMedianRegressor
from ..estimators._mvlasso import MVLassoRegressor
from ..estimators._shared.base import BaseMR, fitted_regressor
from ..estimators._shared.data import Data, model_columns
from ..estimators._shared.docs import shared_docs
from ..estimators._shared.inference import LeastSquaresMR, critical_value, dispersion
from ..estimators._shared.univariable import UnivariableMR


@shared_docs
def variant_influence(
    estimator: Any,
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    ld: ArrayLike | None = None,
    exposure: int | str | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Tabulate each variant's influence on the model that an estimator selected.

    That model is multivariable IVW on the exposures and ``selected_``, without shrinkage, and
    with the intercept for `~sklearn_mvmr.MVEggerRegressor`. The covariates are not selected again
    when a variant is left out.

    Parameters
    ----------
    estimator : estimator
        Fitted. Its ``model`` and ``distribution`` apply to the intervals.
    {data}
    {ld}
    exposure : int or str, default=None
        Which of several exposures the effect columns are for, as a column of ``X``. ``None``
        means the first.
    level : float, default=0.95
        The nominal coverage of the intervals.

    Returns
    -------
    DataFrame
        A row for each variant of positive weight.

        - ``q``, ``q_share``, ``q_p_value``: its term in Cochran's Q, that as a fraction of Q, and
          the term's chi-squared p-value (NaN without ``sample_weight``).
        - ``leverage``, ``cooks_distance``: for all the model's coefficients together.
        - ``effect``, ``std_error``, ``ci_lower``, ``ci_upper``: the fit without the variant; NaN
          if the others cannot give one.
        - ``change``: that effect less the effect with all variants.

        Its ``attrs["exposure"]`` names the exposure.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMR, datasets, diagnostics
    >>> data = datasets.make_example()
    >>> y = data.y.copy()
    >>> y["variant_7"] += 0.1
    >>> fit = PostLassoMR(4.0).fit(data.X, y, data.sample_weight)
    >>> diagnostics.variant_influence(fit, data.X, y, data.sample_weight)["q_share"].idxmax()
    'variant_7'
    """
    fitted = _check_estimator(estimator)
    data = fitted._revisit(X, y, sample_weight, ld)
    j = _position(data, exposure)
    is_egger = isinstance(fitted, MVEggerRegressor)
    columns = model_columns(data, fitted.selected_, "leaving one out", spare=2 if is_egger else 1)
    design = egger_design(data, columns) if is_egger else data.white_X[:, columns]
    fit = least_squares(design, data.white_y)
    if isinstance(fitted, LeastSquaresMR):
        moved = np.abs(fit.coef[j] - fitted.coef_[columns[j]])
        if moved > 1e-6 * (np.abs(fit.coef[j]) + fitted._errors[j]) + 1e-12:
            warn(
                "other_data",
                f"These data give an effect of {fit.coef[j]:.4g}, but the estimator's is "
                f"{fitted.coef_[columns[j]]:.4g}. Pass the X, y, sample_weight and ld that it was "
                "fitted with.",
            )
    without = deletions(design, fit, data.decorrelator)
    df = fit.df - 1
    scales = _dispersions(without.q, df, getattr(fitted, "model", "auto"), data)
    effect, errors = without.coef[:, j], np.sqrt(scales * without.variances[:, j])
    is_t = getattr(fitted, "distribution", "normal") == "t"
    half = critical_value(level, df if is_t else None) * errors
    q = fit.residuals**2
    table = {
        "q": q,
        "q_share": q / fit.q if fit.q else np.nan,
        "q_p_value": chdtrc(1, q) if data.weighted else np.nan,
        "leverage": without.leverage,
        "cooks_distance": without.cooks_distance,
        "effect": effect,
        "std_error": errors,
        "ci_lower": effect - half,
        "ci_upper": effect + half,
        "change": effect - fit.coef[j],
    }
    frame = pd.DataFrame(table, data.variants)
    frame.attrs["exposure"] = data.trait_names(columns)[j]
    return frame


def _check_estimator(estimator: Any) -> BaseMR:
    fitted = fitted_regressor(estimator)
    if isinstance(
        fitted, MVMedianRegressor | MVLassoRegressor | DebiasedMVIVWRegressor | UnivariableMR
    ):
        raise ValueError(
            f"Influence is measured on a least-squares fit of all the variants, which "
            f"{type(fitted).__name__} is not. Pass MVIVWRegressor with the same covariates."
        )
    return fitted


def _position(data: Data, exposure: Any) -> int:
    """The place of ``exposure`` among the estimator's exposures."""
    if exposure is None:
        return 0
    columns = data.resolve("exposure", exposure)
    if not is_single(exposure) or columns[0] not in data.exposures:
        raise ValueError(
            "exposure must be one of the estimator's exposures, "
            f"{listing(data.trait_names(data.exposures))}; got {exposure!r}."
        )
    return data.exposures.tolist().index(columns[0])


def _dispersions(qs: Floats, df: int, model: str, data: Data) -> Floats:
    try:
        return np.array(
            [dispersion(q, df, model, data.weighted, data.n_variants - 1) for q in qs.tolist()]
        )
    except ZeroDivisionError:  # No residual is left to estimate the dispersion from.
        return np.full(len(qs), np.nan)
