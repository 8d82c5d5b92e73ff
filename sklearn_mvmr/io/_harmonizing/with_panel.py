"""What a reference panel adds to the choice of instruments: clumps, and proxies."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..._utils.messages import counted
from .._alignment import Record, Rule
from .._alleles import match
from .._gwas.columns import Note
from .._gwas.scan import site_of
from .._panel.clumping import Hit, clump_hits
from .._panel.matching import Located, diagnose, locate
from .._panel.panel import Panel
from .._panel.proxies import Proxy, find_proxies
from .._summary import AuditRow
from .findings import Findings
from .instruments import Spacing, is_meant, usable


def _located(
    panel: Panel, variants: Sequence[Record], rule: Rule, findings: Findings
) -> list[Located]:
    found = locate(panel, variants, rule)
    findings.add("", [Note(code, text) for code, _, text in diagnose(panel, variants, found, rule)])
    return found


def by_clumping(
    rows: Mapping[str, list[Record]],
    panel: Panel,
    r2: float,
    distance_kb: float,
    rule: Rule,
    audit: list[AuditRow],
    findings: Findings,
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
    hits: list[list[Hit]] = [
        [
            (row, one)
            for one in records
            if (row := row_of.get(one.variant)) is not None
            and not one.problem
            and (
                one.alleles == at_row[row][1].alleles or match(one.alleles, at_row[row][1].alleles)
            )
        ]
        for records in rows.values()
    ]
    leads, spacing = {}, Spacing(distance_kb)
    for row, (lead, strength) in clump_hits(panel, hits, r2, distance_kb).items():
        trait, record, place = at_row[row]
        if lead == row:
            leads[record] = place
            spacing.add(record)
        else:
            reason = f"in LD with {at_row[lead][1].variant} (r squared {strength:.3g})"
            audit.append((record.variant, trait, "clumped", reason))
    unusable = spacing.excuse(unusable, rows)
    audit += unusable
    if lacking:
        n_lost = sum(row[0] in lacking and row[2] == "dropped" for row in unusable)
        message = (
            f"{len(lacking):,} of the {counted(len(candidates), 'usable hit')} could not be found "
            "in the reference panel, so they could not be clumped and were left out"
            + (f"; {n_lost:,} of them had no instrument nearby." if n_lost else ".")
        )
        findings.add("", [Note("hits_not_in_panel", message)])
    return leads


def listed_in_panel(
    names: Sequence[str], others: Sequence[Record], panel: Panel, rule: Rule
) -> dict[str, Record]:
    """Those of the listed variants that the panel can describe, for proxies to stand in for."""
    rows = np.union1d(panel.named(names), panel.placed(filter(None, map(site_of, names))))
    by_key: dict[object, list[Record]] = {}
    for entry, eaf in zip(panel.entries(rows), panel.frequencies(rows)[0].tolist(), strict=True):
        record = Record(*entry, math.nan, math.nan, eaf, math.nan, "")
        for key in (entry.variant, entry.site):
            by_key.setdefault(key, []).append(record)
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


def proxies_for(
    instruments: Sequence[Record],
    known: Mapping[Record, Located],
    panel: Panel,
    r2: float,
    rule: Rule,
    findings: Findings,
    n_jobs: int | None,
) -> list[list[Proxy]]:
    """``known`` is empty, or says where the panel has each instrument."""
    found = (
        [known[one] for one in instruments]
        if known
        else _located(panel, instruments, rule, findings)
    )
    return find_proxies(panel, found, r2, n_jobs)
