"""Caveats about covariates that are held fixed, when that may answer another question."""

from collections.abc import Iterator
from typing import Any

from ..._findings import Finding
from ..._utils.wording import names
from .._summary import Summary


def _moves_answer(summary: Summary, covariates: list[str]) -> bool:
    """Whether adjusting for them moves the estimate by over half a standard error."""
    main = summary.rows(summary.lead)[0]
    shift = summary.attribution[main["exposure"]].shifts[covariates].sum()
    return bool(abs(shift) > 0.5 * main["std_error"])


def near_copy_held_fixed(summary: Summary) -> Iterator[str]:
    roles = summary.roles
    if copies := [name for name in roles.held_copies if name not in roles.confounders]:
        exposure = " or ".join(summary.plan.exposures)
        yield (
            f"These variants can hardly separate {names(copies)} from {exposure}. As you asked, "
            f"the answer adjusts for that, so it is the effect of changing {exposure} alone, which "
            "may be far from the effect of changing them together. For that effect, leave such "
            "traits out of covariates= (--covariates)."
        )


def covariate_follows_outcome(summary: Summary) -> Iterator[Finding]:
    roles, outcome = summary.roles, summary.data.outcome
    if roles.directions is None:
        return
    named = roles.directions.index[roles.directions["follows_outcome"]]
    if found := [name for name in named if name not in roles.near_copies]:
        message = (
            f"The instruments of {outcome} suggest that {names(found)} may follow from it, or be "
            "another form of it. Adjusting for such a trait takes away part of the exposure's "
            "effect. Unless you know it to be a cause, leave it out with exclude= (--exclude)."
        )
        is_declared = not set(found).isdisjoint(roles.mediators)
        matters = is_declared or _moves_answer(summary, found)
        yield Finding("covariate_follows_outcome", message, is_remote=not matters)


def likely_mediators(summary: Summary) -> Iterator[Finding]:
    if found := summary.roles.suggested:
        (exposure,) = summary.plan.exposures
        message = (
            f"Each trait's own instruments suggest that {exposure} affects {names(found, 8)}. The "
            "answer leaves out the effect that passes through them. To include it, name them in "
            "mediators= (--mediators), or give --mediators auto."
        )
        yield Finding("likely_mediators", message, is_remote=not _moves_answer(summary, found))


CHECKS: list[Any] = [near_copy_held_fixed, covariate_follows_outcome, likely_mediators]
