import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import linprog

from sklearn_mvmr import MRWarning, MVMedianRegressor


@pytest.mark.parametrize("name", ["lipids_chd", "lipoproteins_cad", "metabolites_amd"])
def test_estimate_against_r(real, name):
    X, y, w, reference = real(name)
    fit = MVMedianRegressor(n_bootstrap=2).fit(X, y, w)
    assert_allclose(fit.coef_, reference["mvmedian"]["estimate"], rtol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_bootstrap_against_r(real, shared, seed):
    X, y, w, reference = real("lipids_chd")
    X_se = pd.read_csv(shared / "data" / "lipids_chd.csv", index_col="snp")["se_" + X.columns]
    fit = MVMedianRegressor(random_state=seed).fit(X, y, w, X_se=X_se.to_numpy())
    assert_allclose(fit.summary()["std_error"], reference["mvmedian"]["bootstrap_std_error"], 0.1)
    assert "note" not in fit.summary()


def test_one_column_is_a_weighted_median_of_the_ratios(draw):
    X, y, w = draw(0)
    order = np.argsort(y / X[:, 0])
    total = np.cumsum((w * np.abs(X[:, 0]))[order])
    expected = (y / X[:, 0])[order][np.searchsorted(total, total[-1] / 2)]
    assert_allclose(MVMedianRegressor(n_bootstrap=2).fit(X[:, :1], y, w).effect_, expected)


def test_bootstrap_with_correlated_errors_matches_a_plain_one(draw):
    X, y, w = draw(0, 30, 2)
    y, w, correlation = y + 2 * X[:, 0] - 2 * X[:, 1], 25 * w, toeplitz([1, 0.9])
    X_se = np.full(X.shape, 0.01)
    rng, draws = np.random.default_rng(0), []
    for _ in range(400):
        noisy = X + X_se * rng.multivariate_normal([0, 0], correlation, 30, method="cholesky")
        bounds = np.column_stack([-w, w])
        dual = linprog(-rng.normal(y, w**-0.5), A_eq=noisy.T, b_eq=[0, 0], bounds=bounds)
        draws.append(-dual.eqlin.marginals)
    fit = MVMedianRegressor(trait_correlation=correlation, random_state=0).fit(X, y, w, X_se=X_se)
    assert_allclose(fit.summary()["std_error"], np.std(draws, axis=0), rtol=0.17)  # 4 errors.
    assert MVMedianRegressor(random_state=0).fit(X, y, w, X_se=X_se).std_error_ > 2 * fit.std_error_


def test_without_standard_errors(draw):
    X, _, _ = draw(0, 300, 2)
    y = np.random.default_rng(1).normal(X[:, 0], 0.01)
    known = MVMedianRegressor(random_state=0).fit(X, y, np.full(300, 1e4))
    assert "takes X to be exact" in known.summary()["note"].iloc[0]
    assert_allclose(MVMedianRegressor(random_state=0).fit(X, y).std_error_, known.std_error_, 0.15)


def test_warns_that_weak_instruments_narrow_the_bootstrap(draw):
    X, y, w = draw(0, 100, 3)
    X[:, 2] = X[:, 1] + 0.01 * X[:, 2]
    with pytest.warns(MRWarning, match="conditional F of 'x[12]'.*far too narrow"):
        fit = MVMedianRegressor(n_bootstrap=5).fit(X, y, w, X_se=np.full(X.shape, 0.003))
    assert "far too narrow" in fit.summary()["note"].iloc[0]


@pytest.mark.parametrize("params", [{"n_bootstrap": 1}, {"distribution": "z"}])
def test_bad_parameters(draw, params):
    with pytest.raises(ValueError, match=f"{next(iter(params))} must be"):
        MVMedianRegressor(**params).fit(*draw(0))


def test_a_trait_without_standard_errors_does_not_hide_a_weak_one(draw):
    X, y, w = draw(0, 40, 3)
    X_se = np.tile([0.05, 0.001, np.nan], (40, 1))
    with pytest.warns(MRWarning, match="conditional F of 'x0'"):
        MVMedianRegressor(n_bootstrap=2, random_state=0).fit(X, y, w, X_se=X_se)
