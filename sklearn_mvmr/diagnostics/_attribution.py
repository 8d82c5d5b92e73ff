"""The way from IVW's estimate to an adjusted one, trait by trait."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._numerics.least_squares import least_squares


class Attribution(NamedTuple):
    """``start + shifts.sum() + rest`` is ``end``."""

    start: float  # IVW's estimate.
    shifts: pd.Series  # By covariate, the largest first.
    end: float

    @property
    def rest(self) -> float:
        """What no covariate accounts for: the correction for error, and for outliers."""
        return float(self.end - self.start - self.shifts.sum())


def attribute(fit: Any, X: Any, y: Any, sample_weight: Any, ld: Any = None) -> list[Attribution]:
    """One for each exposure of a fitted estimator.

    Leaving a covariate out adds to the exposure's coefficient the covariate's own, times its slope
    on the exposure. So that product, negated, is how far adjusting for it moves the estimate. A
    mediator moves it only by the part of its slope that is not the exposure's effect on it.
    """
    data = fit._revisit(X, y, sample_weight, ld)
    exposures = data.white_X[:, data.exposures]
    start = least_squares(exposures, data.white_y).coef
    slopes = np.linalg.lstsq(exposures, data.white_X[:, data.covariates], rcond=None)[0]
    found = []
    for i, end in enumerate(np.atleast_1d(fit.effect_)):
        slope = pd.Series(slopes[i], data.trait_names(data.covariates), dtype=float)
        if mediators := getattr(fit, "mediator_names_", []):
            slope[mediators] -= fit.mediator_effects_
        shifts = 0.0 - slope * fit.coef_[data.covariates]
        shifts = shifts.sort_index().sort_values(key=np.abs, ascending=False, kind="stable")
        found.append(Attribution(float(start[i]), shifts.rename_axis("covariate"), float(end)))
    return found
