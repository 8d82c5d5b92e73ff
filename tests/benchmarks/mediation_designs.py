"""Simulated studies of mediation that played no part in the method's tuning.

``DESIGNS[name](rng)`` gives the associations, their standard errors, the errors' correlation if it
is to be passed, the mediators to declare, and the direct and total effects.
"""

from functools import partial

import numpy as np
import pandas as pd


def study(
    rng,
    first=(0.3, 0.25),
    second=(0.4, 0.5),
    chain=0.0,
    shared=0.0,
    confounding=0.0,
    directional=0.0,
    overlap=0.0,
    outcome_overlaps=True,
    stated=True,
    weak=False,
):
    """150 variants, a confounder and eight bystanders, of which one follows the first mediator.

    ``first`` and ``second`` are the effects on and of the mediators. ``chain`` is each one's effect
    on the next, ``shared`` the size of a factor that they have in common, ``confounding`` the
    confounder's effect on them, and ``directional`` the share of variants that raise them along
    with the exposure. All errors correlate by ``overlap``. Variants pass p < 5e-8 in the same
    sample, unless they are ``weak``: chosen in another, with an F of about 8.
    """
    n, direct, n_mediators = 150 if weak else 5000, 0.15, len(first)

    def sparse(share, size, count=1):
        return (rng.random((n, count)) < share) * rng.laplace(0, size, (n, count))

    confounder = sparse(0.3, 4) if weak else sparse(0.08, 6)
    x = (rng.normal(0, 2.4, (n, 1)) if weak else sparse(0.6, 2)) + 0.35 * confounder
    own = sparse(0.3, 3, n_mediators) + shared * rng.standard_normal((n, 1))
    own += (rng.random(own.shape) < directional) * np.sign(x) * rng.gamma(4, 1.25, own.shape)
    onward = np.linalg.inv(np.eye(n_mediators) - chain * np.eye(n_mediators, k=1))
    mediators = (x * first + confounding * confounder + own) @ onward
    y = direct * x + 0.35 * confounder + mediators @ np.c_[list(second)] + rng.normal(0, 1, (n, 1))
    bystanders = x * rng.normal(0, 0.15, 8) + sparse(0.3, 3, 8)
    bystanders[:, 0] += 0.6 * mediators[:, 0]

    declared = [f"mediator_{j}" for j in range(n_mediators)]
    names = ["X", *declared, "confounder", *(f"bystander_{j}" for j in range(8)), "Y"]
    truth = np.hstack([x, mediators, confounder, bystanders, y])
    correlation = overlap + (1 - overlap) * np.eye(len(names))
    if not outcome_overlaps:
        correlation[-1, :-1] = correlation[:-1, -1] = 0
    se = np.r_[1, rng.uniform(1, 2, len(names) - 2), 2] * rng.uniform(0.85, 1.15, truth.shape)
    beta = truth + se * (rng.standard_normal(truth.shape) @ np.linalg.cholesky(correlation).T)
    rows = np.flatnonzero(weak | (np.abs(beta / se)[:, 0] > 5.45))[:150]
    beta, se = (pd.DataFrame(values[rows], columns=names) for values in (beta, se))
    given = pd.DataFrame(correlation, names, names) if overlap and stated else None
    return beta, se, given, declared, direct, direct + np.array(first) @ onward @ second


DESIGNS = {
    "overlapping samples": partial(study, overlap=0.4),
    "overlap not stated": partial(study, overlap=0.4, stated=False),
    "traits' overlap not stated": partial(study, overlap=0.4, outcome_overlaps=False, stated=False),
    "opposing mediators": partial(study, second=(0.5, -0.6)),
    "mediators in a chain": partial(study, first=(0.4, 0, 0), second=(0, 0.2, 0.5), chain=0.7),
    "weak instruments": partial(study, weak=True),
    "declared mediators that are none": partial(study, first=(0.3, 0, 0.3), second=(0.4, 0.4, 0)),
    "confounded mediators": partial(study, confounding=0.2),
    "directional pleiotropy of mediators": partial(study, directional=0.2),
    "ten correlated mediators": partial(study, first=[0.2] * 10, second=[0.2, 0] * 5, shared=2.0),
}
