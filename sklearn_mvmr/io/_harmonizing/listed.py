"""Instruments that the user lists."""

import math
import os
import re
from collections.abc import Mapping, Sequence

import numpy as np

from .._alignment import ABSENT, Record, Rule
from .._alleles import is_sequence, match
from .._files.cell_values import clean, decode, labels
from .._files.whole_file import read_grid, read_source
from .._panel.panel import Panel
from .._summary import AuditRow
from .._vocabulary import key, role_of, site_of, table_id_column
from .hits import Hit, usable

PANEL = ""
"""Stands for the trait of a variant that only the panel describes, and names the panel's build."""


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


def is_meant(name: str, record: Record) -> bool:
    """Whether the row at the place in an id like 1:12345:A:G has that id's alleles, if any."""
    fields = re.split("[:_/]", name.upper())
    if len(fields) < 4 or not is_sequence((fields[2], fields[3])):
        return True
    return match(record.alleles, (fields[2], fields[3])) is not None


def _meant(rows: Mapping[str, list[Record]], ids: Sequence[str]) -> dict[str, list[Hit]]:
    """The exposures' rows for each listed id or place."""
    by_key: dict[object, list[Hit]] = {}
    for trait, found in rows.items():
        for record in found:
            for name_or_site in {record.variant, *record.aliases, record.site} - {None}:
                by_key.setdefault(name_or_site, []).append((trait, record))
    return {
        name: by_key.get(name)
        or [hit for hit in by_key.get(site_of(name), []) if is_meant(name, hit[1])]
        for name in ids
    }


def from_list(
    rows: Mapping[str, list[Record]],
    ids: Sequence[str],
    rule: Rule,
    panel: Panel | None,
    audit: list[AuditRow],
) -> list[Hit]:
    """The listed instruments, from the exposures' rows or, where those fail, from the panel."""
    meant = _meant(rows, ids)
    listed: dict[str, dict[int, Record]] = {trait: {} for trait in rows}
    for trait, record in (hit for hits in meant.values() for hit in hits):
        listed[trait][id(record)] = record
    candidates = {trait: list(found.values()) for trait, found in listed.items()}
    sound = usable(candidates, rule, rule.by_position and panel is None, audit)

    chosen: list[Hit] = []
    at: dict[object, list[Record]] = {}
    for trait, record in sound:
        neighbours = at.setdefault(record.site or record.variant, [])
        if twins := [other for other in neighbours if match(record.alleles, other.alleles)]:
            reason = f"the same position and alleles as {twins[0].variant}"
            audit.append((record.variant, trait, "dropped", reason))
        else:
            neighbours.append(record)
            chosen.append((trait, record))
    if panel is not None:
        names = {record.variant for _, record in sound}
        failed = [name for name in ids if names.isdisjoint(one.variant for _, one in meant[name])]
        for name, record in _in_panel(failed, [one for _, one in chosen], panel, rule).items():
            own = {one.variant for _, one in meant.pop(name)}
            audit[:] = [row for row in audit if row[0] not in own]
            chosen.append((PANEL, record))
    absent = [name for name, hits in meant.items() if not hits]
    audit += [(name, trait, "dropped", ABSENT) for name in absent for trait in rows]
    return chosen


def _in_panel(
    names: Sequence[str], others: Sequence[Record], panel: Panel, rule: Rule
) -> dict[str, Record]:
    """Those of the listed variants that the panel can describe."""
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
