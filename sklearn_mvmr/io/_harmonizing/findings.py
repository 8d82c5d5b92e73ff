"""What harmonising learns about each trait, gathered for the report."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..._utils.messages import counted, listing
from ...exceptions import MRWarning
from .._alignment import ABSENT, NO_FREQUENCY, SIGN_DOUBT, Aligned, Record, Rule, records
from .._gwas.columns import Note
from .._gwas.gwas_file import GwasFile, Reading
from .._summary import notes_table, sources_table


@dataclass
class Findings:
    """Notes and sources by trait. A later note replaces an earlier one with the same code."""

    notes: dict[tuple[str, str], Note] = field(default_factory=dict)
    sources: dict[str, dict[str, Any]] = field(default_factory=dict)

    def add(self, trait: str, notes: Iterable[Note]) -> None:
        self.notes |= {(trait, note.code): note for note in notes}

    def take(self, trait: str, reading: Reading) -> list[Record]:
        """Keep what a reading knows, and give its rows."""
        self.add(trait, reading.notes)
        self.sources[trait] = reading.source
        return records(reading.frame)

    def warn(self) -> None:
        for note in self.notes.values():
            if note.doubt:
                warnings.warn(note.message, MRWarning, stacklevel=3)

    def tables(self, traits: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """SummaryStats' ``notes`` and ``sources``, for the traits that were kept."""
        notes = [
            (code, trait, note.message)
            for (trait, code), note in self.notes.items()
            if trait in traits or not trait
        ]
        return notes_table(sorted(notes)), sources_table({one: self.sources[one] for one in traits})


def suspect_exposures(
    values: Mapping[str, Sequence[Aligned]], exposures: Sequence[str], findings: Findings
) -> None:
    """Where only covariates can check the exposure's alleles and all disagree, doubt it too.

    Their own notes would go with them when they are left out of an analysis.
    """
    witnesses = [
        trait
        for trait, found in values.items()
        if trait not in exposures and sum(not math.isnan(one.eaf) for one in found) >= 3
    ]
    all_disagree = all((trait, SIGN_DOUBT) in findings.notes for trait in witnesses)
    if witnesses and all_disagree and list(values)[-1] not in witnesses:
        for trait in exposures:
            message = (
                f"{trait!r} disagrees on which allele is the commoner with every other file that "
                f"has frequencies ({listing(witnesses)}). Check that its effect allele is the "
                "right column: if not, every sign is wrong."
            )
            findings.add(trait, [Note(SIGN_DOUBT, message)])


def scarcity(trait: str, values: Sequence[Aligned], rule: Rule) -> list[Note]:
    absent = sum(value.fault == ABSENT for value in values)
    if absent <= len(values) / 2:
        return []
    advice = (
        "If its positions are on another genome build, even the matches are chance."
        if rule.by_position
        else "If its ids are of another kind, try match='position' (--match position)."
    )
    message = f"{trait!r} lacks {absent:,} of {counted(len(values), 'instrument')}. {advice}"
    return [Note("many_instruments_absent", message)]


def unused_frequency(file: GwasFile, faults: Iterable[str]) -> list[Note]:
    """Name the columns that could have given frequencies; ``faults`` are the file's losses."""
    unused = file.columns.unused_frequencies()
    n_lost = sum(fault.endswith(NO_FREQUENCY) for fault in faults)
    if not unused or (not n_lost and unused == [file.columns.index.get("maf")]):
        return []
    cost = (
        f"which cost {counted(n_lost, 'palindromic variant')}"
        if n_lost
        else "so its alleles could not be checked against frequencies"
    )
    advice = file.columns.frequency_advice(file.subject)
    message = f"{file.subject} has no effect allele frequency, {cost}. {advice}"
    return [Note("unused_frequency_column", message)]
