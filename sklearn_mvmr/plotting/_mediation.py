"""A path diagram of mediation."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._utils.wording import format_number
from ..estimators._shared.base import fitted_regressor
from ._style import BLUE, GREY, Display, literal


def _label(row: Any) -> str:
    values = row[["estimate", "ci_lower", "ci_upper"]]
    return "{} ({} to {})".format(*(format_number(one, np.ptp(values)) for one in values))


class MediationDisplay(Display):
    """The exposure's effect on each mediator, that mediator's on the outcome, and the direct one.

    Parameters
    ----------
    parts, steps : DataFrame
        From `~sklearn_mvmr.MediationMR`'s ``summary`` and ``steps``.
    exposure, outcome : str, default="Exposure" and "Outcome"
        Their labels.
    """

    def __init__(
        self,
        parts: pd.DataFrame,
        steps: pd.DataFrame,
        *,
        exposure: str = "Exposure",
        outcome: str = "Outcome",
    ):
        self.parts, self.steps, self.exposure, self.outcome = parts, steps, exposure, outcome

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, outcome: str = "Outcome", level: float = 0.95, ax: Any = None
    ) -> Self:
        """Draw a fitted ``MediationMR``, on ``ax`` if given."""
        fit = fitted_regressor(estimator, "steps", example="MediationMR")
        parts, steps = fit.summary(level), fit.steps(level)
        return cls(parts, steps, exposure=fit._exposure_name, outcome=outcome).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw a row for each mediator and one for the direct effect, on ``ax`` if given."""
        mediators = self.steps.index.unique("mediator")
        ax, bottom = self._axes(ax, 8.5, 1.2 + 0.6 * len(mediators)), len(mediators)
        box = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": "black"}

        def arrow(start: float, end: float, y: float, row: Any, prefix: str = "") -> None:
            text, style = "not identified", {"color": GREY, "linestyle": "--"}
            if row.get("identified", True) and not np.isnan(row["ci_lower"]):
                text, style = _label(row), {"color": BLUE}
            ax.annotate("", (end, y), (start, y), arrowprops={"arrowstyle": "-|>", **style})
            ax.text((start + end) / 2, y - 0.08, prefix + text, ha="center", fontsize=9)

        for y, name in enumerate(mediators):
            ax.text(0.5, y, literal(name, 14), ha="center", va="center", bbox=box)
            arrow(0.06, 0.4, y, self.steps.loc[(name, "first")])
            arrow(0.6, 0.94, y, self.steps.loc[(name, "second")])
        arrow(0.06, 0.94, bottom, self.parts[self.parts["role"] == "direct"].iloc[0], "Direct: ")
        for x, name, side in [(0.06, self.exposure, "right"), (0.94, self.outcome, "left")]:
            ax.plot([x, x], [-0.1, bottom + 0.1], color="black", linewidth=1.5)
            beside = x + (0.02 if side == "left" else -0.02)
            ax.text(beside, bottom / 2, literal(name, 18), ha=side, va="center", weight="bold")
        ax.set(xlim=(0, 1), ylim=(bottom + 0.4, -0.6))
        ax.set_axis_off()
        return self
