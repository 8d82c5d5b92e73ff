"""``sklearn-mvmr screen``: one method over many exposure-outcome pairs."""

import argparse
import fnmatch
import inspect
import json
from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

from .._utils.messages import listing
from .._utils.progress import doing
from ..analysis._methods import find_method
from ..analysis._question import AUTO
from ..analysis._rows import canonical_order, loci
from ..io import _instruments
from ..io._companions import stored_settings
from ..io._tables.read_table import read_traits
from ..io._tables.trait_names import find_trait
from ..io._tables.trait_selection import Traits
from ..studies._roles import refuse_excluded
from ..studies._saving import save_result
from ..studies._screen import run_screen
from ..studies._turns import Question
from . import _screen_inputs as inputs
from . import _screen_output as output
from ._flags.screen import RESULT
from ._flags.table import table_options
from ._running import run_options


class _Roles(NamedTuple):
    """The traits that the flags name, as the table spells them."""

    exposures: list[str]
    outcomes: list[str]
    covariates: list[str]
    mediators: list[str]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.exposures, *self.covariates, *self.mediators]))


def _match(
    patterns: list[str], known: list[str], where: str, traits: Traits, spare: Collection[str] = ()
) -> list[str]:
    """A pattern takes those in ``spare`` only if it fits nothing else."""
    found = []
    for pattern in patterns:
        matches = [pattern] if pattern in known else fnmatch.filter(known, pattern)
        matches = [name for name in matches if name not in spare] or matches
        found += matches or [find_trait(pattern, known, where=where, aliases=traits.aliases)]
    return list(dict.fromkeys(found))


def _roles(args: argparse.Namespace, traits: Traits) -> _Roles:
    known = list(traits.beta.columns)
    outcomes = _match(args.outcome, known, traits.name, traits)
    taken = {*outcomes, *traits.outcomes}
    others = [name for name in known if name not in taken]
    where = f"{traits.name}, apart from its outcomes,"
    excluded = _match(args.exclude or [], others, where, traits)
    if both := [name for name in args.exposure if name in excluded]:
        raise ValueError(f"{listing(both)} is both an exposure and excluded.")
    declared = [] if args.mediators in (None, [AUTO]) else args.mediators
    refuse_excluded(declared, excluded)
    others = [name for name in others if name not in excluded]
    harmonised = _instruments.outcomes_among(stored_settings(args.table), known)
    spare = [name for name in others if name in harmonised]
    exposures, covariates, mediators = (
        _match(patterns or [], others, where, traits, spare)
        for patterns in (args.exposure, args.covariates, declared)
    )
    if args.covariates is None:
        covariates = [name for name in others if name not in spare]
        unused = [name for name in spare if name not in (*exposures, *mediators)]
        inputs.tell(_instruments.on_other_outcomes(unused))
    return _Roles(exposures, outcomes, covariates, mediators)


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


def _estimator(args: argparse.Namespace) -> Any:
    settings = {name: _value(text) for name, text in args.set}
    if "exposure" in settings or len(settings) < len(args.set):
        raise ValueError("--set takes each parameter once, and not exposure: use --exposure.")
    estimator = find_method(args.method, "screen").build().set_params(**settings)
    if args.trait_correlation is not None and "trait_correlation" in settings:
        raise ValueError("Give the correlation by --trait-correlation or by --set, not both.")
    if args.reference is not None and "ld" not in inspect.signature(estimator.fit).parameters:
        raise ValueError(f"--method {args.method} needs uncorrelated variants, not --reference.")
    return estimator


def run(args: argparse.Namespace) -> None:
    estimator = _estimator(args)
    if args.no_figures and args.out is None:
        raise ValueError("--no-figures applies to the files written. Add --out DIR.")
    with doing("reading"):
        traits = read_traits(args.table, **table_options(args))
    roles = _roles(args, traits)
    exposures, outcomes, columns = roles.exposures, roles.outcomes, roles.columns
    accepted = inspect.signature(estimator.fit).parameters
    complete, se, findings = traits.select_columns(
        columns, len(exposures), needs_se="X_se" in accepted or args.p_threshold is not None
    )
    findings += [one for name in outcomes for one in traits.se_findings.get(name, ())]
    inputs.tell([*findings, *traits.on_effects([*columns, *outcomes])])
    rows = canonical_order(traits.beta.loc[complete, sorted(columns)])
    beta = traits.beta.loc[rows]
    fit_params: dict[str, Any] = {} if se is None else {"X_se": se.loc[rows]}
    beside = inputs.beside_table(args.table, beta[[*columns, *outcomes]], traits.variants.loc[rows])
    variants, correlation = beside.variants, beside.trait_correlation
    if args.trait_correlation is not None:
        correlation = inputs.correlation(args.trait_correlation, columns, outcomes, rows)
    if correlation is not None and "trait_correlation" not in dict(args.set):
        _set_correlation(estimator, correlation, se is not None, outcomes, args)
    if "groups" in accepted and (groups := loci(variants)) is not None:
        fit_params["groups"] = groups
    if args.ld is not None and (used := _instruments.in_use(variants, exposures, columns)).any():
        fit_params["ld"] = inputs.ld(args.ld, variants[used])
    question = Question(
        variants=variants,
        settings=beside.settings,
        p_threshold=args.p_threshold,
        mediators=AUTO if args.mediators == [AUTO] else roles.mediators,
        named_covariates=[] if args.covariates is None else roles.covariates,
        reference=args.reference,
        binary=args.binary,
    )
    gaps = beta[outcomes].columns[beta[outcomes].isna().any()]
    is_recorded = (
        len(gaps) and gaps.isin(_instruments.may_have_gaps(beside.settings, outcomes)).all()
    )
    with run_options(args, RESULT) as options:
        results = run_screen(
            estimator,
            beta[columns],
            beta[outcomes],
            traits.se.loc[rows, outcomes],
            exposures=exposures,
            fit_params=fit_params,
            question=question,
            missing="drop" if is_recorded else args.missing,
            is_se_new=se is not None and not traits.gives_every_se(columns),
            **options,
        )
    inputs.say(results.attrs["notes"])
    inputs.add_doubts(results, beside, outcomes, binary=args.binary)
    lost = traits.variants.drop(rows)
    n_lost = {name: _instruments.in_use(lost, [name], columns).sum() for name in exposures}
    results["n_dropped"] += results["exposure"].map(n_lost)
    if args.out is not None:
        save_result(results, args.out / RESULT)
        if not args.no_figures:
            output.draw(results, args)
    output.show(results, args)
    if (results["error"] != "").all():
        raise ValueError(f"Every pair failed. The first: {results['error'].iloc[0]}")
