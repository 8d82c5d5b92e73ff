"""The order and the loci of the variants, on which the folds depend."""

import numpy as np
import pandas as pd

from .._utils.arrays import Indices
from ..model_selection import locus_groups


def canonical_order(values: pd.DataFrame) -> pd.Index:
    """The variants in an order that their rows, ids and alleles do not affect.

    Folds are drawn by position, so this is what makes one seed give one answer.
    """
    return values.index[np.lexsort([values.index.to_numpy(str), *values.abs().to_numpy().T])]


def loci(variants: pd.DataFrame) -> Indices | None:
    """Groups for the folds, if every variant's position is known."""
    where = variants.reindex(columns=["chromosome", "position"])
    return (
        locus_groups(where["chromosome"], where["position"]) if where.notna().all().all() else None
    )
