import numpy as np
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
