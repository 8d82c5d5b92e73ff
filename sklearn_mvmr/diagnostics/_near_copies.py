"""Covariates that the variants can hardly tell from the exposure."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc

from .._utils.labels import aligned_labels, as_pandas
from .._utils.validation import check_fraction, is_single
from ..estimators._shared.arguments import read_data
from ..estimators._shared.data import Data
from ..estimators._shared.docs import shared_docs
from ..estimators._shared.trait_errors import check_errors

# The error of a trait that is mostly error is too uncertain to take off in full.
_LEAST_SIGNAL = 0.3
_CHANCE = 0.01  # That any one of the covariates, if unrelated to the exposure, is named.


def read_traits(function: str, X: Any, sample_weight: Any, exposure: Any, ld: Any) -> Data:
    """For a diagnostic of one exposure that takes no outcome."""
    if not is_single(exposure):
        raise ValueError(f"{function} takes one exposure at a time; got {exposure!r}.")
    table = as_pandas(X)
    labels = aligned_labels(table, None, sample_weight)
    unused_y = pd.Series(np.ones(len(np.atleast_1d(table))), labels)
    return read_data(table, unused_y, sample_weight, exposure, ld)


@shared_docs
def near_copies(
    X: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    X_se: ArrayLike | None = None,
    exposure: int | str = 0,
    trait_correlation: ArrayLike | None = None,
    ld: ArrayLike | None = None,
    threshold: float = 0.8,
) -> pd.DataFrame:
    """Find the covariates whose associations are almost proportional to the exposure's.

    Such a trait may be the exposure measured in another way, as ApoB is for LDL cholesterol.
    Adjusting for it asks what the exposure does while it stays fixed, which is seldom the question.
    A confounder can be as close, and these data cannot tell the two apart.

    The measure is the weighted, uncentred correlation of the associations. Given ``X_se``, the
    sampling error is taken out of it, leaving at least 0.3 of each trait's sum of squares.

    Parameters
    ----------
    X : array-like of shape (n_variants, n_traits)
        The variants' associations with the exposure and the covariates.
    sample_weight : array-like of shape (n_variants,), default=None
        ``1 / se_outcome**2``. Zero leaves a variant out.
    X_se : array-like of shape (n_variants, n_traits), default=None
        The standard errors of ``X``. A trait whose column is all NaN is taken as exact.
    exposure : int or str, default=0
        One column of ``X``, by index or name.
    trait_correlation : array-like of shape (n_traits, n_traits), default=None
        The correlation of the errors in ``X``. A DataFrame is matched by name.
    {ld}
    threshold : float, default=0.8
        The least size of a near copy's correlation.

    Returns
    -------
    DataFrame
        By covariate, the closest first: its ``correlation``; the ``p_value`` of its uncorrected
        correlation; and ``near_copy``, if the first reaches ``threshold`` and the second is under
        0.01 over the number of covariates. A few variants are alike by chance, hence the test.

    Examples
    --------
    >>> from sklearn_mvmr import datasets, diagnostics
    >>> data = datasets.make_example()
    >>> X = data.X.assign(again=0.9 * data.X["exposure"] + 0.1 * data.X["trait_01"])
    >>> table = diagnostics.near_copies(X, data.sample_weight)
    >>> table.index[table["near_copy"]].tolist()
    ['again']
    """
    check_fraction("threshold", threshold)
    data = read_traits("near_copies", X, sample_weight, exposure, ld)
    (x,), others = data.exposures, data.covariates
    squares = (data.white_X**2).sum(axis=0)
    squares[squares == 0] = 1.0  # A trait that is zero throughout is like nothing.
    products = data.white_X[:, x] @ data.white_X
    observed = (products / np.sqrt(squares[x] * squares))[others]

    if (errors := check_errors(data, X_se, trait_correlation)) is not None:
        se = errors.se * np.sqrt(data.weights)[:, None]
        noise = (se**2).sum(axis=0)
        removed = np.minimum(noise, (1 - _LEAST_SIGNAL) * squares)
        squares = squares - removed
        if errors.correlation is not None:
            se *= np.sqrt(np.divide(removed, noise, out=np.zeros_like(noise), where=noise > 0))
            products = products - errors.correlation[x] * (se[:, x] @ se)
    correlation = np.clip(products / np.sqrt(squares[x] * squares), -1, 1)[others]

    p_value = np.ones(len(others))
    if data.n_variants > 1:
        p_value = betainc((data.n_variants - 1) / 2, 0.5, np.clip(1 - observed**2, 0, 1))
    is_copy = (np.abs(correlation) >= threshold) & (p_value * len(others) < _CHANCE)
    table = pd.DataFrame(
        {"correlation": correlation, "p_value": p_value, "near_copy": is_copy},
        pd.Index(data.trait_names(others), name="covariate"),
    )
    return table.iloc[np.lexsort([table.index, -np.abs(observed), -np.abs(correlation)])]
