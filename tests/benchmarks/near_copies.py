"""When a true confounder passes for a near copy, how often is a null exposure credited?

python tests/benchmarks/near_copies.py [REPLICATES]

The data are simulated. The fits and the rule are those of `analyze`, at ``tol=0.1``.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from noisy_designs import lipoproteins, polygenic

import sklearn_mvmr as mr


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


DESIGNS = {
    "separate GWAS": partial(polygenic, theta=0.0),
    "400 variants": partial(polygenic, theta=0.0, p=400),
    "one cohort": partial(polygenic, theta=0.0, one_cohort=True),
    "lipoproteins, HDL": partial(lipoproteins, exposure="HDL_C", theta=0.0),
    "lipoproteins, LDL": partial(lipoproteins, exposure="LDL_C", theta=0.0),
    "a confounder at 0.9": partial(close_confounder, correlation=0.9),
    "a confounder at 0.97": partial(close_confounder, correlation=0.97),
}


def conclusion(study, columns, seed):
    fit = mr.ModelAveragingMR(
        trait_correlation=study.R[np.ix_(columns, columns)], tol=0.1, random_state=seed
    )
    fit.fit(study.X[:, columns], study.y, study.y_se**-2, X_se=study.X_se[:, columns])
    lower, upper = fit.conf_int()
    return int(lower > 0) - int(upper < 0)


def strict_conclusion(study, copies, seed):
    fit = mr.MediationMR(
        mediators=copies, trait_correlation=study.R[:-1, :-1], tol=0.1, random_state=seed
    )
    direct = fit.fit(study.X, study.y, study.y_se**-2, X_se=study.X_se).summary().loc["direct"]
    return int(direct["ci_lower"] > 0) - int(direct["ci_upper"] < 0)


def run(name, n_replicates):
    shown, credited = [], []
    for seed in range(n_replicates):
        study = DESIGNS[name](np.random.default_rng([7, seed]))
        table = mr.diagnostics.near_copies(
            study.X, study.y_se**-2, X_se=study.X_se, trait_correlation=study.R[:-1, :-1]
        )
        copies = [int(label[1:]) for label in table.index[table["near_copy"]]]
        if copies:
            everything = np.arange(study.X.shape[1])
            with warnings.catch_warnings(action="ignore", category=mr.MRWarning):
                total = conclusion(study, np.delete(everything, copies), seed)
                shown.append(total != 0)
                agrees = total != 0 and total == conclusion(study, everything, seed)
                credited.append(agrees and total == strict_conclusion(study, copies, seed))
    return {
        "Design": name,
        "With a near copy": len(shown),
        "Total shows an effect": np.mean(shown) if shown else np.nan,
        "Exposure credited": np.mean(credited) if shown else np.nan,
    }


if __name__ == "__main__":
    n_replicates = int(sys.argv[1]) if sys.argv[1:] else 300
    print(pd.DataFrame(run(name, n_replicates) for name in DESIGNS).round(3).to_string(index=False))
