"""From a plan to its answer. `analyze` adds its checks to this, and a screen repeats it."""

from .._findings import warnings_as_findings
from ._fitting import build, fit, step
from ._methods import AVERAGING, DEBIASED, IVW, METHODS, TOTAL
from ._plan import Plan
from ._summary import Summary
from ._verdict import conclusion


def answer(plan: Plan) -> Summary:
    """Fit all that the answer and its verdict rest on, and no more."""
    summary = Summary(plan, lead=plan.method)
    if plan.method == DEBIASED:
        with step(summary, DEBIASED, optional=True):
            summary.fits[DEBIASED] = fit(plan, build(plan, DEBIASED, covariates=[]))
        if DEBIASED not in summary.fits or not summary.is_usable(DEBIASED):
            summary.lead = IVW
    if summary.lead != DEBIASED:
        direct = AVERAGING if plan.method == TOTAL else summary.lead
        with step(summary, direct):
            summary.fits[direct] = fit(plan, build(plan, direct))
    if plan.method == TOTAL:
        mediators = list(plan.roles.mediators)
        estimator = build(plan, TOTAL, mediators=mediators) if mediators else None
        with step(summary, TOTAL):
            summary.fits[TOTAL] = fit(plan, estimator or METHODS[AVERAGING].build(), plan.lead_data)
        _hold_copies_in_every_model(summary)
    return summary


def _hold_copies_in_every_model(summary: Summary) -> None:
    """Model averaging can leave out a noisy near copy that is the true cause.

    So an exposure is credited only if its effect also survives their being always included.
    """
    plan = summary.plan
    for total, direct in zip(summary.rows(TOTAL), summary.rows(AVERAGING), strict=True):
        name = total["exposure"]
        copies = plan.roles.copies_of(name)
        if copies and conclusion(total) == conclusion(direct) != 0:
            others = [other for other in plan.exposures if other != name]
            estimator = build(plan, TOTAL, mediators=[*copies, *others], tol=0.1)
            with step(summary, "model", optional=True), warnings_as_findings():
                found = fit(plan, estimator, plan.data._replace(exposure=name))
                table = found.summary(plan.settings.level).rename(columns={"estimate": "effect"})
                summary.strictly_direct[name] = table[table["role"] == "direct"].iloc[0]
