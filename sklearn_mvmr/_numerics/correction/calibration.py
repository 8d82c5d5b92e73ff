"""Regression calibration: replace the observed associations by what they predict of the true ones.

Rows are whitened, and the exposures come first. If the errors in U have covariance V, and
covariance c with the outcome's, and P is the precision of U's rows, then

    E[true associations | U] = U - U P V,    E[outcome's error | U] = U P c,

so that regressing ``y - U P c`` on ``U - U P V`` estimates the true coefficients.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.arrays import Floats
from ..blocks import BlockDiagonal

# The exposures' correction is at most a doubling.
MOST_EXPOSURE_NOISE = 0.5
# Sampling puts a singular value this far below its law's edge less than once in a hundred.
_MARGIN = 3.0


class Errors(NamedTuple):
    """Covariances, averaged over the variants."""

    traits: Floats
    outcome: Floats

    def transformed(self, matrix: Floats) -> "Errors":
        return Errors(matrix @ self.traits @ matrix.T, matrix @ self.outcome)


class Calibration(NamedTuple):
    X: Floats
    outcome_error: Floats
    signal: Floats  # The covariance of the true associations.
    noise: Floats  # That of the errors, capped at what is observed.


def mean_errors(
    se: Floats, correlation: Floats, overlap: Floats, coupling: BlockDiagonal | None = None
) -> Errors:
    """From standard errors in units of the outcome's. With LD, ``coupling`` is ``inv(R) * R``."""
    products = se.T @ (se if coupling is None else coupling @ se)
    return Errors(products / len(se) * correlation, se.mean(axis=0) * overlap)


def limit_exposure_noise(U: Floats, errors: Errors, n_exposures: int) -> tuple[Errors, Floats]:
    """Scale down the errors where they are most of the exposures' variance.

    Also returns the share of each exposure's variance, given the other exposures, that was error.
    """
    triangle = np.linalg.qr(U[:, :n_exposures], mode="r") / np.sqrt(len(U))
    inverse, V = np.linalg.inv(triangle), errors.traits[:n_exposures, :n_exposures]
    shares, vectors = np.linalg.eigh(inverse.T @ V @ inverse)
    scale = np.sqrt(MOST_EXPOSURE_NOISE / np.maximum(shares, MOST_EXPOSURE_NOISE))
    matrix = np.eye(U.shape[1])
    matrix[:n_exposures, :n_exposures] = triangle.T @ (vectors * scale) @ vectors.T @ inverse.T
    precision = inverse @ inverse.T
    return errors.transformed(matrix), np.diag(precision @ V @ precision) / np.diag(precision)


def calibrate(U: Floats, root: Floats, errors: Errors) -> Calibration:
    """``root @ root.T`` is the precision. No direction is given more noise than it has variance."""
    shares, rotation = np.linalg.eigh(root.T @ errors.traits @ root)
    forth = root @ rotation
    back, scores, capped = np.linalg.inv(forth), U @ forth, np.clip(shares, 0, 1)
    return Calibration(
        U - (scores * capped) @ back,
        scores @ (errors.outcome @ forth / np.sqrt(np.maximum(shares, 1))),
        (back.T * (1 - capped)) @ back,
        (back.T * capped) @ back,
    )


def one_cohort(root: Floats, errors: Errors, n_exposures: int) -> Errors:
    """Errors of the same sizes, correlated as the associations themselves are.

    For traits measured in one sample, that is about right: phenotypic correlations resemble
    genetic ones. The exposures' part is a slope, which choosing variants for them leaves alone.
    """
    inverse, sizes = np.linalg.inv(root), np.sqrt(np.diag(errors.traits))
    S, first, rest = inverse.T @ inverse, slice(n_exposures), slice(n_exposures, None)
    slopes = np.linalg.solve(S[first, first], S[first, rest]).T
    among = _with_deviations(S[first, first], sizes[first])
    explained = np.einsum("ij,jk,ik->i", slopes, among, slopes)
    allowed = np.minimum(explained, 0.98 * sizes[rest] ** 2)
    scaled = slopes * np.sqrt(allowed / np.maximum(explained, 1e-300))[:, None]
    loadings = np.vstack([np.eye(n_exposures), scaled])
    V = loadings @ among @ loadings.T
    residual = inverse[rest, rest].T @ inverse[rest, rest]
    V[rest, rest] += _with_deviations(residual, np.sqrt(sizes[rest] ** 2 - allowed))
    return Errors(V, errors.outcome)


def _with_deviations(covariance: Floats, deviations: Floats) -> Floats:
    scale = deviations / np.sqrt(np.diag(covariance))
    return covariance * np.outer(scale, scale)


def count_contradictions(z: Floats, correlation: Floats) -> int:
    """How many combinations of the traits vary less than their errors alone would make them.

    ``z`` holds independent rows of z-scores. Where the traits outnumber the variants, the
    combinations are those within sets of a quarter as many traits as variants.
    """
    n_variants, n_traits = z.shape
    width = n_traits if 2 * n_traits <= n_variants else max(1, n_variants // 4)
    order = np.argsort((z**2).sum(axis=0), kind="stable")
    count = 0
    for start in range(0, n_traits, max(width, 1)):
        columns = order[start : start + width]
        values, vectors = np.linalg.eigh(correlation[np.ix_(columns, columns)])
        white = z[:, columns] @ vectors[:, values > 1e-8] / np.sqrt(values[values > 1e-8])
        edge = np.sqrt(n_variants) - np.sqrt(len(columns)) - _MARGIN
        count += int((np.linalg.svd(white, compute_uv=False) < edge).sum())
    return count
