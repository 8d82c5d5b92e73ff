"""A table that holds several traits' instruments and several outcomes, as harmonize writes it."""

import json

import numpy as np
import pandas as pd
import pytest

import sklearn_mvmr as mr
from sklearn_mvmr import _ld as block_ld
from sklearn_mvmr.cli import main
from sklearn_mvmr.io import SummaryStats, read_table
from sklearn_mvmr.io._companions import write_notes
from sklearn_mvmr.io._summary import notes_table

N = 30  # Instruments of each of X, M and Y.
OWN = {"X": slice(0, N), "M": slice(N, 2 * N), "Y": slice(2 * N, 3 * N)}


def study(**settings):
    """X raises M by 0.5, Y by 0.3 and Z by 0.2. M does nothing. Y and Z each lack variants."""
    rng = np.random.default_rng(0)
    own = np.kron(np.eye(3), np.ones((N, 1))) * rng.uniform(12, 25, (3 * N, 1))
    x, m, y = own.T
    beta = pd.DataFrame({"X": x, "M": m + 0.5 * x, "Z": 0.2 * x, "Y": y + 0.3 * x})
    beta = (beta + rng.normal(size=beta.shape)).rename(index="rs{}".format) / 100
    beta.loc[["rs0", "rs1", "rs40"], "Y"] = beta.loc[["rs2", "rs3", "rs4"], "Z"] = np.nan
    se = beta * 0 + 0.01
    variants = {"effect_allele": "A", "other_allele": "G", "chromosome": "1"}
    variants |= {"position": np.arange(1, 3 * N + 1) * 11_000_000}
    variants |= {"instrument_for": np.repeat(list(OWN), N), "effect_allele_frequency": 0.3}
    usual = {"instruments": "p_threshold", "p_threshold": 5e-8, "distance_kb": 10_000}
    return SummaryStats(
        X=beta.iloc[:, :-1],
        X_se=se.iloc[:, :-1],
        y=beta["Y"],
        y_se=se["Y"],
        exposure="X",
        variants=pd.DataFrame(variants, beta.index),
        settings=usual | {"selected_for": list(OWN), "outcomes": ["Y", "Z"]} | settings,
    )


def only_of_x(*, has_column):
    data = study(selected_for=["X"], outcomes=["Y"])._take(slice("rs2", "rs29"), ["X", "M"])
    return data if has_column else data._replace(variants=data.variants.iloc[:, :4])


def ivw(data, exposure, outcome, rows):
    beta = pd.concat([data.X, data.y], axis=1)[[exposure, outcome]].iloc[rows].dropna()
    return beta[exposure] @ beta[outcome] / (beta[exposure] ** 2).sum()


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Write the table, and give a command's JSON or table; or its error, if it fails."""
    monkeypatch.chdir(tmp_path)
    folders = map(str, range(100))

    def command(data, line):
        data.to_frame().to_csv("t.csv", index=False)
        write_notes(data, tmp_path / "t.notes.json")
        name, *flags = line.split()
        out = next(folders)
        flags += ["--out", out, "--no-figures", "--jobs", "1"]
        status = main([name, "t.csv", *flags])
        command.out, command.err = capsys.readouterr()
        if status:
            return command.err
        if name == "screen":
            return pd.read_csv(f"{out}/screen.csv", dtype={"warning": str}).fillna({"warning": ""})
        command.page = (tmp_path / out / "report.html").read_text(encoding="utf-8")
        return json.loads((tmp_path / out / "results.json").read_text(encoding="utf-8"))

    return command


def codes(results):
    return {one["code"] for one in results["caveats"]}


def used(analysis):
    return set(analysis._summary.plan.data.X.index)


def test_the_new_columns_come_last_and_are_read_back():
    table = (data := only_of_x(has_column=True)).to_frame()
    assert list(table)[-4:] == ["se_Y", "instrument_for", "effect_allele_frequency", "role_Y"]
    found = read_table(table, exposure="X", outcome="Y").variants
    assert found.to_dict() == data.variants.to_dict()


def test_a_frequency_is_turned_with_its_allele():
    header = ["snp", "trait", "ea", "oa", "beta", "se", "EAF", "instrument_for"]
    rows = [["rs1", "X", "A", "G", 1, 1, None, "X"], ["rs1", "Y", "G", "A", 1, 1, 0.2, "Y"]]
    found = read_table(pd.DataFrame(rows, columns=header), exposure="X", outcome="Y").variants
    assert found.loc["rs1"].tolist() == ["A", "G", "X;Y", 0.8]


@pytest.mark.parametrize(("exposure", "outcome"), ["XY", "XZ", "XM", "MY", "YX", "my"])
def test_each_exposure_has_its_own_rows_and_each_outcome_its_own_gaps(run, exposure, outcome):
    data, pair = study(), f"--exposure {exposure} --outcome {outcome} --no-covariates"
    expected = ivw(data, exposure.upper(), outcome.upper(), OWN[exposure.upper()])
    lost = {"XY": 2, "XZ": 3, "MY": 1}.get((exposure + outcome).upper(), 0)
    results = run(data, f"fit {pair}")
    assert results["estimates"]["ivw"]["effect"] == pytest.approx(expected)
    assert f"{lost or 'None was'}" in run.page.split("<h2>Variants dropped</h2>")[1][:15]
    assert f"chosen at p ≤ 5e-08 for {exposure}," in run.page
    analysis = mr.analyze(data, exposure=exposure, outcome=outcome, covariates=[])
    assert analysis.estimates.loc["ivw", "effect"] == pytest.approx(expected)
    assert len(used(analysis)) == N - lost
    row = run(data, f"screen {pair} --method debiased").iloc[0]
    assert (row["n_variants"], row["n_dropped"], row["effect_type"]) == (N - lost, lost, "total")
    answer = results["estimates"][results["recommended"]]
    assert [row["effect"], row["ci_lower"]] == pytest.approx([answer["effect"], answer["ci_lower"]])


@pytest.mark.parametrize("has_column", [True, False])
@pytest.mark.parametrize("flags", ["", "--p-threshold 0.01"])
def test_another_traits_instruments_are_refused(run, has_column, flags):
    data = only_of_x(has_column=has_column)
    for command in ["fit", "screen"]:
        error = run(data, f"{command} --exposure M --outcome Y {flags}")
        assert "chosen for 'X', and none for 'M'" in error and "--instruments-for X M" in error
    with pytest.warns(mr.MRWarning, match="none for 'Y'"):
        reverse = read_table("t.csv", exposure="Y", outcome="X")
    with pytest.raises(ValueError, match="none for 'Y'"):
        mr.analyze(reverse)
    joint = run(data, f"fit --exposure X M --outcome Y {flags}")
    assert "instruments_of_another_trait" in codes(joint)


@pytest.mark.parametrize("has_column", [True, False])
def test_an_exposure_keeps_its_instruments_under_another_name(run, has_column):
    data, line = only_of_x(has_column=has_column), "--exposure BMI --outcome Y --no-covariates"
    line += " --column beta_BMI=beta_X --column se_BMI=se_X"
    assert run(data, f"fit {line}")["n_variants"] == N - 2
    assert run(data, f"screen {line} --method ivw")["n_variants"][0] == N - 2


def test_a_table_that_does_not_say_whose_each_variant_is(run):
    data = study(selected_for=["X", "M"], outcomes=["Y"])._take(slice("rs5", "rs39"), ["X", "M"])
    data.variants = data.variants.iloc[:, :4]
    line = "fit --exposure X --outcome Y --no-covariates"
    assert "instruments_of_another_trait" in codes(run(data, line))
    assert "instruments_of_another_trait" not in codes(run(data, f"{line} --p-threshold 5e-8"))


def test_the_threshold_only_narrows():
    data = study()
    analysis = mr.analyze(data, exposure="M", covariates=[], p_threshold=1e-60)
    z = (data.X["M"] / 0.01).iloc[OWN["M"]].drop("rs40")
    assert used(analysis) == set(z.index[z > 16.44]) and len(used(analysis)) < len(z)


@pytest.mark.parametrize(
    ("settings", "is_pruned"),
    [
        ({}, True),
        ({"linked": [["rs10", "rs50", 0.4]], "clump_r2": 0.001}, True),
        ({"linked": [["rs10", "rs50", 0.4]], "clump_r2": 0.5}, False),
        ({"linked": [], "clump_r2": 0.001}, False),
        ({"linked": [], "clump_r2": 0.001, "unmeasured": ["rs10"]}, True),
    ],
)
def test_joined_sets_keep_the_stronger_at_a_locus(settings, is_pruned):
    data = study(**settings)
    data.variants.loc["rs50", "position"] = data.variants.loc["rs10", "position"] + 1
    weaker = "rs10" if data.X.loc["rs10", "X"] < data.X.loc["rs50", "M"] else "rs50"
    analysis = mr.analyze(data, exposure=["X", "M"])
    left_out = set(data.X.index[: 2 * N]) - used(analysis) - {"rs0", "rs1", "rs40"}
    audit = analysis._summary.plan.data.audit
    assert left_out == set(audit["variant"][audit["action"] == "pruned"])
    assert left_out == ({weaker} if is_pruned else set())


def test_other_outcomes_are_covariates_only_if_named(run):
    data, line = study(), "--exposure X --outcome Z"
    results = run(data, f"fit {line} --alpha 1")
    assert "harmonised as an outcome ('Y') is not a covariate" in " ".join(results["notes"])
    assert list(read_table("t.csv", exposure="X", outcome="Z").X) == ["X", "M"]
    assert mr.analyze(data, outcome="Z", alpha=1.0)._summary.plan.covariates == ["M"]
    assert len(used(mr.analyze(data, outcome="Z", covariates=["Y"], alpha=1.0))) == N - 5
    assert run(data, f"screen {line} --method mv_all")["selected"].tolist() == ["M"]
    assert "harmonised as an outcome ('Y')" in run.err
    named = run(data, f"screen {line} --method mv_all --covariates Y").iloc[0]
    assert (named["selected"], named["n_variants"], named["n_dropped"]) == ("Y", N - 5, 5)
    every = run(data, "screen --exposure * --outcome Z --method mv_all")
    assert every["exposure"].tolist() == ["X", "M"]
    reverse = run(data, "screen --exposure Y Z --outcome X --method mv_all --no-covariates")
    assert (reverse["n_selected"][0], reverse["n_variants"][0]) == (0, N)
    assert "none for 'Z'" in reverse["error"][1]


def test_another_outcome_has_its_own_overlap():
    matrix = pd.DataFrame(np.eye(4), list("XMZY"), list("XMZY"))
    matrix.loc["X", "Y"] = matrix.loc["Y", "X"] = 0.3
    notes = [("correlation_estimated", "", "Estimated."), ("sample_overlap", "X", "X overlaps Y.")]
    data = study()._replace(trait_correlation=matrix, notes=notes_table(notes))
    other = mr.analyze(data, outcome="Z", covariates=[])
    assert other.to_dict()["overlap"]["correlation"] == {"X": 0}
    assert "X overlaps Y." not in other.to_dict()["notes"] and not other._summary.overlap.traits
    reverse = mr.analyze(data, exposure="Y", outcome="X", covariates=[])
    assert reverse._summary.overlap.corrected == ["Y"]


def test_mediators_are_suggested_without_a_threshold():
    directions = mr.diagnostics.directions(study())
    assert directions.loc["M", "downstream"] and directions.loc["M", "n_reverse"] == N


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {"variants_close"}),
        ({"linked": []}, set()),
        ({"linked": [], "unmeasured": ["rs11"]}, {"variants_close"}),
        ({"linked": [["rs10", "rs50", 0.9]]}, set()),
        ({"linked": [["rs10", "rs50", 0.9], ["rs10", "rs11", 0.6]]}, {"ld_remains"}),
        ({"clump_r2": 0.6}, {"ld_remains"}),
        ({"clump_r2": 0.001}, set()),
    ],
)
def test_ld_that_remains_is_said_beside_the_answer(run, settings, expected):
    data, line = study(**settings), "--exposure X --outcome Y --no-covariates"
    data.variants.loc["rs11", "position"] = data.variants.loc["rs10", "position"] + 1
    caveats = run(data, f"fit {line}")["caveats"]
    found = [one for one in caveats if one["code"] in ("ld_remains", "variants_close")]
    assert {one["code"] for one in found} == expected
    warning = run(data, f"screen {line} --method ivw")["warning"][0]
    said = [*(one["message"] for one in found), "2 variants dropped: rs0, rs1."]
    assert warning == " ".join(said) and warning in run.out
    if "ld_remains" in expected:
        assert caveats[0] == found[0]
        assert all(words in warning for words in ["up to r² = 0.6", "too narrow", "--reference"])
        analysis = mr.analyze(data, covariates=[], ld=np.eye(3 * N))
        assert "ld_remains" not in codes(analysis.to_dict())


@pytest.fixture
def decomposed(monkeypatch):
    """The size of each block of LD that is decomposed."""
    sizes, inverse_root = [], block_ld.inverse_root

    def counted(matrix):
        sizes.append(len(matrix))
        return inverse_root(matrix)

    monkeypatch.setattr(block_ld, "inverse_root", counted)
    return sizes


def test_ld_is_decomposed_once_and_by_block(decomposed, tmp_path):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(0, 10, (140, 3)), columns=list("XAB")).rename(index="rs{}".format)
    Y = pd.DataFrame(rng.normal(size=(140, 25)), X.index).add_prefix("D")
    ld = np.kron(np.eye(2), 0.2 * np.ones((70, 70)) + 0.8 * np.eye(70))
    ld[0, 1] = ld[1, 0] = -0.1
    data = SummaryStats(X=X, y=Y["D0"], y_se=Y["D0"] * 0 + 1, exposure="X")
    mr.analyze(data, ld=ld, repeats=2).save(tmp_path, figures=False)
    assert decomposed == [70, 70]
    mr.studies.screen(mr.IVWRegressor(), X, Y, Y * 0 + 1, fit_params={"ld": ld})
    assert decomposed == [70, 70] * 2


def test_a_correlation_put_beside_the_table_is_the_users(run):
    data, line = only_of_x(has_column=True), "fit --exposure X --outcome Y --alpha 1"
    run(data, line)
    assert "We supplied those correlations" not in run.page
    pd.DataFrame(np.eye(3), list("XMY"), list("XMY")).to_csv("t.correlation.csv")
    run(data, line)
    assert "We supplied those correlations" in run.page
