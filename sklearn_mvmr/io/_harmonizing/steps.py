"""The steps of harmonising, in their order. `harmonized` follows a row from its file to the table.

Each step takes tables, and gives tables and findings:

- rows: some of a file's rows, as `row_table` lays them out.
- variants: the rows that could be instruments, each under a number.
- hits: for which trait each variant is a hit.
- clumps: the lead that stands for each hit.
- values: each trait's effect at a variant, aligned to its alleles, or else a fault.
"""

from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from ..._findings import Finding, record
from ..._utils.messages import counted
from .._alignment import NO_FREQUENCY
from .._summary import AUDIT_COLUMNS, SummaryStats, as_notes, audit_table, sources_table
from . import checks, overlap
from .aligning import Routes, align, lacking, routes_into, scaled, with_proxies, without_palindromes
from .assembling import assemble, audit_rows, nothing_left, remaining_ld, served
from .criteria import Criteria
from .hits import Choice, choose
from .reading import Reader
from .roles import TraitRoles
from .thinning import leads_of, on_unclumped, proxies_of, thin, unused

Table = pd.DataFrame


def harmonized(
    reader: Reader, roles: TraitRoles, criteria: Criteria, max_missing: float | None, may_part: bool
) -> SummaryStats | None:
    """With ``may_part``, it gives None if the exposures need rows of their own."""
    found: list[Finding] = []
    try:
        # 1. Stream the files of the traits that are to have instruments, and keep their hits.
        choice, on_choice = choose(reader.hits(roles, criteria), reader, criteria, roles)
        variants, is_listed = choice.variants, criteria.ids is not None

        # 2. Clump or prune each set of hits to its leads, and find those leads' proxies.
        first = clumps = thin(choice.hits, variants, criteria)
        found += [*on_choice, *on_unclumped(choice, first, criteria)]
        leads = leads_of(first)
        if leads.empty:
            raise _no_instruments(choice.owners[0], unused(choice, first, criteria), reader, [])
        proxies = proxies_of(leads, variants, criteria, reader.n_jobs)

        # 3. Stream every file for all those variants, and learn how each file can be matched.
        sought = variants.loc[leads["number"].unique()]
        spare = pd.concat([variants.drop(sought.index), proxies]).drop_duplicates("variant")
        reader.hold(pd.concat([sought, spare]))
        routes, on_builds = routes_into(reader, sought, spare)
        found += on_builds

        # 4. Align every file's rows to the leads. Check each file, and fill its gaps with proxies.
        values = align(reader, routes, dict.fromkeys(reader.files, sought), describe=True)
        values, doubts = _checked(values, variants, leads, proxies, reader, routes, roles)
        found += [finding for finding, _ in doubts]
        if may_part and _crowds_out(served(leads, choice, roles, is_listed), values, roles):
            return None
        found += checks.suspect_exposures(values, roles, found)

        def align_reserves(numbers: pd.Index) -> Table:
            """They take no proxies."""
            more = align(reader, routes, dict.fromkeys(reader.files, variants.loc[numbers]))
            return scaled(without_palindromes(more, _faults(doubts)), variants)

        # 5. Drop the covariates that lack too much. A lead that is still unusable gives way.
        dropped: dict[str, str] = {}
        if max_missing is not None:
            core = roles.without(roles.covariates)
            clumps, values = _replaced(clumps, values, choice, core, criteria, align_reserves)
            dropped = _costly(_at(values, leads_of(clumps)), roles, max_missing)
            roles, choice = roles.without(list(dropped)), choice.without(list(dropped))
            first, clumps = (one[~one["owner"].isin(dropped)] for one in (first, clumps))
        clumps, values = _replaced(clumps, values, choice, roles, criteria, align_reserves)
        kept, left_out = _at(values, leads_of(clumps)), unused(choice, clumps, criteria)
        found += _on_gaps(_at(values, leads), kept, on_builds, reader, roles)
        found += _on_frequencies(_at(values, leads_of(first)), left_out, reader)

        def audit_of(owners: Sequence[str], shown: Table) -> Table:
            own, now, rest = (one[one["owner"].isin(owners)] for one in (first, clumps, left_out))
            gaps = lacking(own, values, roles.needed, roles.outcomes)
            rows = audit_rows(variants["variant"], own, now, gaps, shown, roles.outcomes, criteria)
            # What one trait's file ruled out may yet be another trait's instrument.
            is_kept = rest["variant"].isin(variants["variant"][leads_of(now)["number"]])
            rest = rest.loc[(rest["action"] != "dropped") | ~is_kept, AUDIT_COLUMNS]
            return audit_table([*rest.itertuples(index=False, name=None), *rows])

        # 6. A trait without instruments is noted, or refused if it must have some.
        is_served = clumps["owner"].isin(["", *roles.exposures]).any()
        for owner in [one for one in choice.owners if one not in set(clumps["owner"].unique())]:
            if not is_served or owner in roles.required:
                on_builds = [one for one in on_builds if one.trait in roles.traits]
                raise _no_instruments(owner, audit_of([owner], kept[:0]), reader, on_builds)
            found.append(roles.without_instruments(owner, ", as no hit could be used."))

        # 7. Drop the outcomes that have no value at all.
        found += reader.notes()
        for trait in roles.outcomes:
            if ((faults := kept["reason"][kept["trait"] == trait]) != "").all():
                dropped[trait] = reason = f"no usable value for any variant ({faults.iloc[0]})"
                found = _without_outcome(trait, reason, found)
        roles = roles.without(list(dropped))

        # 8. Lay out the table and its audit, and estimate the errors' correlation.
        uses = served(leads_of(clumps), choice, roles, is_listed)
        data, kept = assemble(variants, uses, kept, roles), kept[kept["trait"].isin(roles.traits)]
        gone = audit_table(("", trait, "trait dropped", why) for trait, why in dropped.items())
        audit = pd.concat([gone, audit_of(choice.owners, kept)])
        data.audit = audit.sort_values(AUDIT_COLUMNS, ignore_index=True)
        scores = {trait: reader.scores[trait] for trait in roles.traits}
        data.trait_correlation, on_overlap = overlap.estimate(scores, reader.windows)
        found += [*checks.derived_values(kept), *on_overlap, *roles.findings()]
    except (ValueError, OSError):  # A doubt may explain the error.
        record(*_of_kept([*reader.notes(), *found], roles.traits))
        raise
    record(*(found := _of_kept(found, roles.traits)))
    data.notes = as_notes(sorted(found, key=lambda one: (one.code, one.trait)))
    data.sources = sources_table({trait: reader.sources[trait] for trait in roles.traits})
    data.settings = criteria.settings()
    data.settings |= {"selected_for": list(uses["trait"].unique()), "outcomes": roles.outcomes}
    if roles.own_rows:
        data.settings["own_rows"] = roles.exposures
    if criteria.panel is not None:
        rows = variants.set_index("variant")["row"][data.X.index]
        data.settings |= remaining_ld(rows, criteria.panel, criteria.distance_kb)
    return data


def _at(values: Table, leads: Table) -> Table:
    return values[values["number"].isin(leads["number"])]


def _faults(doubts: checks.Doubts) -> dict[str, str]:
    return {finding.trait: fault for finding, fault in reversed(doubts)}


def _checked(
    values: Table,
    variants: Table,
    leads: Table,
    proxies: Table | None,
    reader: Reader,
    routes: Routes,
    roles: TraitRoles,
) -> tuple[Table, checks.Doubts]:
    """Each file is checked against the exposure's before proxies fill its gaps, and again after."""
    is_own = variants.index.isin(leads["number"][leads["owner"].isin(["", *roles.exposures])])
    in_exposure = values[values["trait"] == roles.exposures[0]].set_index("number")["eaf"]
    own = values.assign(expected=values["number"].map(variants["eaf"].where(is_own, in_exposure)))
    doubts = [*checks.on_strands(own), *checks.on_frequencies(own, "the exposure")]
    values = without_palindromes(values, _faults(doubts))
    if proxies is not None:
        values, met = with_proxies(values, leads, proxies, reader, routes)
        said = {one.trait for one, _ in doubts if one.code == checks.SIGN_DOUBT}
        both = pd.concat([own[own["trait"].isin(met["trait"])], met], ignore_index=True)
        doubts += checks.on_frequencies(both[~both["trait"].isin(said)], "the reference panel")
    return scaled(without_palindromes(values, _faults(doubts)), variants), doubts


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

    while len(lost := lacking(leads_of(clumps), values, roles.needed, roles.outcomes)):
        values = with_values_of(clumps.merge(lost[["owner"]].assign(lead=lost["number"])))
        hits = choice.hits[choice.hits["owner"].isin(lost["owner"])]
        gaps = lacking(hits, values, roles.needed, roles.outcomes).set_index(["owner", "number"])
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
        yield Finding(
            "leads_replaced",
            "Some of the strongest hits could not be used in every file, so the next strongest "
            f"were taken in their place: {counted(replacements['number'].nunique(), 'instrument')}.",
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


def _no_instruments(owner: str, audit: Table, reader: Reader, doubts: list[Finding]) -> ValueError:
    advice = reader.opened.supply_advice() + "".join(f" {doubt.message}" for doubt in doubts)
    return nothing_left(audit, owner and f" chosen for {owner!r}", advice)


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
