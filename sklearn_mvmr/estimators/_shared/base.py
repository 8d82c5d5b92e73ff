"""What every estimator shares: validation, prediction, scoring and named results."""

import inspect
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._utils.arrays import Floats, Indices
from ..._utils.labels import as_pandas, check_same_columns
from ..._utils.validation import is_single
from ...model_selection._scorers import scored_variants, unwrap
from .arguments import check_data
from .data import Data


class BaseMR(RegressorMixin, BaseEstimator):
    """A linear model of the outcome's associations, without an intercept."""

    __metadata_request__score: ClassVar = {"sample_weight": True}
    exposure: Any

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Request all of ``fit``'s metadata by default: none of it may be lost in routing."""
        if "fit" in vars(cls):
            metadata = list(inspect.signature(vars(cls)["fit"]).parameters)[3:]
            setattr(cls, f"_{cls.__name__}__metadata_request__fit", dict.fromkeys(metadata, True))
        super().__init_subclass__(**kwargs)

    def __sklearn_is_fitted__(self) -> bool:
        return "coef_" in vars(self)

    def _prepare(self, X: Any, y: Any, sample_weight: Any, ld: Any = None) -> Data:
        """Start a fit. Earlier results go first, so that a failed refit leaves none behind."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        return self._adopt(check_data(X, y, sample_weight, self.exposure, ld))

    def _adopt(self, data: Data) -> Data:
        self.n_features_in_ = data.X.shape[1]
        if data.names is not None:
            self.feature_names_in_ = np.array(data.names, dtype=object)
        self._traits = data.traits if data.names is None else None
        self.n_variants_ = data.n_variants
        self._exposures, self._weighted = data.exposures, data.weighted
        self._single = is_single(self.exposure)
        return data

    def _revisit(self, X: Any, y: Any, sample_weight: Any, ld: Any = None) -> Data:
        """Check data that is passed again after the fit, to a plot or a diagnostic."""
        check_is_fitted(self)
        validate_data(self, self._in_order(X), reset=False, skip_check_array=True)
        if sample_weight is None and self._weighted:
            raise ValueError("The estimator was fitted with sample_weight. Pass it here too.")
        return check_data(X, y, sample_weight, self.exposure, ld)

    def _in_order(self, X: Any) -> Any:
        """X in a form whose column names scikit-learn compares with the fit's."""
        X = as_pandas(X)
        check_same_columns(X, getattr(self, "_traits", None))
        return X

    def _set_coef(self, data: Data, coef: Floats, selected: Indices) -> None:
        self.coef_ = coef
        self.effect_ = self._per_exposure(coef[data.exposures])
        self.selected_ = selected
        self.selected_names_ = data.trait_names(selected)

    def _per_exposure(self, values: Floats) -> Any:
        """A float for one exposure, an array for a list of them."""
        return float(values[0]) if self._single else values

    def _table(self, columns: Indices, notes: list[str], **values: Any) -> pd.DataFrame:
        """A row for each of ``columns``, which begin with the exposures."""
        names = getattr(self, "feature_names_in_", None)
        index = pd.Index([f"x{j}" if names is None else names[j] for j in columns], name="trait")
        roles = np.where(np.arange(len(columns)) < len(self._exposures), "exposure", "covariate")
        table = pd.DataFrame({"role": roles, "estimate": self.coef_[columns], **values}, index)
        if notes:
            table["note"] = np.where(roles == "exposure", " ".join(notes), "")
        return table

    def predict(self, X: ArrayLike) -> Floats:
        """Predict the variants' associations with the outcome, ``X @ coef_``."""
        check_is_fitted(self)
        return validate_data(self, self._in_order(X), reset=False, dtype=np.float64) @ self.coef_

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the uncentred weighted R2, which allele coding does not affect.

        An estimator that was fitted with weights refuses to be scored without them.
        """
        check_is_fitted(self)
        X, observed, weights = scored_variants(X, y, sample_weight, self._weighted)
        predicted = self.predict(X)
        unexplained, total = weights @ (observed - predicted) ** 2, weights @ observed**2
        return float(1 - unexplained / total) if total else float(unexplained == 0)


def fitted_regressor(estimator: Any, *needs: str, example: str = "PostLassoMRCV") -> Any:
    """One of the package's regressors, out of any search, with the attributes that it ``needs``."""
    fitted = unwrap(estimator)
    if hasattr(fitted, "param_grid") or hasattr(fitted, "param_distributions"):
        check_is_fitted(fitted)
    if not isinstance(fitted, BaseMR):
        raise ValueError(
            f"estimator must be one of sklearn_mvmr's regressors, such as {example}; got "
            f"{type(fitted).__name__}. For a pipeline, pass its last step and the X that step saw; "
            "for a CovariateSelector, its estimator_."
        )
    check_is_fitted(fitted)
    if not all(hasattr(fitted, name) for name in needs):
        raise ValueError(
            f"This plot needs an estimator such as {example}; got {type(fitted).__name__}."
        )
    return fitted
