"""What the two intervals for the selected model's coefficient share."""

from typing import Any

import numpy as np

from ..._numerics.least_squares import LeastSquares, column_norms
from ..._utils.arrays import Floats
from .data import Data
from .inference import LeastSquaresMR, dispersion

SELECTED_TARGET = (
    "The interval is for the coefficient in the selected model, which is not the causal effect if "
    "the lasso missed a pathway."
)
# With fewer residual degrees of freedom, the full model's Q is too noisy to serve.
_FEWEST_DF = 5


class AfterSelectionMR(LeastSquaresMR):
    """Post-reg with a dispersion that the selection has not lowered, where there is one."""

    def _uncertainty(self, data: Data, fit: LeastSquares) -> tuple[Floats, Any]:
        q, df = fit.q, fit.df
        self._caveats = [SELECTED_TARGET]
        if self.model != "fixed" and data.n_variants - data.X.shape[1] >= _FEWEST_DF:
            unit = data.white_X / np.maximum(column_norms(data.white_X), 1e-300)
            coef, _, rank, _ = np.linalg.lstsq(unit, data.white_y, rcond=1e-10)
            q, df = float(((data.white_y - unit @ coef) ** 2).sum()), data.n_variants - int(rank)
        elif self.model != "fixed" and data.n_variants - fit.df < data.X.shape[1]:
            self._caveats.append(
                "With so few variants for the traits, the dispersion comes from the selected "
                "model, which can understate it."
            )
        self.dispersion_ = dispersion(q, df, self.model, data.weighted, data.n_variants)
        self._covariance = fit.covariance
        errors = np.sqrt(self.dispersion_ * np.diag(fit.covariance))
        return errors, df if self.distribution == "t" else None

    def _notes(self) -> list[str]:
        return self._caveats
