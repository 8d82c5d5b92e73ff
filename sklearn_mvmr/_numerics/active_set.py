"""Least squares on a changing set of columns, from their Gram matrix G.

One array, ``factor``, serves both kinds of column. With A the active set and M any matrix with
``M'M = inv(G[A, A])``, its column j is ``M @ G[A, j]`` for inactive j and ``-M[:, j]`` for active
j. M need not be triangular, so a column enters with one matrix-vector product and leaves with
one Householder reflection. That keeps the number of NumPy calls for each small and fixed.

Under a lasso penalty, ``offset + alpha * slope`` is the coefficient of an active column, and the
inner product with the residual of an inactive one.
"""

import math
from typing import NamedTuple

import numpy as np

from .._utils.arrays import Floats
from .._utils.jit import compiled_as, helper

# A column with less than this share of its squared norm outside the active columns' span is
# taken to lie inside it.
DEPENDENT = 1e-12


class State(NamedTuple):
    """One active set. ``factor`` has a row per active column, and room for more."""

    factor: Floats
    offset: Floats
    slope: Floats
    sign: Floats  # Of an active penalised column's coefficient; otherwise 0.
    inactive: Floats  # 1 or 0.
    penalty: Floats  # Infinite for a column that can never enter.


def _subtract_outer_loop(matrix: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(left)):
        scale = left[i]
        for j in range(len(right)):
            matrix[i, j] -= scale * right[j]


@compiled_as(_subtract_outer_loop)
def _subtract_outer(matrix: Floats, left: Floats, right: Floats) -> None:
    matrix -= left[:, None] * right


def _subtract_loop(vector: Floats, step: float, row: Floats) -> None:
    for j in range(len(row) if step else 0):
        vector[j] -= step * row[j]


@compiled_as(_subtract_loop)
def subtract(vector: Floats, step: float, row: Floats) -> None:
    if step:  # Without a penalty, the slope never moves.
        vector -= step * row


@helper
def enter(state: State, n_active: int, j: int, products: Floats, sign: float) -> bool:
    """Make column j active, given its row of G, unless the active columns span it."""
    return enter_above(state, n_active, j, products, sign, DEPENDENT * products[j])


@helper
def enter_above(
    state: State, n_active: int, j: int, products: Floats, sign: float, floor: float
) -> bool:
    """`enter`, if more than ``floor`` of the column's squared norm is outside that span."""
    factor, offset, slope, signs, inactive, penalty = state
    rows = factor[:n_active]
    inside = rows[:, j].copy()
    outside = float(products[j] - inside.dot(inside))
    if not outside > floor:
        offset[j] = 0.0  # Its exact value, which keeps j out until some column leaves.
        return False
    rows[:, j] = 0.0
    row = products * inactive
    row -= inside.dot(rows)
    row[j] = -1.0
    offset_step, slope_step = offset[j] / outside, (sign * penalty[j] - slope[j]) / outside
    offset[j] = slope[j] = inactive[j] = 0.0
    signs[j] = sign
    subtract(offset, offset_step, row)
    subtract(slope, -slope_step, row)
    np.multiply(row, 1.0 / math.sqrt(outside), factor[n_active])
    return True


@helper
def leave(state: State, n_active: int, j: int, products: Floats) -> None:
    """Make column j inactive: undo `enter` as though j had entered last."""
    factor, offset, slope, signs, inactive, penalty = state
    last = n_active - 1
    direction = factor[:n_active, j].copy()
    length = math.sqrt(direction.dot(direction))
    direction /= length
    row = direction.dot(factor[:n_active])
    offset_step, slope_step = offset[j] / length, slope[j] / length
    subtract(offset, offset_step, row)
    subtract(slope, slope_step, row)
    offset[j] = offset_step / length
    slope[j] = signs[j] * penalty[j] + slope_step / length
    signs[j], inactive[j] = 0.0, 1.0
    reflected = (row + math.copysign(1.0, direction[last]) * factor[last]) / (
        1.0 + abs(direction[last])
    )
    _subtract_outer(factor[:last], direction[:last], reflected)
    column = factor[:last].dot(products * (inactive - 1.0))
    _store_column(factor, j, column)


def _store_column_loop(matrix: Floats, j: int, column: Floats) -> None:
    for i in range(len(column)):
        matrix[i, j] = column[i]


@compiled_as(_store_column_loop)
def _store_column(matrix: Floats, j: int, column: Floats) -> None:
    matrix[: len(column), j] = column


def _column_square_loop(factor: Floats, n_active: int, j: int) -> float:
    total = 0.0
    for i in range(n_active):
        total += factor[i, j] * factor[i, j]
    return total


@compiled_as(_column_square_loop)
def column_square(factor: Floats, n_active: int, j: int) -> float:
    """The squared norm of the factor's column j."""
    column = factor[:n_active, j]
    if n_active > 30:
        return float(np.add.accumulate(column * column)[-1])
    total = 0.0
    for value in column.tolist():
        total += value * value
    return total
