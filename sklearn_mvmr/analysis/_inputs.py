"""Check what `analyze` is given, match its parts by label, and put the variants in one order."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._findings import Finding
from .._ld import BlockLD
from .._utils.labels import as_pandas
from .._utils.messages import listing
from ..datasets import SimulatedData
from ..io import SummaryStats
from ..io._instruments import on_other_outcomes
from ..io._panel.ld_matrix import with_reference_ld
from ..io._summary import AUDIT_COLUMNS, audit_table
from ..io._tables.match_matrix import match_ld, match_trait_correlation
from ..io._tables.read_table import read_roles
from ..io._tables.trait_names import find_trait
from . import _matrices, _question
from ._files import InputFile, StoredTable, describe, is_path
from ._question import Roles
from ._rows import own_rows, without_gaps
from ._settings import named
from ._sizes import check_prevalence, with_sizes
from ._variants import canonical_order

# Notes on a correlation that the data carried, which are untrue of one given in its place.
_OF_OWN_CORRELATION = ["correlation_estimated", "correlation_file"]


@dataclass
class Inputs:
    """Tables with the exposures first, and labelled matrices for them."""

    data: SummaryStats
    selection: SummaryStats | None = None
    ld: BlockLD | pd.DataFrame | None = None  # A frame in the pickles of 0.2.0.
    selection_ld: BlockLD | pd.DataFrame | None = None
    trait_correlation: pd.DataFrame | None = None  # With the outcome's row, if it was given.
    is_correlation_given: bool = False  # By the user, and not estimated by harmonize.
    unused_covariates: list[str] = field(default_factory=list)  # For want of a second variant.
    files: dict[str, InputFile] = field(default_factory=dict)  # By role.
    simulated_effect: float | None = None
    roles: Roles = Roles()  # noqa: RUF009 (a tuple; a pickle without the field finds it here)
    prevalence: dict[str, float] | None = None

    @property
    def exposures(self) -> list[str]:
        return self.data._exposures

    @property
    def covariates(self) -> list[str]:
        return self.data._covariates

    @property
    def without_se(self) -> list[str]:
        se = self.data.known_X_se
        return list(self.data.X.columns if se is None else se.columns[se.isna().all()])

    def traits_noted(self, code: str) -> list[str]:
        notes = self.data.notes
        return notes.loc[notes["code"] == code, "trait"].tolist()


def gather(
    source: Any,
    *,
    exposure: Any,
    outcome: Any,
    covariates: Any,
    exclude: Any,
    ld: Any,
    reference: Any,
    trait_correlation: Any,
    selection_data: Any,
    sample_size: Any,
    n_cases: Any,
    prevalence: Any,
    mediators: Any,
    p_threshold: float | None,
) -> Inputs:
    given, files = _unpack("data", source)
    whole = with_sizes(_question.recast(given, exposure, outcome), sample_size, n_cases)
    declared = _question.declared_mediators(
        mediators, exclude, list(whole.X.columns), whole._exposures, [whole.outcome]
    )
    others = _question.other_outcomes(whole, given.outcome)
    chosen = _choose(whole, covariates, exclude, declared, others)
    if covariates is None:
        whole = whole._with_findings(
            *on_other_outcomes([one for one in others if one not in chosen])
        )
    whole = whole._take(None, [*whole._exposures, *chosen])
    used = own_rows(whole, p_threshold)
    _check_weights("data", used)
    if reference is not None:
        if ld is not None:
            raise ValueError(f"{named('reference')} gives the LD, so leave out {named('ld')}.")
        used, ld = with_reference_ld(used, reference)
    unused = chosen if len(used.X) == 1 else []
    inputs = Inputs(_arranged(used, [] if unused else chosen), files=files)
    inputs.unused_covariates = unused
    inputs.prevalence = check_prevalence(prevalence, whole)
    if isinstance(source, SimulatedData) and exposure is None and outcome is None:
        inputs.simulated_effect = source.effect
    if selection_data is not None:
        inputs.selection = _selection(selection_data, inputs, p_threshold, outcome is not None)
    if reference is not None:
        _add_panel_ld(inputs, ld)
    elif ld is not None:
        matrix = _matrices.opened(ld, "LD", files)
        _add_ld(inputs, _matrices.ld_of_rows(matrix, given.X.index, used.X.index), used)
    _add_correlation(inputs, trait_correlation, given)
    whole = _arranged(without_gaps(whole), inputs.covariates)._replace(trait_correlation=None)
    inputs.roles = _question.assign_roles(
        inputs.data,
        inputs.exposures,
        declared=declared,
        auto=_question.is_auto(mediators),
        held_fixed=[] if covariates is None else chosen,
        evidence=_question.find_directions(whole, p_threshold, inputs.trait_correlation),
        trait_correlation=inputs.trait_correlation,
        ld=inputs.ld,
    )
    return inputs


def _unpack(keyword: str, source: Any) -> tuple[SummaryStats, dict[str, InputFile]]:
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
    if (bad := ~(np.isfinite(data.y_se) & (data.y_se > 0))).any():
        raise ValueError(
            f"In {keyword}, the outcome's standard error is not positive and finite for "
            f"{listing(data.X.index[bad])}. Correct it, or remove those variants."
        )


def _choose(
    data: SummaryStats, covariates: Any, exclude: Any, mediators: list[str], outcomes: list[str]
) -> list[str]:
    """The candidates, in the table's order. The mediators are always among them."""
    if covariates is not None and exclude is not None:
        raise ValueError("Give covariates or exclude, not both.")
    candidates, asked = data._covariates, exclude if covariates is None else covariates
    found = {
        find_trait(str(name), candidates, where="data, among its covariates,")
        for name in ([asked] if isinstance(asked, str) else [] if asked is None else asked)
    }
    wanted = set(candidates).difference(found, outcomes) if covariates is None else found
    return [name for name in candidates if name in wanted or name in mediators]


def _arranged(data: SummaryStats, covariates: list[str]) -> SummaryStats:
    exposures = data._exposures
    rows = canonical_order(pd.concat([data.X[exposures[0]], data.y_se, data.y], axis=1))
    return data._take(rows, [*exposures, *covariates])._replace(
        exposure=exposures[0] if len(exposures) == 1 else exposures,
        audit=data.audit.sort_values(AUDIT_COLUMNS, ignore_index=True),
    )


def _selection(
    source: Any, inputs: Inputs, p_threshold: float | None, is_recast: bool
) -> SummaryStats:
    data, keyword = inputs.data, named("selection_data")
    if not inputs.covariates:
        raise ValueError(f"There are no covariates to select, so leave out {keyword}.")
    source = as_pandas(source)
    if is_path(source) or isinstance(source, pd.DataFrame):
        table = read_roles(
            source, exposure=data.exposure, outcome=data.outcome, covariates=inputs.covariates
        )
        source = StoredTable(table, {"table": describe(source)} if is_path(source) else {})
    selection, files = _unpack("selection_data", source)
    if "table" in files:
        inputs.files["selection data"] = files["table"]
    if is_recast and data.outcome in selection.X:
        selection = _question.recast(selection, data.exposure, data.outcome)
    if lacking := [name for name in data.X.columns if name not in selection.X.columns]:
        raise ValueError(f"{keyword} lacks the trait(s) {listing(lacking)}. Add or exclude them.")
    if selection.outcome.casefold() != data.outcome.casefold():
        raise ValueError(
            f"The outcome of {keyword} is {selection.outcome!r}, not {data.outcome!r}. If they are "
            "one trait, name them alike."
        )
    shared = [name for name in selection.X.columns if name in inputs.covariates]
    selection = selection._replace(exposure=data.exposure)._take(None, [*inputs.exposures, *shared])
    selection = own_rows(selection, p_threshold)
    _check_weights("selection_data", selection)
    if np.isin(selection.y.abs(), data.y.abs()).all():
        raise ValueError(
            f"{keyword} repeats the table's associations with the outcome. The three-sample "
            "design needs an independent sample; without one, leave it out."
        )
    return _arranged(selection, shared)


def _among(selection: SummaryStats, variants: pd.Index) -> SummaryStats:
    """LD from a panel is computed for the main table's variants only."""
    is_known = selection.X.index.isin(variants)
    if not is_known.any():
        raise ValueError(f"{named('selection_data')} has none of the variants whose LD is known.")
    reason = "not among the variants whose LD was computed"
    lost = audit_table((str(one), "", "dropped", reason) for one in selection.X.index[~is_known])
    return selection._take(is_known)._replace(audit=pd.concat([selection.audit, lost]))


def _add_panel_ld(inputs: Inputs, ld: Any) -> None:
    inputs.ld = _matrices.by_block(ld, inputs.data.X.index)
    if inputs.selection is not None:
        inputs.selection = _among(inputs.selection, inputs.data.X.index)
        inputs.selection_ld = _matrices.lent_ld(inputs.ld, inputs.data, inputs.selection)


def _add_ld(inputs: Inputs, matrix: Any, used: SummaryStats) -> None:
    """``used`` has the caller's order of rows, which an unlabelled matrix follows."""
    matched, findings = match_ld(matrix, used, name=named("ld"))
    inputs.data = inputs.data._with_findings(*findings)
    inputs.ld = _matrices.by_block(matched, inputs.data.X.index)
    if inputs.selection is not None:
        has_names = isinstance(matrix, pd.DataFrame)
        own, _ = match_ld(
            matrix if has_names else matched.rename(index=str, columns=str),
            inputs.selection,
            name=named("ld"),
            signed_for=used,
            has_own_names=has_names,
        )
        inputs.selection_ld = _matrices.by_block(own, inputs.selection.X.index)


def _add_correlation(inputs: Inputs, matrix: Any, given: SummaryStats) -> None:
    """``matrix``, or else the data's own. ``given`` is the table as the caller passed it."""
    data, name = inputs.data, named("trait_correlation")
    if matrix is not None:
        if data.known_X_se is None:
            raise ValueError(
                f"{name} describes the errors of the traits, but the table lacks their standard "
                "errors. Add those columns, or leave it out."
            )
        matrix = _matrices.opened(matrix, "trait correlation", inputs.files)
        matrix, inputs.is_correlation_given = _matrices.with_trait_names(matrix, given), True
        if given.trait_correlation is not None:
            message = "The trait correlation given was used in place of the data's own."
            data = data._replace(notes=data.notes[~data.notes["code"].isin(_OF_OWN_CORRELATION)])
            data = data._with_findings(Finding("correlation_replaced", message))
    elif data.trait_correlation is None or data.known_X_se is None:
        return
    else:
        matrix = data.trait_correlation
        inputs.is_correlation_given = bool(inputs.traits_noted("correlation_file"))
    inputs.trait_correlation, findings = match_trait_correlation(matrix, data, name=name)
    inputs.data = data._with_findings(*findings)
