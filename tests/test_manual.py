"""Run each page's Python blocks, and its sklearn-mvmr commands, in order."""

import json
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
    if check := FINDINGS.get(page.relative_to(ROOT).as_posix()):
        check(page.read_text(encoding="utf-8"), **namespace)


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


FIGURES = ["effect", "ci_lower", "ci_upper"]
NUMBER = r"(-?\d+\.\d+)"


def assert_stated(text, found):
    """Each estimate with an interval, in a table or a sentence."""
    stated = re.findall(rf"{NUMBER} (?:\| |\((?:95% interval )?){NUMBER} to {NUMBER}", text)
    for cells, row in zip(stated, found, strict=True):
        monte_carlo_error = 0.04 * (row[2] - row[1])  # A tenth of a standard error, and rounding.
        assert list(map(float, cells)) == pytest.approx(row, abs=monte_carlo_error)


def the_example(text, urate, ldl, **_):
    ratios = ldl.estimates.filter(like="odds_ratio").loc[["total", "model_averaging"]]
    effects = urate.estimates.loc[["ivw", "model_averaging"], FIGURES]
    assert_stated(text, [*effects.to_numpy(), *ratios.to_numpy()])
    assert (urate.verdict, ldl.verdict) == (["not_shown"], ["effect"])
    assert "holding SBP, WBC and BMI" in urate.to_dict()["answer"]["text"][0]
    copies = ldl.to_dict()["estimates"]["total"]["through"]
    assert len(copies) == 16 and "ApoB" in copies


def the_open_question(text, **_):
    first, settled = (
        json.loads(Path(folder, "results.json").read_text("utf-8"))["answer"]
        for folder in ["open", "settled"]
    )
    assert (first["depends_on"], settled["verdict"]) == ([["T2D"]], ["effect"])
    ends = [first["ends"][0]["main"], first["ends"][0]["free"], settled["ends"][0]["main"]]
    found = [[end[name] for name in FIGURES] for end in ends]
    assert_stated(text, found)
    assert_stated((ROOT / "README.md").read_text("utf-8"), found[:2])


def the_mediators(text, bmi, **_):
    parts = bmi.to_dict()["estimates"]["total"]["parts"]
    assert_stated(text, [[part[name] for name in FIGURES] for part in parts[:6]])


def the_proteins(text, pd, **_):
    found = pd.read_csv("found/screen.csv").query("verdict == 'effect' and fdr_p_value < 0.05")
    assert sorted(found["exposure"]) == ["P1", "P2"]
    pd.read_csv("proteins/P7.csv").assign(beta=0.001).to_csv("proteins/P7.csv", index=False)
    files = {name: f"proteins/{name}.csv" for name in ["P1", "P7"]} | {"CAD": "CAD.csv"}
    with pytest.warns(mr.MRWarning, match="'P7' has no instruments"):
        data = mr.io.harmonize(
            files, exposure=["P1", "P7"], outcome="CAD", p_threshold=5e-8, region="regions.csv"
        )
    first, second = mr.analyze_pairs(data)["error"]
    assert not first and "No variant within '7:1-6000000' has a p-value" in second


FINDINGS = {
    "docs/example.md": the_example,
    "docs/depends.md": the_open_question,
    "docs/evidence/mediation.md": the_mediators,
    "docs/proteins.md": the_proteins,
}


@pytest.mark.parametrize("name", ["caveats", "flags"])
def test_a_generated_page_is_up_to_date(name):
    made = runpy.run_path(str(ROOT / "docs" / f"write_{name}.py"))["page"]()
    assert page(f"{name}.md") == made, f"Run python docs/write_{name}.py"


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
