"""A regular table's numbers go to pandas' parser. Every table must come out as it does without."""

import gzip
import warnings

import numpy as np
import pytest

from sklearn_mvmr.io import read_table
from sklearn_mvmr.io._files import grid, whole_file
from sklearn_mvmr.io._tables import trait_values
from sklearn_mvmr.io._tables.read_matrix import read_matrix

N_TABLES = 120
ODD_CELLS = [
    *["", " ", "NA", "na", "nAn", "NA ", "+nan", ".", "-", "#N/A", "None", "inf", "-Infinity"],
    *["0", "-0", "7", "+.5", "5.", " 1 ", "1 2", "1e", "1e 5", "1d5", "1e400", "1e-400", "0x1"],
    *["1_0", "TRUE", "1.234", "0,5", "1,234", "\u22120.5", "\uff11", "\ufeff1", "1\0", "1\x002"],
    *['"', '""', '"0.5"', ' "0.5"', '"0.5" ', '"0"5', '0"5', '"a', 'a"', '"1\n2"', '"a""b"'],
    *['"a,b"', '"a\tb"', '"1;2"', "1\t", "1;", "a|b", "é", "## a", "'=1", "total", "\x0b", "\x1a"],
]
ODD_LINES = ["", " ", "\t", ",,", '"",""', "## note", "```", "a note"]


def outcome(read, path):
    """All that a user gets. Numbers are compared by their repr, which shows every bit."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read(path)
        except ValueError as error:
            result = str(error)
    return repr(result), [str(one.message) for one in caught]


def table(path):
    data = read_table(path, exposure="A", outcome="B", missing="drop")
    return [part.to_dict("split") for part in (data.to_frame(), data.audit, data.notes)]


def matrix(path):
    return read_matrix(path).to_dict("split")


def table_rows(rng):
    spell = rng.choice(["{:.3f}", "{!r}", "{:.2e}"]).format
    header = ["snp", "beta_A", "se_A", "beta_B", "se_B", "beta_C"]
    header += [name for name in ["chr", "pos", "p_C", "gene"] if rng.random() < 0.3]
    header = rng.permutation(header).tolist() if rng.random() < 0.5 else header
    rows = [header]
    for i in range(rng.choice([5, 40])):
        texts = {"snp": f"rs{i}", "chr": "01", "pos": f"{i}00", "gene": "LDL R"}
        rows.append([texts.get(name) or spell(rng.uniform(0.01, 0.9)) for name in header])
    return rows


def matrix_rows(rng):
    names = [f"rs{i}" for i in range(4)]
    rows = [["", *names], *([name, *map(repr, rng.uniform(-1, 1, 4).tolist())] for name in names)]
    return rows if rng.random() < 0.8 else [row[1:] for row in rows]


def spoiled(rows, rng):
    if rng.random() < 0.2:
        rows = [[f'"{cell}"' for cell in row] for row in rows]
    for _ in range(rng.integers(4)):
        i = rng.integers(1, len(rows))
        j, fault = rng.integers(len(rows[i])), rng.integers(12)
        if fault == 0 and len(rows[i]) > 1:
            del rows[i][j]
        elif fault == 1:
            rows[i].append("")
        elif fault == 2:
            rows.insert(rng.integers(len(rows) + 1), [ODD_LINES[rng.integers(len(ODD_LINES))]])
        elif fault == 3:
            rows.insert(i, list(rows[0]))
        else:
            rows[i][j] = ODD_CELLS[rng.integers(len(ODD_CELLS))]
    delimiter, end = rng.choice([",", "\t", ";", "|", ", "]), rng.choice(["\n", "\r\n"])
    return end.join(map(delimiter.join, rows)) + rng.choice(["", end])


@pytest.mark.parametrize(("read", "make_rows"), [(table, table_rows), (matrix, matrix_rows)])
def test_both_ways_agree_on_random_tables(tmp_path, monkeypatch, read, make_rows):
    rng, path, was_quick = np.random.default_rng(0), tmp_path / "t", []
    read_regular = whole_file.read_regular

    def watched(*arguments):
        found = read_regular(*arguments)
        was_quick.append(found is not None)
        return found

    monkeypatch.setattr(grid, "BATCH_CELLS", 10)
    monkeypatch.setattr(trait_values, "_MAX_CELLS_WITH_TEXTS", 100)
    for _ in range(N_TABLES):
        text = spoiled(make_rows(rng), rng)
        path.write_bytes(text.encode())
        monkeypatch.setattr(whole_file, "read_regular", watched)
        quick = outcome(read, path)
        monkeypatch.setattr(whole_file, "read_regular", lambda *_: None)
        assert quick == outcome(read, path), text
    assert 0.2 < np.mean(was_quick) < 0.8


@pytest.mark.parametrize("cell", ODD_CELLS)
def test_both_ways_agree_on_each_odd_cell(tmp_path, monkeypatch, cell):
    paths = tmp_path / "number", tmp_path / "name"
    paths[0].write_bytes(f",a,b\na,{cell},1\nb,1,{cell}\n".encode())
    paths[1].write_bytes(f"\ta\tb\na\t1\t0.5\n{cell}\t0.5\t1\n".encode())
    quick = [outcome(matrix, path) for path in paths]
    monkeypatch.setattr(whole_file, "read_regular", lambda *_: None)
    assert quick == [outcome(matrix, path) for path in paths]


@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("quote", ["", '"'])
def test_usual_tables_go_the_quick_way(tmp_path, monkeypatch, delimiter, quote):
    rows = [
        ["A title"],
        ["snp", "beta_A", "gene", "beta_B", "se_B"],
        ["rs1", "0.1", "NA", "-2e-3", "1"],
        ["rs2", "NA", "", "0.3", "0.1"],
        ["rs3", "0.2", "é", "", "0.1"],
    ]
    lines = (delimiter.join(quote + cell + quote for cell in row) for row in rows)
    (tmp_path / "t").write_bytes(gzip.compress(("\r\n".join(lines) + "\r\n\r\n").encode()))
    monkeypatch.delattr(whole_file, "assemble")
    data = read_table(tmp_path / "t", exposure="A", outcome="B", missing="drop")
    assert data.to_frame().to_numpy().tolist() == [["rs1", 0.1, -0.002, 1]]
    assert data.audit["variant"].tolist() == ["rs2", "rs3"]


def test_numbers_are_rounded_as_float_rounds_them(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-320, 300, 2000)
    texts = [f"{value:.{rng.integers(25)}e}" for value in values]
    texts += ["9007199254740993", "9007199254740993.0000001", "0." + "0" * 30 + "1234567890123457"]
    rows = (f"rs{i},{text},0.1,0.1\n" for i, text in enumerate(texts))
    (tmp_path / "t").write_text("snp,beta_A,beta_B,se_B\n" + "".join(rows))
    monkeypatch.delattr(whole_file, "assemble")
    data = read_table(tmp_path / "t", exposure="A", outcome="B")
    assert data.X["A"].tolist() == list(map(float, texts))
