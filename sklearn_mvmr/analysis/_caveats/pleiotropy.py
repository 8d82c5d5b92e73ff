"""Caveats about other paths from the variants to the outcome, and methods that disagree."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..._utils.messages import counted
from .. import _errors, _method_notes, _tables
from .._results import Results
from .._tables import excludes_zero
from .._wording import format_share, names, state_p


def is_reversed(results: Results, exposure: str) -> bool:
    """Whether the variants explain more of the outcome, and not just for its smaller sample.

    By chance alone, each variant explains about 1 / N of a trait.
    """
    test = results.steiger.get(exposure)
    if test is None or test.correct_direction or test.p_value >= 0.05:
        return False
    n, sizes = len(test.variants), test.sample_size
    return test.r2_outcome - n / sizes[test.outcome] > test.r2_exposure - n / sizes[exposure]


def reverse_direction(results: Results) -> Iterator[str]:
    for name, test in results.steiger.items():
        if is_reversed(results, name):
            yield (
                f"The variants explain more of {test.outcome} ({format_share(test.r2_outcome)}) "
                f"than of {name} ({format_share(test.r2_exposure)}; Steiger test, "
                f"{state_p(test.p_value)}). {test.outcome} may cause {name}, or {name} may be "
                "badly measured. Check the sample sizes, and run the analysis the other way round "
                f"with variants chosen for {test.outcome}."
            )


def reverse_variants(results: Results) -> Iterator[str]:
    """With several exposures a variant need predict only one, so all must flag it."""
    tests, exposures = results.steiger, results.inputs.exposures
    if len(tests) < len(exposures) or any(is_reversed(results, name) for name in tests):
        return
    table = pd.DataFrame({name: test.variants["flagged"] for name, test in tests.items()})
    data = results.inputs.data
    is_clear = chdtrc(1, (data.y / data.y_se) ** 2) < 0.05 / len(table)
    if flagged := sorted(map(str, table.index[table.all(axis=1) & is_clear])):
        yield (
            f"{counted(len(flagged), 'variant')} ({names(flagged, 4)}) may act on {data.outcome} "
            f"first, explaining more of it than of {' or '.join(exposures)} (Steiger test). None "
            "was dropped: see whether the answer holds without them."
        )


def heterogeneity(results: Results) -> Iterator[str]:
    model, test = results.model, results.presso
    if model.q_p_value_ < 0.05:
        finding = (
            "Heterogeneity remains after adjustment"
            if results.inputs.covariates
            else "The variants disagree more than chance allows"
        )
        cause = "some variants act through pathways not measured here"
        if test is not None and test.p_value > 0.2:  # Unlike Q, it allows for that error.
            cause = f"error in the traits' associations could explain it, or {cause}"
        yield (
            f"{finding} ({_tables.state_q(model)}): {cause}. The intervals allow for such pathways "
            "only if they average to zero, so compare the sensitivity analyses."
        )


def directional_pleiotropy(results: Results) -> Iterator[str]:
    egger = results.fits.get("mv_egger")
    if egger is not None and egger.intercept_p_value_ < 0.05:
        yield (
            f"The Egger intercept differs from zero ({state_p(egger.intercept_p_value_)}), "
            "which suggests pleiotropy that does not average to zero, and so would bias the main "
            "estimate. Compare MR-Egger's, and add any covariates that could carry it."
        )


def _drivers(results: Results) -> Iterator[tuple[str, str, float]]:
    """Each exposure that one variant drives, that variant, and the shift in standard errors."""
    whole = results.model.summary(results.settings.level)
    for exposure, variant, row in _tables.most_influential(results):
        shift = abs(row["change"]) / whole.loc[exposure, "std_error"]
        turns = excludes_zero(row) != excludes_zero(whole.loc[exposure])
        if np.isnan(shift) or shift > 1 or (shift > 0.5 and turns):
            yield exposure, variant, shift


def _model(results: Results) -> str:
    return "the selected model" if results.inputs.covariates else "the model"


def influential_variant(results: Results) -> Iterator[str]:
    for exposure, variant, shift in _drivers(results):
        how = (
            " cannot be fitted"
            if np.isnan(shift)
            else f"'s effect of {exposure} moves by {shift:.1f} standard errors"
        )
        yield (
            f"One variant drives the estimate: without {variant}, {_model(results)}{how}. Look up "
            "what else it affects, and report the estimate with and without it."
        )


def outlying_variants(results: Results) -> Iterator[str]:
    test = results.presso
    if test is None or test.corrected is None:
        return
    outliers = sorted(map(str, test.outliers))
    said = [exposure for exposure, variant, _ in _drivers(results) if [variant] == outliers]
    shifts = np.abs(test.corrected.effect_ - test.raw.effect_) / test.raw.std_error_
    for exposure, shift in zip(results.inputs.exposures, shifts, strict=True):
        if shift > 1 and exposure not in said:
            yield (
                f"MR-PRESSO finds {counted(len(outliers), 'outlier')} ({names(outliers, 4)}), "
                f"without which {_model(results)}'s effect of {exposure} moves by {shift:.1f} "
                "standard errors. Look up what else they affect, and add it as a covariate."
            )


def _intervals(results: Results) -> Iterator[tuple[Any, pd.DataFrame, Any]]:
    """For each exposure, the methods that gave an interval, and the main one's row."""
    for exposure, rows in _tables.estimates(results).groupby("exposure", sort=False):
        table = rows.set_index("method")
        yield exposure, table.dropna(subset="ci_lower"), table.loc[results.lead]


def _apart(others: pd.DataFrame, lead: Any) -> pd.Series:
    above = (others["effect"] > lead["ci_upper"]) & (others["ci_lower"] > lead["effect"])
    below = (others["effect"] < lead["ci_lower"]) & (others["ci_upper"] < lead["effect"])
    return above | below


def methods_disagree(results: Results) -> Iterator[str]:
    # An unadjusted estimate is expected to differ, and the mixture's interval is too narrow.
    not_compared = ["ivw", "contamination_mixture", *_method_notes.unreliable(results)]
    if any(directional_pleiotropy(results)):  # Which is why MR-Egger differs.
        not_compared.append("mv_egger")
    if results.inputs.data.X.shape[1] > 1:
        not_compared += [name for name, m in results.methods.items() if m.section == "univariable"]
    for exposure, table, lead in _intervals(results):
        others = table.drop([*not_compared, "post_reg", results.lead], errors="ignore")
        is_apart = _apart(others, lead)
        if (moved := _errors.correction(results)) is not None:
            # A method that is not corrected is expected to differ by as much as the correction.
            before, after, _ = moved.loc[exposure]
            as_they_are = lead[["effect", "ci_lower", "ci_upper"]] + before - after
            is_apart &= _apart(others, as_they_are) | others.index.isin(_errors.correcting(results))
        if labels := [results.label(method) for method in others.index[is_apart]]:
            yield (
                f"For {exposure}, the main estimate disagrees with {names(labels)}: each lies "
                "outside the other's interval, so the answer depends on the assumptions made. "
                "Report them side by side."
            )


def thinning_includes_zero(results: Results) -> Iterator[str]:
    yield from _method_notes.thinning_notes(results)
