"""Least absolute deviations, for many problems at once, and its parametric bootstrap.

The solver is Mehrotra's predictor-corrector on the linear programme whose residual is split as
``y - X b = above - below``, with a dual variable in [-1, 1] for each variant. A general solver
takes one problem at a time, which is too slow for a bootstrap. Where the minimiser is not unique,
an interior-point method also ends inside the set of them, not at a corner that depends on coding.
"""

import numpy as np
from scipy.special import ndtri

from .._utils.arrays import Floats
from .least_squares import orthogonalize

_BATCH_ENTRIES = 150_000  # Of X: about what stays in the cache.
_QUICK_STEPS = 20  # Enough for nearly every problem.


def median_regression(X: Floats, y: Floats, weights: Floats) -> Floats:
    """The b that minimises ``sum(weights * |y - X b|)``."""
    basis, to_coef = _basis(X, weights)
    return to_coef @ _solve(basis[None], (y * weights)[None], 1e-13)[0]


def residual_scale(X: Floats, y: Floats) -> float:
    """The SD of normal errors, from the residuals that median regression does not force to zero."""
    residuals = np.abs(y - X @ median_regression(X, y, np.ones(len(y))))
    return float(np.median(np.sort(residuals)[X.shape[1] :]) / ndtri(0.75))


def bootstrap(
    X: Floats,
    y: Floats,
    weights: Floats,
    y_se: Floats,
    X_se: Floats | None,
    correlation: Floats | None,
    n_draws: int,
    rng: np.random.Generator,
) -> Floats:
    """`median_regression` (draws x traits) on normal draws around y, and around X given X_se."""
    basis, to_coef = _basis(X, weights)
    root = None if correlation is None else np.linalg.cholesky(correlation).T
    size = max(1, _BATCH_ENTRIES // X.size)
    coefs = []
    for done in range(0, n_draws, size):
        shape = (min(size, n_draws - done), *X.shape)
        outcomes = weights * (y + y_se * rng.standard_normal(shape[:2]))
        designs = basis[None]
        if X_se is not None:
            noise = rng.standard_normal(shape)
            noise = noise if root is None else noise @ root
            designs = basis + (noise * (X_se * weights[:, None])) @ to_coef
        coefs.append(_solve(designs, outcomes, 1e-5))
    return np.vstack(coefs) @ to_coef.T


def _basis(X: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Orthogonalise the weighted X in two stages, so that it fails only where IVW would."""
    roots = np.sqrt(weights)[:, None]
    white, to_white = orthogonalize(X * roots)
    basis, to_basis = orthogonalize(white * roots)
    return basis, to_white @ to_basis


def _solve(X: Floats, y: Floats, tolerance: float) -> Floats:
    """Minimise ``sum(|y - X b|)`` for each row of y. X is a stack of one design, or of one each."""
    transposed = np.ascontiguousarray(X.transpose(0, 2, 1))
    coef = np.linalg.solve(transposed @ X, transposed @ y[..., None])[..., 0].astype(np.float64)
    residuals = y - (X @ coef[..., None])[..., 0]
    spread = np.abs(residuals).mean(axis=1, keepdims=True)
    enough = tolerance * spread + 1e-15 * np.abs(y).mean(axis=1, keepdims=True) + 1e-100
    # Axis 0 of these is the side: above and below, with the dual's room to 1 and to -1.
    parts = np.maximum(np.stack([residuals, -residuals]), 0) + 0.3 * spread + enough / 4
    room = np.ones_like(parts)
    for iteration in range(300):
        gap = _gap(parts, room)
        going = gap > enough
        if not going.any():
            return coef
        ratios = parts / room
        scale = 1 / (ratios[0] + ratios[1])
        normal = (transposed * scale[:, None]) @ X
        diagonal = np.einsum("bjj->bj", normal)
        diagonal += 1e-15 * diagonal.sum(axis=1, keepdims=True)  # Ties would make it singular.
        system = X, transposed, normal, scale, ratios, room

        if iteration < _QUICK_STEPS:
            _, d_parts, d_room = _direction(-parts, *system)
            ahead = parts + _step(parts, d_parts) * d_parts, room + _step(room, d_room) * d_room
            target = gap / 2 * (_gap(*ahead) / gap) ** 3 - d_parts * d_room
        else:  # The corrector can jam against the bounds. Steps towards the central path cannot.
            target = gap / 2 * 0.3
        d_coef, d_parts, d_room = _direction(target / room - parts, *system)
        step = going * _step(parts, d_parts)
        coef += step * d_coef
        parts += step * d_parts
        room += going * _step(room, d_room) * d_room
    raise ValueError(
        "The median regression did not converge. Remove near-duplicate covariates, and check "
        "for weights that are many orders of magnitude apart."
    )


def _gap(parts: Floats, room: Floats) -> Floats:
    """The duality gap for each variant, on average: a bound on the excess over the minimum."""
    return np.einsum("sbi,sbi->b", parts, room)[:, None] / parts.shape[2]


def _direction(
    wanted: Floats,
    X: Floats,
    transposed: Floats,
    normal: Floats,
    scale: Floats,
    ratios: Floats,
    room: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Newton's step in the coefficients, parts and room, to add ``wanted * room`` to the gap."""
    pull = wanted[0] - wanted[1]
    dual = (room[1] - room[0]) / 2
    d_coef = np.linalg.solve(normal, transposed @ (dual - scale * pull)[..., None])
    change = scale * ((X @ d_coef)[..., 0] + pull)
    d_room = np.stack([change, -change])
    return d_coef[..., 0], wanted - ratios * d_room, d_room


def _step(values: Floats, change: Floats) -> Floats:
    """The longest step, up to 1, that keeps each problem's values positive."""
    return 0.995 / np.maximum(-(change / values).min(axis=(0, 2)), 0.995)[:, None]
