"""Telling from its values whether a column of unknown meaning marks several traits or studies."""

import re
from enum import Enum, auto

import numpy as np
import pandas as pd

from ._alleles import holds_alleles
from ._files.cell_values import is_number
from ._vocabulary import GENES, has_any

# Headings under which whole numbers are names, not counts.
_NUMBERED = r"\w*(id|code|index|idx|key|label|name|group|accession)"
_NOT_A_NAME = re.compile(r"(?i)[-+?0]+|[ID]|true|false|yes|no|[FYN]")
_OF_A_VARIANT = re.compile(
    r"(?i)(geno)?typed|imputed|imp|sequenced|snp|snv|indel|insertion|deletion|pass|fail|cis|trans"
    r"|novel|known|common|rare|low.?freq\w*|fixed|random|modifier|\w*_variant\b.*"
    r"|.*(intron|exonic|intergenic|missense|synonymous|upstream|downstream|splic|utr.?[35]).*"
)
_FEW_GROUPS = 10


class Pooling(Enum):
    """Whether reading the rows as one trait would pool several."""

    NONE = auto()
    LIKELY = auto()
    CERTAIN = auto()


def _spread(rows: pd.DataFrame) -> pd.Series:
    """For each value with several placed rows, whether they lie on several chromosomes."""
    groups = rows[rows["chromosome"] != ""].groupby("value")["chromosome"]
    return (groups.nunique() > 1)[groups.size() > 1]


def _tells_apart(rows: pd.DataFrame, is_gene: bool) -> bool:
    """Whether the rows prove that their values mark different traits."""
    if is_gene:  # a gene near the variants is on their chromosome
        n_genes = rows["value"].nunique()
        if n_genes > 1 and _spread(rows).sum() > n_genes / 2:
            return True
    repeats = rows[rows.groupby("identity")["size"].transform("nunique") > 1]
    n_repeated = repeats["identity"].nunique()
    if n_repeated < (1 if is_gene else max(2, rows["identity"].nunique() / 5)):
        return False
    if not is_gene and repeats["value"].nunique() > len(repeats) / 2:
        return False
    return bool((repeats.groupby("identity")["value"].nunique() > 1).mean() >= 0.9)


def _looks_like_labels(rows: pd.DataFrame, heading: str) -> bool:
    """Whether the values group the rows as traits would that each have variants of their own."""
    sizes = rows["value"].value_counts()
    if len(sizes) > len(rows) / 2:
        return False
    spread = _spread(rows)
    is_local = len(spread) > 0 and spread.mean() <= 0.5  # as genes and loci are
    if all(map(is_number, sizes.index)):
        # A count, such as of studies, has no reason to come in runs across the genome.
        n_runs = (rows["value"] != rows["value"].shift()).sum()
        in_runs = n_runs == len(sizes) and sizes.median() >= 3 and sizes.iloc[1] >= 3
        return not is_local and (in_runs or has_any(_NUMBERED, [heading]))
    if all(is_number(one) or _NOT_A_NAME.fullmatch(one) for one in sizes.index):
        return False
    if len(sizes) > 2 and holds_alleles(sizes.index):
        return False
    if len(sizes) <= min(_FEW_GROUPS, len(rows) / 3):
        return True
    are_lists = sizes.index.str.contains(r"[,;|]\S").any()  # as of the cohorts with the variant
    return not (is_local or are_lists or has_any(GENES, [heading]))


def judge_pooling(rows: pd.DataFrame, heading: str) -> Pooling:
    """Judge a column's ``value``, by each row's ``identity``, ``chromosome`` and effect ``size``.

    The proof is that variants come several times, with other effects and other values there.
    """
    rows = rows[rows["value"] != ""]
    distinct = rows["value"].unique()[:100]
    if len(distinct) < 2 or np.mean([bool(_OF_A_VARIANT.fullmatch(v)) for v in distinct]) > 0.5:
        return Pooling.NONE
    if _tells_apart(rows, has_any(GENES, [heading])):
        return Pooling.CERTAIN
    return Pooling.LIKELY if _looks_like_labels(rows, heading) else Pooling.NONE
