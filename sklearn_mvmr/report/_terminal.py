"""An analysis as the terminal shows it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from .._utils.messages import counted
from ..analysis import _notes, _tables
from ..analysis._results import Results
from . import _checks, _findings
from ._text import format_table, printable, wrap

_MOST_FACTS = 5


def _answer(results: Results, row: Any) -> str:
    estimate, interval = _findings.on_reported_scale(results, row)
    level = _findings.percent(results)
    return f"{_findings.ratio(results)}{estimate} ({level} interval {interval})"


def headline(results: Results) -> str:
    answers = [
        f"{row['exposure']} on {results.inputs.data.outcome}, {_answer(results, row)}"
        for row in _tables.answers(results)
    ]
    return printable(
        "; ".join([*answers, counted(sum(map(len, _findings.caveats(results))), "caveat")])
    )


def _table(results: Results, rows: pd.DataFrame, title: str) -> str:
    table = format_table(_findings.estimate_table(results, rows))
    return "\n".join([wrap(title), table, *map(wrap, _findings.beside(results, rows))])


def _bullets(title: str, messages: list[str]) -> str:
    return "\n".join([title, *(wrap(message, "- ") for message in messages)])


def _sample_sizes(results: Results) -> Iterator[str]:
    table = _tables.sources(results).dropna(subset="sample_size")
    sizes = [
        f"{row.trait} {row.sample_size:,.0f}"
        + ("" if pd.isna(row.n_cases) else f" ({row.n_cases:,.0f} cases)")
        for row in table[table["role"] != "covariate"].itertuples()
    ]
    if sizes:
        yield f"Sample sizes: {'; '.join(sizes)}"


def paragraphs(results: Results) -> Iterator[str]:
    inputs = results.inputs
    if inputs.simulated_effect is not None:
        yield f"Simulated data. The true effect is {inputs.simulated_effect}."
    for row in _tables.answers(results):
        lines = [
            f"{row['exposure']} on {inputs.data.outcome}: {', '.join(_findings.scope(results))}",
            f"{results.label(results.lead)}: {_answer(results, row)}.",
            _findings.verdict(results, row),
            _findings.correction(results, row),
        ]
        yield "\n".join(wrap(line) for line in lines if line)
    gravest, rest = _findings.caveats(results)
    if gravest:
        yield _bullets(f"Caveats{f' ({len(rest):,} more at the end)' * bool(rest)}", gravest)
    for exposure, rows in _tables.estimates(results).groupby("exposure", sort=False):
        subject = f" for {exposure}" * (len(inputs.exposures) > 1)
        yield _table(results, rows[_findings.is_main(results, rows)], f"Estimates{subject}")
        for title, part in _findings.secondary(results, rows, subject):
            yield _table(results, part, title)
    if inputs.covariates:
        yield wrap(_findings.selection(results))
    checks = [_checks.title(results), *map(": ".join, _checks.checks(results))]
    facts = _notes.facts(inputs)
    if len(facts) > _MOST_FACTS + 1:
        facts[_MOST_FACTS:] = [
            f"The report has {len(facts) - _MOST_FACTS:,} more notes on the data."
        ]
    for lines in [checks, [*_sample_sizes(results), *facts]]:
        if lines:
            yield "\n".join(map(wrap, lines))
    if rest:
        yield _bullets("Further caveats", rest)
    # A terminal is left showing the end.
    reminder = f" See also the {'caveats' if gravest[1:] else 'caveat'} at the top." * bool(gravest)
    yield wrap(_findings.assumptions(results) + reminder)
