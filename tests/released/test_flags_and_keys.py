"""Every release's flags, JSON keys and caveat codes. ``write_*.py`` made the folders."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

from sklearn_mvmr._findings import CODES
from sklearn_mvmr.cli import _parser, main

HERE = Path(__file__).parent
N_FLAGS = {"0.1.0": 77, "0.2.0": 93, "0.3.0": 104}


@pytest.fixture(params=N_FLAGS)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / request.param, tmp_path / "stored"))
    return request.param


def keys(value, path=()):
    """The path to every value, with its type. The items of a list share one."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in keys(item, (*path, key))}
    if isinstance(value, list):
        rows = [item for item in value if isinstance(item, dict)]
        return {(path, list), *(found for row in rows for found in keys(row, (*path, "row")))}
    return {(path, type(value))}


@pytest.mark.parametrize("name", ["adjusted", "joint", "univariable"])
def test_results_keep_every_key(release, name):
    writer = runpy.run_path(str(HERE / f"write_{release.replace('.', '_')}.py"))
    assert main([*writer["FITS"][name].split(), "--out", "out"]) == 0
    paths = [Path(f"results_{name}.json"), Path("out/results.json")]
    before, now = (json.loads(path.read_text()) for path in paths)
    assert before["format_version"] == now["format_version"] == 1
    before["provenance"]["versions"].pop("numba", None)  # There only if it is installed.
    today = keys(now)
    for path, kind in keys(before):
        if not (path[0] == "caveats" and not now["caveats"]):
            assert path in dict(today) if kind is type(None) else (path, kind) in today, path
    assert now["provenance"]["files"] == before["provenance"]["files"]
    assert now["settings"].items() >= before["settings"].items()
    for method in ["ivw", "mv_all", "reg", "post_reg", "mv_egger"]:
        expected = before["estimates"][method]["effect"]
        assert now["estimates"][method]["effect"] == pytest.approx(expected)
    if release != "0.1.0":  # Which corrected for less.
        for method, entry in before["estimates"].items():
            tolerance = {"abs": 0.002} if "mc_error" in entry else {}  # A tenth of an SE.
            assert now["estimates"][method]["effect"] == pytest.approx(entry["effect"], **tolerance)


REQUIRED = {
    "fit": "t.csv --exposure X --outcome Y",
    "screen": "t.csv --exposure X --outcome Y",
    "harmonize": "--exposure X --outcome Y --out t.csv --p-threshold 0.1",
}
VALUES = {"float": "0.5", "assignment": "a=b", "_sample_size": "a=30", "_share": "a=0.1"}


def test_every_flag_parses_with_its_values_and_default(release):
    parser, lines = _parser(), Path("flags.jsonl").read_text().splitlines()
    assert len(lines) == N_FLAGS[release]
    for (command, *flag), n_values, kind, choices, default in map(json.loads, lines):
        if not flag:
            continue
        base = [command, *REQUIRED.get(command, "").split()]
        name = parser._actions[-1].choices[command]._option_string_actions[flag[0]].dest
        if default and flag[0] not in base:
            assert getattr(parser.parse_args(base), name) == default, flag
        if flag == ["--instruments"]:
            base = base[:-2]
        for value in choices or [VALUES.get(kind, "3")]:
            values = [value] * {0: 0, "+": 2}.get(n_values, 1)
            parsed = getattr(parser.parse_args([*base, *flag, *values]), name)
            assert parsed != default if n_values == 0 else value.split("=")[0] in str(parsed), flag


@pytest.mark.parametrize("version", ["0.2.0", "0.3.0"])
def test_every_released_code_remains(version):
    assert set(json.loads((HERE / version / "codes.json").read_text())) <= set(CODES)
