"""Finding a panel's .bed, .bim and .fam files, and checking that they belong together."""

import contextlib
import itertools
import os
import re
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from joblib import Parallel, cpu_count, delayed

from ..._numerics.linkage import MISSING, Genotypes
from ..._utils.arrays import Indices, Mask
from ..._utils.messages import for_shell, listing
from ..._utils.optional import arrow
from .._files.compression import damaged
from .._files.sieve import Sieve
from .._files.streaming import open_stream

Reference = str | os.PathLike[str]
SUFFIXES = (".bed", ".bim", ".fam")
_PLINK_2_SUFFIXES = (".pgen", ".pvar", ".psam")
_MAGIC = b"\x6c\x1b\x01"
# A byte holds four people, from its low bits up. Their two bits count the first allele as here.
_UNPACKED = np.array([2, MISSING, 1, 0], np.int8)[np.arange(256)[:, None] >> [0, 2, 4, 6] & 3]
_UNPACKED = _UNPACKED.view(np.int32).ravel()
_CHROMOSOME = r"(?:\d{1,2}|XY|X|Y|MT?)"
_BLOCK_BYTES, _READ_BYTES, _MOST_THREADS = 1 << 20, 1 << 17, 4
_PLACEHOLDER = r"\{chr\}|@"


def member(prefix: Path, suffix: str) -> Path:
    """A prefix may hold dots, so the suffix is added, never swapped."""
    return prefix.with_name(prefix.name + suffix)


def _prefixes(folder: Path, pattern: str) -> list[Path]:
    """The sets in ``folder`` of which at least one file has a name that fits."""
    names = {path.stem for path in folder.glob("*") if path.suffix in SUFFIXES}
    return [folder / name for name in sorted(names) if re.fullmatch(pattern, name)]


def _in_folder(folder: Path) -> list[Path]:
    found = _prefixes(folder, ".*")
    if len({re.sub(rf"\d+|(?<![A-Z]){_CHROMOSOME}(?![A-Z])", "", one.name) for one in found}) > 1:
        raise ValueError(
            f"{folder} holds several panels ({listing(one.name for one in found)}). Name one, as "
            f"in {found[0]}."
        )
    return found


def find_sets(reference: Reference) -> list[Path]:
    """The prefix of the whole panel's files, or of each chromosome's."""
    if not isinstance(reference, str | os.PathLike):
        raise ValueError(
            "reference takes the path of a PLINK panel without its .bed, as in 'panels/EUR'; got "
            f"a {type(reference).__name__}."
        )
    path = Path(reference).expanduser()
    if path.suffix in (*SUFFIXES, *_PLINK_2_SUFFIXES):
        path = path.with_suffix("")
    found = _prefixes(path.parent, re.escape(path.name))
    if not found and path.is_dir():
        found = _in_folder(path)
    if not found:
        parts = list(map(re.escape, re.split(_PLACEHOLDER, path.name)))
        parts = parts if len(parts) > 1 else [parts[0] + "[._-]?(?:chr)?", ""]
        found = _prefixes(path.parent, _CHROMOSOME.join(parts))
    if not found:
        if path.name and member(path, ".pgen").exists():
            quoted = for_shell(str(path))
            source = f"{quoted} vzs" if member(path, ".pvar.zst").exists() else quoted
            command = f"plink2 --pfile {source} --max-alleles 2 --make-bed --out {quoted}"
            hint = f"Convert it with: {command}"
        elif near := _prefixes(path.parent, ".*"):
            hint = f"That folder has {listing(one.name for one in near)}."
            if len(near) > 1:
                hint += " For one set per chromosome, write {chr} in the chromosome's place."
        else:
            hint = "Give the path of its .bed, .bim and .fam files, without the suffix."
        raise FileNotFoundError(f"There is no reference panel at {reference}. {hint}")
    for prefix in found:
        for file in (member(prefix, suffix) for suffix in SUFFIXES):
            if not file.is_file():
                raise FileNotFoundError(
                    f"{file} is missing. A reference panel needs its .bed, .bim and .fam files, "
                    "unpacked and side by side."
                )
        _check_magic(member(prefix, ".bed"))
    return found


def _check_magic(bed: Path) -> None:
    with bed.open("rb") as file:
        start = file.read(3)
    if start == _MAGIC[:2] + b"\x00":
        old, new = (for_shell(f"{bed.with_suffix('')}{end}") for end in ("", "_new"))
        command = f"plink --bfile {old} --make-bed --out {new}"
        raise ValueError(f"{bed} is in PLINK's old layout. Rewrite it with: {command}")
    if start != _MAGIC:
        raise ValueError(f"{bed} is not a PLINK genotype file: it does not start as one does.")


def read_people(prefixes: list[Path]) -> list[list[str]]:
    """The lines of the .fam file, which every chromosome must share."""
    lists = []
    for prefix in prefixes:
        path = member(prefix, ".fam")
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        people = [line.split() for line in lines if line.strip()]
        for number, person in enumerate(people, 1):
            if len(person) < 6:
                raise damaged(path, f"line {number:,} has {len(person)} fields, not 6")
        if not people:
            raise damaged(path, "it lists nobody")
        lists.append(people)
        if [person[:2] for person in people] != [person[:2] for person in lists[0]]:
            raise ValueError(
                f"{path} and {member(prefixes[0], '.fam')} do not list the same people in the "
                "same order, so they are not chromosomes of one panel."
            )
    return lists[0]


def _schema() -> Any:
    pa, _ = arrow()
    few = pa.dictionary(pa.int32(), pa.string())
    return pa.schema(
        {"chromosome": few, "variant": pa.string(), "position": pa.int64()}
        | {"first": pa.string(), "second": pa.string()}
    )


def _parse(source: Any) -> Any:
    """Lines as PLINK writes them, which are the quickest to read."""
    _, csv = arrow("csv")
    names = (schema := _schema()).names
    return csv.read_csv(
        source,
        csv.ReadOptions(column_names=[*names[:2], "centimorgans", *names[2:]]),
        csv.ParseOptions(delimiter="\t", quote_char=False),
        csv.ConvertOptions(column_types=schema, include_columns=names, null_values=[]),
    )


def _sifted(file: BinaryIO, sieve: Sieve) -> tuple[Any, Mask] | None:
    blocks = iter(lambda: file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES), b"")
    pool = Parallel(n_jobs=min(cpu_count(), _MOST_THREADS), backend="threading")
    parts = pool(delayed(sieve.apply)(block, "\t", 6) for block in blocks)
    if not parts or None in parts:
        return None
    lines, masks = zip(*parts, strict=True)
    return _parse(BytesIO(b"".join(lines))), np.concatenate(masks)


def read_variants(prefix: Path, sieve: Sieve | None) -> tuple[Any, Mask]:
    """The .bim file as an Arrow table, and which of its lines that has: at least the sieve's."""
    path = member(prefix, ".bim")
    table = None
    with path.open("rb") as file, contextlib.suppress(arrow()[0].ArrowInvalid):
        if b" " not in file.read(1 << 16):
            file.seek(0)
            if sieve is not None and (found := _sifted(file, sieve)) is not None:
                return found
            table = _parse(str(path))
    table = _read_padded(path) if table is None else table
    return table, np.ones(len(table), dtype=bool)


def _read_padded(path: Path) -> Any:
    (pa, _), schema = arrow(), _schema()
    stream = open_stream(path, None)
    if len(stream.header) != 6:
        raise damaged(path, f"its first line has {len(stream.header)} fields, not 6")
    table = pa.concat_tables(stream.tables([0, 1, 3, 4, 5]))
    try:
        columns = [column.fill_null("0") for column in table.columns]
        return pa.table(columns, names=schema.names).cast(schema)
    except pa.ArrowInvalid as error:
        raise damaged(path, f"a position is not a whole number: {error}") from None


def read_genotypes(prefix: Path, lines: Indices, n_people: int) -> Genotypes:
    """The genotypes of the variants on those lines of the .bim file.

    Lines that lie close are one read. Mapping the file would count it as memory in use.
    """
    width, order = (n_people + 3) // 4, np.argsort(lines)
    wanted, lines = np.empty((len(lines), width), np.uint8), lines[order]
    starts = np.flatnonzero(np.diff(lines * width // _READ_BYTES, prepend=-1)).tolist()
    with open(member(prefix, ".bed"), "rb") as file:
        for start, end in itertools.pairwise([*starts, len(lines)]):
            offsets = lines[start:end] - lines[start]
            file.seek(len(_MAGIC) + int(lines[start]) * width)
            run = np.frombuffer(file.read((offsets[-1] + 1) * width), np.uint8)
            wanted[order[start:end]] = run.reshape(-1, width)[offsets]
    return _UNPACKED.take(wanted).view(np.int8)[:, :n_people]


def check_size(prefix: Path, n_variants: int, n_people: int) -> None:
    """The .bed file holds no counts, so only its size and padding can show a wrong .bim or .fam."""
    bed, width = member(prefix, ".bed"), (n_people + 3) // 4
    size, expected = bed.stat().st_size, len(_MAGIC) + n_variants * width
    advice = "One of the three files is cut short, or is from another panel."
    if size != expected:
        raise ValueError(
            f"{bed} has {size:,} bytes, but the {n_variants:,} variants in its .bim file and the "
            f"{n_people:,} people in its .fam file need {expected:,}. {advice}"
        )
    start = np.fromfile(bed, np.uint8, count=min(n_variants, 500) * width, offset=len(_MAGIC))
    if n_people % 4 and len(np.unique(start[width - 1 :: width] >> 2 * (n_people % 4))) > 1:
        raise ValueError(
            f"{bed} has genotypes for more than the {n_people:,} people in its .fam file. {advice}"
        )
