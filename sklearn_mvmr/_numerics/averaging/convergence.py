"""Convergence diagnostics for arrays of chains x draws."""

import numpy as np

from ..._utils.arrays import Floats


def _halves(chains: Floats) -> tuple[Floats, float, float]:
    """Each chain split in two, the variance within the halves, and the pooled variance."""
    length = chains.shape[1] // 2
    halves = np.vstack([chains[:, :length], chains[:, -length:]])
    within = float(halves.var(axis=1, ddof=1).mean())
    return halves, within, within * (length - 1) / length + float(halves.mean(axis=1).var(ddof=1))


def r_hat(chains: Floats) -> float:
    """The split potential scale reduction factor."""
    _, within, pooled = _halves(chains)
    return (pooled / within) ** 0.5 if within > 0 else 1.0


def effective_size(chains: Floats) -> float:
    """The effective sample size of the mean, by Geyer's initial monotone sequence."""
    halves, within, pooled = _halves(chains)
    if not pooled > 0:
        return float(halves.size)
    length = halves.shape[1]
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=0))[: length - length % 2] / length
    correlation = 1 - (within - covariance) / pooled
    pairs = np.minimum.accumulate(correlation.reshape(-1, 2).sum(axis=1))
    return halves.size / max(2 * float(pairs[pairs > 0].sum()) - 1, 1.0)


def standard_error(chains: Floats) -> float:
    """The Monte Carlo standard error of the mean."""
    return float(chains.std() / effective_size(chains) ** 0.5)
