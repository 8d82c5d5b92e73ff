"""Outlying and influential variants, and the estimate without each."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.arrays import Floats
from .._utils.messages import listing
from .._utils.validation import check_integer
from ..diagnostics._influence import variant_influence
from ..estimators._shared.docs import shared_docs
from ._style import BLUE, GREY, RED, Display, label_rows, literal


def _check_table(table: Any, columns: list[str], max_variants: int) -> None:
    check_integer("max_variants", max_variants, 1)
    missing = [name for name in columns if name not in getattr(table, "columns", [])]
    if missing:
        raise ValueError(
            f"influence lacks the column(s) {listing(missing)}. Pass the table that "
            "diagnostics.variant_influence returns."
        )


def _ranked(values: pd.Series) -> Any:
    """Row positions, the largest first. NaN leads: the model cannot do without that variant."""
    return np.argsort(-values.fillna(np.inf).to_numpy(), kind="stable")


def _number_points(ax: Any, places: Floats) -> None:
    """Number the points from 1, raising a number until it is clear of the earlier ones."""
    spans = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    room = spans * (0.04, 0.05)
    taken = list(places)
    leader = {"arrowstyle": "-", "color": GREY, "lw": 0.6, "shrinkA": 0, "shrinkB": 2}
    for rank, place in enumerate(places, 1):
        spot = place + room * (0.5, 1.1)
        while (np.abs(np.array(taken) - spot) < room).all(axis=1).any():
            spot[1] += room[1] / 4
        taken.append(spot)
        ax.annotate(str(rank), place, spot, ha="center", va="center", size=9, arrowprops=leader)
    ax.update_datalim(taken)
    ax.autoscale_view()


class InfluenceDisplay(Display):
    """Each variant's term in Q against its leverage, beside the largest Cook's distances.

    An outlier is a variant whose term has a p-value below ``0.05 / n_variants``. ``ax_`` holds
    the two panels.

    Parameters
    ----------
    influence : DataFrame
        From `~sklearn_mvmr.diagnostics.variant_influence`.
    max_variants : int, default=10
        How many variants to name.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMR, datasets, plotting
    >>> data = datasets.make_example()
    >>> arrays = data.X, data.y, data.sample_weight
    >>> fit = PostLassoMR(3.0).fit(*arrays)
    >>> len(plotting.InfluenceDisplay.from_estimator(fit, *arrays).influence)
    100
    """

    def __init__(self, influence: pd.DataFrame, *, max_variants: int = 10):
        self.influence, self.max_variants = influence, max_variants

    @classmethod
    @shared_docs
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        ld: ArrayLike | None = None,
        max_variants: int = 10,
        ax: Any = None,
    ) -> Self:
        """Call `~sklearn_mvmr.diagnostics.variant_influence`, and draw it.

        Parameters
        ----------
        estimator : estimator
            Fitted.
        {data}
        {ld}
        max_variants : int, default=10
            How many variants to name.
        ax : matplotlib Axes, default=None
            The place to divide into two panels.
        """
        table = variant_influence(estimator, X, y, sample_weight, ld=ld)
        return cls(table, max_variants=max_variants).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the two panels, in the place of ``ax`` if given. Numbers link them."""
        table = self.influence
        _check_table(table, ["q", "q_p_value", "leverage", "cooks_distance"], self.max_variants)
        rows = _ranked(table["cooks_distance"])[: self.max_variants]
        top = table.iloc[rows]
        size = (9, max(4.2, 1 + 0.2 * len(top)))
        points, bars = self._panels(ax, (1, 2), size, width_ratios=[2, 1])[0]
        outlying = (table["q_p_value"] < 0.05 / len(table)).to_numpy()
        for part, color, marker, label in [
            (table[~outlying], BLUE, "o", "Variant"),
            (table[outlying], RED, "^", f"Outlier (p < 0.05 / {len(table)})"),
        ]:
            if len(part):
                small = marker == "o" and len(table) > 150
                style = {"color": color, "ms": 3 if small else 5, "mew": 0, "alpha": 0.7}
                points.plot(part["leverage"], part["q"], marker, label=label, **style)
        _number_points(points, top[["leverage", "q"]].to_numpy())
        points.set_xlabel("Leverage")
        points.set_ylabel("Contribution to Cochran's Q")
        points.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)

        distances = top["cooks_distance"].to_numpy()
        bars.barh(range(len(top)), np.nan_to_num(distances), 0.7, color=GREY)
        for row in np.flatnonzero(np.isnan(distances)):
            bars.text(0, row, " undefined", va="center", fontsize=9)
        label_rows(bars, [f"{name} ({rank})" for rank, name in enumerate(top.index, 1)])
        bars.set_xlim(left=0)
        cut = f"\n(largest {len(top)} of {len(table)})" if len(top) < len(table) else ""
        bars.set_xlabel(f"Cook's distance{cut}")
        return self


class LeaveOneOutDisplay(Display):
    """The estimate and its interval without each variant, against the estimate with all.

    Parameters
    ----------
    influence : DataFrame
        From `~sklearn_mvmr.diagnostics.variant_influence`.
    max_variants : int, default=25
        Give a row to this many variants, those that move the estimate most. The rest share one
        row, which shows all their estimates and the span of their intervals.
    level : float, default=0.95
        The nominal coverage of the table's intervals, for the label.
    exposure : str, default=None
        The exposure's name, for the label.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMR, datasets, plotting
    >>> data = datasets.make_example()
    >>> arrays = data.X, data.y, data.sample_weight
    >>> display = plotting.LeaveOneOutDisplay.from_estimator(PostLassoMR(3.0).fit(*arrays), *arrays)
    >>> display.ax_.get_yticklabels()[-1].get_text()
    'Each of the other 75'
    """

    def __init__(
        self,
        influence: pd.DataFrame,
        *,
        max_variants: int = 25,
        level: float = 0.95,
        exposure: str | None = None,
    ):
        self.influence, self.max_variants = influence, max_variants
        self.level, self.exposure = level, exposure

    @classmethod
    @shared_docs
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        ld: ArrayLike | None = None,
        exposure: int | str | None = None,
        level: float = 0.95,
        max_variants: int = 25,
        ax: Any = None,
    ) -> Self:
        """Call `~sklearn_mvmr.diagnostics.variant_influence`, and draw it.

        Parameters
        ----------
        estimator : estimator
            Fitted.
        {data}
        {ld}
        exposure : int or str, default=None
            Which of several exposures to show, as a column of ``X``. ``None`` means the first.
        level : float, default=0.95
            The nominal coverage of the intervals.
        max_variants : int, default=25
            How many variants get a row of their own.
        ax : matplotlib Axes, default=None
            Where to draw.
        """
        table = variant_influence(
            estimator, X, y, sample_weight, ld=ld, exposure=exposure, level=level
        )
        name = table.attrs["exposure"]
        return cls(table, max_variants=max_variants, level=level, exposure=name).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw a row for each variant left out, in order of the estimate, on ``ax`` if given."""
        table = self.influence
        _check_table(table, ["effect", "ci_lower", "ci_upper", "change"], self.max_variants)
        order = _ranked(table["change"].abs())
        top = table.iloc[order[: self.max_variants]].sort_values("effect", kind="stable")
        rest = table.iloc[order[self.max_variants :]]
        ax = self._axes(ax, 6.4, 1.5 + 0.18 * (len(top) + 1))
        rows, names = np.arange(len(top)), list(top.index)
        ax.hlines(rows, top["ci_lower"], top["ci_upper"], color=BLUE, linewidth=1.2)
        ax.plot(top["effect"], rows, "o", color=BLUE, ms=4)
        for row in rows[top["effect"].isna().to_numpy()]:
            text = "no estimate without it"
            ax.text(0.02, row, text, transform=ax.get_yaxis_transform(), va="center", fontsize=8)
        if len(rest):
            ax.hlines(len(top), rest["ci_lower"].min(), rest["ci_upper"].max(), color=GREY)
            ax.plot(rest["effect"], np.full(len(rest), len(top)), "|", color="black", ms=6)
            names.append(f"Each of the other {len(rest)}" if len(rest) > 1 else rest.index[0])
        overall = (table["effect"] - table["change"]).median()
        ax.axvline(overall, color=RED, linestyle="--", lw=1, label=f"All variants: {overall:.3g}")
        ax.axvline(0, color=GREY, linewidth=0.8, zorder=0)
        label_rows(ax, names)
        subject = "" if self.exposure is None else f" of {literal(self.exposure)}"
        ax.set_xlabel(f"Causal effect{subject} ({100 * self.level:g}% interval)")
        ax.set_ylabel("Variant left out")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
        return self
