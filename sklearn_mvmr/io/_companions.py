"""The files that ``harmonize`` leaves beside a table: audit, notes and the errors' correlation.

``TABLE.notes.json`` holds a SummaryStats' ``notes``, ``sources`` and ``settings``. To tell whether
it still describes the table once rows or traits have been taken out, it also has the variants' ids
and a one-byte checksum of each effect. With a correlation it has that matrix's digest, which pairs
clearly overlap, and each effect's sign, since turning a trait round turns its correlations.
"""

import json
import operator
import os
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._findings import Finding, record
from .._utils.messages import listing
from ._correlation_file import Author, author_of, digest
from ._files.writing import unescape_formula
from ._harmonizing.overlap import overlap_findings
from ._instruments import TRAIT_LISTS
from ._summary import (
    AUDIT_COLUMNS,
    NOTE_COLUMNS,
    ON_ESTIMATE,
    ROLE_WORDS,
    SOURCE_COLUMNS,
    SummaryStats,
    as_findings,
    notes_table,
    sources_table,
)
from ._tables.read_matrix import read_matrix

FORMAT = "sklearn-mvmr notes"
VERSION = 1
_REMEDY = "Run harmonize again, or move that file away."


def audit_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}.audit.csv")


def notes_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}.notes.json")


def correlation_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}.correlation.csv")


def _effects(data: SummaryStats) -> pd.DataFrame:
    return pd.concat([data.X, data.y], axis=1)


def _checksums(effects: Iterable[float]) -> bytes:
    """Blind to the sign and the later digits, so that turning or saving a table changes none."""
    return bytes(zlib.crc32(b"%.3e" % abs(effect)) & 0xFF for effect in effects)


def with_companions(data: SummaryStats) -> pd.DataFrame:
    """The table, with a last column that says what would be lost without the files beside it."""
    lost = ["correlation"] if data.trait_correlation is not None else []
    lost += ["doubts"] if any(one.is_doubt for one in as_findings(data.notes)) else []
    return data.to_frame().assign(companions=" ".join(lost) or "none")


def write_notes(data: SummaryStats, path: Path) -> None:
    sources = data.sources[list(SOURCE_COLUMNS)].astype(object)
    content = {
        "format": FORMAT,
        "version": VERSION,
        "notes": data.notes[NOTE_COLUMNS].to_dict("records"),
        "sources": sources.where(sources.notna(), None).to_dict("index"),
        "settings": data.settings,
        "variants": list(data.X.index),
        "checksums": {trait: _checksums(beta).hex() for trait, beta in _effects(data).items()},
    }
    if data.trait_correlation is not None:
        content["signs"] = {
            trait: "".join(np.where(beta < 0, "-", "+")) for trait, beta in _effects(data).items()
        }
        content["correlation"] = digest(data.trait_correlation)
        content["overlaps"] = data.trait_correlation.attrs.get("overlaps", {})
    text = json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def _read_notes(path: Path) -> dict[str, Any]:
    """The file's parts, checked; a ValueError says what is wrong with it."""
    try:
        content = json.loads(path.read_bytes())
        if content["format"] == FORMAT and content["version"] <= VERSION:
            ids = content["variants"]
            notes = [(str(n["code"]), str(n["trait"]), str(n["message"])) for n in content["notes"]]
            return {
                "notes": as_findings(notes_table(notes)),
                "sources": sources_table(content["sources"]),
                "settings": dict(content["settings"]),
                "checksums": {
                    trait: dict(zip(ids, bytes.fromhex(text), strict=True))
                    for trait, text in content["checksums"].items()
                },
                "signs": pd.DataFrame(
                    {
                        trait: [{"-": -1, "+": 1}[sign] for sign in text]
                        for trait, text in content.get("signs", {}).items()
                    },
                    index=ids,
                ),
                "correlation": content.get("correlation"),
                "overlaps": {
                    trait: dict(zip(content["overlaps"], marks, strict=True))
                    for trait, marks in content.get("overlaps", {}).items()
                },
            }
        later = content["format"] == FORMAT
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        later = False
    raise ValueError(
        f"{path.name} was written by a later version, so its notes were not read. Upgrade "
        "sklearn-mvmr."
        if later
        else f"{path.name} is damaged or was not written by harmonize, so whatever doubts there "
        f"were about the GWAS files are unknown. {_REMEDY}"
    )


def _sound_notes(table: str | os.PathLike[str]) -> dict[str, Any]:
    """The notes beside a table; empty if there are none to read."""
    try:
        return _read_notes(notes_path(Path(table).expanduser()))
    except (ValueError, OSError):
        return {}


def stored_settings(table: str | os.PathLike[str]) -> dict[str, Any]:
    return _sound_notes(table).get("settings", {})


def _flagged(data: SummaryStats, message: str) -> SummaryStats:
    finding = Finding("stale_notes", message)
    if finding not in as_findings(data.notes):
        record(finding)
    return data._with_findings(finding)


def correlation_author(table: Path) -> Author | None:
    """Who wrote the correlation file beside a table; None if there is none."""
    path = correlation_path(table)
    return author_of(path, _sound_notes(table)) if path.is_file() else None


def _matrix(path: Path, names: dict[str, str]) -> pd.DataFrame:
    """``names`` gives the file's name for each trait."""
    matrix, order = read_matrix(path), list(names.values())
    if lacking := [name for name in order if name not in matrix]:
        raise ValueError(f"it lacks {listing(lacking)}")
    return pd.DataFrame(matrix.loc[order, order].to_numpy(), list(names), list(names))


def _with_estimate(
    path: Path, data: SummaryStats, stored: dict[str, Any], names: dict[str, str]
) -> SummaryStats:
    """``names`` gives the notes' name for each trait that is unchanged."""
    effects = _effects(data)
    if lacking := [trait for trait in effects if trait not in names]:
        raise ValueError(f"it does not describe {listing(lacking)} as in this table")
    order = [names[trait] for trait in effects]
    matrix = _matrix(path, dict(zip(effects, order, strict=True)))
    # A variant may be turned too, so each trait is compared with the first.
    signs = stored["signs"].reindex(index=effects.index, columns=order).to_numpy()
    changes = np.sign(effects.to_numpy()) * signs
    turns = np.where(np.nansum(changes * changes[:, :1], axis=0) < 0, -1, 1)
    matrix *= np.outer(turns, turns)
    if order[-1] != stored["signs"].columns[-1]:  # The notes speak of another outcome.
        data = data._without_notes(*ON_ESTIMATE)
        if marks := stored["overlaps"].get(order[-1]):
            clear = [trait for trait in data.X if marks.get(names[trait]) == "1"]
            figures = {trait: f"{matrix.loc[trait, data.outcome]:.2f}" for trait in clear}
            message = "The errors' correlation was estimated from variants across the genome."
            data = data._with_findings(*overlap_findings(data.outcome, message, figures))
    return data._replace(trait_correlation=matrix)


def _with_correlation(
    path: Path, data: SummaryStats, stored: dict[str, Any] | None, spelling: dict[str, str]
) -> SummaryStats:
    """A matrix that ``harmonize`` wrote is used only if the notes tie it to this table."""
    names = {trait: name for name, trait in spelling.items()}
    if not path.is_file() and not (stored and spelling and len(stored["signs"].columns)):
        return data
    remedy = _REMEDY
    try:
        if not path.is_file():
            remedy = "Put it back, or run harmonize again."
            raise ValueError("it is no longer beside the table")
        author = author_of(path, stored)
        if author is Author.THIS_TABLE and stored is not None:
            return _with_estimate(path, data, stored, names)
        if author is not Author.USER:
            remedy += " If it does describe this table, pass it as --trait-correlation."
            who = (
                "harmonize wrote it"
                if author is Author.ANOTHER_RUN
                else "it looks like harmonize's"
            )
            raise ValueError(f"{who}, and no notes beside the table show that it is this table's")
        known = read_matrix(path).columns
        own = {t: t if t in known else names.get(t, t) for t in _effects(data)}
        data = data._replace(trait_correlation=_matrix(path, own))
    except ValueError as error:
        message = f"The errors' correlation in {path.name} was not used: {error}. {remedy}"
        return _flagged(data._without_notes(*ON_ESTIMATE), message)
    message = f"The errors' correlation is the one that you supplied in {path.name}."
    data = data._without_notes(*ON_ESTIMATE, "correlation_not_estimated")
    return data._with_findings(Finding("correlation_file", message))


def _respelled(data: SummaryStats, spelling: Mapping[str, str]) -> SummaryStats:
    """With the names that the data give to traits that were harmonised under others."""

    def own(names: Iterable[str]) -> list[str]:
        return [spelling.get(name, name) for name in names]

    listed = {key: own(data.settings[key]) for key in TRAIT_LISTS if data.settings.get(key)}
    variants = data.variants
    if "instrument_for" in variants:
        cells = variants["instrument_for"].fillna("").str.split(";")
        variants = variants.assign(instrument_for=[";".join(own(cell)) for cell in cells])
    return data._replace(settings=data.settings | listed, variants=variants)


def _with_notes(
    path: Path, data: SummaryStats, stored: dict[str, Any]
) -> tuple[SummaryStats, dict[str, str]]:
    """Also gives the data's name for each of the file's traits that is unchanged."""
    spelling: dict[str, str] = {}
    changed: list[str] = []
    unknown: list[str] = []
    for trait, beta in _effects(data).items():
        names = [name for name in stored["checksums"] if name.casefold() == str(trait).casefold()]
        names = [trait] if trait in names else names
        beta = beta.dropna()  # Gaps are all alike.
        found = _checksums(beta)
        # A column keeps its notes under a new name.
        for name in names or stored["checksums"]:
            expected = stored["checksums"][name]
            same = sum(map(operator.eq, map(expected.get, beta.index), found))
            if same >= (0.9 * len(beta) if names else max(3, len(beta))):
                spelling[name] = trait
                break
        else:
            (changed if names else unknown).append(trait)
    marked = {key: data.settings[key] for key in ROLE_WORDS if key in data.settings}
    if spelling:
        about = spelling | {"": ""}
        notes = [
            one._replace(trait=about[one.trait]) for one in stored["notes"] if one.trait in about
        ]
        sources = stored["sources"][stored["sources"].index.isin(list(spelling))]
        sources = sources.rename(index=spelling)
        others = data.sources[~data.sources.index.isin(sources.index)]
        data = data._with_findings(*notes)._replace(
            sources=pd.concat([sources, others]) if len(others) else sources,
            settings=stored["settings"],
        )
        data = _respelled(data, spelling)
        if marked:  # The table's own word comes before that of its notes.
            data.settings |= {key: [] for key in ROLE_WORDS if key in data.settings} | marked
    known = set(map(str.casefold, changed))
    unused = [one.message for one in stored["notes"] if one.trait.casefold() in known]
    added = data.X.index.difference(list(next(iter(stored["checksums"].values()), ())))
    if changed or unknown or len(added):
        what = listing([*changed, *unknown]) if changed or unknown else listing(added)
        data = _flagged(
            data,
            f"{path.name} does not describe {what} as in this table, which was changed after "
            f"harmonize wrote it or is another table. {_REMEDY}"
            + (f" It says, perhaps of other data: {' '.join(unused)}" if unused else ""),
        )
    return data, spelling


def _with_audit(path: Path, data: SummaryStats) -> SummaryStats:
    try:
        audit = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except ValueError:
        audit = pd.DataFrame()
    if list(audit.columns) == AUDIT_COLUMNS:
        audit = audit.map(unescape_formula).astype(str)
        if not audit.loc[audit["action"] == "dropped", "variant"].isin(data.X.index).any():
            audit = pd.concat([audit, data.audit]).drop_duplicates()
            return data._replace(audit=audit.sort_values(AUDIT_COLUMNS, ignore_index=True))
    raise ValueError(
        f"{path} is not the audit of this table: its columns differ, or it lists as dropped some "
        f"variants that the table has. {_REMEDY}"
    )


def attach_companions(
    table: str | os.PathLike[str], data: SummaryStats, *, audit: bool = True
) -> SummaryStats:
    """``data``, as read from ``table``, with what the files beside it say. Any may be absent.

    Notes that do not fit the data draw a warning and the note ``stale_notes``; an audit that does
    not is refused. Some of the rows or traits do fit. A second call adds nothing.
    """
    table = Path(table).expanduser()
    stored = None
    spelling: dict[str, str] = {}
    if (path := notes_path(table)).is_file():
        try:
            stored = _read_notes(path)
        except ValueError as error:
            data = _flagged(data, str(error))
        else:
            data, spelling = _with_notes(path, data, stored)
    data = _with_correlation(correlation_path(table), data, stored, spelling)
    if audit and audit_path(table).is_file():
        data = _with_audit(audit_path(table), data)
    return data
