"""Reading one trait's GWAS results."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._findings import record, warn
from ..._utils.messages import listing
from .._files.cell_values import clean
from .._files.whole_file import Source
from .._vocabulary import site_of
from .effects import CANNOT_SCALE
from .gwas_file import GwasFile, hold
from .scan import Wanted

RANGE = re.compile(
    r"(?i)((?:chr)?(?:\d{1,2}|X|Y|XY|MT?))\s*:\s*(\d[\d,_]*)\s*(?:-|\u2013|\.\.)\s*(\d[\d,_]*)"
)
_COLUMNS: dict[str, Any] = {"variant": str, "chromosome": str, "position": "Int64"}
_COLUMNS |= {"effect_allele": str, "other_allele": str}
_COLUMNS |= {"beta": float, "se": float, "eaf": float, "p_value": float, "problem": str}


def variant_list(variants: Iterable[str], parameter: str) -> list[str]:
    """The distinct ids, cleaned and sorted."""
    if isinstance(variants, str | pd.DataFrame) or not isinstance(variants, Iterable):
        raise ValueError(
            f"{parameter} takes a list of ids, such as ['rs123', '1:12345']; got a "
            f"{type(variants).__name__}."
        )
    ids = sorted(set(map(clean, variants)))
    if not ids or not ids[0]:
        raise ValueError(f"{parameter} must list at least one id, and no empty one.")
    if ranges := list(filter(RANGE.fullmatch, ids)):
        raise ValueError(
            f"{parameter} takes variants, and {ranges[0]!r} is a range. To use the hits within it, "
            f"give harmonize region= and p_threshold= (--region {ranges[0]} --p-threshold 5e-8)."
        )
    return ids


def check_threshold(p_threshold: float | None) -> None:
    if p_threshold is not None and not 0 < p_threshold <= 1:
        raise ValueError(f"p_threshold must be above 0 and at most 1; got {p_threshold!r}.")


def read_gwas(
    source: Source,
    *,
    variants: Iterable[str] | None = None,
    p_threshold: float | None = None,
    columns: Mapping[str, str | None] | None = None,
    study: str | None = None,
    variant_file: Source | None = None,
    case_fraction: float | None = None,
    encoding: str | None = None,
    sample_size: float | None = None,
    numeric_alleles: bool = False,
) -> pd.DataFrame:
    """Read one trait's GWAS results, streaming the file and keeping the variants wanted.

    The format is recognised from the whole header: those of the common programs, biobanks and
    consortia, which the manual lists, or any table that names its effect allele. Standard errors
    that a file lacks are derived from an interval, a z-score or a p-value; where it has only
    z-scores, effects are derived in standard deviations. Needs the ``gwas`` extra.

    Parameters
    ----------
    source : path or DataFrame
        Text (plain, gzip, bgzip, zstd, bzip2, xz or zip), Parquet or ``.xlsx``.
    variants : list of str, default=None
        Keep only these: ids, or places written ``"1:12345"``. Warns of any not found.
    p_threshold : float, default=None
        Keep only variants whose p-value is at most this. With neither filter, the whole file is
        held in memory.
    columns : dict, default=None
        The file's names for any of ``"variant"``, ``"chromosome"``, ``"position"``,
        ``"effect_allele"``, ``"other_allele"``, ``"beta"`` or ``"odds_ratio"``, ``"se"``,
        ``"ci_lower"`` and ``"ci_upper"`` or ``"ci"``, ``"z"``, ``"eaf"``, ``"maf"``, ``"p_value"``
        or ``"log10_p"`` or ``"ln_p"``, ``"n"``, ``"n_cases"``, ``"n_controls"`` and ``"study"``.
        None says that there is no such column. ``{"effect_allele": "ID:4"}`` takes the fourth
        field of ids such as ``1:12345:A:G`` in the column ``ID``.
    study : str, default=None
        Which study, trait, population or gene, in a file that holds several.
    variant_file : path, default=None
        The ``.bim`` file, which PLINK 1.9 output needs for its other alleles; or the Neale lab's
        ``variants.tsv.bgz``, which supplies rsIDs.
    case_fraction : float, default=None
        For a binary trait analysed with a linear model, the fraction ``u`` of cases. Effects and
        standard errors are divided by ``u * (1 - u)``, which approximates log odds ratios.
    encoding : str, default=None
        The encoding of a text file that is not UTF-8 and has no byte-order mark.
    sample_size : float, default=None
        The number of people, in place of the file's; z-scores need it.
    numeric_alleles : bool, default=False
        Whether the alleles 1, 2, 3 and 4 stand for A, C, G and T.

    Returns
    -------
    DataFrame
        In the file's order: ``variant``, ``chromosome``, ``position``, ``effect_allele``,
        ``other_allele``, ``beta`` (a logarithm, if the file has ratios), ``se``, ``eaf`` (the
        effect allele's frequency), ``p_value`` and ``problem``. A row that cannot be used is
        kept, with the reason in ``problem`` and NaN for ``beta`` and ``se``. Unknown text is
        ``""``. ``attrs`` has the ``"format"``, the effects' ``"scale"``, the ``"sample_size"``,
        ``"n_cases"``, and ``"notes"`` on doubts and derived values, which :func:`harmonize` keeps.

    See Also
    --------
    harmonize : Align several such files.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_mvmr.io import read_gwas
    >>> metal = pd.DataFrame({
    ...     "MarkerName": ["rs1", "rs2"], "Allele1": ["a", "t"], "Allele2": ["g", "c"],
    ...     "Effect": [0.12, -0.01], "StdErr": [0.02, 0.02], "P-value": [2e-9, 0.62],
    ... })
    >>> hits = read_gwas(metal, p_threshold=5e-8)
    >>> hits.attrs["format"]
    'METAL'
    >>> hits[["variant", "effect_allele", "beta", "se"]]
      variant effect_allele  beta    se
    0     rs1             A  0.12  0.02
    """
    check_threshold(p_threshold)
    ids = None if variants is None else variant_list(variants, "variants")
    file = GwasFile(
        source,
        columns=columns,
        study=study,
        variant_file=variant_file,
        case_fraction=case_fraction,
        encoding=encoding,
        sample_size=sample_size,
        numeric_alleles=numeric_alleles,
    )
    file.check()
    if file.lacks_frequency:
        raise ValueError(
            f"{file.name} ({file.format}) has z-scores but no effects, and no allele frequencies "
            "with which to derive them. Add a column eaf, or pass the file to harmonize, which "
            f"takes frequencies from the other files. {file.columns.format.advice}".strip()
        )
    wanted = Wanted.listed(ids)
    frame, notes, about = file.reading(hold([file], wanted, p_threshold)[0], wanted, p_threshold)
    unscaled = frame["unscaled"] & (frame["problem"] == "")
    frame.loc[unscaled, ["beta", "se"]] = np.nan
    frame.loc[unscaled, "problem"] = CANNOT_SCALE
    frame = frame[list(_COLUMNS)].astype(_COLUMNS)
    record(*notes)
    unused = set(file.columns.unused_frequencies()) - {file.columns.index.get("maf")}
    if unused and "effect_allele" not in file.columns.named:
        advice = file.columns.frequency_advice(file.subject)
        warn("unused_frequency_column", f"{file.name}: {advice}")
    if ids is not None:
        found = {*frame["variant"], *zip(frame["chromosome"], frame["position"], strict=True)}
        if absent := [one for one in ids if one not in found and site_of(one) not in found]:
            warn(
                "variants_not_found",
                f"{len(absent):,} of the {len(ids):,} variants asked for are not in {file.name}"
                f"{'' if p_threshold is None else ' or miss the threshold'}: {listing(absent)}.",
            )
    frame.attrs = about | {"notes": [[note.code, note.message] for note in notes]}
    return frame
