"""Variants that can stand in for an instrument in a file that lacks it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from ..._numerics.linkage import MISSING, Genotypes, genotype_correlation
from ..._utils.arrays import where
from .._alleles import is_plain
from .panel import Panel

WINDOW_KB = 500
# Two rare alleles in the same few people are in perfect LD by chance.
_MIN_MINOR_ALLELES = 10
_MOST_PROXIES = 200


def _is_common(genotypes: Genotypes, among: np.ndarray) -> np.ndarray:
    called = (genotypes != MISSING) & among
    copies = (genotypes * called).sum(axis=1)
    return np.minimum(copies, 2 * called.sum(axis=1) - copies) >= _MIN_MINOR_ALLELES


def find_proxies(
    panel: Panel, variants: pd.DataFrame, r2: float, n_jobs: int | None = None
) -> pd.DataFrame:
    """The panel's rows that are a proxy ``of`` one of these located variants, best first.

    ``r`` and ``slope`` relate a proxy's first allele to the variant's effect allele. ``slope`` is
    that of the variant's allele count on the proxy's: the share of its effect that the proxy shows.
    A proxy is a plain substitution, whose letters show its strand.
    """
    from ..._numerics.threads import one_blas_thread  # loads scipy.linalg, a cost to `clump`

    def search(group: np.ndarray) -> Iterator[tuple[int, int, float, float]]:
        """Neighbours share one reading of their region."""
        places = panel.places[own[group]]
        rows = panel.between(places.min() - 1000 * WINDOW_KB, places.max() + 1000 * WINDOW_KB)
        genotypes, leads = panel.genotypes(rows), panel.genotypes(own[group])
        correlations = genotype_correlation(leads, genotypes)
        for i, place, lead, r, slope in zip(group, places, leads, *correlations, strict=True):
            distance = abs(panel.places[rows] - place)
            near = np.flatnonzero((r**2 >= r2 - 1e-12) & (distance <= 1000 * WINDOW_KB))
            near = near[_is_common(genotypes[near], lead != MISSING) & (rows[near] != own[i])]
            order = np.lexsort([distance[near], -np.round(r[near] ** 2, 12)])
            for j in near[order][:_MOST_PROXIES]:
                yield variants.index[i], rows[j], signs[i] * r[j], signs[i] * slope[j]

    variants = variants.dropna(subset="sign")
    own, signs = variants["row"].to_numpy(), variants["sign"].to_numpy()
    groups = variants.groupby(panel.places[own] // (2000 * WINDOW_KB)).indices.values()
    pool = Parallel(n_jobs=1 if n_jobs is None else n_jobs, backend="threading")
    with one_blas_thread():
        lists = pool(delayed(list)(search(group)) for group in groups)
    of, rows, r, slope = np.reshape([proxy for some in lists for proxy in some], (-1, 4)).T
    proxies = panel.as_trait(rows.astype(int)).assign(of=of.astype(int), r=r, slope=slope)
    return proxies[where(is_plain, proxies["alleles"])]
