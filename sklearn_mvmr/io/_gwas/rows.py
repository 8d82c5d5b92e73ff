"""A GWAS file's rows as standard columns, by the format and columns that its header shows."""

import contextlib
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._findings import Finding
from ..._utils.chromosomes import chromosome
from ..._utils.messages import for_shell
from ..._utils.optional import arrow
from .._alleles import allele
from .._effects import as_beta
from .._files.cell_values import GROUPED, clean, is_number, numbers, positions
from .._files.streaming import Stream
from .._summary import UNKNOWN_SCALE
from .._vocabulary import ALIASES, EFFECTS, ID_ALLELES, IDS, PLACE, SPELLINGS, matching

COMMON = {
    "variant": SPELLINGS["variant"],
    "alias": ALIASES,
    **{role: names for role, names in SPELLINGS.items() if role not in ("trait", "mr_keep")},
    "test": "test",
    "model": "model (genetic|test|inheritance)model (modeof)?inheritance testtype",
}
"""The roles that a column may have in any GWAS file."""
NAMEABLE = [*(role for role in COMMON if role not in ("alias", "test", "model")), "study"]

Flag = Callable[["Rows"], np.ndarray]
"""For each row, what the file itself says is wrong with it, or ""."""

_LIKE_FREQUENCY = re.compile(
    r"(?i)freq|frq|(?<![a-z])[emrac]?af(?![a-z])|^(af|eaf)(alt|ref|allele)|(alt|ref)af$|^f_?(a|u)$"
)
_OTHER_MODEL = re.compile(
    r"(?i)((over.?|co.?)?dom(inant)?|rec(essive)?|geno(typic)?|het|hom|gxe)\b|.*interaction"
)
_NO_FREQUENCY = (-1, -9, -99, -999)
_BASES = {"1": "A", "2": "C", "3": "G", "4": "T"}


@dataclass(frozen=True)
class Format:
    """A layout of GWAS results, with every rule that is peculiar to it."""

    name: str
    signature: str  # The columns that a header must have.
    own_roles: Mapping[str, str] = field(default_factory=dict)
    """Column names by role, in place of those in ``COMMON``."""
    exact: bool = False  # Whether the header may have no other column.
    texts: Mapping[str, Callable[["Rows"], Any]] = field(default_factory=dict)
    """How to get the text of a role that has no column to itself."""
    flags: tuple[Flag, ...] = ()
    scale: Callable[["Rows"], str] = lambda _: UNKNOWN_SCALE
    """The scale of ``beta``. It is first asked with no rows, when only the header is known."""
    takes_case_fraction: bool = True
    effect_field: int | None = None
    """The effect allele's field in ids like 1:12345:A:G, in the signature's first column."""
    studies_after: str = ""  # The column after which each column is a study.
    study_columns: str = ""
    """Columns, besides the usual ones, that say which study a row belongs to."""
    supplies_all_studies: bool = False
    """Whether a file of several studies is meant to be used whole."""
    variant_file: str = ""  # What a variant file adds: "alleles" (from a .bim) or "rsids".
    chromosomes: Mapping[str, str] = field(default_factory=dict)
    missing_number: float | None = None
    zero_based: Callable[[str], bool] = lambda _: False
    """Whether positions in the file of this name count from 0."""
    advice: str = ""  # What to do about a file that lacks something.

    @property
    def roles(self) -> Mapping[str, str]:
        return {**COMMON, **self.own_roles}

    def fits(self, keys: Collection[str]) -> bool:
        names = self.signature.split()
        if self.exact and len(list(filter(None, keys))) != len(names):
            return False
        return all(matching(name, keys) for name in names)


@dataclass(frozen=True)
class Subject:
    """A file as messages name it: by ``name`` in errors, and by trait, if it has one, in notes."""

    name: str
    trait: str | None = None
    key: str | None = None
    """The name by which flags address the file, where that is not the trait's."""

    def __str__(self) -> str:
        if self.trait is None or self.name.startswith("The DataFrame"):
            return self.name
        return f"{self.trait!r} ({Path(self.name).name})"

    def flag(self, flag: str, value: str = "") -> str:
        """The flag for this file, ready to paste."""
        argument = ":".join(filter(None, [self.key or self.trait, value]))
        return f"--{flag} {for_shell(argument)}" if argument else f"--{flag}"


@dataclass(frozen=True)
class Columns:
    """The recognised format, and the position in the header of the column with each role."""

    format: Format
    header: list[str]
    keys: list[str]
    index: dict[str, int]
    texts: Mapping[str, Callable[[Any], Any]]
    """The format's rules for roles without a column, less those that the user overruled."""
    named: frozenset[str]
    absent: frozenset[str]  # The roles for which the user said that there is no column.
    effect_field: int | None
    study: str | None  # The study whose rows are wanted.
    notes: tuple[Finding, ...]
    labels: tuple[int, ...] = ()  # Columns whose names say that they tell studies apart.
    spare: tuple[int, ...] = ()  # Unused columns that might do so under another name.
    descriptive: tuple[int, ...] = ()
    """Those of ``spare`` that seem to describe the variants, unless repeats prove otherwise."""
    log_bases: Mapping[str, float] = field(default_factory=lambda: {"log10_p": 10, "ln_p": math.e})
    """The roles that hold logarithms of p, with the base."""
    numeric_alleles: bool = False
    sample_size: float | None = None

    def has(self, *roles: str) -> bool:
        return any(role in self.index or role in self.texts for role in roles)

    def key(self, role: str) -> str:
        return self.keys[self.index[role]] if role in self.index else ""

    @property
    def wanted(self) -> list[int]:
        """The columns to read."""
        extra = self.unused_frequencies()[:1] if self.standardizes else []
        return sorted({*self.index.values(), *self.labels, *self.spare, *extra})

    @property
    def standardizes(self) -> bool:
        """Whether effects have to be made from z-scores."""
        return self.has("z") and not self.has(*EFFECTS, "se")

    @property
    def has_frequency(self) -> bool:
        return self.has("eaf", "implied_eaf", "implied_oaf") or (
            self.has("minor") and self.has("maf")
        )

    def unused_frequencies(self) -> list[int]:
        """The columns that look like frequencies, in a file where none is the effect allele's."""
        if self.has_frequency or "eaf" in self.absent:
            return []
        used = {i for role, i in self.index.items() if role != "maf"}
        found = [
            i
            for i, label in enumerate(self.header)
            if i not in used and self.keys[i] and _LIKE_FREQUENCY.search(label)
        ]
        return sorted(found, key=lambda i: i == self.index.get("maf"))

    def frequency_advice(self, subject: Subject) -> str:
        names = [self.header[i] for i in self.unused_frequencies()]
        if not names:
            return ""
        advice = f"Not used, as the allele is not stated: {', '.join(map(repr, names))}."
        if self.unused_frequencies() == [self.index.get("maf")]:
            return f"{advice} The minor allele's frequency cannot stand for the effect allele's."
        return (
            f"{advice} If {names[0]!r} is the effect allele's frequency, pass "
            f"columns={{'eaf': {names[0]!r}}} ({subject.flag('column', f'eaf={names[0]}')})."
        )


def extract(texts: Any, pattern: str, group: str = "value") -> Any:
    _, pc = arrow()
    return pc.struct_field(pc.extract_regex(texts, pattern), group)


def strings(texts: Any, convert: Callable[[str], Any] = str) -> np.ndarray:
    """Cleaned text, "" where missing. Each distinct value is converted once."""
    _, pc = arrow()
    distinct = pc.unique(texts)
    converted = np.array([convert(clean(text)) for text in distinct.to_pylist()], dtype=object)
    return converted[np.asarray(pc.index_in(texts, distinct))]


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
                ids = (*IDS, "allele_id")
                return pc.coalesce(*(extract(self.text(one), PLACE, role) for one in ids))
            if role in ("field3", "field4"):
                return extract(self.column("allele_id"), ID_ALLELES, role)
        return self.column(role)

    def strings(self, role: str, convert: Callable[[str], str] = str) -> np.ndarray:
        return strings(self.text(role), convert)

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
            try:
                block = np.array(cells, dtype=object)[:, None]
                values = numbers(block, lambda i, _: self.where(role, i)).ravel()
            except ValueError:
                if not lenient:
                    raise
                values = np.full(len(cells), np.nan)
        return self._without_code(values)

    def betas(self, *, lenient: bool = False) -> np.ndarray:
        """Each row's beta, else the logarithm of its ratio."""
        beta = self.floats("beta", lenient=lenient)
        if self.columns.has("odds_ratio") and np.isnan(beta).any():
            logs = as_beta("odds_ratio", self.floats("odds_ratio", lenient=lenient))
            beta = np.where(np.isnan(beta), logs, beta)
        return beta

    def flags(self) -> np.ndarray:
        """What the file itself says is wrong with each row."""
        found = self.strings(
            "model", lambda m: f"the model is {m}" if _OTHER_MODEL.match(m) else ""
        )
        for flag in self.columns.format.flags:
            found = np.where(found == "", flag(self), found)
        return found

    def stated_z(self) -> np.ndarray:
        """Beta over the file's own standard error, else its z-score."""
        se = self.floats("se", lenient=True)
        with np.errstate(invalid="ignore"):
            z = self.betas(lenient=True) / np.where(se > 0, se, np.nan)
        if self.columns.has("z"):
            z = np.where(np.isnan(z), self.floats("z", lenient=True), z)
        return z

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

    def positions_in(self, role: str) -> np.ndarray:
        """Those within a column's ids, such as 1:12345:A:G."""
        return self.floats(role, extract(self.text(role), PLACE, "position"))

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
        if (invalid := (values < 0) | (values > 1)).any():
            if not lenient:
                i = int(invalid.argmax())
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
        is_needed = self.columns.standardizes and self.columns.sample_size is None
        if is_needed and pc.any(unclear).as_py():
            i = int(np.argmax(unclear))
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
