"""fit and screen on what the harmonize command writes from simulated files."""

import json
import re
import shlex

import pytest

import sklearn_mvmr as mr
from sklearn_mvmr import _ld as block_ld
from sklearn_mvmr.cli import main

pytest.importorskip("bed_reader")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return mr.datasets.write_gwas_example(tmp_path_factory.mktemp("gwas"), n_covariates=2)


@pytest.fixture
def harmonize(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = ["harmonize", "--out", "t.csv", "--reference", files.reference, "--jobs", "1"]
    command += ["--exposure", files.files["exposure"], "--outcome", files.files["outcome"]]
    command += ["--covariates", files.files["trait_01"], "--p-threshold", "5e-8"]
    command = list(map(str, command))
    assert main(command) == 0
    return command


def test_the_refusal_gives_flags_that_work(harmonize, capsys):
    fit = [
        "fit",
        "t.csv",
        "--exposure",
        "trait_01",
        "--outcome",
        "outcome",
        "--no-covariates",
        "--json",
    ]
    assert main(fit) == 1
    (flags,) = re.findall("`(.*)`", capsys.readouterr().err)
    assert main([*harmonize, *shlex.split(flags)]) == 0
    capsys.readouterr()
    assert main(fit) == 0
    table = mr.io.read_table("t.csv", exposure="trait_01", outcome="outcome").variants
    n_own = table["instrument_for"].str.contains("trait_01").sum()
    assert json.loads(capsys.readouterr().out)["n_variants"] == n_own < len(table)


@pytest.mark.parametrize("command", ["fit --alpha 1", "screen --jobs 1"])
def test_a_panels_ld_stays_in_blocks_that_are_decomposed_once(
    harmonize, files, monkeypatch, command
):
    seen, inverse_root = [], block_ld.inverse_root
    monkeypatch.setattr(block_ld, "inverse_root", lambda one: seen.append(one) or inverse_root(one))
    monkeypatch.delattr(block_ld.BlockLD, "__array__")
    name, *flags = command.split()
    flags += ["--exposure", "exposure", "--outcome", "outcome", "--reference", str(files.reference)]
    assert main([name, "t.csv", *flags]) == 0
    n_variants = len(mr.io.read_table("t.csv", exposure="exposure", outcome="outcome").X)
    assert sum(map(len, seen)) == n_variants
