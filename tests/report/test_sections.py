"""The checks that reviewers name, and where the report puts each thing. The data are simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import sklearn_mvmr as mr
from sklearn_mvmr.io import SummaryStats
from sklearn_mvmr.io._summary import notes_table, sources_table

SIZES = {"X": 2e5, "Y": 1e5}
UNIVARIABLE = ["Weighted median", "Mode", "Contamination mixture"]


@pytest.fixture(scope="module")
def data(simulated):
    X, y, w, X_se, _ = simulated
    return SummaryStats(X=X, y=y.rename("Y"), y_se=w**-0.5, X_se=X_se, exposure="X")


@pytest.fixture(scope="module")
def adjusted(data):
    return mr.analyze(data, alpha=0.0, sample_size=SIZES)


@pytest.fixture(scope="module")
def alone(data):
    return mr.analyze(data, covariates=[])


def is_in_order(text, parts):
    return re.search(".*".join(map(re.escape, parts)), text) is not None


def test_the_univariable_methods_stand_apart_or_lead(both, adjusted, alone):
    heading = "Univariable methods, which ignore the covariates"
    for text in both(adjusted):
        assert is_in_order(text, ["Sensitivity analyses", "MR-Egger", heading, *UNIVARIABLE])
    for text in both(alone):
        assert is_in_order(text, ["Sensitivity analyses", *UNIVARIABLE, "MR-Egger"])
        assert "Univariable" not in text
    rows = ["weighted_median", "mode", "contamination_mixture"]
    assert adjusted.estimates["effect"][rows].tolist() == alone.estimates["effect"][rows].tolist()


def test_several_exposures_are_each_taken_alone(both, data, alone):
    joint = mr.analyze(data._replace(exposure=["X", "A"]), covariates=[], sample_size=SIZES)
    assert joint.fits["mode"].effect_[0] == alone.fits["mode"].effect_
    for text in both(joint):
        assert "Univariable methods for A, which ignore the other exposures" in text
        assert "not tested. It needs sample_size= (--sample-size A=N)" in text


def test_i_squared_before_and_after_adjustment(both, adjusted, data):
    def expected(X):
        X, y = X.div(data.y_se, axis=0), data.y / data.y_se
        q = np.linalg.lstsq(X, y, rcond=None)[1][0]
        return max(0, 1 - (len(X) - X.shape[1]) / q)

    after, before = expected(data.X), expected(data.X[["X"]])
    assert adjusted.to_dict()["estimates"]["ivw"]["i_squared"] == pytest.approx(before)
    for text in both(adjusted):
        assert is_in_order(text, [f"I² = {after:.0%}", "before adjustment", f"I² = {before:.0%}"])


def test_steiger_in_every_output(both, adjusted, data, tmp_path):
    z = {"X": data.X["X"] / data.X_se["X"], "Y": data.y / data.y_se}
    r2 = {name: z[name] ** 2 / (z[name] ** 2 + n - 2) for name, n in SIZES.items()}
    (test,) = adjusted.to_dict()["steiger"]
    assert [test["r2_exposure"], test["r2_outcome"]] == pytest.approx([r2[t].sum() for t in "XY"])
    for text in both(adjusted):
        assert f"{100 * r2['X'].sum():.2g}% for X and {100 * r2['Y'].sum():.2g}% for Y" in text
        assert "seem to act on X first" in text and "200,000" in text
    table = pd.read_csv(tmp_path / "variants.csv", index_col="variant").loc[data.X.index]
    assert table["steiger_r2_outcome"].tolist() == pytest.approx(r2["Y"].tolist())
    sources = pd.read_csv(tmp_path / "trait_sources.csv", index_col="trait")
    assert sources["sample_size"].dropna().to_dict() == SIZES and len(sources) == 5


@pytest.mark.parametrize(
    ("n_outcome", "reading"), [(500, "seem to act on Y first"), (1e6, "seem to act on X first")]
)
def test_sizes_come_from_the_sources_unless_given(both, data, n_outcome, reading):
    known = {"X": {"sample_size": 2e6}, "Y": {"sample_size": 9e4, "file": "y.gz"}}
    data = data._replace(sources=sources_table(known))
    for text in both(mr.analyze(data, covariates=[], sample_size={"y": n_outcome})):
        assert reading in text
    assert f"y.gz {n_outcome:,.0f}" in text


def rare_disease_as_the_cause():
    """The liability to Y, whose prevalence is 0.5%, causes X. X does not cause Y."""
    rng, rate, size = np.random.default_rng(0), 0.005, 300_000
    liability, se = pd.Series(rng.uniform(0.03, 0.05, 40)), (size * rate * (1 - rate)) ** -0.5
    X = (0.5 * liability + rng.normal(0, size**-0.5, 40)).to_frame("X")
    y = liability * norm.pdf(norm.ppf(rate)) / (rate * (1 - rate)) + rng.normal(0, se, 40)
    return SummaryStats(
        X=X, X_se=X * 0 + size**-0.5, y=y.rename("Y"), y_se=y * 0 + se, exposure="X"
    )


@pytest.mark.parametrize(
    ("options", "source"),
    [({"binary": True}, {}), ({"n_cases": {"Y": 1500}}, {}), ({}, {"scale": "log odds ratio"})],
)
def test_a_binary_trait_gets_a_direction_only_on_the_liability_scale(both, options, source):
    data = rare_disease_as_the_cause()._replace(sources=sources_table({"Y": source}))
    options = options | {"sample_size": {"X": 3e5, "Y": 3e5}}
    unscaled, is_counted = mr.analyze(data, **options), "n_cases" in options
    # With so few cases, no plausible prevalence would reverse it.
    assert unscaled.to_dict()["steiger"][0]["verdict"] == ("outcome first" if is_counted else None)
    for text in both(unscaled):
        assert ("seem to act" in text) == ("at any plausible prevalence" in text) == is_counted
        assert ("--n-cases Y=N --prevalence Y=SHARE" in text) != is_counted
    scaled = mr.analyze(data, **options | {"n_cases": {"Y": 1500}, "prevalence": {"Y": 0.005}})
    assert scaled.caveats[0]["code"] == "reverse_direction"
    for text in both(scaled):
        assert "seem to act on Y first" in text and "but Y may be the cause:" in text
        assert "For Y, it is the variance of the liability" in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prevalence": {"Y": 0.1}}, "needs its sample_size.* and n_cases"),
        ({"prevalence": {"A": 0.1}}, "for an exposure or the outcome, not 'A'"),
        ({"prevalence": {"Y": 5}}, "between 0 and 1"),
        ({"n_cases": {"Y": 0.2}}, "a count, not a share"),
        ({"n_cases": {"Y": 2e5}, "sample_size": SIZES}, "must count everyone"),
    ],
)
def test_bad_cases_and_prevalences_are_refused(data, options, words):
    with pytest.raises(ValueError, match=words):
        mr.analyze(data, **options)


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ({"W": 1e4}, "no trait 'W'"),
        ({"X": 0.5}, "must count everyone"),
        ({"X": "many"}, "sample_size"),
        ({"X": np.nan}, "sample_size"),
        ({"X": 1e4, "x": 1e4}, "twice"),
        (1e4, "must be a dict"),
    ],
)
def test_bad_sizes_are_refused(data, sizes, words):
    with pytest.raises(ValueError, match=words):
        mr.analyze(data, sample_size=sizes)


def test_presso_names_an_outlier_and_refits_without_it(both, data, tmp_path):
    outlier = data.X.index[5]
    data = data._replace(y=data.y + 30 * data.y_se.to_numpy() * (data.X.index == outlier))
    analysis = mr.analyze(data, alpha=0.0, binary=True)
    found = analysis.to_dict()["presso"]
    assert outlier in found["outliers"]
    rest = data._take(data.X.index.drop(found["outliers"]))
    effect = np.linalg.lstsq(rest.X.div(rest.y_se, axis=0), rest.y / rest.y_se, rcond=None)[0][0]
    assert found["corrected"][0]["effect"] == pytest.approx(effect)
    for text in both(analysis):
        assert is_in_order(text, ["test p < 0.001", outlier, f"odds ratio {np.exp(effect):.3f} ("])
    table = pd.read_csv(tmp_path / "variants.csv")
    assert sorted(table.loc[table["presso_outlier"], "variant"]) == found["outliers"]


def test_what_needs_independent_variants_is_not_run_with_ld(both, data):
    analysis = mr.analyze(data, covariates=[], ld=np.eye(len(data.X)), sample_size=SIZES)
    found = analysis.to_dict()
    assert found["presso"]["skipped"] == found["steiger"][0]["skipped"]
    for text in both(analysis):
        assert is_in_order(text, [*UNIVARIABLE, "were not run. The variants must be uncorrelated"])
    assert "by MR-PRESSO" not in text and "by the Steiger test" not in text


def test_too_few_variants_is_said_once_in_plain_words(both, data):
    for text in both(mr.analyze(data._take(data.X.index[:2]), covariates=[])):
        assert "and MR-Egger were not run. Too few variants: at least 3 are needed." in text
        assert "MR-PRESSO" in text and "n_samples" not in text


def test_a_confidence_set_in_parts_is_a_note_beside_its_method(both):
    x = pd.Series(np.full(12, 0.1))
    y = (x * np.resize([1, -1], 12) + np.linspace(-0.005, 0.005, 12)).rename("Y")
    data = SummaryStats(X=x.to_frame("X"), y=y, y_se=y * 0 + 0.01, exposure="X")
    analysis = mr.analyze(data, binary=True)
    parts = analysis.to_dict()["estimates"]["contamination_mixture"]["confidence_set"]
    assert np.mean(parts, axis=1) == pytest.approx([-1, 1], abs=0.02)
    for text in both(analysis):
        assert f"mixture: Its confidence set has 2 parts ({np.exp(parts[0][0]):.3g} to" in text
    assert not any("parts" in caveat["message"] for caveat in analysis.caveats)


@pytest.mark.parametrize("count", [3, 7])
def test_three_caveats_go_with_the_answer_and_none_is_lost(both, data, count):
    notes = notes_table(("a_doubt", "X", f"Doubt {i}.") for i in range(count))
    exact = data._take(data.X.index[:2], ["X"])._replace(notes=notes)
    analysis = mr.analyze(exact._replace(y=(exact.X["X"] + exact.y_se / 9).rename("Y")))
    messages = [caveat["message"] for caveat in analysis.caveats]
    assert len(messages) == count
    for text in both(analysis):
        assert is_in_order(text, ["interval", *messages[:3], "Estimates", *messages[3:]])
        assert all(text.count(message) == 1 for message in messages)
        assert ("4 more" in text) == ("Further caveats" in text) == (count > 3)


def test_the_strobe_map_claims_only_what_the_report_has(both, adjusted, alone, tmp_path):
    def answered(analysis):
        page = both(analysis)[1]
        table = pd.read_csv(tmp_path / "strobe_mr_map.csv", dtype=str, index_col="item")
        assert {int(item.rstrip("abcde")) for item in table.index} == set(range(1, 21))
        for item, row in table.iterrows():
            assert (f"{row['topic']} ({item})" in page) == pd.isna(row["in_report"])
        html = (tmp_path / "report.html").read_text(encoding="utf-8")
        for place in set(table["in_report"].dropna().str.split("; ").explode()) - {"The answer"}:
            assert f"<h2>{place}" in html or (tmp_path / place).is_file()
        return set(table["in_report"].dropna().index)

    assert answered(adjusted) - answered(alone) == {"4b", "13b", "13c"}
    assert answered(adjusted).isdisjoint({"1", "4c", "9b", "10d", "11d", "13e", "18"})
