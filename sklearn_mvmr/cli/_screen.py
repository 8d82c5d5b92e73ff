"""``sklearn-mvmr screen``: one method over many exposure-outcome pairs."""

import argparse
import fnmatch
import inspect
import json
from typing import Any

import pandas as pd

from .._utils.messages import counted, listing
from .._utils.progress import doing
from .._utils.wording import format_p, names
from ..analysis._methods import find_method
from ..analysis._variants import canonical_order, loci
from ..io._tables.read_table import read_traits
from ..io._tables.trait_names import find_trait
from ..io._tables.trait_selection import Traits
from ..report._text import format_number, format_table, printable
from ..studies._saving import save_result
from ..studies._screen import run_screen
from . import _screen_inputs as inputs
from ._flags.screen import RESULT
from ._flags.table import table_options
from ._running import run_options


def _match(patterns: list[str], known: list[str], where: str, traits: Traits) -> list[str]:
    found = []
    for pattern in patterns:
        matches = [pattern] if pattern in known else fnmatch.filter(known, pattern)
        found += matches or [find_trait(pattern, known, where=where, aliases=traits.aliases)]
    return list(dict.fromkeys(found))


def _value(text: str) -> Any:
    try:
        return json.loads({"True": "true", "False": "false", "None": "null"}.get(text, text))
    except json.JSONDecodeError:
        return text


def _set_correlation(
    estimator: Any,
    matrix: pd.DataFrame,
    has_se: bool,
    outcomes: list[str],
    args: argparse.Namespace,
) -> None:
    """One that was asked for must be used. One found beside the table is, where it can be."""
    accepted = estimator.get_params()
    if "trait_correlation" in accepted and has_se:
        estimator.set_params(trait_correlation=matrix)
    elif args.trait_correlation is not None:
        why = "the table lacks their standard errors"
        if "trait_correlation" not in accepted:
            why = f"--method {args.method} does not use it"
        raise ValueError(f"--trait-correlation describes the traits' errors, but {why}.")
    if matrix.columns.isin(outcomes).any() and not (has_se and "outcome_correlation" in accepted):
        inputs.say([f"{args.method} takes no account of overlap with the outcomes' samples."])


def run(args: argparse.Namespace) -> None:
    settings = {name: _value(text) for name, text in args.set}
    if "exposure" in settings or len(settings) < len(args.set):
        raise ValueError("--set takes each parameter once, and not exposure: use --exposure.")
    estimator = find_method(args.method, "screen").build().set_params(**settings)
    if args.trait_correlation is not None and "trait_correlation" in settings:
        raise ValueError("Give the correlation by --trait-correlation or by --set, not both.")
    with doing("reading"):
        traits = read_traits(args.table, **table_options(args))
    outcomes = _match(args.outcome, list(traits.beta.columns), traits.name, traits)
    taken = {*outcomes, *traits.outcomes}
    others = [name for name in traits.beta.columns if name not in taken]
    where = f"{traits.name}, apart from its outcomes,"
    excluded = _match(args.exclude or [], others, where, traits)
    if both := [name for name in args.exposure if name in excluded]:
        raise ValueError(f"{listing(both)} is both an exposure and excluded.")
    others = [name for name in others if name not in excluded]
    exposures = _match(args.exposure, others, where, traits)
    covariates = (
        others if args.covariates is None else _match(args.covariates, others, where, traits)
    )
    columns = list(dict.fromkeys([*exposures, *covariates]))
    accepted = inspect.signature(estimator.fit).parameters
    complete, se, findings = traits.select_columns(
        columns, len(exposures), needs_se="X_se" in accepted
    )
    findings += [one for name in outcomes for one in traits.se_findings.get(name, ())]
    inputs.tell([*findings, *traits.on_effects([*columns, *outcomes])])
    rows = canonical_order(traits.beta.loc[complete, sorted(columns)])
    beta = traits.beta.loc[rows]
    se = None if se is None else se.loc[rows]
    fit_params: dict[str, Any] = {} if se is None else {"X_se": se}
    beside = inputs.beside_table(args.table, beta[[*columns, *outcomes]])
    correlation = beside.trait_correlation
    if args.trait_correlation is not None:
        correlation = inputs.correlation(args.trait_correlation, columns, outcomes, rows)
    if correlation is not None and "trait_correlation" not in settings:
        _set_correlation(estimator, correlation, se is not None, outcomes, args)
    if "groups" in accepted and (groups := loci(traits.variants.loc[rows])) is not None:
        fit_params["groups"] = groups
    if args.ld is not None:
        fit_params["ld"] = inputs.ld(args.ld, traits.variants.loc[rows])
    with run_options(args, RESULT) as options:
        results = run_screen(
            estimator,
            beta[columns],
            beta[outcomes],
            traits.se.loc[rows, outcomes],
            exposures=exposures,
            fit_params=fit_params,
            missing=args.missing,
            is_se_new=se is not None and not traits.gives_every_se(columns),
            **options,
        )
    inputs.add_doubts(results, beside.notes, outcomes)
    results["n_dropped"] += len(traits.beta) - len(rows)
    if args.out is not None:
        save_result(results, args.out / RESULT)
    _print(results, args)
    if (results["error"] != "").all():
        raise ValueError(f"Every pair failed. The first: {results['error'].iloc[0]}")


def _print(results: pd.DataFrame, args: argparse.Namespace) -> None:
    failed = results[results["error"] != ""]
    fitted = results.drop(failed.index).sort_values("p_value", kind="stable")
    most = None if args.out is None else 20
    if len(fitted):
        shown = fitted[["exposure", "outcome"]].join(
            fitted[["effect", "std_error"]].map(format_number)
        )
        print(
            format_table(shown.join(fitted[["p_value", "fdr_p_value"]].map(format_p))[:most]), "\n"
        )
    for kind in ["warning", "error"]:
        groups = results[results[kind] != ""].groupby(kind, sort=False)
        for message, rows in list(groups)[:most]:
            pairs = names(rows["exposure"] + " on " + rows["outcome"], 3)
            if len(rows) == len(results) > 1:
                pairs = "Every pair"
            print(printable(f"{pairs}, {kind}: {message}"))
    found = f"{(results['fdr_p_value'] < 0.05).sum():,} at a false discovery rate under 5%"
    if results["p_value"].isna().all():
        found = "no p-values"
    print(f"{counted(len(results), 'pair')} by {args.method}: {found}, {len(failed):,} failed.")
    if find_method(args.method, "screen").ignores_selection:
        print("These p-values ignore the selection that came before them, so they are too small.")
    if args.out is not None:
        print(f"All of them are in {args.out / RESULT}.")
