"""The steps of harmonising in their order: choose, align, settle the gaps, and assemble."""

from ..._findings import Finding
from ..._utils.messages import counted
from .._audit import NO_VALUES
from .._summary import AuditRow, SummaryStats
from . import checks, overlap
from .aligning import Aligner
from .assembling import assemble, audit_rows, costly_covariates, nothing_left, owners, remaining_ld
from .choosing import choose
from .instruments import InstrumentSet, Needs, Variant, replace_lost_leads
from .reading import Reader
from .roles import Roles
from .selection import Selection


class Study:
    """``roles`` loses the traits that are dropped on the way."""

    def __init__(self, reader: Reader, roles: Roles, selection: Selection) -> None:
        self.reader, self.roles, self.selection = reader, roles, selection
        self.findings = reader.findings
        self.sets: list[InstrumentSet] = []
        self.audit: list[AuditRow] = []

    @property
    def needs(self) -> Needs:
        return Needs([*self.roles.exposures, *self.roles.covariates], self.roles.outcomes)

    def _drop(self, reasons: dict[str, str]) -> None:
        self.audit += [("", trait, "trait dropped", reason) for trait, reason in reasons.items()]
        self.roles = self.roles.without(list(reasons))
        self.sets = [one for one in self.sets if one.traits[0] not in reasons]

    def _align(self, max_missing: float | None) -> None:
        roles, aligner = self.roles, Aligner(self.reader, self.sets, self.roles.exposures)
        aligner.align_leads()
        checks.suspect_exposures(aligner.leads, roles.exposures, roles.outcomes, self.findings)
        if max_missing is not None:
            optional = [trait for trait in roles.covariates if trait not in roles.required]
            needs = Needs(roles.exposures, roles.outcomes)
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
            if trait not in in_doubt:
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
        for one in self.sets:
            trait = one.traits[0]
            if one.leads:
                continue
            if self.roles.instrumented is not None and trait not in self.roles.required:
                message = f"{trait!r} has no instruments of its own, as no hit could be used."
                self.findings.append(Finding("no_instruments", message, trait))
                continue
            for doubt in self.findings:
                if doubt.code == checks.OTHER_BUILD and doubt.trait in self.roles.traits:
                    advice += f" {doubt.message}"
            whose = "" if self.roles.instrumented is None else f" chosen for {trait!r}"
            raise nothing_left(audit_rows([one], self.needs), whose, advice)

    def _drop_empty_outcomes(self, instruments: list[Variant]) -> None:
        empty = [t for t in self.roles.outcomes if all(one.values[t].fault for one in instruments)]
        for trait in empty:
            reason = f"{NO_VALUES} ({instruments[0].values[trait].fault})"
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
        reader, selection, roles = self.reader, self.selection, self.roles
        self.sets = choose(reader, selection, roles.exposures, roles.instrumented, roles.required)
        if any(one.leads for one in self.sets):
            self._align(max_missing)
        if reader.rule.palindromic == "frequency":
            self._note_unused_frequencies()
        self._require_instruments(advice)
        self._drop_empty_outcomes(list(owners(self.sets)))

        instruments, traits = owners(self.sets), self.roles.traits
        audit = self.audit + audit_rows(self.sets, self.needs)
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
        if selection.panel is not None:
            by_name = {one.name: one for one in instruments}
            in_order = [by_name[name] for name in data.X.index]
            data.settings |= remaining_ld(in_order, selection.panel, selection.distance_kb)
        return data
