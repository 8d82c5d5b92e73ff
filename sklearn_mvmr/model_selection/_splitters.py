"""Splitters that hold out variants, or whole loci."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_random_state

from .._numerics.folds import assign_folds, splits_from
from .._utils.arrays import Indices, Split
from .._utils.chromosomes import chromosome as chromosome_name
from .._utils.labels import aligned_labels, check_aligned, name_rows, row_labels
from .._utils.validation import check_groups, check_integer, check_non_negative

Seed = int | np.random.RandomState | None


class _VariantSplitter(BaseCrossValidator):
    __metadata_request__split: ClassVar = {"groups": True}
    n_splits: int

    def _draw(
        self, X: Any, y: Any, groups: Any, rng: np.random.RandomState | None, n_repeats: int
    ) -> Iterator[Split]:
        n_variants = X.shape[0] if hasattr(X, "shape") else len(X)
        labels = aligned_labels(X, y)
        codes = None if groups is None else check_groups(groups, n_variants, labels)
        n_units = n_variants if codes is None else codes.max() + 1
        if self.n_splits > n_units:
            raise ValueError(
                f"Cannot make n_splits={self.n_splits} folds from {n_units} "
                f"{'variants' if codes is None else 'groups'}. Lower n_splits."
            )
        for _ in range(n_repeats):
            yield from splits_from(
                assign_folds(n_variants, self.n_splits, codes, rng), self.n_splits
            )


class VariantKFold(_VariantSplitter):
    """K folds of variants, shuffled, with each group kept in one fold.

    Parameters
    ----------
    n_splits : int, default=10
        The number of folds.
    shuffle : bool, default=True
        Files come sorted by position, so unshuffled folds would be stretches of the genome.
    random_state : int, RandomState or None, default=None
        Seeds the shuffle. A CV estimator with ``cv=n_splits`` and this seed uses these folds.

    Examples
    --------
    >>> from sklearn_mvmr.model_selection import VariantKFold
    >>> folds = VariantKFold(2, shuffle=False).split(range(4), groups=["a", "b", "a", "b"])
    >>> [test.tolist() for _, test in folds]
    [[0, 2], [1, 3]]
    """

    def __init__(self, n_splits: int = 10, *, shuffle: bool = True, random_state: Seed = None):
        check_integer("n_splits", n_splits, 2)
        if not shuffle and random_state is not None:
            raise ValueError("random_state has no effect with shuffle=False. Leave it out.")
        self.n_splits = n_splits
        self.shuffle = shuffle
        self.random_state = random_state

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        """Yield the training and held-out rows of each fold."""
        rng = check_random_state(self.random_state) if self.shuffle else None
        return self._draw(X, y, groups, rng, 1)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds."""
        return self.n_splits


class RepeatedVariantKFold(_VariantSplitter):
    """`VariantKFold`, repeated with a new shuffle each time.

    Parameters
    ----------
    n_splits : int, default=10
        The number of folds in each repeat.
    n_repeats : int, default=10
        The number of repeats.
    random_state : int, RandomState or None, default=None
        Seeds the shuffles.

    Examples
    --------
    >>> from sklearn_mvmr.model_selection import RepeatedVariantKFold
    >>> RepeatedVariantKFold(5, n_repeats=3).get_n_splits()
    15
    """

    def __init__(self, n_splits: int = 10, *, n_repeats: int = 10, random_state: Seed = None):
        check_integer("n_splits", n_splits, 2)
        check_integer("n_repeats", n_repeats, 1)
        self.n_splits = n_splits
        self.n_repeats = n_repeats
        self.random_state = random_state

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        """Yield the training and held-out rows of each fold, repeat by repeat."""
        return self._draw(X, y, groups, check_random_state(self.random_state), self.n_repeats)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds in all repeats together."""
        return self.n_splits * self.n_repeats


def locus_groups(
    chromosome: ArrayLike, position: ArrayLike, *, window: float = 1_000_000
) -> Indices:
    """Label variants by locus, for use as ``groups``.

    Parameters
    ----------
    chromosome : array-like of shape (n_variants,)
        ``1``, ``"1"`` and ``"chr1"`` are one chromosome, as are ``"X"`` and ``23``, and
        ``"MT"``, ``"M"`` and ``26``.
    position : array-like of shape (n_variants,)
        Base-pair positions, in any order.
    window : float, default=1_000_000
        Neighbours at most this far apart share a locus, so a chain of them can be longer.

    Returns
    -------
    ndarray of shape (n_variants,)
        Integer labels.

    Examples
    --------
    >>> from sklearn_mvmr.model_selection import locus_groups
    >>> locus_groups([1, 1, 1, 2], [100, 5_000_000, 900_000, 100]).tolist()
    [0, 1, 0, 2]
    """
    check_non_negative("window", window)
    variants = row_labels(chromosome, position)
    check_aligned("chromosome", chromosome, variants)
    check_aligned("position", position, variants)
    labels, positions = np.asarray(chromosome, dtype=object), np.asarray(position, dtype=float)
    if labels.ndim != 1 or labels.shape != positions.shape:
        raise ValueError(
            "chromosome and position need one value for each variant; got shapes "
            f"{labels.shape} and {positions.shape}."
        )
    missing = np.flatnonzero(pd.isna(labels) | ~np.isfinite(positions))
    if len(missing):
        raise ValueError(
            f"The chromosome or position is missing for {name_rows(missing, variants)}. "
            "Fill it in, or remove those variants."
        )
    names = pd.Series(labels).map(lambda label: chromosome_name(str(label)))
    codes = pd.factorize(names, sort=True)[0]
    order = np.lexsort((positions, codes))
    starts = (np.diff(codes[order]) != 0) | (np.diff(positions[order]) > window)
    groups = np.zeros(len(order), dtype=np.intp)
    groups[order[1:]] = np.cumsum(starts)
    return groups
