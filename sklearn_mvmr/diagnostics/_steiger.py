"""The Steiger test of direction (Hemani, Tilling and Davey Smith 2017)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import norm

from .._utils.arrays import Floats
from .._utils.labels import as_pandas, labelled_vector, name_rows
from .._utils.messages import find_name, listing
from .._utils.validation import check_fraction, check_positive, is_single
from ..estimators._shared.arguments import check_data
from ..estimators._shared.data import Data
from ..estimators._shared.inference import two_sided_p

ByTrait: TypeAlias = Mapping[str, float] | pd.Series | None


@dataclass(frozen=True, eq=False)
class SteigerResult:
    """What `steiger` found. Its docstring describes the fields."""

    exposure: str
    outcome: str
    sample_size: dict[str, float]
    r2_exposure: float
    r2_outcome: float
    correct_direction: bool
    z: float
    p_value: float
    flagged: list[Any]
    notes: list[str]
    variants: pd.DataFrame = field(repr=False)


def steiger(
    X: Any,
    y: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    *,
    X_se: ArrayLike | None = None,
    exposure: int | str | None = None,
    sample_size: ByTrait | tuple[float, float] = None,
    n_cases: ByTrait = None,
    prevalence: ByTrait = None,
    significance: float = 0.05,
) -> SteigerResult:
    """Test whether the variants explain more of the exposure than of the outcome.

    They should, if they act on the outcome through the exposure. A variant explains
    ``z**2 / (z**2 + n - 2)`` of a trait's variance, and the two correlations are compared by
    Fisher's transformation. The variants must be independent and the samples separate. A badly
    measured exposure can reverse the verdict. Variants are flagged, never dropped.

    A binary trait is taken as a 0/1 variable in its own sample, whose size counts cases and
    controls. With ``prevalence`` and ``n_cases``, it is taken as a threshold on a normal liability.

    Parameters
    ----------
    X : SummaryStats, or array-like of shape (n_variants, n_traits)
        A `~sklearn_mvmr.io.SummaryStats` supplies the next four arguments, and the sample sizes
        and numbers of cases in its ``sources``.
    y : array-like of shape (n_variants,), default=None
        The associations with the outcome, which is called ``"outcome"`` unless ``y`` has a name.
    sample_weight : array-like of shape (n_variants,), default=None
        ``1 / se_outcome**2``. Zero leaves a variant out.
    X_se : array-like of shape (n_variants, n_traits), default=None
        The standard errors of ``X``. The exposure's are needed.
    exposure : int or str, default=None
        One column of ``X``. ``None`` is the (first) exposure of a SummaryStats, or column 0.
    sample_size : dict or (float, float), default=None
        By trait name, or the exposure's and then the outcome's. It overrides ``sources``.
    n_cases, prevalence : dict, default=None
        By trait name: a binary trait's cases in the sample, and its frequency in the population.
    significance : float, default=0.05
        Flag a variant that explains more of the outcome with a p-value below this.

    Returns
    -------
    object
        - ``exposure``, ``outcome``, ``sample_size``: the two names, and a dict of their sizes.
        - ``r2_exposure``, ``r2_outcome``: the variance that all the variants explain.
        - ``correct_direction``, ``z``, ``p_value``: whether the first is larger, and the test.
        - ``variants``: a DataFrame of those five for each variant, and ``flagged``.
        - ``flagged``: those variants' labels, or their row numbers if ``X`` has none.
        - ``notes``: sentences on what was assumed.

    Examples
    --------
    >>> from sklearn_mvmr import datasets, diagnostics
    >>> data = datasets.make_example()
    >>> sizes = {"exposure": 300_000, "outcome": 30_000}
    >>> diagnostics.steiger(data, sample_size=sizes).correct_direction
    True
    """
    check_fraction("significance", significance)
    sources = pd.DataFrame()
    if hasattr(X, "y_se") and not hasattr(X, "columns"):
        if not (y is None and sample_weight is None and X_se is None):
            raise ValueError("A SummaryStats holds y, sample_weight and X_se. Leave them out.")
        sources = getattr(X, "sources", sources)
        own: Any = getattr(X, "exposure", 0)
        exposure = (own if is_single(own) else own[0]) if exposure is None else exposure
        X, y, sample_weight, X_se = X.X, X.y, X.sample_weight, getattr(X, "known_X_se", X.X_se)
    if not is_single(exposure):
        raise ValueError(f"The Steiger test takes one exposure at a time; got {exposure!r}.")
    data = check_data(X, y, sample_weight, 0 if exposure is None else exposure)
    names = [
        data.trait_names(data.exposures)[0],
        str(getattr(as_pandas(y), "name", None) or "outcome"),
    ]
    if names[0] == names[1]:
        raise ValueError(f"The exposure and the outcome are both named {names[0]!r}. Rename y.")
    scores = _scores(data, X_se, names[0])
    if isinstance(sample_size, tuple | list) and len(sample_size) == 2:
        sample_size = dict(zip(names, sample_size, strict=True))
    known = [*data.trait_names(range(data.X.shape[1])), names[1]]
    sizes = _by_trait("sample_size", sample_size, known, sources)
    cases = _by_trait("n_cases", n_cases, known, sources)
    rates = _by_trait("prevalence", prevalence, known, sources)
    if missing := [name for name in names if name not in sizes]:
        raise ValueError(
            f"The Steiger test needs the sample size of {listing(missing)}. Pass "
            f"sample_size={{{missing[0]!r}: N}}."
        )
    scaled = [_scaled_size(name, sizes[name], cases.get(name), rates.get(name)) for name in names]
    n = np.array([size for size, _ in scaled])
    r2 = explained(scores, n)
    if (total := r2.sum(axis=0)).max() >= 1:
        name = names[total.argmax()]
        raise ValueError(
            f"With a sample size of {sizes[name]:,.0f}, the variants would explain "
            f"{total.max():.0%} of the variance of {name!r}. Check that size, and that the "
            "variants are independent."
        )
    table = pd.DataFrame(compare(r2, n), data.variants)
    table["flagged"] = ~table["correct_direction"] & (table["p_value"] < significance)
    return SteigerResult(
        exposure=names[0],
        outcome=names[1],
        sample_size={name: sizes[name] for name in names},
        flagged=table.index[table["flagged"]].tolist(),
        notes=[note for _, note in scaled if note],
        variants=table,
        **{key: value.item() for key, value in compare(total[None], n).items()},
    )


def _scores(data: Data, X_se: Any, exposure: str) -> Floats:
    """The z-scores for the exposure and the outcome (variants x 2)."""
    se = np.zeros(1) if X_se is None else data.check_se(X_se)[0][:, data.exposures[0]]
    if not (data.weighted and se.any()):
        raise ValueError(
            f"The Steiger test needs the standard errors of {exposure!r} and of the outcome. Pass "
            "X_se, and sample_weight = 1 / se_outcome**2."
        )
    if not se.all():
        rows = name_rows(np.flatnonzero(data.kept)[se == 0], data.labels)
        raise ValueError(f"X_se is zero for {rows}. Correct it, or give them a weight of 0.")
    return np.column_stack([data.X[:, data.exposures[0]] / se, data.white_y])


def _by_trait(
    parameter: str, given: Any, known: list[str], sources: pd.DataFrame
) -> dict[str, float]:
    values = sources[parameter].dropna().astype(float).to_dict() if parameter in sources else {}
    if given is None:
        return values
    if not isinstance(given, Mapping) and not isinstance(
        given := labelled_vector(given), pd.Series
    ):
        raise ValueError(
            f"{parameter} must be a dict from traits' names to numbers; got {given!r}."
        )
    for name, value in given.items():
        check_positive(f"{parameter} of {name!r}", value)
        where = f"{parameter} names a trait that is not there: the table"
        values[find_name(str(name), known, noun="trait", where=where)] = float(value)
    return values


def _scaled_size(
    name: str, size: float, cases: float | None, prevalence: float | None
) -> tuple[float, str]:
    """`effective_size`, checked, and what it assumes."""
    if size <= 3 or (cases is not None and not 0 < cases < size):
        raise ValueError(
            f"The sample size of {name!r} must be above 3, and above any number of cases; got "
            f"{size:g}. Count cases and controls together."
        )
    if prevalence is None:
        return size, "" if cases is None else (
            f"{name!r} is binary, and its variance explained is that of the 0/1 variable in its "
            "sample, which depends on the share of cases. Give its prevalence for the liability "
            "scale."
        )
    check_fraction(f"prevalence of {name!r}", prevalence)
    if cases is None:
        raise ValueError(f"The prevalence of {name!r} needs its number of cases. Pass n_cases.")
    if (size := effective_size(size, cases, prevalence)) <= 3:
        raise ValueError(f"{name!r} has too few cases, {cases:g}. Give their number, not a share.")
    return size, f"{name!r} is taken as a threshold on a liability, with prevalence {prevalence:g}."


def effective_size(size: float, cases: float, prevalence: float | None) -> float:
    """The size of a study of a continuous trait with the same power."""
    if prevalence is None:
        return size
    share, height = cases / size, norm.pdf(norm.ppf(prevalence))
    return size * share * (1 - share) * (height / (prevalence * (1 - prevalence))) ** 2


def explained(scores: Floats, n: Floats) -> Floats:
    return scores**2 / (scores**2 + n - 2)


def compare(r2: Floats, n: Floats) -> dict[str, Any]:
    fisher = np.arctanh(np.sqrt(r2))
    z = (fisher[:, 0] - fisher[:, 1]) / np.sqrt((1 / (n - 3)).sum())
    return {
        "r2_exposure": r2[:, 0],
        "r2_outcome": r2[:, 1],
        "correct_direction": z > 0,
        "z": z,
        "p_value": two_sided_p(z, None),
    }
