"""Mediation in which each trait's own instruments speak for that trait alone.

The effects on the outcome, t, of the exposure and of each mediator solve one equation for each
trait j: on its own rows, j's effect on ``y`` less the other traits' parts is ``t[j]``. With
``G[j, k]`` the slope of trait k on trait j across those rows, Newton's step is ``G^-1`` times the
changes, which allows for a mediator that causes another. The sets of rows are independent, so the
covariance is ``G^-1 diag(se^2) G^-T``. Pooling the rows instead would let the pleiotropy of the
exposure's variants speak for the mediators.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._findings import warnings_as_findings
from ..._utils.arrays import Floats, Indices, Mask
from .data import Data
from .trait_errors import TraitErrors

FEWEST_INSTRUMENTS = 4
_MOST_INFLATION = 10  # Past this entry of G^-1, the instruments do not tell two mediators apart.

Rows = dict[int, Mask]  # By column. The exposure's come first.


class Solution(NamedTuple):
    """In the order of the rows."""

    effects: Floats
    inverse: Floats  # Of G.
    fits: list[Any]
    scores: Floats  # The residuals of the exposure's fit, over their variances.


def _slopes(data: Data, rows: Rows) -> Floats:
    traits = data.X[:, list(rows)] * np.sqrt(data.weights)[:, None]
    products = np.array([traits[own, j] @ traits[own] for j, own in enumerate(rows.values())])
    return products / np.diag(products)[:, None]


def share_out(data: Data, chosen: Rows) -> Rows:
    """Give each variant to one trait, and keep the mediators that are left with enough.

    The exposure keeps its own. One that several mediators chose goes where it is most unusual.
    """
    (exposure, own), *others = chosen.items()
    sets = {j: rows & ~own for j, rows in others if (rows & ~own).sum() >= FEWEST_INSTRUMENTS}
    sizes = np.abs(data.X) * np.sqrt(data.weights)[:, None]
    claims = {j: rows * sizes[:, j] / (np.median(sizes[rows, j]) or 1) for j, rows in sets.items()}
    while claims:
        best = np.max(list(claims.values()), axis=0)
        rows = {exposure: own} | {j: (claim == best) & (best > 0) for j, claim in claims.items()}
        faults = {j: FEWEST_INSTRUMENTS / max(rows[j].sum(), 0.5) for j in claims}
        if max(faults.values()) <= 1:
            slopes = _slopes(data, rows)
            minors = [
                np.linalg.det(np.delete(np.delete(slopes, j, 0), j, 1)) for j in range(1, len(rows))
            ]
            room = max(np.linalg.det(slopes), 1e-300) * _MOST_INFLATION
            faults = dict(zip(claims, np.abs(minors) / room, strict=True))
        if max(faults.values()) <= 1:
            return rows
        del claims[max(faults, key=faults.__getitem__)]
    return {exposure: own}


def _fit_trait(
    data: Data, errors: TraitErrors | None, rows: Mask, removed: dict[int, float], estimator: Any
) -> tuple[Any, Floats]:
    """Fit ``y`` less the parts ``removed``, whose error joins its own. Also gives the scores."""
    gone, effects = np.array(list(removed)), np.array(list(removed.values()))
    kept: Indices = np.delete(np.arange(data.X.shape[1]), gone)
    names = data.trait_names(kept)
    X = pd.DataFrame(data.X[np.ix_(rows, kept)], columns=names)
    y, variance = data.y[rows] - data.X[np.ix_(rows, gone)] @ effects, 1 / data.weights[rows]
    metadata: dict[str, Any] = {"ld": data.ld and data.ld.take(np.flatnonzero(rows))}
    if errors is not None:
        R = np.eye(data.X.shape[1]) if errors.correlation is None else errors.correlation
        parts, own = errors.se[np.ix_(rows, gone)] * effects, np.sqrt(variance)
        with_traits = own[:, None] * errors.overlap - parts @ R[gone]
        variance -= own * (parts @ errors.overlap[gone]) + (parts * with_traits[:, gone]).sum(
            axis=1
        )
        variance = np.maximum(variance, 0.01 * own**2)
        se = np.where(np.isin(kept, errors.absent), np.nan, errors.se[np.ix_(rows, kept)])
        metadata["X_se"] = pd.DataFrame(se, columns=names)
        overlap = (with_traits[:, kept] / np.sqrt(variance)[:, None]).mean(axis=0)
        estimator.outcome_correlation = overlap.clip(-0.99, 0.99) if overlap.any() else None
        estimator.trait_correlation = None if errors.correlation is None else R[np.ix_(kept, kept)]
    estimator.fit(X, y, 1 / variance, **metadata)
    return estimator, (y - X.to_numpy() @ estimator.coef_) / variance


def solve(
    data: Data,
    errors: TraitErrors | None,
    rows: Rows,
    first_step: Floats,
    build: Callable[[int, bool], Any],
) -> Solution:
    """``build`` gives the estimator for a column, and is told whether the fit is the final one."""
    slopes = _slopes(data, rows)
    ratios = [
        np.average(data.y[own] * data.X[own, j], weights=data.weights[own])
        / np.average(data.X[own, j] ** 2, weights=data.weights[own])
        for j, own in rows.items()
    ]
    effects: Any = np.linalg.solve(slopes, ratios)
    slopes[0, 1:] = first_step
    inverse: Any = np.linalg.inv(slopes)

    def step(is_final: bool) -> tuple[Floats, list[tuple[Any, Floats]]]:
        found, current = [], dict(zip(rows, effects, strict=True))
        for j, own in rows.items():
            removed = {k: effect for k, effect in current.items() if k != j}
            found.append(_fit_trait(data, errors, own, removed, build(j, is_final)))
        return effects + inverse @ ([fit.effect_ for fit, _ in found] - effects), found

    with warnings_as_findings():  # The final fits give any that matter.
        effects, _ = step(False)
    effects, found = step(True)
    return Solution(effects, inverse, [fit for fit, _ in found], found[0][1])
