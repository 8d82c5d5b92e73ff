"""The correction for error in X, in the estimators that make it.

A bound on a random result is about four times its standard deviation over seeds.
"""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, toeplitz

from sklearn_mvmr import DataThinningMR, DebiasedMVIVWRegressor, ModelAveragingMR, MRWarning
from sklearn_mvmr.diagnostics import instrument_strength
from sklearn_mvmr.estimators._shared import correction as _correction

DESIGNS = runpy.run_path(Path(__file__).parents[1] / "benchmarks" / "noisy_designs.py")["DESIGNS"]
both = pytest.mark.parametrize("method", [ModelAveragingMR, DataThinningMR])
all_three = pytest.mark.parametrize(
    "method", [ModelAveragingMR, DataThinningMR, DebiasedMVIVWRegressor]
)
pytestmark = pytest.mark.filterwarnings("error", "ignore:The instruments are too weak")


def make(method, **params):
    if method is not DebiasedMVIVWRegressor:
        params = {"tol": 0.1, "random_state": 0} | params
    return method(**params)


def study(seed=0, n=4000, R=None, ld=None, coef=(0.3, 0.6, 0, 0), own=2):
    """Covariates that track the exposure, and are half noise otherwise. The outcome's SE is 1."""
    rng = np.random.default_rng(seed)
    x = rng.normal(0, 6, n)
    truth = np.column_stack([x, np.outer(x, [0.5, -0.3, 0.2]) + rng.normal(0, own, (n, 3))])
    R = np.eye(5) if R is None else R
    errors = rng.multivariate_normal(np.zeros(5), R, n, method="cholesky")
    if ld is not None:
        truth, errors = np.linalg.cholesky(ld) @ truth, np.linalg.cholesky(ld) @ errors
    se = np.tile([1.0, 2, 2, 2], (n, 1))
    return truth + errors[:, :4] * se, truth @ coef + errors[:, 4], np.ones(n), se


OVERLAP = np.where(np.eye(5), 1, 0.5)


def test_intervals_cover_with_400_variants_where_uncorrected_ones_do_not():
    covered = []
    for seed in range(80):
        X, X_se, y, y_se, _, theta = DESIGNS["400 variants"](np.random.default_rng([5, seed]))
        estimator = ModelAveragingMR(tol=0.2, n_chains=2, random_state=seed)
        ends = [estimator.fit(X, y, y_se**-2, X_se=se).conf_int() for se in (X_se, None)]
        covered.append([lower < theta < upper for lower, upper in ends])
    corrected, uncorrected = np.mean(covered, axis=0)
    assert corrected >= 0.9 > 0.85 > uncorrected


@all_three
def test_a_noisy_covariates_whole_pathway_is_removed(method):
    X, y, w, se = study()
    fit = make(method).fit(X, y, w, X_se=se)
    assert_allclose(fit.coef_[:2], [0.3, 0.6], atol=0.08)
    assert abs(fit.effect_ - 0.3) < 4 * fit.std_error_ < 0.07
    assert np.linalg.lstsq(X, y, rcond=None)[0][0] > 0.4


def test_with_many_variants_it_is_debiased_ivw_with_the_sandwich_error():
    X, y, w, se = study(n=20_000, coef=(0.3, 0.6, -0.4, 0.3))
    fit, debiased = (
        make(m).fit(X, y, w, X_se=se) for m in (DataThinningMR, DebiasedMVIVWRegressor)
    )
    assert abs(fit.effect_ - debiased.effect_) < 1.3 * debiased.std_error_
    assert fit.std_error_ == pytest.approx(1.5**0.5 * debiased.std_error_, rel=0.15)
    assert_allclose(fit.reliability_, [36 / 37, 13 / 17, 7.24 / 11.24, 5.44 / 9.44], atol=0.01)


@all_three
def test_overlap_with_the_outcome(method):
    X, y, w, se = study(R=OVERLAP, coef=(0, 0, 0, 0))
    traits = {"trait_correlation": OVERLAP[:4, :4]}
    ignored = make(method, **traits).fit(X, y, w, X_se=se)
    fit = make(method, **traits, outcome_correlation=OVERLAP[4, :4]).fit(X, y, w, X_se=se)
    assert np.abs(fit.coef_).max() < 0.05 < 0.15 < np.abs(ignored.coef_).max()
    assert abs(fit.effect_) < 4 * fit.std_error_

    names = list("abcdy")
    matrix = pd.DataFrame(OVERLAP, names, names).iloc[::-1, ::-1]
    X, se = (pd.DataFrame(values, columns=names[:4]) for values in (X, se))
    by_name = make(method, trait_correlation=matrix).fit(X, pd.Series(y, name="y"), w, X_se=se)
    assert_allclose(by_name.conf_int(), fit.conf_int())


def test_debiased_errors_under_overlap_match_the_spread_of_estimates():
    estimator = DebiasedMVIVWRegressor(
        trait_correlation=OVERLAP[:4, :4], outcome_correlation=OVERLAP[4, :4]
    )
    found = []
    for seed in range(400):
        X, y, w, se = study(seed, 400, OVERLAP)
        fit = estimator.fit(X, y, w, X_se=se)
        found.append([(fit.effect_ - 0.3) / fit.std_error_, fit.q_ / fit.df_resid_])
    z, dispersion = np.transpose(found)
    assert abs(z.mean()) < 0.07 + 4 / 400**0.5  # With 400 variants the bias is 0.06 errors.
    assert z.std() == pytest.approx(1, abs=4 / 800**0.5)
    assert dispersion.mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("coef", [(0.3, 0.6, 0.4, 0.3), (0, -0.3, -0.3, -0.3)])
def test_overlap_enters_the_variance_with_the_right_sign(coef):
    """Error shared with the outcome cancels in ``y - X @ coef``, or adds to it if coef < 0."""
    X, y, w, se = study(n=10_000, R=OVERLAP, coef=coef)
    given = {"trait_correlation": OVERLAP[:4, :4], "outcome_correlation": OVERLAP[4, :4]}
    fit, debiased = (
        make(m, **given).fit(X, y, w, X_se=se) for m in (DataThinningMR, DebiasedMVIVWRegressor)
    )
    assert fit.std_error_ == pytest.approx(1.5**0.5 * debiased.std_error_, rel=0.15)


def test_a_missing_correlation_does_not_wreck_the_answer():
    covered = []
    for seed in range(30):
        X, X_se, y, y_se, _, theta = DESIGNS["one cohort"](np.random.default_rng(seed), p=1000)
        lower, upper = make(ModelAveragingMR).fit(X, y, y_se**-2, X_se=X_se).conf_int()
        covered.append(lower < theta < upper)
    assert np.mean(covered) >= 0.9


@both
def test_ld_and_two_exposures(method):
    ld = block_diag(*[toeplitz(0.7 ** np.arange(5))] * 200)
    X, y, w, se = study(n=1000, ld=ld, coef=(0.3, 0.6, -0.4, 0), own=3)
    fit = make(method, exposure=[1, 0]).fit(X, y, w, X_se=se, ld=ld)
    assert (np.abs(fit.effect_ - [0.6, 0.3]) < 4 * fit.std_error_).all()
    assert (fit.std_error_ < 0.08).all()
    whiten = np.linalg.inv(np.linalg.cholesky(ld))
    plain = make(method, exposure=[1, 0]).fit(whiten @ X, whiten @ y, w, X_se=se)
    assert (np.abs(fit.effect_ - plain.effect_) < 0.5 * fit.std_error_).all()


@all_three
@pytest.mark.parametrize("seed", range(3))
def test_alleles_order_and_units_change_nothing(method, seed):
    rng = np.random.default_rng(seed)
    wide = seed == 2 and method is not DebiasedMVIVWRegressor
    X, se, y, y_se, R, _ = DESIGNS["one cohort with the outcome"](rng, p=30 if wide else 60, k=35)
    flip, order, units = (
        rng.choice([-1, 1], len(y)),
        rng.permutation(36),
        10 ** rng.normal(0, 2, 36),
    )
    rows = rng.permutation(len(y))
    fit = make(method, trait_correlation=R[:-1, :-1], outcome_correlation=R[-1, :-1])
    other = make(
        method,
        exposure=int(order.argmin()),
        trait_correlation=R[np.ix_(order, order)],
        outcome_correlation=R[-1, order],
    )
    fit.fit(X, y, y_se**-2, X_se=se)
    X, se = (X * flip[:, None] * units)[rows][:, order], (se * units)[rows][:, order]
    other.fit(X, 7 * (y * flip)[rows], (7 * y_se[rows]) ** -2, X_se=se)
    assert_allclose(other.conf_int() * units[0] / 7, fit.conf_int(), rtol=1e-5)


@both
def test_outliers_are_weighted_down_and_nothing_else(method):
    X, y, w, se = study(n=200)
    clean = make(method).fit(X, y, w, X_se=se)
    assert clean.variant_weights_.min() > 0.8
    strongest = np.argsort(-np.abs(X[:, 0]))[:3]
    y[strongest] += 40 * np.sign(X[strongest, 0])
    fit = make(method).fit(X, y, w, X_se=se)
    assert set(np.flatnonzero(fit.variant_weights_ < 0.1)) == set(strongest)
    assert abs(fit.effect_ - clean.effect_) < 0.5 * clean.std_error_
    assert fit.std_error_ < 1.25 * clean.std_error_


def test_the_few_variants_that_inform_a_covariate_are_not_outliers():
    rng = np.random.default_rng(0)
    x, hits = rng.normal(0, 7, 800), (rng.random(800) < 0.05) * rng.normal(0, 7, 800)
    X, y = (
        rng.normal(np.c_[x, 0.4 * x + hits], [1, 2]),
        rng.normal(0.3 * x + 0.32 * x + 0.8 * hits, 0.4),
    )
    fit = make(ModelAveragingMR).fit(X, y, np.full(800, 6.25), X_se=np.tile([1, 2], (800, 1)))
    assert fit.variant_weights_[np.abs(hits) > 7].mean() > 0.95
    assert abs(fit.effect_ - 0.3) < 4 * fit.std_error_ < 0.24


@all_three
def test_traits_without_standard_errors_are_exact_and_named(method):
    X, y, w, se = study()
    se[:, 3] = np.nan
    with pytest.warns(MRWarning, match="exact") as caught:
        fit = make(method).fit(X, y, w, X_se=se)
    assert len(caught) == 1 and "'x3'" in str(caught[0].message)
    assert_allclose(fit.coef_[:2], [0.3, 0.6], atol=0.08)


def test_the_exposures_f_needs_no_other_standard_error():
    X, _, _, se = study()
    se[:, 1:] = np.nan
    table = instrument_strength(X, se)
    residuals = X[:, 0] - X[:, 1:] @ np.linalg.lstsq(X[:, 1:], X[:, 0], rcond=None)[0]
    assert_allclose(table.iloc[0], [np.mean(X[:, 0] ** 2), np.mean(residuals**2)])
    assert table.iloc[1:].isna().all(axis=None)


@both
def test_degenerate_covariates_and_sizes(method):
    X, y, w, se = study(n=60)
    expected = make(method).fit(X, y, w, X_se=se)
    more, more_se = np.c_[X, 2 * X[:, 0], np.zeros(60)], np.c_[se, np.ones((60, 2))]
    assert_allclose(make(method).fit(more, y, w, X_se=more_se).conf_int(), expected.conf_int())
    with pytest.warns(MRWarning, match="contradict.*1 combination of"):
        twin = make(method).fit(np.c_[X, X[:, 2]], y, w, X_se=np.c_[se, se[:, 2]])
    assert abs(twin.effect_ - expected.effect_) < 2 * expected.std_error_
    for n_variants, n_traits in [(2, 1), (3, 4), (60, 1)]:
        part = np.s_[:n_variants, :n_traits]
        with warnings.catch_warnings(action="ignore", category=MRWarning):
            fit = make(method).fit(X[part], y[:n_variants], w[:n_variants], X_se=se[part])
        assert np.isfinite(fit.conf_int()).all()


def test_errors_of_zero_give_the_uncorrected_answer(draw):
    X, y, w = draw(1)
    plain, exact = (ModelAveragingMR(random_state=0).fit(X, y, w, X_se=se) for se in (None, 0 * X))
    assert_allclose(exact.conf_int(), plain.conf_int(), atol=0.15 * plain.std_error_)


def test_the_lipoproteins_contradict_their_correlation_and_seeds_agree(real, shared):
    X, y, w, _ = real("lipoproteins_cad")
    table = pd.read_csv(shared / "data" / "lipoproteins_cad.csv", index_col="snp")
    se = table["se_" + X.columns].set_axis(X.columns, axis=1)
    R = pd.read_csv(shared / "data" / "lipoproteins_cad_trait_correlation.csv", index_col=0)
    with pytest.warns(MRWarning, match="contradict.*1[0-9] combinations"):
        fits = [
            ModelAveragingMR(trait_correlation=R, random_state=seed).fit(X, y, w, X_se=se)
            for seed in range(10)
        ]
    values = np.array([[fit.effect_, *fit.conf_int()] for fit in fits])
    assert np.ptp(values, axis=0).max() < 0.1 * fits[0].std_error_


@both
def test_an_impossible_correlation_is_repaired_with_a_warning(method):
    X, y, w, se = study(n=200)
    matrix = np.where(np.eye(4), 1, -0.4)
    with pytest.warns(MRWarning, match="not positive semi-definite"):
        fit = make(method, trait_correlation=matrix).fit(X, y, w, X_se=se)
    assert abs(fit.effect_ - 0.3) < 4 * fit.std_error_


@all_three
def test_bad_correlations_are_refused(method):
    X, y, w, se = study(n=50)
    for overlap, arguments, message in [
        ([0.1] * 4, (w, None), "outcome_correlation describes.*Pass X_se"),
        ([0.1] * 4, (None, se), "Pass sample_weight"),
        ([0.1] * 3, (w, se), "one value for each of the 4"),
        ([0, 1.2, 0, 0], (w, se), "between -1 and 1.*'x1'"),
    ]:
        with pytest.raises(ValueError, match=message):
            make(method, outcome_correlation=overlap).fit(X, y, arguments[0], X_se=arguments[1])


def test_the_traits_are_studied_once_for_many_outcomes(monkeypatch):
    calls, original = [], _correction.shared_variance
    monkeypatch.setattr(
        _correction, "shared_variance", lambda *args: calls.append(1) or original(*args)
    )
    X, y, w, se = study(99, 77)
    for i in range(3):
        make(ModelAveragingMR).fit(X, y + i * X[:, 2], w / np.linspace(1, 1 + i, 77), X_se=se)
    assert len(calls) == 1
    se[40, 2] *= 1.01
    make(ModelAveragingMR).fit(X, y, w, X_se=se)
    assert len(calls) == 2


def test_intervals_cover_with_few_noisy_covariates():
    covered = []
    for seed in range(300):
        rng = np.random.default_rng([10, seed])
        X, X_se, y, y_se, _, theta = DESIGNS["separate GWAS"](rng, p=60, k=4, active=2)
        fit = make(ModelAveragingMR, tol=0.2, n_chains=2).fit(X, y, y_se**-2, X_se=X_se)
        covered.append(fit.conf_int()[0] < theta < fit.conf_int()[1])
    assert np.mean(covered) >= 0.92
