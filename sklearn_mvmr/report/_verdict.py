"""The verdict in words."""

import math
from collections.abc import Iterator, Sequence

from .._utils.messages import counted, for_shell
from .._utils.wording import joined
from ..analysis._direction import direction, is_cleared, rests_on_outcome_first
from ..analysis._summary import Summary
from ..analysis._verdict import (
    EFFECT,
    FREE,
    HELD,
    MAIN,
    NOT_SHOWN,
    STRICT,
    UNADJUSTED,
    Row,
    Verdict,
    conclusion,
)
from ._estimates import is_uninformative, on_reported_scale, percent, ratio, risk, with_interval

_MOST_NAMED, _MOST_IN_FLAG = 4, 12


def lines(summary: Summary, exposure: str) -> list[str]:
    """The first stands alone. The others give the ends, and what would settle the matter."""
    verdict = summary.verdicts[summary.plan.exposures.index(exposure)]
    if verdict.name == EFFECT:
        found = list(_effect(summary, exposure, verdict))
    elif verdict.name == NOT_SHOWN:
        found = list(_not_shown(summary, exposure, verdict))
    else:
        found = [*_on_roles(summary, exposure, verdict), *_on_direction(summary, exposure, verdict)]
    found[0] = f"Verdict: {verdict.name.replace('_', ' ')}. {found[0]}"
    return [*found, *_assumed(summary, exposure)]


def _few(traits: Sequence[str]) -> str:
    if len(traits) <= _MOST_NAMED + 1:
        return joined(traits)
    return joined([*traits[:_MOST_NAMED], f"{len(traits) - _MOST_NAMED:,} other traits"])


def _stated(summary: Summary, row: Row) -> str:
    return "no estimate is possible" if math.isnan(row["effect"]) else with_interval(summary, row)


def _target(summary: Summary) -> str:
    outcome = summary.data.outcome
    return f"the {risk(summary)} of {outcome}" if summary.settings.binary else outcome


def _effect(summary: Summary, exposure: str, verdict: Verdict) -> Iterator[str]:
    roles, ends = summary.roles, verdict.ends
    change = "raising" if next(iter(ends.values()))["effect"] > 0 else "lowering"
    claim = f"higher {exposure} {change} {_target(summary)}"
    yield f"The data point to {claim}, if the assumptions hold."
    if HELD in ends:
        copies = _few(roles.copies_of(exposure))
        yield f"That stands with {copies} held fixed: {_stated(summary, ends[HELD])}."
    if FREE in ends:
        yield (
            f"That stands with {_few(roles.in_step)} left free to follow from {exposure}: "
            f"{_stated(summary, ends[FREE])}."
        )
    is_settled = roles.assumes_direction or is_cleared(summary, exposure)
    if rests_on_outcome_first(summary, exposure) and not is_settled:
        yield "The direction could not be checked without the sample sizes: see the caveats."


def _not_shown(summary: Summary, exposure: str, verdict: Verdict) -> Iterator[str]:
    """What is ruled out is what every end rules out."""
    rows = list(verdict.ends.values())
    span = {"effect": rows[0]["effect"], "ci_lower": min(row["ci_lower"] for row in rows)}
    span["ci_upper"] = max(row["ci_upper"] for row in rows)
    limits = on_reported_scale(summary, span)[1].split(" to ")
    text = f"These data do not show an effect of {exposure} on {summary.data.outcome}"
    if math.isfinite(span["ci_upper"] - span["ci_lower"]) and not is_uninformative(summary, span):
        sizes = f"{ratio(summary).strip() or 'effect'}s below {limits[0]} or above {limits[1]}"
        yield (
            f"{text}. At {percent(summary)} they rule out only {sizes}, if the assumptions hold."
        )
    else:
        yield f"{text}, nor rule out one of any size."
    if STRICT in verdict.ends:
        copies = _few(summary.roles.copies_of(exposure, summary.roles.confounders))
        yield (
            f"The estimate below averages over models that lack {copies}. With that in every "
            f"model: {_stated(summary, verdict.ends[STRICT])}."
        )


def _on_roles(summary: Summary, exposure: str, verdict: Verdict) -> Iterator[str]:
    if verdict.split is None:
        return
    roles, traits, outcome = summary.roles, verdict.traits, summary.data.outcome
    inner, outer = verdict.split
    held, free = verdict.ends[inner], verdict.ends[outer]
    if verdict.is_borderline:
        yield f"The evidence for an effect of {exposure} on {outcome} is borderline."
        yield (
            "Two estimates that nearly agree fall on either side of significance: "
            f"{_stated(summary, held)}, and {_stated(summary, free)}."
        )
        return
    question = f"Whether the data show an effect of {exposure} on {outcome}"
    if conclusion(held) * conclusion(free) < 0:
        question = f"Whether higher {exposure} raises or lowers {_target(summary)}"
    yield f"{question} depends on the role of {_few(traits)}."
    copies = [name for name in traits if name in (*roles.near_copies, *roles.held_copies)]
    if copies:
        variants = counted(len(summary.data.X), "variant")
        yield f"These {variants} cannot separate {_few(copies)} from {exposure}."
    pathway, it = ("separate pathways", "they") if traits[1:] else ("a separate pathway", "it")
    how = "In every model" if inner == STRICT else "Held fixed"
    if inner == MAIN and set(copies) & set(roles.near_copies):
        fixed = [name for name in traits if name not in copies] or roles.in_step or ["the others"]
        how = f"With {_few(fixed)} held fixed"
    yield f"{how}, as {pathway}: {_stated(summary, held)}."
    how = f"Left free to follow from {exposure}"
    if outer == UNADJUSTED:
        how += ", with every other covariate"
    elif outer == FREE and (others := set(roles.in_step) - set(traits)):
        how += f", with {counted(len(others), 'other trait')} in step"
    yield f"{how}: {_stated(summary, free)}."
    listed = for_shell(*traits) if len(traits) <= _MOST_IN_FLAG else "TRAITS"
    text = f"If you know which {it} {'are' if traits[1:] else 'is'}, give --confounders {listed}"
    if len(summary.plan.exposures) == 1:
        own = f"{for_shell(*roles.mediators)} {listed}".lstrip()
        text += f" or --mediators {own}"
    where = " They are listed in the report, and in the JSON as depends_on."
    yield f"{text}.{where if len(traits) > _MOST_IN_FLAG else ''}"


def _on_direction(summary: Summary, exposure: str, verdict: Verdict) -> Iterator[str]:
    if not verdict.outcome:
        return
    outcome = summary.data.outcome
    if summary.roles.pair_directions.get(exposure, 0) < 0:
        why = f"its own instruments move {exposure} more than those of {exposure} move it"
    elif direction(summary, exposure).reading == "outcome first":
        why = f"the variants explain more of it than of {exposure}"
    else:
        why = f"the effect rests on variants that are stronger for it than for {exposure}"
    yield f"The variants link {exposure} with {outcome}, but {outcome} may be the cause: {why}."
    yield (
        f"Run the analysis the other way round. If you know that {outcome} does not affect "
        f"{exposure}, give --assume-direction."
    )


def _assumed(summary: Summary, exposure: str) -> Iterator[str]:
    roles, clauses = summary.roles, []
    if roles.confounders:
        verb = "do" if roles.confounders[1:] else "does"
        clauses.append(f"that {_few(roles.confounders)} {verb} not follow from {exposure}")
    if roles.mediators and not roles.is_auto:
        verb = "follow" if roles.mediators[1:] else "follows"
        clauses.append(f"that {_few(roles.mediators)} {verb} from {exposure}")
    if roles.assumes_direction:
        clauses.append(f"that {summary.data.outcome} does not affect {exposure}")
    if clauses:
        yield f"This rests on your assumption {joined(clauses)}."


def method(summary: Summary) -> Iterator[str]:
    """For the methods text."""
    if in_step := summary.roles.in_step:
        yield (
            "As a covariate may follow from the exposure, we also estimated the effect without "
            "those that the strongest and the weaker variants moved in the same proportion to it, "
            f"or that their own instruments placed downstream ({_few(in_step)})."
        )
    if any(len(one.ends) > 1 for one in summary.verdicts):
        yield "We took a conclusion to be firm only if it held with and without such covariates."
    for exposure in summary.plan.exposures:
        yield lines(summary, exposure)[0].replace("Verdict:", "The verdict was:", 1)
        yield from (one.replace("your", "our", 1) for one in _assumed(summary, exposure))
