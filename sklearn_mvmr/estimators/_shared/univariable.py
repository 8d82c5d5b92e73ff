"""What the estimators that summarise the variants' ratio estimates share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import Tags

from ..._findings import warn
from ..._numerics.median import residual_scale
from ..._utils.arrays import Floats, Indices
from ..._utils.labels import name_rows
from ..._utils.messages import listing
from .data import Data
from .inference import InferenceMR

_FEWEST = 3


class Ratios(NamedTuple):
    """One exposure's variants, coded to raise it and sorted, so that draws follow the variants."""

    x: Floats
    y: Floats
    x_se: Floats  # Zeros if unknown.
    y_se: Floats
    rows: Indices  # Among the variants of positive weight.

    @property
    def values(self) -> Floats:
        return self.y / self.x

    @property
    def errors(self) -> Floats:
        """The first-order standard errors, which take x to be exact."""
        return self.y_se / self.x


class UnivariableMR(InferenceMR):
    """An estimator that takes the stacked ``X``, and looks at one exposure at a time."""

    def _ratios(self, data: Data, method: str, X_se: Any = None) -> list[Ratios]:
        data.require_variants(_FEWEST, method, "Use IVWRegressor.")
        self._caveats: list[str] = []
        if len(data.exposures) > 1:
            self._caution(
                "exposures_taken_alone",
                f"Each exposure is taken alone, as {method} is univariable: no effect is adjusted "
                "for the other exposures. MVMedianRegressor adjusts for them.",
            )
        se = np.zeros(data.X.shape) if X_se is None else data.check_se(X_se)[0]
        return [self._one(data, j, se[:, j], method) for j in data.exposures]

    def _one(self, data: Data, column: int, x_se: Floats, method: str) -> Ratios:
        x, trait = data.X[:, column], listing(data.trait_names([column]))
        rows = np.flatnonzero(x)
        if len(rows) < _FEWEST:
            raise ValueError(
                f"Too few variants: {method} needs at least {_FEWEST} whose association with "
                f"{trait} is not zero; got {len(rows)}. Use IVWRegressor."
            )
        if len(rows) < len(x):
            left_out = name_rows(np.flatnonzero(data.kept)[x == 0], data.labels)
            self._caution(
                "no_ratio",
                f"The association with {trait} is exactly zero for {left_out}, which therefore "
                "have no ratio estimate and are left out.",
            )
        rows = rows[np.lexsort((data.weights[rows], np.abs(x[rows]), data.y[rows] / x[rows]))]
        x, y = np.abs(x[rows]), data.y[rows] * np.sign(x[rows])
        y_se = data.weights[rows] ** -0.5
        if not data.weighted:
            y_se *= max(residual_scale(x[:, None], y), 1e-6 * (np.abs(y).max() or x.max()))
        return Ratios(x, y, x_se[rows], y_se, rows)

    def _caution(self, code: str, message: str) -> None:
        self._caveats.append(message)
        warn(code, message)

    def _finish(self, data: Data, effects: Sequence[float], errors: Sequence[float]) -> None:
        self._set_inference(data, np.empty(0, np.intp), np.array(effects), np.array(errors), None)
        self._set_refit_heterogeneity(data)

    def _note_if_exact(self, exposures: list[Ratios]) -> None:
        if not all(ratios.x_se.any() for ratios in exposures):
            self._caveats.append(
                "Without X_se for an exposure, the bootstrap takes it to be exact."
            )

    def _notes(self) -> list[str]:
        return self._caveats

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # By design, it predicts from the exposure alone.
        return tags
