"""One stage of a wide path: the lasso on the columns in play, with the settled ones eliminated."""

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf

from ..._utils.arrays import Floats, Indices
from ..active_set import DEPENDENT, State
from .fold_view import FoldView
from .homotopy import jump, resume
from .tracing import NO_CAP, UNSTABLE, follow_to


def _solve(factor: Floats, rows: Floats, transposed: bool = False) -> Floats:
    """Overwrite ``rows`` with themselves times ``inv(L)'``, or times ``inv(L)``."""
    if rows.size == 0:
        return rows
    return dtrsm(1.0, factor, rows.T, lower=True, trans_a=transposed, overwrite_b=True).T


def solve_stage(
    view: FoldView,
    slots: Indices,
    n_settled: int,
    products: Floats,
    bounds: Floats,
    signs: Floats,
    alphas: Floats,
    cap: int,
) -> tuple[Floats, float]:
    """The coefficients (alphas x slots), and the last knot at which they rose above ``cap``.

    The first ``n_settled`` slots are held active with their ``signs``, whatever that does to
    their coefficients. The rest start from their signs, and may enter and leave.
    """
    settled, in_play = slots[:n_settled], slots[n_settled:]
    factor = view.gram(settled, settled, upper=True).T
    if n_settled:
        factor, info = dpotrf(factor, lower=True, clean=False, overwrite_a=True)
        if info and signs[info - 1] == 0:
            raise ValueError(UNSTABLE)
        if info:  # Dependent, to rounding error: the small lasso copes with that.
            return solve_stage(view, slots, info - 1, products, bounds, signs, alphas, cap)
    size = len(in_play)
    # Coordinates in the settled columns' span: of the others, of y, and of the penalty's pull.
    pull = -signs[:n_settled] * bounds[:n_settled]
    inside = np.vstack([view.gram(in_play, settled), products[:n_settled], pull])
    inside = _solve(factor, inside)
    overlap = inside @ inside.T
    gram = view.gram(in_play, in_play)
    floors = DEPENDENT * gram.diagonal()
    gram -= overlap[:size, :size]

    def at_start() -> tuple[State, int]:
        state = State(
            np.empty((size, size)),
            products[n_settled:] - overlap[size, :size],
            -overlap[size + 1, :size],
            np.zeros(size),
            np.ones(size),
            bounds[n_settled:],
        )
        return state, resume(state, gram, floors, signs[n_settled:])

    found, knot, rank = np.empty((len(alphas), size)), -1.0, view.n_variants - n_settled
    if size and not (cap == NO_CAP and jump(*at_start(), gram, floors, rank, alphas, found)):
        cap = NO_CAP if cap == NO_CAP else cap - n_settled
        found, knot = follow_to(*at_start(), gram, floors, rank, cap, alphas)
    right = np.column_stack([-found, np.ones(len(alphas)), alphas]) @ inside
    return np.hstack([_solve(factor, right, transposed=True), found]), knot
