"""Simulated studies beyond those that the prior was tuned on.

``DESIGNS`` were seen before the prior was final. ``UNSEEN`` were written after it.
"""

from functools import partial

import numpy as np
from noisy_designs import Study, lipoproteins, polygenic
from scipy.linalg import block_diag, toeplitz


def pathways(rng, p=200, k=40, theta=-0.25, active=4, y_se=1.5, cohorts=0, overlap=0.0,
             stated=1.0, uneven=1.0, lacking=0, linked=1):  # fmt: skip
    """Blocks of five related traits. A variant acts on one block in five, and on all a little."""
    x = rng.choice([-1, 1], p) * (5 + rng.gamma(1.5, 2, p))
    blocks = (rng.random((p, k // 5)) < 0.2) * rng.laplace(0, 2.5, (p, k // 5))
    blocks += np.outer(x, rng.normal(0, 0.25, k // 5))
    W = np.repeat(blocks, 5, axis=1) * rng.uniform(0.4, 1.2, k) + rng.normal(0, 1.2, (p, k))
    truth, coef = np.c_[x, W], np.r_[theta, np.zeros(k)]
    coef[1 + rng.choice(k, active, replace=False)] = rng.uniform(-0.5, 0.5, active)

    R = np.eye(k + 2)
    if cohorts:
        R[1:-1, 1:-1] = block_diag(*[np.where(np.eye(5), 1, 0.5)] * (k // 5))
    R[0, -1] = R[-1, 0] = overlap
    ld = block_diag(*[toeplitz(0.6 ** np.arange(linked))] * (p // linked))
    root = np.linalg.cholesky(ld)
    truth, E = root @ truth, root @ rng.standard_normal((p, k + 2)) @ np.linalg.cholesky(R).T
    se = np.r_[1, np.repeat(rng.uniform(0.8, 2.2, k // 5), 5), y_se]
    se = se * uneven ** rng.uniform(-1, 1, (p, k + 2))
    direct = root @ rng.normal(0, 0.5, p)
    X, y = truth + (se * E)[:, :-1], truth @ coef + se[:, -1] * (E[:, -1] + direct)
    X_se = stated * se[:, :-1]
    X_se[:, 1 : 1 + lacking] = np.nan
    study = Study(X, X_se, y, se[:, -1], R, theta)
    return study if linked == 1 else (*study, ld)


def wrong_correlation(rng):
    """Separate GWAS, analysed with the correlation of the associations themselves."""
    study = polygenic(rng, p=250)
    R, z = study.R.copy(), study.X / study.X_se
    R[:-1, :-1] = z.T @ z / np.outer(*[np.linalg.norm(z, axis=0)] * 2)
    return study._replace(R=R)


def overlap_not_given(rng):
    study = polygenic(rng, p=250, theta=0.0, one_cohort=True, overlap=True)
    return study._replace(R=np.eye(len(study.R)))


DESIGNS = {
    "blocks of traits": pathways,
    "blocks, 800 variants, no effect": partial(pathways, p=800, theta=0.0),
    "blocks, 40 x 60": partial(pathways, p=40, k=60),
    "blocks, a cohort for each, overlap": partial(pathways, cohorts=1, overlap=0.4),
    "blocks, precise outcome": partial(pathways, y_se=0.4),
    "blocks, uneven standard errors": partial(pathways, uneven=1.6),
    "blocks, standard errors 20% too small": partial(pathways, stated=0.8),
    "blocks, ten traits without errors given": partial(pathways, lacking=10),
    "blocks, variants in LD": partial(pathways, linked=4),
    "blocks, 150 x 10": partial(pathways, p=150, k=10),
    "blocks, 70 x 5": partial(pathways, p=70, k=5, active=2),
    "curse, 90 x 12": partial(polygenic, p=90, k=12, theta=0.15, curse=True),
    "one cohort, outliers, 300 x 3": partial(
        polygenic, p=300, k=3, active=1, one_cohort=True, outliers=0.03
    ),
    "large negative effect, six pathways": partial(polygenic, p=200, k=50, theta=-0.8, active=6),
    "tiny effects beside large ones": partial(polygenic, p=300, theta=-0.2, active=2, tiny=0.025),
    "a wrong correlation": wrong_correlation,
    "overlap not given, no effect": overlap_not_given,
    "lipoproteins, triglycerides": partial(lipoproteins, exposure="TG", theta=0.0),
}


def chain(rng, p=180, k=24, theta=0.15, link=0.6, rare=0.0):
    """Each covariate follows from the one before it, and the first from the exposure's causes."""
    x = rng.choice([-1, 1], p) * (5.5 + rng.exponential(3, p))
    W = np.zeros((p, k))
    before = 0.5 * x
    for j in range(k):
        W[:, j] = before = link * before + rng.laplace(0, 1.5, p)
    coef = np.r_[theta, np.zeros(k)]
    coef[[1 + rng.integers(3), 1 + rng.integers(3, k)]] = rng.choice([-0.4, 0.4], 2)
    truth = np.c_[x, W]
    # A rare variant has the same effect per allele, and so larger errors in every GWAS.
    se = np.outer(np.where(rng.random(p) < rare, 2.0, 1.0), np.r_[1, rng.uniform(1, 2, k), 1.5])
    errors = se * rng.standard_normal(se.shape)
    y = truth @ coef + errors[:, -1] + rng.normal(0, 0.8, p)
    return Study(truth + errors[:, :-1], se[:, :-1], y, se[:, -1], np.eye(k + 2), theta)


UNSEEN = {
    "a chain of traits": chain,
    "a chain, 45 x 24, no effect": partial(chain, p=45, theta=0.0),
    "a tight chain, 500 variants": partial(chain, p=500, link=0.9),
    "a chain, with rare variants": partial(chain, rare=0.3),
    "blocks, 120 x 80, eight pathways": partial(pathways, p=120, k=80, active=8),
    "blocks in LD, overlap, no effect": partial(pathways, linked=5, overlap=0.25, theta=0.0),
    "one cohort, curse, 160 x 45": partial(
        polygenic, p=160, k=45, theta=-0.3, one_cohort=True, curse=True
    ),
    "lipoproteins, ApoB": partial(lipoproteins, exposure="ApoB", theta=0.2),
}
