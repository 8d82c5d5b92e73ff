"""F and conditional F (Sanderson, Spiller and Bowden 2021)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._numerics.weak_instruments import f_statistics
from .._utils.labels import aligned_labels, as_pandas
from .._utils.validation import Columns, check_weights
from ..estimators._shared.arguments import read_data
from ..estimators._shared.data import model_columns
from ..estimators._shared.docs import shared_docs
from ..estimators._shared.trait_errors import check_errors, model_errors


@shared_docs
def instrument_strength(
    X: ArrayLike,
    X_se: ArrayLike,
    *,
    exposure: Columns = 0,
    covariates: Columns | None = None,
    trait_correlation: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    ld: ArrayLike | None = None,
) -> pd.DataFrame:
    """Measure how strongly the variants predict each trait, alone and given the others.

    F is the mean squared z-score. Conditional F is the same for the residuals of an unweighted
    regression on the model's other traits. Below 10, expect weak-instrument bias, which in a
    multivariable model can go either way.

    Parameters
    ----------
    X, X_se : array-like of shape (n_variants, n_traits)
        The variants' associations with the traits, and their standard errors.
    exposure : int, str or list of them, default=0
        The column of ``X`` that holds the exposure, by index or name.
    {covariates}
    trait_correlation : array-like of shape (n_traits, n_traits), default=None
        The correlation of the errors in ``X``: for traits measured in one sample, about their
        phenotypic correlation. A DataFrame is matched by name. ``None`` means none.
    sample_weight : array-like of shape (n_variants,), default=None
        The fit's weights. They serve only to leave out the variants of zero weight.
    {ld}

    Returns
    -------
    DataFrame
        ``f`` and ``conditional_f`` by trait, exposures first; NaN for a trait whose column of
        ``X_se`` is all NaN, which is taken as exact.

    Examples
    --------
    >>> from sklearn_mvmr import datasets, diagnostics
    >>> data = datasets.make_example()
    >>> strength = diagnostics.instrument_strength(data.X, data.X_se, covariates=data.pleiotropic)
    >>> bool(strength["conditional_f"].min() > 10)
    True
    """
    if X_se is None:
        raise ValueError("Instrument strength needs the standard errors of X. Pass them as X_se.")
    table = as_pandas(X)
    n_variants, labels = len(np.atleast_1d(table)), aligned_labels(table, None, sample_weight)
    kept = check_weights(sample_weight, n_variants, labels) > 0
    unused_y = pd.Series(np.ones(n_variants), labels)
    data = read_data(table, unused_y, kept, exposure, ld)
    columns = model_columns(data, covariates, "conditional F", spare=0)
    se, correlation = model_errors(data, check_errors(data, X_se, trait_correlation), columns)
    f, conditional = f_statistics(data.X[:, columns], se, correlation, data.decorrelator)
    index = pd.Index(data.trait_names(columns), name="trait")
    return pd.DataFrame({"f": f, "conditional_f": conditional}, index)
