"""The report's figures."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

from .. import plotting
from .._utils.optional import import_extra
from ..analysis import _method_notes, _tables
from ..analysis._results import Results
from ..plotting._style import Display, literal
from . import _findings

CAPTIONS = {
    "forest": "Each method's estimate and interval.",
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


def _unadjusted(results: Results) -> list[str]:
    """The methods to mark for adjusting for nothing, where the others adjust for something."""
    found = [name for name in results.fits if results.methods[name].section == "univariable"]
    found += ["ivw"] * (len(results.inputs.exposures) == 1)
    return found if results.inputs.data.X.shape[1] > 1 else []


def _forest(results: Results) -> Any:
    table = _tables.estimates(results).dropna(subset="effect")
    table = table[~table["method"].isin(_method_notes.unreliable(results))]
    labels = table["method"].map(results.label)
    labels = labels.mask(table["method"].isin(_unadjusted(results)), labels + "*")
    if len(results.inputs.exposures) > 1:
        labels = table["exposure"] + ": " + labels
    table = table.set_index(labels).rename(columns={"effect": "estimate"})
    level, binary = results.settings.level, results.settings.binary
    display = _off_screen(plotting.ForestDisplay)(table, level=level, odds_ratio=binary).plot()
    if binary:
        name = _findings.ratio(results).capitalize()
        display.ax_.set_xlabel(f"{name}({_findings.percent(results)} interval)")
    return display


def _forest_caption(results: Results) -> str:
    caption = CAPTIONS["forest"]
    if _unadjusted(results):
        caption += " Those marked * adjust for no other trait."
    for name in _method_notes.unreliable(results):
        caption += f" {results.label(name)} is left out, as the instruments are too weak for it."
    return caption


def _selection(results: Results) -> Iterator[tuple[str, Any]]:
    inputs, fits, arrays = results.inputs, results.fits, results.arrays
    inclusion = _off_screen(plotting.InclusionDisplay)
    yield "inclusion", inclusion.from_estimator(fits["model_averaging"], max_covariates=20)
    if results.is_tuned:
        yield "cv_curve", _off_screen(plotting.CVCurveDisplay).from_estimator(fits["post_reg"])
    if "post_reg" in fits:
        path = _off_screen(plotting.PathDisplay)
        yield "path", path.from_estimator(fits["post_reg"], *arrays, ld=inputs.ld)
    sets: dict[str, Any] = {"Nothing": [], "Selected covariates": results.selected}
    if "mv_all" in fits:
        sets["All covariates"] = None
    yield (
        "balance",
        _off_screen(plotting.BalanceDisplay).from_data(
            *arrays, covariate_sets=sets, exposure=inputs.data.exposure, ld=inputs.ld
        ),
    )


def _displays(results: Results) -> Iterator[tuple[str, Any]]:
    inputs = results.inputs
    yield "forest", _forest(results)
    if inputs.covariates:
        yield from _selection(results)
    scatter = _off_screen(plotting.VariantScatterDisplay).from_estimator(
        results.model, *results.arrays
    )
    if inputs.data.X.shape[1] == 1:
        scatter.ax_.set_ylabel(f"Association with {literal(inputs.data.outcome)}")
    yield "scatter", scatter
    if results.influence is not None:
        funnel = _off_screen(plotting.FunnelDisplay)
        yield "funnel", funnel.from_estimator(results.model, *results.arrays)
        first, level = inputs.exposures[0], results.settings.level
        influence: Any = results.influence.loc[first]
        yield "influence", _off_screen(plotting.InfluenceDisplay)(influence).plot()
        without = _off_screen(plotting.LeaveOneOutDisplay)
        yield (
            "leave_one_out",
            without(influence, max_variants=15, level=level, exposure=first).plot(),
        )


def draw(results: Results) -> Figures:
    try:
        import_extra("matplotlib", extra="plot", purpose="Drawing them")
    except ImportError as error:
        return Figures({}, f"The report has no figures. {error}")
    captions = CAPTIONS if results.inputs.covariates else CAPTIONS | _WITHOUT_COVARIATES
    captions = captions | {"forest": _forest_caption(results)}
    figures = {}
    for name, display in _displays(results):
        files = {}
        for kind in FORMATS:
            buffer = io.BytesIO()
            # No date, and no address of the library, so that a rerun gives the same bytes.
            blank = {"Software": None} if kind == "png" else {"CreationDate": None}
            display.figure_.savefig(buffer, format=kind, dpi=150, metadata=blank)
            files[kind] = buffer.getvalue()
        figures[name] = Figure(captions[name], files)
    return Figures(figures)
