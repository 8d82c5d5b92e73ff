"""The verdict on simulated tables, whose true roles are known."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
N = 80


def table(seed=0, **traits):
    rng = np.random.default_rng(seed)
    columns = {"snp": [f"rs{i + 1}" for i in range(len(traits["X"]))]}
    for name, beta in traits.items():
        columns |= {f"beta_{name}": rng.normal(beta), f"se_{name}": 1.0}
    return pd.DataFrame(columns)


def parts(seed=0):
    """The exposure's strengths, and noise of a given size."""
    rng = np.random.default_rng(seed)
    return 7 + rng.exponential(9, N), lambda size: rng.normal(0, size, N)


def mediated(direct=0.0):
    """All of X's effect runs through M. P follows from X too, but does nothing; B is unrelated."""
    x, noise = parts()
    m = 0.4 * x + noise(8)
    return table(X=x, M=m, P=0.4 * x + noise(8), B=noise(8), Y=direct * x + 0.5 * m)


def read(frame):
    return mr.io.read_table(frame, exposure="X", outcome="Y")


def judged(frame, **options):
    (row,) = mr.analyze_pairs(read(frame), **options).to_dict("records")
    assert row["error"] == ""
    return row["verdict"], row["depends_on"]


def test_only_the_trait_that_decides_is_named_and_either_role_settles_it():
    assert judged(mediated()) == ("depends", "M")
    assert judged(mediated(), confounders="m") == ("not_shown", "")
    assert judged(mediated(), mediators="M") == ("effect", "")
    assert judged(mediated(), confounders="P") == ("depends", "M")
    assert judged(mediated(0.2)) == ("effect", "")


def test_two_traits_that_each_suffice_are_both_named():
    x, noise = parts()
    m, p = 0.4 * x + noise(8), 0.4 * x + noise(8)
    frame = table(X=x, M=m, P=p, Q=0.4 * x + noise(8), Y=0.3 * m + 0.6 * p)
    assert judged(frame) == ("depends", "P; M")


def test_a_pathway_that_is_not_in_step_is_held_fixed_at_both_ends():
    x, noise = parts()
    c = 6 + noise(4)
    assert judged(table(X=x, C=c, Y=0.5 * c)) == ("not_shown", "")
    assert judged(table(X=x, C=c, Y=0.2 * x - 0.7 * c)) == ("effect", "")


def test_an_outcome_in_step_is_not_dismissed_for_traits_that_are_each_too_faint():
    x, noise = parts(1)
    traits = {f"M{j}": 0.05 * x + noise(9) for j in range(20)}
    frame = table(X=x, **traits, Y=0.4 * sum(traits.values()))
    found = mr.analyze(read(frame), alpha=1.0).to_dict()["answer"]
    assert found["verdict"] == ["depends"] and set(found["depends_on"][0]) < set(traits)
    assert found["ends"][0]["unadjusted"]["ci_lower"] > 0
    assert judged(frame, confounders=found["depends_on"][0]) == ("not_shown", "")


@pytest.mark.parametrize("spread, of_copy, expected", [(4, 0, "effect"), (4, 1, "depends")])
def test_an_effect_is_credited_only_if_it_survives_a_near_copy(spread, of_copy, expected):
    x, noise = parts()
    c = x + noise(spread)
    frame = table(X=x, C=c, Y=0.3 * (c if of_copy else x))
    assert judged(frame) == (expected, "C" * of_copy)
    assert judged(frame, confounders="C")[0] == ("not_shown" if of_copy else "effect")
    assert judged(frame, mediators="C")[0] == "effect"


def test_many_copies_as_mediators_cost_little_of_the_totals_precision():
    x, noise = parts()
    shared = noise(3)
    copies = {f"C{j}": x + shared + noise(0.5) for j in range(24)}
    data = read(table(X=x, **copies, Y=0.05 * copies["C0"]))
    free, declared = (mr.analyze_pairs(data, mediators=one).iloc[0] for one in (None, "C*"))
    assert declared["verdict"] == "effect" and np.isnan(declared["direct_effect"])
    assert declared["std_error"] < 1.5 * free["std_error"]
    assert declared["ci_lower"] < 0.05 < declared["ci_upper"]


def test_an_exact_copy_is_never_separated():
    x, _ = parts()
    frame = table(X=3 * x, C=3 * x, Y=x)
    assert judged(frame) == ("depends", "C")
    assert judged(frame, confounders="C") == ("not_shown", "")


def test_a_trait_whose_own_instruments_leave_the_exposure_alone_is_no_copy():
    x, m = np.kron(np.eye(2), np.random.default_rng(0).uniform(10, 30, (N, 1))).T
    m = m + 0.4 * x
    frame = table(X=x, M=m, Y=0.1 * x + 0.5 * m).assign(instrument_for=np.repeat(["X", "M"], N))
    analysis = mr.analyze(read(frame), mediators="auto", alpha=1.0)
    total = analysis.to_dict()["estimates"]["total"]
    assert (total["mediators"], total["near_copies"]) == (["M"], [])
    assert not any(words in analysis.details() for words in ["near copy", "cannot separate"])


def test_flips_order_and_units_change_no_verdict():
    frame, rng = mediated(), np.random.default_rng(1)
    other = frame.copy()
    other[other.filter(like="beta_").columns] *= rng.choice([-1, 1], (N, 1))
    for name, unit in {"X": 1e-3, "M": -50, "Y": 7}.items():
        other[f"beta_{name}"] *= unit
        other[f"se_{name}"] *= abs(unit)
    other = other.sample(frac=1, random_state=0).iloc[:, ::-1]
    assert judged(other) == judged(frame) == ("depends", "M")
    first, second = (mr.diagnostics.in_step(read(one).X) for one in (frame, other))
    columns = ["strongest", "rest", "in_step"]
    pd.testing.assert_frame_equal(first[columns], second[columns])


def test_the_evidence_is_that_of_a_plain_regression():
    sm = pytest.importorskip("statsmodels.api")
    data = read(mediated())
    weights = np.random.default_rng(0).uniform(1, 4, N)
    found = mr.diagnostics.in_step(data.X, weights)
    x, m = data.X["X"], data.X["M"]
    fit = sm.WLS(m, x, weights).fit(cov_type="HC1")
    assert found.loc["M", ["slope", "z"]].tolist() == pytest.approx([*fit.params, *fit.tvalues])
    squares = (weights * x**2).sort_values(ascending=False)
    top = x.index.isin(squares.index[: (squares.cumsum() < squares.sum() / 3).sum() + 1])
    shares = [sm.WLS(m[one], x[one], weights[one]).fit().params.iloc[0] for one in (top, ~top)]
    assert (found.loc["M", ["strongest", "rest"]] * fit.params.iloc[0]).tolist() == pytest.approx(
        shares
    )
    assert found["in_step"].to_dict() == {"M": True, "P": True, "B": False}


@pytest.mark.parametrize("n_covariates, tail", [(2, 0.00135), (100, 0.025 / 100)])
def test_a_slope_is_clear_at_three_standard_errors_or_by_bonferroni(n_covariates, tail):
    x, scatter = np.ones(N), np.resize([1.0, -1.0], N)
    limit = stats.t.isf(tail, N - 1) / np.sqrt(N - 1)
    slopes = np.resize([0.995 * limit, 1.005 * limit], n_covariates)
    found = mr.diagnostics.in_step(np.column_stack([x, slopes + scatter[:, None]]))
    assert found["clear"].tolist() == sorted(slopes > limit, reverse=True)


def test_in_step_needs_both_shares_and_variants_that_differ():
    rng = np.random.default_rng(0)
    x = 7 + rng.exponential(9, 400)
    traits = {"X": x, "top": 0.4 * x * (x > 35), "flat": rng.normal(5, 1, 400), "zero": 0 * x}
    assert not mr.diagnostics.in_step(pd.DataFrame(traits))["in_step"].any()
    x = rng.uniform(10, 14, 400)
    traits = {"X": x, "flat": rng.normal(5, 1, 400), "sharp": rng.normal(x, 0.3)}
    assert mr.diagnostics.in_step(pd.DataFrame(traits))["in_step"].to_dict() == {
        "sharp": True,
        "flat": False,
    }


@pytest.mark.parametrize(
    "options, message",
    [
        ({"confounders": "Q"}, "has no trait 'Q'"),
        ({"confounders": "Y"}, "the outcome, so it cannot be a confounder"),
        ({"confounders": ["M", "m"]}, "names 'M' twice"),
        ({"confounders": "M", "mediators": "m"}, "A trait has one role"),
        ({"confounders": "M", "exclude": "M"}, "A trait has one role"),
    ],
)
def test_a_trait_that_is_unknown_or_in_two_roles_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        mr.analyze(read(mediated()), **options)


def test_the_verdict_leads_the_terminal_and_the_page_and_fits_on_a_screen(tmp_path, capsys):
    mediated().to_csv(path := tmp_path / "t.csv", index=False)
    command = f"fit {path} --exposure X --outcome Y --alpha 1"
    assert main(f"{command} --out {tmp_path} --no-figures".split()) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("Verdict: depends. Whether") and len(lines) <= 30
    page = (tmp_path / "report.html").read_text("utf-8").partition("<main>")[2]
    assert page.index("Verdict: depends") < page.index("Direct effect of X")
    results = pd.read_json(tmp_path / "results.json", typ="series")
    other_end = results["estimates"]["in_step"]
    assert results["recommended"] == "model_averaging" and other_end["through"] == ["M", "P"]
    assert other_end["ci_lower"] < 0.2 < other_end["ci_upper"]
    assert main(f"{command} --confounders M --details".split()) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "your assumption that M does not follow from X" in said and "MR-Egger" in said


def protein(n_x=3000, n_y=1_100_000):
    """A protein raises a disease, whose far larger GWAS gives it the larger z-scores."""
    x = np.random.default_rng(0).uniform(7, 12, 12)
    return table(X=x, Y=2 * x).assign(n_X=n_x, n_Y=n_y)


@pytest.mark.parametrize("cases", [{}, {"n_cases_Y": 180_000}])
def test_sample_sizes_in_the_table_settle_the_direction(cases):
    frame = protein().assign(**cases)
    forward = mr.analyze(read(frame), binary=True)
    assert forward.verdict == ["effect"] and "may be the cause" not in forward.details()
    backward = mr.analyze(read(frame), exposure="Y", outcome="X")
    assert (backward.verdict, backward.depends_on) == (["depends"], [["X"]])
    assert "the variants explain more of it than of Y" in " ".join(str(backward).split())
    assert judged(frame, exposure="Y", outcome="X", assume_direction=True) == ("effect", "")


def test_no_direction_is_claimed_that_a_plausible_prevalence_would_reverse():
    frame = protein(n_y=10_000).assign(n_cases_Y=5000)
    found = mr.analyze(read(frame)).to_dict()
    assert found["steiger"][0]["verdict"] is None and found["answer"]["verdict"] == ["effect"]
    assert judged(frame, prevalence={"Y": 0.5}) == ("depends", "Y")


def test_without_sizes_it_asks_for_them_and_points_to_no_estimate_that_was_not_run():
    analysis = mr.analyze(read(protein().drop(columns=["n_X", "n_Y"])))
    said = " ".join(str(analysis).split())
    assert analysis.verdict == ["effect"] and "direction could not be checked" in said
    assert "--sample-size" in said and "Steiger filtered estimate" not in said


def test_an_effect_that_rests_on_the_outcomes_variants_is_in_doubt():
    x, _ = parts()
    frame = table(X=x, Y=np.where(np.arange(N) < 25, 3 * x, 0))
    assert judged(frame) == ("depends", "Y")


@pytest.mark.parametrize("forward, back, expected", [(0.15, 0.6, "depends"), (0.4, 0, "effect")])
def test_the_outcomes_own_instruments_test_the_direction(forward, back, expected):
    x, y = np.kron(np.eye(2), np.random.default_rng(0).uniform(10, 30, (N, 1))).T
    frame = table(X=x + back * y, Y=y + forward * x).assign(instrument_for=np.repeat(["X", "Y"], N))
    assert judged(frame)[0] == expected


def test_a_long_table_and_an_export_give_their_sizes_too():
    frame = protein()
    long = pd.concat(
        frame[["snp"]].assign(trait=t, beta=frame[f"beta_{t}"], se=1, N=n, ncase=cases)
        for t, n, cases in [("X", "3,000", None), ("Y", "1100000", 9)]
    )
    names = {"beta": "beta", "se": "se", "n": "samplesize"}
    export = frame.rename(
        columns={
            f"{k}_{t}": f"{v}.{s}"
            for k, v in names.items()
            for t, s in [("X", "exposure"), ("Y", "outcome")]
        }
    ).assign(exposure="X", outcome="Y", **{"ncase.outcome": 9})
    for one in (long, export):
        sources = read(one).sources
        assert sources["sample_size"].to_dict() == {"X": 3000, "Y": 1_100_000}
        assert sources["n_cases"].dropna().to_dict() == {"Y": 9}


def test_a_slice_of_the_simulated_benchmark(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    benchmark = runpy.run_path(str(BENCHMARKS / "verdicts.py"))
    shares = benchmark["run"](benchmark["NULLS"]["confounders only, no effect"], range(10))
    assert shares["effect"] <= 0.1
    assert benchmark["run"](benchmark["PAPER"]["scenario 1, effect 0.2"], range(5))["effect"] > 0.5


def test_without_covariates_the_answer_is_debiased_unless_that_cannot_be_used():
    x, _ = parts()
    found = [mr.analyze_pairs(read(table(X=one, Y=one)))["method"].item() for one in (x, x / 100)]
    assert found == ["debiased", "ivw"]
    linked = mr.analyze_pairs(read(table(X=x, Y=x)), ld=np.eye(N))
    assert linked[["method", "verdict"]].to_numpy().tolist() == [["ivw", "effect"]]


def test_the_strict_end_is_the_direct_effect():
    x, noise = parts()
    c = x + noise(4)
    analysis = mr.analyze(read(table(X=x, C=c, Y=0.3 * x + 0.2 * c)), alpha=1.0)
    strict = analysis.to_dict()["answer"]["ends"][0]["strict"]
    assert strict["ci_lower"] < 0.3 < strict["ci_upper"] < 0.45
