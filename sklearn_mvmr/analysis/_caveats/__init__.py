"""What the data give reason to doubt: one function for each caveat, named as its code.

Each yields a message for every instance that it finds. One cause gives one caveat.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ..._findings import Finding, gravest_first
from ...io._summary import NOTE_COLUMNS
from .._methods import AVERAGING, FILTERED, IN_STEP, IVW
from .._summary import Summary
from . import data, pleiotropy, roles, strength

# A check yields a whole Finding if it has more to say than the message.
Check = Callable[[Summary], Iterator[str | Finding]]
CHECKS: dict[str, Check] = {
    check.__name__: check
    for module in (data, pleiotropy, roles, strength)
    for check in module.CHECKS
}

# These judge one model. When the answer is a total effect, it and the direct effect each have one.
_ABOUT_A_MODEL = {
    "weak_instruments",
    "many_outliers",
    "directional_pleiotropy",
    "influential_variant",
    "outlying_variants",
    "methods_disagree",
    "thinning_includes_zero",
}
_ABOUT_THE_PLAN = [
    "near_copy_held_fixed",
    "covariate_follows_outcome",
    "single_variant",
    "ld_remains",
    "variants_close",
    "variants_dropped",
    "covariates_dropped",
]
# The estimators' warnings that a check above, or the layout of the report, puts in its own way.
_SAID_OTHERWISE = {
    "outcome_among_covariates",
    "covariates_taken_as_exact",
    "weak_instruments",
    "errors_contradicted",
    "exposures_taken_alone",
}
_ABOUT_MEDIATORS = {"mediator_not_identified", "mediator_rows_disagree"}
# The estimators' advice on these is for those who call them directly.
_FOR_READERS = {
    "too_weak_to_debias": "The instruments are too weak for this method, so its figures are not "
    "shown.",
    "most_variants_invalid": "It kept only half of the variants or fewer, and needs most to be "
    "valid, so its figures are not shown.",
    "median_biased": "The variants predict some trait in its model weakly, so it is biased and its "
    "interval can be far too narrow.",
}


def judge(summary: Summary) -> list[Finding]:
    """Every finding, the gravest first."""
    found = [*_notes_on_the_data(summary), *_sorted_warnings(summary)]
    views = _views(summary)
    for code in CHECKS:
        if views is None or code not in _ABOUT_A_MODEL:
            found += _run(code, summary)
        else:
            direct = _run(code, views[1]) if summary.parts is None else []  # It is not shown.
            found += _run(code, views[0]) or map(_about_direct, direct)
    level, binary = summary.settings.level, summary.settings.binary
    for key, result in summary.fitted.items():
        if doubts := result.method.doubts:
            found += [one._replace(method=key) for one in doubts(result.fit, level, binary)]
    return gravest_first(dict.fromkeys(found))


def without_diagnostics(summary: Summary) -> list[Finding]:
    """The doubts about an answer that has not been examined, as a screen's have not."""
    found = [one for one in _notes_on_the_data(summary) if one.is_doubt]
    found += [one for code in _ABOUT_THE_PLAN for one in _run(code, summary)]
    return found + [one for one in summary.warnings if one.method not in (FILTERED, IN_STEP)]


def _views(summary: Summary) -> tuple[Summary, Summary] | None:
    """The total effect with its own model and methods, and the direct effect with its own."""
    if summary.total_model is None:
        return None

    def of(effect: str, **changes: Any) -> Summary:
        fits = {key: fit for key, fit in summary.fits.items() if summary.effect_of(key) == effect}
        return replace(summary, fits=fits, skipped={}, **changes)

    total = of("total", **summary.total_model._asdict(), presso=None, uncorrected=None)
    return total, of("direct", lead=AVERAGING)


def _run(code: str, summary: Summary) -> list[Finding]:
    return [Finding(code, one) if isinstance(one, str) else one for one in CHECKS[code](summary)]


def _about_direct(finding: Finding) -> Finding:
    if finding.method:
        return finding
    return finding._replace(
        message=f"For the direct effect only: {finding.message}", is_remote=True
    )


def _notes_on_the_data(summary: Summary) -> Iterator[Finding]:
    plan = summary.plan
    principal = {*plan.exposures, plan.data.outcome, ""}
    said = set()
    for code, trait, message in plan.data.notes[NOTE_COLUMNS].to_numpy():
        finding = Finding(code, message, is_remote=trait not in principal)
        if finding not in said and code != "se_missing":  # The checks of strength say that.
            said.add(finding)
            yield finding._replace(trait=trait)
    if plan.selection is not None:
        for code, _, message in plan.selection.notes[NOTE_COLUMNS].to_numpy():
            yield Finding(code, f"In the selection data: {message}", is_remote=True)


def _sorted_warnings(summary: Summary) -> Iterator[Finding]:
    """A warning is a caveat if it bears on the answer, and else a note beside its methods."""
    said = set(_SAID_OTHERWISE)
    if summary.outcome_copies:
        said.add("grid_too_short")
    if data.fits_too_well(summary):
        said.add("not_inverse_variances")
    steps_of: dict[tuple[str, str], list[str]] = {}
    for one in summary.warnings:
        if one.code not in said:
            steps_of.setdefault((one.code, _FOR_READERS.get(one.code, one.message)), []).append(
                one.method
            )
    for (code, message), steps in steps_of.items():
        methods = [step for step in steps if step in summary.fitted]
        if steps == ["presso"]:  # Its result has the same words.
            continue
        if code in _ABOUT_MEDIATORS:
            if summary.lead in steps:
                yield Finding(code, message)
        elif IVW in steps or summary.methods.keys().isdisjoint(steps):
            yield Finding("warning", message, cause=code)
        elif summary.lead in steps:
            yield Finding(
                "warning", f"{summary.methods[summary.lead].label}: {message}", cause=code
            )
        else:
            yield from (Finding(code, message, method=key) for key in methods)
