"""What harmonising learns about each trait, gathered for the report."""

import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...exceptions import MRWarning
from .._alignment import Record, records
from .._gwas.gwas_file import Reading
from .._gwas.rows import Note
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
