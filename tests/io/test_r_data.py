"""Files that R itself wrote come with rdata. Others are laid out here as "R Internals" says."""

import bz2
import gzip
import lzma
import struct
import sys

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr.io._files.r_data import read_r_tables

rdata = pytest.importorskip("rdata")
NA = -(2**31)


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def string(text):
    if text is None:
        return ints(9, -1)
    raw = text if isinstance(text, bytes) else text.encode()
    return ints(9, len(raw)) + raw


def pairlist(members):
    cells = (ints(0x402, 1) + string(name) + member for name, member in members.items())
    return b"".join(cells) + ints(254)


def vector(kind, values, attributes=None):
    code, pack = {
        "integer": (13, ints),
        "double": (14, lambda value: struct.pack(">d", value)),
        "bits": (14, lambda value: struct.pack(">q", value)),
        "text": (16, string),
        "list": (19, bytes),
    }[kind]
    body = ints(len(values)) + b"".join(map(pack, values))
    return ints(code | 0x200) + body + pairlist(attributes) if attributes else ints(code) + body


def text(*values):
    return vector("text", values)


def frame(names, columns):
    classes = text("tbl_df", "tbl", "data.frame")
    attributes = {"names": text(*names), "class": classes, "row.names": vector("integer", [NA, -2])}
    return vector("list", columns, attributes)


def rds(body):
    return b"X\n" + ints(2, 0x40300, 0x20300) + body


SQUARE = {"dim": vector("integer", [2, 2])}
MATRIX = vector("double", [1, 2, 3, 4], SQUARE)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "study.rds").write_bytes(content)
        return read_r_tables(path)

    return read


def cells(table):
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


@pytest.mark.parametrize("suffix", ["rds", "rda"])
@pytest.mark.parametrize("form", ["xdr__version_2", "xdr__version_3", "ascii__version_3"])
def test_files_that_r_wrote(form, suffix):
    def table(name):
        path = rdata.TESTDATA_PATH / "generated" / f"test_{name}__{form}.{suffix}"
        if not path.exists():
            pytest.skip("this rdata comes without R's example files")
        ((found, table),) = read_r_tables(path).items()
        assert found == (path.stem if suffix == "rds" else f"test_{name}")
        return table

    expected = pd.DataFrame({"class": ["a", "b", "b"], "value": [1, 2, 3]})
    pd.testing.assert_frame_equal(table("dataframe").astype({"value": int}), expected)
    assert table("dataframe_rownames").index.tolist() == ["Madrid", "Frankfurt", "Herzberg am Harz"]
    assert table("dataframe_dtypes_with_na").iloc[-1].isna().all()
    matrix = table("full_named_matrix")
    assert cells(matrix) == [[1, 2, 3], [4, 5, 6]]
    assert [*matrix.index, *matrix.columns] == ["dim0_0", "dim0_1", "dim1_0", "dim1_1", "dim1_2"]
    assert table("half_named_matrix").columns.tolist() == [0, 1, 2]


def test_every_kind_of_column_keeps_its_values(read):
    columns = [
        ("allele", vector("integer", [NA, 2], {"levels": text("A", "T"), "class": text("factor")})),
        ("name", text("Sjögren".encode("latin-1"), "β")),
        ("name", text("NA", None)),
        ("n", vector("integer", [NA, 7])),
        ("position", vector("bits", [2**33, -(2**63)], {"class": text("integer64")})),
        ("beta", vector("bits", [0x7FF00000000007A2, 0])),  # R's NA.
        ("se", MATRIX),
    ]
    table = read(rds(frame(*zip(*columns, strict=True))))["study"]
    assert " ".join(table) == "allele name name n position beta se.1 se.2"
    assert cells(table) == [
        [None, "Sjögren", "NA", None, 2**33, None, 1, 3],
        ["T", "β", None, 7, None, 0, 2, 4],
    ]
    with np.errstate(all="raise"):
        assert np.isnan(table["beta"].to_numpy() * 2).tolist() == [True, False]


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_workspace_gives_its_tables_by_name(read, compress):
    study = vector("list", [MATRIX, text("note"), MATRIX], {"names": text("ld", "note", "")})
    objects = {"seed": vector("integer", [1]), "study": study}
    objects["alleles"] = vector("text", ["A", "C", "G", None], SQUARE)
    tables = read(compress(b"RDX2\n" + rds(pairlist(objects))))
    assert list(tables) == ["study$ld", "study[[3]]", "alleles"]
    assert cells(tables["study$ld"]) == [[1, 3], [2, 4]]
    assert cells(tables["alleles"]) == [["A", "G"], ["C", None]]


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_a_file_cut_anywhere_is_refused(read, compress):
    content = compress(rds(frame(["snp", "beta"], [text("rs1", "rs2"), vector("double", [1, 2])])))
    for size in range(len(content)):
        with pytest.raises(ValueError, match=r"study\.rds .*damaged"):
            read(content[:size])


@pytest.mark.parametrize(
    "content, message",
    [
        (b"snp,beta\nrs1,0.1\n", "not a file that R's saveRDS or save wrote"),
        (rds(vector("double", [1, 2])), "holds no data frame or matrix"),
    ],
    ids=["text", "vector"],
)
def test_what_is_no_table_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match=r"sklearn-mvmr\[r\]"):
        read(rds(MATRIX))
