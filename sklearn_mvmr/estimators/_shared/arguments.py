"""Check what is passed to ``fit``."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_array, column_or_1d

from ..._findings import warn
from ..._ld import BlockLD, check_ld
from ..._utils.arrays import Floats, Mask
from ..._utils.labels import (
    aligned_labels,
    as_pandas,
    column_labels,
    column_names,
    name_rows,
    text_columns,
)
from ..._utils.messages import listing
from ..._utils.validation import check_weights
from .data import Data, resolve_traits
from .suspicions import (
    warn_if_exposure_has_moved,
    warn_if_not_inverse_variances,
    warn_if_outcome_is_a_covariate,
    warn_if_shifted,
)


def _as_floats(values: Any, name: str, ndim: int) -> Floats:
    """Convert as scikit-learn does. Its checks outlast a small fit, so floats go round them."""
    plain = values.to_numpy() if type(values) in (pd.DataFrame, pd.Series) else values
    if type(plain) is np.ndarray and plain.dtype == float and plain.ndim == ndim and plain.size:
        return plain
    if isinstance(values, pd.DataFrame) and (text := text_columns(values)):
        raise ValueError(
            f"{name} has text in the column(s) {listing(values.columns[text])}, where it needs "
            "numbers. Drop them, or make the variants' ids the index of a pandas DataFrame."
        )
    array = check_array(
        values, dtype=np.float64, ensure_all_finite=False, ensure_2d=ndim == 2, input_name=name
    )
    return array if ndim == 2 else column_or_1d(array, warn=True)


def check_data(X: Any, y: Any, sample_weight: Any, exposure: Any, ld: Any = None) -> Data:
    """Check the summary statistics, leave out the variants of zero weight, and voice doubts."""
    data = read_data(X, y, sample_weight, exposure, ld)
    if data.weighted:
        warn_if_not_inverse_variances(data)
    warn_if_outcome_is_a_covariate(data)
    warn_if_shifted(data)
    return data


def read_data(X: Any, y: Any, sample_weight: Any, exposure: Any, ld: Any = None) -> Data:
    """`check_data` without its doubts about the outcome."""
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    X, y, sample_weight = map(as_pandas, (X, y, sample_weight))
    names, traits = column_names(X), column_labels(X)
    labels = aligned_labels(X, y, sample_weight)
    X, y = _as_floats(X, "X", 2), _as_floats(y, "y", 1)
    if len(X) != len(y):
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {len(X)} and {len(y)} variants. "
            "Pass one row for each variant in both."
        )
    weights = check_weights(sample_weight, len(y), labels)
    kept = weights > 0
    _check_finite(X, y, kept, names, labels)
    exposures = resolve_traits("exposure", exposure, names, traits, X.shape[1])
    if len(exposures) == 0:
        raise ValueError("exposure is empty. Give at least one column index or name.")
    warn_if_exposure_has_moved(X, exposure, exposures)
    if ld is not None:
        ld = check_ld(ld, labels, len(kept)).take(np.flatnonzero(kept))
        _check_definite(ld)
    if not kept.all():
        X, y, weights = X[kept], y[kept], weights[kept]
    weighted = sample_weight is not None
    data = Data(X, y, weights, weighted, kept, exposures, names, labels, ld, traits)
    for j in exposures:
        if not X[:, j].any():
            raise ValueError(
                f"The exposure {data.trait_names([j])[0]!r} is zero for every variant, so the "
                "variants say nothing of its effect. Check that exposure names the right column."
            )
    return data


def _check_finite(
    X: Floats, y: Floats, kept: Mask, names: list[str] | None, labels: pd.Index | None
) -> None:
    for name, values in [("X", X), ("y", y[:, None])]:
        if np.isfinite(values).all():
            continue
        bad = ~np.isfinite(values) & kept[:, None]
        if bad.any():
            columns = np.flatnonzero(bad.any(axis=0))
            traits = listing(columns if names is None or name == "y" else np.array(names)[columns])
            raise ValueError(
                f"{name} contains NaN or infinity for "
                f"{name_rows(np.flatnonzero(bad.any(axis=1)), labels)}"
                f"{f' in column(s) {traits}' if name == 'X' else ''}. Remove those variants or "
                "traits, or give the variants a weight of 0."
            )


def _check_definite(ld: BlockLD) -> None:
    smallest = ld.smallest_eigenvalue
    if smallest < 1e-8:
        raise ValueError(
            f"ld is not positive definite (smallest eigenvalue {smallest:.2g}). Prune variants "
            "in near-perfect LD, and compute the whole matrix from one reference panel."
        )
    if smallest < 1e-3:
        warn(
            "ld_nearly_singular",
            f"ld is nearly singular (smallest eigenvalue {smallest:.2g}), so small errors in it "
            "can give a falsely precise estimate. Prune variants in near-perfect LD.",
        )
