"""Comparing two ways of writing a variant's alleles."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

Pair = tuple[str, str]  # The effect allele and the other allele; "" where unknown.

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
# Nearly all variants have one of twelve pairs of alleles.
_remembered = lru_cache(maxsize=4096)
_BASES = re.compile("[ACGT]*")
_ALLELE_CELL = re.compile(r"([ACGT]+|[ID-])([/>|:_,]([ACGT]+|[ID-]))?")
_HAS_ONE_BASE = re.compile(r"(?<![A-Z])[ACGT](?![A-Z])")


class Match(NamedTuple):
    """How a pair of alleles relates to the reference pair."""

    swapped: bool
    other_strand: bool = False


@_remembered
def allele(text: str) -> str:
    """Upper case; R and spreadsheets turn a column of T into TRUE."""
    text = text.upper()
    return {"TRUE": "T", "NA": "", "NAN": "", "#NA": "", ".": "", "0": "", "?": ""}.get(text, text)


@_remembered
def as_pair(effect: str, other: str) -> Pair:
    """Rows with the same alleles share one object, which spares memory."""
    return allele(effect), allele(other)


def holds_alleles(texts: Iterable[str]) -> bool:
    """Whether a column's distinct texts are alleles, or pairs such as A/G. TC and TG are lipids."""
    given = [text.upper() for text in texts if allele(text)]
    alleles = list(filter(_ALLELE_CELL.fullmatch, given))
    return len(alleles) >= 0.8 * len(given) and any(map(_HAS_ONE_BASE.search, alleles))


def is_sequence(pair: Pair) -> bool:
    return all(pair) and all(_BASES.fullmatch(one.replace("-", "")) for one in pair)


@_remembered
def is_indel(pair: Pair) -> bool:
    first, second = (one.replace("-", "") for one in pair)
    return set(pair) == {"I", "D"} or (is_sequence(pair) and len(first) != len(second))


def trimmed(pair: Pair) -> Pair:
    """Without the bases the alleles share at their ends, so that AT/A and ATT/AT become T/-."""
    if not is_sequence(pair) or pair[0] == pair[1]:
        return pair
    first, second = (one.replace("-", "") for one in pair)
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    while first and second and first[-1] == second[-1]:
        first, second = first[:-1], second[:-1]
    return first or "-", second or "-"


def _opposite_strand(pair: Pair) -> Pair:
    return pair[0].translate(_COMPLEMENT)[::-1], pair[1].translate(_COMPLEMENT)[::-1]


@_remembered
def is_palindromic(pair: Pair) -> bool:
    """Whether the other strand has the same alleles, swapped: A/T and C/G."""
    pair = trimmed(pair)
    return is_sequence(pair) and _opposite_strand(pair) == pair[::-1]


@_remembered
def is_plain(pair: Pair) -> bool:
    """Whether it swaps one base for another, in letters that show the strand."""
    return len({*pair} & {*"ACGT"}) == 2 and not is_palindromic(pair)


def _as_indel_code(pair: Pair) -> Pair:
    if not (is_sequence(pair) and is_indel(pair)):
        return pair
    first, second = (one.replace("-", "") for one in pair)
    return ("I", "D") if len(first) > len(second) else ("D", "I")


def _share_one_allele(pair: Pair, reference: Pair) -> bool:
    """ATT/AT and A/AT differ by the same T, but are an insertion into AT and a deletion from it."""
    written_out = "-" not in "".join((*pair, *reference))
    return written_out and is_indel(pair) and len(set(pair) & set(reference)) == 1


@_remembered
def match(pair: Pair, reference: Pair) -> Match | None:
    """How ``pair`` maps on to ``reference``, reading the letters as they stand if they fit.

    None if they are different alleles. Indels are never tried on the other strand: there an
    insertion of A would pass for an insertion of T, which is another variant.
    """
    if {"I", "D"} in (set(pair), set(reference)):
        pair, reference = _as_indel_code(pair), _as_indel_code(reference)
    if _share_one_allele(pair, reference):
        return None
    pair, reference = trimmed(pair), trimmed(reference)
    if pair in (reference, reference[::-1]):
        return Match(swapped=pair != reference)
    if is_sequence(pair) and not is_indel(pair):
        opposite = _opposite_strand(pair)
        if opposite in (reference, reference[::-1]):
            return Match(swapped=opposite != reference, other_strand=True)
    return None


def completed(pair: Pair, reference: Pair) -> Pair:
    """A lone allele, given the other of ``reference`` if it is written there.

    One letter cannot show the strand, so it is never complemented.
    """
    if pair[1] or pair[0] not in reference:
        return pair
    return reference if pair[0] == reference[0] else reference[::-1]


@_remembered
def relation(pair: Pair, reference: Pair) -> tuple[bool, bool, bool, bool]:
    """Whether a file's ``pair`` fits; the two parts of its `Match`; and whether it was completed.

    One allele cannot tell an insertion from a deletion.
    """
    whole = pair if is_indel(reference) else completed(pair, reference)
    found = match(whole, reference)
    return found is not None, *(found or Match(False)), whole != pair


def match_known(pair: Pair, reference: Pair) -> Match | None:
    """As :func:`match`, where either side may lack its other allele."""
    return match(completed(pair, reference), completed(reference, pair))


@_remembered
def show(pair: Pair) -> str:
    return "/".join(one or "?" for one in pair)
