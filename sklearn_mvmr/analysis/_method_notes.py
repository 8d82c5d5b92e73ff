"""Sort the estimators' warnings: a doubt about a secondary method is shown beside that method."""

from typing import Any

import numpy as np
import pandas as pd

from ..estimators._debiased import MIN_STRENGTH
from . import _errors, _tables
from ._once import once
from ._results import Results

_WEAK_MEDIAN = "the median is biased"


@once
def warnings(results: Results) -> dict[str, list[str]]:
    """Each message and the steps that gave it, but for those that the report words itself."""
    said = {
        "look like the outcome itself": bool(results.outcome_copies),
        "the grid's lower end": bool(results.outcome_copies),
        "looks like standard errors": _tables.fits_too_well(results),
        "too weak to trust the debiased": True,
        _WEAK_MEDIAN: True,
        "Each exposure is taken alone": True,
        **{one.message: True for one in _errors.doubts(results).findings()},
    }
    return {
        message: steps
        for message, steps in results.warnings.items()
        if steps != ["presso"]  # Its result has the same words.
        and not any(words in message for words, is_said in said.items() if is_said)
    }


def concerns_answer(results: Results, steps: list[str]) -> bool:
    return "ivw" in steps or results.lead in steps or results.methods.keys().isdisjoint(steps)


def unreliable(results: Results) -> list[str]:
    """The methods whose own test says that their estimates mean nothing here."""
    debiased = results.fits.get("debiased")
    return ["debiased"] if debiased is not None and debiased.strength_ < MIN_STRENGTH else []


def confidence_sets(results: Results) -> list[np.ndarray]:
    """The contamination mixture's, for each exposure."""
    found = results.fits["contamination_mixture"].confidence_set(results.settings.level)
    return found if isinstance(found, list) else [found]


def _set_notes(results: Results) -> list[str]:
    notes, exposures = [], results.inputs.exposures
    for name, parts in zip(exposures, confidence_sets(results), strict=True):
        subject = "Its confidence set" + f" for {name}" * (len(exposures) > 1)
        if len(parts) > 1:
            with np.errstate(over="ignore"):
                shown = np.exp(parts) if results.settings.binary else parts
            ranges = "; ".join(f"{lower:.3g} to {upper:.3g}" for lower, upper in shown)
            notes.append(
                f"{subject} has {len(parts)} parts ({ranges}), as groups of variants support "
                "different effects. The interval shown spans them all."
            )
        elif np.isinf(parts).any():
            notes.append(f"{subject} is unbounded: every variant may be invalid.")
    return notes


def thinning_notes(results: Results) -> list[str]:
    table: Any = _tables.estimates(results).set_index(["method", "exposure"]).sort_index()
    return [
        f"Unlike model averaging, data thinning does not show an effect of {name}. Its interval is "
        "the more cautious, and often several times as wide when the covariates are noisy."
        for name in results.inputs.exposures
        if "data_thinning" in results.fits
        and _tables.excludes_zero(table.loc[results.lead, name])
        and not _tables.excludes_zero(table.loc["data_thinning", name])
    ]


@once
def notes(results: Results) -> dict[str, list[str]]:
    """By method, for those that were run."""
    found: dict[str, list[str]] = {name: [] for name in results.methods if name in results.fits}
    for name in unreliable(results):
        found[name].append(
            "The instruments are too weak for this method, so do not use its estimate or interval."
        )
    if "data_thinning" in found:
        found["data_thinning"] += thinning_notes(results)
    if "mv_median" in found and any(_WEAK_MEDIAN in message for message in results.warnings):
        found["mv_median"].append(
            "The variants predict some trait in its model weakly, so it is biased and its interval "
            "can be far too narrow."
        )
    if "contamination_mixture" in found:
        found["contamination_mixture"] += _set_notes(results)
    for message, steps in warnings(results).items():
        if not concerns_answer(results, steps):
            for name in found.keys() & steps:
                found[name].append(message)
    return found


def annotated(results: Results) -> pd.DataFrame:
    """The estimates, with each method's notes."""
    table, found = _tables.estimates(results), notes(results)
    return table.assign(notes=[" ".join(found.get(name, [])) for name in table["method"]])
