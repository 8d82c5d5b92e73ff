"""Opening a file whatever its compression, which is told from its first bytes."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..._utils.messages import listing
from ..._utils.optional import import_extra

_MAGIC = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"PK\x03\x04": "zip",
    b"PAR1": "parquet",
    b"\xd0\xcf\x11\xe0": "xls",
}
# A workspace's mark, or the letter of an object's encoding and the version ("R Internals", 1.8).
_R_OPENING = re.compile(
    rb"RD[ABX][23]\r?\n|X\n\0{3}[\x02\x03]|B\n[\x02\x03]\0{3}|A\r?\n[23]\r?\n\d"
)
COMPRESSED = ("gzip", "bzip2", "xz", "zstd", "zip")
# The empty block that ends every BGZF file (SAM specification, section 4.1.2).
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


def kind_of(start: bytes) -> str:
    """A name from ``_MAGIC``, "r" for what R's saveRDS or save wrote, or "text"."""
    if _R_OPENING.match(start):
        return "r"
    return next((kind for magic, kind in _MAGIC.items() if start.startswith(magic)), "text")


def file_kind(path: Path) -> str:
    """Like :func:`kind_of`, but tells an Excel workbook ("xlsx") from other zip archives."""
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a folder or a pipe; name a file.")
    with path.open("rb") as file:
        kind = kind_of(file.read(8))
    if kind == "zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return "xlsx"
    return kind


def damaged(path: Path, cause: object) -> ValueError:
    return ValueError(f"{path} is truncated or damaged ({cause}). Download or write it again.")


def refuse_non_text(start: bytes, name: str) -> None:
    """Refuse what would otherwise be taken for text: a tar archive, or R's own format."""
    if kind_of(start) == "r":
        raise ValueError(
            f"{name} is an .rds or .RData file, but text is needed here. In R, write the table "
            "with write.csv(table, 'table.csv', row.names = FALSE), and name that file."
        )
    if start[257:262] == b"ustar":
        raise ValueError(f"{name} is a tar archive. Unpack it first.")


def _check_bgzf_end(path: Path) -> None:
    """A BGZF file cut between two blocks is valid gzip; only the lack of its end block shows."""
    with path.open("rb") as file:
        start = file.read(16)
        if start[:4] == _BGZF_END[:4] and start[12:14] == b"BC":
            file.seek(max(0, path.stat().st_size - len(_BGZF_END)))
            if file.read() != _BGZF_END:
                raise damaged(path, "bgzip's end-of-file block is missing")


def _only_member(archive: zipfile.ZipFile, path: Path) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not name.startswith("__MACOSX/")]
    if len(names) != 1:
        raise ValueError(
            f"{path} is an archive of {len(names)} files ({listing(names)}). Unpack it first."
        )
    return names[0]


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """The decompressed bytes. Reading past a cut or a bad checksum raises ValueError."""
    kind = file_kind(path)
    errors: list[Any] = [EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile]
    if kind in COMPRESSED:
        errors += [OSError, RuntimeError]  # zipfile raises the latter for what it cannot unpack
    stream: Any
    try:
        with ExitStack() as stack:
            if kind == "gzip":
                _check_bgzf_end(path)
                try:
                    from isal import igzip, isal_zlib
                except ImportError:
                    stream = gzip.open(path)  # noqa: SIM115
                else:
                    errors.append(isal_zlib.error)
                    stream = igzip.open(path)
            elif kind == "zstd":
                pyarrow = import_extra("pyarrow", extra="gwas", purpose="Reading a zstd file")
                stream = pyarrow.input_stream(str(path), compression="zstd")
            elif kind == "zip":
                archive = stack.enter_context(zipfile.ZipFile(path))
                stream = archive.open(_only_member(archive, path))
            else:
                opener: Any = {"bzip2": bz2.open, "xz": lzma.open}.get(kind, open)
                stream = opener(path, "rb")
            yield stack.enter_context(stream)
    except tuple(errors) as error:
        raise damaged(path, error) from error
