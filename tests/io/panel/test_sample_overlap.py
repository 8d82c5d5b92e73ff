"""The errors' correlation that harmonize estimates, and the file that carries it."""

import re

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import io
from sklearn_mvmr.cli import main
from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io._gwas import scan

pytestmark = pytest.mark.filterwarnings("error::sklearn_mvmr.exceptions.MRWarning")


def run(files, **options):
    options = {"exposure": "exposure", "outcome": "outcome", "p_threshold": 5e-8} | options
    return io.harmonize(files, **options)


def messages(data, code):
    return data.notes[data.notes["code"] == code].set_index("trait")["message"]


@pytest.fixture(scope="module")
def data(study):
    return run(study.files)


@pytest.fixture(scope="module")
def frames(study):
    return {trait: io.read_gwas(path) for trait, path in study.files.items()}


def test_the_simulated_truth_is_found_and_reported(study, data):
    pd.testing.assert_frame_equal(data.trait_correlation, study.trait_correlation, atol=0.06)
    overlaps = messages(data, "sample_overlap")
    assert overlaps.index.tolist() == data.X.columns.tolist()
    for trait, message in overlaps.items():
        assert f"a correlation of {data.trait_correlation.loc[trait, 'outcome']:.2f} " in message


def test_gwas_that_plink_runs_on_overlapping_people(write_panel, plink, tmp_path):
    """Errors correlate by the traits' correlation times the share of people in common."""
    rng, n_variants, n_people = np.random.default_rng(0), 30_000, 900
    frequency = rng.uniform(0.1, 0.5, (n_variants, 1)).astype(np.float32)
    genotypes = (rng.random((2, n_variants, n_people), np.float32) < frequency).sum(
        axis=0, dtype=np.int8
    )
    prefix = write_panel(genotypes, bp_position=8000 * np.arange(1, n_variants + 1))
    genetic = rng.normal(0, 0.04, 300) @ genotypes[::100]
    exposure = genetic + 0.6 * genotypes[1] + rng.normal(0, 0.8, n_people)
    traits = {
        "exposure": (exposure, slice(0, 600)),
        "apart": (exposure + rng.normal(0, 1, n_people), slice(600, 900)),
        "cohort": (exposure + rng.normal(0, 0.5, n_people), slice(0, 600)),
        "outcome": (exposure + rng.normal(0, 1, n_people), slice(300, 900)),
    }
    people = pd.DataFrame({"FID": 0, "IID": [f"p{i}" for i in range(n_people)]})
    for name, (values, who) in traits.items():
        people[name] = pd.Series(values)[who]
    people.to_csv(tmp_path / "traits", sep=" ", index=False, na_rep="NA")
    plink(prefix, "--pheno traits --all-pheno --linear --ci 0.95")
    files = {name: tmp_path / f"out.{name}.assoc.linear" for name in traits}
    options = {name: {"variant_file": f"{prefix}.bim"} for name in traits}
    found = run(files, read_options=options)

    measured = people[list(traits)].notna().to_numpy(float)
    shared = measured.T @ measured
    expected = (
        people[list(traits)].corr().fillna(0) * shared / np.sqrt(np.outer(*[np.diag(shared)] * 2))
    )
    assert expected.loc["exposure", "cohort"] > 0.85 and expected.loc["exposure", "apart"] == 0
    pd.testing.assert_frame_equal(found.trait_correlation, expected, atol=0.03, rtol=0)


@pytest.mark.parametrize("match", ["id", "position"])
def test_every_file_keeps_the_same_sample_in_any_order(frames, tmp_path, monkeypatch, match):
    monkeypatch.setattr(scan, "_N_DRAWN", 3000)
    monkeypatch.setattr("sklearn_mvmr.io._files.streaming.BLOCK_BYTES", 1 << 17)
    found = []
    for seed in range(2):
        files = {trait: tmp_path / trait for trait in ("exposure", "trait_01")}
        for trait, path in files.items():
            frame = frames[trait].sample(frac=1, random_state=seed + len(trait))
            frame.to_csv(path, sep="\t", index=False)
        found.append(run(files, outcome="trait_01", match=match, n_jobs=1 + seed))
    pd.testing.assert_frame_equal(found[0].trait_correlation, found[1].trait_correlation)
    message = messages(found[0], "correlation_estimated")[""]
    assert re.search(r"z-scores of 2,[67]\d\d variants", message)  # a tenth are palindromic
    assert found[0].trait_correlation.iloc[0, 1] == pytest.approx(0.42, abs=0.07)


def test_a_file_without_standard_errors_gives_its_z_scores_by_p(frames, data):
    files = {"exposure": frames["exposure"], "outcome": frames["outcome"].drop(columns="se")}
    files["outcome"].attrs = {}
    found = run(files).trait_correlation
    assert found.iloc[0, 1] == pytest.approx(data.trait_correlation.iloc[0, -1], abs=2e-3)


@pytest.mark.parametrize("unplaced", ["exposure", "outcome"])
def test_the_panel_translates_the_sample_too(study, frames, data, unplaced):
    files = {trait: frames[trait].drop(columns=["chromosome", "position"]) for trait in [unplaced]}
    [unnamed] = {"exposure", "outcome"} - {unplaced}
    sites = frames["exposure"].set_index("variant")[["chromosome", "position"]]
    placed = frames[unnamed].drop(columns=list(sites)).join(sites, on="variant")
    files[unnamed] = placed.drop(columns="variant")
    found = run(files, reference=study.reference).trait_correlation
    assert found.iloc[0, 1] == pytest.approx(data.trait_correlation.iloc[0, -1], abs=0.01)


def test_separate_samples_are_not_said_to_overlap(frames):
    outcome = frames["outcome"]
    noise = np.random.default_rng(0).normal(0, outcome["se"])
    found = run(
        {"exposure": frames["exposure"], "outcome": outcome.assign(beta=noise, p_value=np.nan)}
    )
    assert messages(found, "sample_overlap").empty
    assert "no clear overlap" in messages(found, "correlation_estimated")[""]


@pytest.mark.parametrize("trait, p", [("exposure", 1e-5), ("exposure", 0.3), ("trait_01", 0.3)])
def test_top_hits_give_no_estimate_and_say_so(frames, trait, p):
    files = {name: frames[name] for name in ("exposure", "trait_01")}
    found = run(files | {trait: frames[trait].query(f"p_value < {p}")}, outcome="trait_01")
    assert found.trait_correlation is None
    message = messages(found, "correlation_not_estimated")[""]
    assert f"not estimated: the file for {trait!r} holds only top hits." in message


def test_a_bad_cell_outside_the_instruments_costs_only_the_estimate(frames, data):
    exposure = frames["exposure"].astype({"eaf": object})
    exposure.loc[exposure["p_value"] > 0.99, "eaf"] = "unknown"
    found = run(frames | {"exposure": exposure})
    assert found.X.equals(data.X) and found.trait_correlation is None
    assert "'unknown' is not a number" in messages(found, "correlation_not_estimated")[""]


def test_the_matrix_travels_with_the_table(study, data, frames, tmp_path, capsys):
    def read(path=tmp_path / "table.csv", **options):
        return io.read_table(path, exposure="exposure", outcome="outcome", **options)

    def harmonize(exposure):
        files = ["--exposure", f"exposure={exposure}", "--outcome", str(study.files["outcome"])]
        files += ["--covariates", str(study.files["trait_01"]), str(study.files["trait_02"])]
        options = ["--p-threshold", "5e-8", "--force", "--out", str(tmp_path / "table.csv")]
        assert main(["harmonize", *files, *options]) == 0

    harmonize(study.files["exposure"])
    assert "overlaps those of 'trait_01', 'trait_02'." in capsys.readouterr().out
    expected = data.trait_correlation
    pd.testing.assert_frame_equal(read().trait_correlation, expected)
    some = ["exposure", "trait_02", "outcome"]
    found = read(covariates=["trait_02"]).trait_correlation
    pd.testing.assert_frame_equal(found, expected.loc[some, some])

    # A trait turned round by hand turns its correlations; turning a variant does not.
    table = pd.read_csv(tmp_path / "table.csv")
    table["beta_trait_01"] *= -1
    table.loc[::2, table.columns.str.startswith("beta")] *= -1
    table.to_csv(tmp_path / "table.csv", index=False)
    signs = np.array([1, -1, 1, 1])
    pd.testing.assert_frame_equal(read().trait_correlation, expected * np.outer(signs, signs))

    table.assign(beta_trait_01=table["beta_trait_02"][::-1].to_numpy()).to_csv(
        tmp_path / "table.csv", index=False
    )
    with pytest.warns(MRWarning, match="does not describe"):
        assert read().trait_correlation is None

    frames["exposure"].query("p_value < 1e-5").to_csv(tmp_path / "hits.csv", index=False)
    harmonize(tmp_path / "hits.csv")
    assert not (tmp_path / "table.correlation.csv").exists()


def test_a_matrix_put_beside_a_table_is_used_or_named(data, tmp_path):
    table, path = tmp_path / "table.csv", tmp_path / "table.correlation.csv"
    data.to_frame().to_csv(table, index=False)
    data.trait_correlation.iloc[::-1, ::-1].to_csv(path)
    found = io.read_table(table, exposure="exposure", outcome="outcome")
    pd.testing.assert_frame_equal(found.trait_correlation, data.trait_correlation)
    assert "table.correlation.csv" in messages(found, "correlation_file")[""]
    data.trait_correlation.iloc[1:, 1:].to_csv(path)
    with pytest.warns(MRWarning, match="was not used: it lacks 'exposure'"):
        assert (
            io.read_table(table, exposure="exposure", outcome="outcome").trait_correlation is None
        )
