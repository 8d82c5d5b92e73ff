"""Real data on twenty cardiometabolic traits, urate and coronary disease among them."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._utils.messages import listing
from ..io._files.r_data import read_r_tables
from ..io._summary import SummaryStats
from ..io._tables.trait_names import find_trait
from ._download import fetch_files

_SOURCE = "harryyiheyang/EGG.CODE/80b8fb5016bf5c26f6136d869170f4244e22d2ad"
_SHA256 = {
    "EURZZ.rds": "c5165d16f6303ee7b00e0d638575088cf695f22330900ff0cb19fe51feb0fd41",
    "EURZR.rds": "9158ed98240db20744ce1a30f3eed896be8e97846934356e001790be7077c3d6",
}


def fetch_cardiometabolic(
    exposure: str | Sequence[str], outcome: str, *, data_home: str | os.PathLike[str] | None = None
) -> SummaryStats:
    """Load real associations of 5,458 variants with 20 cardiometabolic traits, in Europeans.

    The associations are z-scores, so every standard error is 1, and an effect has a sign but no
    natural unit. The variants are the instruments of all 20 traits together. Pass
    ``p_threshold=5e-8`` to `~sklearn_mvmr.analyze`, so that it uses only the exposure's.

    The first call downloads two files, 680 kB in all, and checks their SHA-256; later calls need no
    network. Reading them needs the ``r`` extra. They are the data of Yang et al., arXiv:2401.07767
    (GitHub ``harryyiheyang/EGG.CODE``, commit 80b8fb5, MIT licence): credit them if you use them.

    Parameters
    ----------
    exposure : str or list of str
        Any of ``CAD`` (coronary artery disease), ``Stroke``, ``T2D`` (type 2 diabetes), ``BMI``,
        ``SBP`` (systolic blood pressure), ``HBA1C``, ``HDL``, ``LDL``, ``TG`` (triglycerides),
        ``UA`` (urate), ``SCR`` (creatinine), ``BUN`` (blood urea nitrogen), ``ALB`` (albumin),
        ``TBil`` (bilirubin), the liver enzymes ``ALT``, ``AST`` and ``GGT``, and the counts of
        platelets, red cells and white cells, ``PLA``, ``RBC`` and ``WBC``.
    outcome : str
        Another of those traits.
    data_home : path, default=None
        The folder to keep the files in. None means the environment variable ``SKLEARN_MVMR_DATA``
        or, without that, ``~/sklearn_mvmr_data``.

    Returns
    -------
    SummaryStats
        With every other trait as a covariate, and the correlation of the traits' estimation errors
        as ``trait_correlation``. The source gives no alleles or positions.

    Raises
    ------
    OSError
        If a file cannot be downloaded whole and unchanged. It is not kept then.

    Examples
    --------
    >>> from sklearn_mvmr import analyze, datasets
    >>> data = datasets.fetch_cardiometabolic("UA", "CAD")  # doctest: +SKIP
    >>> data.X.shape  # doctest: +SKIP
    (5458, 19)
    >>> analysis = analyze(data, p_threshold=5e-8)  # doctest: +SKIP
    """
    z_scores, covariance = (
        read_r_tables(path)[path.stem] for path in fetch_files(_SOURCE, _SHA256, data_home)
    )
    z_scores = z_scores.set_index("SNP").rename_axis("variant")
    traits = z_scores.columns.tolist()
    asked = [exposure] if isinstance(exposure, str) else exposure
    named = [find_trait(name, traits, where="The data set") for name in [*asked, outcome]]
    if len(set(named)) < max(len(named), 2):
        raise ValueError(f"Name an exposure and an outcome, each trait once; got {listing(named)}.")
    *exposures, outcome = named
    order = [*exposures, *(trait for trait in traits if trait not in named), outcome]
    X, y = z_scores[order[:-1]], z_scores[outcome]
    covariance = covariance.loc[order, order]
    sd = np.sqrt(np.diag(covariance))
    return SummaryStats(
        X=X,
        X_se=pd.DataFrame(1.0, X.index, X.columns),
        y=y,
        y_se=pd.Series(1.0, y.index, name=outcome),
        exposure=exposures[0] if len(exposures) == 1 else exposures,
        trait_correlation=covariance / np.outer(sd, sd),
    )
