"""The flags of ``fit`` and ``demo``."""

import argparse
from pathlib import Path
from typing import Any

from ..._utils.defaults import FOLDS, REPEATS, RULES, TARGETS
from .shared import (
    NAMES,
    add_covariate_options,
    add_question_options,
    add_seed,
    add_size_options,
    count,
    late,
)
from .table import add_table_options


def add_parser(subparsers: Any) -> None:
    demo = subparsers.add_parser(
        "demo", help="analyse a simulated example", description="Run `fit` on a simulated example."
    )
    _add_output_options(demo)
    demo.set_defaults(run=late("_fit", "run_demo"))

    parser = subparsers.add_parser(
        "fit",
        help="estimate a causal effect from a table",
        description="Estimate the effect of an exposure on an outcome, allowing for the table's "
        "other traits, with diagnostics and sensitivity analyses.",
    )
    parser.add_argument(
        "table", type=Path, metavar="TABLE", help="variants' associations with all traits"
    )
    parser.add_argument("--exposure", required=True, help="one, or several to fit jointly", **NAMES)
    parser.add_argument("--outcome", required=True, metavar="TRAIT", help="exactly one")
    add_covariate_options(parser, "the candidates (default: every other trait)")
    add_question_options(parser)
    parser.add_argument(
        "--binary",
        action="store_true",
        help="the outcome's betas are log odds ratios: show odds ratios",
    )
    parser.add_argument("--level", type=float, default=0.95, help="of the intervals (default 0.95)")
    for flag, text in [
        ("--selection-data", "an independent table to select on, for the three-sample design"),
        ("--ld", "the variants' signed correlations, for the table's effect alleles"),
        ("--trait-correlation", "the correlations of the traits' errors, and of the outcome's"),
    ]:
        parser.add_argument(flag, type=Path, metavar="FILE", help=text)
    parser.add_argument(
        "--reference", metavar="PREFIX", help="a PLINK panel from which to compute the LD"
    )

    add_size_options(parser)
    group = parser.add_argument_group("tuning the lasso")
    group.add_argument("--alpha", type=float, help="use this penalty, with no cross-validation")
    group.add_argument("--target", choices=TARGETS, help="the loss (default mse)")
    group.add_argument("--rule", choices=RULES, help="for choosing alpha (default min)")
    group.add_argument("--folds", type=count, help=f"of variants (default {FOLDS})")
    group.add_argument("--repeats", type=count, help=f"of the folds (default {REPEATS})")
    _add_output_options(parser)
    add_table_options(parser)
    parser.set_defaults(run=late("_fit", "run"))


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running and output")
    add_seed(group)
    group.add_argument("--jobs", type=int, help="threads (default 1)")
    shown = group.add_mutually_exclusive_group()
    shown.add_argument("--details", action="store_true", help="print every estimate and check")
    shown.add_argument("--json", action="store_true", help="print JSON instead of text")
    group.add_argument("--out", type=Path, metavar="DIR", help="write a report, figures and tables")
    group.add_argument("--force", action="store_true", help="replace an earlier report in DIR")
    group.add_argument("--no-figures", action="store_true", help="write the report without figures")
