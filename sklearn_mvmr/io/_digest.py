"""Digests of a run's inputs, by their whole content. Checkpoints store them: keep them stable."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from typing import Any

import joblib
import numpy as np
import pandas as pd

from .._ld import BlockLD
from .._utils.labels import as_pandas


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=_describe).encode()).hexdigest()


def _describe(value: Any) -> Any:
    """A form of ``value`` that JSON can hold, and that no library's version affects."""
    value = as_pandas(value)
    if isinstance(value, pd.DataFrame):
        return [value.index.tolist(), value.columns.tolist(), value.to_numpy()]
    if isinstance(value, pd.Series):
        return [value.index.tolist(), value.to_numpy()]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        plain = np.where(np.isnan(value), np.nan, value).astype("<f8")
        return [value.shape, hashlib.sha256(plain.tobytes()).hexdigest()]
    if isinstance(value, BlockLD):
        return [value.labels, value.matrix.rows, value.matrix.matrices]
    if isinstance(value, np.random.RandomState):
        return value.get_state()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist") or isinstance(value, range):
        return np.asarray(value).tolist()
    if hasattr(value, "fit") or hasattr(value, "get_n_splits"):
        # Defaults are left out, so that a parameter added later does not end a resumable run.
        defaults = inspect.signature(type(value)).parameters
        given = {name: getattr(value, name, None) for name in defaults if name != "n_jobs"}
        changed = {k: v for k, v in given.items() if repr(v) != repr(defaults[k].default)}
        return [type(value).__name__, changed, getattr(value, "cvargs", None)]
    if pd.api.types.is_scalar(value):
        return repr(value)  # Of one value, so never shortened.
    array = np.asarray(value)
    return array if array.ndim else joblib.hash(value)
