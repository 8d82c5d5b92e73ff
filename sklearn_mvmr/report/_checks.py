"""The figures behind the caveats, whether or not they raise one: a label and a text for each."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils.messages import counted
from ..analysis import _errors, _tables
from ..analysis._caveats.pleiotropy import is_reversed
from ..analysis._results import Results
from ..analysis._wording import format_f, format_share, names, state_p
from . import _findings
from ._text import format_number

Lines = Iterator[tuple[str, str]]


def checks(results: Results) -> Lines:
    for part in (_strength, _overlap, _pleiotropy, _outliers, _direction, _influence, _chains):
        yield from part(results)


def title(results: Results) -> str:
    return "Diagnostics" + " of the selected model" * bool(results.inputs.covariates)


def _for(results: Results, exposure: str) -> str:
    return f" for {exposure}" * (len(results.inputs.exposures) > 1)


def _strength(results: Results) -> Lines:
    if results.strength is None:
        return
    for name in results.inputs.exposures:
        f, conditional = results.strength.loc[name]
        if not np.isnan(f):
            given = f", conditional F = {format_f(conditional)}" * (len(results.strength) > 1)
            yield f"Strength of {name}", f"F = {format_f(f)}{given}"


def _overlap(results: Results) -> Lines:
    overlap = _errors.overlap(results)
    if overlap.correlation is None:
        return
    text = "none to speak of"
    if overlap.traits:
        row = overlap.correlation[overlap.traits].sort_values(key=np.abs, ascending=False)
        listed = names((f"{name} ({r:.2f})" for name, r in row.items()), 4)
        text = f"the errors of {results.inputs.data.outcome} are correlated with those of {listed}"
        aware = [results.label(name) for name in _errors.correcting(results)]
        text += f". Allowed for only by: {names(aware)}" if aware else ". No method allows for it"
    yield "Sample overlap", text


def _pleiotropy(results: Results) -> Lines:
    def state(fit: Any) -> str:
        return f"{_tables.state_q(fit)}, I² = {fit.i_squared_:.0%}"

    if results.model.df_resid_:
        yield "Heterogeneity", state(results.model)
    if results.selected:
        yield "Heterogeneity before adjustment", state(results.fits["ivw"])
    if egger := results.fits.get("mv_egger"):
        figures = f"{egger.intercept_:.2g} (SE {egger.intercept_std_error_:.2g})"
        first, *others = results.inputs.exposures
        yield (
            f"Egger intercept{f', oriented to {first}' if others else ''}",
            f"{figures}, {state_p(egger.intercept_p_value_)}",
        )


def _outliers(results: Results) -> Lines:
    if count := _errors.n_outliers(results):
        yield "Weighted down in model averaging", f"{counted(count, 'variant')}, by over a half"
    if "mv_lasso" in results.fits:
        yield "Removed by MR-Lasso", names(sorted(results.fits["mv_lasso"].invalid_variants_), 4)
    if (test := results.presso) is None:
        if reason := results.skipped.get("presso"):
            yield "MR-PRESSO", f"not run. {reason}"
        return
    found = "no single variant stands out" if test.p_value < 0.05 else "no outliers"
    if test.outliers:
        found = f"{counted(len(test.outliers), 'outlier')}: {names(sorted(test.outliers), 4)}"
        if test.corrected is None or 2 * len(test.outliers) >= len(test.variants):
            found += "; too many to correct for"
    yield "MR-PRESSO", f"global test {_simulated_p(results, test.p_value)}; {found}"
    if test.corrected is not None and 2 * len(test.outliers) < len(test.variants):
        table = test.corrected.summary(results.settings.level)
        for name, p in zip(results.inputs.exposures, test.distortion_p_value, strict=True):
            estimate, interval = _findings.on_reported_scale(
                results, table.loc[name].rename({"estimate": "effect"})
            )
            yield (
                f"Without those outliers{_for(results, name)}",
                f"{_findings.ratio(results) or 'effect '}{estimate} ({interval}, which is too "
                f"narrow); distortion test {_simulated_p(results, p)}",
            )


def _simulated_p(results: Results, p: float) -> str:
    """No simulation was as extreme as the data if p is at its floor."""
    draws = results.presso_draws
    return f"p < {1 / draws:.2g}" if p < 1 / draws else state_p(p)


def _direction(results: Results) -> Lines:
    for name in results.inputs.exposures:
        label = f"Direction{_for(results, name)} (Steiger)"
        if (test := results.steiger.get(name)) is None:
            yield label, f"not tested. {results.skipped[f'steiger:{name}']}"
            continue
        reading = "the direction is unclear"
        if is_reversed(results, name):
            reading = f"the variants seem to act on {test.outcome} first"
        elif test.correct_direction and test.p_value < 0.05:
            reading = f"the variants seem to act on {name} first"
        elif test.p_value < 0.05:
            reading += f", as chance alone explains that much of {test.outcome} in its sample"
        text = (
            f"variance explained is {format_share(test.r2_exposure)} for {name} and "
            f"{format_share(test.r2_outcome)} for {test.outcome} ({state_p(test.p_value)}): "
            f"{reading}. {counted(len(test.flagged), 'variant')} flagged"
        )
        cases = results.inputs.data.sources["n_cases"].dropna()
        binary = [
            trait
            for trait in (name, test.outcome)
            if trait in cases or (trait == test.outcome and results.settings.binary)
        ]
        if binary:
            text += f". For {' and '.join(binary)}, it is the variance of case status in the sample"
        yield label, text


def _influence(results: Results) -> Lines:
    effect = f"log {_findings.ratio(results).strip()}" if results.settings.binary else "effect"
    for exposure, variant, row in _tables.most_influential(results):
        change = (
            "the model cannot be fitted"
            if np.isnan(row["change"])
            else f"the {effect} moves by {format_number(row['change'])}"
        )
        yield f"Most influential for {exposure}", f"{variant}; without it {change}"


def _chains(results: Results) -> Lines:
    if averaging := results.fits.get("model_averaging"):
        figures = (
            f"R-hat {np.max(averaging.r_hat_):.3f}, effective sample size "
            f"{np.min(averaging.effective_sample_size_):,.0f}, Monte Carlo error "
            f"{np.max(averaging.mc_error_):.2g}"
        )
        yield "Model averaging's chains", figures
