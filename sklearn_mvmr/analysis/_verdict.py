"""From intervals to a verdict."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

EFFECT, DEPENDS, NOT_SHOWN = "effect", "depends", "not_shown"
PROPORTIONAL = 0.995  # Past this correlation, two traits' effects cannot be told apart.


class Verdict(NamedTuple):
    name: str  # One of the three; or nothing, for a method that gives no interval.
    depends_on: tuple[str, ...] = ()


def conclusion(row: Any) -> int:
    """1 if the interval shows a positive effect, -1 if a negative one, and else 0."""
    return int(row["ci_lower"] > 0) - int(row["ci_upper"] < 0)


def excludes_zero(row: Any) -> bool:
    return conclusion(row) != 0


def of_one_method(row: Any, copies: Sequence[str], held_fixed: Collection[str]) -> Verdict:
    """An effect may belong to any near copy that the method did not hold fixed."""
    if not row["ci_lower"] <= row["ci_upper"]:
        return Verdict("")
    if not excludes_zero(row):
        return Verdict(NOT_SHOWN)
    free = tuple(name for name in copies if name not in held_fixed)
    return Verdict(DEPENDS if free else EFFECT, free)
