"""The correlation files of 0.2.0, which had no digest by which to know them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

_FULL_PRECISION = re.compile(rb",-?\d\.\d{13}")


def looks_like_0_2_0(text: bytes, n_traits: int) -> bool:
    """Its values off the diagonal are estimates at full precision, which nobody types."""
    n_long = len(_FULL_PRECISION.findall(text))
    return text.startswith(b"trait,") and n_long >= 0.9 * n_traits * (n_traits - 1)


def is_quoted(matrix: pd.DataFrame, traits: Sequence[str], notes: Mapping[str, str]) -> bool:
    """Its notes on overlap quoted the outcome's correlation with each trait."""
    row = matrix.iloc[-1]
    is_same = all(f" {row.get(trait, np.nan):.2f} " in note for trait, note in notes.items())
    return is_same and list(matrix.index) == list(traits)
