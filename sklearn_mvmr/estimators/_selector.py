"""Covariate selection as a pipeline step."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._utils.arrays import Floats
from .._utils.labels import as_pandas, check_same_columns, column_names
from .._utils.messages import listing
from ..model_selection._scorers import unwrap
from ._shared.docs import shared_docs
from ._shared.suspicions import note_selection


class CovariateSelector(MetaEstimatorMixin, TransformerMixin, BaseEstimator):
    """Keep the exposures, first, and then the covariates that an estimator selects.

    The next step therefore takes ``exposure=0``, and warns if its position names a covariate.

    Fitted on a DataFrame, it finds its traits in later DataFrames by name. Wrapped in
    scikit-learn's ``FrozenEstimator``, it thus selects on one data set for a fit on another.

    Parameters
    ----------
    estimator : estimator
        One of this package's estimators, or a search over one. A clone of it is fitted.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone.
    selected_ : ndarray of int
        The columns of the covariates kept.
    selected_names_ : list of str
        Their names.

    Examples
    --------
    >>> from sklearn_mvmr import CovariateSelector, PostLassoMR, datasets
    >>> data = datasets.make_example()
    >>> selector = CovariateSelector(PostLassoMR(3.0)).fit(data.X, data.y, data.sample_weight)
    >>> selector.get_feature_names_out().tolist()
    ['exposure', 'trait_03', 'trait_08', 'trait_15']
    """

    def __init__(self, estimator: Any):
        self.estimator = estimator

    @shared_docs
    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Self:
        """Fit the estimator, and note the covariates that it selects.

        Parameters
        ----------
        {data}
        **params
            Passed to the estimator's ``fit``.

        {self}
        """
        if sample_weight is not None:
            params["sample_weight"] = sample_weight
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params)["estimator"]["fit"]
        self.estimator_ = clone(self.estimator).fit(X, y, **params)
        fitted = unwrap(self.estimator_)
        if not hasattr(fitted, "_exposures"):
            raise ValueError(
                "estimator must be one of sklearn_mvmr's, such as PartiallyPenalizedMRCV(), or a "
                f"search over one; got {type(fitted).__name__}."
            )
        self.selected_, self.selected_names_ = fitted.selected_, fitted.selected_names_
        self._columns = np.concatenate([fitted._exposures, fitted.selected_])
        self._weighted, self._traits = fitted._weighted, getattr(fitted, "_traits", None)
        self.n_features_in_ = fitted.n_features_in_
        if hasattr(fitted, "feature_names_in_"):
            self.feature_names_in_ = fitted.feature_names_in_
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Floats:
        """Fit, then return the columns kept."""
        return self.fit(X, y, sample_weight, **params).transform(X)

    def transform(self, X: Any) -> Floats:
        """Return the exposures' columns, then the selected covariates'."""
        check_is_fitted(self)
        kept = self._take(as_pandas(X))
        if not np.array_equal(self._columns, np.arange(self.n_features_in_)):
            note_selection(kept, self._columns[: len(self._columns) - len(self.selected_)])
        return kept

    def _take(self, X: Any) -> Floats:
        names = column_names(X)
        if names is None or not hasattr(self, "feature_names_in_"):
            check_same_columns(X, getattr(self, "_traits", None))
            return validate_data(self, X, reset=False, dtype=np.float64)[:, self._columns]
        wanted = self.get_feature_names_out().tolist()
        missing = [name for name in wanted if name not in names]
        if missing:
            raise ValueError(
                f"X lacks the selected trait(s) {listing(missing)}. Add them, or select again "
                "among the traits that both data sets have."
            )
        return check_array(X[wanted], dtype=np.float64)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Return the names of the columns that `transform` keeps."""
        check_is_fitted(self)
        own = getattr(self, "feature_names_in_", None)
        if input_features is None:
            names = [f"x{j}" for j in range(self.n_features_in_)] if own is None else own
        else:
            names = np.asarray(input_features, dtype=object)
            if own is not None and not np.array_equal(own, names):
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(names) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to the {self.n_features_in_} "
                    f"traits seen in fit; got {len(names)}."
                )
        return np.asarray(names, dtype=object)[self._columns]

    def get_metadata_routing(self) -> MetadataRouter:
        """Route ``fit``'s metadata to the estimator."""
        mapping = MethodMapping().add(caller="fit", callee="fit")
        mapping.add(caller="fit_transform", callee="fit")
        router = MetadataRouter(owner=type(self).__name__)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
