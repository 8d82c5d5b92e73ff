"""One estimator over many exposure-outcome pairs."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import pandas as pd
from sklearn.base import clone

from .._findings import warn
from .._utils.labels import (
    as_pandas,
    check_aligned,
    column_names,
    is_numbered,
    row_labels,
    text_columns,
)
from .._utils.messages import listing
from .._utils.validation import (
    check_fraction,
    check_integer,
    check_option,
    resolve_columns,
)
from ..analysis._settings import named
from ..estimators._averaging import ModelAveragingMR
from ..estimators._shared.base import BaseMR
from ._digest import digest
from ._failures import UnfinishedError, is_fault
from ._pairs import Pair, Shared, completed, run_batch
from ._released import earlier_rows, what_it_lacked
from ._resuming import further_inputs, roles_setting, still_valid
from ._roles import declared_mediators, is_auto
from ._runner import Task, run_tasks
from ._table import tabulate
from ._turns import Question, labelled_errors, plan_turns

_BATCH = 10


def screen(
    estimator: Any,
    X: Any,
    Y: Any,
    Y_se: Any,
    *,
    exposures: Sequence[str] | None = None,
    fit_params: Mapping[str, Any] | None = None,
    variants: pd.DataFrame | None = None,
    p_threshold: float | None = None,
    mediators: str | Sequence[str] | None = None,
    binary: bool = False,
    missing: str = "error",
    level: float = 0.95,
    random_state: int = 0,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit an estimator to every pair of an exposure and an outcome.

    Parameters
    ----------
    estimator : estimator
        Any of this package's regressors. It is cloned for each pair. If its
        ``trait_correlation`` is labelled and has rows for outcomes, each uses its own row for the
        overlap of its sample.
    X : DataFrame of shape (n_variants, n_traits)
        The associations with the exposures and covariates. A frame from pandas, polars or the
        like; one column of text is read as the variants' ids.
    Y, Y_se : DataFrame of shape (n_variants, n_outcomes)
        The associations with the outcomes, and their standard errors.
    exposures : list of str, default=None
        Traits to take in turn as the exposure, with the others as covariates; ``X.columns`` for
        all. ``None`` keeps the estimator's own ``exposure``.
    fit_params : dict, default=None
        Further arguments of every ``fit``, such as ``X_se``, ``groups`` or ``ld``.
    variants : DataFrame, default=None
        The ``variants`` of a harmonised `~sklearn_mvmr.io.SummaryStats`. Each exposure is then
        fitted on the rows that were chosen for it, and the pairs of one that has none fail.
    p_threshold : float, default=None
        Fit each exposure on the variants that are associated with it at this p-value. It needs
        ``X_se`` in ``fit_params``, whatever the estimator.
    mediators : list of str, or "auto", default=None
        As in `~sklearn_mvmr.analyze`. The estimator must be `~sklearn_mvmr.ModelAveragingMR`, and
        ``effect`` is then the total effect, from `~sklearn_mvmr.MediationMR`.
    binary : bool, default=False
        The outcomes' associations are log odds ratios: add the columns ``odds_ratio``,
        ``odds_ratio_lower`` and ``odds_ratio_upper``.
    missing : {"error", "drop"}, default="error"
        If an outcome lacks some variants, fail its pairs, or fit the rest and count those lost.
    level : float, default=0.95
        The nominal coverage of the intervals.
    random_state : int, default=0
        Seeds the estimator and its splitter where they have no seed of their own.
    n_jobs : int, default=None
        The number of joblib workers. It does not affect the result.
    checkpoint : path, default=None
        A file to which results are written as they come. The same call resumes from it, and so
        does one with ``missing="drop"``. One that holds only failures is started afresh. So is
        an unfinished one whose rows version 0.1.0 fitted by another method, with a warning.
    progress : bool, default=False
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row for each pair: ``exposure``, ``outcome``, ``effect``, ``std_error``, ``ci_lower``,
        ``ci_upper``, ``p_value``, ``fdr_p_value`` (Benjamini-Hochberg, over all rows with a
        p-value), ``q_p_value``, ``n_variants``, ``n_dropped``, ``n_selected``, ``selected``,
        ``warning``, ``error`` (empty unless the fit failed), ``effect_type`` (whether ``effect``
        is ``"direct"`` or ``"total"``) and ``through``.

        ``through`` names the exposure's near copies and mediators. If any pair has some, the total
        effect follows, from ``total_effect`` to ``total_fdr_p_value``; with mediators, so do the
        columns that start ``direct_`` and ``indirect_``.

    Warns
    -----
    MRWarning
        If a pair failed for a reason other than its data, such as a lack of memory. It counts in
        ``fdr_p_value`` as a p-value of 1, and is fitted again on resuming.

    Examples
    --------
    >>> from sklearn_mvmr import MVIVWRegressor, datasets, studies
    >>> data = datasets.make_example()
    >>> Y, Y_se = data.y.to_frame(), data.y_se.to_frame()
    >>> table = studies.screen(MVIVWRegressor(), data.X, Y, Y_se, exposures=data.X.columns)
    >>> table.nsmallest(1, "fdr_p_value")["exposure"].tolist()
    ['trait_03']
    """
    try:
        return run_screen(
            estimator,
            X,
            Y,
            Y_se,
            exposures=exposures,
            fit_params=fit_params,
            question=Question(variants, {}, p_threshold, mediators, binary=binary),
            missing=missing,
            level=level,
            random_state=random_state,
            n_jobs=n_jobs,
            checkpoint=checkpoint,
            progress=progress,
        )
    except UnfinishedError as unfinished:
        warn(
            "screen_unfinished",
            f"{unfinished} fdr_p_value counts each as a p-value of 1. Call again to fit them; with "
            "a checkpoint, the finished work is not repeated.",
        )
        return unfinished.table


def run_screen(
    estimator: Any,
    X: Any,
    Y: Any,
    Y_se: Any,
    *,
    exposures: Sequence[str] | None,
    fit_params: Mapping[str, Any] | None,
    question: Question,
    missing: str,
    random_state: int,
    n_jobs: int | None,
    progress: bool,
    level: float = 0.95,
    checkpoint: str | os.PathLike[str] | None = None,
    is_se_new: bool = False,
) -> pd.DataFrame:
    """`screen`, but raising `UnfinishedError` if a pair met a fault.

    ``attrs["notes"]`` says how the rows were chosen. ``is_se_new`` says that 0.1.0's command would
    not have passed ``X_se``.
    """
    check_option("missing", missing, ["error", "drop"])
    check_fraction("level", level)
    fit_params = dict(fit_params or {})
    X_se = fit_params.get("X_se")
    estimator = _seeded(estimator, random_state)
    accepted = list(inspect.signature(estimator.fit).parameters)[3:]
    if question.p_threshold is not None and "X_se" not in accepted:
        fit_params.pop("X_se", None)  # They serve only to choose the rows.
    if unknown := [name for name in fit_params if name not in accepted]:
        raise ValueError(
            f"fit_params has {listing(unknown)}, but {type(estimator).__name__}.fit takes only "
            f"{listing(accepted) or 'the data'} there."
        )
    X, Y, Y_se = _frame("X", X), _frame("Y", Y), _frame("Y_se", Y_se)
    names, outcomes = X.columns.tolist(), Y.columns.tolist()
    if set(Y_se.columns) != set(outcomes) or not len(X) == len(Y) == len(Y_se):
        raise ValueError("Y and Y_se must have the same columns, and a row for each row of X.")
    check_aligned("Y", Y, X.index)
    check_aligned("Y_se", Y_se, row_labels(X, Y))
    if both := [name for name in outcomes if name in names]:
        raise ValueError(f"{listing(both)} is in both X and Y. Remove it from one of them.")
    asked = estimator.exposure if exposures is None else exposures
    chosen = [names[j] for j in resolve_columns("exposure", asked, names, len(names))]
    if not chosen:
        raise ValueError("exposures is empty. List at least one column of X.")
    in_turn = [chosen] if exposures is None else [[name] for name in chosen]

    X = pd.DataFrame(X.to_numpy(dtype=float), X.index, X.columns)
    question = _checked(question, estimator, X, in_turn, outcomes)
    params = {name: value for name, value in fit_params.items() if name != "ld"}
    shared = Shared(labelled_errors(X_se, X), params, question, missing, level)
    turns = plan_turns(X, shared.X_se, fit_params.get("ld"), in_turn, question)
    betas, errors = Y.to_numpy(dtype=float).T, Y_se[outcomes].to_numpy(dtype=float).T
    pairs = [
        Pair(turn, *one) for one in zip(outcomes, betas, errors, strict=True) for turn in turns
    ]
    tasks: dict[str, tuple[Task, int]] = {}
    for start in range(0, len(pairs), _BATCH):
        batch = pairs[start : start + _BATCH]
        tasks[str(start)] = partial(run_batch, estimator, X, batch, shared), len(batch)

    settings, rows = {"study": "screen"}, None
    if checkpoint is not None:
        inputs = {"estimator": estimator, "X": X, "Y": [outcomes, betas], "Y_se": errors}
        inputs |= {"exposures": in_turn, "fit_params": fit_params, "missing": missing}
        inputs |= {"level": level, **further_inputs(question, turns, X.shape)}
        settings |= {name: digest(value) for name, value in inputs.items()}
        if lack := what_it_lacked(estimator, fit_params, outcomes, is_se_new=is_se_new):
            earlier_params = {k: v for k, v in fit_params.items() if k != "X_se" or not is_se_new}
            released = settings | {"fit_params": digest(earlier_params)}
            settings["correction"] = "every trait"
            method = f"{type(estimator).__name__}, which {lack}."
            rows = earlier_rows(checkpoint, released, tasks, method)
        settings |= roles_setting(estimator, question, turns)
    if rows is None:
        rows = run_tasks(
            tasks,
            settings=settings,
            checkpoint=checkpoint,
            n_jobs=n_jobs,
            progress=progress,
            unit="pair",
            salvage=still_valid,
            is_fault=is_fault,
        )
    of_row = [pair for pair in pairs for _ in pair.turn.exposures]
    rows = [
        completed(row, estimator, X, pair, shared) for row, pair in zip(rows, of_row, strict=True)
    ]
    table = tabulate(rows, binary=question.binary)
    facts = (one.message for turn in turns for one in turn.findings if not one.is_doubt)
    table.attrs["notes"] = list(dict.fromkeys(facts))
    if faults := [row for row in rows if is_fault(row)]:
        raise UnfinishedError(faults, table)
    return table


def _checked(
    question: Question, estimator: Any, X: pd.DataFrame, turns: list[list[str]], outcomes: list[str]
) -> Question:
    """With the mediators as ``X`` spells them, and the variants labelled as its rows are."""
    check_option("binary", question.binary, [False, True])
    if question.p_threshold is not None:
        check_fraction(named("p_threshold"), question.p_threshold)
    variants, mediators = as_pandas(question.variants), question.mediators
    if variants is not None:
        if not isinstance(variants, pd.DataFrame) or len(variants) != len(X):
            raise ValueError("variants must be a DataFrame with a row for each row of X.")
        check_aligned("variants", variants, X.index)
        variants = variants.set_axis(X.index)
    if not is_auto(mediators):
        # Among exposures that take turns, one may be a mediator of the others.
        exposures = turns[0] if len(turns) == 1 else []
        mediators = (
            declared_mediators(mediators, None, list(X.columns), exposures, outcomes) or None
        )
    if mediators is not None and type(estimator) is not ModelAveragingMR:
        raise ValueError(
            f"{named('mediators')} needs ModelAveragingMR, the command's default method; got "
            f"{type(estimator).__name__}."
        )
    return replace(question, variants=variants, mediators=mediators)


def _frame(parameter: str, table: Any) -> pd.DataFrame:
    """As pandas. A frame with no index of its own may name its variants in a column."""
    table = as_pandas(table)
    if column_names(table) is None:
        raise ValueError(f"{parameter} must be a DataFrame with a named column for each trait.")
    text = table.columns[text_columns(table)]
    if len(text) == 1 and is_numbered(table.index):
        return table.set_index(text[0])
    if len(text):
        raise ValueError(f"{parameter} has text in {listing(text)}. Keep only the traits' columns.")
    return table


def _seeded(estimator: Any, random_state: int) -> Any:
    if not isinstance(estimator, BaseMR):
        raise ValueError(
            "estimator must be one of sklearn_mvmr's regressors, such as PostLassoMRCV(); got "
            f"{estimator!r}."
        )
    check_integer("random_state", random_state, 0)
    seeded = clone(estimator)
    cv = getattr(seeded, "cv", 0)
    owner: Any = seeded if isinstance(cv, Integral) else cv
    if getattr(owner, "random_state", 0) is None and getattr(owner, "shuffle", True):
        owner.random_state = random_state
    return seeded
