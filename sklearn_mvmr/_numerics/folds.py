"""Assign variants to folds."""

from typing import NamedTuple

import numpy as np

from .._utils.arrays import Indices, Split


def assign_folds(
    n_variants: int, n_splits: int, groups: Indices | None, rng: np.random.RandomState | None
) -> Indices:
    """Each variant's fold. ``groups`` are labels from 0; without ``rng`` folds are contiguous."""
    if groups is None:
        labels = np.arange(n_variants) * n_splits // n_variants
        return labels if rng is None else rng.permutation(labels)
    sizes = np.bincount(groups)
    order = np.arange(len(sizes)) if rng is None else rng.permutation(len(sizes))
    # Groups as large as half a fold go first, to keep the folds even. The others keep their
    # random order, since sorting them all by size would give the same folds for every seed.
    large = np.where(2 * n_splits * sizes[order] >= n_variants, sizes[order], 0)
    totals = np.zeros(n_splits, dtype=np.intp)
    fold_of_group = np.empty(len(sizes), dtype=np.intp)
    for group in order[np.argsort(-large, kind="stable")]:
        fold_of_group[group] = fold = totals.argmin()
        totals[fold] += sizes[group]
    return fold_of_group[groups]


class Repeats(NamedTuple):
    """Splits that hold out the same variants again add no independent evidence."""

    n_repeats: int
    n_independent: float  # The number of folds that one repeat is worth.


def find_repeats(splits: list[Split]) -> Repeats:
    """Recognise K folds drawn several times. Other overlaps count as one repeat of fewer folds."""
    tests = [test for _, test in splits]
    held_out = np.concatenate(tests)
    n_variants = len(np.unique(held_out))
    count = len(held_out) // n_variants
    if len(held_out) == count * n_variants and len(tests) % count == 0:
        size = len(tests) // count
        rounds = (np.concatenate(tests[i : i + size]) for i in range(0, len(tests), size))
        if all(len(rows) == len(np.unique(rows)) == n_variants for rows in rounds):
            return Repeats(count, size)
    return Repeats(1, len(tests) * n_variants / len(held_out))


def splits_from(labels: Indices, n_splits: int) -> list[Split]:
    """The training and held-out variants of each fold."""
    return [((labels != i).nonzero()[0], (labels == i).nonzero()[0]) for i in range(n_splits)]
