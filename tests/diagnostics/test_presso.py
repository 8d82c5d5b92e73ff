import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.stats import norm

from sklearn_mvmr import MRWarning, MVIVWRegressor
from sklearn_mvmr.diagnostics import presso


@pytest.mark.parametrize(("key", "covariates"), [("mr_presso_uv", []), ("mr_presso_mv", None)])
def test_against_r(robust, key, covariates):
    X, y, w, X_se, r = robust("lipids")
    found = presso(X, y, w, X_se=X_se, covariates=covariates, n_draws=5000, random_state=0)
    r = r[key]
    assert_allclose(found.rss, r["RSSobs"], rtol=1e-8)
    assert_allclose(found.variants["residual"] ** 2, r["variant_RSSobs"], rtol=1e-8)
    assert found.p_value == pytest.approx(r["global_p"], abs=0.005)
    assert_allclose(found.raw.summary()["estimate"], r["raw_estimate"], rtol=1e-8)
    assert_allclose(found.raw.summary()["std_error"], r["raw_sd"], rtol=1e-8)
    if covariates == []:
        assert found.outliers == [X.index[i - 1] for i in r["outliers"]]
        assert_allclose(found.corrected.effect_, r["corrected_estimate"], rtol=1e-8)
        assert_allclose(found.corrected.std_error_, r["corrected_sd"], rtol=1e-8)
        assert found.distortion == pytest.approx(
            100 * (r["raw_estimate"] / r["corrected_estimate"] - 1)
        )
        assert found.distortion_p_value == pytest.approx(r["distortion_p"], abs=0.04)


def test_why_r_misses_the_multivariable_outlier(robust):
    """R multiplies its 2,000 x 3 simulated associations by the 3 coefficients down the columns,
    so the draws take them in three wrong orders. Doing likewise gives its p-value, and no outlier.
    """
    X, y, w, X_se, r = robust("lipids")
    found = presso(X, y, w, X_se=X_se, random_state=0)
    assert (found.outliers, r["mr_presso_mv"]["outliers"]) == (["snp_20"], [])
    x, se = X.loc["snp_20"].to_numpy(), X_se.loc["snp_20"].to_numpy()
    coef = MVIVWRegressor().fit(X, y, w * (X.index != "snp_20")).coef_
    mixed = coef[(np.arange(3)[:, None] + 2000 * np.arange(3)) % 3]
    null = norm((coef - mixed) @ x, np.sqrt(1 / w["snp_20"] + mixed**2 @ se**2))
    size = abs(found.variants.loc["snp_20", "residual"])
    adjusted = 28 * (null.sf(size) + null.cdf(-size)).mean()
    assert adjusted == pytest.approx(r["mr_presso_mv"]["variant_p"][19], abs=0.1)


@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_equals_plain_refits(draw, noise):
    X, y, w = draw(4, 15, 3)
    rng, root, correlation = np.random.default_rng(0), np.sqrt(w), toeplitz([1, 0.7, 0.2])
    y = y + rng.normal(0, 0.006 + noise / 3, 15)

    def predictions(X, y):
        """For each of a stack of data sets, each variant's prediction from all the others."""
        coefs = [
            np.linalg.pinv(np.delete(X * root[:, None], i, 1))
            @ np.delete(y * root, i, 1)[..., None]
            for i in range(15)
        ]
        return (X * np.stack(coefs, axis=1)[..., 0]).sum(axis=2)

    expected = predictions(X[None], y[None])
    drawn_X = X + noise * rng.normal(size=(2000, 15, 3)) @ np.linalg.cholesky(correlation).T
    drawn_y = rng.normal(MVIVWRegressor().fit(X, y, w).predict(X), 1 / root, (2000, 15))
    null, rss = (drawn_y - predictions(drawn_X, drawn_y)) ** 2 @ w, (y - expected[0]) ** 2 @ w
    errors = {"X_se": np.full(X.shape, noise), "trait_correlation": correlation} if noise else {}
    found = presso(X, y, w, n_draws=4000, random_state=0, **errors)
    assert found.rss == pytest.approx(rss)
    assert 0.01 < found.p_value == pytest.approx((null > rss).mean(), abs=0.02)
    coefs = np.array([MVIVWRegressor().fit(X, y, w * (1 - row)).coef_ for row in np.eye(15)])
    variances = 1 / w + noise**2 * (coefs @ correlation * coefs).sum(axis=1)
    contrasts = np.eye(15) - predictions(X[None], np.eye(15)).T  # Residuals are linear in y.
    z = (y - expected[0]) / np.sqrt(contrasts**2 @ variances)
    assert_allclose(found.variants["p_value"], 2 * norm.sf(np.abs(z)))
    assert ("taken to be exact" in "".join(found.notes)) == (noise == 0)


def test_outliers_under_any_coding_and_order(draw):
    X, y, w = draw(0)
    y[[7, 20]] += 6 * np.sign(X[[7, 20], 0]) / np.sqrt(w[[7, 20]])
    w[3], X_se = 0, np.full(X.shape, 0.002)
    found = presso(X, y, w, X_se=X_se, covariates=[1, 2], random_state=0)
    assert (found.outliers, found.p_value, len(found.variants)) == ([7, 20], 1 / 1001, 39)
    assert "taken to be independent" in found.notes[0]
    without = MVIVWRegressor(covariates=[1, 2]).fit(X, y, w * ~np.isin(range(40), [7, 20]))
    assert_allclose(found.corrected.conf_int(), without.conf_int())
    assert found.distortion == pytest.approx(100 * (found.raw.effect_ / without.effect_ - 1))
    flip = np.random.default_rng(0).choice([-1, 1], 40)
    arrays = (X * flip[:, None])[::-1, ::-1], (y * flip)[::-1], w[::-1]
    other = presso(*arrays, X_se=X_se, exposure=7, covariates=[5, 6], random_state=0)
    assert (other.outliers, other.distortion_p_value) == ([19, 32], found.distortion_p_value)
    several = presso(X, y, w, X_se=X_se, exposure=[0, 1], covariates=[2], random_state=0)
    assert several.distortion[0] == pytest.approx(found.distortion)


def test_the_global_test_has_its_size(draw):
    results = [presso(*draw(seed, 30, 3), n_draws=99, random_state=seed) for seed in range(200)]
    assert 0.01 <= np.mean([result.p_value <= 0.05 for result in results]) <= 0.08
    assert all(result.p_value < 0.05 for result in results if result.outliers)
    quiet = next(result for result in results if not result.outliers)
    assert quiet.corrected is None
    assert np.isnan([quiet.distortion, quiet.distortion_p_value]).all()


@pytest.mark.parametrize(("n_traits", "noise"), [(1, 0), (15, 0), (15, 0.01)])
def test_valid_variants_fail_as_often_with_many_traits_as_with_one(n_traits, noise):
    rng, variants, overall = np.random.default_rng(0), [], []
    for seed in range(100):
        X = rng.normal(0, 0.05, (40, n_traits))
        y = X @ np.resize([0.3, -0.2], n_traits) + rng.normal(0, 0.01, 40)
        se = noise * rng.uniform(0.3, 1.5, X.shape)
        errors = {"X_se": se} if noise else {}
        X = rng.normal(X, se)
        found = presso(X, y, np.full(40, 1e4), n_draws=39, random_state=seed, **errors)
        variants.append(found.variants["p_value"])
        overall.append(found.p_value)
    assert np.mean(np.array(variants) < 0.05) == pytest.approx(0.05, abs=0.012)
    assert np.mean(overall) == pytest.approx(0.5, abs=0.09)


def test_covariates_do_not_hide_a_distortion():
    """These leave the estimate and its error as they were, so they must leave the test too."""
    rng = np.random.default_rng(0)
    x, W = rng.normal(0, 0.05, (40, 1)), rng.normal(0, 0.05, (40, 19))
    x[0], W[0] = 0.05, 0
    W[1:] -= x[1:] @ np.linalg.lstsq(x[1:], W[1:], rcond=None)[0]
    y = x[:, 0] + rng.normal(0, 0.01, 40)
    y[0] += 0.14
    alone, adjusted = (presso(X, y, np.full(40, 1e4), random_state=0) for X in [x, np.c_[x, W]])
    assert alone.outliers == adjusted.outliers == [0]
    assert adjusted.distortion == pytest.approx(alone.distortion)
    assert adjusted.distortion_p_value == pytest.approx(alone.distortion_p_value, abs=0.05)


def test_what_it_cannot_do(draw):
    X, y, w = draw(0)
    with pytest.warns(MRWarning, match="too many to correct"):
        assert np.isnan(presso(X, y, w * 1e3, covariates=[]).distortion_p_value)
    with pytest.warns(MRWarning, match="flags 40 of 40"):
        assert presso(X, y, w * 1e12).corrected is None
    for call, message in [
        (lambda: presso(X, y, None), "needs the outcome's variances"),
        (lambda: presso(X[:10], y[:10], w[:10]), "Too few variants"),
        (lambda: presso(X, y, w, n_draws=10), "n_draws"),
        (lambda: presso(np.c_[X, np.arange(40) == 5], y, w), r"Without row\(s\) 5"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("se, is_said", [(0.1, False), (0.3, True)])
def test_it_says_when_weak_instruments_can_pass_for_pleiotropy(se, is_said):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(40, 5))
    X, y = rng.normal(truth, se), rng.normal(0.3 * truth.sum(axis=1), 0.1)
    found = presso(X, y, np.full(40, 100.0), X_se=np.full(X.shape, se), n_draws=20, random_state=0)
    assert any("can pass for pleiotropy" in note for note in found.notes) == is_said
