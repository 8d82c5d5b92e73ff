"""Keeping the strongest of each set of variants in LD."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from ..._findings import record, warn
from ..._numerics import linkage
from ..._utils.arrays import Indices
from ..._utils.defaults import CLUMP_R2, DISTANCE_KB
from ..._utils.messages import counted, listing
from .._alignment import Record, Rule
from .._files.whole_file import Source
from .._gwas.read_gwas import check_threshold, read_gwas
from .file_sets import Reference
from .matching import diagnose, locate, narrowed
from .panel import POSITION_BITS, Panel
from .user_variants import as_records, column_for

# Below this, programs round p-values to one floor, or to zero.
_UNDERFLOW = 1e-300
MATERIAL_R2, _CHANCE_LEVEL = 0.02, 0.01

Hit = tuple[int, Record]
"""A row of the panel, and an exposure's result for it."""


def check_r2(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1; got {value!r}.")


def check_distance(distance_kb: Any) -> None:
    if not isinstance(distance_kb, Real) or not float(distance_kb) >= 0:
        raise ValueError(f"distance_kb must be 0 or more; got {distance_kb!r}.")


def _rank(hit: Hit) -> tuple[float, float, int]:
    """By p-value and, as in PLINK, then by row; but z-scores rank where p-values underflow."""
    row, variant = hit
    if variant.p_value > _UNDERFLOW:
        return variant.p_value, 0, row
    z = abs(variant.beta / variant.se) if variant.se > 0 else 0
    return 0, -z if z > 0 else 0, row


def _reach(distance_kb: float) -> int:
    """PLINK's window leaves out a variant at exactly that distance."""
    return max(0, math.ceil(min(round(distance_kb * 1000, 6), 1 << POSITION_BITS - 1)) - 1)


def _haplotypes(panel: Panel, rows: Indices) -> linkage.Haplotypes:
    on_x = panel.is_on("X", rows)
    haploid = on_x[:, None] & panel.is_male if on_x.any() else None
    return linkage.Haplotypes.of(panel.genotypes(rows), haploid)


def linked_pairs(panel: Panel, rows: Indices, distance_kb: float) -> list[tuple[int, int, float]]:
    """The pairs, by their places in ``rows``, whose r squared is material and beyond chance.

    Between unlinked variants, r squared times the number of people is chi-squared with one degree
    of freedom. The level allows for the number of pairs that are compared.
    """
    order = np.argsort(panel.places[rows], kind="stable")
    places, haplotypes = panel.places[rows[order]], _haplotypes(panel, rows[order])
    ends = places.searchsorted(places + _reach(max(distance_kb, DISTANCE_KB)), "right")
    n_later = ends - np.arange(len(rows)) - 1
    least = max(MATERIAL_R2, chdtri(1, _CHANCE_LEVEL / max(n_later.sum(), 1)) / panel.n_people)
    pairs: list[tuple[int, int, float]] = []
    for step in range(1, n_later.max(initial=0) + 1):
        first = np.flatnonzero(n_later >= step)
        r2 = haplotypes.r2(first, first + step)
        first, r2 = first[r2 > least], r2[r2 > least]
        both = np.sort([order[first], order[first + step]], axis=0)
        pairs += zip(*both.tolist(), r2.tolist(), strict=True)
    return sorted(pairs)


def clump_hits(
    panel: Panel, exposures: Sequence[Sequence[Hit]], r2: float, distance_kb: float
) -> dict[int, tuple[int, float]]:
    """For each row, the row that displaced it (itself, for a lead) and their r squared.

    Each exposure's hits are clumped. With several, their leads are pooled, each with its smallest
    p-value, and clumped again. The result is ordered by that p-value.
    """
    ranked = [list(dict.fromkeys(row for row, _ in sorted(hits, key=_rank))) for hits in exposures]
    pooled = ranked[0]
    if len(exposures) > 1:
        every = sorted((hit for hits in exposures for hit in hits), key=_rank)
        pooled = list(dict.fromkeys(row for row, _ in every))

    def run(listed: list[int]) -> dict[int, tuple[int, float]]:
        rows = np.array(listed, dtype=np.intp)
        haplotypes = _haplotypes(panel, rows)
        leads, strengths = linkage.clump(haplotypes, panel.places[rows], r2, _reach(distance_kb))
        found = zip(rows[leads].tolist(), strengths.tolist(), strict=True)
        return dict(zip(listed, found, strict=True))

    results = [run(rows) for rows in ranked]
    if len(results) == 1:
        return results[0]
    leads = {row for result in results for row in result if result[row][0] == row}
    again = run([row for row in pooled if row in leads])
    return {
        row: again.get(row) or min(result[row] for result in results if row in result)
        for row in pooled
    }


def _read(source: Source, p_threshold: float | None) -> pd.DataFrame:
    """A table that names its ids and p-values plainly is taken as it is."""
    if isinstance(source, pd.DataFrame) and column_for(source, "p_value") is not None:
        if column_for(source, "variant") is not None or source.index.inferred_type == "string":
            return source
    elif p_threshold is None and not isinstance(source, pd.DataFrame):
        raise ValueError("To clump a file, give p_threshold, such as 5e-8.")
    return read_gwas(source, p_threshold=p_threshold)


def clump(
    variants: Source | Sequence[Source] | Mapping[str, Source],
    reference: Reference,
    *,
    p_threshold: float | None = None,
    clump_r2: float = CLUMP_R2,
    distance_kb: float = DISTANCE_KB,
    match: str = "id",
) -> pd.DataFrame:
    """Keep the strongest variant of each clump in LD, as ``plink --clump`` does.

    From the smallest p-value up, a variant becomes a lead unless it is in LD with a lead nearby.
    LD is the maximum-likelihood r squared of the haplotypes. Needs the ``gwas`` extra.

    Parameters
    ----------
    variants : DataFrame or path, or a list or dict of them
        What :func:`read_gwas` takes or returns. A DataFrame needs only ids (``variant``, ``snp``
        or ``rsid``) and p-values (``p_value``, ``pval`` or ``p``); alleles are checked if it has
        them. Several exposures are each clumped; their leads are then pooled, each with its
        smallest p-value, and clumped again.
    reference : path
        A PLINK panel of the study's ancestry: the path of its ``.bed``, ``.bim`` and ``.fam`` files
        without the suffix. For one set per chromosome, leave out the chromosome too, or write
        ``{chr}`` in its place.
    p_threshold : float, default=None
        Use only variants whose p-value is at most this. None means every row of a DataFrame.
    clump_r2 : float, default=0.001
        Variants are in LD if their r squared is above this.
    distance_kb : float, default=10000
        Only variants nearer than this, by the panel's positions, are compared.
    match : {"id", "position"}, default="id"
        What, beside its alleles, identifies a variant in the panel.

    Returns
    -------
    DataFrame
        The leads' rows, strongest first, with the added column ``clumped``: the ids that each
        stands for. Variants that the panel lacks are left out with a warning, and
        ``attrs["left_out"]`` gives the reason for each.

    See Also
    --------
    harmonize : Clumps, finds proxies and aligns every trait, in one step.

    Examples
    --------
    >>> import tempfile
    >>> from sklearn_mvmr import datasets, io
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = datasets.write_gwas_example(folder)
    ...     hits = io.read_gwas(study.files["exposure"], p_threshold=5e-8)
    ...     leads = io.clump(hits, study.reference)
    >>> len(hits) > 3 * len(leads)
    True
    """
    check_threshold(p_threshold)
    check_r2("clump_r2", clump_r2)
    check_distance(distance_kb)
    rule, panel = Rule.checked(match), Panel(reference)
    several = list(variants.values()) if isinstance(variants, Mapping) else variants
    sources = several if isinstance(several, list | tuple) else [several]
    frames = [_read(source, p_threshold) for source in sources]
    limit = 1 if p_threshold is None else p_threshold

    left_out: dict[str, str] = {}
    candidates: list[tuple[int, int, Record]] = []
    for which, frame in enumerate(frames):
        problems = frame["problem"].fillna("").tolist() if "problem" in frame else None
        for i, variant in enumerate(as_records(frame)):
            problem = problems[i] if problems else ""
            if variant.p_value <= limit and not problem:
                candidates.append((which, i, variant))
            elif not variant.p_value > limit:
                left_out[variant.variant] = problem or "no p-value"
    if not candidates:
        raise ValueError(f"No usable variant has a p-value of at most {limit:g}.")
    records = [variant for *_, variant in candidates]
    panel = narrowed(panel, records, rule)
    found = locate(panel, records, rule)
    record(*diagnose(panel, records, found, rule))

    hits: list[list[Hit]] = [[] for _ in frames]
    at_row: dict[int, list[tuple[int, int, Record]]] = {}
    for candidate, (row, fault, *_) in zip(candidates, found, strict=True):
        if fault:
            left_out[candidate[2].variant] = fault
        else:
            hits[candidate[0]].append((row, candidate[2]))
            at_row.setdefault(row, []).append(candidate)
    if left_out:
        warn(
            "variants_not_clumped",
            f"Left out {counted(len(left_out), 'variant')} that could not be clumped: "
            f"{listing(left_out)}. The result's attrs['left_out'] says why.",
        )
    taken_by = clump_hits(panel, hits, clump_r2, distance_kb)
    members: dict[int, list[str]] = {row: [] for row in taken_by if taken_by[row][0] == row}
    for row, (lead, _) in taken_by.items():
        if lead != row:
            members[taken_by[lead][0]].append(at_row[row][0][2].variant)
    best = [min(at_row[row], key=lambda one: _rank((0, one[2]))) for row in members]
    starts = np.cumsum([0, *map(len, frames)])
    leads = pd.concat(frames).iloc[[starts[which] + i for which, i, _ in best]]
    leads = leads.assign(clumped=list(members.values()))
    leads.attrs["left_out"] = left_out
    return leads
