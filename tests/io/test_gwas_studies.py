"""Files that hold several traits, studies or genes."""

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io import harmonize, read_gwas
from sklearn_mvmr.io._files import streaming

pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("error")

IDS = [f"rs{i}" for i in range(6)]
ONE = pd.DataFrame({"rsid": IDS, "chr": [1, 2, 3] * 2, "pos": range(1, 7), "ea": "A", "oa": "G"})
ONE = ONE.assign(beta=0.1, se=0.01)


def stacked(column, values=("LDL", "HDL"), *, same_variants=True):
    """Two traits, with effects of 0.1 and 0.2."""
    second = ONE if same_variants else ONE.assign(rsid=ONE["rsid"] + "0", pos=ONE["pos"] + 10)
    parts = ONE.assign(**{column: values[0]}), second.assign(beta=0.2, **{column: values[1]})
    return pd.concat(parts, ignore_index=True)


def run(sources, **options):
    return harmonize(sources, exposure="x", outcome="y", instruments=IDS, read_options=options)


@pytest.mark.parametrize(
    ("column", "values", "same_variants"),
    [
        *((name, ("LDL", "HDL"), False) for name in ["Phenotype", "trait_id", "gene_id", "gene"]),
        ("tissue", ("liver", "blood"), False),
        ("study", ("1", "2"), False),
        ("what_we_measured", ("LDL", "HDL"), True),
        ("batch", ("1", "2"), True),
    ],
)
def test_several_traits_are_listed_and_one_can_be_chosen(column, values, same_variants):
    frame = stacked(column, values, same_variants=same_variants)
    with pytest.raises(ValueError, match=f"'{values[0]}', '{values[1]}'.*'{column}'.*--study"):
        read_gwas(frame, variants=["rs0"])
    assert read_gwas(frame, study=values[1].lower())["beta"].tolist() == [0.2] * 6
    assert len(read_gwas(frame, columns={"study": None})) == 12


def test_a_column_that_may_be_traits_is_a_doubt():
    frame = stacked("what_we_measured", same_variants=False)
    with pytest.warns(MRWarning, match="'what_we_measured' sorts the rows into 'HDL', 'LDL'"):
        read_gwas(frame)
    assert read_gwas(frame, study="HDL")["beta"].tolist() == [0.2] * 6
    with pytest.raises(ValueError, match="2 studies"):
        read_gwas(frame, columns={"study": "what_we_measured"})


def test_annotations_are_not_traits():
    frame = stacked("nearest_gene", same_variants=False).assign(
        gene=[f"G{i}" for i in range(12)],
        Direction=["++", "+-"] * 6,
        flag=[True, False] * 6,
        k=[3, 4] * 6,
        trait="LDL",
    )
    assert len(read_gwas(frame)) == 12
    assert len(read_gwas(stacked("gene").assign(beta=0.1, chr=1, gene=list("ABCDEFGHIJKL")))) == 12


@pytest.mark.parametrize("column", ["trait", "what_we_measured"])
def test_a_second_trait_far_down_the_file(tmp_path, monkeypatch, column):
    monkeypatch.setattr(streaming, "BLOCK_BYTES", 9973)
    filler = ONE.iloc[[0] * 600].assign(rsid=[f"rs9{i}" for i in range(600)], **{column: "LDL"})
    pd.concat([filler, stacked(column)]).to_csv(tmp_path / "g", index=False)
    with pytest.raises(ValueError, match="'LDL', 'HDL'"):
        read_gwas(tmp_path / "g", variants=IDS)
    assert read_gwas(tmp_path / "g", study="HDL")["beta"].tolist() == [0.2] * 6


def test_studies_told_apart_by_two_columns():
    frame = stacked("trait")
    frame = pd.concat([frame.assign(pop="EUR"), frame.assign(pop="AFR", beta=frame["beta"] + 0.3)])
    with pytest.raises(ValueError, match=r"4 studies.*'LDL\+EUR'"):
        read_gwas(frame)
    with pytest.raises(ValueError, match=r"'HDL\+EUR', 'HDL\+AFR'"):
        read_gwas(frame, study="HDL")
    assert read_gwas(frame, study="HDL+AFR")["beta"].tolist() == [0.5] * 6


def test_a_study_that_is_not_there():
    with pytest.raises(ValueError, match="Did you mean 'LDL'"):
        read_gwas(stacked("trait"), study="LDLC")
    with pytest.raises(ValueError, match="no study 'HDL'"):
        read_gwas(ONE.assign(trait="LDL"), study="HDL")


WIDE = ONE.drop(columns=["beta", "se"]).assign(beta_LDL=0.1, se_LDL=0.01, beta_HDL=0.2, se_HDL=0.01)
VCF = pd.DataFrame({"#CHROM": 1, "POS": range(1, 7), "ID": IDS, "REF": "G", "ALT": "A"}).assign(
    FILTER="PASS", INFO=".", FORMAT="ES:SE", LDL="0.1:0.01", HDL="0.2:0.01"
)


@pytest.mark.parametrize("source", [stacked("trait"), stacked("what_we_measured"), WIDE, VCF])
def test_one_file_supplies_all_its_traits(source):
    with pytest.raises(ValueError, match=r"--study w:LDL.*--all-studies w"):
        run({"x": ONE, "w": source, "y": ONE})
    data = run({"x": ONE, "w": source, "y": ONE}, w={"all_studies": True})
    assert data.X.mean().round(9).to_dict() == {"x": 0.1, "HDL": 0.2, "LDL": 0.1}
    assert list(data.sources.index) == ["x", "HDL", "LDL", "y"]
    assert run({"x": source, "y": ONE}, x={"all_studies": True}).exposure == ["LDL", "HDL"]
    data = run({"x": source, "y": source}, x={"study": "LDL"}, y={"study": "HDL"})
    np.testing.assert_allclose(data.y / data.X["x"], 2)


def test_supplied_traits_do_not_replace_others():
    with pytest.raises(ValueError, match="both supply a trait named 'LDL'"):
        run({"x": ONE, "w": WIDE, "LDL": ONE, "y": ONE}, w={"all_studies": True})


def test_two_sample_mr_exposures_with_their_own_variants_are_not_pooled():
    frame = stacked("exposure", same_variants=False).rename(
        columns={"ea": "effect_allele.exposure", "oa": "other_allele.exposure"}
        | {"beta": "beta.exposure", "se": "se.exposure"}
    )
    with pytest.warns(MRWarning, match="'HDL' has no instruments of its own"):
        data = run({"x": frame, "y": ONE})
    assert data.X["LDL"].eq(0.1).all() and data.X.get("HDL", data.y * np.nan).isna().all()
    with pytest.raises(ValueError, match="2 studies"):
        run({"x": ONE, "y": frame})


def test_a_populations_columns_stay_together():
    frame = pd.DataFrame({"chr": [1], "pos": 1, "ref": "A", "alt": "G"})
    for i, name in enumerate(["meta", "meta_hq", "EUR"], 1):
        frame = frame.assign(**{f"{part}_{name}": i / 10 for part in ("af", "beta", "se", "pval")})
    with pytest.raises(ValueError, match="'meta', 'meta_hq', 'EUR'"):
        read_gwas(frame)
    found = read_gwas(frame, study="meta_hq")
    assert found.loc[0, ["beta", "se", "eaf", "p_value"]].tolist() == [0.2] * 4


def long_list(n=120, **columns):
    """Variants in genome order, each given once."""
    frame = ONE.iloc[[0] * n].assign(rsid=[f"rs{i}" for i in range(n)], pos=range(1, n + 1))
    return frame.assign(chr=1 + np.arange(n) * 20 // n, **columns).reset_index(drop=True)


@pytest.mark.parametrize(
    ("column", "values", "is_sorted"),
    [
        ("measured", [f"lipid {i}" for i in range(30)], False),
        ("measured", [f"lipid {i}" for i in range(30)], True),
        ("measured", [1, 2, 3], True),
        ("analysis_code", [30690, 30760], False),
    ],
)
def test_many_or_numbered_traits_are_a_doubt(column, values, is_sorted):
    frame = long_list(**{column: np.resize(values, 120)})
    frame = frame.sort_values(column, kind="stable") if is_sorted else frame
    with pytest.warns(MRWarning, match=f"'{column}' sorts the rows into"):
        read_gwas(frame)
    assert len(read_gwas(frame, columns={"study": column}, study=str(values[1]))) == 120 // len(
        values
    )


def test_the_advice_for_numbered_traits_can_be_pasted():
    with pytest.warns(MRWarning, match="--column study=measured --study 1"):
        read_gwas(long_list(measured=[1, 2, 3] * 40).sort_values("measured"))


@pytest.mark.parametrize(
    "values",
    [
        ["genotyped", "imputed", "imputed"] * 40,
        ["intron_variant", "missense_variant", "3_prime_UTR_variant", "other"] * 30,
        [f"GENE{i // 3}" for i in range(120)],
        [i // 6 for i in range(120)],  # loci
        [i % 7 for i in range(120)],  # counts
        [f"UKB,cohort{i % 15}" for i in range(120)],
    ],
)
def test_descriptions_of_variants_are_no_doubt_under_any_heading(values):
    assert len(read_gwas(long_list(source=values))) == 120


def test_gene_id_in_a_genome_wide_file_is_a_nearby_gene():
    n = streaming.FIRST_ROWS + 1
    frame = long_list(n, beta=0.005, gene_id=[f"ENSG{i // 50}" for i in range(n)])
    assert len(read_gwas(frame)) == n
    qtls = frame.assign(rsid=[f"rs{i % 50}" for i in range(n)], chr=1, pos=np.arange(n) % 50 + 1)
    with pytest.raises(ValueError, match="by 'gene_id'"):
        read_gwas(qtls.assign(beta=np.linspace(0, 0.01, n)))


@pytest.mark.parametrize(
    ("column", "model"),
    [("genetic_model", "recessive"), ("Inheritance", "overdominant"), ("model", "GxE")],
)
def test_only_the_additive_model_is_used(column, model):
    data = run({"x": ONE, "y": stacked(column, ("additive", model))})
    assert data.y.tolist() == [0.1] * 6
    assert set(read_gwas(ONE.assign(**{column: model}))["problem"]) == {f"the model is {model}"}


def test_a_column_that_changes_along_a_genome_wide_file_is_no_doubt():
    n = 2 * streaming.FIRST_ROWS
    frame = long_list(n, beta=0.005, chip=np.resize(["Axiom", "BiLEVE"], n))
    assert len(read_gwas(frame)) == n
    for doubtful in (frame.assign(beta=0.1), frame.sort_values("chip")):
        with pytest.warns(MRWarning, match="'chip' sorts the rows"):
            read_gwas(doubtful)
