"""The stretches of the genome in which the exposures' instruments are sought."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..._findings import Finding
from ..._utils.chromosomes import chromosome
from ..._utils.messages import find_name, listing
from .._files.cell_values import labels
from .._files.whole_file import read_grid
from .._gwas.read_gwas import RANGE
from .._vocabulary import Site, key

_NAMED = re.compile(rf"(?i)(?:(.+?)\s*:\s*)??({RANGE.pattern.removeprefix('(?i)')})")
_HEADINGS = {
    "trait": {"trait", "exposure", "protein", "gene", "name"},
    "chromosome": {"chromosome", "chr", "chrom"},
    "start": {"start", "from", "begin"},
    "end": {"end", "stop", "to"},
    "region": {"region", "range", "locus"},
}


class Region(NamedTuple):
    """With both its ends. One with no ``trait`` serves every exposure that has none of its own."""

    trait: str
    chromosome: str
    start: int
    end: int
    is_from_file: bool = False

    def holds(self, site: Site) -> bool:
        return site[0] == self.chromosome and self.start <= site[1] <= self.end

    def __str__(self) -> str:
        return f"{self.chromosome}:{self.start}-{self.end}"


def _parse(text: object, where: str = "") -> Region:
    if isinstance(text, str) and (found := _NAMED.fullmatch(text.strip())):
        start, end = (int(re.sub("[,_]", "", one)) for one in found.group(4, 5))
        if start <= end:
            return Region(found[1] or "", chromosome(found[3]), start, end, bool(where))
    raise ValueError(
        f"{where}region (--region) takes a chromosome with a first and a last position, as in "
        f"1:55000000-56000000 or PCSK9:1:55000000-56000000, or a file of them; got {text!r}."
    )


def _meanings(cells: Sequence[str]) -> dict[str, int]:
    """The first column under each of the headings."""
    keys = list(map(key, cells))
    return {
        meaning: found[0]
        for meaning, headings in _HEADINGS.items()
        if (found := [j for j, one in enumerate(keys) if one in headings])
    }


def _with_colons(line: str) -> str:
    """``A:1:500-600``, from that, ``A 1:500-600`` or ``A 1 500 600``."""
    if not re.search(r":[\d,_]+-[\d,_]+$", line):
        line = re.sub(r"[\s,;:]+(\d+)[\s,;]+(\d+)$", r":\1-\2", line)
    return re.sub(r"[\s,;]+(?=\w+:\d[^:]*$)", ":", line, count=1)


def _read(path: Path) -> list[Region]:
    """A table with headings; or, without, a trait and its region on each line."""
    lines = path.read_bytes().decode("utf-8-sig", "replace").splitlines()
    texts = [_with_colons(line.strip()) for line in lines if line.strip() and line[0] != "#"]
    if not (texts and _NAMED.fullmatch(texts[0])):
        grid = read_grid(path, lambda cells, _: len(_meanings(cells)))
        cell = {name: labels(grid.column(j)) for name, j in _meanings(grid.header).items()}
        if {"trait", "chromosome", "start", "end"} <= cell.keys():
            rows = zip(cell["trait"], cell["chromosome"], cell["start"], cell["end"], strict=True)
            texts = ["{}:{}:{}-{}".format(*row) for row in rows]
        elif {"trait", "region"} <= cell.keys():
            texts = list(map(":".join, zip(cell["trait"], cell["region"], strict=True)))
        else:
            raise ValueError(
                f"{path.name} needs the columns trait, chromosome, start and end; or one "
                "TRAIT:CHR:START-END on each line."
            )
    return [_parse(text, f"In {path.name}: ") for text in texts]


def read_regions(given: Any) -> list[Region]:
    """From texts, files, or a dict from traits to either one text or several."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        found = [one._replace(trait=t) for t, own in given.items() for one in read_regions(own)]
    elif isinstance(given, str | os.PathLike) and os.path.isfile(os.path.expanduser(given)):
        found = _read(Path(given).expanduser())
    elif isinstance(given, Iterable) and not isinstance(given, str):
        found = [one for part in given for one in read_regions(part)]
    else:
        found = []
    return list(dict.fromkeys(found or [_parse(given)]))


def by_exposure(
    regions: Sequence[Region], exposures: list[str]
) -> tuple[dict[str, list[Region]], list[Finding]]:
    """Each exposure's regions. A file may list more traits than are harmonised."""
    own: dict[str, list[Region]] = {trait: [] for trait in exposures}
    known, spare, findings = set(map(str.casefold, exposures)), [], []
    for one in regions:
        if one.is_from_file and one.trait and one.trait.casefold() not in known:
            spare.append(one.trait)
        elif one.trait:
            where = "For region (--region), the list of exposures"
            own[find_name(one.trait, exposures, noun="trait", where=where)].append(one)
    own = {
        trait: found or [one for one in regions if not one.trait] for trait, found in own.items()
    }
    if spare and not any(own.values()):
        raise ValueError(
            f"The regions are for {listing(spare)}, and none for the exposures "
            f"({listing(exposures)}). Name them alike."
        )
    if spare:
        message = f"The regions for {listing(spare)} were not used, as those are not exposures."
        findings.append(Finding("region", message))
    for trait in exposures:
        if regions and not own[trait]:
            message = (
                f"No region was given for {trait!r}, so its instruments come from the whole "
                f"genome. To keep to its gene, add --region {trait}:CHR:START-END."
            )
            findings.append(Finding("region_lacking", message, trait))
    return own, findings


def on_pooling(regions_hit: Mapping[str, set[Region]]) -> list[Finding]:
    """``regions_hit`` has the unnamed regions, among several, in which each exposure has hits."""
    findings = []
    for trait, own in regions_hit.items():
        is_shared = bool(own) and list(regions_hit.values()).count(own) > 1
        if len(regions_hit) > 1 and (len(own) > 1 or is_shared):
            message = (
                f"Every region served every exposure, and {trait!r} has hits in "
                f"{listing(sorted(map(str, own)))}. If one is another exposure's gene, that one's "
                f"effect may be credited to {trait!r}. Give each its own, as in --region "
                f"{trait}:CHR:START-END."
            )
            findings.append(Finding("regions_pooled", message, trait))
    return findings
