"""The steps of harmonising, in their order. `harmonized` follows a row from its file to the table.

A file's row is read as a `Record`. If it could be an instrument it becomes a `Variant`, in the
`InstrumentSet` of the trait for which it is a hit. Every trait's row for that variant is then
`Aligned` to its alleles, which gives a value or a fault, and the values make the table.
"""

from collections.abc import Iterator, Sequence

from ..._findings import Finding, record
from ..._utils.messages import counted
from .._summary import AuditRow, SummaryStats, as_notes, sources_table
from . import checks, overlap
from .aligning import Aligner
from .assembling import assemble, audit_rows, costly_covariates, nothing_left, owners, remaining_ld
from .choosing import choose
from .criteria import Criteria
from .instruments import InstrumentSet, Needs, replace_lost_leads
from .reading import Reader
from .roles import TraitRoles

Sets = Sequence[InstrumentSet]


class CrowdedOutError(Exception):
    """The other exposures' gaps would cost some exposure most of its instruments."""


def harmonized(
    reader: Reader, roles: TraitRoles, criteria: Criteria, max_missing: float | None, may_part: bool
) -> SummaryStats:
    """With ``may_part``, it raises `CrowdedOutError` if the exposures need rows of their own."""
    found: list[Finding] = []
    try:
        # 1. Stream the files of the traits that are to have instruments, and keep their hits.
        hits = reader.hits(roles, criteria)

        # 2. Find the hits in the panel, and clump or prune each set of them to its leads.
        sets, on_choice = choose(hits, reader, criteria, roles)
        found += on_choice
        del hits

        # 3. Stream every file for those variants. Align its rows, and fill its gaps with proxies.
        aligner = Aligner(reader, sets, roles.exposures)
        found += aligner.align_leads()
        if may_part and _crowds_out(sets, roles.exposures):
            raise CrowdedOutError
        found += checks.suspect_exposures(aligner.leads, roles.exposures, roles.outcomes, found)

        # 4. Drop the covariates that lack too much. A lead that is still unusable gives way.
        dropped = _costly(sets, roles, aligner, max_missing)
        roles = roles.without(list(dropped))
        sets = [one for one in sets if one.traits[0] not in dropped]
        replace_lost_leads(sets, _needs(roles), aligner.align_reserves)
        found += aligner.build_doubts()
        found += _on_gaps(sets, roles, aligner)
        found += _without_instruments(sets, roles, found, reader.opened.supply_advice())

        # 5. Drop the outcomes that have no value at all.
        instruments = owners(sets)
        for trait in roles.outcomes:
            if all(one.values[trait].fault for one in instruments):
                fault = next(iter(instruments)).values[trait].fault
                dropped[trait] = reason = f"no usable value for any variant ({fault})"
                found.append(_left_out(trait, reason, [*reader.notes(), *found]))
        outcomes, roles = roles.outcomes, roles.without(list(dropped))
        found = [one for one in found if one.trait not in outcomes or one.trait not in dropped]
        reader.forget([trait for trait in outcomes if trait in dropped])

        # 6. Lay out the table and its audit, and estimate the errors' correlation.
        audit: list[AuditRow] = [("", t, "trait dropped", reason) for t, reason in dropped.items()]
        audit += audit_rows(sets, _needs(roles), roles.traits)
        data = assemble(instruments, roles.traits, roles.exposure, audit)
        for trait in roles.traits:
            found += checks.derived_values(trait, [one.values[trait] for one in instruments])
        scores = {trait: reader.scores[trait] for trait in roles.traits}
        data.trait_correlation, on_overlap = overlap.estimate(scores, reader.windows)
        found += [*on_overlap, *roles.findings()]
    except (ValueError, OSError):  # A doubt may explain the error.
        record(*_of_kept([*reader.notes(), *found], roles.traits))
        raise
    found = _of_kept([*reader.notes(), *found], roles.traits)
    record(*found)
    data.notes = as_notes(sorted(found, key=lambda one: (one.code, one.trait)))
    data.sources = sources_table({trait: reader.sources[trait] for trait in roles.traits})
    served = {trait for own in instruments.values() for trait in own}
    data.settings = criteria.settings() | {
        "selected_for": [trait for one in sets for trait in one.traits if trait in served],
        "outcomes": roles.outcomes,
    }
    if roles.own_rows:
        data.settings["own_rows"] = roles.exposures
    if criteria.panel is not None:
        by_name = {one.name: one for one in instruments}
        in_order = [by_name[name] for name in data.X.index]
        data.settings |= remaining_ld(in_order, criteria.panel, criteria.distance_kb)
    return data


def _needs(roles: TraitRoles, *, covariates: bool = True) -> Needs:
    shared = [] if roles.own_rows else roles.exposures
    return Needs([*shared, *roles.covariates] if covariates else shared, roles.outcomes)


def _crowds_out(sets: Sets, exposures: list[str]) -> bool:
    kept: dict[str, list[bool]] = {}
    for lead, traits in owners(sets).items():
        for trait in set(traits).intersection(exposures):
            if not lead.values[trait].fault:
                is_kept = not any(lead.values[other].fault for other in exposures)
                kept.setdefault(trait, []).append(is_kept)
    return any(2 * sum(own) < len(own) for own in kept.values())


def _costly(sets: Sets, roles: TraitRoles, aligner: Aligner, most: float | None) -> dict[str, str]:
    """Why each is dropped. They are judged on the leads that the exposures and outcomes allow."""
    if most is None:
        return {}
    optional = [trait for trait in roles.covariates if trait not in roles.required]
    needs = _needs(roles, covariates=False)
    replace_lost_leads(sets, needs, aligner.align_reserves)
    return costly_covariates(list(owners(sets)), needs, optional, most)


def _on_gaps(sets: Sets, roles: TraitRoles, aligner: Aligner) -> Iterator[Finding]:
    first, reader = set(aligner.leads), aligner.reader
    if replacements := [one for one in owners(sets) if one not in first]:
        yield Finding(
            "leads_replaced",
            "Some of the strongest hits could not be used in every file, so the next strongest "
            f"were taken in their place: {counted(len(replacements), 'instrument')}.",
        )
    in_doubt = {one.trait for one in aligner.build_doubts()}
    for trait in roles.traits:
        if trait not in in_doubt and not (roles.own_rows and trait in roles.exposures):
            yield from checks.scarcity(trait, aligner.leads, replacements, reader.rule)
    if reader.rule.palindromic == "frequency":
        leads = dict.fromkeys(lead for one in sets for lead in one.first_leads)
        unused = [row for one in sets for row in one.unused() if row[2] == "dropped"]
        for trait, file in reader.files.items():
            faults = [row[3] for row in unused if row[1] == trait]
            faults += [lead.values[trait].fault for lead in leads if lead.values]
            yield from checks.unused_frequency(trait, file, faults)


def _without_instruments(
    sets: Sets, roles: TraitRoles, found: Sequence[Finding], advice: str
) -> list[Finding]:
    """A note for each trait that has none; or an error, if it must have some."""
    is_served = any(one.leads for one in sets if one.traits[0] in roles.exposures)
    empty = [one for one in sets if not one.leads]
    for one in empty:
        if not is_served or one.traits[0] in roles.required:
            doubts = [d for d in found if d.code == checks.OTHER_BUILD and d.trait in roles.traits]
            advice += "".join(f" {doubt.message}" for doubt in doubts)
            whose = "" if roles.instrumented is None else f" chosen for {one.traits[0]!r}"
            raise nothing_left(audit_rows([one], _needs(roles), []), whose, advice)
    why = ", as no hit could be used."
    return [roles.without_instruments(one.traits[0], why) for one in empty]


def _left_out(outcome: str, reason: str, found: Sequence[Finding]) -> Finding:
    doubts = dict.fromkeys(one.message for one in found if one.trait == outcome and one.is_doubt)
    message = f"The outcome {outcome!r} was left out: it has {reason}."
    return Finding("outcome_left_out", " ".join([message, *doubts]))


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
