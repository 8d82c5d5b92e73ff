import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import fractional_matrix_power, toeplitz

from sklearn_mvmr._numerics.correction import heavy_tails
from sklearn_mvmr._numerics.correction.calibration import (
    Errors,
    calibrate,
    count_contradictions,
    limit_exposure_noise,
    mean_errors,
    one_cohort,
)
from sklearn_mvmr._numerics.correction.precision import precision_root, shared_variance

SIGNAL, NOISE = 3 * toeplitz(0.6 ** np.arange(5)), toeplitz((-0.3) ** np.arange(5))


def estimated_root(U, V, n_exposures=1):
    return precision_root(U, V, n_exposures, shared_variance(U, V, n_exposures))


def test_calibration_is_the_normal_conditional_mean():
    U, with_outcome = np.random.default_rng(0).normal(size=(7, 5)), np.linspace(-0.2, 0.3, 5)
    precision = np.linalg.inv(SIGNAL + NOISE)
    result = calibrate(U, np.linalg.cholesky(precision), Errors(NOISE, with_outcome))
    assert_allclose(result.X, U @ precision @ SIGNAL)
    assert_allclose(result.outcome_error, U @ precision @ with_outcome)
    assert_allclose([result.signal, result.noise], [SIGNAL, NOISE], atol=1e-12)


def test_noise_is_capped_at_the_observed_variance():
    root, errors = np.diag([1 / 3, 2.0]), Errors(np.eye(2), np.zeros(2))
    result = calibrate(np.ones((1, 2)), root, errors)
    assert_allclose(result.X, [[8 / 9, 0]], atol=1e-12)
    assert_allclose(result.noise, np.diag([1, 0.25]), atol=1e-12)


def test_the_exposures_noise_is_at_most_half():
    U = np.random.default_rng(0).normal(size=(5000, 3)) * [1.1, 5, 1.1]
    errors, shares = limit_exposure_noise(U, Errors(np.eye(3), np.zeros(3)), 2)
    assert_allclose(shares, [1 / 1.21, 1 / 25], rtol=0.05)
    assert_allclose(np.diag(errors.traits), [1.21 / 2, 1, 1], rtol=0.05)


@pytest.mark.parametrize("n_exposures", [1, 2, 5])
def test_the_precision_is_consistent(n_exposures):
    rng = np.random.default_rng(0)
    U = rng.multivariate_normal(np.zeros(5), SIGNAL + NOISE, 200_000, method="cholesky")
    root = estimated_root(U, NOISE, n_exposures)
    assert_allclose(root @ root.T, np.linalg.inv(SIGNAL + NOISE), atol=0.005)


def test_calibration_is_near_the_oracle_with_more_traits_than_variants():
    rng = np.random.default_rng(0)
    loadings, noise = rng.normal(size=(2, 90)), rng.uniform(1, 9, 90)
    truth = rng.normal(size=(60, 2)) @ loadings + rng.normal(0, 2, (60, 90))
    U, V = rng.normal(truth, noise**0.5), np.diag(noise)
    signal = loadings.T @ loadings + 4 * np.eye(90)
    ours = calibrate(U, estimated_root(U, V), Errors(V, 0 * noise)).X
    oracle = U @ np.linalg.solve(signal + V, signal)
    assert np.sum((ours - truth) ** 2) < 1.15 * np.sum((oracle - truth) ** 2)


def test_one_cohort_recovers_errors_that_are_correlated_as_the_signal():
    root = np.linalg.cholesky(np.linalg.inv(SIGNAL * 4 / 3))
    root = np.linalg.cholesky((root @ root.T)[::-1, ::-1])[::-1, ::-1]  # Upper triangular.
    for n_exposures in (1, 2):
        guess = one_cohort(root, Errors(np.eye(5), np.zeros(5)), n_exposures)
        assert_allclose(guess.traits, SIGNAL / 3)


def test_mean_errors_under_ld_against_the_full_covariance():
    se, ld = np.random.default_rng(0).uniform(0.5, 2, (6, 2)), toeplitz(0.7 ** np.arange(6))
    whitener, correlation = fractional_matrix_power(ld, -0.5), toeplitz([1, 0.4])
    a, b, outcome = (whitener * column for column in [*se.T, np.ones(6)])
    errors = mean_errors(se, correlation, np.array([0.2, 0]), np.linalg.inv(ld) * ld)
    assert errors.traits[0, 1] == pytest.approx(0.4 * np.trace(a @ ld @ b.T) / 6)
    assert errors.traits[1, 1] == pytest.approx(np.trace(b @ ld @ b.T) / 6)
    assert errors.outcome[0] == pytest.approx(0.2 * np.trace(a @ ld @ outcome.T) / 6)


@pytest.mark.parametrize("shape", [(300, 20), (40, 15), (60, 100), (3, 2)])
def test_pure_noise_contradicts_nothing(shape):
    rng = np.random.default_rng(0)
    assert not any(
        count_contradictions(rng.normal(size=shape), np.eye(shape[1])) for _ in range(99)
    )


@pytest.mark.parametrize("shape", [(300, 20), (80, 100)])
def test_a_trait_that_varies_too_little_is_a_contradiction(shape):
    z = np.random.default_rng(0).normal(0, 3, shape)
    z[:, 7] /= 50
    assert count_contradictions(z, np.eye(shape[1])) == 1


def test_the_weights_and_their_slope_are_derivatives_of_the_density():
    r = np.linspace(-12, 12, 24_001)
    weight, steepness, density = heavy_tails._tails(r**2)
    assert_allclose(-np.gradient(density, r, axis=1)[:, 1:-1], (weight * r)[:, 1:-1], atol=1e-4)
    assert_allclose(np.gradient(weight * r, r, axis=1)[:, 1:-1], steepness[:, 1:-1], atol=1e-4)
    beyond = heavy_tails._SHARES[:, 0] * (1 - 4 / 18**0.5)  # Two tails of t(2) past 12 / 3.
    assert_allclose(np.exp(density).sum(axis=1) / 1000 + beyond, 1, atol=1e-5)
