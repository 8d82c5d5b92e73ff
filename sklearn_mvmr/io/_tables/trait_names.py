"""From the names that users give to a table's traits, which in R's tables have several each."""

import fnmatch
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from ..._utils.messages import find_name, listing

Names = str | Sequence[str]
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
                {other.casefold() for other in others} | {"".join(trait.casefold().split())},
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
            or other.get("".join(plain.split()))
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


def as_list(names: Names | Iterable[str], parameter: str) -> list[str]:
    items = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for item in items:
        if not isinstance(item, str):
            raise ValueError(f"{parameter} takes trait names; got {item!r}.")
    return list(map(str, items))


def match_traits(
    patterns: Iterable[str],
    known: Sequence[str],
    *,
    where: str,
    aliases: Aliases | None = None,
    spare: Collection[str] = (),
) -> list[str]:
    """Names, or patterns such as ``ICD_*``, which take those in ``spare`` only as a last resort."""
    found, exact = [], set(known)
    for pattern in patterns:
        matches = [pattern] if pattern in exact else fnmatch.filter(known, pattern)
        matches = [name for name in matches if name not in spare] or matches
        found += matches or [find_trait(pattern, known, where=where, aliases=aliases)]
    return list(dict.fromkeys(found))


def choose_traits(
    known: Sequence[str],
    outcomes: set[str],
    where: str,
    *,
    exposure: Names,
    outcome: str,
    covariates: Names | None,
    exclude: Names | None = None,
    aliases: Aliases | None = None,
) -> dict[str, str]:
    """The table's name -> the user's spelling, for exposures, covariates and outcome in turn."""
    if not isinstance(outcome, str):
        raise ValueError(f"outcome takes one trait name; got {outcome!r}.")
    exposures = as_list(exposure, "exposure")
    if not exposures:
        raise ValueError("exposure must name at least one trait.")
    asked = [
        *exposures,
        *([] if covariates is None else as_list(covariates, "covariates")),
        outcome,
    ]
    found = [find_trait(name, known, where=where, aliases=aliases) for name in asked]
    repeated = [name for name, count in Counter(found).items() if count > 1]
    if repeated:
        raise ValueError(
            f"Named more than once as exposure, covariate or outcome: {listing(repeated)}."
        )
    spelling = dict(zip(found, asked, strict=True))
    if exclude is not None:
        if covariates is not None:
            raise ValueError("Give covariates= (--covariates) or exclude= (--exclude), not both.")
        names = as_list(exclude, "exclude")
        excluded = {find_trait(name, known, where=where, aliases=aliases) for name in names}
        if needed := sorted(excluded.intersection(found)):
            raise ValueError(
                f"exclude= (--exclude) names an exposure or the outcome: {listing(needed)}."
            )
        outcomes = outcomes | excluded
    first = found[: len(exposures)]
    wanted = (set(known) - outcomes if covariates is None else set(found)) - {*first, found[-1]}
    ordered = [*first, *(name for name in known if name in wanted), found[-1]]
    return {name: spelling.get(name, name) for name in ordered}
