"""Mediation with the mediators' own instruments, on simulated studies."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sklearn_mvmr as mr

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
DESIGNS = runpy.run_path(str(BENCHMARKS / "mediator_designs.py"))["DESIGNS"]
MEDIATORS = ["M1", "M2"]


def study(name="textbook", seed=0):
    table = DESIGNS[name](np.random.default_rng(seed)).table
    return mr.io.read_table(table, exposure="X", outcome="Y")


def fitted(data, mediators=MEDIATORS, **options):
    fit = mr.MediationMR("X", mediators=mediators, tol=0.1, random_state=0, **options)
    labels = data.variants["instrument_for"]
    return fit.fit(data.X, data.y, data.sample_weight, X_se=data.X_se, instrument_for=labels)


def keeping(data, count, mediator="M2"):
    ids = data.X.index[data.variants["instrument_for"] == mediator]
    return data._take(data.X.index.drop(ids[count:]))


@pytest.mark.parametrize("name", DESIGNS)
def test_a_slice_of_the_benchmark(name, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    benchmark = runpy.run_path(str(BENCHMARKS / "own_instruments.py"))
    found = benchmark["run"](benchmark["replicate"], DESIGNS[name], range(6))
    assert found["RMSE of direct", "ours"] < (0.06 if name == "few instruments" else 0.035)
    assert found["coverage"].mean() >= 0.85
    assert found["rows disagree", ""] == name.startswith("a marker")


def test_the_parts_add_up_and_each_is_the_product_of_its_steps():
    fit = fitted(data := study("one mediator causes the other"))
    parts, steps = fit.summary()["estimate"], fit.steps()
    assert parts["direct"] + parts[MEDIATORS].sum() == pytest.approx(fit.effect_)
    assert steps["estimate"].groupby("mediator").prod().tolist() == pytest.approx(
        parts[MEDIATORS].tolist()
    )
    assert steps["estimate"].tolist() == pytest.approx([0.5, 0.6, 0.6, 0.3], abs=0.06)
    assert fit.coef_[:3] == pytest.approx([parts["direct"], *steps["estimate"][1::2]])
    assert steps["n_instruments"].tolist() == [100, 60, 100, 60]
    own = data.variants["instrument_for"] == "M1"
    assert steps["f"].iloc[1] == pytest.approx(((data.X / data.X_se)["M1"][own] ** 2).mean())


def test_flips_order_and_units_change_nothing():
    data, rng = study(), np.random.default_rng(0)
    signs, units = rng.choice([-1, 1], len(data.X)), pd.Series([1, -30, 0.01, 5], data.X.columns)
    other = data._replace(
        X=data.X.mul(signs, axis=0) * units, X_se=data.X_se * units.abs(), y=data.y * signs
    )._take(rng.permutation(data.X.index), list(data.X.columns[::-1]))
    first, second = fitted(data).summary(), fitted(other, MEDIATORS[::-1]).summary()
    numbers = ["estimate", "ci_lower", "ci_upper"]
    pd.testing.assert_frame_equal(first[numbers], second.loc[first.index, numbers], atol=1e-4)


def test_overlap_with_the_outcome_is_still_corrected_for():
    rng, owner = np.random.default_rng(0), np.repeat(["X", "M"], 1500)
    x = 3.0 * (owner == "X")
    m = 0.5 * x + 3.0 * (owner == "M")
    R = pd.DataFrame([[1, 0, 0], [0, 1, 0.8], [0, 0.8, 1]], [*"XMY"], [*"XMY"])
    errors = rng.normal(size=(3000, 3)) @ np.linalg.cholesky(R).T
    beta = pd.DataFrame(np.c_[x, m, 0.2 * x] + errors, columns=R.columns)
    X, y = beta[["X", "M"]], beta["Y"]
    options = {"X_se": X * 0 + 1, "instrument_for": owner}

    def second_step(correlation):
        fit = mr.MediationMR(mediators="M", trait_correlation=correlation, tol=0.2, random_state=0)
        return fit.fit(X, y, np.ones(3000), **options).steps()["estimate"].iloc[1]

    with pytest.warns(mr.MRWarning, match="may be a marker"):
        assert second_step(None) > 0.06
    assert abs(second_step(R)) < 0.025


def test_a_mediator_with_too_few_instruments_gets_no_claim_and_the_total_stands():
    assert fitted(keeping(study(), 4)).identified_.all()
    with pytest.warns(
        mr.MRWarning, match="through M2 is not identified.*--instruments-for X M1 M2"
    ):
        fit = fitted(keeping(study(), 3))
    table = fit.summary()
    assert table.index[table["identified"]].tolist() == ["total", "M1"]
    assert table.loc[~table["identified"], ["ci_lower", "p_value"]].isna().all(axis=None)
    assert np.isnan(table["estimate"].iloc[-1]) and table["note"]["M2"] == "not identified"
    assert table["ci_lower"]["total"] < 0.49 < table["ci_upper"]["total"] < 0.55
    assert table["estimate"][["direct", *MEDIATORS]].sum() == pytest.approx(fit.effect_)


def test_mediators_that_their_instruments_cannot_tell_apart_are_not_both_identified():
    data, rng = study(), np.random.default_rng(0)
    again = data.X["M1"] + data.X_se["M1"] * rng.normal(0, 0.3, len(data.X))
    labels = data.variants.replace({"M1": "M1;M2", "M2": "C"})
    with pytest.warns(mr.MRWarning, match="not identified"):
        fit = fitted(data._replace(X=data.X.assign(M2=again), variants=labels))
    assert fit.identified_.sum() == 1


@pytest.mark.parametrize("by", ["instrument_for", "p_threshold"])
def test_a_marker_is_said_to_be_one_and_the_report_shows_one_direct_effect(by, tmp_path):
    data, options = study("a marker, not a mediator"), {}
    if by == "p_threshold":
        data, options = data._replace(variants=None), {"p_threshold": 5e-8}
    analysis = mr.analyze(data, mediators=MEDIATORS, alpha=1.0, **options)
    found = analysis.to_dict()
    parts = {row["part"]: row for row in found["estimates"]["total"]["parts"]}
    assert parts["M2"]["ci_lower"] < 0 < parts["M2"]["ci_upper"] < 0.02
    assert found["answer"]["caveats"] == ["mediator_rows_disagree"]
    analysis.save(tmp_path, figures=False)
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in (page, analysis.details()):
        assert "M2 on Y" in text and "Estimates of the direct effect" not in text
    assert "on that trait&#x27;s own instruments" in page
    row = mr.analyze_pairs(data, mediators=MEDIATORS, **options).iloc[0]
    assert row["direct_effect"] == pytest.approx(parts["direct"]["effect"])


def test_the_report_makes_no_claim_without_instruments():
    data = keeping(keeping(study(), 0), 0, "M1")
    analysis = mr.analyze(data, mediators=MEDIATORS, alpha=1.0)
    said = " ".join(str(analysis).split())
    assert "The part through M1 and M2 is not identified" in said and "share mediated" not in said
    assert analysis.verdict == ["effect"] and "--instruments-for X M1 M2" in said


def test_ld_must_cover_the_mediators_rows():
    data = study()
    ld = pd.DataFrame(np.eye(len(data.X)), data.X.index, data.X.index)
    rows = [mr.analyze_pairs(data, mediators=MEDIATORS, ld=one).iloc[0] for one in (None, ld)]
    assert rows[1]["direct_effect"] == pytest.approx(rows[0]["direct_effect"], abs=0.005)
    part = mr.analyze_pairs(data, mediators=MEDIATORS, ld=ld.iloc[:100, :100]).iloc[0]
    assert np.isnan(part["direct_ci_lower"]) and "for want of their LD" in part["warning"]


def test_the_path_diagram_has_every_step():
    plt = pytest.importorskip("matplotlib.pyplot")
    fit = fitted(study())
    texts = [one.get_text() for one in mr.plotting.MediationDisplay.from_estimator(fit).ax_.texts]
    plt.close("all")
    for effect in [*fit.steps()["estimate"], fit.direct_effect_]:
        assert any(f"{effect:.3f} (" in text for text in texts)
