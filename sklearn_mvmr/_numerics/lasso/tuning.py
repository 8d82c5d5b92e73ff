"""The grid of alphas, the losses along it, and the choice among them."""

from collections.abc import Sequence

import numpy as np

from ..._utils.arrays import Floats, Indices, Split
from ..folds import Repeats
from ..losses import held_out_loss
from ..threads import one_blas_thread
from .problem import PartialLasso

DEEP, SHALLOW = 1e-4, 1e-2


def default_depth(problem: PartialLasso) -> float:
    """The ratio of the grid's ends.

    Near saturation, cross-validation is noisy enough to pick an interpolating fit from a deep
    grid, so the grid goes deep only with more than two variants for each trait.
    """
    return DEEP if problem.n_variants > 2 * problem.n_columns else SHALLOW


def make_grid(problem: PartialLasso, n_alphas: int, eps: float | None = None) -> Floats:
    """Log-spaced alphas, down from the smallest that selects nothing."""
    top = problem.alpha_max or 1.0  # With nothing to select, any grid gives the same fit.
    depth = default_depth(problem) if eps is None else eps
    return top * depth ** (np.arange(n_alphas) / max(n_alphas - 1, 1))


def fold_losses(
    problem: PartialLasso, splits: Sequence[Split], alphas: Floats, target: str
) -> Floats:
    """The held-out loss of every alpha in every split (alphas x splits)."""
    losses = np.empty((len(alphas), len(splits)))
    with one_blas_thread():
        for i, (train, test) in enumerate(splits):
            residuals = problem.held_out_residuals(train, test, alphas, target != "projected_once")
            exposures = (
                problem.design[test, : problem.n_exposures] if target == "projected" else None
            )
            losses[:, i] = held_out_loss(residuals, exposures)
    return losses


def choose(losses: Floats, repeats: Repeats, rule: str) -> Indices:
    """Each repeat's position on the decreasing grid. Ties go to the larger alpha."""
    n_repeats = repeats.n_repeats
    by_repeat = losses.reshape(len(losses), n_repeats, -1)
    mean = by_repeat.mean(axis=2)
    limit = mean.min(axis=0) * (1 + 1e-12)
    if rule == "1se":
        at_best = by_repeat[mean.argmin(axis=0), np.arange(n_repeats)]
        limit += at_best.std(axis=1, ddof=1) / np.sqrt(repeats.n_independent)
    return (mean <= limit).argmax(axis=0)
