"""Caveats about the error in the traits' associations: its size, its correlation, and overlap."""

from collections.abc import Iterator
from typing import Any

from ..._numerics.weak_instruments import WEAK_F
from ..._utils.wording import format_f, names
from ...estimators._shared.correction import Doubts
from .._settings import named
from .._summary import NO_DOUBTS, Summary


def _doubts(summary: Summary) -> Doubts:
    return summary.correction.doubts if summary.correction else NO_DOUBTS


def _remedy(summary: Summary) -> str:
    """What the main estimate does about weak instruments."""
    if summary.correction:
        return (
            "The main estimate is corrected for this, but not fully if the variants were chosen in "
            "this same GWAS (winner's curse)."
        )
    return "The estimate is not corrected for this."


def _too_alike(summary: Summary, exposure: str, f: float) -> str:
    plan = summary.plan
    others = [name for name in plan.exposures if name != exposure]
    if (likeness := summary.roles.likeness) is not None:
        others += [name for name in likeness.loc[exposure].index if name in summary.selected]
    text = (
        f"The variants can hardly tell {exposure} from the traits adjusted for ({names(others, 3)}"
        f"): its conditional F is {format_f(f)}, where {WEAK_F} is the usual minimum. "
    )
    if summary.correction and plan.covariates:
        text += (
            "That widens the interval, which then relies on only a few of them affecting the "
            "outcome, and it can bias Post-reg and the other uncorrected methods either way. "
        )
    else:
        text += f"That can bias estimates in either direction. {_remedy(summary)} "
    text += f"Leave out traits that measure the same thing, or add variants specific to {exposure}."
    if plan.trait_correlation is None and not _doubts(summary).n_contradicted:
        text += (
            f" If the traits were measured in the same people, give {named('trait_correlation')}: "
            "the instruments may be stronger than they look."
        )
    return text


def weak_instruments(summary: Summary) -> Iterator[str]:
    """For exposures only: weakly predicted covariates are the rule, and are corrected for."""
    stronger = "Choose variants at a stricter p-value, or from a larger GWAS."
    too_weak = _doubts(summary).too_weak
    for name in summary.plan.exposures:
        row: Any = (WEAK_F, WEAK_F) if summary.strength is None else summary.strength.loc[name]
        f, conditional = row
        if name in too_weak:
            yield (
                f"The variants barely predict {name}: over half of the variation in their "
                "associations with it is sampling error. No method here can correct for that, so "
                f"the interval may well miss the truth. {stronger}"
            )
        elif f < WEAK_F:
            yield (
                f"The variants are weak instruments for {name}: F is {format_f(f)}, where {WEAK_F} "
                f"is the usual minimum, which biases estimates. {_remedy(summary)} {stronger}"
            )
        elif conditional < WEAK_F:
            yield _too_alike(summary, name, conditional)


def strength_unknown(summary: Summary) -> Iterator[str]:
    plan = summary.plan
    lacking = [name for name in plan.exposures if name in plan.without_se]
    if plan.data.known_X_se is None and plan.covariates:
        yield (
            "Instrument strength was not checked, nor the estimate corrected for error in the "
            "traits' associations, as the table lacks their standard errors. If the covariates' "
            "are noisy, part of their effect is credited to the exposure, and with hundreds of "
            "variants the interval often misses the truth. Add the standard errors."
        )
    elif lacking:
        yield (
            f"Instrument strength was not checked for {names(lacking)}, whose associations are "
            "taken as exact for lack of standard errors. Add them to the table."
        )
    elif summary.strength is None:
        yield f"Instrument strength was not checked. {summary.skipped['strength']}"


def covariates_taken_as_exact(summary: Summary) -> Iterator[str]:
    said = {*summary.plan.exposures, *summary.plan.traits_noted("se_incomplete")}
    if exact := [name for name in _doubts(summary).exact if name not in said]:
        yield (
            f"The associations with {names(exact)} have no standard errors, so they are taken as "
            "exact; the other traits' errors are corrected for. If they are noisy, part of their "
            "effect is credited to the exposure. Add their standard errors or p-values."
        )


def many_outliers(summary: Summary) -> Iterator[str]:
    if summary.correction is None:
        return
    count, total = summary.correction.n_outliers, len(summary.data.X)
    if count > max(1, 0.05 * total) and summary.correction.noise_ratio > 1:
        yield (
            f"{count:,} of the {total:,} variants are outliers, and the traits' associations are "
            "noisier than the outcome's. Together, these make the main interval too narrow. Look "
            "for covariates that explain the outliers, or use larger GWAS of the traits."
        )


def errors_contradicted(summary: Summary) -> Iterator[str]:
    doubts, plan = _doubts(summary), summary.plan
    estimate = "the harmonize command estimates it from the whole GWAS files."
    if plan.trait_correlation is None and doubts.n_contradicted:
        yield (
            "The traits' associations agree more closely than separate samples could, as if they "
            "were measured in the same people. The correction for error had to guess how far, "
            f"and the conditional F may be too low. Give {named('trait_correlation')}; {estimate}"
        )
    elif doubts.impossible or doubts.n_contradicted:
        fault = (
            "is one that no set of traits could have, as happens when it is pieced together"
            if doubts.impossible
            else "does not fit these data: the traits agree more closely than it allows"
        )
        yield (
            f"The trait correlation {fault}. The correction used it only as far as the data "
            "permit. Check that it and the standard errors come from these same studies"
            + (f"; {estimate}" if plan.is_correlation_given else ".")
        )


def overlap_not_corrected(summary: Summary) -> Iterator[str]:
    plan, overlap = summary.plan, summary.overlap
    if not overlap.uncorrected:
        return
    if set(overlap.uncorrected) <= set(plan.without_se):
        advice = "Add the missing standard errors."
    elif overlap.correlation is None:
        advice = f"Give {named('trait_correlation')} a row for {plan.data.outcome}."
    else:
        advice = "Use strong instruments, or an outcome GWAS of other people."
    yield (
        f"The sample of {plan.data.outcome} overlaps that of {names(overlap.uncorrected)}, and "
        "the main estimate does not allow for it. That pulls it towards the observational "
        f"association, the more so the weaker the instruments. {advice}"
    )


CHECKS = [
    weak_instruments,
    strength_unknown,
    covariates_taken_as_exact,
    many_outliers,
    errors_contradicted,
    overlap_not_corrected,
]
