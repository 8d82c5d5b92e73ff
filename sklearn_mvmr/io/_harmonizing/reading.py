"""Reading the traits' files side by side, with one pass for all that is needed of each."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from ..._findings import Finding
from ..._utils.arrays import Indices
from ..._utils.optional import arrow
from ..._utils.workers import count_workers
from .._alignment import Rule, row_table
from .._alleles import as_pair
from .._gwas.gwas_file import hold
from .._gwas.rows import Rows
from .._gwas.scan import RowSampler, Wanted
from .._panel.panel import Panel
from .._vocabulary import RSID
from .asked import Criteria, TraitRoles
from .opening import TraitFiles, for_each
from .overlap import UNSAMPLED, Sample, Scores, fault_of

_QUIET_SECONDS = 1
_MORE_THAN_CHANCE = 0.05
_MOST_BYTES_IN_MEMORY = 1 << 22


def _as_table(frame: pd.DataFrame, trait: str) -> pd.DataFrame:
    """A `row_table`, in an order that does not depend on the file's."""
    order = ["variant", "alias", "chromosome", "position", "effect_allele", "other_allele"]
    if frame["variant"].duplicated().any() or frame["site"].dropna().duplicated().any():
        frame = frame.sort_values([*order, "beta", "se", "eaf", "p_value", "problem"])
    pairs = list(map(as_pair, frame["effect_allele"].values, frame["other_allele"].values))
    known = ["beta", "se", "eaf", "p_value", "unscaled", "problem"]
    values = {name: frame[name].values for name in known} | {"trait": [trait] * len(frame)}
    return row_table(frame["variant"], frame["site"], pairs, ids=frame["ids"].tolist(), **values)


def _stored(rows: Rows) -> Callable[[], Rows]:
    """Rows for later. Many go to a temporary file, so that memory does not grow with the traits."""
    if rows.table.nbytes <= _MOST_BYTES_IN_MEMORY:
        return lambda: rows
    (_, ipc), empty = arrow("ipc"), replace(rows, table=None)
    file = tempfile.TemporaryFile()  # noqa: SIM115
    with ipc.new_stream(file, rows.table.schema) as writer:
        writer.write_table(rows.table)

    def load() -> Rows:
        file.seek(0)
        return replace(empty, table=ipc.open_stream(file).read_all())

    weakref.finalize(load, file.close)
    return load


def _unreadable(error: ValueError) -> str:
    """A bad cell among variants that are not instruments must not cost the table."""
    return f"could not be sampled ({error})"


class Reader:
    """Holds the files' rows as text, so that each file is streamed at most twice.

    It keeps what it learns of each file as a whole: its ``notes``, its ``sources``, and its
    z-``scores`` for a sample of variants, which is drawn from the first exposure by name.
    """

    def __init__(
        self,
        opened: TraitFiles,
        rule: Rule,
        panel: Panel | None,
        n_jobs: int | None,
        progress: bool,
    ) -> None:
        self.opened, self.files, self.rule, self.panel = opened, opened.files, rule, panel
        self.n_jobs, self.progress = n_jobs, progress
        self.scores: dict[str, Scores] = {}
        self.sources: dict[str, dict[str, Any]] = {}
        # By trait and code. A file's notes on the instruments replace those on all of its hits.
        self._notes: dict[str, dict[str, Finding]] = {trait: {} for trait in self.files}
        self._sample: Sample | None = None
        self._held: dict[str, Callable[[], Rows]] = {}

    def notes(self) -> list[Finding]:
        return [one for own in self._notes.values() for one in own.values()]

    def _draw_sample(self, trait: str, sampler: RowSampler) -> None:
        rows, hashes = sampler.result()
        try:
            drawn = self.files[trait].scores(rows, places=True, frequencies=True)
            sample = Sample.of(drawn.assign(hash=hashes), self.rule.by_position)
        except ValueError as error:
            self.scores[trait] = _unreadable(error)
            return
        self.scores[trait] = sample.frame["z"].to_numpy()
        self._sample = None if fault_of(self.scores[trait]) else sample

    @cached_property
    def _translated(self) -> Sample | None:
        if self._sample is None or self.panel is None:
            return None
        return self._sample.translated(self.panel)

    @property
    def windows(self) -> Indices | None:
        """Where the sample's variants lie, by the exposure's file or else by the panel."""
        sample = self._sample
        if sample is not None and sample.windows is None:
            sample = self._translated
        return None if sample is None else sample.windows

    def _sample_for(self, trait: str) -> Sample | None:
        """The sample, in whichever form a file can be matched by."""
        if self._sample is None or self.panel is None:
            return self._sample
        file = self.files[trait]
        if self._sample.by_site:
            return self._sample if file.has_places else self._translated
        return self._translated if file.has_places and not file.has_ids else self._sample

    def _sampled(self, trait: str, sample: Sample | None, rows: Rows) -> Scores:
        if sample is None or self._sample is None:
            return UNSAMPLED
        file = self.files[trait]
        try:
            rows = file.as_written(sample.wanted).among(rows)
            z = sample.align(file.scores(rows, places=sample.by_site))
        except ValueError as error:
            return _unreadable(error)
        is_by_place = sample.by_site or self._sample.by_site
        if is_by_place and 0 < np.isfinite(z).mean() < _MORE_THAN_CHANCE:
            return "has too few of the sampled positions, as a file on another genome build would"
        return z

    def _each_file(self, what: str, traits: Sequence[str], read: Callable[..., None]) -> None:
        """Call ``read`` once for the traits of each file, with something to call now and then."""
        by_pass: dict[object, list[str]] = {}
        for trait in traits:
            by_pass.setdefault(self.opened.passes[trait], []).append(trait)
        groups, lock = {group[0]: group for group in by_pass.values()}, threading.Lock()

        def advance(n_files: int = 0) -> None:
            with lock:
                bar.update(n_files)

        def run(first: str) -> None:
            read(groups[first], advance)
            advance(1)

        options = {"unit": "file", "delay": _QUIET_SECONDS, "miniters": 0, "smoothing": 0}
        with tqdm(desc=what, total=len(groups), disable=not self.progress, **options) as bar:
            for_each(groups, run, self.n_jobs)

    def _table(
        self, trait: str, rows: Rows, wanted: Wanted | None, p: float | None, describe: bool
    ) -> pd.DataFrame:
        frame, notes, source = self.files[trait].reading(rows, wanted, p, describe)
        old, new = self._notes[trait], {one.code: one for one in notes}
        self._notes[trait] = old | new if describe else new | old
        if describe:
            self.sources[trait] = source
        return _as_table(frame, trait)

    def hits(self, roles: TraitRoles, criteria: Criteria) -> dict[str, pd.DataFrame]:
        """The listed rows, or those within the threshold, of each trait that is to have any."""
        traits, sampled = [*roles.exposures, *(roles.instrumented or ())], min(roles.exposures)
        wanted, sampler = Wanted.listed(criteria.ids), RowSampler(self.rule.by_position)
        # One exposure may lack another's id or place, and a threshold hides a variant's other rows.
        is_complete = wanted is not None and len(traits) == 1 and self.panel is None
        tables: dict[str, pd.DataFrame] = {}

        def read(group: list[str], tick: Callable[[], None]) -> None:
            files = [self.files[trait] for trait in group]
            found = hold(files, wanted, criteria.p_threshold, {self.files[sampled]: sampler}, tick)
            for trait, rows in zip(group, found, strict=True):
                tables[trait] = self._table(trait, rows, wanted, criteria.p_threshold, True)
                if trait == sampled:
                    self._draw_sample(trait, sampler)
                if is_complete:
                    self._held[trait] = _stored(rows)

        tasks = [lambda: self._each_file("Finding instruments", traits, read)]
        if self.panel is not None:
            tasks.insert(0, self.panel.load)
        pool = Parallel(min(len(tasks), count_workers(self.n_jobs)), backend="threading")
        pool(delayed(task)() for task in tasks)
        return {trait: tables[trait] for trait in traits}

    def seeker(self, variants: pd.DataFrame) -> Callable[[str], Wanted]:
        """What finds these variants in a trait's file.

        Seeking places slows the reading, and finds nothing that rsIDs on both sides do not.
        """
        by_id = Wanted(frozenset(name for ids in variants["ids"] for name in ids))
        have_rsids = all(any(map(RSID.fullmatch, ids)) for ids in variants["ids"])

        @cache
        def by_place() -> Wanted:
            is_placed = [
                self.panel is not None or self.rule.needs_site(n) for n in variants["variant"]
            ]
            sites = (site for own in variants["places"][is_placed] for site in own.values())
            return Wanted(by_id.ids, frozenset(sites))

        def for_file(trait: str) -> Wanted:
            file, may_spare = (
                self.files[trait],
                self.panel is not None and not self.rule.by_position,
            )
            is_futile = may_spare and (not file.has_places or (have_rsids and file.has_only_rsids))
            return by_id if is_futile else by_place()

        return for_file

    def hold(self, variants: pd.DataFrame) -> None:
        """Read every file for the rows that :meth:`rows` may be asked for, and for the sample."""
        wanted_in = self.seeker(variants)

        @cache
        def both(own: Wanted, sample: Wanted) -> Wanted:
            return Wanted(own.ids | sample.ids, own.sites | sample.sites)

        def read(group: list[str], tick: Callable[[], None]) -> None:
            sought = own = wanted_in(group[0])
            sample = self._sample_for(group[0])
            if sample and not all(trait in self.scores for trait in group):
                sought = both(own, sample.wanted)
            found = hold([self.files[trait] for trait in group], sought, tick=tick)
            for trait, rows in zip(group, found, strict=True):
                self._held[trait] = _stored(self.files[trait].as_written(own).among(rows))
                if trait not in self.scores:
                    self.scores[trait] = self._sampled(trait, sample, rows)

        unread = [trait for trait in self.files if trait not in self._held]
        self._each_file("Reading GWAS files", unread, read)

    def rows(self, trait: str, wanted: Wanted, *, describe: bool = False) -> pd.DataFrame:
        """Some of the rows that are held. With ``describe``, they give the trait's notes."""
        rows = self.files[trait].as_written(wanted).among(self._held[trait]())
        return self._table(trait, rows, wanted, None, describe)
