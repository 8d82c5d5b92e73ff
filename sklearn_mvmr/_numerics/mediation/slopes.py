"""Each trait's slope on the exposure, as most variants have it.

Rows are whitened. A variant is ordinary, with an association that is normal about ``slope * x``,
or it is pleiotropic, with one that is wider and lies about a slope of its own. Pleiotropy in one
direction therefore moves the second slope and not the first. The fit is by EM, for all traits at
once, with a few imagined variants as a prior.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ..._utils.arrays import Floats, Indices

_STARTS = (0.2, 0.5, 0.8)  # Quantiles of the variants' ratios.
_MOST_CELLS = 50_000
_TRIAL_ROUNDS, _ROUNDS = 6, 20
_IMAGINED = 2.0  # The weight, in variants, of the priors on the shift and the variances.
_IMAGINED_ORDINARY, _IMAGINED_PLEIOTROPIC = 4.0, 0.5
_MOST_PLEIOTROPIC = 0.7
_WIDER, _LEAST_WIDER = 9.0, 3.0  # The pleiotropic variants' variance, over the others'.
_MOST_MISSING = 0.95  # The share of information that not knowing the variants' kinds can cost.


class Pairs(NamedTuple):
    """The exposure as one column, the traits, and their errors' variances and covariances."""

    x: Floats
    traits: Floats
    x_variance: Floats
    variances: Floats
    covariances: Floats


class Slopes(NamedTuple):
    values: Floats
    influence: Floats  # Variants x traits. Its inner products are the slopes' covariance,
    leftover: Floats  # but for this, which each variance gains where the model expects more.
    sensitivity: Floats  # Variants x traits: each slope's derivative in each association.


class _Parameters(NamedTuple):
    """The first axis of the first two is the kind of variant: ordinary, then pleiotropic."""

    slopes: Floats
    variances: Floats
    share: Floats  # Of pleiotropic variants.


class _Kinds:
    """The E step. Arrays are kinds x variants x traits."""

    def __init__(self, pairs: Pairs, parameters: _Parameters) -> None:
        self.pairs, self.parameters = pairs, parameters
        slopes, variances, share = parameters
        known = pairs.variances + slopes[0] * (slopes[0] * pairs.x_variance - 2 * pairs.covariances)
        known = np.maximum(known, 1e-12)
        self.floor = known.mean(axis=0)
        shape = np.where(pairs.variances.all(axis=0), known / self.floor, 1.0)
        self.precisions = 1 / (np.maximum(variances, self.floor)[:, None] * shape)
        self.residuals = pairs.traits - slopes[:, None] * pairs.x
        self.pulls = self.residuals * self.precisions
        self.squares = self.residuals * self.pulls
        self.densities = (np.log(self.precisions) - self.squares) / 2
        pleiotropic = expit(logit(share) + self.densities[1] - self.densities[0])
        self.chances = np.stack([1 - pleiotropic, pleiotropic])
        # The exposure's error covaries with the residual. Taking that part out of x leaves a score
        # of mean zero, which corrects for weak instruments and for overlap.
        self.shared_error = pairs.covariances - slopes[:, None] * pairs.x_variance
        self.clean_x = pairs.x - (self.chances * self.shared_error * self.pulls).sum(axis=0)
        self.tie = _IMAGINED * (pairs.x**2 * self.precisions[1]).mean(axis=0)

    def log_posterior(self) -> Floats:
        slopes, _, share = self.parameters
        ordinary, pleiotropic = np.log1p(-share), np.log(share)
        rows = np.logaddexp(ordinary + self.densities[0], pleiotropic + self.densities[1])
        prior = _IMAGINED_ORDINARY * ordinary + _IMAGINED_PLEIOTROPIC * pleiotropic
        return rows.sum(axis=0) + prior - self.tie * (slopes[1] - slopes[0]) ** 2 / 2

    def improved(self, typical: Floats) -> _Parameters:
        """The M step. ``typical`` is the prior's guess at the ordinary variants' variance."""
        slopes, variances, _ = self.parameters
        information = (self.chances * self.precisions * self.pairs.x**2).sum(axis=1) + self.tie
        scores = (self.chances * self.clean_x * self.pulls).sum(axis=1)
        scores += self.tie * (slopes[::-1] - slopes)
        step = information[::-1] * scores + self.tie * scores[::-1]
        step /= information.prod(axis=0) - self.tie**2

        counts = self.chances.sum(axis=1)
        sums = (self.chances * self.squares).sum(axis=1) * np.maximum(variances, self.floor)
        narrow = (sums[0] + _IMAGINED * typical) / (counts[0] + _IMAGINED - 1)
        narrow = np.maximum(narrow, self.floor)
        wide = (sums[1] + _IMAGINED * _WIDER * narrow) / (counts[1] + _IMAGINED)
        share = counts[1] + _IMAGINED_PLEIOTROPIC
        share /= share + counts[0] + _IMAGINED_ORDINARY
        return _Parameters(
            slopes + step,
            np.stack([narrow, np.maximum(wide, _LEAST_WIDER * narrow)]),
            np.minimum(share, _MOST_PLEIOTROPIC),
        )

    def uncertainty(self) -> tuple[Floats, Floats, Floats]:
        """The ordinary slope's influence, leftover variance and sensitivity.

        The parameters are the two slopes, the two log variances and the share's log odds. Their
        information is what it would be if the kinds were known, less what is missing (Louis).
        """
        chances, share, doubt = self.chances, self.parameters.share, self.chances.prod(axis=0)
        by_kind = np.concatenate([self.clean_x * self.pulls, (self.squares - 1) / 2])
        both, signs = np.concatenate([chances, chances]), np.array([-1, 1, -1, 1])[:, None, None]
        scores = np.concatenate([both * by_kind, [chances[1] - share]])
        gaps = np.concatenate([signs * by_kind, [np.ones_like(doubt)]])

        noise = self.pairs.x_variance - self.shared_error**2 * self.precisions
        observed = (chances * self.precisions * self.clean_x**2).sum(axis=1)
        signal = observed - (chances * self.precisions * noise).sum(axis=1)
        n_imagined = _IMAGINED_ORDINARY + _IMAGINED_PLEIOTROPIC
        diagonal = [
            *(np.maximum(signal, observed / 4) + self.tie),
            *((chances.sum(axis=1) + _IMAGINED) / 2),
            (len(doubt) + n_imagined) * share * (1 - share),
        ]
        complete = np.transpose(diagonal)[:, :, None] * np.eye(len(diagonal))
        complete[:, 0, 1] = complete[:, 1, 0] = -self.tie
        root = np.linalg.inv(np.linalg.cholesky(complete))
        missing = np.einsum("aij,bij->jab", gaps * doubt, gaps)
        lost, directions = np.linalg.eigh(root @ missing @ root.transpose(0, 2, 1))
        basis = root.transpose(0, 2, 1) @ directions
        row = np.einsum("jc,jac->aj", basis[:, 0] / (1 - np.minimum(lost, _MOST_MISSING)), basis)

        influence = np.einsum("aj,aij->ij", row, scores)
        changes = gaps * (doubt * (self.pulls[0] - self.pulls[1]))
        changes[:4] += both * np.concatenate([self.pairs.x * self.precisions, self.pulls])
        leftover = np.maximum(row[0] - (influence**2).sum(axis=0), 0)
        return influence, leftover, np.einsum("aj,aij->ij", row, changes)


def _climb(pairs: Pairs, parameters: _Parameters, typical: Floats, rounds: int) -> _Kinds:
    for _ in range(rounds):
        parameters = _Kinds(pairs, parameters).improved(typical)
    return _Kinds(pairs, parameters)


def _starting_slopes(x: Floats, traits: Floats) -> Floats:
    """Starts x traits: quantiles of the ratios, each weighted by the size of its denominator."""
    ratios = np.divide(traits, x, out=np.zeros_like(traits), where=x != 0)
    order = np.argsort(ratios, axis=0)
    reached = np.cumsum(np.abs(x[order, 0]), axis=0) / np.abs(x).sum()
    places = np.array([(reached < quantile).sum(axis=0) for quantile in _STARTS])
    return np.take_along_axis(np.take_along_axis(ratios, order, axis=0), places, axis=0)


def robust_slopes(pairs: Pairs) -> Slopes:
    """The slopes, of a few traits at a time to save memory. Columns have a mean square near 1."""
    n_variants, n_traits = pairs.traits.shape
    width = max(1, _MOST_CELLS // n_variants)
    parts = [
        _fit(_of_traits(pairs, np.arange(start, min(start + width, n_traits))))
        for start in range(0, max(n_traits, 1), width)
    ]
    return Slopes(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))


def _of_traits(pairs: Pairs, columns: Indices) -> Pairs:
    return pairs._replace(
        traits=pairs.traits.take(columns, axis=1),
        variances=pairs.variances.take(columns, axis=1),
        covariances=pairs.covariances.take(columns, axis=1),
    )


def _fit(pairs: Pairs) -> Slopes:
    """From the most promising of three starts."""
    starts = _starting_slopes(pairs.x, pairs.traits)
    squares = (pairs.traits - starts[:, None] * pairs.x) ** 2
    typical = np.median(squares, axis=1).min(axis=0) / 0.455  # The median of a chi-squared.
    # The trials run side by side, as if each start had its own copy of the traits.
    n_starts, n_traits = starts.shape
    copies = np.tile(np.arange(n_traits), n_starts)
    start = _Parameters(
        np.tile(starts.ravel(), (2, 1)),
        np.outer([1, _WIDER], typical[copies]),
        np.full(len(copies), 0.25),
    )
    trials = _climb(_of_traits(pairs, copies), start, typical[copies], _TRIAL_ROUNDS)
    best = trials.log_posterior().reshape(starts.shape).argmax(axis=0) * n_traits
    start = _Parameters(*(field[..., best + np.arange(n_traits)] for field in trials.parameters))
    fit = _climb(pairs, start, typical, _ROUNDS)
    return Slopes(fit.parameters.slopes[0], *fit.uncertainty())
