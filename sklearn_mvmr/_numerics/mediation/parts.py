"""The total effect and its parts, from the outcome's posterior and the first step.

With g the exposure's effects on the mediators M, the outcome's model has the columns x and
``M - g x``. If g were exact, their coefficients would be the total effect and the mediators' own,
b. The direct effect is the first less ``g . b`` for any g. The others gain ``b . (error of g)``.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._utils.arrays import Floats, Mask
from ..averaging.chains import Mixture
from .first_step import FirstStep


class Parts(NamedTuple):
    """Posteriors whose draws are aligned."""

    total: Mixture
    direct: Mixture
    indirect: Mixture
    mediators: list[Mixture]

    def with_others(self, others: "Parts", is_own: Mask) -> "Parts":
        """``others`` split this direct effect further, among the mediators that are not marked."""
        moved, own, rest = others.indirect, iter(self.mediators), iter(others.mediators)

        def plus(part: Mixture, sign: int) -> Mixture:
            deviations = np.hypot(part.deviations, moved.deviations)
            return Mixture(part.means + sign * moved.means, deviations)

        mediators = [next(own if one else rest) for one in is_own]
        return Parts(self.total, plus(self.direct, -1), plus(self.indirect, 1), mediators)

    def _remainder(self, angle: float) -> Mixture:
        """A multiple of ``indirect - share * total``, for a share of ``tan(angle)``."""
        total, indirect = self.total.deviations**2, self.indirect.deviations**2
        covariance = (total + indirect - self.direct.deviations**2) / 2
        cos, sin = np.cos(angle), np.sin(angle)
        variance = cos**2 * indirect + sin**2 * total - 2 * cos * sin * covariance
        return Mixture(
            cos * self.indirect.means - sin * self.total.means,
            np.sqrt(np.maximum(variance, 1e-12 * total)),
        )

    def share(self, level: float) -> tuple[float, float, float, float]:
        """The share mediated, its standard error, and the ends of Fieller's interval.

        The ends exist if the total's interval at that level excludes zero.
        """
        share = self.indirect.mean / self.total.mean
        angle = np.arctan(share)
        error = self._remainder(angle).std / abs(np.cos(angle) * self.total.mean)

        def excess(angle: float, probability: float) -> float:
            return float(self._remainder(angle).below(0).mean()) - probability

        lower, upper = sorted(
            float(np.tan(brentq(excess, -np.pi / 2, np.pi / 2, args=(probability,))))
            for probability in [(1 - level) / 2, (1 + level) / 2]
        )
        return share, float(error), lower, upper


def split_effect(
    posteriors: Sequence[Mixture], correlation: Floats, influence: Floats, first: FirstStep
) -> Parts:
    """``posteriors`` are the coefficients', and ``correlation`` is theirs within a draw.

    ``influence`` is each variant's on the first coefficient. It gives the covariance with g, which
    is not small: an error in a mediator's associations moves the two in opposite directions.
    """
    means = np.stack([posterior.means for posterior in posteriors], axis=-1)
    deviations = np.stack([posterior.deviations for posterior in posteriors], axis=-1)
    g, b, b_deviations = first.effects, means[..., 1:], deviations[..., 1:]

    def variance(values: Floats, matrix: Floats) -> Floats:
        return ((values @ matrix) * values).sum(axis=-1)

    from_g = variance(b, first.covariance)
    from_g += variance(b_deviations, first.covariance * correlation[1:, 1:])
    # The cap keeps the correlation with g within 1 in every draw.
    cap = np.minimum(1, deviations[..., 0] / max(float(np.linalg.norm(influence)), 1e-150))
    with_g = cap * (b @ (influence @ first.influence))
    total = deviations[..., 0] ** 2 + from_g + 2 * with_g
    direct = variance(deviations * np.append(1, -g), correlation)
    indirect = variance(b_deviations * g, correlation[1:, 1:]) + from_g
    each = (g * b_deviations) ** 2 + np.diag(first.covariance) * (b**2 + b_deviations**2)
    return Parts(
        Mixture(means[..., 0], np.sqrt(total)),
        Mixture(means[..., 0] - b @ g, np.sqrt(direct)),
        Mixture(b @ g, np.sqrt(indirect)),
        [Mixture(g[j] * b[..., j], np.sqrt(each[..., j])) for j in range(len(g))],
    )


def combine(
    posterior: Mixture,
    effects: Floats,
    inverse: Floats,
    errors: Floats,
    influence: Floats,
    first: FirstStep,
) -> Parts:
    """The parts when each mediator's effect is from its own instruments.

    ``effects`` are the exposure's and then the mediators', and ``inverse`` times the errors of
    their separate fits gives their errors. ``posterior`` and ``influence`` are from the exposure's
    fit, and ``errors`` has the standard errors of the others.
    """
    g, b = first.effects, effects[1:]
    cap = min(1.0, posterior.std / max(float(np.linalg.norm(influence)), 1e-150))
    with_g = cap * (influence @ first.influence)
    of_b = (inverse[1:, 1:] * errors) @ (inverse[1:, 1:] * errors).T

    def part(direct: float, through: Floats) -> Mixture:
        """``direct`` times the direct effect, and the parts of the mediators that are marked."""
        own, *others = np.append(direct, through * g) @ inverse
        from_g = through @ (first.covariance * (np.outer(b, b) + of_b)) @ through
        rest = np.sum((others * errors) ** 2) + from_g + 2 * own * (through * b) @ with_g
        variances = (own * posterior.deviations) ** 2
        value = direct * effects[0] + through @ (g * b)
        return Mixture(
            value + own * (posterior.means - posterior.mean),
            np.sqrt(np.maximum(variances + rest, variances / 10)),
        )

    every = np.ones(len(g))
    return Parts(
        part(1, every), part(1, 0 * every), part(0, every), [part(0, one) for one in np.eye(len(g))]
    )
