"""From the answer to one pair to its rows in a screen's table."""

import threading
import warnings
from typing import Any

from .._checkpoint import FAULT, Rows
from .._findings import warnings_as_findings
from ..analysis._answer import ask
from ..analysis._caveats import without_diagnostics
from ..analysis._methods import AVERAGING, GIVEN, TOTAL, method_of
from ..analysis._question import Question
from ..analysis._summary import FIGURES, Summary
from ..analysis._verdict import FREE
from ..io import SummaryStats, _instruments

Pair = tuple[SummaryStats, Question]

# Warning filters belong to the process, so threads take turns to keep each pair's own.
_warnings_lock = threading.Lock()


def run_batch(pairs: list[Pair]) -> Rows:
    return [row for data, question in pairs for row in _answered(data, question)]


def _answered(data: SummaryStats, question: Question) -> Rows:
    exposures = [question.exposure] if isinstance(question.exposure, str) else question.exposure
    assert exposures is not None
    with _warnings_lock, warnings_as_findings() as others:
        warnings.simplefilter("always")  # The caller's filters do not reach other processes.
        try:
            summary = ask(data, question)
            rows, doubts = _rows(summary, _n_dropped(data, summary)), without_diagnostics(summary)
        except Exception as error:  # Whatever went wrong, the other pairs go on.
            rows, doubts = [_failure(error)] * len(exposures), []
    warning = " ".join(dict.fromkeys(one.message for one in [*doubts, *others]))
    return [
        {"exposure": name, "outcome": question.outcome, "warning": warning, **row}
        for name, row in zip(exposures, rows, strict=True)
    ]


def _failure(error: Exception) -> dict[str, Any]:
    """One that the data cause is final. Any other, such as a lack of memory, may not recur."""
    if isinstance(error, ValueError) and str(error):
        return {"error": str(error)}
    if isinstance(error, ArithmeticError):
        return {"error": f"The arithmetic failed on these data: {error}."}
    return {"error": repr(error), FAULT: True}


def _n_dropped(data: SummaryStats, summary: Summary) -> int:
    """Of the exposure's own instruments."""
    if not len(summary.data.audit):
        return 0
    is_own = _instruments.in_use(data.variants, summary.plan.exposures, [*data.X, data.outcome])
    return int(data.X.index[is_own].astype(str).isin(summary.dropped["variant"]).sum())


def _prefixed(part: str, figures: Any) -> dict[str, float]:
    return {part + name: float(figures[name]) for name in FIGURES}


def _rows(summary: Summary, n_dropped: int) -> Rows:
    plan, shown = summary.plan, summary.lead
    if plan.fit_params is not None and summary.has_total and summary.parts is None:
        shown = AVERAGING  # On arrays, `effect` is the estimator's own, and the total is beside it.
    fit, rows = summary.fits[shown], []
    through = getattr(fit, "mediator_names_", []) if shown == GIVEN else plan.roles.through
    for i, verdict in enumerate(summary.verdicts):
        row = _prefixed("", summary.rows(shown)[i]) | {
            "q_p_value": getattr(fit, "q_p_value_", None),
            "n_variants": int(fit.n_variants_),
            "n_dropped": n_dropped,
            "n_selected": len(fit.selected_),
            "selected": "; ".join(fit.selected_names_),
            "effect_type": plan.effect_of(shown),
            "through": "; ".join(through),
            "method": method_of(fit)[0] if shown == GIVEN else shown,
            "verdict": verdict.name,
            "depends_on": "; ".join(verdict.depends_on),
        }
        if verdict.ends:
            row |= _prefixed("in_step_", verdict.ends.get(FREE, summary.rows(summary.lead)[i]))
        if summary.parts is not None:
            parts = summary.parts.set_index("role")
            parts.loc[~parts["identified"], "effect"] = float("nan")
            for part in ["total", "direct", "indirect"]:
                row |= _prefixed(f"{part}_", parts.loc[part])
        elif summary.has_total:
            row |= _prefixed("total_", summary.rows(TOTAL)[i])
            row |= _prefixed("direct_", summary.rows(AVERAGING)[i])
        rows.append(row)
    return rows
