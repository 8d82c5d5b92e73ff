"""A forest plot of methods."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from .._utils.wording import format_number
from ..estimators._shared.base import fitted_regressor
from ._style import BLUE, GREY, Display, label_rows


def _round_ratios(low: float, high: float) -> list[float]:
    """Ticks for a logarithmic axis that may span a few per cent or many powers of ten."""
    candidates = [10.0**k for k in sorted(range(-30, 31), key=abs)]
    candidates += [0.5, 2, 0.2, 5, 1.5, 0.7, 3, 0.3, 0.8, 1.2, 0.9, 1.1]
    candidates += [0.6, 1.4, 1.3, 1.8, 0.95, 1.05, 0.98, 1.02]
    ticks: list[float] = []
    for tick in candidates:
        room = min((abs(np.log(tick / other)) for other in ticks), default=np.inf)
        if low <= tick <= high and room > np.log(high / low) / 7:
            ticks.append(tick)
    return sorted(ticks)


class ForestDisplay(Display):
    """Several methods' estimates and intervals.

    Parameters
    ----------
    estimates : DataFrame
        ``estimate``, ``ci_lower`` and ``ci_upper`` by method; NaN where there is no interval.
    level : float, default=0.95
        The intervals' nominal coverage.
    odds_ratio : bool, default=False
        Show the estimates, which are log odds ratios, as odds ratios on a logarithmic axis.

    Examples
    --------
    >>> from sklearn_mvmr import IVWRegressor, datasets, plotting
    >>> data = datasets.make_example()
    >>> fits = {"IVW": IVWRegressor().fit(data.X, data.y, data.sample_weight)}
    >>> plotting.ForestDisplay.from_estimators(fits).estimates.index.tolist()
    ['IVW']
    """

    def __init__(self, estimates: pd.DataFrame, *, level: float = 0.95, odds_ratio: bool = False):
        self.estimates, self.level, self.odds_ratio = estimates, level, odds_ratio

    @classmethod
    def from_estimators(
        cls,
        estimators: Mapping[str, Any],
        *,
        level: float = 0.95,
        odds_ratio: bool = False,
        ax: Any = None,
    ) -> Self:
        """Draw a row for each label and fitted estimator, and for each exposure if several."""
        if not isinstance(estimators, Mapping):
            raise ValueError("estimators must be a dict from labels to fitted estimators.")
        rows = {}
        for label, estimator in estimators.items():
            fit = fitted_regressor(estimator)
            table = fit.summary(level) if hasattr(fit, "conf_int") else fit.summary()
            exposures = table[table["role"].isin(["exposure", "total"])]  # As in mediation.
            for name, row in exposures.iterrows():
                rows[label if len(exposures) == 1 else f"{label}: {name}"] = row
        if not rows:
            raise ValueError("estimators is empty. Pass a dict from labels to fitted estimators.")
        estimates = pd.DataFrame(rows).T.reindex(columns=["estimate", "ci_lower", "ci_upper"])
        return cls(estimates.astype(float), level=level, odds_ratio=odds_ratio).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the estimates, with their values in the margin, on ``ax`` if given."""
        values = self.estimates[["estimate", "ci_lower", "ci_upper"]].to_numpy()
        shown = np.exp(values.clip(-230, 230)) if self.odds_ratio else values
        unbounded = np.isinf(values[:, 1:]).all(axis=1)
        ax = self._axes(ax, 7.5, 0.9 + 0.34 * len(values))
        for row, (estimate, lower, upper) in enumerate(shown):
            if unbounded[row]:
                ax.axhline(row, color=BLUE, linewidth=1.8)
            else:
                ax.plot([lower, upper], [row, row], color=BLUE, linewidth=1.8)
            ax.plot(estimate, row, "o", color=BLUE, mfc="white" if np.isnan(lower) else BLUE)
            figure, *limits = (format_number(one, upper - lower) for one in shown[row])
            interval = "no interval" if np.isnan(lower) else " to ".join(limits)
            text = f"{figure} ({'unbounded' if unbounded[row] else interval})"
            ax.text(1.02, row, text, transform=ax.get_yaxis_transform(), va="center", fontsize=9)
        label_rows(ax, self.estimates.index)
        ax.axvline(int(self.odds_ratio), color=GREY, linewidth=0.8, zorder=0)
        if self.odds_ratio:
            ax.set_xscale("log")
            ticks = _round_ratios(*ax.get_xlim())
            ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.minorticks_off()
        quantity = "Odds ratio" if self.odds_ratio else "Causal effect"
        ax.set_xlabel(f"{quantity} ({100 * self.level:g}% interval)")
        return self
