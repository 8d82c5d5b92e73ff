"""What the two estimators that allow for selection share."""

from typing import Any

import numpy as np

from ..._numerics.lasso.problem import PartialLasso
from .correction import Correction, Doubts, correct
from .data import Data
from .inference import InferenceMR
from .trait_errors import check_errors


class EnsembleMR(InferenceMR):
    """An average over many models, corrected for error in X if its size is known."""

    # Estimators that 0.1.0 pickled have none of these.
    trait_correlation: Any = None
    outcome_correlation: Any = None
    _doubts: Doubts | None = None

    def _correct(self, data: Data, problem: PartialLasso, X_se: Any, y: Any) -> Correction | None:
        given = check_errors(data, X_se, self.trait_correlation, self.outcome_correlation, y)
        self.covariate_names_ = data.trait_names(data.covariates)
        if given is None:
            self._doubts = None
            self.reliability_ = np.full(data.X.shape[1], np.nan)
            self.variant_weights_ = np.ones(data.n_variants)
            return None
        correction = correct(data, problem, given)
        self._doubts = correction.doubts
        self.reliability_ = correction.reliability()
        self.variant_weights_ = correction.robust.weights
        return correction
