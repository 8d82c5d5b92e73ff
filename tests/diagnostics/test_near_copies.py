"""On simulated associations whose true correlation with the exposure's is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_mvmr.diagnostics import near_copies

TRUE = {"twin": 0.95, "opposite": -0.85, "cousin": 0.7, "stranger": 0.0}


def simulate(n_variants=4000, error=0.0, shared=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x, *own = rng.normal(size=(5, n_variants))
    traits = {name: r * x + np.sqrt(1 - r**2) * own[j] for j, (name, r) in enumerate(TRUE.items())}
    correlation = shared + (1 - shared) * np.eye(5)
    noise = error * rng.normal(size=(n_variants, 5)) @ np.linalg.cholesky(correlation).T
    X = pd.DataFrame({"x": x, **traits}) + noise
    return X, X * 0 + error, correlation


@pytest.mark.parametrize(("error", "shared"), [(0.0, 0.0), (0.8, 0.0), (0.8, 0.7)])
def test_it_recovers_the_correlation_behind_the_error(error, shared):
    X, X_se, correlation = simulate(error=error, shared=shared)
    table = near_copies(X, np.ones(len(X)), X_se=X_se, trait_correlation=correlation)
    assert table["correlation"].to_dict() == pytest.approx(TRUE, abs=0.06)  # Three SEs.
    assert table.index[table["near_copy"]].tolist() == ["twin", "opposite"]


def test_coding_order_and_units_change_nothing():
    X, X_se, _ = simulate(200, error=0.5)
    rng = np.random.default_rng(1)
    w, flips, units = rng.uniform(1, 9, 200), rng.choice([-1, 1], 200), 10.0 ** rng.normal(0, 3, 5)
    expected = near_copies(X, w, X_se=X_se)
    changed = (X * units).mul(flips, axis=0).iloc[:, ::-1]
    pd.testing.assert_frame_equal(
        near_copies(changed, w, X_se=X_se * units, exposure="x"), expected
    )


def test_with_ld_it_is_the_generalised_correlation():
    X, _, _ = simulate(30)
    ld = 0.6 ** np.abs(np.subtract.outer(range(30), range(30)))
    products = X.T @ np.linalg.solve(ld, X)
    expected = products.iloc[1:, 0] / np.sqrt(products.iloc[0, 0] * np.diag(products)[1:])
    assert_allclose(near_copies(X, ld=ld)["correlation"][expected.index], expected)


@pytest.mark.parametrize("n_variants", [3, 6, 25])
def test_chance_likeness_among_few_variants_is_seldom_named(n_variants):
    rng, named = np.random.default_rng(0), 0
    for _ in range(100):
        X = rng.normal(size=(n_variants, 41)) * np.append(10, np.ones(40))
        named += near_copies(X, X_se=np.ones(X.shape))["near_copy"].any()
    assert named <= 4  # One is expected.


def test_bad_arguments_are_named():
    X, _, _ = simulate(20)
    with pytest.raises(ValueError, match="one exposure at a time"):
        near_copies(X, exposure=["x", "twin"])
    with pytest.raises(ValueError, match="threshold must be a number between 0 and 1"):
        near_copies(X, threshold=80)
