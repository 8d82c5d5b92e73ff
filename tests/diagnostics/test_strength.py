import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, toeplitz

from sklearn_mvmr.diagnostics import instrument_strength


@pytest.mark.parametrize("name", ["lipids_chd", "lipoproteins_cad"])
def test_against_r(real, shared, name):
    X, _, _, reference = real(name)
    X_se = pd.read_csv(shared / "data" / f"{name}.csv")["se_" + X.columns].to_numpy()
    table = instrument_strength(X, X_se)
    assert_allclose(table["conditional_f"], reference["conditional_f_uncorrelated"], rtol=1e-8)
    assert_allclose(table["f"], ((X / X_se) ** 2).mean())


def test_a_trait_that_others_explain_has_conditional_f_of_one_given_the_correlation():
    rng, correlation = np.random.default_rng(0), toeplitz([1, 0.8])
    X_se = rng.uniform(0.005, 0.01, (4000, 1)) * [1, 1.5]
    errors = rng.multivariate_normal([0, 0], correlation, 4000, method="cholesky")
    X = rng.normal(0, 0.2, (4000, 1)) + X_se * errors
    table = instrument_strength(X, X_se, trait_correlation=correlation)
    assert_allclose(table["conditional_f"], 1, rtol=4 * (2 / 4000) ** 0.5)
    assert table["f"].min() > 100
    assert instrument_strength(X, X_se)["conditional_f"].max() < 0.4


def test_ld_keeps_the_null_distribution():
    rng, ld = np.random.default_rng(0), block_diag(*[toeplitz(0.9 ** np.arange(5))] * 8)
    z = np.linalg.cholesky(ld) @ rng.normal(size=(40, 1))
    table = instrument_strength(0.01 * z, np.full((40, 1), 0.01), ld=ld)
    assert_allclose(table.iloc[0], (z.T @ np.linalg.solve(ld, z)).item() / 40)


def test_names_subsets_coding_and_zero_weights(draw):
    X, _, w = draw(0, 40, 4)
    rng, names = np.random.default_rng(0), list("abcd")
    X_se, correlation = rng.uniform(0.005, 0.01, X.shape), toeplitz(0.5 ** np.arange(4))
    pair = [2, 0]
    expected = instrument_strength(
        X[3:, pair], X_se[3:, pair], trait_correlation=correlation[np.ix_(pair, pair)]
    )
    w[:3], X[0], units = 0, np.nan, [1e3, 1, 1e-2, 1]
    table = instrument_strength(
        pd.DataFrame(X * units * rng.choice([-1, 1], (40, 1)), columns=names),
        pd.DataFrame(X_se * units, columns=names).iloc[:, ::-1],
        exposure="c",
        covariates=["a"],
        trait_correlation=pd.DataFrame(correlation, names, names).iloc[[1, 3, 0, 2]],
        sample_weight=w,
    )
    assert table.index.tolist() == ["c", "a"]
    assert_allclose(table, expected)


def test_errors(draw):
    X, _, _ = draw(0)
    with pytest.raises(ValueError, match="Pass them as X_se"):
        instrument_strength(X, None)
    with pytest.raises(ValueError, match="Too few variants"):
        instrument_strength(X[:5], np.ones((5, 8)))
    with pytest.raises(ValueError, match="'x1' is a linear combination of 'x0'"):
        instrument_strength(X[:, [0, 0]], np.ones((40, 2)))
