"""An analysis as one self-contained page."""

from collections.abc import Iterator
from importlib import resources

import pandas as pd

from .._utils.wording import format_f, state_p
from ..analysis._summary import Summary
from . import _answer, _checks, _data_section, _html, _json, _methods_text, _strobe
from ._figures import Figures
from ._html import Markup, tag
from ._text import format_number


def render(summary: Summary, figures: Figures) -> str:
    return _html.page(_title(summary), _style(), _body(summary, figures))


def fragment(summary: Summary, figures: Figures) -> str:
    return _html.fragment(_style(), _body(summary, figures))


def _style() -> str:
    return resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")


def _title(summary: Summary) -> str:
    return f"Effect of {' and '.join(summary.inputs.exposures)} on {summary.data.outcome}"


def _body(summary: Summary, figures: Figures) -> Iterator[Markup]:
    def show(*names: str) -> Iterator[Markup]:
        for number, (name, figure) in enumerate(figures.drawn.items(), start=1):
            if name in names:
                yield _html.figure(figure.files["png"], f"Figure {number}. {figure.caption}")

    yield from _top(summary)
    yield from _estimates(summary)
    if figures.why_absent:
        yield tag("p", figures.why_absent, css="soft")
    yield from show("forest")
    yield from _further_caveats(summary)
    if summary.inputs.covariates:
        yield from _selection(summary)
    yield from show("inclusion", "cv_curve", "path", "balance")
    yield from _diagnostics(summary)
    yield from show("scatter", "funnel", "influence", "leave_one_out")
    yield from _data_section.sources(summary)
    yield from _data_section.dropped(summary)
    yield from _methods(summary)
    yield from _checklist(summary, figures)


def _top(summary: Summary) -> Iterator[Markup]:
    inputs, ratio = summary.inputs, _answer.ratio(summary).capitalize()
    subtitle = f"Mendelian randomization with {' and '.join(_answer.scope(summary))}."
    if inputs.simulated_effect is not None:
        subtitle += f" Simulated data: the true effect is {inputs.simulated_effect}."
    yield tag("header", tag("h1", _title(summary)), tag("p", subtitle, css="soft"))
    quantity = f"{ratio}for" if ratio else "Change in"
    how = "by the Wald ratio" if summary.is_single_variant else "by IVW, unadjusted"
    if inputs.covariates:
        how = "averaged over sets of covariates"
    elif len(inputs.exposures) > 1:
        how = "by IVW, adjusted for the other exposures only"
    for row in summary.rows(summary.lead):
        estimate, interval = _answer.on_reported_scale(summary, row)
        detail = f" ({_answer.percent(summary)} interval {interval}, {state_p(row['p_value'])})"
        units = f"{inputs.data.outcome} per unit of {row['exposure']}, in the units of the input"
        yield tag(
            "section",
            tag("p", tag("strong", ratio, estimate), detail),
            tag("p", _answer.verdict(summary, row)),
            tag(
                "p",
                f"{quantity} {units}, {how}. {_answer.correction(summary, row)}".strip(),
                css="soft",
            ),
            css="answer",
        )
    gravest, rest = _answer.caveats(summary)
    more = f"See {len(rest):,} more under Further caveats, after the estimates."
    yield tag(
        "section",
        tag("h2", "Caveats"),
        _html.bullets(gravest) if gravest else tag("p", "None of the checks below raised a doubt."),
        tag("p", more) if rest else "",
        tag("p", _answer.assumptions(summary), css="soft"),
        css="caveats",
    )


def _further_caveats(summary: Summary) -> Iterator[Markup]:
    if rest := _answer.caveats(summary)[1]:
        yield tag("section", tag("h2", "Further caveats"), _html.bullets(rest), css="caveats")


def _estimates(summary: Summary) -> Iterator[Markup]:
    def table(rows: pd.DataFrame) -> Iterator[Markup]:
        shown = _answer.estimate_table(summary, rows)
        yield _html.table(shown, lead=summary.methods[summary.lead].label, css="estimates")
        for line in _answer.beside(summary, rows):
            yield tag("p", line, css="soft")

    yield tag("h2", "Estimates")
    for exposure, rows in summary.estimates.groupby("exposure", sort=False):
        subject = f" for {exposure}" if len(summary.inputs.exposures) > 1 else ""
        if subject:
            yield tag("h3", exposure)
        yield from table(rows[_answer.is_main(summary, rows)])
        for title, part in _answer.secondary(summary, rows, subject):
            yield tag("h3", title)
            yield from table(part)


def _selection(summary: Summary) -> Iterator[Markup]:
    yield tag("h2", "Selection of covariates")
    yield tag("p", _answer.selection(summary))
    table = summary.covariates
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
