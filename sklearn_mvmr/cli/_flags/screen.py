"""The flags of ``screen``."""

from typing import Any

from ...analysis._methods import AVERAGING, methods_of
from .shared import (
    NAMES,
    add_covariate_options,
    add_question_options,
    add_run_options,
    add_size_options,
    late,
)
from .table import add_table_options, assignment

RESULT = "screen.csv"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "screen",
        help="fit many outcomes, or each trait as the exposure",
        description="Give fit's answer for every pair of an exposure and an outcome, with a "
        f"false discovery rate. With --out, the whole table is written to {RESULT}, beside a "
        "forest plot. Traits can be given by a quoted pattern such as 'ICD_*'.",
    )
    parser.add_argument("table", metavar="TABLE", help="a table of all the traits")
    parser.add_argument(
        "--exposure", required=True, help="each in turn; '*' for all but the outcomes", **NAMES
    )
    parser.add_argument("--outcome", required=True, help="one or more", **NAMES)
    add_covariate_options(parser, "the candidates (default: every trait but the outcomes)")
    add_question_options(parser)
    parser.add_argument(
        "--binary",
        action="store_true",
        help="the outcomes' betas are log odds ratios: show odds ratios",
    )
    parser.add_argument(
        "--method",
        choices=list(methods_of("screen")),
        default=AVERAGING,
        metavar="METHOD",
        help=f"one of {', '.join(methods_of('screen'))} (default model_averaging: fit's answer)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=assignment,
        metavar="PARAMETER=VALUE",
        help="a parameter of the method's estimator, as in rule=1se or n_repeats=10; repeatable",
    )
    ld = parser.add_mutually_exclusive_group()
    ld.add_argument("--ld", metavar="FILE", help="the variants' correlation matrix")
    ld.add_argument("--reference", metavar="PREFIX", help="a PLINK panel from which to compute it")
    parser.add_argument(
        "--trait-correlation",
        metavar="FILE",
        help="the correlations of the traits' errors, with a row for each outcome that overlaps",
    )
    add_size_options(parser)
    add_run_options(parser)
    parser.add_argument("--no-figures", action="store_true", help="draw no forest plot in --out")
    add_table_options(parser)
    parser.set_defaults(run=late("_screen", "run"))
