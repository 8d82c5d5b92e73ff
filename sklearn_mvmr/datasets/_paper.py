"""The simulation model of Grant and Burgess, Section 5."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.arrays import Floats
from .._utils.validation import check_fraction, check_integer, check_option
from ._simulated import SimulatedData, label

Range = tuple[float, float]


@dataclass(frozen=True)
class Scenario:
    n_variants: int
    n_covariates: int
    n_pleiotropic: int
    exposure_range: Range
    covariate_range: Range


# The text gives (0.05, 0.12) for the covariates of scenarios 3 and 4, but its tables come from
# the range below.
SCENARIOS = {
    1: Scenario(10, 8, 1, (0.15, 0.3), (-0.2, 0.4)),
    2: Scenario(10, 12, 1, (0.15, 0.3), (-0.2, 0.4)),
    3: Scenario(80, 70, 7, (0.05, 0.12), (-0.1, 0.15)),
    4: Scenario(80, 90, 7, (0.05, 0.12), (-0.1, 0.15)),
}


def make_scenario(
    scenario: int = 1,
    *,
    n_pleiotropic: int | None = None,
    effect: float = 0.2,
    sparsity: str = "outcome",
    n_variants: int | None = None,
    n_covariates: int | None = None,
    n_individuals: int = 20_000,
    allele_frequency: float = 0.3,
    exposure_range: Range | None = None,
    covariate_range: Range | None = None,
    pleiotropy_range: Range = (-0.2, 0.3),
    level: str = "summary",
    selection_sample: bool = False,
    random_state: int | np.random.Generator | np.random.RandomState | None = None,
) -> SimulatedData:
    """Simulate one replicate of the paper's study, with newly drawn parameters.

    One sample gives the associations with the exposure and covariates, another those with the
    outcome. A confounder adds 1 to the exposure and the outcome, and ``1 / n_covariates`` to
    each covariate.

    Parameters
    ----------
    scenario : {1, 2, 3, 4}, default=1
        Variants x covariates: 10 x 8, 10 x 12, 80 x 70 or 80 x 90. It sets the default of each
        parameter left at ``None``.
    n_pleiotropic : int, default=None
        The number of covariates on a pathway to the outcome: by default 1 in scenarios 1 and 2,
        and 7 in the others. They come first.
    effect : float, default=0.2
        The causal effect of the exposure.
    sparsity : {"outcome", "variant"}, default="outcome"
        Whether the other covariates have no effect on the outcome (Table 1), or no association
        with the variants (Table 2).
    n_variants, n_covariates : int, default=None
        The size of the data.
    n_individuals : int, default=20_000
        The size of each sample.
    allele_frequency : float, default=0.3
        Of every variant.
    exposure_range, covariate_range : (float, float), default=None
        The uniform ranges of the variants' effects on the exposure and on the covariates.
    pleiotropy_range : (float, float), default=(-0.2, 0.3)
        The uniform range of the covariates' effects on the outcome.
    level : {"summary", "individual"}, default="summary"
        Simulate individuals, as the paper does, or draw their cross-products directly, which is
        far quicker and treats genotypes as normal.
    selection_sample : bool, default=False
        Also draw a third sample that gives all the associations, as ``selection``.
    random_state : int, Generator, RandomState or None, default=None
        One seed gives the same parameters at both levels.

    Returns
    -------
    SimulatedData
        The summary statistics and the truth.

    Examples
    --------
    >>> from sklearn_mvmr import datasets
    >>> data = datasets.make_scenario(4, n_pleiotropic=21, random_state=0)
    >>> data.X.shape, len(data.pleiotropic)
    ((80, 91), 21)
    """
    if scenario not in SCENARIOS:
        raise ValueError(f"scenario must be 1, 2, 3 or 4; got {scenario!r}.")
    check_option("sparsity", sparsity, ["outcome", "variant"])
    check_option("level", level, ["summary", "individual"])
    check_fraction("allele_frequency", allele_frequency)
    given: dict[str, Any] = {
        "n_variants": n_variants,
        "n_covariates": n_covariates,
        "n_pleiotropic": n_pleiotropic,
        "exposure_range": exposure_range,
        "covariate_range": covariate_range,
    }
    spec = replace(SCENARIOS[scenario], **{k: v for k, v in given.items() if v is not None})
    check_integer("n_variants", spec.n_variants, 1)
    check_integer("n_pleiotropic", spec.n_pleiotropic, 0)
    check_integer(
        "n_covariates (which includes n_pleiotropic)", spec.n_covariates, spec.n_pleiotropic
    )
    check_integer("n_individuals", n_individuals, spec.n_variants + spec.n_covariates + 5)
    if not np.isfinite(effect):
        raise ValueError(f"effect must be a finite number; got {effect!r}.")

    if isinstance(random_state, np.random.RandomState):
        random_state = int(random_state.randint(2**31))
    rng = np.random.default_rng(random_state)
    exposure = rng.uniform(*spec.exposure_range, spec.n_variants)
    covariates = rng.uniform(*spec.covariate_range, (spec.n_variants, spec.n_covariates))
    delta = rng.uniform(*pleiotropy_range, spec.n_covariates)
    (delta if sparsity == "outcome" else covariates)[..., spec.n_pleiotropic :] = 0
    true_X, coef = np.column_stack([exposure, covariates]), np.append(effect, delta)

    draw = _summary_products if level == "summary" else _individual_products
    samples = [
        _associations(draw, _loadings(true_X, coef), n_individuals, allele_frequency, rng)
        for _ in range(3 if selection_sample else 2)
    ]
    beta, se = samples[0]
    beta[:, -1], se[:, -1] = samples[1][0][:, -1], samples[1][1][:, -1]
    selection = label(*samples[2], coef, true_X) if selection_sample else None
    return label(beta, se, coef, true_X, selection)


def _loadings(true_X: Floats, coef: Floats) -> Floats:
    """Each trait, then the outcome, as a sum of genotypes, the confounder and the noise terms."""
    n_traits = len(coef)
    confounding = np.append(1.0, np.full(n_traits - 1, 1 / max(n_traits - 1, 1)))
    traits = np.vstack([true_X, confounding, np.eye(n_traits), np.zeros(n_traits)])
    outcome = traits @ coef
    outcome[[len(true_X), -1]] += 1.0
    return np.column_stack([traits, outcome])


def _individual_products(
    n_variants: int, n_sources: int, n_individuals: int, frequency: float, rng: np.random.Generator
) -> Floats:
    """The centred cross-products of the genotypes and noise terms of simulated individuals."""
    genotypes = rng.binomial(2, frequency, (n_individuals, n_variants))
    sources = np.hstack([genotypes, rng.standard_normal((n_individuals, n_sources - n_variants))])
    sources -= sources.mean(axis=0)
    return sources.T @ sources


def _summary_products(
    n_variants: int, n_sources: int, n_individuals: int, frequency: float, rng: np.random.Generator
) -> Floats:
    """The same cross-products as one Wishart draw, by Bartlett's decomposition."""
    root = np.diag(np.sqrt(rng.chisquare(n_individuals - 1 - np.arange(n_sources))))
    root[np.tri(n_sources, k=-1, dtype=bool)] = rng.standard_normal(
        n_sources * (n_sources - 1) // 2
    )
    root[:n_variants] *= np.sqrt(2 * frequency * (1 - frequency))
    return root @ root.T


def _associations(
    draw: Callable[[int, int, int, float, np.random.Generator], Floats],
    loadings: Floats,
    n_individuals: int,
    frequency: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Regress every trait on each variant in turn, in one new sample."""
    n_sources, n_traits = loadings.shape
    n_variants = n_sources - n_traits - 1
    products = draw(n_variants, n_sources, n_individuals, frequency, rng)
    with_traits = products @ loadings
    genotype_squares = np.diag(products)[:n_variants, None]
    beta = with_traits[:n_variants] / genotype_squares
    unexplained = (loadings * with_traits).sum(axis=0) - beta**2 * genotype_squares
    return beta, np.sqrt(unexplained / (n_individuals - 2) / genotype_squares)
