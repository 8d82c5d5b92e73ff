"""An LD matrix that is checked once, held by block, and decomposed once for all its fits."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ._numerics.blocks import BlockDiagonal, components, find_blocks, gather, linked_sets
from ._numerics.whitening import inverse_root
from ._utils.arrays import Floats, Indices
from ._utils.labels import labelled_matrix, match
from ._utils.memo import fingerprint
from ._utils.messages import listing
from ._utils.validation import check_correlation

# Variants with a squared correlation above this are held out together.
LINKED_R2 = 0.05


class _Block:
    """Some variants' correlations, and what fits derive from them, each on first use."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self._last_part: tuple[Indices, _Block] | None = None

    @cached_property
    def inverse_root(self) -> tuple[Floats, float]:
        return inverse_root(self.matrix)

    @cached_property
    def coupling(self) -> Floats:
        root = self.inverse_root[0]
        return (root @ root) * self.matrix

    @cached_property
    def linked_sets(self) -> Indices:
        return linked_sets(self.matrix, np.arange(len(self.matrix)), LINKED_R2)

    @cached_property
    def fingerprint(self) -> Any:
        return fingerprint(self.matrix)

    def part(self, members: Indices) -> "_Block":
        """The last part is kept, since fit after fit leaves out the same variants."""
        if np.array_equal(members, np.arange(len(self.matrix))):
            return self
        last = self._last_part
        if last is None or not np.array_equal(members, last[0]):
            self._last_part = last = members, _Block(self.matrix[np.ix_(members, members)])
        return last[1]


class BlockLD:
    """The variants' correlations, which are zero between blocks. Every ``ld=`` takes one.

    ``labels`` are the variants' ids, or None if they go by position. A block is decomposed when it
    is first needed, and is shared with every selection and reordering that keeps it whole.
    """

    def __init__(self, rows: list[Indices], blocks: list[_Block], labels: pd.Index | None) -> None:
        self._rows, self._blocks, self.labels = rows, blocks, labels
        self.n_variants = sum(map(len, rows))

    @classmethod
    def from_matrix(cls, matrix: Any, name: str = "ld") -> "BlockLD":
        """Check a square array or labelled frame, and find its blocks."""
        matrix = labelled_matrix(name, matrix, "variant")
        labels = matrix.index if isinstance(matrix, pd.DataFrame) else None
        return check_ld(matrix, labels, max(np.shape(matrix), default=1), name)

    @classmethod
    def from_blocks(cls, frames: Iterable[pd.DataFrame], name: str = "ld") -> "BlockLD":
        """Check a labelled frame for each chromosome, say. The variants follow in their order."""
        rows: list[Indices] = []
        blocks: list[_Block] = []
        ids: list[Any] = []
        for frame in frames:
            part = cls.from_matrix(frame, name)
            assert part.labels is not None
            rows += [len(ids) + own for own in part._rows]
            blocks += part._blocks
            ids += part.labels.tolist()
        labels = pd.Index(ids)
        if labels.has_duplicates:
            twice = listing(labels[labels.duplicated()].unique())
            raise ValueError(f"{name} names the variant(s) {twice} twice. Keep one each.")
        return cls(rows, blocks, labels)

    def select(self, labels: Sequence[Any] | pd.Index, name: str = "ld") -> "BlockLD":
        """These variants, in this order. One that the matrix lacks is an error."""
        return check_ld(self, pd.Index(labels), len(labels), name)

    def take(self, positions: Indices, labels: pd.Index | None = None) -> "BlockLD":
        """The variants at ``positions``, under new ``labels``."""
        numbers = [np.full(len(rows), i) for i, rows in enumerate(self._rows)]
        block_of = gather(self._rows, numbers)[positions]
        place = gather(self._rows, [np.arange(len(rows)) for rows in self._rows])[positions]
        order = np.lexsort((place, block_of))
        rows = np.split(order, np.flatnonzero(np.diff(block_of[order])) + 1)
        blocks = [self._blocks[block_of[own[0]]].part(place[own]) for own in rows]
        return BlockLD(rows, blocks, labels)

    @property
    def matrix(self) -> BlockDiagonal:
        return BlockDiagonal(self._rows, [block.matrix for block in self._blocks])

    @property
    def decorrelator(self) -> BlockDiagonal:
        """``R^-1/2``, which holds only if `smallest_eigenvalue` is positive."""
        return BlockDiagonal(self._rows, [block.inverse_root[0] for block in self._blocks])

    @property
    def coupling(self) -> BlockDiagonal:
        """``inv(R) * R``, which gives the errors' covariance after decorrelating."""
        return BlockDiagonal(self._rows, [block.coupling for block in self._blocks])

    @property
    def smallest_eigenvalue(self) -> float:
        return min(block.inverse_root[1] for block in self._blocks)

    @property
    def fingerprint(self) -> Any:
        """What stands for the content in a cache's key."""
        order = fingerprint(np.concatenate(self._rows))
        return order, *(block.fingerprint for block in self._blocks)

    def linked_sets(self, groups: Indices | None = None) -> Indices:
        """Label the sets of variants that LD, or a shared group, links directly or not."""
        pairs = zip(self._rows, self._blocks, strict=True)
        leaders = [gather(self._rows, [rows[_first(block.linked_sets)] for rows, block in pairs])]
        if groups is not None:
            leaders.append(_first(groups))
        variants = np.tile(np.arange(self.n_variants), len(leaders))
        return components(self.n_variants, variants, np.concatenate(leaders))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """The whole matrix, zeros and all."""
        return np.asarray(self.matrix.dense(), dtype)


def _first(labels: Indices) -> Indices:
    """For each entry, the position of the first with its label."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first[inverse]


def check_ld(ld: Any, labels: pd.Index | None, n_variants: int, name: str = "ld") -> BlockLD:
    """Any ``ld`` argument, in the order of ``labels`` if both are labelled.

    A labelled matrix may have more rows than that. Definiteness is left to the caller.
    """
    if isinstance(ld, BlockLD):
        order = _order(name, ld.labels, labels, ld.n_variants)
        _check_shape(name, (len(order), len(order)), n_variants)
        return ld.take(order, labels)
    ld = labelled_matrix(name, ld, "variant")
    own = ld.index if isinstance(ld, pd.DataFrame) else None
    values = np.asarray(ld)
    order = _order(name, own, labels, n_variants if own is None else len(own))
    _check_shape(name, values.shape if own is None else (len(order), len(order)), n_variants)
    rows = find_blocks(values, order)
    parts = (values[np.ix_(order[block], order[block])] for block in rows)
    blocks = [_Block(check_correlation(name, part, None, len(part), "variant")) for part in parts]
    return BlockLD(rows, blocks, labels)


def _check_shape(name: str, shape: tuple[int, ...], n_variants: int) -> None:
    if len(shape) == 2 and shape[0] == n_variants < shape[1]:
        raise ValueError(
            f"{name} has shape {shape}: its rows were subset and its columns were not, as "
            "GridSearchCV and cross_validate do. Tune with PartiallyPenalizedMRCV or "
            "PostLassoMRCV, which take the whole matrix and hold out whole LD blocks."
        )
    if shape != (n_variants, n_variants):
        raise ValueError(
            f"{name} has shape {shape}, but must be {n_variants} x {n_variants}: one row and one "
            "column for each variant."
        )


def _order(name: str, own: pd.Index | None, labels: pd.Index | None, size: int) -> Indices:
    positions = np.arange(size)
    return positions if own is None else positions[match(name, own, labels, "variant")]
