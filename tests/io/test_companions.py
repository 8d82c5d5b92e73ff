"""The audit and the notes beside a table. stored/ has a table and audit written by 0.1.0."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_mvmr.cli import main
from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io import harmonize, read_table
from sklearn_mvmr.io._companions import attach_companions

pytestmark = pytest.mark.filterwarnings("error::sklearn_mvmr.exceptions.MRWarning")
STORED = Path(__file__).with_name("stored")
COMMAND = "harmonize --exposure X.csv --outcome Y.csv --covariates W.csv --p-threshold 5e-8"


def load(path, exposure="X", outcome="Y", **options):
    return attach_companions(path, read_table(path, exposure=exposure, outcome=outcome, **options))


def test_a_table_and_audit_of_0_1_0_open_whole():
    data = load(STORED / "table_0_1_0.csv", "LDL", "CHD")
    assert data.X.to_dict("list") == {
        "LDL": [0.3, 0.2, 0.1, -0.15],
        "HDL": [0.01, 0.03, 0.02, 0.01],
    }
    assert data.y.to_dict() == {"rs1": 0.15, "rs2": 0.1, "=x": 0.05, "rs6": -0.07}
    assert data.X_se.shape == (4, 2) and data.variants.shape == (4, 4)
    audit = pd.read_csv(STORED / "table_0_1_0.audit.csv", keep_default_na=False)
    assert data.audit.to_numpy().tolist() == audit.to_numpy().tolist()
    assert audit["action"].nunique() == 5
    assert data.notes.empty and data.sources.empty and data.settings == {}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """What harmonize writes and returns when the outcome's alleles are mislabelled."""
    pytest.importorskip("pyarrow")
    folder = tmp_path_factory.mktemp("harmonized")
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"rsid": [f"rs{i}" for i in range(12)], "chr": range(1, 13), "pos": 5})
    x = x.assign(ea="A", oa="G", eaf=0.2, beta=rng.uniform(0.1, 0.3, 12), se=0.01, N=5000)
    frames = {"X": x, "Y": x.assign(ea="G", oa="A", beta=rng.normal(0.4 * x["beta"], 0.01))}
    frames["W"] = x.assign(beta=rng.normal(0, 0.1, 12), se=np.nan, z=rng.uniform(1, 3, 12))
    with pytest.MonkeyPatch.context() as patch, pytest.warns(MRWarning, match="every sign"):
        patch.chdir(folder)
        for name, frame in frames.items():
            frame.to_csv(f"{name}.csv", index=False)
        assert main(f"{COMMAND} --case-fraction Y:0.5 --out t.csv".split()) == 0
        data = harmonize(
            {name: f"{name}.csv" for name in frames},
            exposure="X",
            outcome="Y",
            p_threshold=5e-8,
            read_options={"Y": {"case_fraction": 0.5}},
        )
    return folder, data


@pytest.fixture
def table(written, tmp_path):
    for path in written[0].glob("t.*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    return tmp_path / "t.csv"


def test_all_that_harmonize_knows_comes_back(written, table):
    expected, data = written[1], load(table)
    assert expected.notes.iloc[:, :2].to_numpy().tolist() == [
        ["allele_frequencies_disagree", "Y"],
        ["case_fraction", "Y"],
        ["correlation_not_estimated", ""],
        ["derived_se", "W"],
    ]
    assert expected.sources.loc["Y"].dropna().tolist() == [
        "Y.csv",
        "generic",
        5e3,
        "log odds ratio",
    ]
    assert expected.settings["p_threshold"] == 5e-8 and expected.settings["distance_kb"] == 10_000
    for found in (data, attach_companions(table, data)):
        for part in ("notes", "sources", "audit"):
            assert_frame_equal(getattr(found, part), getattr(expected, part))
        assert found.settings == expected.settings


def test_some_rows_and_traits_saved_again_keep_their_notes(table):
    frame = pd.read_csv(table).iloc[::-2].rename(columns={"beta_Y": "beta_CHD", "se_Y": "se_CHD"})
    frame.to_csv(table, index=False, float_format="%.9g")
    data = load(table, "x", "CHD", covariates=[])
    assert data.notes["trait"].tolist() == ["CHD", "CHD", ""]
    assert list(data.sources.index) == ["x", "CHD"]


def test_a_changed_trait_is_flagged_and_its_doubt_is_still_told(table):
    frame = pd.read_csv(table)
    frame.assign(beta_Y=frame["beta_Y"] * 1.5).to_csv(table, index=False)
    with pytest.warns(MRWarning, match="does not describe 'Y'.*every sign") as caught:
        data = load(table)
    assert len(caught) == 1
    assert data.notes["code"].tolist() == ["correlation_not_estimated", "derived_se", "stale_notes"]
    assert list(data.sources.index[data.sources["file"] != ""]) == ["X", "W"]


def test_another_tables_files_are_not_believed(table):
    frame = pd.read_csv(table)
    frame.assign(snp=frame["snp"] + "0").to_csv(table, index=False)
    with pytest.warns(MRWarning, match="another table"):
        data = load(table)
    assert data.notes["code"].tolist() == ["stale_notes"]
    assert data.settings == {"outcomes": ["Y"]}  # The table itself says so.
    table.with_name("t.audit.csv").write_text("variant,trait,action,reason\nrs00,Y,dropped,why\n")
    table.with_name("t.notes.json").unlink()
    lost = pytest.warns(MRWarning, match="doubts about the GWAS files, which t.csv lacks")
    with pytest.raises(ValueError, match="not the audit of this table"), lost:
        load(table)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: "{", "damaged"),
        (lambda content: "[1]", "damaged"),
        (lambda content: json.dumps(content | {"notes": [{"code": "a"}]}), "damaged"),
        (lambda content: json.dumps(content | {"version": 2}), "later version"),
    ],
)
def test_notes_that_cannot_be_read_are_a_doubt(table, change, message):
    path = table.with_name("t.notes.json")
    path.write_text(change(json.loads(path.read_text())))
    with pytest.warns(MRWarning, match=message):
        assert load(table).notes["code"].tolist() == ["stale_notes"]
