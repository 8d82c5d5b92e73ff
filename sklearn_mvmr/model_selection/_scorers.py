"""The paper's two cross-validation targets as scikit-learn scorers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing
from sklearn.utils.metadata_routing import MetadataRequest
from sklearn.utils.validation import check_consistent_length

from .._numerics.losses import held_out_loss
from .._numerics.whitening import whiten
from .._utils.arrays import Floats
from .._utils.labels import aligned_labels, as_pandas
from .._utils.validation import check_option, check_weights

_WEIGHTS_LOST = (
    "The estimator was fitted with sample_weight but is being scored without it. Pass "
    "sample_weight to the scorer. For cross_validate, a search over a Pipeline or a nested "
    "search, first call sklearn.set_config(enable_metadata_routing=True), then pass "
    "sample_weight=w to fit, or params={'sample_weight': w} to cross_validate."
)


def unwrap(estimator: Any) -> Any:
    """The fitted estimator inside any searches and ``FrozenEstimator``."""
    if isinstance(estimator, FrozenEstimator):
        return unwrap(estimator.estimator)
    if hasattr(estimator, "best_estimator_"):
        return unwrap(estimator.best_estimator_)
    return estimator


def _steps(estimator: Any) -> Iterator[Any]:
    estimator = unwrap(estimator)
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from _steps(step)
    elif estimator not in (None, "passthrough"):
        yield estimator


def scored_variants(
    X: Any, y: Any, sample_weight: Any, fitted_with_weights: bool
) -> tuple[Any, Floats, Floats]:
    """X, y and the weights of the variants that count towards a score."""
    if sample_weight is None and fitted_with_weights:
        raise ValueError(_WEIGHTS_LOST)
    X, y = as_pandas(X), as_pandas(y)
    labels = aligned_labels(X, y, sample_weight)
    y = np.asarray(y, dtype=np.float64).ravel()
    check_consistent_length(X, y)
    weights = check_weights(sample_weight, len(y), labels)
    kept = weights > 0
    if not np.isfinite(y[kept]).all():
        raise ValueError("y contains NaN or infinity. Give those variants a weight of 0.")
    return X if kept.all() else _safe_indexing(X, kept), y[kept], weights[kept]


def check_fold_size(n_variants: int, n_exposures: int, target: str) -> None:
    """Refuse a held-out fold whose loss could not tell two fits apart."""
    if n_variants == 0:
        raise ValueError(
            "A held-out fold has no variant with a positive weight. Remove the variants of zero "
            "weight before splitting, or use fewer folds."
        )
    if target == "projected" and n_variants <= n_exposures:
        raise ValueError(
            f"The 'projected' loss is zero for every fit on a held-out fold of {n_variants} "
            f"variant(s): each fold needs more variants than the {n_exposures} exposure(s). "
            "Use fewer folds, or the 'mse' target."
        )


class _Scorer:
    """Minus a held-out loss. A class, since metadata routing gives a function no weights."""

    def __init__(self, target: str) -> None:
        self.target = target

    def __repr__(self) -> str:
        return f"get_scorer({self.target!r})"

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        *transformers, final = steps = list(_steps(estimator))
        weighted = any(getattr(step, "_weighted", False) for step in steps)
        X, y, weights = scored_variants(X, y, sample_weight, weighted)
        for transformer in transformers:
            X = transformer.transform(X)
        residuals = whiten(y - np.ravel(final.predict(X)), weights)
        exposures = None
        if self.target == "projected":
            if not hasattr(final, "_exposures"):
                raise ValueError(
                    "The 'projected' scorer must know which columns are exposures, so the final "
                    f"estimator must be one of sklearn_mvmr's; got {type(final).__name__}."
                )
            check_fold_size(len(y), len(final._exposures), self.target)
            exposures = whiten(np.asarray(X, dtype=float)[:, final._exposures], weights)
        return -float(held_out_loss(residuals[None], exposures)[0])

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=True)
        return request

    def _accept_sample_weight(self) -> bool:
        """What a search asks of each scorer in a dict when metadata routing is off."""
        return True


def get_scorer(target: str = "mse") -> _Scorer:
    """A scorer for ``GridSearchCV`` and its kin: minus the held-out loss.

    Parameters
    ----------
    target : {"mse", "projected"}, default="mse"
        ``"mse"`` is the paper's target (a), the mean weighted squared residual. ``"projected"``
        is (b): the held-out variants' exposures are first projected out of their residuals.

    Returns
    -------
    callable
        ``scorer(estimator, X, y, sample_weight=None)``. It raises an error if the estimator was
        fitted with weights and none arrive, so set ``error_score="raise"`` on the search.

    Examples
    --------
    >>> from sklearn_mvmr import IVWRegressor
    >>> from sklearn_mvmr.model_selection import get_scorer
    >>> fit = IVWRegressor().fit([[1.0], [2.0]], [1.0, 2.0])
    >>> round(get_scorer("mse")(fit, [[1.0]], [3.0], sample_weight=[10.0]), 6)
    -40.0
    """
    if target == "projected_once":
        raise ValueError(
            "target='projected_once' projects all variants before they are split, which a scorer "
            "cannot do. Use PartiallyPenalizedMRCV(target='projected_once')."
        )
    check_option("target", target, ["mse", "projected"])
    return _Scorer(target)
