"""One pass over a GWAS file, keeping the wanted rows; and the variant files that complete some."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.messages import listing
from .._alleles import allele
from .._files.sieve import Hashes, Sieve, membership
from .._files.streaming import Stream, arrow, open_stream
from .._files.whole_file import Source
from .._vocabulary import IDS, Site, key
from .effects import p_values
from .null_sample import RowSampler, scores
from .row_frame import name_rows, row_frame
from .rows import Columns, Rows, Subject
from .studies import Label, check_one_study, in_study, labels_of, no_such_study

# REGENIE adds the method to ADD. Its interaction terms and tests of whole genes start so too.
_ADDITIVE = re.compile(r"(?i)ADD(ITIVE)?(-(?!INT|SKAT|ACAT|BURDEN|SBAT|NNLS|MINP|\d+DF)[A-Z]+)*")
# Terms that PLINK fits in one model with ADD. REGENIE fits its ADD apart from its interactions.
_JOINT = re.compile(r"ADDx|DOMDEV|GENO_2DF")


def _has_id(texts: Any, ids: Any) -> np.ndarray:
    """Whether each cell is one of ``ids``, or a list that has one."""
    pa, pc = arrow()
    if texts.null_count == len(texts):
        return np.zeros(len(texts), dtype=bool)
    found = np.array(pc.is_in(texts, ids))
    texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    raw = bytes(texts.buffers()[2] or b"")  # far quicker to search than each cell
    if b"," in raw or b";" in raw:
        lists = pc.split_pattern(pc.replace_substring(texts, ";", ","), ",")
        hits = pc.is_in(pc.list_flatten(lists), ids)
        found[np.asarray(pc.list_parent_indices(lists).filter(hits))] = True
    return found


@dataclass
class VariantFilter:
    """Rows with one of these ids, or at one of these positions on any chromosome."""

    ids: Collection[str]
    positions: Collection[int]

    @cached_property
    def _ids(self) -> Any:
        pa, _ = arrow()
        return pa.array(list(self.ids), pa.string())

    @cached_property
    def _positions(self) -> pd.Index:
        return pd.Index(list(set(self.positions)), dtype=float)

    def among(self, rows: Rows) -> Rows:
        mask = np.zeros(len(rows), dtype=bool)
        for role in IDS if self.ids else ():
            mask |= _has_id(rows.text(role), self._ids)
        if self.positions:
            mask |= self._positions.get_indexer(pd.Index(rows.positions())) >= 0
        return rows.filter(mask)

    def sieve(self, columns: Columns) -> Sieve | None:
        """None if an id or a position has to be taken out of a longer text."""
        index = columns.index
        roles = list(IDS) if self.ids else []
        if self.positions:
            roles.append("position")
        if {*roles, "test"} & columns.texts.keys() or (self.positions and "position" not in index):
            return None
        return Sieve(
            membership(self.ids, self.positions),
            ids=[index[role] for role in roles if role in IDS and role in index],
            positions=[index[role] for role in roles if role not in IDS],
            watched=[*columns.labels, *([index["test"]] if "test" in index else [])],
        )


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


def scan(
    stream: Stream,
    columns: Columns,
    subject: Subject,
    *,
    wanted: VariantFilter | None,
    p_threshold: float | None,
    draw: RowSampler | None,
    tick: Callable[[], object],
) -> tuple[Rows, bool]:
    """One study's rows that are wanted and pass the threshold; and whether the file has any rows.

    ``draw`` is offered all of the study's rows, and ``tick`` is called now and then.
    """
    pa, _ = arrow()
    sieve = wanted.sieve(columns) if wanted is not None and draw is None else None
    kept = [no_rows(stream, columns).table]
    tests: set[str] = set()
    seen: dict[Label, None] = {}
    chosen: dict[Label, None] = {}
    n_rows = n_chosen = 0
    for table in stream.likely(columns.wanted, sieve):
        tick()
        n_rows += len(table)
        rows = Rows(stream, columns, table)
        if columns.study is not None:
            seen |= dict.fromkeys(labels_of(rows))
            rows = rows.filter(in_study(rows))
        n_chosen += len(rows)
        chosen |= dict.fromkeys(labels_of(rows))
        rows = additive(rows, tests)
        if draw is not None:
            draw.add(_plainest(rows, tests) if len(rows) and "test" in columns.index else rows)
        if wanted is not None:
            rows = wanted.among(rows)
        if p_threshold is not None:
            rows = rows.filter(p_values(rows) <= p_threshold)
        kept.append(rows.table)
    if n_rows and not n_chosen:
        raise no_such_study(columns, subject, seen)
    check_one_study(columns, subject, chosen)
    rows = Rows(stream, columns, pa.concat_tables(kept).combine_chunks())
    return _plainest(rows, tests) if n_rows and "test" in columns.index else rows, n_rows > 0


def _look_up(
    stream: Stream, columns: list[int], values: Iterable[str], doubts: set[str]
) -> list[tuple[Any, ...]]:
    """Those columns of the rows whose first is one of ``values``. Adds to ``doubts``."""
    pa, pc = arrow()
    values = list(values)
    value_set = pa.array(values, pa.string())
    found: list[tuple[Any, ...]] = []
    for table in stream.likely(columns, Sieve(membership(values), columns[:1], (), ())):
        table = table.filter(pc.is_in(table.column(0), value_set))
        found += zip(*(column.to_pylist() for column in table.columns), strict=True)
    doubts |= stream.doubts
    return found


def other_alleles(bim: Source, frame: pd.DataFrame, doubts: set[str]) -> list[str]:
    """For each PLINK 1.9 row, the allele of its .bim line that is not A1; "" if in doubt."""
    stream = open_stream(bim, None)
    if len(stream.header) != 6:
        raise ValueError(f"{stream.name} is not a .bim file, which has six columns.")
    others: dict[tuple[str, str, str], set[str]] = {}
    for variant, position, *pair in _look_up(stream, [1, 3, 4, 5], frame["variant"], doubts):
        first, second = (allele(one or "") for one in pair)
        others.setdefault((variant, position, first), set()).add(second)
        others.setdefault((variant, position, second), set()).add(first)
    positions = map(str, frame["position"].astype("Int64"))
    rows = zip(frame["variant"], positions, frame["effect_allele"], strict=True)
    return [next(iter(found)) if len(found := others.get(row, ())) == 1 else "" for row in rows]


def neale_rsids(
    source: Source, *, by: str, values: Iterable[str], doubts: set[str]
) -> dict[str, str]:
    """Variant -> rsID, for the rows of the Neale lab's variant file with ``by`` in ``values``."""
    stream = open_stream(source, lambda cells, _: len({"variant", "rsid"} & set(map(key, cells))))
    keys = list(map(key, stream.header))
    if not {"variant", "rsid"} <= set(keys):
        raise ValueError(f"{stream.name} needs the columns 'variant' and 'rsid'.")
    order = [by, "rsid" if by == "variant" else "variant"]
    rows = _look_up(stream, [keys.index(name) for name in order], values, doubts)
    return dict(row if by == "variant" else row[::-1] for row in rows if all(row))


@dataclass(frozen=True)
class VariantFiles:
    """How a file's own ids, positions and alleles are completed.

    ``bim`` gives PLINK 1.9's other alleles, and ``neale`` the Neale lab's rsIDs, of which ``rsids``
    have been looked up already. ``offset`` is 1 for a file whose positions start from 0.
    """

    bim: Source | None
    neale: Source | None
    rsids: dict[str, str]
    offset: int
    doubts: set[str]
    """Those about the GWAS file, to which any about these files are added."""

    def wanted(self, ids: Collection[str], sites: Collection[Site]) -> VariantFilter:
        """Those variants, as the file writes them."""
        if self.rsids:
            asked = set(ids)
            ids = [*ids, *(own for own, rsid in self.rsids.items() if rsid in asked)]
        return VariantFilter(ids, [position - self.offset for _, position in sites])

    def complete(self, frame: pd.DataFrame) -> pd.DataFrame:
        if "position" in frame:
            frame["position"] += self.offset
        if self.bim is not None:
            frame["other_allele"] = pd.array(other_alleles(self.bim, frame, self.doubts), dtype=str)
        if self.neale is not None:
            rsids = self.rsids
            if unnamed := set(frame["variant"]) - rsids.keys():
                rsids = rsids | neale_rsids(
                    self.neale, by="variant", values=unnamed, doubts=self.doubts
                )
            frame["alias"] = frame["variant"]
            frame["variant"] = pd.array([rsids.get(one, "") for one in frame["alias"]], dtype=str)
        return frame


@dataclass(frozen=True)
class KeptRows:
    """Rows as text. Holding more than will be used spares a second pass, and converts nothing."""

    rows: Rows
    lookup: VariantFiles
    drawn: tuple[Rows, Hashes] | None = None

    def only(self, ids: Collection[str], sites: Collection[Site]) -> "KeptRows":
        return KeptRows(self.lookup.wanted(ids, sites).among(self.rows), self.lookup)

    def frame(self, ids: Collection[str]) -> pd.DataFrame:
        """As :func:`row_frame`; a row with several ids is named by one of ``ids``."""
        frame = self.lookup.complete(row_frame(self.rows))
        name_rows(frame, set(ids))
        return frame

    def scores(self, *, places: bool, frequencies: bool = False) -> pd.DataFrame:
        places = places or self.lookup.bim is not None
        return self.lookup.complete(scores(self.rows, places=places, frequencies=frequencies))

    def drawn_scores(self) -> pd.DataFrame:
        """The scores of the rows that were drawn, with their ``hash``."""
        assert self.drawn is not None
        rows, hashes = self.drawn
        return replace(self, rows=rows).scores(places=True, frequencies=True).assign(hash=hashes)
