"""The precision matrix of the observed associations, from few variants for each trait.

The exposures come first in ``U``, and are never shrunk. What they leave of the covariates is
modelled as noise, a signal of each trait's own, and however many shared factors stand out from the
Marchenko-Pastur law. As variants are added, that tends to the inverse of ``U'U / n_variants``.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.special import erfcx

from ..._utils.arrays import Floats

_ROUNDS = 6
_SMALLEST = 1e-6  # As a share of a trait's variance; it keeps duplicated traits invertible.


class _Residuals(NamedTuple):
    contrasts: Floats  # Covariates x traits: ``U @ contrasts.T`` is orthogonal to the exposures.
    covariance: Floats
    noise: Floats
    df: int

    @classmethod
    def of(cls, U: Floats, V: Floats, n_exposures: int) -> "_Residuals":
        slopes = np.linalg.lstsq(U[:, :n_exposures], U[:, n_exposures:], rcond=None)[0]
        contrasts = np.hstack([-slopes.T, np.eye(slopes.shape[1])])
        W, df = U @ contrasts.T, len(U) - n_exposures
        return cls(contrasts, W.T @ W / df, contrasts @ V @ contrasts.T, df)

    def factors(self, shared: Floats) -> tuple[Floats, Floats, Floats]:
        """The spectrum against a target of noise and own signal, given the ``shared`` shares."""
        total, noise = np.diag(self.covariance), np.diag(self.noise)
        own = _positive_part(total * (1 - shared) - noise, noise * np.sqrt(2 / self.df))
        target = self.noise + np.diag(own + _SMALLEST * np.maximum(total, noise))
        values, vectors = eigh(self.covariance, target)
        return values, vectors, target


def _positive_part(estimate: Floats, error: Floats) -> Floats:
    """The mean of N(estimate, error**2) above zero: no trait is taken to have no signal at all."""
    z = np.clip(estimate / np.maximum(error, 1e-150), -30, 30)
    return np.maximum(estimate, -30 * error) + error * np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))


def _spikes(values: Floats, ratio: float) -> tuple[Floats, Floats]:
    """The population's eigenvalues, and the sample eigenvectors' squared cosines with theirs.

    These are the spiked-covariance formulas; inside the bulk, they are 1 and 0.
    """
    above = values > (1 + ratio**0.5) ** 2
    below = (values < (1 - ratio**0.5) ** 2) & (ratio < 1)
    centre = values + 1 - ratio
    reach = np.sqrt(np.maximum(centre**2 - 4 * values, 0))
    spikes = np.select([above, below], [(centre + reach) / 2, (centre - reach) / 2], 1.0)
    spikes = np.maximum(spikes, _SMALLEST)
    gap = np.where(above | below, spikes - 1, 1.0)
    return spikes, (above | below) * np.clip((gap**2 - ratio) / (gap**2 + ratio * gap), 0, 1)


def shared_variance(U: Floats, V: Floats, n_exposures: int) -> Floats:
    """The share of each covariate's residual variance that factors explain, by principal axes."""
    residuals = _Residuals.of(U, V, n_exposures)
    shared = np.zeros(len(residuals.covariance))
    for _ in range(_ROUNDS if len(shared) else 0):
        values, vectors, target = residuals.factors(shared)
        strength = np.maximum(_spikes(values, len(shared) / residuals.df)[0] - 1, 0)
        common, total = (target @ vectors) ** 2 @ strength, np.diag(residuals.covariance)
        shared = np.divide(common, total, out=np.zeros_like(total), where=total > 0)
    return shared


def precision_root(U: Floats, V: Floats, n_exposures: int, shared: Floats) -> Floats:
    """A square matrix ``L`` for which ``L @ L.T`` is the precision. V is the errors' covariance."""
    root = np.zeros((U.shape[1], U.shape[1]))
    triangle = np.linalg.qr(U[:, :n_exposures], mode="r")
    root[:n_exposures, :n_exposures] = np.linalg.inv(triangle) * np.sqrt(len(U))
    if len(shared):
        residuals = _Residuals.of(U, V, n_exposures)
        values, vectors, _ = residuals.factors(shared)
        spikes, cosines = _spikes(values, len(shared) / residuals.df)
        root[:, n_exposures:] = residuals.contrasts.T @ vectors
        root[:, n_exposures:] *= np.sqrt(cosines / spikes + 1 - cosines)
    return root
