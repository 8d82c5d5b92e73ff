"""The page's account of the data: where they came from, and what was left out."""

from collections.abc import Iterator

import pandas as pd

from .._utils.messages import counted
from .._utils.wording import names
from ..analysis._summary import Summary
from ..io import SummaryStats
from ..io._audit import MULTI_ALLELIC, NEAR
from ..io._summary import UNKNOWN_SCALE
from . import _html, _tables
from ._html import Markup, tag

_MOST_DROPPED = 500


def sources(summary: Summary) -> Iterator[Markup]:
    table, facts = _tables.sources(summary), summary.facts
    yield tag("h2", "Sources")
    shown = table[["trait", "role", "file", "format"]].rename(columns=str.capitalize)
    for title, column in [("Sample size", "sample_size"), ("Cases", "n_cases")]:
        shown[title] = ["" if pd.isna(n) else f"{n:,.0f}" for n in table[column]]
    shown["Scale"] = table["scale"].replace(UNKNOWN_SCALE, "")
    shown = shown.loc[:, (shown != "").any()]
    if shown.shape[1] > 2:
        is_known = (shown.iloc[:, 2:] != "").any(axis=1)
        yield _html.long_table(shown[is_known], 10)
        if not is_known.all():
            yield tag("p", f"Not known for {names(shown.loc[~is_known, 'Trait'])}.", css="soft")
    elif summary.plan.simulated_effect is not None:
        yield tag("p", "The data are simulated.")
    else:
        yield tag(
            "p",
            "The table does not say which studies it came from, nor their sizes. Give the sizes "
            "with sample_size= (--sample-size TRAIT=N).",
        )
    if facts:
        yield _html.long_table(pd.DataFrame({"Notes on the data": facts}), 10)


def _set_aside(data: SummaryStats) -> Iterator[str]:
    action, reason = data.audit["action"], data.audit["reason"].astype(str)
    # After clumping, only a variant that could not be used is put down to its distance.
    is_near = reason.str.match(NEAR) & (data.settings.get("clump_r2") is None)
    is_pruned, is_multi = action == "pruned", reason.str.startswith(MULTI_ALLELIC)

    def n_variants(rows: pd.Series) -> int:
        return data.audit.loc[rows, "variant"].nunique()

    for rows, fate in [
        (is_near, "pruned by distance, which is not LD clumping"),
        (~is_near & ~is_multi, "set aside in choosing the instruments (the audit says why)"),
    ]:
        if count := n_variants(is_pruned & rows):
            yield f"Before that, {count:,} {'was' if count == 1 else 'were'} {fate}."
    if count := n_variants(action == "clumped"):
        yield f"Clumping set aside {counted(count, 'variant')} in LD with a stronger one."
    if count := n_variants(action == "proxy"):
        yield f"For {counted(count, 'variant')}, a proxy stands in for at least one trait."
    if count := n_variants(is_pruned & is_multi):
        yield f"At {counted(count, 'multi-allelic variant')}, only one pair of alleles was used."


def dropped(summary: Summary) -> Iterator[Markup]:
    yield tag("h2", "Variants dropped")
    plan, table = summary.plan, summary.dropped
    lost = counted(table["variant"].nunique(), "variant") if len(table) else "None was"
    text = [f"{lost} dropped; {len(plan.data.X):,} analysed.", *_set_aside(plan.data)]
    is_whole = "audit" in plan.files or plan.simulated_effect is not None
    if not is_whole and ("table" in plan.files or "instruments" not in plan.data.settings):
        text.append("Any lost before the table was made are not counted here.")
    if len(table) > _MOST_DROPPED:
        text.append(f"The first {_MOST_DROPPED} reasons follow; audit.csv has them all.")
    yield tag("p", " ".join(text))
    if len(table):
        yield _html.long_table(table[:_MOST_DROPPED].rename(columns=str.capitalize), 10)
