"""From the leads and their values to the table and its audit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._audit import flipped_reason, near_reason, strand_reason
from .._panel.clumping import linked_pairs
from .._panel.panel import Panel
from .._summary import AUDIT_COLUMNS, SummaryStats, losses
from .._vocabulary import Site
from .aligning import frequencies, lacking
from .asked import SEPARATOR, Criteria, TraitRoles
from .thinning import Choice, leads_of, unused

_HIT = ["owner", "number"]


def served(
    clumps: pd.DataFrame, choice: Choice, roles: TraitRoles, asked: Criteria
) -> pd.DataFrame:
    """A row for each instrument's ``number``, and each ``trait`` for which it was chosen."""
    owners = [(owner, trait) for owner in choice.owners for trait in roles.traits_of(owner)]
    pairs = pd.DataFrame(owners, columns=["owner", "trait"]).merge(leads_of(clumps)[_HIT])
    return pairs if asked.ids else pairs.merge(choice.hits[["owner", "trait", "number"]])


def _audit(table: pd.DataFrame, action: str, reasons: Any) -> pd.DataFrame:
    return table[["number", "trait"]].assign(action=action, reason=reasons)


def _changes(values: pd.DataFrame, outcomes: list[str]) -> Iterator[pd.DataFrame]:
    """The audit of what was done to the instruments' values, and of which outcomes lack them."""
    gaps = values[(values["fault"] != "") & values["trait"].isin(outcomes)]
    yield _audit(gaps, "missing", gaps["reason"])
    yield _audit(values[values["proxy"] != ""], "proxy", values["proxy"][values["proxy"] != ""])
    own = values[(values["fault"] == "") & (values["proxy"] == "")]
    merged, swapped, turned = own[own["n_rows"] > 1], own[own["swapped"]], own[own["other_strand"]]
    yield _audit(merged, "merged", merged["n_rows"].map("{} duplicate rows give one result".format))
    yield _audit(swapped, "flipped", list(map(flipped_reason, swapped.written, swapped.alleles)))
    yield _audit(turned, "strand flipped", list(map(strand_reason, turned.written, turned.alleles)))


def _fates(
    names: pd.Series, first: pd.DataFrame, clumps: pd.DataFrame, gaps: pd.DataFrame, asked: Criteria
) -> Iterator[pd.DataFrame]:
    """The audit of the hits that are no instruments. ``gaps`` rule the lost ones out."""
    why = gaps.drop_duplicates(_HIT)
    why = why[_HIT].assign(why=list(map("; and for {}: {}".format, why["trait"], why["reason"])))
    every = pd.concat([clumps.assign(why=""), first.merge(why)]).drop_duplicates(_HIT)
    every = every[every["lead"] != every["number"]]
    cells = zip(names[every["lead"]].tolist(), every["r2"], every["why"].tolist(), strict=True)
    if asked.panel is None:
        reasons = [near_reason(asked.distance_kb, lead) + why for lead, _, why in cells]
    else:
        reasons = [f"in LD with {lead} (r squared {r2:.3g}){why}" for lead, r2, why in cells]
    yield _audit(every, "pruned" if asked.panel is None else "clumped", reasons)
    lost = leads_of(first)[_HIT].merge(gaps).drop_duplicates(["number", "trait"])
    lost = lost[~lost["number"].isin(leads_of(clumps)["number"])]
    yield _audit(lost, "dropped", lost["reason"])


def audit(
    choice: Choice, clumps: pd.DataFrame, values: pd.DataFrame, roles: TraitRoles, asked: Criteria
) -> pd.DataFrame:
    """What became of every hit, and what was done to each instrument's values."""
    names, kept = choice.variants["variant"], leads_of(clumps)["number"]
    gaps = lacking(choice.clumps, values, roles)
    values = values[values["number"].isin(kept) & values["trait"].isin(roles.traits)]
    fates = _fates(names, choice.clumps, clumps, gaps, asked)
    rows = pd.concat([*fates, *_changes(values, roles.outcomes)])
    rows["variant"] = names[rows["number"]].to_numpy()
    # What one trait's file ruled out may yet be another trait's instrument.
    rest = unused(choice, clumps, asked)
    rest = rest[(rest["action"] != "dropped") | ~rest["variant"].isin(names[kept])]
    return pd.concat([rest[AUDIT_COLUMNS], rows[AUDIT_COLUMNS]]).astype(str)


def nothing_left(audit: pd.DataFrame, owner: str, advice: str) -> ValueError:
    costs, whose = [], f" chosen for {owner!r}" if owner else ""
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
