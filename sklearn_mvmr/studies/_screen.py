"""One estimator over many exposure-outcome pairs."""

import inspect
import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._compat.checkpoints import earlier_call
from .._findings import warn
from .._ld import BlockLD, check_ld
from .._utils.labels import (
    as_pandas,
    check_aligned,
    column_names,
    is_numbered,
    labelled_matrix,
    match,
    row_labels,
    text_columns,
)
from .._utils.messages import listing
from .._utils.validation import check_integer, resolve_columns
from ..analysis._fitting import GROUP
from ..analysis._methods import method_of
from ..analysis._plan import check_roles
from ..analysis._question import Question
from ..analysis._settings import Settings
from ..estimators._shared.arguments import read_data
from ..estimators._shared.base import BaseMR
from ..io import SummaryStats
from ..io._instruments import outcomes_among
from ..io._tables.trait_names import find_trait
from ._repeating import Screen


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
    """Fit an estimator to every pair of an exposure and an outcome, given as arrays.

    It knows only what it is passed. For a `~sklearn_mvmr.io.SummaryStats`, and for the answer that
    `~sklearn_mvmr.analyze` gives, use `~sklearn_mvmr.analyze_pairs`.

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
        If a pair lacks values for some variants, fail it, or fit the rest and count those lost.
    level : float, default=0.95
        The nominal coverage of the intervals.
    random_state : int, default=0
        Seeds the estimator and its splitter where they have no seed of their own.
    n_jobs : int, default=None
        The number of joblib workers. It does not affect the result.
    checkpoint : path, default=None
        A file to which results are written as they come. The same call resumes from it, and so
        does one with ``missing="drop"``. One that holds only failures is started afresh.
    progress : bool, default=False
        Show a progress bar.

    Returns
    -------
    DataFrame
        The table that `~sklearn_mvmr.analyze_pairs` gives. Without ``mediators``, ``effect`` is the
        estimator's own, and any total effect with the exposure's near copies is ``total_effect``.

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
    params = dict(fit_params or {})
    estimator = _seeded(estimator, random_state)
    accepted = list(inspect.signature(estimator.fit).parameters)[3:]
    X_se = params.get("X_se")
    if p_threshold is not None and "X_se" not in accepted:
        params.pop("X_se", None)  # They serve only to choose the rows.
    if unknown := [name for name in params if name not in accepted]:
        raise ValueError(
            f"fit_params has {listing(unknown)}, but {type(estimator).__name__}.fit takes only "
            f"{listing(accepted) or 'the data'} there."
        )
    X, Y, Y_se = _frames(X, Y, Y_se)
    data = _as_table(X, _labelled_errors(X_se, X), Y, Y_se, variants, params.get("groups"))
    names, outcomes = X.columns.tolist(), Y.columns.tolist()
    asked = estimator.exposure if exposures is None else exposures
    chosen = [names[j] for j in resolve_columns("exposure", asked, names, len(names))]
    if not chosen:
        raise ValueError("exposures is empty. List at least one column of X.")
    turns = [chosen] if exposures is None else [[name] for name in chosen]
    question = Question(
        mediators=_spelled(Question(mediators=mediators), [*names, *outcomes], turns, outcomes),
        missing=missing,
        ld=_by_variant(params.get("ld"), X.index),
        settings=Settings(level=level, binary=binary, p_threshold=p_threshold),
        estimator=_with_labels(clone(estimator), X.columns),
        fit_params={k: v for k, v in params.items() if k not in ("X_se", "ld", "groups")},
    )
    check_roles(question, len(turns[0]))
    if isinstance(matrix := getattr(question.estimator, "trait_correlation", None), pd.DataFrame):
        data.trait_correlation = matrix
    job = Screen(data, question, turns, outcomes, names)
    if method_of(estimator)[1].is_adjusted:
        _warn_of_outcomes(data, [n for n in names if n not in [*chosen, *question.declared]])
    inputs = {"estimator": estimator, "X": X, "Y": [outcomes, Y.to_numpy(float).T]}
    inputs |= {"Y_se": Y_se.to_numpy(float).T, "exposures": turns, "fit_params": params}
    chosen_by = [data.variants.astype(str), p_threshold, None if p_threshold is None else X_se]
    return job.run(
        lambda: inputs | {"mediators": question.mediators, "instruments": chosen_by},
        lambda: earlier_call(job, inputs),
        checkpoint=checkpoint,
        n_jobs=n_jobs,
        progress=progress,
    )


def _warn_of_outcomes(data: SummaryStats, covariates: list[str]) -> None:
    """A harmonised ``X`` holds the study's other outcomes, and its ``variants`` say which."""
    if others := outcomes_among(data.variants.attrs, covariates):
        warn(
            "other_outcomes_held_fixed",
            f"X has the study's other outcomes ({listing(others)}), so the estimates may hold them "
            "fixed. Drop those columns, or use analyze_pairs, which leaves them out.",
        )


def _frames(X: Any, Y: Any, Y_se: Any) -> list[pd.DataFrame]:
    """As floats, under the same labels."""
    if isinstance(X, SummaryStats):
        raise ValueError("X must be a DataFrame. To screen a SummaryStats, use analyze_pairs.")
    X, Y, Y_se = _frame("X", X), _frame("Y", Y), _frame("Y_se", Y_se)
    if set(Y_se.columns) != set(Y.columns) or not len(X) == len(Y) == len(Y_se):
        raise ValueError("Y and Y_se must have the same columns, and a row for each row of X.")
    check_aligned("Y", Y, X.index)
    check_aligned("Y_se", Y_se, row_labels(X, Y))
    if both := [name for name in Y.columns if name in X.columns]:
        raise ValueError(f"{listing(both)} is in both X and Y. Remove it from one of them.")
    parts = X, Y, Y_se[Y.columns]
    return [pd.DataFrame(part.to_numpy(dtype=float), X.index, part.columns) for part in parts]


def _as_table(
    X: pd.DataFrame, X_se: Any, Y: pd.DataFrame, Y_se: pd.DataFrame, variants: Any, groups: Any
) -> SummaryStats:
    variants = pd.DataFrame(index=X.index) if variants is None else as_pandas(variants)
    if not isinstance(variants, pd.DataFrame) or len(variants) != len(X):
        raise ValueError("variants must be a DataFrame with a row for each row of X.")
    check_aligned("variants", variants, X.index)
    variants = variants.set_axis(X.index).drop(columns=GROUP, errors="ignore")
    if groups is not None:
        check_aligned("groups", as_pandas(groups), X.index)
        variants[GROUP] = np.asarray(groups)
    return SummaryStats(
        X=pd.concat([X, Y.iloc[:, 1:]], axis=1),
        X_se=pd.concat([X_se, Y_se.iloc[:, 1:]], axis=1),
        y=Y.iloc[:, 0],
        y_se=Y_se.iloc[:, 0],
        exposure=X.columns[0],
        variants=variants,
    )


def _labelled_errors(X_se: Any, X: pd.DataFrame) -> pd.DataFrame:
    """``X_se`` with the labels of ``X``, so that both can lose the same rows and columns."""
    if X_se is None:
        return X * np.nan
    X_se = as_pandas(X_se)
    check_aligned("X_se", X_se, X.index)
    if isinstance(X_se, pd.DataFrame):
        # The estimators' own rule for the names, by which se_LDL goes with beta_LDL.
        layout = read_data(pd.DataFrame(1.0, X.index, X.columns), np.ones(len(X)), None, 0)
        X_se = X_se.iloc[:, match("X_se", X_se.columns, layout._se_labels(X_se), "trait")]
        X_se = X_se.to_numpy(dtype=float, na_value=np.nan)
    values = np.asarray(X_se, dtype=float)
    if values.shape != X.shape:
        raise ValueError(f"X_se must have the shape of X, {X.shape}; got {values.shape}.")
    return pd.DataFrame(values, X.index, X.columns)


def _by_variant(ld: Any, variants: pd.Index) -> BlockLD | None:
    """The LD under the variants' labels. Without labels of its own, it follows the rows."""
    if ld is None:
        return None
    ld = (
        ld if isinstance(ld, BlockLD) else BlockLD.from_matrix(labelled_matrix("ld", ld, "variant"))
    )
    if ld.labels is not None and not is_numbered(ld.labels):
        return ld
    return check_ld(ld, variants, len(variants)).take(np.arange(len(variants)), variants)


def _with_labels(estimator: Any, traits: pd.Index) -> Any:
    """Label its correlations where they go by position, so that a fit can leave out some traits."""
    for name in ["trait_correlation", "outcome_correlation"]:
        values = as_pandas(getattr(estimator, name, None))
        is_labelled = isinstance(values, pd.DataFrame | pd.Series) and not is_numbered(
            values.axes[-1]
        )
        if is_labelled:
            setattr(estimator, name, values)
        elif np.shape(values) == (len(traits),):
            setattr(estimator, name, pd.Series(np.asarray(values), traits))
        elif np.shape(values) == (len(traits), len(traits)):
            setattr(estimator, name, pd.DataFrame(np.asarray(values), traits, traits))
    return estimator


def _spelled(
    question: Question, traits: list[str], turns: list[list[str]], outcomes: list[str]
) -> Any:
    """The mediators, as ``X`` spells them."""
    found = [find_trait(name, traits, where="For mediators, X") for name in question.declared]
    for name in found:
        if name in outcomes or [[name]] == turns:
            role = "the outcome" if name in outcomes else "an exposure"
            raise ValueError(f"{name!r} is {role}, so it cannot be a mediator.")
    return question.mediators if question.is_auto else found or None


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
