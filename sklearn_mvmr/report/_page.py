"""An analysis as one self-contained page."""

from collections.abc import Iterator
from importlib import resources

import pandas as pd

from .._utils.wording import format_f, format_number, state_p
from ..analysis._summary import Summary
from . import (
    _answer,
    _checks,
    _covariates,
    _data_section,
    _estimates,
    _html,
    _json,
    _methods_text,
    _strobe,
    _tables,
)
from ._figures import MOST_STEPS, Figures
from ._html import Markup, tag


def render(summary: Summary, figures: Figures) -> str:
    return _html.page(_title(summary), _style(), _body(summary, figures))


def fragment(summary: Summary, figures: Figures) -> str:
    return _html.fragment(_style(), _body(summary, figures))


def _style() -> str:
    return resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")


def _title(summary: Summary) -> str:
    return f"Effect of {' and '.join(summary.plan.exposures)} on {summary.data.outcome}"


def _body(summary: Summary, figures: Figures) -> Iterator[Markup]:
    def show(*names: str) -> Iterator[Markup]:
        for number, (name, figure) in enumerate(figures.drawn.items(), start=1):
            if name in names:
                yield _html.figure(figure.files["png"], f"Figure {number}. {figure.caption}")

    yield from _top(summary)
    yield from _all_estimates(summary)
    if figures.why_absent:
        yield tag("p", figures.why_absent, css="soft")
    yield from show("mediation", "forest")
    yield from _further_caveats(summary)
    yield from _attribution(summary)
    yield from show("attribution")
    yield from _roles(summary)
    yield from show("in_step")
    if summary.plan.covariates:
        yield from _selection(summary)
    yield from show("inclusion", "cv_curve", "path", "balance")
    yield from _diagnostics(summary)
    yield from show("scatter", "funnel", "influence", "leave_one_out")
    yield from _data_section.sources(summary)
    yield from _data_section.dropped(summary)
    yield from _methods(summary)
    yield from _checklist(summary, figures)


def _top(summary: Summary) -> Iterator[Markup]:
    plan, ratio = summary.plan, _estimates.ratio(summary).capitalize()
    subtitle = f"Mendelian randomization with {' and '.join(_answer.scope(summary))}."
    if plan.simulated_effect is not None:
        subtitle += f" Simulated data: the true effect is {plan.simulated_effect}."
    yield tag("header", tag("h1", _title(summary)), tag("p", subtitle, css="soft"))
    quantity = f"{ratio}for" if ratio else "Change in"
    how = "by the Wald ratio" if summary.is_single_variant else "by IVW"
    if summary.correction:
        how = "by debiased IVW"
    if plan.covariates:
        how = "averaged over sets of covariates"
    elif len(plan.exposures) > 1:
        how += ", adjusted for the other exposures only"
    elif not summary.is_single_variant:
        how += ", unadjusted"
    for row in summary.rows(summary.lead):
        estimate, interval = _estimates.on_reported_scale(summary, row)
        detail = f" ({_estimates.percent(summary)} interval {interval}, {state_p(row['p_value'])})"
        units = f"{plan.data.outcome} per unit of {row['exposure']}, in the units of the input"
        verdict, *ends = _answer.lead(summary, row)
        yield tag(
            "section",
            tag("p", verdict, css="verdict"),
            *(tag("p", text) for text in ends),
            tag("p", f"{_answer.which_effect(summary, row['exposure'])}:", css="which"),
            tag("p", tag("strong", ratio, estimate), detail),
            *(tag("p", text) for text in _answer.sentences(summary, row)),
            tag(
                "p",
                f"{quantity} {units}, {how}. {_answer.correction(summary, row)}".strip(),
                css="soft",
            ),
            css="answer",
        )
    gravest, rest = _answer.caveats(summary)
    more = f"See {len(rest):,} more under Further caveats, after the estimates."
    none = "None of the checks below raised a doubt"
    none += " that should change the conclusion." if rest else "."
    yield tag(
        "section",
        tag("h2", "Caveats"),
        _html.bullets(one.message for one in gravest) if gravest else tag("p", none),
        tag("p", more) if rest else "",
        tag("p", _answer.assumptions(summary), css="soft"),
        css="caveats",
    )


def _further_caveats(summary: Summary) -> Iterator[Markup]:
    if rest := _answer.caveats(summary)[1]:
        yield tag(
            "section",
            tag("h2", "Further caveats"),
            _html.bullets(one.message for one in rest),
            css="caveats",
        )


def _all_estimates(summary: Summary) -> Iterator[Markup]:
    yield tag("h2", "Estimates")
    if summary.parts is not None:
        yield tag("h3", "Parts of the effect")
        yield _html.table(_estimates.parts_table(summary), lead="Total")
        if summary.settings.binary:
            yield tag("p", "The parts are ratios, so they multiply.", css="soft")
    lead = summary.methods[summary.lead].label
    for _, rows in summary.estimates.groupby("exposure", sort=False):
        for title, part in _estimates.groups(summary, rows):
            if title != "Estimates":
                yield tag("h3", title)
            yield _html.table(_estimates.table(summary, part), lead=lead, css="estimates")
            for line in _estimates.beside(summary, part):
                yield tag("p", line, css="soft")


def _attribution(summary: Summary) -> Iterator[Markup]:
    for exposure in summary.attribution:
        yield tag("h2", _covariates.attribution_title(summary, exposure))
        yield _html.table(_covariates.attribution_table(summary, exposure, MOST_STEPS))
    if summary.attribution:
        reading = (
            "The steps add up to the answer. A covariate's shift is bias removed if it is a "
            "pleiotropic pathway, and part of the exposure's effect lost if it is a mediator. "
            "Correlated covariates share theirs."
        )
        yield tag("p", reading, css="soft")


def _roles(summary: Summary) -> Iterator[Markup]:
    copies, directions = _covariates.likeness_table(summary), _covariates.directions_table(summary)
    sentences = list(_covariates.roles(summary))
    if sentences or copies is not None or summary.roles.directions is not None:
        yield tag("h2", "Roles of the covariates")
    yield from (tag("p", text) for text in sentences)
    if copies is not None:
        yield _html.long_table(copies, 8)
        reading = (
            "The correlation is that of the variants' associations, less their sampling error."
        )
        yield tag("p", reading, css="soft")
    if directions is not None:
        yield _html.long_table(directions, 10)
        reading = (
            "Each effect is estimated on the instruments of its cause, in the traits' own units. A "
            "clear effect one way, with little effect back, suggests the direction. It is no proof."
        )
        yield tag("p", reading, css="soft")
    elif summary.roles.directions is not None:
        yield tag("p", "The traits' own instruments suggest no mediator.")


def _selection(summary: Summary) -> Iterator[Markup]:
    yield tag("h2", "Selection of covariates")
    if summary.has_total:
        yield tag("p", "This section describes the direct effect's model.", css="soft")
    yield tag("p", _covariates.selection(summary))
    table = _tables.covariates(summary)
    shown = pd.DataFrame({"Covariate": table["covariate"]})
    shown["Inclusion probability"] = table["inclusion_probability"].map("{:.2f}".format)
    shown["Selected"] = table["selected"].map({True: "yes", False: ""})
    if "lasso_frequency" in table:
        shown["Share of repeats selected"] = table["lasso_frequency"].map("{:.2f}".format)
    shown["Coefficient in refit"] = table["estimate"].map(format_number)
    shown["SE"] = table["std_error"].map(format_number)
    yield _html.long_table(shown, 10)
    if summary.correction:
        reading = (
            "Only an inclusion probability near 1 is evidence. For a noisy covariate, one near a "
            "third means that the data cannot tell. The other columns describe the selected model."
        )
        yield tag("p", reading, css="soft")


def _diagnostics(summary: Summary) -> Iterator[Markup]:
    yield tag("h2", _checks.title(summary))
    if checks := list(_checks.checks(summary)):
        yield _html.table(pd.DataFrame(checks, columns=["Check", "Result"]))
    if summary.strength is not None and len(summary.strength) > 1:
        shown = summary.strength.map(format_f).reset_index()
        yield _html.long_table(shown.set_axis(["Trait", "F", "Conditional F"], axis=1), 6)


def _methods(summary: Summary) -> Iterator[Markup]:
    yield tag("h2", "Methods")
    provenance = _json.provenance(summary)
    versions = ", ".join(f"{name} {version}" for name, version in provenance["versions"].items())
    software = f"Software: {versions}; random seed {summary.settings.seed}."
    for paragraph in [*_methods_text.paragraphs(summary), software]:
        yield tag("p", paragraph)
    for file in provenance["files"]:
        checksum = tag("code", file["sha256"] or "not available for a pipe")
        yield tag("p", f"Input {file['role']}: {file['name']}, SHA-256 ", checksum, css="soft")


def _checklist(summary: Summary, figures: Figures) -> Iterator[Markup]:
    table = _strobe.table(summary, has_figures=bool(figures.drawn))
    is_answered = table["in_report"] != ""
    yield tag("h2", "STROBE-MR checklist")
    yield tag("p", f"Where this report answers the checklist's items ({_strobe.SOURCE}).")
    titles = ["Item", "Topic", "In this report", "Still to add"]
    yield _html.table(table[is_answered].set_axis(titles, axis=1), css="checklist")
    left = [f"{row.topic} ({row.item})" for row in table[~is_answered].itertuples()]
    yield tag("h3", "Left to the author")
    yield _html.bullets(left, css="columns")
