"""The flags of ``fit`` and ``demo``."""

import argparse
import re
from pathlib import Path
from typing import Any

from ..._utils.defaults import FOLDS, REPEATS, RULES, TARGETS
from .shared import NAMES, add_covariate_options, add_question_options, add_seed, count, late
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

    group = parser.add_argument_group("the Steiger test of direction")
    by_trait: dict[str, Any] = {"nargs": "+", "action": "extend"}
    group.add_argument(
        "--sample-size",
        type=_sample_size,
        metavar="TRAIT=N",
        help="the people in each GWAS; it needs the exposure's and the outcome's",
        **by_trait,
    )
    group.add_argument(
        "--n-cases",
        "--cases",
        type=_sample_size,
        metavar="TRAIT=N",
        help="the cases among them, for a binary trait",
        **by_trait,
    )
    group.add_argument(
        "--prevalence",
        type=_share,
        metavar="TRAIT=SHARE",
        help="the share of the population that has a binary trait, as in CAD=0.05",
        **by_trait,
    )

    group = parser.add_argument_group("tuning the lasso")
    group.add_argument("--alpha", type=float, help="use this penalty, with no cross-validation")
    group.add_argument("--target", choices=TARGETS, help="the loss (default mse)")
    group.add_argument("--rule", choices=RULES, help="(default min)")
    group.add_argument("--folds", type=count, help=f"(default {FOLDS})")
    group.add_argument("--repeats", type=count, help=f"of the folds (default {REPEATS})")
    _add_output_options(parser)
    add_table_options(parser)
    parser.set_defaults(run=late("_fit", "run"))


def _sample_size(text: str) -> tuple[str, float]:
    """Also TRAIT:N, as harmonize takes it. 30.000 could be thirty or thirty thousand."""
    number = r"\d{1,3}(?:,\d{3})+|\d+(?:\.\d+)?(?:[eE]\+?\d+)?"
    found = re.fullmatch(rf"(.+)[=:]({number})", text, re.DOTALL)
    if not found or re.fullmatch(r"\d{1,3}\.\d{3}", found[2]):
        raise argparse.ArgumentTypeError(f"expected a trait's size, as in LDL=180000; got {text!r}")
    return found[1], float(found[2].replace(",", ""))


def _share(text: str) -> tuple[str, float]:
    found = re.fullmatch(r"(.+)[=:](\d*\.?\d+(?:[eE]-?\d+)?)", text, re.DOTALL)
    if not found:
        raise argparse.ArgumentTypeError(f"expected a trait's share, as in CAD=0.05; got {text!r}")
    return found[1], float(found[2])


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running and output")
    add_seed(group)
    group.add_argument("--jobs", type=int, help="threads (default 1)")
    group.add_argument("--json", action="store_true", help="print JSON instead of text")
    group.add_argument("--out", type=Path, metavar="DIR", help="write a report, figures and tables")
    group.add_argument("--force", action="store_true", help="replace an earlier report in DIR")
    group.add_argument("--no-figures", action="store_true", help="write the report without figures")
