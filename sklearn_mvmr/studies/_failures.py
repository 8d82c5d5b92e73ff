"""Two kinds of failed pair: one that its data cause is final, and any other is a fault.

A fault, such as a lack of memory, may not recur. In a row's ``error`` it is the exception's
``repr``, in the checkpoints of every release, while a final failure is a sentence.
"""

import re
from typing import Any

import pandas as pd

from .._utils.messages import counted

_REPR = re.compile(r"\w+\(.*\)", re.DOTALL)


def describe(error: Exception) -> str:
    """The ``error`` of a pair whose fit raised this."""
    if isinstance(error, ValueError) and str(error):
        return str(error)
    if isinstance(error, ArithmeticError):
        return f"The arithmetic failed on these data: {error}."
    return repr(error)


def is_fault(row: dict[str, Any]) -> bool:
    return _REPR.fullmatch(row.get("error") or "") is not None


class UnfinishedError(RuntimeError):
    """Some pairs of a screen met a fault. ``table`` has a row for every pair all the same."""

    def __init__(self, faults: list[dict[str, Any]], table: pd.DataFrame) -> None:
        first = faults[0]
        super().__init__(
            f"{counted(len(faults), 'pair')} of {len(table):,} failed for a reason other than the "
            f"data. The first was {first['exposure']!r} on {first['outcome']!r}, with "
            f"{first['error']}."
        )
        self.table = table
