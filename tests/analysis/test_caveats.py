"""Each caveat, on simulated data that raise it and on data just short of that."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from sklearn_mvmr import analyze
from sklearn_mvmr.analysis._caveats import CHECKS
from sklearn_mvmr.datasets import make_scenario
from sklearn_mvmr.io import SummaryStats
from sklearn_mvmr.io._summary import audit_table, notes_table, sources_table

N, SE = 30, 0.01
IDS = pd.Index([f"rs{i}" for i in range(N)])
X = np.linspace(0.05, 0.15, N)
rng = np.random.default_rng(0)
OTHER, SECOND = rng.normal(0, 0.05, (2, N))


def residual(values, *columns):
    design = np.column_stack(columns)
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def unit(values):
    return values / np.linalg.norm(values)


LINKED = {"ld": np.eye(N)}  # With LD and no covariates, the answer is not corrected.
# Errors that no column explains, of one size so that no variant stands out.
NOISE = unit(residual(np.resize([1.0, -1.0], N), np.ones(N), X, OTHER, SECOND))
OFFSET = unit(residual(np.ones(N), X))


def outcome(q=N - 3, effect=0.3):
    return effect * X + SE * np.sqrt(q) * NOISE


def study(y=None, *, rows=N, x=X, x_se=0.002, covariates=None, options=None, **parts):
    traits = pd.DataFrame({"LDL": x, **(covariates or {})}, IDS)[:rows]
    data = SummaryStats(
        X=traits,
        y=pd.Series(outcome() if y is None else y, IDS, name="CHD")[:rows],
        y_se=pd.Series(SE, IDS)[:rows],
        exposure="LDL",
        X_se=None if x_se is None else traits * 0 + x_se,
        **parts,
    )
    return analyze(data, **({"alpha": 1.0} if covariates else {}) | (options or {}))


plain = cache(study)


def with_q(p, covariates=None):
    y = outcome(stats.chi2.isf(p, N - 1 - len(covariates or {})))
    return study(y + sum((covariates or {}).values()), covariates=covariates)


def many_and_slightly_close():
    """Q is 0.55 of its degrees of freedom: beyond chance, but not far below them."""
    x = pd.Series(np.linspace(0.05, 0.15, 150))
    y = (0.3 * x + SE * np.sqrt(0.55) * np.resize([1, -1], 150)).rename("CHD")
    return analyze(SummaryStats(X=x.to_frame("LDL"), y=y, y_se=y * 0 + SE, exposure="LDL"))


def with_f(f):
    return study(x_se=np.sqrt(np.mean(X**2) / f))


def with_intercept(z, effect=0.3):
    return study(outcome(effect=effect) + z * SE * OFFSET)


def with_outlier(shift, z=10):
    """rs29 moves the estimate by ``shift`` standard errors, to ``z`` of them."""
    last = np.arange(N) == N - 1
    x = np.where(last, 0.4, X)

    def fitted(push):
        y = 0.5 * SE * np.sqrt(N) * NOISE + push * last
        effect = x @ y / (x @ x)
        error = SE * np.sqrt(max(1, np.sum((y - effect * x) ** 2) / SE**2 / (N - 1)) / (x @ x))
        moved = (effect - x[:-1] @ y[:-1] / (x[:-1] @ x[:-1])) / error
        return y + (z * error - effect) * x, moved

    return study(fitted(optimize.brentq(lambda push: fitted(push)[1] - shift, -1, 1))[0], x=x)


@cache
def thinning_pair():
    """One data set at a level between the two methods' p-values, and at one that both pass."""
    for seed in range(20):
        data = make_scenario(1, n_pleiotropic=4, effect=0.15, random_state=seed)
        p = analyze(data, alpha=1.0).estimates["p_value"]
        if 1e-4 < p["model_averaging"] < p["data_thinning"] / 2 < 0.1:
            between = np.sqrt(p["model_averaging"] * p["data_thinning"])
            cuts = [between, 3 * p["data_thinning"], p["model_averaging"] / 10]
            return [analyze(data, alpha=1.0, level=1 - cut) for cut in cuts]
    pytest.fail("no data set separates the two methods")


def placed(gap, **options):
    positions = np.append(10**7 + gap, np.arange(1, N) * 10**7)
    variants = pd.DataFrame({"chromosome": "1", "position": positions}, IDS)
    return study(variants=variants, options=options)


def with_twin(cosine):
    twin = -38 * (cosine * unit(X) + np.sqrt(1 - cosine**2) * unit(residual(OTHER, X)))
    return study(covariates={"ApoB": twin})


def with_copy(blur):
    y = outcome() + 0.3 * OTHER
    return study(y, covariates={"BMI": OTHER, "MI": -2 * (y + blur * SECOND)})


def audited(action):
    return study(audit=audit_table([("rs99", "TG", action, "absent")]))


def scaled(scale, binary=True):
    return study(sources=sources_table({"CHD": {"scale": scale}}), options={"binary": binary})


def correlated(r):
    ld = np.eye(N)
    ld[0, 1] = ld[1, 0] = r
    return study(options={"ld": ld})


def adjusted(**parts):
    return study(outcome() + OTHER, covariates={"BMI": OTHER}, **parts)


def overlapping(r, with_covariate=None, **parts):
    traits = ["LDL", "BMI", "CHD"]
    matrix = pd.DataFrame(np.eye(3), traits, traits)
    matrix.loc["CHD", :"BMI"] = matrix.loc[:"BMI", "CHD"] = [r, with_covariate or 0]
    return (study if with_covariate is None else adjusted)(trait_correlation=matrix, **parts)


@cache
def one_cohort(stated):
    """Two covariates that differ far less than independent errors of 0.02 would make them."""
    matrix = None if stated is None else [[1, 0, 0], [0, 1, stated], [0, stated, 1]]
    covariates = {"BMI": OTHER, "waist": OTHER + SECOND / 15}
    return study(
        outcome() + OTHER,
        covariates=covariates,
        x_se=[0.002, 0.02, 0.02],
        options={"trait_correlation": matrix},
    )


def with_outliers(count, error):
    """The covariate's effect is 1, so its error outweighs the outcome's past ``SE``."""
    pushes = np.resize([0.3, -0.3], N) * (np.arange(N) < count)
    return study(outcome() + OTHER + pushes, covariates={"BMI": OTHER}, x_se=[0.002, error])


def with_conditional_f(f):
    """What B leaves of the exposure has a mean square of ``f`` times its error's variance."""
    b = X + OTHER / 2
    slope = X @ b / (b @ b)
    x_se = np.sqrt(np.mean(residual(X, b) ** 2) / f / (1 + slope**2))
    return study(outcome() + b, covariates={"B": b}, x_se=x_se, options={"covariates": ["B"]})


def sized(n_exposure, n_outcome, y=None):
    return study(y, options={"sample_size": {"LDL": n_exposure, "CHD": n_outcome}})


@cache
def whole_study(design, **options):
    """Simulated with every trait's instruments, the outcome's too."""
    rng = np.random.default_rng(1)
    own = rng.normal(0, 12, (1200, 3)) * (rng.integers(3, size=(1200, 1)) == np.arange(3))
    own[:, 1] += rng.normal(0, 7, 1200) * (rng.random(1200) < 0.5)  # So that it is no near copy.
    x = own[:, 0]
    other = {"mediator": 0.4 * x, "bystander": 0, "consequence": 0}[design] + own[:, 1]
    y = 0.3 * x + own[:, 2] + (0 if design == "consequence" else 0.4 * other)
    if design == "consequence":
        other = other + 0.7 * y
    table = pd.DataFrame({"LDL": x, "T": other, "CHD": y}) + rng.normal(size=(1200, 3))
    X, y = table[["LDL", "T"]], table["CHD"]
    data = SummaryStats(X=X, X_se=X * 0 + 1, y=y, y_se=y * 0 + 1, exposure="LDL")
    return analyze(data, p_threshold=5e-8, alpha=1.0, **options)


def with_near_copy(cosine, **options):
    twin = cosine * unit(X) + np.sqrt(1 - cosine**2) * unit(residual(OTHER, X))
    return study(covariates={"ApoB": twin}, options=options)


def pushed(*pushes):
    return study(outcome() + np.append(np.zeros(N - len(pushes)), pushes))


# For each code: the analyses that raise it, with words of the message; and those that do not.
CASES = {
    "outcome_among_covariates": (
        [
            (lambda: with_copy(0), r"with MI match those with CHD.*--exclude"),
            (lambda: with_copy(0.08), "with MI match"),
        ],
        [lambda: with_copy(1.0)],
    ),
    "near_copy_held_fixed": (
        [(lambda: with_near_copy(0.82, covariates=["ApoB"]), "can hardly separate ApoB from LDL")],
        [lambda: with_near_copy(0.78, covariates=["ApoB"]), lambda: with_near_copy(0.82)],
    ),
    "likely_mediators": (
        [(lambda: whole_study("mediator"), "suggest that LDL affects T.*--mediators auto")],
        [lambda: whole_study("bystander"), lambda: whole_study("mediator", mediators="auto")],
    ),
    "covariate_follows_outcome": (
        [(lambda: whole_study("consequence"), "of CHD suggest that T may follow from it")],
        [lambda: whole_study("bystander"), lambda: whole_study("mediator")],
    ),
    "not_odds_ratios": (
        [
            (lambda: scaled("linear"), "CHD are from a linear model, not log odds ratios"),
            (lambda: scaled("risk difference"), "--case-fraction CHD:FRACTION"),
            (lambda: scaled("standard deviations"), "in standard deviations, not log odds"),
        ],
        [lambda: scaled("log odds ratio"), lambda: scaled("linear", binary=False)],
    ),
    "single_variant": (
        [
            (lambda: study(rows=1), r"one variant, so no check for pleiotropy is possible\.$"),
            (
                lambda: study(rows=1, covariates={"BMI": OTHER}, options={"alpha": None}),
                "not adjusted for BMI",
            ),
        ],
        [lambda: study(rows=2)],
    ),
    "strength_unknown": (
        [
            (lambda: study(x_se=None), "not checked for LDL.*standard errors"),
            (lambda: adjusted(x_se=None), "not checked, nor the estimate corrected"),
            (lambda: adjusted(x_se=[np.nan, 0.002]), "not checked for LDL, whose"),
        ],
        [plain, lambda: adjusted(x_se=[0.002, np.nan])],
    ),
    "covariates_taken_as_exact": (
        [(lambda: adjusted(x_se=[0.002, np.nan]), "with BMI have no standard errors")],
        [
            lambda: adjusted(x_se=[np.nan, 0.002]),
            lambda: adjusted(x_se=None),
            lambda: adjusted(
                x_se=[0.002, np.nan], notes=notes_table([("se_incomplete", "BMI", "A gap.")])
            ),
        ],
    ),
    "many_outliers": (
        [(lambda: with_outliers(4, 0.013), "^4 of the 30 variants are outliers")],
        [lambda: with_outliers(4, 0.007), lambda: with_outliers(1, 0.013)],
    ),
    "errors_contradicted": (
        [
            (lambda: one_cohort(None), "same people.*Give trait_correlation"),
            (lambda: one_cohort(0.2), "^The trait correlation does not fit these data"),
            (lambda: overlapping(0.9, with_covariate=-0.9), "no set of traits could have"),
        ],
        [lambda: one_cohort(0.99), lambda: overlapping(0.6, with_covariate=-0.6)],
    ),
    "overlap_not_corrected": (
        [
            (lambda: overlapping(0.3, options=LINKED), "CHD overlaps that of LDL,.*Use strong"),
            (lambda: overlapping(-0.06, options=LINKED), "overlaps that of LDL"),
            (
                lambda: overlapping(0.3, with_covariate=0.3, x_se=[0.002, np.nan]),
                "overlaps that of BMI,.*Add the missing standard errors",
            ),
            (
                lambda: adjusted(notes=notes_table([("sample_overlap", "LDL", "They overlap.")])),
                "overlaps that of LDL,.*a row for CHD",
            ),
        ],
        [
            lambda: overlapping(0.04, options=LINKED),
            lambda: overlapping(0.3),
            lambda: overlapping(0.3, with_covariate=0.3),
        ],
    ),
    "reverse_direction": (
        [(lambda: sized(2e6, 1e3), r"more of CHD \(32%\) than of LDL \(4\.1%.*CHD may cause LDL")],
        [
            lambda: sized(2e6, 1e5),
            lambda: sized(2e6, 6.7e3),  # More of the outcome, but not beyond chance.
            lambda: sized(2e7, 200, y=outcome(effect=0)),  # Only as its sample is small.
            plain,
        ],
    ),
    "reverse_variants": (
        [(lambda: sized(2e6, 1e5, y=outcome() + 0.3 * (IDS == "rs3")), r"^1 variant \(rs3\) may")],
        [
            lambda: sized(2e6, 1e5),
            lambda: sized(2e6, 1e3),
            lambda: sized(2e7, 200, y=outcome(effect=0)),
        ],
    ),
    "outlying_variants": (
        [(lambda: pushed(0.08, 0.08, 0.08), r"3 outliers \(rs27, rs28, rs29\).*LDL moves by 2\.")],
        [lambda: pushed(0, -0.08, 0.08), lambda: pushed(0, 0, 0.2), plain],
    ),
    "weak_instruments": (
        [
            (lambda: with_f(9.5), r"for LDL: F is 9\.5,.*main estimate is corrected for this"),
            (lambda: with_f(9.99), r"F is 9\.99,"),
            (lambda: adjusted(x_se=0.04), r"F is 6\.8,.* main estimate is corrected"),
            (lambda: adjusted(x_se=0.09), "barely predict LDL.*may well miss the truth"),
            (
                lambda: study(
                    outcome() + X + OTHER / 20,
                    covariates={"B": X + OTHER / 20},
                    options={"alpha": 0.0},
                ),
                r"hardly tell LDL from the traits adjusted for \(B\): its conditional F is 0\.",
            ),
            (lambda: with_conditional_f(9.5), r"its conditional F is 9\.5,"),
        ],
        [
            lambda: with_f(10.5),
            lambda: with_conditional_f(10.5),
            lambda: adjusted(x_se=[0.002, 0.04]),  # A noisy covariate.
        ],
    ),
    "heterogeneity": (
        [
            (lambda: with_q(0.04), r"variants disagree .*Q = 43\.6 on 29 df, p = 0\.040"),
            (lambda: with_q(0.04, {"BMI": OTHER}), "remains after adjustment .* on 28 df"),
        ],
        [lambda: with_q(0.06), lambda: with_q(0.06, {"BMI": OTHER})],
    ),
    "underdispersion": (
        [
            (lambda: with_q(1 - 5e-5), r"far better than chance .* on 29 df.*errors of CHD"),
            (lambda: with_q(1 - 1e-9, {"BMI": OTHER}), "add up to the outcome"),
        ],
        [lambda: with_q(1 - 2e-4), many_and_slightly_close],
    ),
    "directional_pleiotropy": (
        [
            (lambda: with_intercept(2.05), r"differs from zero \(p = 0\.040\)"),
            (lambda: with_intercept(-2.05), r"p = 0\.040"),
        ],
        [lambda: with_intercept(1.88)],
    ),
    "influential_variant": (
        [
            (lambda: with_outlier(1.1), r"without rs29, .* LDL moves by 1\.1 standard errors"),
            (lambda: with_outlier(-1.1), r"without rs29, .* moves by 1\.1"),
            (lambda: with_outlier(0.6, z=2.1), r"moves by 0\.6"),
            (lambda: study(x=X * (IDS == "rs7")), "without rs7, the model cannot be fitted"),
        ],
        [lambda: with_outlier(0.9), lambda: with_outlier(0.4, z=2.1)],
    ),
    "methods_disagree": (
        [
            (lambda: pushed(*[0.1, 0, 0] * 10), "For LDL, the main .* disagrees with .*MR-Lasso:"),
            (lambda: pushed(*[-0.1, 0, 0] * 10), "disagrees with Weighted median,"),
        ],
        [
            lambda: with_intercept(2.5),  # MR-Egger does, for a cause that has its own caveat.
            lambda: with_intercept(1.5),  # Outside IVW's interval, but IVW is inside Egger's.
            lambda: with_intercept(-1.5),
            lambda: study(
                outcome() + X + OTHER, covariates={"BMI": X + OTHER}
            ),  # The unadjusted do.
        ],
    ),
    "thinning_includes_zero": (
        [(lambda: thinning_pair()[0], "data thinning does not show an effect of exposure")],
        [lambda: thinning_pair()[1], lambda: thinning_pair()[2]],
    ),
    "ld_remains": (
        [(lambda: study(settings={"linked": [[*IDS[:2], 0.3]]}), "^LD of up to r² = 0.3 remains")],
        [lambda: study(settings={"linked": [[IDS[0], "rs_unused", 0.3]]})],
    ),
    "variants_close": (
        [(lambda: placed(900_000), "^2 variants are within 1 Mb of another")],
        [lambda: placed(1_100_000), lambda: placed(900_000, ld=np.eye(N))],
    ),
    "collinear_covariate": (
        [(lambda: with_twin(0.996), "with ApoB are almost proportional to those with LDL")],
        [lambda: with_twin(0.994)],
    ),
    "variants_dropped": (
        [(lambda: audited("dropped"), r"^1 variant dropped: rs99\.$")],
        [lambda: audited("flipped"), lambda: audited("pruned")],
    ),
    "covariates_dropped": (
        [(lambda: audited("trait dropped"), r"^Not adjusted for, .*: TG\.$")],
        [lambda: audited("dropped")],
    ),
    "warning": (
        [(lambda: correlated(0.9999), "^ld is nearly singular")],
        [lambda: correlated(0.5)],
    ),
}


def messages(analysis, code):
    return [caveat["message"] for caveat in analysis.caveats if caveat["code"] == code]


def codes(analysis):
    return [caveat["code"] for caveat in analysis.caveats]


def test_every_caveat_has_both_kinds_of_case():
    assert set(CASES) == {*CHECKS, "warning"}
    assert all(raising and quiet for raising, quiet in CASES.values())


@pytest.mark.parametrize("code", CASES)
def test_raised_by_its_cause(code):
    for make, words in CASES[code][0]:
        (message,) = messages(make(), code)
        assert re.search(words, message)


@pytest.mark.parametrize("code", CASES)
def test_not_raised_without_it(code):
    assert [messages(make(), code) for make in CASES[code][1]] == [[]] * len(CASES[code][1])


def test_sound_data_raise_none():
    assert plain().caveats == []


def test_one_cause_gives_one_caveat():
    copied = with_copy(0.02)
    assert codes(copied)[0] == "outcome_among_covariates"
    assert "underdispersion" not in codes(copied)
    assert "But a covariate looks like the outcome" in " ".join(str(copied).split())
    assert "But a covariate" not in " ".join(str(plain()).split())
    assert sum("outcome itself" in caveat["message"] for caveat in copied.caveats) == 1
    assert codes(study(outcome(q=0.1))) == ["underdispersion"]


@pytest.mark.parametrize("push", [0.15, -0.15])
def test_a_method_inside_the_main_interval_does_not_disagree(push):
    analysis = study(outcome() + push * IDS.isin(["rs14", "rs15"]))
    ivw, lasso = (analysis.estimates.loc[name] for name in ["ivw", "mv_lasso"])
    assert not lasso["ci_lower"] < ivw["effect"] < lasso["ci_upper"]
    assert "MR-Lasso" not in "".join(messages(analysis, "methods_disagree"))


def test_the_correlation_is_asked_for_once_and_only_if_it_is_missing():
    alike = {"covariates": {"B": X + OTHER / 20}, "y": outcome() + X + OTHER / 20}
    given = study(**alike, options={"alpha": 0.0, "trait_correlation": np.eye(2)})
    assert "weak_instruments" in codes(given)
    lacking = study(**alike, options={"alpha": 0.0})
    for analysis, times in [(lacking, 1), (one_cohort(None), 1), (given, 0), (one_cohort(0.2), 0)]:
        assert analysis.details().count("trait_correlation") == times


def test_a_reversed_direction_reaches_the_verdict():
    assert "but CHD may be the cause:" in " ".join(str(sized(2e6, 1e3)).split())
    assert "may be the cause" not in " ".join(str(sized(2e6, 1e5)).split())


@pytest.mark.parametrize(
    ("n_outcome", "reading"),
    [
        (1e5, "the variants seem to act on LDL first"),
        (7.9e3, "the direction is unclear"),  # A little more of the exposure,
        (6.7e3, "the direction is unclear"),  # and a little more of the outcome.
        (1e3, "the variants seem to act on CHD first"),
    ],
)
def test_steiger_names_a_direction_only_when_it_is_clear(n_outcome, reading):
    analysis = sized(2e6, n_outcome)
    (test,) = analysis.to_dict()["steiger"]
    assert test["correct_direction"] == (n_outcome > 7.5e3)
    assert (test["p_value"] > 0.05) == ("unclear" in reading)
    assert f"): {reading}. " in " ".join(analysis.details().split())


def test_thinnings_doubt_is_shown_beside_it():
    analysis = thinning_pair()[0]
    (message,) = messages(analysis, "thinning_includes_zero")
    assert analysis.estimates.loc["data_thinning", "notes"] == message
    text = " ".join(analysis.details().split())
    assert text.count(message) == 1 and f"Data thinning: {message}" in text


def test_the_gravest_come_first():
    notes = [
        ("unused_frequency_column", "LDL", "Minor."),
        ("strand_disagrees", "BMI", "Of a covariate."),
        ("strand_disagrees", "CHD", "Of the outcome."),
    ]
    analysis = study(outcome(q=60), x_se=0.04, notes=notes_table(notes))
    found = [caveat["message"] for caveat in analysis.caveats]
    assert found[0] == "Of the outcome." and codes(analysis)[1] == "weak_instruments"
    assert found[2:4] == ["Of a covariate.", "Minor."] and codes(analysis)[-1] == "heterogeneity"


def test_the_exposure_at_fault_is_named():
    traits = pd.DataFrame({"HDL": OTHER, "LDL": X, "ApoB": X + SECOND / 100}, IDS)
    y = pd.Series(outcome(), IDS, name="CHD")
    data = SummaryStats(X=traits, y=y, y_se=y * 0 + SE, exposure=["HDL", "LDL"])
    (message,) = messages(analyze(data, alpha=3.0), "collinear_covariate")
    assert "those with LDL" in message


@pytest.mark.parametrize(
    ("code", "trait", "is_doubt"),
    [
        ("strand_disagrees", "LDL", True),
        ("a_code_of_a_later_version", "", True),
        ("standardized_effects", "CHD", True),
        ("standardized_effects", "BMI", False),
        ("derived_se", "LDL", False),
        ("log_p_values", "LDL", False),
    ],
)
def test_notes_that_came_with_the_data_are_shown(code, trait, is_doubt):
    analysis = study(notes=notes_table([(code, trait, "A note.")]))
    assert analysis.caveats == [{"code": code, "message": "A note."}] * is_doubt
    assert analysis.details().count("A note.") == 1


@pytest.mark.parametrize("trait", ["LDL", "CHD", "BMI"])
def test_a_doubt_about_signs_comes_first_and_reaches_the_verdict(trait):
    notes = [("file_may_be_cut", "LDL", "Cut."), ("allele_frequencies_disagree", trait, "Signs.")]
    analysis = study(notes=notes_table(notes))
    text = " ".join(str(analysis).split())
    assert ("direction may be the opposite" in text) == (trait != "BMI")
    assert (codes(analysis)[0] == "allele_frequencies_disagree") == (trait != "BMI")
