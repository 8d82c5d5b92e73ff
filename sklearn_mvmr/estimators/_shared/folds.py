"""Turn a ``cv`` parameter into splits of the variants of positive weight."""

import threading
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state

from ..._findings import warn
from ..._ld import LINKED_R2
from ..._numerics.folds import Repeats, assign_folds, find_repeats, splits_from
from ..._numerics.lasso.tuning import choose
from ..._utils.arrays import Floats, Indices, Split
from ..._utils.validation import check_groups, check_integer
from ...model_selection._scorers import check_fold_size
from .data import Data

DEFAULT_FOLDS = 10
_scratch = threading.local()


def _seeded(random_state: Any) -> np.random.RandomState:
    """``check_random_state``, reseeding one generator: a new one costs a seventh of a small fit."""
    if not isinstance(random_state, Integral):
        return check_random_state(random_state)
    if not hasattr(_scratch, "rng"):
        _scratch.rng = np.random.RandomState()
    _scratch.rng.seed(random_state)
    return _scratch.rng


class Folds(NamedTuple):
    splits: list[Split]  # Those of every repeat, one repeat after another.
    repeats: Repeats
    drawn: bool  # From an integer cv.

    def choose(self, losses: Floats, rule: str) -> Indices:
        """Each repeat's place on the grid. A splitter's least loss is pooled, as in a search."""
        if rule == "1se" and self.repeats.n_independent < 2:
            raise ValueError(
                "rule='1se' needs at least two folds that hold out different variants. Use more, "
                "or rule='min'."
            )
        pooled = rule == "min" and not self.drawn
        return choose(losses, Repeats(1, len(self.splits)) if pooled else self.repeats, rule)


def make_folds(
    data: Data, cv: Any, groups: Any, *, target: str, n_repeats: int, random_state: Any
) -> Folds:
    cv = DEFAULT_FOLDS if cv is None else cv
    check_integer("n_repeats", n_repeats, 1)
    units = _units(data, groups)
    n_exposures = len(data.exposures)
    if isinstance(cv, Integral):
        check_integer("cv", cv, 2)
        smallest = n_exposures + 1 if target == "projected" else 1
        data.require_variants(max(2 * smallest, n_exposures + 2), "this cross-validation")
        splits = _draw(data, int(cv), units, smallest, n_repeats, _seeded(random_state))
    else:
        if n_repeats != 1:
            raise ValueError(
                "n_repeats redraws the folds of an integer cv. With a splitter, leave it out and "
                "use RepeatedVariantKFold."
            )
        if random_state is not None:
            warn(
                "argument_unused",
                "random_state has no effect unless cv is an integer. Seed the splitter instead.",
            )
        splits = _from_splitter(data, cv, groups, units)
    for train, test in splits:
        check_fold_size(len(test), n_exposures, target)
        if len(train) <= n_exposures:
            raise ValueError(
                f"Too few variants: a fold leaves {len(train)} to train on, and needs more than "
                f"the {n_exposures} exposure(s). Add variants, or use more folds."
            )
    if isinstance(cv, Integral):
        return Folds(splits, Repeats(n_repeats, len(splits) // n_repeats), True)
    return Folds(splits, find_repeats(splits), False)


def _units(data: Data, groups: Any) -> Indices | None:
    """Labels of the sets of variants that are held out together."""
    codes = None
    if groups is not None:
        every = check_groups(groups, len(data.kept), data.labels)
        codes = np.unique(every[data.kept], return_inverse=True)[1]
    return codes if data.ld is None else data.ld.linked_sets(codes)


def _draw(
    data: Data,
    wanted: int,
    units: Indices | None,
    smallest: int,
    n_repeats: int,
    rng: np.random.RandomState,
) -> list[Split]:
    n_splits = min(wanted, data.n_variants // smallest)
    if units is not None and (n_units := units.max() + 1) < n_splits:
        kind = "group(s)" if data.ld is None else f"LD block(s) (linked by r2 > {LINKED_R2})"
        shortage = f"The variants form only {n_units} {kind}, too few for {wanted} folds"
        if n_units < 2:
            raise ValueError(
                f"{shortage}. Add variants from other loci, or fix alpha: PostLassoMR, or --alpha."
            )
        warn("few_folds", f"{shortage}; using {n_units}. The choice of alpha will be noisy.")
        n_splits = n_units
    while True:
        draws = [assign_folds(data.n_variants, n_splits, units, rng) for _ in range(n_repeats)]
        if units is None or n_splits == 2 or min(np.bincount(d).min() for d in draws) >= smallest:
            return [split for labels in draws for split in splits_from(labels, n_splits)]
        n_splits -= 1


def _from_splitter(data: Data, cv: Any, groups: Any, units: Indices | None) -> list[Split]:
    """The splitter sees every row that was passed, as it would in ``GridSearchCV``."""
    kept = data.kept
    X, y = np.zeros((len(kept), data.X.shape[1])), np.zeros(len(kept))
    X[kept], y[kept] = data.X, data.y
    if units is not None and data.ld is not None:
        groups = np.zeros(len(kept), dtype=np.intp)
        groups[kept] = units
    elif groups is not None:
        groups = np.asarray(groups)  # Its index has been checked.
    position = np.where(kept, np.cumsum(kept) - 1, -1)
    splits = []
    for rows in check_cv(cv).split(X, y, groups):
        train, test = (part[part >= 0] for part in (position[rows[0]], position[rows[1]]))
        if np.bincount(np.concatenate([train, test])).max(initial=0) > 1:
            raise ValueError(
                "cv puts a variant in a split twice, or on both of its sides. Use a splitter "
                "such as VariantKFold."
            )
        if units is not None and np.isin(units[test], units[train]).any():
            raise ValueError(
                f"cv splits {'a group' if data.ld is None else 'an LD block'} between training "
                "and held-out variants. Use an integer cv or VariantKFold, which keep it whole."
            )
        splits.append((train, test))
    if not splits:
        raise ValueError("cv gave no splits. A generator can be used only once: pass a list.")
    return splits
