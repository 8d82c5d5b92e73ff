"""Inference conditional on the lasso's selection (Lee, Sun, Sun and Taylor 2016)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._findings import warn
from .._numerics.post_selection import truncated
from .._utils.arrays import Floats
from .._utils.validation import Columns, check_fraction
from ._shared.after_selection import AfterSelectionMR
from ._shared.docs import shared_docs
from ._shared.lasso import PenaltyFactor, penalty_factors, solve_at_alpha


@shared_docs
class SelectiveInferenceMR(AfterSelectionMR):
    """`PostLassoMR`, with intervals that hold given the covariates selected and their signs.

    Given those, each refitted coefficient is a truncated normal, which gives exact intervals and
    p-values if the dispersion is known. They are for the coefficient in the selected model. That
    is not the causal effect if a pathway was missed. When a covariate only just entered, an
    interval can be very wide, and need not contain the estimate.

    Parameters
    ----------
    alpha : float, default=1.0
        The penalty. Fix it before seeing the outcome: a cross-validated alpha voids the guarantee.
    {exposure}
    {penalty}
    {selection_model}

    Attributes
    ----------
    {attributes}
    {selection_attributes}
    truncation_ : ndarray of shape (2,), or (n_exposures, 2) for a list of exposures
        The range of estimates for which the lasso would have made the same selection.

    Examples
    --------
    >>> from sklearn_mvmr import SelectiveInferenceMR, datasets
    >>> data = datasets.make_example()
    >>> lower, upper = SelectiveInferenceMR(3.0).fit(data.X, data.y, data.sample_weight).conf_int()
    >>> bool(lower < data.effect < upper)
    True
    """

    distribution = "normal"

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        exposure: Columns = 0,
        standardize: bool = True,
        penalty_factor: PenaltyFactor = None,
        model: str = "auto",
    ):
        self.alpha = alpha
        self.exposure = exposure
        self.standardize = standardize
        self.penalty_factor = penalty_factor
        self.model = model

    @shared_docs
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        ld: ArrayLike | None = None,
    ) -> Self:
        """Select the covariates, refit them, and find how far the selection confines the refit."""
        data = self._prepare(X, y, sample_weight, ld)
        coef, selected, self.alpha_ = solve_at_alpha(self, data, cap=True)
        coef[data.exposures] = 0
        coef[self.alpha_ * penalty_factors(data, self.penalty_factor) == 0] = 0
        self._penalised = coef[np.append(data.exposures, selected)]
        self._refit(data, selected)
        limits = self.coef_[self._columns, None] + self._room() * [-1, 1] * self._scales()[:, None]
        self.truncation_ = limits[0] if self._single else limits[: len(data.exposures)]
        if self.alpha_ != self.alpha:
            self._caveats.append(
                f"alpha was raised to {self.alpha_:.3g} to leave a residual degree of freedom, so "
                "it depends on the outcome and the interval is not exact. Use a larger alpha."
            )
            warn("alpha_raised", self._caveats[-1])
        return self

    def _scales(self) -> Floats:
        """The standard errors, which a perfect fit without weights would make zero."""
        return np.maximum(self._errors, 1e-16 * np.abs(self.coef_[self._columns]) + 1e-100)

    def _room(self) -> Floats:
        return truncated.room(self._penalised, self._covariance, self._scales())

    def _p_values(self) -> Floats:
        scores = self.coef_[self._columns] / self._scales()
        return np.array(list(map(truncated.p_value, scores, *self._room().T)))

    def _intervals(self, level: float) -> Floats:
        check_fraction("level", level)
        ends = np.array([truncated.interval(below, above, level) for below, above in self._room()])
        return self.coef_[self._columns, None] + ends * self._scales()[:, None]
