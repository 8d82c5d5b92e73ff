import bz2
import gzip
import lzma
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io import SummaryStats, read_table
from sklearn_mvmr.io._gaps import complete

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = """\
snp,effect_allele,other_allele,beta_HDL,se_HDL,beta_LDL,se_LDL,beta_CHD,se_CHD
rs1,A,G,0.011,0.004,0.12,0.005,0.061,0.02
rs2,T,C,-0.02,0.003,-0.08,0.006,-0.033,0.03
rs3,C,A,0.031,0.002,0.05,0.007,0.014,0.04
"""
WIDE = pd.DataFrame([line.split(",") for line in CLEAN.splitlines()[1:]])
WIDE.columns = CLEAN.splitlines()[0].split(",")
WIDE = WIDE.astype(dict.fromkeys(WIDE.columns[3:], float))
LONG = pd.concat(
    [
        WIDE.iloc[:, :3].assign(trait=t, beta=WIDE[f"beta_{t}"], se=WIDE[f"se_{t}"])
        for t in ("HDL", "LDL", "CHD")
    ],
    ignore_index=True,
)
WITH_SUMS = pd.concat([WIDE, WIDE.assign(snp=["rs4", "rs5", "rs6"])], ignore_index=True)
WITH_SUMS.loc[6] = ["Summe", "", "", *WITH_SUMS.iloc[:, 3:].sum()]


@pytest.fixture
def read(tmp_path):
    def read(source, **options):
        if isinstance(source, str | bytes):
            data, source = source.encode() if isinstance(source, str) else source, tmp_path / "t"
            source.write_bytes(data)
        return read_table(source, **{"exposure": "LDL", "outcome": "CHD"} | options)

    return read


def assert_clean(data):
    assert list(data.X.index) == ["rs1", "rs2", "rs3"]
    assert list(data.X.columns) == ["LDL", "HDL"]
    assert data.X.to_numpy().tolist() == [[0.12, 0.011], [-0.08, -0.02], [0.05, 0.031]]
    assert data.X_se.to_numpy().tolist() == [[0.005, 0.004], [0.006, 0.003], [0.007, 0.002]]
    assert data.y.tolist() == [0.061, -0.033, 0.014]
    np.testing.assert_allclose(data.sample_weight, [2500, 10000 / 9, 625])
    assert (data.exposure, data.outcome) == ("LDL", "CHD")


def headed(replacement):
    return re.sub(r"(beta|se)_(\w+)", replacement, CLEAN)


SPELLINGS = {
    "clean": CLEAN,
    "suffix": headed(r"\2_\1"),
    "dots": headed(r"\1.\2"),
    "words": headed(r"\1 \2").replace("_allele", " allele"),
    "upper case": CLEAN.upper().replace("RS", "rs"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": " " + CLEAN.replace(",", "   ").replace("\n", " \n "),
    "padded with decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "mixed marks": CLEAN.replace(",", ";").replace("0.00", "0,00"),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": CLEAN.replace("\n", "\r\n\r\n,,,\r\n  \r\n"),
    "title": "Table S1. Beta and SE, by SNP\n\nExported,2024\n" + CLEAN,
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "spaces": CLEAN.replace(",", " , "),
    "write.csv": '"",' + re.sub(r"rs(\d)", r'"\1","rs\1"', CLEAN),
    "write.table": re.sub(r"rs(\d)", r'"\1" "rs\1"', CLEAN.replace(",", " ")),
    "ids as row names": CLEAN.replace("snp,", ""),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "frame": WIDE,
    "indexed frame": WIDE.set_index("snp"),
    "unnamed index": WIDE.set_index("snp").rename_axis(None),
    "nullable frame": WIDE.convert_dtypes(),
    "pivoted": LONG.pivot(index="snp", columns="trait", values=["beta", "se"]),
    "long": LONG.to_csv(index=False),
    "long by variant": LONG.sort_values("snp", kind="stable"),
    "long in mixed case": LONG.to_csv(index=False).replace("LDL", "ldl", 1),
    "long with repeats": pd.concat([LONG, LONG]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_same_result_however_it_is_saved(read, name):
    data = read(SPELLINGS[name])
    assert_clean(data)
    assert data.audit.empty


def test_binary_containers(read, tmp_path):
    pytest.importorskip("pyarrow")
    pytest.importorskip("openpyxl")
    WIDE.set_index("snp").to_parquet(tmp_path / "t.parquet")
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", CLEAN)
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"Notes": ["See the next sheet"]}).to_excel(book, sheet_name="About")
        WIDE.to_excel(book, sheet_name="S1", index=False, startrow=2, startcol=1)
    for name in ("t.parquet", "t.zip", "t.xlsx"):
        assert_clean(read(tmp_path / name))
        with pytest.raises(ValueError, match="truncated"):
            read((tmp_path / name).read_bytes()[:-40])
    with pd.ExcelWriter(tmp_path / "t.xlsx", mode="a") as book:
        WIDE.head(2).to_excel(book, sheet_name="S2")
    with pytest.raises(ValueError, match=r"'S1', 'S2'.*--sheet"):
        read(tmp_path / "t.xlsx")
    assert_clean(read(tmp_path / "t.xlsx", sheet="S1"))


@pytest.mark.parametrize("name", ["lipids_chd", "metabolites_amd", "lipoproteins_cad"])
def test_real_files_equal_pandas(shared, real, name):
    X, y, weights, reference = real(name)
    path = shared / "data" / f"{name}.csv"
    data = read_table(path, exposure=X.columns[0], outcome=reference["outcome"])
    assert_frame_equal(data.X, X, check_names=False)
    np.testing.assert_allclose(data.y, y, rtol=1e-12)
    np.testing.assert_allclose(data.sample_weight, weights, rtol=1e-12)
    assert (data.X_se is None) == (name == "metabolites_amd")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CLEAN, {"exposure": "LDLC"}, "Did you mean 'LDL'"),
        (CLEAN, {"exposure": 0}, "takes trait names"),
        (CLEAN, {"covariates": ["CHD"]}, "more than once"),
        (CLEAN, {"exclude": ["HDLC"]}, "Did you mean 'HDL'"),
        (CLEAN, {"exclude": ["chd"]}, "an exposure or the outcome: 'CHD'"),
        (CLEAN, {"exclude": ["HDL"], "covariates": []}, "not both"),
        (CLEAN, {"missing": "zero"}, "missing must be"),
        (CLEAN, {"sheet": "S1"}, "does not apply"),
        (CLEAN, {"decimal": ","}, "not a number with decimal"),
        (CLEAN, {"encoding": "klingon"}, "Unknown encoding"),
        (CLEAN, {"columns": {"colour": "snp"}}, "got 'colour'"),
        (CLEAN.replace("rs3", "rs1"), {}, "duplicate variant ids: 'rs1'.*lines 2 and 4"),
        (CLEAN.replace("rs3", ""), {}, "line 4.*no id"),
        (CLEAN.replace("rs3", "Total"), {}, "totals"),
        (WITH_SUMS, {}, "'Summe' is a row of totals"),
        (CLEAN.replace(",0.04", ",0"), {}, "line 4, column 'se_CHD'.*positive"),
        (CLEAN.replace("0.12", "inf"), {}, "finite"),
        (CLEAN.replace("0.12", "1_2"), {}, "'1_2' is not a number"),
        (CLEAN.replace("0.12", '"1,234"'), {}, "decimals or thousands"),
        (CLEAN.replace("0.011", "NA"), {}, "'rs1', 'HDL': missing beta.*--missing drop"),
        (CLEAN.replace("se_CHD", "n_CHD"), {}, "no standard errors for the outcome"),
        (CLEAN.replace("beta_CHD,se_CHD", "OR_CHD,p"), {}, "ratios for 'CHD'"),
        (CLEAN.replace("HDL", "LDL"), {}, "two columns"),
        (CLEAN[:-12], {}, "line 4 has 7 fields"),
        (CLEAN.replace("rs2", '"rs2'), {}, "quotation mark"),
        (CLEAN.splitlines()[1] + "\n" + CLEAN, {}, "above the header"),
        (CLEAN.replace("rs2", "rs\xe9").encode("cp1252"), {}, "line 3.*--encoding"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "truncated"),
        (CLEAN.splitlines()[0], {}, "no rows"),
        ("", {}, "is empty"),
        ("a,b,c\n1,2,3\n", {}, "no columns like beta_LDL"),
        (pd.concat([LONG, LONG.assign(beta=0.5)]), {}, "duplicate rows give different values"),
        (LONG.rename(columns={"effect_allele": "A1"}), {}, "which is the effect allele"),
        (WIDE.assign(A1_LDL="A", A1_CHD="G"), {}, "which is the effect allele"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, source, options, message):
    with pytest.raises(ValueError, match=message):
        read(source, **options)


def test_explicit_names_and_encoding(read):
    text = CLEAN.replace("snp", "Cl\xe9").replace("beta_LDL,se_LDL", "bx,bxse")
    columns = {"variant": "Cl\xe9", "beta_LDL": "bx", "se_LDL": "bxse"}
    assert_clean(read(text.encode("cp1252"), columns=columns, encoding="cp1252"))


def test_awkward_trait_names(read):
    for style in (r"\1_\2", r"\2_\1"):
        for trait in ("TGF_beta", "beta_carotene", "Se", "OR", "se_x", "EA", "Apo_A1"):
            data = read(headed(style).replace("HDL", trait))
            assert data.X[trait].tolist() == [0.011, -0.02, 0.031]
            assert data.X_se[trait].tolist() == [0.004, 0.003, 0.002]


def test_gaps_are_dropped_only_when_asked_and_needed(read):
    text = CLEAN.replace("0.011", "").replace(",0.04", ",#NA")
    data = read(text, missing="drop")
    assert list(data.X.index) == list(data.variants.index) == ["rs2"]
    assert data.audit.to_numpy().tolist() == [
        ["rs1", "HDL", "dropped", "missing beta"],
        ["rs3", "CHD", "dropped", "missing standard error"],
    ]
    assert len(read(CLEAN.replace("0.011", "#DIV/0!"), covariates=[]).X) == 3


def test_excluded_traits_are_not_read(read):
    data = read(CLEAN.replace("0.011", "#DIV/0!"), exclude="hdl")
    assert data.X.to_dict("list") == {"LDL": [0.12, -0.08, 0.05]}


def test_standard_errors_are_all_or_none(read):
    with pytest.warns(MRWarning, match="no standard errors for 'HDL'"):
        assert read(WIDE.drop(columns="se_HDL")).X_se is None
    assert read(WIDE.drop(columns=["se_HDL", "se_LDL"])).X_se is None


def test_odds_ratios_in_a_beta_column_warn(read):
    table = pd.concat([WIDE, WIDE.assign(snp=WIDE["snp"] + "0")])
    with pytest.warns(MRWarning, match="'CHD': the effects are all positive and near 1"):
        read(table.assign(beta_CHD=np.exp(table["beta_CHD"])))


def test_long_table_is_aligned(read):
    table = LONG.copy()
    table.loc[3, ["effect_allele", "other_allele", "beta"]] = ["G", "A", -0.12]
    data = read(table)
    assert_clean(data)
    assert data.audit.iloc[:, :3].to_numpy().tolist() == [["rs1", "LDL", "flipped"]]
    table.loc[table["snp"] == "rs3", "other_allele"] = "G"
    with pytest.raises(ValueError, match="palindromic"):
        read(table)


def two_sample_mr(outcome):
    rows = LONG[LONG["trait"] != "CHD"].merge(LONG[LONG["trait"] == "CHD"], on="snp")
    rows.columns = rows.columns.str.replace("_x", ".exposure").str.replace("_y", ".outcome")
    rows = rows.rename(columns={"snp": "SNP", "trait.exposure": "exposure"})
    return rows.drop(columns="trait.outcome").assign(outcome=outcome, mr_keep=True)


def test_two_sample_mr_export(read):
    table = pd.concat([two_sample_mr("CHD"), two_sample_mr("stroke")], ignore_index=True)
    assert_clean(read(table.to_csv()))  # the other outcome does not become a covariate
    table.loc[(table["SNP"] == "rs2") & (table["outcome"] == "CHD"), "mr_keep"] = False
    data = read(table.to_csv())
    assert list(data.X.index) == ["rs1", "rs3"]
    assert data.audit.to_numpy().tolist() == [["rs2", "CHD", "dropped", "mr_keep is not TRUE"]]
    assert len(read(table, outcome="stroke").X) == 3


def test_two_sample_mr_row_ruled_out_for_one_exposure(read):
    table = two_sample_mr("CHD")
    table.loc[0, ["mr_keep", "beta.outcome"]] = [False, 9.0]
    assert list(read(table).X.index) == ["rs2", "rs3"]


@pytest.mark.parametrize(
    ("header", "exposure", "outcome"),
    [
        ("SNP,betaYG,sebetaYG,betaX1,sebetaX1", "X1", "YG"),
        ("SNP,gamma_out1,se_out1,gamma_exp1,se_exp1", "exp1", "out1"),
    ],
)
def test_r_packages_layouts(read, header, exposure, outcome):
    data = read(f"{header}\nrs1,0.1,0.2,0.3,0.4\n", exposure=exposure, outcome=outcome)
    assert data.to_frame().iloc[0].tolist() == ["rs1", 0.3, 0.4, 0.1, 0.2]


def test_places_and_several_exposures(read):
    table = WIDE.assign(CHR=["chr1", "23", "02"], BP=["1,234,567", "1e+05", "100.000"])
    data = read(table, exposure=["LDL", "HDL"])
    assert data.exposure == ["LDL", "HDL"]
    assert data.variants["chromosome"].tolist() == ["1", "X", "2"]
    assert data.variants["position"].tolist() == [1234567, 100000, 100000]


def test_gaps_can_be_kept():
    data = read_table(LONG.drop(index=0), exposure="LDL", outcome="CHD", missing="keep")
    assert data.X.isna().sum().to_dict() == {"HDL": 1, "LDL": 0}
    assert list(complete(data, "drop").X.index) == ["rs2", "rs3"]


def test_summary_stats_refuses_misaligned_parts(read):
    data = read(CLEAN)
    with pytest.raises(ValueError, match="same order"):
        SummaryStats(X=data.X, y=data.y[::-1], y_se=data.y_se, exposure="LDL")
