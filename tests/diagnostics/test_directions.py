import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_mvmr import ModelAveragingMR
from sklearn_mvmr.diagnostics import directions
from sklearn_mvmr.diagnostics._directions import has_other_instruments

BENCHMARK = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "directions.py"))
DESIGNS = BENCHMARK["ROLE_DESIGNS"] | BENCHMARK["NETWORK_DESIGNS"]
instruments, network = BENCHMARK["instruments"], BENCHMARK["network"]
EFFECTS = ["forward", "reverse", "from_outcome", "to_outcome"]
DECISIONS = ["downstream", "follows_outcome"]


@pytest.fixture(scope="module")
def data():
    return instruments(network(np.random.default_rng(0), correlation=0.3), outcome=True)


def named(found, column):
    return set(found.index[found[column]])


def exposure_rows(data, threshold=5.46):
    return data._take((data.X / data.X_se)[data.exposure].abs() > threshold)


def chain(slope, correlation=0.0, precision=1.0):
    """X causes M, in other units; each has variants of its own."""
    rng = np.random.default_rng(0)
    x, m, y = 4 * rng.standard_t(5, (3, 20_000)) * (rng.random((3, 20_000)) < 0.2)
    errors = pd.DataFrame([[1, correlation], [correlation, 1]], ["X", "M"], ["X", "M"])
    noise = np.linalg.cholesky(errors) @ rng.normal(size=(2, 20_000))
    table = pd.DataFrame({"beta_X": x + noise[0], "se_X": 1.0, "beta_Y": y, "se_Y": 1.0})
    table["beta_M"], table["se_M"] = slope * x + 10 * (m + noise[1] / precision), 10 / precision
    return instruments(BENCHMARK["summary_stats"](table), outcome=False), errors


def test_it_names_the_mediators_and_the_consequence(data):
    found = directions(data)
    assert list(found.index) == list(data.X.columns[1:])
    assert named(found, "downstream") - {"consequence_0"} == {"mediator_0", "mediator_1"}
    assert named(found, "follows_outcome") == {"consequence_0"}


@pytest.mark.parametrize("precision", [1, 6])
def test_slopes_are_in_the_traits_own_units_whichever_sample_is_larger(precision):
    row = directions(chain(3.0, precision=precision)[0]).loc["M"]
    assert row["forward"] == pytest.approx(3.0, rel=0.05)
    assert abs(row["reverse"]) < 0.003
    assert row["downstream"]


def test_correlated_errors_are_not_taken_for_an_effect():
    data, errors = chain(0.0, correlation=0.7)
    unaware = directions(data).loc["M"]
    assert unaware["forward"] > 5 * unaware["forward_se"]
    aware = directions(data, trait_correlation=errors)
    assert abs(aware.loc["M", "forward"]) < 2.5 * aware.loc["M", "forward_se"]
    assert_frame_equal(directions(data._replace(trait_correlation=errors)), aware)
    assert_frame_equal(directions(data, trait_correlation=errors.to_numpy()), aware)


def test_units_coding_and_order_change_nothing(data):
    rng = np.random.default_rng(1)
    flip = rng.choice([-1, 1], len(data.X))
    units = pd.Series(10 ** rng.uniform(-4, 4, data.X.shape[1]), data.X.columns)
    other = data._replace(
        X=(data.X * units).mul(flip, axis=0),
        X_se=data.X_se * units,
        y=data.y * flip * 50,
        y_se=data.y_se * 50,
    )._take(rng.permutation(data.X.index), data.X.columns[::-1])
    expected = directions(data)
    own = units[expected.index]
    factors = [own / units["X"], units["X"] / own, own / 50, 50 / own]
    for effect, factor in zip(EFFECTS, factors, strict=True):
        expected[effect] *= factor
        expected[f"{effect}_se"] *= factor
    assert_frame_equal(directions(other), expected[::-1], rtol=1e-7, atol=0)


@pytest.mark.parametrize("threshold", [5.46, 3.3])
def test_the_exposures_instruments_alone_name_nothing(threshold):
    """Not even if they were chosen loosely, and the covariates' samples are far larger."""
    whole = network(np.random.default_rng(0), precision={"mediator": 5, "Y": 5})
    assert has_other_instruments(instruments(whole, outcome=False), "X", 5e-8)
    data = exposure_rows(whole, threshold)
    assert not has_other_instruments(data, "X", 5e-8)
    found = directions(data)
    assert not found[DECISIONS].any(axis=None)
    assert found[EFFECTS[1:]].isna().all(axis=None)


def test_without_the_outcomes_instruments_nothing_follows_it(data):
    found = directions(instruments(data, outcome=False))
    assert found[["from_outcome", "to_outcome"]].isna().all(axis=None)
    assert not found["follows_outcome"].any()
    assert {"mediator_0", "mediator_1"} <= named(found, "downstream")


def test_a_trait_without_errors_or_instruments_is_not_named(data):
    se = data.X_se.assign(mediator_0=np.nan, consequence_0=np.nan)
    se.iloc[:3, 0] = 0
    z = data.X / data.X_se
    rows = (z["mediator_1"].abs() < 5.4) | (z["X"].abs() > 5.5)
    found = directions(data._replace(X_se=se)._take(rows))
    assert not found[DECISIONS].any(axis=None)
    assert found.loc["mediator_0", EFFECTS].isna().all()
    assert found.loc["mediator_1", "n_forward"] > 50
    assert found.loc["mediator_1", "n_reverse"] == 0


def test_which_trait_is_the_exposure(data):
    assert "X" in named(directions(data, exposure="confounder_0"), "downstream")
    both = data._replace(exposure=["confounder_0", "X"])
    assert_frame_equal(directions(both, exposure="X"), directions(data).drop("confounder_0"))
    assert directions(data._take(traits=["X"])).empty


def test_bad_input(data):
    unmeasured = data._replace(X_se=None)
    assert not has_other_instruments(unmeasured, "X", 5e-8)
    for given, options, message in [
        (unmeasured, {}, "needs its standard errors"),
        (data.X, {}, "must be a SummaryStats"),
        (data, {"exposure": "BMI"}, "no trait 'BMI'"),
        (data, {"exposure": ["X"]}, "one trait"),
        (data, {"p_threshold": 5}, "p_threshold"),
        (data, {"trait_correlation": np.eye(3)}, "has shape"),
        (data, {"trait_correlation": data.trait_correlation.iloc[1:, 1:]}, "lacks the trait"),
    ]:
        with pytest.raises(ValueError, match=message):
            directions(given, **options)


@pytest.mark.parametrize(
    "design",
    [
        "few variants",
        "exposure's sample 9 times as large",
        "confounders with few instruments",
        "hidden cause of a quarter of X's variants",
    ],
)
def test_a_slice_of_the_benchmark(design):
    rates = BENCHMARK["study"](DESIGNS[design], range(2000, 2008))
    assert rates["names a confounder"] == rates["flags a cause"] == 0
    assert rates["mediators named"] > 0.7


@pytest.fixture(scope="module")
def cardiometabolic(shared):
    table = pd.read_csv(shared / "controls" / "cardiometabolic.csv.gz")
    file = shared / "controls" / "cardiometabolic_trait_correlation.csv"
    correlation = pd.read_csv(file, index_col=0)
    return lambda *traits: BENCHMARK["summary_stats"](table, *traits, correlation)


def test_real_mediators(cardiometabolic):
    assert not directions(cardiometabolic("UA", "CAD"))["downstream"].any()
    data = cardiometabolic("BMI", "CAD")
    mediators = named(directions(data), "downstream")
    assert {"HDL", "TG", "HBA1C", "UA"} <= mediators
    data = exposure_rows(data)._take(traits=data.X.columns.drop([*mediators, "Stroke"]))
    fit = ModelAveragingMR("BMI", trait_correlation=data.trait_correlation, random_state=0)
    assert fit.fit(data.X, data.y, data.sample_weight, X_se=data.X_se).effect_ > 0.15


@pytest.mark.parametrize(
    ("exposure", "outcome", "expected"),
    [("SBP", "CAD", {"Stroke"}), ("BMI", "T2D", {"HBA1C"}), ("BMI", "Stroke", set())],
)
def test_real_consequences(cardiometabolic, exposure, outcome, expected):
    assert named(directions(cardiometabolic(exposure, outcome)), "follows_outcome") == expected
