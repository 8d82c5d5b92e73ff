"""The variants' associations with the exposure and the adjusted outcome."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._numerics.whitening import orientation
from ..estimators._shared.base import fitted_regressor
from ..estimators._shared.data import Data
from ..estimators._shared.docs import shared_docs
from ._style import BLUE, GREY, RED, Display, literal


def adjusted_points(fit: Any, data: Data) -> pd.DataFrame:
    """The first exposure's associations, made positive, and the outcome's, adjusted."""
    first = data.exposures[0]
    x, signs = data.X[:, first], orientation(data.X[:, [first]], data.y)
    points = {
        "exposure": signs * x,
        "outcome": signs * (data.y - data.X @ fit.coef_ + fit.coef_[first] * x),
        "outcome_se": data.weights**-0.5 if data.weighted else np.nan,
    }
    return pd.DataFrame(points, data.variants)


class VariantScatterDisplay(Display):
    """Each variant's association with the outcome, less the covariates' part, against the exposure.

    Variants are oriented to the allele that raises the exposure. With several exposures, the
    first is shown and the others are adjusted for.

    Parameters
    ----------
    points : DataFrame
        By variant: ``exposure``, ``outcome`` (adjusted) and ``outcome_se`` (NaN if unknown).
    effect : float
        The slope of the line.
    exposure : str, default="the exposure"
        The exposure's name.
    intercept : float, default=0.0
        The intercept of the line, which only MR-Egger has.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMR, datasets, plotting
    >>> data = datasets.make_example()
    >>> arrays = data.X, data.y, data.sample_weight
    >>> fit = PostLassoMR(3.0).fit(*arrays)
    >>> plotting.VariantScatterDisplay.from_estimator(fit, *arrays).points.shape
    (100, 3)
    """

    def __init__(
        self,
        points: pd.DataFrame,
        *,
        effect: float,
        exposure: str = "the exposure",
        intercept: float = 0.0,
    ):
        self.points, self.effect = points, effect
        self.exposure, self.intercept = exposure, intercept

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
        """Adjust the data by a fitted estimator's coefficients, and draw them.

        Parameters
        ----------
        estimator : estimator
            Fitted.
        {data}
        ax : matplotlib Axes, default=None
            Where to draw.
        """
        fit = fitted_regressor(estimator)
        data = fit._revisit(X, y, sample_weight)
        first = data.exposures[0]
        return cls(
            adjusted_points(fit, data),
            effect=float(fit.coef_[first]),
            exposure=data.trait_names([first])[0],
            intercept=getattr(fit, "intercept_", 0.0),
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the variants with 95% intervals, and the fitted line, on ``ax`` if given."""
        ax = self._axes(ax)
        x, y, se = (self.points[name] for name in ("exposure", "outcome", "outcome_se"))
        many = len(x) > 150
        ax.vlines(x, y - 1.96 * se, y + 1.96 * se, color=GREY, lw=0.6, alpha=0.3 if many else 0.6)
        ax.plot(x, y, "o", color=BLUE, ms=2.5 if many else 4, alpha=0.8, label="Variant (95% CI)")
        ends = np.array([0, 1.04 * x.max()])
        line = self.intercept + self.effect * ends
        ax.plot(ends, line, color=RED, label=f"Slope {self.effect:.3g}")
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.set_xlim(*ends)
        ax.set_xlabel(f"Association with {literal(self.exposure)}")
        ax.set_ylabel("Association with the outcome,\nadjusted for the covariates")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        return self
