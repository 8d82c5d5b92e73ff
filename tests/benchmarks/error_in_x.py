"""Coverage and interval score with noisy covariates, beside Post-reg on the same draws.

python tests/benchmarks/error_in_x.py [--set tuned] [--replicates 500] [--jobs 2] [--thinning]
"""

import argparse
import itertools
import sys
import warnings
import zlib
from functools import partial

import designs
import held_out_designs
import noisy_designs
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sklearn_mvmr as mr


def paper(rng, scenario, n_pleiotropic, theta):
    data = mr.datasets.make_scenario(
        scenario, n_pleiotropic=n_pleiotropic, effect=theta, random_state=rng
    )
    return *(part.to_numpy() for part in (data.X, data.X_se, data.y, data.y_se)), None, theta


def with_errors(rng, name):
    return *designs.DESIGNS[name](rng), None, designs.THETA


SETS = {
    "tuned": noisy_designs.DESIGNS,
    "limits": {
        "2,000 variants": partial(noisy_designs.polygenic, p=2000),
        "curse and outliers, 250 x 15": partial(
            noisy_designs.polygenic, p=250, k=15, curse=True, outliers=0.05
        ),
        "many tiny effects, no effect": partial(
            noisy_designs.polygenic, active=0, tiny=0.04, theta=0.0
        ),
        **{
            name: partial(with_errors, name=name)
            for name in ["weak instruments", "weak given one covariate"]
        },
    },
    "paper": {
        f"scenario {scenario}, {n} pleiotropic, effect {theta}": partial(
            paper, scenario=scenario, n_pleiotropic=n, theta=theta
        )
        for scenario, theta in itertools.product([1, 2, 3, 4], [0.2, 0.0])
        for n in ([1, 2, 4] if scenario < 3 else [7, 21, 35])
    },
    "later": held_out_designs.DESIGNS,
    "held-out": held_out_designs.UNSEEN,
}


def replicate(name, design, number, tol, thinning):
    X, X_se, y, se, R, theta, *ld = design(
        np.random.default_rng([zlib.crc32(name.encode()), number])
    )
    ld, w = ld[0] if ld else None, se**-2.0
    method = partial(mr.DataThinningMR if thinning else mr.ModelAveragingMR, tol=tol)
    given = (
        {} if R is None else {"trait_correlation": R[:-1, :-1], "outcome_correlation": R[-1, :-1]}
    )
    with warnings.catch_warnings(action="ignore", category=mr.MRWarning):
        fit = method(random_state=number, **given).fit(X, y, w, X_se=X_se, ld=ld)
        post_reg = mr.PostLassoMRCV(random_state=number).fit(X, y, w, ld=ld)
    row = {"design": name}
    for suffix, (lower, upper, effect) in {
        "": [*fit.conf_int(), fit.effect_],
        ", Post-reg": [*post_reg.conf_int(), post_reg.effect_],
    }.items():
        row[f"coverage{suffix}"] = lower <= theta <= upper
        row[f"width{suffix}"] = upper - lower
        row[f"score{suffix}"] = noisy_designs.interval_score(lower, upper, theta)
        row[f"bias{suffix}"] = effect - theta
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, default="tuned")
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--tol", type=float, default=0.1, help="the estimators' default is 0.025")
    parser.add_argument("--thinning", action="store_true", help="instead of model averaging")
    parser.add_argument("--designs", nargs="+", help="only these of the set")
    args = parser.parse_args()
    chosen = {name: SETS[args.set][name] for name in args.designs or SETS[args.set]}
    work = itertools.product(chosen.items(), range(args.replicates))
    rows = Parallel(args.jobs)(
        delayed(replicate)(*design, number, args.tol, args.thinning) for design, number in work
    )
    table = pd.DataFrame(rows).groupby("design", sort=False).mean()
    table.round(3).to_csv(sys.stdout)
    ratio = np.exp(np.log(table["score"] / table["score, Post-reg"]).mean())
    print(f"Coverage: mean {table['coverage'].mean():.4f}, lowest {table['coverage'].min():.3f}")
    print(f"Interval score: {ratio:.3f} of Post-reg's, as a geometric mean")
