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
from ..._utils.arrays import as_table, where
from .._files.streaming import FIRST_ROWS, Stream, open_stream
from .._files.whole_file import Source
from .._summary import LOG_HAZARD, LOG_ODDS, RISK_DIFFERENCE, STANDARDIZED, UNKNOWN_SCALE
from .._vocabulary import IDS, site_of
from .effects import with_log_bases, z_scores
from .recognition import header_score, recognise
from .row_values import (
    add_keys,
    mark_problems,
    name_rows,
    on_derived,
    row_notes,
    row_values,
    scale_of,
)
from .rows import Rows, Subject
from .scan import RowSampler, StudyScan, Wanted, additive, no_rows, scan
from .studies import (
    Label,
    check_hidden_studies,
    check_one_study,
    in_study,
    labels_of,
    study_names,
    with_hidden_labels,
)
from .variant_files import neale_rsids, other_alleles


def open_gwas(source: Source, options: Mapping[str, Any]) -> Stream:
    """A stream that all the studies in the file can share."""
    columns = options.get("columns") or {}
    return open_stream(
        source, lambda cells, _: header_score(cells, columns), options.get("encoding")
    )


def _typical(values: pd.Series) -> float | None:
    known = values.to_numpy()[np.isfinite(values.to_numpy())]
    return float(round(np.median(known))) if len(known) else None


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
        self._offset = int(self.columns.format.zero_based(self.name))
        # What read_gwas knew of a DataFrame that it made.
        attrs = source.attrs if isinstance(source, pd.DataFrame) else {}
        self._earlier = attrs if {"format", "scale", "notes"} <= attrs.keys() else {}
        self._check_options()
        self._neale = None if self._needs_bim else variant_file
        self._rsids: dict[str, str] = {}  # Those that have been looked up in it.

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
        own = self._first_rows.floats("position", lenient=True)
        within = np.array([self._first_rows.positions_in(role) for role in IDS])
        return (within == own)[~np.isnan(within)]

    @property
    def has_places(self) -> bool:
        """Whether to seek rows by position. A Neale lab file that was given rsIDs needs none."""
        has_some = self.columns.has("position", "allele_id") or len(self._places_in_ids) > 0
        return has_some and self._neale is None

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

    @property
    def _has_two_builds(self) -> bool:
        """Whether its ids hold other positions than its column does."""
        return bool(2 * self._places_in_ids.sum() < len(self._places_in_ids))

    def as_written(self, wanted: Wanted) -> Wanted:
        """Those variants, by the ids and positions that this file gives them."""
        own = {name for name, rsid in self._rsids.items() if rsid in wanted.ids}
        if not (own or (wanted.sites and (self._offset or self._has_two_builds))):
            return wanted  # and with it the tables that it has built
        sites = frozenset((name, at - self._offset) for name, at in wanted.sites)
        return Wanted(wanted.ids | own, sites, self._has_two_builds)

    def start_scan(self, wanted: Wanted | None, draw: RowSampler | None) -> StudyScan:
        self.check()
        if self._neale is not None and wanted is not None and wanted.ids:
            self._look_up_rsids("rsid", wanted.ids)
        return StudyScan(self.stream, self._first_rows.columns, self.subject, draw)

    def _look_up_rsids(self, by: str, values: Collection[str]) -> None:
        self._rsids |= neale_rsids(self._neale, by=by, values=values, doubts=self.stream.doubts)

    def _completed(self, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """With positions that start from 1, and what the variant file adds."""
        if "position" in values:
            values["position"] += self._offset
        if self._needs_bim:
            values["other_allele"] = other_alleles(self.variant_file, values, self.stream.doubts)
        if self._neale is not None:
            own = values["alias"] = values["variant"]
            if unnamed := set(own) - self._rsids.keys():
                self._look_up_rsids("variant", unnamed)
            values["variant"] = np.array([self._rsids.get(one, "") for one in own], dtype=object)
        return values

    def scores(self, rows: Rows, *, places: bool, frequencies: bool = False) -> pd.DataFrame:
        """``variant``, ``alias``, the alleles and ``z``; and what else is asked for."""
        values = {role: np.asarray(rows.text(role).fill_null("")) for role in IDS}
        values["effect_allele"], values["other_allele"] = rows.alleles()
        if places or self._needs_bim:
            values |= {"chromosome": rows.chromosomes(), "position": rows.positions()}
        if frequencies:
            values["eaf"] = rows.eaf(values["effect_allele"])
        return as_table(self._completed(values | {"z": z_scores(rows)}))

    def reading(
        self, rows: Rows, wanted: Wanted | None, p_threshold: float | None, describe: bool = True
    ) -> tuple[pd.DataFrame, list[Finding], dict[str, Any]]:
        """A table of `row_values`, notes on them, and a row of the sources.

        Without ``describe``, the notes say only whether standard errors were derived.
        """
        columns, values = rows.columns, self._completed(row_values(rows))
        several = name_rows(values, wanted.ids if wanted else frozenset())
        if wanted is not None or p_threshold is not None:  # A whole file is matched with none.
            add_keys(values, several)
        # A row of bare separators, or of units, is no variant.
        kept = (values["variant"] != "") | ~np.isnan(values["beta"])
        if p_threshold is not None:  # a failed test has no p-value
            kept &= ~np.isnan(values["p_value"])
        if wanted is not None:
            is_asked = where(wanted.ids.__contains__, values["variant"])
            is_asked |= where(wanted.sites.__contains__, values["site"])
            if self._has_two_builds:
                is_asked |= where(lambda ids: wanted.sites & {*map(site_of, ids)}, values["ids"])
            kept &= is_asked
        mark_problems(values, needs_other_allele="other_allele" not in columns.absent)
        frame = as_table({name: values.pop(name)[kept] for name in list(values)})
        rows = rows if kept.all() else rows.filter(kept)
        notes = self._notes(rows, frame) if describe else on_derived(frame, self.subject)[:1]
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

    def _notes(self, rows: Rows, frame: pd.DataFrame) -> list[Finding]:
        return [
            *(Finding(*note) for note in self._earlier.get("notes", ())),
            *rows.columns.notes,
            *(Finding("file_may_be_cut", doubt) for doubt in sorted(self.stream.doubts)),
            *check_hidden_studies(rows, self.subject),
            *row_notes(frame, rows.columns, self.subject),
        ]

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
) -> list[Rows]:
    """Stream the file that these studies share, keeping the ``wanted`` rows, or else all."""
    first, studies = files[0], [one.start_scan(wanted, (draws or {}).get(one)) for one in files]
    found = scan(studies, wanted and first.as_written(wanted), p_threshold, tick)
    if not studies[0].n_rows and not first.is_frame:
        raise ValueError(f"{first.name} has a header but no rows of data.")
    return found
