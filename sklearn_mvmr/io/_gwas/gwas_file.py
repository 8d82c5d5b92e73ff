"""One study in a GWAS file: its header, then its first rows, then its body."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._findings import Finding
from .._files.streaming import FIRST_ROWS, Stream, open_stream
from .._files.whole_file import Source
from .._summary import LOG_HAZARD, LOG_ODDS, RISK_DIFFERENCE, STANDARDIZED, UNKNOWN_SCALE
from .._vocabulary import IDS, PLACE, Site, site_of
from .effects import with_log_bases
from .kept_rows import KeptRows, VariantFiles, neale_rsids
from .null_sample import RowSampler
from .recognition import header_score, recognise
from .row_checks import row_notes, scale_of
from .row_frame import mark_problems
from .rows import Rows, Subject, extract
from .scan import StudyScan, Wanted, additive, no_rows, scan
from .studies import (
    Label,
    check_hidden_studies,
    check_one_study,
    in_study,
    labels_of,
    study_names,
    with_hidden_labels,
)


def open_gwas(source: Source, options: Mapping[str, Any]) -> Stream:
    """A stream that all the studies in the file can share."""
    columns = options.get("columns") or {}
    return open_stream(
        source, lambda cells, _: header_score(cells, columns), options.get("encoding")
    )


def _typical(values: pd.Series) -> float | None:
    known = values[np.isfinite(values)]
    return float(round(known.median())) if len(known) else None


class GwasFile:
    """A GWAS file whose header has been recognised; see :func:`read_gwas` for the options.

    Making one reads the header alone, and :meth:`check` the first rows. :func:`hold` streams the
    body. :meth:`reading` returns its doubts and does not warn, so files can be read side by side.
    ``key`` is the name by which flags address the file, where that is not the trait's, and
    ``stream`` the file as already opened for another of its studies.
    """

    def __init__(
        self,
        source: Source,
        trait: str | None = None,
        key: str | None = None,
        stream: Stream | None = None,
        *,
        columns: Mapping[str, str | None] | None = None,
        study: str | None = None,
        variant_file: Source | None = None,
        case_fraction: float | None = None,
        encoding: str | None = None,
        sample_size: float | None = None,
        numeric_alleles: bool = False,
    ) -> None:
        if case_fraction is not None and not 0 < case_fraction < 1:
            raise ValueError(f"case_fraction must be between 0 and 1; got {case_fraction!r}.")
        if sample_size is not None and not 1 < sample_size < math.inf:
            raise ValueError(f"sample_size must be a number above 1; got {sample_size!r}.")
        self.stream = stream or open_gwas(source, {"columns": columns, "encoding": encoding})
        self.is_frame = isinstance(source, pd.DataFrame)
        if self.is_frame and trait is not None:
            self.stream = replace(self.stream, name=f"The DataFrame for {trait!r}")
        self.name = self.stream.name
        self.subject = Subject(self.name, trait, key)
        self.columns = replace(
            recognise(self.stream, self.subject, columns or {}, study),
            sample_size=sample_size,
            numeric_alleles=numeric_alleles,
        )
        self.format = self.columns.format.name
        self.variant_file, self.case_fraction = variant_file, case_fraction
        self.zero_based = self.columns.format.zero_based(self.name)
        # What read_gwas knew of a DataFrame that it made.
        attrs = source.attrs if isinstance(source, pd.DataFrame) else {}
        self._earlier = attrs if {"format", "scale", "notes"} <= attrs.keys() else {}
        self._check_options()

    def _check_options(self) -> None:
        columns, flag = self.columns, self.subject.flag
        adds = columns.format.variant_file
        self._needs_bim = (
            adds == "alleles"
            and not columns.has("other_allele", "allele_id")
            and "other_allele" not in columns.absent
        )
        if self._needs_bim and self.variant_file is None:
            raise ValueError(
                f"{self.name} is {self.format} output, which lacks the other allele. Pass the .bim "
                f"file as variant_file= ({flag('variant-file', 'FILE.bim')})."
            )
        if self.variant_file is not None and not self._needs_bim and adds != "rsids":
            raise ValueError(
                f"variant_file= (--variant-file) is for PLINK 1.9 and Neale lab files; {self.name} "
                f"was read as {self.format}."
            )
        has_size = columns.has("n") or (columns.has("n_cases") and columns.has("n_controls"))
        if columns.standardizes and not has_size and columns.sample_size is None:
            raise ValueError(
                f"{self.name} has z-scores but no effects, and no sample size with which to derive "
                f"them. Pass sample_size= ({flag('sample-size', 'N')}), or name the column of "
                f"sizes ({flag('column', 'n=NAME')}) or of effects ({flag('column', 'beta=NAME')})."
            )
        self._scale(no_rows(self.stream, columns))

    @property
    def lacks_frequency(self) -> bool:
        """Whether it has only z-scores, and needs another file's frequencies to make effects."""
        columns = self.columns
        return columns.standardizes and not (
            columns.has_frequency or columns.has("maf") or columns.unused_frequencies()
        )

    def _scale(self, rows: Rows) -> str:
        """The file's own scale, which must be one that any case fraction applies to."""
        scale = scale_of(rows)
        if scale == UNKNOWN_SCALE:
            scale = self._earlier.get("scale", scale)
        linear = scale not in (LOG_ODDS, LOG_HAZARD) and self.columns.format.takes_case_fraction
        if self.case_fraction is not None and not linear:
            raise ValueError(
                f"{self.name} is not from a linear model, so case_fraction does not apply."
            )
        return scale

    @cached_property
    def _first_rows(self) -> Rows:
        """The top of the file, with its columns as those rows show them to be."""
        rows = no_rows(self.stream, self.columns)
        if (table := self.stream.first_rows(self.columns.wanted)) is not None:
            rows = replace(rows, table=table)
        rows = replace(rows, columns=with_log_bases(rows, self.subject))
        return replace(rows, columns=with_hidden_labels(additive(rows, set())))

    def check(self) -> None:
        """Raise for any fault that the first rows show, before time is spent on the rest."""
        rows = self._first_rows
        partial = len(rows) == FIRST_ROWS
        if rows.columns.study is not None:
            rows = rows.filter(in_study(rows))
        check_one_study(rows.columns, self.subject, labels_of(rows), partial)
        self._scale(additive(rows, set()))
        if self.columns.numeric_alleles:
            alleles = {*rows.strings("effect_allele"), *rows.strings("other_allele")}
            if not alleles & set("1234") or (len(rows) >= 5 and alleles <= {"", *"012"}):
                raise ValueError(
                    f"The alleles of {self.name} are not coded 1, 2, 3 and 4, so numeric_alleles= "
                    "(--numeric-alleles) does not apply. A coding of 1 and 2 alone names no bases."
                )

    def studies_in_rows(self) -> list[str]:
        """The names of the studies that have rows of their own. Reads the whole file."""
        columns = self._first_rows.columns
        labels: dict[Label, None] = {}
        if columns.labels:
            for table in self.stream.tables(sorted(columns.labels)):
                labels |= dict.fromkeys(labels_of(Rows(self.stream, columns, table)))
        return study_names(labels)

    @cached_property
    def _places_in_ids(self) -> np.ndarray:
        """For each id among the first rows that holds a position, whether that is the row's own."""
        rows, found = self._first_rows, []
        for role in IDS:
            within = rows.floats(role, extract(rows.text(role), PLACE, "position"))
            own = rows.floats("position", lenient=True)
            found.append((within == own)[~np.isnan(within)])
        return np.concatenate(found)

    @property
    def has_places(self) -> bool:
        """Whether to seek rows by position. A Neale lab file that was given rsIDs needs none."""
        if self.variant_file is not None and not self._needs_bim:
            return False
        return self.columns.has("position", "allele_id") or len(self._places_in_ids) > 0

    @cached_property
    def has_ids(self) -> bool:
        """Whether most of the first rows have an id that is not made from a position."""
        ids = self._first_rows.text("variant").to_pylist()
        return 2 * sum(bool(one) and not site_of(one) for one in ids) > len(ids)

    @cached_property
    def has_only_rsids(self) -> bool:
        """Going by the first rows, if those are many."""
        ids = self._first_rows.text("variant").to_pylist()
        return len(ids) == FIRST_ROWS and all(one and one.startswith("rs") for one in ids)

    def variant_files(self, ids: Collection[str] | None) -> VariantFiles:
        bim, neale = (self.variant_file, None) if self._needs_bim else (None, self.variant_file)
        doubts, rsids = self.stream.doubts, {}
        if neale is not None and ids:
            rsids = neale_rsids(neale, by="rsid", values=ids, doubts=doubts)
        two_builds = 2 * self._places_in_ids.sum() < len(self._places_in_ids)
        return VariantFiles(bim, neale, rsids, int(self.zero_based), bool(two_builds), doubts)

    def start_scan(self, draw: RowSampler | None) -> StudyScan:
        self.check()
        return StudyScan(self.stream, self._first_rows.columns, self.subject, draw)

    def reading(
        self, kept_rows: KeptRows, wanted: Wanted | None, p_threshold: float | None = None
    ) -> tuple[pd.DataFrame, list[Finding], dict[str, Any]]:
        """The held rows as `row_frame` gives them, notes on them, and a row of the sources."""
        ids, sites = (wanted.ids, wanted.sites) if wanted else (frozenset[str](), frozenset[Site]())
        rows, columns, frame = kept_rows.rows, kept_rows.rows.columns, kept_rows.frame(ids)
        # A row of bare separators, or of units, is no variant.
        kept = np.array((frame["variant"] != "") | frame["beta"].notna())
        if p_threshold is not None:  # a failed test has no p-value
            kept &= frame["p_value"].notna().to_numpy()
        if wanted is not None:
            places = zip(frame["chromosome"].tolist(), frame["position"].tolist(), strict=True)
            names = frame["variant"].tolist()
            is_asked = np.array(
                [name in ids or place in sites for name, place in zip(names, places, strict=True)],
                dtype=bool,
            )
            if kept_rows.lookup.places_in_ids:
                for column in ("variant", "alias"):
                    is_asked |= np.array(
                        [site_of(one) in sites for one in frame[column]], dtype=bool
                    )
            kept &= is_asked
        rows, frame = rows.filter(kept), frame[kept].reset_index(drop=True)
        mark_problems(frame, needs_other_allele="other_allele" not in columns.absent)
        notes = [
            *(Finding(*note) for note in self._earlier.get("notes", ())),
            *columns.notes,
            *(Finding("file_may_be_cut", doubt) for doubt in sorted(self.stream.doubts)),
            *check_hidden_studies(rows, self.subject),
            *row_notes(frame, columns, self.subject),
        ]
        if columns.study not in (None, self.subject.trait):
            message = f"{self.subject}: the results for {columns.study!r} were used."
            notes.append(Finding("study_chosen", message))
        scale = self._convert(frame, self._scale(rows if len(rows) else self._first_rows), notes)
        source = {
            "file": self._earlier.get("file", "") if self.is_frame else Path(self.name).name,
            "format": self.format,
            "sample_size": columns.sample_size or _typical(frame["n"]),
            "n_cases": _typical(frame["n_cases"]),
            "scale": scale,
        }
        source |= {name: self._earlier.get(name) for name in source if source[name] is None}
        trait = self.subject.trait or ""
        return frame, [note._replace(trait=trait) for note in notes], source

    def _convert(self, frame: pd.DataFrame, scale: str, notes: list[Finding]) -> str:
        """Apply the case fraction to ``frame``, add to ``notes``, and give the scale that holds."""
        if self.case_fraction is None:
            if scale == RISK_DIFFERENCE:
                message = (
                    f"{self.subject} holds linear-model effects on a binary trait, which are not "
                    "log odds ratios. Pass case_fraction= "
                    f"({self.subject.flag('case-fraction', 'FRACTION')}) to convert them."
                )
                notes.append(Finding("linear_model_binary_trait", message))
            return scale
        variance = self.case_fraction * (1 - self.case_fraction)
        frame[["beta", "se"]] /= math.sqrt(variance) if scale == STANDARDIZED else variance
        message = (
            f"{self.subject}: effects were converted to approximate log odds ratios, for a case "
            f"fraction of {self.case_fraction:g}."
        )
        if scale == STANDARDIZED:
            message += (
                " They were first derived from z-scores. If the sample size is an effective one, "
                "the fraction should be 0.5."
            )
        outdated = ("standardized_effects", "linear_model_binary_trait")
        notes[:] = [note for note in notes if note.code not in outdated]
        notes.append(Finding("case_fraction", message))
        return LOG_ODDS


def hold(
    files: Sequence[GwasFile],
    wanted: Wanted | None,
    p_threshold: float | None = None,
    draws: Mapping[GwasFile, RowSampler] | None = None,
    tick: Callable[[], object] = lambda: None,
) -> list[KeptRows]:
    """Stream the file that these studies share, keeping the ``wanted`` rows, or else all."""
    first = files[0]
    studies = [file.start_scan((draws or {}).get(file)) for file in files]
    lookup = first.variant_files(wanted.ids if wanted else None)
    scan(studies, lookup.filter(wanted) if wanted else None, p_threshold, tick)
    if not studies[0].n_rows and not first.is_frame:
        raise ValueError(f"{first.name} has a header but no rows of data.")
    return [
        KeptRows(one.result(), lookup, one.draw.result() if one.draw else None) for one in studies
    ]
