"""Input that can be fitted, but is unlikely to be what the user meant."""

import hashlib
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, chdtr

from ..._findings import warn
from ..._numerics.least_squares import column_norms
from ..._utils.arrays import Floats, Indices, Mask
from ..._utils.messages import listing
from ..._utils.validation import is_single
from .data import Data

_UNLIKELY = 1e-4
_FEWEST_TO_JUDGE = 5


def _unexplained(X: Floats, y: Floats) -> Floats:
    """The residual sum of squares of y on each column alone."""
    norms = column_norms(X)
    return np.maximum(y @ y - (y @ X / np.where(norms > 0, norms, 1.0)) ** 2, 0.0)


def warn_if_not_inverse_variances(data: Data) -> None:
    """With true inverse variances, sampling error alone makes ``w * y**2`` average 1."""
    y, df = data.white_y, data.n_variants
    total = float(y @ y)
    residual = _unexplained(data.white_X[:, data.exposures[:1]], y)[0]  # Signal would mask it.
    if df > 1 and residual > 1e-12 * total:
        total, df = residual, df - 1
    if total < 0.2 * df and chdtr(df, total) < _UNLIKELY:
        warn(
            "not_inverse_variances",
            "sample_weight looks like standard errors, or another scale, rather than inverse "
            f"variances: the squared z-scores that it implies average {total / df:.2g}, where "
            "chance alone gives 1. Pass sample_weight = 1 / se_outcome**2.",
        )


def _shifted(X: Floats, weights: Floats) -> Mask:
    """For each column, whether it bears the exact mark that one of scikit-learn's scalers leaves.

    Associations that are rounded can bear one by chance, so there every column must.
    """
    low, high = X.min(axis=0), X.max(axis=0)
    is_single_precision = (X[:5] == X[:5].astype(np.float32)).all()
    tiny = (1e-6 if is_single_precision else 1e-12) * (high - low)
    marked = (abs(X.sum(axis=0)) < tiny * len(X)) | (abs(weights @ X) < tiny * weights.sum())
    # MinMaxScaler's usual ranges, and QuantileTransformer's.
    is_topped = (abs(high - 1) < 5e-6) | (abs(high - 5.19934) < 5e-6)
    marked |= is_topped & (abs(low * (low + high)) < 1e-6)
    # RobustScaler's median and quartiles.
    is_halved = np.maximum((X > 0).sum(axis=0), (X < 0).sum(axis=0)) <= len(X) / 2
    ordered = np.sort(X[:, is_halved], axis=0)
    is_halved[is_halved] = abs(ordered[len(X) // 2] + ordered[~(len(X) // 2)]) < tiny[is_halved]
    if is_halved.any():
        first, third = np.percentile(X[:, is_halved], [25, 75], axis=0)
        marked[is_halved] |= abs(third - first - 1) < 1e-6
    if X.shape[1] > 1 and (marked.all() or (abs(low) < tiny).all()):
        return np.ones_like(marked)
    is_alike = (abs(low - low[0]) + abs(high - high[0]) < tiny).all() and np.ptp(X[0]) > tiny[0]
    if is_alike or (is_halved.all() and np.count_nonzero(X == 0) <= X.shape[1]):
        marked[:] = True
    if marked.any():
        marked &= ~(abs(X - X.round(6)) < 1e-13).all(axis=0)
    return marked


def warn_if_shifted(data: Data) -> None:
    """The model has no intercept, so adding a constant to a column changes the estimate."""
    X = data.X
    if data.n_variants < _FEWEST_TO_JUDGE:
        return
    shifted = _shifted(X, data.weights)
    lengths = (np.linalg.norm(X[:20], order, axis=1) for order in (1, 2, np.inf))
    if shifted.all():
        what = "X looks shifted or centred, as by StandardScaler"
    elif shifted.any():
        traits = listing(data.trait_names(np.flatnonzero(shifted)))
        what = f"X looks shifted or centred in {traits}, as by StandardScaler"
    elif _shifted(data.y[:, None], data.weights).all():
        what = "y looks shifted or centred, as by StandardScaler"
    elif X.shape[1] > 1 and X[0].all() and any(abs(one - 1).max() < 1e-6 for one in lengths):
        what = "Each row of X looks scaled to a length of one, as by Normalizer"
    else:
        return
    warn(
        "shifted_columns",
        f"{what}. The model has no intercept, so that changes the estimate, and makes it depend on "
        "the allele coding. Pass the associations as they are: no scaler is needed, since the "
        "lasso scales the covariates itself.",
    )


def copies_of_outcome(data: Data) -> list[str]:
    """The covariates that are the outcome or nearly so, in any units and of either sign.

    No other trait can predict the outcome's sampling error, so a covariate is a copy if it alone
    leaves a Q far below its degrees of freedom. Whatever the weights' scale, so is one that
    leaves under 0.5% of the outcome. Both must beat the exposures, and the best of so many
    unrelated columns.
    """
    y, df = data.white_y, data.n_variants - 1
    total = float(y @ y)
    if df < 1 or total == 0:
        return []
    left = _unexplained(data.white_X, y)
    baseline, q = left[data.exposures].min(), left[data.covariates]
    close = q < min(0.5 * baseline - 1e-12 * total, max(0.005 * total, 0.5 * df))
    if not close.any():
        return []
    copies = q < 0.005 * total
    if data.weighted and chdtr(df, baseline) > _UNLIKELY:
        copies |= chdtr(df, q) < _UNLIKELY
    beyond_chance = betainc(df / 2, 0.5, np.minimum(q / baseline, 1)) < _UNLIKELY / len(q)
    return data.trait_names(data.covariates[close & copies & beyond_chance])


def warn_if_outcome_is_a_covariate(data: Data) -> None:
    if copies := copies_of_outcome(data):
        warn(
            "outcome_among_covariates",
            f"The covariate(s) {listing(copies)} look like the outcome itself, or a near copy: "
            "they match y more closely than another trait could. Adjusting for the outcome takes "
            "away the exposure's effect. Remove them from X.",
        )


class _Selection(NamedTuple):
    shape: tuple[int, ...]
    digest: bytes
    exposures: Indices  # Where they stood before.


# A pipeline hands a step nothing but the values, in any container, so they are known by a digest.
_recent_selections: deque[_Selection] = deque(maxlen=32)


def _digest(X: Floats) -> bytes:
    return hashlib.blake2b(X.tobytes(), digest_size=16).digest()


def note_selection(X: Floats, exposures: Indices) -> None:
    """Remember that X came from a ``CovariateSelector``, which put these columns first."""
    _recent_selections.append(_Selection(X.shape, _digest(X), exposures))


def warn_if_exposure_has_moved(X: Floats, exposure: Any, positions: Indices) -> None:
    """A position that counted the columns before a selector means another trait after it."""
    given = [exposure] if is_single(exposure) else list(exposure)
    if all(isinstance(column, str) for column in given) or not positions.any():
        return
    for shape, digest, before in reversed(_recent_selections.copy()):
        if shape == X.shape and digest == _digest(X):
            first = list(range(len(before)))
            if positions.max() >= len(before) or first != before.tolist() == positions.tolist():
                warn(
                    "exposure_moved",
                    f"exposure={exposure!r} is not the exposure that CovariateSelector was given, "
                    "so the effect reported is another trait's. The selector puts the exposures "
                    f"first: after it, use exposure={first if len(first) > 1 else 0}, or names "
                    "with set_output(transform='pandas').",
                )
            return
