"""The table of rows that each step passes on, and the one rule that aligns them to a variant."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.arrays import Mask, first_faults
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

_UNKNOWN = dict.fromkeys(["beta", "se", "eaf", "p_value"], np.nan) | {"unscaled": False, "row": -1}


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
    texts = {"variant": names, "ids": ids, "site": sites, "alleles": alleles}
    texts |= {"problem": known.pop("problem", ""), "rivals": [()] * len(names)}
    return pd.DataFrame(texts, dtype=object).assign(**_UNKNOWN | known)


def where(test: Callable[..., Any], *columns: Iterable[Any]) -> Mask:
    """The rows at which ``test`` holds of these columns."""
    return np.fromiter(map(bool, map(test, *columns)), dtype=bool)


def are_others(rows: pd.DataFrame, targets: pd.DataFrame) -> Mask:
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

    def _judged(self, rows: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
        """Each row, turned to the target beside it."""
        wanted, eaf, target_eaf = targets["alleles"], rows["eaf"].values, targets["eaf"].values
        found = np.array(list(map(relation, rows["alleles"], wanted)), dtype=bool)
        fits, swapped, other_strand, is_lone = found.reshape(-1, 4).T
        pairs = rows["alleles"].to_numpy(copy=True)
        for i in np.flatnonzero(is_lone):
            pairs[i] = completed(pairs[i], wanted.iloc[i])
        checks = {MISMATCH: ~fits, **self.palindrome_faults(pairs, eaf)}
        checks[OTHER_STRAND] = other_strand & (self.palindromic == "same-strand")
        checks[_AMBIGUOUS] = where(_fits_a_rival, pairs, wanted, targets["rivals"])
        checks[_ANOTHER] = are_others(rows, targets)
        if self.palindromic == "frequency":
            differs = where(is_palindromic, pairs) & (((eaf < 0.5) != (target_eaf < 0.5)) ^ swapped)
            swapped, other_strand = swapped ^ differs, other_strand | differs
        eaf = np.where(swapped, 1 - eaf, eaf)
        is_unlike = where(is_indel, pairs) & (abs(eaf - target_eaf) > MAX_INDEL_FREQUENCY_GAP)
        checks["an indel whose frequency differs from the exposure's"] = is_unlike
        return rows[["target", "variant", "site", "row", "se", "unscaled", "problem"]].assign(
            written=pairs,
            alleles=wanted.to_numpy(),
            beta=np.where(swapped, -rows["beta"], rows["beta"]),
            eaf=eaf,
            fits=fits,
            swapped=swapped,
            other_strand=other_strand,
            fault=pd.Series(first_faults(checks, rows["problem"]), rows.index, dtype=object),
        )

    def align(self, rows: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
        """For each of ``targets``, the value for its effect allele, or a ``fault`` and ``reason``.

        ``rows`` are those that have the id or the position of the target whose label is in their
        column ``target``. Of these, the ``n_rows`` that have its alleles must agree.
        """
        n = len(absent := targets.index.difference(rows["target"]))
        blank = row_table([""] * n, [None] * n, [("", "")] * n, problem=ABSENT, target=absent)
        rows = pd.concat([rows[blank.columns], blank], ignore_index=True)
        rows = self._judged(rows, targets.loc[rows["target"]])

        # A row that fits comes before one that does not, and then one without a problem. Among
        # those, a fault counts; or else the row that needed the fewest changes.
        is_sound, n_changes = rows["fault"] == "", rows[["swapped", "other_strand"]].sum(axis=1)
        order = np.lexsort([n_changes * is_sound, is_sound, rows["problem"] != "", ~rows["fits"]])
        values = rows.iloc[order].drop_duplicates("target").set_index("target").loc[targets.index]
        values["n_rows"] = rows.groupby("target")["fits"].sum()
        repeats = rows[is_sound & rows["target"].duplicated(keep=False)]
        distinct = repeats.drop_duplicates(["target", "beta", "se", "site"])["target"]
        disagree = values.index.isin(distinct[distinct.duplicated()]) & (values["fault"] == "")
        values.loc[disagree, "fault"] = "duplicate rows disagree"

        values["reason"] = values["fault"]
        is_worded = values["fault"].isin([MISMATCH, _AMBIGUOUS, _ANOTHER])
        if len(worded := values[is_worded]):
            seen = rows[rows["target"].isin(worded.index)].groupby("target")["written"].unique()
            values.loc[is_worded, "reason"] = [
                str(one.fault).format(
                    seen=", ".join(map(show, seen[one.Index])),
                    wanted=show(one.alleles),
                    written=show(one.written),
                    name=one.variant,
                )
                for one in worded.itertuples()
            ]
        return with_fault(values, values["fault"] != "")


def with_fault(values: pd.DataFrame, lost: Any, fault: Any = None) -> pd.DataFrame:
    """``values``, with nothing left in the ``lost`` rows that could be used by accident."""
    blanks = {"beta": np.nan, "se": np.nan, "eaf": np.nan, "site": None, "unscaled": False}
    if fault is not None:
        blanks |= {"fault": fault, "reason": fault}
    return values.assign(**{name: values[name].mask(lost, blanks[name]) for name in blanks})
