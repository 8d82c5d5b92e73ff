"""The covariate balancing allele score (the paper's Section 3)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.least_squares import orthogonalize
from .._utils.validation import Columns
from ._shared.docs import shared_docs
from ._shared.inference import LeastSquaresMR


@shared_docs
class CovariateBalancingMR(LeastSquaresMR):
    """MR with the strongest allele score that is uncorrelated with the covariates.

    The weights ``a`` maximise ``a' S x`` subject to ``a' S W = 0`` and ``a' S a = 1``, and the
    effect is ``a' S y / a' S x``. That equals multivariable IVW, which supplies the standard
    errors and the covariates' coefficients. With several exposures, each score also balances
    the other exposures.

    Parameters
    ----------
    {exposure}
    {covariates}
    {inference}

    Attributes
    ----------
    allele_weights_ : ndarray of shape (n_variants,), or (n_variants, n_exposures) for a list
        The score's weight for each row of ``X``; zero where ``sample_weight`` is.
    {attributes}
    {inference_attributes}

    Examples
    --------
    >>> from sklearn_mvmr import CovariateBalancingMR, datasets
    >>> data = datasets.make_example()
    >>> fit = CovariateBalancingMR().fit(data.X, data.y, data.sample_weight)
    >>> bool(abs(fit.allele_weights_ @ (data.sample_weight * data.X["trait_03"])) < 1e-10)
    True
    """

    def __init__(
        self,
        exposure: Columns = 0,
        *,
        covariates: Columns | None = None,
        model: str = "auto",
        distribution: str = "normal",
    ):
        self.exposure = exposure
        self.covariates = covariates
        self.model = model
        self.distribution = distribution

    @shared_docs
    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Find the allele score, and estimate the effect with it."""
        data = self._prepare(X, y, sample_weight)
        self._refit(data, data.resolve_covariates(self.covariates))
        weights = np.zeros((len(data.kept), len(data.exposures)))
        for i, exposure in enumerate(data.exposures):
            # Among unit vectors orthogonal to the other traits, the one closest to the exposure
            # is its projection, which is the last vector of a basis built with it last.
            columns = np.append(np.delete(self._columns, i), exposure)
            x = data.white_X[:, exposure]
            score = orthogonalize(data.white_X[:, columns])[0][:, -1]
            score *= np.sign(score @ x)
            self.coef_[exposure] = score @ data.white_y / (score @ x)
            weights[data.kept, i] = score / np.sqrt(data.weights)
        self._set_coef(data, self.coef_, self.selected_)
        self.allele_weights_ = weights[:, 0] if self._single else weights
        return self
