"""Passing over lines that cannot be wanted, which takes a fraction of the time of parsing them.

A sieve may let through lines that are not wanted, and never holds back one that is. It works only
on plain blocks in which every line has all its fields; any other block is left to the parser, which
reports what is wrong with it.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.arrays import Floats, Indices, Mask
from ..._utils.optional import arrow

Hashes = NDArray[np.uint64]
_HASHED_BYTES = 32
_TABLE_BITS = 22
_MASKS = np.array([(1 << 8 * n) - 1 for n in range(9)], dtype=np.uint64)
_ODD = np.uint64(0x9E3779B97F4A7C15)
_HIGH_HALVES, _DIGITS = np.uint64(0xF0F0F0F0F0F0F0F0), np.uint64(0x3030303030303030)


class _Text:
    """Bytes that can be read eight at a time from any offset."""

    def __init__(self, data: bytes) -> None:
        self.codes = np.frombuffer(data + bytes(8), dtype=np.uint8)
        self._words: Hashes = np.ndarray(len(data) + 1, "<u8", self.codes.data, strides=1)

    def words(self, starts: Indices, sizes: Indices, most: int) -> list[tuple[Hashes, Hashes]]:
        """The fields' first bytes, eight at a time, each with a mask that ends with the field."""
        found = []
        for offset in range(0, min(most, sizes.max(initial=0)), 8):
            mask = _MASKS.take(sizes - offset, mode="clip")
            at = np.minimum(starts + offset, len(self._words) - 1)
            found.append((self._words[at] & mask, mask))
        return found


def _hashes(words: list[tuple[Hashes, Hashes]], sizes: Indices) -> Hashes:
    total = sizes.astype(np.uint64)
    for k, (word, _) in enumerate(words):  # a word of zeros adds nothing
        mixed = word * (_ODD + np.uint64(2 * k))
        total += (mixed ^ (mixed >> np.uint64(29))) * _ODD
    return (total ^ (total >> np.uint64(32))) * _ODD


def fingerprints(texts: Any) -> Hashes:
    """A hash of each cell of an Arrow column of text, the same on every run and machine."""
    texts = texts.fill_null("")
    texts = texts.combine_chunks() if hasattr(texts, "combine_chunks") else texts
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int32)[texts.offset :][: len(texts) + 1].astype(np.intp)
    sizes = np.diff(ends)
    return _hashes(_Text(bytes(data or b"")).words(ends[:-1], sizes, _HASHED_BYTES), sizes)


def _slots(hashes: Hashes) -> Indices:
    return (hashes >> np.uint64(64 - _TABLE_BITS)).view(np.intp)


def membership(ids: Collection[str], positions: Collection[int] = ()) -> Mask:
    """A table in which a sieve looks up fields."""
    pa, _ = arrow()
    table = np.zeros(1 << _TABLE_BITS, dtype=bool)
    table[_slots(fingerprints(pa.array([*ids, *map(str, positions)], pa.string())))] = True
    return table


def _numbers(block: bytes, starts: Indices, sizes: Indices) -> Floats:
    """The numbers in these fields, which are in order; all NaN unless each is plainly written."""
    pa, _ = arrow()
    edges = np.append(np.column_stack([starts, starts + sizes]), len(block)).astype(np.int32)
    pieces = pa.StringArray.from_buffers(len(edges) - 1, pa.py_buffer(edges), pa.py_buffer(block))
    try:
        return np.asarray(pieces.take(np.arange(0, len(pieces), 2)).cast(pa.float64()))
    except pa.ArrowInvalid:
        return np.full(len(starts), np.nan)


def _in_range(
    block: bytes, codes: NDArray[np.uint8], starts: Indices, sizes: Indices, low: float, high: float
) -> Mask:
    """Whether each field plainly holds a number from ``low`` to ``high``."""
    first, second, third, fourth = (codes.take(starts + i, mode="clip") for i in range(4))
    # Most are from 0.01 to 1 by their looks, and need no converting.
    digit = np.where(third == ord("0"), fourth, third)
    within = (first == ord("0")) & (second == ord(".")) & (digit >= ord("1")) & (digit <= ord("9"))
    within &= low <= 0.01 and high >= 1
    for from_end in range(2, 7):  # an exponent's sign sorts before the point
        within &= codes[starts + np.maximum(sizes - from_end, 0)] >= ord(".")
    others = np.flatnonzero(~within & (first >= ord("0")) & (first <= ord("9")))
    values = _numbers(block, starts[others], sizes[others])
    within[others] = (values >= low) & (values <= high)
    return within


@dataclass
class Sieve:
    """Lets through the lines that may have a wanted text in one of these columns, by number.

    An id may be one of a list, and a position may be written otherwise than in digits; all such
    lines pass. So does each line at which one of the ``watched`` columns changes, and each that
    lacks a number from low to high in the column of one of the ``unwanted`` ranges.
    """

    wanted: Mask
    ids: Collection[int] = ()
    positions: Collection[int] = ()
    watched: Sequence[int] = ()
    unwanted: Sequence[tuple[int, float, float]] = ()

    def apply(self, block: bytes, delimiter: str, width: int) -> tuple[bytes, Mask] | None:
        """The lines that pass, and which they are. None for a block not plain, or if many pass."""
        if not block.endswith(b"\n") or b'"' in block or not block.isascii():
            return None
        text = _Text(block)
        codes = text.codes[: len(block)]
        is_end = codes == ord("\n")
        n_lines = np.count_nonzero(is_end)
        is_end |= codes == ord(delimiter)
        marks = np.flatnonzero(is_end)
        line_ends = marks[width - 1 :: width]
        if len(marks) != n_lines * width or np.any(codes[line_ends] != ord("\n")):
            return None
        if delimiter == " " and (b"\t" in block or is_end[0] or np.any(is_end[1:] & is_end[:-1])):
            return None
        line_starts = np.append(0, line_ends[:-1] + 1)

        def fields(column: int) -> tuple[Indices, Indices]:
            starts = marks[column - 1 :: width] + 1 if column else line_starts
            return starts, marks[column::width] - starts

        passes = np.zeros(n_lines, dtype=bool)
        passes[0] = True
        for column in {*self.ids, *self.positions}:
            starts, sizes = fields(column)
            words = text.words(starts, sizes, _HASHED_BYTES)
            passes |= self.wanted[_slots(_hashes(words, sizes))]
            if column in self.positions:
                passes |= codes[starts] == ord("0")
                for word, mask in words:
                    passes |= word & _HIGH_HALVES != mask & _DIGITS
        # Lists of ids; and white space, which the parser trims.
        for mark in set(",; \t\v\f") - {delimiter}:
            if self.ids and mark.encode() in block:
                at = marks.searchsorted(np.flatnonzero(codes == ord(mark)))
                passes[at[np.isin(at % width, list(self.ids))] // width] = True
        for column, low, high in self.unwanted:
            passes |= ~_in_range(block, codes, *fields(column), low, high)
        for column in self.watched:
            starts, sizes = fields(column)
            for word, _ in text.words(starts, sizes, len(block)):
                passes[1:] |= word[1:] != word[:-1]
        if (n_passing := np.count_nonzero(passes)) > 1 + n_lines / 2:
            return None
        if n_passing > n_lines / 8:
            return codes[np.repeat(passes, line_ends + 1 - line_starts)].tobytes(), passes
        spans = zip(line_starts[passes].tolist(), (line_ends[passes] + 1).tolist(), strict=True)
        return b"".join([block[start:end] for start, end in spans]), passes


def single_spaced(block: bytes) -> bytes:
    """Padded lines as fields with one space between them."""
    codes = np.frombuffer(b"\n" + block.replace(b"\t", b" ") + b"\n", dtype=np.uint8)
    # Of each run of spaces keep the last, unless it ends the line; then drop one that starts it.
    codes = codes[:-1][(codes[:-1] != 32) | (codes[1:] > 32)]
    return codes[1:][(codes[1:] != 32) | (codes[:-1] != 10)].tobytes()


def sift(
    blocks: Iterator[bytes], sieve: Sieve, delimiter: str, width: int, size: int
) -> Iterator[bytes]:
    """Blocks without the lines that the sieve holds back, joined until they have ``size`` bytes."""
    passed = bytearray()
    for block in blocks:
        found = sieve.apply(block, delimiter, width)
        if found is None and delimiter == " ":
            found = sieve.apply(single_spaced(block), delimiter, width)
        passed += block if found is None else found[0]
        if len(passed) >= size:
            yield bytes(passed)
            passed.clear()
    yield bytes(passed)
