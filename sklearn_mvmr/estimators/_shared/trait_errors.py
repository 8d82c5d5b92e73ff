"""Check what is known of the errors in X: their sizes, and their correlations."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils.arrays import Floats, Indices
from ..._utils.labels import as_pandas, name_rows
from ..._utils.messages import listing
from ..._utils.validation import check_correlation, check_per_trait
from .data import Data


class TraitErrors(NamedTuple):
    """For every column of X. A trait without standard errors has zeros, and is in ``absent``."""

    se: Floats
    absent: Indices
    correlation: Floats | None
    overlap: Floats  # Each trait's correlation with the outcome.


def check_errors(
    data: Data, X_se: Any, trait_correlation: Any, outcome_correlation: Any = None, y: Any = None
) -> TraitErrors | None:
    """``None`` without ``X_se``. A matrix with a row named as ``y`` is gives the overlap too."""
    given = {"trait_correlation": trait_correlation, "outcome_correlation": outcome_correlation}
    if X_se is None:
        for name in [name for name, value in given.items() if value is not None]:
            raise ValueError(
                f"{name} describes the errors in X, so it needs their size too. Pass X_se to fit, "
                f"or leave {name} out."
            )
        return None
    se, absent = data.check_se(X_se)
    n_traits, correlation = data.X.shape[1], None
    if trait_correlation is not None:
        correlation = check_correlation(
            "trait_correlation", trait_correlation, data.traits, n_traits, "trait"
        )
        if outcome_correlation is None:
            outcome_correlation = _outcome_row(data, as_pandas(trait_correlation), y)
    overlap = np.zeros(n_traits)
    if outcome_correlation is not None:
        overlap = check_per_trait("outcome_correlation", outcome_correlation, data.traits, n_traits)
        if len(bad := np.flatnonzero(np.abs(overlap) >= 1)):
            raise ValueError(
                "outcome_correlation must hold correlations, between -1 and 1 exclusive, but does "
                f"not for {listing(data.trait_names(bad))}."
            )
        if overlap.any() and not data.weighted:
            raise ValueError(
                "A correlation with the outcome's errors needs their size too. Pass sample_weight "
                "= 1 / se_outcome**2."
            )
    return TraitErrors(se, absent, correlation, overlap)


def _outcome_row(data: Data, matrix: Any, y: Any) -> pd.Series | None:
    name = getattr(y, "name", None)
    if not isinstance(matrix, pd.DataFrame) or data.traits is None or not isinstance(name, str):
        return None
    if name not in matrix.columns or name in data.traits:
        return None
    labels = pd.Index([*data.traits, name])
    whole = check_correlation("trait_correlation", matrix, labels, len(labels), "trait")
    return pd.Series(whole[-1], labels)


def model_errors(data: Data, errors: TraitErrors | None, columns: Indices) -> tuple[Floats, Floats]:
    """The standard errors of ``columns`` (zeros for a trait without any), and their correlation."""
    if errors is None:
        return np.zeros((data.n_variants, len(columns))), np.eye(len(columns))
    se, lacking = errors.se[:, columns], np.isin(columns, errors.absent)
    if (zero := (se == 0) & ~lacking).any():
        rows = np.flatnonzero(data.kept)[zero.any(axis=1)]
        raise ValueError(
            f"X_se is zero for {name_rows(rows, data.labels)} in "
            f"{listing(data.trait_names(columns[zero.any(axis=0)]))}. Pass standard errors that "
            "are not rounded to zero, or give those variants a weight of 0."
        )
    if errors.correlation is None:
        return se, np.eye(len(columns))
    correlation = errors.correlation[np.ix_(columns, columns)]
    if (smallest := np.linalg.eigvalsh(correlation)[0]) < 1e-10:
        raise ValueError(
            f"trait_correlation is not positive definite (smallest eigenvalue {smallest:.2g}). "
            "Remove near-duplicate traits, and compute the whole matrix from one sample."
        )
    return se, correlation
