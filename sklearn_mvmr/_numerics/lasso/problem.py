"""The partially penalised problem on whitened data."""

from functools import cached_property

import numpy as np

from ..._utils.arrays import Floats, Indices, Mask
from ..least_squares import COLLINEAR, MOST_LOST, CollinearError, column_norms, orthogonalize
from .fold_view import FoldView, WideDesign
from .tracing import NO_CAP, TOLERANCE, UNSTABLE, Penalty, Trace, begin, trace_gram
from .working_sets import trace_wide

# Tied knots can leave a column active with a coefficient of this relative size.
_ROUNDING = 1e-13


class PartialLasso:
    """Minimise ``|y - X b|^2 / 2 + alpha * sum(s * |b|)`` with the exposures unpenalised.

    The work is done on ``design``: an orthonormal basis of the exposures, then the forced and
    the penalised covariates, with the exposures projected out and scaled to unit norm. As the
    exposures are free, that is the same problem on every subset of the variants too.
    """

    def __init__(
        self, X: Floats, y: Floats, exposures: Indices, factors: Floats, standardize: bool
    ) -> None:
        self.exposures = exposures
        self.n_variants, self.n_columns = X.shape
        self.n_exposures = n_exposures = len(exposures)
        is_covariate = np.ones(self.n_columns, dtype=bool)
        is_covariate[exposures] = False
        forced = np.flatnonzero(is_covariate & (factors == 0))
        free = np.concatenate([exposures, forced])
        self.n_free = len(free)
        self.order = np.concatenate([free, np.flatnonzero(is_covariate & (factors > 0))])

        design = X.take(self.order, axis=1)
        try:
            if len(forced):
                orthogonalize(design[:, : self.n_free])
            basis, self.to_effect = orthogonalize(design[:, :n_exposures])
        except CollinearError as error:
            raise CollinearError(free[error.column], free[error.others].tolist()) from None
        before = column_norms(design)
        self.loadings, self.y_loadings = basis.T @ design, y @ basis
        design -= basis @ self.loadings
        after = column_norms(design)
        self.scale = np.where(after > COLLINEAR * before, after, np.inf)
        design /= self.scale
        design[:, :n_exposures] = basis
        self.design, self.y = design, y - basis @ self.y_loadings
        factors = factors[self.order]
        if not standardize:
            factors /= np.where(np.isfinite(self.scale), self.scale, 1.0)
        self.penalty = Penalty(factors, n_exposures, self.n_free, standardize)
        self.products = self.y @ design
        self.is_wide = self.n_columns > max(800, 1.5 * self.n_variants)

    @cached_property
    def gram(self) -> Floats:
        return self.design.T @ self.design

    @cached_property
    def _wide(self) -> WideDesign:
        return WideDesign(self.design)

    @cached_property
    def alpha_max(self) -> float:
        """The smallest alpha that selects no penalised covariate."""
        rows = self.design[:, : self.n_free].T @ self.design
        state = begin(rows, column_norms(self.design) ** 2, self.products, self.penalty, 0)
        scores = np.abs(state.offset[self.n_free :]) / state.penalty[self.n_free :]
        return float(scores.max(initial=0.0))

    def path(self, alphas: Floats) -> Floats:
        """Coefficients of X's columns (alphas x columns) at decreasing ``alphas``."""
        return self._restore(self._trace(self.y, self.products, alphas).coefs)

    def solve(self, alpha: float, max_covariates: int | None = None) -> tuple[Floats, float]:
        """The coefficients, and alpha, raised if it selects more than ``max_covariates``."""
        cap = NO_CAP if max_covariates is None else max_covariates + self.n_exposures
        while True:
            trace = self._trace(self.y, self.products, np.array([alpha]), cap)
            if trace.cap_knot < 0 or len(trace.active) <= cap:
                return self._restore(self._refine(trace, alpha)[None])[0], alpha
            # Just above the knot, so that a refit at the reported alpha selects the same.
            alpha = max(trace.cap_knot, alpha) * (1 + 1e-9)

    def covariates_in(self, nonzero: Mask) -> Mask:
        """From non-zero coefficients to selected covariates: those forced in, and no exposure."""
        selected = nonzero.copy()
        selected[..., self.order[: self.n_free]] = True
        selected[..., self.exposures] = False
        return selected

    def selections(self, y: Floats, alphas: Floats) -> tuple[Mask, Floats]:
        """For another outcome: the covariates selected (alphas x columns), and each RSS."""
        products, total = y @ self.design, y @ y
        trace = self._trace(y, products, alphas)
        coefs, sizes = trace.coefs, np.abs(trace.coefs)
        # By the optimality conditions, the fit's inner product with the residual is the penalty.
        squares = total - coefs @ products - alphas * (sizes @ np.minimum(trace.penalty, 1e100))
        if not MOST_LOST * squares.min() > max(total, sizes.max() ** 2):
            squares = column_norms((y - coefs @ self.design.T).T) ** 2
        selected = np.empty(coefs.shape, dtype=bool)
        selected[:, self.order] = sizes > _ROUNDING * np.sqrt(total)
        return self.covariates_in(selected), squares

    def held_out_residuals(
        self, train: Indices, test: Indices, alphas: Floats, refit_exposures: bool = True
    ) -> Floats:
        """Residuals of the ``test`` variants (alphas x variants) from a fit to ``train``.

        ``train`` and ``test`` share no variant. Without ``refit_exposures``, the projection
        made on all variants stands, and the rest is an ordinary lasso.
        """
        skip, penalty = 0, self.penalty
        if not refit_exposures:
            skip = self.n_exposures
            penalty = Penalty(penalty.factors[skip:], 0, self.n_free - skip, penalty.standardize)
        if skip == self.n_columns:
            return np.tile(self.y[test], (len(alphas), 1))
        held_out, y = self.design[test, skip:], self.y[test]
        if self.is_wide:
            view = FoldView(self._wide, train, skip)
            trace = trace_wide(view, self.y[train], penalty, alphas, NO_CAP)
        else:
            gram, products = self._training_products(train, held_out, y, skip)
            trace = trace_gram(gram, products, len(train), penalty, alphas, NO_CAP)
        return y - trace.coefs @ held_out.T

    def _training_products(
        self, train: Indices, held_out: Floats, y: Floats, skip: int
    ) -> tuple[Floats, Floats]:
        """A fold's Gram matrix and products: the whole less the held-out part, where safe."""
        if len(train) + len(y) == self.n_variants and len(y) < len(train):
            gram = held_out.T @ held_out
            if gram.diagonal().max() < 0.99:  # Otherwise the subtraction loses digits.
                np.subtract(self.gram[skip:, skip:], gram, out=gram)
                return gram, self.products[skip:] - y @ held_out
        kept = self.design[train, skip:]
        return kept.T @ kept, self.y[train] @ kept

    def _trace(self, y: Floats, products: Floats, alphas: Floats, cap: int = NO_CAP) -> Trace:
        if self.is_wide:
            view = FoldView(self._wide, np.arange(self.n_variants))
            return trace_wide(view, y, self.penalty, alphas, cap)
        return trace_gram(self.gram, products, self.n_variants, self.penalty, alphas, cap)

    def _refine(self, trace: Trace, alpha: float) -> Floats:
        """Win back the digits that the Gram matrix cost, and check optimality on the data."""
        coef, active, signs = trace.coefs[0], trace.active, trace.signs
        target = alpha * signs * trace.penalty[active]
        gradient = (self.y - self.design @ coef) @ self.design
        refined = coef[active] + trace.solve(gradient[active] - target)
        coef[active] = np.where(refined * signs < 0, 0.0, refined)
        gradient = (self.y - self.design @ coef) @ self.design
        excess = np.abs(gradient) - alpha * np.minimum(trace.penalty, 1e100)
        excess[active] = np.abs(gradient[active] - target)
        if (excess > TOLERANCE * np.sqrt(self.y @ self.y))[np.isfinite(trace.penalty)].any():
            raise ValueError(UNSTABLE)
        return coef

    def _restore(self, coefs: Floats) -> Floats:
        """From coefficients of ``design`` to those of X."""
        n_exposures = self.n_exposures
        delta = coefs[:, n_exposures:]
        delta = np.where(np.abs(delta) > _ROUNDING * np.sqrt(self.y @ self.y), delta, 0.0)
        delta /= self.scale[n_exposures:]
        along = coefs[:, :n_exposures] + self.y_loadings
        along -= delta @ self.loadings[:, n_exposures:].T
        restored = np.empty_like(coefs)
        restored[:, self.order[n_exposures:]] = delta
        restored[:, self.exposures] = along @ self.to_effect.T
        return restored
