"""The steps of harmonising, in their order. `harmonized` follows a row from its file to the table.

Each step takes tables, and gives tables and findings:

- rows: some of a file's rows, as `row_table` lays them out.
- variants: the rows that could be instruments, each under a number.
- hits: for which trait each variant is a hit.
- clumps: the lead that stands for each hit.
- values: each trait's effect at a variant, aligned to its alleles, or else a fault.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import pandas as pd

from ..._findings import Finding, record
from ..._utils.messages import counted
from .._alignment import NO_FREQUENCY
from .._summary import AUDIT_COLUMNS, SummaryStats, as_notes, audit_table, sources_table
from . import checks, overlap
from .aligning import align, checked, finished, lacking, routes_into
from .asked import Criteria, TraitRoles
from .assembling import assemble, audit, nothing_left, remaining_ld, served
from .hits import choose
from .reading import Reader
from .thinning import Choice, leads_of, thin, unused

Table: TypeAlias = pd.DataFrame


def harmonized(
    reader: Reader, roles: TraitRoles, criteria: Criteria, max_missing: float | None, may_part: bool
) -> SummaryStats | None:
    """With ``may_part``, it gives None if the exposures need rows of their own."""
    found, dropped, advice = list[Finding](), dict[str, str](), reader.opened.supply_advice()
    try:
        # 1. Stream the files of the traits that are to have instruments, and keep their hits.
        rows = reader.hits(roles, criteria)

        # 2. Find the hits in the panel, clump or prune them, and find the leads' proxies.
        choice, found = choose(rows, reader, criteria, roles)
        variants, clumps, first_leads = choice.variants, choice.clumps, leads_of(choice.clumps)
        if first_leads.empty:
            raise nothing_left(choice.left_out, choice.owners[0], advice)
        del rows

        # 3. Stream every file for all those variants, and learn how each file can be matched.
        leads = variants.loc[first_leads["number"].unique()]
        spare = pd.concat([variants.drop(leads.index), choice.proxies]).drop_duplicates("variant")
        reader.hold(pd.concat([leads, spare]))
        routes, on_builds = routes_into(reader, leads, spare)

        # 4. Align every file's rows to the leads. Check each file, and fill its gaps with proxies.
        values = align(reader, routes, dict.fromkeys(reader.files, leads), describe=True)
        values, doubts = checked(values, choice, reader, routes, roles)
        if may_part and _crowds_out(served(clumps, choice, roles, criteria), values, roles):
            return None
        found += [*on_builds, *(finding for finding, _ in doubts)]
        found += checks.suspect_exposures(values, roles, found)

        def reserves(numbers: pd.Index) -> Table:
            """They take no proxies."""
            more = align(reader, routes, dict.fromkeys(reader.files, variants.loc[numbers]))
            return finished(more, variants, doubts)

        # 5. Drop the covariates that lack too much. A lead that is still unusable gives way.
        if max_missing is not None:
            core = roles.without(roles.covariates)
            clumps, values = _replaced(clumps, values, choice, core, criteria, reserves)
            dropped = _costly(_at_leads(values, clumps), roles, max_missing)
            roles = roles.without(list(dropped))
            choice = choice.of([owner for owner in choice.owners if owner not in dropped])
            clumps = clumps[clumps["owner"].isin(choice.owners)]
        clumps, values = _replaced(clumps, values, choice, roles, criteria, reserves)
        kept = _at_leads(values, clumps)
        found += _on_gaps(_at_leads(values, first_leads), kept, on_builds, reader, roles)
        found += _on_frequencies(
            _at_leads(values, choice.clumps), unused(choice, clumps, criteria), reader
        )

        # 6. A trait without instruments is noted, or refused if it must have some.
        is_served = clumps["owner"].isin(["", *roles.exposures]).any()
        for owner in pd.Index(choice.owners).difference(clumps["owner"], sort=False):
            if not is_served or owner in roles.required:
                advice += "".join(
                    f" {one.message}" for one in on_builds if one.trait in roles.traits
                )
                lost = audit(choice.of([owner]), clumps[:0], values, roles, criteria)
                raise nothing_left(lost, owner, advice)
            found.append(roles.without_instruments(owner, ", as no hit could be used."))

        # 7. Drop the outcomes that have no value at all.
        found += reader.notes()
        for trait in roles.outcomes:
            if ((reasons := kept["reason"][kept["trait"] == trait]) != "").all():
                dropped[trait] = f"no usable value for any variant ({reasons.iloc[0]})"
                found = _without_outcome(trait, dropped[trait], found)
        roles = roles.without(list(dropped))
    except (ValueError, OSError):  # A doubt may explain the error.
        record(*_of_kept([*reader.notes(), *found], roles.traits))
        raise

    # 8. Lay out the table and its audit, and estimate the errors' correlation.
    uses = served(clumps, choice, roles, criteria)
    data = assemble(variants, uses, kept, roles)
    gone = audit_table(("", trait, "trait dropped", reason) for trait, reason in dropped.items())
    data.audit = pd.concat([gone, audit(choice, clumps, values, roles, criteria)])
    data.audit = data.audit.sort_values(AUDIT_COLUMNS, ignore_index=True)
    scores = {trait: reader.scores[trait] for trait in roles.traits}
    data.trait_correlation, on_overlap = overlap.estimate(scores, reader.windows)
    found = _of_kept([*found, *checks.derived_values(kept), *on_overlap], roles.traits)
    record(*found)
    data.notes = as_notes(sorted(found + roles.findings(), key=lambda one: (one.code, one.trait)))
    data.sources = sources_table({trait: reader.sources[trait] for trait in roles.traits})
    data.settings = criteria.settings()
    data.settings |= {"selected_for": list(uses["trait"].unique()), "outcomes": roles.outcomes}
    if roles.own_rows:
        data.settings["own_rows"] = roles.exposures
    if criteria.panel is not None:
        in_panel = variants.set_index("variant")["row"][data.X.index]
        data.settings |= remaining_ld(in_panel, criteria.panel, criteria.distance_kb)
    return data


def _at_leads(values: Table, clumps: Table) -> Table:
    return values[values["number"].isin(leads_of(clumps)["number"])]


def _crowds_out(uses: Table, values: Table, roles: TraitRoles) -> bool:
    """Whether the other exposures' gaps would cost some exposure most of its instruments."""
    values = values[values["trait"].isin(roles.exposures)]
    own = uses.merge(values.loc[values["fault"] == "", ["trait", "number"]])
    is_lost = own["number"].isin(values["number"][values["fault"] != ""])
    return bool((is_lost.groupby(own["trait"]).mean() > 0.5).any())


def _replaced(
    clumps: Table,
    values: Table,
    choice: Choice,
    roles: TraitRoles,
    criteria: Criteria,
    align_more: Callable[[pd.Index], Table],
) -> tuple[Table, Table]:
    """Thin each set among its hits that can be used, aligning only as many as it takes to tell."""

    def with_values_of(members: Table) -> Table:
        new = pd.Index(members["number"].unique()).difference(values["number"])
        return pd.concat([values, align_more(new)], ignore_index=True) if len(new) else values

    while len(lost := lacking(leads_of(clumps), values, roles)):
        values = with_values_of(clumps.merge(lost[["owner"]].assign(lead=lost["number"])))
        hits = choice.hits[choice.hits["owner"].isin(lost["owner"])]
        gaps = lacking(hits, values, roles).set_index(["owner", "number"])
        hits = hits[~hits.set_index(["owner", "number"]).index.isin(gaps.index)]
        others = clumps[~clumps["owner"].isin(lost["owner"])]
        clumps = pd.concat([others, thin(hits, choice.variants, criteria)]).sort_index()
        values = with_values_of(leads_of(clumps))
    return clumps, values


def _costly(values: Table, roles: TraitRoles, most: float) -> dict[str, str]:
    """Why each is dropped. They are judged on the leads that the exposures and outcomes allow."""
    gaps, n_leads = values["trait"][values["fault"] != ""].value_counts(), values.number.nunique()
    return {
        trait: f"no usable value for {gaps[trait]:,} of {counted(n_leads, 'variant')}"
        for trait in roles.covariates
        if trait not in roles.required and trait in gaps and gaps[trait] / n_leads > most
    }


def _on_gaps(
    first: Table, kept: Table, on_builds: list[Finding], reader: Reader, roles: TraitRoles
) -> Iterator[Finding]:
    """From the values of the first leads, and of those that are kept."""
    if len(replacements := kept[~kept["number"].isin(first["number"])]):
        count = counted(replacements["number"].nunique(), "instrument")
        yield Finding(
            "leads_replaced",
            "Some of the strongest hits could not be used in every file, so the next strongest "
            f"were taken in their place: {count}.",
        )
    excused = {*(one.trait for one in on_builds), *(roles.exposures if roles.own_rows else ())}
    traits = [trait for trait in roles.traits if trait not in excused]
    yield from checks.scarcity(first, replacements, traits, reader.rule)


def _on_frequencies(values: Table, left_out: Table, reader: Reader) -> Iterator[Finding]:
    if reader.rule.palindromic == "frequency":
        gaps = pd.concat([values, left_out[left_out["action"] == "dropped"]])
        counts = gaps["trait"][gaps["reason"] == NO_FREQUENCY].value_counts()
        for trait, file in reader.files.items():
            yield from checks.unused_frequency(trait, file, counts.get(trait, 0))


def _without_outcome(outcome: str, reason: str, found: list[Finding]) -> list[Finding]:
    doubts = dict.fromkeys(one.message for one in found if one.trait == outcome and one.is_doubt)
    message = " ".join([f"The outcome {outcome!r} was left out: it has {reason}.", *doubts])
    return [*(one for one in found if one.trait != outcome), Finding("outcome_left_out", message)]


def _of_kept(findings: Sequence[Finding], traits: Sequence[str]) -> list[Finding]:
    """A doubt about a covariate that was dropped may be why it was."""
    kept = []
    for one in findings:
        if not one.trait or one.trait in traits:
            kept.append(one)
        elif one.is_doubt:
            message = f"The covariate {one.trait!r} was dropped for its gaps. {one.message}"
            kept.append(Finding("dropped_covariate_in_doubt", message))
    return kept
