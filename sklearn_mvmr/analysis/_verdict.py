"""What intervals show."""

from typing import Any

PROPORTIONAL = 0.995  # Past this correlation, two traits' effects cannot be told apart.


def conclusion(row: Any) -> int:
    """1 if the interval shows a positive effect, -1 if a negative one, and else 0."""
    return int(row["ci_lower"] > 0) - int(row["ci_upper"] < 0)


def excludes_zero(row: Any) -> bool:
    return conclusion(row) != 0
