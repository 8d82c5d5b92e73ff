"""Tables 1-4 of Grant and Burgess."""

import itertools
import os
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checkpoint import Rows
from .._utils.messages import listing
from .._utils.validation import check_integer, check_option, is_single
from ..datasets._paper import SCENARIOS, make_scenario
from ._methods import (
    ESTIMATION,
    INFERENCE,
    apply_methods,
    beyond_the_paper,
    needs_selection_sample,
    totals,
)
from ._runner import Task, run_tasks

_BATCH = 25
_PLEIOTROPIC = {1: (1, 2, 4), 2: (1, 2, 4), 3: (7, 21, 35), 4: (7, 21, 35)}
_THETAS = {1: (0.2, 0.0), 2: (0.2, 0.0), 3: (0.2,), 4: (0.0,)}


class Cell(NamedTuple):
    sparsity: str
    scenario: int
    n_pleiotropic: int
    theta: float


def _subset(name: str, chosen: Any, allowed: Sequence[Any]) -> list[Any]:
    if chosen is None:
        return list(allowed)
    chosen = [chosen] if is_single(chosen) else list(chosen)
    if not chosen or any(value not in allowed for value in chosen):
        raise ValueError(
            f"With the other settings as they are, {name} can list {listing(allowed, 20)}; "
            f"got {chosen!r}."
        )
    return [value for value in allowed if value in chosen]


def _plan(
    tables: Any, scenarios: Any, n_pleiotropic: Any, thetas: Any, methods: Any
) -> list[tuple[int, Cell, str]]:
    """The table, cell and method of each row asked for."""
    rows = []
    for table, scenario in itertools.product(
        _subset("tables", tables, list(_THETAS)), _subset("scenarios", scenarios, list(SCENARIOS))
    ):
        offered = ESTIMATION if table < 3 else INFERENCE
        if table >= 3 and methods is not None:
            offered = offered + beyond_the_paper()
        too_wide = SCENARIOS[scenario].n_covariates >= SCENARIOS[scenario].n_variants
        for theta, n, method in itertools.product(_THETAS[table], _PLEIOTROPIC[scenario], offered):
            if not (method == "mv_all" and too_wide):
                cell = Cell("variant" if table == 2 else "outcome", scenario, n, theta)
                rows.append((table, cell, method))
    for name, chosen, value_of in [
        ("n_pleiotropic", n_pleiotropic, lambda row: row[1].n_pleiotropic),
        ("thetas", thetas, lambda row: row[1].theta),
        ("methods", methods, lambda row: row[2]),
    ]:
        kept = _subset(name, chosen, list(dict.fromkeys(map(value_of, rows))))
        rows = [row for row in rows if value_of(row) in kept]
    return rows


def _run_batch(cell: Cell, methods: list[str], replicates: range, level: str, seed: int) -> Rows:
    results = []
    for replicate in replicates:
        # A replicate's data depends on nothing but the seed, its cell and its number.
        key = [cell.sparsity == "variant", cell.scenario, cell.n_pleiotropic, cell.theta != 0]
        rng = np.random.default_rng([seed, *map(int, key), replicate])
        fit_seed = int(rng.integers(2**31))
        data = make_scenario(
            cell.scenario,
            n_pleiotropic=cell.n_pleiotropic,
            effect=cell.theta,
            sparsity=cell.sparsity,
            level=level,
            selection_sample=any(map(needs_selection_sample, methods)),
            random_state=rng,
        )
        results.append(apply_methods(data, methods, fit_seed))
    return [
        {**cell._asdict(), "method": method, **totals(values, cell.theta)}
        for method, values in zip(methods, np.stack(results, axis=1), strict=True)
    ]


def simulate(
    *,
    tables: Sequence[int] | None = None,
    scenarios: Sequence[int] | None = None,
    n_pleiotropic: Sequence[int] | None = None,
    thetas: Sequence[float] | None = None,
    methods: Sequence[str] | None = None,
    n_replicates: int = 1000,
    level: str = "summary",
    random_state: int = 0,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run the paper's simulation study, or any part of it.

    Parameters
    ----------
    tables, scenarios : list of int, default=None
        Any of 1-4; ``None`` for all.
    n_pleiotropic : list of int, default=None
        Any of 1, 2 and 4 (scenarios 1-2), and 7, 21 and 35 (scenarios 3-4).
    thetas : list of float, default=None
        The true effects: 0.2 (Tables 1-3), 0 (Tables 1, 2 and 4), or both.
    methods : list of str, default=None
        ``None`` means the paper's. Tables 1-2 have ``ivw``, ``reg``, ``post_reg``, ``mv_all``
        and ``oracle``. Tables 3-4 have ``ivw``, ``two_sample_a``, ``two_sample_b``,
        ``three_sample_a``, ``three_sample_b``, ``double``, ``mv_all`` and ``oracle``; and, if
        asked for, ``model_averaging``, ``data_thinning``, ``weighted_median``, ``mode``,
        ``contamination_mixture``, and at ``alpha=1``, ``selective`` and ``simultaneous``.
    n_replicates : int, default=1000
        For each cell.
    level : {"summary", "individual"}, default="summary"
        See `~sklearn_mvmr.datasets.make_scenario`.
    random_state : int, default=0
        With it, a row is the same whichever other rows are run, and for any ``n_jobs``.
    n_jobs : int, default=None
        The number of joblib workers.
    checkpoint : path, default=None
        A file that records finished work. The same call resumes from it.
    progress : bool, default=False
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row for each table, cell and method: the ``mean``, ``sd`` and ``rmse`` of the estimates;
        ``mean_se``, ``coverage``, ``power`` and ``mean_width`` of the 95% intervals; and
        ``n_replicates``, which omits those where double estimation left no degree of freedom.

    Examples
    --------
    >>> from sklearn_mvmr import studies
    >>> table = studies.simulate(tables=[3], scenarios=[1], n_pleiotropic=[2], n_replicates=10)
    >>> table["method"].tolist()[:3]
    ['ivw', 'two_sample_a', 'two_sample_b']
    """
    check_integer("n_replicates", n_replicates, 2)
    check_integer("random_state", random_state, 0)
    check_option("level", level, ["summary", "individual"])
    plan = _plan(tables, scenarios, n_pleiotropic, thetas, methods)
    by_cell: dict[Cell, list[str]] = {}
    for _, cell, method in plan:
        if method not in by_cell.setdefault(cell, []):
            by_cell[cell].append(method)
    tasks: dict[str, tuple[Task, int]] = {}
    for start, cell in itertools.product(range(0, n_replicates, _BATCH), by_cell):
        batch = range(start, min(start + _BATCH, n_replicates))
        task = partial(_run_batch, cell, by_cell[cell], batch, level, random_state)
        tasks["/".join(map(str, [*cell, start]))] = task, len(batch)
    settings = {
        "study": "simulate",
        "cells and methods": {"/".join(map(str, cell)): names for cell, names in by_cell.items()},
        "n_replicates": int(n_replicates),
        "level": level,
        "random_state": int(random_state),
    }
    rows = run_tasks(
        {name: size for name, (_, size) in tasks.items()},
        lambda name: tasks[name][0],
        settings=settings,
        checkpoint=checkpoint,
        n_jobs=n_jobs,
        progress=progress,
        unit="replicate",
    )
    keys = [*Cell._fields, "method"]
    layout = pd.DataFrame([(table, *cell, method) for table, cell, method in plan])
    return layout.set_axis(["table", *keys], axis=1).join(summarize(rows, keys), on=keys)


def summarize(rows: Rows, keys: list[str]) -> pd.DataFrame:
    """Combine batches of `totals`, which ``keys`` and ``theta`` label."""
    sums = (
        pd.DataFrame(rows).set_index(keys).astype(float).groupby(keys, sort=False).sum(min_count=1)
    )
    n = sums.pop("n")
    means = sums.div(n, axis=0)
    bias, mse = means.pop("error"), means.pop("squared_error")
    means.insert(0, "mean", bias + means.index.get_level_values("theta"))
    means.insert(1, "sd", np.sqrt((mse - bias**2).clip(lower=0) * n / (n - 1)))
    return means.assign(rmse=np.sqrt(mse), n_replicates=n.astype(int))
