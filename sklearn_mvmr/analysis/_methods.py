"""The one table of methods, which ``fit``, ``screen`` and ``simulate`` all read.

The command's help lists them, so this imports no estimator until one is built.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal

Command = Literal["fit", "screen", "simulate"]


@dataclass(frozen=True)
class Method:
    """An estimator, and what the commands must know to run it and show it."""

    estimator: Any  # A class, or its public name.
    label: str
    remark: str = ""  # What a reader should know, beside the estimate.
    commands: tuple[Command, ...] = ("fit", "screen", "simulate")
    section: Literal["main", "sensitivity", "univariable"] = "main"
    # What `fit` and `simulate` pass as the estimator's `covariates`: nothing; those selected on
    # the same data; those selected on independent data; or the simulation's true ones.
    covariates: Literal["own", "selected", "selected_elsewhere", "true"] = "own"
    target: str = "mse"  # The loss by which `simulate` selects them.
    details: tuple[str, ...] = ()  # Fitted attributes for the JSON, without the final underscore.
    ignores_selection: bool = False  # Whether its p-values are too small for that reason.
    needs_se: bool = False
    most_linked: int | None = None  # Past so many variants in LD, it is too slow to run unasked.
    in_simulation: Mapping[str, Any] = field(default_factory=dict)  # Parameters.

    def build(self, **offered: Any) -> Any:
        kind = self.estimator
        if isinstance(kind, str):
            kind = getattr(import_module("..", __package__), kind)
        return configure(kind(), **offered)


def configure(estimator: Any, **offered: Any) -> Any:
    """Set those of the parameters that the estimator has."""
    accepted = estimator.get_params()
    return estimator.set_params(**{k: v for k, v in offered.items() if k in accepted})


def _refit(label: str, covariates: Any, target: str = "mse") -> Method:
    """One of the paper's designs that only a simulation compares."""
    return Method(
        "MVIVWRegressor", label, commands=("simulate",), covariates=covariates, target=target
    )


_Q = ("q", "q_p_value", "df_resid", "i_squared")
# Monte Carlo error of this size adds at most 1% to a variance, and saves most of the time.
_ROUGH = {"tol": 0.1}
_AT_FIXED_ALPHA: dict[str, Any] = {
    "remark": "for the selected model's coefficient",
    "commands": ("screen", "simulate"),
}
_ON_SELECTED: dict[str, Any] = {
    "section": "sensitivity",
    "covariates": "selected",
    "commands": ("fit", "screen"),
}

# By the name on the command line and in results.json, in the order shown.
METHODS: dict[str, Method] = {
    "model_averaging": Method(
        "ModelAveragingMR",
        "Model averaging",
        "allows for selection",
        details=("r_hat", "effective_sample_size", "mc_error", "dispersion"),
        in_simulation=_ROUGH,
    ),
    "data_thinning": Method(
        "DataThinningMR",
        "Data thinning",
        "allows for selection; a check",
        details=("n_splits", "mc_error", "dispersion"),
        in_simulation=_ROUGH,
    ),
    "three_sample": Method(
        "MVIVWRegressor",
        "Three-sample",
        "selected on other data",
        commands=("fit",),
        covariates="selected_elsewhere",
        details=_Q,
    ),
    "ivw": Method("IVWRegressor", "IVW", "ignores the covariates", details=_Q),
    "mv_all": Method("MVIVWRegressor", "Multivariable IVW", "adjusts for all of them", details=_Q),
    "reg": Method("PartiallyPenalizedMRCV", "Reg", "the lasso; no interval"),
    "post_reg": Method(
        "PostLassoMRCV",
        "Post-reg",
        "interval ignores selection",
        details=_Q,
        ignores_selection=True,
    ),
    "double": Method(
        "DoubleSelectionMR",
        "Double estimation",
        commands=("screen", "simulate"),
        ignores_selection=True,
    ),
    "balancing": Method("CovariateBalancingMR", "Covariate balancing", commands=("screen",)),
    "mv_egger": Method(
        "MVEggerRegressor",
        "MR-Egger",
        "for directional pleiotropy",
        details=("intercept", "intercept_std_error", "intercept_p_value"),
        **_ON_SELECTED,
    ),
    "mv_median": Method("MVMedianRegressor", "Median", "for outlying variants", **_ON_SELECTED),
    "mv_lasso": Method(
        "MVLassoRegressor",
        "MR-Lasso",
        "removes outlying variants",
        details=("invalid_variants",),
        ignores_selection=True,
        most_linked=3000,
        **_ON_SELECTED,
    ),
    "debiased": Method(
        "DebiasedMVIVWRegressor",
        "Debiased IVW",
        "for weak instruments",
        details=("strength",),
        needs_se=True,
        **_ON_SELECTED,
    ),
    "weighted_median": Method(
        "WeightedMedianRegressor",
        "Weighted median",
        "if most weight is valid",
        section="univariable",
        in_simulation={"n_bootstrap": 200},
    ),
    "mode": Method(
        "ModeRegressor",
        "Mode",
        "if a plurality is valid",
        section="univariable",
        details=("bandwidth",),
        in_simulation={"n_bootstrap": 200},
    ),
    "contamination_mixture": Method(
        "ContaminationMixtureRegressor",
        "Contamination mixture",
        "interval often too narrow",
        section="univariable",
        details=("psi", "invalid_variants"),
    ),
    "selective": Method("SelectiveInferenceMR", "Selective inference", **_AT_FIXED_ALPHA),
    "simultaneous": Method(
        "SimultaneousInferenceMR",
        "Simultaneous inference",
        details=("constant",),
        in_simulation={"n_draws": 500},
        **_AT_FIXED_ALPHA,
    ),
    "oracle": _refit("Oracle", "true"),
    "two_sample_a": _refit("Two-sample (a)", "selected"),
    "two_sample_b": _refit("Two-sample (b)", "selected", "projected_once"),
    "three_sample_a": _refit("Three-sample (a)", "selected_elsewhere"),
    "three_sample_b": _refit("Three-sample (b)", "selected_elsewhere", "projected_once"),
}


def methods_of(command: Command) -> dict[str, Method]:
    return {name: method for name, method in METHODS.items() if command in method.commands}


def find_method(name: str, command: Command) -> Method:
    from .._utils.validation import check_option

    offered = methods_of(command)
    check_option("method", name, list(offered))
    return offered[name]
