"""The mode-based estimate (Hartwig, Davey Smith and Bowden 2017)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import median_abs_deviation

from .._numerics.ratios.mode import approximate_modes, bandwidths, exact_mode
from .._utils.arrays import batches
from .._utils.validation import (
    Columns,
    check_integer,
    check_option,
    check_positive,
    spawn_generator,
)
from ..model_selection._splitters import Seed
from ._shared.docs import shared_docs
from ._shared.univariable import Ratios, UnivariableMR


@shared_docs
class ModeRegressor(UnivariableMR):
    """The value around which the variants' ratio estimates cluster most. It ignores the covariates.

    It is consistent if the valid variants outweigh every other group that shares a ratio. The
    estimate is the exact maximum of a normal kernel density, and its standard error is the scaled
    median absolute deviation of a parametric bootstrap.

    Parameters
    ----------
    {lone_exposure}
    weighting : {"weighted", "simple"}, default="weighted"
        The ratios' inverse variances, or equal weights.
    phi : float, default=1.0
        Multiplies the bandwidth, ``0.9 * min(SD, MAD) / n_variants**0.2`` of the ratios. Smaller
        values give less bias and less precision.
    {bootstrap}

    Attributes
    ----------
    {univariable_attributes}
    bandwidth_ : float, or ndarray for a list of exposures
        The kernel's standard deviation.

    Examples
    --------
    >>> from sklearn_mvmr import ModeRegressor
    >>> X, y = [[0.1], [0.1], [0.1], [0.1], [0.1]], [0.04, 0.05, 0.06, 0.5, 0.9]
    >>> round(ModeRegressor().fit(X, y, sample_weight=[1e4] * 5).effect_, 3)
    0.5
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        weighting: str = "weighted",
        phi: float = 1.0,
        n_bootstrap: int = 1000,
        random_state: Seed = None,
    ):
        self.exposure = exposure
        self.weighting = weighting
        self.phi = phi
        self.n_bootstrap = n_bootstrap
        self.random_state = random_state

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        X_se: ArrayLike | None = None,
    ) -> Self:
        """Find the mode, and bootstrap it.

        Parameters
        ----------
        {data}
        X_se : array-like of shape (n_variants, n_traits), default=None
            The standard errors of ``X``. With them the ratios' variances, in the weights and in
            the bootstrap, include the exposure's error by the delta method.

        {self}
        """
        data = self._prepare(X, y, sample_weight)
        check_option("weighting", self.weighting, ["weighted", "simple"])
        check_positive("phi", self.phi)
        check_integer("n_bootstrap", self.n_bootstrap, 2)
        exposures = self._ratios(data, "the mode", X_se)
        self._note_if_exact(exposures)
        effects, errors, widths = zip(*map(self._estimate, exposures), strict=True)
        self.bandwidth_ = self._per_exposure(np.array(widths))
        self._finish(data, effects, errors)
        return self

    def _estimate(self, ratios: Ratios) -> tuple[float, float, float]:
        values, rng = ratios.values, spawn_generator(self.random_state)
        errors = np.hypot(ratios.errors, values * ratios.x_se / ratios.x)
        weights = errors**-2.0 if self.weighting == "weighted" else np.ones(len(values))
        width, centre = bandwidths(values[None], self.phi)[0], float(np.median(values))
        # There is no bandwidth when most ratios are equal, and then they are the mode.
        effect = centre + (exact_mode(values - centre, weights, width) if width else 0.0)
        draws = []
        for size in batches(self.n_bootstrap, len(values)):
            drawn = values - centre + errors * rng.standard_normal((size, len(values)))
            draws.append(approximate_modes(drawn, weights, bandwidths(drawn, self.phi)))
        return effect, median_abs_deviation(np.concatenate(draws), scale="normal"), width
