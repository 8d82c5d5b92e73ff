"""Inference that holds for every set of covariates (Berk, Brown, Buja, Zhang and Zhao 2013)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.post_selection.simultaneous import LargestScore, bound, simulate
from .._utils.arrays import Floats
from .._utils.validation import Columns, check_integer, spawn_generator
from ..model_selection._splitters import Seed
from ._shared.after_selection import AfterSelectionMR
from ._shared.data import Data
from ._shared.docs import shared_docs
from ._shared.inference import critical_value
from ._shared.lasso import PenaltyFactor, solve_at_alpha


@shared_docs
class SimultaneousInferenceMR(AfterSelectionMR):
    """`PostLassoMR`, with an interval wide enough to hold whichever covariates were selected.

    The standard error is multiplied not by 1.96, but by the quantile of the exposure's largest
    z-score over all sets of covariates. The interval is conservative, and holds however alpha was
    chosen. It is for the coefficient in the selected model, which is not the causal effect if a
    pathway was missed. The covariates get no intervals.

    Parameters
    ----------
    alpha : float, default=1.0
        The penalty. It may be another fit's ``alpha_``.
    {exposure}
    {penalty}
    {selection_model}
    distribution : {"normal", "t"}, default="normal"
        ``"t"`` allows for the error in the estimated dispersion.
    max_sets : int, default=32_768
        Simulate the quantile if there are at most this many sets, ``2**n_covariates``. Beyond
        that, take an upper bound that holds for any ``X``.
    n_draws : int, default=5000
        The size of that simulation.
    random_state : int, RandomState or None, default=None
        Seeds it.

    Attributes
    ----------
    {attributes}
    {selection_attributes}
    constant_ : float, or ndarray for a list of exposures
        The half-width of the 95% interval, in standard errors.
    constant_is_bound_ : bool
        Whether it is the upper bound.

    Examples
    --------
    >>> from sklearn_mvmr import SimultaneousInferenceMR, datasets
    >>> data = datasets.make_example()
    >>> fit = SimultaneousInferenceMR(3.0).fit(data.X, data.y, data.sample_weight)
    >>> round(fit.constant_, 1), fit.constant_is_bound_
    (4.9, True)
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        exposure: Columns = 0,
        standardize: bool = True,
        penalty_factor: PenaltyFactor = None,
        model: str = "auto",
        distribution: str = "normal",
        max_sets: int = 32_768,
        n_draws: int = 5000,
        random_state: Seed = None,
    ):
        self.alpha = alpha
        self.exposure = exposure
        self.standardize = standardize
        self.penalty_factor = penalty_factor
        self.model = model
        self.distribution = distribution
        self.max_sets = max_sets
        self.n_draws = n_draws
        self.random_state = random_state

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        ld: ArrayLike | None = None,
    ) -> Self:
        """Select the covariates, refit them, and find the constant."""
        data = self._prepare(X, y, sample_weight, ld)
        check_integer("max_sets", self.max_sets, 1)
        check_integer("n_draws", self.n_draws, 100)
        _, selected, self.alpha_ = solve_at_alpha(self, data, cap=True)
        self.constant_is_bound_ = bool(2 ** len(data.covariates) > int(self.max_sets))
        self._largest = [self._largest_score(data, i) for i in range(len(data.exposures))]
        self._refit(data, selected)
        self.constant_ = self._per_exposure(self._constants(0.95))
        return self

    def _largest_score(self, data: Data, i: int) -> LargestScore:
        most = data.n_variants - len(data.exposures) - 1
        if self.constant_is_bound_:
            return bound(
                len(data.covariates),
                most,
                min(data.n_variants - len(data.exposures), len(data.covariates)) + 1,
            )
        free, covariates = (
            data.white_X[:, np.roll(data.exposures, -i)],
            data.white_X[:, data.covariates],
        )
        return simulate(free, covariates, most, self.n_draws, spawn_generator(self.random_state))

    def _constants(self, level: float) -> Floats:
        least = critical_value(level, self._df)  # Simulation error must not take it below this.
        return np.maximum([largest.quantile(level, self._df) for largest in self._largest], least)

    def _for_exposures(self, values: ArrayLike) -> Floats:
        return np.append(values, np.full(len(self.selected_), np.nan))

    def _p_values(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = self.coef_[self._columns] / self._errors
        tails = [largest.tail(scores[i], self._df) for i, largest in enumerate(self._largest)]
        return np.maximum(self._for_exposures(tails), super()._p_values())

    def _intervals(self, level: float) -> Floats:
        half = self._for_exposures(self._constants(level)) * self._errors
        return self.coef_[self._columns, None] + np.outer(half, [-1, 1])
