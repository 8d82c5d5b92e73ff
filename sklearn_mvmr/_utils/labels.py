"""The labels of rows and columns, from any frame: they are matched or refused, never ignored.

Arrays, and frames that are merely numbered, go by position. So do labels that have nothing to be
compared with, but then a warning says so.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from .._findings import warn
from .arrays import Indices
from .messages import listing

Labels: TypeAlias = Sequence[Any] | pd.Index | None

_REMEDIES = {
    "trait": "Pass X as a DataFrame. After CovariateSelector, which reorders the traits, call "
    "set_output(transform='pandas').",
    "variant": "Pass X as a pandas DataFrame indexed by variant.",
}


def as_pandas(values: Any) -> Any:
    """Another library's labelled frame as a pandas one. Anything else comes back as it is."""
    if values is None or isinstance(values, np.ndarray | pd.DataFrame | pd.Series):
        return values
    if hasattr(type(values), "coords") and hasattr(values, "to_pandas"):  # An xarray.
        return values.to_pandas()
    frame = nw.from_native(values, pass_through=True, allow_series=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.DataFrame):
        # Column by column, since to_pandas() needs pyarrow.
        columns = {name: frame.get_column(name).to_numpy() for name in frame.columns}
        return pd.DataFrame(columns, nw.maybe_get_index(frame))
    if isinstance(frame, nw.Series):
        return pd.Series(frame.to_numpy(), nw.maybe_get_index(frame), name=frame.name or None)
    return values


def is_numbered(labels: pd.Index) -> bool:
    """Whether these are what pandas or polars makes up for an array."""
    if len(labels) and isinstance(labels[0], str):
        return all(label == f"column_{j}" for j, label in enumerate(labels))
    return labels.equals(pd.RangeIndex(len(labels)))


def text_columns(frame: pd.DataFrame) -> list[int]:
    """The positions of the columns that hold names, not numbers."""
    return [
        j
        for j, dtype in enumerate(frame.dtypes)
        if not pd.api.types.is_numeric_dtype(dtype)
        and pd.to_numeric(frame.iloc[:, j].astype(object), errors="coerce").isna().all()
        and frame.iloc[:, j].notna().any()
    ]


def _indexed(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame without an index keeps its rows' names in a column."""
    text = text_columns(frame)
    return frame.set_index(frame.columns[text[0]]) if len(text) == 1 else frame


def row_labels(*candidates: Any) -> pd.Index | None:
    """The index of the first frame or series, preferring one that is more than row numbers."""
    tables = map(as_pandas, candidates)
    indexes = [table.index for table in tables if isinstance(table, pd.DataFrame | pd.Series)]
    named = (index for index in indexes if not is_numbered(index))
    first = indexes[0] if indexes else None
    return next((i for i in named if len(i) == len(indexes[0])), first)


def name_rows(rows: Indices, labels: pd.Index | None) -> str:
    return f"row(s) {listing(rows)}" if labels is None else f"variant(s) {listing(labels[rows])}"


def _differs(name: str) -> ValueError:
    return ValueError(
        f"The index of {name} differs from that of the other inputs, so their rows may be "
        "different variants. Align them with .loc, or pass an array to match them by position."
    )


def _warn_unmatched(name: str, unit: str) -> None:
    warn(
        "matched_by_position",
        f"{name} names its {unit}s but X does not, so they are matched by position. "
        f"{_REMEDIES[unit]} If the order is right, pass {name} as an array.",
    )


def check_aligned(name: str, values: Any, labels: pd.Index | None) -> None:
    """Refuse a frame or series whose rows are labelled as other variants than X's."""
    values = as_pandas(values)
    own = row_labels(values)
    if own is None:
        return
    if labels is None or is_numbered(labels):
        # Rising integers are what is left of row numbers after a filter.
        in_order = pd.api.types.is_integer_dtype(own) and own.is_monotonic_increasing
        if labels is not None and not in_order and set(own) == set(labels):
            raise _differs(name)
        if not in_order and len(own) > 1:
            _warn_unmatched(name, "variant")
    elif len(own) == len(labels) and not own.equals(labels):
        if not is_numbered(own) or set(own) == set(labels):
            raise _differs(name)
        if not isinstance(values, pd.DataFrame):
            return
        for j in text_columns(values):
            ids = values.iloc[:, j]
            if ids.isin(labels).any() and ids.tolist() != labels.tolist():
                raise _differs(name)


def aligned_labels(X: Any, y: Any, sample_weight: Any = None) -> pd.Index | None:
    """The variants' labels, which X and y must agree on. `check_weights` checks the weights'."""
    labels = row_labels(X, y, sample_weight)
    check_aligned("X", X, labels)
    check_aligned("y", y, labels)
    return labels


def column_labels(X: Any) -> pd.Index | None:
    X = as_pandas(X)
    return X.columns if isinstance(X, pd.DataFrame) else None


def column_names(X: Any) -> list[str] | None:
    """X's column names, if all of them are text."""
    columns = column_labels(X)
    names = [] if columns is None else columns.tolist()
    if not any(isinstance(name, str) for name in names):
        return None
    if others := [name for name in names if not isinstance(name, str)]:
        raise ValueError(
            f"Some column names of X are text and some are not ({listing(others)}). Convert them "
            "with X.columns = X.columns.astype(str)."
        )
    if len(set(names)) < len(names):
        repeated = pd.Index(names)[pd.Index(names).duplicated()].unique()
        raise ValueError(f"X has several columns named {listing(repeated)}. Rename or remove them.")
    return names


def check_same_columns(X: Any, fitted: pd.Index | None) -> None:
    """Refuse other column labels than the fit's. scikit-learn compares only those that are text."""
    own = column_labels(X)
    if own is None or fitted is None or own.equals(fitted) or len(own) != len(fitted):
        return
    if set(own) == set(fitted) or not (is_numbered(own) or is_numbered(fitted)):
        raise ValueError(
            f"The columns of X ({listing(own)}) differ from those of the fit ({listing(fitted)}). "
            "Pass the same traits in the same order."
        )


def match(name: str, own: pd.Index, labels: Labels, unit: str) -> Indices | slice:
    """Where each of X's ``labels`` stands among an input's ``own``, which may have more."""
    wanted = None if labels is None else pd.Index(labels)
    if wanted is not None and own.equals(wanted):
        return slice(None)
    if is_numbered(own):
        if wanted is not None and set(own) == set(wanted):
            raise ValueError(
                f"The index of {name} differs from X's: both number their {unit}s, in different "
                "orders. Align them, or pass an array to match them by position."
            )
        return slice(None)
    if wanted is not None:
        known, asked = own.map(str), wanted.map(str)  # A header makes text of numbers.
        if len(twice := asked.intersection(known[known.duplicated()])):
            raise ValueError(f"{name} names the {unit}(s) {listing(twice)} twice. Keep one each.")
        places = {label: place for place, label in enumerate(known)}
        missing = [label for label, text in zip(wanted, asked, strict=True) if text not in places]
        if not missing:
            return np.array([places[label] for label in asked], dtype=np.intp)
        if not is_numbered(wanted):
            raise ValueError(
                f"{name} lacks the {unit}(s) {listing(missing)}; its labels ({listing(own)}) do "
                "not match those of X. Add them or name them alike, remove them from X, or pass "
                "an array in X's order."
            )
    if len(own) > 1:
        _warn_unmatched(name, unit)
    return slice(None)


def labelled_matrix(name: str, matrix: Any, unit: str) -> Any:
    """A square frame with its columns in the order of its rows, and both labelled alike."""
    matrix = as_pandas(matrix)
    if not isinstance(matrix, pd.DataFrame):
        return matrix
    matrix = _indexed(matrix)
    rows, columns = matrix.index, matrix.columns
    if len(rows) != len(columns):
        return matrix.to_numpy()  # For the caller to refuse by its shape.
    if rows.equals(columns):
        return matrix
    if not rows.has_duplicates and set(rows.map(str)) == set(columns.map(str)):
        return matrix.iloc[:, columns.map(str).get_indexer(rows.map(str))].set_axis(rows, axis=1)
    if is_numbered(rows):
        return matrix.set_axis(columns, axis=0)
    if is_numbered(columns):
        return matrix.set_axis(rows, axis=1)
    raise ValueError(f"The rows and columns of {name} must name the same {unit}s, once each.")


def labelled_vector(values: Any) -> Any:
    """A dict, or a frame of one row or one column, as a Series."""
    values = pd.Series(dict(values)) if isinstance(values, Mapping) else as_pandas(values)
    if isinstance(values, pd.DataFrame):
        values = _indexed(values)
        if values.shape[1] == 1 and (len(values) > 1 or not is_numbered(values.index)):
            return values.iloc[:, 0]
        if len(values) == 1:
            return values.iloc[0]
    return values
