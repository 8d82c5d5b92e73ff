"""Write a finished run's table, without undoing anyone's work."""

import csv
from pathlib import Path

import pandas as pd

from ..io._files.writing import atomic_file, write_csv

Row = dict[str, str]


def save_result(table: pd.DataFrame, path: Path) -> None:
    with atomic_file(path, force=True) as temporary:
        write_csv(table, temporary)
        is_new = not path.exists() or path.read_bytes() == temporary.read_bytes()
        if not (is_new or _loses_nothing(_rows(path), _rows(temporary))):
            raise FileExistsError(
                f"{path} differs from this run's results. Move it away and run the command again; "
                "the finished work is kept."
            )


def holds_only_failures(path: Path) -> bool:
    rows = _rows(path)
    return bool(rows) and all(map(_is_failure, rows))


def _rows(path: Path) -> list[Row]:
    try:
        with open(path, encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))
    except (UnicodeDecodeError, csv.Error):
        return []


def _is_failure(row: Row) -> bool:
    return bool(row.get("error")) and row.get("effect") == ""


def _loses_nothing(earlier: list[Row], now: list[Row]) -> bool:
    """Whether a screen's table has only had failed pairs mended, or columns and warnings added."""
    failures = sum(map(_is_failure, earlier))
    if not earlier or "error" not in now[0]:
        return False
    # Odds ratios follow from the effects, and the false discovery rates change with a mended pair.
    derived = ("odds_ratio", "fdr_p_value") if failures else ("odds_ratio",)
    if any(name not in now[0] and "odds_ratio" not in str(name) for name in earlier[0]):
        return False

    def is_kept(name: str, old: Row, new: Row) -> bool:
        if name == "warning":
            return set(str(old[name]).split()) <= set(new[name].split())
        return old[name] == new.get(name) or any(word in str(name) for word in derived)

    return failures == len(earlier) or (
        len(earlier) == len(now)
        and all(
            _is_failure(old) or all(is_kept(name, old, new) for name in old)
            for old, new in zip(earlier, now, strict=True)
        )
    )
