"""From every trait's aligned values to the variants and traits that are kept."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.messages import counted
from .._panel.clumping import linked_pairs
from .._panel.panel import Panel
from .._summary import AuditRow, SummaryStats, audit_table, losses
from .._vocabulary import Site
from .aligning import own_frequency
from .instruments import InstrumentSet, Needs, Variant
from .roles import SEPARATOR


def costly_covariates(
    leads: Sequence[Variant], needs: Needs, covariates: Sequence[str], max_missing: float
) -> dict[str, str]:
    """Why each is to be dropped."""
    shared = [lead for lead in leads if not needs.lacking(lead)]
    gaps = {trait: sum(bool(one.values[trait].fault) for one in shared) for trait in covariates}
    return {
        trait: f"no usable value for {lacking:,} of {counted(len(shared), 'variant')}"
        for trait, lacking in gaps.items()
        if lacking and lacking / len(shared) > max_missing
    }


def owners(sets: Sequence[InstrumentSet]) -> dict[Variant, list[str]]:
    """The instruments, each with the traits for which it was chosen."""
    found: dict[Variant, list[str]] = {}
    for one in sets:
        is_listed = one.criteria.ids is not None
        for lead in one.leads:
            traits = [trait for trait in one.traits if is_listed or trait in one.hits[lead]]
            found.setdefault(lead, []).extend(traits)
    return found


def audit_rows(
    sets: Sequence[InstrumentSet], needs: Needs, traits: Sequence[str]
) -> list[AuditRow]:
    """What became of every hit, and what was done to each instrument's values."""
    kept, needed = owners(sets), {*needs.traits, *needs.outcomes}
    names = {variant.name for variant in kept}
    rows = [row for one in sets for row in (*one.unused(), *one.thinned_out(needs.of(one)))]
    # What one trait's file ruled out may yet be another trait's instrument.
    rows = [row for row in rows if row[2] != "dropped" or row[0] not in names]
    rows += dict.fromkeys(
        (lead.name, trait, "dropped", lead.values[trait].fault)
        for one in sets
        for lead in one.first_leads
        if lead not in kept
        for trait in needs.of(one).lacking(lead)
    )
    for variant in kept:
        for trait in traits:
            value = variant.values[trait]
            if not value.fault:
                rows += [(variant.name, trait, *change) for change in value.changes]
            elif trait in needed:
                rows.append((variant.name, trait, "missing", value.fault))
    return rows


def nothing_left(audit: list[AuditRow], whose: str, advice: str) -> ValueError:
    costs = []
    for trait, lost in losses(audit_table(audit))["lost"].head(5).items():
        reasons = Counter(row[3] for row in audit if row[1:3] == (trait, "dropped"))
        costs.append(f"{trait!r} ({lost:,}; mostly: {reasons.most_common(1)[0][0]})")
    return ValueError(
        f"No variant{whose} has a usable value for every trait. The traits that cost most are "
        f"{', '.join(costs)}. Leave out costly covariates, or have them dropped with max_missing= "
        f"(--max-missing); for an exposure or outcome, check its ids and genome build.{advice}"
    )


def _site(variant: Variant, chosen_for: Sequence[str], exposures: Sequence[str]) -> Site | None:
    """On the exposure's build, whichever trait's file the variant came from."""
    if set(chosen_for).isdisjoint(exposures):
        return next(filter(None, (variant.values[trait].site for trait in exposures)), None)
    return variant.record.site


def _genome_order(site: Site | None, name: str) -> tuple[bool, str, int, str]:
    chromosome, position = site or ("", 0)
    return site is None, chromosome.zfill(8) if chromosome.isdigit() else chromosome, position, name


def assemble(
    instruments: Mapping[Variant, list[str]],
    traits: Sequence[str],
    exposure: str | list[str],
    audit: list[AuditRow],
) -> SummaryStats:
    """The last of ``traits`` becomes ``y``."""
    exposures = [exposure] if isinstance(exposure, str) else exposure
    sites = {one: _site(one, chosen_for, exposures) for one, chosen_for in instruments.items()}
    final = sorted(instruments, key=lambda one: _genome_order(sites[one], one.name))
    index = pd.Index([one.name for one in final], name="variant", dtype=str)
    beta, se = (
        pd.DataFrame({t: [getattr(one.values[t], field) for one in final] for t in traits}, index)
        for field in ("beta", "se")
    )
    places = [sites[one] for one in final]
    variants = pd.DataFrame(
        {
            "effect_allele": [one.record.alleles[0] for one in final],
            "other_allele": [one.record.alleles[1] for one in final],
            "chromosome": [site and site[0] for site in places],
            "position": pd.array([site and site[1] for site in places], dtype="Int64"),
        },
        index,
    ).dropna(axis=1, how="all")
    variants["instrument_for"] = [SEPARATOR.join(instruments[one]) for one in final]
    variants["effect_allele_frequency"] = [
        own_frequency(one) if math.isnan(one.record.eaf) else one.record.eaf for one in final
    ]
    return SummaryStats(
        X=beta.iloc[:, :-1],
        y=beta.iloc[:, -1],
        y_se=se.iloc[:, -1],
        exposure=exposure,
        X_se=se.iloc[:, :-1],
        variants=variants,
        audit=audit_table(sorted(audit)),
    )


def remaining_ld(variants: Sequence[Variant], panel: Panel, distance_kb: float) -> dict[str, Any]:
    """The settings ``linked`` and ``unmeasured``."""
    found = [one for one in variants if one.located.row >= 0]
    rows = np.array([one.located.row for one in found], dtype=np.intp)
    pairs = linked_pairs(panel, rows, distance_kb) if found else []
    return {
        "linked": [[found[i].name, found[j].name, round(r2, 4)] for i, j, r2 in pairs],
        "unmeasured": [one.name for one in variants if one.located.row < 0],
    }
