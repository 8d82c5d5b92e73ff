"""From bytes to text, and from the text of a cell to a name or a number."""

import codecs
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .writing import unescape_formula

MISSING = frozenset(
    {"", ".", "-", "na", "nan", "-nan", "n/a", "#na", "#n/a", "<na>", "null", "none"}
)
MISSING_SPELLINGS = {case(text) for text in MISSING for case in (str.lower, str.upper, str.title)}

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\u200b\ufeff]")
_DASHES = dict.fromkeys([0x2010, 0x2011, 0x2012, 0x2013, 0x2212], "-")
_NUMBER = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
GROUPED = r"^\d{1,3}(?:[,. ']\d{3})+$"

Marks = dict[tuple[str, bool], str]
"""Points at the first number with each decimal mark, by whether that could mark thousands."""


def choose_encoding(start: bytes, encoding: str | None) -> str:
    """The encoding that the file's first bytes mark, else the user's, else UTF-8."""
    if encoding is not None:
        try:
            b" ".decode(encoding, errors="ignore")
        except LookupError:
            raise ValueError(f"Unknown encoding {encoding!r}; try 'utf-8' or 'cp1252'.") from None
    for mark, marked in _MARKS.items():
        if start.startswith(mark):
            return marked
    if encoding is None and len(start) >= 8:
        if not any(start[1:8:2]) and all(start[0:8:2]):
            return "utf-16-le"
        if not any(start[0:8:2]) and all(start[1:8:2]):
            return "utf-16-be"
    return encoding or "utf-8"


def decode(data: bytes, encoding: str | None, name: str) -> str:
    chosen = choose_encoding(data[:8], encoding)
    try:
        return data.decode(chosen)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{name}, line {line}: byte 0x{error.object[error.start]:02x} is not {chosen} text. "
            "Save the file as UTF-8, or name its encoding, such as encoding='cp1252' "
            "(--encoding cp1252) for Western European Windows."
        ) from None


def clean(cell: Any) -> str:
    """A cell as a name: trimmed, in one Unicode form, and "" if empty."""
    if not isinstance(cell, str):
        if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
            return ""
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    cell = cell.strip()
    return unescape_formula(cell) if "'" in cell else cell


def number_text(cell: Any) -> str:
    text = clean(cell)
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_DASHES)


def is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(number_text(cell)))


def label(text: str) -> str:
    """Cleaned text as it is, or "" for each spelling of a missing value."""
    return "" if text.lower() in MISSING else text


def labels(cells: Iterable[Any]) -> list[str]:
    return list(map(label, map(clean, cells)))


def check_decimal_mark(first: Marks, decimal: str | None) -> None:
    marks = {mark for mark, _ in first}
    for (mark, doubtful), number in first.items():
        if decimal not in (None, mark):
            raise ValueError(f"{number} is not a number with decimal={decimal!r}.")
        if doubtful and len(marks) == 2:
            raise ValueError(
                f"{number} could have decimals or thousands, as the table has both decimal points "
                "and commas. Use one decimal mark and no thousands separator."
            )
    if decimal is None and list(first) == [(",", True)]:
        raise ValueError(
            f"{first[',', True]} could have decimals or thousands. Pass decimal=',' (--decimal ,), "
            "or remove the thousands separators."
        )


def parse_cells(
    cells: Sequence[Any], where: Callable[[int], str] | None, first: Marks
) -> np.ndarray:
    """Cells as floats, one by one, adding to ``first``. Without ``where``, other text is NaN."""
    values = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        if isinstance(cell, float):
            values[i] = cell
            continue
        text = number_text(cell)
        if _NUMBER.fullmatch(text):
            values[i] = float(text.replace(",", "."))
            mark = "," if "," in text else "." if "." in text else ""
            kind = mark, bool(_MAYBE_THOUSANDS.fullmatch(text))
            if mark and where and kind not in first:
                first[kind] = f"{where(i)}: {text!r}"
        elif where and text.lower() not in MISSING:
            raise ValueError(
                f"{where(i)}: {text[:60]!r} is not a number. Write it like -0.25 or 2.5e-3, leave "
                "the cell empty, or delete the row if it is no variant."
            )
    return values


def numbers(block: np.ndarray, where: Callable[[int, int], str]) -> np.ndarray:
    """A 2-d block of cells as floats, NaN where missing; ``where`` takes a row and a column."""
    cells = block.ravel().tolist()
    types = set(map(type, cells))
    # float() also takes True and "1_0", which are not numbers in a table.
    if types <= {float, int} or (types == {str} and "_" not in "".join(cells)):
        try:
            return np.array(list(map(float, cells))).reshape(block.shape)
        except ValueError:
            pass
    first: Marks = {}
    values = parse_cells(cells, lambda i: where(*divmod(i, block.shape[1])), first)
    check_decimal_mark(first, None)
    return values.reshape(block.shape)


def positions(cells: Iterable[Any], where: Callable[[int], str]) -> pd.arrays.IntegerArray:
    """Base-pair positions, which may be written 1,234,567 or 1e+06."""
    values: list[int | None] = []
    for i, text in enumerate(labels(cells)):
        text = text if text.isascii() else number_text(text)
        if text and not text.isdigit():
            if re.match(GROUPED, text):
                text = re.sub(r"\D", "", text)
            value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
            text = str(int(value)) if value.is_integer() else text
        if text and not (text.isdigit() and len(text) < 16):
            raise ValueError(f"{where(i)}: {text[:60]!r} is not a position in base pairs.")
        values.append(int(text) if text else None)
    return pd.array(values, dtype="Int64")
