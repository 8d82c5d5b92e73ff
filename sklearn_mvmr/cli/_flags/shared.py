"""Flags that several commands share."""

import argparse
import gc
import re
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

NAMES: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "TRAIT"}


def late(module: str, function: str) -> Callable[[argparse.Namespace], None]:
    """A command's function, imported only when it is run."""
    return lambda args: getattr(_load(resolve_name(f"..{module}", __package__)), function)(args)


def _load(name: str) -> ModuleType:
    """The libraries' objects last as long as the command, so the garbage collector is spared them.

    Passing over them again and again would take a tenth of a short fit's time.
    """
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number, 1 or more; got {text!r}")
    return int(text)


def seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"expected a whole number below 2**32; got {text!r}")
    return int(text)


def add_seed(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--seed", type=seed, default=0, help="the random seed (default 0)")


def add_covariate_options(parser: argparse.ArgumentParser, candidates: str) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--covariates", help=candidates, **NAMES)
    group.add_argument(
        "--exclude", help="traits that are not to be covariates, such as other diseases", **NAMES
    )
    group.add_argument(
        "--no-covariates",
        action="store_const",
        const=[],
        dest="covariates",
        help="adjust for no covariate",
    )


def add_question_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mediators",
        help="covariates that lie between the exposure and the outcome, for the total effect; or "
        "'auto' for those that the traits' own instruments suggest",
        **NAMES,
    )
    parser.add_argument(
        "--confounders", help="covariates that you know not to follow from the exposure", **NAMES
    )
    parser.add_argument(
        "--assume-direction",
        action="store_true",
        help="you know that the outcome does not affect the exposure",
    )
    parser.add_argument(
        "--p-threshold",
        type=float,
        metavar="P",
        help="use only the variants that are associated with the exposure at this p-value",
    )


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """The flags of a long, resumable run."""
    group = parser.add_argument_group("running")
    group.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="keep results here as they come; the same command resumes an interrupted run",
    )
    add_seed(group)
    where = group.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=-1, help="worker processes (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument("--no-progress", action="store_true", help="show no progress bar")


def add_size_options(parser: argparse.ArgumentParser) -> None:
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


def sizes(args: argparse.Namespace) -> dict[str, Any]:
    """Those flags, as keywords of `analyze`."""
    found = {}
    for name in ["sample_size", "n_cases", "prevalence"]:
        found[name] = dict(pairs := getattr(args, name) or [])
        if len(found[name]) < len(pairs):
            raise ValueError(f"--{name.replace('_', '-')} names a trait twice.")
    return found
