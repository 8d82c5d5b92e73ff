"""Inference on the mean of a truncated normal, accurate however far into its tails.

Everything is in standard errors, and measured from the value observed: ``below`` and ``above``
are its distances from the limits, and ``shift`` is its distance above the mean.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, expit, exprel, logit

from ..._utils.arrays import Floats

_ROOT_2, _LOG_SCALE = math.sqrt(2), math.log(math.pi / 2) / 2


def _log_mass(start: float, width: float) -> float:
    """The log of the normal's mass in ``width`` from ``start``, over its density at ``start``."""
    end = start + width
    if start < 0 and end <= 0:
        return -width * (start + end) / 2 + _log_mass(-end, width)
    if width < 1e-5:
        return math.log(width * exprel(-start * width))
    if start < 0:
        mass = math.erf(end / _ROOT_2) + math.erf(-start / _ROOT_2)
        return _LOG_SCALE + start**2 / 2 + math.log(mass)
    beyond = math.exp(-width * (start + end) / 2) * erfcx(end / _ROOT_2)
    return _LOG_SCALE + math.log(erfcx(start / _ROOT_2) - beyond)


def _log_odds(shift: float, below: float, above: float) -> float:
    """Of a value under the one observed. It rises with ``shift``."""
    return _log_mass(-shift, below) - _log_mass(shift, above)


def p_value(shift: float, below: float, above: float) -> float:
    """Twice the smaller tail."""
    return float(2 * expit(-abs(_log_odds(shift, below, above))))


def interval(below: float, above: float, level: float) -> tuple[float, float]:
    """The means that an equal-tailed test accepts, less the value observed."""

    def end(odds: float) -> float:
        reach = 4.0
        while not _log_odds(-reach, below, above) < odds < _log_odds(reach, below, above):
            reach *= 4
        return -brentq(lambda shift: _log_odds(shift, below, above) - odds, -reach, reach)

    odds = float(logit((1 + level) / 2))
    return end(odds), end(-odds)


def room(signed: Floats, covariance: Floats, errors: Floats) -> Floats:
    """How far each refitted coefficient can fall and rise before the lasso's model changes.

    ``signed`` holds the lasso's penalised coefficients, and zero for the free ones. Moving y so as
    to change one refitted coefficient, and nothing independent of it, leaves the residuals alone
    and moves the lasso's coefficients as it does the refit's. So no covariate can enter, and the
    limits are where one reaches zero. The result is coefficients x 2.
    """
    penalised = signed != 0
    rates = covariance[penalised] / np.diag(covariance) * errors / signed[penalised, None]
    fastest = np.array([rates.max(axis=0, initial=0.0), (-rates).max(axis=0, initial=0.0)])
    with np.errstate(divide="ignore"):
        return np.maximum(1 / np.abs(fastest.T), 1e-12)
