"""A wide design as one fold sees it, without a copy: its Gram entries and its gradients."""

import numpy as np

from ..._utils.arrays import Floats, Indices
from ..._utils.jit import compiled_as, kernel

_PANEL = 64  # OpenBLAS multiplies by so few columns without repacking them, at twice the speed.


def _take_loop(matrix: Floats, rows: Indices, columns: Indices, upper: bool) -> Floats:
    block = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        first = i if upper else 0
        source, places, target = matrix[rows[i]], columns[first:], block[i, first:]
        for j in range(len(places)):
            target[j] = source[np.uintp(places[j])]
    return block


@compiled_as(_take_loop)
def _take(matrix: Floats, rows: Indices, columns: Indices, upper: bool) -> Floats:
    return matrix[rows].take(columns, axis=1)


@kernel
def _block(matrix: Floats, rows: Indices, columns: Indices, upper: bool) -> Floats:
    return _take(matrix, rows, columns, upper)


class WideDesign:
    """The design with a row for each column, and in single-precision panels of columns."""

    def __init__(self, design: Floats) -> None:
        self.traits = np.ascontiguousarray(design.T)
        self.panels = np.zeros((-(-len(self.traits) // _PANEL), len(design), _PANEL), np.float32)
        for i, panel in enumerate(self.panels):
            part = design[:, i * _PANEL : (i + 1) * _PANEL]
            panel[:, : part.shape[1]] = part
        self.squares = np.einsum("ij,ij->i", self.traits, self.traits)


class FoldView:
    """The columns from ``skip`` on, for the ``train`` variants.

    It holds a pool of columns with their Gram matrix, in slots that are reused, so a column's
    inner products are computed once for as long as it stays in the pool.
    """

    def __init__(self, design: WideDesign, train: Indices, skip: int = 0) -> None:
        self._traits, self._panels = design.traits[skip:], design.panels
        self._train, self._skip = train, skip
        self.n_columns, self.n_variants = len(self._traits), len(train)
        left_out = np.delete(np.arange(self._traits.shape[1]), train)
        rest, whole = self._traits.take(left_out, axis=1), design.squares[skip:]
        self.squares = whole - np.einsum("ij,ij->i", rest, rest)
        if len(lossy := np.flatnonzero(self.squares < 0.01 * whole)):
            self.squares[lossy] = (self.rows(lossy) ** 2).sum(axis=1)
        self.pool = np.empty(0, dtype=np.intp)  # The column in each slot.
        self._slot = np.full(self.n_columns, -1)
        self._rows, self._gram = np.empty((0, len(train))), np.empty((0, 0))

    def rows(self, columns: Indices) -> Floats:
        return _block(self._traits, columns, self._train, False)

    def products(self, vectors: Floats) -> Floats:
        """Every column's inner products with the rows of ``vectors``."""
        return self._padded(vectors, np.float64) @ self._traits.T

    def rough_products(self, vectors: Floats) -> Floats:
        """The same in single precision, which is far quicker. See `rounding`."""
        found = (self._padded(vectors, np.float32) @ self._panels).transpose(1, 0, 2)
        joined = found.astype(np.float64, order="C").reshape(len(vectors), -1)
        return joined[:, self._skip : self._skip + self.n_columns]

    @property
    def rounding(self) -> Floats:
        """A bound on each column's error in `rough_products`, for a vector of unit norm."""
        return 2e-7 * (self._traits.shape[1] + 2) * np.sqrt(self.squares)

    def _padded(self, vectors: Floats, dtype: type) -> Floats:
        padded: Floats = np.zeros((len(vectors), self._traits.shape[1]), dtype=dtype)
        padded[:, self._train] = vectors
        return padded

    def admit(self, columns: Indices, priority: Floats) -> Indices:
        """The slots of ``columns``. Newcomers replace the other members, lowest priority first."""
        slots = self._slot[columns]
        new = columns[slots < 0]
        if len(new) == 0:
            return slots
        is_spare = np.ones(len(self.pool), dtype=bool)
        is_spare[slots[slots >= 0]] = False
        spare = np.flatnonzero(is_spare)
        spare = spare[np.argsort(priority[self.pool[spare]])[: len(new)]]
        self._slot[self.pool[spare]] = -1
        size = len(self.pool) + len(new) - len(spare)
        self._reserve(size)
        places = np.concatenate([np.sort(spare), np.arange(len(self.pool), size)])
        self.pool = np.concatenate([self.pool, new[len(spare) :]])
        self.pool[places], self._slot[new] = new, places
        self._rows[places] = rows = self.rows(new)
        block = rows @ self._rows[:size].T
        self._gram[places, :size] = block
        self._gram[:size, places] = block.T
        return self._slot[columns]

    def _reserve(self, size: int) -> None:
        if size > len(self._gram):
            used, room = len(self.pool), min(max(size + size // 2, 600), self.n_columns)
            rows, gram = np.empty((room, self.n_variants)), np.empty((room, room))
            rows[:used], gram[:used, :used] = self._rows[:used], self._gram[:used, :used]
            self._rows, self._gram = rows, gram

    def combine(self, slots: Indices, coefs: Floats) -> Floats:
        """The sum of the slots' columns, weighted by each row of ``coefs``."""
        spread = np.zeros((len(coefs), len(self.pool)))
        spread[:, slots] = coefs
        return spread @ self._rows[: len(self.pool)]

    def gram(self, rows: Indices, columns: Indices, upper: bool = False) -> Floats:
        """The Gram matrix between two lists of slots; or at least its ``upper`` triangle."""
        return _block(self._gram, rows, columns, upper)
