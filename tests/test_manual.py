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
    (tmp_path / "cache").mkdir()
    for file in [*shared.glob("upstream/*"), *shared.glob("controls/upstream/*")]:
        shutil.copyfile(file, tmp_path / "cache" / file.name)
    monkeypatch.setenv("SKLEARN_MVMR_DATA", str(tmp_path / "cache"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_run(page, tmp_path, monkeypatch, request):
    plt = pytest.importorskip("matplotlib.pyplot")
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    if "datasets.fetch_" in str(blocks):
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
    if page.name == "example.md":
        assert_the_example_states_what_it_finds(page.read_text(encoding="utf-8"), **namespace)


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def assert_the_example_states_what_it_finds(text, urate, bmi, ldl, **_):
    stated = re.findall(r"\| ([\d.]+) \| (-?[\d.]+) to ([\d.]+) \|", text)
    figures = ["effect", "ci_lower", "ci_upper"]
    found = [
        *urate.estimates.loc[["ivw", "model_averaging"], figures].to_numpy(),
        *bmi.estimates.loc[["model_averaging", "total"], figures].to_numpy(),
        *ldl.estimates.filter(like="odds_ratio").loc[["total", "model_averaging"]].to_numpy(),
    ]
    for cells, row in zip(stated, found, strict=True):
        monte_carlo_error = 0.03 * (row[2] - row[1])  # A tenth of a standard error, and rounding.
        assert list(map(float, cells)) == pytest.approx(row, abs=monte_carlo_error)
    urate, bmi, ldl = (analysis.to_dict() for analysis in (urate, bmi, ldl))
    assert re.search("do not show an effect.*holding SBP, WBC and BMI", urate["answer"]["text"][0])
    assert not any(row["downstream"] for row in urate["directions"])
    mediators = bmi["estimates"]["total"]["through"]
    assert len(mediators) == 8 and {"HDL", "TG", "HBA1C", "T2D"} <= set(mediators)
    total = ldl["estimates"]["total"]
    assert len(total["through"]) == 16 and "ApoB" in total["through"] and total["credits_exposure"]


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
