"""The weighted median (Bowden, Davey Smith, Haycock and Burgess 2016)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from .._numerics.ratios.median import weighted_medians
from .._utils.arrays import Floats, batches
from .._utils.validation import Columns, check_integer, check_option, spawn_generator
from ..model_selection._splitters import Seed
from ._shared.docs import shared_docs
from ._shared.univariable import Ratios, UnivariableMR


@shared_docs
class WeightedMedianRegressor(UnivariableMR):
    """The median of the variants' ratio estimates. It ignores the covariates.

    It is consistent if valid variants carry over half of the weight. The standard error comes
    from a parametric bootstrap, which keeps the weights fixed.

    Parameters
    ----------
    {lone_exposure}
    weighting : {"weighted", "simple", "penalized"}, default="weighted"
        The ratios' inverse variances, ``x**2 * sample_weight``; equal weights; or inverse
        variances times ``min(1, 20 p)``, where p tests the variant against the weighted median.
    {bootstrap}

    Attributes
    ----------
    {univariable_attributes}

    Examples
    --------
    >>> from sklearn_mvmr import WeightedMedianRegressor
    >>> X, y = [[0.1], [0.1], [0.1], [0.1], [0.1]], [0.04, 0.05, 0.05, 0.06, 0.9]
    >>> round(WeightedMedianRegressor().fit(X, y, sample_weight=[1e4] * 5).effect_, 3)
    0.5
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        weighting: str = "weighted",
        n_bootstrap: int = 1000,
        random_state: Seed = None,
    ):
        self.exposure = exposure
        self.weighting = weighting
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
        """Find the median, and bootstrap it.

        Parameters
        ----------
        {data}
        X_se : array-like of shape (n_variants, n_traits), default=None
            The standard errors of ``X``. With them the bootstrap redraws the exposure too.

        {self}
        """
        data = self._prepare(X, y, sample_weight)
        check_option("weighting", self.weighting, ["weighted", "simple", "penalized"])
        check_integer("n_bootstrap", self.n_bootstrap, 2)
        exposures = self._ratios(data, "the weighted median", X_se)
        self._note_if_exact(exposures)
        self._finish(data, *zip(*map(self._estimate, exposures), strict=True))
        return self

    def _weights(self, ratios: Ratios) -> Floats:
        if self.weighting == "simple":
            return np.ones(len(ratios.x))
        weights = ratios.errors**-2.0
        if self.weighting == "penalized":
            distance = np.abs(ratios.values - weighted_medians(ratios.values[None], weights))
            penalty = np.minimum(np.log(40) + log_ndtr(-distance / ratios.errors), 0)
            weights *= np.exp(np.maximum(penalty - penalty.max(), -600))
        return weights

    def _estimate(self, ratios: Ratios) -> tuple[float, float]:
        weights, rng = self._weights(ratios), spawn_generator(self.random_state)
        draws = []
        for size in batches(self.n_bootstrap, len(weights)):
            x, y = rng.standard_normal((2, size, len(weights)))
            drawn = (ratios.y + ratios.y_se * y) / (ratios.x + ratios.x_se * x)
            draws.append(weighted_medians(drawn, weights))
        return weighted_medians(ratios.values[None], weights)[0], np.concatenate(draws).std(ddof=1)
