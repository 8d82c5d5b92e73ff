"""Checks of parameters and arrays, with messages that name the cause and the remedy."""

import difflib
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Floats, Indices
from .labels import Labels, check_aligned, labelled_matrix, labelled_vector, match, name_rows
from .messages import listing

Columns = int | str | Sequence[int | str] | Indices


def check_option(name: str, value: Any, allowed: Sequence[Any]) -> None:
    if not isinstance(value, str | bool | np.bool_ | None) or value not in allowed:
        raise ValueError(f"{name} must be one of {listing(allowed, 20)}; got {value!r}.")


def check_integer(name: str, value: Any, minimum: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}.")


def check_non_negative(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise ValueError(f"{name} must be a finite number, zero or more; got {value!r}.")


def check_positive(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a finite number above zero; got {value!r}.")


def check_fraction(name: str, value: Any) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be a number between 0 and 1, exclusive; got {value!r}.")


def is_single(columns: Any) -> bool:
    """Whether ``columns`` is one index or name, not a list of them."""
    return isinstance(columns, str) or not isinstance(columns, Iterable)


def resolve_columns(
    parameter: str, columns: Any, names: Sequence[str] | None, n_columns: int
) -> Indices:
    """The positions of the traits that ``columns`` gives by index or by name."""
    positions = []
    lookup = None
    for column in [columns] if is_single(columns) else columns:
        if isinstance(column, str):
            if names is None:
                raise ValueError(
                    f"{parameter}={column!r} is a name, but X has no column names. Pass a "
                    "DataFrame or a column index. In a pipeline, set_output(transform='pandas') "
                    "keeps the names."
                )
            lookup = lookup or {name: i for i, name in enumerate(names)}
            if column not in lookup:
                close = difflib.get_close_matches(column, list(names))
                hint = f" Did you mean {listing(close)}?" if close else ""
                raise ValueError(
                    f"{parameter} names the unknown trait {str(column)!r}.{hint} "
                    f"Choose from the columns of X: {listing(names, 10)}."
                )
            positions.append(lookup[column])
        elif isinstance(column, Integral) and not isinstance(column, bool):
            if not -n_columns <= int(column) < n_columns:
                raise ValueError(
                    f"{parameter}={column} is out of range: X has {n_columns} feature(s), one "
                    f"for each trait. Use an index from 0 to {n_columns - 1}."
                )
            positions.append(int(column) % n_columns)
        else:
            raise ValueError(
                f"{parameter} must be a column index, a name, or a list of those; got {column!r}."
            )
    if len(set(positions)) < len(positions):
        raise ValueError(f"{parameter} lists a trait twice: {columns!r}. List each one once.")
    return np.array(positions, dtype=np.intp)


def check_weights(sample_weight: Any, n_variants: int, labels: pd.Index | None = None) -> Floats:
    """The inverse variances as an array; ones for ``None``."""
    if sample_weight is None:
        return np.ones(n_variants)
    check_aligned("sample_weight", sample_weight, labels)
    weights = np.asarray(sample_weight, dtype=np.float64)
    if weights.ndim == 0:
        weights = np.full(n_variants, weights)
    if weights.shape != (n_variants,):
        raise ValueError(
            f"sample_weight has shape {weights.shape}, but there are {n_variants} variants. "
            "Pass one weight, 1 / se_outcome**2, for each row of X."
        )
    if not (weights.min() >= 0 and 0 < weights.max() < np.inf):
        for bad, kind, cause in [
            (np.isnan(weights), "NaN", "a standard error is missing"),
            (np.isinf(weights), "infinite", "a standard error is zero"),
            (weights < 0, "negative", "these are not inverse variances"),
        ]:
            if bad.any():
                raise ValueError(
                    f"sample_weight is {kind} for {name_rows(np.flatnonzero(bad), labels)}: "
                    f"{cause}. Pass 1 / se_outcome**2, with 0 for a variant to leave out."
                )
        raise ValueError(
            "Every sample_weight is zero, which leaves no variant. Pass 1 / se_outcome**2."
        )
    return weights


def check_groups(groups: Any, n_variants: int, labels: pd.Index | None) -> Indices:
    """Group labels as integers from 0, in order of first appearance."""
    check_aligned("groups", groups, labels)
    values = np.asarray(groups, dtype=object)
    if values.shape != (n_variants,):
        raise ValueError(
            f"groups has shape {values.shape}, but there are {n_variants} variants. "
            "Pass one label for each row of X."
        )
    codes = pd.factorize(values)[0]
    if (codes < 0).any():
        raise ValueError(
            f"groups is missing for {name_rows(np.flatnonzero(codes < 0), labels)}. "
            "Give each such variant a label of its own."
        )
    return codes


def check_correlation(name: str, matrix: Any, labels: Labels, size: int, unit: str) -> Floats:
    """A symmetric matrix with a unit diagonal, in the order of ``labels`` if both are labelled.

    A labelled matrix may have more rows than that. ``unit`` is what a row stands for, "trait" or
    "variant". Definiteness is left to the caller.
    """
    matrix = labelled_matrix(name, matrix, unit)
    if isinstance(matrix, pd.DataFrame):
        order = match(name, matrix.index, labels, unit)
        matrix = matrix.iloc[order, order]
    values = np.asarray(matrix, dtype=np.float64)
    if values.shape != (size, size):
        raise ValueError(
            f"{name} has shape {values.shape}, but must be {size} x {size}: one row and one "
            f"column for each {unit}."
        )
    if not np.isfinite(values).all():
        raise ValueError(f"{name} contains NaN or infinity. Remove the {unit}s concerned.")
    if np.abs(values - values.T).max() > 1e-6:
        raise ValueError(
            f"{name} is not symmetric. Pass the whole matrix, with its rows and columns in the "
            "same order."
        )
    if np.abs(np.diag(values) - 1).max() > 1e-4 or np.abs(values).max() > 1 + 1e-4:
        raise ValueError(
            f"{name} must hold signed correlations: ones on the diagonal, and the rest between "
            "-1 and 1. Convert a covariance matrix first."
        )
    return (values + values.T) / 2


def check_per_trait(name: str, values: Any, labels: Labels, size: int) -> Floats:
    """A finite number for each trait, in the order of ``labels`` if both are labelled.

    A Series, a dict, or a frame of one row or column may name more traits than that.
    """
    values = labelled_vector(values)
    if isinstance(values, pd.Series):
        values = values.iloc[match(name, values.index, labels, "trait")]
    vector = np.atleast_1d(np.asarray(values, dtype=np.float64))
    if vector.shape != (size,):
        raise ValueError(
            f"{name} has shape {vector.shape}, but must hold one value for each of the {size} "
            "column(s) of X."
        )
    if len(bad := np.flatnonzero(~np.isfinite(vector))):
        traits = listing(bad if labels is None else pd.Index(labels)[bad])
        raise ValueError(f"{name} is NaN or infinite for the trait(s) {traits}. Correct it.")
    return vector


def spawn_generator(random_state: Any) -> np.random.Generator:
    from sklearn.utils import check_random_state  # Here, as reading files needs no scikit-learn.

    return np.random.default_rng(check_random_state(random_state).randint(2**31, size=4))
