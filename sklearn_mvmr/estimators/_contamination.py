"""The contamination mixture (Burgess, Foley, Allara, Staley and Howson 2020)."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc
from sklearn.utils.validation import check_is_fitted

from .._numerics.ratios.mixture import Profile
from .._utils.arrays import Floats
from .._utils.validation import Columns, check_positive
from ._shared.docs import shared_docs
from ._shared.inference import critical_value
from ._shared.univariable import UnivariableMR


@shared_docs
class ContaminationMixtureRegressor(UnivariableMR):
    """The effect that best explains the variants if each may be invalid. It ignores the covariates.

    A valid variant's ratio estimate is normal about the effect. An invalid one's is normal about
    zero, with ``psi**2`` added to its variance. The profile likelihood is maximised exactly, and
    the confidence set is where a likelihood-ratio test accepts. That set can have several parts:
    `confidence_set` gives them, and `conf_int` the interval that spans them.

    Parameters
    ----------
    {lone_exposure}
    psi : float, default=None
        The standard deviation of the invalid variants' ratios. ``None`` is 1.5 times that of all
        the ratios, which one weak variant can inflate. If the ratios agree closely it is small,
        and the estimate is pushed away from zero. Try several values.

    Attributes
    ----------
    {univariable_attributes}
    psi_, dispersion_ : float, or ndarray for a list of exposures
        The psi used; and the valid variants' Q over its degrees of freedom, at least 1, by which
        the likelihood-ratio statistic is divided.
    invalid_, invalid_variants_ : ndarray of int and list, or lists of them for a list of exposures
        The rows of ``X`` that are likelier invalid at the estimate, and their labels.

    Notes
    -----
    The method has no standard error: ``std_error_`` is the width of the 95% interval over 3.92.

    Examples
    --------
    >>> from sklearn_mvmr import ContaminationMixtureRegressor
    >>> X, y = [[0.1]] * 6, [0.05, 0.05, 0.05, -0.05, -0.05, -0.05]
    >>> fit = ContaminationMixtureRegressor().fit(X, y, sample_weight=[1e4] * 6)
    >>> fit.confidence_set().round(2).tolist()
    [[-0.61, -0.39], [0.39, 0.61]]
    """

    def __init__(self, exposure: Columns = 0, *, psi: float | None = None):
        self.exposure = exposure
        self.psi = psi

    @shared_docs
    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Maximise the profile likelihood."""
        data = self._prepare(X, y, sample_weight)
        if self.psi is not None:
            check_positive("psi", self.psi)
        self._profiles, psis, invalid = [], [], []
        for ratios in self._ratios(data, "the contamination mixture"):
            psis.append(self.psi or 1.5 * ratios.values.std(ddof=1))
            self._profiles.append(Profile(ratios.values, ratios.errors, psis[-1]))
            invalid.append(np.sort(ratios.rows[~self._profiles[-1].valid()]))
        self.psi_ = self._per_exposure(np.array(psis))
        self.dispersion_ = self._per_exposure(np.array([p.dispersion() for p in self._profiles]))
        self.invalid_ = self._each([np.flatnonzero(data.kept)[rows] for rows in invalid])
        self.invalid_variants_ = self._each([data.variants[rows].tolist() for rows in invalid])
        errors = np.ptp(self._intervals(0.95), axis=1) / (2 * critical_value(0.95, None))
        self._finish(data, [profile.estimate for profile in self._profiles], errors.tolist())
        return self

    def _each(self, values: list[Any]) -> Any:
        return values[0] if self._single else values

    def _sets(self, level: float) -> list[Floats]:
        drop = critical_value(level, None) ** 2 / 2
        return [profile.within(drop * profile.dispersion()) for profile in self._profiles]

    def _intervals(self, level: float) -> Floats:
        return np.array([[parts[0, 0], parts[-1, 1]] for parts in self._sets(level)])

    def _p_values(self) -> Floats:
        drops = [max(p.maximum - p.at(0.0), 0) / p.dispersion() for p in self._profiles]
        return chdtrc(1, 2 * np.array(drops))

    def _notes(self) -> list[str]:
        notes = list(self._caveats)
        for parts in self._sets(0.95):
            if len(parts) > 1:
                ranges = "; ".join(f"{lower:.3g} to {upper:.3g}" for lower, upper in parts)
                notes.append(
                    f"The 95% confidence set has {len(parts)} parts ({ranges}), as groups of "
                    "variants support different effects. The interval spans them all."
                )
            elif np.isinf(parts).any():
                notes.append("The 95% confidence set is unbounded: every variant may be invalid.")
        return notes

    def confidence_set(self, level: float = 0.95) -> Any:
        """Return the parts of the confidence set for the effect.

        Parameters
        ----------
        level : float, default=0.95
            The nominal coverage.

        Returns
        -------
        ndarray of shape (n_parts, 2), or a list of them for a list of exposures
            Each part's ends, in order. They are infinite if the data rule out no effect's size.
        """
        check_is_fitted(self)
        return self._each(self._sets(level))
