"""The answer in words: which effect it is, what it shows, and what it assumes."""

from typing import Any

from .._findings import Finding, Gravity
from .._utils.messages import counted
from .._utils.wording import joined, names
from ..analysis._methods import AVERAGING
from ..analysis._summary import Summary
from ..analysis._verdict import conclusion, excludes_zero
from ._estimates import figure, on_reported_scale, ratio, risk, with_interval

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
        kind = "its near copy" if len(copies) == 1 else f"its {len(copies):,} near copies"
        text += f", together with {kind} ({names(copies, 4)})"
    if others := [name for name in roles.through if name not in copies]:
        text += f", including any paths through {names(others, 8)}"
    if len(summary.plan.covariates) > len(roles.through):
        held.append("the other covariates")
    return f"{text}, with {joined(held)} held fixed" if held else text


def sentences(summary: Summary, row: Any) -> list[str]:
    """What follows the figure: the verdict, any direct effect, and what moved the estimate."""
    parts = [verdict(summary, row), _parts(summary), _credit(summary, row), _movers(summary, row)]
    return [text for text in parts if text]


def verdict(summary: Summary, row: Any) -> str:
    """What the interval says, and any doubt that would overturn it."""
    text = _reading(summary, row)
    if summary.has("allele_frequencies_disagree", Gravity.CRITICAL) and excludes_zero(row):
        text += " But the direction may be the opposite: see the first caveat."
    if summary.has_certain_copy:
        text += " But a covariate looks like the outcome itself: see the caveats."
    is_reversed = summary.directions[row["exposure"]].reading == "outcome first"
    if excludes_zero(row) and (is_reversed or summary.has("reverse_variants", Gravity.GRAVE)):
        text += f" But {summary.data.outcome} may be the cause instead: see the caveats."
    return text


def _reading(summary: Summary, row: Any) -> str:
    exposure, outcome = row["exposure"], summary.data.outcome
    if copies := summary.roles.copies_of(exposure):
        exposure += f", together with its near {'copies' if copies[1:] else 'copy'},"
    if not excludes_zero(row):
        null = int(summary.settings.binary)
        return (
            f"The interval includes {null}: these data do not show an effect of {exposure} on "
            f"{outcome}, nor rule one out."
        )
    change = "raising" if row["effect"] > 0 else "lowering"
    what = f"the {risk(summary)} of {outcome}" if summary.settings.binary else outcome
    return f"The data point to higher {exposure} {change} {what}, if the assumptions hold."


def _parts(summary: Summary) -> str:
    """How the total effect divides, if there are mediators."""
    if (parts := summary.parts) is None:
        if summary.roles.is_auto:
            return "The traits' own instruments suggest no mediator."
        return ""
    direct, indirect, share = (
        parts[parts["role"] == role].iloc[0] for role in ["direct", "indirect", "share"]
    )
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


def _credit(summary: Summary, row: Any) -> str:
    """The effect with the near copies held fixed, and whether it lets the exposure stand alone."""
    if not summary.has_total or not summary.roles.near_copies:
        return ""
    exposure = row["exposure"]
    place = summary.plan.exposures.index(exposure)
    if summary.is_inseparable(exposure):
        closest = summary.roles.copies_of(exposure)[0]
        return (
            f"The variants cannot tell {exposure} from {closest} at all, so the data cannot credit "
            f"{exposure} alone."
        )
    direct = summary.rows(AVERAGING)[place]
    text = f"Direct effect, with every covariate held fixed: {with_interval(summary, direct)}."
    if not summary.roles.copies_of(exposure):
        return text
    if summary.credits(row):
        return f"{text} That agrees, so the data credit {exposure} itself with an effect."
    if conclusion(direct) == 0 == conclusion(row):
        return f"{text} That does not show an effect of {exposure} alone either."
    if conclusion(direct) == conclusion(row):
        strict = summary.strictly_direct.get(exposure)
        result = "cannot be estimated" if strict is None else f"is {with_interval(summary, strict)}"
        return (
            f"{text} But that averages over models that lack a near copy, and with none left out "
            f"it {result}. So the data cannot credit {exposure} alone."
        )
    if conclusion(direct) == 0:
        return (
            f"{text} So the data cannot credit {exposure} alone: the effect may belong to a near "
            "copy, which could be another measure of it or a confounder."
        )
    return (
        f"{text} That shows an effect which the total does not bear out, and it rests on the "
        f"little that tells {exposure} from a near copy. So the data cannot credit it alone."
    )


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
            text += " It takes the mediators to follow from the exposure, not to confound it."
        if len(plan.covariates) > len(summary.roles.through):
            text += " It leaves out any paths through the covariates that are held fixed."
    elif summary.has_other_traits:
        mediator = "a covariate" if plan.covariates else "another exposure"
        text += (
            f" If {mediator} lies on the path from exposure to outcome, it is the direct effect, "
            "not the total."
        )
    return text
