"""How strongly the data favour each covariate."""

from typing import Any, Self

import pandas as pd

from .._utils.validation import check_integer
from ..model_selection._scorers import unwrap
from ._style import BLUE, GREY, Display, label_rows


class InclusionDisplay(Display):
    """Each covariate's inclusion probability, or how often it was selected.

    Parameters
    ----------
    values : Series
        Between 0 and 1, by covariate. Its name labels the axis.
    max_covariates : int, default=50
        Draw only this many, the highest first.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_mvmr import plotting
    >>> values = pd.Series({"BMI": 0.9, "LDL": 0.2}, name="Inclusion probability")
    >>> plotting.InclusionDisplay(values).plot().ax_.get_xlabel()
    'Inclusion probability'
    """

    def __init__(self, values: pd.Series, *, max_covariates: int = 50):
        self.values, self.max_covariates = values, max_covariates

    @classmethod
    def from_estimator(cls, estimator: Any, *, max_covariates: int = 50, ax: Any = None) -> Self:
        """Draw a fitted ``ModelAveragingMR`` or ``DataThinningMR``, on ``ax`` if given."""
        fit = unwrap(estimator)
        for attribute, label in [
            ("inclusion_probability_", "Inclusion probability"),
            ("selection_frequency_", "Share of splits that select it"),
        ]:
            if hasattr(fit, attribute):
                values = pd.Series(getattr(fit, attribute), fit.covariate_names_, name=label)
                return cls(values, max_covariates=max_covariates).plot(ax)
        raise ValueError(
            "This plot needs a fitted ModelAveragingMR or DataThinningMR; got "
            f"{type(fit).__name__}, or it is not fitted."
        )

    def plot(self, ax: Any = None) -> Self:
        """Draw a bar for each covariate, on ``ax`` if given."""
        check_integer("max_covariates", self.max_covariates, 1)
        shown = self.values.sort_values(ascending=False, kind="stable").head(self.max_covariates)
        ax = self._axes(ax, 6.4, 1.0 + 0.18 * len(shown))
        ax.barh(range(len(shown)), shown, color=BLUE, height=0.7)
        ax.axvline(0.5, color=GREY, linewidth=0.8, linestyle="--")
        label_rows(ax, shown.index)
        ax.set_xlim(0, 1)
        cut = (
            f" (highest {len(shown)} of {len(self.values)})"
            if len(shown) < len(self.values)
            else ""
        )
        ax.set_xlabel(f"{self.values.name or ''}{cut}")
        return self
