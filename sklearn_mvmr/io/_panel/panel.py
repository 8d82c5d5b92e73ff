"""A panel's index of variants, and the genotypes of those that are asked for."""

import copy
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._numerics.linkage import MISSING, Genotypes
from ..._utils.arrays import Indices, first_faults
from ..._utils.chromosomes import chromosome
from ..._utils.messages import counted
from ..._utils.optional import arrow
from .._alignment import row_table
from .._alleles import as_pair
from .._files.sieve import Sieve, membership
from .file_sets import Reference, check_size, find_sets, read_genotypes, read_people, read_variants

# A place is the chromosome's number in the panel, then this many bits of position.
POSITION_BITS = 40
_MIN_PEOPLE = 10
_SIDES: tuple[Any, Any] = "left", "right"
_BIM_CHROMOSOME, _BIM_ID, _BIM_POSITION = 0, 1, 3


class _Index(NamedTuple):
    table: Any
    chromosomes: list[str]
    places: Indices
    starts: Indices  # The first row of each set of files, then the number of rows.
    lines: list[Indices | None]
    """For each set, its rows' numbers in the files; None if it has them all."""


class Panel:
    """Variants are addressed by row, counting on through the sets of files.

    Opening checks what is quick to check; the variants are read when first needed. As in PLINK,
    only founders count, since relatives share haplotypes.
    """

    def __init__(self, reference: Reference) -> None:
        self.prefixes = find_sets(reference)
        self.name = str(reference)
        people = read_people(self.prefixes)
        self._n_listed = len(people)
        self._founders = np.flatnonzero([person[2:4] == ["0", "0"] for person in people])
        self.is_male = np.array([people[i][4] == "1" for i in self._founders], dtype=bool)
        self._sieve: Sieve | None = None
        self.n_people = len(self._founders)
        if self.n_people < _MIN_PEOPLE:
            raise ValueError(
                f"The reference panel {self.name} has {counted(self.n_people, 'founder')} (people "
                "with 0 for both parents in the .fam file), too few to estimate LD."
            )

    @cached_property
    def _index(self) -> _Index:
        pa, _ = arrow()
        tables, places, lines = [], [], []
        numbers: dict[str, int] = {}
        owners: dict[str, object] = {}
        for prefix in self.prefixes:
            table, kept = read_variants(prefix, self._sieve)
            check_size(prefix, len(kept), self._n_listed)
            lines.append(None if len(table) == len(kept) else np.flatnonzero(kept))
            for batch in table.to_batches():
                codes = batch["chromosome"]
                names = list(map(chromosome, codes.dictionary.to_pylist()))
                for name in names:
                    if owners.setdefault(name, prefix) != prefix and name != "0":
                        raise ValueError(
                            f"{owners[name]} and {prefix} both hold chromosome {name}, so they are "
                            "not parts of one panel. Name the one that is meant."
                        )
                known = np.array(
                    [numbers.setdefault(name, len(numbers)) for name in names], np.int64
                )
                positions = batch["position"].to_numpy().clip(0, (1 << POSITION_BITS) - 1)
                places.append((known << POSITION_BITS)[codes.indices.to_numpy()] | positions)
            tables.append(table.select(["variant", "first", "second"]))
        starts = np.cumsum([0, *map(len, tables)])
        table = pa.concat_tables(tables)
        return _Index(table, list(numbers), np.concatenate(places), starts, lines)

    @cached_property
    def _by_place(self) -> tuple[Indices | None, Indices]:
        """The rows in genome order (None if that is their own order), and their places."""
        places = self.places
        if np.all(places[1:] >= places[:-1]):
            return None, places
        order = np.argsort(places, kind="stable")
        return order, places[order]

    def load(self) -> None:
        """Read the variants now, as while another thread reads something else."""
        _ = self._by_place

    def _unload(self) -> None:
        """Forget the variants, until they are next needed."""
        for name in ("_index", "_by_place"):
            self.__dict__.pop(name, None)

    def narrowed(self, ids: Collection[str], positions: Collection[int]) -> "Panel":
        """A panel that may leave out all but the variants with these ids or positions."""
        other = copy.copy(self)
        other._unload()
        other._sieve = Sieve(
            membership(ids, positions),
            ids=[_BIM_ID] if ids else [],
            positions=[_BIM_POSITION] if positions else [],
            watched=[_BIM_CHROMOSOME],
        )
        return other

    def whole(self) -> "Panel":
        """A panel of all the variants, with rows of its own."""
        other = copy.copy(self)
        if other._sieve is not None:
            other._unload()
            other._sieve = None
        return other

    def __len__(self) -> int:
        return len(self.places)

    @property
    def chromosomes(self) -> list[str]:
        return self._index.chromosomes

    @property
    def places(self) -> Indices:
        """For each row, a number whose differences are distances, and vast across chromosomes."""
        return self._index.places

    def is_on(self, name: str, rows: Indices) -> np.ndarray:
        number = self.chromosomes.index(name) if name in self.chromosomes else -1
        return self.places[rows] >> POSITION_BITS == number

    def named(self, ids: Collection[str]) -> Indices:
        """The rows with one of ``ids``."""
        pa, pc = arrow()
        found = pc.is_in(self._index.table["variant"], pa.array(list(ids), pa.string()))
        return np.flatnonzero(found)

    def between(self, low: int, high: int) -> Indices:
        """The rows whose places are from ``low`` to ``high``."""
        order, places = self._by_place
        rows = np.arange(places.searchsorted(low), places.searchsorted(high, "right"))
        return rows if order is None else order[rows]

    def placed(self, sites: Iterable[tuple[str, int]]) -> Indices:
        """The rows at one of ``sites``."""
        numbers = {name: i << POSITION_BITS for i, name in enumerate(self.chromosomes)}
        wanted = np.unique(
            np.fromiter((numbers[name] + at for name, at in sites if name in numbers), np.int64)
        )
        order, places = self._by_place
        ends = zip(*(places.searchsorted(wanted, side).tolist() for side in _SIDES), strict=True)
        rows = np.array([row for low, high in ends for row in range(low, high)], dtype=np.intp)
        return rows if order is None else np.sort(order[rows])

    def entries(self, rows: Indices) -> pd.DataFrame:
        """Those lines of the .bim file, as a `row_table`. Genotypes count the first allele."""
        distinct, back = np.unique(rows, return_inverse=True)
        keep = np.zeros(len(self), dtype=bool)
        keep[distinct] = True
        columns = self._index.table.filter(keep).columns  # take() would copy the whole table first
        ids, firsts, seconds = (column.to_pylist() for column in columns)
        numbers, positions = np.divmod(self.places[distinct], 1 << POSITION_BITS)
        places = zip(np.array(self.chromosomes, object)[numbers], positions.tolist(), strict=True)
        sites = [site if site[1] and site[0] != "0" else None for site in places]
        pairs = list(map(as_pair, firsts, seconds))
        return row_table(ids, sites, pairs, row=distinct).iloc[back].reset_index(drop=True)

    def sites(self, ids: Collection[str]) -> dict[str, Any]:
        """Where it places those of the ids that it has."""
        return self.entries(self.named(ids)).set_index("variant")["site"].to_dict()

    def as_trait(self, rows: Indices) -> pd.DataFrame:
        """With their frequencies, as the rows of a trait whose effects are all 1."""
        table, genotypes = self.entries(rows), self.genotypes(rows)
        called = genotypes != MISSING
        highest = genotypes.max(axis=1, initial=0)
        lowest = np.where(called, genotypes, 2).min(axis=1, initial=2)
        copies = (genotypes * called).sum(axis=1, dtype=np.int32)
        problems = {"everyone has the same genotype": highest <= lowest}
        table["problem"] = first_faults(problems | {"it has no position": table["site"].isna()})
        eaf = copies / np.maximum(2 * called.sum(axis=1, dtype=np.int32), 1)
        return table.assign(beta=1.0, se=1.0, eaf=eaf)

    def genotypes(self, rows: Indices) -> Genotypes:
        """Copies of the first allele, with a row for each of ``rows`` and a column per founder."""
        index = self._index
        sets = index.starts.searchsorted(rows, "right") - 1
        result = np.empty((len(rows), self.n_people), dtype=np.int8)
        for i in set(sets.tolist()):
            here, lines = sets == i, index.lines[i]
            own = rows[here] - index.starts[i]
            found = read_genotypes(
                self.prefixes[i], own if lines is None else lines[own], self._n_listed
            )
            if self.n_people < self._n_listed:
                found = found.take(self._founders, axis=1)
            if len(found) == len(rows):
                return found
            result[here] = found
        return result
