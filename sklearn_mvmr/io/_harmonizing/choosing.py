"""From each trait's hits, or from a list, to sets of instruments that share their variants."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ..._findings import Finding
from ..._utils.messages import counted, listing
from .._alignment import Record
from .._alleles import match_known
from .._audit import multi_allelic_reason
from .._lookup import ids_of
from .._panel.matching import Located, diagnose, locate
from .._panel.panel import Panel
from .._panel.proxies import find_proxies
from .._vocabulary import RSID, Site
from .criteria import Criteria
from .hits import Hit, usable
from .instruments import InstrumentSet, Variant
from .listed import PANEL, from_list
from .reading import Reader
from .regions import Region, by_exposure, on_pooling
from .roles import TraitRoles

Rows = Mapping[str, list[Record]]


def _add_panel(variants: Sequence[Variant], panel: Panel) -> None:
    """Give variants the panel's id and place. Places that prove to be on its build are merged."""
    found = [one for one in variants if one.located.row >= 0]
    entries = panel.entries(np.array([one.located.row for one in found], dtype=np.intp))
    votes: Counter[str] = Counter()
    for one, entry in zip(found, entries, strict=True):
        for build, site in one.places.items():
            votes[build] += 1 if site == entry.site else -1
    for one in variants:
        one.places = {PANEL if votes[build] > 0 else build: at for build, at in one.places.items()}
    names = {one.name for one in variants}
    for one, entry in zip(found, entries, strict=True):
        if entry.variant in one.ids and entry.variant not in names and RSID.fullmatch(one.name):
            one.record = one.record._replace(variant=entry.variant)  # of several rsIDs
            names.add(entry.variant)
        if entry.variant != "." and entry.variant not in one.ids:
            one.ids += (entry.variant,)
        if entry.site is not None:
            one.places[PANEL] = entry.site


class Chooser:
    """Makes the sets in turn. A variant that an earlier set has is shared, under its name there."""

    def __init__(self, reader: Reader, criteria: Criteria, exposures: list[str]) -> None:
        self.reader, self.criteria, self.rule = reader, criteria, reader.rule
        self.regions, self.findings = by_exposure(criteria.regions, exposures)
        self.pooled: dict[str, set[Region]] = {}
        self._known: dict[object, list[Variant]] = {}
        self._named: dict[str, Variant] = {}

    def _sites(self, records: Sequence[Record]) -> list[Site | None]:
        """A file's own positions or, if it has none, the panel's."""
        sites, panel = [one.site for one in records], self.criteria.panel
        if panel is None or any(sites):
            return sites
        names = {name for one in records for name in ids_of(one)}
        known = {one.variant: one.site for one in panel.entries(panel.named(names))}
        return [next(filter(None, map(known.get, ids_of(one))), None) for one in records]

    def _in_regions(self, trait: str, hits: list[Record]) -> list[Record]:
        if not (hits and (regions := self.regions.get(trait))):
            return hits
        sites = self._sites(hits)
        if not any(sites):
            raise ValueError(
                f"{self.reader.files[trait].name} has no chromosomes and positions, which region "
                "(--region) needs. A reference panel (--reference) with its ids can supply them."
            )
        holders = [[one for one in regions if site and one.holds(site)] for site in sites]
        within = [hit for hit, found in zip(hits, holders, strict=True) if found]
        if len(regions) > 1 and not regions[0].trait:
            self.pooled[trait] = {one for found in holders for one in found}
        message = (
            f"The instruments for {trait!r} were chosen within {listing(map(str, regions))}, where "
            f"it has {len(within):,} of its {counted(len(hits), 'hit')}."
        )
        self.findings.append(Finding("region", message, trait))
        return within

    def _require_sites(self, rows: Rows) -> bool:
        """Whether a hit needs a position. Raises for a file that then has none."""
        is_pruned = self.criteria.ids is None and self.criteria.distance_kb > 0
        if self.criteria.panel is not None or not (is_pruned or self.rule.by_position):
            return False
        why = "which matching by position needs"
        if self.criteria.ids is None:
            why = "which pruning and matching by position need. List the instruments instead"
        for trait, found in rows.items():
            if found and all(record.site is None for record in found):
                name = self.reader.files[trait].name
                raise ValueError(f"{name} has no chromosomes and positions, {why}.")
        return True

    def _variants(self, hits: Sequence[Hit], about: str) -> list[Variant]:
        """``about`` is the trait to which doubts about the panel belong."""
        panel, records = self.criteria.panel, [record for _, record in hits]
        origins = [about if panel is None else trait for trait, _ in hits]
        variants = list(map(Variant.of, records, origins))
        if panel is not None and hits:
            found: list[Located] = locate(
                panel, records, self.rule, sought=list(zip(variants, origins, strict=True))
            )
            doubts = diagnose(panel, records, found, self.rule)
            self.findings += [one._replace(trait=about) for one in doubts]
            for variant, located in zip(variants, found, strict=True):
                variant.located = located
            _add_panel(variants, panel)
        return variants

    def _key(self, variant: Variant) -> object:
        is_placed = variant.located.row >= 0
        return variant.located.row if is_placed else self.rule.identity(variant.record)

    def _shared(self, variant: Variant) -> Variant:
        """An earlier set's variant, told what this set knows of it; else the variant itself."""
        for other in self._known.get(self._key(variant), ()):
            if variant.located.row >= 0 or match_known(
                variant.record.alleles, other.record.alleles
            ):
                other.ids = tuple(dict.fromkeys(other.ids + variant.ids))
                other.places = variant.places | other.places
                return other
        return variant

    def _fill(self, new: InstrumentSet, hits: Sequence[Hit], rows: Rows, about: str) -> None:
        is_clumped = self.criteria.clump_r2 is not None
        at_row: dict[int, Variant] = {}
        by_name: dict[str, tuple[Variant, Record]] = {}
        for (trait, record), own in zip(hits, self._variants(hits, about), strict=True):
            variant, row = self._shared(own), own.located.row
            if is_clumped and own.located.fault:
                new.left_out.append((own.name, trait, "dropped", own.located.fault))
            elif row in at_row:
                reason = f"the same position and alleles as {at_row[row].name}"
                new.left_out.append((own.name, trait, "pruned", reason))
                by_name[record.variant] = at_row[row], record
            elif variant is own and (rival := self._named.get(own.name)):
                reason = multi_allelic_reason(rival.record.alleles, record.alleles)
                new.left_out.append((own.name, trait, "pruned", reason))
            else:
                new.hits[variant] = {trait: record}
                by_name[record.variant] = variant, record
                if row >= 0:
                    at_row[row] = variant
        for trait, found in rows.items():  # One variant can be a hit for several exposures.
            for record in (one for one in found if one.variant in by_name and not one.problem):
                variant, chosen = by_name[record.variant]
                if trait not in new.hits[variant] and match_known(record.alleles, chosen.alleles):
                    new.hits[variant][trait] = record
        for variant in new.hits:
            if self._named.setdefault(variant.name, variant) is variant:
                self._known.setdefault(self._key(variant), []).append(variant)

    def make_set(self, rows: Rows, about: str) -> InstrumentSet:
        criteria, new = self.criteria, InstrumentSet(list(rows), self.criteria)
        rows = {trait: self._in_regions(trait, found) for trait, found in rows.items()}
        regions = dict.fromkeys(str(one) for trait in rows for one in self.regions.get(trait, ()))
        where = f" within {listing(regions)}" if regions else ""
        if criteria.p_threshold is not None and not any(rows.values()):
            advice = "check the region's genome build" if where else "list the instruments"
            raise ValueError(
                f"No variant{where} has a p-value of at most {criteria.p_threshold:g} for "
                f"{repr(about) if about else 'the exposure'}. Raise p_threshold (--p-threshold), "
                f"or {advice}."
            )
        needs_site = self._require_sites(rows)
        if criteria.ids is None:
            hits = usable(rows, self.rule, needs_site, new.left_out)
        else:
            hits = from_list(rows, criteria.ids, self.rule, criteria.panel, new.left_out)
        n_before = len(new.left_out)
        self._fill(new, hits, rows, about)
        if new.left_out:
            for found in rows.values():
                new.sites |= zip((one.variant for one in found), self._sites(found), strict=True)
        new.thin()
        lacking = {row[0] for row in new.left_out[n_before:] if row[2] == "dropped"}
        if lacking:
            n_lost = sum(row[0] in lacking and row[2] == "dropped" for row in new.unused())
            of_whom = f" for {about!r}" if about else ""
            message = (
                f"{len(lacking):,} of the {counted(len(hits), 'usable hit')}{of_whom} could not be "
                "found in the reference panel, so they could not be clumped and were left out"
                + (f"; {n_lost:,} of them had no instrument nearby." if n_lost else ".")
            )
            self.findings.append(Finding("hits_not_in_panel", message, about))
        return new


def _add_proxies(
    sets: Sequence[InstrumentSet], panel: Panel, r2: float, n_jobs: int | None
) -> None:
    """An instrument's proxy is never another of the same set."""
    leads = list(dict.fromkeys(lead for one in sets for lead in one.leads))
    found = find_proxies(panel, [lead.located for lead in leads], r2, n_jobs)
    for lead, proxies in zip(leads, found, strict=True):
        lead.proxies = proxies
    for own in (one.leads for one in sets):
        taken = {lead.located.row for lead in own}
        for lead in own:
            lead.proxies = [proxy for proxy in lead.proxies if proxy.row not in taken]


def choose(
    rows: Rows, reader: Reader, criteria: Criteria, roles: TraitRoles
) -> tuple[list[InstrumentSet], list[Finding]]:
    """One set for the exposures together, or one for each trait that is to have instruments.

    A trait that is not required and has none gets a note.
    """
    chooser, sets = Chooser(reader, criteria, roles.exposures), []
    if roles.instrumented is None:
        sets.append(chooser.make_set(rows, ""))
    else:
        errors = []
        for trait in rows:
            try:
                sets.append(chooser.make_set({trait: rows[trait]}, trait))
            except ValueError as error:
                if trait in roles.required:
                    raise
                errors.append(error)
                chooser.findings.append(roles.without_instruments(trait, f". {error}"))
        if not any(one.traits[0] in roles.exposures for one in sets):
            raise errors[0]
    if criteria.panel is not None and criteria.proxy_r2 is not None:
        _add_proxies(sets, criteria.panel, criteria.proxy_r2, reader.n_jobs)
    return sets, [*chooser.findings, *on_pooling(chooser.pooled)]
