"""Caveats about other paths from the variants to the outcome, and methods that disagree."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..._findings import Finding
from ..._utils.messages import counted
from ..._utils.wording import format_share, names, state_p, state_q
from .._methods import EGGER, THINNING
from .._summary import Summary, excludes_zero


def reverse_direction(summary: Summary) -> Iterator[str]:
    for name, (test, _, reading, _) in summary.directions.items():
        if test is not None and reading == "outcome first":
            yield (
                f"The variants explain more of {test.outcome} ({format_share(test.r2_outcome)}) "
                f"than of {name} ({format_share(test.r2_exposure)}; Steiger test, "
                f"{state_p(test.p_value)}). {test.outcome} may cause {name}, or {name} may be "
                "badly measured. Check the sample sizes, and run the analysis the other way round "
                f"with variants chosen for {test.outcome}."
            )


def reverse_variants(summary: Summary) -> Iterator[str]:
    """With several exposures a variant need predict only one, so all must flag it."""
    exposures = summary.inputs.exposures
    tests = {name: one.test for name, one in summary.directions.items() if one.test is not None}
    if len(tests) < len(exposures) or any(reverse_direction(summary)):
        return
    table = pd.DataFrame({name: test.variants["flagged"] for name, test in tests.items()})
    data = summary.data
    is_clear = chdtrc(1, (data.y / data.y_se) ** 2) < 0.05 / len(table)
    if flagged := sorted(map(str, table.index[table.all(axis=1) & is_clear])):
        yield (
            f"{counted(len(flagged), 'variant')} ({names(flagged, 4)}) may act on {data.outcome} "
            f"first, explaining more of it than of {' or '.join(exposures)} (Steiger test). None "
            "was dropped: see whether the answer holds without them."
        )


def heterogeneity(summary: Summary) -> Iterator[str]:
    model, test = summary.selection.model, summary.presso
    if model.q_p_value_ < 0.05:
        finding = (
            "Heterogeneity remains after adjustment"
            if summary.inputs.covariates
            else "The variants disagree more than chance allows"
        )
        cause = "some variants act through pathways not measured here"
        if test is not None and test.p_value > 0.2:  # Unlike Q, it allows for that error.
            cause = f"error in the traits' associations could explain it, or {cause}"
        q = state_q(model.q_, model.df_resid_, model.q_p_value_)
        yield (
            f"{finding} ({q}): {cause}. The intervals allow for such pathways only if they average "
            "to zero, so compare the sensitivity analyses."
        )


def directional_pleiotropy(summary: Summary) -> Iterator[str]:
    egger = summary.methods[EGGER].fit if EGGER in summary.methods else None
    if egger is not None and egger.intercept_p_value_ < 0.05:
        yield (
            f"The Egger intercept differs from zero ({state_p(egger.intercept_p_value_)}), "
            "which suggests pleiotropy that does not average to zero, and so would bias the main "
            "estimate. Compare MR-Egger's, and add any covariates that could carry it."
        )


def _drivers(summary: Summary) -> Iterator[tuple[str, str, float]]:
    """Each exposure that one variant drives, that variant, and the shift in standard errors."""
    whole = summary.selection.model.summary(summary.settings.level)
    for exposure, variant, row in summary.most_influential():
        shift = abs(row["change"]) / whole.loc[exposure, "std_error"]
        turns = excludes_zero(row) != excludes_zero(whole.loc[exposure])
        if np.isnan(shift) or shift > 1 or (shift > 0.5 and turns):
            yield exposure, variant, shift


def _model(summary: Summary) -> str:
    return "the selected model" if summary.inputs.covariates else "the model"


def influential_variant(summary: Summary) -> Iterator[str]:
    for exposure, variant, shift in _drivers(summary):
        how = (
            " cannot be fitted"
            if np.isnan(shift)
            else f"'s effect of {exposure} moves by {shift:.1f} standard errors"
        )
        yield (
            f"One variant drives the estimate: without {variant}, {_model(summary)}{how}. Look up "
            "what else it affects, and report the estimate with and without it."
        )


def outlying_variants(summary: Summary) -> Iterator[str]:
    test = summary.presso
    if test is None or test.corrected is None:
        return
    outliers = sorted(map(str, test.outliers))
    said = [exposure for exposure, variant, _ in _drivers(summary) if [variant] == outliers]
    shifts = np.abs(test.corrected.effect_ - test.raw.effect_) / test.raw.std_error_
    for exposure, shift in zip(summary.inputs.exposures, shifts, strict=True):
        if shift > 1 and exposure not in said:
            yield (
                f"MR-PRESSO finds {counted(len(outliers), 'outlier')} ({names(outliers, 4)}), "
                f"without which {_model(summary)}'s effect of {exposure} moves by {shift:.1f} "
                "standard errors. Look up what else they affect, and add it as a covariate."
            )


def _intervals(summary: Summary) -> Iterator[tuple[Any, pd.DataFrame, Any]]:
    """For each exposure, the methods that gave an interval, and the main one's row."""
    for exposure, rows in summary.estimates.groupby("exposure", sort=False):
        table = rows.set_index("method")
        yield exposure, table.dropna(subset="ci_lower"), table.loc[summary.lead]


def _apart(others: pd.DataFrame, lead: Any) -> pd.Series:
    above = (others["effect"] > lead["ci_upper"]) & (others["ci_lower"] > lead["effect"])
    below = (others["effect"] < lead["ci_lower"]) & (others["ci_upper"] < lead["effect"])
    return above | below


def methods_disagree(summary: Summary) -> Iterator[str]:
    compared = {
        key: result
        for key, result in summary.fitted.items()
        if key != summary.lead
        and result.method.is_compared
        and result.is_usable
        # An unadjusted estimate is expected to differ.
        and (result.method.is_adjusted or not summary.has_other_traits)
    }
    if any(directional_pleiotropy(summary)):  # Which is why MR-Egger differs.
        del compared[EGGER]
    corrected = [key for key, result in compared.items() if result.corrects]
    for exposure, table, lead in _intervals(summary):
        others = table[table.index.isin(compared)]
        is_apart = _apart(others, lead)
        if summary.correction and (moved := summary.correction.shifts) is not None:
            # A method that is not corrected is expected to differ by as much as the correction.
            before, after, _ = moved.loc[exposure]
            as_they_are = lead[["effect", "ci_lower", "ci_upper"]] + before - after
            is_apart &= _apart(others, as_they_are) | others.index.isin(corrected)
        if labels := [summary.methods[method].label for method in others.index[is_apart]]:
            yield (
                f"For {exposure}, the main estimate disagrees with {names(labels)}: each lies "
                "outside the other's interval, so the answer depends on the assumptions made. "
                "Report them side by side."
            )


def thinning_includes_zero(summary: Summary) -> Iterator[Finding]:
    if THINNING not in summary.fitted:
        return
    for main, check in zip(summary.rows(summary.lead), summary.rows(THINNING), strict=True):
        if excludes_zero(main) and not excludes_zero(check):
            message = (
                "Unlike model averaging, data thinning does not show an effect of "
                f"{main['exposure']}. Its interval is the more cautious, and often several times "
                "as wide when the covariates are noisy."
            )
            yield Finding("thinning_includes_zero", message, method=THINNING)


CHECKS: list[Any] = [
    reverse_direction,
    reverse_variants,
    heterogeneity,
    directional_pleiotropy,
    influential_variant,
    outlying_variants,
    methods_disagree,
    thinning_includes_zero,
]
