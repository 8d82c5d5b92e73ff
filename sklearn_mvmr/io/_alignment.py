"""The table of rows that each step passes on, and the one rule that aligns them to a variant."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.arrays import Mask, as_table, first_faults, where
from .._utils.defaults import PALINDROMIC_MAF
from .._utils.validation import check_option
from ._alleles import Pair, completed, is_indel, is_palindromic, match, relation, show
from ._vocabulary import RSID, Site, is_place

# An insertion and a deletion at one site can have the same two alleles; frequency tells them apart.
MAX_INDEL_FREQUENCY_GAP = 0.2
# The faults that later steps tell apart. Each is its own code, and the template of its reason.
ABSENT = "not in the file"
NO_FREQUENCY = "palindromic, with no allele frequency"
OTHER_STRAND = "on the other strand, though the same strand was assumed"
MISMATCH = "alleles {seen} do not match {wanted}"
_AMBIGUOUS = "alleles {written} fit two of the exposure's variants"
_ANOTHER = "another variant, {name}, is at this position"

_BLANK: dict[str, Any] = {"variant": "", "ids": (), "site": None, "alleles": ("", "")}
_BLANK |= {"rivals": (), "problem": "", "unscaled": False, "row": -1}
_BLANK |= dict.fromkeys(["beta", "se", "eaf", "p_value"], np.nan)
# A value with a fault keeps nothing that could be used by accident.
_LOST = {name: _BLANK[name] for name in ["beta", "se", "eaf", "site", "unscaled"]}

Columns = dict[str, np.ndarray]  # A table, while it is worked on: pandas is slow on small ones.


def row_table(
    names: Sequence[str], sites: Sequence[Site | None], alleles: Sequence[Pair], **known: Any
) -> pd.DataFrame:
    """Rows of a GWAS file, of a panel or of a user's frame. What is not ``known`` is left blank.

    ``variant`` is a row's name, and ``ids`` all that it has. ``problem`` says why it cannot be
    used. An ``unscaled`` effect still needs a frequency. ``row`` is its row in the panel, and
    ``rivals`` are the alleles of the exposure's other variants with its name.
    """
    # PLINK writes a dot for a variant that has no id.
    ids = known.pop("ids", None) or [() if name in ("", ".") else (name,) for name in names]
    known |= {"variant": names, "ids": ids, "site": sites, "alleles": alleles}
    blanks = {name: [blank] * len(names) for name, blank in _BLANK.items() if name not in known}
    for name, cells in (blanks | known).items():
        kind = type(_BLANK.get(name))
        known[name] = np.fromiter(cells, kind if kind in (float, bool, int) else object, len(names))
    return as_table(known)


def are_others(rows: Any, targets: Any) -> Mask:
    """Row by row, whether their rsIDs show them to be different variants."""

    def differ(name: str, other: str, ids: Sequence[str], other_ids: Sequence[str]) -> Any:
        is_apart = name != other and set(ids).isdisjoint(other_ids)
        return is_apart and RSID.fullmatch(name) and RSID.fullmatch(other)

    return where(differ, rows["variant"], targets["variant"], rows["ids"], targets["ids"])


def _fits_a_rival(pair: Pair, target: Pair, rivals: Sequence[Pair]) -> Any:
    return rivals and set(pair) != set(target) and any(match(pair, one) for one in rivals)


@dataclass(frozen=True)
class Rule:
    by_position: bool
    palindromic: str  # One of the user's three, or "as written" on either strand.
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

    def needs_site(self, name: str) -> bool:
        """A variant that had no id is named after its place, and has to be found there."""
        return self.by_position or is_place(name)

    @property
    def identity(self) -> str:
        """The column that, beside the alleles, finds a variant in another file."""
        return "site" if self.by_position else "variant"

    def palindrome_faults(self, alleles: Iterable[Pair], eaf: Any) -> dict[str, Mask]:
        """The rows whose strand cannot be told, by the reason."""
        either = where(is_palindromic, alleles)
        if self.palindromic != "frequency":
            return {"palindromic": either & (self.palindromic == "drop")}
        is_common = np.minimum(eaf, 1 - eaf).round(12) > self.palindromic_maf
        common = f"palindromic, with a minor allele frequency above {self.palindromic_maf:g}"
        return {NO_FREQUENCY: either & np.isnan(eaf), common: either & is_common}

    def _judged(self, rows: Columns, targets: Columns) -> Columns:
        """Each row, turned to the target beside it."""
        pairs, wanted, eaf = rows["alleles"].copy(), targets["alleles"], rows["eaf"]
        found = np.array(list(map(relation, pairs, wanted)), dtype=bool)
        fits, swapped, other_strand, is_lone = found.reshape(-1, 4).T
        for i in np.flatnonzero(is_lone):
            pairs[i] = completed(pairs[i], wanted[i])
        checks = {MISMATCH: ~fits, **self.palindrome_faults(pairs, eaf)}
        checks[OTHER_STRAND] = other_strand & (self.palindromic == "same-strand")
        checks[_AMBIGUOUS] = where(_fits_a_rival, pairs, wanted, targets["rivals"])
        checks[_ANOTHER] = are_others(rows, targets)
        if self.palindromic == "frequency":
            by_frequency = (eaf < 0.5) != (targets["eaf"] < 0.5)
            differs = where(is_palindromic, pairs) & (by_frequency != swapped)
            swapped, other_strand = swapped ^ differs, other_strand | differs
        eaf = np.where(swapped, 1 - eaf, eaf)
        is_unlike = where(is_indel, pairs) & (abs(eaf - targets["eaf"]) > MAX_INDEL_FREQUENCY_GAP)
        checks["an indel whose frequency differs from the exposure's"] = is_unlike
        return {name: rows[name] for name in ["variant", "site", "row", "se", "unscaled"]} | {
            "written": pairs,
            "alleles": wanted,
            "beta": np.where(swapped, -rows["beta"], rows["beta"]),
            "eaf": eaf,
            "fits": fits,
            "swapped": swapped,
            "other_strand": other_strand,
            "fault": first_faults(checks, rows["problem"]),
        }

    def align(self, rows: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
        """For each of ``targets``, the value for its effect allele, or a ``fault`` and ``reason``.

        ``rows`` are those that have the id or the position of the target whose label is in their
        column ``target``. Of these, the ``n_rows`` that have its alleles must agree.
        """
        at = targets.index.get_indexer(rows["target"])
        absent = np.flatnonzero(np.bincount(at, minlength=len(targets)) == 0)
        at, blank = np.append(at, absent), row_table([""], [None], [("", "")], problem=[ABSENT])
        own = {
            name: np.append(rows[name], blank[name].values.repeat(len(absent))) for name in blank
        }
        sought = ["variant", "ids", "alleles", "rivals", "eaf"]
        found = self._judged(own, {name: targets[name].to_numpy()[at] for name in sought})

        # A row that fits comes before one that does not, and then one without a problem. Among
        # those, a fault counts; or else the row that needed the fewest changes.
        is_sound, n_changes = found["fault"] == "", 1 * found["swapped"] + found["other_strand"]
        order = np.lexsort(
            [n_changes * is_sound, is_sound, own["problem"] != "", ~found["fits"], at]
        )
        starts = at[order].searchsorted(np.arange(len(targets) + 1))
        values = {name: column[order[starts[:-1]]] for name, column in found.items()}
        values["n_rows"] = np.bincount(at[found["fits"]], minlength=len(targets))
        differs = [found[name] != values[name][at] for name in ["beta", "se", "site"]]
        is_disputed = is_sound & (values["fault"][at] == "") & np.any(differs, axis=0)
        values["fault"][at[is_disputed]] = "duplicate rows disagree"

        values["reason"] = reasons = values["fault"].copy()
        for i in np.flatnonzero(where({MISMATCH, _AMBIGUOUS, _ANOTHER}.__contains__, reasons)):
            seen = found["written"][np.sort(order[starts[i] : starts[i + 1]])]
            reasons[i] = reasons[i].format(
                seen=", ".join(map(show, dict.fromkeys(seen))),
                wanted=show(values["alleles"][i]),
                written=show(values["written"][i]),
                name=values["variant"][i],
            )
        for name, nothing in _LOST.items():
            values[name][reasons != ""] = nothing
        return as_table(values, targets.index)


def with_fault(values: pd.DataFrame, lost: Any, fault: Any) -> pd.DataFrame:
    if not lost.any():
        return values
    blanks = _LOST | {"fault": fault, "reason": fault}
    return values.assign(**{name: values[name].mask(lost, blanks[name]) for name in blanks})
