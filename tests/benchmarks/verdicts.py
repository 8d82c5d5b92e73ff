"""The verdict in simulated studies: ``python tests/benchmarks/verdicts.py [REPLICATES]``.

With confounders and a null exposure it should seldom be ``effect``. In the paper's scenarios no
covariate follows from the exposure, so every ``depends`` is needless.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
import role_designs
from directions import summary_stats
from joblib import Parallel, delayed
from noisy_designs import polygenic

import sklearn_mvmr as mr


def pathways(rng, *, is_whole=False, **options):
    study = role_designs.pathways(rng, mediators=0, direct=0.0, **options)
    if is_whole:
        return summary_stats(study.table), {"p_threshold": 5e-8}
    return summary_stats(study.instruments), {}


def close_confounder(rng, correlation, **options):
    """One more covariate, whose effect is 0.3, tracks the exposure this closely."""
    study = polygenic(rng, theta=0.0, **options)
    x, se = study.X[:, 0], study.X_se[:, 0]
    size = np.sqrt(np.mean((x / se) ** 2) * (1 - correlation**2))
    true = correlation * x + se * size * rng.standard_normal(len(x))
    matrix = np.eye(len(study.R) + 1)
    old = np.r_[: len(study.R) - 1, len(study.R)]
    matrix[np.ix_(old, old)] = study.R
    return study._replace(
        X=np.c_[rng.normal(x, se), study.X[:, 1:], rng.normal(true, 2 * se)],
        X_se=np.c_[study.X_se, 2 * se],
        y=study.y + 0.3 * true,
        R=matrix,
    )


def noisy(rng, design, **options):
    study = design(rng, **options)
    names = [f"x{j}" for j in range(study.X.shape[1])]
    X, X_se = (pd.DataFrame(one, columns=names) for one in (study.X, study.X_se))
    y, y_se = pd.Series(study.y, name="Y"), pd.Series(study.y_se)
    data = mr.io.SummaryStats(X=X, X_se=X_se, y=y, y_se=y_se, exposure="x0")
    return data, {"trait_correlation": study.R}


def scenario(rng, number, theta):
    count, seed = 2 if number < 3 else 21, int(rng.integers(2**31))
    return mr.datasets.make_scenario(
        number, n_pleiotropic=count, effect=theta, random_state=seed
    ), {}


NULLS = {
    "confounders only, no effect": pathways,
    "the same, with every trait's instruments": partial(pathways, is_whole=True),
    "the same, with 40 variants": partial(pathways, p=40),
    "noisy covariates": partial(noisy, design=polygenic, theta=0.0),
    "a confounder at 0.9": partial(noisy, design=close_confounder, correlation=0.9),
    "a confounder at 0.97": partial(noisy, design=close_confounder, correlation=0.97),
}
PAPER = {
    f"scenario {number}, effect {theta}": partial(scenario, number=number, theta=theta)
    for number in range(1, 5)
    for theta in [0.2, 0]
}


def verdict(design, seed):
    data, options = design(np.random.default_rng([26, seed]))
    return mr.analyze_pairs(data, params={"tol": 0.1}, seed=seed, **options)["verdict"].item()


def run(design, seeds, n_jobs=1):
    found = Parallel(n_jobs)(delayed(verdict)(design, seed) for seed in seeds)
    return {name: found.count(name) / len(found) for name in ["effect", "depends", "not_shown"]}


if __name__ == "__main__":
    for name, design in (NULLS | PAPER).items():
        print(name, run(design, range(int(sys.argv[1]) if sys.argv[1:] else 200), -1), flush=True)
