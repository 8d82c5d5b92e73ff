"""MR-PRESSO's sampling errors and its two simulations, on whitened data."""

import numpy as np

from .._utils.arrays import Floats, Mask, batches
from .least_squares import column_norms, least_squares, orthogonalize


def residual_variances(X: Floats, variances: Floats) -> Floats:
    """The variance of each leave-one-out residual: the variant's own, and its prediction's."""
    basis, _ = orthogonalize(X)
    leverage = column_norms(basis.T) ** 2
    of_fitted = np.einsum("ij,ij->i", basis @ ((basis.T * variances) @ basis), basis)
    from_others = np.maximum(of_fitted - leverage**2 * variances, 0)
    return variances + from_others / (1 - leverage) ** 2


def null_sums(
    X: Floats,
    expected: Floats,
    se: Floats,
    correlation: Floats,
    n_draws: int,
    rng: np.random.Generator,
) -> Floats:
    """The sum of squared leave-one-out residuals when X and y are redrawn without pleiotropy."""
    correlated = not np.array_equal(correlation, np.eye(len(correlation)))
    root = np.linalg.cholesky(correlation)
    scale = np.sqrt((X**2 + se**2).sum(axis=0))
    traits, spread = np.ascontiguousarray((X / scale).T), np.ascontiguousarray((se / scale).T)
    sums: list[Floats] = []
    drawn = traits[None]
    for size in batches(n_draws, X.size):
        y = expected + rng.standard_normal((size, len(X)))
        if se.any():
            drawn = rng.standard_normal((size, *traits.shape))
            if correlated:
                drawn = root @ drawn
            drawn *= spread
            drawn += traits
        if se.any() or not sums:  # An exact X needs its basis only once.
            basis = np.linalg.inv(np.linalg.cholesky(drawn @ drawn.transpose(0, 2, 1))) @ drawn
            rest = 1 - np.einsum("bji,bji->bi", basis, basis)
        fitted = (basis @ y[..., None]).transpose(0, 2, 1) @ basis
        sums.append((((y - fitted[:, 0]) / rest) ** 2).sum(axis=1))
    return np.concatenate(sums)


def without_covariates(
    X: Floats, y: Floats, n_exposures: int, outliers: Mask
) -> tuple[Floats, Floats]:
    """The exposures (X's first columns) and the outcome, each less the covariates' part.

    A resample repeats variants, so refitting many covariates to it would overstate the error.
    """
    if X.shape[1] == n_exposures:
        return X, y
    basis, _ = orthogonalize(X[:, n_exposures:])
    exposures = X[:, :n_exposures] - basis @ (basis.T @ X[:, :n_exposures])
    others = X[~outliers]
    coef = least_squares(others, y[~outliers]).coef
    residuals = y - X @ coef
    # Give back what fitting the covariates took from each residual.
    residuals[~outliers] *= np.sqrt(_unexplained(others[:, :n_exposures]) / _unexplained(others))
    return exposures, exposures @ coef[:n_exposures] + residuals


def _unexplained(X: Floats) -> Floats:
    """One less each variant's leverage."""
    basis, _ = orthogonalize(X)
    return np.maximum(1 - column_norms(basis.T) ** 2, 1e-10)


def resampled_coefs(
    X: Floats, y: Floats, outliers: Mask, n_draws: int, rng: np.random.Generator
) -> Floats:
    """Fits to the outliers and a resample of the others: as many variants as the corrected fit."""
    others = np.flatnonzero(~outliers)
    scale = np.sqrt((X**2).sum(axis=0))
    rows = np.column_stack([X / scale, y])
    fixed = rows[outliers].T @ rows[outliers]
    coefs = []
    for size in batches(n_draws, X.size):
        drawn = rows[rng.choice(others, (size, len(others) - outliers.sum()))]
        products = fixed + drawn.transpose(0, 2, 1) @ drawn
        inverse = np.linalg.pinv(products[:, :-1, :-1], hermitian=True)
        coefs.append((inverse @ products[:, :-1, -1:])[..., 0])
    return np.vstack(coefs) / scale
