"""How often `directions` names the right and the wrong covariates.

python tests/benchmarks/directions.py [REPLICATES]
"""

import runpy
import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from sklearn_mvmr.diagnostics import directions
from sklearn_mvmr.io import SummaryStats

ROLES = runpy.run_path(str(Path(__file__).with_name("role_designs.py")))
THRESHOLD = ROLES["THRESHOLD"]


def summary_stats(table, exposure="X", outcome="Y", trait_correlation=None):
    beta, se = (
        table.filter(regex=f"^{prefix}").rename(columns=lambda name: name.split("_", 1)[1])
        for prefix in ["beta_", "se_"]
    )
    return SummaryStats(
        X=beta.drop(columns=outcome),
        X_se=se.drop(columns=outcome),
        y=beta[outcome],
        y_se=se[outcome],
        exposure=exposure,
        trait_correlation=trait_correlation,
    )


def instruments(data, outcome):
    """The variants that are significant for some trait; for the outcome only if that is asked."""
    hits = ((data.X / data.X_se).abs() > THRESHOLD).any(axis=1)
    if outcome:
        hits |= (data.y / data.y_se).abs() > THRESHOLD
    return data._take(hits)


def role_design(name, rng):
    """All the variants of a role design, significant or not."""
    with patch.dict(ROLES["pathways"].__globals__, THRESHOLD=0):
        return summary_stats(ROLES["DESIGNS"][name](rng).table)


def one_replicate(data):
    """`downstream` on the table without the outcome's instruments, `follows_outcome` with them."""
    causes = list(data.X.filter(regex="^(confounder|mediator)"))
    named = directions(instruments(data, outcome=False)._take(traits=["X", *causes]))["downstream"]
    flagged = directions(instruments(data, outcome=True))["follows_outcome"]
    confounders = named.filter(like="confounder")
    return {
        "names a confounder": confounders.any() if len(confounders) else np.nan,
        "mediators named": named.filter(like="mediator").mean(),
        "flags a cause": flagged[causes].any(),
        "consequences flagged": flagged.filter(like="consequence").mean(),
        "bystanders flagged": flagged.filter(like="bystander").mean(),
    }


def study(design, seeds):
    replicates = [one_replicate(design(np.random.default_rng(seed))) for seed in seeds]
    return pd.DataFrame(replicates, dtype=float).mean()


ROLE_DESIGNS = {name: partial(role_design, name) for name in ROLES["DESIGNS"]}


def network(rng, *, precision=None, correlation=0.0, declared=True, confounder_share=0.1,
            feedback=0.0, hidden=0.0, own_share=0.15, mediation=(0.15, 0.4)):  # fmt: skip
    """Every trait has variants of its own, the outcome too, and effects have either sign.

    `precision` multiplies a role's z-scores, as the root of its sample size does. `correlation` is
    that of all errors. `feedback` is the confounders' response to X. With `hidden`, that share of
    the variants acts on X and on the confounders through a cause that is not in the table.
    """
    n = 3000
    names = ["X", "Y", "confounder_0", "confounder_1", "mediator_0", "mediator_1"]
    names += ["consequence_0", "bystander_0", "bystander_1", "unmeasured"]
    role = pd.Index(names).str.split("_").str[0]
    x, y, u, m, c, _, h = (np.flatnonzero(role == name) for name in role.unique())

    def signed(low, high, count):
        return rng.uniform(low, high, count) * rng.choice([-1, 1], count)

    paths = np.zeros((len(names), len(names)))  # From the row's trait to the column's.
    paths[u, x], paths[u, y] = signed(0.25, 0.45, 2), signed(0.2, 0.5, 2)
    paths[x, m], paths[m, y] = signed(*mediation, 2), signed(0.25, 0.6, 2)
    paths[x, y], paths[y, c], paths[x, u] = 0.2, signed(0.3, 0.7, 1), feedback
    if hidden:
        paths[u, x], paths[h, x], paths[h, u] = 0, 1, signed(0.3, 0.6, 2)
    shares = np.full(len(names), 0.1)
    shares[x], shares[u], shares[h] = own_share, confounder_share, hidden
    own = 4.5 * rng.standard_t(5, (n, len(names))) * (rng.random((n, len(names))) < shares)
    own += rng.normal(0, 0.4, own.shape)  # No variant leaves any trait quite alone.
    truth = own @ np.linalg.inv(np.eye(len(names)) - paths)

    errors = correlation + (1 - correlation) * np.eye(len(names))
    noise = rng.standard_normal(truth.shape) @ np.linalg.cholesky(errors).T
    noise_size = np.array([1 / (precision or {}).get(name, 1) for name in role])
    unit = rng.uniform(0.002, 0.005, (n, 1))
    beta = pd.DataFrame((truth + noise * noise_size) * unit, columns=names).add_prefix("beta_")
    se = pd.DataFrame(noise_size * unit, columns=names).add_prefix("se_")
    table = beta.join(se).drop(columns=["beta_unmeasured", "se_unmeasured"])
    matrix = pd.DataFrame(errors, names, names) if declared else None
    return summary_stats(table, trait_correlation=matrix)


NETWORK_DESIGNS = {
    "every trait has its own variants": network,
    "exposure's sample 9 times as large": partial(network, precision={"X": 3}),
    "exposure's sample a quarter": partial(network, precision={"X": 0.5}),
    "confounders' samples a sixth": partial(network, precision={"confounder": 0.4}),
    "mediators' samples 16 times": partial(network, precision={"mediator": 4}),
    "mediators' samples a sixth": partial(network, precision={"mediator": 0.4}),
    "outcome's sample 9 times": partial(network, precision={"Y": 3}),
    "errors correlated 0.6": partial(network, correlation=0.6),
    "the same, not declared": partial(network, correlation=0.6, declared=False),
    "confounders with few instruments": partial(network, confounder_share=0.01),
    "exposure's variants mostly the confounders'": partial(network, own_share=0.01),
    "weak mediators": partial(network, mediation=(0.05, 0.15)),
    "feedback": partial(network, feedback=0.3),
    "hidden cause of a quarter of X's variants": partial(network, hidden=0.05),
    "hidden cause of two thirds": partial(network, hidden=0.1, own_share=0.05),
    "hidden cause of nearly all": partial(network, hidden=0.1, own_share=0.01),
    "hidden cause, confounders' samples a sixth": partial(
        network, hidden=0.05, precision={"confounder": 0.4}
    ),
}


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    seeds = range(2000, 2000 + replicates)  # None of these was used to tune the rules.
    for designs in ROLE_DESIGNS, NETWORK_DESIGNS:
        results = {name: study(design, seeds) for name, design in designs.items()}
        print(pd.DataFrame(results).T.round(3).to_string(), end="\n\n", flush=True)
