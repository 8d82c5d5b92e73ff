"""A grid's columns as floats, one at a time, with one decimal mark for them all."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .cell_values import MISSING_SPELLINGS, Marks, check_decimal_mark, parse_cells
from .grid import Grid

_AS_NAN = dict.fromkeys(MISSING_SPELLINGS, "nan")
# Finds at least every number whose mark could stand for thousands.
_DOUBTFUL = {mark: re.compile(rf"\{mark}\d{{3}}(?![\deE])(?<!\b0.\d{{3}})") for mark in ".,"}


class NumberColumns:
    """Call :meth:`check_marks` when every column is read: 1,234 is judged by the other numbers."""

    def __init__(self, grid: Grid, decimal: str | None) -> None:
        self.grid, self._decimal = grid, decimal
        self._first: Marks = {}

    def read(
        self, column: int, wanted: np.ndarray | None = None, strict: bool = True
    ) -> np.ndarray:
        """NaN for a missing value, a row not ``wanted`` and, unless ``strict``, any other text."""
        values, start = np.empty(len(self.grid)), 0

        def where(i: int) -> str:
            return self.grid.where(start + i, column)

        for run in self.grid.runs(column):
            rows = slice(start, start + len(run))
            if isinstance(run, list):
                if wanted is not None and not wanted[rows].all():
                    run = [
                        cell if want else "" for cell, want in zip(run, wanted[rows], strict=True)
                    ]
                run = self._parse(run, where if strict else None)
            values[rows], start = run, rows.stop
        if wanted is not None:
            values[~wanted] = np.nan
        return values

    def check_marks(self) -> None:
        check_decimal_mark(self._first, self._decimal)

    def _parse(self, cells: list[Any], where: Callable[[int], str] | None) -> np.ndarray:
        """All at once, unless the cells are unusual or tell something new of the decimal mark."""
        try:
            text = "\0".join(cells)
            # float() also takes "1_0".
            if "_" not in text and not (where and self._has_new_mark(text)):
                plain = cells
                if "," in text or not text.isascii():
                    plain = text.replace(",", ".").replace("\u2212", "-").split("\0")
                if len(plain) == len(cells):
                    try:
                        return np.array(plain, dtype=float)
                    except ValueError:
                        return np.array(list(map(_AS_NAN.get, plain, plain)), dtype=float)
        except (TypeError, ValueError):
            pass
        return parse_cells(cells, where, self._first)

    def _has_new_mark(self, text: str) -> bool:
        return any(
            (mark, False) not in self._first
            or ((mark, True) not in self._first and doubtful.search(text))
            for mark, doubtful in _DOUBTFUL.items()
            if mark in text
        )
