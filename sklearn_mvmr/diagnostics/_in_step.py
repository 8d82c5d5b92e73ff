"""Covariates that rise with the exposure as its consequences would."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

from .._utils.arrays import Floats
from .._utils.validation import check_fraction
from ..estimators._shared.docs import shared_docs
from ._near_copies import read_traits

IN_STEP_SHARE = 0.7
_CLEAR = 3.0  # Standard errors.


@shared_docs
def in_step(
    X: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    exposure: int | str = 0,
    ld: ArrayLike | None = None,
    threshold: float = IN_STEP_SHARE,
) -> pd.DataFrame:
    """Find the covariates that the exposure's variants move in proportion to their strength.

    A consequence of the exposure shows such a dose-response, and a separate pathway seldom does.
    It is no proof: a confounder through which the strongest variants act is in step too.

    Parameters
    ----------
    X : array-like of shape (n_variants, n_traits)
        The associations of the exposure's instruments with it and with the covariates.
    sample_weight : array-like of shape (n_variants,), default=None
        ``1 / se_outcome**2``. Zero leaves a variant out.
    exposure : int or str, default=0
        One column of ``X``, by index or name.
    {ld}
    threshold : float, default=0.7
        The least value of ``strongest`` and of ``rest``.

    Returns
    -------
    DataFrame
        By covariate, the clearest slope first.

        - ``slope``, ``z``: its weighted slope on the exposure, and that over its sandwich error.
        - ``clear``: whether ``z`` is past 3 and the Bonferroni limit, on Student's t.
        - ``strongest``, ``rest``: its slope, as a share of ``slope``, among the variants that hold
          the first third of the exposure's sum of squares (two at the least), and among the others.
        - ``if_constant``: what ``strongest`` would be if every variant moved it equally.
        - ``in_step``: whether the slope is clear, both shares reach ``threshold``, and a constant
          is ruled out: ``if_constant`` is under ``threshold``, or 3 errors under ``strongest``.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from sklearn_mvmr import diagnostics
    >>> rng = np.random.default_rng(0)
    >>> x = 6 + rng.exponential(8, 200)
    >>> X = pd.DataFrame({"BMI": x, "TG": rng.normal(0.3 * x), "smoking": rng.normal(3, 1, 200)})
    >>> diagnostics.in_step(X)["in_step"].to_dict()
    {'TG': True, 'smoking': False}
    """
    check_fraction("threshold", threshold)
    data = read_traits("in_step", X, sample_weight, exposure, ld)
    x, traits = data.white_X[:, data.exposures[0]], data.white_X[:, data.covariates]
    with np.errstate(divide="ignore", invalid="ignore"):
        evidence = _evidence(np.abs(x), traits * np.sign(x)[:, None], threshold)
    table = pd.DataFrame(evidence, pd.Index(data.trait_names(data.covariates), name="covariate"))
    return table.iloc[np.lexsort([table.index, -table["z"].abs()])]


def _evidence(x: Floats, traits: Floats, threshold: float) -> dict[str, Floats]:
    """The rows are whitened, and turned to raise the exposure."""
    ranked, df = np.sort(x)[::-1], max(len(x) - 1, 1)
    last = int(np.searchsorted(np.cumsum(ranked**2), x @ x / 3))
    is_strong = x >= ranked[min(max(last, 1), len(x) - 1)]
    strong, weak = x[is_strong], x[~is_strong]

    slope = x @ traits / (x @ x)
    squares = (traits - np.outer(x, slope)) ** 2 * len(x) / df
    z = slope * (x @ x) / np.sqrt(x**2 @ squares)
    tail = min(ndtr(-_CLEAR), 0.025 / max(traits.shape[1], 1))
    clear = np.abs(z) > -stdtrit(df, tail)

    strongest = strong @ traits[is_strong] / (strong @ strong) / slope
    rest = weak @ traits[~is_strong] / (weak @ weak) / slope
    if_constant = strong.sum() / (strong @ strong) / (x.sum() / (x @ x))
    error = np.sqrt(squares.mean(axis=0) / (strong @ strong)) / np.abs(slope)
    is_not_constant = (if_constant < threshold) | (strongest - if_constant > _CLEAR * error)
    return {
        "slope": slope,
        "z": z,
        "clear": clear,
        "strongest": strongest,
        "rest": rest,
        "if_constant": if_constant,
        "in_step": clear & (strongest >= threshold) & (rest >= threshold) & is_not_constant,
    }
