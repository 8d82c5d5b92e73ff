"""Real data on lipoproteins and coronary disease."""

import os

import pandas as pd

from ..io._summary import SummaryStats
from ..io._tables.trait_names import find_trait
from ._download import fetch_files

_SOURCE = "yinxiangwu/MVMR.PACS/ac127590bb786f417aed0b0b68d4cccb923da3d4/data.example"
_SHA256 = {
    "lipids_total32_5e-08.csv": "b02eb138aeac262bc90f193b721aa8cdbe9ebf8e49212d992429fedd5d3570b8",
    "lipids_total32_5e-08_cor_mat.csv": (
        "83725b95a2137ae9a37ec5fa2c772b943ca198911cafcd58df297e1073967e93"
    ),
}


def fetch_lipoproteins(
    data_home: str | os.PathLike[str] | None = None, *, exposure: str = "HDL_C"
) -> SummaryStats:
    """Load real associations of 591 variants with 32 lipoprotein traits and coronary disease.

    The first call downloads two files, 460 kB in all, and checks their SHA-256; later calls need no
    network. They are the example data of the R package MVMR.PACS (GitHub ``yinxiangwu/MVMR.PACS``,
    commit ac12759, MIT licence): credit it if you use them.

    Parameters
    ----------
    data_home : path, default=None
        The folder to keep the files in. None means the environment variable ``SKLEARN_MVMR_DATA``
        or, without that, ``~/sklearn_mvmr_data``.
    exposure : str, default="HDL_C"
        Any of the 32 traits, such as ``"LDL_C"``, ``"ApoB"`` or ``"TG"``.

    Returns
    -------
    SummaryStats
        With the other 31 traits as covariates, the outcome ``"CAD"`` (coronary artery disease),
        and the source's ``trait_correlation``.

    Raises
    ------
    OSError
        If a file cannot be downloaded whole and unchanged. Nothing is cached then.

    Examples
    --------
    >>> from sklearn_mvmr import datasets
    >>> data = datasets.fetch_lipoproteins()  # doctest: +SKIP
    >>> data.X.shape  # doctest: +SKIP
    (591, 32)
    """
    table, correlation = map(pd.read_csv, fetch_files(_SOURCE, _SHA256, data_home))
    # The table numbers its traits; only the matrix's header names them.
    *traits, outcome = correlation.columns
    table = table.set_index("SNP").rename_axis("variant")
    exposure = find_trait(exposure, traits, where="The data set")
    order = [exposure, *(trait for trait in traits if trait != exposure)]
    X, X_se = (
        pd.DataFrame({trait: table[f"{kind}_exp{traits.index(trait) + 1}"] for trait in order})
        for kind in ("gamma", "se")
    )
    order.append(outcome)
    return SummaryStats(
        X=X,
        X_se=X_se,
        y=table["gamma_out1"].rename(outcome),
        y_se=table["se_out1"].rename(outcome),
        exposure=exposure,
        variants=table[["effect_allele", "other_allele"]],
        trait_correlation=correlation.set_axis(correlation.columns).loc[order, order],
    )
