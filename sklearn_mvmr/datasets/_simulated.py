"""The container for simulated data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._utils.arrays import Floats, Indices
from ..io._summary import SummaryStats


@dataclass(frozen=True, eq=False)
class SimulatedData:
    """Simulated summary statistics, and the truth behind them.

    Attributes
    ----------
    X, X_se : DataFrame of shape (n_variants, 1 + n_covariates)
        The associations with the exposure, then the covariates, and their standard errors.
    y, y_se : Series of shape (n_variants,)
        The associations with the outcome, and their standard errors.
    effect : float
        The true causal effect of the exposure.
    coef : ndarray of shape (1 + n_covariates,)
        The true effect on the outcome of each column's trait.
    true_X : ndarray of shape (n_variants, 1 + n_covariates)
        The associations that ``X`` estimates.
    pleiotropic : ndarray of int
        The columns of ``X`` through which the variants bypass the exposure.
    selection : SimulatedData or None
        An independent sample from the same truth, for the three-sample design.
    """

    X: pd.DataFrame
    X_se: pd.DataFrame
    y: pd.Series
    y_se: pd.Series
    effect: float
    coef: Floats
    true_X: Floats
    pleiotropic: Indices
    selection: "SimulatedData | None" = None

    @property
    def sample_weight(self) -> pd.Series:
        """The inverse variances of ``y``."""
        return self.y_se**-2.0

    def to_frame(self) -> pd.DataFrame:
        """Return the wide table that `sklearn_mvmr.io.read_table` reads."""
        return SummaryStats(
            X=self.X, X_se=self.X_se, y=self.y, y_se=self.y_se, exposure=[]
        ).to_frame()


def label(
    beta: Floats,
    se: Floats,
    coef: Floats,
    true_X: Floats,
    selection: SimulatedData | None = None,
) -> SimulatedData:
    """Name the rows and columns of ``beta`` and ``se``, whose last column is the outcome."""
    n_variants, n_traits = true_X.shape
    variants = pd.Index([f"variant_{i + 1}" for i in range(n_variants)], name="snp")
    traits = pd.Index(["exposure", *(f"trait_{j:02}" for j in range(1, n_traits))])
    return SimulatedData(
        X=pd.DataFrame(beta[:, :-1], variants, traits),
        X_se=pd.DataFrame(se[:, :-1], variants, traits),
        y=pd.Series(beta[:, -1], variants, name="outcome"),
        y_se=pd.Series(se[:, -1], variants, name="outcome"),
        effect=float(coef[0]),
        coef=coef,
        true_X=true_X,
        pleiotropic=1 + np.flatnonzero((coef[1:] != 0) & true_X[:, 1:].any(axis=0)),
        selection=selection,
    )
