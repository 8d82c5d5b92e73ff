"""Rows of a GWAS file, in any recognised format, as standard columns."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.chromosomes import chromosome
from .._alleles import allele
from .._files.cell_values import GROUPED, clean, is_number, numbers, positions
from .._files.streaming import Stream, arrow
from .columns import Columns

# An id such as 1:12345, chr1:12345:A:G or 1_12345_A_G.
PLACE = r"(?i)^(?P<chromosome>(?:chr)?(?:\d{1,2}|X|Y|XY|MT?))[:_](?P<position>\d{1,12})(?:[:_].*)?$"
_ID_ALLELES = r"^[^:_]*[:_][^:_]*[:_](?P<field3>[^:_/]*)[:_/](?P<field4>[^:_/]*)"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_INTERVAL = (
    rf"^[\[( ]*(?P<ci_lower>{_NUMBER})(?: *[,;:\x{{2013}}] *| +to +| +- +| +|-)"
    rf"(?P<ci_upper>{_NUMBER})[\]) ]*$"
)
_NO_FREQUENCY = (-1, -9, -99, -999)
_BASES = {"1": "A", "2": "C", "3": "G", "4": "T"}


def extract(texts: Any, pattern: str, group: str = "value") -> Any:
    _, pc = arrow()
    return pc.struct_field(pc.extract_regex(texts, pattern), group)


def as_floats(texts: Any) -> np.ndarray:
    """A new array, NaN for null. Raises ArrowInvalid for all but plainly written numbers."""
    pa, pc = arrow()
    return np.asarray(pc.cast(texts, pa.float64()), dtype=float).copy()


@dataclass
class Rows:
    """Some rows as Arrow text. Each method converts only the columns it needs."""

    stream: Stream
    columns: Columns
    table: Any

    def __len__(self) -> int:
        return len(self.table)

    def filter(self, mask: Any) -> "Rows":
        return replace(self, table=self.table.filter(mask))

    def nulls(self) -> Any:
        pa, _ = arrow()
        return pa.nulls(len(self), pa.string())

    def column(self, role: str) -> Any:
        """The text of a role's column; nulls if it has none."""
        index = self.columns.index
        return self.table[str(index[role])] if role in index else self.nulls()

    def text(self, role: str) -> Any:
        """The text of a role's column, or of wherever else the file keeps it; else nulls."""
        _, pc = arrow()
        if role in self.columns.texts:
            return self.columns.texts[role](self)
        if role not in self.columns.index:
            if role in ("chromosome", "position"):
                found = (extract(self.text(one), PLACE, role) for one in ("variant", "alias"))
                return pc.coalesce(*found)
            if role in ("ci_lower", "ci_upper"):
                return extract(self.column("ci"), _INTERVAL, role)
            if role in ("field3", "field4"):
                return extract(self.column("allele_id"), _ID_ALLELES, role)
        return self.column(role)

    def strings(self, role: str, convert: Callable[[str], str] = str) -> np.ndarray:
        """Cleaned text, "" where missing, for a column with few distinct values."""
        _, pc = arrow()
        texts = pc.fill_null(self.text(role), "")
        distinct = pc.unique(texts)
        converted = np.array([convert(clean(text)) for text in distinct.to_pylist()], dtype=object)
        return converted[np.asarray(pc.index_in(texts, distinct))]

    def where(self, role: str, row: int) -> str:
        index = self.columns.index
        column = self.stream.header[index[role]] if role in index else role
        label = self.text("variant" if "variant" in index else "position")[row].as_py()
        return f"{self.stream.name}, variant {label!r}, column {column!r}"

    def floats(self, role: str, texts: Any = None, *, lenient: bool = False) -> np.ndarray:
        """The role's numbers, or those in ``texts``. If ``lenient``, other text is missing."""
        pa, _ = arrow()
        texts = self.text(role) if texts is None else texts
        try:
            values = as_floats(texts)
        except pa.ArrowInvalid:
            cells = [c if not lenient or is_number(c) else None for c in texts.to_pylist()]
            values = np.full(len(cells), np.nan)
            with contextlib.suppress(*[ValueError] * lenient):
                block = np.array(cells, dtype=object)[:, None]
                values = numbers(block, lambda i, _: self.where(role, i)).ravel()
        return self._without_code(values)

    def _without_code(self, values: np.ndarray) -> np.ndarray:
        if self.columns.format.missing_number is not None:
            values[values == self.columns.format.missing_number] = np.nan
        return values

    def positions(self) -> np.ndarray:
        pa, pc = arrow()
        texts = self.text("position")
        # A position of 100.000 would pass for the number 100.
        if not (
            pc.any(pc.invert(pc.ascii_is_decimal(texts))).as_py()
            and pc.any(pc.match_substring_regex(texts, GROUPED)).as_py()
        ):
            with contextlib.suppress(pa.ArrowInvalid):
                return self._without_code(as_floats(texts))
        whole = positions(texts.to_pylist(), lambda i: self.where("position", i))
        return whole.to_numpy(dtype=float, na_value=np.nan)

    def chromosomes(self) -> np.ndarray:
        renamed = {"0": "", "-9": "", **self.columns.format.chromosomes}  # codes for unplaced
        return self.strings("chromosome", lambda text: renamed.get(name := chromosome(text), name))

    def _alleles(self, role: str) -> np.ndarray:
        codes = _BASES if self.columns.numeric_alleles else {}
        return self.strings(role, lambda text: codes.get(text) or allele(text))

    def alleles(self) -> tuple[np.ndarray, np.ndarray]:
        """The effect allele, and the other: from its column, or whichever of a pair is left."""
        field = self.columns.effect_field
        effect = self._alleles(f"field{field}" if field else "effect_allele")
        other = self._alleles("other_allele")
        unknown = (other == effect) if self.columns.has("other_allele") else (other == "")
        for needs, pair in [
            ("allele_id", ("field3", "field4")),
            ("first_allele", ("first_allele", "second_allele")),
        ]:
            if self.columns.has(needs) and unknown.any():
                first, second = map(self._alleles, pair)
                left = np.where(effect == first, second, np.where(effect == second, first, other))
                other = np.where(unknown & ((other == "") | (other == effect)), left, other)
        return effect, np.where(other == "", self._alleles("rest"), other)

    def frequencies(self, role: str, texts: Any = None, *, lenient: bool = False) -> np.ndarray:
        """If ``lenient``, a column that holds anything but frequencies is as good as none."""
        values = self.floats(role, texts, lenient=lenient)
        values[np.isin(values, _NO_FREQUENCY)] = np.nan
        for i in np.flatnonzero((values < 0) | (values > 1))[:1]:
            if not lenient:
                raise ValueError(f"{self.where(role, i)}: {values[i]:g} is not between 0 and 1.")
            values[:] = np.nan
        return values

    def eaf(self, effect_allele: np.ndarray) -> np.ndarray:
        has = self.columns.has
        if has("implied_eaf"):
            return self.frequencies("implied_eaf", lenient=True)
        if has("implied_oaf"):
            return 1 - self.frequencies("implied_oaf", lenient=True)
        if has("minor") and not has("eaf") and "eaf" not in self.columns.absent:
            maf = self.frequencies("maf")
            return np.where(self._alleles("minor") == effect_allele, maf, 1 - maf)
        return self.frequencies("eaf")

    def _count(self, role: str) -> np.ndarray:
        _, pc = arrow()
        texts = self.text(role)
        # An effective sample size can have decimals, so 30.000 could be either.
        unclear = pc.fill_null(pc.match_substring_regex(texts, r"^\d{1,3}\.\d{3}$"), False)
        if self.columns.standardizes and self.columns.sample_size is None:
            for i in np.flatnonzero(unclear)[:1]:
                raise ValueError(
                    f"{self.where(role, i)}: {texts[i].as_py()!r} could have decimals or "
                    "thousands. Write whole numbers, or pass sample_size= (--sample-size)."
                )
        digits = pc.replace_substring_regex(texts, r"\D", "")
        texts = pc.if_else(pc.match_substring_regex(texts, GROUPED), digits, texts)
        found = self.floats(role, pc.if_else(unclear, self.nulls(), texts), lenient=True)
        return np.where(found > 0, found, np.nan)

    def counts(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of people and of cases; NaN where unknown."""
        n, cases, controls = map(self._count, ("n", "n_cases", "n_controls"))
        # An effective size suits a z-score, but is not the number of people.
        counted = np.isnan(n) | (self.columns.key("n") == "neff" and not self.columns.standardizes)
        n = np.where(counted & ~np.isnan(cases + controls), cases + controls, n)
        if self.columns.sample_size is not None:
            n = np.full(len(self), self.columns.sample_size)
        return n, np.where(cases == n, np.nan, cases)
