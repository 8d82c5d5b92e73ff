"""Tables and matrices that R users keep as .rds or .RData."""

import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_mvmr.io import read_gwas, read_table
from sklearn_mvmr.io._harmonizing.candidates import read_instruments
from sklearn_mvmr.io._tables.read_matrix import read_matrix

rdata = pytest.importorskip("rdata")

TABLE = pd.DataFrame(
    {
        "snp": ["rs1", "rs2", "rs3", "rs4"],
        "chr": np.array([1, 1, 2, 22], dtype=np.int32),
        "pos": [1e6, 2e8, 31, 4],
        "effect_allele": pd.Categorical(["A", "C", "T", "T"]),
        "other_allele": ["G", "T", "C", "G"],
        "beta_LDL": [0.1 + 0.2, -0.08, np.nan, 0.02],
        "se_LDL": [0.01, 0.02, 0.01, 0.03],
        "beta_CHD": [0.06, -0.03, 0.01, 1e-30],
        "se_CHD": [0.01, 0.02, 0.01, 0.02],
    }
).astype({"snp": object, "other_allele": object})
IDS = pd.Index(TABLE["snp"].tolist(), dtype=object)  # rdata writes no other kind of row names
LD = pd.DataFrame(np.eye(4) * 0.75 + 0.25, IDS, IDS)


def read(source, **options):
    return read_table(source, exposure="LDL", outcome="CHD", missing="drop", **options)


def assert_same(ours, theirs):
    assert_frame_equal(ours.to_frame(), theirs.to_frame(), check_exact=True)
    assert_frame_equal(ours.audit, theirs.audit)
    assert_frame_equal(ours.notes, theirs.notes)


@pytest.mark.parametrize("name", ["t.rds", "t.RDS", "t.RData", "t.rdata", "t.rda"])
@pytest.mark.parametrize("has_row_names", [False, True])
def test_the_same_as_csv(tmp_path, name, has_row_names):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    frame = TABLE.drop(columns="snp").set_axis(IDS) if has_row_names else TABLE
    if name.lower().endswith("rds"):
        rdata.write_rds(tmp_path / name, frame)
    else:
        rdata.write_rda(tmp_path / name, {"dat": frame}, compression=None)
    data = read(tmp_path / name)
    assert data.X.index.tolist() == ["rs1", "rs2", "rs4"]
    assert_same(data, read(tmp_path / "t.csv"))


def test_a_workspace_gives_the_only_object_of_the_kind_sought(tmp_path):
    rdata.write_rda(path := tmp_path / "t.RData", {"ld": LD, "dat": TABLE, "n": 3})
    assert_same(read(path), read(TABLE))
    assert read_matrix(path).to_dict() == LD.to_dict()


def test_sheet_chooses_among_objects(tmp_path):
    bad = TABLE.assign(se_CHD=[0.1, -1, 0.1, 0.1])
    rdata.write_rda(path := tmp_path / "t.RData", {"men": TABLE, "women": bad, "ld": LD})
    assert_same(read(path, sheet="Men"), read(TABLE))
    with pytest.raises(ValueError, match=r"objects 'men', 'women'\. Choose one with sheet="):
        read(path)
    with pytest.raises(ValueError, match=r"no data frame or matrix 'all'.*'men', 'women', 'ld'"):
        read(path, sheet="all")
    with pytest.raises(ValueError, match="object 'women', row 2, column 'se_CHD'"):
        read(path, sheet="women")
    with pytest.raises(ValueError, match="not a text file"):
        read(path, sheet="men", encoding="cp1252")


def test_text_that_starts_with_a_letter_of_rs_is_text(tmp_path):
    (tmp_path / "t").write_text("A\n" + TABLE.to_csv(index=False))
    assert_same(read(tmp_path / "t"), read(TABLE))


def test_instruments(tmp_path):
    rdata.write_rds(tmp_path / "t.rds", TABLE)
    assert read_instruments(tmp_path / "t.rds") == TABLE["snp"].tolist()


@pytest.mark.parametrize("compression", ["gzip", "xz", None])
def test_a_gwas_is_refused_clearly(tmp_path, compression):
    pytest.importorskip("pyarrow")
    rdata.write_rds(tmp_path / "t.rds", TABLE, compression=compression)
    with pytest.raises(ValueError, match=r"is an \.rds or \.RData file.*write\.csv"):
        read_gwas(tmp_path / "t.rds")


@pytest.mark.filterwarnings("ignore:Missing constructor")
def test_real_files_that_r_wrote(shared):
    folder = shared / "controls" / "upstream"
    expected = rdata.read_rds(folder / "EURZR.rds").to_pandas()
    assert read_matrix(folder / "EURZR.rds").to_dict() == expected.to_dict()
    with pytest.raises(
        ValueError, match=r"has no columns like beta_LDL.*its columns .*'SNP', 'CAD'"
    ):
        read(folder / "EURZZ.rds")


SAVED_BY_R = Path(__file__).parent / "stored" / "r"


@pytest.mark.parametrize("name", ["with_others.RData", "odd_columns.rds", "mvdat.rds"])
def test_what_else_r_saved_does_no_harm(name):
    data = read_table(SAVED_BY_R / name, exposure="LDL", outcome="CHD")
    assert data.X["LDL"].to_dict() == {f"rs{i}": i / 100 for i in range(1, 13)}
    assert data.y.tolist() == pytest.approx((0.3 * data.X["LDL"]).tolist())
    if name == "odd_columns.rds":
        assert data.variants["position"].tolist() == list(range(12, 0, -1))


@pytest.mark.parametrize(
    "name, message",
    [("with_model.RData", "save the table alone"), ("vast.rds", "more than 6,000,000 rows")],
)
def test_a_sound_file_is_never_called_damaged(name, message):
    with pytest.raises(ValueError, match=message) as raised:
        read_table(SAVED_BY_R / name, exposure="LDL", outcome="CHD")
    assert "damaged" not in str(raised.value)


def test_too_many_texts_are_refused_before_they_are_parsed(tmp_path):
    head = struct.pack(">6i", 2, 0x40300, 0x20300, 16, 7_000_000, 0x40009)
    (path := tmp_path / "t.rds").write_bytes(b"X\n" + head)
    with pytest.raises(ValueError, match="more than 6,000,000 rows"):
        read_table(path, exposure="LDL", outcome="CHD")
