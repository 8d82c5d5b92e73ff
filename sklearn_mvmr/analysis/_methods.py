"""The one table of methods, which ``fit``, ``screen`` and ``simulate`` all read.

The command's help lists them, so this imports no estimator until one is built.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal

from .._findings import Finding
from .._utils.messages import listing
from . import _particulars

Command = Literal["fit", "screen", "simulate"]

# The methods on which the analysis itself builds. It names no other.
IVW, ALL_COVARIATES, DEBIASED, EGGER = "ivw", "mv_all", "debiased", "mv_egger"
AVERAGING, THINNING = "model_averaging", "data_thinning"
TOTAL, IN_STEP, FILTERED = "total", "in_step", "steiger_filtered"
GIVEN = "given"  # Stands for the estimator that a screen was told to use.
REG, POST_REG, THREE_SAMPLE = "reg", "post_reg", "three_sample"


@dataclass(frozen=True)
class Method:
    """An estimator, and what the commands must know to run it and show it."""

    estimator: Any  # A class, or its module in ``estimators/`` and its name, joined by a dot.
    label: str
    remark: str = ""  # What a reader should know, beside the estimate.
    commands: tuple[Command, ...] = ("fit", "screen", "simulate")
    section: Literal["main", "sensitivity", "univariable"] = "main"

    # What `fit` and `simulate` pass as the estimator's `covariates`: nothing; those selected on
    # the same data; those selected on independent data; or the simulation's true ones.
    covariates: Literal["own", "selected", "selected_elsewhere", "true"] = "own"
    target: str = "mse"  # The loss by which `simulate` selects them.
    is_routine: bool = True  # Whether `fit` runs it on any table, and not only where called for.
    needs_covariates: bool = False  # Without any it would repeat IVW, so `fit` leaves it out.
    needs_se: bool = False
    most_linked: int | None = None  # Past so many variants in LD, it is too slow to run unasked.
    resamples: str = ""  # The parameter that `fit` lowers on a large table.
    in_simulation: Mapping[str, Any] = field(default_factory=dict)  # Parameters.
    # Parameters with which `fit` saves time on many covariates, if this is not the answer.
    as_secondary: Mapping[str, Any] = field(default_factory=dict)

    is_adjusted: bool = True  # For the covariates.
    ignores_selection: bool = False  # Whether its p-values are too small for that reason.
    is_compared: bool = True  # With the main estimate. Not if its interval is far too narrow.
    details: tuple[str, ...] = ()  # Fitted attributes for the JSON, without the final underscore.
    by_covariate: tuple[str, str] | None = None  # A column of covariates.csv, and its attribute.
    describe: Callable[[Any], str] | None = None  # A sentence for the methods text.
    checks: Callable[[Any], _particulars.Lines] | None = None
    assesses: str = ""  # What those checks assess, for the methods text.
    doubts: Callable[[Any, float, bool], Iterator[Finding]] | None = None  # Given level and binary.

    def build(self, **offered: Any) -> Any:
        kind = self.estimator
        if isinstance(kind, str):
            module, name = kind.split(".")
            kind = getattr(import_module(f"..estimators.{module}", __package__), name)
        return configure(kind(), **offered)


def configure(estimator: Any, **offered: Any) -> Any:
    """Set those of the parameters that the estimator has."""
    accepted = estimator.get_params()
    return estimator.set_params(**{k: v for k, v in offered.items() if k in accepted})


def _refit(label: str, covariates: Any, target: str = "mse") -> Method:
    """One of the paper's designs that only a simulation compares."""
    return Method(
        "_ivw.MVIVWRegressor", label, commands=("simulate",), covariates=covariates, target=target
    )


_Q = ("q", "q_p_value", "df_resid", "i_squared")
_CHAINS = ("r_hat", "effective_sample_size", "mc_error", "dispersion")
# Monte Carlo error of this size adds at most 1% to a variance, and saves most of the time.
_ROUGH = {"tol": 0.1}
_AT_FIXED_ALPHA: dict[str, Any] = {
    "remark": "for the selected model's coefficient",
    "commands": ("screen", "simulate"),
}
_UNIVARIABLE: dict[str, Any] = {"section": "univariable", "is_adjusted": False}
_ON_SELECTED: dict[str, Any] = {
    "section": "sensitivity",
    "covariates": "selected",
    "commands": ("fit", "screen"),
}

# By the name on the command line and in results.json, in the order shown.
METHODS: dict[str, Method] = {
    "total": Method(
        "_mediation.MediationMR",
        "Model averaging (total)",
        "allows for selection",
        commands=("fit",),
        is_routine=False,
        details=_CHAINS,
        describe=_particulars.describe_total,
    ),
    "model_averaging": Method(
        "_averaging.ModelAveragingMR",
        "Model averaging",
        "allows for selection",
        details=_CHAINS,
        needs_covariates=True,
        by_covariate=("inclusion_probability", "inclusion_probability_"),
        describe=_particulars.describe_averaging,
        checks=_particulars.check_chains,
        as_secondary={"tol": 0.05},
        in_simulation=_ROUGH,
    ),
    "in_step": Method(
        None,  # The main estimator, on fewer traits.
        "In step",
        "the other end; not the answer",
        commands=("fit",),
        is_routine=False,
        is_compared=False,
        details=_CHAINS,
    ),
    "data_thinning": Method(
        "_thinning.DataThinningMR",
        "Data thinning",
        "allows for selection; a check",
        details=("n_splits", "mc_error", "dispersion"),
        needs_covariates=True,
        by_covariate=("thinning_frequency", "selection_frequency_"),
        describe=_particulars.describe_thinning,
        as_secondary=_ROUGH,
        in_simulation=_ROUGH,
    ),
    "three_sample": Method(
        "_ivw.MVIVWRegressor",
        "Three-sample",
        "selected on other data",
        commands=("fit",),
        is_routine=False,
        covariates="selected_elsewhere",
        details=_Q,
    ),
    "ivw": Method(
        "_ivw.IVWRegressor", "IVW", "ignores the covariates", is_adjusted=False, details=_Q
    ),
    "steiger_filtered": Method(
        None,  # The main estimator, on fewer variants.
        "Steiger filtered",
        "for reverse causation",
        commands=("fit",),
        is_routine=False,
        is_compared=False,
    ),
    "mv_all": Method(
        "_ivw.MVIVWRegressor",
        "Multivariable IVW",
        "adjusts for all of them",
        needs_covariates=True,
        details=_Q,
    ),
    "reg": Method(
        "_penalized_cv.PartiallyPenalizedMRCV",
        "Reg",
        "the lasso; no interval",
        needs_covariates=True,
    ),
    "post_reg": Method(
        "_penalized_cv.PostLassoMRCV",
        "Post-reg",
        "interval ignores selection",
        needs_covariates=True,
        is_compared=False,
        details=_Q,
        ignores_selection=True,
    ),
    "double": Method(
        "_double.DoubleSelectionMR",
        "Double estimation",
        commands=("screen", "simulate"),
        ignores_selection=True,
    ),
    "balancing": Method(
        "_balancing.CovariateBalancingMR", "Covariate balancing", commands=("screen",)
    ),
    "mv_egger": Method(
        "_egger.MVEggerRegressor",
        "MR-Egger",
        "for directional pleiotropy",
        details=("intercept", "intercept_std_error", "intercept_p_value"),
        checks=_particulars.check_intercept,
        assesses="directional pleiotropy by the MR-Egger intercept",
        **_ON_SELECTED,
    ),
    "mv_median": Method(
        "_median.MVMedianRegressor",
        "Median",
        "for outlying variants",
        resamples="n_bootstrap",
        describe=_particulars.describe_median,
        **_ON_SELECTED,
    ),
    "mv_lasso": Method(
        "_mvlasso.MVLassoRegressor",
        "MR-Lasso",
        "removes outlying variants",
        details=("invalid_variants",),
        ignores_selection=True,
        most_linked=3000,
        checks=_particulars.check_removed,
        **_ON_SELECTED,
    ),
    "debiased": Method(
        "_debiased.DebiasedMVIVWRegressor",
        "Debiased IVW",
        "for weak instruments",
        details=("strength",),
        needs_se=True,
        **_ON_SELECTED,
    ),
    "weighted_median": Method(
        "_weighted_median.WeightedMedianRegressor",
        "Weighted median",
        "if most weight is valid",
        in_simulation={"n_bootstrap": 200},
        **_UNIVARIABLE,
    ),
    "mode": Method(
        "_mode.ModeRegressor",
        "Mode",
        "if a plurality is valid",
        details=("bandwidth",),
        in_simulation={"n_bootstrap": 200},
        **_UNIVARIABLE,
    ),
    "contamination_mixture": Method(
        "_contamination.ContaminationMixtureRegressor",
        "Contamination mixture",
        "interval often too narrow",
        details=("psi", "invalid_variants"),
        is_compared=False,
        doubts=_particulars.doubt_confidence_sets,
        **_UNIVARIABLE,
    ),
    "selective": Method(
        "_selective.SelectiveInferenceMR", "Selective inference", **_AT_FIXED_ALPHA
    ),
    "simultaneous": Method(
        "_simultaneous.SimultaneousInferenceMR",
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


def method_of(estimator: Any) -> tuple[str, Method]:
    """The row for an estimator's class, or for the nearest class from which it derives."""
    rows = {str(one.estimator).rpartition(".")[2]: key for key, one in METHODS.items()}
    rows["MVIVWRegressor"] = ALL_COVARIATES  # Of the several that use it.
    key = next((rows[c.__name__] for c in type(estimator).__mro__ if c.__name__ in rows), None)
    return (key, METHODS[key]) if key else (type(estimator).__name__, METHODS[ALL_COVARIATES])


def find_method(name: str, command: Command) -> Method:
    offered = methods_of(command)
    if name not in offered:
        raise ValueError(f"method must be one of {listing(offered, 20)}; got {name!r}.")
    return offered[name]
