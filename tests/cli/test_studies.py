import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import MVIVWRegressor
from sklearn_mvmr.cli import main


def add_outcomes(table, n):
    noise = np.random.default_rng(0).normal(size=(n, len(table))) * table["se_outcome"].to_numpy()
    columns = {f"beta_d{i}": table["beta_outcome"] + noise[i] for i in range(n)}
    columns |= {f"se_d{i}": table["se_outcome"] for i in range(n)}
    return table.drop(columns=["beta_outcome", "se_outcome"]).join(pd.DataFrame(columns))


def test_each_trait_in_turn(table, tmp_path, capsys):
    table.loc[0, "beta_trait_01"] = np.nan
    table.to_csv(path := tmp_path / "table.csv", index=False)
    command = ["screen", str(path), "--exposure", "*", "--outcome", "outcome", "--jobs", "1"]
    command += ["--method", "mv_all", "--set", "model=fixed", "--out", str(tmp_path / "out")]
    assert main(command) == 1
    assert "'variant_1'" in capsys.readouterr().err
    assert main([*command, "--missing", "drop"]) == 0
    found, kept = pd.read_csv(tmp_path / "out" / "screen.csv"), table[1:]
    expected = MVIVWRegressor(model="fixed")
    expected.fit(kept.filter(regex="beta_[et]"), kept["beta_outcome"], kept["se_outcome"] ** -2)
    assert found["std_error"].tolist() == pytest.approx(expected.summary()["std_error"].tolist())
    assert (found["n_dropped"] == 1).all()


def test_a_killed_screen_resumes_with_nothing_lost_or_doubled(table, tmp_path):
    add_outcomes(table, 100).to_csv(path := tmp_path / "table.csv", index=False)
    command = ["screen", str(path), "--exposure", "exposure", "--outcome", "d*", "--jobs", "1"]
    command += ["--method", "post_reg", "--set", "n_repeats=8", "--no-progress", "--no-figures"]
    command += ["--out"]
    checkpoint = tmp_path / "killed" / "checkpoint.jsonl"
    with subprocess.Popen(
        [sys.executable, "-m", "sklearn_mvmr", *command, checkpoint.parent]
    ) as run:
        while run.poll() is None and (
            not checkpoint.exists() or checkpoint.read_bytes().count(b"\n") < 3
        ):
            time.sleep(0.005)
        run.kill()
    assert 3 <= checkpoint.read_bytes().count(b"\n") < 11
    for folder in ["killed", "whole"]:
        assert main([*command, str(tmp_path / folder)]) == 0
    for name in ["screen.csv", "checkpoint.jsonl"]:
        assert (tmp_path / "killed" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_simulate_does_not_undo_edits_to_its_table(tmp_path, capsys):
    command = ["simulate", "--tables", "3", "--scenarios", "1", "--replicates", "3", "--jobs", "1"]
    command += ["--out", str(tmp_path)]
    assert main(command) == main(command) == 0
    assert len(pd.read_csv(tmp_path / "tables.csv")) == 24
    (tmp_path / "tables.csv").write_text("edited")
    assert main(command) == 1
    assert (tmp_path / "tables.csv").read_text() == "edited"


@pytest.mark.parametrize("n_outcomes", [1, 12])
def test_the_advice_to_drop_can_be_followed_in_the_same_folder(table, tmp_path, capsys, n_outcomes):
    table = add_outcomes(table, n_outcomes)
    table.loc[0, "beta_d0"] = np.nan
    table.to_csv(path := tmp_path / "table.csv", index=False)
    command = ["screen", str(path), "--exposure", "exposure", "--outcome", "d*", "--jobs", "1"]
    command += ["--method", "ivw", "--no-figures", "--out"]
    assert main([*command, str(tmp_path / "out")]) == (n_outcomes == 1)
    assert "--missing drop" in capsys.readouterr().out
    for folder in ["out", "fresh"]:
        assert main([*command, str(tmp_path / folder), "--missing", "drop"]) == 0
    found, expected = ((tmp_path / name / "screen.csv").read_text() for name in ["out", "fresh"])
    assert found == expected
    assert main([*command, str(tmp_path / "out")]) == 1  # That would lose a result.
    assert (tmp_path / "out" / "screen.csv").read_text() == expected


def test_only_a_folder_of_failures_gives_way_to_another_run(table, tmp_path):
    add_outcomes(table, 2).to_csv(path := tmp_path / "table.csv", index=False)
    command = ["screen", str(path), "--exposure", "exposure", "--jobs", "1", "--method", "mv_all"]
    command += ["--out", str(tmp_path / "out"), "--outcome", "d0"]
    for attempt in [1, 2]:
        assert main([*command, "--set", f"model=typo{attempt}"]) == 1
        assert f"typo{attempt}" in (tmp_path / "out" / "screen.csv").read_text()
    (tmp_path / "out" / "checkpoint.jsonl").unlink()
    assert main([*command, "--exclude", "d*", "trait_0[18]"]) == 0
    before = (tmp_path / "out" / "screen.csv").read_text()
    assert pd.read_csv(tmp_path / "out" / "screen.csv")["selected"][0] == "trait_03; trait_15"
    assert main([*command, "--no-covariates"]) == 1
    assert (tmp_path / "out" / "screen.csv").read_text() == before


def test_mending_failed_pairs_does_not_undo_edits(table, tmp_path):
    table = add_outcomes(table, 2)
    table.loc[0, "beta_d0"] = np.nan
    table.to_csv(path := tmp_path / "table.csv", index=False)
    command = ["screen", str(path), "--exposure", "exposure", "--outcome", "d*", "--jobs", "1"]
    command += ["--method", "ivw", "--out", str(tmp_path / "out")]
    assert main(command) == 0
    result = tmp_path / "out" / "screen.csv"
    result.write_text(edited := result.read_text().replace(",d1,", ",stroke,"))
    assert main([*command, "--missing", "drop"]) == 1
    assert result.read_text() == edited


def test_ld_named_with_alleles_is_signed_for_the_table(fit, table, tmp_path):
    table = table.assign(snp=[f"rs{i}" for i in range(40)], effect_allele="A", other_allele="G")
    ld, signs = np.kron(np.eye(20), [[1, 0.5], [0.5, 1]]), np.resize([1, -1], 40)
    names = (table["snp"] + np.where(signs > 0, "_A_G", "_G_A")).tolist()
    pd.DataFrame(ld * np.outer(signs, signs), names, names).to_csv(path := tmp_path / "ld.csv")
    expected = MVIVWRegressor()
    expected.fit(table[["beta_exposure"]], table["beta_outcome"], table["se_outcome"] ** -2, ld=ld)
    results = fit(table, "--ld", path, "--no-covariates")
    assert results["estimates"]["ivw"]["effect"] == pytest.approx(expected.effect_)
    assert "other allele of 20 variants" in results["notes"][0]
    command = ["screen", tmp_path / "table.csv", "--exposure", "exposure", "--outcome", "outcome"]
    command += ["--method", "ivw", "--ld", path, "--jobs", 1, "--out", tmp_path]
    assert main(list(map(str, command))) == 0
    assert pd.read_csv(tmp_path / "screen.csv")["effect"][0] == pytest.approx(expected.effect_)
