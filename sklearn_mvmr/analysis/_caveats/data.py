"""Caveats about the table: its traits, their scales, and its variants."""

from collections.abc import Iterator

import numpy as np

from ..._utils.messages import counted
from ...io._summary import LINEAR, RISK_DIFFERENCE, STANDARDIZED
from .. import _method_notes, _notes, _tables
from .._results import Results
from .._settings import named
from .._variants import loci
from .._wording import names


def outcome_among_covariates(results: Results) -> Iterator[str]:
    copies, outcome = results.outcome_copies, results.inputs.data.outcome
    if copies and not results.has_certain_copy:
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
            "away the exposure's effect, so do not use the adjusted estimates. Leave it out with "
            "exclude= (--exclude)."
        )


def not_odds_ratios(results: Results) -> Iterator[str]:
    data = results.inputs.data
    scale = _notes.outcome_scale(data)
    if results.settings.binary and scale in (LINEAR, RISK_DIFFERENCE, STANDARDIZED):
        how = "in standard deviations" if scale == STANDARDIZED else "from a linear model"
        yield (
            f"The effects on {data.outcome} are {how}, not log odds ratios, so the odds ratios "
            "shown are wrong. For a binary outcome, harmonise again with case_fraction "
            f"(--case-fraction {data.outcome}:FRACTION); otherwise leave out {named('binary')}."
        )


def single_variant(results: Results) -> Iterator[str]:
    if results.is_single_variant:
        unused = results.inputs.unused_covariates
        yield (
            "The estimate rests on one variant, so no check for pleiotropy is possible"
            + (f", and it is not adjusted for {names(unused)}." if unused else ".")
        )


def underdispersion(results: Results) -> Iterator[str]:
    if _tables.fits_too_well(results) and not results.outcome_copies:
        model, inputs = results.model, results.inputs
        message = (
            f"The variants agree far better than chance allows (Q = {model.q_:.2g} on "
            f"{model.df_resid_} df). Check that the standard errors of {inputs.data.outcome} are "
            "on the scale of its effects, and that no exposure is a near copy of it."
        )
        if results.selected:
            message += (
                " The selected covariates may also add up to the outcome, as its subtypes do, or "
                "be too many for the variants: leave some out with exclude= (--exclude)."
            )
        yield message


def variants_close(results: Results) -> Iterator[str]:
    groups = loci(results.inputs.data.variants)
    if results.inputs.ld is not None or groups is None:
        return
    if close := (np.bincount(groups)[groups] > 1).sum():
        yield (
            f"{close:,} variants are within 1 Mb of another. Unless they were clumped for LD, the "
            f"intervals are too narrow: clump them, or give their correlations as {named('ld')}."
        )


def collinear_covariate(results: Results) -> Iterator[str]:
    for exposure in results.inputs.exposures:
        cosine = _tables.likeness(results, exposure)
        if len(twins := cosine.index[cosine > 0.995]):
            yield (
                f"The associations with {names(twins)} are almost proportional to those with "
                f"{exposure}, so their effects cannot be told apart. If that is the exposure in "
                f"another form, leave it out with exclude= (--exclude)."
            )


def variants_dropped(results: Results) -> Iterator[str]:
    audit, lost = results.inputs.data.audit, _tables.dropped(results)["variant"].drop_duplicates()
    lost = lost[~lost.isin(audit.loc[audit["action"] == "not in panel", "variant"])]  # Has a note.
    if len(lost):
        yield f"{counted(len(lost), 'variant')} dropped: {names(lost, 4)}."


def covariates_dropped(results: Results) -> Iterator[str]:
    audit = results.inputs.data.audit
    if len(traits := audit.loc[audit["action"] == "trait dropped", "trait"]):
        yield f"Not adjusted for, for lack of variants: {names(traits)}."


def warning(results: Results) -> Iterator[str]:
    for message, steps in _method_notes.warnings(results).items():
        if _method_notes.concerns_answer(results, steps):
            is_own = results.lead in steps and "ivw" not in steps
            yield f"{results.label(results.lead)}: {message}" if is_own else message
