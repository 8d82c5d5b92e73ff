"""The estimates as a reader sees them: on which scale, and in which table."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._utils.wording import format_f, format_number, format_p, joined
from ..analysis._methods import AVERAGING
from ..analysis._summary import RATIOS, Summary
from ..analysis._verdict import excludes_zero
from ..io._summary import LOG_HAZARD


def percent(summary: Summary) -> str:
    return f"{100 * summary.settings.level:g}%"


def risk(summary: Summary) -> str:
    """What a binary outcome's ratios are ratios of."""
    return "hazard" if summary.outcome_scale == LOG_HAZARD else "odds"


def ratio(summary: Summary) -> str:
    """The name of the figure shown, to put before it; nothing for a plain effect."""
    return f"{risk(summary)} ratio " if summary.settings.binary else ""


def figure(summary: Summary, effect: float, std_error: float = np.nan) -> str:
    """One figure; given its standard error, to about a tenth of that."""
    if summary.settings.binary:
        if abs(effect) > 700:
            return f"exp({effect:.4g})"
        effect, std_error = np.exp(effect), np.exp(effect) * std_error
    if 1e-5 < std_error < 100:
        return f"{effect:.{max(0, -math.floor(math.log10(std_error / 5)))}f}"
    return format_number(effect)


def is_uninformative(summary: Summary, row: Any) -> bool:
    """Whether a ratio's interval includes 1, and its ends differ over a million times."""
    is_vast = row["ci_upper"] - row["ci_lower"] > math.log(1e6)
    return summary.settings.binary and is_vast and not excludes_zero(row)


def on_reported_scale(summary: Summary, row: Any) -> tuple[str, str]:
    """A row's estimate and interval, as ratios for a binary outcome."""
    values = np.array([row[name] for name in RATIOS], float)
    if np.isinf(values[1:]).all():
        return figure(summary, values[0]), "unbounded"
    if is_uninformative(summary, row):
        return figure(summary, values[0]), "too wide to state"
    with np.errstate(over="ignore"):
        values = np.exp(values) if summary.settings.binary else values
    if summary.settings.binary and any(value in (0, np.inf) for value in values):
        cells = [f"exp({row[column]:.4g})" for column in RATIOS]
    else:
        cells = [format_number(value, values[2] - values[1]) for value in values]
    return cells[0], "" if np.isnan(values[1]) else f"{cells[1]} to {cells[2]}"


def with_interval(summary: Summary, row: Any) -> str:
    estimate, interval = on_reported_scale(summary, row)
    return f"{ratio(summary)}{estimate} ({percent(summary)} interval {interval})"


def is_shown(summary: Summary, row: Any) -> bool:
    """Figures that nobody should use are kept for programs, and not printed."""
    if row["method"] == summary.lead:
        return True
    return summary.is_usable(row["method"]) and not is_uninformative(summary, row)


def is_listed(summary: Summary, key: str) -> bool:
    """With mediators, the one direct effect that a reader sees is among the parts."""
    return summary.parts is None or summary.methods[key].effect == "total"


def _header(summary: Summary, first: str) -> list[str]:
    quantity = ratio(summary).strip().capitalize() or "Effect"
    error = "SE (log)" if summary.settings.binary else "SE"
    return [first, quantity, error, f"{percent(summary)} interval", "p"]


def _cells(summary: Summary, row: Any) -> list[str]:
    estimate, interval = on_reported_scale(summary, row)
    return [estimate, format_number(row["std_error"]), interval, format_p(row["p_value"])]


def table(summary: Summary, rows: pd.DataFrame, is_brief: bool = False) -> pd.DataFrame:
    """Rows of the estimates, formatted for a reader."""
    cells = []
    for _, row in rows.iterrows():
        key = row["method"]
        result = summary.methods[key]
        remark = result.method.remark
        if row["skipped"]:
            remark = "not run"
        elif summary.notes(key):
            remark = "see --details" if is_brief else "see below"
        elif not is_shown(summary, row):
            remark = "too imprecise to show"
        elif key == AVERAGING and summary.has_total:
            remark = "every covariate held fixed"
        elif result.section == "main" and not summary.plan.covariates:
            remark = _remark_without_covariates(summary, key) or remark
        figures = _cells(summary, row) if is_shown(summary, row) else [""] * 4
        cells.append([result.label, *figures, remark])
    return pd.DataFrame(cells, columns=[*_header(summary, "Method"), "Note"])


def _remark_without_covariates(summary: Summary, key: str) -> str:
    if key == summary.lead:
        return "corrected for error" if summary.correction else "no covariates"
    return "not corrected" if summary.methods[key].fit is summary.unadjusted else ""


def parts_table(summary: Summary) -> pd.DataFrame:
    """The total effect, the direct one, and what passes through each mediator, with both steps."""
    parts: Any = summary.parts
    steps: Any = summary.steps
    labels, cells = {"total": "Total", "direct": "Direct", "indirect": "Indirect"}, []
    for name, row in parts[parts["role"] != "share"].iterrows():
        figures = on_reported_scale(summary, row) if row["identified"] else ("", "not identified")
        label = labels.get(row["role"], f"Through {name}")
        cells.append([label, *figures, format_p(row["p_value"]), "", ""])
        if row["role"] == "mediator":
            first, second = steps.loc[name, "first"], steps.loc[name, "second"]
            cells.append([f"  {summary.plan.exposures[0]} on {name}", *_step(summary, first, True)])
            cells.append([f"  {name} on {summary.data.outcome}", *_step(summary, second, False)])
    _, quantity, _, interval, _ = _header(summary, "")
    return pd.DataFrame(cells, columns=["Part", quantity, interval, "p", "Instruments", "F"])


def _step(summary: Summary, row: Any, is_first: bool) -> list[str]:
    """An effect on a mediator is never shown as a ratio."""
    if not row["n_instruments"]:
        return ["", "not identified", "", "too few", ""]
    estimate, interval = on_reported_scale(summary, row)
    if is_first:
        values = row[list(RATIOS)]
        estimate, *limits = (format_number(one, np.ptp(values)) for one in values)
        interval = " to ".join(limits) + (" (not a ratio)" if summary.settings.binary else "")
    return [estimate, interval, "", f"{row['n_instruments']:,.0f}", format_f(row["f"])]


def groups(summary: Summary, rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The title and the rows of each table, for one exposure. The answer's row comes first."""
    plan = summary.plan
    rows = rows[[is_listed(summary, key) for key in rows["method"]]]
    rows = rows.sort_values("method", key=lambda keys: keys != summary.lead, kind="stable")
    results = [summary.methods[key] for key in rows["method"]]
    section = np.array([result.section for result in results])
    is_main, is_total = section == "main", np.array([one.effect == "total" for one in results])
    is_apart = (section == "univariable") & summary.has_other_traits

    subject = f" for {rows['exposure'].iloc[0]}" if len(plan.exposures) > 1 else ""
    ignored = ["the covariates"] if plan.covariates else []
    if len(plan.exposures) > 1:
        ignored.append("the other exposures")
    univariable = f"Univariable methods{subject}, which ignore {' and '.join(ignored)}"
    given = ", taking the selected covariates as given" if plan.covariates else ""
    if not summary.has_total:
        tables = {
            f"Estimates{subject}": is_main,
            f"Sensitivity analyses{subject}{given}": ~is_main & ~is_apart,
            univariable: is_apart,
        }
    else:
        tables = {
            f"Estimates of the total effect{subject}": is_total & ~is_apart,
            f"{univariable} and also estimate the total effect": is_apart,
            f"Estimates of the direct effect{subject}": ~is_total & is_main,
            f"Sensitivity analyses of the direct effect{subject}{given}": ~is_total & ~is_main,
        }
    for title, chosen in tables.items():
        if chosen.any():
            yield title, rows[chosen]


def beside(summary: Summary, rows: pd.DataFrame) -> list[str]:
    """What goes under a table of these rows: the doubts about its methods, and why any is blank."""
    notes: dict[str, list[str]] = {}
    reasons: dict[str, list[str]] = {}
    for method, reason in zip(rows["method"], rows["skipped"], strict=True):
        if reason:
            reasons.setdefault(reason, []).append(summary.methods[method].label)
        for note in summary.notes(method):
            notes.setdefault(note, []).append(summary.methods[method].label)
    lines = [f"{joined(labels)}: {note}" for note, labels in notes.items()]
    for reason, labels in reasons.items():
        lines.append(f"{joined(labels)} {'were' if labels[1:] else 'was'} not run. {reason}")
    return lines
