"""Run each page's Python blocks, and its sklearn-mvmr commands, in order."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from sklearn import config_context

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|bash)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


@pytest.fixture
def downloaded(shared, tmp_path, monkeypatch):
    """Fill the fetcher's cache, so that nothing is asked of the network."""
    shutil.copytree(shared / "upstream", tmp_path / "cache", copy_function=shutil.copyfile)
    monkeypatch.setenv("SKLEARN_MVMR_DATA", str(tmp_path / "cache"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_run(page, tmp_path, monkeypatch, request):
    plt = pytest.importorskip("matplotlib.pyplot")
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    if "fetch_lipoproteins" in str(blocks):
        request.getfixturevalue("downloaded")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    with config_context():
        for language, code in blocks:
            if language == "python":
                exec(compile(code, page.name, "exec"), namespace)
            for line in code.replace("\\\n", " ").splitlines():
                if language == "bash" and line.startswith("sklearn-mvmr "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line
    plt.close("all")


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_worked_example_states_what_it_finds(downloaded):
    analysis = mr.analyze(mr.datasets.fetch_lipoproteins(), binary=True)
    stated = re.findall(r"\| ([\d.]+) \| ([\d.]+) to ([\d.]+) \|", page("example.md"))
    found = analysis.estimates.filter(like="odds_ratio").loc[["ivw", "model_averaging"]]
    for figures, row in zip(stated, found.to_numpy(), strict=True):
        assert list(map(float, figures)) == pytest.approx(row, abs=0.02)  # Monte Carlo error.
    assert analysis.caveats[0]["code"] == "weak_instruments"


def test_the_list_of_caveats_is_made_from_the_table_of_codes():
    made = runpy.run_path(str(ROOT / "docs" / "write_caveats.py"))["page"]()
    assert page("caveats.md") == made, "Run python docs/write_caveats.py"


def test_the_reference_lists_every_public_name():
    modules = [mr, mr.datasets, mr.diagnostics, mr.io, mr.model_selection, mr.plotting, mr.studies]
    names = {
        name for module in modules for name in module.__all__ if callable(getattr(module, name))
    }
    assert set(re.findall(r"^   (\w+)$", page("api.md"), re.MULTILINE)) == names


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (.*)", page("changelog.md"), re.MULTILINE)[1] == mr.__version__


def test_the_recipe_for_glmnets_scaling_gives_rs_value(downloaded):
    (_, code), namespace = BLOCK.findall(page("from-r.md"))[0], {}
    exec(code.replace("make_example", "fetch_lipoproteins"), namespace)
    assert round(namespace["fit"].effect_, 3) == -0.214
