"""Thinning each set of hits to its leads, by LD or by distance."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._numerics import linkage
from ..._utils.messages import counted
from .._audit import near_reason
from .._panel.clumping import clump_hits
from .._panel.proxies import find_proxies
from .asked import Criteria
from .candidates import PANEL

_BITS = 32  # Of a position.


class Choice(NamedTuple):
    """The instruments as they are chosen from the owners' files, before any other is read."""

    owners: list[str]
    variants: pd.DataFrame  # By number.
    hits: pd.DataFrame  # A row for each owner, number and trait; a set's strongest first.
    clumps: pd.DataFrame
    proxies: pd.DataFrame | None
    left_out: pd.DataFrame  # The audit's rows for what could not be a hit, with owner and spot.

    def of(self, owners: list[str]) -> "Choice":
        tables = {name: getattr(self, name) for name in ["hits", "clumps", "left_out"]}
        return self._replace(
            owners=owners, **{k: t[t.owner.isin(owners)] for k, t in tables.items()}
        )


def _places(table: pd.DataFrame, column: str) -> np.ndarray:
    """Numbers whose differences are distances, and vast across sets and chromosomes."""
    sites = [site or (i, 0) for i, site in enumerate(table[column].tolist())]
    stretches = zip(table["owner"].tolist(), [name for name, _ in sites], strict=True)
    codes = pd.factorize(np.fromiter(stretches, object, len(sites)))[0]
    return (codes << _BITS + 1) + np.array([at for _, at in sites], dtype=np.int64)


def _reach(distance_kb: float) -> int:
    return int(min(1000 * distance_kb, 1 << _BITS))


def _thin_set(hits: pd.DataFrame, variants: pd.DataFrame, criteria: Criteria) -> pd.DataFrame:
    clumps = hits.drop_duplicates("number")[["owner", "number", "trait", "site", "spot"]]
    numbers = clumps["number"].to_numpy()
    if criteria.ids is not None:
        return clumps.assign(lead=numbers, r2=1.0)
    if criteria.panel is not None and criteria.clump_r2 is not None:
        hits = hits.assign(row=variants["row"][hits["number"]].to_numpy())
        found = clump_hits(criteria.panel, hits, criteria.clump_r2, criteria.distance_kb)
        found = found.loc[variants["row"][numbers]]
        leads = numbers[found.index.get_indexer(found["lead"])]
        return clumps.assign(lead=leads, r2=found["r2"].to_numpy())
    # Pruning is clumping in which all that is within reach counts as linked.
    places, reach = _places(clumps, "site"), _reach(criteria.distance_kb)
    leads, _ = linkage.clump(lambda some, _: np.ones(len(some)), places, 0, reach)
    return clumps.assign(lead=numbers[leads], r2=1.0)


def thin(hits: pd.DataFrame, variants: pd.DataFrame, criteria: Criteria) -> pd.DataFrame:
    """For each owner and number, the ``lead`` that stands for it, and their ``r2``."""
    sets = [_thin_set(own, variants, criteria) for _, own in hits.groupby("owner", sort=False)]
    return pd.concat(sets or [hits.assign(lead=hits["number"], r2=1.0)])


def leads_of(clumps: pd.DataFrame) -> pd.DataFrame:
    return clumps[clumps["lead"] == clumps["number"]]


def proxies_of(
    leads: pd.DataFrame, variants: pd.DataFrame, criteria: Criteria, n_jobs: int | None
) -> pd.DataFrame | None:
    """An instrument's proxy is never another of the same set.

    One that is a hit as well can be found by whatever finds the hit.
    """
    if criteria.panel is None or criteria.proxy_r2 is None:
        return None
    own = variants.loc[leads["number"].unique()]
    proxies = find_proxies(criteria.panel, own, criteria.proxy_r2, n_jobs)
    members = leads[["owner", "number"]].assign(row=variants["row"][leads["number"]].to_numpy())
    uses = proxies[["of", "row"]].reset_index().merge(members, left_on="of", right_on="number")
    taken = uses.merge(members, left_on=["owner", "row_x"], right_on=["owner", "row"])
    proxies = proxies.drop(taken["index"])
    placed = variants[variants["row"] >= 0].set_index("row")
    proxies["places"] = [{PANEL: site} if site else {} for site in proxies["site"]]
    return proxies.assign(
        **{
            name: proxies["row"].map(placed[name]).fillna(proxies[name])
            for name in ["ids", "places"]
        }
    )


def unused(choice: Choice, clumps: pd.DataFrame, criteria: Criteria) -> pd.DataFrame:
    """The audit's rows for what could not be a hit. That is no loss where a locus has a lead."""
    audit, leads = choice.left_out, leads_of(clumps)
    if criteria.ids is not None or leads.empty:
        return audit
    own, places = np.split(_places(pd.concat([leads, audit]), "spot"), [len(leads)])
    order = np.argsort(own)
    nearest = order[np.searchsorted((own[order][1:] + own[order][:-1]) // 2, places)]
    is_near = (abs(places - own[nearest]) <= _reach(criteria.distance_kb)) & (
        audit.action == "dropped"
    )
    names = choice.variants["variant"][leads["number"].iloc[nearest]]
    near = [f"{near_reason(criteria.distance_kb, name)}; " for name in names]
    reasons = audit["reason"].mask(is_near, list(map(str.__add__, near, audit["reason"])))
    return audit.assign(action=audit["action"].mask(is_near, "pruned"), reason=reasons)


def on_unclumped(choice: Choice, criteria: Criteria) -> list[Finding]:
    findings, audit = [], unused(choice, choice.clumps, criteria)
    for owner, lacking in audit[audit["is_unclumped"]].groupby("owner", sort=False):
        n_hits = len(lacking) + (choice.clumps["owner"] == owner).sum()
        n_lost, of_whom = (lacking["action"] == "dropped").sum(), owner and f" for {owner!r}"
        message = (
            f"{len(lacking):,} of the {counted(n_hits, 'usable hit')}{of_whom} could not be found "
            "in the reference panel, so they could not be clumped and were left out"
            + (f"; {n_lost:,} of them had no instrument nearby." if n_lost else ".")
        )
        findings.append(Finding("hits_not_in_panel", message, str(owner)))
    return findings
