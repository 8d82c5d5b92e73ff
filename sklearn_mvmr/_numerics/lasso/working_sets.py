"""The lasso path of a wide problem, in stages of a few alphas, with no columns x columns matrix.

Within a stage most active columns keep their sign, and most inactive ones stay out. The first,
the *settled* columns, are eliminated by one Cholesky factorisation, which leaves a small lasso on
the columns *in play*. Its solution at each alpha is then checked against the optimality conditions
of every column, and the next stage starts from the last one that passes. So the guess of what is
in play affects the time, and not the result.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.arrays import Floats, Indices, Mask
from ..least_squares import column_norms
from .fold_view import FoldView
from .stage import solve_stage
from .tracing import TOLERANCE, UNSTABLE, Penalty, Trace, begin

# A stage lasts until so many columns are foreseen to enter, and alpha falls by a factor in _FALL.
_ENTERING, _FALL = 100, (0.25, 0.85)
# In play are the inactive columns foreseen to come within the share _JOIN of their bound, and the
# active ones foreseen to end within _DOUBT typical changes of zero.
_JOIN, _DOUBT = 0.95, 1.0


class _Point(NamedTuple):
    """The solution at one alpha, and how it is thought to change as alpha falls by 1."""

    alpha: float
    coef: Floats
    score: Floats  # The gradient over the penalty: it may not exceed alpha.
    coef_trend: Floats
    score_trend: Floats


class _Path:
    def __init__(self, view: FoldView, y: Floats, penalty: Penalty) -> None:
        self.view, self.y, self.free = view, y, np.arange(penalty.n_free)
        products = view.products(np.vstack([view.rows(self.free), y]))
        self.products = products[-1]
        whole = begin(products[:-1], view.squares, self.products, penalty, 0)
        self.bounds = whole.penalty
        self.weights = 1 / np.where(self.bounds > 0, self.bounds, np.inf)
        self.rounding = view.rounding * self.weights
        self.tolerance = np.sqrt(y @ y) * (TOLERANCE * self.weights + self.rounding)
        score, zeros = whole.offset * self.weights, np.zeros(view.n_columns)
        self.top = float(np.abs(score).max())
        self.point = _Point(self.top, zeros, score, zeros, zeros)
        self.missed = np.zeros(view.n_columns, dtype=bool)  # In play, whatever the forecast.
        self.most = 100 + len(y)  # Added in one go, however many columns are near their bound.

    def reach(self) -> float:
        """The alpha at which the next stage should end."""
        alpha, coef, score, _, trend = self.point
        if alpha <= 1e-9 * self.top:
            return 0.0
        falls = (alpha - np.abs(score)) / np.maximum(1 + np.sign(score) * trend, 1e-100)
        falls[coef != 0] = np.inf
        rank = min(_ENTERING, len(falls) - 1)
        end = alpha - np.partition(falls, rank)[rank]
        return float(min(max(end, _FALL[0] * alpha), _FALL[1] * alpha))

    def _cast(self, end: float) -> tuple[Indices, Indices, Floats]:
        """The settled columns, those in play, and how near each column comes to its bound."""
        alpha, coef, score, coef_trend, score_trend = self.point
        fall, active = max(alpha - end, 0.0), np.flatnonzero(coef)
        nearness = np.abs(score + fall * score_trend)
        np.maximum(nearness, np.abs(score) * (end / max(alpha, end, 1e-300)), out=nearness)
        nearness[active] = 0
        near = np.flatnonzero(nearness > _JOIN * end)
        in_play = self.missed.copy()
        in_play[near[np.argsort(-nearness[near])[: self.most]]] = True
        change = fall * coef_trend[active] * np.sign(coef[active])
        typical = np.sqrt(change @ change / max(len(active), 1))
        in_play[active[np.abs(coef[active]) + np.minimum(change, 0) <= _DOUBT * typical]] = True
        return (
            np.concatenate([self.free, active[~in_play[active]]]),
            np.flatnonzero(in_play),
            nearness,
        )

    def advance(self, stops: Floats, cap: int) -> tuple[Indices, Floats, float]:
        """Solve at ``stops``, as far as the solutions prove optimal.

        Returns some columns, their coefficients at those stops, and the cap's knot.
        """
        view, point = self.view, self.point
        settled, in_play, nearness = self._cast(stops[-1])
        columns = np.concatenate([settled, in_play])
        slots, signs = view.admit(columns, nearness), np.sign(point.coef[columns])
        products, bounds = self.products[columns], self.bounds[columns]
        coefs, knot = solve_stage(view, slots, len(settled), products, bounds, signs, stops, cap)
        residuals = self.y - view.combine(slots, coefs)
        scores, breaches, breached = self._check(columns, coefs, residuals, stops)
        crossed = (coefs * signs)[:, : len(settled)] < 0
        fails = np.append(breached.any(axis=1) | crossed.any(axis=1), True)
        n_passed = int(fails.argmax())
        if n_passed:
            self._confirm(columns, coefs[:n_passed], scores[:n_passed], stops[:n_passed])
            self.missed[:] = False
        if n_passed < len(stops):
            self.missed[breaches[: self.most]] = True
            self.missed[settled[crossed.any(axis=0)]] = True
            if n_passed == 0:
                self.missed[in_play] = True

        def at(i: int) -> tuple[float, Floats, Floats]:
            if i < 0:
                return point[:3]
            coef = np.zeros(view.n_columns)
            coef[columns[len(self.free) :]] = coefs[i, len(self.free) :]
            return min(stops[i], self.top), coef, scores[i]

        # The solution that failed, if any, still shows where the path is heading.
        here, other = at(n_passed - 1), at(n_passed if n_passed < len(stops) else n_passed - 2)
        fall = (here[0] - other[0]) or np.inf
        self.point = _Point(*here, (other[1] - here[1]) / fall, (other[2] - here[2]) / fall)
        return columns, coefs[:n_passed], knot if n_passed else -1.0

    def _check(
        self, columns: Indices, coefs: Floats, residuals: Floats, alphas: Floats
    ) -> tuple[Floats, Indices, Mask]:
        """All scores; the other columns that exceed their bound, worst first; and at which alphas.

        Single precision clears all but those within its rounding error.
        """
        sizes = column_norms(residuals.T)[:, None] + 1e-300
        scores = self.view.rough_products(residuals / sizes)
        scores *= sizes
        scores *= self.weights
        limits, rounding = alphas[:, None], sizes.max() * self.rounding
        margins = (np.abs(scores) - limits).max(axis=0)
        margins[columns] = -np.inf
        suspects = np.flatnonzero(margins + rounding > 0)
        exact = np.abs(residuals @ self.view.rows(suspects).T) * self.weights[suspects]
        excess = exact - limits - 1e-12 * self.top
        worst = excess.max(axis=0)
        order = np.argsort(-worst)[: np.count_nonzero(worst > 0)]
        return scores, suspects[order], excess[:, order] > 0

    def _confirm(self, columns: Indices, coefs: Floats, scores: Floats, alphas: Floats) -> None:
        """Raise if the data contradict the conditions that the stage's own columns were to meet."""
        limits = alphas[:, None] * (self.weights[columns] > 0)
        excess = np.abs(scores[:, columns] - limits * np.sign(coefs)) - limits * (coefs == 0)
        if not (excess <= self.tolerance[columns]).all():
            raise ValueError(UNSTABLE)


def trace_wide(view: FoldView, y: Floats, penalty: Penalty, alphas: Floats, cap: int) -> Trace:
    """The path that `trace_gram` gives. ``y`` is for the view's variants."""
    path = _Path(view, y, penalty)
    coefs, done, cap_knot = np.zeros((len(alphas), view.n_columns)), 0, -1.0
    while done < len(alphas):
        end = max(path.reach(), alphas[-1])
        n_inside = int((alphas[done:] >= end).sum())
        stops = alphas[done : done + n_inside] if n_inside else np.array([end])
        columns, found, knot = path.advance(stops, cap)
        if n_inside:
            coefs[done : done + len(found), columns] = found
            done += len(found)
        cap_knot = knot if knot >= 0 else cap_knot
    active = np.concatenate([path.free, np.flatnonzero(path.point.coef)])

    def solve(vector: Floats) -> Floats:
        slots = view.admit(active, path.weights)
        return np.asarray(np.linalg.solve(view.gram(slots, slots), vector), dtype=np.float64)

    return Trace(coefs, active, np.sign(path.point.coef[active]), solve, path.bounds, cap_knot)
