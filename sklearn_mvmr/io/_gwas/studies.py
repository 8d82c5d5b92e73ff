"""Files that hold several traits, studies or genes: finding them, and choosing one.

Each study has columns of its own, or rows of its own. In the second case a column tells them
apart, and is known by its name or, failing that, by what it holds (:mod:`.hidden_studies`).
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..._utils.messages import find_name, listing
from .._files.cell_values import clean, is_number
from .._files.streaming import arrow
from .._tables.column_meanings import key
from .columns import Columns, Subject
from .format_record import EFFECTS, Format, has_any, matching
from .standard_rows import Rows

Label = tuple[str, ...]
"""A study's value in each of the columns that tell studies apart."""

# Names that give way to the next only where they leave two studies alike.
_LABELS = (
    "(exposure|outcome|trait|phenotype|pheno|phen|disease|endpoint|protein|analyte|metabolite"
    "|biomarker)(name|label|description)?s? (study|dataset|cohort|gwas|analysis|assay)(name)? "
    "(exposure|outcome|trait|phenotype|pheno|study|dataset|gwas|protein|gene|seq|olink|metabolite"
    "|analyte|field)(id|code|index|number) "
    "id(exposure|outcome) moleculartraitid phecode (study|gwas)accession cpg "
    "tissue celltype ancestry population pop ethnicity sex stratum subgroup timepoint"
)
_ANNOTATIONS = re.compile(
    "^near|closest|mapped|locus|loci|region|band|conseq|annot|^func|impact|direction|strand|imput"
    "|genotyped|^chr|chr$|chrom|(?<!ex)pos|allele|^(ref|alt|n|num|ac|bp|info|qual|filter)$|^hm"
    "|build|origin|proxy|^targeta|datasource|^(variant|var|snp)?(type|class)$|novel|known|clump"
    "|cistrans|^(n|num)studies|df$|^gene(exposure|outcome)$|firth|provisional|isspa"
)
_ID_SUFFIX = " || id:"  # TwoSampleMR's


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
    message = (
        f"{subject.name} holds {'at least ' * partial}{len(names):,} studies or traits "
        f"({listing(names, 20)}){columns and f', by {columns}'}. Choose one with study= "
        f"({subject.flag('study', names[0])})"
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
        names = f"{columns.format.study_columns} {_LABELS}".split()
        labels = [i for name in names for i in matching(name, columns.keys) if i not in used]
        labels = sorted(dict.fromkeys(labels), key=lambda i: columns.keys[i] != "geneid")
        spare = [
            i
            for i, name in enumerate(columns.keys)
            if name and i not in {*used, *labels} and not wide and not _ANNOTATIONS.search(name)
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
    _, pc = arrow()
    columns, study = rows.columns, clean(rows.columns.study)
    # A number such as 1 could stand in any spare column, so there only a name counts.
    searched = [*columns.labels, *(() if is_number(study) else columns.spare)]

    def has(name: str) -> np.ndarray:
        found = np.zeros(len(rows.table), dtype=bool)
        for i in searched:
            texts = pc.fill_null(rows.table[str(i)], "")
            fits = [
                text
                for text in pc.unique(texts).to_pylist()
                if name.casefold() in (one := clean(text).casefold(), one.partition(_ID_SUFFIX)[0])
            ]
            if fits:
                found |= np.asarray(pc.is_in(texts, arrow()[0].array(fits)))
        return found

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
