"""MediationMR: its effects, their intervals, and what it refuses."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, toeplitz
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklearn_mvmr import MediationMR, ModelAveragingMR, MRWarning

pytestmark = pytest.mark.filterwarnings("error")
TRAITS = ["x", "a", "b", "c", "d"]
NUMBERS = ["estimate", "std_error", "ci_lower", "ci_upper", "p_value"]


def study(seed=0, n=200, direct=0.2, second=(0.5, 0.4), noise=1.0, size=8, R=None, ld=None):
    """The mediators a and b, the confounder c and the bystander d, as ``fit``'s arguments."""
    rng = np.random.default_rng(seed)
    own = rng.normal(0, 3, (n, 4))
    x = rng.normal(0, size, n) + 0.3 * own[:, 2]
    X = np.column_stack([x, own + np.outer(x, [0.4, -0.3, 0, 0.2])])
    y = X @ [direct, second[0], -second[1], 0.3, 0]
    errors = rng.standard_normal((n, 6)) @ np.linalg.cholesky(np.eye(6) if R is None else R).T
    if ld is not None:
        X, y, errors = (np.linalg.cholesky(ld) @ values for values in (X, y, errors))
    unit = np.ones(n) if ld is not None else rng.uniform(0.5, 2, n)
    X = pd.DataFrame((X + noise * errors[:, :5]) * unit[:, None], columns=TRAITS)
    X_se = pd.DataFrame(np.outer(unit, [noise] * 5), columns=TRAITS) if noise else None
    y = pd.Series((y + errors[:, 5]) * unit, name="y")
    return {"X": X, "y": y, "sample_weight": unit**-2, "X_se": X_se, "ld": ld}


def fit(data, mediators=("a", "b"), **params):
    return MediationMR(mediators=mediators, tol=0.1, random_state=0, **params).fit(**data)


def assert_finds_the_truth(fitted):
    table = fitted.summary().iloc[:5]
    assert (abs(table.estimate - [0.52, 0.2, 0.32, 0.2, 0.12]) < 3 * table.std_error).all()
    assert (abs(fitted.mediator_effects_ - [0.4, -0.3]) < 3 * fitted.mediator_std_errors_).all()


def test_the_table_adds_up_and_agrees_with_the_attributes():
    data = study()
    fitted = fit(data, ["b", 1])
    table = fitted.summary(0.9)
    assert table.index.tolist() == ["total", "direct", "indirect", "b", "a", "share mediated"]
    assert table.role.tolist() == ["total", "direct", "indirect", "mediator", "mediator", "share"]
    assert table.columns.tolist() == ["role", *NUMBERS, "note", "identified"]
    total, direct, indirect, b, a, share = table.estimate
    assert_allclose([total, indirect, share], [direct + indirect, a + b, indirect / total], 1e-12)
    assert_allclose([b, a], fitted.mediator_effects_ * fitted.coef_[[2, 1]])
    assert_allclose(
        table.loc["total", NUMBERS].astype(float),
        [fitted.effect_, fitted.std_error_, *fitted.conf_int(0.9), fitted.p_value_],
    )
    assert_allclose([fitted.direct_effect_, fitted.coef_[0]], direct)
    assert fitted.indirect_effect_ == indirect
    assert [fitted.direct_std_error_, fitted.indirect_std_error_] == table.std_error[1:3].tolist()
    assert fitted.mediator_names_ == ["b", "a"]
    assert fitted.covariate_names_ == TRAITS[1:]
    assert fitted.selected_names_ == ["a", "b", "c"]
    assert fitted.inclusion_probability_[:2].tolist() == [1, 1]
    assert_allclose(fitted.predict(data["X"]), data["X"] @ fitted.coef_)
    assert fitted.score(data["X"], data["y"], data["sample_weight"]) > 0.9


@pytest.mark.parametrize("mediators", [None, (), []])
def test_without_mediators_it_is_model_averaging(mediators):
    data = study()
    fitted, plain = fit(data, mediators), ModelAveragingMR(tol=0.1, random_state=0).fit(**data)
    table = fitted.summary()
    for effect in ["total", "direct"]:
        assert table.loc[effect, NUMBERS].tolist() == plain.summary().loc["x", NUMBERS].tolist()
    assert fitted.effect_ == fitted.direct_effect_ == plain.effect_
    assert fitted.indirect_effect_ == table.estimate["indirect"] == 0
    assert table.note["share mediated"] == "No mediator was declared."


def test_exact_data_give_the_product_of_coefficients_with_sobels_error():
    data = study(n=3000, noise=0)
    data["X"] = data["X"][["x", "a", "b"]]
    root = np.sqrt(data["sample_weight"])
    X, y = data["X"].to_numpy() * root[:, None], data["y"].to_numpy() * root
    coef, (q,) = np.linalg.lstsq(X, y, rcond=None)[:2]
    V = np.linalg.inv(X.T @ X) * q / 2997
    g = X[:, 0] @ X[:, 1:] / (X[:, 0] @ X[:, 0])
    left = X[:, 1:] - np.outer(X[:, 0], g)
    from_g = np.mean((left @ coef[1:]) ** 2) / (X[:, 0] @ X[:, 0])
    contrasts = np.array([[1, *g], [1, 0, 0], [0, *g]])
    errors = np.sqrt(np.diag(contrasts @ V @ contrasts.T) + from_g * np.array([1, 0, 1]))
    table = fit(data).summary()
    assert_allclose(table.estimate[:3], contrasts @ coef, atol=errors.min())
    assert_allclose(table.std_error[:3], errors, rtol=0.15)
    share = table.loc["share mediated"]
    assert_allclose(
        [share.ci_lower, share.ci_upper],
        share.estimate + 1.96 * share.std_error * np.array([-1, 1]),
        atol=0.1 * share.std_error,
    )


def test_weak_instruments_and_overlap_are_corrected_for():
    R = 0.5 + 0.5 * np.eye(6)
    data = study(n=800, size=3, noise=1.5, R=R)
    labels = [*TRAITS, "y"]
    correlation = pd.DataFrame(R, labels, labels)
    assert_finds_the_truth(fit(data, trait_correlation=correlation))
    ignored = fit(data | {"X_se": None})
    assert abs(ignored.mediator_effects_[1] + 0.3) > 3 * ignored.mediator_std_errors_[1]


def test_ld_is_allowed_for():
    ld = block_diag(*[toeplitz(0.8 ** np.arange(10))] * 40)
    data = study(n=400, ld=ld)
    fitted = fit(data)
    assert_finds_the_truth(fitted)
    independent = fit(study(n=400))
    assert_allclose(fitted.mediator_std_errors_, independent.mediator_std_errors_, rtol=0.35)
    unlinked = fit(study(n=400) | {"ld": np.eye(400)})
    assert_allclose(unlinked.summary()[NUMBERS], independent.summary()[NUMBERS], rtol=1e-6)


def test_error_in_a_mediator_cancels_from_the_total():
    """It moves the first step and the direct effect in opposite directions."""
    rng = np.random.default_rng(0)
    x, own, error, outcome_error = rng.normal(0, [8, 3, 3, 1], (1000, 4)).T
    X, y = np.column_stack([x, 0.4 * x + own + error]), 0.6 * x + own + outcome_error
    X_se = np.tile([0.0, 3.0], (1000, 1))
    fitted = fit({"X": X, "y": y, "sample_weight": np.ones(1000), "X_se": X_se}, 1)
    # The first step's variance is 18 / x'x, and the total's 10 / x'x: not the sum, 28.
    assert fitted.std_error_ < fitted.coef_[1] * fitted.mediator_std_errors_[0]
    assert fitted.std_error_ > 0.9 * np.sqrt(10 / (x @ x))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", [0, 1])
def test_coding_order_and_units_change_nothing(seed, noise):
    data, rng = study(seed, n=80, noise=noise), np.random.default_rng(seed)
    expected = fit(data).summary()[NUMBERS]

    def assert_same(change_X, change_y, weights=data["sample_weight"], factor=1, **params):
        X_se = abs(change_X(data["X_se"])) if noise else None
        changed = {"X": change_X(data["X"]), "y": change_y(data["y"]), "X_se": X_se}
        table = fit(changed | {"sample_weight": weights}, exposure="x", **params).summary()
        table.loc[table.role != "share", NUMBERS[:4]] /= factor
        assert_allclose(table.loc[expected.index, NUMBERS], expected, rtol=1e-6, atol=1e-12)

    flip, rows = rng.choice([-1, 1], 80), rng.permutation(80)
    assert_same(lambda X: X.mul(flip, axis=0), lambda y: y * flip)
    assert_same(lambda X: X.iloc[rows], lambda y: y.iloc[rows], data["sample_weight"][rows])
    assert_same(lambda X: X.iloc[:, ::-1], lambda y: y, mediators=["b", "a"])
    units = np.array([1e-3, -1e4, 1e-5, -7, 100])
    assert_same(lambda X: X * units, lambda y: y * 10, data["sample_weight"] / 100, factor=1e4)


@pytest.mark.parametrize(
    ("design", "note"),
    [
        ({"direct": -0.32}, "The total effect may be zero, so no share of it is given."),
        (
            {"direct": -0.15},
            "The direct and indirect effects have opposite signs, so no share is given.",
        ),
        (
            {"second": (0.8, -0.4)},
            "The part through 'b' opposes the total, so no share is given.",
        ),
    ],
)
def test_no_share_is_given_where_it_has_no_meaning(design, note):
    table = fit(study(n=400, **design)).summary()
    assert table.loc["share mediated", NUMBERS].isna().all()
    assert table.note.tolist() == [""] * 3 + ["not identified"] * 2 + [note]


def test_a_trait_may_be_called_total():
    data = study(noise=0)
    data["X"] = data["X"].rename(columns={"a": "total"})
    table = fit(data, ["total", "b"]).summary()
    assert table.role["total"].tolist() == ["total", "mediator"]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"mediators": ["a", "e"]}, "mediators names the unknown trait 'e'"),
        ({"mediators": [5]}, "mediators=5 is out of range"),
        ({"mediators": ["a", 1]}, "mediators lists a trait twice"),
        ({"mediators": "x"}, "'x' is both the exposure and a mediator"),
        ({"mediators": 0}, "'x' is both the exposure and a mediator"),
        ({"exposure": ["x", "c"]}, "takes one exposure; got 'x'.* 'c'"),
        ({"mediators": "d"}, "mediator 'd' is zero, or a multiple of the exposure"),
        ({"n_chains": 1}, "n_chains must be an integer of at least 2"),
    ],
)
def test_bad_roles_are_named(params, message):
    data = study(noise=0)
    data["X"]["d"] = 2 * data["X"]["x"]
    with pytest.raises(ValueError, match=message):
        fit(data, **params)


def test_every_covariate_may_be_a_mediator_and_two_may_be_the_same():
    data = study(noise=0)
    data["X"]["d"] = data["X"]["a"]
    table = fit(data, TRAITS[1:]).summary()
    assert table.estimate[["a", "d"]].sum() == pytest.approx(0.2, abs=0.04)
    assert table.std_error["a"] > 5 * table.std_error["indirect"]
    assert table.estimate["total"] == pytest.approx(0.52, abs=0.05)


@pytest.mark.parametrize("weighted", [True, False])
def test_many_mediators_and_few_variants(weighted):
    rng = np.random.default_rng(0)
    x = rng.normal(0, 8, (60, 1))
    X = np.hstack([x, 0.3 * x + rng.normal(0, 2, (60, 1)) + rng.normal(0, 1, (60, 14))])
    y = X[:, :13] @ np.full(13, 0.1) + rng.normal(0, 1, 60)

    def fit_first(n):
        weights = np.ones(n) if weighted else None
        return fit({"X": X[:n], "y": y[:n], "sample_weight": weights}, range(1, 13))

    fitted = fit_first(60)
    assert abs(fitted.effect_ - 0.46) < 3 * fitted.std_error_ < 0.25
    with pytest.warns(MRWarning, match="8 variants for 12 mediators. With fewer than 22, the"):
        assert np.isfinite(fit_first(8).summary()[NUMBERS][:-1]).all(axis=None)
    with pytest.raises(ValueError, match="Too few variants: mediation needs at least 4"):
        fit_first(3)


def test_a_mediator_without_standard_errors_is_taken_as_exact():
    data = study(noise=0.3)
    data["X_se"]["a"] = np.nan
    with pytest.warns(MRWarning, match="no standard errors for 'a'") as caught:
        fitted = fit(data)
    assert len(caught) == 1
    assert fitted._doubts.exact == ["a"]
    assert_finds_the_truth(fitted)


def test_a_variant_of_zero_weight_is_left_out():
    data = study(n=60)
    expected = fit({key: value[5:] for key, value in data.items() if key != "ld"}).summary()
    data["sample_weight"][:5], data["X"].iloc[0, 1] = 0, np.nan
    pd.testing.assert_frame_equal(fit(data).summary(), expected)


def test_it_is_a_scikit_learn_estimator():
    data = study(n=90)
    fitted = fit(data)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fitted)).summary(), fitted.summary())
    X, y, metadata = data["X"], data["y"], {key: data[key] for key in ["sample_weight", "X_se"]}
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(FunctionTransformer(), clone(fitted)).fit(X, y, **metadata)
        assert pipeline[-1].effect_ == fitted.effect_
        assert cross_val_score(clone(fitted), X, y, cv=2, params=metadata).min() > 0.8
    refitted = fitted.set_params(mediators=None).fit(**data)
    assert refitted.summary().role.tolist() == ["total", "direct", "indirect", "share"]


def test_a_slice_of_the_benchmark(monkeypatch):
    folder = Path(__file__).parents[1] / "benchmarks"
    monkeypatch.syspath_prepend(folder)
    benchmark = runpy.run_path(folder / "mediation.py")
    name = "mediators only"
    row = benchmark["run"]({name: benchmark["SETS"]["roles"][name]}, range(20)).loc[name]
    assert row[["total", "direct", "indirect"]].min() >= 0.85
    assert row["RMSE"] < row["RMSE left out"]


def test_half_of_bmis_effect_on_coronary_disease_is_mediated(shared):
    table = pd.read_csv(shared / "controls" / "cardiometabolic.csv.gz", index_col=0)
    R = pd.read_csv(shared / "controls" / "cardiometabolic_trait_correlation.csv", index_col=0)
    z = table.filter(like="beta_").rename(columns=lambda name: name.removeprefix("beta_"))
    z = z[z.BMI.abs() > 5.4513]
    X = z.drop(columns=["CAD", "Stroke"])
    data = {"X": X, "y": z.CAD, "sample_weight": np.ones(len(z)), "X_se": np.ones(X.shape)}
    mediators = ["T2D", "SBP", "HDL", "TG", "HBA1C", "UA"]
    fitted = fit(data, mediators, exposure="BMI", trait_correlation=R)
    assert fitted.effect_ > 0.15
    assert fitted.direct_effect_ == pytest.approx(0.087, abs=0.01)  # Model averaging's.
