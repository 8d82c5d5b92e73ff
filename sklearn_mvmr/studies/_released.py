"""Checkpoints of 0.1.0 whose rows a screen would no longer give, and so must not be added to.

Model averaging and data thinning then corrected for the exposure's error alone, no method allowed
for overlap, and the command used no standard errors unless every trait had its own.
"""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .._findings import warn
from ..estimators._shared.ensemble import EnsembleMR
from ._checkpoint import Rows, open_checkpoint, read_header
from ._digest import digest
from ._failures import is_fault


def what_it_lacked(
    estimator: Any, fit_params: dict[str, Any], outcomes: list[str], *, is_se_new: bool
) -> str:
    """How 0.1.0's method differed on these inputs, as a clause; nothing if it did not."""
    if fit_params.get("X_se") is None:
        return ""
    if is_se_new:
        return "used none of the traits' standard errors"
    if isinstance(estimator, EnsembleMR):
        return "corrected for no error but the exposure's"
    if hasattr(estimator, "outcome_correlation"):
        rows = getattr(estimator.trait_correlation, "columns", ())
        if any(outcome in rows for outcome in outcomes):
            return "ignored the outcomes' rows of trait_correlation"
    return ""


def earlier_rows(
    path: str | os.PathLike[str], released: dict[str, Any], tasks: Collection[str], method: str
) -> Rows | None:
    """The rows of a finished run that 0.1.0 made with the settings ``released``.

    An unfinished one is moved aside, so that every pair is fitted again. Any other file is left for
    the run itself to resume or refuse.
    """
    path = Path(path)
    header = read_header(path)
    stored = header.get("settings")
    is_this_run = stored in (released, released | {"missing": digest("error")})
    if header.get("written_by") != "0.1.0" or not is_this_run:
        return None
    with open_checkpoint(path, header["settings"]) as checkpoint:
        done = checkpoint.done
    if all(row.get("error") for rows in done.values() for row in rows):
        return None
    is_finished = all(name in done and not any(map(is_fault, done[name])) for name in tasks)
    if stored == released and is_finished:
        warn(
            "checkpoint_of_another_method",
            f"These rows are from {path}, and were made by version 0.1.0's {method} Choose another "
            "place for the checkpoint to fit them by the corrected method.",
        )
        return [row for name in tasks for row in done[name]]
    aside, number = path.with_stem(f"{path.stem}-0.1.0"), 1
    while os.path.lexists(aside):
        number += 1
        aside = path.with_stem(f"{path.stem}-0.1.0-{number}")
    path.rename(aside)
    warn(
        "checkpoint_of_another_method",
        f"{path} was begun by version 0.1.0's {method} So as not to mix two methods, every pair is "
        f"being fitted by the corrected one. The earlier rows are kept in {aside.name}.",
    )
    return None
