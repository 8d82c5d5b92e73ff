"""Input that can be fitted, but gives a wrong answer, draws a warning."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn import preprocessing as pre
from sklearn.base import RegressorMixin
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

import sklearn_mvmr as mr
from sklearn_mvmr.estimators._shared.arguments import check_data, read_data
from sklearn_mvmr.estimators._shared.suspicions import copies_of_outcome

EXPORTS = [getattr(mr, name) for name in mr.__all__]
REGRESSORS = [c for c in EXPORTS if inspect.isclass(c) and issubclass(c, RegressorMixin)]


def outcome_copies(*arguments):
    return copies_of_outcome(read_data(*arguments))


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


SHIFTING = [
    pre.StandardScaler(),
    pre.StandardScaler(with_std=False),
    pre.MinMaxScaler(),
    pre.MinMaxScaler((-1, 1)),
    pre.MinMaxScaler((0.1, 0.7)),
    pre.RobustScaler(),
    pre.PowerTransformer(),
    pre.QuantileTransformer(n_quantiles=20),
    pre.QuantileTransformer(n_quantiles=20, output_distribution="normal"),
    pre.Normalizer(),
    pre.Normalizer("l1"),
    make_column_transformer(("passthrough", [0]), remainder=pre.StandardScaler()),
    make_column_transformer(("passthrough", [0]), remainder=pre.RobustScaler()),
    make_column_transformer((pre.MinMaxScaler(), [0]), remainder="passthrough"),
]


@pytest.mark.parametrize("scaler", SHIFTING)
@pytest.mark.parametrize(
    ("n_variants", "digits", "kind"), [(40, 15, "f8"), (41, 3, "f8"), (41, 15, "f4")]
)
def test_a_scaler_that_shifts_is_warned_of(draw, scaler, n_variants, digits, kind):
    X, y, w = draw(0, n_variants)
    pipeline = make_pipeline(scaler, mr.MVIVWRegressor())
    with pytest.warns(mr.MRWarning, match="no scaler is needed"):
        pipeline.fit(X.round(digits).astype(kind), y, mvivwregressor__sample_weight=w)


@pytest.mark.filterwarnings("ignore:(?!X looks shifted):sklearn_mvmr.MRWarning")
@pytest.mark.parametrize("cls", REGRESSORS)
def test_every_estimator_sees_a_shift(simulated, cls):
    X, y, w, _, _ = simulated
    with warnings.catch_warnings(), pytest.raises(mr.MRWarning, match="X looks shifted"):
        warnings.filterwarnings("error", "X looks shifted")
        cls().fit(X - np.average(X, axis=0, weights=w), y, w)


def test_one_column_or_the_outcome_may_be_the_one_shifted(draw):
    X, y, w = draw(1)
    with pytest.warns(mr.MRWarning, match="^y looks shifted"):
        mr.MVIVWRegressor().fit(X, y - y.mean(), w)
    with pytest.warns(mr.MRWarning, match="^X looks shifted"):
        mr.IVWRegressor().fit(X[:, :1] - np.median(X[:, 0]), y, w)


@pytest.mark.filterwarnings("error:.*no scaler is needed")
def test_rounding_rescaling_and_orienting_are_no_shift(draw):
    for seed in range(150):
        X, y, w = draw(seed, 8 + seed % 30, 1 + seed % 6)
        sparse = X * (np.abs(X) >= np.median(np.abs(X), axis=0))
        turned = X * np.sign(X[:, :1])
        for values in [X, X.round(2), (X / 3).round(2), turned.round(2), sparse, X / X.std(axis=0)]:
            assert check_data(values, y.round(3), w, 0).n_variants == len(X)
        assert check_data(pre.maxabs_scale(X), y, w, 0).n_variants == len(X)
