"""The answer in words: which effect it is, what it shows, and what it assumes."""

from typing import Any

from .._findings import Finding, Gravity
from .._utils.messages import counted
from .._utils.wording import joined, names
from ..analysis._summary import Summary
from ..analysis._verdict import excludes_zero
from . import _verdict
from ._estimates import figure, on_reported_scale, ratio, with_interval

_FIRST_CAVEATS = 3
_MANY_COVARIATES = 5
_MOST_MOVERS = 3
# A shift of fewer standard errors is within the Monte Carlo error of a short run.
_SLIGHT = 0.25


def caveats(summary: Summary) -> tuple[list[Finding], list[Finding]]:
    """The gravest few that should change the conclusion, which go with the answer; and the rest."""
    found = summary.caveats
    n_grave = min(sum(one.gravity <= Gravity.GRAVE for one in found), _FIRST_CAVEATS)
    return found[:n_grave], found[n_grave:]


def scope(summary: Summary) -> tuple[str, str]:
    """The numbers of variants and of covariates, in words."""
    count = len(summary.plan.covariates)
    covariates = counted(count, "candidate covariate") if count else "no covariates"
    return counted(len(summary.data.X), "variant"), covariates


def which_effect(summary: Summary, exposure: str) -> str:
    """The answer's first sentence, without a full stop."""
    roles, outcome = summary.roles, summary.data.outcome
    held = ["the other exposures"] if len(summary.plan.exposures) > 1 else []
    if not summary.has_total:
        if summary.effect_of(summary.lead) == "total":
            return f"Total effect of {exposure} on {outcome}"
        if summary.plan.covariates:
            held.append("the covariates")
        return f"Direct effect of {exposure} on {outcome}, with {joined(held)} held fixed"
    is_whole = not (roles.is_auto and roles.mediators)
    text = f"{'Total effect' if is_whole else 'Effect'} of {exposure} on {outcome}"
    if copies := roles.copies_of(exposure):
        text += (
            f", together with what these variants can hardly separate from it ({names(copies, 4)})"
        )
    if others := [name for name in roles.through if name not in copies]:
        text += f", including any paths through {names(others, 8)}"
    if len(summary.plan.covariates) > len(roles.through):
        held.append("the other covariates")
    return f"{text}, with {joined(held)} held fixed" if held else text


def sentences(summary: Summary, row: Any) -> list[str]:
    """What follows the figure: its parts, and what moved it."""
    return [text for text in [parts(summary), _movers(summary, row)] if text]


def lead(summary: Summary, row: Any) -> list[str]:
    """The verdict, and any doubt about the data that would overturn it."""
    first, *others = _verdict.lines(summary, row["exposure"])
    if summary.has("allele_frequencies_disagree", Gravity.CRITICAL) and excludes_zero(row):
        first += " But the direction may be the opposite: see the first caveat."
    if summary.has_certain_copy:
        first += " But a covariate looks like the outcome itself: see the caveats."
    return [first, *others]


def parts(summary: Summary) -> str:
    """How the total effect divides, if there are mediators."""
    if (table := summary.parts) is None:
        if summary.roles.is_auto and not summary.roles.mediators:
            return "The traits' own instruments suggest no mediator."
        return ""
    direct, indirect, share = (
        table[table["role"] == role].iloc[0] for role in ["direct", "indirect", "share"]
    )
    if not direct["identified"]:
        return summary.fits[summary.lead]._why_unidentified()
    mediators = "the mediators" if summary.roles.mediators[1:] else "the mediator"
    text = (
        f"Direct effect, with {mediators} held fixed: {with_interval(summary, direct)}. "
        f"Indirect effect, through {mediators}: {with_interval(summary, indirect)}. "
    )
    if share["note"]:
        text += share["note"]
    else:
        scale = " on the log scale" if summary.settings.binary else ""
        text += (
            f"The share mediated{scale} is {share['effect']:.0%} ({share['ci_lower']:.0%} to "
            f"{share['ci_upper']:.0%})."
        )
    if summary.roles.is_auto:
        text += " The data suggest only some mediators, so this may fall short of the total effect."
    return text


def _movers(summary: Summary, row: Any) -> str:
    """The covariates that moved the estimate most, and the effect if they were mediators."""
    if (found := summary.attribution.get(row["exposure"])) is None:
        return ""
    held = found.shifts.drop(list(summary.roles.mediators))
    if not len(held):
        return ""
    error, quantity = row["std_error"], ratio(summary).strip() or "effect"
    start = f"IVW's {figure(summary, found.start, error)}"
    largest = held[held.abs() >= _SLIGHT * error].iloc[:_MOST_MOVERS]
    if not len(largest):
        return f"No single covariate that is held fixed moves the estimate much from {start}."
    were = "these were mediators" if len(largest) > 1 else "it were a mediator"
    return (
        f"From {start}, the estimate moved most by holding {joined(largest.index)} fixed. If "
        f"{were}, the {quantity} would be about "
        f"{figure(summary, row['effect'] - largest.sum(), error)}."
    )


def correction(summary: Summary, row: Any) -> str:
    """How far the correction for error moved the main estimate; nothing if that is not known."""
    if summary.has_total or summary.correction is None or summary.correction.shifts is None:
        return ""
    before, _, shift = summary.correction.shifts.loc[row["exposure"]]
    opening = "Correcting for error in the associations with the exposure"
    if summary.plan.covariates:
        opening = "Correcting for error in the traits' associations, and for outliers,"
    if abs(shift) < _SLIGHT:
        return f"{opening} barely moved the estimate."
    return (
        f"{opening} moved the {ratio(summary).strip() or 'estimate'} from about "
        f"{figure(summary, before, row['std_error'])} to {on_reported_scale(summary, row)[0]} "
        f"({abs(shift):.1f} standard errors)."
    )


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
    plan, (assumed, done) = summary.plan, _samples(summary)
    path = "the outcome only through the exposure"
    if summary.has_other_traits:
        path += " and the traits measured here"
    if summary.is_single_variant:
        clauses = [f"that the variant reaches {path}"]
        done += " Its interval ignores the error in the association with the exposure."
    else:
        clauses = [f"that the variants reach {path}, apart from pleiotropy that averages to zero"]
        if plan.ld is None:
            clauses.append("that they are uncorrelated")
        if len(plan.covariates) >= _MANY_COVARIATES:
            clauses.append("that the covariates do not hide many tiny effects in one direction")
    if assumed:
        clauses.append(f"that {assumed}")
    if len(clauses) > 1:
        clauses[-1] = f"and {clauses[-1]}"
    text = f"The estimate assumes {'; '.join(clauses)}.{done}"
    if summary.has_total:
        if summary.roles.mediators:
            text += (
                " It takes the mediators to follow from the exposure, not to confound it; and its "
                "parts take their own instruments to be valid too."
            )
        if len(plan.covariates) > len(summary.roles.through):
            text += " It leaves out any paths through the covariates that are held fixed."
    elif summary.has_other_traits:
        mediator = "a covariate" if plan.covariates else "another exposure"
        text += (
            f" If {mediator} lies on the path from exposure to outcome, it is the direct effect, "
            "not the total."
        )
    return text
