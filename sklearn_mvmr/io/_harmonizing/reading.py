"""Reading the traits' files side by side, with one pass for all that is needed of each."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from ..._findings import Finding
from ..._utils.arrays import Indices
from ..._utils.workers import count_workers
from .._alignment import Record, Rule, records
from .._gwas.gwas_file import Reading, hold
from .._gwas.kept_rows import KeptRows, StoredRows
from .._gwas.null_sample import RowSampler
from .._panel.panel import Panel
from .._vocabulary import Site
from .opening import TraitFiles, for_each
from .overlap import UNSAMPLED, Sample, Scores, fault_of

_QUIET_SECONDS = 1
_MORE_THAN_CHANCE = 0.05


class VariantKeys(NamedTuple):
    """The ids and places that find some variants."""

    ids: frozenset[str]
    sites: frozenset[Site]
    all_have_rsids: bool = False


def _unreadable(error: ValueError) -> str:
    """A bad cell among variants that are not instruments must not cost the table."""
    return f"could not be sampled ({error})"


class Reader:
    """Gives each trait's records, and keeps its ``sources`` and its z-``scores`` for the sample.

    The sample is drawn from the first exposure by name, while that is read for the instruments.
    """

    def __init__(
        self,
        opened: TraitFiles,
        rule: Rule,
        findings: list[Finding],
        n_jobs: int | None,
        progress: bool,
    ) -> None:
        self.files, self._passes = opened.files, opened.passes
        self.rule, self.findings = rule, findings
        self.n_jobs, self.progress = n_jobs, progress
        self.scores: dict[str, Scores] = {}
        self.sources: dict[str, dict[str, Any]] = {}
        self._sample: Sample | None = None
        self._panel: Panel | None = None
        self._held: dict[str, StoredRows] = {}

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
            frame = kept_rows.only(sample.ids, sample.sites).scores(places=sample.by_site)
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
            by_pass.setdefault(self._passes[trait], []).append(trait)
        groups = {group[0]: group for group in by_pass.values()}
        with self._bar(what, len(groups)) as advance:

            def run(first: str) -> None:
                read(groups[first], lambda: advance(0))
                advance(1)

            for_each(groups, run, self.n_jobs)

    def _keep(self, trait: str, reading: Reading) -> list[Record]:
        """The reading's rows. What else it learnt is kept."""
        self.findings += reading.notes
        self.sources[trait] = reading.source
        return records(reading.frame)

    def hits(
        self,
        traits: Sequence[str],
        sampled: str,
        keys: VariantKeys | None,
        p_threshold: float | None,
        panel: Panel | None,
    ) -> dict[str, list[Record]]:
        """The traits' rows with those keys, or within that threshold. Loads ``panel`` too."""
        ids, sites = (None, frozenset[Site]()) if keys is None else (keys.ids, keys.sites)
        self._panel = panel
        # One exposure may lack another's id or place, and a threshold hides a variant's other rows.
        is_complete = keys is not None and len(traits) == 1 and panel is None
        rows: dict[str, list[Record]] = {}

        def read(group: list[str], tick: Callable[[], None]) -> None:
            files = [self.files[trait] for trait in group]
            draws = {self.files[sampled]: RowSampler(self.rule.by_position)}
            found = hold(files, ids, sites, p_threshold, draws, tick)
            for trait, file, kept_rows in zip(group, files, found, strict=True):
                rows[trait] = self._keep(trait, file.reading(kept_rows, ids, sites, p_threshold))
                if trait == sampled:
                    self._draw_sample(trait, kept_rows)
                if is_complete:
                    self._held[trait] = StoredRows(KeptRows(kept_rows.rows, kept_rows.lookup))

        tasks = [lambda: self._each_file("Finding instruments", traits, read)]
        if panel is not None:
            tasks.insert(0, panel.load)
        pool = Parallel(min(len(tasks), count_workers(self.n_jobs)), backend="threading")
        pool(delayed(task)() for task in tasks)
        return {trait: rows[trait] for trait in traits}

    def _for_file(self, trait: str, keys: VariantKeys) -> tuple[frozenset[str], frozenset[Site]]:
        """Seeking places slows the reading, and finds nothing that rsIDs on both sides do not."""
        file = self.files[trait]
        if self._panel is None or self.rule.by_position:
            return keys.ids, keys.sites
        is_futile = not file.has_places or (keys.all_have_rsids and file.has_only_rsids)
        return keys.ids, frozenset() if is_futile else keys.sites

    def hold(self, keys: VariantKeys) -> None:
        """Read every file for the rows that :meth:`rows` may be asked for, and for the sample."""

        def read(group: list[str], tick: Callable[[], None]) -> None:
            ids, sites = own = self._for_file(group[0], keys)
            sample = self._sample_for(group[0])
            if sample and not all(trait in self.scores for trait in group):
                ids, sites = ids.union(sample.ids), sites.union(sample.sites)
            found = hold([self.files[trait] for trait in group], ids, sites, tick=tick)
            for trait, kept_rows in zip(group, found, strict=True):
                self._held[trait] = StoredRows(kept_rows.only(*own))
                if trait not in self.scores:
                    self.scores[trait] = self._sampled(sample, kept_rows)

        unread = [trait for trait in self.files if trait not in self._held]
        self._each_file("Reading GWAS files", unread, read)

    def rows(self, trait: str, keys: VariantKeys, *, describe: bool = False) -> list[Record]:
        """Some of the rows that are held. With ``describe``, they give the trait's notes."""
        own = self._for_file(trait, keys)
        reading = self.files[trait].reading(self._held[trait].load().only(*own), *own)
        if describe:
            return self._keep(trait, reading)
        if not any((one.trait, one.code) == (trait, "derived_se") for one in self.findings):
            self.findings += [note for note in reading.notes if note.code == "derived_se"]
        return records(reading.frame)
