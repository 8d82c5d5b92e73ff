"""Symmetric matrices that are zero outside some blocks, as LD is between chromosomes."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._utils.arrays import Floats, Indices
from .least_squares import column_norms

_ROWS_AT_ONCE = 256
_SMALLEST_BLOCK = 64  # Smaller ones are joined, as a call for each would outlast the arithmetic.


@dataclass(frozen=True)
class BlockDiagonal:
    """``matrices[i]`` holds the rows and columns ``rows[i]``, which need not be adjacent."""

    rows: list[Indices]
    matrices: list[Floats]

    def __matmul__(self, values: Floats) -> Floats:
        product = np.empty(values.shape)
        for rows, matrix in zip(self.rows, self.matrices, strict=True):
            product[rows] = matrix @ values[rows]
        return product

    def column_norms(self) -> Floats:
        return gather(self.rows, [column_norms(matrix) for matrix in self.matrices])

    def dense(self) -> Floats:
        size = sum(map(len, self.rows))
        whole = np.zeros((size, size))
        for rows, matrix in zip(self.rows, self.matrices, strict=True):
            whole[np.ix_(rows, rows)] = matrix
        return whole


def gather(rows: list[Indices], parts: list[np.ndarray]) -> np.ndarray:
    """One value for each row, from the values for each block's ``rows``."""
    return np.concatenate(parts)[np.argsort(np.concatenate(rows))]


def components(size: int, first: Indices, second: Indices) -> Indices:
    """Label the sets that the pairs link, directly or through others, in order of appearance."""
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.intp)


def linked_sets(matrix: Floats, order: Indices, least_square: float = 0.0) -> Indices:
    """`components` of ``matrix[order][:, order]``, of which only a few rows are held at once.

    An entry links its row and column if its square is above ``least_square``, or it is NaN.
    """
    labels = np.arange(len(order))
    for start in range(0, len(order), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        entries = np.asarray(matrix[order[rows]][:, order], dtype=np.float64)
        is_negligible = entries**2 <= least_square
        i, j = np.nonzero(~is_negligible & (labels[rows, None] != labels))
        labels = components(labels.max() + 1, labels[start + i], labels[j])[labels]
    return labels


def find_blocks(matrix: Floats, order: Indices) -> list[Indices]:
    """The rows of each block of ``matrix[order][:, order]``."""
    labels = linked_sets(matrix, order)
    by_label = np.argsort(labels, kind="stable")
    cuts = [0]
    for end in np.cumsum(np.bincount(labels))[:-1]:
        if end - cuts[-1] >= _SMALLEST_BLOCK:
            cuts.append(end)
    return [np.sort(rows) for rows in np.split(by_label, cuts[1:])]
