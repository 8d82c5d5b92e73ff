"""The lasso with a penalised direct effect for each independent variant, in linear time.

Minimising ``|y - X b - d|^2 / 2 + alpha * sum(s * |d|)`` over d leaves Huber's regression with the
thresholds ``alpha * s``: a variant has a direct effect if its residual exceeds its threshold. That
loss is piecewise quadratic in b, so Newton's method with exact line searches ends at its minimum.
"""

import numpy as np

from ..._utils.arrays import Floats, Mask
from ..least_squares import COLLINEAR, orthogonalize
from .tracing import UNSTABLE

_RIDGE = 1e-11  # Where too few variants are valid, it turns the step towards admitting another.
_FALL = 0.5  # The most that alpha falls by between two solutions.


class DirectEffects:
    """What `PartialLasso` gives for X beside an identity matrix, with X's columns as exposures."""

    def __init__(self, X: Floats, y: Floats) -> None:
        self.basis = orthogonalize(X)[0]
        self.y = y - self.basis @ (y @ self.basis)
        outside = 1 - np.einsum("ij,ij->i", self.basis, self.basis)
        for i in np.flatnonzero(outside < 1e-4):  # There the subtraction loses digits.
            column = self.basis @ self.basis[i]
            column[i] -= 1
            outside[i] = column @ column
        # A variant that X fits exactly, whatever its y, can have no direct effect.
        self.scale = np.where(outside > COLLINEAR**2, np.sqrt(outside), 1e100)
        self.alpha_max = float((np.abs(self.y) / self.scale).max())
        self._rounding = 1e-13 * np.sqrt(self.y @ self.y)

    def valid(self, alphas: Floats) -> Mask:
        """The variants without a direct effect (alphas x variants) at decreasing ``alphas``."""
        found = np.ones((len(alphas), len(self.y)), dtype=bool)
        self._inside, self._hessian = found[0].copy(), np.eye(self.basis.shape[1])
        residuals, alpha = self.y.copy(), self.alpha_max
        for i, wanted in enumerate(np.maximum(alphas, self._rounding)):
            while alpha > wanted:
                fall = alpha - max(wanted, _FALL * alpha)
                # Exact if no variant changes sides, and otherwise a good start.
                pull = np.where(self._inside, 0.0, np.sign(residuals) * self.scale)
                residuals += fall * self._step(pull @ self.basis)
                alpha = max(wanted, _FALL * alpha)
                self._minimise(residuals, alpha * self.scale)
            found[i] = self._inside
        return found

    def _step(self, gradient: Floats) -> Floats:
        ridged = self._hessian + _RIDGE * np.eye(len(gradient))
        return self.basis @ np.linalg.solve(ridged, gradient)

    def _minimise(self, residuals: Floats, limits: Floats) -> None:
        for _ in range(200 + 50 * len(self._hessian)):
            inside = np.abs(residuals) <= limits + self._rounding
            joined, left = self.basis[inside & ~self._inside], self.basis[self._inside & ~inside]
            self._hessian += joined.T @ joined - left.T @ left
            self._inside = inside
            gradient = np.clip(residuals, -limits, limits) @ self.basis
            if np.sqrt(gradient @ gradient) <= 10 * self._rounding:
                return
            step = self._step(gradient)
            residuals -= _line_search(residuals, step, limits) * step
        raise ValueError(UNSTABLE)


def _line_search(residuals: Floats, step: Floats, limits: Floats) -> float:
    """The t that minimises Huber's loss of ``residuals - t * step``, which falls at t = 0."""
    descent = step @ np.clip(residuals, -limits, limits)
    moving = step != 0
    residuals, step, limits = residuals[moving], step[moving], limits[moving]
    # A variant adds step^2 to the curvature between the two times at which it meets its limits.
    centre, half = residuals / step, limits / np.abs(step)
    enters, leaves, squares = centre - half, centre + half, step * step
    times, changes = np.concatenate([enters, leaves]), np.concatenate([squares, -squares])
    ahead = np.flatnonzero((times > 0) & (times < 2))  # Newton's step is 1.
    ahead = ahead[np.argsort(times[ahead])]
    edges = np.concatenate([[0.0], times[ahead], [2.0]])
    curvature = np.cumsum(np.append(squares @ ((enters <= 0) & (leaves > 0)), changes[ahead]))
    spent = np.append(0.0, np.cumsum(np.maximum(curvature, 0) * np.diff(edges)))
    last = int(np.searchsorted(spent, descent * (1 - 1e-12)))
    return float(np.interp(descent, spent[: last + 1], edges[: last + 1]))
