"""The checkpoints of screens up to 0.3.0, which knew their inputs by other digests.

One is recognised by computing those digests again. If its rows are what a screen would still give,
it is rewritten in today's form and resumed. If not, they are never mixed with new rows.
"""

import inspect
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checkpoint import FAULT, Done, Rows, digest, open_checkpoint, read_header
from .._findings import Finding, warn
from ..analysis._matrices import Linkage
from ..analysis._methods import AVERAGING, GIVEN, TOTAL, method_of
from ..analysis._plan import Plan
from ..analysis._rows import loci, own_rows
from ..analysis._verdict import of_one_method
from ..estimators._averaging import ModelAveragingMR
from ..estimators._shared.ensemble import EnsembleMR
from ..io import SummaryStats, _instruments
from ..io._gaps import complete
from ..io._tables.match_matrix import match_ld, match_outcomes

_REPR = re.compile(r"\w+\(.*\)", re.DOTALL)  # How 0.1.0 and 0.2.0 stored a fault.
_NO_VERDICT = Finding(
    "total_not_fitted",
    "This row is from the checkpoint of an earlier release, which did not fit all that a verdict "
    "needs. For a verdict, screen again with another checkpoint (--out).",
)


class Earlier(NamedTuple):
    """How earlier releases would have run this screen."""

    settings: dict[str, str]
    differed: str = ""  # How their method differed from today's, as a clause.
    first_settings: dict[str, str] | None = None  # Those of 0.1.0, where its method differed too.
    first_differed: str = ""


def earlier_call(screen: Any, inputs: dict[str, Any], is_se_new: bool = False) -> Earlier:
    """For ``studies.screen``. ``is_se_new`` says that 0.1.0's command passed no ``X_se``."""
    question, estimator, params = screen.question, inputs["estimator"], inputs["fit_params"]
    given = inputs | {"missing": question.missing, "level": question.settings.level}
    given |= _rows_and_roles(screen, inputs["X"])
    settings = {"study": "screen"} | {name: digest(value) for name, value in given.items()}
    lacked, outcomes = "", getattr(getattr(estimator, "trait_correlation", None), "columns", [])
    if is_se_new:
        lacked = "used none of the traits' standard errors"
    elif isinstance(estimator, EnsembleMR):
        lacked = "corrected for no error but the exposure's"
    elif hasattr(estimator, "outcome_correlation") and set(outcomes) & set(screen.outcomes):
        lacked = "ignored the outcomes' rows of trait_correlation"
    if not lacked or params.get("X_se") is None:
        return Earlier(settings)
    first = {name: value for name, value in params.items() if name != "X_se" or not is_se_new}
    first_settings = settings | {"fit_params": digest(first)}
    return Earlier(settings | {"correction": "every trait"}, "", first_settings, lacked)


def _rows_and_roles(screen: Any, X: pd.DataFrame) -> dict[str, Any]:
    """The settings that 0.3.0 added, each only where it was used."""
    question, data = screen.question, screen.data._take(X.index.unique())
    named = [] if question.covariates is None else screen.candidates
    spare = set(_instruments.outcomes_among(data.settings, list(X))) - {*named, *question.declared}
    places: list[list[Any]] = []
    matrices, refused = [], []
    for i, turn in enumerate(screen.turns):
        columns = [name for name in X if name in turn or name not in spare]
        own = data._replace(exposure=turn)._take(None, columns)
        try:
            own = own._take(own.X.notna().all(axis=1).to_numpy())
            ids = own_rows(own, question.settings.p_threshold).X.index
        except ValueError:
            ids = X.index
            refused.append(turn)
        ld = screen.pair(i)[1].ld if question.reference else None
        if isinstance(ld, Linkage):
            ids = ids[ids.isin(ld.ld.labels)]
            ld = ld.ld.select(ids).take(np.arange(len(ids)))
        matrices.append(ld)
        places.append([np.flatnonzero(X.index.isin(ids)), columns])
    found: dict[str, Any] = {"mediators": question.mediators} if question.mediators else {}
    if any((len(rows), len(columns)) != X.shape for rows, columns in places):
        found["instruments"] = places
    if question.reference:
        found["reference"] = matrices
    held = named if isinstance(question.estimator, ModelAveragingMR) else []
    return found | ({"roles": [refused, sorted(held)]} if refused or held else {})


def earlier_command(screen: Any) -> Earlier:
    """For the command, which laid the table out as arrays and called ``studies.screen``."""
    question, data, outcomes = screen.question, screen.data._dense(), screen.outcomes
    exposures = [name for turn in screen.turns for name in turn]
    columns = list(dict.fromkeys([*exposures, *screen.candidates, *question.declared]))
    beta, se = data.X.assign(**{data.outcome: data.y}), _errors(data)
    accepted = inspect.signature(question.estimator.fit).parameters
    needs_se = "X_se" in accepted or question.settings.p_threshold is not None
    harmonised = _instruments.may_have_gaps(data.settings, list(beta))
    whole = [name for name in columns if name not in harmonised]
    ones = pd.Series(1.0, beta.index, name="")
    kept = SummaryStats(
        X=beta[whole], X_se=se[whole] if needs_se else None, y=ones, y_se=ones, exposure=whole[0]
    )
    kept._facts = data._facts._replace(listed={})
    kept = complete(kept, "drop")
    sizes = beta.loc[kept.X.index, sorted(columns)].abs().to_numpy().T
    rows = kept.X.index[np.lexsort([kept.X.index.to_numpy(str), *sizes])]

    estimator, params = screen.question.estimator, dict[str, Any]()
    if "X_se" in accepted and (known := kept.known_X_se) is not None:
        params["X_se"] = se.loc[rows, columns].assign(**known.loc[rows])
    if "groups" in accepted and (groups := loci(data.variants.loc[rows])) is not None:
        params["groups"] = groups
    if question.ld is not None:
        used = data.variants.loc[rows]
        used = used[_instruments.in_use(used, exposures, columns)]
        matrix, signed, ids = question.ld, match_ld(question.ld, used)[0], used.index
        is_same = ids.isin(matrix.index).all() and np.allclose(matrix.loc[ids, ids], signed)
        params["ld"] = matrix if is_same else signed
    matrix = question.trait_correlation
    matrix = data.trait_correlation if matrix is None else matrix
    if (
        matrix is not None
        and "X_se" in params
        and getattr(estimator, "trait_correlation", 0) is None
    ):
        matrix = match_outcomes(matrix, columns, outcomes, rows, name="the correlation")[0]
        estimator = type(estimator)(**estimator.get_params() | {"trait_correlation": matrix})
    inputs = {"estimator": estimator, "X": beta.loc[rows, columns], "exposures": screen.turns}
    inputs |= {"Y": [outcomes, beta.loc[rows, outcomes].to_numpy().T], "fit_params": params}
    inputs["Y_se"] = se.loc[rows, outcomes].to_numpy().T
    gives_every_se = se[columns].notna().any().all() and data._facts.derived.isdisjoint(columns)
    found = earlier_call(screen, inputs, is_se_new="X_se" in params and not gives_every_se)
    gaps = beta.loc[rows, outcomes].isna().any()
    if gaps.any() and gaps.index[gaps].isin(harmonised).all():
        found.settings["missing"] = digest("drop")
    are_apart = question.covariates is not None and not set(exposures) <= set(screen.candidates)
    if exposures[1:] and are_apart and method_of(estimator)[1].is_adjusted:
        return found._replace(differed="held the other exposures fixed")
    if len(columns) == 1 and isinstance(estimator, ModelAveragingMR):
        return found._replace(differed="took the place of debiased IVW")
    return found


def _errors(data: SummaryStats) -> pd.DataFrame:
    se = data.X * np.nan if data.known_X_se is None else data.known_X_se
    return se.assign(**{data.outcome: data.y_se})


def _upgraded(row: dict[str, Any], plan_of: Callable[[], Plan]) -> dict[str, Any]:
    """With what is known without a fit. The figures stay as they were."""
    if row.get("error"):
        return row | {FAULT: True} if _REPR.fullmatch(row["error"]) else row
    try:
        plan = plan_of()
    except ValueError as error:  # Such as an exposure for which no variant was chosen.
        return row | {"warning": f"{row['warning']} {error}".lstrip()}
    key = GIVEN if plan.method == GIVEN else AVERAGING
    row = {"effect_type": plan.effect_of(key), "method": method_of(plan.estimator)[0]} | row
    if plan.method == GIVEN:
        figures = {name: row.get(name) for name in ["ci_lower", "ci_upper"]}
        copies = plan.roles.copies_of(row["exposure"])
        found = of_one_method(pd.Series(figures, dtype=float), copies, row["selected"].split("; "))
        return row | {"verdict": found.name, "depends_on": "; ".join(found.depends_on)}
    if plan.method == TOTAL:
        row.setdefault("through", "; ".join(plan.roles.through))
    return row | {"warning": f"{row['warning']} {_NO_VERDICT.message}".lstrip()}


def adopt(
    checkpoint: str | os.PathLike[str],
    settings: dict[str, Any],
    earlier: Callable[[], Earlier],
    batches: Mapping[str, range],
    plan_of: Callable[[int], Plan],
) -> Rows | None:
    """Make an earlier release's checkpoint of this screen one that today's ``settings`` resume.

    If that release's method was another, a finished run's rows are returned instead, and an
    unfinished one is moved aside. Any other file is left for the run itself to resume or refuse.
    """
    path = Path(checkpoint)
    header = read_header(path)
    stored, version = header.get("settings", {}), header.get("written_by")
    if stored.get("study") != "screen" or "verdict" in stored:
        return None
    try:
        expected, differed, first_settings, first_differed = earlier()
    except ValueError:  # They would have refused this table.
        return None
    if version == "0.1.0" and first_settings is not None:
        expected, differed = first_settings, first_differed
    if version != "0.3.0" and "roles" not in stored:
        expected.pop("roles", None)
    is_same = stored == expected
    if not is_same and stored != expected | {"missing": digest("error")}:
        return None
    with open_checkpoint(path, stored) as record:
        done: Done = record.done
    if all(row.get("error") for rows in done.values() for row in rows):
        return None
    for name, rows in done.items():
        numbers = np.repeat(batches[name], len(rows) // len(batches[name]))
        pairs = zip(rows, numbers, strict=True)
        done[name] = [_upgraded(row, partial(plan_of, i)) for row, i in pairs]
    if not differed:
        today = settings if is_same else settings | {"missing": digest("error")}
        with open_checkpoint(path, today, lambda *_: done):
            return None
    made_by = f"version {version}'s {type(plan_of(0).estimator).__name__}, which {differed}."
    rows = [row for name in batches for row in done.get(name, [{FAULT: True}])]
    if is_same and not any(row.get(FAULT) for row in rows):
        warn(
            "checkpoint_of_another_method",
            f"These rows are from {path}, and were made by {made_by} Choose another place for the "
            "checkpoint to fit them by the corrected method.",
        )
        return [row | {"verdict": "", "depends_on": ""} for row in rows]
    aside, number = path.with_stem(f"{path.stem}-{version}"), 1
    while os.path.lexists(aside):
        number += 1
        aside = path.with_stem(f"{path.stem}-{version}-{number}")
    path.rename(aside)
    warn(
        "checkpoint_of_another_method",
        f"{path} was begun by {made_by} So as not to mix two methods, every pair is being fitted "
        f"by the corrected one. The earlier rows are kept in {aside.name}.",
    )
    return None
