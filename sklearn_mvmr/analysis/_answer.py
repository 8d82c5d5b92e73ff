"""From a plan to its answer. `analyze` adds its checks to this, and a screen repeats it."""

from .._findings import warnings_as_findings
from ._fitting import as_secondary, build, fit, step
from ._methods import AVERAGING, DEBIASED, IVW, TOTAL
from ._plan import Plan
from ._summary import Summary
from ._verdict import conclusion


def answer(plan: Plan) -> Summary:
    """Fit all that the answer and its verdict rest on, and no more."""
    summary = Summary(plan, lead=plan.method)
    if plan.method == DEBIASED:
        with step(summary, DEBIASED, optional=True):
            summary.fits[DEBIASED] = fit(plan, build(plan, DEBIASED, covariates=[]))
        if DEBIASED in summary.fits and summary.is_usable(DEBIASED):
            return summary
        summary.lead = IVW
    if plan.method != TOTAL:
        with step(summary, summary.lead):
            summary.fits[summary.lead] = fit(plan, build(plan, summary.lead))
        return summary
    with step(summary, AVERAGING):
        summary.fits[AVERAGING] = fit(plan, as_secondary(plan, AVERAGING, build(plan, AVERAGING)))
    mediators = list(plan.roles.mediators)
    with step(summary, TOTAL):
        estimator = build(plan, TOTAL if mediators else AVERAGING, mediators=mediators)
        summary.fits[TOTAL] = fit(plan, estimator, plan.lead_data)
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
