"""The contamination mixture's profile likelihood, exactly.

A variant counts as valid wherever that is the likelier account of it, which is on one interval
around its ratio. Between the ends of those intervals the log-likelihood is a parabola.
"""

import numpy as np

from ..._utils.arrays import Floats, Mask


class Profile:
    """The log-likelihood of the effect, less that of every variant being invalid."""

    def __init__(self, ratios: Floats, errors: Floats, psi: float) -> None:
        self.ratios, self.errors = ratios, errors
        self.gains = (ratios**2 / (psi**2 + errors**2) + np.log1p((psi / errors) ** 2)) / 2
        precision = errors**-2.0
        centre = float(precision @ ratios / precision.sum())
        offsets, reach = ratios - centre, errors * np.sqrt(2 * self.gains)
        knots = np.concatenate([offsets - reach, offsets + reach])
        order = np.argsort(knots, kind="stable")
        constant = self.gains - precision * offsets**2 / 2
        terms = np.array([np.ones(len(ratios)), precision, precision * offsets, constant])
        changes, knots = np.hstack([terms, -terms])[:, order], knots[order]
        # Summing inwards from both ends keeps the strong variants' rounding out of the far tails.
        from_left = np.cumsum(changes, axis=1)[:, :-1]
        from_right = -np.cumsum(changes[:, ::-1], axis=1)[:, -2::-1]
        count, curvature, slope, constant = np.where(knots[:-1] < 0, from_left, from_right)
        pieces = (count > 0) & (curvature > 0)
        self._starts, self._ends = centre + knots[:-1][pieces], centre + knots[1:][pieces]
        self._curvatures, slope = curvature[pieces], slope[pieces]
        self._vertices = centre + slope / self._curvatures
        self._heights = constant[pieces] + slope**2 / (2 * self._curvatures)
        # No parabola rises above the likelihood, so the highest vertex is its maximum.
        self.estimate = float(self._vertices[self._heights.argmax()])
        self.maximum = self.at(self.estimate)

    def _margins(self, effect: float) -> Floats:
        return self.gains - ((effect - self.ratios) / self.errors) ** 2 / 2

    def at(self, effect: float) -> float:
        return float(np.maximum(self._margins(effect), 0).sum())

    def valid(self) -> Mask:
        return self._margins(self.estimate) > 0

    def dispersion(self) -> float:
        """The valid variants' Q over its degrees of freedom, and at least 1."""
        scores = ((self.ratios - self.estimate) / self.errors)[self.valid()]
        return max(1.0, float(scores @ scores) / max(len(scores) - 1, 1))

    def within(self, drop: float) -> Floats:
        """The intervals (parts x 2) on which it is less than ``drop`` below its maximum."""
        floor = self.maximum - drop
        if floor <= 0:
            return np.array([[-np.inf, np.inf]])
        half = np.sqrt(2 * np.maximum(self._heights - floor, 0) / self._curvatures)
        lower = np.maximum(self._vertices - half, self._starts)
        upper = np.minimum(self._vertices + half, self._ends)
        inside = (lower <= upper) & (self._heights > floor)
        if not inside.any():  # The set is narrower than rounding error.
            return np.full((1, 2), self.estimate)
        lower, upper = lower[inside], upper[inside]
        breaks = lower[1:] > upper[:-1]
        return np.column_stack([lower[np.append(True, breaks)], upper[np.append(breaks, True)]])
