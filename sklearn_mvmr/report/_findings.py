"""An analysis in words: the answer, its caveats, and what was selected."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import counted
from ..analysis import _caveats, _errors, _method_notes, _notes, _tables
from ..analysis._caveats.pleiotropy import is_reversed
from ..analysis._results import Results
from ..analysis._wording import format_p, names
from ..io._summary import LOG_HAZARD
from ._text import format_number

_FIRST_CAVEATS = 3
_MANY_COVARIATES = 5


def percent(results: Results) -> str:
    return f"{100 * results.settings.level:g}%"


def risk(results: Results) -> str:
    """What a binary outcome's ratios are ratios of."""
    return "hazard" if _notes.outcome_scale(results.inputs.data) == LOG_HAZARD else "odds"


def ratio(results: Results) -> str:
    """The name of the figure shown, to put before it; nothing for a plain effect."""
    return f"{risk(results)} ratio " * results.settings.binary


def _shown(results: Results, effect: float, std_error: float = np.nan) -> str:
    """One figure; given its standard error, to about a tenth of that."""
    if results.settings.binary:
        if abs(effect) > 700:
            return f"exp({effect:.4g})"
        effect, std_error = np.exp(effect), np.exp(effect) * std_error
    if 1e-5 < std_error < 100:
        return f"{effect:.{max(0, -math.floor(math.log10(std_error / 5)))}f}"
    return format_number(effect)


def on_reported_scale(results: Results, row: Any) -> tuple[str, str]:
    """A row's estimate and interval, as ratios for a binary outcome."""
    values = row[list(_tables.RATIOS)].to_numpy(float)
    if np.isinf(values[1:]).all():
        return _shown(results, values[0]), "unbounded"
    with np.errstate(over="ignore"):
        values = np.exp(values) if results.settings.binary else values
    if results.settings.binary and any(value in (0, np.inf) for value in values):
        cells = [f"exp({row[column]:.4g})" for column in _tables.RATIOS]
    else:
        cells = [format_number(value, values[2] - values[1]) for value in values]
    return cells[0], "" if np.isnan(values[1]) else f"{cells[1]} to {cells[2]}"


def estimate_table(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the estimates, formatted for a reader."""
    quantity = ratio(results).strip().capitalize() or "Effect"
    header = ["Method", quantity, "SE (log)" if results.settings.binary else "SE"]
    cells = []
    for _, row in rows.iterrows():
        method = row["method"]
        remark = "not run" if row["skipped"] else results.methods[method].remark
        if method == results.lead == "ivw":
            remark = "no covariates"
        elif _method_notes.notes(results).get(method):
            remark = "see below"
        estimate, interval = on_reported_scale(results, row)
        figures = [estimate, format_number(row["std_error"]), interval, format_p(row["p_value"])]
        cells.append([results.label(method), *figures, remark])
    return pd.DataFrame(cells, columns=[*header, f"{percent(results)} interval", "p", "Note"])


def is_main(results: Results, rows: pd.DataFrame) -> pd.Series:
    return rows["method"].map(lambda name: results.methods[name].section == "main").astype(bool)


def secondary(
    results: Results, rows: pd.DataFrame, subject: str = ""
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The title and the rows of each table after the main one."""
    inputs, rows = results.inputs, rows[~is_main(results, rows)]
    ignored = ["the covariates"] * bool(inputs.covariates)
    ignored += ["the other exposures"] * (len(inputs.exposures) > 1)
    sections = rows["method"].map(lambda name: results.methods[name].section)
    is_apart = (sections == "univariable") & bool(ignored)
    given = ", taking the selected covariates as given" * bool(inputs.covariates)
    for title, part in [
        (f"Sensitivity analyses{subject}{given}", rows[~is_apart]),
        (f"Univariable methods{subject}, which ignore {' and '.join(ignored)}", rows[is_apart]),
    ]:
        if len(part):
            yield title, part


def beside(results: Results, rows: pd.DataFrame) -> list[str]:
    """What goes under a table of these rows: the doubts about its methods, and why any is blank."""
    notes: dict[str, list[str]] = {}
    reasons: dict[str, list[str]] = {}
    for method, reason in zip(rows["method"], rows["skipped"], strict=True):
        if reason:
            reasons.setdefault(reason, []).append(results.label(method))
        for note in _method_notes.notes(results).get(method, []):
            notes.setdefault(note, []).append(results.label(method))
    lines = [f"{_joined(labels)}: {note}" for note, labels in notes.items()]
    return lines + [
        f"{_joined(labels)} were not run. {_of_each(reason)}"
        if labels[1:]
        else f"{labels[0]} was not run. {reason}"
        for reason, labels in reasons.items()
    ]


def _of_each(reason: str) -> str:
    return re.sub("^It ", "Each ", reason).replace(": it needs", ": each needs")


def _joined(labels: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def caveats(results: Results) -> tuple[list[str], list[str]]:
    """The gravest few, which go with the answer, and the rest."""
    found = _caveats.caveats(results)
    messages = [one["message"] for one in found if one["code"] not in _caveats.BESIDE_A_METHOD]
    return messages[:_FIRST_CAVEATS], messages[_FIRST_CAVEATS:]


def scope(results: Results) -> tuple[str, str]:
    """The numbers of variants and of covariates, in words."""
    count = len(results.inputs.covariates)
    covariates = counted(count, "candidate covariate") if count else "no covariates"
    return counted(len(results.inputs.data.X), "variant"), covariates


def verdict(results: Results, row: Any) -> str:
    """What the interval says, and any doubt that would overturn it."""
    text = _reading(results, row)
    if _notes.is_sign_in_doubt(results.inputs) and _tables.excludes_zero(row):
        text += " But the direction may be the opposite: see the first caveat."
    if results.has_certain_copy:
        text += " But a covariate looks like the outcome itself: see the caveats."
    if is_reversed(results, row["exposure"]) and _tables.excludes_zero(row):
        text += f" But {results.inputs.data.outcome} may be the cause instead: see the caveats."
    return text


def correction(results: Results, row: Any) -> str:
    """How far the correction for error moved the main estimate; nothing if there was none."""
    if (table := _errors.correction(results)) is None:
        return ""
    before, _, shift = table.loc[row["exposure"]]
    opening = "Correcting for error in the traits' associations, and for outliers,"
    if abs(shift) < 0.25:  # The uncorrected fit's Monte Carlo error can be 0.1.
        return f"{opening} barely moved the estimate."
    return (
        f"{opening} moved the {ratio(results).strip() or 'estimate'} from about "
        f"{_shown(results, before, row['std_error'])} to {on_reported_scale(results, row)[0]} "
        f"({abs(shift):.1f} standard errors)."
    )


def _reading(results: Results, row: Any) -> str:
    exposure, outcome = row["exposure"], results.inputs.data.outcome
    if not _tables.excludes_zero(row):
        null = int(results.settings.binary)
        return (
            f"The interval includes {null}: these data do not show an effect of {exposure} on "
            f"{outcome}, nor rule one out."
        )
    change = "raising" if row["effect"] > 0 else "lowering"
    what = f"the {risk(results)} of {outcome}" if results.settings.binary else outcome
    return f"The data point to higher {exposure} {change} {what}, if the assumptions hold."


def selection(results: Results) -> str:
    fit, settings = results.fits.get("post_reg"), results.settings
    everything = len(results.inputs.covariates)
    text = "The lasso could not be tuned on this table."
    if fit is not None:
        how = (
            f"from {counted(settings.repeats, 'repeat')} of {fit.n_splits_}-fold cross-validation"
            if results.is_tuned
            else "as given"
            if fit.alpha_ == settings.alpha
            else "raised to leave a degree of freedom"
        )
        text = (
            f"At alpha = {fit.alpha_:.3g} ({how}), the lasso selected {len(fit.selected_)} of "
            f"{counted(everything, 'covariate')}: {names(fit.selected_names_, everything)}."
        )
    selected = names(results.selected, everything)
    if results.selected_by == "three_sample":
        text += f" On the selection data it selected: {selected}."
    elif results.selected_by == results.lead:
        text += (
            " The selected model has instead the covariates that model averaging finds more "
            f"likely than not to belong: {selected}."
        )
    return text


def _samples(results: Results) -> tuple[str, str]:
    """What is assumed of overlap, as a clause; or else what was done about it, as a sentence."""
    overlap, outcome = _errors.overlap(results), results.inputs.data.outcome
    if overlap.uncorrected:
        return "the overlap between the samples does no harm", ""
    if overlap.corrected:
        return "", f" It allows for the overlap between the sample of {outcome} and the others."
    if overlap.correlation is not None:
        return "", f" The trait correlation shows no overlap with the sample of {outcome}."
    others = "the exposure's" if results.inputs.data.X.shape[1] == 1 else "the others"
    return f"the outcome's sample does not overlap {others}", ""


def assumptions(results: Results) -> str:
    """What holds for every analysis, and no data can check."""
    inputs, (assumed, done) = results.inputs, _samples(results)
    is_adjusted = inputs.data.X.shape[1] > 1
    clauses = [
        f"the outcome only through the exposure{' and the traits measured here' * is_adjusted}"
    ]
    if results.is_single_variant:
        clauses = [f"the variant reaches {clauses[0]}"]
        done += " Its interval ignores the error in the association with the exposure."
    else:
        clauses = [f"the variants reach {clauses[0]}, apart from pleiotropy that averages to zero"]
        clauses += ["they are uncorrelated"] * (inputs.ld is None)
        if len(inputs.covariates) >= _MANY_COVARIATES:
            clauses.append("the covariates do not hide many tiny effects in one direction")
    *first, last = [f"that {clause}" for clause in [*clauses, assumed] if clause]
    text = f"The estimate assumes {'; '.join([*first, 'and ' * bool(first) + last])}.{done}"
    mediator = "a covariate" if inputs.covariates else "another exposure"
    direct = (
        f" If {mediator} lies on the path from exposure to outcome, it is the direct effect, not "
        "the total."
    )
    return text + direct * is_adjusted
