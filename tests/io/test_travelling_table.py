"""A harmonised table keeps its meaning when it is renamed, mailed or retyped. All simulated."""

import contextlib
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main
from sklearn_mvmr.io import read_table
from sklearn_mvmr.io._companions import with_companions

pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("error")
HARMONIZE = "harmonize --exposure LDL.tsv --outcome CHD.tsv MI.tsv --covariates BMI.tsv --jobs 1"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """LDL raises CHD, and MI is CHD again."""
    folder = tmp_path_factory.mktemp("study")
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"rsid": [f"rs{i}" for i in range(20)], "chr": range(1, 21), "pos": 9})
    rows = rows.assign(effect_allele="A", other_allele="G", se=0.005, n=90_000)
    x = rng.uniform(0.05, 0.2, 20)
    for name, beta in {"LDL": x, "BMI": 0 * x, "CHD": 0.4 * x, "MI": 0.4 * x}.items():
        rows.assign(beta=rng.normal(beta, 0.005)).to_csv(
            folder / f"{name}.tsv", sep="\t", index=False
        )
    with contextlib.chdir(folder):
        assert main(f"{HARMONIZE} --p-threshold 5e-8 --out table.csv".split()) == 0
    return folder


@pytest.fixture
def table(study, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(study, tmp_path, dirs_exist_ok=True))
    return pd.read_csv("table.csv")


def read(source, **options):
    return read_table(source, exposure="LDL", outcome="CHD", **options)


def shouted(frame):
    text = frame.filter(regex="^(role_|instrument_for|companions)")
    return frame.assign(**text.map(lambda cell: f" {cell.swapcase()}\xa0")).rename(
        columns=str.title
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv("other.csv", index=False),
        lambda frame: frame.to_csv("other.csv", index=False, sep=";", decimal=","),
        lambda frame: frame.to_csv("other.csv", sep="\t", encoding="utf-16", index=False),
        lambda frame: frame.sort_values("beta_BMI")[3:].iloc[:, ::-1].to_csv("other.csv"),
        lambda frame: shouted(frame).to_csv("other.csv", index=False),
        lambda frame: (
            frame.to_excel("other.xlsx", index=False),
            os.replace("other.xlsx", "other.csv"),
        ),
    ],
    ids=["renamed", "semicolons", "tabs", "sorted and cut", "retyped", "workbook"],
)
def test_the_other_outcome_stays_an_outcome_and_the_sizes_come_along(table, save):
    save(table)
    data = read("other.csv")
    assert data.X.columns.str.upper().tolist() == ["LDL", "BMI"]
    assert set(data.variants["instrument_for"]) == {"LDL"}
    assert data.sources["sample_size"].to_dict() == {"LDL": 90_000, "CHD": 90_000}
    (row,) = mr.analyze_pairs(read("other.csv", missing="keep"), outcome="CHD").to_dict("records")
    assert row["effect"] == pytest.approx(0.4, abs=0.03)


def test_the_tables_word_comes_before_that_of_its_notes(table):
    table.assign(role_MI="Covariate").to_csv("table.csv", index=False)
    assert "MI" in read("table.csv").X
    with pytest.raises(ValueError, match=r"'role_MI' must say one of 'outcome'.*got 'outcom'"):
        read(table.assign(role_MI="outcom"))
    with pytest.raises(ValueError, match=r"role_\.\.\. names 'MI', but its traits"):
        read(table.rename(columns={"beta_MI": "beta_infarct", "se_MI": "se_infarct"}))


@pytest.mark.parametrize("cell", ["LDL ; BMI", "ldl;bmi", "bmi; L D L;", "\xa0Ldl"])
def test_spaces_and_case_lose_no_instrument(table, cell):
    typed = table.assign(instrument_for=["LDL"] * 5 + [cell] * 15)
    data = read(typed)
    for one in (data, data._replace(variants=typed.set_index(data.X.index)[["instrument_for"]])):
        assert mr.analyze_pairs(one, outcome="CHD", covariates=[])["n_variants"].item() == 20


@pytest.mark.parametrize("cell", ["LLD;BMI", "LDL, BMI"])
def test_a_cell_that_names_no_trait_is_refused(table, cell):
    with pytest.raises(ValueError, match=r"instrument_for names 'L.*joined by semicolons"):
        read(table.assign(instrument_for=["LDL"] * 5 + [cell] * 15))


def test_what_the_package_writes_names_no_absent_trait(table):
    data = read(table.assign(instrument_for="LDL;BMI"), exclude="BMI")
    assert set(read(data.to_frame()).variants["instrument_for"]) == {"LDL"}


def test_what_cannot_travel_is_missed_aloud(table):
    data = read("table.csv")
    names = [*data.X, "CHD"]
    data = data._replace(trait_correlation=pd.DataFrame(np.eye(3), names, names))
    with_companions(data).to_csv("alone.csv", index=False)
    with pytest.warns(mr.MRWarning, match="correlation that harmonize estimated is not beside"):
        alone = read("alone.csv")
    for matrix, is_said in [(None, True), (data.trait_correlation, False)]:
        found = mr.analyze(alone, alpha=1.0, trait_correlation=matrix).to_dict()["answer"]
        assert ("correlation_missing" in found["caveats"]) == is_said
    table.assign(companions="doubts").to_csv("alone.csv", index=False)
    with pytest.warns(mr.MRWarning, match="had doubts about the GWAS files"):
        read("alone.csv")


def test_a_table_of_0_3_0_without_its_notes_says_what_it_cannot_know(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "released/0.3.0/table.csv", tmp_path)
    with pytest.warns(mr.MRWarning, match="does not say which traits are outcomes"):
        read_table(path, exposure="exposure", outcome="outcome", missing="drop")


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "locked, command",
    [
        *(
            (name, f"{HARMONIZE} --p-threshold 1e-90 --out table.csv --force")
            for name in ["table.csv", "table.notes.json"]
        ),
        *(
            (f"report/{name}", "fit table.csv --exposure LDL --outcome MI --no-covariates")
            for name in ["estimates.csv", "attribution.csv", "results.json"]
        ),
    ],
)
def test_a_file_that_is_open_in_excel_costs_no_other(table, monkeypatch, capsys, locked, command):
    report = "--out report --no-figures --force"
    if command.startswith("fit"):
        assert main(f"fit table.csv --exposure LDL --outcome CHD --alpha 1 {report}".split()) == 0
        command += f" {report}"

    def guarded(function):
        def call(*paths, **options):
            if Path(locked) in map(Path, paths):
                raise PermissionError(13, "The file is being used by another process")
            return function(*paths, **options)

        return call

    before = everything()
    for name in ["replace", "unlink"]:
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    assert main(command.split()) == 1
    assert f"{Path(locked)} cannot be replaced, so nothing was changed" in capsys.readouterr().err
    assert everything() == before


def test_the_command_expands_patterns_itself(table, capsys):
    flags = "--exposure L*.tsv --outcome heart=CH?.tsv --p-threshold 5e-8 --out t.csv --force"
    assert main(f"harmonize {flags} --covariates *I.tsv --jobs 1".split()) == 0
    assert list(pd.read_csv("t.csv").filter(like="beta_")) == [
        f"beta_{name}" for name in ["LDL", "BMI", "MI", "heart"]
    ]
    for pattern, message in [("no*.gz", "No file matches"), ("A=*I.tsv", "one name to 2 files")]:
        assert main(f"harmonize {flags} --covariates {pattern}".split()) == 1
        assert message in capsys.readouterr().err


def test_the_pgcs_layout_gives_its_frequency_and_its_counts(tmp_path):
    header = "#CHROM POS ID A1 A2 BETA SE FCAS FCON IMPINFO NEFFDIV2 NCAS NCON"
    lines = ["##fileFormat=PGCsumstatsVCFv1.0", header, "1 9 rs1 A T 0.1 0.01 0.21 0.2 1 36 20 180"]
    (path := tmp_path / "pgc.tsv").write_text("\n".join(lines).replace(" ", "\t") + "\n")
    found = mr.io.read_gwas(path)
    assert found[["effect_allele", "beta", "eaf"]].to_numpy().tolist() == [["A", 0.1, 0.2]]
    assert (found.attrs["sample_size"], found.attrs["n_cases"]) == (200, 20)
