"""Programs written against each release, and what they pickled, keep working."""

import io
import os
import pickle
import runpy
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from sklearn_mvmr import diagnostics

COMMITS = {"0.1.0": "a86bed1", "0.2.0": "6976886", "0.3.0": "78d42fa"}
N_ESTIMATORS = {"0.1.0": 15, "0.2.0": 20, "0.3.0": 21}
SCRIPT = Path(__file__).with_name("describe.py")
describe = runpy.run_path(str(SCRIPT))
# They use X_se otherwise than 0.1.0 did, and draw other random numbers than 0.2.0 may have.
SIMULATING = {"DataThinningMR", "ModelAveragingMR"}

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_mvmr.MRWarning")


@pytest.fixture(scope="module", params=COMMITS)
def released(request, tmp_path_factory):
    """Pickles depend on the libraries' versions, so the release's own code writes them here."""
    commit = COMMITS[request.param]
    if shutil.which("git") is None:
        pytest.skip(f"git is needed to unpack commit {commit}")
    command = ["git", "archive", commit, "sklearn_mvmr"]
    archive = subprocess.run(command, cwd=SCRIPT.parents[2], capture_output=True)
    if archive.returncode:
        pytest.skip(f"commit {commit} is not in this checkout: {archive.stderr.decode().strip()}")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        for member in filter(tarfile.TarInfo.isfile, tar):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(tar.extractfile(member).read())
    environment = os.environ | {"PYTHONPATH": str(folder), "SKLEARN_MVMR_DISABLE_NUMBA": "1"}
    subprocess.run([sys.executable, SCRIPT, "out.pickle"], cwd=folder, env=environment, check=True)
    record = pickle.loads((folder / "out.pickle").read_bytes())
    assert Path(record["source"]).resolve().is_relative_to(folder.resolve())
    return record | {"version": request.param}


def test_every_name_and_parameter_remains(released):
    current = describe["public_names"]()
    assert len(released["names"]) > 150
    for name, before in released["names"].items():
        assert name in current
        after = current[name]
        assert set(before) <= set(after), name
        positional = [p for p in before if p[1].startswith("POSITIONAL")]
        assert after[: len(positional)] == positional, name
        for _, kind, default in set(after) - set(before):
            assert kind.startswith("VAR") or "_empty" not in default, name


def test_summary_stats(released):
    data = pickle.loads(released["data"])
    pd.testing.assert_frame_equal(data.to_frame(), released["table"])
    assert (data.exposure, data.outcome, len(data.losses())) == ("exposure", "outcome", 0)
    assert "100 variants" in repr(data)


def assert_same(found, expected, name):
    for key, value in expected.items():
        if np.asarray(value).dtype.kind == "f":
            np.testing.assert_allclose(found[key], value, 1e-6, 1e-10, err_msg=f"{name} {key}")
        else:
            np.testing.assert_array_equal(found[key], value, err_msg=f"{name} {key}")


def test_fitted_estimators_give_the_same_results(released):
    data = pickle.loads(released["data"])
    assert len(released["fits"]) == N_ESTIMATORS[released["version"]]
    for name, (stored, expected) in released["fits"].items():
        fit = pickle.loads(stored)
        assert_same(describe["answers"](fit, data), expected, name)
        assert repr(fit).startswith(name)
        if name.startswith(("Post", "ModelAveraging")):
            assert len(diagnostics.variant_influence(fit, data.X, data.y, data.sample_weight))


def test_stored_estimators_can_be_cloned_and_fitted_again(released):
    data = pickle.loads(released["data"])
    for name, (stored, expected) in released["fits"].items():
        found = describe["answers"](describe["fit"](clone(pickle.loads(stored)), data), data)
        assert set(expected) <= set(found), name
        if name not in SIMULATING:
            assert_same(found, expected, name)
        elif released["version"] != "0.1.0":
            assert abs(found["effect_"] - expected["effect_"]) < 0.3 * expected["std_error_"]


since_0_2_0 = pytest.mark.parametrize("released", ["0.2.0", "0.3.0"], indirect=True)


def assert_holds(found, expected, path=()):
    """Every number and flag is there, unchanged. Sentences may be worded anew."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, (*path, key))
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        for one, other in zip(found, expected, strict=True):
            assert_holds(one, other, path)
    elif not (isinstance(expected, str) and (" " in expected or path[-1] == "note")):
        assert found == pytest.approx(expected), path


@since_0_2_0
def test_an_analysis_opens_whole(released, tmp_path):
    for name, (stored, expected) in released["analyses"].items():
        analysis = pickle.loads(stored)
        found = describe["read_analysis"](analysis)
        numbers = expected["estimates"].select_dtypes("number")
        pd.testing.assert_frame_equal(found["estimates"][numbers.columns], numbers)
        assert found["methods"] == expected["methods"]
        document = dict(expected["document"])
        codes = sorted(caveat["code"] for caveat in document.pop("caveats"))
        assert sorted(caveat["code"] for caveat in analysis.caveats) == codes, name
        assert_holds(found["document"], document, (name,))
        assert "exposure on outcome" in str(analysis)
        analysis.save(tmp_path / name, figures=name in ("adjusted", "shown"))
        assert (tmp_path / name / "report.html").is_file()
        assert pickle.loads(pickle.dumps(analysis)).to_dict() == found["document"]


@since_0_2_0
def test_the_diagnostics_results_open(released):
    for stored, fields in released["others"].values():
        result = pickle.loads(stored)
        assert set(fields) <= set(vars(result)) and repr(result)
