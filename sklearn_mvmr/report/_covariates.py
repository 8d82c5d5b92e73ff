"""What became of each covariate: its role, whether it was selected, and what it moved."""

from collections.abc import Iterator

import pandas as pd

from .._utils.messages import counted
from .._utils.wording import format_number, names
from ..analysis._summary import Summary
from ._estimates import ratio

_ROLES = {"adjusted": "held fixed", "mediator": "mediator", "near_copy": "near copy"}


def selection(summary: Summary) -> str:
    fit, settings = summary.lasso, summary.settings
    everything = len(summary.plan.covariates)
    text = "The lasso could not be tuned on this table."
    if fit is not None:
        how = (
            f"from {counted(settings.repeats, 'repeat')} of {fit.n_splits_}-fold cross-validation"
            if summary.is_tuned
            else "as given"
            if fit.alpha_ == settings.alpha
            else "raised to leave a degree of freedom"
        )
        text = (
            f"At alpha = {fit.alpha_:.3g} ({how}), the lasso selected {len(fit.selected_)} of "
            f"{counted(everything, 'covariate')}: {names(fit.selected_names_, everything)}."
        )
    selected = names(summary.selected, everything)
    if summary.selected_by == "selection data":
        text += f" On the selection data it selected: {selected}."
    elif summary.selected_by == "averaging":
        text += (
            " The selected model has instead the covariates that model averaging finds more "
            f"likely than not to belong: {selected}."
        )
    return text


def roles(summary: Summary) -> Iterator[str]:
    """Sentences that name every covariate that is not simply held fixed."""
    found = summary.roles
    how = "as the directions suggest" if found.is_auto else "as declared"
    for title, traits in [
        *(("The verdict depends on", one.traits) for one in summary.verdicts),
        ("Near copies at these variants, not held fixed in the total effect", found.near_copies),
        ("Confounders, as declared", found.confounders),
        ("Held fixed, but left free in the in-step estimate", found.in_step),
        (f"Mediators, {how}", found.mediators),
        ("Held fixed, but seemingly downstream of the exposure", found.suggested),
    ]:
        if traits:
            yield f"{title}: {', '.join(traits)}."


def attribution_title(summary: Summary, exposure: str) -> str:
    subject = f" for {exposure}" if len(summary.plan.exposures) > 1 else ""
    scale = f", as a log {ratio(summary).strip()}" if summary.settings.binary else ""
    return f"What moved the estimate{subject}{scale}"


def attribution_table(summary: Summary, exposure: str, most: int) -> pd.DataFrame:
    """The largest steps, and the others in one row."""
    found = summary.attribution[exposure]
    largest, others = found.shifts.iloc[:most], found.shifts.iloc[most:]
    steps = [
        (str(name), _ROLES[summary.roles.role(str(name))], shift) for name, shift in largest.items()
    ]
    if len(others):
        steps.append((counted(len(others), "other covariate"), "", others.sum()))
    steps.append(("Correction for error and outliers", "", found.rest))
    width = summary.rows(summary.lead)[summary.plan.exposures.index(exposure)]["std_error"]
    cells, estimate = [["IVW", "", "", format_number(found.start, width)]], found.start
    for label, role, shift in steps:
        estimate += shift
        cells.append([label, role, format_number(shift, width), format_number(estimate, width)])
    return pd.DataFrame(cells, columns=["Step", "Role", "Shift", "Estimate after it"])


def likeness_table(summary: Summary) -> pd.DataFrame | None:
    """The evidence for the near copies, whether or not they are held fixed."""
    table = summary.roles.likeness
    if table is None or not table["near_copy"].any():
        return None
    copies = table[table["near_copy"]].reset_index()
    return pd.DataFrame(
        {
            "Near copy": copies["covariate"],
            "Of": copies["exposure"],
            "Correlation": copies["correlation"].map("{:.2f}".format),
            "Role": [_ROLES[summary.roles.role(name)] for name in copies["covariate"]],
        }
    )


def directions_table(summary: Summary) -> pd.DataFrame | None:
    """The evidence for each covariate that seems to follow from the exposure or the outcome."""
    table, data = summary.roles.directions, summary.data
    if table is None:
        return None
    kinds = [
        ("downstream", data.exposure, "forward", "reverse"),
        ("follows_outcome", data.outcome, "from_outcome", "to_outcome"),
    ]
    cells = [
        [name, cause, _slope(row, there), _slope(row, back)]
        for column, cause, there, back in kinds
        for name, row in table[table[column]].iterrows()
    ]
    header = ["Covariate", "Seems to follow from", "Effect on it (SE; variants)", "Effect back"]
    return pd.DataFrame(cells, columns=header) if cells else None


def _slope(row: pd.Series, name: str) -> str:
    if pd.isna(row[name]):
        return "too few variants"
    return f"{format_number(row[name])} ({format_number(row[f'{name}_se'])}; {row[f'n_{name}']:,})"
