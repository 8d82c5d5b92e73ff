"""The signed correlation matrix of a table's variants."""

from collections import Counter
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._findings import Finding, record
from ..._ld import BlockLD
from ..._numerics.linkage import genotype_correlation
from ..._utils.arrays import Floats, where
from ..._utils.messages import counted, listing
from .._alignment import Rule
from .._lookup import with_places
from .._summary import SummaryStats, audit_table
from .file_sets import Reference
from .matching import as_rows, diagnose, locate, narrowed, strictly
from .panel import POSITION_BITS, Panel

# The estimators warn of a smaller eigenvalue than the first; the remedy lifts it to the second.
_SINGULAR, _LIFTED = 1e-3, 0.01
_MAX_VARIANTS = 10_000


class _Correlations(NamedTuple):
    blocks: list[pd.DataFrame]
    notes: list[Finding]
    left_out: dict[str, str]
    shrinkage: float


def _too_many(n_variants: int, where: str = "") -> ValueError:
    return ValueError(
        f"An LD matrix takes at most {_MAX_VARIANTS:,} variants{where}; got {n_variants:,}. Clump "
        "them first."
    )


def _rows(variants: SummaryStats | pd.DataFrame) -> pd.DataFrame:
    frame = variants.variants if isinstance(variants, SummaryStats) else variants
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            "variants must be a SummaryStats, or a DataFrame of ids, effect alleles and other "
            f"alleles, since the alleles decide each sign; got a {type(variants).__name__}."
        )
    rows = as_rows(frame)
    if not any(map(all, rows["alleles"])):
        raise ValueError(
            "The signs of an LD matrix depend on the alleles, so the table needs the columns "
            "effect_allele and other_allele."
        )
    if len(repeated := rows["variant"][rows["variant"].duplicated()].unique()):
        raise ValueError(f"Each variant must be listed once; {listing(repeated)} is not.")
    return rows


def _shrinkage(blocks: list[Floats], n_people: int) -> float:
    """0 unless the matrix is singular; then the share of its correlations that is sampling noise.

    That share minimises the expected squared error. More is taken if it leaves the matrix singular.
    """
    smallest = min(np.linalg.eigvalsh(block)[0] for block in blocks)
    if smallest >= _SINGULAR:
        return 0.0
    r2 = np.concatenate([block[np.triu_indices(len(block), 1)] for block in blocks]) ** 2
    noise = np.sum((1 - r2) ** 2) / (n_people - 1) / r2.sum()
    # Where nearly all is noise, its share would erase the few pairs that are truly in LD.
    return float(max(min(noise, 0.1), (_LIFTED - smallest) / (1 - smallest)))


def _compute(
    panel: Panel,
    variants: pd.DataFrame,
    found: pd.DataFrame,
    rule: Rule,
    within_chromosomes: bool,
    shrinkage: float | None,
) -> _Correlations:
    notes, names = diagnose(panel, variants, found, rule), variants["variant"]
    reasons = found["reason"] + found["doubt"]
    reasons = reasons.where(where(all, variants["alleles"]), "an allele is missing")
    left_out = {name: why for name, why in zip(names, reasons, strict=True) if why}
    kept, ids = found[reasons == ""], pd.Index(names[reasons == ""].tolist())
    if left_out:
        message = (
            f"Left out {len(left_out):,} of {counted(len(names), 'variant')}, whose LD the "
            f"reference panel cannot give: {listing(left_out)} (mostly: "
            f"{Counter(left_out.values()).most_common(1)[0][0]})."
        )
        if kept.empty:
            raise ValueError(message)
        notes.append(Finding("ld_variants_dropped", message))
    rows, signs = kept["row"].to_numpy(), kept["sign"].to_numpy()
    chromosomes = panel.places[rows] >> POSITION_BITS
    groups = [np.arange(len(rows))]
    if within_chromosomes:
        groups = [np.flatnonzero(chromosomes == number) for number in np.unique(chromosomes)]
    n_linked = max(map(len, groups))
    if n_linked > _MAX_VARIANTS:
        raise _too_many(n_linked, " on one chromosome")
    blocks = []
    for group in groups:
        genotypes = panel.genotypes(rows[group])
        block = genotype_correlation(genotypes, genotypes)[0] * np.outer(signs[group], signs[group])
        np.fill_diagonal(block, 1)
        blocks.append(block)

    if n_linked > panel.n_people / 5:
        advice = "Clump the variants, or use a larger panel"
        if not within_chromosomes and len(set(chromosomes)) > 1:
            advice = "Pass within_chromosomes=True, clump the variants, or use a larger panel"
        message = (
            f"The reference panel's {panel.n_people:,} people are few for the LD of {n_linked:,} "
            f"variants. Chance correlations can make intervals too narrow. {advice}."
        )
        notes.append(Finding("ld_panel_small", message))
    given = shrinkage
    shrinkage = _shrinkage(blocks, panel.n_people) if given is None else given
    if shrinkage and given is None:
        cause = (
            f"the panel has only {panel.n_people:,} people"
            if n_linked >= panel.n_people
            else "some variants are in near-perfect LD with others"
        )
        message = (
            f"The LD matrix was singular, as {cause}, so each correlation was multiplied by "
            f"{1 - shrinkage:.3f}. Small errors in such a matrix can give a falsely precise "
            "estimate: clump the variants at a lower r squared, or use a larger panel."
        )
        notes.append(Finding("ld_shrunk", message))
    frames = []
    for group, block in zip(groups, blocks, strict=True):
        block *= 1 - shrinkage
        np.fill_diagonal(block, 1)
        frames.append(pd.DataFrame(block, ids[group], ids[group], copy=False))
    return _Correlations(frames, notes, left_out, shrinkage)


def ld_matrix(
    variants: SummaryStats | pd.DataFrame,
    reference: Reference,
    *,
    match: str = "id",
    palindromic: str = "frequency",
    palindromic_maf: float | None = None,
    within_chromosomes: bool = False,
    shrinkage: float | None = None,
) -> pd.DataFrame:
    """Correlate the variants' effect alleles in a reference panel, as ``plink --r square`` does.

    On chromosome X men count as homozygous, as with PLINK's ``--ld-xchr 2``. The result is what the
    estimators take as ``ld``. Needs the ``gwas`` extra.

    Parameters
    ----------
    variants : SummaryStats or DataFrame
        A DataFrame needs ids (in the index, or as ``variant``, ``snp`` or ``rsid``),
        ``effect_allele`` and ``other_allele``. ``chromosome``, ``position`` and ``eaf`` are used if
        it has them.
    reference : path
        A PLINK panel of the study's ancestry; see :func:`clump`.
    match : {"id", "position"}, default="id"
        What, beside its alleles, identifies a variant in the panel.
    palindromic : {"frequency", "drop", "same-strand"}, default="frequency"
        As in :func:`harmonize`. With ``"frequency"``, an A/T or C/G variant that has none is taken
        as written if five or more other variants are on the panel's strand, and none is off it.
    palindromic_maf : float, default=None
        As in :func:`harmonize`.
    within_chromosomes : bool, default=False
        Set the correlations between chromosomes, which are chance, to zero. ``fit --reference``
        does so.
    shrinkage : float, default=None
        Multiply each correlation by one minus this. None means 0, unless the smallest eigenvalue is
        below 0.001, as it is with more variants than people or a pair in perfect LD. It then means
        the share of the correlations that is sampling noise, up to 0.1, or as much as lifts that
        eigenvalue to 0.01, if that is more; a warning says how much.

    Returns
    -------
    DataFrame of shape (n_variants, n_variants)
        Signed correlations, labelled by id. A variant that the panel lacks, or whose strand is in
        doubt, is left out with a warning, and ``attrs["left_out"]`` gives the reason.
        ``attrs["shrinkage"]`` is the shrinkage used.

    Examples
    --------
    >>> import tempfile
    >>> from sklearn_mvmr import datasets, io
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = datasets.write_gwas_example(folder)
    ...     hits = io.read_gwas(study.files["exposure"], p_threshold=5e-8)
    ...     ld = io.ld_matrix(hits.head(3), study.reference)
    >>> ld.shape
    (3, 3)
    """
    rule = Rule.checked(match, palindromic, palindromic_maf)
    if shrinkage is not None and not (isinstance(shrinkage, Real) and 0 <= shrinkage < 1):
        raise ValueError(f"shrinkage must be at least 0 and below 1; got {shrinkage!r}.")
    rows = strictly(_rows(variants), rule)
    if len(rows) > _MAX_VARIANTS:
        raise _too_many(len(rows))
    panel = narrowed(Panel(reference), rows)
    found = locate(panel, rows, rule, infer_strand=True)
    result = _compute(panel, rows, found, rule, within_chromosomes, shrinkage)
    record(*result.notes)
    ids = pd.Index([name for name in rows["variant"] if name not in result.left_out])
    values = np.zeros((len(ids), len(ids)))
    for block in result.blocks:
        own = ids.get_indexer(block.index)
        values[np.ix_(own, own)] += block.to_numpy()
    matrix = pd.DataFrame(values, ids.rename("variant"), ids, copy=False)
    matrix.attrs.update(left_out=result.left_out, shrinkage=result.shrinkage)
    return matrix


def with_reference_ld(data: SummaryStats, reference: Reference) -> tuple[SummaryStats, BlockLD]:
    """The variants whose LD the panel gives, with notes and audit rows added; and their LD.

    Each is matched by its id, or else by a position on the panel's build. Nothing is warned of.
    """
    rows = with_places(_rows(data).assign(trait=""), [""] * len(data.X))
    panel = narrowed(Panel(reference), rows)
    if data.settings.get("palindromic") == "same-strand":
        rule = Rule.checked("id", "same-strand")
    else:
        rule = Rule.checked("id", "frequency", data.settings.get("palindromic_maf"))
    found = locate(panel, rows, rule, translate=True, infer_strand=True)
    blocks, notes, left_out, shrinkage = _compute(panel, rows, found, rule, True, None)

    is_named = found["variant"][found["row"] >= 0].isin(rows["variant"])
    ways = sorted({"id" if by_id else "position" for by_id in is_named})
    message = (
        f"LD comes from the {panel.n_people:,} people of the reference panel {panel.name}, matched "
        f"by {' or '.join(ways)} and alleles. Variants on different chromosomes are taken as "
        "uncorrelated."
    )
    notes.append(Finding("ld_from_reference", message))
    drops = audit_table((variant, "", "not in panel", why) for variant, why in left_out.items())
    kept = data._take(~rows["variant"].isin(left_out).to_numpy())
    kept = kept._with_findings(*notes)._with_audit(drops)
    kept.settings |= {"ld_reference": panel.name, "ld_shrinkage": shrinkage}
    return kept, BlockLD.from_blocks(blocks).select(kept.X.index)
