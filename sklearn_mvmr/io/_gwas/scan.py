"""One pass over a GWAS file, keeping the wanted rows of each study that is asked for."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.messages import listing
from ..._utils.optional import arrow
from .._files.sieve import Hashes, Sieve, fingerprints, membership
from .._files.streaming import Stream
from .._vocabulary import IDS, Site, site_of
from .effects import p_values
from .rows import Columns, Rows, Subject
from .studies import Label, check_one_study, in_study, labels_of, no_such_study

_N_DRAWN = 120_000
# REGENIE adds the method to ADD. Its interaction terms and tests of whole genes start so too.
_ADDITIVE = re.compile(r"(?i)ADD(ITIVE)?(-(?!INT|SKAT|ACAT|BURDEN|SBAT|NNLS|MINP|\d+DF)[A-Z]+)*")
# Terms that PLINK fits in one model with ADD. REGENIE fits its ADD apart from its interactions.
_JOINT = re.compile(r"ADDx|DOMDEV|GENO_2DF")


@dataclass
class RowSampler:
    """The rows whose ids or positions have the smallest hashes, whatever the file's order."""

    by_position: bool
    _parts: list[tuple[Rows, Hashes]] = field(default_factory=list)
    _limit: np.uint64 = field(default_factory=lambda: ~np.uint64(0))

    def add(self, rows: Rows) -> None:
        keys = rows.nulls()
        for role in ("position",) if self.by_position else ("variant", "alias", "position"):
            if keys.null_count:
                keys = arrow()[1].coalesce(keys, rows.text(role))
        hashes = fingerprints(keys)
        kept = (hashes <= self._limit) & np.asarray(keys.is_valid())
        self._parts.append((rows.filter(kept), hashes[kept]))
        if sum(len(part) for part, _ in self._parts) > 2 * _N_DRAWN:
            self._parts = [self.result()]

    def result(self) -> tuple[Rows, Hashes]:
        """The rows, in the file's order, and their hashes. Needs one call of `add` before it."""
        parts, hashes = zip(*self._parts, strict=True)
        table = arrow()[0].concat_tables([part.table for part in parts]).combine_chunks()
        every = np.concatenate(hashes)
        if len(every) > _N_DRAWN:
            self._limit = np.partition(every, _N_DRAWN)[_N_DRAWN]
        kept = every <= self._limit
        return replace(parts[0], table=table).filter(kept), every[kept]


@dataclass(eq=False)
class Wanted:
    """Rows with one of these ids, or at one of these positions on any chromosome.

    With ``places_in_ids``, the position within an id such as 1:12345:A:G counts too.
    """

    ids: frozenset[str]
    sites: frozenset[Site] = frozenset()
    places_in_ids: bool = False

    @classmethod
    def listed(cls, ids: Collection[str] | None) -> "Wanted | None":
        sites = frozenset(filter(None, map(site_of, ids or ())))
        return None if ids is None else cls(frozenset(ids), sites)

    @cached_property
    def _hashes(self) -> pd.Index:
        pa, _ = arrow()
        return pd.Index(fingerprints(pa.array(list(self.ids), pa.string()))).unique()

    @cached_property
    def _positions(self) -> pd.Index:
        return pd.Index(list({at for _, at in self.sites}), dtype=float)

    @cached_property
    def _membership(self) -> np.ndarray:
        return membership(self.ids, [at for _, at in self.sites])

    def _has_id(self, texts: Any) -> np.ndarray:
        """Whether each cell may be one of the ids, or a list that has one."""
        pa, pc = arrow()
        texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
        found = self._hashes.get_indexer(fingerprints(texts)) >= 0
        raw = bytes(texts.buffers()[2] or b"")  # far quicker to search than each cell
        if b"," in raw or b";" in raw:
            lists = pc.split_pattern(pc.replace_substring(texts, ";", ","), ",")
            hits = self._hashes.get_indexer(fingerprints(pc.list_flatten(lists))) >= 0
            found[np.asarray(pc.list_parent_indices(lists))[hits]] = True
        return found

    def among(self, rows: Rows) -> Rows:
        mask = np.zeros(len(rows), dtype=bool)
        if self.sites:
            mask |= self._positions.get_indexer(pd.Index(rows.positions())) >= 0
        for role in filter(rows.columns.has, IDS):
            if self.ids:
                mask |= self._has_id(rows.text(role))
            if self.sites and self.places_in_ids:
                mask |= self._positions.get_indexer(pd.Index(rows.positions_in(role))) >= 0
        return rows.filter(mask)

    def sieve(self, columns: Columns) -> Sieve | None:
        """None if an id or a position has to be taken out of a longer text."""
        index, ids = columns.index, IDS if self.ids else ()
        is_inside = self.places_in_ids or "position" not in index or "position" in columns.texts
        if columns.texts.keys() & ids or (self.sites and is_inside):
            return None
        positions = [index["position"]] if self.sites else []
        return Sieve(self._membership, [index[role] for role in ids if role in index], positions)


def _above_threshold(columns: Columns, p_threshold: float) -> tuple[int, float, float] | None:
    """The column that decides a row's p-value, and the range in it that misses the threshold."""
    bases = columns.log_bases
    is_plain = columns.has("p_value") and "p_value" not in bases
    role = "p_value" if is_plain else next(filter(columns.has, bases), "")
    if role not in columns.index or role in columns.texts:
        return None
    margin = 1 + 1e-9
    if is_plain:
        return columns.index[role], p_threshold * margin, 1
    return columns.index[role], 0, -math.log(p_threshold * margin, bases[role])


def _only(rows: Rows, tests: Collection[str]) -> Rows:
    pa, pc = arrow()
    return rows.filter(pc.is_in(rows.text("test"), pa.array(list(tests), pa.string())))


def additive(rows: Rows, seen: set[str]) -> Rows:
    """Without the rows for covariates and other models; adds the tests met to ``seen``."""
    if "test" not in rows.columns.index:
        return rows
    tests = arrow()[1].unique(rows.text("test")).drop_null().to_pylist()
    if joint := sorted(filter(_JOINT.match, tests)):
        raise ValueError(
            f"{rows.stream.name} is from a model with interaction or dominance terms "
            f"({listing(joint)}), in which ADD is not the average effect of an allele. Rerun the "
            "GWAS with the additive term alone."
        )
    seen.update(tests)
    return _only(rows, list(filter(_ADDITIVE.fullmatch, tests)))


def _plainest(rows: Rows, seen: set[str]) -> Rows:
    """The rows of the marginal test, if REGENIE also gave one adjusted for an interacting term."""
    tests = list(filter(_ADDITIVE.fullmatch, seen))
    if not tests:
        raise ValueError(
            f"{rows.stream.name} has no additive test (ADD), only {listing(sorted(seen))}. "
            "Mendelian randomization needs per-allele effects."
        )
    return _only(rows, [test for test in tests if "CONDTL" not in test] or tests)


def no_rows(stream: Stream, columns: Columns) -> Rows:
    pa, _ = arrow()
    table = pa.table({str(i): pa.array([], pa.string()) for i in columns.wanted})
    return Rows(stream, columns, table)


class StudyScan:
    """Collects one study's rows during a pass. ``draw`` is offered all of them."""

    def __init__(
        self, stream: Stream, columns: Columns, subject: Subject, draw: RowSampler | None
    ) -> None:
        self.stream, self.columns, self.subject, self.draw = stream, columns, subject, draw
        self.n_rows = self._n_chosen = 0
        self._kept = [no_rows(stream, columns).table]
        self._tests: set[str] = set()
        self._seen: dict[Label, None] = {}
        self._chosen: dict[Label, None] = {}
        if draw is not None:
            draw.add(no_rows(stream, columns))

    def add(self, table: Any, wanted: Wanted | None, p_threshold: float | None) -> None:
        columns = self.columns
        self.n_rows += len(table)
        rows = Rows(self.stream, columns, table.select(list(map(str, columns.wanted))))
        if columns.study is not None:
            if not self._n_chosen:  # needed only to say that the study is not there
                self._seen |= dict.fromkeys(labels_of(rows))
            rows = rows.filter(in_study(rows))
        self._n_chosen += len(rows)
        self._chosen |= dict.fromkeys(labels_of(rows))
        rows = additive(rows, self._tests)
        if self.draw is not None:
            has_tests = len(rows) and "test" in columns.index
            self.draw.add(_plainest(rows, self._tests) if has_tests else rows)
        if wanted is not None:
            rows = wanted.among(rows)
        if p_threshold is not None:
            rows = rows.filter(p_values(rows) <= p_threshold)
        self._kept.append(rows.table)

    def result(self) -> Rows:
        if self.n_rows and not self._n_chosen:
            raise no_such_study(self.columns, self.subject, self._seen)
        check_one_study(self.columns, self.subject, self._chosen)
        table = arrow()[0].concat_tables(self._kept).combine_chunks()
        rows = Rows(self.stream, self.columns, table)
        has_tests = self.n_rows and "test" in self.columns.index
        return _plainest(rows, self._tests) if has_tests else rows


def _sieve(
    studies: Sequence[StudyScan], wanted: Wanted | None, p_threshold: float | None
) -> Sieve | None:
    """One that lets through all that any of the studies needs, if there can be one."""
    layouts = [study.columns for study in studies]
    if any(study.draw is not None or "test" in study.columns.texts for study in studies):
        return None
    watched = {i for one in layouts for i in one.labels}
    watched |= {one.index["test"] for one in layouts if "test" in one.index}
    if wanted is not None:
        keys = {tuple(map(one.index.get, (*IDS, "position"))) for one in layouts}
        sieve = wanted.sieve(layouts[0]) if len(keys) == 1 else None
        return sieve and replace(sieve, watched=sorted(watched))
    if p_threshold is None:
        return None
    ranges = {_above_threshold(one, p_threshold) for one in layouts}
    if None in ranges:
        return None
    return Sieve(membership(()), (), (), sorted(watched), sorted(filter(None, ranges)))


def scan(
    studies: Sequence[StudyScan],
    wanted: Wanted | None,
    p_threshold: float | None,
    tick: Callable[[], object],
) -> list[Rows]:
    """Each study's rows that are wanted and pass the threshold. It calls ``tick`` now and then."""
    columns = sorted({i for study in studies for i in study.columns.wanted})
    for table in studies[0].stream.tables(columns, _sieve(studies, wanted, p_threshold)):
        tick()
        for study in studies:
            study.add(table, wanted, p_threshold)
    return [study.result() for study in studies]
