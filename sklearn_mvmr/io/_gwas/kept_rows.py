"""The rows that a pass kept, and the variant files that complete some of them."""

import tempfile
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from .._alleles import allele
from .._files.sieve import Hashes, Sieve, membership
from .._files.streaming import Stream, arrow, open_stream
from .._files.whole_file import Source
from .._vocabulary import key
from .null_sample import scores
from .row_frame import name_rows, row_frame
from .rows import Rows
from .scan import VariantFilter, Wanted

_MOST_BYTES_IN_MEMORY = 1 << 22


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
    ``places_in_ids`` is for one whose ids hold other positions than its column does.
    """

    bim: Source | None
    neale: Source | None
    rsids: dict[str, str]
    offset: int
    places_in_ids: bool
    doubts: set[str]
    """Those about the GWAS file, to which any about these files are added."""

    def filter(self, wanted: Wanted) -> VariantFilter:
        """Those variants, as the file writes them."""
        if own := {name for name, rsid in self.rsids.items() if rsid in wanted.ids}:
            wanted = Wanted(wanted.ids | own, wanted.sites)
        return wanted.filter(self.offset, self.places_in_ids)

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

    def only(self, wanted: Wanted) -> "KeptRows":
        return KeptRows(self.lookup.filter(wanted).among(self.rows), self.lookup)

    def frame(self, ids: frozenset[str]) -> pd.DataFrame:
        """As :func:`row_frame`; a row with several ids is named by one of ``ids``."""
        frame = self.lookup.complete(row_frame(self.rows))
        name_rows(frame, ids)
        return frame

    def scores(self, *, places: bool, frequencies: bool = False) -> pd.DataFrame:
        places = places or self.lookup.bim is not None
        return self.lookup.complete(scores(self.rows, places=places, frequencies=frequencies))

    def drawn_scores(self) -> pd.DataFrame:
        """The scores of the rows that were drawn, with their ``hash``."""
        assert self.drawn is not None
        rows, hashes = self.drawn
        return replace(self, rows=rows).scores(places=True, frequencies=True).assign(hash=hashes)


def stored(kept: KeptRows) -> Callable[[], KeptRows]:
    """Rows for later. Many go to a temporary file, so that memory does not grow with the traits."""
    table, lookup, ipc = kept.rows.table, kept.lookup, arrow()[0].ipc
    if table.nbytes <= _MOST_BYTES_IN_MEMORY:
        return partial(KeptRows, kept.rows, lookup)
    file, rows = tempfile.TemporaryFile(), replace(kept.rows, table=None)  # noqa: SIM115
    with ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)

    def load() -> KeptRows:
        file.seek(0)
        return KeptRows(replace(rows, table=ipc.open_stream(file).read_all()), lookup)

    weakref.finalize(load, file.close)
    return load
