"""Each row's effect, standard error and p-value: as given, or derived from what is."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from ..._findings import Finding
from .._effects import Derived, Rounded, as_ratio, se_from_interval, se_from_p, se_from_z, written
from .._files.streaming import arrow
from .._vocabulary import P_VALUES
from .rows import Columns, Rows, Subject, as_floats, extract

_BOUND = r"(?i)^(?:[<>\x{2264}\x{2265}]|n\.?s\.?$)"
_BELOW = r"^[<\x{2264}]=? *(?P<value>.*)"
FROM_INTERVAL = "the 95% confidence interval"
FROM_Z = "the effect and the z-score"
FROM_P = "the effect and the p-value"
CANNOT_SCALE = "no allele frequency with which to turn z into an effect"
# Rounding that matters this little leaves the most direct way to a standard error the best.
_SLIGHT_ERROR = 0.03


def is_bound(rows: Rows, role: str) -> np.ndarray:
    """Whether a cell says only that the p-value is below or above something, or is "NS"."""
    _, pc = arrow()
    return np.asarray(pc.fill_null(pc.match_substring_regex(rows.text(role), _BOUND), False))


def stated(rows: Rows, role: str) -> np.ndarray:
    """The numbers in a column of p-values or their logarithms; NaN for a bound such as <1e-300."""
    pa, pc = arrow()
    texts = rows.text(role)
    try:
        values = as_floats(texts)
    except pa.ArrowInvalid:
        values = rows.floats(role, pc.if_else(is_bound(rows, role), rows.nulls(), texts))
    if role not in rows.columns.log_bases or rows.columns.format.missing_number == -9:
        values[values == -9] = np.nan
    return values


def plain_p(rows: Rows) -> np.ndarray:
    """The p-values that are given as such."""
    if "p_value" in rows.columns.log_bases:
        return np.full(len(rows), np.nan)
    p = stated(rows, "p_value")
    if (invalid := (p < 0) | (p > 1)).any():
        i = int(invalid.argmax())
        raise ValueError(
            f"{rows.where('p_value', i)}: {p[i]:g} is not a p-value. If the column holds "
            "logarithms, name it with columns= (--column): as log10_p for base 10 only, or as ln_p "
            "for natural logarithms."
        )
    return p


def minus_log10_p(rows: Rows) -> np.ndarray:
    """From whichever column holds logarithms. METAL writes log10(p), and most its negative."""
    found = np.full(len(rows), np.nan)
    for role, base in rows.columns.log_bases.items():
        if rows.columns.has(role):
            found = np.where(np.isnan(found), np.abs(stated(rows, role)) * math.log10(base), found)
    return found


def beyond_floats(rows: Rows) -> np.ndarray:
    """-log10 p from text such as 3e-512, which is 0 as a number."""
    pattern = r"^(?P<mantissa>[1-9]\d*\.?\d*)[eE]-(?P<exponent>\d{3,9})$"
    mantissa, exponent = (
        rows.floats("p_value", extract(rows.text("p_value"), pattern, part))
        for part in ("mantissa", "exponent")
    )
    return np.where(exponent > 308, exponent - np.log10(mantissa), np.nan)


def given_p(rows: Rows) -> np.ndarray:
    """The file's own p-values; NaN where it has none, or only a bound."""
    p = plain_p(rows)
    return np.where(np.isnan(p), 10 ** -minus_log10_p(rows), p) if np.isnan(p).any() else p


def upper_bounds(rows: Rows) -> np.ndarray:
    """The number in a p-value such as <1e-300."""
    bounds = rows.floats("p_value", extract(rows.text("p_value"), _BELOW), lenient=True)
    return np.where((bounds >= 0) & (bounds <= 1), bounds, np.nan)


def with_log_bases(rows: Rows, subject: Subject) -> Columns:
    """The columns, with any logarithms of p that these first rows show to be mislabelled.

    SAIGE and Pan-UKB have put natural logarithms under the heading of plain p-values.
    """
    columns = rows.columns
    with np.errstate(divide="ignore", invalid="ignore"):
        beta = rows.floats("beta", lenient=True)
        beta = np.where(np.isnan(beta), np.log(rows.floats("odds_ratio", lenient=True)), beta)
        z = np.abs(beta / rows.floats("se", lenient=True))
    z = np.where(np.isnan(z), np.abs(rows.floats("z", lenient=True)), z)
    minus_ln_p = -(log_ndtr(-z) + math.log(2))
    for role in filter(columns.has, P_VALUES):
        values = rows.floats(role, lenient=True)
        is_log = role in columns.log_bases
        if not is_log and not (((values < 0) & (values != -9)) | (values > 1)).any():
            continue
        telling = (z > 0.5) & np.isfinite(z) & np.isfinite(values) & (values != 0)
        if not telling.any():
            continue
        for base, name in [(10, "base-10"), (math.e, "natural")]:
            ratio = np.abs(values[telling]) * math.log(base) / minus_ln_p[telling]
            fits = np.median(np.abs(np.log(ratio))) < (0.05 if is_log else 0.2)
            if fits and columns.log_bases.get(role) != base:
                label = columns.header[columns.index[role]] if role in columns.index else role
                message = (
                    f"{subject}: the column {label!r} was read as {name} logarithms of p-values, "
                    "because those agree with the effects and standard errors."
                )
                if is_log:
                    message += " It was said to have another base; log10_p is for base 10 only."
                note = Finding("p_column_misnamed" if is_log else "log_p_values", message)
                bases = {**columns.log_bases, role: base}
                columns = replace(columns, log_bases=bases, notes=(*columns.notes, note))
    return columns


class Effects(NamedTuple):
    """``origin`` says where a derived ``se`` came from, and ``problem`` why there is none.

    A row that is ``unscaled`` has a z-score but no frequency: its ``beta`` and ``se`` have yet to
    be divided by :func:`genotype_sd`.
    """

    beta: np.ndarray
    se: np.ndarray
    origin: np.ndarray
    problem: np.ndarray
    unscaled: np.ndarray


def genotype_sd(frequency: np.ndarray | float) -> np.ndarray:
    """The standard deviation of an allele's count, under Hardy-Weinberg equilibrium."""
    return np.sqrt(2 * np.asarray(frequency) * (1 - np.asarray(frequency)))


def _written(rows: Rows, role: str, values: np.ndarray | None = None) -> Rounded:
    values = rows.floats(role, lenient=True) if values is None else values
    return written(values, rows.text(role).to_pylist())


def _ways(rows: Rows, role: str) -> list[tuple[str, Derived]]:
    """Each way to a standard error from the effect in ``role``, the most direct first."""
    has, ratio, effect = rows.columns.has, role == "odds_ratio", _written(rows, role)
    ways = []
    if has("ci", "ci_lower"):
        ends = _written(rows, "ci_lower"), _written(rows, "ci_upper")
        ways.append((FROM_INTERVAL, se_from_interval(effect, *ends, ratio=ratio)))
        if not ratio:  # beside a log odds ratio, the interval is often the ratio's
            ways.append((FROM_INTERVAL, se_from_interval(as_ratio(effect), *ends, ratio=True)))
    if has("z"):
        ways.append((FROM_Z, se_from_z(effect, _written(rows, "z"), ratio=ratio)))
    p = np.where(is_bound(rows, "p_value") | is_bound(rows, "log10_p"), 0, plain_p(rows))
    ways.append((FROM_P, se_from_p(effect, _written(rows, "p_value", p), ratio=ratio)))
    for logs in (minus_log10_p(rows), beyond_floats(rows)):
        if not np.isnan(logs).all():
            ways.append((FROM_P, se_from_p(effect, written(logs), ratio=ratio, log10=True)))
    return ways


def _derive(rows: Rows, role: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best standard error for each row, its origin, and the problem where there is none."""
    origins, ways = zip(*_ways(rows, role), strict=True)
    se, error, problems = (np.array(part) for part in zip(*ways, strict=True))
    best, each = np.maximum(error, _SLIGHT_ERROR).argmin(axis=0), np.arange(len(rows))
    found = ~np.isnan(se[best, each])
    problem = np.where(found, "", problems[(problems != "").argmax(axis=0), each])
    return se[best, each], np.where(found, np.array(origins, dtype=object)[best], ""), problem


def _standardized(rows: Rows) -> Effects:
    """The slope for a trait of variance 1 that would give this z in a sample of this size."""
    z, (n, _) = rows.floats("z"), rows.counts()
    frequency = rows.eaf(rows.alleles()[0])
    # Either allele's frequency will do.
    others = [
        rows.text("maf"),
        *(rows.table[str(i)] for i in rows.columns.unused_frequencies()[:1]),
    ]
    for texts in others:
        other = rows.frequencies("maf", texts, lenient=True)
        frequency = np.where(np.isnan(frequency), other, frequency)
    unscaled = np.isnan(frequency)
    with np.errstate(divide="ignore", invalid="ignore"):
        se = 1 / np.sqrt(n + z**2) / np.where(unscaled, 1, genotype_sd(frequency))
        beta = z * se
    problem = np.where(np.isnan(n), "no sample size with which to turn z into an effect", "")
    return Effects(beta, se, np.full(len(z), "", dtype=object), problem.astype(object), unscaled)


def effects(rows: Rows) -> Effects:
    if rows.columns.standardizes:
        return _standardized(rows)
    beta, se = rows.floats("beta"), rows.floats("se")
    is_ratio = np.isnan(beta) & rows.columns.has("odds_ratio")
    if is_ratio.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            beta = np.where(is_ratio, np.log(rows.floats("odds_ratio")), beta)
    elif not rows.columns.has("beta", "odds_ratio"):
        beta = rows.floats("z") * se
    origin, problem = np.full((2, len(rows)), "", dtype=object)
    for role, has_role in [("beta", ~is_ratio), ("odds_ratio", is_ratio)]:
        lacking = has_role & np.isnan(se) & np.isfinite(beta)
        if lacking.any():
            se[lacking], origin[lacking], problem[lacking] = _derive(rows.filter(lacking), role)
    return Effects(beta, se, origin, problem, np.zeros(len(rows), dtype=bool))


def p_values(rows: Rows) -> np.ndarray:
    """The file's p-value, else the normal one of its z-score or of beta / se, within any bound."""
    p = given_p(rows)
    if (lacking := np.isnan(p)).any():
        rows = rows if lacking.all() else rows.filter(lacking)
        found = effects(rows)
        with np.errstate(invalid="ignore"):
            z = found.beta / np.where(found.se > 0, found.se, np.nan)
        if rows.columns.has("z"):
            z = np.where(np.isnan(z), rows.floats("z", lenient=True), z)
        p[lacking] = np.fmin(2 * ndtr(-np.abs(z)), upper_bounds(rows))
    return p
