"""Coverage of MediationMR's effects, and its total's RMSE beside leaving the mediators out.

python tests/benchmarks/mediation.py [--set roles] [--replicates 500] [--first 0] [--jobs 2]
"""

import argparse
import itertools
import warnings
import zlib
from functools import partial

import mediation_designs
import numpy as np
import pandas as pd
import role_designs
from joblib import Parallel, delayed

import sklearn_mvmr as mr


def roles(rng, name, keep_copies=False):
    """The exposure's rows. The analysis drops near copies before it calls the estimator."""
    study = role_designs.DESIGNS[name](rng)
    table = study.instruments.set_index("snp")
    if not keep_copies:
        table = table.drop(columns=table.filter(like="_copy").columns)
    beta, se = (
        table.filter(regex=f"^{prefix}").rename(columns=lambda name: name.split("_", 1)[1])
        for prefix in ["beta_", "se_"]
    )
    return beta, se, None, study.mediators, study.direct, study.total


SETS = {
    "roles": {
        **{name: partial(roles, name=name) for name in role_designs.DESIGNS},
        "near copies, kept": partial(roles, name="near copies", keep_copies=True),
    },
    "held-out": mediation_designs.DESIGNS,
}


def replicate(name, design, number):
    rng = np.random.default_rng([zlib.crc32(name.removesuffix(", kept").encode()), number])
    beta, se, correlation, mediators, direct, total = design(rng)
    settings = {"trait_correlation": correlation, "tol": 0.1, "random_state": number}

    def fit(estimator, dropped):
        X, X_se = beta.drop(columns=["Y", *dropped]), se.drop(columns=["Y", *dropped])
        with warnings.catch_warnings(action="ignore", category=mr.MRWarning):
            return estimator.fit(X, beta["Y"], se["Y"] ** -2, X_se=X_se)

    split = fit(mr.MediationMR(mediators=mediators, **settings), [])
    left_out = fit(mr.ModelAveragingMR(**settings), mediators) if mediators else split
    table, row = split.summary(), {"design": name}
    for effect, truth in {"total": total, "direct": direct, "indirect": total - direct}.items():
        row[effect] = table.ci_lower[effect] <= truth <= table.ci_upper[effect]
    lower, upper = left_out.conf_int()
    return row | {
        "left out": lower <= total <= upper,
        "bias": split.effect_ - total,
        "width": table.ci_upper["total"] - table.ci_lower["total"],
        "width left out": upper - lower,
        "RMSE": (split.effect_ - total) ** 2,
        "RMSE left out": (left_out.effect_ - total) ** 2,
    }


def run(designs, numbers, n_jobs=1):
    """For each design: the three coverages, that with the mediators left out, and the errors."""
    work = itertools.product(designs.items(), numbers)
    rows = Parallel(n_jobs)(delayed(replicate)(*design, number) for design, number in work)
    table = pd.DataFrame(rows).groupby("design", sort=False).mean()
    table[["RMSE", "RMSE left out"]] **= 0.5
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, default="roles")
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="tuning used seeds from 10000 up")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--designs", nargs="+", help="only these of the set")
    args = parser.parse_args()
    numbers = range(args.first, args.first + args.replicates)
    for position, name in enumerate(args.designs or SETS[args.set]):
        row = run({name: SETS[args.set][name]}, numbers, args.jobs)
        print(row.round(4).to_csv(header=position == 0), end="", flush=True)
