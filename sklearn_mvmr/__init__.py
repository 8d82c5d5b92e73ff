"""Multivariable Mendelian randomization with many candidate covariates."""

# ruff: noqa: F405

from importlib import import_module
from typing import TYPE_CHECKING

from . import _compat
from ._version import __version__

_compat.register()

__all__ = [
    "Analysis",
    "ContaminationMixtureRegressor",
    "CovariateBalancingMR",
    "CovariateSelector",
    "DataThinningMR",
    "DebiasedMVIVWRegressor",
    "DoubleSelectionMR",
    "IVWRegressor",
    "MRWarning",
    "MVEggerRegressor",
    "MVIVWRegressor",
    "MVLassoRegressor",
    "MVMedianRegressor",
    "MediationMR",
    "ModeRegressor",
    "ModelAveragingMR",
    "PartiallyPenalizedMR",
    "PartiallyPenalizedMRCV",
    "PostLassoMR",
    "PostLassoMRCV",
    "SelectiveInferenceMR",
    "SimultaneousInferenceMR",
    "WeightedMedianRegressor",
    "__version__",
    "alpha_grid",
    "analyze",
    "analyze_pairs",
    "datasets",
    "diagnostics",
    "io",
    "model_selection",
    "penalized_path",
    "plotting",
    "studies",
]

if TYPE_CHECKING:
    from . import datasets, diagnostics, io, model_selection, plotting, studies
    from ._api import *  # noqa: F403
else:
    # Importing scikit-learn takes over a second, which the command's --help should not wait for.
    _MODULES = {
        "datasets",
        "diagnostics",
        "exceptions",
        "io",
        "model_selection",
        "plotting",
        "studies",
    }

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(import_module("._api", __name__), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, *_MODULES})
