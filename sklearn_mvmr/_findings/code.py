"""A row of the table of codes."""

from enum import IntEnum
from typing import NamedTuple


class Gravity(IntEnum):
    """How much a finding matters, the gravest first."""

    CRITICAL = 0  # The answer may be wrong outright, so the verdict itself says so.
    GRAVE = 1  # It should change the reader's conclusion, so it stands beside the answer.
    MINOR = 2  # It qualifies the answer, and is listed after the estimates.
    FACT = 3  # Something was chosen or derived. It is no doubt, and draws no warning.


class Code(NamedTuple):
    """``meaning`` and ``remedy`` are whole sentences, which the manual prints."""

    gravity: Gravity
    meaning: str
    remedy: str = ""
    # The gravity of a remote instance, such as one about a covariate, if that is not MINOR.
    elsewhere: Gravity | None = None


CRITICAL, GRAVE, MINOR, FACT = Gravity
