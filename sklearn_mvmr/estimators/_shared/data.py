"""The checked data of a fit, and their whitened form."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._findings import warn
from ..._ld import BlockLD
from ..._numerics.blocks import BlockDiagonal
from ..._numerics.least_squares import CollinearError, orthogonalize
from ..._numerics.whitening import whiten
from ..._utils.arrays import Floats, Indices, Mask
from ..._utils.labels import as_pandas, check_aligned, match, name_rows
from ..._utils.messages import listing
from ..._utils.validation import resolve_columns


class TooFewVariantsError(ValueError):
    minimum: int


@dataclass(frozen=True)
class Data:
    """The variants of positive weight. ``kept`` marks them among the rows that were passed."""

    X: Floats
    y: Floats
    weights: Floats
    weighted: bool
    kept: Mask
    exposures: Indices
    names: list[str] | None
    labels: pd.Index | None  # Of all rows passed.
    ld: BlockLD | None
    traits: pd.Index | None  # The labels of the columns, which unlike `names` need not be text.

    @property
    def n_variants(self) -> int:
        return len(self.y)

    @property
    def decorrelator(self) -> BlockDiagonal | None:
        return None if self.ld is None else self.ld.decorrelator

    @cached_property
    def covariates(self) -> Indices:
        return np.delete(np.arange(self.X.shape[1]), self.exposures)

    @cached_property
    def white_X(self) -> Floats:
        return self.whiten(self.X)

    @cached_property
    def white_y(self) -> Floats:
        return self.whiten(self.y)

    @property
    def variants(self) -> pd.Index:
        """The ids of the variants kept, or their row numbers if X had no index."""
        index = pd.RangeIndex(len(self.kept)) if self.labels is None else self.labels
        return index[self.kept]

    def whiten(self, values: Floats) -> Floats:
        return whiten(values, self.weights, self.decorrelator)

    def subset(self, rows: Mask) -> "Data":
        """Some of the variants kept, which must be independent."""
        kept = self.kept.copy()
        kept[self.kept] = rows
        return replace(self, X=self.X[rows], y=self.y[rows], weights=self.weights[rows], kept=kept)

    def trait_names(self, columns: Iterable[int]) -> list[str]:
        return [f"x{j}" if self.names is None else self.names[j] for j in columns]

    def resolve(self, parameter: str, columns: Any) -> Indices:
        """The positions of the traits that ``columns`` gives by index or by name."""
        return resolve_traits(parameter, columns, self.names, self.traits, self.X.shape[1])

    def resolve_covariates(self, covariates: Any) -> Indices:
        """The columns that a ``covariates`` parameter lists; all of them for ``None``."""
        if covariates is None:
            return self.covariates
        columns = self.resolve("covariates", covariates)
        both = np.intersect1d(columns, self.exposures)
        if len(both):
            raise ValueError(
                f"{listing(self.trait_names(both))} is both an exposure and a covariate. "
                "Remove it from covariates."
            )
        return np.sort(columns)

    def require_variants(self, minimum: int, purpose: str, remedy: str = "Add variants.") -> None:
        if self.n_variants < minimum:
            error = TooFewVariantsError(
                f"Too few variants: {purpose} needs at least {minimum} with a positive weight; "
                f"got {self.n_variants} (n_samples={self.n_variants}). {remedy}"
            )
            error.minimum = minimum
            raise error

    def collinear(self, error: CollinearError, columns: Indices | None = None) -> ValueError:
        """Restate ``error``, which counts within ``columns``, in terms of traits."""
        positions = np.array([error.column, *error.others], dtype=np.intp)
        trait, *others = self.trait_names(positions if columns is None else columns[positions])
        cause = f"a linear combination of {listing(others)}" if others else "zero for every variant"
        return ValueError(
            f"The fit is rank-deficient: {trait!r} is {cause}, so its effect cannot be "
            "estimated. Remove it from the model, or let PostLassoMRCV select the covariates."
        )

    def check_se(self, X_se: Any) -> tuple[Floats, Indices]:
        """The standard errors of X for the variants kept, with columns matched by name.

        A column that is all NaN is a trait without standard errors, and comes back as zeros.
        Those columns are returned too.
        """
        X_se = as_pandas(X_se)
        check_aligned("X_se", X_se, self.labels)
        if isinstance(X_se, pd.DataFrame):
            X_se = X_se.iloc[:, match("X_se", X_se.columns, self._se_labels(X_se), "trait")]
            X_se = X_se.to_numpy(dtype=np.float64, na_value=np.nan)
        values = np.asarray(X_se, dtype=np.float64)
        expected = (len(self.kept), self.X.shape[1])
        if values.shape != expected:
            raise ValueError(
                f"X_se has shape {values.shape}, but X has {expected}. Pass a standard error for "
                "each entry of X. After CovariateSelector, pass DataFrames and call "
                "set_output(transform='pandas'), so that the columns are matched by name."
            )
        absent = np.isnan(values[self.kept]).all(axis=0)
        values = np.where(absent, 0.0, values)
        bad = np.flatnonzero(self.kept & ~(np.isfinite(values) & (values >= 0)).all(axis=1))
        if len(bad):
            raise ValueError(
                f"X_se is NaN, infinite or negative for {name_rows(bad, self.labels)}. Correct "
                "it, or give those variants a weight of 0."
            )
        return values[self.kept], np.flatnonzero(absent)

    def _se_labels(self, X_se: pd.DataFrame) -> pd.Index | None:
        """X's labels, with ``se`` in the place of ``beta`` if that is how X_se has them."""
        if not self.names:
            return self.traits
        for count in [1, -1]:
            renamed = pd.Index([name.replace("beta", "se", count) for name in self.names])
            if renamed.is_unique and renamed.isin(X_se.columns).all():
                return renamed
        return self.traits


def resolve_traits(
    parameter: str, columns: Any, names: list[str] | None, traits: pd.Index | None, n_columns: int
) -> Indices:
    positions = resolve_columns(parameter, columns, names, n_columns)
    if (
        names is None
        and traits is not None
        and any(j in traits and traits[j] != j for j in positions)
    ):
        warn(
            "matched_by_position",
            f"{parameter}={columns!r} is read as a position, but X has another column with that "
            "number as its name. To choose by name, make the names text.",
        )
    return positions


def model_columns(data: Data, covariates: Any, method: str, spare: int = 1) -> Indices:
    """The exposures, then the covariates: independent, and ``spare`` fewer than the variants."""
    columns = np.concatenate([data.exposures, data.resolve_covariates(covariates)])
    data.require_variants(
        len(columns) + spare,
        f"{method} with {len(columns)} trait(s)",
        "Add variants, or list fewer covariates, such as those that PostLassoMRCV selects.",
    )
    try:
        orthogonalize(data.white_X[:, columns])
    except CollinearError as error:
        raise data.collinear(error, columns) from None
    return columns
