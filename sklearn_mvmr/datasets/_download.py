"""Published files, downloaded once, checked and kept."""

import hashlib
import http.client
import os
import urllib.error
import urllib.request
from collections.abc import Mapping
from pathlib import Path

from ..io._files.writing import atomic_file

_ADDRESS = "https://raw.githubusercontent.com"
_MAX_BYTES = 1 << 21
_TIMEOUT_SECONDS = 30


def fetch_files(
    source: str, checksums: Mapping[str, str], data_home: str | os.PathLike[str] | None
) -> list[Path]:
    """The paths of the files that ``checksums`` names, each with its SHA-256.

    One that is absent or has changed is downloaded from ``source``: a GitHub repository, a commit
    and any folder, joined by slashes.
    """
    if data_home is None:
        data_home = os.environ.get("SKLEARN_MVMR_DATA") or "~/sklearn_mvmr_data"
    paths = [Path(data_home).expanduser() / name for name in checksums]
    for path in paths:
        if not path.is_file() or _sha256(path.read_bytes()) != checksums[path.name]:
            _fetch(f"{_ADDRESS}/{source}/{path.name}", path, checksums[path.name])
    return paths


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _download(url: str) -> bytes:
    with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
        content = response.read(_MAX_BYTES)
        if response.length and len(content) < _MAX_BYTES:
            raise ConnectionError(f"the download was cut off after {len(content):,} bytes")
    return content


def _fetch(url: str, path: Path, checksum: str) -> None:
    advice = f"Try again, or download it by other means and save it as {path}."
    try:
        content = _download(url)
    except (OSError, http.client.HTTPException) as error:
        cause = error.reason if type(error) is urllib.error.URLError else error
        raise OSError(f"Could not download {url} ({cause}). {advice}") from error
    if _sha256(content) != checksum:
        raise OSError(
            f"What came from {url} has the wrong SHA-256 checksum, so it was not kept. A proxy or "
            f"a login page may have answered in its place. {advice}"
        )
    with atomic_file(path, force=True) as temporary:
        temporary.write_bytes(content)
