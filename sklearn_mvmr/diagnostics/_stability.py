"""How much the selection of covariates depends on the draw of the folds."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from joblib import delayed
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import check_random_state
from sklearn.utils.validation import has_fit_parameter

from .._ld import check_ld
from .._utils.arrays import Indices
from .._utils.labels import aligned_labels, as_pandas
from .._utils.validation import check_integer
from .._utils.workers import workers
from ..estimators._shared.base import BaseMR
from ..estimators._shared.docs import shared_docs
from ..model_selection._splitters import Seed


@shared_docs
def selection_frequency(
    estimator: Any,
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    n_repeats: int = 100,
    groups: ArrayLike | None = None,
    ld: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> pd.Series:
    """Count how often each covariate is selected when the folds are drawn afresh.

    The variants stay the same, so this shows what the choice of folds decides, not what another
    sample would select. It is not the probability that a covariate is pleiotropic.

    Parameters
    ----------
    estimator : estimator
        One with an integer ``cv``, such as `~sklearn_mvmr.PostLassoMRCV`; fitted or not. Each
        repeat fits a clone on one draw of the folds, whatever its ``random_state`` and
        ``n_repeats``.
    {data}
    n_repeats : int, default=100
        The number of draws.
    {groups}
    {ld}
    n_jobs : int, default=None
        The number of joblib workers, threads by default. It does not affect the result.
    random_state : int, RandomState or None, default=None
        Seeds the draws.

    Returns
    -------
    Series
        Between 0 and 1, by covariate. `~sklearn_mvmr.plotting.InclusionDisplay` draws it.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMRCV, datasets, diagnostics
    >>> data = datasets.make_example()
    >>> frequency = diagnostics.selection_frequency(
    ...     PostLassoMRCV(), data.X, data.y, data.sample_weight, n_repeats=10, random_state=0
    ... )
    >>> float(frequency["trait_03"])
    1.0
    """
    check_integer("n_repeats", n_repeats, 1)
    cv = getattr(estimator, "cv", 0.0)
    if not isinstance(estimator, BaseMR) or not isinstance(cv, Integral | None):
        raise ValueError(
            "estimator must draw its own folds, so that they can be drawn again. Pass one with an "
            f"integer cv, such as PostLassoMRCV(cv=10); got {estimator!r}."
        )
    if ld is not None:  # Decomposed once for all the repeats.
        ld = check_ld(ld, aligned_labels(X, y, sample_weight), len(np.atleast_1d(as_pandas(y))))
    params = {name: value for name, value in [("groups", groups), ("ld", ld)] if value is not None}
    for name in params:
        if not has_fit_parameter(estimator, name):
            raise ValueError(f"{type(estimator).__name__} takes no {name}. Use PostLassoMRCV.")
    template = clone(estimator)
    if "n_repeats" in template.get_params():
        template.set_params(n_repeats=1)
    if sample_weight is None and getattr(estimator, "_weighted", False):
        raise ValueError("The estimator was fitted with sample_weight. Pass it here too.")
    data = clone(template)._prepare(X, y, sample_weight, ld)
    seeds = check_random_state(random_state).randint(2**31 - 1, size=n_repeats).tolist()
    selections = workers(n_jobs)(
        delayed(_select)(template, seed, X, y, sample_weight, params) for seed in seeds
    )
    counts = np.bincount(np.concatenate(selections), minlength=data.X.shape[1])
    index = pd.Index(data.trait_names(data.covariates), name="trait")
    return pd.Series(counts[data.covariates] / n_repeats, index, name="Selection frequency")


def _select(
    template: Any, seed: int, X: Any, y: Any, sample_weight: Any, params: dict[str, Any]
) -> Indices:
    return (
        clone(template).set_params(random_state=seed).fit(X, y, sample_weight, **params).selected_
    )
