"""What the report says of strength, the correction and overlap. The data are invented."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sklearn_mvmr as mr
from sklearn_mvmr.io._summary import notes_table

CASES = Path(__file__).parent / "cases"
NO_OVERLAP = "sample does not overlap"


def case(name):
    return mr.io.read_table(CASES / f"{name}.csv", exposure="X", outcome="Y")


def conditional_fs(text):
    return set(re.findall(r"conditional F(?: =| is| of \S+ is) ([\d.]*\d)", text))


def test_the_outcomes_row_is_used_and_reported(both):
    data, matrix = case("overlap"), pd.read_csv(CASES / "overlap_correlation.csv", index_col=0)
    used, without = (
        mr.analyze(data, trait_correlation=m, alpha=0.0) for m in [matrix, matrix.iloc[:2, :2]]
    )
    X, w, se = data.X.to_numpy(), data.sample_weight.to_numpy(), data.X_se.to_numpy()
    errors = (se.T * w) @ se * matrix.iloc[:2, :2].to_numpy()
    shared = np.sqrt(w) @ se * [0.7, 0.3]
    expected = np.linalg.solve((X.T * w) @ X - errors, (X.T * w) @ data.y - shared)[0]
    assert used.estimates.loc["debiased", "effect"] == pytest.approx(expected)
    for method in ["model_averaging", "data_thinning"]:
        assert used.fits[method].effect_ != without.fits[method].effect_
    assert used.to_dict()["overlap"] == {
        "correlation": {"X": 0.7, "Z": 0.3},
        "corrected": ["X", "Z"],
        "uncorrected": [],
    }
    for text in both(used):
        assert "correlated with those of X (0.70), Z (0.30)" in text
        assert "only by: Model averaging, Data thinning, Debiased IVW" in text
        assert "It allows for the overlap" in text and NO_OVERLAP not in text
    assert "with the outcome's, which allows for overlapping samples" in text
    for text in both(without):
        assert NO_OVERLAP in text and "Sample overlap" not in text
    assert "overlapping samples" not in text


def test_an_estimated_row_shows_overlap_only_beyond_chance(both):
    matrix = pd.DataFrame(0.08 + 0.92 * np.eye(3), list("XZY"), list("XZY"))
    notes = notes_table([("correlation_estimated", "", "Estimated.")])
    data = case("overlap")._replace(trait_correlation=matrix, notes=notes)
    for text in both(mr.analyze(data, alpha=0.0)):
        assert "shows no overlap with the sample of Y" in text
    for text in both(mr.analyze(data, alpha=0.0, trait_correlation=matrix)):
        assert "It allows for the overlap" in text and "in place of the data's own" in text


def test_every_conditional_f_uses_the_correlation_given(both):
    data = case("one_cohort")
    given = mr.analyze(
        data, covariates=["Z"], trait_correlation=CASES / "one_cohort_correlation.csv"
    )
    x, z = data.X.to_numpy().T
    slope = x @ z / (z @ z)
    for analysis, r in [(given, 0.97), (mr.analyze(data, covariates=["Z"]), 0.0)]:
        f = np.mean((x - slope * z) ** 2) / 0.01**2 / (1 - 2 * r * slope + slope**2)
        assert (f > 10) == (r > 0)
        assert ("weak_instruments" in [c["code"] for c in analysis.caveats]) == (f < 10)
        for text in both(analysis):
            assert "If it is a strong cause" in text and "outcome itself" not in text  # It is one.
            (quoted,) = conditional_fs(text)
            assert float(quoted) == pytest.approx(f, rel=0.05)


def test_a_covariate_without_standard_errors_costs_only_its_own(both):
    table = pd.read_csv(CASES / "p_only.csv")
    f = np.mean((table["beta_X"] / table["se_X"]) ** 2)
    derived = mr.analyze(case("p_only"), alpha=0.0)
    with pytest.warns(mr.exceptions.MRWarning, match="Z") as caught:
        data = mr.io.read_table(table.drop(columns="p_Z"), exposure="X", outcome="Y")
        mr.ModelAveragingMR(tol=0.5).fit(data.X, data.y, data.sample_weight, X_se=data.known_X_se)
    exact = mr.analyze(data, alpha=0.0)
    for analysis in [derived, exact]:
        assert analysis.to_dict()["strength"][0]["f"] == pytest.approx(f)
    assert "standard errors were derived from" in both(derived)[0]
    assert [c["code"] for c in exact.caveats if "Z" in c["message"]] == [
        "covariates_taken_as_exact"
    ]
    text, page = both(exact)
    assert str(caught[-1].message) not in text and "nan" not in text.split() + page.split()
    assert "without standard errors (Z) were taken as exact" in page


def noisy_covariate(error):
    """The effect is 0, and the covariate's is 1."""
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.1, 300)
    z = 0.2 * x + rng.normal(0, 0.02, 300)
    se = pd.DataFrame({"X": 0.002, "Z": error}, range(300))
    X, y = rng.normal(np.column_stack([x, z]), se), pd.Series(rng.normal(z, 0.01), name="Y")
    X = pd.DataFrame(X, columns=se.columns)
    return mr.io.SummaryStats(X=X, X_se=se, y=y, y_se=y * 0 + 0.01, exposure="X")


def test_it_says_how_far_the_correction_moved_the_estimate(both):
    analysis = mr.analyze(noisy_covariate(0.02), alpha=0.0, binary=True)
    (moved,), main = analysis.to_dict()["correction"], analysis.estimates.loc["model_averaging"]
    assert moved["uncorrected"] == pytest.approx(0.1, abs=0.03)  # Half the covariate is error.
    assert main["ci_lower"] < 0 < main["ci_upper"] and moved["corrected"] == main["effect"]
    shift = (moved["uncorrected"] - main["effect"]) / main["std_error"]
    for text in both(analysis):
        said = re.search(r"moved the odds ratio from about (\S+) to (\S+) \((\S+) standard", text)
        expected = [np.exp(moved["uncorrected"]), main["odds_ratio"], round(shift, 1)]
        assert list(map(float, said.groups())) == pytest.approx(expected, abs=0.005)
    # The uncorrected methods are far off, which is no reason to doubt the corrected one.
    assert analysis.estimates.loc["mv_all", "ci_lower"] > main["ci_upper"]
    assert "methods_disagree" not in [caveat["code"] for caveat in analysis.caveats]
    assert "regression calibration, without a known correlation" in text
    precise = noisy_covariate(1e-4)
    assert all("barely moved" in text for text in both(mr.analyze(precise, alpha=0.0)))
    text, page = both(mr.analyze(precise._replace(X_se=None), alpha=0.0))
    assert "Correcting for" not in text + page and "with the traits as exact" in page


@pytest.mark.parametrize("is_given", [True, False])
def test_the_lipoproteins_get_one_account_of_strength(shared, both, is_given):
    folder = shared / "data"
    data = mr.io.read_table(folder / "lipoproteins_cad.csv", exposure="HDL_C", outcome="CAD")
    matrix = folder / "lipoproteins_cad_trait_correlation.csv" if is_given else None
    held_fixed = data.X.columns.drop("HDL_C")
    analysis = mr.analyze(data, covariates=held_fixed, trait_correlation=matrix, alpha=0.0355)
    codes = [caveat["code"] for caveat in analysis.caveats]
    assert codes[:2] == ["near_copy_held_fixed", "weak_instruments"] and len(set(codes)) == len(
        codes
    )
    assert "errors_contradicted" in codes and "warning" not in codes
    assert "too weak for this method" in analysis.estimates.loc["debiased", "notes"]
    for text in both(analysis):
        assert len(conditional_fs(text)) == 1
        assert text.count("--trait-correlation") == (not is_given)
        assert "do not hide many tiny effects in one direction" in text
        assert "Median: The variants predict some trait" in text
