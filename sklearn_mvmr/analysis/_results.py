"""Run every fit and diagnostic of one analysis."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.base import clone

from .._findings import Finding, warnings_as_findings
from .._utils.messages import counted
from .._utils.progress import doing
from ..diagnostics import (
    instrument_strength,
    presso,
    selection_frequency,
    steiger,
    variant_influence,
)
from ..diagnostics._presso import PressoResult
from ..diagnostics._steiger import SteigerResult
from ..estimators._ivw import MVIVWRegressor
from ..estimators._penalized import PartiallyPenalizedMR, PostLassoMR
from ..estimators._shared.arguments import read_data
from ..estimators._shared.data import TooFewVariantsError
from ..estimators._shared.suspicions import _unexplained, copies_of_outcome
from ..io import SummaryStats
from ..io._summary import LOG_HAZARD, LOG_ODDS, RISK_DIFFERENCE
from . import _release_0_2_0
from ._inputs import Inputs
from ._methods import (
    AVERAGING,
    DEBIASED,
    EGGER,
    FILTERED,
    IVW,
    METHODS,
    POST_REG,
    REG,
    THREE_SAMPLE,
    TOTAL,
    Method,
    configure,
    methods_of,
)
from ._settings import Settings, named
from ._variants import loci

_INDEPENDENT = "The variants must be uncorrelated."
# MR-PRESSO redraws the whole model each time, so a large one gets fewer draws: 200 at the least.
_MOST_CELLS_DRAWN = 10_000_000
_MOST_CELLS_RESAMPLED = 100_000_000  # The same for the median's bootstrap.
_MANY_COVARIATES = 50
# Enough for a fit whose distance from the main estimate is all that matters.
_SHORT_CHAINS = {"tol": 0.1, "n_chains": 2, "max_draws": 3000}
# A method that finds one of these has no figures worth showing.
_UNUSABLE = {"too_weak_to_debias", "most_variants_invalid"}
_BINARY_SCALES = [LOG_ODDS, LOG_HAZARD, RISK_DIFFERENCE]
# What the terminal calls the steps that are not methods.
_STEPS = {
    "uncorrected": "Model averaging, uncorrected",
    "presso": "MR-PRESSO",
    "frequency": "Selection frequencies",
}


class CheckedModel(NamedTuple):
    """The least-squares model that stands in for the total effect's in the checks."""

    model: Any
    strength: pd.DataFrame | None
    influence: pd.DataFrame | None
    egger: Any
    # By exposure, the direct effect with its near copies in every model, where that decides
    # whether the exposure is credited.
    strictly_direct: dict[str, pd.Series]


class Results:
    """The fits by method. What only some data allow is in ``skipped``, with the reason."""

    model: Any  # The selected model, which the diagnostics describe.
    selected_by: str  # The method that gave it.
    lead: str  # The method that gives the answer.
    total_model: CheckedModel | None = None
    outcome_first: tuple[Any, ...] = ()  # The variants that the filtered estimate leaves out.

    def __init__(self, inputs: Inputs, settings: Settings, n_jobs: int | None = None) -> None:
        self.inputs, self.settings, self._n_jobs = inputs, settings, n_jobs
        self.is_single_variant = len(inputs.data.X) == 1
        self._check()
        self.fits: dict[str, Any] = {}
        self.skipped: dict[str, str] = {}
        self.findings: list[Finding] = []  # Each has as its ``method`` the step that gave it.
        self.methods: dict[str, Method] = {}
        self.steiger: dict[str, SteigerResult] = {}  # By exposure; skipped as "steiger:<name>".
        self._test_direction()
        self.methods = {name: m for name, m in methods_of("fit").items() if self._applies(name, m)}
        if inputs.data.X.shape[1] == 1:  # The univariable methods lead the sensitivity analyses.
            ordered = sorted(self.methods.items(), key=lambda row: row[1].section == "sensitivity")
            self.methods = dict(ordered)
        self.strength: pd.DataFrame | None = None
        self.influence: pd.DataFrame | None = None
        self.frequency: pd.Series | None = None
        self.presso: PressoResult | None = None
        self.uncorrected: Any = None  # Model averaging with every trait taken as exact.
        self.outcome_copies: list[str] = []
        self.has_certain_copy = False  # One that shares the outcome's sampling error.
        self._estimate()
        self._diagnose()

    def __getstate__(self) -> dict[str, Any]:
        """The methods' rows hold functions, which may move, so only their keys are kept."""
        return vars(self) | {"methods": list(self.methods)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "warnings" in state:
            state = _release_0_2_0.migrate(state)
        vars(self).update(state, methods={name: METHODS[name] for name in state["methods"]})

    @property
    def arrays(self) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
        data = self.inputs.data
        return data.X, data.y, data.sample_weight

    @property
    def selected(self) -> list[str]:
        return self.model.selected_names_

    @property
    def is_tuned(self) -> bool:
        """Whether cross-validation chose the lasso's penalty."""
        return self.settings.alpha is None and POST_REG in self.fits

    @property
    def is_corrected(self) -> bool:
        """Whether the main estimate allows for the error in the traits' associations."""
        return self.lead != IVW and self.inputs.data.known_X_se is not None

    @property
    def lead_data(self) -> SummaryStats:
        """What the main estimate is fitted on: the data, less any near copies."""
        data = self.inputs.data
        return data._take(None, list(data.X.columns.drop(list(self.inputs.roles.near_copies))))

    def is_usable(self, name: str) -> bool:
        return not any(one.method == name and one.code in _UNUSABLE for one in self.findings)

    def unscaled_binary(self, exposure: str) -> list[str]:
        """Which of an exposure and the outcome are binary, with no prevalence to scale them by."""
        data = self.inputs.data
        sources = data.sources.reindex([exposure, data.outcome])
        is_binary = sources["n_cases"].notna() | sources["scale"].isin(_BINARY_SCALES)
        is_binary[data.outcome] |= self.settings.binary
        return [
            name for name in sources.index[is_binary] if name not in (self.inputs.prevalence or {})
        ]

    @property
    def presso_draws(self) -> int:
        return self._draws(_MOST_CELLS_DRAWN)

    def _draws(self, most_cells: int) -> int:
        cells = len(self.inputs.data.X) * (len(self.inputs.exposures) + len(self.selected))
        return next((n for n in [1000, 500] if n * cells <= most_cells), 200)

    def _check(self) -> None:
        inputs = self.inputs
        if not inputs.covariates and (choices := self.settings.lasso_choices()):
            raise ValueError(
                f"There are no covariates to select, so leave out {named(choices[0])}."
            )
        is_short = len(inputs.data.X) < len(inputs.exposures) + 2
        if inputs.covariates and is_short and self.settings.alpha is None:
            raise ValueError(
                f"Too few variants: {counted(len(inputs.data.X), 'variant')} cannot allow for any "
                "covariate. Add variants, or ask for an unadjusted estimate with covariates=[] "
                "(--no-covariates)."
            )

    def _applies(self, name: str, method: Method) -> bool:
        if method.covariates == "selected_elsewhere":
            return self.inputs.selection is not None
        if self.is_single_variant:
            return name == IVW
        if name == TOTAL:
            return bool(self.inputs.roles.through)
        if name == FILTERED:
            return bool(self.outcome_first)
        return bool(self.inputs.covariates) or not method.needs_covariates

    @contextmanager
    def _step(self, name: str, *, optional: bool = False) -> Iterator[None]:
        task = self.methods[name].label if name in self.methods else _STEPS.get(name, "Diagnostics")
        with doing(task), warnings_as_findings() as found:
            try:
                yield
            except ValueError as error:
                if not optional:
                    raise
                self.skipped[name] = str(error)
                if isinstance(error, TooFewVariantsError):  # Its advice is for direct callers.
                    self.skipped[name] = f"Too few variants: at least {error.minimum} are needed."
        self.findings += [finding._replace(method=name) for finding in found]

    def _fit(self, estimator: Any, data: SummaryStats | None = None) -> Any:
        """Fit with all that the inputs offer and the estimator takes."""
        inputs = self.inputs
        data = inputs.data if data is None else data
        ld = inputs.selection_ld if data is inputs.selection else inputs.ld
        configure(
            estimator,
            exposure=data.exposure,
            random_state=self.settings.seed,
            n_jobs=self._n_jobs,
            trait_correlation=inputs.trait_correlation,
        )
        accepted = inspect.signature(estimator.fit).parameters
        if ld is not None and "ld" not in accepted:
            raise ValueError(_INDEPENDENT)
        metadata = {"X_se": data.known_X_se, "ld": ld, "groups": loci(data.variants)}
        params = {k: v for k, v in metadata.items() if k in accepted}
        return estimator.fit(data.X, data.y, data.sample_weight, **params)

    def _lasso(self) -> Any:
        settings = self.settings
        if settings.alpha is not None:
            return PostLassoMR(settings.alpha)
        return self.methods[POST_REG].build(
            cv=settings.folds,
            target=settings.target,
            rule=settings.rule,
            n_repeats=settings.repeats,
        )

    def _estimate(self) -> None:
        self._run(IVW)
        self.model, self.selected_by = self.fits[IVW], IVW
        if self.inputs.covariates:
            self._run_lasso()
            self._run(AVERAGING)
            self._choose_model()
            if self.inputs.data.known_X_se is not None:
                self._run_uncorrected()
        if TOTAL in self.methods:
            self._run_total()
        for name in self.methods:
            if name not in self.fits and name not in self.skipped and name != FILTERED:
                self._run(name)
        preferred = [TOTAL, AVERAGING, DEBIASED, IVW]
        self.lead = next(name for name in preferred if name in self.fits and self.is_usable(name))
        if FILTERED in self.methods:
            self._run_filtered()

    def _run_total(self) -> None:
        mediators = list(self.inputs.roles.mediators)
        estimator = self.methods[TOTAL if mediators else AVERAGING].build(mediators=mediators)
        with self._step(TOTAL):
            self.fits[TOTAL] = self._fit(estimator, self.lead_data)

    def _run_filtered(self) -> None:
        data = self.lead_data
        rest = data._take(data.X.index.drop(list(self.outcome_first)))
        with self._step(FILTERED, optional=True):
            if not len(rest.X):
                raise ValueError("Every variant is more strongly associated with the outcome.")
            self.fits[FILTERED] = self._fit(configure(clone(self.fits[self.lead]), tol=0.1), rest)

    def _run(self, name: str) -> None:
        method, data = self.methods[name], self.inputs.data
        with self._step(name, optional=name not in (IVW, AVERAGING)):
            if method.needs_se and data.known_X_se is None:
                raise ValueError("The table lacks the traits' standard errors.")
            estimator = method.build()
            if self.inputs.ld is not None and len(data.X) > (method.most_linked or len(data.X)):
                raise ValueError(
                    f"With an LD matrix, it is slow past {method.most_linked:,} variants. Use "
                    f"{type(estimator).__name__}."
                )
            is_answer = name == AVERAGING and TOTAL not in self.methods
            if len(self.inputs.covariates) > _MANY_COVARIATES and not is_answer:
                estimator.set_params(**method.as_secondary)
            if method.resamples:
                estimator.set_params(**{method.resamples: self._draws(_MOST_CELLS_RESAMPLED)})
            if method.covariates == "selected":
                estimator.set_params(covariates=self.selected)
            elif method.covariates != "own":
                chosen = self._fit(self._lasso(), self.inputs.selection).selected_names_
                estimator.set_params(covariates=chosen)
            self.fits[name] = self._fit(estimator)

    def _run_uncorrected(self) -> None:
        estimator = self.methods[AVERAGING].build(
            exposure=self.inputs.data.exposure, random_state=self.settings.seed, **_SHORT_CHAINS
        )
        # Its doubts would be about a fit that nobody is asked to trust.
        with self._step("uncorrected", optional=True), warnings_as_findings():
            self.uncorrected = estimator.fit(*self.arrays, ld=self.inputs.ld)

    def _run_lasso(self) -> None:
        """Reg and Post-reg share one penalty. Without folds to choose it, the rest goes on."""
        with self._step(POST_REG, optional=self.settings.alpha is None):
            self.fits[POST_REG] = self._fit(self._lasso())
        if POST_REG in self.fits:
            with self._step(REG):
                self.fits[REG] = self._fit(PartiallyPenalizedMR(self.fits[POST_REG].alpha_))
        else:
            self.skipped[REG] = self.skipped[POST_REG]
        if THREE_SAMPLE in self.methods:
            self._run(THREE_SAMPLE)

    def _choose_model(self) -> None:
        for name in [THREE_SAMPLE, POST_REG]:
            if name in self.fits:
                self.model, self.selected_by = self.fits[name], name
                return
        self.model, self.selected_by = self._refit_probable(self.fits[AVERAGING]), AVERAGING

    def _refit_probable(self, averaging: Any) -> Any:
        """The probable covariates, less the least probable if the variants cannot carry all."""
        probability = pd.Series(averaging.inclusion_probability_, averaging.covariate_names_)
        mediators = getattr(averaging, "mediator_names_", [])
        held = [name for name in averaging.selected_names_ if name not in mediators]
        ranked = probability[held].sort_values(ascending=False, kind="stable")
        for count in range(len(ranked), 0, -1):
            with self._step("model", optional=True):
                return self._fit(MVIVWRegressor(covariates=list(ranked.index[:count])))
        return self.fits[IVW]

    def _diagnose(self) -> None:
        inputs, data = self.inputs, self.inputs.data
        with self._step("copies"):
            checked = read_data(*self.arrays, data.exposure, inputs.ld)
            self.outcome_copies = copies_of_outcome(checked)
            copies = checked.white_X[:, data.X.columns.get_indexer(self.outcome_copies)]
            self.has_certain_copy = bool(
                (_unexplained(copies, checked.white_y) < len(data.X)).any()
            )
        self.strength = self._strength(self.model, "strength")
        if self.is_single_variant:
            return
        self.influence = self._influence(self.model)
        if self.lead == TOTAL:
            self._check_total()
        with self._step("presso", optional=True):
            self._find_outliers()
        if self.is_tuned:
            # The tuned fit has given the same warnings.
            with self._step("frequency", optional=True), warnings_as_findings():
                self.frequency = selection_frequency(
                    self.fits[POST_REG],
                    *self.arrays,
                    n_repeats=self.settings.repeats,
                    groups=loci(data.variants),
                    ld=inputs.ld,
                    random_state=self.settings.seed,
                )

    def _strength(self, model: Any, step: str) -> pd.DataFrame | None:
        inputs, data = self.inputs, self.inputs.data
        with self._step(step, optional=True):
            if data.known_X_se is None:
                raise ValueError("The table lacks the traits' standard errors.")
            return instrument_strength(
                data.X,
                data.known_X_se,
                exposure=data.exposure,
                covariates=model.selected_names_,
                trait_correlation=inputs.trait_correlation,
                ld=inputs.ld,
            )
        return None

    def _influence(self, model: Any) -> pd.DataFrame:
        options: dict[str, Any] = {"ld": self.inputs.ld, "level": self.settings.level}
        with self._step("influence"):
            tables = {
                name: variant_influence(model, *self.arrays, exposure=name, **options)
                for name in self.inputs.exposures
            }
        return pd.concat(tables, names=["exposure", "variant"])

    def _check_total(self) -> None:
        model, egger = self._refit_probable(self.fits[TOTAL]), None
        with self._step("model", optional=True):
            egger = self._fit(self.methods[EGGER].build(covariates=model.selected_names_))
        strength = self._strength(model, "model")
        influence = self._influence(model)
        self.total_model = CheckedModel(model, strength, influence, egger, self._strictly_direct())

    def _strictly_direct(self) -> dict[str, pd.Series]:
        """Model averaging can leave out a noisy near copy that is the true cause.

        So an exposure is credited only if its effect also survives their being always included.
        """
        inputs, level, found = self.inputs, self.settings.level, {}
        total, direct = (
            np.atleast_2d(self.fits[key].conf_int(level)) for key in (TOTAL, AVERAGING)
        )
        agree = ((total > 0) & (direct > 0)).all(axis=1) | ((total < 0) & (direct < 0)).all(axis=1)
        for name in np.array(inputs.exposures, dtype=object)[agree]:
            if copies := inputs.roles.copies_of(name):
                others = [other for other in inputs.exposures if other != name]
                estimator = self.methods[TOTAL].build(mediators=[*copies, *others], tol=0.1)
                with self._step("model", optional=True), warnings_as_findings():
                    table = self._fit(estimator, inputs.data._replace(exposure=name)).summary(level)
                    row = table[table["role"] == "direct"].iloc[0]
                    found[name] = row.rename({"estimate": "effect"})
        return found

    def _find_outliers(self) -> None:
        inputs, data = self.inputs, self.inputs.data
        if inputs.ld is not None:
            raise ValueError(_INDEPENDENT)
        self.presso = presso(
            *self.arrays,
            X_se=data.known_X_se,
            exposure=inputs.exposures,
            covariates=self.selected,
            trait_correlation=inputs.trait_correlation,
            n_draws=self.presso_draws,
            random_state=self.settings.seed,
        )

    def _test_direction(self) -> None:
        data = self.inputs.data
        known = data.sources["sample_size"].dropna()
        for name in self.inputs.exposures:
            with self._step(f"steiger:{name}", optional=True):
                if self.inputs.ld is not None:
                    raise ValueError(_INDEPENDENT)
                if name in self.inputs.without_se:
                    raise ValueError(f"It needs the standard errors of {name}.")
                if lacking := [trait for trait in (name, data.outcome) if trait not in known]:
                    flags = " ".join(f"{trait}=N" for trait in lacking)
                    raise ValueError(f"It needs sample_size= (--sample-size {flags}).")
                self.steiger[name] = steiger(data, exposure=name, prevalence=self.inputs.prevalence)
        if self.inputs.ld is None and set(self.inputs.exposures).isdisjoint(self.inputs.without_se):
            self.outcome_first = tuple(data.X.index[self._acts_on_outcome_first()])

    def _acts_on_outcome_first(self) -> pd.Series:
        """The instruments that explain more of the outcome than of every exposure.

        Without the sample sizes, z-scores are compared. Both associations must be clear: leaving
        out other variants for their association with the outcome would only bias the estimate.
        """
        data, exposures = self.inputs.data, self.inputs.exposures
        assert data.known_X_se is not None
        z_y, z_x = (data.y / data.y_se).abs(), (data.X / data.known_X_se)[exposures].abs()
        clear = -ndtri(0.025 / len(z_y))
        is_first = (z_y > clear) & (z_x.max(axis=1) > clear)
        for name in exposures:
            if name in self.steiger and not self.unscaled_binary(name):
                is_first &= ~self.steiger[name].variants["correct_direction"]
            else:
                is_first &= z_y > z_x[name]
        return is_first
