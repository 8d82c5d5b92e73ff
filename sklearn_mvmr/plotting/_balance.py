"""The covariate balance plot."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.validation import Columns, is_single
from ..diagnostics._balance import covariate_balance
from ._style import GREY, Display, label_rows, literal, series_style


class BalanceDisplay(Display):
    """Each trait's correlation with the outcome, adjusted for several sets of covariates.

    A set has balanced the measured pleiotropy when the covariates' correlations are near zero,
    or no larger than their correlation with the exposure explains.

    Parameters
    ----------
    correlations : DataFrame of shape (n_traits, n_sets)
        From `~sklearn_mvmr.diagnostics.covariate_balance`.
    n_exposures : int, default=1
        The number of leading rows that are exposures.

    Examples
    --------
    >>> from sklearn_mvmr import datasets, plotting
    >>> data = datasets.make_example()
    >>> display = plotting.BalanceDisplay.from_data(
    ...     data.X, data.y, data.sample_weight, covariate_sets={"None": [], "All": None}
    ... )
    >>> display.correlations.shape
    (21, 2)
    """

    def __init__(self, correlations: pd.DataFrame, *, n_exposures: int = 1):
        self.correlations, self.n_exposures = correlations, n_exposures

    @classmethod
    def from_data(
        cls,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        covariate_sets: Mapping[str, Columns | None],
        exposure: Columns = 0,
        ld: ArrayLike | None = None,
        ax: Any = None,
    ) -> Self:
        """Call `~sklearn_mvmr.diagnostics.covariate_balance`, and draw it, on ``ax`` if given."""
        table = covariate_balance(
            X, y, sample_weight, covariate_sets=covariate_sets, exposure=exposure, ld=ld
        )
        return cls(table, n_exposures=1 if is_single(exposure) else np.size(exposure)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw a row for each trait, with the covariates sorted by the first set's value."""
        table, n_exposures = self.correlations, self.n_exposures
        covariates = table.iloc[n_exposures:].sort_values(table.columns[0], ascending=False)
        table = pd.concat([table.iloc[:n_exposures], covariates])
        ax = self._axes(ax, 7, 1.6 + 0.18 * len(table))
        for i, label in enumerate(table):
            ax.plot(
                table[label].to_numpy(),
                range(len(table)),
                linestyle="none",
                markersize=5.5,
                markerfacecolor="none",
                markeredgewidth=1.3,
                label=literal(label),
                **series_style(i),
            )
        label_rows(ax, table.index)
        for text in ax.get_yticklabels()[:n_exposures]:
            text.set_fontweight("bold")
        ax.axhline(n_exposures - 0.5, color=GREY, linewidth=0.8)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.grid(axis="y", color="#eeeeee")
        ax.set_xlabel("Correlation with the adjusted outcome")
        ax.legend(
            title="Adjusted for",
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=3,
            frameon=False,
        )
        return self
