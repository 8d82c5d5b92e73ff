"""The one rule that aligns every trait's rows to an instrument's alleles."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from .._utils.defaults import PALINDROMIC_MAF
from .._utils.validation import check_option
from ._alleles import Pair, completed, is_indel, is_palindromic, match, show
from ._vocabulary import RSID, Site, site_of

# An insertion and a deletion at one site can have the same two alleles; frequency tells them apart.
MAX_INDEL_FREQUENCY_GAP = 0.2
ABSENT = "not in the file"
NO_FREQUENCY = "palindromic, with no allele frequency"
OTHER_STRAND = "on the other strand, though the same strand was assumed"
SIGN_DOUBT = "allele_frequencies_disagree"


class Record(NamedTuple):
    """A row of a GWAS file.

    ``unscaled`` is as in :class:`~.._gwas.effects.Effects`. An instrument's ``rivals`` are the
    alleles of the exposure's other variants with its id. ``aliases`` are the row's other ids.
    """

    variant: str
    site: Site | None
    alleles: Pair
    beta: float
    se: float
    eaf: float
    p_value: float
    problem: str
    unscaled: bool = False
    rivals: tuple[Pair, ...] = ()
    aliases: tuple[str, ...] = ()


class Aligned(NamedTuple):
    """A trait's values for the instrument's effect allele, or the ``fault`` that leaves none.

    ``is_mismatch`` says that the trait has the variant, but with other alleles. ``proxy_r2`` is
    that of any proxy, and ``scaled_by`` says whose frequency turned a z-score into an effect.
    """

    beta: float = math.nan
    se: float = math.nan
    eaf: float = math.nan
    changes: tuple[tuple[str, str], ...] = ()
    fault: str = ""
    unscaled: bool = False
    is_mismatch: bool = False
    site: Site | None = None
    proxy_r2: float | None = None
    scaled_by: str = ""
    is_absent: bool = False


def _aliases(name: str, listed: str) -> tuple[str, ...]:
    """Only rsIDs and places mean the same in every file; a column of ids may just count rows."""
    if listed == f"{name},":  # nearly always
        return ()
    others = dict.fromkeys(map(str.strip, re.split("[,;]", listed)))
    return tuple(one for one in others if one != name and (RSID.fullmatch(one) or site_of(one)))


def records(frame: pd.DataFrame) -> list[Record]:
    """The rows, in an order that does not depend on the file's."""
    frame = frame.sort_values(list(frame.columns))
    names, positions = frame["chromosome"].tolist(), frame["position"].tolist()
    return list(
        map(
            Record,
            frame["variant"].tolist(),
            [
                (name, at) if name and at is not pd.NA else None
                for name, at in zip(names, positions, strict=True)
            ],
            zip(frame["effect_allele"].tolist(), frame["other_allele"].tolist(), strict=True),
            *(
                frame[name].tolist()
                for name in ("beta", "se", "eaf", "p_value", "problem", "unscaled")
            ),
            [()] * len(frame),
            map(_aliases, frame["variant"].tolist(), frame["alias"].tolist()),
        )
    )


@lru_cache(maxsize=1024)
def _changes(pair: Pair, target: Pair, strand: str, swapped: bool) -> tuple[tuple[str, str], ...]:
    """The audit's actions and reasons. ``strand`` says how the other strand was told, if it was."""
    alleles = f"{show(pair)} aligned to {show(target)}"
    changes = []
    if strand:
        changes.append(("strand flipped", f"{alleles}: {strand}"))
    if swapped:
        changes.append(("flipped", f"{alleles}: the sign of beta is reversed"))
    return tuple(changes)


@dataclass(frozen=True)
class Rule:
    by_position: bool
    palindromic: str
    palindromic_maf: float

    @classmethod
    def checked(
        cls, match: str, palindromic: str = "frequency", maf: float | None = None
    ) -> "Rule":
        """From the user's arguments."""
        check_option("match", match, ("id", "position"))
        check_option("palindromic", palindromic, ("frequency", "drop", "same-strand"))
        if maf is not None and palindromic != "frequency":
            raise ValueError("palindromic_maf (--palindromic-maf) needs palindromic='frequency'.")
        if maf is not None and not 0 < maf < 0.5:
            raise ValueError(f"palindromic_maf must be between 0 and 0.5; got {maf!r}.")
        return cls(match == "position", palindromic, PALINDROMIC_MAF if maf is None else maf)

    def needs_site(self, record: Record) -> bool:
        """A variant that had no id is named after its place, and has to be found there."""
        name = record.variant
        return self.by_position or (not name.startswith("rs") and site_of(name) is not None)

    def identity(self, record: Record) -> object:
        """What, beside its alleles, finds a variant in another file."""
        return record.site if self.by_position else record.variant

    def palindrome_fault(self, record: Record) -> str:
        """Why the strand of this row cannot be told, if it cannot."""
        if not is_palindromic(record.alleles) or self.palindromic == "same-strand":
            return ""
        if self.palindromic == "drop":
            return "palindromic"
        if math.isnan(record.eaf):
            return NO_FREQUENCY
        if round(min(record.eaf, 1 - record.eaf), 12) > self.palindromic_maf:
            return f"palindromic, with a minor allele frequency above {self.palindromic_maf:g}"
        return ""

    def _align_one(self, row: Record, instrument: Record) -> Aligned:
        found = match(row.alleles, instrument.alleles)
        assert found is not None
        swapped, other_strand = found
        if fault := row.problem or self.palindrome_fault(row):
            return Aligned(fault=fault)
        if other_strand and self.palindromic == "same-strand":
            return Aligned(fault=OTHER_STRAND)
        for rival in instrument.rivals:
            if match(row.alleles, rival) and set(row.alleles) != set(instrument.alleles):
                fault = f"alleles {show(row.alleles)} fit two of the exposure's variants"
                return Aligned(fault=fault)
        ids = row.variant, instrument.variant
        if ids[0] != ids[1] and all(map(RSID.fullmatch, ids)):
            return Aligned(fault=f"another variant, {row.variant}, is at this position")
        how = "the other strand"
        if is_palindromic(row.alleles) and self.palindromic == "frequency":
            by_frequency = (row.eaf < 0.5) != (instrument.eaf < 0.5)
            swapped, other_strand = by_frequency, by_frequency != swapped
            how += ", judging by frequency"
        eaf = 1 - row.eaf if swapped else row.eaf
        if is_indel(row.alleles) and abs(eaf - instrument.eaf) > MAX_INDEL_FREQUENCY_GAP:
            return Aligned(fault="an indel whose frequency differs from the exposure's")
        changes = _changes(row.alleles, instrument.alleles, how if other_strand else "", swapped)
        beta = -row.beta if swapped else row.beta
        return Aligned(beta, row.se, eaf, changes, unscaled=row.unscaled, site=row.site)

    def align(self, rows: Sequence[Record], instrument: Record) -> Aligned:
        """Align the one variant, among ``rows`` with its id or position, that has its alleles."""
        if not rows:
            return Aligned(fault=ABSENT, is_absent=True)
        if len(rows) == 1 and match(rows[0].alleles, instrument.alleles) and rows[0].alleles[1]:
            return self._align_one(rows[0], instrument)  # nearly always
        if not is_indel(instrument.alleles):  # one allele cannot tell an insertion from a deletion
            rows = [
                row._replace(alleles=completed(row.alleles, instrument.alleles)) for row in rows
            ]
        matching = [row for row in rows if match(row.alleles, instrument.alleles)]
        if not matching:
            if all(row.problem for row in rows):
                return Aligned(fault=rows[0].problem)
            seen = ", ".join(dict.fromkeys(show(row.alleles) for row in rows))
            fault = f"alleles {seen} do not match {show(instrument.alleles)}"
            return Aligned(fault=fault, is_mismatch=True)
        usable = [row for row in matching if not row.problem] or matching[:1]
        results = [self._align_one(row, instrument) for row in usable]
        for result in results:
            if result.fault:
                return result
        values = {(one.beta, one.se, row.site) for one, row in zip(results, usable, strict=True)}
        if len(values) > 1:
            return Aligned(fault="duplicate rows disagree")
        best = min(results, key=lambda result: len(result.changes))
        if len(matching) > 1:
            note = "merged", f"{len(matching)} duplicate rows give one result"
            return best._replace(changes=(*best.changes, note))
        return best


def doubts(
    trait: str, results: Sequence[Aligned], instruments: Sequence[Record], source: str
) -> Iterator[tuple[str, str, str]]:
    """Evidence against what palindromic variants rest on: a code, a fault and a message.

    ``source`` says where the instruments' frequencies come from.
    """
    if n_other := sum(result.fault == OTHER_STRAND for result in results):
        yield (
            "strand_disagrees",
            "palindromic, in a file that is not all on the same strand",
            f"{trait!r} has {n_other} of the variants on the other strand, so it is not on the "
            "same strand as the exposure; use palindromic='frequency' (--palindromic).",
        )
    opposed = [
        (result.eaf < 0.5) != (one.eaf < 0.5)
        for result, one in zip(results, instruments, strict=True)
        if abs(result.eaf - 0.5) > 0.1
        and abs(one.eaf - 0.5) > 0.1
        and not is_palindromic(one.alleles)
    ]
    if sum(opposed) >= max(3, len(opposed) / 5):
        yield (
            SIGN_DOUBT,
            f"palindromic, in a file whose frequencies disagree with {source}'s",
            f"{trait!r} and {source} disagree on which allele is the commoner at "
            f"{sum(opposed)} of {len(opposed)} variants. Check in both files that the effect "
            "allele is the right column (if not, every sign is wrong), that the frequency is "
            "that allele's, and that the ancestries match.",
        )
