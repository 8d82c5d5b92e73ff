"""The figures behind the caveats, whether or not they raise one: a label and a text for each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._utils.messages import counted
from .._utils.wording import format_f, format_number, format_share, names, state_p, state_q
from ..analysis._direction import directions, has_sizes
from ..analysis._summary import Summary
from . import _estimates

Lines = Iterator[tuple[str, str]]


def checks(summary: Summary) -> Lines:
    yield from _strength(summary)
    yield from _overlap(summary)
    yield from _pleiotropy(summary)
    yield from _methods_own(summary, "sensitivity", "univariable")
    yield from _outliers(summary)
    yield from _direction(summary)
    yield from _outcome_first(summary)
    yield from _influence(summary)
    yield from _methods_own(summary, "main")
    yield from _total(summary)


def title(summary: Summary) -> str:
    if summary.parts is not None:
        return "Diagnostics of the selected model, on the exposure's instruments"
    if summary.has_total:
        return "Diagnostics of the direct effect's selected model"
    return "Diagnostics of the selected model" if summary.plan.covariates else "Diagnostics"


def _for(summary: Summary, exposure: str) -> str:
    return f" for {exposure}" if len(summary.plan.exposures) > 1 else ""


def _strength(summary: Summary) -> Lines:
    if summary.strength is None:
        return
    for name in summary.plan.exposures:
        f, conditional = summary.strength.loc[name]
        if not np.isnan(f):
            given = (
                f", conditional F = {format_f(conditional)}" if len(summary.strength) > 1 else ""
            )
            yield f"Strength of {name}", f"F = {format_f(f)}{given}"


def _total(summary: Summary) -> Lines:
    if (checked := summary.total_model) is None:
        return
    found = []
    if checked.strength is not None:
        conditional = checked.strength["conditional_f"].loc[summary.plan.exposures].dropna()
        found += [f"conditional F = {format_f(f)} for {name}" for name, f in conditional.items()]
    if checked.egger is not None:
        found.append(f"Egger intercept {state_p(checked.egger.intercept_p_value_)}")
    held = f"holds fixed {names(checked.model.selected_names_)}"
    yield "The total effect's own selected model", "; ".join([held, *found])


def _overlap(summary: Summary) -> Lines:
    overlap = summary.overlap
    if overlap.correlation is None:
        return
    text = "none to speak of"
    if overlap.traits:
        row = overlap.correlation[overlap.traits].sort_values(key=np.abs, ascending=False)
        listed = names((f"{name} ({r:.2f})" for name, r in row.items()), 4)
        text = f"the errors of {summary.data.outcome} are correlated with those of {listed}"
        aware = [result.label for result in summary.fitted.values() if result.corrects]
        text += f". Allowed for only by: {names(aware)}" if aware else ". No method allows for it"
    yield "Sample overlap", text


def _pleiotropy(summary: Summary) -> Lines:
    def state(fit: Any) -> str:
        return f"{state_q(fit.q_, fit.df_resid_, fit.q_p_value_)}, I² = {fit.i_squared_:.0%}"

    if summary.model.df_resid_:
        yield "Heterogeneity", state(summary.model)
    if summary.selected:
        yield "Heterogeneity before adjustment", state(summary.unadjusted)


def _outliers(summary: Summary) -> Lines:
    if summary.correction and (count := summary.correction.n_outliers):
        yield "Weighted down in model averaging", f"{counted(count, 'variant')}, by over a half"
    if (test := summary.presso) is None:
        if reason := summary.skipped.get("presso"):
            yield "MR-PRESSO", f"not run. {reason}"
        return
    found = "no single variant stands out" if test.p_value < 0.05 else "no outliers"
    if test.outliers:
        found = f"{counted(len(test.outliers), 'outlier')}: {names(sorted(test.outliers), 4)}"
        if test.corrected is None or 2 * len(test.outliers) >= len(test.variants):
            found += "; too many to correct for"
    if test.is_weak and test.p_value < 0.05:
        found += ". Weak instruments can pass for pleiotropy in this test"
    yield "MR-PRESSO", f"global test {_simulated_p(summary, test.p_value)}; {found}"
    is_shown = summary.parts is None and 2 * len(test.outliers) < len(test.variants)
    if test.corrected is not None and is_shown:
        table = test.corrected.summary(summary.settings.level)
        for name, p in zip(summary.plan.exposures, test.distortion_p_value, strict=True):
            estimate, interval = _estimates.on_reported_scale(
                summary, table.loc[name].rename({"estimate": "effect"})
            )
            yield (
                f"Without those outliers{_for(summary, name)}",
                f"{_estimates.ratio(summary) or 'effect '}{estimate} ({interval}, which is too "
                f"narrow); distortion test {_simulated_p(summary, p)}",
            )


def _simulated_p(summary: Summary, p: float) -> str:
    """No simulation was as extreme as the data if p is at its floor."""
    draws = summary.presso_draws
    return f"p < {1 / draws:.2g}" if p < 1 / draws else state_p(p)


def _direction(summary: Summary) -> Lines:
    for name, direction in directions(summary).items():
        label, test = f"Direction{_for(summary, name)} (Steiger)", direction.test
        if test is None:
            yield label, f"not tested. {direction.skipped}"
            continue
        if direction.reading is None:
            yield label, f"no verdict. {no_verdict(direction.unscaled)}"
            continue
        reading = {
            "exposure first": f"the variants seem to act on {name} first",
            "outcome first": f"the variants seem to act on {test.outcome} first",
            "unclear": "the direction is unclear",
            "chance": "the direction is unclear, as chance alone explains that much of "
            f"{test.outcome} in its sample",
        }[direction.reading]
        text = (
            f"variance explained is {format_share(test.r2_exposure)} for {name} and "
            f"{format_share(test.r2_outcome)} for {test.outcome} ({state_p(test.p_value)}): "
            f"{reading}. {counted(len(test.flagged), 'variant')} flagged"
        )
        if scaled := [one for one in (name, test.outcome) if one in summary.plan.prevalence]:
            text += f". For {' and '.join(scaled)}, it is the variance of the liability"
        if direction.unscaled:
            text += (
                f". That holds at any plausible prevalence of {' and '.join(direction.unscaled)}"
            )
        yield label, text


def no_verdict(binary: Sequence[str]) -> str:
    cases = " ".join(f"{name}=N" for name in binary)
    shares = " ".join(f"{name}=SHARE" for name in binary)
    return (
        "For a binary trait the test needs the liability scale, without which it can point the "
        f"wrong way. Give n_cases= and prevalence= (--n-cases {cases} --prevalence {shares})."
    )


def _outcome_first(summary: Summary) -> Lines:
    if found := summary.outcome_first:
        is_scaled = all(has_sizes(summary.plan, name) for name in summary.plan.exposures)
        how = "explain more of" if is_scaled else "have larger z-scores for"
        text = (
            f"{counted(len(found), 'variant')} ({names(sorted(map(str, found)), 4)}), which {how} "
            f"{summary.data.outcome} than {'of' if is_scaled else 'for'} the exposure"
        )
        if not is_scaled:
            text += ". That takes the two GWAS to be equally powerful"
        yield "Left out by Steiger filtering", text


def _influence(summary: Summary) -> Lines:
    effect = f"log {_estimates.ratio(summary).strip()}" if summary.settings.binary else "effect"
    for exposure, variant, row in summary.most_influential():
        change = (
            "the model cannot be fitted"
            if np.isnan(row["change"])
            else f"the {effect} moves by {format_number(row['change'])}"
        )
        yield f"Most influential for {exposure}", f"{variant}; without it {change}"


def _methods_own(summary: Summary, *sections: str) -> Lines:
    for result in summary.fitted.values():
        if result.method.checks and result.method.section in sections:
            yield from result.method.checks(result.fit)
