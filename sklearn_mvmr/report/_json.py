"""An analysis for programs. The manual's page on the command describes the format."""

import json
import math
import platform
from dataclasses import asdict
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from .._utils.jit import is_compiled
from .._version import __version__
from ..analysis._direction import directions
from ..analysis._methods import FILTERED
from ..analysis._summary import FIGURES, Summary
from ..analysis._verdict import STRICT, conclusion
from . import _answer, _checks, _tables

FORMAT_VERSION = 1


def document(summary: Summary) -> dict[str, Any]:
    plan, estimates = summary.plan, {}
    for method, rows in summary.estimates.groupby("method", sort=False):
        figures = rows.drop(columns=["exposure", "method", "skipped"])
        entry = figures.iloc[0].to_dict() if len(rows) == 1 else figures.to_dict("list")
        result = summary.methods[str(method)]
        entry["estimand"] = result.effect
        if result.fit is None:
            estimates[method] = entry | {"skipped": summary.skipped[str(method)]}
        else:
            estimates[method] = entry | _details(summary, str(method))
    estimates |= {key: {**estimates[own], "same_as": own} for key, own in summary.same_as.items()}
    estimates["total"] |= _total(summary)
    estimates["in_step"] |= {"through": [*summary.roles.through, *summary.roles.in_step]}
    lasso = summary.lasso
    alpha = 0.0 if not plan.covariates else None if lasso is None else lasso.alpha_
    return {
        "format_version": FORMAT_VERSION,
        "exposure": plan.data.exposure,
        "outcome": plan.data.outcome,
        "n_variants": len(plan.data.X),
        "simulated": plan.simulated_effect is not None,
        "settings": asdict(summary.settings),
        "recommended": summary.lead,
        "answer": _answers(summary),
        "estimates": estimates,
        "alpha": alpha,
        "selected": summary.selected,
        "covariates": _tables.covariates(summary).to_dict("records"),
        "strength": _records(summary.strength),
        "directions": _records(summary.roles.directions),
        "in_step": _records(summary.roles.steps),
        "attribution": [
            {"exposure": name, "start": one.start, "correction": one.rest, "end": one.end}
            for name, one in summary.attribution.items()
        ],
        "correction": _records(summary.correction.shifts if summary.correction else None),
        "overlap": _overlap(summary),
        "presso": _presso(summary),
        "steiger": [_steiger(summary, name) for name in plan.exposures],
        "sources": _tables.sources(summary).to_dict("records"),
        "caveats": caveats(summary),
        "notes": summary.facts,
        "dropped": summary.dropped.to_dict("records"),
    }


def _details(summary: Summary, key: str) -> dict[str, Any]:
    fit = summary.fits[key]
    details = {"selected": fit.selected_names_}
    details |= {name: getattr(fit, f"{name}_") for name in summary.methods[key].method.details}
    if hasattr(fit, "confidence_set"):
        details["confidence_set"] = fit.confidence_set(summary.settings.level)
    if key == FILTERED:
        details["left_out"] = sorted(summary.outcome_first)
    return details | {"notes": summary.notes(key)}


def caveats(summary: Summary) -> list[dict[str, str]]:
    """With the one doubt about a secondary method that was released as a caveat."""
    beside = [one for one in summary.findings if one.code == "thinning_includes_zero"]
    return [
        {"code": one.code, "message": one.message, **({"cause": one.cause} if one.cause else {})}
        for one in [*summary.caveats, *beside]
    ]


def _records(table: pd.DataFrame | None) -> list[Any] | None:
    return None if table is None else table.reset_index().to_dict("records")


def _answers(summary: Summary) -> dict[str, Any]:
    text = [
        " ".join(
            [
                *_answer.lead(summary, row),
                f"{_answer.which_effect(summary, row['exposure'])}.",
                *_answer.sentences(summary, row),
            ]
        )
        for row in summary.rows(summary.lead)
    ]
    return {
        "verdict": [one.name for one in summary.verdicts],
        "depends_on": [one.depends_on for one in summary.verdicts],
        "ends": [
            {end: {name: row[name] for name in FIGURES} for end, row in one.ends.items()}
            for one in summary.verdicts
        ],
        "confounders": list(summary.roles.confounders),
        "assume_direction": summary.roles.assumes_direction,
        "text": text,
        "caveats": [one.code for one in _answer.caveats(summary)[0]],
    }


def _total(summary: Summary) -> dict[str, Any]:
    roles = summary.roles
    credited = [
        STRICT in one.ends and conclusion(one.ends[STRICT]) == conclusion(row)
        for one, row in zip(summary.verdicts, summary.rows(summary.lead), strict=True)
    ]
    per_exposure = credited if credited[1:] else credited[0]
    return {
        "through": roles.through,
        "near_copies": list(roles.near_copies),
        "mediators": list(roles.mediators),
        "credits_exposure": per_exposure if roles.near_copies else None,
        "parts": _records(summary.parts),
        "steps": _records(summary.steps),
    }


def _overlap(summary: Summary) -> dict[str, Any]:
    found = summary.overlap
    row = None if found.correlation is None else found.correlation.to_dict()
    return {"correlation": row, "corrected": found.corrected, "uncorrected": found.uncorrected}


def _presso(summary: Summary) -> dict[str, Any]:
    if (test := summary.presso) is None:
        return {"skipped": summary.skipped.get("presso", "There is only one variant.")}
    corrected = []
    if test.corrected is not None:
        exposures = summary.plan.exposures
        table = test.corrected.summary(summary.settings.level).loc[exposures]
        table = table.rename(columns={"estimate": "effect"})[FIGURES]
        table = table.assign(distortion=test.distortion, distortion_p_value=test.distortion_p_value)
        corrected = table.rename_axis("exposure").reset_index().to_dict("records")
    return {
        "rss": test.rss,
        "p_value": test.p_value,
        "n_draws": summary.presso_draws,
        "outliers": sorted(test.outliers),
        "corrected": corrected,
        "notes": test.notes,
    }


def _steiger(summary: Summary, exposure: str) -> dict[str, Any]:
    direction = directions(summary)[exposure]
    if (test := direction.test) is None:
        return {"exposure": exposure, "skipped": direction.skipped}
    fields = ["exposure", "r2_exposure", "r2_outcome", "correct_direction", "z", "p_value", "notes"]
    entry = {name: getattr(test, name) for name in fields}
    if direction.reading is None:
        entry["why_no_verdict"] = _checks.no_verdict(direction.unscaled)
    verdict = "unclear" if direction.reading == "chance" else direction.reading
    return entry | {"flagged": sorted(test.flagged), "verdict": verdict}


def provenance(summary: Summary) -> dict[str, Any]:
    libraries = ["scikit-learn", "numpy", "scipy", "pandas"]
    if is_compiled():
        libraries.append("numba")
    versions = {"sklearn-mvmr": __version__, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in libraries}
    files = [
        {"role": role, "name": file.name, "sha256": file.sha256}
        for role, file in summary.plan.files.items()
    ]
    return {"versions": versions, "files": files}


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity, so those become null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(np.asarray(value).tolist())
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def dumps(document: dict[str, Any]) -> str:
    return json.dumps(_plain(document), indent=2, allow_nan=False)
