"""Where a table keeps each trait's values."""

from dataclasses import dataclass, field
from functools import cached_property

from ..._utils.messages import for_shell


@dataclass
class Block:
    """The columns of one trait (wide), or of the traits that ``names`` lists (long).

    ``ids`` is TwoSampleMR's column of study ids. ``evidence`` has the columns that standard errors
    can be derived from, by role. ``holds`` is the role of the column ``beta``, which may have
    ratios or z-scores. ``scale`` is that of the effects, if their heading says it.
    """

    beta: int
    trait: str = ""
    names: int | None = None
    se: int | None = None
    effect_allele: int | None = None
    other_allele: int | None = None
    is_outcome: bool = False
    ids: int | None = None
    evidence: dict[str, int] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)  # Of people, by role.
    holds: str = "beta"
    scale: str = ""


@dataclass
class Layout:
    """``keys`` spell the header. ``set_aside`` says what each trait is that is no covariate.

    ``ratios`` has the heading for each trait that has ratios and nothing else, and is not read.
    ``lone_errors`` has the headings of standard errors that go with no effects.
    """

    roles: dict[str, int]
    blocks: list[Block]
    keys: list[str]
    ratios: dict[str, str] = field(default_factory=dict)
    set_aside: dict[str, str] = field(default_factory=dict)
    lone_errors: list[str] = field(default_factory=list)
    marks: dict[str, int] = field(default_factory=dict)  # The columns role_<trait>, by trait.

    @cached_property
    def is_long(self) -> bool:
        return any(block.names is not None for block in self.blocks)

    def spare_columns(self) -> list[int]:
        used: set[int | None] = {i for role, i in self.roles.items() if role != "trait"}
        used.update(self.marks.values())
        for b in self.blocks:
            used |= {b.beta, b.se, b.names, b.ids, b.effect_allele, b.other_allele}
            used |= {*b.evidence.values(), *b.counts.values()}
        return [i for i in range(len(self.keys)) if i not in used]


def column_flag(meaning: str, heading: str) -> str:
    """The flag that names a column, ready to paste."""
    return f"--column {for_shell(f'{meaning}={heading}')}"
