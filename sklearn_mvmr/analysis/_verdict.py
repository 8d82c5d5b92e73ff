"""From intervals to a verdict.

An effect is estimated with the covariates of doubtful role held fixed, and with them left free.
The verdict is firm only if every such end leads to one conclusion.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

EFFECT, DEPENDS, NOT_SHOWN = "effect", "depends", "not_shown"
# The ends, from the most that is held fixed to the least: the near copies in every model; the near
# copies as candidates; the recommended estimate; the traits that move in step free; all free.
STRICT, HELD, MAIN, FREE, UNADJUSTED = ENDS = "strict", "held", "main", "free", "unadjusted"

Row = dict[str, Any]  # Of the estimates: an exposure, a method, and its figures.


class Verdict(NamedTuple):
    name: str  # One of the three; or nothing, for a method that gives no interval.
    ends: Mapping[str, Row] = {}  # Those that it rests on, in the order of ENDS.
    traits: tuple[str, ...] = ()  # The covariates whose role decides it.
    outcome: tuple[str, ...] = ()  # Its name, if it may be the cause.

    @property
    def depends_on(self) -> list[str]:
        return [*self.traits, *self.outcome]

    @property
    def split(self) -> tuple[str, str] | None:
        """The main end and the freest that concludes otherwise, the less free of them first."""
        own = conclusion(self.ends[MAIN]) if MAIN in self.ends else None
        others = [end for end, row in self.ends.items() if conclusion(row) != own]
        if own is None or not others:
            return None
        is_freer = ENDS.index(others[-1]) > ENDS.index(MAIN)
        return (MAIN, others[-1]) if is_freer else (others[-1], MAIN)

    @property
    def is_borderline(self) -> bool:
        """Whether the ends disagree, though no limit of theirs is a standard error from another."""
        main = self.ends.get(MAIN, {})
        return self.split is not None and all(
            abs(row[limit] - main[limit]) < min(row["std_error"], main["std_error"])
            for row in self.ends.values()
            if conclusion(row) != conclusion(main)
            for limit in ["ci_lower", "ci_upper"]
        )


def conclusion(row: Any) -> int:
    """1 if the interval shows a positive effect, -1 if a negative one, and else 0."""
    return int(row["ci_lower"] > 0) - int(row["ci_upper"] < 0)


def excludes_zero(row: Any) -> bool:
    return conclusion(row) != 0


def of_ends(ends: Mapping[str, Row]) -> Verdict:
    found = {conclusion(row) for row in ends.values()}
    name = DEPENDS if len(found) > 1 else NOT_SHOWN if found == {0} else EFFECT
    return Verdict(name, {end: ends[end] for end in ENDS if end in ends})


def counts_unadjusted(ends: Mapping[str, Row], ivw: Row, is_outcome_in_step: bool) -> bool:
    """Whether IVW is an end too. As a rule it is not, for it finds half of the nulls to be effects.

    It is if adjustment takes away an effect with a dose-response of its own. And it is if IVW lacks
    an effect, most of which comes from holding fixed the traits that move in step.
    """
    verdict = of_ends(ends).name
    if verdict == NOT_SHOWN:
        return is_outcome_in_step and excludes_zero(ivw)
    main = ends[MAIN]
    is_made = abs(ends.get(FREE, main)["effect"]) < abs(main["effect"]) / 2
    return verdict == EFFECT and is_made and conclusion(ivw) != conclusion(main)


def of_one_method(row: Any, copies: Sequence[str], held_fixed: Collection[str]) -> Verdict:
    """An effect may belong to any near copy that the method did not hold fixed."""
    if not row["ci_lower"] <= row["ci_upper"]:
        return Verdict("")
    if not excludes_zero(row):
        return Verdict(NOT_SHOWN)
    free = tuple(name for name in copies if name not in held_fixed)
    return Verdict(DEPENDS if free else EFFECT, traits=free)
