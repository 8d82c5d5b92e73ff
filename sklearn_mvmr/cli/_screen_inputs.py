"""What ``screen`` takes from a table, the files beside it and the matrices given."""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from .._findings import Finding, record
from .._utils.messages import listing
from ..analysis._caveats.data import on_wrong_scale
from ..io import SummaryStats
from ..io._companions import attach_companions
from ..io._summary import as_findings
from ..io._tables.match_matrix import match_ld, match_outcomes
from ..io._tables.read_matrix import read_matrix
from ..report._text import printable


def say(messages: Iterable[str]) -> None:
    for message in messages:
        print(printable(message), file=sys.stderr)


def tell(findings: list[Finding]) -> None:
    """Warn of the doubts, and say the facts."""
    record(*findings)
    say(one.message for one in findings if not one.is_doubt)


def beside_table(path: str, beta: pd.DataFrame, variants: pd.DataFrame) -> SummaryStats:
    """The notes and correlation that ``harmonize`` left for these traits, in whatever roles."""
    y = beta.iloc[:, -1]
    data = SummaryStats(
        X=beta.iloc[:, :-1], y=y, y_se=y * np.nan, exposure=beta.columns[0], variants=variants
    )
    data = attach_companions(Path(path), data, audit=False)
    say(one.message for one in as_findings(data.notes) if not one.is_doubt)
    return data


def add_doubts(
    results: pd.DataFrame, table: SummaryStats, outcomes: list[str], *, binary: bool
) -> None:
    """A doubt about one outcome goes to its pairs, and any other to them all."""
    findings = as_findings(table.notes)
    for name in outcomes if binary else []:
        doubts = on_wrong_scale(name, table.sources["scale"].get(name, ""))
        findings += [Finding("not_odds_ratios", message, name) for message in doubts]
    for one in findings:
        if one.is_doubt:
            rows = (results["outcome"] == one.trait) | (one.trait not in outcomes)
            results.loc[rows, "warning"] = (results["warning"] + f" {one.message}").str.lstrip()


def ld(path: str, variants: pd.DataFrame) -> pd.DataFrame:
    matrix, rows = read_matrix(path), variants.index
    matched, notes = match_ld(matrix, variants, name="--ld")
    tell(notes)
    # Checkpoints of 0.1.0 hold the digest of the matrix as it was read.
    is_same = rows.isin(matrix.index).all() and np.allclose(matrix.loc[rows, rows], matched)
    return matrix if is_same else matched


def correlation(path: str, columns: list[str], outcomes: list[str], ids: pd.Index) -> pd.DataFrame:
    name = "--trait-correlation"
    matrix, notes = match_outcomes(read_matrix(path), columns, outcomes, ids, name=name)
    tell(notes)
    if lacking := [outcome for outcome in outcomes if outcome not in matrix]:
        say([f"{name} has no row for {listing(lacking)}, so no sample overlap is assumed there."])
    return matrix
