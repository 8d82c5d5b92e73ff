"""The methods of the simulation study, applied to one simulated replicate."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.arrays import Floats
from ..analysis._methods import find_method, methods_of
from ..datasets import SimulatedData
from ..estimators._double import SaturatedError
from ..exceptions import MRWarning

# The columns of the paper's Tables 1-2, and of its Tables 3-4.
ESTIMATION = ["ivw", "reg", "post_reg", "mv_all", "oracle"]
INFERENCE = [
    "ivw",
    "two_sample_a",
    "two_sample_b",
    "three_sample_a",
    "three_sample_b",
    "double",
    "mv_all",
    "oracle",
]


def beyond_the_paper() -> list[str]:
    return [name for name in methods_of("simulate") if name not in ESTIMATION + INFERENCE]


def needs_selection_sample(name: str) -> bool:
    return find_method(name, "simulate").covariates == "selected_elsewhere"


def _arrays(data: SimulatedData) -> tuple[Floats, Floats, Floats]:
    return data.X.to_numpy(), data.y.to_numpy(), data.y_se.to_numpy() ** -2.0


class _Replicate:
    def __init__(self, data: SimulatedData, seed: int) -> None:
        self.data, self.arrays, self.seed = data, _arrays(data), seed
        self._lassos: dict[tuple[str, bool], Any] = {}

    def _lasso(self, target: str, *, elsewhere: bool = False) -> Any:
        """Several methods start from one cross-validation."""
        if (target, elsewhere) not in self._lassos:
            data = self.data.selection if elsewhere else self.data
            assert data is not None
            lasso = find_method("reg", "simulate").build(target=target, random_state=self.seed)
            self._lassos[target, elsewhere] = lasso.fit(*_arrays(data))
        return self._lassos[target, elsewhere]

    def fit(self, name: str) -> Any:
        if name == "reg":
            return self._lasso("mse")
        # Post-reg is the same fit as this one, which does not cross-validate a second time.
        method = find_method("two_sample_a" if name == "post_reg" else name, "simulate")
        estimator = method.build(random_state=self.seed).set_params(**method.in_simulation)
        if method.covariates == "true":
            estimator.set_params(covariates=self.data.pleiotropic)
        elif method.covariates != "own":
            lasso = self._lasso(method.target, elsewhere=method.covariates == "selected_elsewhere")
            estimator.set_params(covariates=lasso.selected_)
        errors = {"X_se": self.data.X_se.to_numpy()} if method.needs_se else {}
        return estimator.fit(*self.arrays, **errors)


def apply_methods(data: SimulatedData, methods: Sequence[str], seed: int) -> Floats:
    """Each method's effect, standard error and 95% interval; NaN for what it does not give."""
    replicate = _Replicate(data, seed)
    results = np.full((len(methods), 4), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MRWarning)  # Every result counts, as in the paper.
        for result, method in zip(results, methods, strict=True):
            try:
                fit = replicate.fit(method)
            except SaturatedError:
                continue
            result[0] = fit.effect_
            if hasattr(fit, "conf_int"):
                result[1:] = fit.std_error_, *fit.conf_int()
    return results


def totals(results: Floats, effect: float) -> dict[str, float]:
    """Sums over one method's replicates, which add up across batches."""
    estimate, error, lower, upper = results[~np.isnan(results[:, 0])].T
    missing = np.nan if np.isnan(error).any() else 0.0
    return {
        "n": len(estimate),
        "error": float((estimate - effect).sum()),
        "squared_error": float(((estimate - effect) ** 2).sum()),
        "mean_se": float(error.sum()),
        "coverage": float(((lower <= effect) & (effect <= upper)).sum() + missing),
        "power": float(((lower > 0) | (upper < 0)).sum() + missing),
        "mean_width": float((upper - lower).sum()),
    }
