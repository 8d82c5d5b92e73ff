"""Choosing the instruments: from a list, by distance, or by clumping against a panel."""

import bisect
import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._findings import Finding
from ..._utils.messages import counted
from .._alignment import ABSENT, Record, Rule
from .._alleles import is_sequence, match
from .._audit import multi_allelic_reason, near_reason
from .._files.cell_values import clean, decode, labels
from .._files.whole_file import read_grid, read_source
from .._gwas.gwas_file import GwasFile
from .._panel.clumping import clump_hits
from .._panel.matching import Located, diagnose, locate
from .._panel.panel import Panel
from .._panel.proxies import Proxy, find_proxies
from .._summary import AuditRow
from .._vocabulary import Site, key, role_of, site_of, table_id_column
from .reading import Reader, VariantKeys
from .selection import Selection

Candidate = tuple[str, Record]
"""An exposure and one of its rows."""


def read_instruments(path: str | os.PathLike[str]) -> list[str]:
    """The ids in a file of one id a line, or in the variant column of a table."""
    name, kind, data = read_source(path)
    if kind == "text":
        lines = [clean(line).strip('"') for line in decode(data, None, name).splitlines()]
        lines = [line for line in lines if line and not line.startswith("#")]
        if not any(re.search(r"[\s,;]", line) for line in lines):
            # R's write.csv heads a vector with "x".
            has_header = bool(lines) and (role_of(key(lines[0])) == "variant" or lines[0] == "x")
            return lines[1:] if has_header else lines
    grid = read_grid(path, lambda cells, _: sum(role_of(key(cell)) == "variant" for cell in cells))
    if (column := table_id_column(grid.header)) is None:
        raise ValueError(
            f"{name} needs one variant id a line, or a column named snp, rsid or variant."
        )
    ids = labels(grid.column(column))
    if "" in ids:
        raise ValueError(f"{grid.where(ids.index(''))}: the variant has no id.")
    return ids


def _strength(candidate: Candidate) -> tuple[float, float, str, str]:
    """Strongest first. P-values underflow to zero, where the z-score still ranks."""
    trait, record = candidate
    return record.p_value, -abs(record.beta / record.se), record.variant, trait


def genome_order(record: Record) -> tuple[bool, str, int, str]:
    name, position = record.site or ("", 0)
    return record.site is None, name.zfill(8) if name.isdigit() else name, position, record.variant


def usable(
    rows: Mapping[str, list[Record]], rule: Rule, needs_site: bool, audit: list[AuditRow]
) -> list[Candidate]:
    """For each id, the strongest pair of alleles that the exposure's own rows do not rule out."""
    groups: dict[str, dict[str, list[Record]]] = {}
    for trait, found in rows.items():
        for record in found:
            groups.setdefault(record.variant, {}).setdefault(trait, []).append(record)
    chosen = []
    for variant, by_trait in groups.items():
        sound, faults = [], set()
        for trait, group in by_trait.items():
            for record in group:
                fault = record.problem or rule.align(group, record).fault
                if not fault and needs_site and record.site is None:
                    fault = "no chromosome and position"
                if fault:
                    faults.add((variant, trait, "dropped", fault))
                else:
                    sound.append((trait, record))
        if not sound:
            audit += sorted(faults)
            continue
        best = min(sound, key=_strength)
        rivals = [
            (trait, record.alleles)
            for trait, group in by_trait.items()
            for record in group
            if all((*record.alleles, *best[1].alleles))
            and not match(record.alleles, best[1].alleles)
        ]
        chosen.append((best[0], best[1]._replace(rivals=tuple(pair for _, pair in rivals))))
        audit += dict.fromkeys(
            (variant, trait, "pruned", multi_allelic_reason(best[1].alleles, pair))
            for trait, pair in rivals
        )
    return sorted(chosen, key=_strength)


def require_sites(
    files: Mapping[str, GwasFile], rows: Mapping[str, list[Record]], why: str
) -> None:
    for trait, found in rows.items():
        if found and all(record.site is None for record in found):
            raise ValueError(f"{files[trait].name} has no chromosomes and positions, {why}.")


def is_meant(name: str, record: Record) -> bool:
    """Whether the row at the place in an id like 1:12345:A:G has that id's alleles, if any."""
    fields = re.split("[:_/]", name.upper())
    if len(fields) < 4 or not is_sequence((fields[2], fields[3])):
        return True
    return match(record.alleles, (fields[2], fields[3])) is not None


def from_list(
    rows: Mapping[str, list[Record]], ids: Sequence[str], rule: Rule, audit: list[AuditRow]
) -> tuple[list[Record], list[str]]:
    """The listed instruments, from the exposures' rows; and the ids that none of them has."""
    sites = {name: site for name in ids if (site := site_of(name))}
    absent = []
    by_name: dict[object, list[Candidate]] = {}
    for trait, found in rows.items():
        for record in found:
            by_name.setdefault(record.variant, []).append((trait, record))
            by_name.setdefault(record.site, []).append((trait, record))
    listed: dict[str, dict[int, Record]] = {trait: {} for trait in rows}
    for name in ids:
        at_site = by_name.get(sites[name], []) if name in sites else []
        meant = by_name.get(name) or [one for one in at_site if is_meant(name, one[1])]
        for trait, record in meant:
            listed[trait][id(record)] = record
        if not meant:
            absent.append(name)
    candidates = {trait: list(found.values()) for trait, found in listed.items()}

    instruments: list[Record] = []
    at: dict[object, list[Record]] = {}
    for trait, record in usable(candidates, rule, rule.by_position, audit):
        neighbours = at.setdefault(record.site or record.variant, [])
        if twins := [other for other in neighbours if match(record.alleles, other.alleles)]:
            reason = f"the same position and alleles as {twins[0].variant}"
            audit.append((record.variant, trait, "dropped", reason))
        else:
            neighbours.append(record)
            instruments.append(record)
    return instruments, absent


class InstrumentPlaces:
    """The places of the instruments chosen so far."""

    def __init__(self, distance_kb: float) -> None:
        self.distance_kb = distance_kb
        self._placed: dict[str, list[tuple[int, str]]] = {}

    def add(self, record: Record) -> None:
        if record.site is not None:
            name, position = record.site
            bisect.insort(self._placed.setdefault(name, []), (position, record.variant))

    def too_near(self, site: Site | None) -> str:
        if site is None:
            return ""
        placed = self._placed.get(site[0], [])
        i = bisect.bisect(placed, (site[1], ""))
        near = sorted((abs(at - site[1]), other) for at, other in placed[max(i - 1, 0) : i + 1])
        if near and near[0][0] <= self.distance_kb * 1000:
            return near_reason(self.distance_kb, near[0][1])
        return ""

    def prune_unusable(
        self, audit: list[AuditRow], rows: Mapping[str, list[Record]]
    ) -> list[AuditRow]:
        """An unusable variant is no loss where its locus has an instrument."""
        sites = {record.variant: record.site for found in rows.values() for record in found}
        return [
            (variant, trait, "pruned", f"{reason}; {fault}")
            if action == "dropped" and (reason := self.too_near(sites[variant]))
            else (variant, trait, action, fault)
            for variant, trait, action, fault in audit
        ]


def by_distance(
    rows: Mapping[str, list[Record]], distance_kb: float, rule: Rule, audit: list[AuditRow]
) -> list[Record]:
    """Going from the strongest down, the variants with no chosen one within the distance."""
    instruments, places = [], InstrumentPlaces(distance_kb)
    unusable: list[AuditRow] = []
    for trait, record in usable(rows, rule, distance_kb > 0 or rule.by_position, unusable):
        if reason := places.too_near(record.site):
            audit.append((record.variant, trait, "pruned", reason))
        else:
            instruments.append(record)
            places.add(record)
    audit += places.prune_unusable(unusable, rows)
    return instruments


def _located(
    panel: Panel, variants: Sequence[Record], rule: Rule, findings: list[Finding]
) -> list[Located]:
    found = locate(panel, variants, rule)
    findings += diagnose(panel, variants, found, rule)
    return found


def by_clumping(
    rows: Mapping[str, list[Record]],
    panel: Panel,
    r2: float,
    distance_kb: float,
    rule: Rule,
    audit: list[AuditRow],
    findings: list[Finding],
) -> dict[Record, Located]:
    """The leads among the exposures' usable hits, and where the panel has them."""
    unusable: list[AuditRow] = []
    candidates = usable(rows, rule, rule.by_position, unusable)
    variants = [record for _, record in candidates]
    found = _located(panel, variants, rule, findings) if candidates else []
    at_row: dict[int, tuple[str, Record, Located]] = {}
    lacking = set()
    for (trait, record), place in zip(candidates, found, strict=True):
        if place.fault:
            unusable.append((record.variant, trait, "dropped", place.fault))
            lacking.add(record.variant)
        elif (first := at_row.setdefault(place.row, (trait, record, place))[1]) is not record:
            reason = f"the same position and alleles as {first.variant}"
            audit.append((record.variant, trait, "pruned", reason))

    row_of = {record.variant: row for row, (_, record, _) in at_row.items()}

    def is_hit(one: Record) -> bool:
        if one.problem or one.variant not in row_of:
            return False
        _, chosen, _ = at_row[row_of[one.variant]]
        return one.alleles == chosen.alleles or match(one.alleles, chosen.alleles) is not None

    hits = [[(row_of[one.variant], one) for one in own if is_hit(one)] for own in rows.values()]
    leads, places = {}, InstrumentPlaces(distance_kb)
    for row, (lead, strength) in clump_hits(panel, hits, r2, distance_kb).items():
        trait, record, place = at_row[row]
        if lead == row:
            leads[record] = place
            places.add(record)
        else:
            reason = f"in LD with {at_row[lead][1].variant} (r squared {strength:.3g})"
            audit.append((record.variant, trait, "clumped", reason))
    unusable = places.prune_unusable(unusable, rows)
    audit += unusable
    if lacking:
        n_lost = sum(row[0] in lacking and row[2] == "dropped" for row in unusable)
        message = (
            f"{len(lacking):,} of the {counted(len(candidates), 'usable hit')} could not be found "
            "in the reference panel, so they could not be clumped and were left out"
            + (f"; {n_lost:,} of them had no instrument nearby." if n_lost else ".")
        )
        findings.append(Finding("hits_not_in_panel", message))
    return leads


def listed_in_panel(
    names: Sequence[str], others: Sequence[Record], panel: Panel, rule: Rule
) -> dict[str, Record]:
    """Those of the listed variants that the panel can describe, for proxies to stand in for."""
    rows = np.union1d(panel.named(names), panel.placed(filter(None, map(site_of, names))))
    by_key: dict[object, list[Record]] = {}
    for entry, eaf in zip(panel.entries(rows), panel.frequencies(rows)[0].tolist(), strict=True):
        record = Record(*entry, math.nan, math.nan, eaf, math.nan, "")
        for name_or_site in (entry.variant, entry.site):
            by_key.setdefault(name_or_site, []).append(record)
    taken = {rule.identity(one) for one in others}
    found = {}
    for name in names:
        at_site = by_key.get(site_of(name) or "", [])
        meant = by_key.get(name) or [one for one in at_site if is_meant(name, one)]
        if len(meant) == 1 and not rule.palindrome_fault(meant[0]):
            record = meant[0]._replace(variant=name)
            if not taken & {rule.identity(record), rule.identity(meant[0])}:
                found[name] = record
                taken.add(rule.identity(meant[0]))
    return found


class Instruments(NamedTuple):
    """The instruments, in genome order, with their proxies; and rows that need no second pass."""

    instruments: list[Record]
    proxies: list[list[Proxy]]
    rows: dict[str, list[Record]]


def _listed(
    rows: dict[str, list[Record]], selection: Selection, reader: Reader, audit: list[AuditRow]
) -> list[Record]:
    chosen, absent = from_list(rows, selection.ids or (), reader.rule, audit)
    if absent and selection.panel is not None:
        found = listed_in_panel(absent, chosen, selection.panel, reader.rule)
        chosen += found.values()
        absent = [name for name in absent if name not in found]
    audit += [(name, trait, "dropped", ABSENT) for name in absent for trait in rows]
    return chosen


def choose(
    reader: Reader, exposures: Sequence[str], selection: Selection, audit: list[AuditRow]
) -> Instruments:
    rule, panel, findings = reader.rule, selection.panel, reader.findings
    keys = None
    if selection.ids is not None:
        keys = VariantKeys(
            frozenset(selection.ids), frozenset(filter(None, map(site_of, selection.ids)))
        )
    rows = reader.exposures(exposures, keys, selection.p_threshold, panel)
    if selection.p_threshold is not None and not any(rows.values()):
        raise ValueError(
            f"No variant has a p-value of at most {selection.p_threshold:g} for the exposure. "
            "Raise p_threshold (--p-threshold), or list the instruments."
        )
    if keys is None and panel is None and (selection.distance_kb > 0 or rule.by_position):
        why = "which pruning and matching by position need. List the instruments instead"
        require_sites(reader.files, rows, why)
    elif rule.by_position:
        require_sites(reader.files, rows, "which matching by position needs")

    located: dict[Record, Located] = {}
    if keys is not None:
        chosen = _listed(rows, selection, reader, audit)
    elif panel is not None and selection.clump_r2 is not None:
        located = by_clumping(
            rows, panel, selection.clump_r2, selection.distance_kb, rule, audit, findings
        )
        chosen = list(located)
    else:
        chosen = by_distance(rows, selection.distance_kb, rule, audit)
    chosen.sort(key=genome_order)
    proxies: list[list[Proxy]] = [[] for _ in chosen]
    if chosen and panel is not None and selection.proxy_r2 is not None:
        found = (
            [located[one] for one in chosen] if located else _located(panel, chosen, rule, findings)
        )
        proxies = find_proxies(panel, found, selection.proxy_r2, reader.n_jobs)
    if panel is not None:
        panel.unload()
    # One exposure may lack another's id or place, and a threshold hides a variant's other rows.
    complete = keys is not None and len(exposures) == 1 and panel is None
    return Instruments(chosen, proxies, rows if complete else {})
