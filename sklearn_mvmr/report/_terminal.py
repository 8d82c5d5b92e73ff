"""An analysis as the terminal shows it."""

from collections.abc import Iterator

import pandas as pd

from .._findings import Finding
from .._utils.messages import counted
from ..analysis._methods import AVERAGING, IN_STEP, IVW, POST_REG
from ..analysis._summary import Summary
from . import _answer, _checks, _covariates, _estimates, _tables
from ._text import format_table, printable, wrap

_MOST_FACTS = _MOST_STEPS = 5
_MAIN = [AVERAGING, IN_STEP, POST_REG, IVW]


def headline(summary: Summary) -> str:
    answers = [
        f"{summary.effect_of(summary.lead)} effect of {row['exposure']} on {summary.data.outcome}, "
        f"{_estimates.with_interval(summary, row)}, verdict {verdict.name}"
        for row, verdict in zip(summary.rows(summary.lead), summary.verdicts, strict=True)
    ]
    return printable(
        "; ".join([*answers, counted(sum(map(len, _answer.caveats(summary))), "caveat")])
    )


def _table(summary: Summary, rows: pd.DataFrame, title: str) -> str:
    table = format_table(_estimates.table(summary, rows))
    return "\n".join([wrap(title), table, *map(wrap, _estimates.beside(summary, rows))])


def _bullets(title: str, findings: list[Finding]) -> str:
    return "\n".join([title, *(wrap(one.message, "- ") for one in findings)])


def _sample_sizes(summary: Summary) -> Iterator[str]:
    table = _tables.sources(summary).dropna(subset="sample_size")
    sizes = [
        f"{row.trait} {row.sample_size:,.0f}"
        + ("" if pd.isna(row.n_cases) else f" ({row.n_cases:,.0f} cases)")
        for row in table[table["role"] != "covariate"].itertuples()
    ]
    if sizes:
        yield f"Sample sizes: {'; '.join(sizes)}"


def _answers(summary: Summary, *, is_brief: bool) -> Iterator[str]:
    plan, scope = summary.plan, ", ".join(_answer.scope(summary))
    if plan.simulated_effect is not None:
        yield f"Simulated data. The true effect is {plan.simulated_effect}."
    for row in summary.rows(summary.lead):
        yield "\n".join(map(wrap, _answer.lead(summary, row)))
        lines = [
            f"{_answer.which_effect(summary, row['exposure'])}: {scope}",
            f"{summary.methods[summary.lead].label}: {_estimates.with_interval(summary, row)}.",
            *([_answer.parts(summary)] if is_brief else _answer.sentences(summary, row)),
            "" if is_brief else _answer.correction(summary, row),
        ]
        yield "\n".join(wrap(line) for line in lines if line)
    if summary.parts is not None:
        yield format_table(_estimates.parts_table(summary))


def brief(summary: Summary) -> Iterator[str]:
    """What fits on a screen."""
    yield from _answers(summary, is_brief=True)
    gravest, rest = _answer.caveats(summary)
    is_said = any(one.traits for one in summary.verdicts)
    if shown := [one for one in gravest if not (is_said and one.code == "likely_mediators")]:
        yield _bullets("Caveats", shown)
    keys = [key for key in _MAIN if key in summary.fitted and _estimates.is_listed(summary, key)]
    for exposure, rows in summary.estimates.groupby("exposure", sort=False):
        rows = rows.set_index("method", drop=False).loc[list(dict.fromkeys([summary.lead, *keys]))]
        title = f"For {printable(str(exposure))}\n" if summary.plan.exposures[1:] else ""
        yield title + format_table(_estimates.table(summary, rows, is_brief=True))
    more = len(gravest) + len(rest) - len(shown)
    yield wrap(
        f"For {counted(more, 'further caveat') + ', ' if more else ''}the assumptions and every "
        "check, give --details, or --out DIR for the report."
    )


def paragraphs(summary: Summary) -> Iterator[str]:
    plan = summary.plan
    yield from _answers(summary, is_brief=False)
    gravest, rest = _answer.caveats(summary)
    if gravest:
        yield _bullets(f"Caveats ({len(rest):,} more at the end)" if rest else "Caveats", gravest)
    for _, rows in summary.estimates.groupby("exposure", sort=False):
        for title, part in _estimates.groups(summary, rows):
            yield _table(summary, part, title)
    for exposure in summary.attribution:
        steps = _covariates.attribution_table(summary, exposure, _MOST_STEPS)
        yield f"{wrap(_covariates.attribution_title(summary, exposure))}\n{format_table(steps)}"
    if plan.covariates:
        yield "\n".join(map(wrap, [*_covariates.roles(summary), _covariates.selection(summary)]))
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
