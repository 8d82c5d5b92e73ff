"""Least squares on whitened data, shared by every unpenalised fit."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dpotrf, dtrtri, dtrtrs

from .._utils.arrays import Floats, Indices

# A unit column closer than this to the span of the others adds nothing to them.
COLLINEAR = 1e-7
# Inner products stand in for the data only where that loses less than this factor in precision.
MOST_LOST = 1e6


class CollinearError(ValueError):
    """Column ``column`` is zero, or a linear combination of the earlier ``others``."""

    def __init__(self, column: int, others: list[int]) -> None:
        super().__init__(column, others)
        self.column, self.others = column, others


class LeastSquares(NamedTuple):
    coef: Floats
    covariance: Floats  # For errors of unit variance.
    residuals: Floats
    q: float
    df: int


def column_norms(X: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->j", X, X))


def orthogonalize(X: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis of X's columns, and the matrix C with ``X @ C == basis``."""
    norms = column_norms(X)
    if not norms.all():
        raise CollinearError(int(norms.argmin()), [])
    if X.shape[1] == 1:
        return X / norms, 1.0 / norms[:, None]
    # LAPACK directly: for the many small refits, NumPy's wrappers cost more than the work.
    packed, reflectors, _, _ = dgeqrf(X / norms, overwrite_a=True)
    triangle = np.triu(packed[: X.shape[1]])
    dependent = np.flatnonzero(np.abs(np.diag(triangle)) < COLLINEAR)
    if len(dependent) or len(X) < X.shape[1]:
        j = int(dependent[0]) if len(dependent) else len(X)
        shares = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        raise CollinearError(j, np.flatnonzero(np.abs(shares) > 1e-5).tolist())
    inverse = dtrtrs(triangle, np.eye(len(triangle)))[0]
    return dorgqr(packed, reflectors, overwrite_a=True)[0], inverse / norms[:, None]


def least_squares(X: Floats, y: Floats) -> LeastSquares:
    """Regress y on X without an intercept."""
    basis, to_coef = orthogonalize(X)
    scores = y @ basis
    residuals = y - basis @ scores
    q = float(residuals @ residuals)
    return LeastSquares(to_coef @ scores, to_coef @ to_coef.T, residuals, q, len(y) - X.shape[1])


class Refits:
    """`least_squares` on many sets of X's columns, from inner products where those are enough."""

    def __init__(self, X: Floats) -> None:
        self._X = X
        self._gram = X.T @ X if X.shape[1] <= 2 * len(X) else None

    def fit(self, columns: Indices, y: Floats) -> tuple[Floats, Floats, float]:
        """The coefficients, their variances for errors of unit variance, and Q."""
        if self._gram is None:
            part = self._X[:, columns]
            gram, products = part.T @ part, y @ part
        else:
            gram, products = self._gram[columns].take(columns, axis=1), (y @ self._X)[columns]
        factor, failed = dpotrf(gram.T, lower=True)
        if not failed:
            inverse = dtrtri(factor, lower=True, overwrite_c=True)[0]
            scores, variances, total = inverse @ products, column_norms(inverse) ** 2, y @ y
            q = float(total - scores @ scores)
            if (variances * gram.diagonal()).max() * total < MOST_LOST * q:
                return scores @ inverse, variances, q
        fit = least_squares(self._X[:, columns], y)
        return fit.coef, fit.covariance.diagonal(), fit.q
