"""Rows of a GWAS file as values, each with one id and any reason not to use it; and doubts."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.arrays import first_faults
from ..._utils.messages import counted
from .._effects import derivation_findings, ratio_findings, z_of
from .._summary import LINEAR, LOG_ODDS, RISK_DIFFERENCE, STANDARDIZED
from .._vocabulary import EFFECTS, IDS, RSID, scale_in_heading, site_of
from .effects import effects, given_p, p_values
from .rows import Columns, Rows, Subject

NO_BETA = "missing or infinite beta"
_LIST = re.compile("[,;]")


def row_values(rows: Rows) -> dict[str, np.ndarray]:
    """The columns of `read_gwas`; ``alias``, a second id; ``n`` and ``n_cases``; and `Effects`."""
    effect, other = rows.alleles()
    position = rows.positions()
    if (invalid := (position < 0) | (position >= 1e15) | (position % 1 > 0)).any():
        where = rows.where("position", int(invalid.argmax()))
        raise ValueError(f"{where}: not a position in base pairs.")
    found, flagged, (n, n_cases) = effects(rows), rows.flags(), rows.counts()
    ids = {role: rows.strings(role) for role in IDS}
    return (
        ids
        | found._asdict()
        | {
            "chromosome": rows.chromosomes(),
            "position": position,
            "effect_allele": effect,
            "other_allele": other,
            "eaf": rows.eaf(effect),
            "p_value": np.where(flagged == "", p_values(rows), given_p(rows)),
            "problem": np.where(flagged == "", found.problem, flagged),
            "n": n,
            "n_cases": n_cases,
            "not_derived": (found.problem != "") & (flagged == ""),
        }
    )


def name_rows(values: dict[str, np.ndarray], wanted: frozenset[str]) -> dict[int, tuple[str, ...]]:
    """Give each row one id: one that was asked for, else an rsID, else its place and alleles.

    For a row that has more, return the ids that find it in other files. Only rsIDs and places mean
    the same in every file; a column of ids may just count rows.
    """
    names, several = values["variant"], {}
    for i, (name, alias) in enumerate(zip(names.tolist(), values["alias"], strict=True)):
        is_named = name and not _LIST.search(name) and (not wanted or name in wanted)
        if is_named and not alias:  # nearly always
            continue
        parts = _LIST.split(f"{name},{alias}")
        ids = [one for one in (*parts, name, alias) if one in wanted]
        ids += [*filter(RSID.fullmatch, parts), *filter(None, [name, alias])]
        if values["chromosome"][i] and values["position"][i] >= 0:
            alleles = sorted([values["effect_allele"][i], values["other_allele"][i]])
            ids.append(
                ":".join([values["chromosome"][i], f"{values['position'][i]:.0f}", *alleles])
            )
        names[i] = name if is_named else next(iter(ids), "")
        others = [one for one in map(str.strip, parts) if RSID.fullmatch(one) or site_of(one)]
        several[i] = tuple(filter(None, dict.fromkeys([names[i], *others])))
    return several


def add_keys(values: dict[str, np.ndarray], several: dict[int, tuple[str, ...]]) -> None:
    """Add the ``site`` and the ``ids`` by which each row is matched."""
    places = zip(values["chromosome"], values["position"], strict=True)
    sites = ((name, int(at)) if name and at >= 0 else None for name, at in places)
    ids = (several.get(i, (name,)) for i, name in enumerate(values["variant"]))
    values["site"], values["ids"] = np.fromiter(sites, object), np.fromiter(ids, object)


def mark_problems(values: dict[str, np.ndarray], *, needs_other_allele: bool) -> None:
    """Say why a row cannot be used, and blank its effect so that it is not used by accident."""
    effect, other, se = values["effect_allele"], values["other_allele"], values["se"]
    checks = {
        "no id or position": values["variant"] == "",
        "an allele is missing": (effect == "") | ((other == "") & needs_other_allele),
        "several alleles in one row": ["," in pair for pair in effect + other],
        "the two alleles are the same": effect == other,
        NO_BETA: ~np.isfinite(values["beta"]),
        "missing standard error": np.isnan(se),
        "the standard error is not positive and finite": (se <= 0) | np.isinf(se),
    }
    values["problem"] = first_faults(checks, values["problem"])
    for column in ("beta", "se"):
        values[column] = np.where(values["problem"] == "", values[column], np.nan)


def scale_of(rows: Rows) -> str:
    """The scale of the file's effects. With no rows, as far as the header tells."""
    columns = rows.columns
    if columns.standardizes:
        return STANDARDIZED
    # Beside beta, a column of ratios is often there but empty.
    has_ratios = "odds_ratio" in columns.index and (
        not columns.has("beta") or rows.column("odds_ratio").null_count < len(rows)
    )
    if scale := scale_in_heading(columns.key("odds_ratio" if has_ratios else "beta")):
        return scale
    if has_ratios:
        return LOG_ODDS
    scale = columns.format.scale(rows)
    if scale == LINEAR and not np.isnan(rows.counts()[1]).all():
        return RISK_DIFFERENCE
    return scale


def _disagreement(frame: pd.DataFrame, is_ratio: bool) -> str:
    """The file's own effects, standard errors and p-values check one another."""
    beta, se, p, origin = (frame[name].to_numpy() for name in ["beta", "se", "p_value", "origin"])
    rows = (p >= 1e-300) & (p <= 0.1) & (abs(beta) > 0) & (origin == "")
    if rows.sum() < 5:
        return ""
    beta = beta[rows]
    misfit = np.log(np.abs(beta) / se[rows] / z_of(np.log10(p[rows])))
    typical = np.median(np.abs(misfit))
    if is_ratio and typical > max(0.02, 3 * np.median(np.abs(misfit + beta))):
        return "its standard errors seem to be those of the ratios, not of their logarithms"
    if typical > np.log(1.5):
        return "check that the columns are the effect and its standard error, on one scale"
    return ""


def on_derived(frame: pd.DataFrame, subject: Subject) -> list[Finding]:
    is_usable = frame["problem"].values == ""
    return derivation_findings(subject, *(frame[c].values[is_usable] for c in ["origin", "spread"]))


def _on_effects(frame: pd.DataFrame, columns: Columns, subject: Subject) -> Iterator[Finding]:
    is_ratio = "odds_ratio" in columns.index
    if not is_ratio:
        yield from ratio_findings(subject, frame["beta"].to_numpy())
    if cause := _disagreement(frame, is_ratio):
        message = f"{subject}: beta / se disagrees with the p-values: {cause}."
        yield Finding("se_disagrees_with_p", message)
    is_empty = len(frame) > 0 and (frame["problem"] == NO_BETA).all()
    if is_empty and columns.has("z") and not columns.standardizes:
        roles = [role for role in (*EFFECTS, "se") if role in columns.index]
        flags = " ".join(subject.flag("column", f"{role}=none") for role in roles)
        message = f"{subject} gives no effects. To derive them from its z-scores, pass {flags}."
        yield Finding("effects_empty", message)
    if columns.standardizes:
        yield Finding(
            "standardized_effects",
            f"{subject} has only z-scores. Its effects were derived from z, the sample size and "
            "the allele frequency, and are in standard deviations of the trait. For a binary trait "
            "they are not log odds ratios, unless converted with case_fraction= (--case-fraction).",
        )
    yield from on_derived(frame, subject)
    if not columns.standardizes and (n_lost := int(frame["not_derived"].sum())):
        yield Finding(
            "derived_se_losses",
            f"{subject}: no usable standard error could be derived for {n_lost:,} of "
            f"{counted(len(frame), 'variant')}. They tend to be those with the smallest or the "
            "largest effects, so leaving them out can bias an estimate. Look for a file with "
            "standard errors.",
        )


def _on_alleles(frame: pd.DataFrame, columns: Columns, subject: Subject) -> Iterator[Finding]:
    if "other_allele" in columns.absent:
        yield Finding(
            "other_allele_unknown",
            f"{subject} has no other allele. Aligning on the effect allele alone cannot tell "
            "another variant at the same site from the one that is meant.",
        )
    assumed = columns.key("effect_allele") == "riskallele" and "effect_allele" not in columns.named
    if assumed and (frame["beta"] < 0).any():
        yield Finding(
            "effect_allele_assumed",
            f"{subject}: the risk allele was taken for the effect allele, but some of its effects "
            "lower the trait. Check in the study's notes which allele the effects are for.",
        )
    if columns.numeric_alleles:
        message = f"{subject}: the alleles 1, 2, 3 and 4 were read as A, C, G and T."
        yield Finding("alleles_decoded", message)
    elif frame["effect_allele"].isin(list("1234")).mean() > 0.5:
        yield Finding(
            "alleles_are_numbers",
            f"{subject} has numbers for alleles, so strands cannot be checked. If 1, 2, 3 and 4 "
            "stand for A, C, G and T, pass numeric_alleles=True "
            f"({subject.flag('numeric-alleles')}).",
        )


def row_notes(frame: pd.DataFrame, columns: Columns, subject: Subject) -> list[Finding]:
    return [*_on_effects(frame, columns, subject), *_on_alleles(frame, columns, subject)]
