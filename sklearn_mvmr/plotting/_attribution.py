"""What moved the estimate away from IVW's."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.messages import counted
from .._utils.validation import check_integer, resolve_columns
from ..diagnostics._attribution import Attribution, attribute
from ..estimators._shared.base import fitted_regressor
from ._style import BLUE, GREY, RED, Display, label_rows


class AttributionDisplay(Display):
    """The way from IVW's estimate to an adjusted one, with a step for each covariate.

    A covariate's shift is its own effect on the outcome, times its slope on the exposure, negated.
    In a least-squares fit the shifts make up the whole difference. Otherwise a last step holds the
    rest, which in model averaging is the correction for error and for outliers.

    Parameters
    ----------
    shifts : Series
        How far each covariate moves the estimate.
    start, end : float
        IVW's estimate, and the adjusted one.
    max_covariates : int, default=10
        Draw only this many, the largest first. The others share one step.

    Attributes
    ----------
    steps : DataFrame
        The rows as drawn: each step's ``shift``, and the ``estimate`` after it.

    Examples
    --------
    >>> from sklearn_mvmr import MVIVWRegressor, datasets, plotting
    >>> data = datasets.make_example()
    >>> arrays = data.X, data.y, data.sample_weight
    >>> fit = MVIVWRegressor(covariates=data.pleiotropic).fit(*arrays)
    >>> display = plotting.AttributionDisplay.from_estimator(fit, *arrays)
    >>> bool(abs(display.start + display.shifts.sum() - fit.effect_) < 1e-12)
    True
    """

    def __init__(self, shifts: pd.Series, *, start: float, end: float, max_covariates: int = 10):
        self.shifts, self.start, self.end = shifts, start, end
        self.max_covariates = max_covariates

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        ld: ArrayLike | None = None,
        exposure: int | str | None = None,
        max_covariates: int = 10,
        ax: Any = None,
    ) -> Self:
        """Draw a fitted estimator, given its data. ``exposure`` is the first unless named."""
        fit = fitted_regressor(estimator)
        place = 0
        if exposure is not None:
            names = list(getattr(fit, "feature_names_in_", [])) or None
            (column,) = resolve_columns("exposure", exposure, names, fit.n_features_in_)
            if column not in fit._exposures:
                raise ValueError(f"{exposure!r} is not one of the estimator's exposures.")
            place = list(fit._exposures).index(column)
        start, shifts, end = attribute(fit, X, y, sample_weight, ld)[place]
        return cls(shifts, start=start, end=end, max_covariates=max_covariates).plot(ax)

    @property
    def steps(self) -> pd.DataFrame:
        check_integer("max_covariates", self.max_covariates, 1)
        moving = self.shifts[self.shifts != 0]
        moving = moving.sort_values(key=np.abs, ascending=False, kind="stable")
        rows = [("IVW", np.nan), *moving.iloc[: self.max_covariates].items()]
        if len(others := moving.iloc[self.max_covariates :]):
            rows.append((counted(len(others), "other covariate"), others.sum()))
        rest = Attribution(self.start, self.shifts, self.end).rest
        if abs(rest) > 1e-9 * max(abs(self.start), abs(self.end)):
            rows.append(("Correction for error and outliers", rest))
        table = pd.DataFrame([*rows, ("Adjusted estimate", np.nan)], columns=["step", "shift"])
        table["estimate"] = self.start + table["shift"].fillna(0).cumsum()
        return table.set_index("step")

    def plot(self, ax: Any = None) -> Self:
        """Draw the steps from the top down, on ``ax`` if given."""
        steps = self.steps
        shifts, after = steps["shift"].to_numpy(), steps["estimate"].to_numpy()
        rows = np.arange(len(steps))
        ax = self._axes(ax, 7.0, 1.0 + 0.3 * len(steps))
        ax.use_sticky_edges = False
        colors = [BLUE if shift < 0 else RED for shift in shifts[1:-1]]
        ax.barh(rows[1:-1], shifts[1:-1], left=after[:-2], color=colors, height=0.6)
        ax.vlines(after[:-1], rows[:-1], rows[1:], color=GREY, linewidth=0.8, zorder=0)
        ax.plot(after[[0, -1]], rows[[0, -1]], "o", color="black")
        for row, shift, estimate in zip(rows, shifts, after, strict=True):
            text = f"{estimate:.3g}" if np.isnan(shift) else f"{shift:+.2g}"
            ax.text(1.02, row, text, transform=ax.get_yaxis_transform(), va="center", fontsize=9)
        label_rows(ax, steps.index)
        ax.axvline(0, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        ax.set_xlabel("Causal effect")
        return self
