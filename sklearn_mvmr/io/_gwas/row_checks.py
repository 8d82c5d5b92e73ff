"""What the rows read from a GWAS file show: doubts about it, and what had to be derived."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.messages import counted
from .._effects import derivation_findings, ratio_findings, z_of
from .._summary import LINEAR, LOG_ODDS, RISK_DIFFERENCE, STANDARDIZED
from .._vocabulary import EFFECTS, scale_in_heading
from .row_frame import NO_BETA
from .rows import Columns, Rows, Subject


def scale_of(rows: Rows) -> str:
    """The scale of the file's effects. With no rows, as far as the header tells."""
    columns = rows.columns
    if columns.standardizes:
        return STANDARDIZED
    # Beside beta, a column of ratios is often there but empty.
    has_ratios = "odds_ratio" in columns.index and (
        not columns.has("beta") or rows.column("odds_ratio").null_count < len(rows)
    )
    if scale := scale_in_heading(columns.key("odds_ratio" if has_ratios else "beta")):
        return scale
    if has_ratios:
        return LOG_ODDS
    scale = columns.format.scale(rows)
    if scale == LINEAR and not np.isnan(rows.counts()[1]).all():
        return RISK_DIFFERENCE
    return scale


def _disagreement(frame: pd.DataFrame, is_ratio: bool) -> str:
    """The file's own effects, standard errors and p-values check one another."""
    rows = frame[frame["p_value"].between(1e-300, 0.1) & frame["beta"].notna()]
    rows = rows[(rows["beta"] != 0) & (rows["origin"] == "")]
    if len(rows) < 5:
        return ""
    beta = rows["beta"].to_numpy()
    misfit = np.log(np.abs(beta) / rows["se"].to_numpy() / z_of(np.log10(rows["p_value"])))
    typical = np.median(np.abs(misfit))
    if is_ratio and typical > max(0.02, 3 * np.median(np.abs(misfit + beta))):
        return "its standard errors seem to be those of the ratios, not of their logarithms"
    if typical > np.log(1.5):
        return "check that the columns are the effect and its standard error, on one scale"
    return ""


def on_derived(frame: pd.DataFrame, subject: Subject) -> list[Finding]:
    usable = frame[frame["problem"] == ""]
    return derivation_findings(subject, usable["origin"].to_numpy(), usable["spread"].to_numpy())


def _on_effects(frame: pd.DataFrame, columns: Columns, subject: Subject) -> Iterator[Finding]:
    is_ratio = "odds_ratio" in columns.index
    if not is_ratio:
        yield from ratio_findings(subject, frame["beta"].to_numpy())
    if cause := _disagreement(frame, is_ratio):
        message = f"{subject}: beta / se disagrees with the p-values: {cause}."
        yield Finding("se_disagrees_with_p", message)
    is_empty = len(frame) > 0 and (frame["problem"] == NO_BETA).all()
    if is_empty and columns.has("z") and not columns.standardizes:
        roles = [role for role in (*EFFECTS, "se") if role in columns.index]
        flags = " ".join(subject.flag("column", f"{role}=none") for role in roles)
        message = f"{subject} gives no effects. To derive them from its z-scores, pass {flags}."
        yield Finding("effects_empty", message)
    if columns.standardizes:
        yield Finding(
            "standardized_effects",
            f"{subject} has only z-scores. Its effects were derived from z, the sample size and "
            "the allele frequency, and are in standard deviations of the trait. For a binary trait "
            "they are not log odds ratios, unless converted with case_fraction= (--case-fraction).",
        )
    yield from on_derived(frame, subject)
    if not columns.standardizes and (n_lost := int(frame["not_derived"].sum())):
        yield Finding(
            "derived_se_losses",
            f"{subject}: no usable standard error could be derived for {n_lost:,} of "
            f"{counted(len(frame), 'variant')}. They tend to be those with the smallest or the "
            "largest effects, so leaving them out can bias an estimate. Look for a file with "
            "standard errors.",
        )


def _on_alleles(frame: pd.DataFrame, columns: Columns, subject: Subject) -> Iterator[Finding]:
    if "other_allele" in columns.absent:
        yield Finding(
            "other_allele_unknown",
            f"{subject} has no other allele. Aligning on the effect allele alone cannot tell "
            "another variant at the same site from the one that is meant.",
        )
    assumed = columns.key("effect_allele") == "riskallele" and "effect_allele" not in columns.named
    if assumed and (frame["beta"] < 0).any():
        yield Finding(
            "effect_allele_assumed",
            f"{subject}: the risk allele was taken for the effect allele, but some of its effects "
            "lower the trait. Check in the study's notes which allele the effects are for.",
        )
    if columns.numeric_alleles:
        message = f"{subject}: the alleles 1, 2, 3 and 4 were read as A, C, G and T."
        yield Finding("alleles_decoded", message)
    elif frame["effect_allele"].isin(list("1234")).mean() > 0.5:
        yield Finding(
            "alleles_are_numbers",
            f"{subject} has numbers for alleles, so strands cannot be checked. If 1, 2, 3 and 4 "
            "stand for A, C, G and T, pass numeric_alleles=True "
            f"({subject.flag('numeric-alleles')}).",
        )


def row_notes(frame: pd.DataFrame, columns: Columns, subject: Subject) -> list[Finding]:
    return [*_on_effects(frame, columns, subject), *_on_alleles(frame, columns, subject)]
