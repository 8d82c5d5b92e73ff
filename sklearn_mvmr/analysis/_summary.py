"""The one record of what was found. `answer` begins it, and `examine` adds the checks.

Its fields are what was fitted, and are all that a pickle keeps. The rest follows from them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._findings import Finding, Gravity, warnings_as_findings
from .._numerics.weak_instruments import error_variance
from ..diagnostics._attribution import Attribution, attribute
from ..diagnostics._presso import PressoResult
from ..diagnostics._steiger import SteigerResult
from ..estimators._shared.correction import Doubts
from ..io import SummaryStats
from ..io._summary import UNKNOWN_SCALE
from ._methods import (
    ALL_COVARIATES,
    AVERAGING,
    FILTERED,
    IN_STEP,
    IVW,
    METHODS,
    POST_REG,
    REG,
    TOTAL,
    Method,
)
from ._plan import Plan
from ._roles import Roles
from ._settings import Settings
from ._verdict import Row, Verdict

FIGURES = ["effect", "std_error", "ci_lower", "ci_upper", "p_value"]
RATIOS = {"effect": "odds_ratio", "ci_lower": "odds_ratio_lower", "ci_upper": "odds_ratio_upper"}
NO_DOUBTS = Doubts([], [], 0, False)
# A method that finds one of these has no figures worth showing.
_UNUSABLE = {"too_weak_to_debias", "most_variants_invalid"}
# A matrix that is given has no standard errors. Smaller entries are used, but not called overlap.
_CLEAR_OVERLAP = 0.05


class CheckedModel(NamedTuple):
    """The least-squares model that stands in for the total effect's in the checks."""

    model: Any
    strength: pd.DataFrame | None
    influence: pd.DataFrame | None
    egger: Any


class MethodResult(NamedTuple):
    """How one method is shown. Its figures are in `Summary.rows`."""

    method: Method
    label: str
    fit: Any  # None if it was not run.
    section: str  # The method's own, unless it gives the answer.
    effect: Literal["total", "direct"]  # Which it estimates.

    @property
    def corrects(self) -> bool:
        """Whether it allows for error in the traits' associations, and so for overlap."""
        return hasattr(self.fit, "outcome_correlation")


class Overlap(NamedTuple):
    """The traits that share people with the outcome, by whether the main estimate allows for it."""

    correlation: pd.Series | None  # Of every trait's errors with the outcome's, if it is known.
    corrected: list[str]
    uncorrected: list[str]

    @property
    def traits(self) -> list[str]:
        return [*self.corrected, *self.uncorrected]


class ErrorHandling(NamedTuple):
    """What was done about the error in the traits' associations."""

    shifts: pd.DataFrame | None  # By exposure: uncorrected, corrected, and the shift in SEs.
    doubts: Doubts
    n_outliers: int  # The variants that got under half their weight.
    noise_ratio: float  # The variance that those errors add to a residual, over the outcome's.


@dataclass
class Summary:
    plan: Plan
    lead: str  # The key of the method that gave the answer.
    fits: dict[str, Any] = field(default_factory=dict)  # By method.
    skipped: dict[str, str] = field(default_factory=dict)  # Why a method or a step was not run.
    warnings: list[Finding] = field(default_factory=list)  # Each names its step as its method.
    verdicts: list[Verdict] = field(default_factory=list)  # One for each exposure.
    steiger: dict[str, SteigerResult] = field(default_factory=dict)  # By exposure.
    outcome_first: list[Any] = field(default_factory=list)  # Variants that may act on it first.

    model: Any = None  # The selected model, which the diagnostics describe.
    selected_by: Literal["nothing", "lasso", "selection data", "averaging"] = "nothing"
    strength: pd.DataFrame | None = None
    influence: pd.DataFrame | None = None  # By exposure and variant.
    egger: Any = None
    frequency: pd.Series | None = None  # How often the lasso selects each covariate.
    presso: PressoResult | None = None
    presso_draws: int = 0
    total_model: CheckedModel | None = None
    uncorrected: Any = None  # Model averaging with every trait taken as exact.
    outcome_copies: list[str] = field(default_factory=list)
    has_certain_copy: bool = False  # One that shares the outcome's sampling error.
    findings: list[Finding] = field(default_factory=list)  # Judged from the rest, gravest first.

    def __getstate__(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    @property
    def data(self) -> SummaryStats:
        return self.plan.data

    @property
    def roles(self) -> Roles:
        return self.plan.roles

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    @property
    def arrays(self) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
        return self.data.X, self.data.y, self.data.sample_weight

    @property
    def is_single_variant(self) -> bool:
        return len(self.data.X) == 1

    @property
    def has_other_traits(self) -> bool:
        """Covariates, or a second exposure."""
        return self.data.X.shape[1] > 1

    @property
    def outcome_scale(self) -> str:
        return str(self.data.sources["scale"].get(self.data.outcome, UNKNOWN_SCALE))

    @property
    def selected(self) -> list[str]:
        return self.model.selected_names_

    @property
    def is_tuned(self) -> bool:
        """Whether cross-validation chose the lasso's penalty."""
        return self.settings.alpha is None and POST_REG in self.fits

    @property
    def has_total(self) -> bool:
        """Whether the answer includes paths through some covariates."""
        return TOTAL in self.fits

    def is_usable(self, key: str) -> bool:
        """False if the method's own test says that its figures mean nothing here."""
        return not any(one.method == key and one.code in _UNUSABLE for one in self.warnings)

    def rows(self, key: str) -> list[Row]:
        """A method's figures for each exposure; NaN where it has none."""
        return self.rows_of(self.fits.get(key), key)

    def rows_of(self, fit: Any, key: str = "") -> list[Row]:
        exposures = self.plan.exposures
        figures = np.full((len(exposures), len(FIGURES)), np.nan)
        if fit is not None:
            figures[:, 0] = fit.effect_
        if fit is not None and hasattr(fit, "conf_int"):
            figures[:, 1], figures[:, 4] = fit.std_error_, fit.p_value_
            figures[:, 2:4] = fit.conf_int(self.settings.level)
        return [
            {"exposure": name, "method": key, **dict(zip(FIGURES, own, strict=True))}
            for name, own in zip(exposures, figures.tolist(), strict=True)
        ]

    def effect_of(self, key: str) -> Literal["total", "direct"]:
        return self.plan.effect_of(self.lead if key == FILTERED else key)

    @cached_property
    def methods(self) -> dict[str, MethodResult]:
        """Those that were tried, in the order shown."""
        keys = [key for key in METHODS if key in self.fits or key in self.skipped]
        if not self.has_other_traits:  # The univariable methods lead the sensitivity analyses.
            keys.sort(key=lambda key: METHODS[key].section == "sensitivity")
        return {
            key: MethodResult(
                METHODS[key],
                "Wald ratio" if self.is_single_variant else METHODS[key].label,
                self.fits.get(key),
                "main" if key == self.lead else METHODS[key].section,
                self.effect_of(key),
            )
            for key in keys
        }

    @property
    def fitted(self) -> dict[str, MethodResult]:
        return {key: result for key, result in self.methods.items() if result.fit is not None}

    @property
    def same_as(self) -> dict[str, str]:
        """Keys that programs expect, and the method that gives their figures."""
        found = {key: self.lead for key in [TOTAL, IN_STEP] if key not in self.fits}
        if not self.plan.covariates:
            found |= dict.fromkeys([ALL_COVARIATES, REG, POST_REG], IVW)
        return found

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each exposure and method."""
        by_method = [self.rows(key) for key in self.methods]
        table = pd.DataFrame([row for rows in zip(*by_method, strict=True) for row in rows])
        table["skipped"] = [self.skipped.get(key, "") for key in table["method"]]
        if self.settings.binary:
            with np.errstate(over="ignore"):
                table = table.assign(**{ratio: np.exp(table[log]) for log, ratio in RATIOS.items()})
        return table

    @property
    def unadjusted(self) -> Any:
        return self.fits[IVW]

    @property
    def lasso(self) -> Any:
        """None if there are no covariates, or it could not be tuned."""
        return self.fits.get(POST_REG)

    @cached_property
    def parts(self) -> pd.DataFrame | None:
        """`MediationMR.summary`, if there are mediators."""
        fit = self.fits[self.lead]
        if not getattr(fit, "mediator_names_", None):
            return None
        # A fit that 0.3.0 pickled keeps the intervals that it had.
        parts = fit._summary(self.settings.level, is_strict=hasattr(fit, "identified_"))
        return parts.rename(columns={"estimate": "effect"}).rename_axis("part")

    @property
    def steps(self) -> pd.DataFrame | None:
        """`MediationMR.steps`, likewise."""
        if self.parts is None:
            return None
        return (
            self.fits[self.lead].steps(self.settings.level).rename(columns={"estimate": "effect"})
        )

    @cached_property
    def attribution(self) -> dict[str, Attribution]:
        """By exposure: from IVW to the answer, if there are covariates."""
        if not self.plan.covariates:
            return {}
        data, ld = self.plan.lead_data, self.plan.ld
        with warnings_as_findings():  # The fit has given the same.
            found = attribute(self.fits[self.lead], data.X, data.y, data.sample_weight, ld)
        return dict(zip(self.plan.exposures, found, strict=True))

    @property
    def is_corrected(self) -> bool:
        """Whether the main estimate allows for the error in the traits' associations."""
        return self.lead != IVW and self.data.known_X_se is not None

    @cached_property
    def correction(self) -> ErrorHandling | None:
        """Of the direct effect's fit, if the summary has that and a total effect's."""
        if not self.is_corrected:
            return None
        plan, data, shifts = self.plan, self.data, None
        fit = self.fits.get(AVERAGING) or self.fits[self.lead]
        plain = self.uncorrected if plan.covariates else self.fits[IVW]
        if plain is not None:
            before, after = np.atleast_1d(plain.effect_), np.atleast_1d(fit.effect_)
            shift = (after - before) / fit.std_error_
            shifts = pd.DataFrame(
                {"uncorrected": before, "corrected": after, "shift": shift},
                pd.Index(plan.exposures, name="exposure"),
            )
        if not plan.covariates:  # Debiased IVW weights no variant down.
            return ErrorHandling(shifts, NO_DOUBTS, 0, 0.0)
        assert data.known_X_se is not None
        traits, matrix = list(fit.feature_names_in_), plan.trait_correlation
        se = data.known_X_se[traits].fillna(0).div(data.y_se, axis=0).to_numpy()
        correlation = np.eye(len(traits)) if matrix is None else matrix.loc[traits, traits]
        noise_ratio = float(error_variance(se, np.asarray(correlation), fit.coef_).mean())
        n_outliers = int((fit.variant_weights_ < 0.5).sum())
        return ErrorHandling(shifts, fit._doubts or NO_DOUBTS, n_outliers, noise_ratio)

    @cached_property
    def overlap(self) -> Overlap:
        plan, data = self.plan, self.data
        matrix, row = plan.trait_correlation, None
        found = set(plan.traits_noted("sample_overlap"))
        if matrix is not None and data.outcome in matrix:
            row = matrix.loc[data.X.columns, data.outcome]
            if plan.is_correlation_given or not plan.traits_noted("correlation_estimated"):
                found = set(row.index[row.abs() >= _CLEAR_OVERLAP])
        is_used, exact = self.is_corrected and row is not None, plan.without_se
        traits = [name for name in data.X.columns if name in found]
        corrected = [name for name in traits if is_used and name not in exact]
        return Overlap(row, corrected, [name for name in traits if name not in corrected])

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """The audit's rows for the variants that were left out."""
        audit = self.data.audit
        if self.plan.selection is not None:
            other = self.plan.selection.audit
            other = other.assign(reason=other["reason"] + " (selection data only)")
            audit = pd.concat([audit, other], ignore_index=True)
        is_lost = audit["action"].isin(["dropped", "not in panel"])
        return audit.loc[is_lost, ["variant", "trait", "reason"]]

    def most_influential(self) -> Iterator[tuple[str, str, Any]]:
        """Each exposure, the variant that moves its effect most, and the fit without that one."""
        if self.influence is not None:
            for exposure in self.plan.exposures:
                table: Any = self.influence.loc[exposure]
                variant = table["change"].abs().fillna(float("inf")).idxmax()
                yield exposure, str(variant), table.loc[variant]

    @property
    def caveats(self) -> list[Finding]:
        """The doubts that are not about one secondary method."""
        return [one for one in self.findings if one.is_doubt and not one.method]

    @property
    def facts(self) -> list[str]:
        """Those on overlap come last, as they can be many and the checks sum them up."""
        found = [one for one in self.findings if one.gravity == Gravity.FACT]
        return [one.message for one in sorted(found, key=lambda one: one.code == "sample_overlap")]

    def notes(self, method: str) -> list[str]:
        """The doubts about one secondary method."""
        return [one.message for one in self.findings if one.method == method]

    def has(self, code: str, gravity: Gravity = Gravity.FACT) -> bool:
        """Whether there is a finding with this code that is at least so grave."""
        return any(one.code == code and one.gravity <= gravity for one in self.findings)
