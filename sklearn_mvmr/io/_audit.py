"""The audit's reasons. Two kinds of "pruned" row are told by how theirs start.

A stored audit has only its four columns, so those starts are part of the format, and never change.
"""

from functools import lru_cache

from ._alleles import Pair, is_palindromic, show

NEAR = r"within \S+ kb of "
MULTI_ALLELIC = "multi-allelic"


def near_reason(distance_kb: float, instrument: str) -> str:
    return f"within {distance_kb:g} kb of {instrument}"


@lru_cache
def flipped_reason(written: Pair, target: Pair) -> str:
    return f"{show(written)} aligned to {show(target)}: the sign of beta is reversed"


def strand_reason(written: Pair, target: Pair) -> str:
    how = ", judging by frequency" if is_palindromic(written) else ""
    return f"{show(written)} aligned to {show(target)}: the other strand{how}"


def multi_allelic_reason(used: Pair, unused: Pair) -> str:
    return f"{MULTI_ALLELIC}: {show(used)} is used, not {show(unused)}"
