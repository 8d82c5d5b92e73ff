import numpy as np
import pytest
from scipy.stats import norm

from sklearn_mvmr.io._effects import MAX_ERROR, se_from_interval, se_from_p, se_from_z, written


@pytest.mark.parametrize(
    ("values", "errors"),
    [
        ([1.137, 1.1, 0.982, 1.0, 1.051], [5e-4] * 5),
        ([0.123, 0.00456, 0.0012, 0.0789], [5e-4, 5e-6, 5e-6, 5e-5]),
        ([1.1, 1.2], [0.05, 0.05]),
        (np.float32([1.01, 1.23]), [0.005, 0.005]),
        ([0.12345678, 0.23456789, 0.1], [5e-9, 5e-9, 5e-4]),
    ],
)
def test_rounding_is_read_from_the_column(values, errors):
    np.testing.assert_allclose(written(values).error, errors)


def test_text_shows_trailing_zeros():
    np.testing.assert_allclose(written([1.1, 0.02], ["1.100", "2.00e-2"]).error, [5e-4, 5e-5])


@pytest.mark.parametrize("decimals", [2, 3, 4, 12])
@pytest.mark.parametrize("ratio", [False, True])
def test_every_usable_standard_error_is_near_the_truth(decimals, ratio):
    rng = np.random.default_rng(decimals)
    se = rng.uniform(0.003, 0.05, 3000)
    beta = rng.normal(0, 2 * se)
    effect, lower, upper = (
        written(np.round(np.exp(x) if ratio else x, decimals))
        for x in (beta, beta - 1.959964 * se, beta + 1.959964 * se)
    )
    p = 2 * norm.sf(np.abs(beta / se))
    for found in [
        se_from_interval(effect, lower, upper, ratio=ratio),
        se_from_p(effect, written([float(f"{one:.3g}") for one in p]), ratio=ratio),
        se_from_p(effect, written(np.round(-np.log10(p), 4)), ratio=ratio, log10=True),
        se_from_z(effect, written(np.round(beta / se, 3)), ratio=ratio),
    ]:
        usable = found.problem == ""
        assert (usable == np.isfinite(found.se)).all()
        assert np.abs(se / found.se - 1)[usable].max() <= MAX_ERROR
        assert usable.mean() > {2: 0.3, 3: 0.85, 4: 0.97, 12: 0.99}[decimals]


@pytest.mark.parametrize(
    ("ratio", "p", "reason"),
    [
        (1.0, 0.4, "rounded too coarsely"),
        (1.01, 0.03, "rounded too coarsely"),
        (1.25, 0.99, "too near 1"),
        (1.25, 1.0, "too near 1"),
        (1.25, 0.0, "only a bound"),
        (1.25, 1e-200, "only a bound"),
        (1.25, 2.2e-16, "only a bound"),
        (1.25, 7.3, "not between 0 and 1"),
    ],
)
def test_useless_rows_say_why(ratio, p, reason):
    found = se_from_p(written([ratio, 1.23, 1.31]), written([p, 0.0123, np.nan]), ratio=True)
    assert reason in found.problem[0]
    assert found.problem[1:].tolist() == ["", ""]
    np.testing.assert_allclose(found.se, [np.nan, np.log(1.23) / norm.isf(0.0123 / 2), np.nan])


def test_an_interval_must_be_that_of_the_effect():
    lower, upper = written([1.151, 1.358]), written([1.358, 1.151])
    found = se_from_interval(written([0.223, 0.223]), lower, upper)
    assert "not centred" in found.problem[0]
    assert "wrong order" in found.problem[1]
