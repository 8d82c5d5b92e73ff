"""Whether the outcome may be the cause: the Steiger test, and the fit on the variants it passes."""

from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import ndtri
from sklearn.base import clone

from .._utils.arrays import Floats
from ..diagnostics import steiger
from ..diagnostics._steiger import SteigerResult, compare, effective_size, explained
from ._fitting import INDEPENDENT, fit, step
from ._methods import FILTERED, configure
from ._plan import Plan
from ._summary import Summary
from ._verdict import conclusion, excludes_zero

# What is plausible for a binary trait, where it is not known: the least and the most power first.
_PREVALENCES, _CASE_SHARES = (0.5, 1e-4), (0.01, 0.5)
# "chance": the outcome's sample is so small that chance accounts for its larger share.
Reading = Literal["exposure first", "outcome first", "unclear", "chance"]


class Direction(NamedTuple):
    """The Steiger test for one exposure."""

    test: SteigerResult | None
    skipped: str = ""
    reading: Reading | None = None  # None if it hangs on a prevalence that was not given.
    unscaled: tuple[str, ...] = ()  # Binary traits without a prevalence.


def check_direction(summary: Summary) -> None:
    """Run the test and the filtered fit, unless that has been done."""
    plan, data = summary.plan, summary.data
    if summary.steiger or f"steiger:{plan.exposures[0]}" in summary.skipped:
        return
    known = data.sources["sample_size"].dropna()
    for name in plan.exposures:
        with step(summary, f"steiger:{name}", optional=True):
            if plan.ld is not None:
                raise ValueError(INDEPENDENT)
            if name in plan.without_se:
                raise ValueError(f"It needs the standard errors of {name}.")
            if lacking := [trait for trait in (name, data.outcome) if trait not in known]:
                flags = " ".join(f"{trait}=N" for trait in lacking)
                raise ValueError(f"It needs sample_size= (--sample-size {flags}).")
            summary.steiger[name] = steiger(data, exposure=name, prevalence=plan.prevalence)
    if plan.ld is None and set(plan.exposures).isdisjoint(plan.without_se):
        summary.outcome_first = list(data.X.index[_acts_on_outcome_first(summary)])
    if summary.outcome_first and len(data.X) > 1:
        rest = plan.lead_data._take(data.X.index.drop(summary.outcome_first))
        with step(summary, FILTERED, optional=True):
            if not len(rest.X):
                raise ValueError("Every variant is more strongly associated with the outcome.")
            estimator = configure(clone(summary.fits[summary.lead]), tol=0.1)
            summary.fits[FILTERED] = fit(plan, estimator, rest)


def _scores(plan: Plan, exposure: str) -> Floats:
    """The sizes of the z-scores for the exposure and the outcome (variants x 2)."""
    data: Any = plan.data
    x = data.X[exposure].to_numpy() / data.known_X_se[exposure].to_numpy()
    return np.abs([x, data.y.to_numpy() / data.y_se.to_numpy()]).T


def _sizes(plan: Plan, exposure: str) -> Floats:
    """The effective sizes of the two GWAS: those that most favour the exposure, then the outcome.

    A binary trait's depends on its prevalence. Without that, it is known only within limits.
    """
    limits, unscaled = [], plan.unscaled_binary(exposure)
    for name in [exposure, plan.data.outcome]:
        size, cases = plan.data.sources.reindex([name])[["sample_size", "n_cases"]].iloc[0]
        counts = [size * share for share in _CASE_SHARES] if np.isnan(cases) else [cases] * 2
        rates = _PREVALENCES if name in unscaled else [plan.prevalence.get(name)] * 2
        limits.append([effective_size(size, *pair) for pair in zip(counts, rates, strict=True)])
    (least_x, most_x), (least_y, most_y) = np.maximum(limits, 4)
    return np.array([[least_x, most_y], [most_x, least_y]])


def _acts_on_outcome_first(summary: Summary) -> Any:
    """The instruments that explain more of the outcome than of every exposure, at any prevalence.

    Without the sample sizes, z-scores are compared. Both associations must be clear: leaving
    out other variants for their association with the outcome would only bias the estimate.
    """
    plan = summary.plan
    scores = {name: _scores(plan, name) for name in plan.exposures}
    clear = -ndtri(0.025 / len(plan.data.X))
    is_first = np.max(list(scores.values()), axis=0).min(axis=1) > clear
    for name, z in scores.items():
        if has_sizes(plan, name) and name not in summary.steiger:  # It found the sizes to be wrong.
            return np.zeros_like(is_first)
        shares = explained(z, _sizes(plan, name)[0]) if has_sizes(plan, name) else z
        is_first &= shares[:, 1] > shares[:, 0]
    return is_first


def has_sizes(plan: Plan, exposure: str) -> bool:
    sizes = plan.data.sources["sample_size"]
    return bool(sizes.reindex([exposure, plan.data.outcome]).notna().all())


def _reading(scores: Floats, sizes: Floats) -> Reading:
    shares = np.minimum(explained(scores, sizes).sum(axis=0), 0.99)
    test = compare(shares[None], sizes)
    if test["p_value"] >= 0.05:
        return "unclear"
    if test["correct_direction"]:
        return "exposure first"
    # By chance alone, each variant explains about 1 / N of a trait.
    of_exposure, of_outcome = shares - len(scores) / sizes
    return "outcome first" if of_outcome > of_exposure else "chance"


def direction(summary: Summary, exposure: str) -> Direction:
    if (test := summary.steiger.get(exposure)) is None:
        return Direction(None, summary.skipped[f"steiger:{exposure}"])
    scores = _scores(summary.plan, exposure)
    first, second = (_reading(scores, sizes) for sizes in _sizes(summary.plan, exposure))
    unscaled = tuple(summary.plan.unscaled_binary(exposure))
    return Direction(test, reading=first if first == second else None, unscaled=unscaled)


def directions(summary: Summary) -> dict[str, Direction]:
    return {name: direction(summary, name) for name in summary.plan.exposures}


def rests_on_outcome_first(summary: Summary, exposure: str) -> bool:
    """Whether the effect is no longer shown without the variants that are stronger for it."""
    place = summary.plan.exposures.index(exposure)
    main, without = (summary.rows(key)[place] for key in (summary.lead, FILTERED))
    is_lost = excludes_zero(main) and conclusion(main) != conclusion(without)
    return bool(summary.outcome_first) and is_lost


def is_cleared(summary: Summary, exposure: str) -> bool:
    """Whether the outcome's own instruments leave the exposure alone."""
    return summary.roles.pair_directions.get(exposure, 0) > 0


def may_be_reversed(summary: Summary, exposure: str, is_firm: bool) -> bool:
    """The filtered fit counts only against a conclusion that is otherwise firm.

    Larger z-scores at nearly every variant say nothing: the outcome's GWAS may just be the larger.
    """
    is_evidence = FILTERED in summary.fits or has_sizes(summary.plan, exposure)
    is_evidence = is_evidence and is_firm and not is_cleared(summary, exposure)
    return (
        summary.roles.pair_directions.get(exposure, 0) < 0
        or direction(summary, exposure).reading == "outcome first"
        or (is_evidence and rests_on_outcome_first(summary, exposure))
    )
