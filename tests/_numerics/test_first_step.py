"""The exposure's effect on a mediator, where least squares is biased. It is 0.3 throughout."""

import numpy as np
import pytest

from sklearn_mvmr._numerics.mediation import slopes
from sklearn_mvmr._numerics.mediation.curse import curse_terms
from sklearn_mvmr._numerics.mediation.first_step import Traits, first_step
from sklearn_mvmr._numerics.mediation.slopes import Pairs, robust_slopes


def estimate(U):
    se, correlation = np.ones_like(U), np.eye(U.shape[1])
    curse = np.outer(curse_terms(U[:, 0], se[:, 0]), correlation[0])
    found = first_step(Traits(U, se, correlation, curse), 1)
    return found.effects[0], found.covariance[0, 0] ** 0.5


def directional(rng, n=2000):
    x = rng.normal(0, 8, n)
    return x, 0.3 * x + (rng.random(n) < 0.3) * np.sign(x) * rng.normal(8, 3, n)


def confounded(rng, n=2000):
    confounder = (rng.random(n) < 0.3) * rng.normal(0, 15, n)
    x = rng.normal(0, 5, n) + 0.4 * confounder
    return x, 0.3 * x + 0.1 * confounder, confounder


def with_a_consequence(rng, n=2000):
    x = rng.normal(0, 8, n)
    mediator = 0.3 * x + rng.normal(0, 2, n)
    return x, mediator, mediator + rng.normal(0, 1, n)


@pytest.mark.parametrize("design", [directional, confounded, with_a_consequence])
def test_it_resists_pleiotropy_and_needless_adjustment(design):
    rng = np.random.default_rng(0)
    truth = np.column_stack(design(rng))
    U = truth + rng.standard_normal(truth.shape)
    effect, error = estimate(U)
    assert abs(effect - 0.3) < 3 * error
    naive = U[:, [0, 2]] if design is with_a_consequence else U[:, :1]
    assert abs(np.linalg.lstsq(naive, U[:, 1], rcond=None)[0][0] - 0.3) > 8 * error


@pytest.mark.parametrize("same_sample", [True, False])
def test_the_winners_curse_is_removed_only_where_there_is_one(same_sample):
    rng = np.random.default_rng(0)
    x = rng.laplace(0, 1.5, 300_000)
    U = np.column_stack([x, 0.3 * x]) + rng.standard_normal((len(x), 2))
    chosen_by = U[:, 0] if same_sample else x + rng.standard_normal(len(x))
    U = U[abs(chosen_by) > 5.45]
    effect, error = estimate(U)
    assert abs(effect - 0.3) < 3 * error
    debiased = U[:, 0] @ U[:, 1] / (U[:, 0] @ U[:, 0] - len(U))
    assert (abs(debiased - 0.3) > 5 * error) == same_sample


def test_the_standard_errors_are_the_spread_of_the_slopes():
    rng = np.random.default_rng(0)
    x, shape = rng.normal(0, 8, (200, 1)), (200, 400)
    own = (rng.random(shape) < 0.25) * rng.normal(0, 6, shape)
    traits = 0.3 * x + own + rng.standard_normal(shape)
    fit = robust_slopes(Pairs(x, traits, 0 * x, np.ones(shape), np.zeros(shape)))
    z = (fit.values - 0.3) / np.sqrt((fit.influence**2).sum(axis=0) + fit.leftover)
    assert z.std() == pytest.approx(1, abs=0.12)
    # Adding a multiple of x to a trait adds as much to its slope.
    assert np.median((fit.sensitivity * x).sum(axis=0)) == pytest.approx(1, abs=0.05)


def test_slopes_do_not_depend_on_how_many_traits_are_fitted_at_once(monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, 1))
    traits, errors = x * rng.normal(size=5) + rng.standard_t(3, (60, 5)), np.full((60, 5), 0.1)
    pairs = slopes.Pairs(x, traits, errors[:, :1], errors, 0 * errors)
    together = slopes.robust_slopes(pairs)
    monkeypatch.setattr(slopes, "_MOST_CELLS", 120)
    for apart, expected in zip(slopes.robust_slopes(pairs), together, strict=True):
        np.testing.assert_allclose(apart, expected, atol=1e-12)
