"""Variants that can stand in for an instrument in a file that lacks it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from ..._numerics.linkage import MISSING, Genotypes, genotype_correlation
from .._alignment import Record
from .._alleles import is_plain
from .matching import Located
from .panel import Panel

WINDOW_KB = 500
# Two rare alleles in the same few people are in perfect LD by chance.
_MIN_MINOR_ALLELES = 10
_MOST_PROXIES = 200


class Proxy(NamedTuple):
    """``r`` and ``slope`` relate its first allele to the instrument's effect allele.

    ``slope`` is that of the instrument's allele count on the proxy's: the share of the
    instrument's effect that the proxy shows.
    """

    record: Record
    row: int
    r: float
    slope: float


def _is_common(genotypes: Genotypes, among: np.ndarray) -> np.ndarray:
    called = (genotypes != MISSING) & among
    copies = (genotypes * called).sum(axis=1)
    return np.minimum(copies, 2 * called.sum(axis=1) - copies) >= _MIN_MINOR_ALLELES


def find_proxies(
    panel: Panel, instruments: Sequence[Located], r2: float, n_jobs: int | None = None
) -> list[list[Proxy]]:
    """Each instrument's proxies, from the highest r squared down, and then the nearest first.

    A proxy is a plain substitution, whose letters show its strand.
    """
    from ..._numerics.threads import one_blas_thread  # loads scipy.linalg, a cost to `clump`

    def search(group: list[int]) -> Iterator[tuple[int, int, float, float]]:
        """Neighbours share one reading of their region."""
        own = np.array([instruments[i].row for i in group])
        places = panel.places[own]
        rows = panel.between(places.min() - 1000 * WINDOW_KB, places.max() + 1000 * WINDOW_KB)
        genotypes, leads = panel.genotypes(rows), panel.genotypes(own)
        correlations = genotype_correlation(leads, genotypes)
        for i, place, lead, r, slope in zip(group, places, leads, *correlations, strict=True):
            row, sign, distance = (
                instruments[i].row,
                instruments[i].sign,
                panel.places[rows] - place,
            )
            near = np.flatnonzero((r**2 >= r2 - 1e-12) & (abs(distance) <= 1000 * WINDOW_KB))
            near = near[_is_common(genotypes[near], lead != MISSING) & (rows[near] != row)]
            order = np.lexsort([abs(distance[near]), -np.round(r[near] ** 2, 12)])
            for j in near[order][:_MOST_PROXIES]:
                yield i, rows[j], float(sign * r[j]), float(sign * slope[j])

    groups: dict[int, list[int]] = {}
    for i, one in enumerate(instruments):
        if not math.isnan(one.sign):
            groups.setdefault(panel.places[one.row] // (2000 * WINDOW_KB), []).append(i)
    pool = Parallel(n_jobs=1 if n_jobs is None else n_jobs, backend="threading")
    with one_blas_thread():
        lists = pool(delayed(list)(search(group)) for group in groups.values())
    found = [proxy for some in lists for proxy in some]

    proxies: list[list[Proxy]] = [[] for _ in instruments]
    rows = np.array([row for _, row, *_ in found], dtype=np.intp)
    described = zip(found, panel.entries(rows), panel.frequencies(rows)[0].tolist(), strict=True)
    for (i, row, r, slope), entry, eaf in described:
        if is_plain(entry.alleles):
            record = Record(*entry, math.nan, math.nan, eaf, math.nan, "")
            proxies[i].append(Proxy(record, int(row), r, slope))
    return proxies
