"""What holds for every estimator that the package exports."""

import inspect
import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import RegressorMixin, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

import sklearn_mvmr
from sklearn_mvmr import CovariateSelector, MRWarning, PartiallyPenalizedMR
from sklearn_mvmr.model_selection import get_scorer

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_mvmr.MRWarning")


def seeded(cls):
    quick = {"random_state": 0, "n_bootstrap": 20, "tol": 0.2}
    return cls(**{key: quick[key] for key in quick if key in inspect.signature(cls).parameters})


def the_manuals_example():
    """The estimator under "Add an estimator", so that following that page passes these tests."""
    page = (Path(__file__).parents[2] / "docs" / "contributing.md").read_text(encoding="utf-8")
    module = sys.modules["the_manuals_example"] = ModuleType("the_manuals_example")  # For pickle.
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], vars(module))
    return module.FixedScaleIVW


EXPORTS = [getattr(sklearn_mvmr, name) for name in sklearn_mvmr.__all__] + [the_manuals_example()]
REGRESSORS = [seeded(c) for c in EXPORTS if inspect.isclass(c) and issubclass(c, RegressorMixin)]
every_regressor = pytest.mark.parametrize("estimator", REGRESSORS, ids=lambda e: type(e).__name__)

WEIGHTS = "check_sample_weight_equivalence_on_dense_data"
TOO_WIDE = {WEIGHTS: "The check has 30 traits and 15 variants, so the effect is not identified."}
NOT_COUNTS = {
    WEIGHTS: "A weight is a precision, not a count. Copies of a variant add degrees of freedom, "
    "which here decide how many covariates the data can support."
}
NOT_COPIES = {
    WEIGHTS: "A weight is a precision, not a count. Copies of a variant change the spread of the "
    "ratio estimates, and how they interpolate."
}
EXPECTED_FAILURES = {
    "ContaminationMixtureRegressor": NOT_COPIES,
    "ModeRegressor": NOT_COPIES,
    "WeightedMedianRegressor": NOT_COPIES,
    "DataThinningMR": NOT_COUNTS,
    "DoubleSelectionMR": NOT_COUNTS,
    "MediationMR": NOT_COUNTS,
    "ModelAveragingMR": NOT_COUNTS,
    "MVIVWRegressor": TOO_WIDE,
    "CovariateBalancingMR": TOO_WIDE,
    "DebiasedMVIVWRegressor": TOO_WIDE,
    "MVEggerRegressor": TOO_WIDE,
    "MVLassoRegressor": TOO_WIDE,
    "MVMedianRegressor": TOO_WIDE,
}


@parametrize_with_checks(
    [*REGRESSORS, CovariateSelector(PartiallyPenalizedMR())],
    expected_failed_checks=lambda estimator: EXPECTED_FAILURES.get(type(estimator).__name__, {}),
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def results(estimator, X, y, w, **params):
    fit = clone(estimator).set_params(**params).fit(X, y, w)
    ends = fit.conf_int() if hasattr(fit, "conf_int") else []
    return np.array([fit.effect_, getattr(fit, "std_error_", 0.0), len(fit.selected_), *ends])


@every_regressor
@pytest.mark.parametrize("seed", range(3))
def test_coding_order_and_units_change_nothing(estimator, draw, seed):
    X, y, w = draw(seed)
    rng = np.random.default_rng(seed)
    expected = results(estimator, X, y, w)
    flip = rng.choice([-1, 1], len(y))
    assert_allclose(results(estimator, X * flip[:, None], y * flip, w), expected, rtol=1e-7)
    order = rng.permutation(X.shape[1])
    reordered = results(estimator, X[:, order], y, w, exposure=int(order.argmin()))
    assert_allclose(reordered, expected, rtol=1e-7)
    units = np.append(1, 10.0 ** rng.uniform(-4, 4, X.shape[1] - 1))
    assert_allclose(results(estimator, X * units, y, w), expected, rtol=1e-7)


@every_regressor
def test_zero_weight_drops_the_variant(estimator, draw):
    X, y, w = draw(0)
    expected = results(estimator, X[5:], y[5:], w[5:])
    w[:5], X[0, 1], y[1] = 0, np.nan, np.nan
    assert_allclose(results(estimator, X, y, w), expected, rtol=1e-10)
    fit = clone(estimator).fit(X, y, w)
    for score in [type(fit).score, get_scorer("projected")]:
        assert score(fit, X, y, w) == pytest.approx(score(fit, X[5:], y[5:], w[5:]))


@every_regressor
def test_names_and_several_exposures(estimator, draw):
    X, y, w = draw(1)
    X = pd.DataFrame(X, columns=list("abcdefgh"))
    if isinstance(estimator, sklearn_mvmr.MediationMR):
        with pytest.raises(ValueError, match="takes one exposure"):
            clone(estimator).set_params(exposure=["c", 0]).fit(X, y, w)
        return
    fit = clone(estimator).set_params(exposure=["c", 0]).fit(X, y, w)
    assert_allclose(fit.effect_, fit.coef_[[2, 0]])
    assert fit.summary().index[:2].tolist() == ["c", "a"]
    assert fit.selected_names_ == X.columns[fit.selected_].tolist()
    assert not {"a", "c"} & set(fit.selected_names_)
    if hasattr(fit, "conf_int"):
        assert fit.conf_int().shape == (2, 2)
        assert 0 <= fit.q_p_value_ <= 1
    assert isinstance(clone(estimator).set_params(exposure="c").fit(X, y, w).effect_, float)


@every_regressor
def test_bad_input_is_named(estimator, draw):
    X, y, w = draw(2)
    estimator = clone(estimator).fit(X, y, w)
    for value, message in [(np.nan, "NaN"), (-1, "negative"), (np.inf, "infinite")]:
        with pytest.raises(ValueError, match=rf"{message} for row\(s\) 3.*1 / se_outcome"):
            estimator.fit(X, y, np.where(np.arange(40) == 3, value, w))
    with pytest.raises(NotFittedError):
        estimator.predict(X)
    with pytest.raises(ValueError, match="exposure 'x0' is zero for every variant"):
        estimator.fit(X * (np.arange(8) > 0), y, w)
    named = pd.DataFrame(X, columns=["HDL_C", *"bcdefgh"])
    with pytest.raises(ValueError, match=r"unknown trait 'HDL'\. Did you mean 'HDL_C'"):
        clone(estimator).set_params(exposure="HDL").fit(named, y, w)
    with pytest.raises(ValueError, match="Too few variants"):
        clone(estimator).set_params(exposure=[0, 1]).fit(X[:2], y[:2], w[:2])
    with pytest.raises(ValueError, match="index of X differs"):
        estimator.fit(named, pd.Series(y)[::-1], w)
    ids = [f"rs{i}" for i in range(40)]
    with pytest.raises(ValueError, match="index of sample_weight differs"):
        estimator.fit(X, pd.Series(y, ids), pd.Series(w, ids)[::-1])
    with pytest.warns(MRWarning, match="looks like standard errors"):
        estimator.fit(X, y, w**-0.5)
