"""The signed correlation matrix of a table's variants."""

from collections import Counter
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._findings import Finding, record
from ..._ld import BlockLD
from ..._numerics.linkage import genotype_correlation
from ..._utils.arrays import Floats
from ..._utils.messages import counted, listing
from .._alignment import Record, Rule
from .._lookup import Sought, ids_of, places_of
from .._summary import SummaryStats, audit_table
from .file_sets import Reference
from .matching import Located, diagnose, locate, narrowed
from .panel import POSITION_BITS, Panel
from .user_variants import as_records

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


def _records(variants: SummaryStats | pd.DataFrame) -> list[Record]:
    frame = variants.variants if isinstance(variants, SummaryStats) else variants
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            "variants must be a SummaryStats, or a DataFrame of ids, effect alleles and other "
            f"alleles, since the alleles decide each sign; got a {type(variants).__name__}."
        )
    records = as_records(frame)
    if not any(all(one.alleles) for one in records):
        raise ValueError(
            "The signs of an LD matrix depend on the alleles, so the table needs the columns "
            "effect_allele and other_allele."
        )
    if repeated := [name for name, n in Counter(one.variant for one in records).items() if n > 1]:
        raise ValueError(f"Each variant must be listed once; {listing(repeated)} is not.")
    return records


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
    records: list[Record],
    found: list[Located],
    rule: Rule,
    within_chromosomes: bool,
    shrinkage: float | None,
) -> _Correlations:
    notes = diagnose(panel, records, found, rule)
    reasons = [
        "an allele is missing" if not all(one.alleles) else result.fault or result.doubt
        for one, result in zip(records, found, strict=True)
    ]
    left_out = {one.variant: why for one, why in zip(records, reasons, strict=True) if why}
    kept = [result for result, why in zip(found, reasons, strict=True) if not why]
    if left_out:
        message = (
            f"Left out {len(left_out):,} of {counted(len(records), 'variant')}, whose LD the "
            f"reference panel cannot give: {listing(left_out)} (mostly: "
            f"{Counter(left_out.values()).most_common(1)[0][0]})."
        )
        if not kept:
            raise ValueError(message)
        notes.append(Finding("ld_variants_dropped", message))
    rows, signs = np.array([one.row for one in kept]), np.array([one.sign for one in kept])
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
    ids = pd.Index([one.variant for one in records if one.variant not in left_out])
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
    records = _records(variants)
    if len(records) > _MAX_VARIANTS:
        raise _too_many(len(records))
    panel = narrowed(Panel(reference), records, rule)
    found = locate(panel, records, rule, infer_strand=True)
    result = _compute(panel, records, found, rule, within_chromosomes, shrinkage)
    record(*result.notes)
    ids = pd.Index([one.variant for one in records if one.variant not in result.left_out])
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
    records = _records(data)
    ids = {name for one in records for name in ids_of(one)}
    positions = [at for one in records for _, at in places_of(one).values()]
    panel = Panel(reference).narrowed(ids, positions)
    if data.settings.get("palindromic") == "same-strand":
        rule = Rule.checked("id", "same-strand")
    else:
        rule = Rule.checked("id", "frequency", data.settings.get("palindromic_maf"))
    sought = [(Sought.of(one, ""), "") for one in records]
    found = locate(panel, records, rule, sought=sought, infer_strand=True)
    blocks, notes, left_out, shrinkage = _compute(panel, records, found, rule, True, None)

    entries = panel.entries(np.array([one.row for one in found if not one.fault]))
    ways = sorted({"id" if entry.variant in ids else "position" for entry in entries})
    message = (
        f"LD comes from the {panel.n_people:,} people of the reference panel {panel.name}, matched "
        f"by {' or '.join(ways)} and alleles. Variants on different chromosomes are taken as "
        "uncorrelated."
    )
    notes.append(Finding("ld_from_reference", message))
    drops = audit_table((variant, "", "not in panel", why) for variant, why in left_out.items())
    kept = data._take([one.variant not in left_out for one in records])
    kept = kept._with_findings(*notes)._replace(
        audit=pd.concat([kept.audit, drops], ignore_index=True),
        settings=kept.settings | {"ld_reference": panel.name, "ld_shrinkage": shrinkage},
    )
    return kept, BlockLD.from_blocks(blocks).select(kept.X.index)
