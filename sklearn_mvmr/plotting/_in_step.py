"""Which covariates move in step with the exposure."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.validation import check_integer
from ..diagnostics._in_step import IN_STEP_SHARE, in_step
from ._style import BLUE, GREY, RED, Display, label_rows


class InStepDisplay(Display):
    """Each covariate's slope on the exposure, among the strongest variants and among the rest.

    Parameters
    ----------
    table : DataFrame
        From `~sklearn_mvmr.diagnostics.in_step`. Only clear slopes are drawn.
    max_covariates : int, default=20
        Draw only this many, the clearest first.

    Examples
    --------
    >>> from sklearn_mvmr import datasets, plotting
    >>> data = datasets.make_example()
    >>> len(plotting.InStepDisplay.from_data(data.X, data.sample_weight).table)
    20
    """

    def __init__(self, table: pd.DataFrame, *, max_covariates: int = 20):
        self.table, self.max_covariates = table, max_covariates

    @classmethod
    def from_data(
        cls,
        X: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        exposure: int | str = 0,
        ld: ArrayLike | None = None,
        max_covariates: int = 20,
        ax: Any = None,
    ) -> Self:
        """Draw what `~sklearn_mvmr.diagnostics.in_step` finds, on ``ax`` if given."""
        table = in_step(X, sample_weight, exposure=exposure, ld=ld)
        return cls(table, max_covariates=max_covariates).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw a row for each covariate, on ``ax`` if given."""
        check_integer("max_covariates", self.max_covariates, 1)
        shown = self.table[self.table["clear"]].head(self.max_covariates)
        rows, colors = np.arange(len(shown)), [RED if one else BLUE for one in shown["in_step"]]
        ax = self._axes(ax, 7.0, 1.5 + 0.25 * len(shown))
        ax.hlines(rows, shown["strongest"], shown["rest"], colors=colors or None, linewidth=1)
        for column, marker, label in [
            ("strongest", "o", "Strongest variants"),
            ("rest", "|", "Rest"),
        ]:
            ax.scatter(shown[column], rows, c=colors, marker=marker, zorder=3)
            ax.scatter([], [], c="black", marker=marker, label=label)
        for row, is_in_step in zip(rows, shown["in_step"], strict=True):
            text = "in step" if is_in_step else ""
            ax.text(1.02, row, text, transform=ax.get_yaxis_transform(), va="center", color=RED)
        for share, style in [(0, "-"), (IN_STEP_SHARE, "--"), (1, "-")]:
            ax.axvline(share, color=GREY, linewidth=0.8, linestyle=style, zorder=0)
        label_rows(ax, shown.index)
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        ax.set_xlabel("Slope on the exposure, as a share of that among all variants")
        return self
