import numpy as np
import pandas as pd
import pytest

import sklearn_mvmr as mr
from sklearn_mvmr.plotting import AttributionDisplay

plt = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture
def arrays(draw):
    X, y, w = draw(0)
    yield pd.DataFrame(X, columns=list("xabcdefg")), y, w
    plt.close("all")


@pytest.mark.parametrize("exposure", ["x", "b"])
def test_least_squares_steps_lead_from_ivw_to_the_estimate(arrays, exposure):
    ld = 0.4 ** np.abs(np.subtract.outer(range(40), range(40)))
    fit = mr.MVIVWRegressor(["x", "b"]).fit(*arrays, ld=ld)
    display = AttributionDisplay.from_estimator(
        fit, *arrays, ld=ld, exposure=exposure, max_covariates=2
    )
    ivw, place = mr.IVWRegressor(["x", "b"]).fit(*arrays, ld=ld), "xb".index(exposure)
    steps = display.steps
    assert steps.index[[0, 3, 4]].tolist() == ["IVW", "4 other covariates", "Adjusted estimate"]
    ends = [ivw.effect_[place], fit.effect_[place]]
    assert steps["estimate"].iloc[[0, -1]].tolist() == pytest.approx(ends)
    bars = [(bar.get_x(), bar.get_width()) for bar in display.ax_.patches]
    assert np.sum(bars, axis=1) == pytest.approx(steps["estimate"].iloc[1:-1].to_numpy())


def test_one_covariates_shift_is_the_change_on_adjusting_for_it(arrays):
    fit = mr.MVIVWRegressor(covariates=["a"]).fit(*arrays)
    shifts = AttributionDisplay.from_estimator(fit, *arrays).shifts
    change = fit.effect_ - mr.IVWRegressor().fit(*arrays).effect_
    assert shifts[shifts != 0].to_dict() == pytest.approx({"a": change})


def test_a_covariate_is_not_an_exposure(arrays):
    with pytest.raises(ValueError, match="'a' is not one of the estimator's exposures"):
        AttributionDisplay.from_estimator(mr.IVWRegressor().fit(*arrays), *arrays, exposure="a")
