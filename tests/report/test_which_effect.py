"""Total and direct effects, in numbers and in words. The data are simulated."""

import json
import re
import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main
from sklearn_mvmr.io import SummaryStats

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
N = 600
OTHERS_FIXED = "with the other covariates held fixed"
OF_THE_ANSWER = ["total", "in_step", "steiger_filtered"]


@cache
def study(direct=0.2, via_copy=0.0, via_mediator=0.5, scale=1.0):
    """A third of the variants are X's. U confounds; X moves M by 0.4, and its copy by 0.9."""
    rng = np.random.default_rng(3)
    own = rng.normal(0, 15, (N, 3)) * (np.arange(N)[:, None] % 3 == np.arange(3))
    own += rng.normal(0, 3, (N, 3)) * (rng.random((N, 3)) < 0.3)
    u = own[:, 1]
    x = own[:, 0] + 0.35 * u
    m, copy = (
        0.4 * x + own[:, 2] + rng.normal(0, 6, N) * (np.arange(N) % 3 == 0),
        0.9 * x + rng.normal(0, 3, N),
    )
    y = direct * x + via_copy * copy + via_mediator * m + 0.4 * u
    table = pd.DataFrame({"X": x, "U": u, "M": m, "copy": copy, "Y": y}) + rng.normal(size=(N, 5))
    table.index = [f"rs{i}" for i in range(N)]
    X, y = table.drop(columns="Y"), table["Y"] * scale
    return SummaryStats(X=X, X_se=X * 0 + 1, y=y, y_se=y * 0 + scale, exposure="X")


def analyze(data, **options):
    return mr.analyze(data, **{"p_threshold": 5e-8, "alpha": 1.0} | options)


def assert_covers(entry, truth):
    assert abs(entry["effect"] - truth) < 3 * entry["std_error"] < 0.2


def figures(entry):
    return "{effect:.3f} (95% interval {ci_lower:.3f} to {ci_upper:.3f}".format(**entry)


def test_without_roles_the_answer_says_that_it_is_direct(both):
    analysis = analyze(study(), exclude=["copy"])
    found = analysis.to_dict()
    assert found["recommended"] == analysis.recommended == "model_averaging"
    assert found["estimates"]["total"]["through"] == []
    assert "total" not in analysis.estimates.index
    assert_covers(found["estimates"]["model_averaging"], 0.2)
    text, page = both(analysis)
    opening = "irect effect of X on Y, with the covariates held fixed"
    assert f" D{opening}" in text and f"The main estimate is the d{opening}." in page
    assert page.index("Verdict:") < page.index(opening) < page.index("Caveats")
    assert found["answer"]["caveats"] == ["likely_mediators"]


def test_the_steps_add_up_and_the_answer_names_the_largest(both, tmp_path):
    analysis = analyze(study(), exclude=["copy"])
    found, effects = analysis.to_dict(), analysis.estimates["effect"]
    shifts = {row["covariate"]: row["shift"] for row in found["covariates"]}
    (way,) = found["attribution"]
    assert effects["ivw"] + sum(shifts.values()) + way["correction"] == pytest.approx(way["end"])
    assert shifts["M"] == pytest.approx(-0.4 * 0.5, abs=0.02) and abs(way["correction"]) < 0.01
    for text in both(analysis):
        said = re.search(
            r"From IVW's (\S+), the estimate moved most by holding M and U fixed\. If these were "
            r"mediators, the effect would be about (\S+)\. ",
            text,
        )
        expected = [effects["ivw"], effects["model_averaging"] - sum(shifts.values())]
        assert list(map(float, said.groups())) == pytest.approx(expected, abs=0.001)
    steps = pd.read_csv(tmp_path / "attribution.csv")
    assert steps["estimate"].iloc[[0, -1]].tolist() == pytest.approx([way["start"], way["end"]])


@pytest.mark.parametrize("mediators", [["m"], "auto"])
def test_mediators_give_the_total_and_its_parts(both, mediators):
    analysis = analyze(study(), exclude=["copy"], mediators=mediators)
    found = analysis.to_dict()
    total = found["estimates"]["total"]
    parts = {row["role"]: row for row in total["parts"]}
    assert found["recommended"] == "total" and total["through"] == ["M"]
    for role, truth in {"total": 0.4, "direct": 0.2, "indirect": 0.2, "share": 0.5}.items():
        assert_covers(parts[role], truth)
    roles = {row["covariate"]: (row["role"], round(row["shift"], 1)) for row in found["covariates"]}
    assert roles == {"M": ("mediator", 0), "U": ("adjusted", -0.1)}
    plain = analyze(study(), exclude=["copy"]).estimates
    pd.testing.assert_frame_equal(
        analysis.estimates.drop(OF_THE_ANSWER, errors="ignore"),
        plain.drop(OF_THE_ANSWER, errors="ignore"),
    )
    opening = "Effect" if mediators == "auto" else "Total effect"
    for text in both(analysis):
        assert f"{opening} of X on Y, including any paths through M, {OTHERS_FIXED}:" in text
        assert figures(total) in text
        assert f"Direct effect, with the mediator held fixed: {figures(parts['direct'])}" in text
        assert f"Indirect effect, through the mediator: {figures(parts['indirect'])}" in text
        assert f"The share mediated is {parts['share']['effect']:.0%} (" in text
        assert ("may fall short of the total" in text) == (mediators == "auto")
        assert re.search("Estimates of the total.* IVW .*Weighted median", text)
        assert "Estimates of the direct" not in text
    assert "methods_disagree" not in found["answer"]["caveats"]


@pytest.mark.parametrize(
    ("effects", "reason"),
    [((-0.2, 0.0, 0.5), "total effect may be zero"), ((-0.4, 0.0, 0.5), "have opposite signs")],
)
def test_no_share_is_stated_where_it_means_nothing(both, effects, reason):
    for text in both(analyze(study(*effects), exclude=["copy"], mediators="M")):
        assert reason in text and "share mediated is" not in text


@pytest.mark.parametrize(
    ("direct", "via_copy", "verdict", "words"),
    [
        (0.3, 0.0, "effect", "higher X raising Y, if the assumptions hold. That stands with copy"),
        (0.0, 0.3, "depends", "show an effect of X on Y depends on the role of copy"),
        (0.0, -0.3, "depends", "show an effect of X on Y depends on the role of copy"),
        (-0.3, 0.7, "depends", "raises or lowers Y depends on the role of copy"),
        (0.437, -0.5, "depends", "show an effect of X on Y depends on the role of copy"),
        (0.0, 0.0, "not_shown", "do not show an effect of X on Y. At 95%"),
    ],
)
def test_a_near_copy_leads_and_the_exposure_is_credited_only_if_the_direct_effect_agrees(
    both, direct, via_copy, verdict, words
):
    analysis = analyze(study(direct, via_copy, 0.0), exclude=["M"])
    found = analysis.to_dict()
    total, alone = found["estimates"]["total"], found["estimates"]["model_averaging"]
    assert found["recommended"] == "total" and total["through"] == ["copy"]
    assert_covers(total, direct + 0.9 * via_copy)
    assert_covers(alone, direct)
    assert analysis.verdict == [verdict] and total["credits_exposure"] == (verdict == "effect")
    for text in both(analysis):
        opening = "Total effect of X on Y, together with what these variants can hardly separate"
        assert text.index(words) < text.index(f"{opening} from it (copy), {OTHERS_FIXED}:")
        assert figures(total) in text and (figures(alone) in text or verdict == "not_shown")


def test_a_noisy_copy_that_averaging_passes_over_does_not_get_the_exposure_credited(
    both, monkeypatch
):
    """The exposure has no effect. This draw is one in which model averaging shows one."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    design = runpy.run_path(str(BENCHMARKS / "verdicts.py"))["close_confounder"]
    drawn = design(np.random.default_rng(8), 0.97)
    X, X_se = (pd.DataFrame(values).add_prefix("T") for values in (drawn.X, drawn.X_se))
    y, y_se = pd.Series(drawn.y, name="Y"), pd.Series(drawn.y_se)
    analysis = mr.analyze(SummaryStats(X=X, X_se=X_se, y=y, y_se=y_se, exposure="T0"), alpha=1.0)
    assert (analysis.estimates.loc[["total", "model_averaging"], "ci_lower"] > 0).all()
    assert analysis.to_dict()["estimates"]["total"]["credits_exposure"] is False
    for text in both(analysis):
        said = re.search(r"In every model, as separate pathways: \S+ \(95% interval (\S+) to", text)
        assert float(said[1]) < 0 and "Verdict: depends" in text


def test_an_exact_copy_never_lets_the_exposure_be_credited(both):
    data = study(0.3, 0.0, 0.0)
    analysis = analyze(data._replace(X=data.X.assign(copy=2 * data.X["X"])), exclude=["M"])
    assert analysis.to_dict()["estimates"]["total"]["credits_exposure"] is False
    for text in both(analysis):
        assert "cannot separate copy from X. In every model, as a separate pathway: no est" in text


def test_a_near_copy_that_is_named_is_held_fixed_with_the_same_numbers():
    found, named = analyze(study()), analyze(study(), covariates=["U", "M", "copy"])
    pd.testing.assert_frame_equal(
        found.estimates.drop(OF_THE_ANSWER, errors="ignore"),
        named.estimates.drop(OF_THE_ANSWER, errors="ignore"),
    )
    assert named.recommended == "model_averaging"
    assert "near_copy_held_fixed" in named.to_dict()["answer"]["caveats"]


def test_coding_order_and_units_change_nothing():
    data, flips = study(), np.random.default_rng(0).choice([-1, 1], N)
    units = pd.Series({"copy": -1e3, "M": 1e-3, "U": 7.0, "X": 1.0})
    changed = data._replace(
        X=(data.X.mul(flips, axis=0) * units)[units.index],
        X_se=(data.X_se * units.abs())[units.index],
        y=data.y * flips,
    )._take(data.X.index[::-1])
    first, second = (analyze(one, mediators="auto").to_dict() for one in (data, changed))
    assert first["answer"] | {"ends": None} == second["answer"] | {"ends": None}
    assert first["estimates"]["total"]["through"] == ["copy", "M"]
    for key in ["effect", "ci_lower", "ci_upper"]:
        assert second["estimates"]["total"][key] == pytest.approx(first["estimates"]["total"][key])


def test_the_threshold_takes_the_exposures_rows_with_their_ld():
    data = study()._take(study().X.index[:90])
    rows = data.X["X"].abs() > 5.451310
    ld = np.eye(90)
    first, second = np.flatnonzero(rows)[:2]
    ld[first, second] = ld[second, first] = 0.5
    taken = mr.analyze(data, covariates=[], p_threshold=5e-8, ld=ld)
    by_hand = mr.analyze(data._take(rows), covariates=[], ld=ld[np.ix_(rows, rows)])
    pd.testing.assert_frame_equal(taken.estimates, by_hand.estimates)
    assert f"Of the table's 90 variants, the {rows.sum()} associated" in " ".join(
        taken.details().split()
    )


def test_the_command_gives_the_same(tmp_path, capsys):
    study().to_frame().to_csv(table := tmp_path / "table.csv", index=False)
    command = f"fit {table} --exposure X --outcome Y --p-threshold 5e-8 --alpha 1 --json".split()
    assert main([*command, "--covariates", "U", "--mediators", "M"]) == 0
    expected = analyze(study(), covariates=["U"], mediators=["M"]).to_dict()
    assert json.loads(capsys.readouterr().out)["answer"]["text"] == expected["answer"]["text"]
    assert main([*command, "--exclude", "M", "--mediators", "M"]) == 1
    assert "'M' is in both mediators" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mediators": ["N"]}, "has no trait 'N'"),
        ({"mediators": ["M"], "exclude": ["m"]}, "'M' is in both mediators"),
        ({"mediators": ["M", "m"]}, "names 'M' twice"),
        ({"mediators": ["X"]}, "'X' is an exposure"),
        ({"mediators": ["Y"]}, "'Y' is the outcome"),
        ({"mediators": "auto", "covariates": []}, "no covariates"),
        ({"p_threshold": 5.0}, "between 0 and 1"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        mr.analyze(study(), **options)


def test_auto_and_the_threshold_say_what_the_table_lacks():
    data = study()
    with pytest.raises(ValueError, match="needs the covariates' own instruments"):
        mr.analyze(data._take(data.X["X"].abs() > 5.5), mediators="auto")
    with pytest.raises(ValueError, match="needs the standard errors of 'X'"):
        mr.analyze(data._replace(X_se=None), p_threshold=5e-8)
    with pytest.raises(ValueError, match="No variant is associated with 'X'"):
        mr.analyze(data._replace(X_se=data.X_se * 100), p_threshold=5e-8)


def test_with_no_covariates_the_answer_is_corrected(both):
    rng = np.random.default_rng(0)
    truth = pd.Series(rng.normal(0, 3, 800))
    X, y = (truth + rng.normal(size=800)).to_frame("BMI"), truth + rng.normal(size=800)
    data = SummaryStats(X=X, X_se=X * 0 + 1, y=y.rename("again"), y_se=y * 0 + 1, exposure="BMI")
    analysis = mr.analyze(data)
    answer = analysis.estimates.loc[analysis.recommended]
    assert (
        analysis.estimates.loc["ivw", "ci_upper"] < 0.95
        and answer["ci_lower"] < 1 < answer["ci_upper"]
    )
    for text in both(analysis):
        assert "Total effect of BMI on again:" in text and figures(answer) in text
        assert "error in the associations with the exposure moved the estimate from about" in text
    assert "It is from debiased inverse-variance weighting" in text


@pytest.mark.parametrize("effect", [0.0, 0.3])
def test_an_effect_that_rests_on_outcome_first_variants_is_doubted(both, effect):
    """Twelve of the instruments are the outcome's, which moves the exposure by a half."""
    rng = np.random.default_rng(0)
    x, is_reverse = pd.Series(rng.uniform(8, 14, 60)), np.arange(60) < 12
    y = np.where(is_reverse, 2, effect) * x + rng.normal(size=60)
    X = (x + rng.normal(size=60)).to_frame("X")
    data = SummaryStats(X=X, X_se=X * 0 + 1, y=y.rename("Y"), y_se=y * 0 + 1, exposure="X")
    analysis = mr.analyze(data)
    filtered = analysis.to_dict()["estimates"]["steiger_filtered"]
    assert filtered["left_out"] == list(range(12))
    assert_covers(filtered, effect)
    for text in both(analysis):
        assert ("but Y may be the cause:" in text) == (effect == 0)
        assert "That takes the two GWAS to be equally powerful" in text


def test_only_what_should_change_the_conclusion_stands_beside_the_answer(both):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"X": rng.uniform(20, 40, 80)})
    y = (0.3 * X["X"] + np.resize([2.0, -2.0], 80)).rename("Y")
    analysis = mr.analyze(SummaryStats(X=X, X_se=X * 0 + 1, y=y, y_se=y * 0 + 1, exposure="X"))
    assert "heterogeneity" in [caveat["code"] for caveat in analysis.caveats]
    assert analysis.to_dict()["answer"]["caveats"] == []
    for text in both(analysis):
        assert text.index("Further caveats") < text.index("disagree more than chance")
    assert "raised a doubt that should change the conclusion" in text


def test_figures_that_nobody_should_use_are_not_printed(both):
    data = study(0.0, 0.0, 0.0, scale=300.0)._take(study().X.index[:30])
    analysis = mr.analyze(data._replace(X_se=data.X_se * 3), alpha=0.0, binary=True)
    table = analysis.estimates
    assert table.loc["mv_all", "odds_ratio_upper"] > 1e6
    assert "too weak for this method" in table.loc["debiased", "notes"]
    for text in both(analysis):
        assert "Debiased IVW see below" in text and "Multivariable IVW too imprecise" in text
        assert not re.search(r"to \S*e\+\d\d", text)
