import json
import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main
from sklearn_mvmr.io import SummaryStats, read_table
from sklearn_mvmr.io._summary import notes_table, sources_table

TRAITS = ["exposure", "trait_03", "trait_08", "trait_15", "outcome"]
ROLES = {"exposure": "exposure", "outcome": "outcome"}
LD = np.kron(np.eye(12), [[1, 0.6], [0.6, 1]])


def table(seed=0):
    frame = mr.datasets.make_example(random_state=seed).to_frame()[:24]
    return frame[["snp", *(f"{kind}_{trait}" for trait in TRAITS for kind in ["beta", "se"])]]


@pytest.fixture(scope="module")
def data():
    return read_table(table(), **ROLES)


@pytest.fixture(scope="module")
def analysis(data):
    return mr.analyze(data)


def test_it_gives_what_the_command_gives_in_any_row_order(analysis, tmp_path, capsys):
    table().sample(frac=1, random_state=0).to_csv(path := tmp_path / "t.csv", index=False)
    command = ["fit", str(path), "--exposure", "exposure", "--outcome", "outcome"]
    assert main([*command, "--out", str(tmp_path / "command"), "--no-figures"]) == 0
    assert capsys.readouterr().out == f"{analysis}\n"
    stored = json.loads((tmp_path / "command" / "results.json").read_text())
    del stored["provenance"]
    assert analysis.to_dict() == stored
    analysis.save(str(tmp_path / "python"), figures=False)
    for theirs in (tmp_path / "command").glob("*.csv"):
        assert (tmp_path / "python" / theirs.name).read_bytes() == theirs.read_bytes()
    with pytest.raises(FileExistsError, match=r"force=True \(--force\)"):
        analysis.save(tmp_path / "python")


def test_post_reg_on_the_metabolites(shared):
    path = shared / "data" / "metabolites_amd.csv"
    exposure = pd.read_csv(path).filter(like="beta_").columns[0].removeprefix("beta_")
    data = read_table(path, exposure=exposure, outcome="AMD")
    effect = mr.analyze(data._take(data.X.index[::-1])).estimates.loc["post_reg", "effect"]
    assert effect == pytest.approx(-0.0727698, abs=1e-6)  # What 0.1.0's command gave.


def test_the_public_surface(analysis):
    public = {name for name in dir(analysis) if not name.startswith("_")}
    answers = {"estimates", "recommended", "verdict", "depends_on", "caveats", "fits"}
    assert public == answers | {"details", "to_dict", "save"}
    estimates = analysis.to_dict()["estimates"]
    assert list(analysis.estimates.index) == list(analysis.fits) == list(estimates)[:-2]
    assert list(estimates)[-2:] == ["total", "in_step"]
    assert estimates["total"]["same_as"] == analysis.recommended
    for name, fit in analysis.fits.items():
        assert analysis.estimates.loc[name, "effect"] == estimates[name]["effect"] == fit.effect_
    analysis.fits.clear()
    assert pickle.loads(pickle.dumps(analysis)).to_dict()["estimates"] == estimates


def test_the_exposure_need_not_be_the_first_column(data, analysis):
    moved = data._take(traits=["trait_03", "trait_08", "exposure", "trait_15"])
    assert mr.analyze(moved).to_dict() == analysis.to_dict()
    assert list(moved.X.index) == list(table()["snp"])  # The caller's is left as it was.


def test_ld_in_every_form_follows_the_callers_variants(data, tmp_path):
    pl = pytest.importorskip("polars")
    x, y, se = data.X["exposure"].to_numpy(), data.y.to_numpy(), data.y_se.to_numpy()
    precision = np.linalg.inv(LD * np.outer(se, se))
    expected = x @ precision @ y / (x @ precision @ x)
    ids = data.X.index
    order = ids[np.random.default_rng(0).permutation(len(ids))]
    frame = pd.DataFrame(LD, ids, list(ids)).loc[order, order]
    frame.to_csv(path := tmp_path / "ld.csv")
    polars = pl.DataFrame(frame.to_dict("list"))
    named = polars.with_columns(snp=pl.Series(list(order)))
    numbered = [LD, LD.tolist(), pd.DataFrame(LD), pl.DataFrame(LD)]
    for ld in [*numbered, frame, frame.iloc[::-1], path, str(path), polars, named]:
        effect = mr.analyze(data, ld=ld, covariates=[]).estimates.loc["ivw", "effect"]
        assert effect == pytest.approx(expected)
    X, y, se = (part.reset_index(drop=True) for part in (data.X, data.y, data.y_se))
    unnamed = SummaryStats(X=X, y=y, y_se=se, exposure="exposure")
    assert mr.analyze(unnamed, ld=LD, covariates=[]).fits["ivw"].effect_ == pytest.approx(expected)


def test_trait_correlation_in_every_form_follows_the_callers_traits(data, tmp_path):
    data = data._take(traits=["trait_03", "trait_08", "exposure"])
    names, values = list(data.X), np.array([[1, 0.1, 0.7], [0.1, 1, -0.3], [0.7, -0.3, 1]])
    frame = pd.DataFrame(values, names, names).iloc[::-1, ::-1]
    frame.to_csv(path := tmp_path / "r.csv")
    expected = mr.diagnostics.instrument_strength(
        data.X, data.X_se, exposure=2, covariates=[0], trait_correlation=values
    )
    carried = data._replace(trait_correlation=frame)
    for source, matrix in [(data, values), (data, frame), (data, path), (carried, None)]:
        found = mr.analyze(source, trait_correlation=matrix, exclude="TRAIT_08", alpha=0.0)
        strength = [row["conditional_f"] for row in found.to_dict()["strength"]]
        assert_allclose(strength, expected["conditional_f"])


def test_selection_data_in_every_form(data, tmp_path):
    other = table(1).iloc[::-1, ::-1].copy()
    other["beta_outcome"] = other["beta_trait_08"] + other["se_outcome"] * np.resize([1, -1], 24)
    other.to_csv(path := tmp_path / "other.csv", index=False)
    expected = mr.MVIVWRegressor(covariates=["trait_08"])
    expected.fit(data.X, data.y, data.sample_weight, ld=LD)
    for source in [other, path, read_table(other, exposure="trait_03", outcome="outcome")]:
        fit = mr.analyze(data, selection_data=source, ld=LD, alpha=8.0).fits["three_sample"]
        assert fit.selected_names_ == ["trait_08"]
        assert fit.effect_ == pytest.approx(expected.effect_)


def test_what_is_known_of_the_data_survives_the_sorting(data):
    known = data._replace(
        X_se=data.X_se.assign(trait_15=np.nan),
        notes=notes_table([("derived_se", "exposure", "Derived from p.")]),
        sources=sources_table({"outcome": {"file": "chd.tsv", "sample_size": 12345}}),
        settings={"match": "id"},
    )
    found = mr.analyze(known, alpha=1e3)
    kept = found._summary.plan.data
    assert not kept.X.index.equals(known.X.index) and kept.settings == known.settings
    pd.testing.assert_frame_equal(kept.known_X_se.loc[known.X.index], known.known_X_se)
    f = np.mean((data.X["exposure"] / data.X_se["exposure"]) ** 2)
    assert found.to_dict()["strength"][0]["f"] == pytest.approx(f)
    assert all(text in found._repr_html_() for text in ["Derived from p.", "chd.tsv", "12,345"])


@pytest.mark.parametrize("cause", ["ld", "locus"])
def test_one_block_skips_only_the_cross_validated_rows(data, cause, tmp_path):
    places = pd.DataFrame({"chromosome": "1", "position": np.arange(24) + 1}, data.X.index)
    ld = 0.5 ** np.abs(np.subtract.outer(np.arange(24), np.arange(24))) if cause == "ld" else None
    found = mr.analyze(data._replace(variants=places) if ld is None else data, ld=ld)
    skipped = found.estimates["skipped"]
    assert skipped[["reg", "post_reg"]].str.contains("only 1").all()
    assert set(skipped.drop(["reg", "post_reg"])) <= {"", "The variants must be uncorrelated."}
    probable = found.fits["model_averaging"].selected_names_
    assert probable and found.to_dict()["selected"] == probable
    assert found.fits["mv_egger"].selected_names_ == probable
    assert found.to_dict()["alpha"] is None and "Reg and Post-reg were not run" in found.details()
    found.save(tmp_path, figures=False)
    assert "Grant and Burgess" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_mistakes_are_named_for_python_and_the_command(data):
    twice = SummaryStats(
        X=data.X.iloc[[0, 0]],
        y=data.y.iloc[[0, 0]],
        y_se=data.y_se.iloc[[0, 0]],
        exposure="exposure",
    )
    renamed = data._replace(y=data.y.rename("stroke") + 1)
    for source, options, words in [
        (data, {"level": 95}, "level (--level)"),
        (data, {"binary": "no"}, "binary (--binary)"),
        (data, {"folds": 1}, "folds (--folds)"),
        (data, {"rule": "2se"}, "rule (--rule)"),
        (data, {"seed": None}, "seed (--seed)"),
        (data, {"jobs": 0}, "jobs (--jobs)"),
        (data, {"alpha": 1, "repeats": 5}, "leave out repeats (--repeats)"),
        (data, {"covariates": [], "rule": "1se"}, "no covariates to select"),
        (data, {"covariates": [], "exclude": "trait_03"}, "not both"),
        (data, {"exclude": ["trait_3"]}, "Did you mean 'trait_03'"),
        (data, {"ld": np.eye(3)}, "ld (--ld)"),
        (data, {"selection_data": data}, "independent sample"),
        (data, {"selection_data": renamed}, "'stroke', not 'outcome'"),
        (data, {"selection_data": data._take(traits=["exposure"])}, "lacks the trait(s)"),
        (data._replace(X_se=None), {"trait_correlation": np.eye(4)}, "lacks their standard"),
        (data._replace(y_se=-data.y_se), {}, "not positive"),
        (twice, {}, "'variant_1' more than once"),
    ]:
        with pytest.raises(ValueError, match=re.escape(words)):
            mr.analyze(source, **options)
    with pytest.raises(TypeError, match="read_table"):
        mr.analyze(table())


def test_a_notebook_keeps_its_own_style(data):
    shown = mr.analyze(data, covariates=[])._repr_html_()
    style, body = re.fullmatch(r"<style>(.*?)</style>\s*(.*)", shown, re.DOTALL).groups()
    selectors = re.findall(r"([^{}]+)\{", re.sub(r"/\*.*?\*/|@media[^{]*\{", "", style))
    assert len(selectors) > 20
    assert all(one.split()[0] == ".mvmr" for group in selectors for one in group.split(","))
    assert body.startswith('<div class="mvmr ') and "Effect of exposure on outcome" in body
    assert not re.search("<(html|head|body|meta|title|style)[ >]", body)


def test_matplotlib_is_left_alone(tmp_path):
    pytest.importorskip("matplotlib")
    script = """
import sys, matplotlib, sklearn_mvmr as mr
before = dict(matplotlib.rcParams)
analysis = mr.analyze(mr.datasets.make_example(), covariates=[])
analysis.save("out")
assert analysis._repr_html_().count("<img") == 5
assert "matplotlib.pyplot" not in sys.modules
assert dict(matplotlib.rcParams) == before and matplotlib.get_backend() == "svg"
"""
    environment = os.environ | {"MPLBACKEND": "svg"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)


def test_alleles_in_the_tables_own_ids_do_not_turn_an_unlabelled_ld():
    def with_alleles(seed):
        ids = [f"rs{i}_{'GA'[i % 2]}_{'AG'[i % 2]}" for i in range(24)]
        return table(seed).assign(snp=ids, effect_allele="A", other_allele="G")

    data = read_table(with_alleles(0), **ROLES)
    found = mr.analyze(data, ld=LD, selection_data=with_alleles(1), alpha=1.0)
    expected = mr.IVWRegressor().fit(data.X, data.y, data.sample_weight, ld=LD)
    assert found.fits["ivw"].effect_ == pytest.approx(expected.effect_)
    ids = data.X.index
    assert_allclose(found._summary.plan.selection_ld.select(ids), LD)
