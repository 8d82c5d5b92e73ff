"""Which items of the STROBE-MR checklist the report answers, and which are left to the author.

The numbers are those of Skrivankova et al. (BMJ 2021;375:n2233, table 3). The topics are in our
own words.
"""

from typing import NamedTuple

import pandas as pd

from ..analysis._direction import directions
from ..analysis._summary import Summary

SOURCE = "Skrivankova et al., BMJ 2021;375:n2233"


class Item(NamedTuple):
    item: str
    topic: str
    in_report: str = ""  # Where, if the report has any of it.
    left_to_author: str = ""  # What it lacks; "all" if it has nothing.


def _item(number: str, topic: str, where: str = "", rest: str = "", *, has: object = True) -> Item:
    return Item(number, topic, where, rest) if where and has else Item(number, topic, "", "all")


def table(summary: Summary, *, has_figures: bool) -> pd.DataFrame:
    """Every item, in the checklist's order. A section is named only if this report has it."""
    plan, data = summary.plan, summary.data
    sizes = data.sources["sample_size"].reindex([*data.X.columns, data.outcome]).notna()
    unsized = "" if sizes.all() else "the other sample sizes, "
    is_chosen = data.settings.get("p_threshold") is not None
    has_others = any(result.method.section != "main" for result in summary.fitted.values())
    is_checked = summary.strength is not None or summary.model.df_resid_
    items = [
        _item("1", "MR named in the title or abstract"),
        _item("2", "Background"),
        _item("3", "Objectives"),
        _item("4a", "Each study's setting and population"),
        _item(
            "4b",
            "Participants and sample sizes",
            "Sources",
            f"{unsized}eligibility, any power calculation",
            has=sizes.any(),
        ),
        _item(
            "4c",
            "Measurement and choice of variants",
            "Methods; Variants dropped",
            "genotyping and its quality control",
            has=is_chosen,
        ),
        _item("4d", "How the traits were measured or diagnosed"),
        _item("4e", "Ethical approval and consent"),
        _item("5", "Assumptions", "Caveats; Methods"),
        _item("6a", "Scales and units", "The answer", "the traits' units"),
        _item("6b", "Weighting of variants", "Methods"),
        _item("6c", "Estimator and covariates", "Methods", "what each GWAS adjusted for"),
        _item("6d", "Missing data", "Variants dropped", "missing data within each GWAS"),
        _item("6e", "Multiple testing"),
        _item("7", "How assumptions were assessed", "Methods", "prior knowledge", has=is_checked),
        _item("8", "Sensitivity analyses done", "Methods", has=has_others),
        _item("9a", "Software and settings", "Methods; results.json"),
        _item("9b", "Pre-registration"),
        _item("10a", "Numbers of people at each stage"),
        _item("10b", "Summaries of the traits"),
        _item("10c", "Heterogeneity within meta-analysed GWAS"),
        _item(
            "10d",
            "Similarity and overlap of the samples",
            "Diagnostics",
            "their similarity, and the number of people in both",
            has=summary.overlap.correlation is not None,
        ),
        _item("11a", "Each variant's associations", "analysed_data.csv"),
        _item("11b", "Estimates and uncertainty", "The answer; Estimates"),
        _item("11c", "Absolute risks"),
        _item("11d", "Plots of the results", "Forest and scatter plots", has=has_figures),
        _item(
            "12a",
            "Findings on the assumptions",
            "Caveats; Diagnostics",
            "whether the variants share a cause with the outcome",
            has=is_checked,
        ),
        _item("12b", "Q and I²", "Diagnostics", has=summary.model.df_resid_),
        _item("13a", "Results of sensitivity analyses", "Estimates", has=has_others),
        _item(
            "13b",
            "Results of other analyses",
            "Selection of covariates",
            "any done elsewhere",
            has=plan.covariates,
        ),
        _item(
            "13c",
            "Direction of the effect",
            "Diagnostics",
            has=any(direction.reading for direction in directions(summary).values()),
        ),
        _item("13d", "Comparison with estimates not from MR"),
        _item(
            "13e",
            "Further plots",
            "Funnel and leave-one-out plots",
            has=has_figures and not summary.is_single_variant,
        ),
        _item("14", "Key results", "The answer", "their bearing on the objectives"),
        _item("15", "Limitations", "Caveats", "those that these data cannot show"),
        _item("16", "Meaning, mechanism and clinical relevance"),
        _item("17", "Generalisability"),
        _item("18", "Funding"),
        _item("19", "Data and code", "analysed_data.csv; Methods", "where readers can get them"),
        _item("20", "Conflicts of interest"),
    ]
    return pd.DataFrame(items)
