"""The rows that one fit uses: its exposures' own instruments, independent of one another."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._findings import Finding
from .._ld import LINKED_R2
from .._utils.arrays import Indices, Mask
from .._utils.defaults import DISTANCE_KB
from .._utils.messages import counted, listing
from .._utils.wording import joined
from ..io import SummaryStats, _instruments
from ..io._summary import audit_table
from ..model_selection import locus_groups
from ._settings import named


def own_rows(data: SummaryStats, p_threshold: float | None) -> SummaryStats:
    """The exposures' instruments, with notes and audit rows for what was left out.

    In a joint fit it is enough that one exposure has any, as the others may then be read as
    covariates. A threshold only narrows the rows that were chosen for the exposures.
    """
    exposures, traits, n_rows = data._exposures, [*data.X.columns, data.outcome], len(data.X)
    lacking = _instruments.without_instruments(data.variants, data.settings, exposures, traits)
    if lacking == exposures:
        sought = data.notes[data.notes["code"] == "exposure_without_instruments"]
        why = " ".join(sought.loc[sought["trait"].isin(lacking), "message"])
        raise ValueError(
            why or _instruments.not_their_instruments(data.variants, data.settings, lacking)
        )
    served = [name for name in exposures if name not in lacking]
    findings = list(_on_whose(data, served, lacking, p_threshold))
    data = data._take(_instruments.in_use(data.variants, exposures, traits))
    conditions = [f"chosen for {' or '.join(served)}"] if len(data.X) < n_rows else []
    if p_threshold is not None:
        data = data._take(_associated(data, served, p_threshold))
        conditions.append(f"associated with {' or '.join(served)} at p ≤ {p_threshold:g}")
    n_own = len(data.X)
    data = _independent(data, served)
    if conditions:
        message = (
            f"Of the table's {counted(n_rows, 'variant')}, the {n_own:,} {joined(conditions)} were "
            f"{'analysed' if n_own == len(data.X) else 'considered'}."
        )
        findings.append(Finding("instruments_chosen", message))
    return data._with_findings(*findings)


def mediator_rows(
    whole: SummaryStats, taken: pd.Index, mediators: Sequence[str], p_threshold: float | None
) -> SummaryStats:
    """The mediators' instruments, apart from those ``taken``, with ``instrument_for`` for them."""
    rest = whole._take(~whole.X.index.isin(taken))
    sets = _instruments.instrument_sets(rest.variants, [*rest.X.columns, rest.outcome])
    owners: list[list[str]] = [[] for _ in rest.X.index]
    for name in mediators:
        is_own = np.ones(len(owners), dtype=bool) if sets is None else sets.get(name, False)
        if p_threshold is not None:
            z = _z_scores(rest, [name])
            is_own = is_own & (z is not None and z[name].to_numpy() >= -ndtri(p_threshold / 2))
        for i in np.flatnonzero(is_own):
            owners[i].append(name)
    cells = pd.Series(map(";".join, owners), rest.X.index, dtype=object)
    rest = rest._replace(variants=rest.variants.assign(instrument_for=cells))._take(cells != "")
    return rest._take(variant_order(rest))


def variant_order(data: SummaryStats) -> pd.Index:
    """The variants in an order that their rows, ids and alleles do not affect.

    Folds are drawn by position, so this is what makes one seed give one answer.
    """
    sizes = (np.abs(one.to_numpy()) for one in [data.X[data._exposures[0]], data.y_se, data.y])
    return data.X.index[np.lexsort([data.X.index.to_numpy(str), *sizes])]


def loci(variants: pd.DataFrame) -> Indices | None:
    """Groups for the folds, if every variant's position is known."""
    if not {"chromosome", "position"} <= set(variants):
        return None
    where = variants["chromosome"], variants["position"]
    return None if any(part.isna().any() for part in where) else locus_groups(*where)


def _on_whose(
    data: SummaryStats, served: list[str], lacking: list[str], p_threshold: float | None
) -> Iterator[Finding]:
    if lacking:
        yield Finding(
            "instruments_of_another_trait",
            f"No variant was chosen for {listing(lacking)}, which the joint fit estimates from the "
            f"instruments of {listing(served)}. That serves to adjust for it, but do not report "
            "its own effect unless its conditional F is high. To add its instruments, harmonise "
            "again with --instruments-for.",
        )
    if "instrument_for" in data.variants or p_threshold is not None:
        return
    noted = _instruments.chosen_for(data.variants, data.settings)
    own = _instruments.as_spelled(noted, served).values()
    others = [name for name in noted if name not in own]
    if others and (threshold := data.settings.get("p_threshold")):
        yield Finding(
            "instruments_of_another_trait",
            f"Some variants were chosen for {listing(others)}, and the table does not say which. "
            f"To use only those of {listing(served)}, give "
            f"{named('p_threshold')} {threshold:g}.",
        )


def _z_scores(data: SummaryStats, exposures: list[str]) -> pd.DataFrame | None:
    se = data.known_X_se
    if se is None or se[exposures].isna().all().any():
        return None
    return (data.X[exposures] / se[exposures]).abs()


def _associated(data: SummaryStats, exposures: list[str], p_threshold: float) -> Mask:
    """The variants that pass the threshold for any exposure."""
    keyword, z = named("p_threshold"), _z_scores(data, exposures)
    if z is None or (z.isna() & data.X[exposures].notna()).any().any():
        raise ValueError(
            f"{keyword} needs the standard errors of {listing(exposures)}. Add them to the table."
        )
    is_hit = z >= -ndtri(p_threshold / 2)
    if len(without := is_hit.columns[~is_hit.any()]):
        raise ValueError(
            f"No variant is associated with {listing(without)} at p <= {p_threshold:g}. Raise "
            f"{keyword}, or leave it out if the table holds only the exposure's instruments."
        )
    return is_hit.any(axis=1).to_numpy()


def _independent(data: SummaryStats, exposures: list[str]) -> SummaryStats:
    """Each trait's instruments were clumped alone, so joined sets may share a locus."""
    if len(exposures) < 2 or "instrument_for" not in data.variants:
        return data
    sets = _instruments.instrument_sets(data.variants, [*data.X.columns, data.outcome]) or {}
    member, ids = np.column_stack([sets[name] for name in exposures]), data.X.index.astype(str)
    z = _z_scores(data, exposures)
    sizes = data.X[exposures].abs().div(data.y_se, axis=0) if z is None else z
    strength = np.where(member, sizes, 0).max(axis=1)
    rivals, is_kept, pruned = _Rivals(data), np.zeros(len(ids), dtype=bool), []
    for i in np.lexsort([ids.to_numpy(str), -strength]):
        stronger = np.flatnonzero(is_kept & ~member[:, member[i]].any(axis=1))
        if reason := rivals.against(i, stronger):
            owner = exposures[int(member[i].argmax())]
            pruned.append((ids[i], owner, "pruned", f"another exposure's instrument {reason}"))
        else:
            is_kept[i] = True
    if not pruned:
        return data
    message = (
        f"In joining the exposures' instruments, {counted(len(pruned), 'variant')} gave way to a "
        "stronger instrument of another exposure at the same locus."
    )
    data = data._take(is_kept)._with_audit(audit_table(pruned))
    return data._with_findings(Finding("instruments_pruned", message))


class _Rivals:
    """Which variants harmonize would not have kept together, had they been one trait's."""

    def __init__(self, data: SummaryStats) -> None:
        settings, self._ids = data.settings, data.X.index.astype(str)
        self._is_measured = _measured(data)
        self._linked: dict[int, dict[int, float]] = {}
        for first, second, r2 in _linked(data):
            if r2 > (settings.get("clump_r2") or 0):
                i, j = self._ids.get_indexer([first, second])
                self._linked.setdefault(i, {})[j] = self._linked.setdefault(j, {})[i] = r2
        where = data.variants.reindex(columns=["chromosome", "position"])
        self._chromosome = pd.factorize(where["chromosome"])[0]
        self._position = where["position"].to_numpy(dtype=float, na_value=np.nan)
        self._distance_kb = settings.get("distance_kb", DISTANCE_KB)

    def against(self, i: int, others: np.ndarray) -> str:
        """Why variant ``i`` cannot join ``others``, or nothing."""
        for j, r2 in self._linked.get(i, {}).items():
            if j in others:
                return f"{self._ids[j]} is stronger, and in LD with it (r2 = {r2:.2g})"
        unknown = others[~self._is_measured[others]] if self._is_measured[i] else others
        unknown = unknown[self._chromosome[unknown] == self._chromosome[i]]
        near = unknown[abs(self._position[unknown] - self._position[i]) <= 1000 * self._distance_kb]
        if len(near) and self._distance_kb:
            return f"{self._ids[near[0]]} is stronger, and within {self._distance_kb:g} kb"
        return ""


def _linked(data: SummaryStats) -> list[tuple[str, str, float]]:
    ids = set(data.X.index)
    return [(a, b, r2) for a, b, r2 in data.settings.get("linked") or [] if {a, b} <= ids]


def _measured(data: SummaryStats) -> Mask:
    """The variants whose LD with one another a panel has shown."""
    is_known = ~data.X.index.isin(data.settings.get("unmeasured") or [])
    return is_known & ("linked" in data.settings)


def remaining_ld(data: SummaryStats) -> Iterator[str]:
    """For a fit that is given no LD: what the panel showed of it."""
    remedy = f"Give the panel as {named('reference')}, or clump the variants more strictly."
    if pairs := _linked(data):
        yield (
            f"LD of up to r² = {max(r2 for *_, r2 in pairs):.2g} remains in "
            f"{counted(len(pairs), 'pair')} of these variants. The estimate takes them as "
            f"independent, so its interval is too narrow. {remedy}"
        )
    elif "linked" not in data.settings and len(data.X) > 1 and _clump_r2(data) > LINKED_R2:
        yield (
            f"As these variants were clumped loosely, LD of up to r² = {_clump_r2(data):g} may "
            "remain. The estimate takes them as independent, so its interval is then too narrow. "
            f"{remedy}"
        )


def _clump_r2(data: SummaryStats) -> float:
    return data.settings.get("clump_r2") or 0.0


def close_variants(data: SummaryStats) -> Iterator[str]:
    """For a fit that is given no LD: the neighbours whose LD no panel has shown."""
    # Notes of 0.2.0 list no pairs, but say whether neighbours were clumped.
    was_clumped = _clump_r2(data) > 0 and data.settings.get("distance_kb", 0) >= 1000
    if (groups := loci(data.variants)) is None or (was_clumped and "linked" not in data.settings):
        return
    in_doubt = np.isin(groups, groups[~_measured(data)])
    if close := (in_doubt & (np.bincount(groups)[groups] > 1)).sum():
        yield (
            f"{close:,} variants are within 1 Mb of another. Unless they were clumped for LD, the "
            f"intervals are too narrow: clump them, or give their correlations as {named('ld')} "
            f"or {named('reference')}."
        )
