"""``sklearn-mvmr screen``: one question of many exposure-outcome pairs."""

import argparse
import json
from typing import Any

import pandas as pd

from .._findings import record, warnings_as_findings
from .._utils.progress import doing, say
from ..analysis._question import AUTO
from ..io import SummaryStats
from ..io._tables.read_table import read_roles
from ..io._tables.trait_names import match_traits
from ..io._tables.wide_and_long import Table
from ..report._text import printable
from ..studies._pairs import analyze_pairs
from ..studies._saving import save_result
from . import _screen_output as output
from ._flags.screen import RESULT
from ._flags.shared import sizes
from ._flags.table import table_options
from ._running import UnfinishedError, run_options

_MOST_NOTES = 10


def _value(text: str) -> Any:
    try:
        return json.loads({"True": "true", "False": "false", "None": "null"}.get(text, text))
    except json.JSONDecodeError:
        return text


def _read(args: argparse.Namespace) -> SummaryStats:
    """Every trait, with its gaps. The roles that it is read in are only a start."""
    options: dict[str, Any] = table_options(args) | {"missing": "keep"}
    table = Table(args.table, **options)
    known, where = list(table.parts), table.grid.name
    outcomes = match_traits(args.outcome, known, where=where, aliases=table.aliases)
    others = [name for name in known if name not in outcomes]
    where = f"{where}, apart from its outcomes,"
    exposure = match_traits(args.exposure[:1], others, where=where, aliases=table.aliases)[0]
    return read_roles(args.table, exposure=exposure, outcome=outcomes[0], table=table)


def _screened(data: SummaryStats, args: argparse.Namespace, options: Any) -> pd.DataFrame:
    """A pair that met a fault stops the command, as the table would lack some of its tests."""
    try:
        with warnings_as_findings() as found:
            results = analyze_pairs(
                data,
                exposure=args.exposure,
                outcome=args.outcome,
                covariates=args.covariates,
                exclude=args.exclude,
                mediators=AUTO if args.mediators == [AUTO] else args.mediators,
                confounders=args.confounders,
                assume_direction=args.assume_direction,
                p_threshold=args.p_threshold,
                binary=args.binary,
                missing=args.missing,
                ld=args.ld,
                reference=args.reference,
                trait_correlation=args.trait_correlation,
                method=args.method,
                params={name: _value(text) for name, text in args.set},
                seed=args.seed,
                jobs=args.jobs,
                **sizes(args),
                **options,
            )
    finally:
        record(*(one for one in found if one.code != "screen_unfinished"))
    for one in found:
        if one.code == "screen_unfinished":
            raise UnfinishedError(one.message)
    return results


def run(args: argparse.Namespace) -> None:
    if len(dict(args.set)) < len(args.set):
        raise ValueError("--set takes each parameter once.")
    if args.no_figures and args.out is None:
        raise ValueError("--no-figures applies to the files written. Add --out DIR.")
    with doing("reading"):
        data = _read(args)
    with run_options(args, RESULT) as options:
        results = _screened(data, args, options)
    for note in (notes := results.attrs["notes"])[:_MOST_NOTES]:
        say(printable(note))
    if notes[_MOST_NOTES:]:
        say("There are more notes on the data, which fit gives for each pair.")
    if args.out is not None:
        save_result(results, args.out / RESULT)
        if not args.no_figures:
            output.draw(results, args)
    output.show(results, args)
    if (results["error"] != "").all():
        raise ValueError(f"Every pair failed. The first: {results['error'].iloc[0]}")
