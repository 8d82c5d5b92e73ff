"""All that an analysis found. The caveats are judged from it, and the report reads nothing else."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from .._findings import Finding, Gravity
from ..diagnostics._attribution import Attribution
from ..diagnostics._presso import PressoResult
from ..diagnostics._steiger import SteigerResult
from ..estimators._shared.correction import Doubts
from ..io import SummaryStats
from ..io._summary import UNKNOWN_SCALE
from ._files import InputFile as InputFile
from ._inputs import Inputs
from ._methods import Method
from ._question import Roles
from ._results import CheckedModel
from ._settings import Settings

FIGURES = ["effect", "std_error", "ci_lower", "ci_upper", "p_value"]
RATIOS = {"effect": "odds_ratio", "ci_lower": "odds_ratio_lower", "ci_upper": "odds_ratio_upper"}
PROPORTIONAL = 0.995  # Past this correlation, two traits' effects cannot be told apart.
NO_DOUBTS = Doubts([], [], 0, False)


def excludes_zero(row: Any) -> bool:
    return bool(row["ci_lower"] > 0 or row["ci_upper"] < 0)


def conclusion(row: Any) -> int:
    """1 if the interval shows a positive effect, -1 if a negative one, and else 0."""
    return int(row["ci_lower"] > 0) - int(row["ci_upper"] < 0)


class MethodResult(NamedTuple):
    """One method's part. Its figures are in `Summary.estimates`."""

    method: Method
    label: str
    fit: Any  # None if it was not run.
    skipped: str  # Why not.
    details: dict[str, Any]  # For the JSON.
    is_usable: bool  # False if its own test says that its figures mean nothing here.
    section: str  # The method's own, unless it gives the answer.
    effect: Literal["total", "direct"]  # Which it estimates.

    @property
    def corrects(self) -> bool:
        """Whether it allows for error in the traits' associations, and so for overlap."""
        return hasattr(self.fit, "outcome_correlation")


class Selection(NamedTuple):
    """The selected model, which the diagnostics describe, and how its covariates were chosen."""

    model: Any
    source: Literal["nothing", "lasso", "selection data", "averaging"]
    lasso: Any  # None if there are no covariates, or it could not be tuned.
    is_tuned: bool  # Whether cross-validation chose its penalty.
    is_by_locus: bool  # Whether the folds kept each locus together.
    averaging: Any  # None if there are no covariates.
    can_adjust_for_all: bool

    @property
    def names(self) -> list[str]:
        return self.model.selected_names_


class Overlap(NamedTuple):
    """The traits that share people with the outcome, by whether the main estimate allows for it."""

    correlation: pd.Series | None  # Of every trait's errors with the outcome's, if it is known.
    corrected: list[str]
    uncorrected: list[str]

    @property
    def traits(self) -> list[str]:
        return [*self.corrected, *self.uncorrected]


class Correction(NamedTuple):
    """What was done about the error in the traits' associations."""

    shifts: pd.DataFrame | None  # By exposure: uncorrected, corrected, and the shift in SEs.
    doubts: Doubts
    n_outliers: int  # The variants that got under half their weight.
    noise_ratio: (
        float  # The variance that the traits' errors add to a residual, over the outcome's.
    )


class Direction(NamedTuple):
    """The Steiger test for one exposure."""

    test: SteigerResult | None
    skipped: str = ""
    # "chance": the outcome's sample is so small that chance accounts for its larger share.
    reading: Literal["exposure first", "outcome first", "unclear", "chance"] | None = None
    unscaled: tuple[str, ...] = ()  # Binary traits without a prevalence, which prevent a reading.


class Total(NamedTuple):
    """The effect that includes paths through some covariates, when there are any such."""

    direct: str  # The key of the method that holds those covariates fixed too.
    parts: pd.DataFrame | None  # `MediationMR.summary`, if there are mediators.
    credits_exposure: list[bool]  # For each exposure: whether the direct effect agrees.
    inseparable: list[bool]  # For each: whether a near copy is as good as proportional to it.
    checked: CheckedModel


@dataclass(frozen=True)
class Summary:
    inputs: Inputs
    settings: Settings
    lead: str  # The key of the method that gives the answer.
    methods: dict[str, MethodResult]  # In the order shown.
    same_as: dict[str, str]  # Keys that programs expect, and the method that gives their figures.
    estimates: pd.DataFrame  # A row for each exposure and method.
    total: Total | None
    attribution: dict[str, Attribution]  # By exposure: from IVW to the answer, given covariates.
    baseline: Any  # The fit of IVW.
    egger: Any  # Of the selected model, if it was run.
    selection: Selection
    covariates: pd.DataFrame  # What each method makes of each, the most probable first.
    correction: Correction | None
    overlap: Overlap
    strength: pd.DataFrame | None
    influence: pd.DataFrame | None  # By exposure and variant.
    presso: PressoResult | None
    presso_draws: int
    directions: dict[str, Direction]  # By exposure.
    outcome_first: list[
        Any
    ]  # The variants that one estimate leaves out, as they may act on it first.
    skipped: dict[str, str]  # Why "strength" or "presso" is missing.
    outcome_copies: list[str]
    has_certain_copy: bool  # One that shares the outcome's sampling error.
    variants: pd.DataFrame | None  # Each one's influence, and its tests as an outlier.
    sources: pd.DataFrame  # A row for every trait: the exposures, the outcome, the covariates.
    dropped: pd.DataFrame  # The audit's rows for the variants that were left out.
    findings: list[Finding] = field(default_factory=list)  # The gravest first.

    @property
    def data(self) -> SummaryStats:
        return self.inputs.data

    @property
    def roles(self) -> Roles:
        return self.inputs.roles

    @property
    def effect(self) -> str:
        """Which effect the answer is."""
        return self.methods[self.lead].effect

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
    def fitted(self) -> dict[str, MethodResult]:
        return {key: result for key, result in self.methods.items() if result.fit is not None}

    def rows(self, method: str) -> list[Any]:
        """A method's row of `estimates` for each exposure."""
        return [row for _, row in self.estimates[self.estimates["method"] == method].iterrows()]

    def most_influential(self) -> Iterator[tuple[str, str, Any]]:
        """Each exposure, the variant that moves its effect most, and the fit without that one."""
        if self.influence is not None:
            for exposure in self.inputs.exposures:
                table: Any = self.influence.loc[exposure]
                variant = table["change"].abs().fillna(float("inf")).idxmax()
                yield exposure, str(variant), table.loc[variant]

    @property
    def caveats(self) -> list[Finding]:
        """The doubts that are not about one secondary method."""
        return [one for one in self.findings if one.is_doubt and not one.method]

    def caveats_for_programs(self) -> list[dict[str, str]]:
        """Those, and the one doubt about a secondary method that was released as a caveat."""
        beside = [one for one in self.findings if one.code == "thinning_includes_zero"]
        entries = []
        for one in [*self.caveats, *beside]:
            cause = {"cause": one.cause} if one.cause else {}
            entries.append({"code": one.code, "message": one.message, **cause})
        return entries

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

    def annotated_estimates(self) -> pd.DataFrame:
        notes = [" ".join(self.notes(method)) for method in self.estimates["method"]]
        return self.estimates.assign(notes=notes)
