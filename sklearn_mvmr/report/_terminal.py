"""An analysis as the terminal shows it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from .._utils.messages import counted
from ..analysis._summary import Summary
from . import _answer, _checks
from ._text import format_table, printable, wrap

_MOST_FACTS = 5


def _figures(summary: Summary, row: Any) -> str:
    estimate, interval = _answer.on_reported_scale(summary, row)
    level = _answer.percent(summary)
    return f"{_answer.ratio(summary)}{estimate} ({level} interval {interval})"


def headline(summary: Summary) -> str:
    answers = [
        f"{row['exposure']} on {summary.data.outcome}, {_figures(summary, row)}"
        for row in summary.rows(summary.lead)
    ]
    return printable(
        "; ".join([*answers, counted(sum(map(len, _answer.caveats(summary))), "caveat")])
    )


def _table(summary: Summary, rows: pd.DataFrame, title: str) -> str:
    table = format_table(_answer.estimate_table(summary, rows))
    return "\n".join([wrap(title), table, *map(wrap, _answer.beside(summary, rows))])


def _bullets(title: str, messages: list[str]) -> str:
    return "\n".join([title, *(wrap(message, "- ") for message in messages)])


def _sample_sizes(summary: Summary) -> Iterator[str]:
    table = summary.sources.dropna(subset="sample_size")
    sizes = [
        f"{row.trait} {row.sample_size:,.0f}"
        + ("" if pd.isna(row.n_cases) else f" ({row.n_cases:,.0f} cases)")
        for row in table[table["role"] != "covariate"].itertuples()
    ]
    if sizes:
        yield f"Sample sizes: {'; '.join(sizes)}"


def paragraphs(summary: Summary) -> Iterator[str]:
    inputs = summary.inputs
    if inputs.simulated_effect is not None:
        yield f"Simulated data. The true effect is {inputs.simulated_effect}."
    for row in summary.rows(summary.lead):
        lines = [
            f"{row['exposure']} on {inputs.data.outcome}: {', '.join(_answer.scope(summary))}",
            f"{summary.methods[summary.lead].label}: {_figures(summary, row)}.",
            _answer.verdict(summary, row),
            _answer.correction(summary, row),
        ]
        yield "\n".join(wrap(line) for line in lines if line)
    gravest, rest = _answer.caveats(summary)
    if gravest:
        yield _bullets(f"Caveats ({len(rest):,} more at the end)" if rest else "Caveats", gravest)
    for exposure, rows in summary.estimates.groupby("exposure", sort=False):
        subject = f" for {exposure}" if len(inputs.exposures) > 1 else ""
        yield _table(summary, rows[_answer.is_main(summary, rows)], f"Estimates{subject}")
        for title, part in _answer.secondary(summary, rows, subject):
            yield _table(summary, part, title)
    if inputs.covariates:
        yield wrap(_answer.selection(summary))
    checks = [_checks.title(summary), *map(": ".join, _checks.checks(summary))]
    facts = summary.facts
    if len(facts) > _MOST_FACTS + 1:
        facts[_MOST_FACTS:] = [
            f"The report has {len(facts) - _MOST_FACTS:,} more notes on the data."
        ]
    for lines in [checks, [*_sample_sizes(summary), *facts]]:
        if lines:
            yield "\n".join(map(wrap, lines))
    if rest:
        yield _bullets("Further caveats", rest)
    # A terminal is left showing the end.
    reminder = f" See also the {'caveats' if gravest[1:] else 'caveat'} at the top."
    yield wrap(_answer.assumptions(summary) + (reminder if gravest else ""))
