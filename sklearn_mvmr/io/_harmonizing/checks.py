"""What the table of values shows about each file as a whole."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ..._findings import Finding
from ..._utils.arrays import where
from ..._utils.messages import counted, listing
from .._alignment import ABSENT, OTHER_STRAND, Rule
from .._alleles import is_palindromic
from .._gwas.gwas_file import GwasFile
from .._lookup import CHANCE, Evidence
from .asked import TraitRoles

OTHER_BUILD, SIGN_DOUBT = "genome_build_in_doubt", "allele_frequencies_disagree"
_DROPPED = "Its palindromic variants are dropped."

Doubts = list[tuple[Finding, str]]  # Each with the fault that it gives the trait's palindromes.


def on_strands(values: pd.DataFrame) -> Doubts:
    doubts = []
    for trait, n_other in values["trait"][values["fault"] == OTHER_STRAND].value_counts().items():
        message = (
            f"{trait!r} has {n_other} of the variants on the other strand, so it is not on the "
            f"same strand as the exposure; use palindromic='frequency' (--palindromic). {_DROPPED}"
        )
        fault = "palindromic, in a file that is not all on the same strand"
        doubts.append((Finding("strand_disagrees", message, str(trait)), fault))
    return doubts


def on_frequencies(values: pd.DataFrame, source: str) -> Doubts:
    """``source`` says where the ``expected`` frequencies come from."""
    own, expected, doubts = values["eaf"] - 0.5, values["expected"] - 0.5, []
    is_telling = (abs(own) > 0.1) & (abs(expected) > 0.1) & ~where(is_palindromic, values.alleles)
    for trait, opposed in (own * expected < 0)[is_telling].groupby(values["trait"]):
        if opposed.sum() >= max(3, len(opposed) / 5):
            message = (
                f"{trait!r} and {source} disagree on which allele is the commoner at "
                f"{opposed.sum()} of {len(opposed)} variants. Check in both files that the effect "
                "allele is the right column (if not, every sign is wrong), that the frequency is "
                f"that allele's, and that the ancestries match. {_DROPPED}"
            )
            fault = f"palindromic, in a file whose frequencies disagree with {source}'s"
            doubts.append((Finding(SIGN_DOUBT, message, str(trait)), fault))
    return doubts


def build_doubt(trait: str, evidence: Evidence) -> Finding:
    found = (
        f"{trait!r} has only {evidence.n_found:,} of {counted(evidence.n_sought, 'variant')} at "
        "the positions where they were sought, which chance would give on another genome build."
    )
    if evidence.support > CHANCE:
        message = f"{found} They were used, as they include most instruments. Check the build."
    else:
        message = (
            f"{found} They were not used. Put the files on one build, or match them by id, for "
            "which a reference panel (--reference) can supply ids."
        )
    return Finding(OTHER_BUILD, message, trait)


def suspect_exposures(
    values: pd.DataFrame, roles: TraitRoles, findings: Sequence[Finding]
) -> list[Finding]:
    """Where only covariates can check the exposure's alleles and all disagree, doubt it too.

    Their own notes would go with them when they are left out of an analysis.
    """
    counts = values.groupby("trait", sort=False)["eaf"].count().drop(roles.exposures)
    witnesses = list(counts.index[counts >= 3])
    all_disagree = {one.trait for one in findings if one.code == SIGN_DOUBT}.issuperset(witnesses)
    if not witnesses or not all_disagree or set(roles.outcomes) <= set(witnesses):
        return []
    rest = (
        "disagrees on which allele is the commoner with every other file that has frequencies "
        f"({listing(witnesses)}). Check that its effect allele is the right column: if not, every "
        "sign is wrong."
    )
    return [Finding(SIGN_DOUBT, f"{trait!r} {rest}", trait) for trait in roles.exposures]


def scarcity(
    leads: pd.DataFrame, replacements: pd.DataFrame, traits: Sequence[str], rule: Rule
) -> Iterator[Finding]:
    """From their values. A lead is not lacking if a proxy or another hit has taken its place."""
    absent, n_leads = (
        leads["trait"][leads["fault"] == ABSENT].value_counts(),
        leads.number.nunique(),
    )
    made_up = replacements["trait"][replacements["fault"] == ""].value_counts()
    advice = (
        "If its positions are on another genome build, even the matches are chance."
        if rule.by_position
        else "If its ids are of another kind, it needs positions, and reference= (--reference) or "
        "match='position' (--match position)."
    )
    for trait in traits:
        if absent.get(trait, 0) - made_up.get(trait, 0) > n_leads / 2:
            message = f"{trait!r} lacks {absent[trait]:,} of {counted(n_leads, 'instrument')}."
            yield Finding("many_instruments_absent", f"{message} {advice}", trait)


def unused_frequency(trait: str, file: GwasFile, n_lost: int) -> list[Finding]:
    """Name the columns that could have given frequencies, for want of which some were lost."""
    unused = file.columns.unused_frequencies()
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


def derived_values(values: pd.DataFrame) -> Iterator[Finding]:
    """Which of the values in the table are not simply their file's."""
    for trait, r2 in values[values["proxy"] != ""].groupby("trait")["proxy_r2"]:
        message = (
            f"{trait!r} had no usable value for {counted(len(r2), 'instrument')}, for which "
            f"proxies stand in (lowest r squared {r2.min():.2f}). Their effects and standard "
            "errors were rescaled to the instruments."
        )
        yield Finding("proxies", message, str(trait))
    for trait, lenders in values[values["scaled_by"] != ""].groupby("trait")["scaled_by"]:
        message = (
            f"{trait!r} has no allele frequency for {counted(len(lenders), 'variant')}, so its "
            f"z-scores were turned into effects with {' or '.join(sorted(set(lenders)))}. That "
            "assumes one ancestry."
        )
        yield Finding("borrowed_frequencies", message, str(trait))
