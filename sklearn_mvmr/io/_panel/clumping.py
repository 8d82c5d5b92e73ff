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
from .._alignment import Rule
from .._files.whole_file import Source
from .._gwas.read_gwas import check_threshold, read_gwas
from .file_sets import Reference
from .matching import as_rows, column_for, diagnose, locate, narrowed, strictly
from .panel import POSITION_BITS, Panel

# Below this, programs round p-values to one floor, or to zero.
_UNDERFLOW = 1e-300
MATERIAL_R2, _CHANCE_LEVEL = 0.02, 0.01


def check_r2(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1; got {value!r}.")


def check_distance(distance_kb: Any) -> None:
    if not isinstance(distance_kb, Real) or not float(distance_kb) >= 0:
        raise ValueError(f"distance_kb must be 0 or more; got {distance_kb!r}.")


def _ranked(hits: pd.DataFrame) -> pd.DataFrame:
    """By p-value and, as in PLINK, then by row; but z-scores rank where p-values underflow."""
    is_tiny = ~(hits["p_value"] > _UNDERFLOW)
    z = (hits["beta"] / hits["se"].where(hits["se"] > 0)).abs().fillna(0)
    return hits.iloc[np.lexsort([hits["row"], -z * is_tiny, hits["p_value"].mask(is_tiny, 0)])]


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


def clump_hits(panel: Panel, hits: pd.DataFrame, r2: float, distance_kb: float) -> pd.DataFrame:
    """By the hits' ``row``, the ``lead`` row that displaced it (itself, for a lead) and ``r2``.

    Each ``trait``'s hits are clumped. With several, their leads are pooled, each with its smallest
    p-value, and clumped again. The result is ordered by that p-value.
    """

    def run(some: pd.DataFrame) -> pd.DataFrame:
        rows = some["row"].unique()
        measure = _haplotypes(panel, rows).r2
        leads, strengths = linkage.clump(measure, panel.places[rows], r2, _reach(distance_kb))
        return pd.DataFrame({"lead": rows[leads], "r2": strengths}, rows)

    hits = _ranked(hits)
    apart = pd.concat(run(own) for _, own in hits.groupby("trait"))
    if hits["trait"].nunique() == 1:
        return apart
    again = run(hits[hits["row"].isin(apart["lead"])])
    both = pd.concat([again, apart.sort_values(["lead", "r2"])])
    return both[~both.index.duplicated()].loc[hits["row"].unique()]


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

    rows = pd.concat([as_rows(one).assign(trait=i) for i, one in enumerate(frames)])
    given = pd.concat(frames)
    rows["problem"] = given["problem"].fillna("").to_numpy() if "problem" in given else ""
    rows = rows.reset_index(drop=True)
    is_usable = (rows["p_value"] <= limit) & (rows["problem"] == "")
    if not is_usable.any():
        raise ValueError(f"No usable variant has a p-value of at most {limit:g}.")
    hits = strictly(rows[is_usable], rule)
    found = locate(panel := narrowed(panel, hits), hits, rule)
    record(*diagnose(panel, hits, found, rule))

    reasons = rows["problem"].replace("", "no p-value")[~is_usable & ~(rows["p_value"] > limit)]
    reasons = pd.concat([reasons, found["reason"][found["row"] < 0]])
    if left_out := dict(zip(rows["variant"][reasons.index], reasons, strict=True)):
        warn(
            "variants_not_clumped",
            f"Left out {counted(len(left_out), 'variant')} that could not be clumped: "
            f"{listing(left_out)}. The result's attrs['left_out'] says why.",
        )
    hits = hits.assign(row=found["row"])[found["row"] >= 0]
    taken_by = clump_hits(panel, hits, clump_r2, distance_kb)["lead"].to_dict()
    names = hits.drop_duplicates("row").set_index("row")["variant"].to_dict()
    members: dict[int, list[str]] = {row: [] for row, lead in taken_by.items() if lead == row}
    for row, lead in taken_by.items():
        if lead != row:
            members[taken_by[lead]].append(names[row])
    best = _ranked(hits).drop_duplicates("row")
    leads = given.iloc[best.index[best["row"].isin(members)]].assign(clumped=list(members.values()))
    leads.attrs["left_out"] = left_out
    return leads
