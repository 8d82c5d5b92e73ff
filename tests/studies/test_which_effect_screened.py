"""A screen says which effect each answer is, and gives the numbers that a fit gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main
from sklearn_mvmr.io import SummaryStats

SCREEN = "screen t.csv --exposure X --outcome Y --jobs 1 --out out --no-figures"


@pytest.fixture
def data(tmp_path, monkeypatch):
    """X raises Y by 0.2 directly, and by 0.5 * 0.4 through M. Each has 80 instruments."""
    rng = np.random.default_rng(0)
    x, m = (np.kron(np.eye(2), np.ones((80, 1))) * rng.uniform(10, 25, (160, 1))).T
    m = m + 0.4 * x + rng.normal(0, 9, 160) * (np.arange(160) < 80) * (rng.random(160) < 0.5)
    beta = pd.DataFrame({"X": x, "copy": x, "M": m, "Y": 0.2 * x + 0.5 * m})
    beta = (beta + rng.normal(size=beta.shape)).rename(index="rs{}".format)
    X, y = beta.drop(columns="Y"), beta["Y"]
    variants = pd.DataFrame({"instrument_for": np.repeat(["X", "M"], 80)}, beta.index)
    data = SummaryStats(X=X, X_se=X * 0 + 1, y=y, y_se=y * 0 + 1, exposure="X", variants=variants)
    monkeypatch.chdir(tmp_path)
    data.to_frame().to_csv("t.csv", index=False)
    return data


def screened(flags=""):
    assert main(f"{SCREEN} {flags}".split()) == 0
    return pd.read_csv("out/screen.csv", keep_default_na=False).iloc[0]


def assert_same(row, part, entry):
    for name in ["effect", "ci_lower", "ci_upper"]:
        assert row[part + name] == pytest.approx(entry[name], abs=0.25 * entry["std_error"])


def test_the_total_with_near_copies_is_the_answer_and_the_direct_effect_is_beside_it(data, capsys):
    row, estimates = screened("--binary"), mr.analyze(data, alpha=1.0).estimates
    assert (row["effect_type"], row["through"]) == ("total", "copy")
    assert_same(row, "direct_", estimates.loc["model_averaging"])
    assert_same(row, "", estimates.loc["total"])
    assert row["total_odds_ratio_lower"] == pytest.approx(np.exp(row["ci_lower"]))
    header, first, *rest = capsys.readouterr().out.splitlines()
    assert "odds_ratio" in header and "95% interval" in header
    assert f"{row['odds_ratio']:.3f}  {row['odds_ratio_lower']:.3f} to" in first
    said = " ".join(rest)
    assert "X on Y: It is the total effect, including any paths through copy" in said
    assert f"the direct effect is {row['direct_odds_ratio']:.3f}" in said


def test_a_near_copy_that_is_named_is_held_fixed(data, capsys):
    row = screened("--covariates copy M")
    assert (row["effect_type"], row["through"]) == ("direct", "") and "total_effect" not in row
    assert "As you asked, the answer adjusts for that" in row["warning"]
    assert "A direct effect holds the other traits fixed" in capsys.readouterr().out
    assert main(SCREEN.split()) == 1  # The same numbers, and another question.


@pytest.mark.parametrize("mediators", ["m", "auto"])
def test_mediators_give_the_total_and_its_parts(data, mediators):
    row = screened(f"--mediators {mediators}")
    analysis = mr.analyze(data, mediators=mediators, alpha=1.0)
    assert row["through"].split("; ") == analysis.to_dict()["estimates"]["total"]["through"]
    assert row["effect_type"] == "total" and row["effect"] == row["total_effect"]
    assert_same(row, "", analysis.estimates.loc["total"])
    if mediators == "m":
        assert abs(row["effect"] - 0.4) < 3 * row["std_error"] < 0.1
        assert row["direct_effect"] + row["indirect_effect"] == pytest.approx(row["effect"])
        assert abs(row["indirect_effect"] - 0.2) < 3 * row["indirect_std_error"]


def test_python_takes_the_same_keywords(data):
    tables = data.X, data.y.to_frame(), data.y_se.to_frame()
    options = {"fit_params": {"X_se": data.X_se.to_numpy()}, "p_threshold": 1e-50, "binary": True}
    estimator = mr.ModelAveragingMR(trait_correlation=np.eye(3))
    table = mr.studies.screen(estimator, *tables, variants=data.variants, mediators="M", **options)
    row = screened("--mediators M --p-threshold 1e-50 --binary")
    assert table["n_variants"][0] == row["n_variants"] == (data.X["X"] > norm.isf(1e-50 / 2)).sum()
    assert_same(table.iloc[0], "", row)
    ivw = mr.studies.screen(mr.IVWRegressor(), *tables, **options).iloc[0]
    assert (ivw["n_variants"], ivw["effect_type"]) == (row["n_variants"], "total")
    with pytest.raises(ValueError, match="needs ModelAveragingMR"):
        mr.studies.screen(mr.MVIVWRegressor(), *tables, mediators="M")
    with pytest.raises(ValueError, match="'X' is an exposure"):
        mr.studies.screen(estimator, *tables, mediators="X")


def test_errors_may_be_named_se_where_the_effects_are_named_beta(data):
    X, params = data.X.add_prefix("beta_"), {"X_se": data.X_se.add_prefix("se_")}
    tables = X, data.y.to_frame(), data.y_se.to_frame()
    table = mr.studies.screen(mr.ModelAveragingMR(tol=0.1), *tables, fit_params=params)
    assert table[["error", "through"]].iloc[0].tolist() == ["", "beta_copy"]


def test_the_forest_plot_leads_with_the_total(data, monkeypatch):
    pytest.importorskip("matplotlib")
    drawn, plot = [], mr.plotting.ForestDisplay.plot
    monkeypatch.setattr(
        mr.plotting.ForestDisplay, "plot", lambda one: drawn.append(one) or plot(one)
    )
    assert main(SCREEN.split()[:-1]) == 0
    assert Path("out/screen.png").read_bytes().startswith(b"\x89PNG")
    total = pd.read_csv("out/screen.csv")["total_effect"][0]
    assert drawn[0].estimates["estimate"].to_dict() == pytest.approx({"Y†": total})
    title = "Total effects of X\n† No firm conclusion: the verdict is depends"
    assert drawn[0].ax_.get_title() == title


def test_a_panel_gives_a_screen_the_ld_that_it_gives_a_fit(tmp_path, monkeypatch):
    pytest.importorskip("bed_reader")
    files = mr.datasets.write_gwas_example(tmp_path, n_covariates=2)
    sources = {"X": files.files["exposure"], "Y": files.files["outcome"]}
    data = mr.io.harmonize(sources, exposure="X", outcome="Y", p_threshold=5e-8, distance_kb=0)
    data = data._take(data.X.index[:20])
    monkeypatch.chdir(tmp_path)
    data.to_frame().to_csv("t.csv", index=False)
    row = screened(f"--method ivw --reference {files.reference}")
    fitted = mr.analyze(data, reference=files.reference).estimates.loc["ivw"]
    assert [row["effect"], row["std_error"]] == pytest.approx(
        [fitted["effect"], fitted["std_error"]]
    )
    assert "within 1 Mb" not in row["warning"]
    assert screened(f"--method ivw --reference {files.reference}").equals(row)
    assert main(f"{SCREEN} --method ivw".split()) == 1  # Its checkpoint is for the panel's LD.
