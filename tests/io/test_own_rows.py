"""Many exposures, each with rows and a region of its own. The files are simulated."""

import numpy as np
import pandas as pd
import pytest

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main
from sklearn_mvmr.io import harmonize

GENES = {"A": "1:5000000-6000000", "B": "2:5000000-6000000"}


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A, from chromosome 1, raises Y by 0.3 and raises B. B, from chromosome 2, has no effect."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"rsid": ["rs1", "rs2"], "chromosome": [1, 2], "position": 5_500_000})
    rows = rows.assign(effect_allele="A", other_allele="G", standard_error=0.008)
    for name, beta in {"A": [0.5, 0.0], "B": [0.3, 0.1], "Y": [0.15, 0.0]}.items():
        rows.assign(beta=rng.normal(beta, 0.008)).to_csv(f"{name}.tsv", sep="\t", index=False)
    return {name: f"{name}.tsv" for name in "ABY"}


def verdicts(files, **options):
    data = harmonize(files, exposure=["A", "B"], outcome="Y", p_threshold=5e-8, **options)
    table = mr.analyze_pairs(data, covariates=[])
    return table[["verdict", "n_variants"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        "A:1:5000000-6000000\nb:chr2:5,000,000-6,000,000\n",
        "A 1 5000000 6000000\nB\t2\t5000000\t6000000\nC 3 1 2\n",
        "\ufeffProtein,Chr,Start,End\r\nA,1,5000000,6000000\r\nB,2,5000000,6000000\r\n",
        "trait\tregion\nA\t1:5000000-6000000\nB\t2:5000000-6000000\n",
    ],
)
def test_a_file_gives_each_exposure_its_region(files, tmp_path, text):
    (tmp_path / "regions.txt").write_text(text, "utf-8", newline="")
    assert verdicts(files, region="regions.txt") == [["effect", 1], ["not_shown", 1]]


@pytest.mark.parametrize("region", [GENES, [f"{name}:{one}" for name, one in GENES.items()]])
def test_a_region_serves_only_the_exposure_that_it_names(files, region):
    assert verdicts(files, region=region) == [["effect", 1], ["not_shown", 1]]


def test_pooled_regions_and_an_exposure_without_one_are_warned_of(files):
    with pytest.warns(mr.MRWarning, match="Every region served every exposure, and 'B'"):
        assert verdicts(files, region=list(GENES.values()))[1][1] == 2
    with pytest.warns(mr.MRWarning, match="No region was given for 'B'"):
        verdicts(files, region={"A": GENES["A"]})
    with pytest.raises(ValueError, match="'C'"):
        verdicts(files, region=["C:1:1-2"])


def test_files_that_share_no_variant_make_one_table_to_screen(files, capsys):
    for row, name in enumerate("AB"):
        pd.read_csv(files[name], sep="\t").iloc[[row]].to_csv(files[name], sep="\t", index=False)
    flags = "--exposure A.tsv B.tsv --outcome Y.tsv --p-threshold 5e-8 --jobs 1 --out t.csv"
    assert main(f"harmonize {flags}".split()) == 0
    screen = "screen t.csv --exposure * --outcome Y --jobs 1 --out out --no-figures"
    assert main(screen.split()) == 0
    table = pd.read_csv("out/screen.csv")
    assert table["verdict"].tolist() == ["effect", "not_shown"]
    fitted = mr.analyze(mr.io.read_table("t.csv", exposure="A", outcome="Y"))
    assert fitted.estimates.loc["ivw", "effect"] == pytest.approx(table["effect"][0])
