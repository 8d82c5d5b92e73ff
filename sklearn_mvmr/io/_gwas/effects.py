"""Each row's effect, standard error and p-value: as given, or derived from what is."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..._findings import Finding
from ..._utils.optional import arrow
from .._effects import BOUND, MISSING_P, Cells, Derivation, as_beta, derive_se
from .._vocabulary import EFFECTS, EVIDENCE, P_VALUES
from .rows import Columns, Rows, Subject, as_floats, extract

_BELOW = r"^[<\x{2264}]=? *(?P<value>.*)"
CANNOT_SCALE = "no allele frequency with which to turn z into an effect"


def stated(rows: Rows, role: str) -> np.ndarray:
    """The numbers in a column of p-values or their logarithms; NaN for a bound such as <1e-300."""
    pa, pc = arrow()
    texts = rows.text(role)
    try:
        values = as_floats(texts)
    except pa.ArrowInvalid:
        is_bound = pc.fill_null(pc.match_substring_regex(texts, BOUND), False)
        values = rows.floats(role, pc.if_else(is_bound, rows.nulls(), texts))
    if role not in rows.columns.log_bases or rows.columns.format.missing_number == -9:
        values[values == MISSING_P] = np.nan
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
    z = np.abs(rows.stated_z())
    minus_ln_p = -(log_ndtr(-z) + math.log(2))
    for role in filter(columns.has, P_VALUES):
        values = rows.floats(role, lenient=True)
        is_log = role in columns.log_bases
        if not is_log and not (((values < 0) & (values != MISSING_P)) | (values > 1)).any():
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
    """Each row's effect and standard error, with the rest of a :class:`Derivation`.

    A row that is ``unscaled`` has a z-score but no frequency: its ``beta`` and ``se`` have yet to
    be divided by :func:`genotype_sd`.
    """

    beta: np.ndarray
    se: np.ndarray
    origin: np.ndarray
    problem: np.ndarray
    spread: np.ndarray
    unscaled: np.ndarray


def genotype_sd(frequency: np.ndarray | float) -> np.ndarray:
    """The standard deviation of an allele's count, under Hardy-Weinberg equilibrium."""
    return np.sqrt(2 * np.asarray(frequency) * (1 - np.asarray(frequency)))


def _derive(rows: Rows, effect_role: str) -> Derivation:
    def cells(role: str) -> Cells:
        values = stated(rows, role) if role in P_VALUES else rows.floats(role, lenient=True)
        return Cells(values, rows.text(role).to_pylist())

    # Logarithms of p go by the base that they proved to have, whatever their heading.
    bases = rows.columns.log_bases
    true_roles = {role: "log10_p" if base == 10 else "ln_p" for role, base in bases.items()}
    evidence = {true_roles.get(r, r): cells(r) for r in EVIDENCE if rows.columns.has(r)}
    return derive_se(cells(effect_role), evidence, ratio=effect_role == "odds_ratio")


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
    origin, spread = np.full(len(z), "", dtype=object), np.full(len(z), np.nan)
    return Effects(beta, se, origin, problem.astype(object), spread, unscaled)


def effects(rows: Rows) -> Effects:
    if rows.columns.standardizes:
        return _standardized(rows)
    se = rows.floats("se")
    beta = rows.betas() if rows.columns.has(*EFFECTS) else as_beta("z", rows.floats("z"), se)
    origin, problem = np.full((2, len(rows)), "", dtype=object)
    spread = np.full(len(rows), np.nan)
    if (lacking := np.isnan(se) & np.isfinite(beta)).any():
        is_ratio = np.isnan(rows.floats("beta"))
        for role, here in [("beta", lacking & ~is_ratio), ("odds_ratio", lacking & is_ratio)]:
            if here.any():
                derivation = _derive(rows.filter(here), role)
                se[here], origin[here], problem[here], spread[here] = derivation
    return Effects(beta, se, origin, problem, spread, np.zeros(len(rows), dtype=bool))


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


def z_scores(rows: Rows) -> np.ndarray:
    """A derived standard error is refused near the null, so the p-value gives z directly."""
    z = rows.stated_z()
    if np.isnan(z).any():
        beta = rows.betas(lenient=True)
        if (lacking := np.isnan(z) & np.isfinite(beta)).any():
            with np.errstate(invalid="ignore"):
                z[lacking] = np.sign(beta[lacking]) * -ndtri(given_p(rows.filter(lacking)) / 2)
        lacking = np.isnan(z) & np.isfinite(beta)
        if lacking.any() and rows.columns.has("ci", "ci_lower"):
            found = effects(rows.filter(lacking))
            z[lacking] = found.beta / found.se
    return np.where(rows.flags() == "", z, np.nan)
