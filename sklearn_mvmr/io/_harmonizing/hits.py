"""From each trait's own rows to the variants that could be instruments.

The hits of one trait, or of exposures that are thinned together, are a set. Its ``owner`` is that
trait, or ``""``. A variant that several sets have is shared, under its name in the first.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.arrays import where
from ..._utils.messages import counted, listing
from .._alleles import match_known
from .._audit import multi_allelic_reason
from .._lookup import with_places
from .._panel.matching import diagnose, locate
from .._vocabulary import RSID
from .asked import Criteria, TraitRoles
from .candidates import PANEL, from_list, left_out, usable
from .reading import Reader
from .regions import Region, by_exposure, on_pooling
from .thinning import Choice, leads_of, on_unclumped, proxies_of, thin

_OF_A_HIT = ["owner", "number", "trait", "site", "spot", "p_value", "beta", "se"]
_OF_A_VARIANT = ["variant", "ids", "places", "site", "alleles", "rivals", "eaf", "row", "sign"]


def _with_spots(rows: pd.DataFrame, reader: Reader) -> pd.DataFrame:
    """``spot`` is a file's own position or, if it has none, the panel's."""
    if reader.panel is None or rows.empty or rows["site"].notna().any():
        return rows.assign(spot=rows["site"])
    known = reader.panel.sites({name for ids in rows["ids"] for name in ids})
    return rows.assign(spot=[next(filter(None, map(known.get, ids)), None) for ids in rows["ids"]])


def _in_regions(
    rows: pd.DataFrame, regions: list[Region], reader: Reader
) -> tuple[pd.DataFrame, set[Region], Finding]:
    """One trait's rows within its regions, and the regions that hold any."""
    trait = rows["trait"].iloc[0]
    if rows["spot"].isna().all():
        raise ValueError(
            f"{reader.files[trait].name} has no chromosomes and positions, which region "
            "(--region) needs. A reference panel (--reference) with its ids can supply them."
        )
    holders = [[one for one in regions if spot and one.holds(spot)] for spot in rows["spot"]]
    within = rows[where(bool, holders)]
    message = (
        f"The instruments for {trait!r} were chosen within {listing(map(str, regions))}, where "
        f"it has {len(within):,} of its {counted(len(rows), 'hit')}."
    )
    return within, {one for own in holders for one in own}, Finding("region", message, trait)


def _needs_sites(tables: Mapping[str, pd.DataFrame], reader: Reader, criteria: Criteria) -> bool:
    """Whether a hit needs a position. Raises for a file that then has none."""
    is_pruned = criteria.ids is None and criteria.distance_kb > 0
    if criteria.panel is not None or not (is_pruned or reader.rule.by_position):
        return False
    why = "which matching by position needs"
    if criteria.ids is None:
        why = "which pruning and matching by position need. List the instruments instead"
    for trait, rows in tables.items():
        if len(rows) and rows["site"].isna().all():
            raise ValueError(f"{reader.files[trait].name} has no chromosomes and positions, {why}.")
    return True


def _located(best: pd.DataFrame, reader: Reader, owner: str) -> tuple[pd.DataFrame, list[Finding]]:
    """With the panel's row, id and place. Places that prove to be on its build are merged."""
    panel, rule = reader.panel, reader.rule
    if panel is None or best.empty:
        return with_places(best, [owner] * len(best)).assign(sign=np.nan, lack=""), []
    best = with_places(best, best["trait"].tolist())
    found = locate(panel, best, rule, translate=True)
    doubts = [one._replace(trait=owner) for one in diagnose(panel, best, found, rule)]
    votes: Counter[str] = Counter()
    for places, site in zip(best["places"], found["site"], strict=True):
        for build in places if site else ():
            votes[build] += 1 if places[build] == site else -1
    names, ids, places, taken = (
        best["variant"].tolist(),
        best["ids"].tolist(),
        [],
        {*best["variant"]},
    )
    for i, (own, name, site) in enumerate(zip(best["places"], found["variant"], found["site"])):  # noqa: B905
        places.append({PANEL if votes[build] > 0 else build: at for build, at in own.items()})
        if site:
            places[i][PANEL] = site
            if name not in (".", *ids[i]):
                ids[i] += (name,)
            elif name not in (".", *taken & {name}) and RSID.fullmatch(names[i]):
                taken.add(name)
                names[i] = name  # of several rsIDs
    in_panel = {name: found[name] for name in ["row", "sign"]}
    in_panel |= {"panel_eaf": found["eaf"], "lack": found["reason"]}
    return best.assign(variant=names, ids=ids, places=places, **in_panel), doubts


def _one_set(
    tables: Mapping[str, pd.DataFrame], reader: Reader, criteria: Criteria, owner: str, within: str
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, list[Finding]]:
    """The best row for each name; the other exposures' rows for it; and what was left out."""
    rows = pd.concat(tables.values(), ignore_index=True).assign(owner=owner)
    if criteria.p_threshold is not None and rows.empty:
        advice = "check the region's genome build" if within else "list the instruments"
        raise ValueError(
            f"No variant{within} has a p-value of at most {criteria.p_threshold:g} for "
            f"{repr(owner) if owner else 'the exposure'}. Raise p_threshold (--p-threshold), "
            f"or {advice}."
        )
    needs_sites = _needs_sites(tables, reader, criteria)
    if criteria.ids is None:
        best, unused = usable(rows, reader.rule, needs_sites)
    else:
        best, unused = from_list(rows, list(tables), criteria.ids, reader.rule, criteria.panel)
    best = best.reset_index(drop=True).assign(owner=owner, own_name=best["variant"].to_numpy())
    best, doubts = _located(best, reader, owner)
    return (
        best,
        rows.iloc[: len(rows) if len(tables) > 1 else 0],
        unused.assign(owner=owner),
        doubts,
    )


def _numbers(best: pd.DataFrame, identity: str) -> np.ndarray:
    """Each hit's first twin: at its row of the panel, or else with its identity and alleles."""
    numbers = best.index.to_series().groupby(best["row"]).transform("first").to_numpy(copy=True)
    earlier: dict[object, list[int]] = {}
    pairs, keys = best["alleles"].tolist(), best[identity].tolist()
    for i in np.flatnonzero(best["row"] < 0).tolist():
        twins = earlier.setdefault(keys[i] or i, [])
        numbers[i] = next((j for j in twins if match_known(pairs[i], pairs[j])), i)
        if numbers[i] == i:
            twins.append(i)
    return numbers


def _shared(best: pd.DataFrame, others: pd.DataFrame, identity: str) -> tuple[pd.DataFrame, ...]:
    """The variants, their hits, and the audit's rows for hits that repeat a variant or a name."""
    best = best.assign(number=_numbers(best, identity))
    variants = best.loc[best["number"].unique()].reindex(columns=[*_OF_A_VARIANT, "panel_eaf"])
    first = variants.drop_duplicates("variant")
    is_rival, is_twin = ~best["number"].isin(first.index), best.duplicated(["owner", "number"])
    used = first.set_index("variant")["alleles"][variants["variant"][best["number"][is_rival]]]
    twins, rivals = best[is_twin & ~is_rival], best[is_rival]
    names = first["variant"][twins["number"]].tolist()
    unused = [
        left_out(twins, "pruned", [f"the same position and alleles as {name}" for name in names]),
        left_out(rivals, "pruned", list(map(multi_allelic_reason, used, rivals["alleles"]))),
    ]
    hits = best[~is_rival & ~is_twin]
    ids, places = best["ids"].to_numpy(copy=True), best["places"].to_numpy(copy=True)
    for i, number in hits["number"][hits["number"] != hits.index].items():
        ids[number] = tuple(dict.fromkeys(ids[number] + ids[i]))
        places[number] = places[i] | places[number]

    # One variant can be a hit for several exposures.
    named = best.loc[~is_rival, ["own_name", "number", "alleles"]]
    others = others.merge(named, left_on="variant", right_on="own_name", suffixes=("", "_of_hit"))
    fits = where(match_known, others["alleles"], others["alleles_of_hit"])
    hits = pd.concat([hits[_OF_A_HIT], others.loc[fits & (others["problem"] == ""), _OF_A_HIT]])
    hits = hits.drop_duplicates(["owner", "number", "trait"], ignore_index=True)
    return first.assign(ids=ids[first.index], places=places[first.index]), hits, *unused


def choose(
    tables: Mapping[str, pd.DataFrame], reader: Reader, criteria: Criteria, roles: TraitRoles
) -> tuple[Choice, list[Finding]]:
    """One set for the exposures together, or one for each trait that is to have instruments.

    A trait that is not required and has none gets a note.
    """
    regions, findings = by_exposure(criteria.regions, roles.exposures)
    sets, errors, pooled = {}, [], {}
    for owner in [""] if roles.instrumented is None else tables:
        own = {trait: _with_spots(tables[trait], reader) for trait in roles.traits_of(owner)}
        spans = dict.fromkeys(str(one) for trait in own for one in regions.get(trait, ()))
        try:
            for trait in [trait for trait in own if regions.get(trait) and len(own[trait])]:
                own[trait], hit, finding = _in_regions(own[trait], regions[trait], reader)
                findings.append(finding)
                if regions[trait][1:] and not regions[trait][0].trait:
                    pooled[trait] = hit
            within = f" within {listing(spans)}" if spans else ""
            *sets[owner], doubts = _one_set(own, reader, criteria, owner, within)
            findings += doubts
        except ValueError as error:
            if not owner or owner in roles.required:
                raise
            errors.append(error)
            findings.append(roles.without_instruments(owner, f". {error}"))
    if sets.keys().isdisjoint(["", *roles.exposures]):
        raise errors[0]
    best, others, unused = (pd.concat(parts) for parts in zip(*sets.values(), strict=True))
    is_lacking = (best["lack"] != "") & (criteria.clump_r2 is not None)
    lacking = left_out(best[is_lacking], "dropped", best["lack"][is_lacking], is_unclumped=True)
    best = best[~is_lacking].reset_index(drop=True)
    variants, hits, *repeats = _shared(best, others, reader.rule.identity)
    unused = pd.concat([unused, lacking, *repeats], ignore_index=True)
    clumps = thin(hits, variants, criteria)
    proxies = proxies_of(leads_of(clumps), variants, criteria, reader.n_jobs)
    choice = Choice(list(sets), variants, hits, clumps, proxies, unused)
    return choice, [*findings, *on_pooling(pooled), *on_unclumped(choice, criteria)]
