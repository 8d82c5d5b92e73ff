"""The flags of ``simulate``."""

from typing import Any

from ...analysis._methods import methods_of
from .shared import add_run_options, count, late

RESULT = "tables.csv"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="run the paper's simulation study",
        description="Run Tables 1-4 of Grant and Burgess, or any part of them. With --out, the "
        f"results are also written to {RESULT}.",
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parts = [
        ("--tables", int, [1, 2, 3, 4], "the paper's tables"),
        ("--scenarios", int, [1, 2, 3, 4], "its scenarios"),
        ("--n-pleiotropic", int, [1, 2, 4, 7, 21, 35], "the numbers of pleiotropic covariates"),
        ("--thetas", float, [0.2, 0.0], "the true effects"),
    ]
    for flag, kind, choices, what in parts:
        parser.add_argument(flag, type=kind, choices=choices, help=what, **several)
    parser.add_argument(
        "--methods",
        choices=list(methods_of("simulate")),
        metavar="METHOD",
        help=f"any of {', '.join(methods_of('simulate'))} (default: the paper's)",
        **several,
    )
    parser.add_argument("--replicates", type=count, default=1000, help="per cell (default 1000)")
    parser.add_argument(
        "--individuals", action="store_true", help="simulate individuals, which is far slower"
    )
    add_run_options(parser)
    parser.set_defaults(run=late("_simulate", "run"))
