"""The several names that one trait goes by in R users' tables."""

import re
from collections.abc import Collection, Mapping, Sequence

from ..._utils.messages import find_name, listing

Aliases = Mapping[str, Collection[str]]
"""Further names of each trait, such as the id that TwoSampleMR keeps in a column of its own."""

_ID = re.compile(r"\|\|\s*id:\s*(.+)", re.DOTALL)
_GRAPPLE = re.compile(r"(exp|out)(?:osure|come)?(\d+)", re.IGNORECASE)
_SELECTION = r"(?:selection|discovery)(?:[\W_]?gwas|\d*)"


def as_r_name(name: str) -> str:
    """What R's make.names, and so read.csv and data.frame, make of a name."""
    name = re.sub(r"[^\w.]", ".", name)
    return name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}"


def with_id(name: str, study: str) -> str:
    """As TwoSampleMR tells apart the studies of one trait."""
    return f"{name} || id:{study}"


def short_names(name: str) -> set[str]:
    """The other ways to say ``name``: either side of "|| id:", or GRAPPLE's other spelling."""
    found = {name.partition("||")[0].strip(), *_ID.findall(name)}
    if grapple := _GRAPPLE.fullmatch(name):
        side, number = grapple[1].lower(), grapple[2]
        found |= {side + number, ("exposure" if side == "exp" else "outcome") + number}
    return found - {name, ""}


class NameIndex:
    """Looks names up among ``known``: as written, in another case, then by their other names."""

    def __init__(self, known: Sequence[str], aliases: Aliases | None = None) -> None:
        self._tiers: list[dict[str, list[str]]] = [{}, {}, {}, {}]
        for trait in known:
            others = {*short_names(trait), *(aliases or {}).get(trait, ())}
            spellings = (
                {trait},
                {trait.casefold()},
                {other.casefold() for other in others},
                {as_r_name(other).casefold() for other in (trait, *others)},
            )
            for tier, names in zip(self._tiers, spellings, strict=True):
                for name in names:
                    tier.setdefault(name, []).append(trait)

    def matches(self, name: str) -> list[str]:
        """All that fit equally well."""
        exact, folded, other, in_r = self._tiers
        plain = name.strip().casefold()
        return (
            exact.get(name)
            or folded.get(plain)
            or other.get(plain)
            # One side has been through make.names, and the other has not.
            or in_r.get(plain)
            or folded.get(as_r_name(name.strip()).casefold())
            or other.get(as_r_name(name.strip()).casefold(), [])
        )


def find_trait(
    name: str, known: Sequence[str], *, where: str, aliases: Aliases | None = None
) -> str:
    """The one member of ``known`` that ``name`` means."""
    if name in known:
        return name
    found = NameIndex(known, aliases).matches(name)
    if len(found) > 1 and any("||" in trait for trait in found):
        ids = [study for trait in found for study in _ID.findall(trait)]
        raise ValueError(
            f"{where} has {len(found):,} traits or studies called {name!r}: {listing(found, 12)}. "
            f"Choose one by its whole name{f' or its id, such as {ids[0]!r}' if ids else ''}. If "
            "they are one study, give its rows one id."
        )
    return found[0] if len(found) == 1 else find_name(name, known, noun="trait", where=where)


def selection_traits(known: Collection[str]) -> list[str]:
    """Those that hold the GWAS in which the variants were chosen, as beta.selection does."""
    folded = {trait.casefold() for trait in known} | {"exposure"}
    word = rf"(?:{_SELECTION}|sel\d*)"
    pattern = re.compile(rf"{_SELECTION}|sel\d+|{word}[\W_]+(.+)|(.+?)[\W_]+{word}\)?", re.DOTALL)
    return [
        trait
        for trait in known
        if (found := pattern.fullmatch(trait.casefold()))
        and (found[1] or found[2] or "exposure") in folded
    ]
