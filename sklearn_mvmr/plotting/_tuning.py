"""The coefficient path and the cross-validation curve."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._utils.arrays import Floats
from .._utils.messages import counted
from ..estimators._shared.base import fitted_regressor
from ..estimators._shared.docs import shared_docs
from ..estimators._shared.lasso import make_problem, resolve_alphas
from ._style import BLUE, COLORS, GREY, Display, literal

_MOST_NAMED = 12


def _alpha_axis(ax: Any, alpha: float) -> Any:
    ax.set_xscale("log")
    ax.set_xlabel("alpha (more covariates enter towards the left)")
    return ax.axvline(alpha, color="black", linestyle="--", linewidth=1)


class PathDisplay(Display):
    """The effect and the covariates' coefficients along the lasso path.

    Parameters
    ----------
    coefs : DataFrame of shape (n_alphas, n_traits)
        Indexed by decreasing alpha.
    exposures : list of str
        The exposures' columns.
    alpha : float
        The alpha chosen.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMRCV, datasets, plotting
    >>> data = datasets.make_example()
    >>> fit = PostLassoMRCV(random_state=0).fit(data.X, data.y, data.sample_weight)
    >>> plotting.PathDisplay.from_estimator(fit, data.X, data.y, data.sample_weight).coefs.shape
    (100, 21)
    """

    def __init__(self, coefs: pd.DataFrame, *, exposures: list[str], alpha: float):
        self.coefs, self.exposures, self.alpha = coefs, exposures, alpha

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
        ax: Any = None,
    ) -> Self:
        """Compute the path of a fitted lasso estimator on its data, and draw it.

        Parameters
        ----------
        estimator : estimator
            Fitted, and with a lasso on the covariates at one alpha, as ``PostLassoMRCV`` has.
        {data}
        {ld}
        ax : matplotlib Axes, default=None
            Its place is divided between the two panels.
        """
        fit = fitted_regressor(estimator, "alpha_", "standardize", "penalty_factor")
        data = fit._revisit(X, y, sample_weight, ld)
        problem = make_problem(data, fit.standardize, fit.penalty_factor)
        alphas = resolve_alphas(problem, getattr(fit, "alphas_", 100), None)
        names = data.trait_names(range(problem.n_columns))
        table = pd.DataFrame(problem.path(alphas), pd.Index(alphas, name="alpha"), names)
        return cls(table, exposures=data.trait_names(data.exposures), alpha=fit.alpha_).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the path. The covariates that are largest at the chosen alpha are named."""
        top, bottom = self._panels(ax, (2, 1), (7.5, 5.6), height_ratios=[1, 2])[:, 0]
        top.sharex(bottom)
        for i, name in enumerate(self.exposures):
            top.plot(self.coefs[name], color="black", dashes=(4, i), label=literal(name, 24))
        covariates = self.coefs.drop(columns=self.exposures)
        nearest = np.abs(self.coefs.index.to_numpy() - self.alpha).argmin()
        sizes = covariates.iloc[nearest].abs().sort_values(ascending=False)
        named = sizes[sizes > 0].index[:_MOST_NAMED]
        others = covariates.drop(columns=named)
        for i, name in enumerate(named):
            style = {"color": COLORS[i % 6], "linestyle": "-" if i < 6 else "-."}
            bottom.plot(covariates[name], label=literal(name, 24), zorder=3, **style)
        if others.shape[1]:
            lines = bottom.plot(others, color=GREY, linewidth=0.6, alpha=0.7)
            lines[0].set_label(counted(others.shape[1], "other" if len(named) else "covariate"))
        for panel, label in [(top, "Causal effect"), (bottom, "Covariate's coefficient")]:
            chosen = _alpha_axis(panel, self.alpha)
            if panel is top:
                chosen.set_label(f"alpha = {self.alpha:.3g}")
            panel.axhline(0, color=GREY, linewidth=0.6)
            panel.set_ylabel(label)
            if panel.get_legend_handles_labels()[0]:
                panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
        top.set_xlabel("")
        top.tick_params(labelbottom=False)
        return self


class CVCurveDisplay(Display):
    """The held-out loss against alpha.

    Parameters
    ----------
    alphas, mean, std_error : ndarray of shape (n_alphas,)
        The grid, the mean loss, and its standard error within one repeat of the folds.
    alpha : float
        The alpha chosen.

    Examples
    --------
    >>> from sklearn_mvmr import PostLassoMRCV, datasets, plotting
    >>> data = datasets.make_example()
    >>> fit = PostLassoMRCV(random_state=0).fit(data.X, data.y, data.sample_weight)
    >>> plotting.CVCurveDisplay.from_estimator(fit).mean.shape
    (100,)
    """

    def __init__(self, alphas: Floats, mean: Floats, std_error: Floats, *, alpha: float):
        self.alphas, self.mean, self.std_error, self.alpha = alphas, mean, std_error, alpha

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the losses of a fitted CV estimator, on ``ax`` if given."""
        fit = fitted_regressor(estimator, "loss_path_")
        by_repeat = fit.loss_path_.reshape(len(fit.alphas_), -1, fit.n_splits_)
        error = np.full(len(fit.alphas_), np.nan)
        if fit.n_splits_ > 1:
            n_independent = getattr(fit, "_n_independent", fit.n_splits_)
            error = by_repeat.std(axis=2, ddof=1).mean(axis=1) / np.sqrt(n_independent)
        return cls(fit.alphas_, fit.loss_path_.mean(axis=1), error, alpha=fit.alpha_).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the curve, on ``ax`` if given."""
        ax = self._axes(ax)
        ax.plot(self.alphas, self.mean, color=BLUE, label="Mean over folds")
        low, high = self.mean - self.std_error, self.mean + self.std_error
        ax.fill_between(self.alphas, low, high, color=BLUE, alpha=0.2, lw=0, label="± 1 SE")
        _alpha_axis(ax, self.alpha).set_label(f"alpha = {self.alpha:.3g}")
        ax.set_ylabel("Held-out loss")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
        return self
