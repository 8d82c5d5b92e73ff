"""The files that 0.2.0 wrote still open. `write_0_2_0.py` made ``0.2.0/``."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from sklearn_mvmr.cli import main

HERE = Path(__file__).parent
writer = runpy.run_path(str(HERE / "write_0_2_0.py"))


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "0.2.0", tmp_path / "stored"))


def test_fit_takes_all_that_harmonize_left_beside_the_table(capsys):
    assert main([*writer["FITS"]["adjusted"].split(), "--out", "out"]) == 0
    assert "warning" not in capsys.readouterr().err
    now, beside = (
        json.loads(Path(name).read_text()) for name in ["out/results.json", "table.notes.json"]
    )
    assert {note["message"] for note in beside["notes"]} <= set(now["notes"])
    assert {row["trait"]: row["format"] for row in now["sources"]} == {
        trait: source["format"] for trait, source in beside["sources"].items()
    }
    matrix = pd.read_csv("table.correlation.csv", index_col=0)
    assert now["overlap"]["correlation"] == pytest.approx(dict(matrix["outcome"].drop("outcome")))
    assert len(pd.read_csv("out/audit.csv")) == len(pd.read_csv("table.audit.csv"))
    assert "They were chosen at p ≤ 1e-20 for exposure" in Path("out/report.html").read_text(
        "utf-8"
    )


def test_a_checkpoint_resumes():
    header, *batches = map(json.loads, Path("checkpoint.jsonl").read_text().splitlines())
    batches[0]["rows"][0]["effect"] = 123.0  # To show that it is not run again.
    Path("out").mkdir()
    Path("out/checkpoint.jsonl").write_text(f"{json.dumps(header)}\n{json.dumps(batches[0])}\n")
    assert main([*writer["SCREEN"].split(), "--out", "out"]) == 0
    expected = [row["effect"] for batch in batches for row in batch["rows"]]
    assert pd.read_csv("out/screen.csv")["effect"].tolist() == pytest.approx(expected)
