"""Mediation with the mediators' own instruments, beside two textbook methods. All simulated.

python tests/benchmarks/own_instruments.py [REPLICATES [FIRST_SEED]]
"""

import sys
import warnings
from functools import partial

import mediator_designs
import numpy as np
import pandas as pd
import role_designs
from joblib import Parallel, delayed

import sklearn_mvmr as mr

study = mediator_designs.study
FURTHER = {
    "opposing mediators": partial(study, second_step=(0.6, -0.8)),
    "a chain, a confounder and a marker": partial(
        study, chain=0.6, confounded=0.4, hidden=2.0, second_step=(0.6, 0.0)
    ),
    "a chain with few instruments": partial(study, chain=0.6, per_mediator=8),
}


def frames(table):
    return [
        table.filter(regex=f"^{kind}_").rename(columns=lambda name: name.split("_", 1)[1])
        for kind in ["beta", "se"]
    ]


def fitted(table, owner, mediators, seed):
    beta, se = frames(table)
    fit = mr.MediationMR("X", mediators=mediators, tol=0.1, random_state=seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        X, X_se = beta.drop(columns="Y"), se.drop(columns="Y")
        fit.fit(X, beta["Y"], se["Y"] ** -2, X_se=X_se, instrument_for=owner)
    return fit.summary(), any("may be a marker" in str(one.message) for one in caught)


def textbook(table):
    """Two-step MR, and the difference method on pooled multivariable IVW, by least squares."""
    beta, se = frames(table)
    z, owner = beta.div(se["Y"], axis=0), table["instrument_for"]

    def slopes(rows, causes, target):
        return np.linalg.lstsq(z.loc[rows, causes], z.loc[rows, target], rcond=None)[0]

    total = slopes(owner == "X", ["X"], "Y")[0]
    parts = {
        name: slopes(owner == "X", ["X"], name)[0] * slopes(owner == name, [name], "Y")[0]
        for name in ["M1", "M2"]
    }
    direct = slopes(owner != "C", ["X", "M1", "M2"], "Y")[0]
    return {
        "two-step": {
            "direct": total - sum(parts.values()),
            "indirect": sum(parts.values()),
            **parts,
        },
        "difference": {"direct": direct, "indirect": total - direct},
    }


def replicate(design, seed):
    table, direct, parts = design(np.random.default_rng(seed))
    truths = {"direct": direct, "indirect": sum(parts.values()), **parts}
    found, disagree = fitted(table, table["instrument_for"], ["M1", "M2"], seed)
    row = {
        ("rows disagree", ""): disagree,
        ("M2 called a mediator", ""): found["p_value"]["M2"] < 0.05,
    }
    for part, truth in (truths | {"total": direct + truths["indirect"]}).items():
        row["coverage", part] = found["ci_lower"][part] <= truth <= found["ci_upper"][part]
    for method, estimates in {"ours": found["estimate"][list(truths)], **textbook(table)}.items():
        for part, estimate in estimates.items():
            row[f"RMSE of {part}", method] = (estimate - truths[part]) ** 2
    return row


def in_roles(design, seed):
    """The total's coverage, with the mediators' instruments chosen by p-value, and without them."""
    table, _, total, mediators = design(np.random.default_rng(seed))
    table = table.drop(columns=table.filter(like="_copy").columns)
    beta, se = frames(table)
    hits = (beta / se)[["X", *mediators]].abs() > role_designs.THRESHOLD
    row, own = {}, hits["X"]
    owner = [";".join(hits.columns[one]) for one in hits.to_numpy()]
    for name, rows, labels in [("with", table, owner), ("without", table[own], None)]:
        found = fitted(rows, labels, mediators, seed)[0].loc["total"]
        row["coverage", name] = found["ci_lower"] <= total <= found["ci_upper"]
        row["RMSE of total", name] = (found["estimate"] - total) ** 2
    return row


def run(measure, design, seeds, n_jobs=1):
    rows = Parallel(n_jobs)(delayed(measure)(design, seed) for seed in seeds)
    means = pd.DataFrame(rows).mean()
    found = {key: value ** (0.5 if "RMSE" in key[0] else 1) for key, value in means.items()}
    return pd.Series(found).sort_index()


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *[300, 0][len(sys.argv) - 1 :]]
    seeds = range(first, first + count)
    with_mediators = {k: v for k, v in role_designs.DESIGNS.items() if "only," not in k}
    del with_mediators["confounders only"], with_mediators["consequences of the outcome"]
    for measure, designs in [
        (replicate, mediator_designs.DESIGNS | FURTHER),
        (in_roles, with_mediators),
    ]:
        table = {name: run(measure, design, seeds, -1) for name, design in designs.items()}
        print(pd.DataFrame(table).round(4).to_csv(), flush=True)
