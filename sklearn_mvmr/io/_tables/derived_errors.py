"""Standard errors for a trait of a table that gives an interval, a z-score or a p-value instead."""

import re
from typing import NamedTuple

import numpy as np

from .._effects import (
    MAX_ERROR,
    NOT_DERIVED,
    Derived,
    Rounded,
    as_ratio,
    se_from_interval,
    se_from_p,
    se_from_z,
    written,
)
from .._files.cell_values import number_text
from .._files.number_columns import NumberColumns
from .layout import Block

# In a larger table the values alone show how they were rounded, and the texts would take room.
_MAX_CELLS_WITH_TEXTS = 2_000_000
_END = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)"
_INTERVAL = re.compile(rf"[(\[]?\s*{_END}(?:\s*(?:[,;]|to)\s*|\s+|\s*-\s*){_END}\s*[)\]]?", re.I)
_CANNOT = f"{NOT_DERIVED}: "


class Derivation(NamedTuple):
    """``problem`` says why ``se`` is NaN, row by row. ``source`` names what was used."""

    se: np.ndarray
    problem: np.ndarray
    source: str


def _none(n_rows: int, reason: str) -> Derived:
    problem = np.full(n_rows, _CANNOT + reason, dtype=object)
    return Derived(np.full(n_rows, np.nan), np.full(n_rows, np.inf), problem)


def _from_interval(beta: Rounded, lower: Rounded, upper: Rounded) -> Derived:
    """Papers print a log odds ratio beside the odds ratio's interval, so that is tried too."""
    found = [se_from_interval(beta, lower, upper)]
    if not (lower.value <= 0).any() and not (np.abs(beta.value) > 50).any():
        found.append(se_from_interval(as_ratio(beta), lower, upper, ratio=True))
    return min(found, key=lambda derived: int(np.isnan(derived.se).sum()))


class Deriver:
    """Keeps the columns of the last block, which in a long table serve every trait."""

    def __init__(self, reader: NumberColumns) -> None:
        self._reader, self._grid = reader, reader.grid
        self._block: Block | None = None
        self._columns: dict[str, tuple[np.ndarray, np.ndarray | None]] = {}

    def _load(self, block: Block) -> None:
        grid = self._grid
        is_small = len(grid) * len(grid.header) <= _MAX_CELLS_WITH_TEXTS
        self._block, self._columns = block, {}
        for role, column in {"beta": block.beta, **block.evidence}.items():
            if role != "ci":
                texts = None
                if is_small:
                    cells = grid.column(column)
                    texts = np.array([c if isinstance(c, str) else None for c in cells], object)
                self._columns[role] = self._reader.read(column, strict=False), texts
            elif not {"ci_lower", "ci_upper"} <= block.evidence.keys():
                codes, distinct = grid.coded(column, number_text)
                found = map(_INTERVAL.fullmatch, distinct)
                ends = np.array([m.groups() if m else ("nan", "nan") for m in found], dtype=object)
                for end, texts in zip(("ci_lower", "ci_upper"), ends.T, strict=True):
                    self._columns[end] = texts.astype(float)[codes], texts[codes]

    def _candidates(self, block: Block, rows: np.ndarray) -> dict[str, Derived]:
        if block is not self._block:
            self._load(block)
        given = {
            role: written(values[rows], None if texts is None else texts[rows].tolist())
            for role, (values, texts) in self._columns.items()
            if role == "beta" or not np.isnan(values[rows]).all()
        }
        beta, ratio, found = given["beta"], bool(block.scale), {}
        if "ci_lower" in given and "ci_upper" in given:
            parts = beta, given["ci_lower"], given["ci_upper"]
            found["intervals (taken as 95%)"] = (
                se_from_interval(*parts, ratio=True) if ratio else _from_interval(*parts)
            )
        if "z" in given:
            found["z-scores"] = se_from_z(beta, given["z"], ratio=ratio)
        name = "p-values (taken as two-sided)"
        if "log10_p" in given:
            found[name] = se_from_p(beta, given["log10_p"], ratio=ratio, log10=True)
        elif "p" in given:
            # Of a column of logarithms, those between 0 and 1 would pass for p-values.
            if (np.abs(given["p"].value - 0.5) > 0.5).any():
                found[name] = _none(len(rows), "some of the p-values are not between 0 and 1")
            else:
                found[name] = se_from_p(beta, given["p"], ratio=ratio)
        return found

    def derive(self, block: Block, rows: np.ndarray) -> Derivation | None:
        """For each row, the standard error that rounding moves least; None if nothing gives any."""
        found = self._candidates(block, rows) if block.evidence and len(rows) else {}
        if not found:
            return None
        se, error, problems = map(np.array, zip(*found.values(), strict=True))
        best = error.argmin(axis=0)
        chosen = se[best, np.arange(len(rows))]
        for other in se:
            both = ~np.isnan(other) & ~np.isnan(se).any(axis=0)
            if both.any() and abs(np.median(np.log(other[both] / chosen[both]))) > MAX_ERROR:
                nothing = _none(len(rows), f"the {' and the '.join(found)} disagree")
                return Derivation(nothing.se, nothing.problem, " and ".join(found))
        problem = np.full(len(rows), _CANNOT + "a value is missing or no plain number", object)
        for own in problems[::-1]:
            problem[own != ""] = own[own != ""]
        usable = ~np.isnan(chosen)
        problem[usable] = ""
        used = [name for i, name in enumerate(found) if (best[usable] == i).any()]
        return Derivation(chosen, problem, " and ".join(used or found))
