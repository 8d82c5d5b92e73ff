"""Input that can be fitted, but gives a wrong answer, draws a warning."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import RegressorMixin
from sklearn.pipeline import make_pipeline

import sklearn_mvmr as mr
from sklearn_mvmr.estimators._shared.arguments import outcome_copies

EXPORTS = [getattr(mr, name) for name in mr.__all__]
REGRESSORS = [c for c in EXPORTS if inspect.isclass(c) and issubclass(c, RegressorMixin)]


@pytest.mark.filterwarnings("ignore::sklearn_mvmr.MRWarning")
@pytest.mark.parametrize("cls", REGRESSORS)
def test_every_estimator_names_the_outcome_among_the_covariates(simulated, cls):
    X, y, w, _, _ = simulated
    quick = {"random_state": 0, "n_bootstrap": 10, "tol": 0.5}
    estimator = cls(**{key: quick[key] for key in quick if key in cls().get_params()})
    with pytest.warns(mr.MRWarning, match="'beta_Y' look like the outcome"):
        estimator.fit(X.assign(beta_Y=y), y, w)


@pytest.mark.parametrize("factor", [1, -1, 1e-6, -250])
def test_near_copies_in_any_units(simulated, factor):
    X, y, w, _, _ = simulated
    noise = np.random.default_rng(0).normal(0, w**-0.5)
    for copy in [y, y.round(3), y + 0.1 * noise]:
        for weights in [w, None, w**-0.5]:
            assert outcome_copies(X.assign(copy=factor * copy), y, weights, "X") == ["copy"]
    assert outcome_copies(X.assign(copy=factor * (y + 0.5 * noise)), y, w, 0) == ["copy"]
    assert outcome_copies(X.assign(copy=factor * y)[:3], y[:3], w[:3], 0) == ["copy"]


@pytest.mark.parametrize("name", ["lipids_chd", "lipoproteins_cad", "metabolites_amd"])
def test_real_data_have_a_copy_only_when_given_one(real, name):
    X, y, w, _ = real(name)
    for exposure in X:
        assert outcome_copies(X, y, w, exposure) == outcome_copies(X, y, None, exposure) == []
    assert outcome_copies(X.assign(copy=y.round(3)), y, w, 0) == ["copy"]


def test_a_true_pathway_is_not_a_copy():
    for seed in range(200):
        data = mr.datasets.make_scenario(1 + seed % 2, effect=0.0, random_state=seed)
        for weights in [data.sample_weight, None, data.y_se]:
            assert outcome_copies(data.X, data.y, weights, 0) == []


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize(
    ("before", "after", "wrong"),
    [(2, 2, True), (2, -1, True), ([1, 0], [1, 0], True), (2, 0, False), ([2, 1], [0, 1], False)],
)
def test_a_position_from_before_the_selector(simulated, output, before, after, wrong):
    if output == "polars":
        pytest.importorskip("polars")
    X, y, _, _, _ = simulated
    selector = mr.CovariateSelector(mr.PostLassoMR(1e-4, exposure=before))
    pipeline = make_pipeline(selector, mr.MVIVWRegressor(after)).set_output(transform=output)
    with warnings.catch_warnings(record=True, action="always") as caught:
        pipeline.fit(X, y)
    assert ["puts the exposures first" in str(c.message) for c in caught] == [True] * wrong


@pytest.mark.filterwarnings("error::sklearn_mvmr.MRWarning")
def test_names_after_a_selector_and_other_data_are_left_alone(simulated):
    X, y, w, _, _ = simulated
    selector = mr.CovariateSelector(mr.PostLassoMR(0.0, exposure=2)).set_output(transform="pandas")
    kept = selector.fit_transform(X, y, w)
    expected = mr.MVIVWRegressor(2).fit(X, y, w).effect_
    assert mr.MVIVWRegressor("B").fit(kept, y, w).effect_ == pytest.approx(expected)


@pytest.mark.filterwarnings("error::sklearn_mvmr.MRWarning")
def test_instrument_strength_has_no_outcome_to_doubt():
    X = pd.DataFrame({"a": np.linspace(0.1, 0.12, 30)})
    assert mr.diagnostics.instrument_strength(X, X / 10)["f"].item() == pytest.approx(100)
