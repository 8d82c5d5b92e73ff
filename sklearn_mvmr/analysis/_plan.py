"""From a question and a table to a `Plan`: the rows, the covariates' roles and the method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._findings import Finding
from .._ld import BlockLD
from .._utils.labels import as_pandas
from .._utils.messages import counted, listing
from .._utils.validation import resolve_columns
from ..datasets import SimulatedData
from ..diagnostics import near_copies
from ..estimators._averaging import ModelAveragingMR
from ..estimators._mediation import MediationMR
from ..io import SummaryStats
from ..io._gaps import complete
from ..io._instruments import on_other_outcomes, on_own_rows, outcomes_among
from ..io._summary import AUDIT_COLUMNS, LOG_HAZARD, LOG_ODDS, RISK_DIFFERENCE
from ..io._tables.match_matrix import match_trait_correlation
from ..io._tables.read_table import read_roles
from . import _matrices
from ._files import InputFile, StoredTable, describe, is_path
from ._methods import AVERAGING, DEBIASED, GIVEN, IN_STEP, IVW, METHODS, TOTAL, method_of
from ._question import AUTO, Question, recast
from ._roles import Roles, assign_roles, find_directions, find_pair_directions, with_steps
from ._rows import mediator_rows, own_rows, variant_order
from ._settings import Settings, named

# Notes on a correlation that the data carried, which are untrue of one given in its place.
_OF_OWN_CORRELATION = ["correlation_estimated", "correlation_file"]
_BINARY_SCALES = [LOG_ODDS, LOG_HAZARD, RISK_DIFFERENCE]


@dataclass
class Plan:
    """All that is decided before anything is fitted. Its tables have the exposures first."""

    data: SummaryStats
    settings: Settings = field(default_factory=Settings)
    roles: Roles = field(default_factory=Roles)
    method: str = IVW  # The key of the one that is to give the answer.
    ld: BlockLD | None = None
    trait_correlation: pd.DataFrame | None = None  # With the outcome's row, if it was given.
    is_correlation_given: bool = False  # By the user, and not estimated by harmonize.
    selection: SummaryStats | None = None
    selection_ld: BlockLD | None = None
    mediator_rows: SummaryStats | None = None  # The mediators' own instruments.
    joint_ld: BlockLD | None = None  # Of the exposure's rows and then those.
    prevalence: dict[str, float] = field(default_factory=dict)
    unused_covariates: list[str] = field(default_factory=list)  # For want of a second variant.
    files: dict[str, InputFile] = field(default_factory=dict)  # By role.
    simulated_effect: float | None = None
    jobs: int | None = None
    estimator: Any = None  # These two are the question's.
    fit_params: Mapping[str, Any] | None = None

    @property
    def exposures(self) -> list[str]:
        return self.data._exposures

    @property
    def covariates(self) -> list[str]:
        return self.data._covariates

    @property
    def without_se(self) -> list[str]:
        if self.data.X_se is not None:
            return []
        se = self.data.known_X_se
        return list(self.data.X.columns if se is None else se.columns[se.isna().all()])

    @property
    def lead_data(self) -> SummaryStats:
        """What the main estimate is fitted on."""
        return self.without(self.roles.near_copies)

    def without(self, traits: Sequence[str]) -> SummaryStats:
        return self.data._take(None, list(self.data.X.columns.drop(list(traits))))

    def with_mediator_rows(self, data: SummaryStats) -> SummaryStats:
        """Some of the exposure's rows and traits, and below them the mediators' instruments."""
        if self.mediator_rows is None:
            return data
        own = data._replace(variants=data.variants.assign(instrument_for=self.exposures[0]))
        both = own, self.mediator_rows._take(None, list(data.X.columns))
        parts = {
            name: [getattr(one, name) for one in both] for name in ["X", "y", "y_se", "variants"]
        }
        if data.known_X_se is not None:
            parts["X_se"] = [one.known_X_se for one in both]
        return own._replace(**{name: pd.concat(part) for name, part in parts.items()})

    def effect_of(self, key: str) -> Literal["total", "direct"]:
        """Which effect a method estimates: a direct one, if it holds any other trait fixed."""
        method = method_of(self.estimator)[1] if key == GIVEN else METHODS[key]
        listed = getattr(self.estimator, "covariates", None)
        is_adjusted = method.is_adjusted and (listed is None or np.size(listed) > 0)
        if method in (METHODS[TOTAL], METHODS[IN_STEP]) or method.section == "univariable":
            return "total"
        if self.method == TOTAL and not is_adjusted:
            return "total"
        return "direct" if len(self.exposures) > 1 or (is_adjusted and self.covariates) else "total"

    def unscaled_binary(self, exposure: str) -> list[str]:
        """Which of an exposure and the outcome are binary, with no prevalence to scale them by."""
        sources = self.data.sources.reindex([exposure, self.data.outcome])
        is_binary = sources["n_cases"].notna() | sources["scale"].isin(_BINARY_SCALES)
        is_binary[self.data.outcome] |= self.settings.binary
        return [name for name in sources.index[is_binary] if name not in self.prevalence]

    def traits_noted(self, code: str) -> list[str]:
        notes = self.data.notes
        return notes.loc[notes["code"] == code, "trait"].tolist()


def make_plan(source: Any, question: Question) -> Plan:
    """Check what was given, match its parts by label, and decide what to fit."""
    given, files = unpack("data", source)
    whole = traits_asked(given, question)
    used = own_rows(whole, question.settings.p_threshold)
    _check_weights("data", used)
    linkage = _matrices.link(used, given.X.index, question, files)
    if linkage is not None:
        used = linkage.applied_to(used)
    is_as_given = question.fit_params is not None
    unused = used._covariates if len(used.X) == 1 and not is_as_given else []
    plan = Plan(
        used if is_as_given else _arranged(used, [] if unused else used._covariates),
        question.settings,
        prevalence=question.prevalence_in(whole),
        unused_covariates=unused,
        files=files,
        jobs=question.jobs,
        estimator=question.estimator,
        fit_params=question.fit_params,
    )
    if isinstance(source, SimulatedData) and question.exposure is None is question.outcome:
        plan.simulated_effect = source.effect
    if question.selection_data is not None:
        plan.selection = _selection(plan, question)
    if linkage is not None:
        plan.ld = _matrices.by_block(linkage.ld, plan.data.X.index)
        if plan.selection is not None:
            plan.selection, plan.selection_ld = linkage.lent_to(plan.selection, used)
    _add_correlation(plan, question.trait_correlation, given)
    plan.roles = _roles(plan, whole, question)
    plan.method = _method(plan)
    _add_mediator_rows(plan, whole, given.X.index, question)
    return plan


def traits_asked(given: SummaryStats, question: Question) -> SummaryStats:
    """The exposures, the candidate covariates and the outcome, at every variant that has them."""
    data = question.with_sizes(recast(given, question.exposure, question.outcome))
    traits = data.X.columns.tolist()
    known = {given.outcome, *given._facts.outcomes, *outcomes_among(data.settings, traits)}
    outcomes = [name for name in data._covariates if name in known]
    chosen = question.covariates_in(data, [*outcomes, *on_own_rows(data.settings, traits)])
    if question.covariates is None:
        data = data._with_findings(*on_other_outcomes([t for t in outcomes if t not in chosen]))
    used = {*data._exposures, *chosen}
    data = data._take(None, [name for name in traits if name in used])
    optional = set(chosen).difference(*question.roles_in(data))
    return complete(data, question.missing, optional if question.covariates is None else ())


def _is_averaging(estimator: Any) -> bool:
    """False if a screen was told to use another method."""
    is_averaging = isinstance(estimator, ModelAveragingMR) and not isinstance(
        estimator, MediationMR
    )
    return is_averaging or estimator is None


def check_roles(question: Question, n_exposures: int) -> None:
    given = {"mediators": question.declared or question.is_auto}
    if given["mediators"] and n_exposures > 1:
        raise ValueError(f"{named('mediators')} takes one exposure. Fit each in turn.")
    given |= {"confounders": question.held, "assume_direction": question.assume_direction}
    for keyword, value in given.items():
        if value and not _is_averaging(question.estimator):
            raise ValueError(
                f"{named(keyword)} needs ModelAveragingMR, the default method; got "
                f"{type(question.estimator).__name__}."
            )


def _roles(plan: Plan, whole: SummaryStats, question: Question) -> Roles:
    data, keyword = plan.data, named("mediators")
    check_roles(question, len(plan.exposures))
    if (question.declared or question.is_auto) and not plan.covariates:
        raise ValueError(f"There are no covariates to adjust for, so leave out {keyword}.")
    threshold, correlation = plan.settings.p_threshold, plan.trait_correlation
    roles = Roles(assumes_direction=question.assume_direction)
    is_judged = _is_averaging(plan.estimator)
    if is_judged and len(whole.X) > len(data.X):
        pair = whole._take(None, list(data.X))._replace(trait_correlation=None)
        roles = roles._replace(pair_directions=find_pair_directions(pair, threshold, correlation))
    if not plan.covariates:
        return roles
    if is_judged:
        arranged = _arranged(whole, plan.covariates)._replace(trait_correlation=None)
        evidence = find_directions(arranged, threshold, correlation)
        roles = with_steps(roles._replace(directions=evidence), data, plan.ld)
    if question.is_auto and roles.directions is None:
        raise ValueError(
            f"{keyword} {AUTO} needs the covariates' own instruments in the table, and the "
            "traits' standard errors. Harmonise with --instruments-for all, or name the mediators."
        )
    errors: dict[str, Any] = {"X_se": data.known_X_se, "trait_correlation": correlation}
    likeness = {
        name: near_copies(
            data.X[[name, *plan.covariates]], data.sample_weight, ld=plan.ld, **errors
        )
        for name in plan.exposures
    }
    mediators, confounders = question.roles_in(whole)
    roles = roles._replace(
        mediators=mediators,
        confounders=confounders,
        is_auto=question.is_auto,
        likeness=pd.concat(likeness, names=["exposure"]),
    )
    return assign_roles(roles, [] if question.covariates is None else plan.covariates)


def _add_mediator_rows(plan: Plan, whole: SummaryStats, ids: pd.Index, question: Question) -> None:
    """``ids`` are those of the table as it came, which a matrix without labels follows."""
    mediators, traits = list(plan.roles.mediators), list(plan.data.X.columns)
    if (listed := getattr(plan.estimator, "mediators", None)) is not None and np.size(listed):
        mediators = [traits[j] for j in resolve_columns("mediators", listed, traits, len(traits))]
    threshold = plan.settings.p_threshold
    if not mediators or (threshold is None and "instrument_for" not in whole.variants):
        return
    whole = whole._take(None, traits)
    rows = mediator_rows(whole, own_rows(whole, threshold).X.index, mediators, threshold)
    if plan.ld is not None and len(rows.X):
        labels = plan.data.X.index.append(rows.X.index)
        try:
            linkage = _matrices.link(whole._take(whole.X.index.isin(labels)), ids, question, {})
        except ValueError as error:
            message = f"The mediators' instruments were not used, for want of their LD. {error}"
            plan.data = plan.data._with_findings(Finding("mediator_not_identified", message))
            return
        assert linkage is not None
        rows = rows._take(rows.X.index.isin(linkage.ld.labels))
        plan.joint_ld = _matrices.by_block(linkage.ld, plan.data.X.index.append(rows.X.index))
    plan.mediator_rows = rows if len(rows.X) else None


def _method(plan: Plan) -> str:
    n_variants = len(plan.data.X)
    if not _is_averaging(plan.estimator):
        return GIVEN
    if plan.fit_params is not None:
        return TOTAL if plan.roles.through else AVERAGING
    if not plan.covariates:
        if choices := plan.settings.lasso_choices():
            raise ValueError(
                f"There are no covariates to select, so leave out {named(choices[0])}."
            )
        return IVW if n_variants == 1 else DEBIASED
    if n_variants < len(plan.exposures) + 2 and plan.settings.alpha is None:
        raise ValueError(
            f"Too few variants: {counted(n_variants, 'variant')} cannot allow for any covariate. "
            "Add variants, or ask for an unadjusted estimate with covariates=[] (--no-covariates)."
        )
    return TOTAL if plan.roles.through else AVERAGING


def unpack(keyword: str, source: Any) -> tuple[SummaryStats, dict[str, InputFile]]:
    files = {}
    if isinstance(source, StoredTable):
        source, files = source.data, dict(source.files)
    elif isinstance(source, SimulatedData):
        source = SummaryStats(
            X=source.X, y=source.y, y_se=source.y_se, exposure="exposure", X_se=source.X_se
        )
    elif not isinstance(source, SummaryStats):
        raise TypeError(
            f"{keyword} must be a SummaryStats; got {type(source).__name__}. Make one from a file "
            "or a DataFrame with sklearn_mvmr.io.read_table(table, exposure=..., outcome=...)."
        )
    traits = pd.Index([*source.X.columns, source.outcome])
    if others := [name for name in traits if not isinstance(name, str)]:
        raise ValueError(f"The traits of {keyword} must be named by text; got {listing(others)}.")
    for labels, noun in [(source.X.index, "variant"), (traits, "trait")]:
        if labels.has_duplicates:
            repeated = listing(labels[labels.duplicated()].unique())
            raise ValueError(f"{keyword} has the {noun}(s) {repeated} more than once. Keep one.")
    return source, files


def _check_weights(keyword: str, data: SummaryStats) -> None:
    se = data.y_se.to_numpy()
    if (bad := ~(np.isfinite(se) & (se > 0))).any():
        raise ValueError(
            f"In {keyword}, the outcome's standard error is not positive and finite for "
            f"{listing(data.X.index[bad])}. Correct it, or remove those variants."
        )


def _arranged(data: SummaryStats, covariates: list[str]) -> SummaryStats:
    data = data._take(variant_order(data), [*data._exposures, *covariates])
    if len(data.audit) > 1:
        data = data._replace(audit=data.audit.sort_values(AUDIT_COLUMNS, ignore_index=True))
    return data


def _selection(plan: Plan, question: Question) -> SummaryStats:
    data, keyword = plan.data, named("selection_data")
    if not plan.covariates:
        raise ValueError(f"There are no covariates to select, so leave out {keyword}.")
    source = as_pandas(question.selection_data)
    if is_path(source) or isinstance(source, pd.DataFrame):
        table = read_roles(
            source, exposure=data.exposure, outcome=data.outcome, covariates=plan.covariates
        )
        source = StoredTable(table, {"table": describe(source)} if is_path(source) else {})
    selection, files = unpack("selection_data", source)
    if "table" in files:
        plan.files["selection data"] = files["table"]
    if question.outcome is not None and data.outcome in selection.X:
        selection = recast(selection, data.exposure, data.outcome)
    if lacking := [name for name in data.X.columns if name not in selection.X.columns]:
        raise ValueError(f"{keyword} lacks the trait(s) {listing(lacking)}. Add or exclude them.")
    if selection.outcome.casefold() != data.outcome.casefold():
        raise ValueError(
            f"The outcome of {keyword} is {selection.outcome!r}, not {data.outcome!r}. If they are "
            "one trait, name them alike."
        )
    shared = [name for name in selection.X.columns if name in plan.covariates]
    selection = selection._replace(exposure=data.exposure)._take(None, [*plan.exposures, *shared])
    selection = own_rows(complete(selection, question.missing), plan.settings.p_threshold)
    _check_weights("selection_data", selection)
    if np.isin(selection.y.abs(), data.y.abs()).all():
        raise ValueError(
            f"{keyword} repeats the table's associations with the outcome. The three-sample "
            "design needs an independent sample; without one, leave it out."
        )
    return _arranged(selection, shared)


def _add_correlation(plan: Plan, matrix: Any, given: SummaryStats) -> None:
    """``matrix``, or else the data's own. ``given`` is the table as the caller passed it."""
    data, name = plan.data, named("trait_correlation")
    if matrix is not None:
        if data.known_X_se is None:
            raise ValueError(
                f"{name} describes the errors of the traits, but the table lacks their standard "
                "errors. Add those columns, or leave it out."
            )
        matrix = _matrices.opened(matrix, "trait correlation", plan.files)
        matrix, plan.is_correlation_given = _matrices.with_trait_names(matrix, given), True
        data = data._without_notes("correlation_missing")
        if given.trait_correlation is not None:
            message = "The trait correlation given was used in place of the data's own."
            data = data._without_notes(*_OF_OWN_CORRELATION)
            data = data._with_findings(Finding("correlation_replaced", message))
    elif data.trait_correlation is None or data.known_X_se is None:
        return
    else:
        matrix = data.trait_correlation
        plan.is_correlation_given = bool(plan.traits_noted("correlation_file"))
    plan.trait_correlation, findings = match_trait_correlation(matrix, data, name=name)
    plan.data = data._with_findings(*findings)
