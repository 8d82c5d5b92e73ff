"""Files that hold several traits, studies or genes: finding them, and choosing one.

Each study has columns of its own, or rows of its own. In the second case a column tells them
apart, and is known by its name or, failing that, by what it holds.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.messages import find_name, listing
from ..._utils.optional import arrow
from .._files.cell_values import clean, is_number
from .._files.streaming import FIRST_ROWS
from .._pooling import Pooling, judge_pooling
from .._vocabulary import ANNOTATIONS, EFFECTS, STUDY_LABELS, has_any, key, matching
from .effects import z_scores
from .rows import Columns, Format, Rows, Subject, strings

Label = tuple[str, ...]  # A study's value in each of the columns that tell studies apart.

_ID_SUFFIX = " || id:"  # TwoSampleMR's
_MAX_SPARE = 30
_MAX_ROWS_CHECKED = 200_000


def header_studies(
    known: Format, header: list[str], keys: list[str], *, has_effect: bool
) -> dict[str, tuple[list[str], dict[str, int]]]:
    """For each study with columns of its own: the keys as if it were alone, and extra roles."""
    if known.studies_after:
        start = keys.index(known.studies_after) + 1
        own = keys[:start] + [""] * (len(keys) - start)
        return {header[i]: (own, {"values": i}) for i in range(start, len(header))}
    if has_effect or any(has_any(known.roles[role], keys) for role in EFFECTS):
        return {}
    parts = " ".join(known.roles[role] for role in ("se", "ci_lower", "ci_upper"))
    suffixes = [
        label[4:]
        for label in header
        if re.match(r"(?i)beta[._].", label) and not has_any(parts, [key(label)])
    ]
    if not {key(f"se{suffix}") for suffix in suffixes} & set(keys):
        return {}
    studies: dict[str, tuple[list[str], dict[str, int]]] = {}
    for suffix in suffixes:
        stems = {i: key(h[: -len(suffix)]) for i, h in enumerate(header) if h.endswith(suffix)}
        hidden = set(stems.values())
        own = [stems.get(i, "" if one in hidden else one) for i, one in enumerate(keys)]
        studies[suffix[1:]] = own, {}
    return studies


def several(
    names: Sequence[str], subject: Subject, columns: str = "", partial: bool = False
) -> ValueError:
    """The refusal of a file of several studies, which ``columns`` tell apart if rows do."""
    count = f"at least {len(names):,}" if partial else f"{len(names):,}"
    by = f", by {columns}" if columns else ""
    message = (
        f"{subject.name} holds {count} studies or traits ({listing(names, 20)}){by}. Choose one "
        f"with study= ({subject.flag('study', names[0])})"
    )
    if subject.trait:
        message += f", or make each a trait with all_studies=True ({subject.flag('all-studies')})"
    if columns:
        message += (
            ". If the rows are all of one trait, say so with columns={'study': None} "
            f"({subject.flag('column', 'study=none')})"
        )
    return ValueError(f"{message}.")


def choose_study(studies: list[str], study: str | None, subject: Subject) -> str:
    if study is not None:
        return find_name(study, studies, noun="study", where=subject.name)
    if len(studies) > 1:
        raise several(studies, subject)
    return studies[0]


def label_columns(columns: Columns, subject: Subject, *, wide: bool) -> Columns:
    """Add the columns that tell studies apart by their names, and those that yet might."""
    used = set(columns.index.values())
    labels: list[int] = []
    spare = []
    if "study" in columns.index:
        labels = [columns.index["study"]]
    elif "study" not in columns.absent:
        names = f"{columns.format.study_columns} {STUDY_LABELS}".split()
        labels = [i for name in names for i in matching(name, columns.keys) if i not in used]
        labels = sorted(dict.fromkeys(labels), key=lambda i: columns.keys[i] != "geneid")
        spare = [
            i
            for i, name in enumerate(columns.keys)
            if name and i not in {*used, *labels} and not wide and not ANNOTATIONS.search(name)
        ]
    if columns.study is not None and not labels and not spare:
        raise _single(subject)
    return replace(columns, labels=tuple(labels), spare=tuple(spare))


def _single(subject: Subject) -> ValueError:
    return ValueError(f"{subject.name} holds a single study, so study= (--study) does not apply.")


def labels_of(rows: Rows) -> list[Label]:
    """The distinct studies among the rows, in the file's order."""
    names = list(map(str, rows.columns.labels))
    if not names:
        return []
    distinct = rows.table.select(names).group_by(names, use_threads=False).aggregate([])
    found = zip(*(map(clean, distinct[name].to_pylist()) for name in names), strict=True)
    return [label for label in dict.fromkeys(found) if any(label)]


def study_names(labels: Iterable[Label]) -> list[str]:
    """The shortest names that tell the studies apart, such as "LDL" or "LDL+EUR"."""
    full = list(dict.fromkeys(labels))
    short = [tuple(part.partition(_ID_SUFFIX)[0] for part in label) for label in full]
    if len(set(short)) < len(full):
        short = full
    names: list[Label] = [()] * len(full)
    for column in zip(*short, strict=True):
        longer = [(*name, part) for name, part in zip(names, column, strict=True)]
        if len(set(longer)) > len(set(names)) or (len(full) == 1 and not any(names[0])):
            names = longer
    return ["+".join(filter(None, name)) for name in names]


def in_study(rows: Rows) -> np.ndarray:
    """Whether each row has the wanted study's name, or every part of it, in some column."""
    columns, study = rows.columns, clean(rows.columns.study)
    # A number such as 1 could stand in any spare column, so there only a name counts.
    searched = [*columns.labels, *(() if is_number(study) else columns.spare)]

    def has(name: str) -> np.ndarray:
        def fits(text: str) -> bool:
            return name.casefold() in (text.casefold(), text.casefold().partition(_ID_SUFFIX)[0])

        found = [strings(rows.table[str(i)], fits).astype(bool) for i in searched]
        return np.any([np.zeros(len(rows), dtype=bool), *found], axis=0)

    parts = study.split("+")
    return has(study) | (len(parts) > 1 and np.all(list(map(has, parts)), axis=0))


def check_one_study(
    columns: Columns, subject: Subject, kept: Collection[Label], partial: bool = False
) -> None:
    if len(kept) > 1:
        varying = [i for j, i in enumerate(columns.labels) if len({one[j] for one in kept}) > 1]
        names = study_names(kept)
        if columns.study is not None and len(varying) < len(columns.labels):
            names = [f"{columns.study}+{name}" for name in names]
        raise several(names, subject, listing(columns.header[i] for i in varying), partial)


def no_such_study(columns: Columns, subject: Subject, seen: Collection[Label]) -> ValueError:
    if seen:
        find_name(str(columns.study), study_names(seen), noun="study", where=subject.name)
    return ValueError(
        f"{_single(subject)} No row is marked {columns.study!r}; if a column tells studies apart, "
        f"name it ({subject.flag('column', 'study=NAME')})."
    )


def _cells(rows: Rows, column: int) -> np.ndarray:
    return strings(rows.table[str(column)])


def _could_be_labels(rows: Rows) -> tuple[int, ...]:
    """The spare columns that hold names or whole numbers, going by these first rows."""
    found = []
    for i in rows.columns.spare:
        values = set(map(clean, arrow()[1].unique(rows.table[str(i)]).to_pylist()[:50])) - {""}
        if any(not is_number(one) for one in values) or all(one.isdigit() for one in values):
            found.append(i)
    return tuple(found[:_MAX_SPARE])


def _hidden_labels(rows: Rows) -> tuple[list[int], list[int]]:
    """The spare columns that certainly tell studies apart, and those that look as if they did."""
    if not rows.columns.spare:
        return [], []
    size = rows.betas(lenient=True)
    size = np.where(np.isnan(size), rows.floats("z", lenient=True), size)
    places = [rows.strings(role) for role in ("variant", "chromosome", "position")]
    parts: list[Any] = [*places, *np.sort(rows.alleles(), axis=0)]
    parts += [_cells(rows, i) for i in rows.columns.labels]
    facts = pd.DataFrame({"size": np.abs(size).round(9), "chromosome": places[1]})
    facts["identity"] = facts.groupby(parts).ngroup()
    certain, likely = [], []
    for i in rows.columns.spare:
        marked = facts.assign(value=_cells(rows, i))[np.isfinite(size)]
        pooling = judge_pooling(marked, rows.columns.keys[i])
        if pooling is Pooling.CERTAIN:
            certain.append(i)
        elif pooling is Pooling.LIKELY and i not in rows.columns.descriptive:
            likely.append(i)
    return certain, likely


def _descriptive(rows: Rows, columns: Iterable[int]) -> tuple[int, ...]:
    """The columns that change often along the top of a genome-wide file, of mostly null variants.

    There, several traits would come one after the other, or repeat the variants.
    """
    if len(rows) < FIRST_ROWS:
        return ()
    cells = {i: _cells(rows, i) for i in columns}
    changing = tuple(
        i
        for i, values in cells.items()
        if np.sum(values[1:] != values[:-1]) > (0 if rows.columns.keys[i] == "geneid" else 10)
    )
    return changing if changing and np.mean(np.abs(z_scores(rows)) < 2) > 0.5 else ()


def with_hidden_labels(rows: Rows) -> Columns:
    """The columns, with those that tell studies apart as the file's first rows show them."""
    columns, spare = rows.columns, _could_be_labels(rows)
    # Outside the formats of QTLs, gene_id may be no more than a nearby gene.
    is_settled = columns.study is not None or columns.has("study") or columns.format.study_columns
    genes = [i for i in columns.labels if columns.keys[i] == "geneid" and not is_settled]
    descriptive = _descriptive(rows, [*genes, *spare])
    labels = tuple(i for i in columns.labels if i not in descriptive)
    spare = (*(i for i in genes if i in descriptive), *spare)
    columns = replace(columns, labels=labels, spare=spare, descriptive=descriptive)
    found = tuple(_hidden_labels(replace(rows, columns=columns))[0][:1])
    return replace(columns, labels=labels + found, spare=tuple(i for i in spare if i not in found))


def check_hidden_studies(rows: Rows, subject: Subject) -> list[Finding]:
    """Refuse rows that prove to be of several studies, and doubt those that seem to be."""
    rows = replace(rows, table=rows.table.slice(0, _MAX_ROWS_CHECKED))
    certain, likely = _hidden_labels(rows)
    header = rows.columns.header
    if certain:
        found = replace(rows, columns=replace(rows.columns, labels=(certain[0],)))
        check_one_study(found.columns, subject, labels_of(found), partial=True)
    notes = []
    if likely:
        i = likely[0]
        values = sorted(set(_cells(rows, i)) - {""})
        choice = subject.flag("study", values[0])
        if is_number(values[0]):  # which could stand in any column
            choice = f"{subject.flag('column', f'study={header[i]}')} {choice}"
        message = (
            f"{subject}: the column {header[i]!r} sorts the rows into {listing(values)}. They were "
            "read as one trait. If they are different traits or studies, the result is wrong: "
            f"choose one with study= ({choice}). If not, "
            f"{subject.flag('column', 'study=none')} says so."
        )
        notes.append(Finding("may_hold_several_studies", message))
    return notes
