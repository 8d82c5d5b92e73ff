"""Caveats about the table: its traits, their scales, and its variants."""

from collections.abc import Iterator
from typing import Any

from scipy.special import chdtr

from ..._findings import Finding
from ..._utils.messages import counted
from ..._utils.wording import names
from ...io._summary import LINEAR, RISK_DIFFERENCE, STANDARDIZED
from .._rows import close_variants, remaining_ld
from .._settings import named
from .._summary import Summary


def outcome_among_covariates(summary: Summary) -> Iterator[str]:
    copies, outcome = summary.outcome_copies, summary.data.outcome
    if copies and not summary.has_certain_copy:
        yield (
            f"The associations with {names(copies)} are almost proportional to those with "
            f"{outcome}. If that is the outcome in another form or study, adjusting for it takes "
            "away the exposure's effect: leave it out with exclude= (--exclude). If it is a strong "
            "cause of the outcome, keep it."
        )
    elif copies:
        yield (
            f"The associations with {names(copies)} match those with "
            f"{outcome} more closely than another trait's could: this looks "
            "like the outcome itself, or a near copy from the same people. Adjusting for it takes "
            "away the exposure's effect. Leave it out with exclude= (--exclude), and run the "
            "analysis again."
        )


def not_odds_ratios(summary: Summary) -> Iterator[str]:
    if summary.settings.binary:
        yield from on_wrong_scale(summary.data.outcome, summary.outcome_scale)


def on_wrong_scale(outcome: str, scale: str) -> Iterator[str]:
    """For an outcome whose effects are shown as odds ratios."""
    if scale in (LINEAR, RISK_DIFFERENCE, STANDARDIZED):
        how = "in standard deviations" if scale == STANDARDIZED else "from a linear model"
        yield (
            f"The effects on {outcome} are {how}, not log odds ratios, so the odds ratios "
            "shown are wrong. For a binary outcome, harmonise again with case_fraction "
            f"(--case-fraction {outcome}:FRACTION); otherwise leave out {named('binary')}."
        )


def single_variant(summary: Summary) -> Iterator[str]:
    if summary.is_single_variant:
        unused = summary.plan.unused_covariates
        yield (
            "The estimate rests on one variant, so no check for pleiotropy is possible"
            + (f", and it is not adjusted for {names(unused)}." if unused else ".")
        )


def fits_too_well(summary: Summary) -> bool:
    q, df = summary.model.q_, summary.model.df_resid_
    return bool(q < 0.5 * df and chdtr(df, q) < 1e-4)


def underdispersion(summary: Summary) -> Iterator[str]:
    if fits_too_well(summary) and not summary.outcome_copies:
        model, plan = summary.model, summary.plan
        message = (
            f"The variants agree far better than chance allows (Q = {model.q_:.2g} on "
            f"{model.df_resid_} df). Check that the standard errors of {plan.data.outcome} are "
            "on the scale of its effects, and that no exposure is a near copy of it."
        )
        if summary.selected:
            message += (
                " The selected covariates may also add up to the outcome, as its subtypes do, or "
                "be too many for the variants: leave some out with exclude= (--exclude)."
            )
        yield message


def ld_remains(summary: Summary) -> Iterator[str]:
    if summary.plan.ld is None:
        yield from remaining_ld(summary.data)


def variants_close(summary: Summary) -> Iterator[str]:
    if summary.plan.ld is None:
        yield from close_variants(summary.data)


def collinear_covariate(summary: Summary) -> Iterator[Finding]:
    """Remote if the verdict allows for the trait. One that is known to follow is no copy."""
    roles = summary.roles
    for exposure in summary.plan.exposures:
        follow = {*roles.suggested, *roles.mediators}
        if twins := [name for name in roles.twins_of(exposure) if name not in follow]:
            message = (
                f"At these variants, the associations with {names(twins)} are almost proportional "
                f"to those with {exposure}, so their effects cannot be told apart. Add variants "
                "that separate them, or leave the covariate out with exclude= (--exclude)."
            )
            is_said = set(twins) <= {*roles.near_copies, *roles.held_copies}
            yield Finding("collinear_covariate", message, is_remote=is_said)


def variants_dropped(summary: Summary) -> Iterator[str]:
    if not len(summary.data.audit) and summary.plan.selection is None:
        return
    audit, lost = summary.data.audit, summary.dropped["variant"].drop_duplicates()
    lost = lost[~lost.isin(audit.loc[audit["action"] == "not in panel", "variant"])]  # Has a note.
    if len(lost):
        yield f"{counted(len(lost), 'variant')} dropped: {names(lost, 4)}."


def covariates_dropped(summary: Summary) -> Iterator[str]:
    audit = summary.data.audit
    if len(audit) and len(traits := audit.loc[audit["action"] == "trait dropped", "trait"]):
        yield f"Not adjusted for, for lack of variants: {names(traits)}."


CHECKS: list[Any] = [
    outcome_among_covariates,
    not_odds_ratios,
    single_variant,
    underdispersion,
    ld_remains,
    variants_close,
    collinear_covariate,
    variants_dropped,
    covariates_dropped,
]
