"""The files that 0.3.0 wrote still open. `write_0_3_0.py` made ``0.3.0/``."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from sklearn_mvmr.cli import main
from sklearn_mvmr.io import read_table

HERE = Path(__file__).parent
writer = runpy.run_path(str(HERE / "write_0_3_0.py"))
OF_ANOTHER_METHOD = {"unadjusted": "debiased IVW", "each_other": "the other exposures fixed"}


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "0.3.0", tmp_path / "stored"))


def marked(name, n_batches):
    """Store the first batches, with a mark to show that they are not run again."""
    header, *batches = map(json.loads, Path(f"checkpoint_{name}.jsonl").read_text().splitlines())
    batches[0]["rows"][0]["effect"] = 123.0
    Path("out").mkdir()
    lines = [json.dumps(line) + "\n" for line in [header, *batches[:n_batches]]]
    Path("out/checkpoint.jsonl").write_text("".join(lines))
    return [row.get("effect", float("nan")) for batch in batches for row in batch["rows"]]


def screen(name):
    assert main([*writer["SCREENS"][name].split(), "--out", "out"]) == 0
    return pd.read_csv("out/screen.csv", dtype={"verdict": str}).fillna({"verdict": ""})


def test_the_table_keeps_its_instruments_its_outcomes_and_its_correlation():
    data = read_table("table.csv", exposure="exposure", outcome="outcome")
    assert "outcome_2" not in data.X and "mediator" in set(data.variants["instrument_for"])
    matrix = pd.read_csv("table.correlation.csv", index_col=0)
    traits = data.trait_correlation.index
    assert data.trait_correlation.to_numpy() == pytest.approx(matrix.loc[traits, traits].to_numpy())


@pytest.mark.parametrize("name", ["study", "near_copy", "threshold"])
def test_a_checkpoint_resumes(name):
    expected = marked(name, 1)
    table = screen(name)
    assert table["effect"][:10].tolist() == pytest.approx(expected[:10], nan_ok=True)
    direct = table["direct_effect"] if name == "near_copy" else table["effect"]
    assert direct[10:].astype(float).tolist() == pytest.approx(expected[10:], abs=0.02, nan_ok=True)
    assert screen(name).equals(table)


def test_a_checkpoint_from_python_resumes():
    expected = marked("python", 1)
    table = writer["screen_in_python"]("out/checkpoint.jsonl")
    assert table["effect"].tolist() == pytest.approx(expected, abs=0.02)


def test_a_finished_folder_keeps_every_cell_and_claims_no_verdict_that_it_lacks():
    shutil.copytree(".", "out")
    shutil.copy("checkpoint_near_copy.jsonl", "out/checkpoint.jsonl")
    before = pd.read_csv(shutil.copy("screen_near_copy.csv", "out/screen.csv"))
    now = screen("near_copy")
    pd.testing.assert_frame_equal(
        now[list(before.select_dtypes(float).dropna(axis=1))],
        before.select_dtypes(float).dropna(axis=1),
    )
    assert set(now["verdict"]) == {""} and now["warning"].str.contains("For a verdict").all()


@pytest.mark.parametrize("name", OF_ANOTHER_METHOD)
def test_rows_of_another_method_are_kept_and_never_mixed_with_new_ones(name, capsys):
    expected = marked(name, 99)
    assert screen(name)["effect"].tolist() == pytest.approx(expected)
    assert OF_ANOTHER_METHOD[name] in " ".join(capsys.readouterr().err.split())
    shutil.rmtree("out")
    marked(name, 1)
    assert 123.0 not in screen(name)["effect"].tolist()
    assert "123.0" in Path("out/checkpoint-0.3.0.jsonl").read_text()
