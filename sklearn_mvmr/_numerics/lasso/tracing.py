"""Drive the homotopy on a Gram matrix."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._utils.arrays import Floats, Indices
from ..active_set import DEPENDENT, State
from .homotopy import follow, start

NO_CAP = -1
TOLERANCE = 1e-5  # A gradient further than this share of |y| from optimal is an error.
UNSTABLE = (
    "The lasso path could not be followed accurately: some covariates are collinear almost to "
    "rounding error. Remove near-duplicate covariates, or raise alpha."
)


class Penalty(NamedTuple):
    """The exposures come first, then the other unpenalised columns."""

    factors: Floats
    n_exposures: int
    n_free: int
    standardize: bool


class Trace(NamedTuple):
    coefs: Floats  # Alphas x columns.
    active: Indices  # At the last alpha.
    signs: Floats  # Of those; 0 for the unpenalised.
    solve: Callable[[Floats], Floats]  # Multiplies by the inverse of their Gram matrix.
    penalty: Floats  # Of every column.
    cap_knot: float


def begin(rows: Floats, squares: Floats, products: Floats, penalty: Penalty, room: int) -> State:
    """The state with only the free columns in, given their rows and the diagonal of the Gram."""
    size = len(products)
    state = State(
        np.empty((max(min(room, size), penalty.n_free), size)),
        products.copy(),
        np.zeros(size),
        np.zeros(size),
        np.ones(size),
        penalty.factors.copy(),
    )
    if not start(state, rows, squares, penalty.n_exposures, penalty.n_free, penalty.standardize):
        raise ValueError(
            "The exposures and forced covariates are zero or collinear among the variants being "
            "fitted. In cross-validation, use more folds; otherwise remove one of them."
        )
    return state


def follow_to(
    state: State,
    n_active: int,
    gram: Floats,
    floors: Floats,
    n_variants: int,
    cap: int,
    alphas: Floats,
) -> tuple[Floats, float]:
    coefs = np.empty((len(alphas), len(gram)))
    n_active, cap_knot = follow(state, n_active, gram, floors, n_variants, cap, alphas, coefs)
    if n_active < 0:
        raise ValueError(UNSTABLE)
    return coefs, cap_knot


def trace_gram(
    gram: Floats, products: Floats, n_variants: int, penalty: Penalty, alphas: Floats, cap: int
) -> Trace:
    state = begin(gram, gram.diagonal().copy(), products, penalty, n_variants)
    floors = DEPENDENT * gram.diagonal()
    coefs, cap_knot = follow_to(state, penalty.n_free, gram, floors, n_variants, cap, alphas)
    active = np.flatnonzero(state.inactive == 0)

    def solve(vector: Floats) -> Floats:
        root = state.factor[: len(active), active]
        return root @ vector @ root

    return Trace(coefs, active, state.sign[active], solve, state.penalty, cap_knot)
