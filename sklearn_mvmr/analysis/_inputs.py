"""Check what `analyze` is given, match its parts by label, and put the variants in one order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._numerics.arrays import Mask
from .._utils.labels import as_pandas, is_numbered, labelled_matrix, match
from .._utils.messages import counted, listing
from .._utils.validation import check_fraction, check_positive
from ..datasets import SimulatedData
from ..io import SummaryStats, read_table
from ..io._panel.ld_matrix import with_reference_ld
from ..io._summary import AUDIT_COLUMNS, audit_table, notes_table, sources_table
from ..io._tables.match_matrix import match_ld, match_trait_correlation
from ..io._tables.read_matrix import read_matrix
from ..io._tables.trait_names import find_trait
from . import _question
from ._files import InputFile, StoredTable, describe, is_path
from ._question import Roles
from ._settings import named
from ._variants import canonical_order


@dataclass
class Inputs:
    """Tables with the exposures first, and labelled matrices for them."""

    data: SummaryStats
    selection: SummaryStats | None = None
    ld: pd.DataFrame | None = None
    selection_ld: pd.DataFrame | None = None
    trait_correlation: pd.DataFrame | None = None  # With the outcome's row, if it was given.
    is_correlation_given: bool = False  # By the caller, and not carried by the data.
    unused_covariates: list[str] = field(default_factory=list)  # For want of a second variant.
    files: dict[str, InputFile] = field(default_factory=dict)  # By role.
    simulated_effect: float | None = None
    roles: Roles = Roles()  # noqa: RUF009 (a tuple; a pickle without the field finds it here)
    prevalence: dict[str, float] | None = None

    @property
    def exposures(self) -> list[str]:
        return exposures_of(self.data)

    @property
    def covariates(self) -> list[str]:
        return covariates_of(self.data)

    @property
    def without_se(self) -> list[str]:
        se = self.data.known_X_se
        return list(self.data.X.columns if se is None else se.columns[se.isna().all()])

    def traits_noted(self, code: str) -> list[str]:
        notes = self.data.notes
        return notes.loc[notes["code"] == code, "trait"].tolist()


def exposures_of(data: SummaryStats) -> list[str]:
    return [data.exposure] if isinstance(data.exposure, str) else list(data.exposure)


def covariates_of(data: SummaryStats) -> list[str]:
    return data.X.columns.drop(exposures_of(data)).tolist()


def gather(
    source: Any,
    *,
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
    given = _with_sizes(given, sample_size, n_cases)
    declared = _question.declared_mediators(mediators, exclude, given)
    chosen = _choose(given, covariates, exclude, declared)
    whole = given
    if p_threshold is not None:
        rows = _question.instrument_rows(whole, exposures_of(whole), p_threshold)
        given, ld = _instruments(whole, rows, p_threshold), _ld_of_rows(ld, rows, whole)
    if reference is not None:
        if ld is not None:
            raise ValueError(f"{named('reference')} gives the LD, so leave out {named('ld')}.")
        given, ld = with_reference_ld(given, reference)
    unused = chosen if len(given.X) == 1 else []
    inputs = Inputs(_arranged(given, [] if unused else chosen), files=files)
    inputs.unused_covariates = unused
    inputs.prevalence = _prevalence(prevalence, given)
    if isinstance(source, SimulatedData):
        inputs.simulated_effect = source.effect
    if selection_data is not None:
        inputs.selection = _selection(selection_data, inputs, p_threshold)
        if reference is not None:
            inputs.selection = _among(inputs.selection, given.X.index)
    if ld is not None:
        _add_ld(inputs, _opened(ld, "LD", files), given, is_matched=reference is not None)
    if trait_correlation is not None:
        if inputs.data.known_X_se is None:
            raise ValueError(
                f"{named('trait_correlation')} describes the errors of the traits, but the table "
                "lacks their standard errors. Add those columns, or leave it out."
            )
        _add_correlation(inputs, _opened(trait_correlation, "trait correlation", files), given)
        inputs.is_correlation_given = True
        if given.trait_correlation is not None:
            message = "The trait correlation given was used in place of the data's own."
            inputs.data = _noted(inputs.data, notes_table([("correlation_replaced", "", message)]))
    elif inputs.data.trait_correlation is not None and inputs.data.known_X_se is not None:
        _add_correlation(inputs, inputs.data.trait_correlation, given)
    whole = _arranged(whole, inputs.covariates)._replace(trait_correlation=None)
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


def _instruments(data: SummaryStats, rows: Mask, p_threshold: float) -> SummaryStats:
    message = (
        f"Of the table's {counted(len(rows), 'variant')}, the {rows.sum():,} associated with "
        f"{' or '.join(exposures_of(data))} at p ≤ {p_threshold:g} were analysed."
    )
    return _noted(data._take(rows), notes_table([("instruments_chosen", "", message)]))


def _ld_of_rows(ld: Any, rows: Mask, data: SummaryStats) -> Any:
    """A matrix without labels follows the whole table, so it loses the rows that the table does."""
    if ld is None or is_path(ld):
        return ld
    matrix = _own_labels(named("ld"), ld, data.X.index, "variant")
    if isinstance(matrix, pd.DataFrame):
        return ld
    if np.shape(matrix) != (len(rows), len(rows)):
        raise ValueError(
            f"{named('ld')} has no labels, so it must have a row for each of the table's "
            f"{len(rows):,} variants; its shape is {np.shape(matrix)}."
        )
    return np.asarray(matrix)[np.ix_(rows, rows)]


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
    if (bad := ~(np.isfinite(source.y_se) & (source.y_se > 0))).any():
        raise ValueError(
            f"In {keyword}, the outcome's standard error is not positive and finite for "
            f"{listing(source.X.index[bad])}. Correct it, or remove those variants."
        )
    return source, files


def _by_trait(keyword: str, given: Any, data: SummaryStats) -> dict[str, float]:
    """Positive numbers, by the table's names for the traits."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise ValueError(f"{keyword} must be a dict from traits' names to numbers; got {given!r}.")
    found = {}
    for name, value in given.items():
        trait = find_trait(str(name), [*data.X, data.outcome], where=f"For {keyword}, the analysis")
        if trait in found:
            raise ValueError(f"{keyword} names {trait!r} twice.")
        check_positive(f"{keyword} of {trait!r}", value)
        found[trait] = float(value)
    return found


def _with_sizes(data: SummaryStats, sample_size: Any, n_cases: Any) -> SummaryStats:
    sizes = _by_trait(named("sample_size"), sample_size, data)
    cases = _by_trait(named("n_cases"), n_cases, data)
    sources: dict[Any, Any] = data.sources.to_dict("index")
    for trait in sizes | cases:
        source = sources.setdefault(trait, {})
        source["sample_size"] = size = sizes.get(trait, source.get("sample_size", np.nan))
        source["n_cases"] = cases.get(trait, source.get("n_cases", np.nan))
        if size <= 3 or size <= source["n_cases"]:
            raise ValueError(
                f"{named('sample_size')} of {trait!r} must count everyone in its GWAS, cases and "
                f"controls together; got {size:g}."
            )
        if source["n_cases"] < 1:
            raise ValueError(f"{named('n_cases')} of {trait!r} must be a count, not a share.")
    return data._replace(sources=sources_table(sources))


def _prevalence(given: Any, data: SummaryStats) -> dict[str, float]:
    found = _by_trait(named("prevalence"), given, data)
    for trait, value in found.items():
        check_fraction(f"{named('prevalence')} of {trait!r}", value)
        if trait not in [*exposures_of(data), data.outcome]:
            raise ValueError(
                f"{named('prevalence')} is for an exposure or the outcome, not {trait!r}."
            )
        if data.sources.reindex([trait])[["sample_size", "n_cases"]].isna().any().any():
            raise ValueError(
                f"{named('prevalence')} of {trait!r} needs its {named('sample_size')} and "
                f"{named('n_cases')} too."
            )
    return found


def _choose(data: SummaryStats, covariates: Any, exclude: Any, mediators: list[str]) -> list[str]:
    """The candidates, in the table's order. The mediators are always among them."""
    if covariates is not None and exclude is not None:
        raise ValueError("Give covariates or exclude, not both.")
    candidates, asked = covariates_of(data), exclude if covariates is None else covariates
    if asked is None:
        return candidates
    found = {
        find_trait(str(name), candidates, where="data, among its covariates,")
        for name in ([asked] if isinstance(asked, str) else asked)
    }
    return [
        name for name in candidates if (name in found) == (exclude is None) or name in mediators
    ]


def _arranged(data: SummaryStats, covariates: list[str]) -> SummaryStats:
    exposures = exposures_of(data)
    rows = canonical_order(pd.concat([data.X[exposures[0]], data.y_se, data.y], axis=1))
    return data._take(rows, [*exposures, *covariates])._replace(
        exposure=exposures[0] if len(exposures) == 1 else exposures,
        audit=data.audit.sort_values(AUDIT_COLUMNS, ignore_index=True),
    )


def _selection(source: Any, inputs: Inputs, p_threshold: float | None) -> SummaryStats:
    data, keyword = inputs.data, named("selection_data")
    if not inputs.covariates:
        raise ValueError(f"There are no covariates to select, so leave out {keyword}.")
    source = as_pandas(source)
    if is_path(source) or isinstance(source, pd.DataFrame):
        table = read_table(
            source, exposure=data.exposure, outcome=data.outcome, covariates=inputs.covariates
        )
        source = StoredTable(table, {"table": describe(source)} if is_path(source) else {})
    selection, files = _unpack("selection_data", source)
    if "table" in files:
        inputs.files["selection data"] = files["table"]
    if lacking := [name for name in data.X.columns if name not in selection.X.columns]:
        raise ValueError(f"{keyword} lacks the trait(s) {listing(lacking)}. Add or exclude them.")
    if selection.outcome.casefold() != data.outcome.casefold():
        raise ValueError(
            f"The outcome of {keyword} is {selection.outcome!r}, not {data.outcome!r}. If they are "
            "one trait, name them alike."
        )
    if np.isin(selection.y.abs(), data.y.abs()).all():
        raise ValueError(
            f"{keyword} repeats the table's associations with the outcome. The three-sample "
            "design needs an independent sample; without one, leave it out."
        )
    if p_threshold is not None:
        selection = selection._take(
            _question.instrument_rows(selection, inputs.exposures, p_threshold)
        )
    shared = [name for name in selection.X.columns if name in inputs.covariates]
    return _arranged(selection._replace(exposure=data.exposure), shared)


def _among(selection: SummaryStats, variants: pd.Index) -> SummaryStats:
    """LD from a panel is computed for the main table's variants only."""
    is_known = selection.X.index.isin(variants)
    if not is_known.any():
        raise ValueError(f"{named('selection_data')} has none of the variants whose LD is known.")
    reason = "not among the variants whose LD was computed"
    lost = audit_table((str(one), "", "dropped", reason) for one in selection.X.index[~is_known])
    return selection._take(is_known)._replace(audit=pd.concat([selection.audit, lost]))


def _opened(matrix: Any, role: str, files: dict[str, InputFile]) -> Any:
    if not is_path(matrix):
        return matrix
    frame = read_matrix(matrix)
    files[role] = describe(matrix)
    return frame


def _own_labels(keyword: str, matrix: Any, labels: pd.Index, unit: str) -> Any:
    """A frame if the matrix names its rows, and an array if it goes by the order of ``labels``."""
    matrix = labelled_matrix(keyword, matrix, unit)
    if isinstance(matrix, pd.DataFrame) and is_numbered(matrix.index):
        match(keyword, matrix.index, labels, unit)  # Refuses the same numbers in another order.
        return matrix.to_numpy()
    return matrix


def _noted(data: SummaryStats, notes: pd.DataFrame) -> SummaryStats:
    return data._replace(notes=pd.concat([data.notes, notes], ignore_index=True))


def _add_ld(inputs: Inputs, matrix: Any, given: SummaryStats, *, is_matched: bool) -> None:
    """``given`` has the caller's order of rows, which an unlabelled matrix follows."""
    name, rows = named("ld"), inputs.data.X.index
    matched = matrix
    if not is_matched:
        matrix = _own_labels(name, matrix, given.X.index, "variant")
        matched, notes = match_ld(matrix, given, name=name)
        inputs.data = _noted(inputs.data, notes)
    inputs.ld = matched.loc[rows, rows]
    if inputs.selection is not None:
        has_ids = is_matched or not isinstance(matrix, pd.DataFrame)  # Lent by the main table.
        inputs.selection_ld, _ = match_ld(
            matched.rename(index=str, columns=str) if has_ids else matrix,
            inputs.selection,
            name=name,
            signed_for=given,
            has_own_names=not has_ids,
        )


def _add_correlation(inputs: Inputs, matrix: Any, given: SummaryStats) -> None:
    """``given`` has the caller's columns, which an unlabelled matrix follows."""
    name = named("trait_correlation")
    matrix = _own_labels(name, matrix, given.X.columns, "trait")
    if not isinstance(matrix, pd.DataFrame):
        matrix, _ = match_trait_correlation(matrix, given, name=name)
    inputs.trait_correlation, notes = match_trait_correlation(matrix, inputs.data, name=name)
    inputs.data = _noted(inputs.data, notes)
