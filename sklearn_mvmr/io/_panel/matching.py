"""Finding variants in a panel by the rule that aligns GWAS files, and saying why few are found."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..._findings import Finding
from ..._utils.arrays import Indices
from ..._utils.messages import counted, listing
from .._alignment import NO_FREQUENCY, Record, Rule
from .._alleles import completed, is_indel, is_palindromic, is_plain, match
from .._lookup import Lookup, RowIndex, Sought, choose_lookup, spread, true_ids
from .._vocabulary import Site, site_of
from .panel import Panel

# So many variants on the panel's strand, and none on the other, show that the strand is shared.
_STRAND_WITNESSES = 5
_FREQUENCY_GAP = 0.15

Candidates = list[tuple[int, Record]]
"""Rows of the panel, each with its number."""


class Lack(Enum):
    """Why a panel cannot give a variant."""

    ABSENT = "not in the reference panel"
    OTHER_ALLELES = "the reference panel has other alleles"
    UNUSABLE = "unusable in the reference panel"


class Located(NamedTuple):
    """A variant's row in the panel, or the ``fault`` that leaves it none."""

    row: int = -1
    fault: str = ""
    sign: float = math.nan
    """1 if the panel counts the effect allele, and -1 if the other. NaN if ``doubt``."""
    doubt: str = ""
    """Why the strand cannot be told. That leaves r squared known, but not r."""
    eaf: float = math.nan
    other_strand: bool = False
    lack: Lack | None = None
    """The kind of ``fault``."""


def _site(variant: Record, rule: Rule) -> Site | None:
    return (variant.site or site_of(variant.variant)) if rule.needs_site(variant) else None


def narrowed(panel: Panel, variants: Sequence[Record], rule: Rule) -> Panel:
    """A panel that is quicker to read, and is enough to locate these variants."""
    ids = [] if rule.by_position else [one.variant for one in variants]
    return panel.narrowed(ids, [site[1] for one in variants if (site := _site(one, rule))])


def _as_trait(panel: Panel, rows: Indices) -> list[Record]:
    """Rows of the panel, as those of a trait whose effects are all 1."""
    frequencies, varies = (part.tolist() for part in panel.frequencies(rows))
    found = []
    for i, entry in enumerate(panel.entries(rows)):
        problem = "it has no position" if entry.site is None else ""
        problem = problem if varies[i] else "everyone has the same genotype"
        found.append(Record(*entry, 1.0, 1.0, frequencies[i], math.nan, problem))
    return found


def _candidates(panel: Panel, variants: Sequence[Record], rule: Rule) -> list[Candidates]:
    """For each variant, the panel's rows with its id or place, as the rule has it."""
    sites = [_site(one, rule) for one in variants]
    rows = panel.placed(filter(None, sites))
    if not rule.by_position:
        rows = np.union1d(rows, panel.named({one.variant for one in variants}))
    groups: dict[object, Candidates] = {}
    for row, record in zip(rows.tolist(), _as_trait(panel, rows), strict=True):
        for key in {record.site, None if rule.by_position else record.variant} - {None}:
            groups.setdefault(key, []).append((row, record))
    return [
        groups.get(one.variant) or groups.get(site, [])
        for one, site in zip(variants, sites, strict=True)
    ]


def _translated(panel: Panel, sought: Sequence[tuple[Sought, str]], rule: Rule) -> list[Candidates]:
    """As `_candidates`, by any id or any position that proves to be on the panel's build."""
    asked, origins = zip(*sought, strict=True)
    rows = np.union1d(
        panel.placed(site for one in asked for site in one.places.values()),
        panel.named({name for one in asked for name in one.ids}),
    )
    index, lookups = RowIndex(_as_trait(panel, rows)), {}
    for origin in set(origins):
        own = [one for one, name in zip(asked, origins, strict=True) if name == origin]
        if not rule.by_position and all(index.named(true_ids(one)) for one in own):
            lookups[origin] = Lookup()
            continue
        lookups[origin] = choose_lookup(
            index, spread(own), [], by_position=rule.by_position, translate=True
        )
    return [
        [(int(rows[i]), index.row_for(one, i)) for i in lookups[origin].find(index, one)]
        for one, origin in zip(asked, origins, strict=True)
    ]


def _is_simple(row: Record, variant: Record) -> bool:
    return is_plain(variant.alleles) and not (row.problem or variant.rivals)


def _locate_one(found: Candidates, variant: Record, rule: Rule) -> Located:
    """A palindromic variant is taken as written here; :func:`locate` then judges its strand."""
    if not found:
        return Located(fault=Lack.ABSENT.value, lack=Lack.ABSENT)
    number, row = found[0]
    if len(found) == 1 and row.variant == variant.variant and _is_simple(row, variant):
        if row.alleles == variant.alleles:  # nearly always one or the other
            return Located(number, "", 1.0, "", row.eaf)
        if row.alleles == variant.alleles[::-1]:
            return Located(number, "", -1.0, "", 1 - row.eaf)
    rows = [row for _, row in found]
    effect, other = variant.alleles
    if not other and (pairs := [one.alleles for one in rows if effect in ("", *one.alleles)]):
        alleles = completed(variant.alleles, pairs[0]) if effect else pairs[0]
        variant = variant._replace(alleles=alleles)
    how = "same-strand" if is_palindromic(variant.alleles) else "frequency"
    aligned = Rule(rule.by_position, how, rule.palindromic_maf).align(rows, variant)
    if aligned.fault:
        lack = Lack.OTHER_ALLELES if aligned.is_mismatch else Lack.UNUSABLE
        return Located(fault=f"{lack.value} ({aligned.fault})", lack=lack)
    if len(found) > 1:
        found = [one for one in found if match(one[1].alleles, variant.alleles)]
        found = [one for one in found if not one[1].problem]
    if not other and not is_plain(variant.alleles):
        return Located(found[0][0], doubt="an allele is missing")
    other_strand = any(action == "strand flipped" for action, _ in aligned.changes)
    return Located(found[0][0], "", aligned.beta, "", aligned.eaf, other_strand)


def locate(
    panel: Panel,
    variants: Sequence[Record],
    rule: Rule,
    *,
    sought: Sequence[tuple[Sought, str]] | None = None,
    infer_strand: bool = False,
) -> list[Located]:
    """Find each variant by id or position, and by its alleles.

    ``sought`` has each one's ids and places, and its file, which is matched by whatever it has.

    With ``infer_strand``, a palindromic variant that has no frequency is taken as written if the
    other variants show that their strand is the panel's.
    """
    if sought is None:
        candidates = _candidates(panel, variants, rule)
    else:
        candidates = _translated(panel, sought, rule)
    results = [
        _locate_one(found, one, rule) for found, one in zip(candidates, variants, strict=True)
    ]
    palindromic = [is_palindromic(one.alleles) for one in variants]
    strands = Counter(
        result.other_strand
        for result, one, either in zip(results, variants, palindromic, strict=True)
        if not (result.fault or either or is_indel(one.alleles))
    )
    frequencies_disagree = bool(_frequency_gaps(variants, results))
    for i in np.flatnonzero(palindromic).tolist():
        variant, result = variants[i], results[i]
        if result.fault:
            continue
        inferred = infer_strand and rule.palindromic == "frequency" and math.isnan(variant.eaf)
        if rule.palindromic == "same-strand" or inferred:
            doubt = ""
            if strands[True]:
                doubt = "palindromic, among variants not all on the panel's strand"
            elif inferred and strands[False] < _STRAND_WITNESSES:
                doubt = NO_FREQUENCY
        else:
            aligned = rule.align([record for _, record in candidates[i]], variant)
            doubt = rule.palindrome_fault(variant) or aligned.fault
            if not doubt and frequencies_disagree:
                doubt = "palindromic, and frequencies disagree with the panel's"
            result = result._replace(sign=aligned.beta, eaf=aligned.eaf)
        results[i] = result._replace(sign=math.nan, doubt=doubt) if doubt else result
    return results


def _frequency_gaps(variants: Sequence[Record], found: Sequence[Located]) -> str:
    """How the frequencies disagree with the panel's, if they do."""
    pairs = np.array(
        [
            (one.eaf, result.eaf)
            for one, result in zip(variants, found, strict=True)
            if not is_palindromic(one.alleles)
        ]
    ).reshape(-1, 2)
    own, theirs = pairs[np.isfinite(pairs).all(axis=1)].T
    far = int(np.sum(np.abs(own - theirs) > _FREQUENCY_GAP))
    if far < max(3, len(own) / 5):
        return ""
    if np.sum(np.abs(1 - own - theirs) > _FREQUENCY_GAP) < far / 4:
        cause = (
            "They fit the other allele, so either the frequency or the effect allele is the wrong "
            "column; if it is the effect allele, every sign is wrong."
        )
    elif np.sum(np.abs(own - np.minimum(theirs, 1 - theirs)) > _FREQUENCY_GAP) < far / 4:
        cause = "They seem to be the minor allele's frequencies, not the effect allele's."
    else:
        cause = (
            "The panel's ancestry is probably not the study's, and then its LD is wrong too. Use a "
            "panel of the study's ancestry."
        )
    return (
        f"Allele frequencies differ from the reference panel's by more than {_FREQUENCY_GAP} at "
        f"{far:,} of {counted(len(own), 'variant')}. {cause}"
    )


def _likely_cause(
    panel: Panel, lost: Sequence[Record], failed: Sequence[Located], rule: Rule
) -> tuple[str, bool]:
    """Why the panel lacks these variants, and whether that makes even the matches worthless."""
    other = replace(rule, by_position=not rule.by_position)
    if 2 * sum(not one.fault for one in locate(panel, lost, other)) > len(lost):
        if rule.by_position:
            return (
                "It has most of them under the same ids at other positions, so it is on another "
                "genome build. Use match='id' (--match id), or a panel on the same build.",
                True,
            )
        return (
            "It has most of them at the same positions under ids of another style, such as "
            f"{listing(_some_ids(panel))}. Use match='position' (--match position).",
            True,
        )
    lacks = Counter(one.lack for one in failed)
    if 2 * lacks[Lack.OTHER_ALLELES] > len(lost):
        return "It has other alleles at most of them; check both files' allele columns.", False
    if 2 * lacks[Lack.UNUSABLE] > len(lost):
        [(fault, _)] = Counter(one.fault for one in failed).most_common(1)
        return f"Most are {fault}; check its ancestry.", False
    if 2 * sum(bool(one.site and one.site[0] not in panel.chromosomes) for one in lost) > len(lost):
        return f"It holds only chromosome {listing(panel.chromosomes, 30)}.", False
    styles = [
        {name.startswith("rs") for name in names}
        for names in (_some_ids(panel), [one.variant for one in lost[:100]])
    ]
    if rule.by_position or not styles[0] & styles[1]:
        return (
            f"Its ids look like {listing(_some_ids(panel))}, and its positions do not match, so it "
            "is probably on another genome build.",
            rule.by_position,
        )
    return (
        f"It has {counted(len(panel), 'variant')}: it may be too sparse, or of an ancestry in "
        "which these variants are rare.",
        False,
    )


def _some_ids(panel: Panel) -> list[str]:
    rows = np.unique(np.linspace(0, len(panel) - 1, 3).astype(np.intp))
    return [entry.variant for entry in panel.entries(rows)]


def diagnose(
    panel: Panel, variants: Sequence[Record], found: Sequence[Located], rule: Rule
) -> list[Finding]:
    """Doubts about whether this is the right panel. Raises if it cannot be."""
    notes: list[Finding] = []
    lost = [one for one, result in zip(variants, found, strict=True) if result.fault]
    n_found = len(variants) - len(lost)
    if len(lost) > n_found:
        failed = [result for result in found if result.fault]
        cause, fatal = _likely_cause(panel.whole(), lost, failed, rule)
        message = (
            f"The reference panel {panel.name} matches {n_found:,} of "
            f"{counted(len(variants), 'variant')}. {cause}"
        )
        if not n_found or (fatal and n_found < len(variants) / 10):
            raise ValueError(message)
        notes.append(Finding("panel_matches_few", message))
    elif absent := Counter(
        one.site[0] for one in lost if one.site and one.site[0] not in panel.chromosomes
    ):
        message = (
            f"The reference panel {panel.name} has no chromosome {listing(absent, 30)}, so it "
            f"lacks the {counted(absent.total(), 'variant')} there."
        )
        notes.append(Finding("panel_lacks_chromosomes", message))
    if message := _frequency_gaps(variants, found):
        notes.append(Finding("panel_frequencies_disagree", message))
    return notes
