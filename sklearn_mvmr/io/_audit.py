"""The two kinds of "pruned" row that the audit's format marks by a fixed start to the reason.

A stored audit has only its four columns, so these starts are part of the format, and never change.
"""

from typing import NamedTuple

from ._alleles import Pair, show
from ._summary import SummaryStats

_NEAR = r"within \S+ kb of "
_MULTI_ALLELIC = "multi-allelic"


def near_reason(distance_kb: float, instrument: str) -> str:
    return f"within {distance_kb:g} kb of {instrument}"


def multi_allelic_reason(used: Pair, unused: Pair) -> str:
    return f"{_MULTI_ALLELIC}: {show(used)} is used, not {show(unused)}"


class SetAside(NamedTuple):
    """Numbers of variants, by what became of them as the instruments were chosen."""

    by_distance: int
    """Pruned by distance, in place of clumping."""
    otherwise: int
    """Pruned for any other reason."""
    clumped: int
    with_proxy: int
    """Kept, with a proxy for at least one trait."""
    multi_allelic: int
    """With a pair of alleles that was not used."""


def set_aside(data: SummaryStats) -> SetAside:
    action, reason = data.audit["action"], data.audit["reason"].astype(str)
    pruned = action == "pruned"
    # After clumping, only a variant that could not be used is put down to its distance.
    by_distance = pruned & reason.str.match(_NEAR) & (data.settings.get("clump_r2") is None)
    multi_allelic = pruned & reason.str.startswith(_MULTI_ALLELIC)
    otherwise = pruned & ~by_distance & ~multi_allelic
    kinds = by_distance, otherwise, action == "clumped", action == "proxy", multi_allelic
    return SetAside(*(data.audit.loc[rows, "variant"].nunique() for rows in kinds))
