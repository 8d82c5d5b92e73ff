"""From the fits of an analysis to its `Summary`."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._findings import warnings_as_findings
from .._numerics.weak_instruments import error_variance
from ..diagnostics._attribution import Attribution, attribute
from ..io._summary import sources_table
from ._caveats import judge
from ._inputs import Inputs
from ._methods import (
    ALL_COVARIATES,
    AVERAGING,
    EGGER,
    FILTERED,
    IVW,
    POST_REG,
    REG,
    THREE_SAMPLE,
    TOTAL,
)
from ._results import CheckedModel, Results
from ._summary import (
    FIGURES,
    NO_DOUBTS,
    PROPORTIONAL,
    RATIOS,
    Correction,
    Direction,
    MethodResult,
    Overlap,
    Selection,
    Summary,
    Total,
    conclusion,
)
from ._variants import loci

# A matrix that is given has no standard errors. Smaller entries are used, but not called overlap.
_CLEAR_OVERLAP = 0.05


def summarize(results: Results) -> Summary:
    inputs, estimates, attribution = results.inputs, _estimates(results), _attribution(results)
    summary = Summary(
        inputs=inputs,
        settings=results.settings,
        lead=results.lead,
        methods={key: _method_result(results, key) for key in results.methods},
        same_as=_same_as(results),
        estimates=estimates,
        total=_total(results, estimates),
        attribution=attribution,
        egger=results.fits.get(EGGER),
        outcome_first=list(results.outcome_first),
        baseline=results.fits[IVW],
        selection=_selection(results),
        covariates=_covariates(results, attribution),
        correction=_correction(results, AVERAGING if inputs.covariates else results.lead),
        overlap=_overlap(results),
        strength=results.strength,
        influence=results.influence,
        presso=results.presso,
        presso_draws=results.presso_draws,
        directions={name: _direction(results, name) for name in inputs.exposures},
        skipped=results.skipped,
        outcome_copies=results.outcome_copies,
        has_certain_copy=results.has_certain_copy,
        variants=_variants(results),
        sources=_sources(inputs),
        dropped=_dropped(inputs),
    )
    views = None
    if (checked := results.total_model) is not None:
        views = _as_total(summary, checked, _correction(results, TOTAL)), _as_direct(summary)
    return replace(summary, findings=judge(summary, results.findings, views))


def _of_effect(summary: Summary, effect: str) -> dict[str, MethodResult]:
    return {key: result for key, result in summary.methods.items() if result.effect == effect}


def _as_total(summary: Summary, checked: CheckedModel, correction: Correction | None) -> Summary:
    """The summary with the total effect's own model and methods, for the checks of a model."""
    return replace(
        summary,
        methods=_of_effect(summary, "total"),
        selection=summary.selection._replace(model=checked.model),
        strength=checked.strength,
        influence=checked.influence,
        egger=checked.egger,
        correction=correction,
        presso=None,
    )


def _as_direct(summary: Summary) -> Summary:
    return replace(summary, lead=AVERAGING, methods=_of_effect(summary, "direct"))


def _same_as(results: Results) -> dict[str, str]:
    found = {} if TOTAL in results.fits else {TOTAL: results.lead}
    if not results.inputs.covariates:
        found |= dict.fromkeys([ALL_COVARIATES, REG, POST_REG], IVW)
    return found


def _total(results: Results, estimates: pd.DataFrame) -> Total | None:
    if results.total_model is None:
        return None
    parts = None
    if results.inputs.roles.mediators:
        parts = results.fits[TOTAL].summary(results.settings.level)
        parts = parts.rename(columns={"estimate": "effect"}).rename_axis("part")
    strict, answers = results.total_model.strictly_direct, estimates[estimates["method"] == TOTAL]
    agrees = [
        row["exposure"] in strict and conclusion(strict[row["exposure"]]) == conclusion(row)
        for _, row in answers.iterrows()
    ]
    # Model averaging passes over an exact copy, so its effect would only seem to be direct.
    likeness: Any = results.inputs.roles.likeness
    closest = likeness.loc[likeness["near_copy"], "correlation"].abs().groupby("exposure").max()
    inseparable = closest.reindex(results.inputs.exposures).to_numpy() > PROPORTIONAL
    credited = np.array(agrees) & ~inseparable
    return Total(AVERAGING, parts, credited.tolist(), inseparable.tolist(), results.total_model)


def _attribution(results: Results) -> dict[str, Attribution]:
    if not results.inputs.covariates:
        return {}
    data = results.lead_data
    with warnings_as_findings():  # The fit has given the same.
        found = attribute(
            results.fits[results.lead], data.X, data.y, data.sample_weight, results.inputs.ld
        )
    return dict(zip(results.inputs.exposures, found, strict=True))


def _effect_of(results: Results, key: str) -> Literal["total", "direct"]:
    inputs = results.inputs
    method = results.methods[results.lead if key == FILTERED else key]
    if method is results.methods.get(TOTAL) or method.section == "univariable":
        return "total"
    holds_fixed = len(inputs.exposures) > 1 or (method.is_adjusted and inputs.covariates)
    if TOTAL in results.fits and not method.is_adjusted:
        return "total"
    return "direct" if holds_fixed else "total"


def _method_result(results: Results, key: str) -> MethodResult:
    method, fit, details = results.methods[key], results.fits.get(key), {}
    if fit is not None:
        details = {"selected": fit.selected_names_}
        details |= {name: getattr(fit, f"{name}_") for name in method.details}
        if hasattr(fit, "confidence_set"):
            details["confidence_set"] = fit.confidence_set(results.settings.level)
    if key == FILTERED:
        details["left_out"] = sorted(results.outcome_first)
    return MethodResult(
        method=method,
        label="Wald ratio" if results.is_single_variant else method.label,
        fit=fit,
        skipped=results.skipped.get(key, ""),
        details=details,
        is_usable=results.is_usable(key),
        section="main" if key == results.lead else method.section,
        effect=_effect_of(results, key),
    )


def _estimates(results: Results) -> pd.DataFrame:
    exposures, tables = results.inputs.exposures, {}
    for key in results.methods:
        table = pd.DataFrame(np.nan, exposures, FIGURES)
        fit: Any = results.fits.get(key)
        if fit is not None:
            table["effect"] = fit.effect_
        if hasattr(fit, "conf_int"):
            table["std_error"], table["p_value"] = fit.std_error_, fit.p_value_
            table[["ci_lower", "ci_upper"]] = np.atleast_2d(fit.conf_int(results.settings.level))
        tables[key] = table.assign(skipped=results.skipped.get(key, ""))
    table = pd.concat(tables, names=["method", "exposure"]).swaplevel().loc[exposures]
    if results.settings.binary:
        with np.errstate(over="ignore"):
            table = table.assign(**{ratio: np.exp(table[log]) for log, ratio in RATIOS.items()})
    return table.reset_index()


def _selection(results: Results) -> Selection:
    sources: Any = {
        IVW: "nothing",
        POST_REG: "lasso",
        THREE_SAMPLE: "selection data",
        AVERAGING: "averaging",
    }
    return Selection(
        model=results.model,
        source=sources[results.selected_by],
        lasso=results.fits.get(POST_REG),
        is_tuned=results.is_tuned,
        is_by_locus=loci(results.inputs.data.variants) is not None,
        averaging=results.fits.get(AVERAGING),
        can_adjust_for_all=ALL_COVARIATES in results.fits,
    )


def _covariates(results: Results, attribution: dict[str, Attribution]) -> pd.DataFrame:
    names = pd.Index(results.inputs.covariates, name="covariate")
    table = pd.DataFrame({"selected": names.isin(results.selected)}, names)
    refit = results.model.summary().reindex(names)
    table["estimate"], table["std_error"] = refit["estimate"], refit["std_error"]
    if results.frequency is not None:
        table["lasso_frequency"] = results.frequency
    for key, method in reversed(results.methods.items()):
        if method.by_covariate and key in results.fits:
            column, attribute = method.by_covariate
            table[column] = getattr(results.fits[key], attribute)
    if len(names):
        first, roles = results.inputs.exposures[0], results.inputs.roles
        table["role"] = names.map(roles.role)
        table["shift"] = attribution[first].shifts.reindex(names, fill_value=0.0)
        if roles.likeness is not None:
            table["correlation"] = roles.likeness["correlation"].loc[first]
        table = table.sort_values(["inclusion_probability", "covariate"], ascending=[False, True])
    return table.reset_index()


def _correction(results: Results, key: str) -> Correction | None:
    if not results.is_corrected:
        return None
    fit, shifts = results.fits[key], None
    plain = results.uncorrected if results.inputs.covariates else results.fits[IVW]
    if plain is not None and key != TOTAL:
        before, after = np.atleast_1d(plain.effect_), np.atleast_1d(fit.effect_)
        shifts = pd.DataFrame(
            {"uncorrected": before, "corrected": after, "shift": (after - before) / fit.std_error_},
            pd.Index(results.inputs.exposures, name="exposure"),
        )
    if not results.inputs.covariates:  # Debiased IVW weights no variant down.
        return Correction(shifts, NO_DOUBTS, 0, 0.0)
    data, matrix = results.inputs.data, results.inputs.trait_correlation
    assert data.known_X_se is not None
    traits = list(fit.feature_names_in_)
    se = data.known_X_se[traits].fillna(0).div(data.y_se, axis=0).to_numpy()
    correlation = np.eye(len(traits)) if matrix is None else matrix.loc[traits, traits].to_numpy()
    noise_ratio = float(error_variance(se, correlation, fit.coef_).mean())
    n_outliers = int((fit.variant_weights_ < 0.5).sum())
    return Correction(shifts, fit._doubts or NO_DOUBTS, n_outliers, noise_ratio)


def _overlap(results: Results) -> Overlap:
    inputs, data = results.inputs, results.inputs.data
    matrix, row = inputs.trait_correlation, None
    found = set(inputs.traits_noted("sample_overlap"))
    if matrix is not None and data.outcome in matrix:
        row = matrix.loc[data.X.columns, data.outcome]
        if inputs.is_correlation_given or not inputs.traits_noted("correlation_estimated"):
            found = set(row.index[row.abs() >= _CLEAR_OVERLAP])
    is_used, exact = results.is_corrected and row is not None, inputs.without_se
    traits = [name for name in data.X.columns if name in found]
    corrected = [name for name in traits if is_used and name not in exact]
    return Overlap(row, corrected, [name for name in traits if name not in corrected])


def _direction(results: Results, exposure: str) -> Direction:
    if (test := results.steiger.get(exposure)) is None:
        return Direction(None, results.skipped[f"steiger:{exposure}"])
    if unscaled := results.unscaled_binary(exposure):
        # On the scale of 0 and 1, a rare disease seems far less heritable than its liability is.
        return Direction(test, unscaled=tuple(unscaled))
    if test.p_value >= 0.05:
        return Direction(test, reading="unclear")
    if test.correct_direction:
        return Direction(test, reading="exposure first")
    # By chance alone, each variant explains about 1 / N of a trait.
    n, sizes = len(test.variants), test.sample_size
    is_real = test.r2_outcome - n / sizes[test.outcome] > test.r2_exposure - n / sizes[exposure]
    return Direction(test, reading="outcome first" if is_real else "chance")


def _variants(results: Results) -> pd.DataFrame | None:
    if results.influence is None:
        return None
    table = results.influence
    if results.presso is not None:
        tests = results.presso.variants[["adjusted_p_value", "outlier"]].add_prefix("presso_")
        table = table.join(tests.rename_axis("variant"), on="variant")
    if results.steiger:
        columns = ["r2_exposure", "r2_outcome", "p_value", "flagged"]
        parts = {name: test.variants[columns] for name, test in results.steiger.items()}
        table = table.join(pd.concat(parts, names=table.index.names).add_prefix("steiger_"))
    return table.reset_index()


def _sources(inputs: Inputs) -> pd.DataFrame:
    roles = dict.fromkeys(inputs.exposures, "exposure") | {inputs.data.outcome: "outcome"}
    roles |= dict.fromkeys(inputs.covariates, "covariate")
    known = inputs.data.sources.to_dict("index")
    table = sources_table({trait: known.get(trait, {}) for trait in roles})
    table.insert(0, "role", list(roles.values()))
    return table.reset_index()


def _dropped(inputs: Inputs) -> pd.DataFrame:
    parts = [inputs.data.audit]
    if inputs.selection is not None:
        audit = inputs.selection.audit
        parts.append(audit.assign(reason=audit["reason"] + " (selection data only)"))
    audit = pd.concat(parts, ignore_index=True)
    is_lost = audit["action"].isin(["dropped", "not in panel"])
    return audit.loc[is_lost, ["variant", "trait", "reason"]]
