"""A set of instruments: hits thinned by LD or distance, and thinned again without those lost."""

import bisect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._alignment import Aligned, Record
from .._audit import near_reason
from .._lookup import Sought
from .._panel.clumping import clump_hits
from .._panel.matching import Located
from .._panel.panel import Panel
from .._panel.proxies import Proxy
from .._summary import AuditRow
from .._vocabulary import Site
from .criteria import Criteria

_NOWHERE = Located()


@dataclass(eq=False, slots=True)
class Variant(Sought):
    """A possible instrument. Its ``values`` are by trait, once it has been aligned."""

    located: Located = _NOWHERE
    proxies: Sequence[Proxy] = ()
    values: dict[str, Aligned] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.record.variant


class Needs(NamedTuple):
    """A variant can be used if it has a value for all of ``traits`` and any of ``outcomes``."""

    traits: Sequence[str]
    outcomes: Sequence[str]

    def of(self, owner: "InstrumentSet") -> "Needs":
        """A set needs its own traits too."""
        own = [trait for trait in owner.traits if trait not in (*self.traits, *self.outcomes)]
        return Needs([*own, *self.traits], self.outcomes)

    def lacking(self, variant: Variant) -> list[str]:
        """The traits that rule it out; none if it has not been aligned."""
        faulty = [trait for trait, value in variant.values.items() if value.fault]
        has_no_outcome = all(outcome in faulty for outcome in self.outcomes)
        needed = {*self.traits, *(self.outcomes if has_no_outcome else ())} if faulty else ()
        return [trait for trait in faulty if trait in needed]


class Places:
    """The places of the instruments chosen so far."""

    def __init__(self, distance_kb: float) -> None:
        self.distance_kb = distance_kb
        self._placed: dict[str, list[tuple[int, str]]] = {}

    def add(self, name: str, site: Site | None) -> None:
        if site is not None:
            bisect.insort(self._placed.setdefault(site[0], []), (site[1], name))

    def near(self, site: Site | None) -> str:
        """The nearest instrument, if it is within the distance."""
        if site is None:
            return ""
        placed = self._placed.get(site[0], [])
        i = bisect.bisect(placed, (site[1], ""))
        near = sorted((abs(at - site[1]), other) for at, other in placed[max(i - 1, 0) : i + 1])
        return near[0][1] if near and near[0][0] <= self.distance_kb * 1000 else ""


Thinning = dict[Variant, tuple[Variant, float]]
"""For each hit, the one that stands for it (itself, for a lead), and any r squared between them."""


@dataclass(eq=False)
class InstrumentSet:
    """The hits of one trait, or of exposures that are thinned together.

    ``hits`` has each variant's rows by trait, the strongest first in both. ``left_out`` holds the
    audit's rows for those that could not be hits, and ``sites`` the places that judge those.
    """

    traits: list[str]
    criteria: Criteria
    hits: dict[Variant, dict[str, Record]] = field(default_factory=dict)
    left_out: list[AuditRow] = field(default_factory=list)
    sites: dict[str, Site | None] = field(default_factory=dict)
    first: Thinning = field(default_factory=dict)
    current: Thinning = field(default_factory=dict)

    @property
    def leads(self) -> list[Variant]:
        return _leads(self.current)

    @property
    def first_leads(self) -> list[Variant]:
        """Those that were chosen before any other file was read."""
        return _leads(self.first)

    def _own_row(self, variant: Variant) -> Record:
        return next(iter(self.hits[variant].values()))

    def thin(self, is_lost: Callable[[Variant], object] = lambda _: False) -> None:
        variants = [one for one in self.hits if not is_lost(one)]
        panel, r2 = self.criteria.panel, self.criteria.clump_r2
        if self.criteria.ids is not None or not variants:
            self.current = {one: (one, 1.0) for one in variants}
        elif panel is not None and r2 is not None:
            self.current = self._clumped(variants, panel, r2)
        else:
            self.current = self._pruned(variants)
        self.first = self.first or self.current

    def _clumped(self, variants: list[Variant], panel: Panel, r2: float) -> Thinning:
        at_row = {one.located.row: one for one in variants}
        hits = [
            [(row, self.hits[one][trait]) for row, one in at_row.items() if trait in self.hits[one]]
            for trait in self.traits
        ]
        clumps = clump_hits(panel, hits, r2, self.criteria.distance_kb)
        return {at_row[row]: (at_row[lead], strength) for row, (lead, strength) in clumps.items()}

    def _pruned(self, variants: list[Variant]) -> Thinning:
        """Going from the strongest down, take the variants with no lead within the distance."""
        places, by_name = Places(self.criteria.distance_kb), {one.name: one for one in variants}
        thinning = {}
        for variant in variants:
            site = self._own_row(variant).site
            near = places.near(site)
            thinning[variant] = by_name.get(near, variant), 1.0
            if not near:
                places.add(variant.name, site)
        return thinning

    def reserves(self, needs: Needs) -> list[Variant]:
        """The leads that cannot be used, and the hits that they stand for."""
        lost = set(filter(needs.lacking, self.leads))
        return [one for one, (lead, _) in self.current.items() if lead in lost]

    def unused(self) -> list[AuditRow]:
        """The audit's rows for what was left out. That is no loss where a locus has a lead."""
        if self.criteria.ids is not None:
            return self.left_out
        places = Places(self.criteria.distance_kb)
        for lead in self.leads:
            places.add(lead.name, self.sites.get(self._own_row(lead).variant))
        return [
            (name, trait, "pruned", f"{near_reason(places.distance_kb, near)}; {fault}")
            if action == "dropped" and (near := places.near(self.sites.get(name)))
            else (name, trait, action, fault)
            for name, trait, action, fault in self.left_out
        ]

    def thinned_out(self, needs: Needs) -> list[AuditRow]:
        """The audit's rows for the hits that gave way to others."""
        rows = []
        for variant, (lead, r2) in (self.first | self.current).items():
            if lead is variant:
                continue
            action, reason = "clumped", f"in LD with {lead.name} (r squared {r2:.3g})"
            if self.criteria.panel is None:
                action, reason = "pruned", near_reason(self.criteria.distance_kb, lead.name)
            if variant not in self.current and (lacking := needs.lacking(variant)):
                reason += f"; and for {lacking[0]}: {variant.values[lacking[0]].fault}"
            rows.append((variant.name, next(iter(self.hits[variant])), action, reason))
        return rows


def _leads(thinning: Thinning) -> list[Variant]:
    return [one for one, (lead, _) in thinning.items() if lead is one]


def replace_lost_leads(
    sets: Sequence[InstrumentSet], needs: Needs, align: Callable[[Iterable[Variant]], None]
) -> None:
    """Thin each set among its hits that can be used, aligning only as many as it takes to tell."""
    while reserves := {one: found for one in sets if (found := one.reserves(needs.of(one)))}:
        align(variant for found in reserves.values() for variant in found)
        for one in reserves:
            one.thin(needs.of(one).lacking)
        align(lead for one in reserves for lead in one.leads)
