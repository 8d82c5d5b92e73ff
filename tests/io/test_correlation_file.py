"""The matrix beside a table is harmonize's for that very table, or the user's own."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import io
from sklearn_mvmr.cli import main
from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io._companions import attach_companions, stored_settings
from sklearn_mvmr.io._tables.read_matrix import read_matrix

pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("error::sklearn_mvmr.exceptions.MRWarning")
RELEASED = Path(__file__).parents[1] / "released" / "0.2.0"
MATRIX, NOTES = Path("t.correlation.csv"), Path("t.notes.json")


def gwas(errors, spacing=100_000):
    """Simulated results with a hit at every 200th variant."""
    steps = np.arange(len(errors))
    frame = pd.DataFrame({"rsid": [f"rs{i}" for i in steps], "chr": 1, "pos": 1 + spacing * steps})
    beta = 0.01 * (errors + 12 * (steps % 200 == 0))
    return frame.assign(ea="A", oa="G", eaf=0.3, beta=beta, se=0.01)


def harmonize(folder, *flags):
    files = ["--exposure", f"{folder}/X.csv", "--outcome", f"{folder}/Y.csv", f"{folder}/Z.csv"]
    return main(["harmonize", *files, "--p-threshold", "5e-8", "--out", "t.csv", *flags])


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """In "overlap", X shares its sample with Y and not with Z. "hits" has only top hits."""
    root, rng = tmp_path_factory.mktemp("runs"), np.random.default_rng(0)
    for name, share in {"overlap": 0.8, "separate": 0.0, "hits": 0.0}.items():
        x, y, z = rng.normal(size=(3, 3000))
        (root / name).mkdir()
        for trait, errors in {"X": x, "Y": share * x + np.sqrt(1 - share**2) * y, "Z": z}.items():
            frame = gwas(errors)[:: 200 if name == "hits" else 1]
            frame.to_csv(root / name / f"{trait}.csv", index=False)
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(root / name)
            assert harmonize(".") == 0
    return root


@pytest.fixture
def here(runs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(runs / "overlap", tmp_path / "here"))


def read(table="t.csv", exposure="X", outcome="Y"):
    data = io.read_table(table, exposure=exposure, outcome=outcome, covariates=[])
    return attach_companions(table, data)  # a second time, as fit does


def on_overlap(data):
    codes = data.notes["code"]
    return sorted(codes[codes.str.contains("correlation|overlap")])


def assert_unused(message, *roles):
    with pytest.warns(MRWarning) as caught:
        data = read(*roles)
    assert data.trait_correlation is None and on_overlap(data) == []
    assert any(message in str(one.message) for one in caught)


def test_ours_opens_anywhere_and_may_be_saved_again(here):
    matrix = pd.read_csv(MATRIX, index_col=0)
    assert list(matrix) == list(matrix.index) == ["X", "Z", "Y"]
    np.testing.assert_allclose(read_matrix(MATRIX), matrix)
    matrix.iloc[::-1, ::-1].to_csv(MATRIX, float_format="%.12g")
    data = read()
    assert data.trait_correlation.loc["X", "Y"] == pytest.approx(0.8, abs=0.05)
    assert on_overlap(data) == ["correlation_estimated", "sample_overlap"]
    assert stored_settings("t.csv")["outcomes"] == ["Y", "Z"] and stored_settings("no.csv") == {}


def test_the_notes_on_overlap_follow_the_outcome(here):
    data = read(outcome="Z")
    assert on_overlap(data) == ["correlation_estimated"]
    assert "no clear overlap with the sample of the outcome, 'Z'" in " ".join(data.notes["message"])


@pytest.mark.parametrize("notes", ["kept", "gone", "cut", "the new table's"])
def test_ours_is_never_used_for_another_table(here, runs, notes):
    shutil.copy(runs / "separate" / "t.csv", ".")
    if notes == "gone":
        NOTES.unlink()
    elif notes == "cut":
        NOTES.write_text(NOTES.read_text()[:200])
    elif notes != "kept":
        shutil.copy(runs / "separate" / NOTES, ".")
    assert_unused("t.correlation.csv was not used")


def test_ours_is_replaced_or_removed_though_its_notes_are_gone(here, runs):
    NOTES.unlink()
    assert harmonize(runs / "separate", "--force") == 0
    assert abs(read().trait_correlation.loc["X", "Y"]) < 0.1
    NOTES.unlink()
    assert harmonize(runs / "hits", "--force") == 0
    assert not MATRIX.exists()


@pytest.mark.parametrize("how", ["changed", "supplied"])
@pytest.mark.parametrize("files", ["separate", "hits"])
def test_the_users_is_theirs_and_is_never_touched(here, runs, capsys, how, files):
    matrix = pd.read_csv(MATRIX, index_col=0)
    matrix.loc["X", "Y"] = matrix.loc["Y", "X"] = 0.25
    (matrix if how == "changed" else matrix.round(2).rename_axis("trait")).to_csv(MATRIX)
    content = MATRIX.read_bytes()
    for _ in range(2):
        data = read()
        assert data.trait_correlation.loc["X", "Y"] == 0.25
        assert on_overlap(data) == ["correlation_file"]
        assert harmonize(runs / files, "--force") == 0
        assert MATRIX.read_bytes() == content and "is your own" in capsys.readouterr().out


def test_a_matrix_of_0_2_0_needs_its_notes(tmp_path, monkeypatch, runs):
    monkeypatch.chdir(tmp_path)
    for path in RELEASED.glob("table.*"):
        shutil.copy(path, path.name.replace("table", "t"))
    roles, content = ("t.csv", "exposure", "outcome"), MATRIX.read_text()
    assert on_overlap(read(*roles)) == ["correlation_estimated", "sample_overlap"]
    MATRIX.write_text(content.replace("0.15595880668851506", "0.3"))
    assert on_overlap(read(*roles)) == ["correlation_file"]
    MATRIX.write_text(content)
    assert json.loads(NOTES.read_text())["version"] == 1
    NOTES.unlink()
    assert_unused("it looks like harmonize's", *roles)
    assert harmonize(runs / "hits", "--force") == 0
    assert MATRIX.read_text() == content  # It may be the user's.


@pytest.mark.parametrize("layout", ["one region", "no positions", "regional outcome"])
def test_one_region_gives_no_estimate(layout):
    rng, n = np.random.default_rng(3), 3000
    errors = rng.normal(size=(n, 2))
    for i in range(1, n):
        errors[i] = 0.997 * errors[i - 1] + np.sqrt(1 - 0.997**2) * errors[i]
    x, y = (gwas(one / one.std() - one.mean() / one.std(), spacing=330) for one in errors.T)
    if layout == "no positions":
        x, y = (frame.drop(columns=["chr", "pos"]) for frame in (x, y))
    elif layout == "regional outcome":
        x = pd.concat([x, gwas(rng.normal(size=3 * n))[n:]])
    data = io.harmonize({"X": x, "Y": y}, exposure="X", outcome="Y", instruments=["rs0"])
    assert data.trait_correlation is None
    assert "covers too little of the genome" in data.notes["message"].item()
