"""What the aligned values show about each file as a whole."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from ..._findings import Finding
from ..._utils.messages import counted, listing
from .._alignment import NO_FREQUENCY, SIGN_DOUBT, Aligned, Rule
from .._gwas.gwas_file import GwasFile
from .._lookup import Evidence, Support
from .instruments import Variant

OTHER_BUILD = "genome_build_in_doubt"


def build_doubt(trait: str, evidence: Evidence) -> Finding:
    found = (
        f"{trait!r} has only {evidence.n_found:,} of {counted(evidence.n_sought, 'variant')} at "
        "the positions where they were sought, which chance would give on another genome build."
    )
    if evidence.support > Support.CHANCE:
        message = f"{found} They were used, as they include most instruments. Check the build."
    else:
        message = (
            f"{found} They were not used. Put the files on one build, or match them by id, for "
            "which a reference panel (--reference) can supply ids."
        )
    return Finding(OTHER_BUILD, message, trait)


def suspect_exposures(
    leads: Sequence[Variant],
    exposures: Sequence[str],
    outcomes: Sequence[str],
    findings: Sequence[Finding],
) -> list[Finding]:
    """Where only covariates can check the exposure's alleles and all disagree, doubt it too.

    Their own notes would go with them when they are left out of an analysis.
    """
    witnesses = [
        trait
        for trait in (leads[0].values if leads else ())
        if trait not in exposures
        and sum(not math.isnan(one.values[trait].eaf) for one in leads) >= 3
    ]
    all_disagree = {one.trait for one in findings if one.code == SIGN_DOUBT}.issuperset(witnesses)
    if not witnesses or not all_disagree or set(outcomes) <= set(witnesses):
        return []
    rest = (
        "disagrees on which allele is the commoner with every other file that has frequencies "
        f"({listing(witnesses)}). Check that its effect allele is the right column: if not, every "
        "sign is wrong."
    )
    return [Finding(SIGN_DOUBT, f"{trait!r} {rest}", trait) for trait in exposures]


def scarcity(
    trait: str, leads: Sequence[Variant], replacements: Sequence[Variant], rule: Rule
) -> list[Finding]:
    """A lead is not counted as lacking if a proxy or another hit has taken its place."""
    absent = sum(one.values[trait].is_absent for one in leads)
    if absent - sum(not one.values[trait].fault for one in replacements) <= len(leads) / 2:
        return []
    advice = (
        "If its positions are on another genome build, even the matches are chance."
        if rule.by_position
        else "If its ids are of another kind, it needs positions, and reference= (--reference) or "
        "match='position' (--match position)."
    )
    message = f"{trait!r} lacks {absent:,} of {counted(len(leads), 'instrument')}. {advice}"
    return [Finding("many_instruments_absent", message, trait)]


def unused_frequency(trait: str, file: GwasFile, faults: Iterable[str]) -> list[Finding]:
    """Name the columns that could have given frequencies; ``faults`` are the file's losses."""
    unused = file.columns.unused_frequencies()
    n_lost = sum(fault == NO_FREQUENCY for fault in faults)
    if not unused or (not n_lost and unused == [file.columns.index.get("maf")]):
        return []
    cost = (
        f"which cost {counted(n_lost, 'palindromic variant')}"
        if n_lost
        else "so its alleles could not be checked against frequencies"
    )
    advice = file.columns.frequency_advice(file.subject)
    message = f"{file.subject} has no effect allele frequency, {cost}. {advice}"
    return [Finding("unused_frequency_column", message, trait)]


def derived_values(trait: str, values: Sequence[Aligned]) -> list[Finding]:
    """Which of a trait's values in the table are not simply its file's."""
    findings = []
    if r2 := [one.proxy_r2 for one in values if one.proxy_r2 is not None]:
        message = (
            f"{trait!r} had no usable value for {counted(len(r2), 'instrument')}, for which "
            f"proxies stand in (lowest r squared {min(r2):.2f}). Their effects and standard errors "
            "were rescaled to the instruments."
        )
        findings.append(Finding("proxies", message, trait))
    if lenders := Counter(one.scaled_by for one in values if one.scaled_by):
        message = (
            f"{trait!r} has no allele frequency for {counted(lenders.total(), 'variant')}, so its "
            f"z-scores were turned into effects with {' or '.join(sorted(lenders))}. That assumes "
            "one ancestry."
        )
        findings.append(Finding("borrowed_frequencies", message, trait))
    return findings
