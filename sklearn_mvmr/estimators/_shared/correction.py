"""The correction for error in X that model averaging and data thinning share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._findings import Finding, record
from ..._ld import BlockLD
from ..._numerics.averaging.prior import Spread
from ..._numerics.correction.calibration import (
    MOST_EXPOSURE_NOISE,
    Calibration,
    Errors,
    calibrate,
    count_contradictions,
    limit_exposure_noise,
    mean_errors,
    one_cohort,
)
from ..._numerics.correction.heavy_tails import Robust, robust_weights
from ..._numerics.correction.precision import precision_root, shared_variance
from ..._numerics.lasso.problem import PartialLasso
from ..._numerics.least_squares import column_norms
from ..._numerics.weak_instruments import added_variance
from ..._numerics.whitening import decorrelate
from ..._utils.arrays import Floats, Indices
from ..._utils.memo import by_content
from ..._utils.messages import counted, listing
from .data import Data
from .trait_errors import TraitErrors


@dataclass(frozen=True)
class Doubts:
    """What the correction found amiss. The report words these in its own way."""

    exact: list[str]  # Traits without standard errors.
    too_weak: list[str]  # Exposures whose associations are mostly error.
    n_contradicted: int  # Combinations of traits that vary less than their stated errors.
    impossible: bool  # Whether no errors could have the correlations given.

    def findings(self) -> Iterator[Finding]:
        if self.exact:
            yield Finding(
                "covariates_taken_as_exact",
                f"X_se has no standard errors for {listing(self.exact)}, so those associations "
                "are taken as exact. If they are noisy, the adjustment for them is incomplete.",
            )
        if self.too_weak:
            yield Finding(
                "weak_instruments",
                "X_se says that over half the variation in the associations with "
                f"{listing(self.too_weak)} is error (F < 2, given any other exposures). The "
                "correction for that error is capped at a doubling, and the interval cannot be "
                "trusted. Use stronger instruments.",
            )
        if self.n_contradicted:
            yield Finding(
                "errors_contradicted",
                "The data contradict the errors that X_se and trait_correlation describe: "
                f"{counted(self.n_contradicted, 'combination')} of the traits varied less than "
                "error alone would make them. The error was capped at what is observed. Pass a "
                "trait_correlation that is estimated from these GWAS, as harmonize does.",
            )
        if self.impossible:
            yield Finding(
                "errors_contradicted",
                "No errors can have all the correlations in trait_correlation and "
                "outcome_correlation: together they are not positive semi-definite. They were "
                "used as far as possible. Estimate all of them from the same variants.",
            )


@dataclass(frozen=True)
class Correction:
    """X calibrated on the errors as they are stated, and as they would be in one cohort.

    Arrays cover ``columns``: the exposures, then the covariates that are not multiples of them.
    Each trait is measured in ``units``, which give its whitened column a norm of 1.
    """

    data: Data
    columns: Indices
    units: Floats
    stated: Calibration
    cohort: Calibration
    robust: Robust
    doubts: Doubts

    def corrected(self, calibration: Calibration) -> Data:
        """The data with its calibrated, whitened rows, weighted against outliers."""
        X = np.zeros_like(self.data.X)
        X[:, self.columns] = calibration.X * self.units
        y = self.data.white_y - calibration.outcome_error - self.robust.offset
        return replace(self.data, X=X, y=y, weights=self.robust.weights, ld=None)

    def inflation(self, coef: Floats, dispersion: float) -> float:
        """The factor for a variance that took the calibration and the weights as known.

        The estimating equations vary as ``y - X @ coef`` does, with the observed X, and not as the
        smaller residual from the calibrated X.
        """
        removed = self.data.white_X[:, self.columns] / self.units - self.stated.X
        unseen = removed @ (coef[self.columns] * self.units) - self.stated.outcome_error
        return self.robust.inflation * (1 + float(np.mean(unseen**2)) / dispersion)

    def spread(self) -> Spread:
        """For each column of X, the parts of its whitened sum of squares."""
        signal, n = self.stated.signal, len(self.data.exposures)
        tracking = (signal[:n] * np.linalg.lstsq(signal[:n, :n], signal[:n], rcond=None)[0]).sum(0)
        own = np.maximum(np.diag(signal) - tracking, 1e-14 * tracking)
        parts = np.zeros((3, self.data.X.shape[1]))
        parts[:, self.columns] = [own, tracking, np.diag(self.stated.noise)]
        parts[:, self.columns] *= self.units**2 * self.data.n_variants
        return Spread(*parts)

    def reliability(self) -> Floats:
        """For each column of X, the share of its variance that is not error."""
        shares = np.full(self.data.X.shape[1], np.nan)
        signal, noise = np.diag(self.stated.signal), np.diag(self.stated.noise)
        shares[self.columns] = signal / (signal + noise)
        return shares


def correct(data: Data, problem: PartialLasso, given: TraitErrors) -> Correction:
    """``problem`` is the uncorrected one, which knows the covariates that add nothing."""
    n_exposures = problem.n_exposures
    useful = problem.order[n_exposures:][np.isfinite(problem.scale[n_exposures:])]
    columns = np.append(data.exposures, np.sort(useful))
    se, overlap = given.se[:, columns], given.overlap[columns]
    correlation, impossible = _usable_correlation(given, columns)
    shared, n_contradicted = _study_traits(
        data.X[:, columns], se, correlation, n_exposures, data.ld
    )
    se = se * np.sqrt(data.weights)[:, None]
    U, units, errors = _standardized(data.white_X[:, columns], se, correlation, overlap, data.ld)
    errors, exposure_noise = limit_exposure_noise(U, errors, n_exposures)
    root = precision_root(U, errors.traits, n_exposures, shared)
    stated = calibrate(U, root, errors)
    cohort = calibrate(U, root, one_cohort(root, errors, n_exposures))
    robust = robust_weights(
        U,
        data.white_y,
        stated,
        partial(added_variance, se / units, correlation, overlap),
        n_exposures,
        1.0 if data.weighted else 1e-200,
    )
    too_weak = data.trait_names(data.exposures[exposure_noise > MOST_EXPOSURE_NOISE])
    doubts = Doubts(data.trait_names(given.absent), too_weak, n_contradicted, impossible)
    record(*doubts.findings())
    return Correction(data, columns, units, stated, cohort, robust, doubts)


def _usable_correlation(given: TraitErrors, columns: Indices) -> tuple[Floats, bool]:
    """The matrix without negative eigenvalues, and whether it or the outcome's row was at fault."""
    if given.correlation is None:
        return np.eye(len(columns)), False
    matrix, row = given.correlation[np.ix_(columns, columns)], given.overlap[columns]
    whole = np.block([[matrix, row[:, None]], [row, 1.0]])
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < 0:
        matrix = (vectors * np.maximum(values, 0)) @ vectors.T
        matrix /= np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return matrix, bool(np.linalg.eigvalsh(whole)[0] < -0.01)  # Rounding does less than that.


def _standardized(
    X: Floats, se: Floats, correlation: Floats, overlap: Floats, ld: BlockLD | None
) -> tuple[Floats, Floats, Errors]:
    units, coupling = column_norms(X), None if ld is None else ld.coupling
    return X / units, units, mean_errors(se / units, correlation, overlap, coupling)


@by_content
def _study_traits(
    X: Floats,
    se: Floats,
    correlation: Floats,
    n_exposures: int,
    ld: BlockLD | None,
) -> tuple[Floats, int]:
    """The part of the work that no outcome affects: the shared factors, and any contradiction."""
    decorrelator = None if ld is None else ld.decorrelator
    noisy = se.all(axis=0)
    z = decorrelate(X[:, noisy] / se[:, noisy], decorrelator)
    n_contradicted = count_contradictions(z, correlation[np.ix_(noisy, noisy)])
    rows = np.ones((len(X), 1))
    if noisy.any():
        rows = np.exp(np.log(se[:, noisy]).mean(axis=1, keepdims=True))
    white, no_overlap = decorrelate(X / rows, decorrelator), np.zeros(X.shape[1])
    U, _, errors = _standardized(white, se / rows, correlation, no_overlap, ld)
    errors = limit_exposure_noise(U, errors, n_exposures)[0]
    return shared_variance(U, errors.traits, n_exposures), n_contradicted
