"""The simulation study's mean squared errors (the paper's Figure 2)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from .._utils.messages import listing
from ._style import Display, literal, series_style

_PAPER_METHODS = ["ivw", "reg", "post_reg", "mv_all", "oracle"]
_SPARSITY = {"outcome": "Sparse effects on the outcome", "variant": "Sparse effects of variants"}


class MSEDisplay(Display):
    """Log mean squared error by scenario, with a panel for each sparsity and true effect.

    Parameters
    ----------
    log_mse : DataFrame
        A column for each method, indexed by sparsity, theta, scenario and n_pleiotropic.

    Examples
    --------
    >>> from sklearn_mvmr import plotting, studies
    >>> results = studies.simulate(scenarios=[1], tables=[1], n_replicates=3)
    >>> plotting.MSEDisplay.from_results(results).log_mse.shape
    (6, 5)
    """

    def __init__(self, log_mse: pd.DataFrame):
        self.log_mse = log_mse

    @classmethod
    def from_results(
        cls, results: pd.DataFrame, *, methods: Sequence[str] | None = None, ax: Any = None
    ) -> Self:
        """Draw a table from `~sklearn_mvmr.studies.simulate`.

        Parameters
        ----------
        results : DataFrame
            With ``sparsity``, ``theta``, ``scenario``, ``n_pleiotropic``, ``method``, ``mean``
            and ``sd``.
        methods : list of str, default=None
            By default those of Tables 1 and 2, or all if none of these was run.
        ax : matplotlib Axes, default=None
            Its place is divided among the panels.
        """
        present = results["method"].unique().tolist()
        if methods is None:
            methods = [method for method in _PAPER_METHODS if method in present] or present
        if unknown := [method for method in methods if method not in present]:
            raise ValueError(f"results lacks {listing(unknown)}; it has {listing(present, 20)}.")
        mse = (results["mean"] - results["theta"]) ** 2 + results["sd"] ** 2
        table = results.assign(log_mse=np.log(mse)).pivot_table(
            "log_mse", ["sparsity", "theta", "scenario", "n_pleiotropic"], "method"
        )
        return cls(table[list(methods)]).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the panels, in the place of ``ax`` if given."""
        index = self.log_mse.index
        kinds, thetas = index.unique("sparsity"), sorted(index.unique("theta"), reverse=True)
        size = (1.6 + 4.4 * len(thetas), 0.3 + 3.3 * len(kinds))
        panels = self._panels(ax, (len(kinds), len(thetas)), size)
        for (kind, theta), table in self.log_mse.groupby(["sparsity", "theta"]):
            panel = panels[kinds.get_loc(kind), thetas.index(theta)]
            if panel is not panels[0, 0]:
                panel.sharey(panels[0, 0])
            scenarios = table.index.get_level_values("scenario").to_numpy()
            positions = np.arange(len(table)) + 0.6 * pd.factorize(scenarios)[0]
            for i, method in enumerate(table):
                for scenario in np.unique(scenarios):
                    rows = scenarios == scenario
                    label = literal(method) if scenario == scenarios[0] else None
                    values = table[method].to_numpy()[rows]
                    panel.plot(positions[rows], values, lw=1, ms=4, label=label, **series_style(i))
            panel.set_xticks(positions, [f"S{s}\n{n}" for *_, s, n in table.index], fontsize=8)
            panel.set_title(f"{_SPARSITY.get(str(kind), kind)}, theta = {theta:g}", fontsize=10)
            panel.set_xlabel("Scenario and number of pleiotropic covariates")
            panel.set_ylabel("log MSE")
        handles, labels = panels[0, 0].get_legend_handles_labels()
        panels[0, -1].legend(
            handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
        return self
