"""The sentences that state the answer, on the terminal and on the page."""

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import analyze
from sklearn_mvmr.datasets import make_example
from sklearn_mvmr.io import SummaryStats
from sklearn_mvmr.io._summary import sources_table


def exact(effects, **parts):
    """Data in which each exposure has its own four variants and a standard error of 0.1."""
    X = pd.DataFrame(np.kron(np.eye(len(effects)), np.full((4, 1), 0.05)), columns=list(effects))
    y = (X @ pd.Series(effects) + np.resize([0.008, -0.008], len(X))).rename("CHD")
    return SummaryStats(X=X, y=y, y_se=y * 0 + 0.01, exposure=list(effects), **parts)


POINTS = "The data point to higher LDL {}, if the assumptions hold."
NOT_SHOWN = "These data do not show an effect of LDL on CHD. At 95% they rule out only {}, if the"


@pytest.mark.parametrize(
    ("effect", "options", "figures", "verdict"),
    [
        (0.2, {}, "0.200 (95% interval 0.004 to 0.396", POINTS.format("raising CHD")),
        (-0.2, {}, "-0.200 (95% interval -0.396 to -0.004", POINTS.format("lowering CHD")),
        (
            0.19,
            {},
            "0.190 (95% interval -0.006 to 0.386",
            NOT_SHOWN.format("effects below -0.006 or above 0.386"),
        ),
        (
            -0.19,
            {},
            "-0.190 (95% interval -0.386 to 0.006",
            NOT_SHOWN.format("effects below -0.386 or above 0.006"),
        ),
        (0.19, {"level": 0.9}, "0.190 (90% interval 0.026 to 0.354", POINTS.format("raising CHD")),
        (
            0.2,
            {"binary": True},
            "dds ratio 1.221 (95% interval 1.004 to 1.486",
            POINTS.format("raising the odds of CHD"),
        ),
        (
            -0.2,
            {"binary": True},
            "dds ratio 0.819 (95% interval 0.673 to 0.996",
            POINTS.format("lowering the odds of CHD"),
        ),
        (
            0.19,
            {"binary": True},
            "dds ratio 1.209 (95% interval 0.994 to 1.471",
            NOT_SHOWN.format("odds ratios below 0.994 or above 1.471"),
        ),
    ],
)
def test_the_verdict_follows_the_interval(both, effect, options, figures, verdict):
    for text in both(analyze(exact({"LDL": effect}), **options)):
        assert f" {figures}" in text or ("binary" in options and figures in text)
        assert verdict in text
        assert text.count("Verdict:") == 1 and ("The data point to" in text) != ("rule out" in text)


def test_each_exposure_has_its_own_verdict(both):
    for text in both(analyze(exact({"TG": 0.5, "HDL": -0.5, "LDL": 0.0}))):
        assert "higher TG raising CHD" in text and "higher HDL lowering CHD" in text
        assert NOT_SHOWN.format("effects below -0.196 or above 0.196") in text
        assert "If another exposure lies on the path" in text


def test_hazard_ratios_are_not_called_odds_ratios(both):
    sources = sources_table({"CHD": {"scale": "log hazard ratio"}})
    for text in both(analyze(exact({"LDL": 0.2}, sources=sources), binary=True)):
        assert "raising the hazard of CHD" in text and "azard ratio 1.221" in text
        assert "odds" not in text.lower()


def test_the_answer_is_the_adjusted_one_where_ivw_has_the_other_sign(both):
    data = make_example()
    X = data.X[["exposure"]].assign(BMI=data.X["exposure"] + data.X["trait_03"])
    y = data.y_se * np.random.default_rng(0).normal(size=len(X)) + X["BMI"] - X["exposure"] / 2
    data = SummaryStats(X=X, y=y.rename("CHD"), y_se=data.y_se, exposure="exposure")
    analysis = analyze(data, confounders=["BMI"], alpha=1.0)
    ivw, main = (analysis.estimates.loc[method] for method in ["ivw", "model_averaging"])
    assert ivw["ci_lower"] > 0 > main["ci_upper"]
    answer = "{effect:.3f} (95% interval {ci_lower:.3f} to {ci_upper:.3f}".format(**main)
    for text in both(analysis):
        assert answer in text and "higher exposure lowering CHD" in text
        assert "(as given), the lasso selected 1 of 1 covariate: BMI." in text
        assert "it is the direct effect, not the total" in text and "tiny effects" not in text
    assert answer in repr(analysis)


def test_the_assumptions_fit_the_analysis(both):
    data = exact({"LDL": 0.2})
    for alone, with_ld in zip(both(analyze(data)), both(analyze(data, ld=np.eye(4))), strict=True):
        assert "that they are uncorrelated" in alone and "they are uncorrelated" not in with_ld
        assert "direct effect" not in alone and "selected" not in alone.lower()
