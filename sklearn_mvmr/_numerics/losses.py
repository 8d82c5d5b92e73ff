"""The held-out losses, shared by the scorers and the cross-validated estimators."""

import numpy as np

from .._utils.arrays import Floats
from .least_squares import COLLINEAR, column_norms


def held_out_loss(residuals: Floats, exposures: Floats | None = None) -> Floats:
    """The mean square of each row of whitened ``residuals`` (fits x variants).

    Given the whitened ``exposures`` (variants x exposures), they are projected out first.
    """
    if exposures is not None:
        unit = exposures / np.maximum(column_norms(exposures), 1e-300)
        basis, singular, _ = np.linalg.svd(unit, full_matrices=False)
        basis = basis[:, singular > COLLINEAR]
        residuals = residuals - residuals @ basis @ basis.T
    return np.einsum("ij,ij->i", residuals, residuals) / residuals.shape[1]
