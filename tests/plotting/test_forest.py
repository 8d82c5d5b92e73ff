import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import ContaminationMixtureRegressor, IVWRegressor, MediationMR
from sklearn_mvmr.plotting import ForestDisplay

plt = pytest.importorskip("matplotlib.pyplot")


@pytest.mark.parametrize("odds_ratio", [False, True])
def test_an_unbounded_interval_leaves_the_axis_to_the_others(odds_ratio):
    arrays = np.full((6, 1), 0.1), np.repeat([0.05, -0.05], 3), np.full(6, 100.0)
    fits = {"IVW": IVWRegressor(), "Mixture": ContaminationMixtureRegressor()}
    fits = {label: estimator.fit(*arrays) for label, estimator in fits.items()}
    display = ForestDisplay.from_estimators(fits, odds_ratio=odds_ratio)
    assert ["unbounded" in text.get_text() for text in display.ax_.texts] == [False, True]
    assert display.ax_.get_xlim()[1] < 5
    plt.close(display.figure_)


def test_a_mediation_fit_shows_its_total_effect(draw):
    fit = MediationMR(mediators=[1], tol=0.3, random_state=0).fit(*draw(0))
    row = ForestDisplay.from_estimators({"Total": fit}).estimates.loc["Total"]
    assert row.tolist() == pytest.approx([fit.effect_, *fit.conf_int()])


@pytest.mark.parametrize("limit", [0.3, 0.58, 0.85, 1.06, 1.35, 1.43, 1.9, 4, 40])
def test_the_ticks_of_odds_ratios_reach_most_of_the_way_to_the_furthest_limit(limit):
    far = np.log(limit)
    table = pd.DataFrame({"estimate": [far / 2], "ci_lower": min(far, 0), "ci_upper": max(far, 0)})
    display = ForestDisplay(table, odds_ratio=True).plot()
    assert (np.log(display.ax_.get_xticks()) / far).max() > 0.6
    plt.close(display.figure_)
