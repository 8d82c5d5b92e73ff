"""The correlation files of 0.2.0, which had no digest by which to know them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from .._findings import Finding

_FULL_PRECISION = re.compile(rb",-?\d\.\d{13}")


def looks_like_0_2_0(text: bytes, n_traits: int) -> bool:
    """Its values off the diagonal are estimates at full precision, which nobody types."""
    n_long = len(_FULL_PRECISION.findall(text))
    return text.startswith(b"trait,") and n_long >= 0.9 * n_traits * (n_traits - 1)


def is_quoted(matrix: pd.DataFrame, traits: Sequence[str], notes: Iterable[Finding]) -> bool:
    """Its notes on overlap quoted the outcome's correlation with each trait."""
    row, quotes = matrix.iloc[-1], [one for one in notes if one.code == "sample_overlap"]
    is_same = all(f" {row.get(one.trait, np.nan):.2f} " in one.message for one in quotes)
    return is_same and list(matrix.index) == list(traits)
