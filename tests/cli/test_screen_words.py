"""What ``screen`` says of its table, from small tables and with no fit."""

from argparse import Namespace

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr.cli import _screen_output as output

DIRECT = "A direct effect holds the other traits fixed, so it leaves out paths through them."
WHOLE = "A total effect includes every path from the exposure: no other trait is held fixed."
THROUGH = "X on Y: It is the total effect, including any paths through M."
REST = "Such a total effect holds any other covariates fixed."
UNSEEN = "The data may not show every mediator, so these effects may fall short of the total."


def figures(effect, part=""):
    values = {"effect": effect, "ci_lower": effect - 0.1, "ci_upper": effect + 0.1}
    return {part + name: value for name, value in values.items()}


def table(*changes):
    row = {"exposure": "X", "outcome": "Y", **figures(0.5), **figures(0.5, "in_step_")}
    row |= {"std_error": 0.05, "p_value": 0.001, "fdr_p_value": 0.01, "verdict": "effect"}
    row |= {"effect_type": "direct", "through": "", "depends_on": "", "warning": "", "error": ""}
    return pd.DataFrame([row | change for change in changes])


def said(*changes, mediators=None, binary=False):
    args = Namespace(binary=binary, mediators=mediators)
    return list(output._which_effects(table(*changes), args))


def test_only_an_effect_within_the_false_discovery_rate_is_counted():
    counted = " with an effect at a false discovery rate under 5%"
    rows = [{"fdr_p_value": 0.049}, {"fdr_p_value": 0.05}, {"verdict": "not_shown"}, {}]
    assert output._count(table(*rows)) == f"2{counted}"
    rows = [{}, {}, {"verdict": "depends"}, {"verdict": "", "p_value": np.nan}]
    assert output._count(table(*rows)) == (
        f"2{counted}, 1 with the verdict depends, 1 with no verdict"
    )
    assert output._count(table({"p_value": np.nan})) == "no p-values"


def test_each_kind_of_effect_is_explained_only_if_it_is_shown():
    whole, through = {"effect_type": "total"}, {"effect_type": "total", "through": "M"}
    assert said({}) == said({"through": "M"}) == said({}, mediators=["auto"]) == [DIRECT]
    assert said(whole) == [WHOLE]
    assert said(through) == [THROUGH, REST]
    assert said({}, whole, through, mediators=["auto"]) == [DIRECT, WHOLE, THROUGH, REST, UNSEEN]


def test_a_total_is_split_only_where_its_parts_are_identified():
    row = {"effect_type": "total", "through": "M", **figures(0.2, "direct_")}
    direct = "0.200 (0.100 to 0.300)"
    assert said(row)[0] == f"{THROUGH} With them held fixed, the direct effect is {direct}."
    assert said(row | figures(0.3, "indirect_"))[0] == (
        f"{THROUGH} Its direct part is {direct}, and its indirect part 0.300 (0.200 to 0.400)."
    )


@pytest.mark.parametrize(
    "change, binary, expected",
    [
        ({}, False, "The evidence is borderline."),
        ({"depends_on": "Y"}, False, "Y may be the cause."),
        ({"depends_on": "A"}, False, "The conclusion depends on the role of A."),
        (
            {"depends_on": "A; B", **figures(0.0, "in_step_")},
            True,
            "The conclusion depends on the role of A, B. With the traits that move in step "
            "left free, it is 1.000 (0.905 to 1.105).",
        ),
    ],
)
def test_depends_says_on_what(change, binary, expected):
    assert said({"verdict": "depends"} | change, binary=binary)[1:] == [f"X on Y: {expected}"]


@pytest.mark.parametrize(
    "binary, name, expected", [(False, "effect", "0.500"), (True, "odds_ratio", "1.649")]
)
def test_a_heading_means_what_it_does_in_the_file(binary, name, expected):
    shown = output._formatted(output._fitted(table({"error": "No variants."}, {})), binary)
    assert shown[name].to_dict() == {1: expected}
    assert ("std_error" in shown) != binary


def test_the_forest_plot_marks_an_interval_that_is_no_firm_conclusion():
    pytest.importorskip("matplotlib")
    args, other = Namespace(binary=False), {"exposure": "W", **figures(0.3)}
    firm = output._forest(table({}, other), args).axes[0]
    marked = output._forest(table({}, other | {"verdict": "depends"}), args).axes[0]
    assert [label.get_text() for label in firm.get_yticklabels()] == ["X", "W"]
    assert [label.get_text() for label in marked.get_yticklabels()] == ["X", "W†"]
    assert firm.get_title() == "Direct effects on Y"
    assert marked.get_title().endswith("\n† No firm conclusion: the verdict is depends")
