"""From cells to a beta and its standard error, for tables and GWAS files alike.

Each way to a standard error works out the least and the greatest that the numbers allow, given
the digits that they were written with, and gives none where those are too far apart.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, ndtri_exp

from .._findings import Finding
from .._utils.arrays import first_faults
from .._utils.messages import counted
from ._files.cell_values import number_text

MAX_ERROR = 0.15
"""The most by which rounding may have moved a usable standard error, as a fraction of it."""

NOT_DERIVED = "no standard error can be derived"
FROM_INTERVAL = "the 95% confidence interval"
FROM_Z = "the effect and the z-score"
FROM_P = "the effect and the p-value"
BOUND = "(?i)^(?:[<>\u2264\u2265]|n\\.?s\\.?$)"
"""A cell that says only that the p-value is below or above something, or is "NS"."""
MISSING_P = -9
# Rounding that matters this little leaves the most direct way to a standard error the best.
_SLIGHT_ERROR = 0.03
# Two ways disagree if the logarithms of their results typically differ by more. For a 90% interval
# that is taken as 95%, they differ by 0.18.
_MOST_SPREAD = 0.12
_END = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)"
_INTERVAL = re.compile(rf"(?i)[(\[ ]*{_END}(?:\s*(?:[,;:]|to)\s*|\s+|\s*-\s*){_END}[)\] ]*")
_TINY_P = re.compile(r"(?i)([1-9]\d*\.?\d*)e-(\d{3,9})")
_FULL_PRECISION = 11  # digits
# Programs write these in place of any smaller p-value: R, TwoSampleMR, and those that use floats.
_P_FLOORS = (2.2e-16, np.finfo(float).eps, 1e-200, 1e-300, np.finfo(np.float32).tiny)
_MANTISSA = re.compile(r"[1-9][\d.,]*")


class Cells(NamedTuple):
    """A column's numbers, NaN for any other text; and its texts, where the file has them."""

    values: np.ndarray
    texts: Sequence[str | None]


class Derivation(NamedTuple):
    """Row by row: the standard error and its ``origin``, or the ``problem`` that leaves none.

    Where there are several ways to it, ``spread`` is the log ratio of the extreme results.
    """

    se: np.ndarray
    origin: np.ndarray
    problem: np.ndarray
    spread: np.ndarray


class Rounded(NamedTuple):
    """A column's values, and how far rounding may have moved each.

    ``error`` allows for zeros dropped from a value's end; ``own_error`` does not.
    """

    value: np.ndarray
    error: np.ndarray
    own_error: np.ndarray


class Derived(NamedTuple):
    """Standard errors; the most that rounding may have moved each, as a fraction; and why not.

    ``se`` is NaN where there is a ``problem``, and where an input is missing (``problem`` is "").
    """

    se: np.ndarray
    error: np.ndarray
    problem: np.ndarray


def written(values: ArrayLike, texts: Sequence[str | None] | None = None) -> Rounded:
    """Judge the rounding of one column. Its ``texts``, if at hand, show zeros that floats lose.

    1.1 among values such as 1.137 is taken for 1.100, whether the column keeps a fixed number of
    decimals or of significant digits.
    """
    value = np.asarray(values, dtype=float)
    real = np.isfinite(value) & (np.abs(value) > 1e-307)
    size = np.where(real, np.abs(value), 1)
    with np.errstate(over="ignore"):
        single = size.astype(np.float32)
    if (single == size).all():  # stored in single precision, whose later digits are noise
        size = single.astype(str).astype(float)
        if texts is not None:
            texts = [text if len(str(text)) < _FULL_PRECISION else "" for text in texts]
    first = np.floor(np.log10(size))  # the place of the first digit
    digits = np.full(len(value), _FULL_PRECISION)
    for count in range(_FULL_PRECISION - 1, 0, -1):
        scaled = size / 10**first * 10 ** (count - 1)
        digits[np.abs(scaled - np.round(scaled)) < 1e-14 * scaled] = count
    if texts is not None:
        shown = (_MANTISSA.search(str(text or "").lower().partition("e")[0]) for text in texts)
        digits = np.maximum(digits, [sum(map(str.isdigit, m[0])) if m else 0 for m in shown])
    last = np.minimum(first - digits + 1, 0)  # the place of the last digit
    usual = last
    if real.any():
        usual_last = np.quantile(last[real], 0.25, method="lower")
        usual_digits = np.quantile(digits[real], 0.75, method="higher")
        usual = np.where(real, np.maximum(usual_last, first - usual_digits + 1), usual_last)
    # Where precision varies by row, a value that is far shorter than the rest is just that.
    place = np.clip(usual, np.where(real, np.minimum(last, -1) - 2, -np.inf), last)
    return Rounded(value, 10.0**place / 2, 10.0**last / 2)


def as_ratio(logs: Rounded) -> Rounded:
    """The ratios that these are the logarithms of."""
    ratio = np.exp(np.minimum(logs.value, 700))
    return Rounded(ratio, ratio * logs.error, ratio * logs.own_error)


def z_of(log10_p: np.ndarray) -> np.ndarray:
    """The absolute z-score with this two-sided p-value, however small."""
    return -ndtri_exp(np.minimum(log10_p, 0) * np.log(10) - np.log(2))


def _range(column: Rounded, ratio: bool) -> np.ndarray:
    """The values with the least and the greatest that they may stand for, as three rows."""
    values = column.value + np.array([[0], [-1], [1]]) * column.error
    return np.log(np.maximum(values, 0)) if ratio else values


def _judged(se: np.ndarray, given: np.ndarray, problems: dict[str, np.ndarray]) -> Derived:
    """``se`` has three rows: the value, the least and the greatest. The first problem counts."""
    error = np.maximum(1 - se[1] / se[0], se[2] / se[0] - 1)
    problems = problems | {"the numbers are rounded too coarsely": ~(error <= MAX_ERROR)}
    problem = first_faults({f"{NOT_DERIVED}: {why}": given & problems[why] for why in problems})
    usable = given & (problem == "")
    return Derived(np.where(usable, se[0], np.nan), np.where(usable, error, np.inf), problem)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def se_from_interval(
    effect: Rounded, lower: Rounded, upper: Rounded, *, ratio: bool = False, level: float = 0.95
) -> Derived:
    """The interval's width over ``2 z``; with ``ratio``, all three are ratios and are logged."""
    centre, low, high = (_range(column, ratio) for column in (effect, lower, upper))
    width = high[[0, 1, 2]] - low[[0, 2, 1]]
    # An interval on another scale, or for the other allele, does not have the effect at its middle.
    middle = (low + high) / 2
    off_centre = np.maximum(middle[1] - centre[2], centre[1] - middle[2]) > width[0] / 10
    return _judged(
        width / (2 * ndtri((1 + level) / 2)),
        ~np.isnan(lower.value + upper.value),
        {
            "the interval's ends are in the wrong order": lower.value > upper.value,
            "the interval is not centred on the effect": off_centre,
        },
    )


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def se_from_z(effect: Rounded, z: Rounded, *, ratio: bool = False) -> Derived:
    """``|beta / z|``."""
    size = np.maximum(_range(z._replace(value=np.abs(z.value)), False), 0)
    return _from_size(effect, size, ratio, ~np.isnan(z.value), {})


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def se_from_p(effect: Rounded, p: Rounded, *, ratio: bool = False, log10: bool = False) -> Derived:
    """``|beta| / z``, for the z of a two-sided normal test. With ``log10``, ``p`` is -log10 p."""
    if log10:
        log_p, problems = -_range(p._replace(value=np.abs(p.value)), False)[[0, 2, 1]], {}
    else:
        # So near 1, a digit more or less decides everything: count only those that are shown.
        log_p = _range(p._replace(error=np.where(p.value > 0.9, p.own_error, p.error)), True)
        log_p /= np.log(10)
        floor = np.isclose(p.value[:, None], _P_FLOORS, rtol=1e-3, atol=0).any(axis=1)
        problems = {
            "the p-value is not between 0 and 1": (p.value < 0) | (p.value > 1),
            "the p-value is 0, or only a bound": floor | (p.value < 1e-307),
        }
    return _from_size(effect, z_of(log_p[[0, 2, 1]]), ratio, ~np.isnan(p.value), problems)


def _from_size(
    effect: Rounded, z: np.ndarray, ratio: bool, given: np.ndarray, problems: dict[str, np.ndarray]
) -> Derived:
    beta = _range(effect, ratio)
    least = np.where(beta[1] * beta[2] > 0, np.abs(beta[1:]).min(axis=0), 0)
    size = np.array([np.abs(beta[0]), least, np.abs(beta[1:]).max(axis=0)])
    near_one = (z[0] < 0.5) & ~(z[0] <= z[1] * (1 + MAX_ERROR)) | (z[0] == 0)
    return _judged(
        size / z[[0, 2, 1]],
        given & ~np.isnan(effect.value),
        problems | {"the p-value is too near 1": near_one},
    )


@np.errstate(divide="ignore", invalid="ignore")
def as_beta(role: str, values: np.ndarray, se: np.ndarray | float = np.nan) -> np.ndarray:
    """The effects from a column of ``"beta"`` or ``"odds_ratio"``, or of ``"z"`` beside ``se``."""
    if role == "odds_ratio":
        return np.log(values)
    return values * se if role == "z" else values


def _interval_ends(evidence: Mapping[str, Cells]) -> list[Rounded]:
    if "ci_lower" in evidence and "ci_upper" in evidence:
        return [written(*evidence["ci_lower"]), written(*evidence["ci_upper"])]
    if "ci" not in evidence:
        return []
    found = (_INTERVAL.fullmatch(number_text(text)) for text in evidence["ci"].texts)
    ends = zip(*(one.groups() if one else ("nan", "nan") for one in found), strict=True)
    return [written(list(map(float, texts)), texts) for texts in ends]


def _from_plain_p(effect: Rounded, p: Cells, ratio: bool) -> Iterator[Derived]:
    values = np.where(p.values == MISSING_P, np.nan, p.values)
    if ((values < 0) | (values > 1)).any():
        # Of a column of logarithms, those between 0 and 1 would pass for p-values.
        values = np.where(np.isnan(values), np.nan, np.inf)
    logs = np.full(len(values), np.nan)
    for i in np.flatnonzero(~(values > 1e-307)).tolist():
        text = number_text(p.texts[i]).replace(",", ".")
        if re.match(BOUND, text):
            values[i] = 0
        elif tiny := _TINY_P.fullmatch(text):  # such as 3e-512, which is 0 as a number
            logs[i] = int(tiny[2]) - math.log10(float(tiny[1]))
    yield se_from_p(effect, written(values, p.texts), ratio=ratio)
    if not np.isnan(logs).all():
        yield se_from_p(effect, written(logs), ratio=ratio, log10=True)


def _ways(
    effect: Rounded, evidence: Mapping[str, Cells], ratio: bool
) -> Iterator[tuple[str, Derived]]:
    """Each way to a standard error, the most direct first."""
    if ends := _interval_ends(evidence):
        yield FROM_INTERVAL, se_from_interval(effect, *ends, ratio=ratio)
        if not ratio:  # beside a log odds ratio, the interval is often the ratio's
            yield FROM_INTERVAL, se_from_interval(as_ratio(effect), *ends, ratio=True)
    if "z" in evidence:
        yield FROM_Z, se_from_z(effect, written(*evidence["z"]), ratio=ratio)
    if "p_value" in evidence:
        for derived in _from_plain_p(effect, evidence["p_value"], ratio):
            yield FROM_P, derived
    for role, base in [("log10_p", 10), ("ln_p", math.e)]:
        if role in evidence:
            logs = Rounded(*(part * math.log10(base) for part in written(*evidence[role])))
            yield FROM_P, se_from_p(effect, logs, ratio=ratio, log10=True)


def derive_se(effect: Cells, evidence: Mapping[str, Cells], *, ratio: bool) -> Derivation:
    """For each row, the standard error of beta that rounding moves least.

    ``evidence`` has columns by their roles. With ``ratio``, the effects and intervals are ratios.
    """
    n_rows = len(effect.values)
    ways = list(_ways(written(*effect), evidence, ratio))
    if not ways:
        nothing = np.full(n_rows, "", dtype=object)
        return Derivation(np.full(n_rows, np.nan), nothing, nothing, np.full(n_rows, np.nan))
    origins = np.array([origin for origin, _ in ways], dtype=object)
    se, error, problems = map(np.array, zip(*(derived for _, derived in ways), strict=True))
    best, each = np.maximum(error, _SLIGHT_ERROR).argmin(axis=0), np.arange(n_rows)
    n_results = np.sum(~np.isnan(se), axis=0)
    first_problem = problems[(problems != "").argmax(axis=0), each]
    spread = np.log(np.fmax.reduce(se) / np.fmin.reduce(se))
    return Derivation(
        se[best, each],
        np.where(n_results > 0, origins[best], ""),
        np.where(n_results > 0, "", first_problem),
        np.where(n_results > 1, spread, np.nan),
    )


def derivation_findings(subject: object, origin: np.ndarray, spread: np.ndarray) -> list[Finding]:
    """What to say of the standard errors that were derived for one trait's variants."""
    counts = Counter(origin)
    ways = [
        f"from {way} for {counted(counts[way], 'variant')}"
        for way in (FROM_INTERVAL, FROM_P, FROM_Z)
        if counts[way]
    ]
    if not ways:
        return []
    message = f"{subject}: standard errors were derived {' and '.join(ways)}."
    findings = [Finding("derived_se", message)]
    spread = spread[~np.isnan(spread)]
    if len(spread) and np.median(spread) > _MOST_SPREAD:
        message = (
            f"{subject}: the intervals, z-scores or p-values disagree on the standard errors. "
            "Check that any intervals are 95% intervals, and that the p-values are two-sided."
        )
        findings.append(Finding("se_disagrees_with_p", message))
    return findings


def ratio_findings(subject: object, beta: np.ndarray) -> list[Finding]:
    """Per-allele effects lie around 0, and odds ratios around 1."""
    beta = beta[~np.isnan(beta)]
    if len(beta) < 5 or beta.min() <= 0 or np.mean((beta > 0.7) & (beta < 1.4)) < 0.8:
        return []
    message = (
        f"{subject}: the effects are all positive and near 1, as odds ratios are. They were read "
        "as betas; if they are ratios, their logarithms are needed."
    )
    return [Finding("effects_look_like_ratios", message)]
