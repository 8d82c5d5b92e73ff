import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main


def codes(results):
    return {caveat["code"] for caveat in results["caveats"]}


def test_hdl_on_coronary_disease(shared, real, capsys):
    path = shared / "data" / "lipoproteins_cad.csv"
    assert main(["fit", str(path), "--exposure", "HDL_C", "--outcome", "CAD", "--json"]) == 0
    results, reference = json.loads(capsys.readouterr().out), real("lipoproteins_cad")[3]
    effects = {name: entry["effect"] for name, entry in results["estimates"].items()}
    assert results["format_version"] == 1
    assert effects["ivw"] == pytest.approx(reference["ivw_random"]["estimate"])
    assert effects["mv_all"] == pytest.approx(reference["mvivw_random"]["estimate"][0])
    assert effects["reg"] == pytest.approx(0.03, abs=0.02)
    assert next(iter(effects)) == results["recommended"] == "total"
    assert {"weak_instruments", "heterogeneity"} <= codes(results)


def test_module_runs_the_demo():
    run = subprocess.run(
        [sys.executable, "-m", "sklearn_mvmr", "demo"], capture_output=True, text=True
    )
    assert (run.returncode, run.stderr) == (0, "")
    for text in ["Simulated", "Verdict: effect", "Model averaging", "IVW", "Post-reg"]:
        assert text in run.stdout


def test_row_order_and_allele_coding_change_nothing(fit, table):
    expected = fit(table)
    assert fit(table.sample(frac=1, random_state=0)) == expected
    table.loc[::3, table.filter(like="beta_").columns] *= -1
    for name, entry in fit(table[table.columns[::-1]])["estimates"].items():
        assert entry["effect"] == pytest.approx(expected["estimates"][name]["effect"])


def test_more_covariates_than_variants(fit):
    estimates = fit(mr.datasets.make_scenario(2, random_state=0).to_frame())["estimates"]
    assert estimates["mv_all"]["effect"] is None
    assert "Too few variants" in estimates["mv_all"]["skipped"]
    assert np.isfinite(estimates["post_reg"]["std_error"])


def test_several_exposures_and_odds_ratios(fit, table):
    ivw = fit(table, "--binary", "--level", 0.9, exposure=["trait_03", "exposure"])["estimates"][
        "ivw"
    ]
    X = table[["beta_trait_03", "beta_exposure"]]
    expected = mr.IVWRegressor([0, 1]).fit(X, table["beta_outcome"], table["se_outcome"] ** -2)
    assert_allclose(ivw["odds_ratio_lower"], np.exp(expected.conf_int(0.9)[:, 0]))


def test_three_sample_design_matches_traits_by_name(fit, table, tmp_path):
    other = mr.datasets.make_example(random_state=1).to_frame()
    other["beta_outcome"] += other["beta_trait_01"] - 0.3 * other["beta_trait_08"]
    other[table.columns[::-1]].to_csv(path := tmp_path / "other.csv", index=False)
    results = fit(table, "--selection-data", path, "--alpha", 3)
    assert results["selected"] == ["trait_01", "trait_03", "trait_15"]
    X = table[[f"beta_{name}" for name in ["exposure", *results["selected"]]]]
    expected = mr.MVIVWRegressor().fit(X, table["beta_outcome"], table["se_outcome"] ** -2)
    assert results["estimates"]["three_sample"]["effect"] == pytest.approx(expected.effect_)
    assert "independent sample" in fit(table, "--selection-data", tmp_path / "table.csv")


def test_ld(shared, real, capsys):
    table, ld = (str(shared / "data" / f"calcium_glucose{end}.csv") for end in ["", "_ld"])
    main(["fit", table, "--exposure", "calcium", "--outcome", "glucose", "--ld", ld, "--json"])
    estimates = json.loads(capsys.readouterr().out)["estimates"]
    expected = real("calcium_glucose")[3]["ivw_random_ld"]["std_error"]
    assert estimates["ivw"]["std_error"] == pytest.approx(expected)
    assert "uncorrelated" in estimates["mv_median"]["skipped"]


def test_caveats_appear_only_with_their_cause(fit, table):
    assert codes(fit(table)) == set()
    assert "weak_instruments" in codes(fit(table.assign(se_exposure=0.05)))
    table.loc[7, ["beta_exposure", "beta_outcome"]] = 0.4, 0.4
    table.loc[3, "beta_trait_01"] = np.nan
    results = fit(table, "--missing", "drop")
    assert {"heterogeneity", "influential_variant", "variants_dropped"} <= codes(results)
    assert "without variant_8" in json.dumps(results["caveats"])
    assert [row["variant"] for row in results["dropped"]] == ["variant_4"]


def test_bad_input_is_one_line_that_names_the_cause(fit, table):
    twins = table.assign(beta_trait_01=2 * table["beta_exposure"])
    for error, cause in [
        (fit(table, exposure=["exposur"]), "exposure"),
        (fit(table.assign(beta_exposure=0.0)), "zero for every variant"),
        (fit(table.assign(se_outcome=-1.0)), "positive"),
        (fit(table[:2]), "Too few variants"),
        (fit(twins, exposure=["exposure", "trait_01"]), "rank-deficient"),
        (fit(table, "--alpha", 1, "--rule", "1se"), "leave out --rule"),
        (fit(table, "--level", 95), "--level"),
        (fit(table, "--ld", "absent.csv"), "absent.csv"),
        (fit(table, "--force"), "Add --out"),
    ]:
        assert error.startswith("error: ") and error.count("\n") == 1 and cause in error
    assert isinstance(fit(pd.concat([table, table[:1]])), str)


def test_close_variants_and_a_twin_of_the_exposure_are_named(fit, table):
    table = table.assign(chromosome=1, position=np.arange(1, 41) * 10**7)
    assert codes(fit(table)) == set()
    table.loc[1, "position"] = 10**7 + 500
    table["beta_trait_01"] = (38.67 * table["beta_exposure"]).round(2)
    assert {"variants_close", "collinear_covariate"} <= codes(fit(table))


def test_ld_follows_the_selection_datas_alleles(fit, table, tmp_path):
    ld = np.kron(np.eye(20), [[1, 0.8], [0.8, 1]])
    pd.DataFrame(ld, table["snp"], table["snp"].to_numpy()).to_csv(tmp_path / "ld.csv")
    alleles = {"effect_allele": "A", "other_allele": "G"}
    other = mr.datasets.make_example(random_state=1).to_frame()[:40].assign(**alleles)
    flags = ["--ld", tmp_path / "ld.csv", "--selection-data", tmp_path / "other.csv", "--alpha", 9]

    def run():
        other.to_csv(tmp_path / "other.csv", index=False)
        return fit(table.assign(**alleles), *flags)

    expected = run()
    other.loc[::2, other.filter(like="beta_").columns] *= -1
    assert run()["selected"] != expected["selected"]
    other.loc[::2, list(alleles)] = "G", "A"
    assert run() == expected
    other.loc[0, "effect_allele"] = "T"
    assert "other alleles for 1 variant" in run() and "variant_1 is T/A" in run()


def test_an_odds_ratio_near_one_keeps_its_digits(table, tmp_path, capsys):
    table[["beta_exposure", "se_exposure"]] *= 1e4
    table.to_csv(path := tmp_path / "table.csv", index=False)
    main(["fit", str(path), "--exposure", "exposure", "--outcome", "outcome", "--binary"])
    assert "odds ratio 1.0000" in capsys.readouterr().out


def test_excluded_traits_are_no_covariates_and_cost_no_variants(fit, table):
    expected = fit(table.drop(columns=["beta_trait_01", "se_trait_01"]), "--alpha", 2)
    table.loc[:5, "beta_trait_01"] = np.nan
    assert fit(table, "--exclude", "TRAIT_01", "--alpha", 2) == expected
    assert "Did you mean" in fit(table, "--exclude", "trait_1")
    assert "'exposure'" in fit(table, "--exclude", "exposure")
    with pytest.raises(SystemExit):
        fit(table, "--no-covariates", "--covariates", "trait_03")


def test_no_covariates_is_a_univariable_analysis(fit, table, tmp_path):
    table.loc[6:, "beta_exposure"] = table.loc[:5, "beta_trait_01"] = np.nan  # Each has its own.
    flags = ["--missing", "drop", "--out", out := tmp_path / "out", "--no-figures"]
    assert "no variant with usable values" in fit(table, *flags)
    results = fit(table, *flags, "--no-covariates")
    x, y, se = (table[name][:6] for name in ["beta_exposure", "beta_outcome", "se_outcome"])
    expected = (x * y / se**2).sum() / (x**2 / se**2).sum()
    assert (results["recommended"], results["n_variants"]) == ("debiased", 6)
    assert results["estimates"]["ivw"]["effect"] == pytest.approx(expected)
    assert results["estimates"]["post_reg"] == {**results["estimates"]["ivw"], "same_as": "ivw"}
    shown = set(pd.read_csv(out / "estimates.csv")["method"])
    assert "ivw" in shown and not shown & {"mv_all", "reg", "post_reg"}
    assert "Post-reg" not in (out / "report.html").read_text(encoding="utf-8")


def test_one_variant_gives_the_wald_ratio(tmp_path, capsys):
    (path := tmp_path / "t.csv").write_text(
        "rsid,chr,pos,effect_allele,other_allele,beta_X,se_X,beta_Y,se_Y\n"
        "rs900001,1,5000000,A,G,-0.1372,0.01,-0.0414,0.01\n"
    )
    assert (
        main(["fit", str(path), "--exposure", "X", "--outcome", "Y", "--out", str(tmp_path)]) == 0
    )
    text = capsys.readouterr().out
    assert "Wald ratio: 0.302 (95% interval 0.159 to 0.445)" in text
    assert "nan" not in text and "not run" not in text
    entry = json.loads((tmp_path / "results.json").read_text())["estimates"]["ivw"]
    assert_allclose([entry["effect"], entry["std_error"]], [0.0414 / 0.1372, 0.01 / 0.1372])


def test_sample_sizes(fit, table):
    found = fit(table, "--no-covariates", "--sample-size", "exposure=2e5", "OUTCOME:30,000")
    assert [row["sample_size"] for row in found["sources"]] == [200_000, 30_000]
    assert found["steiger"][0]["correct_direction"]
    assert "twice" in fit(table, "--sample-size", "outcome=100", "--sample-size", "outcome=200")
    for text in ["30000", "outcome=30.000", "outcome=3,5", "outcome=-5", "outcome=nan"]:
        with pytest.raises(SystemExit):
            fit(table, "--sample-size", text)
