"""The steps of harmonising in their order: choose, align, settle the gaps, and assemble."""

from ..._findings import Finding
from ..._utils.messages import counted
from .._summary import AuditRow, SummaryStats
from . import checks, overlap
from .aligning import Aligner
from .assembling import assemble, audit_rows, costly_covariates, nothing_left, owners, remaining_ld
from .choosing import choose
from .criteria import Criteria
from .instruments import Needs, Variant, replace_lost_leads
from .reading import Reader
from .roles import TraitRoles


class Study:
    """Making one chooses and aligns the leads. ``roles`` loses the traits that are dropped."""

    def __init__(self, reader: Reader, roles: TraitRoles, criteria: Criteria) -> None:
        self.reader, self.roles, self.criteria = reader, roles, criteria
        self.findings = reader.findings
        self.audit: list[AuditRow] = []
        self.sets = choose(reader, criteria, roles)
        self.aligner = Aligner(reader, self.sets, roles.exposures)
        if self.aligner.leads:
            self.aligner.align_leads()

    @property
    def needs(self) -> Needs:
        return Needs([*self._shared_exposures, *self.roles.covariates], self.roles.outcomes)

    @property
    def _shared_exposures(self) -> list[str]:
        return [] if self.roles.own_rows else self.roles.exposures

    def crowds_out(self) -> bool:
        """Whether the other exposures' gaps would cost some exposure most of its instruments."""
        exposures, kept = self.roles.exposures, dict[str, list[bool]]()
        for lead, traits in owners(self.sets).items():
            for trait in set(traits).intersection(exposures):
                if not lead.values[trait].fault:
                    is_kept = not any(lead.values[other].fault for other in exposures)
                    kept.setdefault(trait, []).append(is_kept)
        return any(2 * sum(own) < len(own) for own in kept.values())

    def _drop(self, reasons: dict[str, str]) -> None:
        self.audit += [("", trait, "trait dropped", reason) for trait, reason in reasons.items()]
        self.roles = self.roles.without(list(reasons))
        self.sets = [one for one in self.sets if one.traits[0] not in reasons]

    def _settle_gaps(self, max_missing: float | None) -> None:
        roles, aligner = self.roles, self.aligner
        checks.suspect_exposures(aligner.leads, roles.exposures, roles.outcomes, self.findings)
        if max_missing is not None:
            optional = [trait for trait in roles.covariates if trait not in roles.required]
            needs = Needs(self._shared_exposures, roles.outcomes)
            replace_lost_leads(self.sets, needs, aligner.align_reserves)
            self._drop(costly_covariates(list(owners(self.sets)), needs, optional, max_missing))
        replace_lost_leads(self.sets, self.needs, aligner.align_reserves)

        first = set(aligner.leads)
        replacements = [one for one in owners(self.sets) if one not in first]
        if replacements:
            message = (
                "Some of the strongest hits could not be used in every file, so the next strongest "
                f"were taken in their place: {counted(len(replacements), 'instrument')}."
            )
            self.findings.append(Finding("leads_replaced", message))
        in_doubt = {one.trait for one in self.findings if one.code == checks.OTHER_BUILD}
        for trait in roles.traits:
            if trait not in in_doubt and not (roles.own_rows and trait in roles.exposures):
                rule = self.reader.rule
                self.findings += checks.scarcity(trait, aligner.leads, replacements, rule)

    def _note_unused_frequencies(self) -> None:
        leads = dict.fromkeys(lead for one in self.sets for lead in one.first_leads)
        unused = [row for one in self.sets for row in one.unused() if row[2] == "dropped"]
        for trait, file in self.reader.files.items():
            faults = [row[3] for row in unused if row[1] == trait]
            faults += [lead.values[trait].fault for lead in leads if lead.values]
            self.findings += checks.unused_frequency(trait, file, faults)

    def _require_instruments(self, advice: str) -> None:
        is_served = any(one.leads for one in self.sets if one.traits[0] in self.roles.exposures)
        for one in self.sets:
            trait = one.traits[0]
            if one.leads:
                continue
            if is_served and trait not in self.roles.required:
                why = ", as no hit could be used."
                self.findings.append(self.roles.without_instruments(trait, why))
                continue
            for doubt in self.findings:
                if doubt.code == checks.OTHER_BUILD and doubt.trait in self.roles.traits:
                    advice += f" {doubt.message}"
            whose = "" if self.roles.instrumented is None else f" chosen for {trait!r}"
            raise nothing_left(audit_rows([one], self.needs, []), whose, advice)

    def _drop_empty_outcomes(self, instruments: list[Variant]) -> None:
        empty = [t for t in self.roles.outcomes if all(one.values[t].fault for one in instruments)]
        for trait in empty:
            reason = f"no usable value for any variant ({instruments[0].values[trait].fault})"
            self._drop({trait: reason})
            doubts = [one for one in self.findings if one.trait == trait]
            self.findings[:] = [one for one in self.findings if one.trait != trait]
            message = f"The outcome {trait!r} was left out: it has {reason}."
            message = " ".join(
                [message, *dict.fromkeys(one.message for one in doubts if one.is_doubt)]
            )
            self.findings.append(Finding("outcome_left_out", message))

    def run(self, max_missing: float | None, advice: str) -> SummaryStats:
        """``advice`` ends the error if no variant is left."""
        reader, criteria, roles = self.reader, self.criteria, self.roles
        if self.aligner.leads:
            self._settle_gaps(max_missing)
        if reader.rule.palindromic == "frequency":
            self._note_unused_frequencies()
        self._require_instruments(advice)
        self._drop_empty_outcomes(list(owners(self.sets)))

        instruments, traits = owners(self.sets), self.roles.traits
        audit = self.audit + audit_rows(self.sets, self.needs, traits)
        data = assemble(instruments, traits, roles.exposure, audit)
        for trait in traits:
            values = [one.values[trait] for one in instruments]
            self.findings += checks.derived_values(trait, values)
        scores = {trait: reader.scores[trait] for trait in traits}
        data.trait_correlation = overlap.estimate(scores, reader.windows, self.findings)
        chosen_for = {trait for own in instruments.values() for trait in own}
        data.settings = {
            "selected_for": [t for one in self.sets for t in one.traits if t in chosen_for],
            "outcomes": self.roles.outcomes,
        }
        if roles.own_rows:
            data.settings["own_rows"] = roles.exposures
            message = (
                "Each exposure has its own rows, where the others may lack values. They are no "
                "covariates for one another, unless covariates= (--covariates) names them."
            )
            self.findings.append(Finding("own_rows", message))
        if criteria.panel is not None:
            by_name = {one.name: one for one in instruments}
            in_order = [by_name[name] for name in data.X.index]
            data.settings |= remaining_ld(in_order, criteria.panel, criteria.distance_kb)
        return data
