"""The one record of a doubt: `Finding`, the table of its codes, and `record`.

Each warning carries its finding, so whatever reaches the terminal can reach the report. Code that
acts on a finding looks at its code, never at its words.
"""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..exceptions import MRWarning
from .code import GRAVE, Code, Gravity
from .fitting_codes import FITTING_CODES
from .reading_codes import READING_CODES
from .study_codes import STUDY_CODES

# Findings of one gravity are shown in this order.
CODES: dict[str, Code] = STUDY_CODES | READING_CODES | FITTING_CODES
# A later release, or a user's own notes, may hold others. None is overlooked.
_UNKNOWN = Code(GRAVE, "")
_FOR_DEVELOPERS = ResourceWarning, DeprecationWarning, PendingDeprecationWarning, ImportWarning


class Finding(NamedTuple):
    """Something learnt that bears on the answer. With no ``trait`` it concerns the whole table."""

    code: str
    message: str
    trait: str = ""
    method: str = ""  # The key of the only method that it concerns.
    is_remote: bool = False  # Whether this instance leaves the conclusion as it is.
    cause: str = ""  # For the code ``warning``, under which all warnings were released: their own.

    @property
    def gravity(self) -> Gravity:
        row = CODES.get(self.code, _UNKNOWN)
        if self.is_remote:
            return row.elsewhere or max(row.gravity, Gravity.MINOR)
        return row.gravity

    @property
    def is_doubt(self) -> bool:
        return self.gravity != Gravity.FACT


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    places = {code: place for place, code in enumerate(CODES)}
    return sorted(findings, key=lambda one: (one.gravity, places.get(one.code, -1)))


def record(*findings: Finding) -> None:
    """Warn of each doubt at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sklearn_mvmr."):
        frame, level = frame.f_back, level + 1
    for finding in findings:
        if finding.is_doubt:
            warning = MRWarning(finding.message)
            warning._finding = finding
            warnings.warn(warning, stacklevel=level)


def warn(code: str, message: str, trait: str = "") -> None:
    """`record` one finding."""
    record(Finding(code, message, trait))


@contextmanager
def warnings_as_findings() -> Iterator[list[Finding]]:
    """Collect every warning in place of giving it. The list is filled when the block ends.

    Another library's warning gets the code ``warning``, unless it is about the program and not the
    data. Such a one is passed on: an unclosed file's comes at any time, and would vary the results.
    """
    log: list[Finding] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MRWarning)
            yield log
    finally:
        for one in caught:
            if issubclass(one.category, _FOR_DEVELOPERS):
                warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
            else:
                log.append(
                    getattr(one.message, "_finding", None) or Finding("warning", str(one.message))
                )
        log[:] = dict.fromkeys(log)
