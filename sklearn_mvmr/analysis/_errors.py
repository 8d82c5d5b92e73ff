"""What is known of the errors in the traits' associations, and what was done about them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._numerics.weak_instruments import error_variance
from ..estimators._shared.correction import Doubts
from . import _notes
from ._once import once
from ._results import Results

# A matrix that is given has no standard errors. Smaller entries are used, but not called overlap.
_CLEAR_OVERLAP = 0.05


class Overlap(NamedTuple):
    """The traits that share people with the outcome, by whether the main estimate allows for it."""

    correlation: pd.Series | None  # Of every trait's errors with the outcome's, if it is known.
    corrected: list[str]
    uncorrected: list[str]

    @property
    def traits(self) -> list[str]:
        return [*self.corrected, *self.uncorrected]


@once
def overlap(results: Results) -> Overlap:
    inputs, data = results.inputs, results.inputs.data
    matrix, row = inputs.trait_correlation, None
    found = set(_notes.traits_noted(data, "sample_overlap"))
    if matrix is not None and data.outcome in matrix:
        row = matrix.loc[data.X.columns, data.outcome]
        if inputs.is_correlation_given or not _notes.traits_noted(data, "correlation_estimated"):
            found = set(row.index[row.abs() >= _CLEAR_OVERLAP])
    is_used, exact = results.is_corrected and row is not None, inputs.without_se
    traits = [name for name in data.X.columns if name in found]
    corrected = [name for name in traits if is_used and name not in exact]
    return Overlap(row, corrected, [name for name in traits if name not in corrected])


def correcting(results: Results) -> list[str]:
    """The methods that were run and allow for error in the traits, and so for overlap."""
    return [name for name, fit in results.fits.items() if hasattr(fit, "outcome_correlation")]


def n_outliers(results: Results) -> int:
    """The variants that the main estimate gave under half their weight."""
    return int(
        (results.fits[results.lead].variant_weights_ < 0.5).sum() if results.is_corrected else 0
    )


def noise_ratio(results: Results) -> float:
    """The variance that the traits' errors add to a residual, over that of the outcome's."""
    data, matrix = results.inputs.data, results.inputs.trait_correlation
    if data.known_X_se is None:
        return 0.0
    se, traits = data.known_X_se.fillna(0).div(data.y_se, axis=0).to_numpy(), data.X.columns
    correlation = np.eye(len(traits)) if matrix is None else matrix.loc[traits, traits].to_numpy()
    return float(error_variance(se, correlation, results.fits[results.lead].coef_).mean())


def doubts(results: Results) -> Doubts:
    """What the correction found amiss, if there was one."""
    return results.fits[results.lead]._doubts if results.is_corrected else Doubts([], [], 0, False)


@once
def correction(results: Results) -> pd.DataFrame | None:
    """By exposure, the main effect without and with the correction, and the shift in its SEs."""
    if results.uncorrected is None:
        return None
    fit = results.fits[results.lead]
    before, after = np.atleast_1d(results.uncorrected.effect_), np.atleast_1d(fit.effect_)
    table = {"uncorrected": before, "corrected": after, "shift": (after - before) / fit.std_error_}
    return pd.DataFrame(table, pd.Index(results.inputs.exposures, name="exposure"))
