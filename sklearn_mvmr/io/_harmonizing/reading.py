"""Reading the traits' files side by side, with one pass for all that is needed of each."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from ..._findings import Finding
from ..._utils.arrays import Indices
from ..._utils.workers import count_workers
from .._alignment import Record, Rule, records
from .._gwas.gwas_file import hold
from .._gwas.kept_rows import KeptRows, stored
from .._gwas.null_sample import RowSampler
from .._gwas.scan import Wanted
from .._panel.panel import Panel
from .criteria import Criteria
from .opening import TraitFiles, for_each
from .overlap import UNSAMPLED, Sample, Scores, fault_of
from .roles import TraitRoles

_QUIET_SECONDS = 1
_MORE_THAN_CHANCE = 0.05


def _unreadable(error: ValueError) -> str:
    """A bad cell among variants that are not instruments must not cost the table."""
    return f"could not be sampled ({error})"


class Reader:
    """Gives each trait's records, and keeps its ``sources`` and its z-``scores`` for the sample.

    The sample is drawn from the first exposure by name, while that is read for the instruments.
    """

    def __init__(self, opened: TraitFiles, rule: Rule, n_jobs: int | None, progress: bool) -> None:
        self.opened, self.files, self.rule = opened, opened.files, rule
        self.n_jobs, self.progress = n_jobs, progress
        self.scores: dict[str, Scores] = {}
        self.sources: dict[str, dict[str, Any]] = {}
        # By trait and code. A file's notes on the instruments replace those on all of its hits.
        self._notes: dict[str, dict[str, Finding]] = {trait: {} for trait in self.files}
        self._sample: Sample | None = None
        self._panel: Panel | None = None
        self._held: dict[str, Callable[[], KeptRows]] = {}

    def notes(self) -> list[Finding]:
        return [one for own in self._notes.values() for one in own.values()]

    def forget(self, traits: Sequence[str]) -> None:
        self._notes |= {trait: {} for trait in traits}

    @contextmanager
    def _bar(self, what: str, total: int) -> Iterator[Callable[[int], None]]:
        lock = threading.Lock()
        options = {"unit": "file", "delay": _QUIET_SECONDS, "miniters": 0, "smoothing": 0}
        with tqdm(desc=what, total=total, disable=not self.progress, **options) as bar:

            def advance(n_files: int) -> None:
                with lock:
                    bar.update(n_files)

            yield advance

    def _draw_sample(self, trait: str, kept_rows: KeptRows) -> None:
        try:
            sample = Sample.of(kept_rows.drawn_scores(), self.rule.by_position)
        except ValueError as error:
            self.scores[trait] = _unreadable(error)
            return
        self.scores[trait] = sample.frame["z"].to_numpy()
        self._sample = None if fault_of(self.scores[trait]) else sample

    @cached_property
    def _translated(self) -> Sample | None:
        if self._sample is None or self._panel is None:
            return None
        return self._sample.translated(self._panel)

    @property
    def windows(self) -> Indices | None:
        """Where the sample's variants lie, by the exposure's file or else by the panel."""
        sample = self._sample
        if sample is not None and sample.windows is None:
            sample = self._translated
        return None if sample is None else sample.windows

    def _sample_for(self, trait: str) -> Sample | None:
        """The sample, in whichever form a file can be matched by."""
        if self._sample is None or self._panel is None:
            return self._sample
        file = self.files[trait]
        if self._sample.by_site:
            return self._sample if file.has_places else self._translated
        return self._translated if file.has_places and not file.has_ids else self._sample

    def _sampled(self, sample: Sample | None, kept_rows: KeptRows) -> Scores:
        if sample is None:
            return UNSAMPLED
        try:
            frame = kept_rows.only(sample.wanted).scores(places=sample.by_site)
        except ValueError as error:
            return _unreadable(error)
        z = sample.align(frame, self.rule)
        is_by_place = sample.by_site or (self._sample is not None and self._sample.by_site)
        if is_by_place and 0 < np.isfinite(z).mean() < _MORE_THAN_CHANCE:
            return "has too few of the sampled positions, as a file on another genome build would"
        return z

    def _each_file(
        self,
        what: str,
        traits: Sequence[str],
        read: Callable[[list[str], Callable[[], None]], None],
    ) -> None:
        """Call ``read`` once for the traits of each file, with something to call now and then."""
        by_pass: dict[object, list[str]] = {}
        for trait in traits:
            by_pass.setdefault(self.opened.passes[trait], []).append(trait)
        groups = {group[0]: group for group in by_pass.values()}
        with self._bar(what, len(groups)) as advance:

            def run(first: str) -> None:
                read(groups[first], lambda: advance(0))
                advance(1)

            for_each(groups, run, self.n_jobs)

    def _records(
        self, trait: str, kept: KeptRows, wanted: Wanted | None, p_threshold: float | None = None
    ) -> list[Record]:
        frame, notes, self.sources[trait] = self.files[trait].reading(kept, wanted, p_threshold)
        self._notes[trait] |= {one.code: one for one in notes}
        return records(frame)

    def hits(self, roles: TraitRoles, criteria: Criteria) -> dict[str, list[Record]]:
        """The listed rows, or those within the threshold, of each trait that is to have any."""
        traits, sampled = [*roles.exposures, *(roles.instrumented or ())], min(roles.exposures)
        wanted, self._panel = Wanted.listed(criteria.ids), criteria.panel
        # One exposure may lack another's id or place, and a threshold hides a variant's other rows.
        is_complete = wanted is not None and len(traits) == 1 and self._panel is None
        rows: dict[str, list[Record]] = {}

        def read(group: list[str], tick: Callable[[], None]) -> None:
            files = [self.files[trait] for trait in group]
            draws = {self.files[sampled]: RowSampler(self.rule.by_position)}
            found = hold(files, wanted, criteria.p_threshold, draws, tick)
            for trait, kept in zip(group, found, strict=True):
                rows[trait] = self._records(trait, kept, wanted, criteria.p_threshold)
                if trait == sampled:
                    self._draw_sample(trait, kept)
                if is_complete:
                    self._held[trait] = stored(kept)

        tasks = [lambda: self._each_file("Finding instruments", traits, read)]
        if self._panel is not None:
            tasks.insert(0, self._panel.load)
        pool = Parallel(min(len(tasks), count_workers(self.n_jobs)), backend="threading")
        pool(delayed(task)() for task in tasks)
        return {trait: rows[trait] for trait in traits}

    def _for_file(self, trait: str, wanted: Wanted) -> Wanted:
        """Seeking places slows the reading, and finds nothing that rsIDs on both sides do not."""
        file = self.files[trait]
        if self._panel is None or self.rule.by_position:
            return wanted
        is_futile = not file.has_places or (wanted.all_have_rsids and file.has_only_rsids)
        return wanted.by_id if is_futile else wanted

    def hold(self, wanted: Wanted) -> None:
        """Read every file for the rows that :meth:`rows` may be asked for, and for the sample."""

        @cache
        def both(own: Wanted, sample: Wanted) -> Wanted:
            return Wanted(own.ids | sample.ids, own.sites | sample.sites)

        def read(group: list[str], tick: Callable[[], None]) -> None:
            sought = own = self._for_file(group[0], wanted)
            sample = self._sample_for(group[0])
            if sample and not all(trait in self.scores for trait in group):
                sought = both(own, sample.wanted)
            found = hold([self.files[trait] for trait in group], sought, tick=tick)
            for trait, kept in zip(group, found, strict=True):
                self._held[trait] = stored(kept.only(own))
                if trait not in self.scores:
                    self.scores[trait] = self._sampled(sample, kept)

        unread = [trait for trait in self.files if trait not in self._held]
        self._each_file("Reading GWAS files", unread, read)

    def rows(self, trait: str, wanted: Wanted, *, describe: bool = False) -> list[Record]:
        """Some of the rows that are held. With ``describe``, they give the trait's notes."""
        own = self._for_file(trait, wanted)
        kept = self._held[trait]().only(own)
        if describe:
            return self._records(trait, kept, own)
        frame, notes, _ = self.files[trait].reading(kept, own)
        derived = {one.code: one for one in notes if one.code == "derived_se"}
        self._notes[trait] = derived | self._notes[trait]
        return records(frame)
