"""An analysis in words: the answer, its caveats, and what was selected."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._findings import Gravity
from .._utils.messages import counted
from .._utils.wording import format_p, joined, names
from ..analysis._summary import RATIOS, Summary, excludes_zero
from ..io._summary import LOG_HAZARD
from ._text import format_number

_FIRST_CAVEATS = 3
_MANY_COVARIATES = 5


def percent(summary: Summary) -> str:
    return f"{100 * summary.settings.level:g}%"


def risk(summary: Summary) -> str:
    """What a binary outcome's ratios are ratios of."""
    return "hazard" if summary.outcome_scale == LOG_HAZARD else "odds"


def ratio(summary: Summary) -> str:
    """The name of the figure shown, to put before it; nothing for a plain effect."""
    return f"{risk(summary)} ratio " if summary.settings.binary else ""


def _shown(summary: Summary, effect: float, std_error: float = np.nan) -> str:
    """One figure; given its standard error, to about a tenth of that."""
    if summary.settings.binary:
        if abs(effect) > 700:
            return f"exp({effect:.4g})"
        effect, std_error = np.exp(effect), np.exp(effect) * std_error
    if 1e-5 < std_error < 100:
        return f"{effect:.{max(0, -math.floor(math.log10(std_error / 5)))}f}"
    return format_number(effect)


def on_reported_scale(summary: Summary, row: Any) -> tuple[str, str]:
    """A row's estimate and interval, as ratios for a binary outcome."""
    values = row[list(RATIOS)].to_numpy(float)
    if np.isinf(values[1:]).all():
        return _shown(summary, values[0]), "unbounded"
    with np.errstate(over="ignore"):
        values = np.exp(values) if summary.settings.binary else values
    if summary.settings.binary and any(value in (0, np.inf) for value in values):
        cells = [f"exp({row[column]:.4g})" for column in RATIOS]
    else:
        cells = [format_number(value, values[2] - values[1]) for value in values]
    return cells[0], "" if np.isnan(values[1]) else f"{cells[1]} to {cells[2]}"


def estimate_table(summary: Summary, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the estimates, formatted for a reader."""
    quantity = ratio(summary).strip().capitalize() or "Effect"
    header = ["Method", quantity, "SE (log)" if summary.settings.binary else "SE"]
    cells = []
    for _, row in rows.iterrows():
        method = row["method"]
        remark = "not run" if row["skipped"] else summary.methods[method].method.remark
        if method == summary.lead and not summary.inputs.covariates:
            remark = "no covariates"
        elif summary.notes(method):
            remark = "see below"
        estimate, interval = on_reported_scale(summary, row)
        figures = [estimate, format_number(row["std_error"]), interval, format_p(row["p_value"])]
        cells.append([summary.methods[method].label, *figures, remark])
    return pd.DataFrame(cells, columns=[*header, f"{percent(summary)} interval", "p", "Note"])


def is_main(summary: Summary, rows: pd.DataFrame) -> pd.Series:
    return (
        rows["method"].map(lambda name: summary.methods[name].method.section == "main").astype(bool)
    )


def secondary(
    summary: Summary, rows: pd.DataFrame, subject: str = ""
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The title and the rows of each table after the main one."""
    inputs, rows = summary.inputs, rows[~is_main(summary, rows)]
    ignored = ["the covariates"] if inputs.covariates else []
    if len(inputs.exposures) > 1:
        ignored.append("the other exposures")
    sections = rows["method"].map(lambda name: summary.methods[name].method.section)
    is_apart = (sections == "univariable") & bool(ignored)
    given = ", taking the selected covariates as given" if inputs.covariates else ""
    for title, part in [
        (f"Sensitivity analyses{subject}{given}", rows[~is_apart]),
        (f"Univariable methods{subject}, which ignore {' and '.join(ignored)}", rows[is_apart]),
    ]:
        if len(part):
            yield title, part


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


def caveats(summary: Summary) -> tuple[list[str], list[str]]:
    """The gravest few, which go with the answer, and the rest."""
    messages = [one.message for one in summary.caveats]
    return messages[:_FIRST_CAVEATS], messages[_FIRST_CAVEATS:]


def scope(summary: Summary) -> tuple[str, str]:
    """The numbers of variants and of covariates, in words."""
    count = len(summary.inputs.covariates)
    covariates = counted(count, "candidate covariate") if count else "no covariates"
    return counted(len(summary.data.X), "variant"), covariates


def verdict(summary: Summary, row: Any) -> str:
    """What the interval says, and any doubt that would overturn it."""
    text = _reading(summary, row)
    if summary.has("allele_frequencies_disagree", Gravity.CRITICAL) and excludes_zero(row):
        text += " But the direction may be the opposite: see the first caveat."
    if summary.has_certain_copy:
        text += " But a covariate looks like the outcome itself: see the caveats."
    if summary.directions[row["exposure"]].reading == "outcome first" and excludes_zero(row):
        text += f" But {summary.data.outcome} may be the cause instead: see the caveats."
    return text


def correction(summary: Summary, row: Any) -> str:
    """How far the correction for error moved the main estimate; nothing if there was none."""
    if summary.correction is None or (table := summary.correction.shifts) is None:
        return ""
    before, _, shift = table.loc[row["exposure"]]
    opening = "Correcting for error in the traits' associations, and for outliers,"
    if abs(shift) < 0.25:  # The uncorrected fit's Monte Carlo error can be 0.1.
        return f"{opening} barely moved the estimate."
    return (
        f"{opening} moved the {ratio(summary).strip() or 'estimate'} from about "
        f"{_shown(summary, before, row['std_error'])} to {on_reported_scale(summary, row)[0]} "
        f"({abs(shift):.1f} standard errors)."
    )


def _reading(summary: Summary, row: Any) -> str:
    exposure, outcome = row["exposure"], summary.data.outcome
    if not excludes_zero(row):
        null = int(summary.settings.binary)
        return (
            f"The interval includes {null}: these data do not show an effect of {exposure} on "
            f"{outcome}, nor rule one out."
        )
    change = "raising" if row["effect"] > 0 else "lowering"
    what = f"the {risk(summary)} of {outcome}" if summary.settings.binary else outcome
    return f"The data point to higher {exposure} {change} {what}, if the assumptions hold."


def selection(summary: Summary) -> str:
    fit, settings = summary.selection.lasso, summary.settings
    everything = len(summary.inputs.covariates)
    text = "The lasso could not be tuned on this table."
    if fit is not None:
        how = (
            f"from {counted(settings.repeats, 'repeat')} of {fit.n_splits_}-fold cross-validation"
            if summary.selection.is_tuned
            else "as given"
            if fit.alpha_ == settings.alpha
            else "raised to leave a degree of freedom"
        )
        text = (
            f"At alpha = {fit.alpha_:.3g} ({how}), the lasso selected {len(fit.selected_)} of "
            f"{counted(everything, 'covariate')}: {names(fit.selected_names_, everything)}."
        )
    selected = names(summary.selection.names, everything)
    if summary.selection.source == "selection data":
        text += f" On the selection data it selected: {selected}."
    elif summary.selection.source == "averaging":
        text += (
            " The selected model has instead the covariates that model averaging finds more "
            f"likely than not to belong: {selected}."
        )
    return text


def _samples(summary: Summary) -> tuple[str, str]:
    """What is assumed of overlap, as a clause; or else what was done about it, as a sentence."""
    overlap, outcome = summary.overlap, summary.data.outcome
    if overlap.uncorrected:
        return "the overlap between the samples does no harm", ""
    if overlap.corrected:
        return "", f" It allows for the overlap between the sample of {outcome} and the others."
    if overlap.correlation is not None:
        return "", f" The trait correlation shows no overlap with the sample of {outcome}."
    others = "the exposure's" if not summary.has_other_traits else "the others"
    return f"the outcome's sample does not overlap {others}", ""


def assumptions(summary: Summary) -> str:
    """What holds for every analysis, and no data can check."""
    inputs, (assumed, done) = summary.inputs, _samples(summary)
    path = "the outcome only through the exposure"
    if summary.has_other_traits:
        path += " and the traits measured here"
    if summary.is_single_variant:
        clauses = [f"that the variant reaches {path}"]
        done += " Its interval ignores the error in the association with the exposure."
    else:
        clauses = [f"that the variants reach {path}, apart from pleiotropy that averages to zero"]
        if inputs.ld is None:
            clauses.append("that they are uncorrelated")
        if len(inputs.covariates) >= _MANY_COVARIATES:
            clauses.append("that the covariates do not hide many tiny effects in one direction")
    if assumed:
        clauses.append(f"that {assumed}")
    if len(clauses) > 1:
        clauses[-1] = f"and {clauses[-1]}"
    text = f"The estimate assumes {'; '.join(clauses)}.{done}"
    if summary.has_other_traits:
        mediator = "a covariate" if inputs.covariates else "another exposure"
        text += (
            f" If {mediator} lies on the path from exposure to outcome, it is the direct effect, "
            "not the total."
        )
    return text
