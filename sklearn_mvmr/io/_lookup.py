"""Finding variants among the rows of a file or a panel: by id, or by a position shown to be sound.

A variant can have several positions: that of its own file, one inside an id, and the panel's. So
can a row. Nothing says which build any is on, so each pairing is tried on many variants, and is
used only if it finds more of them than chance would.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from .._utils.arrays import Mask, where
from ._alignment import are_others
from ._alleles import Pair, match_known
from ._vocabulary import Site, is_place, site_of

# On another build, a dense file has a variant with the same alleles at under one position in fifty.
_CHANCE, _LEVEL = 0.02, 1e-3
# About half of the variants that are met by chance have alleles that fit.
_MIN_AGREEMENT = 2 / 3
_MOST_TRIED = 500
MAX_FREQUENCY_GAP = 0.2
COLUMN, IN_ID = "positions", "ids"
# How well the rows that were found show that they are the variants sought.
CHANCE, SLIGHT, FIRM = range(3)

Route = tuple[str, str]  # The build of a variant's place, and which of a row's places it meets.
BY_ID: Route = "", ""
Meetings = list[dict[Route, list[int]]]  # For each variant, the rows that each route leads to.


class Evidence(NamedTuple):
    support: int
    n_found: int = 0
    n_sought: int = 0


def _places(ids: Sequence[str], site: Site | None) -> dict[str, Site]:
    """A row's position, and that in an id. UKB-PPP has the two on different builds."""
    for name in ids:
        if not name.startswith("rs") and (in_id := site_of(name)):
            return {COLUMN: site or in_id, IN_ID: in_id}
    return {COLUMN: site} if site else {}


def with_places(rows: pd.DataFrame, origins: Sequence[str]) -> pd.DataFrame:
    """The rows as variants to seek. Their ``places`` are by build, which is named for its file."""
    builds = {(one, kind): f"{one} {kind}" for one in set(origins) for kind in (COLUMN, IN_ID)}
    places = [
        {builds[origin, kind]: site for kind, site in own.items()}
        for origin, own in zip(origins, map(_places, rows["ids"], rows["site"]), strict=True)
    ]
    return rows.assign(places=places)


def spread(variants: pd.DataFrame) -> pd.DataFrame:
    """Enough of them, evenly spaced, to show how a file can be matched."""
    return variants.iloc[:: 1 + len(variants) // _MOST_TRIED]


def _meet(variants: pd.DataFrame, rows: pd.DataFrame, by_place: bool = True) -> Meetings:
    numbers: dict[object, list[int]] = {}
    for i, (ids, site) in enumerate(zip(rows["ids"].values, rows["site"].values, strict=True)):
        for key in (*ids, *_places(ids, site).items()) if by_place else ids:
            numbers.setdefault(key, []).append(i)
    # Of a variant's ids, the first that any row has.
    met = [{BY_ID: next(filter(None, map(numbers.get, ids)), [])} for ids in variants["ids"]]
    if by_place:
        for found, places in zip(met, variants["places"], strict=True):
            for build, site in places.items():
                found |= {(build, kind): numbers.get((kind, site), []) for kind in (COLUMN, IN_ID)}
    return met


def _taken(variants: pd.DataFrame, rows: pd.DataFrame, found: list[list[int]]) -> pd.DataFrame:
    targets = variants.index.repeat(list(map(len, found)))
    return rows.iloc[list(chain.from_iterable(found))].assign(target=targets)


def find(variants: pd.DataFrame, rows: pd.DataFrame, routes: Sequence[Route]) -> pd.DataFrame:
    """Each variant's rows, by the first route that gives any, with its label as ``target``."""
    met = _meet(variants, rows, by_place=list(routes) != [BY_ID])
    return _taken(variants, rows, [next(filter(None, map(one.get, routes)), []) for one in met])


def _may_fit(first: Pair, second: Pair) -> bool:
    return not first[0] or not second[0] or match_known(first, second) is not None


def _beyond_chance(n_found: int, n_sought: int) -> bool:
    return n_found > 0 and bdtrc(n_found - 1, n_sought, _CHANCE) < _LEVEL


def _weigh(variants: pd.DataFrame, met: pd.DataFrame, sought: Mask, n_leads: int) -> Evidence:
    """The leads are also counted apart, since a file may have been cut down to them.

    It goes by the minor allele's frequency, so that a mislabelled column is left to its own check.
    """
    met = met[sought[met["target"]]]
    own = variants.loc[met["target"]]
    gaps = abs(abs(met["eaf"].to_numpy() - 0.5) - abs(own["eaf"].to_numpy() - 0.5))
    agrees = where(_may_fit, met["alleles"], own["alleles"]) & ~(gaps > MAX_FREQUENCY_GAP)
    found = variants.index.isin(met["target"][agrees & ~are_others(met, own)])
    every, leads = (found.sum(), sought.sum()), (found[:n_leads].sum(), sought[:n_leads].sum())
    is_clean = every[0] >= _MIN_AGREEMENT * met["target"].nunique()
    if 2 * every[0] > every[1] or (is_clean and (_beyond_chance(*every) or _beyond_chance(*leads))):
        return Evidence(FIRM, *every)
    return Evidence(SLIGHT if 2 * leads[0] >= max(leads[1], 1) else CHANCE, *every)


def _is_refuted(met: Meetings, places: list[dict[str, Site]], route: Route) -> bool:
    """Whether the rows that were found by id lie elsewhere than this route would have them."""
    agreements = [
        one[BY_ID][0] in one[route]
        for one in met
        if one[BY_ID] and route in one and route[1] in places[one[BY_ID][0]]
    ]
    return 2 * sum(agreements) < len(agreements)


def choose_routes(
    variants: pd.DataFrame, rows: pd.DataFrame, n_leads: int, *, by_position: bool, translate: bool
) -> tuple[list[Route], Evidence | None]:
    """The routes to use, in order; and the best evidence, if some was found and none was firm.

    The first ``n_leads`` variants are instruments. With ``translate``, ids and positions are both
    used, and ``by_position`` says which comes first.
    """
    variants = variants.reset_index(drop=True)
    met, evidence = _meet(variants, rows), dict[Route, Evidence]()

    def weigh(route: Route, sought: Mask) -> Evidence:
        found = _taken(variants, rows, [one.get(route, []) for one in met])
        return _weigh(variants, found, sought, n_leads)

    if translate or not by_position:
        shared = {*chain.from_iterable(rows["ids"])} & {*chain.from_iterable(variants["ids"])}
        evidence[BY_ID] = Evidence(FIRM)
        if all(map(is_place, shared)):
            evidence[BY_ID] = weigh(BY_ID, where(lambda ids: any(map(is_place, ids)), variants.ids))
    if translate or by_position:
        is_named = BY_ID in evidence and evidence[BY_ID].support == FIRM
        places = list(map(_places, rows["ids"], rows["site"]))
        for route in dict.fromkeys(route for one in met for route in one if one[route]):
            if route != BY_ID and not (is_named and _is_refuted(met, places, route)):
                evidence[route] = weigh(route, np.array([route in one for one in met]))
    best = max(evidence.values(), default=Evidence(CHANCE))
    # Ids that hold no position are always safe.
    least = max(best.support, SLIGHT)
    routes = [way for way, one in evidence.items() if one.support == least or not one.n_sought]
    routes.sort(key=lambda route: by_position and route == BY_ID)
    return routes, best if best.n_found and best.support < FIRM else None
