"""What `analyze` adds to an answer: every other method, and the diagnostics."""

from typing import Any

import pandas as pd

from .._findings import warnings_as_findings
from ..diagnostics import instrument_strength, presso, selection_frequency, variant_influence
from ..estimators._ivw import MVIVWRegressor
from ..estimators._penalized import PartiallyPenalizedMR, PostLassoMR
from ..estimators._shared.arguments import read_data
from ..estimators._shared.suspicions import _unexplained, copies_of_outcome
from ._direction import check_direction
from ._fitting import INDEPENDENT, NO_ERRORS, as_secondary, build, fit, step
from ._methods import AVERAGING, EGGER, IVW, METHODS, POST_REG, REG, THREE_SAMPLE, TOTAL, methods_of
from ._plan import Plan
from ._rows import loci
from ._summary import CheckedModel, Summary

# MR-PRESSO redraws the whole model each time, so a large one gets fewer draws: 200 at the least.
_MOST_CELLS_DRAWN = 10_000_000
_MOST_CELLS_RESAMPLED = 100_000_000  # The same for the median's bootstrap.
# Enough for a fit whose distance from the main estimate is all that matters.
_SHORT_CHAINS = {"tol": 0.1, "n_chains": 2, "max_draws": 3000}


def examine(summary: Summary) -> Summary:
    """Fill in the rest of the answer's summary, and return it."""
    plan = summary.plan
    check_direction(summary)
    _run(summary, IVW)
    summary.model = summary.fits[IVW]
    if plan.covariates:
        _select(summary)
        if plan.data.known_X_se is not None:
            _run_uncorrected(summary)
    if len(plan.data.X) > 1:
        for key, method in methods_of("fit").items():
            if method.is_routine and (plan.covariates or not method.needs_covariates):
                _run(summary, key)
    _diagnose(summary)
    return summary


def _draws(summary: Summary, most_cells: int) -> int:
    cells = len(summary.data.X) * (len(summary.plan.exposures) + len(summary.selected))
    return next((n for n in [1000, 500] if n * cells <= most_cells), 200)


def presso_draws(summary: Summary) -> int:
    return _draws(summary, _MOST_CELLS_DRAWN)


def _run(summary: Summary, key: str) -> None:
    plan, method = summary.plan, METHODS[key]
    if key in summary.fits or key in summary.skipped:
        return
    with step(summary, key, optional=key != IVW):
        estimator = as_secondary(plan, key, build(plan, key))
        if plan.ld is not None and method.most_linked and len(plan.data.X) > method.most_linked:
            raise ValueError(
                f"With an LD matrix, it is slow past {method.most_linked:,} variants. Use "
                f"{type(estimator).__name__}."
            )
        if method.resamples:
            estimator.set_params(**{method.resamples: _draws(summary, _MOST_CELLS_RESAMPLED)})
        if method.covariates == "selected":
            estimator.set_params(covariates=summary.selected)
        elif method.covariates == "selected_elsewhere":
            chosen = fit(plan, _lasso(plan), plan.selection).selected_names_
            estimator.set_params(covariates=chosen)
        summary.fits[key] = fit(plan, estimator)


def _lasso(plan: Plan) -> Any:
    chosen = plan.settings
    if chosen.alpha is not None:
        return PostLassoMR(chosen.alpha)
    return build(
        plan,
        POST_REG,
        cv=chosen.folds,
        target=chosen.target,
        rule=chosen.rule,
        n_repeats=chosen.repeats,
    )


def _select(summary: Summary) -> None:
    """Reg and Post-reg share one penalty. Without folds to choose it, the rest goes on."""
    plan, fits = summary.plan, summary.fits
    with step(summary, POST_REG, optional=plan.settings.alpha is None):
        fits[POST_REG] = fit(plan, _lasso(plan))
    if POST_REG in fits:
        with step(summary, REG):
            fits[REG] = fit(plan, PartiallyPenalizedMR(fits[POST_REG].alpha_))
    else:
        summary.skipped[REG] = summary.skipped[POST_REG]
    if plan.selection is not None:
        _run(summary, THREE_SAMPLE)
    if THREE_SAMPLE in fits:
        summary.model, summary.selected_by = fits[THREE_SAMPLE], "selection data"
    elif POST_REG in fits:
        summary.model, summary.selected_by = fits[POST_REG], "lasso"
    else:
        summary.model, summary.selected_by = _refit_probable(summary, AVERAGING), "averaging"


def _refit_probable(summary: Summary, key: str) -> Any:
    """The probable covariates, less the least probable if the variants cannot carry all."""
    averaging = summary.fits[key]
    probability = pd.Series(averaging.inclusion_probability_, averaging.covariate_names_)
    mediators = getattr(averaging, "mediator_names_", [])
    held = [name for name in averaging.selected_names_ if name not in mediators]
    ranked = probability[held].sort_values(ascending=False, kind="stable")
    for count in range(len(ranked), 0, -1):
        with step(summary, "model", optional=True):
            return fit(summary.plan, MVIVWRegressor(covariates=list(ranked.index[:count])))
    return summary.fits[IVW]


def _run_uncorrected(summary: Summary) -> None:
    plan = summary.plan
    estimator = METHODS[AVERAGING].build(
        exposure=plan.data.exposure, random_state=plan.settings.seed, **_SHORT_CHAINS
    )
    # Its doubts would be about a fit that nobody is asked to trust.
    with step(summary, "uncorrected", optional=True), warnings_as_findings():
        summary.uncorrected = estimator.fit(*summary.arrays, ld=plan.ld)


def _diagnose(summary: Summary) -> None:
    plan, data = summary.plan, summary.data
    with step(summary, "copies"):
        checked = read_data(*summary.arrays, data.exposure, plan.ld)
        summary.outcome_copies = copies_of_outcome(checked)
        copies = checked.white_X[:, data.X.columns.get_indexer(summary.outcome_copies)]
        summary.has_certain_copy = bool((_unexplained(copies, checked.white_y) < len(data.X)).any())
    summary.strength = _strength(summary, summary.model, "strength")
    summary.presso_draws, summary.egger = presso_draws(summary), summary.fits.get(EGGER)
    if summary.is_single_variant:
        return
    summary.influence = _influence(summary, summary.model)
    if summary.lead == TOTAL:
        _check_total(summary)
    with step(summary, "presso", optional=True):
        if plan.ld is not None:
            raise ValueError(INDEPENDENT)
        summary.presso = presso(
            *summary.arrays,
            X_se=data.known_X_se,
            exposure=plan.exposures,
            covariates=summary.selected,
            trait_correlation=plan.trait_correlation,
            n_draws=summary.presso_draws,
            random_state=plan.settings.seed,
        )
    if summary.is_tuned:
        # The tuned fit has given the same warnings.
        with step(summary, "frequency", optional=True), warnings_as_findings():
            summary.frequency = selection_frequency(
                summary.fits[POST_REG],
                *summary.arrays,
                n_repeats=plan.settings.repeats,
                groups=loci(data.variants),
                ld=plan.ld,
                random_state=plan.settings.seed,
            )


def _strength(summary: Summary, model: Any, name: str) -> pd.DataFrame | None:
    plan, data = summary.plan, summary.data
    with step(summary, name, optional=True):
        if data.known_X_se is None:
            raise ValueError(NO_ERRORS)
        return instrument_strength(
            data.X,
            data.known_X_se,
            exposure=data.exposure,
            covariates=model.selected_names_,
            trait_correlation=plan.trait_correlation,
            ld=plan.ld,
        )
    return None


def _influence(summary: Summary, model: Any) -> pd.DataFrame:
    options: dict[str, Any] = {"ld": summary.plan.ld, "level": summary.settings.level}
    with step(summary, "influence"):
        tables = {
            name: variant_influence(model, *summary.arrays, exposure=name, **options)
            for name in summary.plan.exposures
        }
    return pd.concat(tables, names=["exposure", "variant"])


def _check_total(summary: Summary) -> None:
    plan, model, egger = summary.plan, _refit_probable(summary, TOTAL), None
    with step(summary, "model", optional=True):
        egger = fit(plan, build(plan, EGGER, covariates=model.selected_names_))
    strength = _strength(summary, model, "model")
    summary.total_model = CheckedModel(model, strength, _influence(summary, model), egger)
