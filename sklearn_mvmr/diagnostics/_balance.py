"""How much pleiotropy a set of covariates leaves unbalanced (the paper's Section 6)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._numerics.least_squares import column_norms
from .._numerics.whitening import orientation
from .._utils.validation import Columns
from ..estimators._ivw import MVIVWRegressor
from ..estimators._shared.arguments import check_data
from ..estimators._shared.docs import shared_docs


@shared_docs
def covariate_balance(
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    covariate_sets: Mapping[str, Columns | None],
    exposure: Columns = 0,
    ld: ArrayLike | None = None,
) -> pd.DataFrame:
    """Correlate each trait with the outcome, adjusted for each set of covariates in turn.

    The adjusted outcome is ``y - W delta``, with delta from multivariable IVW; the exposure's
    term stays in. The correlation is Pearson's, unweighted. It depends on allele coding, so
    variants are first oriented to the allele that raises the (first) exposure.

    Parameters
    ----------
    {data}
    covariate_sets : dict
        From a label to a list of covariates, by index or name; ``None`` for all of them.
    {exposure}
    {ld}

    Returns
    -------
    DataFrame of shape (n_traits, n_sets)
        Exposures first. A trait that does not vary gets NaN.

    Examples
    --------
    >>> from sklearn_mvmr import datasets, diagnostics
    >>> data = datasets.make_example()
    >>> sets = {"none": [], "true": data.pleiotropic}
    >>> balance = diagnostics.covariate_balance(
    ...     data.X, data.y, data.sample_weight, covariate_sets=sets
    ... )
    >>> (balance.loc["trait_03"] > 0.3).to_dict()
    {'none': True, 'true': False}
    """
    if not isinstance(covariate_sets, Mapping) or not covariate_sets:
        raise ValueError("covariate_sets must be a dict such as {'None': [], 'All': None}.")
    data = check_data(X, y, sample_weight, exposure, ld)
    order = np.concatenate([data.exposures, data.covariates])
    signs = orientation(data.X[:, data.exposures], data.y)
    traits = data.X[:, order] * signs[:, None]
    traits -= traits.mean(axis=0)
    correlations = {}
    for label, covariates in covariate_sets.items():
        fit = MVIVWRegressor(exposure, covariates=covariates)
        fit._refit(fit._adopt(data), data.resolve_covariates(covariates))
        adjusted = signs * (data.y - data.X[:, fit.selected_] @ fit.coef_[fit.selected_])
        adjusted -= adjusted.mean()
        with np.errstate(invalid="ignore"):
            correlations[label] = (
                adjusted @ traits / column_norms(traits) / np.linalg.norm(adjusted)
            )
    return pd.DataFrame(correlations, pd.Index(data.trait_names(order), name="trait"))
