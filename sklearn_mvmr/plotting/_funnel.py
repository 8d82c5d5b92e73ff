"""The funnel plot of the variants' ratio estimates."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.messages import counted
from ..estimators._shared.base import fitted_regressor
from ..estimators._shared.docs import shared_docs
from ._scatter import adjusted_points
from ._style import BLUE, GREY, RED, Display, literal


class FunnelDisplay(Display):
    """Each variant's own estimate of the effect, against its precision.

    Without pleiotropy the points are symmetric about the estimate, and 95% lie in the funnel. If
    the less precise ones lean to one side, suspect pleiotropy in one direction. With several
    exposures, the first is shown and the others are adjusted for.

    Parameters
    ----------
    points : DataFrame
        By variant: ``ratio``, its association with the outcome, less the covariates' part, over
        that with the exposure (NaN if that is zero); and ``precision``, 1 over its standard error.
    effect : float
        The estimate from all the variants.
    exposure : str, default="the exposure"
        The exposure's name.
    adjusted : bool, default=False
        Whether the ratios are adjusted for other traits, for the label.
    weighted : bool, default=True
        If not, the precisions have no known scale, and no funnel is drawn.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMR, datasets, plotting
    >>> data = datasets.make_example()
    >>> arrays = data.X, data.y, data.sample_weight
    >>> fit = PostLassoMR(3.0).fit(*arrays)
    >>> plotting.FunnelDisplay.from_estimator(fit, *arrays).points.columns.tolist()
    ['ratio', 'precision']
    """

    def __init__(
        self,
        points: pd.DataFrame,
        *,
        effect: float,
        exposure: str = "the exposure",
        adjusted: bool = False,
        weighted: bool = True,
    ):
        self.points, self.effect, self.exposure = points, effect, exposure
        self.adjusted, self.weighted = adjusted, weighted

    @classmethod
    @shared_docs
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        ax: Any = None,
    ) -> Self:
        """Adjust the ratios by a fitted estimator's coefficients, and draw them.

        Parameters
        ----------
        estimator : estimator
            Fitted. `~sklearn_mvmr.IVWRegressor` gives the usual, unadjusted plot.
        {data}
        ax : matplotlib Axes, default=None
            Where to draw.
        """
        fit = fitted_regressor(estimator)
        data = fit._revisit(X, y, sample_weight)
        first, points = data.exposures[0], adjusted_points(fit, data)
        x = points["exposure"]
        table = {"ratio": points["outcome"] / x.where(x > 0), "precision": x * data.weights**0.5}
        return cls(
            pd.DataFrame({name: column.to_numpy() for name, column in table.items()}, x.index),
            effect=float(fit.coef_[first]),
            exposure=data.trait_names([first])[0],
            adjusted=bool(np.delete(fit.coef_, first).any()),
            weighted=data.weighted,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the variants, on ``ax`` if given. Ratios far beyond the rest sit at the edge."""
        ax = self._axes(ax)
        shown = self.points.dropna()
        offset, precision = shown["ratio"].to_numpy() - self.effect, shown["precision"].to_numpy()
        typical = np.median(precision)
        # A weak variant's ratio can be any size, and would squeeze the others into a line.
        reach = np.quantile(np.abs(offset[precision >= typical / 2]), 0.98)
        reach = min(np.abs(offset).max(), 1.5 * reach)
        reach = 1.05 * (max(reach, 2.5 / typical * self.weighted) or abs(self.effect) or 1.0)
        beyond, top = np.abs(offset) > reach, 1.06 * precision.max()
        size = 2.5 if len(shown) > 150 else 4
        style = {"color": BLUE, "ms": size, "alpha": 0.8, "clip_on": False}
        ax.plot(self.effect + offset[~beyond], precision[~beyond], "o", label="Variant", **style)
        for side, marker in [(-1, "<"), (1, ">")]:
            heights = precision[beyond & (side * offset > 0)]
            if len(heights):
                edge = np.full(len(heights), self.effect + side * reach)
                label = f"{len(heights):,} further {'left' if side < 0 else 'right'}"
                ax.plot(edge, heights, marker, mfc="none", label=label, **style | {"ms": 5})
        ax.axvline(self.effect, color=RED, label=f"Estimate {self.effect:.3g}")
        if self.weighted:
            heights = np.geomspace(min(1.96 / reach, top), top, 200)
            ends = self.effect - 1.96 / heights, self.effect + 1.96 / heights
            heights[0] = 0
            ax.fill_betweenx(heights, *ends, color=GREY, alpha=0.25, lw=0, label="95% by chance")
        ax.axvline(0, color=GREY, linewidth=0.6, zorder=0)
        ax.set(xlim=(self.effect - reach, self.effect + reach), ylim=(0, top))
        label = f"Each variant's estimate of the effect of {literal(self.exposure)}"
        if self.adjusted:
            label += ",\nadjusted for the other traits"
        if absent := len(self.points) - len(shown):
            label += f"\n({counted(absent, 'variant')} with no association not shown)"
        ax.set_xlabel(label)
        ax.set_ylabel("Precision (1 / standard error)" if self.weighted else "Relative precision")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
        return self
