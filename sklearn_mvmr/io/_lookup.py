"""Finding variants among the rows of a file or a panel: by id, or by a position shown to be sound.

A variant can have several positions: that of its own file, one inside an id, and the panel's. So
can a row. Nothing says which build any is on, so each pairing is tried on many variants, and is
used only if it finds more of them than chance would.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

from scipy.special import bdtrc

from ._alignment import Record
from ._alleles import match_known
from ._vocabulary import RSID, Site, site_of

# On another build, a dense file has a variant with the same alleles at under one position in fifty.
_CHANCE, _LEVEL = 0.02, 1e-3
# About half of the variants that are met by chance have alleles that fit.
_MIN_AGREEMENT = 2 / 3
_MOST_TRIED = 500
MAX_FREQUENCY_GAP = 0.2
COLUMN, ID = "positions", "ids"
T = TypeVar("T")


@dataclass(eq=False, slots=True)
class Sought:
    """A variant with all its ``ids``, and its ``places`` under a name for the build of each."""

    record: Record
    ids: tuple[str, ...]
    places: dict[str, Site] = field(default_factory=dict)

    @classmethod
    def of(cls, record: Record, origin: str) -> Self:
        """A row of the file called ``origin``."""
        places = {f"{origin} {kind}": site for kind, site in places_of(record).items()}
        return cls(record, ids_of(record), places)


def ids_of(record: Record) -> tuple[str, ...]:
    """PLINK writes a dot for a variant that has no id."""
    return record.aliases if record.variant in ("", ".") else (record.variant, *record.aliases)


def places_of(record: Record) -> dict[str, Site]:
    """Its position, and that in an id. UKB-PPP has the two on different builds."""
    for name in ids_of(record):
        if not name.startswith("rs") and (in_id := site_of(name)):
            return {COLUMN: record.site or in_id, ID: in_id}
    return {COLUMN: record.site} if record.site else {}


def spread(variants: Sequence[T]) -> list[T]:
    """Enough of them, evenly spaced, to show how a file can be matched."""
    return list(variants[:: 1 + len(variants) // _MOST_TRIED])


class Route(NamedTuple):
    """Which of a variant's places is compared with which of a row's."""

    build: str
    kind: str


class RowIndex:
    """Rows by id and by place. Each method gives their numbers."""

    def __init__(self, rows: Sequence[Record]) -> None:
        self.rows = rows
        self._numbers: dict[object, list[int]] = {}
        for i, row in enumerate(rows):
            for name in ids_of(row):
                self._numbers.setdefault(name, []).append(i)

    @cached_property
    def _at(self) -> dict[object, list[int]]:
        numbers: dict[object, list[int]] = {}
        for i, row in enumerate(self.rows):
            for place in places_of(row).items():
                numbers.setdefault(place, []).append(i)
        return numbers

    def named(self, ids: Iterable[str]) -> list[int]:
        """The rows with the first of these ids that any has."""
        return next(filter(None, map(self._numbers.get, ids)), [])

    def at(self, variant: Sought, route: Route) -> list[int]:
        return self._at.get((route.kind, variant.places.get(route.build)), [])

    def may_hold(self, variant: Sought) -> bool:
        """Whether a row that could be the variant lies at any of its places."""
        routes = (Route(build, kind) for build in variant.places for kind in (COLUMN, ID))
        rows = (self.row_for(variant, i) for route in routes for i in self.at(variant, route))
        return not all(_is_another(row, variant.record) for row in rows)

    def row_for(self, variant: Sought, i: int) -> Record:
        """A row that shares an id with the variant goes by the variant's name."""
        row, name = self.rows[i], variant.record.variant
        if row.variant != name and not set(variant.ids).isdisjoint(ids_of(row)):
            return row._replace(variant=name)
        return row


class Support(IntEnum):
    """How well the rows that were found show that they are the variants sought."""

    CHANCE = 0
    SLIGHT = 1
    FIRM = 2


class Evidence(NamedTuple):
    support: Support
    n_found: int
    n_sought: int


def _is_another(row: Record, variant: Record) -> bool:
    names = row.variant, variant.variant
    return names[0] != names[1] and all(map(RSID.fullmatch, names))


def _agrees(row: Record, variant: Record) -> bool:
    """By the minor allele's frequency, so that a mislabelled column is left to its own check."""
    if _is_another(row, variant):
        return False
    if abs(abs(row.eaf - 0.5) - abs(variant.eaf - 0.5)) > MAX_FREQUENCY_GAP:
        return False
    unknown = not row.alleles[0] or not variant.alleles[0]
    return unknown or match_known(row.alleles, variant.alleles) is not None


def _beyond_chance(n_found: int, n_sought: int) -> bool:
    return n_found > 0 and bdtrc(n_found - 1, n_sought, _CHANCE) < _LEVEL


def _weigh(
    index: RowIndex, met: Mapping[Sought, list[int]], instruments: Sequence[Sought]
) -> Evidence:
    """The instruments are also counted apart, since a file may have been cut down to them."""
    found = {
        one
        for one, numbers in met.items()
        if any(_agrees(index.row_for(one, i), one.record) for i in numbers)
    }
    leads = [one in found for one in instruments if one in met]
    is_clean = len(found) >= _MIN_AGREEMENT * sum(map(bool, met.values()))
    is_unlikely = _beyond_chance(len(found), len(met)) or _beyond_chance(sum(leads), len(leads))
    support = Support.CHANCE
    if 2 * len(found) > len(met) or (is_clean and is_unlikely):
        support = Support.FIRM
    elif any(leads) and 2 * sum(leads) >= len(leads):
        support = Support.SLIGHT
    return Evidence(support, len(found), len(met))


class Lookup(NamedTuple):
    """How one file's rows are found. ``doubt`` is the best evidence, if none was firm."""

    by_id: bool = True
    routes: tuple[Route, ...] = ()
    positions_first: bool = False
    doubt: Evidence | None = None

    def find(self, index: RowIndex, variant: Sought) -> list[int]:
        named = index.named(variant.ids) if self.by_id else []
        if named and not self.positions_first:
            return named
        return next(filter(None, (index.at(variant, route) for route in self.routes)), named)


def true_ids(variant: Sought) -> list[str]:
    """Those of its ids that are not made from a position, and so cannot match by chance."""
    return [one for one in variant.ids if one.startswith("rs") or not site_of(one)]


def _is_refuted(index: RowIndex, named: Mapping[Sought, list[int]], route: Route) -> bool:
    """Whether the rows that were found by id lie elsewhere than this route would have them."""
    agreements = [
        site == one.places[route.build]
        for one, numbers in named.items()
        if numbers and route.build in one.places
        if (site := places_of(index.rows[numbers[0]]).get(route.kind))
    ]
    return 2 * sum(agreements) < len(agreements)


def choose_lookup(
    index: RowIndex,
    variants: Sequence[Sought],
    instruments: Sequence[Sought],
    *,
    by_position: bool,
    translate: bool,
) -> Lookup:
    """From the rows that any id or place of ``variants`` finds; these include ``instruments``.

    With ``translate``, ids and positions are both used, and ``by_position`` says which comes first.
    """
    named: dict[Sought, list[int]] = {}
    evidence: dict[Route | None, Evidence] = {}
    if translate or not by_position:
        named = {one: index.named(one.ids) for one in variants}
        if any(index.named(true_ids(one)) for one in variants):
            evidence[None] = Evidence(Support.FIRM, 0, 0)
        else:
            placed = {one: named[one] for one in variants if len(true_ids(one)) < len(one.ids)}
            evidence[None] = _weigh(index, placed, instruments)
        if evidence[None].support < Support.FIRM:
            named = {}
    if translate or by_position:
        builds = dict.fromkeys(build for one in variants for build in one.places)
        for route in (Route(build, kind) for build in builds for kind in (COLUMN, ID)):
            if not _is_refuted(index, named, route):
                met = {one: index.at(one, route) for one in variants if route.build in one.places}
                evidence[route] = _weigh(index, met, instruments)
    best = max(evidence.values(), default=Evidence(Support.CHANCE, 0, 0))
    used = [
        way for way, one in evidence.items() if one.support == max(best.support, Support.SLIGHT)
    ]
    return Lookup(
        # Ids that hold no position are always safe.
        by_id=None in used or (None in evidence and not evidence[None].n_sought),
        routes=tuple(filter(None, used)),
        positions_first=by_position,
        doubt=best if best.n_found and best.support < Support.FIRM else None,
    )
