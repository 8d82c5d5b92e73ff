"""What leaving out each variant does to a least-squares fit, without refitting."""

from typing import NamedTuple

import numpy as np

from .._utils.arrays import Floats
from .blocks import BlockDiagonal
from .least_squares import LeastSquares, column_norms, orthogonalize


class Deletions(NamedTuple):
    """A row for each variant left out. NaN where the rest cannot identify the model."""

    leverage: Floats
    cooks_distance: Floats
    coef: Floats
    variances: Floats  # For errors of unit variance.
    q: Floats


def deletions(X: Floats, fit: LeastSquares, decorrelator: BlockDiagonal | None) -> Deletions:
    """X is whitened. Leaving a variant out is the same as adding a column that marks it."""
    basis, to_coef = orthogonalize(X)
    residuals = fit.residuals
    if decorrelator is not None:
        norms = decorrelator.column_norms()  # Its columns are the whitened markers.
        basis, residuals = decorrelator @ basis / norms[:, None], decorrelator @ residuals / norms
    leverage = np.minimum(column_norms(basis.T) ** 2, 1.0)
    rest = np.where(leverage < 1 - 1e-10, 1 - leverage, np.nan)
    pull, missed = basis @ to_coef.T, residuals / rest
    with np.errstate(invalid="ignore"):  # A perfect fit has no scale.
        cooks_distance = missed**2 * leverage * fit.df / (X.shape[1] * fit.q)
    return Deletions(
        leverage,
        cooks_distance,
        fit.coef - pull * missed[:, None],
        np.diag(fit.covariance) + pull**2 / rest[:, None],
        np.maximum(fit.q - residuals * missed, 0.0),
    )
