"""The report's figures."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from .. import plotting
from .._utils.optional import import_extra
from .._utils.wording import names
from ..analysis._methods import ALL_COVARIATES, AVERAGING
from ..analysis._summary import Summary
from ..plotting._style import Display, literal
from . import _estimates

CAPTIONS = {
    "mediation": "Each effect with its interval, on the scale of the input. A mediator's part is "
    "the product of its two arrows.",
    "forest": "Each method's estimate and interval.",
    "attribution": "The way from IVW's estimate to the answer, on the scale of the input.",
    "in_step": "The covariates with a clear slope on the exposure. One that follows from it has "
    "both marks near 1, past the dashed line; a separate pathway seldom has.",
    "inclusion": "The probability that each covariate belongs in the model, from model averaging. "
    "Correlated traits share theirs, and the prior favours those that track the exposure, so a "
    "high value is a reason to adjust, not proof of a pathway.",
    "cv_curve": "The loss on held-out variants. The dashed line is the alpha chosen.",
    "path": "The lasso's estimates as its penalty is relaxed, from right to left.",
    "balance": "Each trait's correlation with the outcome, before and after adjustment. "
    "Covariates near zero are balanced; one that tracks an exposure with a real effect keeps some "
    "correlation.",
    "scatter": "Each variant, oriented to the allele that raises the exposure, after adjustment "
    "for the selected covariates. The line is the selected model's estimate, not the main one.",
    "funnel": "Each variant's own estimate, after adjustment for the selected covariates, against "
    "its precision. If the less precise ones lean to one side, suspect pleiotropy in one "
    "direction. The line is again the selected model's, on the scale of the input.",
    "influence": "Each variant's leverage and share of the heterogeneity in the selected model.",
    "leave_one_out": "The selected model's effect without each of the most influential variants, "
    "on the scale of the input.",
}
_WITHOUT_COVARIATES = {
    "scatter": "Each variant, oriented to the allele that raises the exposure.",
    "funnel": "Each variant's own estimate against its precision. If the less precise ones lean to "
    "one side, suspect pleiotropy in one direction. On the scale of the input.",
    "influence": "Each variant's leverage and share of the heterogeneity.",
    "leave_one_out": "The effect without each of the most influential variants, on the scale of "
    "the input.",
}
FORMATS = ["png", "pdf"]
MOST_STEPS = 10


class Figure(NamedTuple):
    caption: str
    files: dict[str, bytes]  # By format.


class Figures(NamedTuple):
    drawn: dict[str, Figure]
    why_absent: str = ""


class _OffScreen(Display):
    """Draws on a figure unknown to pyplot, whose backend and windows so stay as they are."""

    def _axes(self, ax: Any, width: float = 6.4, height: float = 4.2) -> Any:
        if ax is None:
            figure = _import("figure").Figure(figsize=(width, height), layout="constrained")
            _import("backends.backend_agg").FigureCanvasAgg(figure)
            ax = figure.subplots()
        return super()._axes(ax, width, height)


def _off_screen(display: type) -> Any:
    return type(display.__name__, (display, _OffScreen), {})


def _import(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", extra="plot", purpose="Drawing them")


def _unadjusted(summary: Summary) -> list[str]:
    """The methods to mark for adjusting for nothing, where the others adjust for something."""
    if not summary.has_other_traits:
        return []
    if len(summary.plan.exposures) > 1:  # IVW then adjusts each for the others.
        return [key for key, one in summary.fitted.items() if one.method.section == "univariable"]
    return [key for key, one in summary.fitted.items() if not one.method.is_adjusted]


def _forest(summary: Summary) -> Any:
    table = pd.concat(
        part
        for _, rows in summary.estimates.groupby("exposure", sort=False)
        for _, part in _estimates.groups(summary, rows)
    ).dropna(subset="effect")
    table = table[[_estimates.is_shown(summary, row) for _, row in table.iterrows()]]
    labels = table["method"].map(lambda key: summary.methods[key].label)
    labels = labels.mask(table["method"].isin(_unadjusted(summary)), labels + "*")
    if summary.has_total:
        effects = table["method"].map(lambda key: summary.methods[key].effect.capitalize())
        labels = effects + ": " + labels.str.removesuffix(" (total)")
    if len(summary.plan.exposures) > 1:
        labels = table["exposure"] + ": " + labels
    table = table.set_index(labels).rename(columns={"effect": "estimate"})
    level, binary = summary.settings.level, summary.settings.binary
    display = _off_screen(plotting.ForestDisplay)(table, level=level, odds_ratio=binary).plot()
    if binary:
        name = _estimates.ratio(summary).capitalize()
        display.ax_.set_xlabel(f"{name}({_estimates.percent(summary)} interval)")
    return display


def _forest_caption(summary: Summary) -> str:
    caption = CAPTIONS["forest"]
    if _unadjusted(summary):
        caption += " Those marked * adjust for no other trait."
    if summary.has_total and summary.parts is None:
        caption += " The total and the direct effect answer different questions."
    hidden = [
        row["method"]
        for _, row in summary.estimates.iterrows()
        if _estimates.is_listed(summary, row["method"]) and not _estimates.is_shown(summary, row)
    ]
    if hidden:
        labels = names(summary.methods[key].label for key in dict.fromkeys(hidden))
        caption += f" Left out, for the reasons in the tables: {labels}."
    return caption


def _selection(summary: Summary) -> Iterator[tuple[str, Any]]:
    plan, arrays = summary.plan, summary.arrays
    start, shifts, end = summary.attribution[plan.exposures[0]]
    steps = _off_screen(plotting.AttributionDisplay)(
        shifts, start=start, end=end, max_covariates=MOST_STEPS
    ).plot()
    if summary.settings.binary:
        steps.ax_.set_xlabel(f"Log {_estimates.ratio(summary).strip()}")
    yield "attribution", steps
    evidence: Any = plan.roles.steps
    if (own := evidence.loc[plan.exposures[0]])["clear"].any():
        yield "in_step", _off_screen(plotting.InStepDisplay)(own).plot()
    inclusion = _off_screen(plotting.InclusionDisplay)
    yield "inclusion", inclusion.from_estimator(summary.fits[AVERAGING], max_covariates=20)
    if summary.is_tuned:
        yield "cv_curve", _off_screen(plotting.CVCurveDisplay).from_estimator(summary.lasso)
    if summary.lasso is not None:
        path = _off_screen(plotting.PathDisplay)
        yield "path", path.from_estimator(summary.lasso, *arrays, ld=plan.ld)
    sets: dict[str, Any] = {"Nothing": [], "Selected covariates": summary.selected}
    if ALL_COVARIATES in summary.fits:
        sets["All covariates"] = None
    yield (
        "balance",
        _off_screen(plotting.BalanceDisplay).from_data(
            *arrays, covariate_sets=sets, exposure=plan.data.exposure, ld=plan.ld
        ),
    )


def _displays(summary: Summary) -> Iterator[tuple[str, Any]]:
    plan = summary.plan
    if summary.parts is not None:
        fit, level = summary.fits[summary.lead], summary.settings.level
        paths = _off_screen(plotting.MediationDisplay)(
            fit.summary(level),
            fit.steps(level),
            exposure=plan.exposures[0],
            outcome=plan.data.outcome,
        )
        yield "mediation", paths.plot()
    yield "forest", _forest(summary)
    if plan.covariates:
        yield from _selection(summary)
    scatter = _off_screen(plotting.VariantScatterDisplay).from_estimator(
        summary.model, *summary.arrays
    )
    if not summary.has_other_traits:
        scatter.ax_.set_ylabel(f"Association with {literal(plan.data.outcome)}")
    yield "scatter", scatter
    if summary.influence is not None:
        funnel = _off_screen(plotting.FunnelDisplay)
        yield "funnel", funnel.from_estimator(summary.model, *summary.arrays)
        first, level = plan.exposures[0], summary.settings.level
        influence: Any = summary.influence.loc[first]
        yield "influence", _off_screen(plotting.InfluenceDisplay)(influence).plot()
        without = _off_screen(plotting.LeaveOneOutDisplay)
        yield (
            "leave_one_out",
            without(influence, max_variants=15, level=level, exposure=first).plot(),
        )


def draw(summary: Summary) -> Figures:
    try:
        import_extra("matplotlib", extra="plot", purpose="Drawing them")
    except ImportError as error:
        return Figures({}, f"The report has no figures. {error}")
    captions = CAPTIONS if summary.plan.covariates else CAPTIONS | _WITHOUT_COVARIATES
    captions = captions | {"forest": _forest_caption(summary)}
    figures = {}
    for name, display in _displays(summary):
        files = {}
        for kind in FORMATS:
            buffer = io.BytesIO()
            # No date, and no address of the library, so that a rerun gives the same bytes.
            blank = {"Software": None} if kind == "png" else {"CreationDate": None}
            display.figure_.savefig(buffer, format=kind, dpi=150, metadata=blank)
            files[kind] = buffer.getvalue()
            display.figure_.set_layout_engine(None)  # The next format keeps this layout.
        figures[name] = Figure(captions[name], files)
    return Figures(figures)
