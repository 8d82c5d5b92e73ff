"""The exact lasso path on a Gram matrix G: from knot to knot, or from alpha to alpha."""

import numpy as np

from ..._utils.arrays import Floats
from ..._utils.jit import compiled_as, kernel
from ..active_set import DEPENDENT, State, enter_above, leave

_ROUNDS = 12
_CAUTION = 1e7  # Off the path, a nearly dependent column would cost digits for nothing.


def _write_loop(
    offset: Floats, slope: Floats, inactive: Floats, alphas: Floats, out: Floats
) -> None:
    for i in range(len(alphas)):
        for j in range(len(offset)):
            out[i, j] = (offset[j] + alphas[i] * slope[j]) * (1.0 - inactive[j])


@compiled_as(_write_loop)
def _write(offset: Floats, slope: Floats, inactive: Floats, alphas: Floats, out: Floats) -> None:
    np.multiply(offset + alphas[:, None] * slope, 1.0 - inactive, out)


@kernel
def start(
    state: State, rows: Floats, squares: Floats, n_exposures: int, n_free: int, standardize: bool
) -> bool:
    """Enter the first ``n_free`` columns, whose rows of G are given, without a penalty.

    ``squares`` is G's diagonal. Penalties are standardised once the exposures are in. Returns
    whether the free columns were independent.
    """
    factor, _, _, _, _, penalty = state
    outside = squares.copy()
    for j in range(n_free):
        if not enter_above(state, j, j, rows[j], 0.0, DEPENDENT * squares[j]):
            return False
        if j < n_exposures:
            outside -= factor[j] * factor[j]
    if standardize:
        penalty *= np.sqrt(np.maximum(outside, 1e-300))
    penalty += np.where(outside > DEPENDENT * squares, 0.0, np.inf)
    penalty[:n_free] = 0.0
    return True


@kernel
def follow(
    state: State,
    n_active: int,
    gram: Floats,
    floors: Floats,
    max_rank: int,
    cap: int,
    alphas: Floats,
    out: Floats,
) -> tuple[int, float]:
    """Move ``state`` down to each of the decreasing ``alphas``; write coefficients to ``out``.

    A column enters only with more than its ``floors`` of squared norm outside the active ones'
    span. Returns the number of active columns (-1 if the path cycles), and the last knot at
    which that number rose above ``cap`` (-1 if there was none).
    """
    _, offset, slope, signs, inactive, penalty = state
    bound = np.where(inactive > 0.0, penalty, 0.0)
    done, cap_knot = 0, -1.0
    for _ in range(1000 + 50 * len(offset)):
        # As alpha falls, an inactive column can only reach the bound on its offset's side, and
        # a coefficient can only reach zero if its offset has the other sign.
        side = np.copysign(inactive, offset) - signs
        knots = side * offset / np.maximum(bound - side * slope, 1e-200)
        j = int(knots.argmax())
        knot = knots[j]
        first, lowest = done, knot * (1.0 - 1e-13)
        while done < len(alphas) and alphas[done] >= lowest:
            done += 1
        if done > first:
            _write(offset, slope, inactive, alphas[first:done], out[first:done])
            if done == len(alphas):
                return n_active, cap_knot
        if inactive[j] == 0.0:
            leave(state, n_active, j, gram[j])
            bound[j] = penalty[j]
            n_active -= 1
        elif n_active == max_rank:
            offset *= 1.0 - inactive
        elif enter_above(state, n_active, j, gram[j], side[j], floors[j]):
            bound[j] = 0.0
            if n_active == cap:
                cap_knot = knot
            n_active += 1
    return -1, cap_knot


@kernel
def resume(state: State, gram: Floats, floors: Floats, signs: Floats) -> int:
    """Enter the columns that have a sign into an empty ``state``, and count them."""
    n_active = 0
    for j in range(len(signs)):
        if signs[j] != 0.0:
            n_active += enter_above(state, n_active, j, gram[j], signs[j], floors[j])
    return n_active


@kernel
def jump(
    state: State,
    n_active: int,
    gram: Floats,
    floors: Floats,
    max_rank: int,
    alphas: Floats,
    out: Floats,
) -> bool:
    """Like `follow`, but straight from each alpha to the next, past the knots between them.

    Each round moves in or out the columns that breach the optimality conditions at that alpha,
    until none does. Returns False, with ``state`` spoilt, where that does not settle quickly.
    """
    _, offset, slope, signs, inactive, penalty = state
    finite = np.minimum(penalty, 1e100)
    for i in range(len(alphas)):
        alpha = alphas[i]
        bound = alpha * finite
        for attempt in range(_ROUNDS + 1):
            value = offset + alpha * slope
            breaches = np.nonzero((np.abs(value) - bound) * inactive > signs * value)[0]
            if len(breaches) == 0:
                _write(offset, slope, inactive, alphas[i : i + 1], out[i : i + 1])
                break
            if attempt == _ROUNDS:
                return False
            for breach in breaches:
                j = int(breach)
                now = offset[j] + alpha * slope[j]
                if signs[j] * now < 0.0:
                    leave(state, n_active, j, gram[j])
                    n_active -= 1
                elif inactive[j] > 0.0 and abs(now) > bound[j] and n_active < max_rank:
                    side = 1.0 if now > 0.0 else -1.0
                    if not enter_above(state, n_active, j, gram[j], side, _CAUTION * floors[j]):
                        return False
                    n_active += 1
    return True
