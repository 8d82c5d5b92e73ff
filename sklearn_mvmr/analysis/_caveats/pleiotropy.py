"""Caveats about other paths from the variants to the outcome, and methods that disagree."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..._findings import Finding
from ..._utils.messages import counted
from ..._utils.wording import format_share, joined, names, state_p, state_q
from .._direction import directions, has_sizes, is_cleared, rests_on_outcome_first
from .._methods import EGGER, FILTERED, THINNING
from .._settings import named
from .._summary import Summary
from .._verdict import conclusion, excludes_zero


def reverse_direction(summary: Summary) -> Iterator[str]:
    for name, (test, _, reading, unscaled) in directions(summary).items():
        if test is not None and reading == "outcome first":
            yield (
                f"The variants explain more of {test.outcome} ({format_share(test.r2_outcome)}) "
                f"than of {name} ({format_share(test.r2_exposure)}; Steiger test, "
                f"{state_p(test.p_value)}){', at any plausible prevalence' if unscaled else ''}. "
                f"{test.outcome} may cause {name}, or {name} may be badly measured. Check the "
                "sample sizes, and run the analysis the other way round with variants chosen for "
                f"{test.outcome}."
            )


def reverse_variants(summary: Summary) -> Iterator[Finding]:
    """Grave if the answer rests on them. With several exposures, all must flag a variant."""
    data, exposures, flagged = summary.data, summary.plan.exposures, summary.outcome_first
    if any(reverse_direction(summary)):
        return
    turned = [name for name in exposures if rests_on_outcome_first(summary, name)]
    if not turned:
        tests = [one.test for one in directions(summary).values() if one.test and not one.unscaled]
        if len(tests) < len(exposures):
            return
        is_clear = chdtrc(1, (data.y / data.y_se) ** 2) < 0.05 / len(data.y)
        is_flagged = np.all([test.variants["flagged"] for test in tests], axis=0)
        flagged = list(data.y.index[is_flagged & is_clear])
    if not flagged:
        return
    message = (
        f"{counted(len(flagged), 'variant')} ({names(sorted(map(str, flagged)), 4)}) may act on "
        f"{data.outcome} first, being stronger for it than for {' or '.join(exposures)}. "
    )
    if not turned:
        message += "The answer includes them, and its conclusion does not rest on them."
    elif is_harmless := all(is_cleared(summary, name) for name in turned):
        message += f"But the instruments of {data.outcome} leave {joined(turned)} alone."
    elif FILTERED in summary.fits:
        message += (
            f"Without them the data no longer show this effect of {joined(turned)} (see the "
            f"Steiger filtered estimate), so {data.outcome} may be the cause instead."
        )
    else:
        message += "Too few others are left to estimate the effect without them."
    is_grave = bool(turned) and not is_harmless
    if is_grave and not all(has_sizes(summary.plan, name) for name in turned):
        message += (
            f" A larger GWAS of {data.outcome} would look the same: give {named('sample_size')}."
        )
    yield Finding("reverse_variants", message, is_remote=not is_grave)


def heterogeneity(summary: Summary) -> Iterator[str]:
    model, test = summary.model, summary.presso
    if model.q_p_value_ < 0.05:
        finding = (
            "Heterogeneity remains after adjustment"
            if summary.plan.covariates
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


def directional_pleiotropy(summary: Summary) -> Iterator[Finding]:
    """Grave if MR-Egger's estimate is outside the main interval, and it concludes otherwise."""
    egger = summary.egger
    if egger is None or not egger.intercept_p_value_ < 0.05:
        return
    table = egger.summary(summary.settings.level)
    matters = False
    for main in summary.rows(summary.lead):
        row = table.loc[main["exposure"]]
        is_inside = main["ci_lower"] <= row["estimate"] <= main["ci_upper"]
        matters |= not is_inside and conclusion(row) != conclusion(main)
    message = (
        f"The Egger intercept differs from zero ({state_p(egger.intercept_p_value_)}), "
        "which suggests pleiotropy that does not average to zero, and so would bias the main "
        "estimate. Compare MR-Egger's, and add any covariates that could carry it."
    )
    yield Finding("directional_pleiotropy", message, is_remote=not matters)


def _drivers(summary: Summary) -> Iterator[tuple[str, str, float, bool]]:
    """Each exposure that one variant drives, that variant, and what leaving it out does.

    That is the shift in standard errors, and whether the conclusion then differs from the answer's.
    """
    whole = summary.model.summary(summary.settings.level)
    rows = zip(summary.most_influential(), summary.rows(summary.lead), strict=False)
    for (exposure, variant, row), main in rows:
        shift = abs(row["change"]) / whole.loc[exposure, "std_error"]
        turns = conclusion(row) != conclusion(whole.loc[exposure])
        if np.isnan(shift) or shift > 1 or (shift > 0.5 and turns):
            matters = np.isnan(shift) or (turns and conclusion(row) != conclusion(main))
            yield exposure, variant, shift, matters


def _model(summary: Summary) -> str:
    return "the selected model" if summary.plan.covariates else "the model"


def influential_variant(summary: Summary) -> Iterator[Finding]:
    for exposure, variant, shift, matters in _drivers(summary):
        how = (
            " cannot be fitted"
            if np.isnan(shift)
            else f"'s effect of {exposure} moves by {shift:.1f} standard errors"
        )
        message = (
            f"One variant drives the estimate: without {variant}, {_model(summary)}{how}. Look up "
            "what else it affects, and report the estimate with and without it."
        )
        yield Finding("influential_variant", message, is_remote=not matters)


def outlying_variants(summary: Summary) -> Iterator[Finding]:
    test = summary.presso
    if test is None or test.corrected is None:
        return
    outliers = sorted(map(str, test.outliers))
    said = [exposure for exposure, variant, *_ in _drivers(summary) if [variant] == outliers]
    shifts = np.abs(test.corrected.effect_ - test.raw.effect_) / test.raw.std_error_
    without = test.corrected.summary(summary.settings.level)
    for main, shift in zip(summary.rows(summary.lead), shifts, strict=True):
        if shift > 1 and (exposure := main["exposure"]) not in said:
            message = (
                f"MR-PRESSO finds {counted(len(outliers), 'outlier')} ({names(outliers, 4)}), "
                f"without which {_model(summary)}'s effect of {exposure} moves by {shift:.1f} "
                "standard errors. Look up what else they affect, and add it as a covariate."
            )
            agrees = conclusion(without.loc[exposure]) == conclusion(main)
            yield Finding("outlying_variants", message, is_remote=agrees)


def _intervals(summary: Summary) -> Iterator[tuple[Any, pd.DataFrame, Any]]:
    """For each exposure, the methods that gave an interval, and the main one's row."""
    for exposure, rows in summary.estimates.groupby("exposure", sort=False):
        table = rows.set_index("method")
        yield exposure, table.dropna(subset="ci_lower"), table.loc[summary.lead]


def _apart(others: pd.DataFrame, lead: Any) -> pd.Series:
    above = (others["effect"] > lead["ci_upper"]) & (others["ci_lower"] > lead["effect"])
    below = (others["effect"] < lead["ci_lower"]) & (others["ci_upper"] < lead["effect"])
    return above | below


def methods_disagree(summary: Summary) -> Iterator[Finding]:
    """Grave if one of those that disagree also concludes otherwise."""
    adjusts = summary.data.X.shape[1] - len(summary.roles.near_copies) > 1
    compared = {
        key: result
        for key, result in summary.fitted.items()
        if key != summary.lead
        and result.method.is_compared
        and summary.is_usable(key)
        # An unadjusted estimate is expected to differ.
        and (result.method.is_adjusted or not adjusts)
    }
    if any(directional_pleiotropy(summary)):  # Which is why MR-Egger differs.
        compared.pop(EGGER, None)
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
            message = (
                f"For {exposure}, the main estimate disagrees with {names(labels)}: each lies "
                "outside the other's interval, so the answer depends on the assumptions made. "
                "Report them side by side."
            )
            conclusions = {conclusion(row) for _, row in others[is_apart].iterrows()}
            yield Finding("methods_disagree", message, is_remote=conclusions == {conclusion(lead)})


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
