"""From a screen's pairs to their rows."""

import threading
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._findings import Finding, warn, warnings_as_findings
from .._utils.arrays import Floats
from .._utils.labels import as_pandas, is_numbered
from .._utils.messages import listing
from .._utils.wording import names
from ..analysis._methods import METHODS
from ..analysis._roles import Roles, find_directions
from ..estimators._averaging import ModelAveragingMR
from ..estimators._mediation import MediationMR
from ..io import SummaryStats
from ._checkpoint import Rows
from ._failures import describe
from ._roles import assign_roles, is_auto
from ._table import FIGURES
from ._turns import Question, Turn

# Warning filters belong to the process, so threads take turns to keep each pair's own.
_warnings_lock = threading.Lock()


class Pair(NamedTuple):
    turn: Turn
    outcome: str
    beta: Floats
    se: Floats


class Shared(NamedTuple):
    """What every pair of a screen is fitted with."""

    X_se: pd.DataFrame | None
    fit_params: dict[str, Any]  # Without the LD, which each turn has for its own rows.
    question: Question
    missing: str
    level: float


def run_batch(estimator: Any, X: pd.DataFrame, pairs: list[Pair], shared: Shared) -> Rows:
    rows: Rows = []
    for pair in pairs:
        exposures = pair.turn.exposures
        with _warnings_lock, warnings_as_findings() as findings:
            warnings.simplefilter("always")  # The caller's filters do not reach other processes.
            try:
                results = _fit_pair(estimator, X, pair, shared)
            except Exception as error:  # Whatever went wrong, the other pairs go on.
                results = [{"error": describe(error)}] * len(exposures)
        warning = " ".join(dict.fromkeys(finding.message for finding in findings))
        for exposure, result in zip(exposures, results, strict=True):
            rows.append(
                {"exposure": exposure, "outcome": pair.outcome, "warning": warning, **result}
            )
    return rows


def _fit_pair(estimator: Any, X: pd.DataFrame, pair: Pair, shared: Shared) -> Rows:
    turn, level, n_rows = pair.turn, shared.level, len(pair.turn.rows)
    if turn.refusal:
        raise ValueError(turn.refusal)
    y = pd.Series(pair.beta[turn.rows], X.index[turn.rows], name=pair.outcome)
    weights = _weights(y, pair.se[turn.rows], shared.missing)
    estimator = clone(estimator).set_params(exposure=turn.exposures)

    def fit(model: Any, without: tuple[str, ...] = ()) -> Any:
        place = turn.rows, np.flatnonzero(X.columns.isin(set(turn.columns) - set(without)))
        params = dict(shared.fit_params)
        if params.get("groups") is not None and n_rows < len(X):
            params["groups"] = np.asarray(params["groups"])[turn.rows]
        if "X_se" in params and shared.X_se is not None:
            params["X_se"] = shared.X_se.iloc[place]
        if turn.ld is not None:
            params["ld"] = turn.ld
        if without:
            _name_correlations(model, X.columns)
        return model.fit(X.iloc[place], y, weights, **params)  # y's name finds its correlations.

    if shared.question.mediators is not None:
        roles = _find_roles(estimator, X, pair, shared)
        if roles.through:
            estimator = MediationMR(**estimator.get_params(), mediators=list(roles.mediators))
        return _results(fit(estimator, roles.near_copies), n_rows, level, roles.through)
    direct = fit(estimator)
    roles = _find_roles(estimator, X, pair, shared)
    rows = _results(direct, n_rows, level, roles.through or getattr(direct, "mediator_names_", []))
    if not roles.near_copies:
        return rows
    totals = _figures(fit(clone(estimator), roles.near_copies), level)
    return [row | _prefixed("total", total) for row, total in zip(rows, totals, strict=True)]


def _table(X: pd.DataFrame, pair: Pair, shared: Shared) -> SummaryStats:
    """All the rows. One that the outcome lacks has no weight."""
    turn, absent = pair.turn, np.isnan(pair.beta) | np.isnan(pair.se)
    return SummaryStats(
        X=X[turn.columns],
        X_se=None if shared.X_se is None else shared.X_se[turn.columns],
        y=pd.Series(pair.beta, X.index, name=pair.outcome),
        y_se=pd.Series(np.where(absent, np.inf, pair.se), X.index),
        exposure=turn.exposures[0] if len(turn.exposures) == 1 else turn.exposures,
        variants=shared.question.variants,
        settings=shared.question.settings,
    )


def _find_roles(estimator: Any, X: pd.DataFrame, pair: Pair, shared: Shared) -> Roles:
    """The near copies and mediators, as ``fit`` finds them. Only model averaging has any."""
    if not isinstance(estimator, ModelAveragingMR) or isinstance(estimator, MediationMR):
        return Roles()
    turn, question, whole = pair.turn, shared.question, _table(X, pair, shared)
    correlation: Any = estimator.trait_correlation
    auto, evidence = is_auto(question.mediators), None
    if auto:
        evidence = find_directions(whole, question.p_threshold, correlation)
    declared = [] if auto else question.mediators or []
    roles = assign_roles(
        whole._take(np.isin(np.arange(len(X)), turn.rows)),
        turn.exposures,
        declared=[name for name in declared if name not in turn.exposures],
        auto=auto,
        held_fixed=list(question.named_covariates),
        evidence=evidence,
        trait_correlation=_with_names(correlation, X.columns),
        ld=turn.ld,
    )
    if roles.held_copies:
        warn(
            "near_copy_held_fixed",
            f"As you asked, the near copies {names(roles.held_copies)} are held fixed. For the "
            "exposure's effect together with them, leave them out of --covariates.",
        )
    return roles


def _with_names(values: Any, traits: pd.Index) -> Any:
    """A matrix or a vector that goes by position, labelled so that it can lose some traits."""
    values = as_pandas(values)
    if isinstance(values, pd.DataFrame | pd.Series):
        if not is_numbered(values.axes[-1]):
            return values
    elif np.ndim(values) == 0:  # Such as None, or a dict.
        return values
    array = np.asarray(values)
    return pd.Series(array, traits) if array.ndim == 1 else pd.DataFrame(array, traits, traits)


def _name_correlations(model: Any, traits: pd.Index) -> None:
    for name in ["trait_correlation", "outcome_correlation"]:
        setattr(model, name, _with_names(getattr(model, name), traits))


def _weights(y: pd.Series, se: Floats, missing: str) -> Floats:
    beta, variants = y.to_numpy(), y.index
    if (bad := (se <= 0) | np.isinf(se)).any():
        raise ValueError(
            f"The standard error is not positive and finite for {listing(variants[bad])}."
        )
    absent = np.isnan(beta) | np.isnan(se)
    if absent.all():
        raise ValueError("The outcome has no variant with both an effect and a standard error.")
    if absent.any() and missing == "error":
        raise ValueError(
            f"The outcome lacks the variant(s) {listing(variants[absent])}. Pass missing='drop' "
            "(--missing drop) to fit the others."
        )
    return np.where(absent, 0.0, se**-2.0)


def _figures(fit: Any, level: float) -> Rows:
    """For each exposure."""
    columns = {"effect": fit.effect_}
    if hasattr(fit, "conf_int"):
        lower, upper = fit.conf_int(level).T
        columns |= {"std_error": fit.std_error_, "ci_lower": lower, "ci_upper": upper}
        columns |= {"p_value": fit.p_value_}
    return [
        {name: float(values[i]) for name, values in columns.items()}
        for i in range(len(fit.effect_))
    ]


def _prefixed(part: str, figures: Any) -> dict[str, float]:
    return {f"{part}_{name}": float(figures[name]) for name in FIGURES}


def _results(fit: Any, n_rows: int, level: float, through: list[str]) -> Rows:
    common = {
        "q_p_value": getattr(fit, "q_p_value_", None),
        "n_variants": int(fit.n_variants_),
        "n_dropped": int(n_rows - fit.n_variants_),
        "n_selected": len(fit.selected_),
        "selected": "; ".join(fit.selected_names_),
        "through": "; ".join(through),
    }
    if isinstance(fit, MediationMR) and through:
        parts = fit.summary(level).rename(columns={"estimate": "effect"}).set_index("role")
        for part in ["total", "direct", "indirect"] if fit.mediator_names_ else ["total"]:
            common |= _prefixed(part, parts.loc[part])
        common["effect_type"] = "total"
    return [figures | common for figures in _figures(fit, level)]


def completed(
    row: dict[str, Any], estimator: Any, X: pd.DataFrame, pair: Pair, shared: Shared
) -> dict[str, Any]:
    """With what is known without a fit, which so reaches the rows of a released checkpoint too."""
    if row.get("error"):
        return row
    turn, row = pair.turn, dict(row)
    findings = [one for one in turn.findings if one.is_doubt]
    if turn.refusal:
        findings.append(Finding("instruments_of_another_trait", turn.refusal))
    elif "through" not in row:
        with warnings_as_findings() as found:
            copies = _find_roles(estimator, X, pair, shared).near_copies
        findings += found
        if copies:
            row["through"] = "; ".join(copies)
            message = (
                "This row is from the checkpoint of an earlier release, so it lacks the total "
                "effect with the exposure's near copies. To fit that, screen again with another "
                "checkpoint (--out)."
            )
            findings.append(Finding("total_not_fitted", message))
    said = row.get("warning") or ""
    unsaid = [one.message for one in findings if one.message not in said]
    row["warning"] = " ".join([said, *unsaid]).lstrip()
    row["n_dropped"] += turn.n_dropped
    row.setdefault("effect_type", _effect_type(estimator, turn))
    return row


def _effect_type(estimator: Any, turn: Turn) -> str:
    """Direct if the estimator holds any other trait fixed."""
    kinds = {kind.__name__ for kind in type(estimator).__mro__}
    own = [one for one in METHODS.values() if str(one.estimator).rpartition(".")[2] in kinds]
    if any(method.section == "univariable" for method in own):
        return "total"
    chosen = getattr(estimator, "covariates", None)
    adjusts = all(method.is_adjusted for method in own) and (chosen is None or np.size(chosen) > 0)
    n_traits = len(turn.columns if adjusts else turn.exposures)
    return "direct" if n_traits > 1 else "total"
