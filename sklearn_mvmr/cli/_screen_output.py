"""What ``screen`` shows of its table: the lines in the terminal, and the forest plot."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._findings import warn
from .._utils.messages import counted
from .._utils.wording import format_number, format_p, names
from ..analysis._methods import AVERAGING, find_method
from ..analysis._question import AUTO
from ..analysis._verdict import DEPENDS, EFFECT
from ..io._files.writing import all_or_none
from ..plotting import ForestDisplay
from ..plotting._style import literal
from ..report._figures import FORMATS, _off_screen
from ..report._text import format_table, printable, wrap
from ._flags.screen import RESULT

MOST_PRINTED = 20  # When the whole table is in a file.
_MOST_DRAWN = 40


def show(results: pd.DataFrame, args: argparse.Namespace) -> None:
    fitted, most = _fitted(results), None if args.out is None else MOST_PRINTED
    if len(fitted):
        print(format_table(_formatted(fitted[:most], args.binary)), "\n")
    for kind in ["warning", "error"]:
        groups = results[results[kind] != ""].groupby(kind, sort=False)
        for message, rows in list(groups)[:most]:
            pairs = "Every pair" if len(rows) == len(results) > 1 else names(_pairs(rows), 3)
            print(printable(f"{pairs}, {kind}: {message}"))
    for line in _which_effects(fitted[:most], args):
        print(wrap(line))
    methods = "" if args.method == AVERAGING else f" by {args.method}"
    found = f"{_count(fitted)}, {len(results) - len(fitted):,} failed"
    print(wrap(f"{counted(len(results), 'pair')}{methods}: {found}."))
    if find_method(args.method, "screen").ignores_selection:
        print("These p-values ignore the selection that came before them, so they are too small.")
    if args.out is not None:
        print(f"All of them are in {args.out / RESULT}.")


def _fitted(results: pd.DataFrame) -> pd.DataFrame:
    return results[results["error"] == ""].sort_values("p_value", kind="stable")


def _count(fitted: pd.DataFrame) -> str:
    """Only an effect that hangs on no other trait's role is a discovery."""
    if fitted["p_value"].isna().all():
        return "no p-values"
    verdicts = fitted.loc[fitted["fdr_p_value"] < 0.05, "verdict"]
    text = f"{(verdicts == EFFECT).sum():,} with an effect at a false discovery rate under 5%"
    if n_open := (fitted["verdict"] == DEPENDS).sum():
        text += f", {n_open:,} with the verdict depends"
    if n_unjudged := (fitted["verdict"] == "").sum():
        text += f", {n_unjudged:,} with no verdict"
    return text


def _pairs(rows: pd.DataFrame) -> pd.Series:
    return rows["exposure"] + " on " + rows["outcome"]


def _figures(row: Any, binary: bool, part: str = "") -> tuple[str, str]:
    """An estimate and its interval."""
    values = row[[part + name for name in ["effect", "ci_lower", "ci_upper"]]].to_numpy(float)
    if binary:
        with np.errstate(over="ignore"):
            values = np.exp(values)
    estimate, lower, upper = (format_number(one, values[2] - values[1]) for one in values)
    return estimate, f"{lower} to {upper}" if lower else ""


def _formatted(rows: pd.DataFrame, binary: bool) -> pd.DataFrame:
    figures = [_figures(row, binary) for _, row in rows.iterrows()]
    shown = pd.DataFrame(
        figures, rows.index, ["odds_ratio" if binary else "effect", "95% interval"]
    )
    if not binary:
        shown.insert(1, "std_error", rows["std_error"].map(format_number))
    p_values = rows[["p_value", "fdr_p_value"]].map(format_p)
    parts = rows[["exposure", "outcome"]], shown, p_values, rows[["effect_type", "verdict"]]
    return pd.concat(parts, axis=1)


def _about(row: Any, binary: bool) -> Iterator[str]:
    def part(name: str) -> str:
        return "{} ({})".format(*_figures(row, binary, f"{name}_"))

    if row["through"] and row["effect_type"] == "total":
        yield f"It is the total effect, including any paths through {_listed(row['through'])}."
        if pd.notna(row.get("indirect_ci_lower")):
            yield f"Its direct part is {part('direct')}, and its indirect part {part('indirect')}."
        elif pd.notna(row.get("direct_ci_lower")):
            yield f"With them held fixed, the direct effect is {part('direct')}."
    traits = [name for name in row["depends_on"].split("; ") if name not in ("", row["outcome"])]
    if traits:
        yield f"The conclusion depends on the role of {names(traits)}."
        if abs(row["in_step_effect"] - row["effect"]) > 0:
            yield f"With the traits that move in step left free, it is {part('in_step')}."
    if row["outcome"] in row["depends_on"].split("; "):
        yield f"{row['outcome']} may be the cause."
    elif row["verdict"] == DEPENDS and not traits:
        yield "The evidence is borderline."


def _listed(cell: str) -> str:
    return names(cell.split("; "))


def _which_effects(shown: pd.DataFrame, args: argparse.Namespace) -> Iterator[str]:
    is_total = shown["effect_type"] == "total"
    if not is_total.all():
        yield "A direct effect holds the other traits fixed, so it leaves out paths through them."
    if (is_total & (shown["through"] == "")).any():
        yield "A total effect includes every path from the exposure: no other trait is held fixed."
    for pair, (_, row) in zip(_pairs(shown), shown.iterrows(), strict=True):
        if text := " ".join(_about(row, args.binary)):
            yield f"{pair}: {text}"
    if (is_total & (shown["through"] != "")).any():
        yield "Such a total effect holds any other covariates fixed."
    if args.mediators == [AUTO] and is_total.any():
        yield "The data may not show every mediator, so these effects may fall short of the total."


def draw(results: pd.DataFrame, args: argparse.Namespace) -> None:
    """Write the forest plot beside the table, in each format."""
    fitted = _fitted(results)
    if fitted.empty:
        return
    try:
        figure = _forest(fitted, args)
    except ImportError as error:
        warn("no_figures", f"The forest plot was left out. {error}")
        return
    paths = [(args.out / RESULT).with_suffix(f".{kind}") for kind in FORMATS]
    with all_or_none(paths) as new:
        for path in paths:
            figure.savefig(new[path], dpi=150)


def _forest(fitted: pd.DataFrame, args: argparse.Namespace) -> Any:
    rows = fitted[:_MOST_DRAWN].sort_values("effect", ascending=False, kind="stable")
    exposures, outcomes, kinds = (
        rows[name].unique() for name in ["exposure", "outcome", "effect_type"]
    )
    title = (
        f"{kinds[0].capitalize()} effects" if len(kinds) == 1 else "Total and direct (*) effects"
    )
    labels = rows["exposure"].map(_short) + " on " + rows["outcome"].map(_short)
    if len(exposures) == 1:
        labels, title = rows["outcome"], f"{title} of {literal(exposures[0])}"
    elif len(outcomes) == 1:
        labels, title = rows["exposure"], f"{title} on {literal(outcomes[0])}"
    if len(kinds) > 1:
        labels = labels.mask(rows["effect_type"] == "direct", labels + "*")
    if (is_open := rows["verdict"] == DEPENDS).any():
        labels = labels.mask(is_open, labels + "†")
        title += "\n† No firm conclusion: the verdict is depends"
    if len(rows) < len(fitted):
        title += f"\nThe {len(rows)} smallest p-values of {len(fitted):,} pairs"
    table = rows.set_index(labels).rename(columns={"effect": "estimate"})
    display = _off_screen(ForestDisplay)(table, odds_ratio=args.binary).plot()
    display.ax_.set_title(title, fontsize=10)
    if not args.binary:
        display.ax_.locator_params(axis="x", nbins=5)
    width, height = display.figure_.get_size_inches()
    display.figure_.set_size_inches(width, height + 0.2 * len(title.splitlines()))
    return display.figure_


def _short(name: str) -> str:
    """Two of these fit in a label, which would otherwise lose the word between them."""
    return name if len(name) <= 17 else f"{name[:8]}…{name[-8:]}"
