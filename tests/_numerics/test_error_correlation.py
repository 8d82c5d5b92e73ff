import numpy as np
import pytest

from sklearn_mvmr._numerics.error_correlation import error_correlation, has_null_variants


def pairs(rng, n, r):
    return rng.multivariate_normal([0, 0], [[1, r], [r, 1]], n, method="cholesky")


@pytest.mark.parametrize("r", [-0.5, 0, 0.3, 0.6, 0.9])
@pytest.mark.parametrize("share, size, genetic", [(0, 0, 0), (0.1, 2.5, 0.7), (0.25, 1.2, 0.2)])
def test_error_is_small_with_polygenic_signal(r, share, size, genetic):
    rng, n = np.random.default_rng(0), 50_000
    z = pairs(rng, n, r) + size * pairs(rng, n, genetic) * (rng.random((n, 1)) < share)
    found = error_correlation(z)
    # The bias that the signal leaves is under 0.01.
    assert abs(found.correlation[0, 1] - r) < 0.01 + 4 * found.standard_error[0, 1] < 0.08
    assert found.is_clear()[0, 1] == (r != 0)


def test_standard_errors_allow_for_ld():
    rng = np.random.default_rng(1)
    found = error_correlation(np.repeat(rng.normal(size=(3000, 20)), 4, axis=0))
    pair = np.triu_indices(20, 1)
    assert found.standard_error[pair].mean() == pytest.approx(
        found.correlation[pair].std(), rel=0.2
    )
    assert not found.is_clear()[pair].any()


def test_positive_definite_with_gaps_and_a_repeated_trait():
    rng = np.random.default_rng(2)
    z = rng.normal(size=(8000, 2)) @ rng.normal(size=(2, 6))
    z = np.column_stack([z, z[:, 0]]) / np.append(z.std(axis=0), z[:, 0].std())
    expected = np.corrcoef(z.T)
    z[rng.random(z.shape) < 0.3] = np.nan
    found = error_correlation(z).correlation
    assert np.linalg.eigvalsh(found)[0] > 5e-4
    assert (np.diag(found) == 1).all() and (found == found.T).all()
    np.testing.assert_allclose(found, expected, atol=0.05)


def test_flipping_alleles_and_reordering_traits_change_nothing():
    rng = np.random.default_rng(3)
    z = rng.standard_t(5, (4000, 3)) + rng.normal(0, 0.5, (4000, 1))
    flipped = (z * rng.choice([-1, 1], (4000, 1)))[:, ::-1]
    expected = error_correlation(z).correlation[::-1, ::-1]
    np.testing.assert_allclose(error_correlation(flipped).correlation, expected, atol=1e-5)


def test_a_selection_by_p_value_is_recognised():
    z = np.random.default_rng(4).normal(size=20_000)
    assert has_null_variants(z) and has_null_variants(2 * z)
    assert not has_null_variants(z[np.abs(z) > 0.67])


@pytest.mark.parametrize(("r", "size"), [(1, 0.5), (0.995, 2), (0.97, 2), (-1, 0.5)])
def test_near_copies_with_z_scores_of_another_size(r, size):
    for seed in range(5):
        first, other = np.random.default_rng(seed).normal(size=(2, 5000))
        second = size * (r * first + np.sqrt(1 - r * r) * other)
        found = error_correlation(np.column_stack([first, second]))
        assert found.correlation[0, 1] == pytest.approx(r, abs=0.03)
        assert found.is_clear()[0, 1]
