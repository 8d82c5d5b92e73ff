"""What a screen's checkpoint records beyond the data, and which of its rows another run keeps."""

from typing import Any

from ..estimators._averaging import ModelAveragingMR
from ._checkpoint import Done
from ._digest import digest
from ._turns import Question, Turn

_ROLES = "roles"


def further_inputs(question: Question, turns: list[Turn], shape: tuple[int, int]) -> dict[str, Any]:
    """Each is a checkpoint's setting only where it is used, so that released checkpoints resume."""
    inputs: dict[str, Any] = {}
    if question.mediators is not None:
        inputs["mediators"] = question.mediators
    if any((len(turn.rows), len(turn.columns)) != shape for turn in turns):
        inputs["instruments"] = [[turn.rows, turn.columns] for turn in turns]
    if question.reference is not None:
        inputs["reference"] = [turn.ld for turn in turns]
    return inputs


def roles_setting(estimator: Any, question: Question, turns: list[Turn]) -> dict[str, str]:
    """The exposures that cannot be fitted, and the covariates that cannot be near copies."""
    refused = [turn.exposures for turn in turns if turn.refusal]
    held = question.named_covariates if isinstance(estimator, ModelAveragingMR) else []
    return {_ROLES: digest([refused, sorted(held)])} if refused or held else {}


def still_valid(stored: dict[str, Any], wanted: dict[str, Any], done: Done) -> Done | None:
    """The batches of a run with other settings that this one can keep; None if it would lose work.

    A failure is no work to lose. A pair that succeeded with ``missing="error"`` lacked no variant.
    """
    if all(row.get("error") for rows in done.values() for row in rows):
        return {}
    if all("through" not in row for rows in done.values() for row in rows):
        # Releases up to 0.2.0 lacked this setting, and fitted every pair alike.
        wanted = {name: value for name, value in wanted.items() if name != _ROLES}
        if stored == wanted:
            return done
    if stored == wanted | {"missing": digest("error")}:
        return {task: rows for task, rows in done.items() if not any(r.get("error") for r in rows)}
    return None
