import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import betaln, ndtr
from scipy.stats import invgamma

from sklearn_mvmr import IVWRegressor, ModelAveragingMR, MRWarning
from sklearn_mvmr._numerics.averaging import sampler
from sklearn_mvmr._numerics.averaging.chains import Averaging, resample
from sklearn_mvmr._numerics.averaging.convergence import effective_size, r_hat
from sklearn_mvmr.estimators._shared import ensemble as _ensemble
from sklearn_mvmr.estimators._shared.arguments import read_data
from sklearn_mvmr.estimators._shared.lasso import make_problem


def enumerate_posterior(versions, own, tracking=0, noise=0):
    """The manual's model, by marginal likelihoods of y: all 3^k states, and a grid of variances.

    ``versions`` are whitened pairs of X and y. The rest are the covariates' sums of squares.
    """
    x, W = versions[0][0][:, 0], versions[0][0][:, 1:]
    n, k = W.shape
    t = min(1, np.mean(noise / (noise + own)) / 0.12)
    a, b, slab_scale, shape, drift = 7**t, 13**t, 3 * 3**t, 0.5 * 12**t, 0.42**t
    slab_scale *= (n / (4 * k)) ** (1.5 * t)
    norms = np.sqrt(own + 0.35 * noise + 0.275 * t * tracking)
    along = x @ W / np.linalg.norm(x)
    r = along / np.sqrt(own + np.maximum(tracking, along**2) + 0.1 * noise)
    beyond_chance = max(0, 1 - 4 * np.mean(r**2 * (1 - r**2) ** 2) / n / np.var(r**2, ddof=1))
    assert beyond_chance > 0.25  # Or the tilt would go untested.
    tilt = (5 - 4 * t) * beyond_chance * (r**2 - np.mean(r**2))
    variance = np.exp((np.arange(150) + 0.5) * 0.02)
    slabs = np.geomspace(0.1, 1e9, 60)
    slab_priors = invgamma.logpdf(slabs, shape, scale=slab_scale) + np.log(slabs)
    parts = []
    for (A, y), *state in itertools.product(versions, *[[0, 1, 16]] * k):
        state, Z, ends = np.array(state), A[:, 1:] / norms, np.array([A[:, 0], y])
        on = state > 0
        prior = betaln(a + on.sum(), b + k - on.sum()) + tilt[on].sum()
        prior += np.log(0.9) * (state == 1).sum() + np.log(0.1) * (state == 16).sum()
        spread = Z @ (np.diag(state) + drift * np.outer(on * r, on * r)) @ Z.T
        for slab, slab_prior in zip(slabs, slab_priors, strict=True):
            covariance = np.eye(n) + slab * spread
            (xx, xy), (_, yy) = ends @ np.linalg.solve(covariance, ends.T)
            weight = prior + slab_prior - (np.linalg.slogdet(covariance)[1] + np.log(xx)) / 2
            weight -= ((n - 1) / 2 + 1.5) * np.log(variance) + (yy - xy**2 / xx) / (2 * variance)
            parts.append((weight, xy / xx, np.sqrt(variance / xx), on))
    weight, mean, deviation, included = map(np.array, zip(*parts, strict=True))
    weight = np.exp(weight - weight.max())
    return weight / weight.sum(), mean[:, None], deviation, included


def assert_matches(fit, tol, weight, mean, deviation, included):
    effect = (weight * mean).sum()
    std = np.sqrt((weight * (deviation**2 + (mean - effect) ** 2)).sum())
    assert abs(fit.effect_ - effect) < 4 * tol * std
    assert fit.std_error_ == pytest.approx(std, rel=2 * tol)
    assert_allclose(fit.inclusion_probability_, weight.sum(axis=1) @ included, atol=3 * tol)
    below = [(weight * ndtr((end - mean) / deviation)).sum() for end in fit.conf_int()]
    assert_allclose(below, [0.025, 0.975], atol=tol / 4)


@pytest.fixture(scope="module")
def collinear():
    rng = np.random.default_rng(1)
    X = rng.normal(0, 0.05, (25, 5))
    X[:, 1] += 0.8 * X[:, 0]
    X[:, 2] = X[:, 1] + rng.normal(0, 0.003, 25)
    se = rng.uniform(0.01, 0.03, 25)
    data = X, rng.normal(X @ [0.3, 0.35, 0, 0.12, 0], 1.2 * se), se**-2
    A = X / se[:, None]
    own = np.linalg.lstsq(A[:, :1], A[:, 1:], rcond=None)[1]
    return data, enumerate_posterior([(A, data[1] / se)], own)


def test_equals_exact_enumeration(backend, collinear):
    data, posterior = collinear
    tol = 0.004 if backend == "numba" else 0.015
    fit = ModelAveragingMR(tol=tol, max_draws=10**5, random_state=0).fit(*data)
    assert_matches(fit, tol, *posterior)


@pytest.mark.parametrize("wide_slab", [0.0, np.inf], ids=["collapsed", "singly"])
def test_each_sweep_alone_equals_exact_enumeration(collinear, wide_slab, monkeypatch):
    monkeypatch.setenv("SKLEARN_MVMR_DISABLE_NUMBA", "1")  # Compiled, the constant is frozen.
    monkeypatch.setattr(sampler, "_WIDE_SLAB", wide_slab)
    data, posterior = collinear
    assert_matches(ModelAveragingMR(tol=0.02, random_state=0).fit(*data), 0.02, *posterior)


@pytest.mark.parametrize("error", [0.012, 0.04])  # A prior between the two settings, and the last.
def test_equals_exact_enumeration_of_both_calibrations(error, monkeypatch):
    """The calibrations themselves are tested against closed forms, with their module."""
    rng = np.random.default_rng(2)
    truth = rng.normal(0, 0.05, (30, 4)) + np.outer(rng.normal(0, 0.08, 30), [1, 0.9, 0, -0.3])
    X_se = np.tile([0.025, error, error, error], (30, 1))
    X, y = rng.normal(truth, X_se), rng.normal(truth @ [0.5, 0.25, 0, 0.1], 0.03)
    kept, correct = [], _ensemble.correct
    monkeypatch.setattr(_ensemble, "correct", lambda *args: kept.append(correct(*args)) or kept[0])
    fit = ModelAveragingMR(tol=0.005, max_draws=10**5, random_state=0)
    fit.fit(X, y, np.full(30, 0.03**-2), X_se=X_se)
    (correction,) = kept
    versions = [correction.corrected(each) for each in (correction.stated, correction.cohort)]
    weight, mean, deviation, included = enumerate_posterior(
        [(each.white_X, each.white_y) for each in versions], *np.array(correction.spread())[:, 1:]
    )
    assert 0.1 < weight[: len(weight) // 2].sum() < 0.9
    deviation *= correction.inflation(fit.coef_, fit.dispersion_) ** 0.5
    assert_matches(fit, 0.005, weight, mean, deviation, included)


def test_favouring_an_unlikely_version_leaves_the_posterior_as_it_is():
    rng = np.random.default_rng(1)
    X = rng.normal(0, 2, (25, 4)) + np.outer(rng.normal(0, 4, 25), [1, 0.9, 0, -0.3])
    noise = rng.normal(size=25)
    versions = [(X, X @ [0.3, 0.6, 0, 0] + noise), (X, X @ [0.7, 0, 0, 0] + 1.4 * noise)]
    own = np.linalg.lstsq(X[:, :1], X[:, 1:], rcond=None)[1]
    posterior = enumerate_posterior(versions, own)
    assert 0.02 < posterior[0][len(posterior[0]) // 2 :].sum() < 0.15

    fit = ModelAveragingMR(tol=0.01, max_draws=10**5, random_state=0)
    data = [fit._adopt(read_data(X, y, np.ones(25), 0)) for X, y in versions]
    averaging = Averaging([make_problem(each, True, None) for each in data], True)
    fit._summarize(data[0], averaging, fit._sample(averaging), None)
    assert averaging.model.boost[1] > 2
    assert_matches(fit, 0.01, *posterior)


@pytest.mark.parametrize("seed", range(3))
def test_resampling_keeps_the_weighted_distribution(seed):
    rng = np.random.default_rng(seed)
    values, weights = rng.normal(size=1000), rng.choice([0.2, 3], 1000)
    weights /= weights.mean()
    kept = values[resample(weights, np.argsort(values))]
    for end in [-2, 0, 1]:
        assert abs((kept < end).sum() - weights[values < end].sum()) <= 0.5
    assert_array_equal(resample(np.ones(1000), np.argsort(values)), np.arange(1000))


def test_p_value_is_the_level_at_which_the_interval_reaches_zero(draw):
    X, y, w = draw(0)
    fit = ModelAveragingMR(random_state=0).fit(X, y - 0.25 * X[:, 0], w)
    assert np.abs(fit.conf_int(1 - fit.p_value_)).min() < 1e-8


def test_degenerate_covariates(draw):
    X, y, w = draw(0)
    X = np.column_stack([X, X[:, 1], 2 * X[:, 0], np.zeros(40)])
    probability = ModelAveragingMR(tol=0.005, random_state=0).fit(X, y, w).inclusion_probability_
    assert probability[0] == pytest.approx(probability[7], abs=0.05)
    assert not probability[8:].any()
    alone, ivw = ModelAveragingMR(random_state=0).fit(X[:, :1], y, w), IVWRegressor().fit(X, y, w)
    assert alone.effect_ == pytest.approx(ivw.effect_)
    assert alone.std_error_ == pytest.approx(ivw.std_error_, rel=0.05)


def test_short_chains_warn(draw):
    with pytest.warns(MRWarning, match="not converged.*R-hat.*Raise max_draws"):
        ModelAveragingMR(max_draws=10, random_state=0).fit(*draw(0))


def test_backends_draw_alike(draw, monkeypatch):
    compiled = ModelAveragingMR(tol=0.1, random_state=0).fit(*draw(0))
    monkeypatch.setenv("SKLEARN_MVMR_DISABLE_NUMBA", "1")
    plain = ModelAveragingMR(tol=0.1, random_state=0).fit(*draw(0))
    assert_allclose(plain.conf_int(), compiled.conf_int())
    assert_array_equal(plain.selected_, compiled.selected_)


def test_diagnostics_on_a_known_autoregression():
    chains = np.random.default_rng(0).normal(size=(4, 20_000))
    for t in range(1, chains.shape[1]):
        chains[:, t] += 0.8 * chains[:, t - 1]
    assert effective_size(chains) == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
    assert r_hat(chains) < 1.01 < 1.2 < r_hat(chains + np.arange(4)[:, None])
