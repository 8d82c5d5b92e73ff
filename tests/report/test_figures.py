"""The report's figures show the report's numbers."""

import numpy as np
import pytest

import sklearn_mvmr as mr
from sklearn_mvmr.report import _figures

pytest.importorskip("matplotlib")


@pytest.mark.parametrize("binary", [False, True])
def test_the_forest_plot_draws_what_its_axis_names(binary):
    analysis = mr.analyze(mr.datasets.make_example(), covariates=[], binary=binary)
    ax = _figures._forest(analysis._summary).ax_
    points = [line.get_xdata()[0] for line in ax.lines if line.get_marker() == "o"]
    effects = analysis.estimates["effect"]
    effects = np.append(effects["debiased"], effects.drop("debiased"))  # The answer comes first.
    assert points == pytest.approx(np.exp(effects) if binary else effects)
    assert ax.get_xlabel() == f"{'Odds ratio' if binary else 'Causal effect'} (95% interval)"
    assert ax.get_xscale() == ("log" if binary else "linear")
