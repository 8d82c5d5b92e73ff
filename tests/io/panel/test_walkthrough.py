"""The manual's two commands, and each thing that its page says of their result."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from sklearn_mvmr import datasets, io
from sklearn_mvmr.cli import main
from sklearn_mvmr.io._harmonizing import reading

PAGE = Path(__file__).parents[3] / "docs" / "walkthrough.md"


def test_raw_files_to_the_true_effect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study = datasets.write_gwas_example("study", n_covariates=4)
    text = PAGE.read_text(encoding="utf-8").replace("\\\n", " ")
    harmonize, fit = (shlex.split(line) for line in re.findall(r"(?m)^sklearn-mvmr (.*)", text))
    assert main(harmonize) == 0
    assert "no substitute" not in capsys.readouterr().out
    assert main([*fit[:-2], "--json"]) == 0
    printed = capsys.readouterr().out
    results = json.loads(printed)
    estimates = results["estimates"]
    main_estimate = estimates["model_averaging"]
    assert main_estimate["ci_lower"] < study.effect < main_estimate["ci_upper"]
    assert main_estimate["effect"] == pytest.approx(0.2, abs=0.03)
    assert estimates["ivw"]["effect"] == pytest.approx(0.4, abs=0.06)
    assert main_estimate["selected"] == study.pleiotropic
    n_proxies = (pd.read_csv("table.audit.csv")["action"] == "proxy").sum()
    assert n_proxies and f"no usable value for {n_proxies} instruments" in printed
    assert "their samples probably overlap" in printed


def test_jobs_change_nothing_and_progress_is_shown(study, monkeypatch, capsys):
    monkeypatch.setattr(reading, "_QUIET_SECONDS", 0)
    options = {"exposure": "exposure", "outcome": "outcome", "p_threshold": 5e-8}
    one = io.harmonize(study.files, reference=study.reference, **options)
    assert not capsys.readouterr().err
    two = io.harmonize(study.files, reference=study.reference, n_jobs=2, progress=True, **options)
    assert re.search(r"Reading GWAS files: 100%.* 4/4", capsys.readouterr().err)
    for part in ("X", "audit", "notes", "trait_correlation"):
        pd.testing.assert_frame_equal(getattr(one, part), getattr(two, part), check_exact=True)


def test_every_header_is_checked_before_any_body(study, tmp_path):
    cut, wrong = tmp_path / "cut.tsv", tmp_path / "wrong.tsv"
    frame = io.read_gwas(study.files["exposure"])
    cut.write_text(frame.to_csv(sep="\t", index=False) + "rs0\t1\n")
    frame.drop(columns="effect_allele").head().to_csv(wrong, sep="\t", index=False)
    options = {"exposure": "X", "outcome": "Y", "p_threshold": 5e-8, "n_jobs": 2}
    with pytest.raises(ValueError, match=r"wrong\.tsv"):
        io.harmonize({"X": cut, "Y": wrong}, **options)
    with pytest.raises(FileNotFoundError, match="no reference panel"):
        io.harmonize({"X": cut, "Y": cut}, reference=tmp_path / "absent", **options)
    with pytest.raises(ValueError, match="truncated"):
        io.harmonize({"X": cut, "Y": cut}, reference=study.reference, **options)


@pytest.mark.parametrize("flag", ["--clump-r2=0.001", "--proxy-r2"])
def test_a_flag_that_needs_a_panel_is_refused_without_one(study, tmp_path, capsys, flag):
    files = [f"--{trait}={study.files[trait]}" for trait in ("exposure", "outcome")]
    assert main(["harmonize", *files, "--p-threshold=5e-8", flag, f"--out={tmp_path}/t.csv"]) == 1
    assert "needs a reference panel" in capsys.readouterr().err
