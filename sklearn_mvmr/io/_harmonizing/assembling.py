"""From the leads and their values to the table and its audit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._alleles import is_palindromic, show
from .._audit import near_reason
from .._panel.clumping import linked_pairs
from .._panel.panel import Panel
from .._summary import AUDIT_COLUMNS, AuditRow, SummaryStats, losses
from .._vocabulary import Site
from .aligning import frequencies
from .criteria import Criteria
from .hits import Choice
from .roles import SEPARATOR, TraitRoles
from .thinning import leads_of


def served(leads: pd.DataFrame, choice: Choice, roles: TraitRoles, is_listed: bool) -> pd.DataFrame:
    """A row for each instrument's ``number``, and each ``trait`` for which it was chosen."""
    owners = [(owner, trait) for owner in choice.owners for trait in roles.traits_of(owner)]
    pairs = pd.DataFrame(owners, columns=["owner", "trait"]).merge(leads[["owner", "number"]])
    return pairs if is_listed else pairs.merge(choice.hits[["owner", "trait", "number"]])


def _changes(values: pd.DataFrame, outcomes: list[str]) -> Iterator[tuple[int, str, str, str]]:
    """What was done to the instruments' values, and which outcomes lack them."""
    columns = ["number", "trait", "written", "alleles", "swapped", "other_strand", "n_rows"]
    for one in values[[*columns, "reason", "proxy"]].itertuples():
        if one.reason:
            if one.trait in outcomes:
                yield one.number, one.trait, "missing", one.reason
        elif one.proxy:
            yield one.number, one.trait, "proxy", one.proxy
        elif one.swapped or one.other_strand or one.n_rows > 1:
            alleles = f"{show(one.written)} aligned to {show(one.alleles)}"
            if one.other_strand:
                how = ", judging by frequency" if is_palindromic(one.written) else ""
                yield one.number, one.trait, "strand flipped", f"{alleles}: the other strand{how}"
            if one.swapped:
                yield one.number, one.trait, "flipped", f"{alleles}: the sign of beta is reversed"
            if one.n_rows > 1:
                yield (
                    one.number,
                    one.trait,
                    "merged",
                    f"{one.n_rows} duplicate rows give one result",
                )


def audit_rows(
    names: pd.Series,
    first: pd.DataFrame,
    clumps: pd.DataFrame,
    gaps: pd.DataFrame,
    values: pd.DataFrame,
    outcomes: list[str],
    criteria: Criteria,
) -> list[AuditRow]:
    """What became of every hit, and what was done to each instrument's ``values``.

    ``first`` are the clumps before any other file was read, and ``gaps`` rule the lost hits out.
    """
    rows = [*_changes(values, outcomes)]
    name = names.to_dict()
    every = pd.concat([clumps.assign(is_lost=False), first.assign(is_lost=True)])
    every = every.drop_duplicates(["owner", "number"])
    why = gaps.drop_duplicates(["owner", "number"]).set_index(["owner", "number"])
    why = (" and for " + why["trait"].astype(str) + ": " + why["reason"].astype(str)).to_dict()
    for one in every[every["lead"] != every["number"]].itertuples():
        action, reason = "clumped", f"in LD with {name[one.lead]} (r squared {one.r2:.3g})"
        if criteria.panel is None:
            action, reason = "pruned", near_reason(criteria.distance_kb, name[one.lead])
        if one.is_lost:
            reason += f";{why[one.owner, one.number]}"
        rows.append((one.number, one.trait, action, reason))
    lost = leads_of(first)[["owner", "number"]].merge(gaps).drop_duplicates(["number", "trait"])
    lost = lost[~lost["number"].isin(leads_of(clumps)["number"])].assign(action="dropped")
    rows += lost[["number", *AUDIT_COLUMNS[1:]]].itertuples(index=False, name=None)
    return [(name[number], *rest) for number, *rest in rows]


def nothing_left(audit: pd.DataFrame, whose: str, advice: str) -> ValueError:
    costs = []
    for trait, lost in losses(audit)["lost"].head(5).items():
        reasons = audit["reason"][(audit["trait"] == trait) & (audit["action"] == "dropped")]
        costs.append(f"{trait!r} ({lost:,}; mostly: {reasons.mode()[0]})")
    return ValueError(
        f"No variant{whose} has a usable value for every trait. The traits that cost most are "
        f"{', '.join(costs)}. Leave out costly covariates, or have them dropped with max_missing= "
        f"(--max-missing); for an exposure or outcome, check its ids and genome build.{advice}"
    )


def _genome_order(site: Site | None, name: str) -> tuple[bool, str, int, str]:
    chromosome, position = site or ("", 0)
    return site is None, chromosome.zfill(8) if chromosome.isdigit() else chromosome, position, name


def assemble(
    variants: pd.DataFrame, uses: pd.DataFrame, values: pd.DataFrame, roles: TraitRoles
) -> SummaryStats:
    """``uses`` is from `served`. Positions are on the exposure's build, whoever's hit it was."""
    table = variants.loc[uses["number"].unique()]
    in_exposures = values[values["trait"].isin(roles.exposures)].groupby("number")["site"].first()
    is_own = table.index.isin(uses["number"][uses["trait"].isin(roles.exposures)])
    sites = table["site"].where(is_own, in_exposures)
    order = sorted(table.index, key=lambda i: _genome_order(sites[i], table.at[i, "variant"]))
    table, index = table.loc[order], pd.Index(table["variant"][order], name="variant", dtype=str)
    beta, se = (
        pd.DataFrame(wide.loc[order, roles.traits].to_numpy(), index, roles.traits)
        for wide in (
            values.pivot(index="number", columns="trait", values=v) for v in ["beta", "se"]
        )
    )
    pairs, places = values.groupby("number")["alleles"].first()[order], sites[order]
    known = {
        "effect_allele": [pair[0] for pair in pairs],
        "other_allele": [pair[1] for pair in pairs],
        "chromosome": [site and site[0] for site in places],
        "position": pd.array([site and site[1] for site in places], dtype="Int64"),
    }
    about = pd.DataFrame(known, index).dropna(axis=1, how="all")
    about["instrument_for"] = uses.groupby("number")["trait"].agg(SEPARATOR.join)[order].tolist()
    about["effect_allele_frequency"] = table["eaf"].fillna(frequencies(values)).to_numpy()
    return SummaryStats(
        X=beta.iloc[:, :-1],
        y=beta.iloc[:, -1],
        y_se=se.iloc[:, -1],
        exposure=roles.exposure,
        X_se=se.iloc[:, :-1],
        variants=about,
    )


def remaining_ld(rows: pd.Series, panel: Panel, distance_kb: float) -> dict[str, Any]:
    """The settings ``linked`` and ``unmeasured``, from the panel's rows by the variants' names."""
    names, found = rows.index[rows >= 0], rows[rows >= 0].to_numpy(np.intp)
    pairs = linked_pairs(panel, found, distance_kb) if len(found) else []
    return {
        "linked": [[names[i], names[j], round(r2, 4)] for i, j, r2 in pairs],
        "unmeasured": rows.index[rows < 0].tolist(),
    }
