"""From a plan to its answer. `analyze` adds its checks to this, and a screen repeats it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from .._findings import warnings_as_findings
from ._direction import check_direction, may_be_reversed
from ._fitting import MANY_COVARIATES, as_secondary, build, fit, step
from ._methods import AVERAGING, DEBIASED, GIVEN, IN_STEP, IVW, TOTAL
from ._plan import Plan, make_plan
from ._question import Question
from ._summary import Summary
from ._verdict import (
    DEPENDS,
    FREE,
    HELD,
    MAIN,
    NOT_SHOWN,
    STRICT,
    UNADJUSTED,
    Row,
    Verdict,
    conclusion,
    counts_unadjusted,
    of_ends,
    of_one_method,
)

_TOL, _ROUGH_TOL = 0.05, 0.1  # For an end of the range, and for a fit that is not shown.
_FEW = 3


def ask(source: Any, question: Question) -> Summary:
    """The answer. Giving either role to the traits that a verdict names will make it firm."""
    summary = answer(make_plan(source, question))
    for place, verdict in enumerate(summary.verdicts):
        if verdict.traits and verdict.ends:
            traits = _settling(source, question, summary.plan, place, list(verdict.traits))
            summary.verdicts[place] = verdict._replace(traits=tuple(traits))
    return summary


def _settling(
    source: Any, question: Question, plan: Plan, place: int, named: list[str]
) -> list[str]:
    """Ask again as the user would, with ``named`` in each role, and add what it still hangs on."""
    while rest := [name for name in plan.roles.doubtful if name not in named]:
        if len(plan.covariates) > MANY_COVARIATES or plan.ld is not None:  # Each round is slow.
            return named + rest
        questions = [replace(question, confounders=[*question.held, *named])]
        if len(plan.exposures) == 1:
            questions.append(replace(question, mediators=[*plan.roles.mediators, *named]))
        verdicts = []
        for one in questions:
            with suppress(ValueError), warnings_as_findings():  # An exact copy is no mediator.
                verdicts.append(answer(make_plan(source, one)).verdicts[place])
        if not any(one.split for one in verdicts):
            break
        more = dict.fromkeys(name for one in verdicts for name in one.traits if name not in named)
        named += more or rest
    return named


def answer(plan: Plan) -> Summary:
    """Fit all that the answer and its verdict rest on, and no more."""
    summary = Summary(plan, lead=plan.method)
    if plan.method == DEBIASED:
        with step(summary, DEBIASED, optional=True):
            summary.fits[DEBIASED] = fit(plan, build(plan, DEBIASED, covariates=[]))
        if not (DEBIASED in summary.fits and summary.is_usable(DEBIASED)):
            summary.lead = IVW
    if plan.method == TOTAL:
        with step(summary, AVERAGING):
            direct = as_secondary(plan, AVERAGING, build(plan, AVERAGING))
            summary.fits[AVERAGING] = fit(plan, direct)
        with step(summary, TOTAL):
            summary.fits[TOTAL] = _leaving_free(plan, plan.roles.near_copies)
    elif summary.lead not in summary.fits:
        with step(summary, summary.lead):
            summary.fits[summary.lead] = fit(plan, build(plan, summary.lead))
    return with_verdicts(summary)


def with_verdicts(summary: Summary) -> Summary:
    """Fit the other ends of the range, and judge each exposure by them."""
    plan, roles = summary.plan, summary.roles
    if summary.lead == GIVEN:
        held = summary.fits[GIVEN].selected_names_
        summary.verdicts = [
            of_one_method(row, roles.copies_of(row["exposure"]), held)
            for row in summary.rows(GIVEN)
        ]
        return summary
    if roles.in_step:
        with step(summary, IN_STEP):
            tol = _ROUGH_TOL if len(plan.covariates) > MANY_COVARIATES else _TOL
            summary.fits[IN_STEP] = _leaving_free(plan, roles.doubtful, tol=tol)
    if plan.covariates:
        with step(summary, IVW):
            summary.fits[IVW] = fit(plan, build(plan, IVW))
    summary.verdicts = [_verdict(summary, place) for place in range(len(plan.exposures))]
    return summary


def _leaving_free(plan: Plan, traits: Sequence[str], **params: Any) -> Any:
    """The main estimator, without those covariates."""
    mediators = [name for name in plan.roles.mediators if name not in traits]
    estimator = build(plan, TOTAL if mediators else AVERAGING, mediators=mediators, **params)
    return fit(plan, estimator, plan.without(traits))


def _row(summary: Summary, place: int, traits: Sequence[str], tol: float) -> Row:
    with warnings_as_findings():  # The main fit has given the same.
        return summary.rows_of(_leaving_free(summary.plan, traits, tol=tol))[place]


def _verdict(summary: Summary, place: int) -> Verdict:
    plan, exposure = summary.plan, summary.plan.exposures[place]
    verdict = of_ends(_ends(summary, place))
    if verdict.name == DEPENDS and not verdict.is_borderline:
        verdict = verdict._replace(traits=tuple(_deciding(summary, place, verdict)))
    if verdict.name != NOT_SHOWN and not plan.roles.assumes_direction:
        check_direction(summary)
        if may_be_reversed(summary, exposure, is_firm=verdict.name != DEPENDS):
            return verdict._replace(name=DEPENDS, outcome=(plan.data.outcome,))
    return verdict


def _ends(summary: Summary, place: int) -> dict[str, Row]:
    roles, main = summary.roles, summary.rows(summary.lead)[place]
    exposure, ends = main["exposure"], {MAIN: main}
    if IN_STEP in summary.fits:
        ends[FREE] = summary.rows(IN_STEP)[place]
    if roles.copies_of(exposure):
        held = _row(summary, place, [], _TOL) if roles.mediators else None
        ends[HELD] = held or summary.rows(AVERAGING)[place]
    copies = roles.copies_of(exposure, [*roles.near_copies, *roles.held_copies])
    if copies and conclusion(ends.get(HELD, main)) == conclusion(main) != 0:
        strict = ends[STRICT] = _in_every_model(summary, main, copies)
        if conclusion(strict) != conclusion(main) and set(copies) <= set(roles.confounders):
            return {STRICT: strict}  # On the user's word, this is the model.
    if summary.plan.covariates and not roles.is_declared:
        ivw = summary.rows(IVW)[place]
        if counts_unadjusted(ends, ivw, exposure in roles.outcome_in_step):
            ends[UNADJUSTED] = ivw
    return ends


def _in_every_model(summary: Summary, main: Row, copies: list[str]) -> Row:
    """Model averaging can leave out a noisy near copy that is the true cause.

    So an exposure is credited only if its effect also survives their being always included. With a
    copy that is proportional to it, no estimate is possible.
    """
    plan, exposure = summary.plan, main["exposure"]
    found = summary.rows_of(None)[plan.exposures.index(exposure)]
    if set(copies).isdisjoint(plan.roles.twins_of(exposure)):
        others = [name for name in plan.exposures if name != exposure]
        estimator = build(plan, TOTAL, mediators=[*copies, *others], tol=_ROUGH_TOL)
        data = plan.without(plan.roles.mediators)._replace(exposure=exposure)
        with step(summary, "model", optional=True), warnings_as_findings():
            table = fit(plan, estimator, data, splits=False).summary(plan.settings.level)
            direct = table[table["role"] == "direct"].iloc[0].rename({"estimate": "effect"})
            found = {name: direct.get(name, value) for name, value in found.items()}
    return found


def _deciding(summary: Summary, place: int, verdict: Verdict) -> list[str]:
    """The few covariates that seem to settle the conclusion, whichever role the user gives them.

    They are taken in the order of how far they move the estimate, until the rest no longer matter.
    """
    plan, roles, ends = summary.plan, summary.roles, verdict.ends
    main, outer = ends[MAIN], ends.get(UNADJUSTED, ends.get(FREE, ends[MAIN]))
    copies = roles.copies_of(main["exposure"], [*roles.near_copies, *roles.held_copies])
    inner = [ends[end] for end in (STRICT, HELD) if end in ends]
    are_blamed = any(conclusion(row) != conclusion(main) for row in inner)
    first = [name for name in copies if are_blamed and name not in roles.confounders]
    pool = plan.covariates if UNADJUSTED in ends else roles.doubtful
    shifts = summary.attribution[main["exposure"]].shifts.drop(list(roles.mediators))
    shifts = shifts.reindex([name for name in pool if name not in first], fill_value=0.0)
    pull = (shifts * (outer["effect"] - main["effect"])).sort_index().sort_values(kind="stable")
    if UNADJUSTED in ends:
        moved = pull[pull < 0].cumsum()
        return list(pull.index[: 1 + (moved > 0.75 * moved.min()).sum()])
    # With many covariates each step takes seconds; and many copies, as mediators, cost precision.
    if len(plan.covariates) > MANY_COVARIATES or len(first) > _FEW:
        return [*first, *pull.index]
    held = conclusion(inner[0] if first else main)
    for count in range(0 if first else 1, len(pull)):
        named = [*first, *pull.index[:count]]
        rest = [name for name in roles.doubtful if name not in named]
        if conclusion(_row(summary, place, rest, _TOL)) in (held, conclusion(ends.get(HELD, main))):
            as_mediators = _row(summary, place, [*roles.mediators, *named], _TOL)
            if conclusion(as_mediators) == conclusion(outer):
                return named
    return [*first, *pull.index]
