"""The manual's whole study, from raw files and one harmonize, and what its page says of it."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from sklearn_mvmr import datasets
from sklearn_mvmr.cli import main

PAGE = Path(__file__).parents[3] / "docs" / "study.md"


def assert_recovers(estimate, truth, tolerance):
    assert estimate["ci_lower"] < truth < estimate["ci_upper"]
    assert estimate["ci_upper"] - estimate["ci_lower"] < 4 * tolerance
    assert estimate["effect"] == pytest.approx(truth, abs=tolerance)


def test_one_table_answers_every_question(tmp_path, monkeypatch, capsys):
    def results(command):
        capsys.readouterr()
        assert main([*command, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    study = datasets.write_gwas_example(
        "study", n_covariates=2, mediator=True, n_outcomes=3, random_state=1
    )
    assert [study.mediated, *study.effects.values()] == pytest.approx([0.15, 0.35, -0.15, 0])
    text = PAGE.read_text(encoding="utf-8").replace("\\\n", " ")
    harmonize, forward, reverse, screen = map(
        shlex.split, re.findall(r"(?m)^sklearn-mvmr (.*)", text)
    )
    assert main(harmonize) == 0

    total = results(forward)["estimates"]["total"]
    assert_recovers(total, study.effect, 0.04)
    assert_recovers(
        next(one for one in total["parts"] if one["part"] == "indirect"), study.mediated, 0.04
    )

    found = results(reverse)
    assert_recovers(found["estimates"]["steiger_filtered"], 0, 0.01)
    assert "may be the cause instead" in found["caveats"][0]["message"]

    assert main([*screen, "--out", "screen"]) == 0
    rows = pd.read_csv("screen/screen.csv", index_col="outcome")
    for outcome, effect in study.effects.items():
        assert_recovers(rows.loc[outcome], effect, 0.04)
