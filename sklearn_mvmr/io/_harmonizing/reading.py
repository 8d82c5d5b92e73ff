"""Reading the traits' files side by side, with one pass for all that is needed of each."""

import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from joblib import Parallel, delayed, effective_n_jobs
from tqdm.auto import tqdm

from ..._findings import Finding
from .._alignment import Record, Rule, records
from .._gwas.gwas_file import GwasFile, Reading
from .._gwas.null_sample import RowSampler
from .._gwas.scan import KeptRows
from .._panel.panel import Panel
from .._vocabulary import Site
from .opening import for_each
from .overlap import UNSAMPLED, Sample, Scores, fault_of

_QUIET_SECONDS = 1


class VariantKeys(NamedTuple):
    """The ids and places that find some variants."""

    ids: frozenset[str] = frozenset()
    sites: frozenset[Site] = frozenset()

    @classmethod
    def of(cls, variants: Iterable[tuple[Record, bool]]) -> "VariantKeys":
        """From each variant, and whether its place is needed."""
        variants = list(variants)
        return cls(
            frozenset(one.variant for one, _ in variants),
            frozenset(one.site for one, by_site in variants if by_site and one.site),
        )

    def union(self, ids: Collection[str], sites: Collection[Site]) -> "VariantKeys":
        return VariantKeys(self.ids.union(ids), self.sites.union(sites))


def _unreadable(error: ValueError) -> str:
    """A bad cell among variants that are not instruments must not cost the table."""
    return f"could not be sampled ({error})"


class Reader:
    """Gives each trait's records, and keeps its ``sources`` and its z-``scores`` for the sample.

    The sample is drawn from the first exposure by name, while that is read for the instruments.
    """

    def __init__(
        self,
        files: Mapping[str, GwasFile],
        rule: Rule,
        findings: list[Finding],
        n_jobs: int | None,
        progress: bool,
    ) -> None:
        self.files, self.rule, self.findings = files, rule, findings
        self.n_jobs, self.progress = n_jobs, progress
        self.scores: dict[str, Scores] = {}
        self.sources: dict[str, dict[str, Any]] = {}
        self._sample: Sample | None = None
        self._spare: dict[str, KeptRows] = {}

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

    def _sampled(self, kept_rows: KeptRows) -> Scores:
        if (sample := self._sample) is None:
            return UNSAMPLED
        try:
            frame = kept_rows.only(sample.ids, sample.sites).scores(places=sample.by_site)
        except ValueError as error:
            return _unreadable(error)
        return sample.align(frame, self.rule)

    def _records(self, readings: Mapping[str, Reading]) -> dict[str, list[Record]]:
        """Each reading's rows. What else it learnt is kept."""
        for trait, reading in readings.items():
            self.findings += reading.notes
            self.sources[trait] = reading.source
        return {trait: records(reading.frame) for trait, reading in readings.items()}

    def exposures(
        self,
        traits: Sequence[str],
        keys: VariantKeys | None,
        p_threshold: float | None,
        panel: Panel | None,
    ) -> dict[str, list[Record]]:
        """The exposures' rows with those keys, or within that threshold. Loads ``panel`` too."""
        ids, sites = keys or (None, ())
        with self._bar("Finding instruments", len(traits)) as advance:

            def read(trait: str) -> Reading:
                draw = RowSampler(self.rule.by_position) if trait == min(traits) else None
                kept_rows = self.files[trait].hold(
                    ids, sites, p_threshold, draw, lambda: advance(0)
                )
                reading = self.files[trait].reading(kept_rows, ids, sites, p_threshold)
                if draw is not None:
                    self._draw_sample(trait, kept_rows)
                advance(1)
                return reading

            if panel is None:
                return self._records(for_each(traits, read, self.n_jobs))
            tasks = [panel.load, lambda: for_each(traits, read, self.n_jobs)]
            pool = Parallel(n_jobs=min(2, effective_n_jobs(self.n_jobs or 1)), backend="threading")
            _, readings = pool(delayed(task)() for task in tasks)
            return self._records(readings)

    def traits(
        self, traits: Sequence[str], keys: VariantKeys, spare: VariantKeys
    ) -> dict[str, list[Record]]:
        """Each trait's rows with ``keys``. Those with ``spare`` are held for :meth:`spare`."""
        plain = keys.union(*spare)
        sampled = plain.union(self._sample.ids, self._sample.sites) if self._sample else plain
        with self._bar("Reading GWAS files", len(traits)) as advance:

            def read(trait: str) -> Reading:
                file, is_new = self.files[trait], trait not in self.scores
                kept_rows = file.hold(*(sampled if is_new else plain), tick=lambda: advance(0))
                reading = file.reading(kept_rows.only(*keys), *keys)
                self._spare[trait] = kept_rows.only(*spare)
                if is_new:
                    self.scores[trait] = self._sampled(kept_rows)
                advance(1)
                return reading

            return self._records(for_each(traits, read, self.n_jobs))

    def spare(self, trait: str, keys: VariantKeys) -> list[Record]:
        """Some of the rows that were held in case they were needed."""
        reading = self.files[trait].reading(self._spare[trait].only(*keys), *keys)
        if not any((one.trait, one.code) == (trait, "derived_se") for one in self.findings):
            self.findings += [note for note in reading.notes if note.code == "derived_se"]
        return records(reading.frame)
