"""What the data give reason to doubt: one function for each caveat, named as its code.

Each yields a message for every instance that it finds. One cause gives one caveat.
"""

from collections.abc import Callable, Iterator

from ..._findings import Finding, gravest_first
from ...io._summary import NOTE_COLUMNS
from .._methods import IVW
from .._summary import Summary
from . import data, pleiotropy, strength

# A check yields a whole Finding if it has more to say than the message.
Check = Callable[[Summary], Iterator[str | Finding]]
CHECKS: dict[str, Check] = {
    check.__name__: check for module in (data, pleiotropy, strength) for check in module.CHECKS
}

# The estimators' warnings that a check above, or the layout of the report, puts in its own way.
_SAID_OTHERWISE = {
    "outcome_among_covariates",
    "covariates_taken_as_exact",
    "weak_instruments",
    "errors_contradicted",
    "exposures_taken_alone",
}
# The estimators' advice on these is for those who call them directly.
_FOR_READERS = {
    "too_weak_to_debias": "The instruments are too weak for this method, so do not use its "
    "estimate or interval.",
    "median_biased": "The variants predict some trait in its model weakly, so it is biased and its "
    "interval can be far too narrow.",
}


def judge(summary: Summary, warnings: list[Finding]) -> list[Finding]:
    """Every finding, the gravest first. Each of ``warnings`` names the step that gave it."""
    found = [*_notes_on_the_data(summary), *_sorted_warnings(summary, warnings)]
    for code, check in CHECKS.items():
        found += [Finding(code, one) if isinstance(one, str) else one for one in check(summary)]
    level, binary = summary.settings.level, summary.settings.binary
    for key, result in summary.fitted.items():
        if doubts := result.method.doubts:
            found += [one._replace(method=key) for one in doubts(result.fit, level, binary)]
    return gravest_first(dict.fromkeys(found))


def _notes_on_the_data(summary: Summary) -> Iterator[Finding]:
    inputs = summary.inputs
    principal = {*inputs.exposures, inputs.data.outcome, ""}
    said = set()
    for code, trait, message in inputs.data.notes[NOTE_COLUMNS].to_numpy():
        finding = Finding(code, message, is_remote=trait not in principal)
        if finding not in said:
            said.add(finding)
            yield finding._replace(trait=trait)
    if inputs.selection is not None:
        for code, _, message in inputs.selection.notes[NOTE_COLUMNS].to_numpy():
            yield Finding(code, f"In the selection data: {message}", is_remote=True)


def _sorted_warnings(summary: Summary, warnings: list[Finding]) -> Iterator[Finding]:
    """A warning is a caveat if it bears on the answer, and else a note beside its methods."""
    said = set(_SAID_OTHERWISE)
    if summary.outcome_copies:
        said.add("grid_too_short")
    if data.fits_too_well(summary):
        said.add("not_inverse_variances")
    steps_of: dict[tuple[str, str], list[str]] = {}
    for one in warnings:
        if one.code not in said:
            steps_of.setdefault((one.code, _FOR_READERS.get(one.code, one.message)), []).append(
                one.method
            )
    for (code, message), steps in steps_of.items():
        methods = [step for step in steps if step in summary.fitted]
        if steps == ["presso"]:  # Its result has the same words.
            continue
        if IVW in steps or summary.methods.keys().isdisjoint(steps):
            yield Finding("warning", message, cause=code)
        elif summary.lead in steps:
            yield Finding(
                "warning", f"{summary.methods[summary.lead].label}: {message}", cause=code
            )
        else:
            yield from (Finding(code, message, method=key) for key in methods)
