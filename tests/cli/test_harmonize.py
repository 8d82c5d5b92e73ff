import gzip
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sklearn_mvmr.cli import main
from sklearn_mvmr.io import read_table

pytest.importorskip("pyarrow")

COMMAND = "harmonize --exposure LDL.tsv.gz --outcome CHD=chd.txt --out out/table.csv"
LISTED = f"{COMMAND} --instruments ids.txt"
COVARIATE = "--covariates HDL.csv --column HDL:effect_allele=A1 --column HDL:other_allele=A2"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ldl = "rsid chr pos ea oa beta se\nrs1 1 5 A G .3 .01\nrs2 2 5 C T .2 .01\n=x 3 5 A C .1 .01\n"
    Path("LDL.tsv.gz").write_bytes(gzip.compress(ldl.replace(" ", "\t").encode()))
    Path("chd.txt").write_text(
        "MarkerName Allele1 Allele2 Effect StdErr\n"
        "rs1 g a -.15 .02\nrs2 g a .1 .02\n=x a c .05 .02\n"
    )
    Path("HDL.csv").write_text("SNP,A1,A2,BETA,SE\nrs1,A,G,.01,.01\n=x,A,C,.02,.01\n")
    Path("ids.txt").write_text("SNP\nrs1\nrs2\n\n=x\n")


def test_writes_a_table_that_reads_back_and_its_audit(capsys):
    assert main(f"{LISTED} {COVARIATE}".split()) == 0
    data = read_table("out/table.csv", exposure="LDL", outcome="CHD")
    assert data.X.to_dict() == {"LDL": {"rs1": 0.3, "=x": 0.1}, "HDL": {"rs1": 0.01, "=x": 0.02}}
    assert data.y.tolist() == [0.15, 0.05]
    assert "\n'=x," in Path("out/table.csv").read_text()
    assert pd.read_csv("out/table.audit.csv").iloc[:, :3].to_numpy().tolist() == [
        ["rs1", "CHD", "flipped"],
        ["rs2", "HDL", "dropped"],
    ]
    out = capsys.readouterr().out
    assert "Kept 2 variants for 3 traits; dropped 1." in out
    assert "HDL: 1 (1 to it alone); mostly: not in the file" in out


def test_threshold_and_dropping_a_covariate(capsys):
    assert main(f"{COMMAND} {COVARIATE} --p-threshold 5e-8 --max-missing 0".split()) == 0
    assert read_table("out/table.csv", exposure="LDL", outcome="CHD").X.shape == (3, 1)
    out = capsys.readouterr().out
    assert "Dropped the covariate HDL" in out and "no substitute for LD clumping" in out


def test_instruments_from_a_table_and_a_case_fraction():
    assert main(f"{COMMAND} --instruments HDL.csv --case-fraction CHD:0.5".split()) == 0
    assert pd.read_csv("out/table.csv")["beta_CHD"].tolist() == [0.6, 0.2]


def test_two_sample_mr_files_keep_their_traits_names():
    def save(side, rows):
        names = [f"{name}.{side}" for name in ("effect_allele", "other_allele", "beta", "se")]
        pd.DataFrame(rows, columns=["SNP", side, *names]).to_csv(f"{side}.csv", index=False)

    save("exposure", [["rs1", "BMI || id:ieu-a-2", "A", "G", 0.3, 0.01]])
    save("outcome", [["rs1", "CHD || id:ieu-a-7", "A", "G", 0.1, 0.01]])
    command = "harmonize --exposure exposure.csv --outcome outcome.csv --instruments exposure.csv"

    def betas(extra=""):
        assert main(f"{command} --out t.csv --force {extra}".split()) == 0
        return pd.read_csv("t.csv").filter(like="beta_").iloc[0].to_dict()

    assert betas() == {"beta_exposure": 0.3, "beta_outcome": 0.1}
    rows = [["BMI || id:ieu-a-2", "A", "G", 0.3], ["LDL || id:ieu-a-300", "G", "A", 0.2]]
    save("exposure", [["rs1", *row, 0.01] for row in rows])
    assert betas() == {"beta_BMI": 0.3, "beta_LDL": -0.2, "beta_CHD": 0.1}
    assert betas("--study exposure:LDL") == {"beta_exposure": 0.2, "beta_outcome": -0.1}


@pytest.mark.parametrize("existing", ["table.csv", "table.audit.csv", "table.notes.json"])
def test_replaces_nothing_without_force(existing, capsys):
    path = Path("out", existing)
    path.parent.mkdir()
    path.write_text("mine")
    assert main(LISTED.split()) == 1
    assert "--force" in capsys.readouterr().err
    assert [one.read_text() for one in path.parent.iterdir()] == ["mine"]
    assert main(f"{LISTED} --force".split()) == 0
    assert path.read_text() != "mine"


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("--covariates HDL.csv", "effect_allele"),
        ("--covariates LDL=HDL.csv", "Two files have the trait name 'LDL'"),
        ("--covariates nowhere.gz", "nowhere.gz"),
        ("--outcome CHD=HDL.csv", "Two files have the trait name 'CHD'"),
        ("--study LDLC:a", "Did you mean 'LDL'"),
        ("--case-fraction 0.1", "TRAIT:FRACTION"),
        ("--sample-size 1000", "TRAIT:N"),
        ("--all-studies LDL", "no column was found to tell studies apart"),
        ("--instruments-for all", "needs p_threshold"),
        ("--out table.xlsx", "must end in .csv"),
        (f"{COVARIATE} --out HDL.csv --force", "one of the input files"),
    ],
)
def test_errors_write_nothing(extra, message, capsys):
    assert main(f"{LISTED} {extra}".split()) == 1
    assert message in capsys.readouterr().err
    assert len(list(Path().iterdir())) == 4


def test_harmonize_loads_no_library_for_fitting():
    code = (
        "import sys; from sklearn_mvmr.cli import _harmonize; "
        "assert not {'sklearn', 'scipy.stats'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
