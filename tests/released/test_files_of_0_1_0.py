"""The checkpoints and audit that 0.1.0 wrote still open. `write_0_1_0.py` made ``0.1.0/``."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from sklearn_mvmr.cli import main

HERE = Path(__file__).parent
writer = runpy.run_path(str(HERE / "write_0_1_0.py"))


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "0.1.0", tmp_path / "stored"))


def interrupted(name, path):
    """Keep the first of two batches, marked to show that it is not run again."""
    header, *batches = map(json.loads, Path(name).read_text().splitlines())
    batches[0]["rows"][0]["effect"] = 123.0
    path.parent.mkdir()
    path.write_text(f"{json.dumps(header)}\n{json.dumps(batches[0])}\n")
    return [row["effect"] for batch in batches for row in batch["rows"]]


@pytest.mark.parametrize(("name", "command"), [("command", "SCREEN"), ("ld", "WITH_LD")])
def test_the_commands_checkpoint_resumes(name, command):
    expected = interrupted(f"checkpoint_{name}.jsonl", Path("out/checkpoint.jsonl"))
    assert main([*writer[command].split(), "--out", "out"]) == 0
    assert pd.read_csv("out/screen.csv")["effect"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "lack"),
    [("averaging", "no error but the exposure's"), ("some_se", "none of the traits' standard")],
)
def test_uncorrected_rows_are_given_back_but_never_added_to(name, lack, capsys):
    def run(folder):
        assert main([*writer[name.upper()].split(), "--no-figures", "--out", folder]) == 0
        return pd.read_csv(f"{folder}/screen.csv")["effect"].tolist(), capsys.readouterr().err

    writer["write_some_se"]()
    stored = Path(f"checkpoint_{name}.jsonl")
    Path("finished").mkdir()
    copy = shutil.copyfile(stored, Path("finished/checkpoint.jsonl"))
    effects, said = run("finished")
    batches = map(json.loads, stored.read_text().splitlines()[1:])
    assert effects == pytest.approx([row["effect"] for batch in batches for row in batch["rows"]])
    assert "made by version 0.1.0's ModelAveragingMR" in said and lack in said
    assert copy.read_bytes() == stored.read_bytes()

    interrupted(stored, begun := Path("begun/checkpoint.jsonl"))
    before = begun.read_bytes()
    corrected, said = run("begun")
    assert "every pair is being fitted by the corrected one" in said
    assert Path("begun/checkpoint-0.1.0.jsonl").read_bytes() == before
    assert corrected == run("fresh")[0] != effects
    again, said = run("begun")
    assert again == corrected and "0.1.0" not in said


def test_debiased_rows_that_ignored_overlap_are_not_added_to():
    with pytest.warns(UserWarning, match="made by version 0.1.0's Debiased.* ignored the outcomes"):
        writer["screen_with_overlap"]("checkpoint_overlap.jsonl")
    interrupted("checkpoint_overlap.jsonl", path := Path("out/run.jsonl"))
    with pytest.warns(UserWarning, match="kept in run-0.1.0.jsonl"):
        assert 123.0 not in writer["screen_with_overlap"](path)["effect"].tolist()


def test_other_inputs_do_not_get_the_uncorrected_rows(capsys):
    Path("out").mkdir()
    shutil.copyfile("checkpoint_averaging.jsonl", "out/checkpoint.jsonl")
    assert main([*writer["AVERAGING"].split(), "--out", "out", "--seed", "1"]) == 1
    assert "other inputs" in capsys.readouterr().err


def test_a_checkpoint_of_pandas_and_numpy_inputs_resumes():
    expected = interrupted("checkpoint_python.jsonl", path := Path("out/run.jsonl"))
    assert writer["screen_in_python"](path)["effect"].tolist() == pytest.approx(expected)


def test_an_audit_tells_unused_alleles_from_pruning():
    def page():
        assert main([*writer["FITS"]["univariable"].split(), "--out", "out", "--force"]) == 0
        return Path("out/report.html").read_text(encoding="utf-8")

    alleles = "At 1 multi-allelic variant, only one pair of alleles was used."
    assert f"2 were pruned by distance, which is not LD clumping. {alleles}" in page()
    audit = Path("harmonized.audit.csv")
    audit.write_text("".join(audit.read_text().splitlines(keepends=True)[:2]))
    assert alleles in page() and "by distance" not in page()
