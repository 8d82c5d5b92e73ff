"""Labelled input is matched or refused, whichever library holds it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz

import sklearn_mvmr as mr
from sklearn_mvmr import diagnostics, plotting
from sklearn_mvmr._utils.validation import check_correlation, check_per_trait
from sklearn_mvmr.estimators._shared.arguments import check_data
from sklearn_mvmr.model_selection import VariantKFold, get_scorer, locus_groups

pytestmark = pytest.mark.filterwarnings("error::sklearn_mvmr.MRWarning")
LD = toeplitz(0.5 ** np.arange(40))
SHUFFLE = np.random.default_rng(0).permutation(40)
CORRELATION = pd.DataFrame(toeplitz([1, 0.5, 0.3, -0.1]), list("XABC"), list("XABC"))


@pytest.fixture(params=["pandas", "polars", "lazy polars", "pyarrow"])
def frame(request):
    """Convert a pandas frame, without its index."""
    library = pytest.importorskip(request.param.split()[-1])
    build = {"lazy polars": "LazyFrame", "pyarrow": "table"}.get(request.param, "DataFrame")
    return lambda table: getattr(library, build)({name: table[name].tolist() for name in table})


def debiased(X, y, w, X_se, correlation=None):
    return mr.DebiasedMVIVWRegressor(trait_correlation=correlation).fit(X, y, w, X_se=X_se).coef_


def test_standard_errors_and_correlations_follow_the_traits(simulated, frame):
    X, y, w, X_se, _ = simulated
    expected = debiased(X.to_numpy(), y, w, X_se.to_numpy(), CORRELATION.to_numpy())
    moved = CORRELATION.loc[list("BXCA"), list("BXCA")]
    with_names = moved[list("CBAX")].reset_index()
    for left in [X, frame(X)]:
        for matrix in [moved, frame(moved), frame(with_names)]:
            assert_allclose(debiased(left, y, w, frame(X_se.iloc[:, ::-1]), matrix), expected)
    prefixed = frame(X_se.assign(Y=1.0).add_prefix("se_").iloc[:, ::-1])
    found = debiased(frame(X.add_prefix("beta_")), y, w, prefixed, CORRELATION.to_numpy())
    assert_allclose(found, expected)
    pd.testing.assert_frame_equal(
        diagnostics.instrument_strength(frame(X), frame(X_se.iloc[:, ::-1])),
        diagnostics.instrument_strength(X, X_se),
    )
    with pytest.raises(ValueError, match=r"X_se lacks the trait\(s\) 'C'"):
        debiased(frame(X), y, w, frame(X_se.rename(columns={"C": "D"})))
    with pytest.raises(ValueError, match="index of X_se differs"):
        debiased(X, y, w, frame(X_se[::-1].reset_index()))
    with pytest.warns(mr.MRWarning, match="X_se names its traits but X does not"):
        debiased(X.to_numpy(), y, w, frame(X_se))
    with pytest.warns(mr.MRWarning, match="trait_correlation names its traits but X does not"):
        debiased(X.to_numpy(), y, w, X_se.to_numpy(), frame(CORRELATION))


def test_ld_follows_the_variants(simulated, frame):
    X, y, w, _, _ = simulated
    expected = mr.MVIVWRegressor().fit(X, y, w, ld=LD).coef_
    ld = pd.DataFrame(LD, X.index, X.index.tolist()).iloc[SHUFFLE, SHUFFLE]
    for matrix in [frame(ld), frame(ld.iloc[::-1].reset_index())]:
        assert_allclose(mr.MVIVWRegressor().fit(X, y, w, ld=matrix).coef_, expected)
        assert_allclose(mr.MVIVWRegressor().fit(frame(X), y, w, ld=matrix).coef_, expected)
    for unnamed in [frame(X), X.to_numpy()]:
        with pytest.warns(mr.MRWarning, match="ld names its variants but X does not") as caught:
            mr.MVIVWRegressor().fit(unnamed, y.to_numpy(), w.to_numpy(), ld=frame(ld))
        assert caught[0].filename == __file__


def test_later_calls_refuse_other_columns(simulated, frame):
    X, y, w, _, _ = simulated
    fit = mr.MVEggerRegressor().fit(frame(X), y, w)
    assert fit.summary().index.tolist() == list("XABC")
    assert fit.score(frame(X), y, w) == pytest.approx(fit.score(X, y, w))
    reversed_X = frame(X.iloc[:, ::-1])
    for call in [
        lambda fit, X, *_: fit.predict(X),
        type(fit).score,
        get_scorer("projected"),
        diagnostics.variant_influence,
        plotting.VariantScatterDisplay.from_estimator,
    ]:
        with pytest.raises(ValueError, match="same order"):
            call(fit, reversed_X, y, w)
    selector = mr.CovariateSelector(mr.PostLassoMR(2.0)).fit(frame(X), y, w)
    assert_array_equal(selector.transform(reversed_X), selector.transform(X))
    with pytest.raises(ValueError, match=r"X has text in the column\(s\) 'snp'"):
        mr.IVWRegressor("X").fit(frame(X.reset_index()), y, w)


def test_penalty_factors_follow_the_traits(simulated, frame):
    X, y, w, _, _ = simulated
    factors = pd.Series({"C": 50.0, "B": 0.0, "A": 50.0})
    for given in [factors, frame(factors.to_frame().T), frame(factors.rename("f").reset_index())]:
        fit = mr.PostLassoMR(penalty_factor=given).fit(frame(X), y, w)
        assert fit.selected_names_ == ["B"]
    with pytest.raises(ValueError, match="twice"):
        mr.PostLassoMR(penalty_factor=factors.rename({"C": "A"})).fit(X, y, w)


def test_columns_labelled_by_numbers(simulated):
    X, y, w, X_se, _ = simulated
    expected = debiased(X, y, w, X_se, CORRELATION)
    numbers = [10, 30, 20, 40]
    X, X_se = X.set_axis(numbers, axis=1), X_se.set_axis(numbers, axis=1)
    correlation = pd.DataFrame(CORRELATION.to_numpy(), numbers, numbers).sort_index()
    assert_allclose(debiased(X, y, w, X_se.iloc[:, ::-1], correlation), expected)
    factors = pd.Series({40: 50.0, 30: 50.0, 20: 0.0, 10: 0.0})
    fit = mr.PostLassoMR(penalty_factor=factors).fit(X, y, w)
    assert fit.selected_.tolist() == [2]
    with pytest.raises(ValueError, match="differ from those of the fit"):
        fit.predict(X.iloc[:, ::-1])
    with pytest.warns(mr.MRWarning, match=r"covariates=\[1\] is read as a position"):
        mr.MVIVWRegressor(covariates=[1]).fit(X.set_axis([0, 2, 1, 3], axis=1), y, w)


def test_made_up_names_go_by_position(simulated):
    pl = pytest.importorskip("polars")
    X, y, w, X_se, _ = simulated
    arrays = pl.DataFrame(X_se.to_numpy()), pl.DataFrame(CORRELATION.to_numpy())
    assert_allclose(debiased(X, y, w, *arrays), debiased(X, y, w, X_se, CORRELATION))


def test_rows_in_another_order_are_refused(simulated):
    X, y, w, X_se, _ = simulated
    groups = pd.Series(np.arange(40) // 2, X.index)
    fit = mr.IVWRegressor().fit(X, y, w)
    for name, call in [
        ("groups", lambda: mr.PostLassoMRCV().fit(X, y, w, groups=groups[::-1])),
        ("groups", lambda: list(VariantKFold().split(X, groups=groups[::-1]))),
        ("groups", lambda: list(VariantKFold().split(X.to_numpy(), y, groups[::-1]))),
        ("position", lambda: locus_groups(groups, groups[::-1])),
        ("y", lambda: fit.score(X, y[::-1], w)),
        ("X_se", lambda: diagnostics.instrument_strength(X, X_se[::-1])),
        ("X_se", lambda: diagnostics.instrument_strength(X.values, X_se[::-1], sample_weight=w)),
    ]:
        with pytest.raises(ValueError, match=f"index of {name} differs"):
            call()
    with pytest.warns(mr.MRWarning, match="groups names its variants but X does not"):
        mr.PostLassoMRCV(random_state=0).fit(X.values, y.values, w.values, groups=groups)


def test_a_value_for_each_trait(frame):
    values = pd.Series({"outcome": 1.0, "b": 0.2, "a": 0.1})
    tables = frame(values.to_frame().T), frame(values.rename("r").reset_index())
    for given in [values, values.to_dict(), values.to_frame(), *tables, [0.1, 0.2]]:
        assert check_per_trait("r", given, ["a", "b"], 2).tolist() == [0.1, 0.2]
    for given, message in [
        (values.drop("a"), r"lacks the trait\(s\) 'a'"),
        ([0.1], "each of the 2"),
        ([0.1, np.nan], "NaN.*'b'"),
    ]:
        with pytest.raises(ValueError, match=message):
            check_per_trait("r", given, ["a", "b"], 2)
    with pytest.warns(mr.MRWarning, match="r names its traits but X does not"):
        check_per_trait("r", values, None, 3)
    found = check_correlation("r", frame(CORRELATION), ["B", "X"], 2, "trait")
    assert found.tolist() == [[1, 0.3], [0.3, 1]]


def test_a_trait_without_standard_errors(simulated):
    X, y, w, X_se, _ = simulated
    data, partial = check_data(X, y, w, 0), X_se.assign(B=np.nan)
    se, absent = data.check_se(partial)
    assert_array_equal(se, X_se.assign(B=0.0))
    assert data.trait_names(absent) == ["B"]
    with pytest.raises(ValueError, match=r"X_se is NaN.*'v03'"):
        data.check_se(X_se.mask(X_se.index.to_series() == "v03", axis=0))
    median = mr.MVMedianRegressor(n_bootstrap=10).fit(X, y, w, X_se=partial)
    assert "all NaN for 'B'" in median.summary()["note"].iloc[0]
