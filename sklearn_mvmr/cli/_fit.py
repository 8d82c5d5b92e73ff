"""``sklearn-mvmr fit`` and ``sklearn-mvmr demo``."""

import argparse
import json
import sys

from .._analyze import Analysis, analyze
from .._utils.jit import without_compiling
from .._utils.progress import doing
from ..analysis._files import load_table
from ..analysis._question import AUTO, Question
from ..analysis._settings import TUNING
from ..datasets import make_example
from ..report._folder import check_folder
from ._flags.shared import sizes
from ._flags.table import table_options


def run_demo(args: argparse.Namespace) -> None:
    _check_output(args)
    with without_compiling(), doing("demo"):
        analysis = _saved(analyze(make_example(), seed=args.seed, jobs=args.jobs), args)
    _present(analysis, args)


def run(args: argparse.Namespace) -> None:
    with doing("fit"):
        analysis = _saved(_analyze(args), args)
    _present(analysis, args)


def _analyze(args: argparse.Namespace) -> Analysis:
    tuning = {name: value for name in TUNING if (value := getattr(args, name)) is not None}
    if tuning and args.alpha is not None:
        raise ValueError(f"--alpha replaces cross-validation, so leave out --{next(iter(tuning))}.")
    by_trait = sizes(args)
    mediators = AUTO if args.mediators == [AUTO] else args.mediators
    roles = Question(mediators=mediators, confounders=args.confounders, exclude=args.exclude)
    declared = [*roles.declared, *roles.held]
    to_read = (
        None if args.covariates is None else list(dict.fromkeys([*args.covariates, *declared]))
    )
    _check_output(args)
    options = {"exposure": args.exposure, "outcome": args.outcome, **table_options(args)}
    with doing("reading"):
        table = load_table(
            args.table, covariates=to_read, exclude=args.exclude, mediators=declared, **options
        )
        selection = args.selection_data and load_table(
            args.selection_data, covariates=table.data._covariates, **options
        )
    return analyze(
        table,
        binary=args.binary,
        ld=args.ld,
        reference=args.reference,
        trait_correlation=args.trait_correlation,
        selection_data=selection,
        covariates=None if args.covariates is None else table.data._covariates,
        mediators=mediators,
        confounders=args.confounders,
        assume_direction=args.assume_direction,
        p_threshold=args.p_threshold,
        level=args.level,
        alpha=args.alpha,
        seed=args.seed,
        jobs=args.jobs,
        **by_trait,
        **tuning,
    )


def _check_output(args: argparse.Namespace) -> None:
    """Refuse before the work what saving would refuse after it."""
    if args.out is not None:
        check_folder(args.out, {}, force=args.force)
    elif args.force or args.no_figures:
        raise ValueError("--force and --no-figures apply to the report. Add --out DIR.")


def _saved(analysis: Analysis, args: argparse.Namespace) -> Analysis:
    if args.out is not None:
        with doing("writing the report"):
            analysis.save(args.out, force=args.force, figures=not args.no_figures)
    return analysis


def _present(analysis: Analysis, args: argparse.Namespace) -> None:
    if args.json:
        print(json.dumps(analysis.to_dict(), indent=2))
    else:
        print(analysis.details() if args.details else analysis)
    if args.out is not None:
        print(f"\nWrote {args.out / 'report.html'}", file=sys.stderr)
