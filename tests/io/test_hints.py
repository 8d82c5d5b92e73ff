"""The flags and commands that errors suggest are taken out of the errors, and run."""

import argparse
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr.cli import main
from sklearn_mvmr.cli._flags.table import add_table_options, table_options
from sklearn_mvmr.io import read_table

pytest.importorskip("pyarrow")

N = 6
X = pd.DataFrame({"rsid": [f"rs{i}" for i in range(N)], "chr": range(1, N + 1), "pos": 1000})
X = X.assign(ea="G", oa="A", beta=np.linspace(0.1, 0.2, N), se=0.01)
Y = X.assign(beta=X["beta"] / 2)
PLACES = [f"chr{i + 1}_1000_A_G" for i in range(N)]
HARMONIZE = shlex.split("harmonize --exposure X.tsv --outcome Y.tsv --p-threshold 5e-8 --out t.csv")


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def column_flags(message):
    """The first run of ``--column`` flags that has no blank to fill in."""
    runs = re.findall(r"(?:--column (?:'[^']*'|[^\s)]*[^\s).,]) ?)+", message)
    return shlex.split(next(run for run in runs if "=NAME" not in run))


def refusal(capsys, exposure, *flags):
    exposure.to_csv("X.tsv", sep="\t", index=False)
    Y.to_csv("Y.tsv", sep="\t", index=False)
    assert main([*HARMONIZE, *flags])
    return capsys.readouterr().err


def assert_harmonised(*flags):
    assert main([*HARMONIZE, *flags]) == 0
    table = pd.read_csv("t.csv")
    assert table["position"].tolist() == [1000] * N
    np.testing.assert_allclose(table["beta_Y"] / table["beta_X"], 0.5)


@pytest.mark.parametrize(
    "exposure",
    [
        X[["rsid", "beta", "se"]].assign(variant=PLACES),
        X[["rsid", "beta", "se"]].assign(**{"unique name": PLACES}),
        X.drop(columns="oa").assign(name=PLACES),
        X.rename(columns={"ea": "A1", "oa": "A2"}),
        X.rename(columns={"ea": "Allel", "oa": "Gegenallel"}),
        X.rename(columns={"oa": "Gegenallel"}),
        X.assign(BETA=X["beta"]),
        X.assign(p_value=1e-20, **{"P-value": 1e-20}),
    ],
)
def test_columns_suggested_for_a_gwas_file(capsys, exposure):
    assert_harmonised(*column_flags(refusal(capsys, exposure)))


def test_ids_without_alleles_are_not_suggested(capsys):
    exposure = X.drop(columns=["ea", "oa"])
    assert "rsid:4" not in refusal(capsys, exposure)
    assert "such as 'rs0'" in refusal(capsys, exposure, "--column", "X:effect_allele=rsid:4")


@pytest.mark.parametrize("reference", ["my ref.pgen", "my ref"])
def test_the_command_that_converts_a_plink_2_panel(capsys, reference):
    bed_reader = pytest.importorskip("bed_reader")
    if not shutil.which("plink2"):
        pytest.skip("plink2 is not installed")
    variants = {"sid": X["rsid"], "chromosome": X["chr"].astype(str), "bp_position": X["pos"]}
    variants |= {"allele_1": X["ea"], "allele_2": X["oa"], "iid": [f"p{i}" for i in range(40)]}
    genotypes = np.random.default_rng(0).binomial(2, 0.3, (40, N)).astype(np.int8)
    bed_reader.to_bed(Path("old.bed"), genotypes, variants, num_threads=1)

    def run(command):
        small = ["--memory", "700", "--threads", "1"]
        subprocess.run([*shlex.split(command), *small], check=True, capture_output=True)

    run("plink2 --bfile old --make-pgen --out 'my ref'")
    run(re.search("plink2 .*", refusal(capsys, X, "--reference", reference))[0])
    assert_harmonised("--reference", reference)


FLIPPED = Y.assign(ea="A", oa="G", beta=-Y["beta"])
UNKNOWN = {"ea": "Allel 1", "oa": "Allel 2"}


@pytest.mark.parametrize(
    "table",
    [
        pd.concat([X.assign(trait="LDL"), FLIPPED.assign(trait="CHD")]).rename(columns=UNKNOWN),
        X.rename(columns=UNKNOWN).merge(
            FLIPPED.rename(columns=UNKNOWN), on="rsid", suffixes=["_LDL", "_CHD"]
        ),
    ],
)
def test_columns_suggested_for_a_table(table):
    with pytest.raises(ValueError, match="which is the effect allele") as error:
        read_table(table, exposure="LDL", outcome="CHD")
    add_table_options(parser := argparse.ArgumentParser())
    options = table_options(parser.parse_args(column_flags(str(error.value))))
    data = read_table(table, exposure="LDL", outcome="CHD", **options)
    np.testing.assert_allclose(data.y / data.X["LDL"], 0.5)


@pytest.mark.parametrize("n_shared", [0, 2])
def test_an_export_of_exposures_with_their_own_instruments(capsys, n_shared):
    first = X.merge(Y, on="rsid", suffixes=[".exposure", ".outcome"]).assign(exposure="E1")
    second = first.assign(exposure="E2", rsid=[f"rs{i + N - n_shared}" for i in range(N)])
    export = pd.concat([first, second]).assign(outcome="D").drop(columns=["chr.exposure"])
    export["beta.outcome"] = export["rsid"].str[2:].astype(int) / 100 + 0.05
    export.to_csv("dat.csv", index=False)
    command = shlex.split("fit dat.csv --exposure E1 --outcome D")
    assert main(command)
    flag = re.search(r"on its own rows with .*?\((--[\w-]+)\)", capsys.readouterr().err)[1]
    assert main([*command, flag]) == 0
    data = read_table("dat.csv", exposure="E1", outcome="D", covariates=[])
    assert data.X.index.tolist() == X["rsid"].tolist()
    np.testing.assert_allclose(data.y, Y["beta"])
    assert data.audit.empty
    assert data.notes["code"].tolist() == ["other_traits_variants"]
