"""Reading a table of associations that has several traits."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..._findings import Finding, record, warn
from ..._utils.messages import listing
from .. import _instruments
from .._companions import attach_companions, stored_settings
from .._files.whole_file import Source
from .._gaps import complete
from .._summary import ROLE_WORDS, SummaryStats, as_findings, as_notes
from .trait_names import Names, as_list, choose_traits
from .variant_facts import marked_roles, on_missing_notes, with_facts
from .wide_and_long import Table


def read_table(
    source: Source,
    *,
    exposure: Names,
    outcome: str,
    covariates: Names | None = None,
    exclude: Names | None = None,
    missing: str = "error",
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> SummaryStats:
    """Read a wide or long table of variants' associations with several traits.

    A wide table has a row per variant and columns such as ``beta_LDL`` and ``se_LDL``. A long one
    has a row per variant and trait, as TwoSampleMR's exports do. If :func:`harmonize` wrote the
    table, the notes, sources and settings in the file beside it come along. Every trait's
    instruments are then read, and :func:`~sklearn_mvmr.analyze` takes the exposure's own.

    Parameters
    ----------
    source : path or DataFrame
        Delimited or padded text, compressed or not; an ``.xlsx`` workbook; a Parquet file; or R's
        ``.rds`` or ``.RData``.
    exposure : str or list of str
        The exposure or exposures. Trait names match in any letter case, and TwoSampleMR's without
        their ``|| id:`` suffix or by that id alone.
    outcome : str
        The outcome, which must have standard errors, or else intervals, z-scores or p-values.
    covariates : list of str, default=None
        The covariates, which come out in the table's order. None takes every other trait, but for
        the other outcomes of :func:`harmonize`, TwoSampleMR or GRAPPLE, and the GWAS that selected
        the variants.
    exclude : str or list of str, default=None
        Traits to leave out of those that ``covariates=None`` takes. Their values are not read.
    missing : {"error", "drop", "keep"}, default="error"
        Whether a variant that lacks a value stops the reading, or is dropped and audited. A gap
        that :func:`harmonize` recorded never stops it. ``"keep"`` leaves the gaps as NaN, and reads
        the other outcomes too, for :func:`~sklearn_mvmr.analyze_pairs`. The columns of a large
        table that is mostly gaps are then sparse.
    columns : dict, default=None
        The table's names for columns that are not recognised. The keys are ``"variant"``,
        ``"effect_allele"``, ``"other_allele"``, ``"chromosome"``, ``"position"`` and ``"eaf"``;
        with ``"beta_<trait>"`` and ``"se_<trait>"`` for a wide table, or ``"trait"``, ``"beta"``
        and ``"se"`` for a long one. ``"p"``, ``"log10_p"``, ``"ln_p"``, ``"z"``, ``"ci"``,
        ``"ci_lower"`` and ``"ci_upper"`` go as ``"se"`` does, and ``"odds_ratio"`` and
        ``"hazard_ratio"`` as ``"beta"``; a wide table's alleles may go so too. ``"exposure"`` and
        ``"outcome"`` name the traits in ``beta.exposure`` and ``beta.outcome``.
    sheet : str, default=None
        The worksheet's or R object's name, needed if several hold a table.
    encoding : str, default=None
        The encoding of a text file that is not UTF-8 and has no byte-order mark.
    decimal : {".", ","}, default=None
        The decimal mark, needed only where the numbers leave it in doubt.

    Returns
    -------
    SummaryStats
        ``X_se`` is None unless every exposure and covariate has standard errors, with a warning
        if only some have; ``known_X_se`` keeps those. ``notes`` has every warning, and says what
        was derived.

    See Also
    --------
    harmonize : Build the same from one GWAS file per trait.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_mvmr.io import read_table
    >>> table = pd.DataFrame({
    ...     "snp": ["rs1", "rs2", "rs3"],
    ...     "beta_HDL": [0.01, None, 0.03],
    ...     "beta_LDL": [0.12, -0.08, 0.05],
    ...     "beta_CHD": [0.06, -0.03, 0.01],
    ...     "se_CHD": [0.01, 0.02, 0.01],
    ... })
    >>> data = read_table(table, exposure="LDL", outcome="CHD", missing="drop")
    >>> list(data.X.columns), list(data.X.index)
    (['LDL', 'HDL'], ['rs1', 'rs3'])
    >>> data.audit
      variant trait   action        reason
    0     rs2   HDL  dropped  missing beta
    """
    data = read_roles(
        source,
        exposure=exposure,
        outcome=outcome,
        covariates=covariates,
        exclude=exclude,
        missing=missing,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    # An analysis refuses these, but an estimator sees only the numbers.
    known = data.variants, data.settings
    lacking = _instruments.without_instruments(*known, data._exposures, [*data.X, data.outcome])
    if lacking == data._exposures:
        warn("instruments_of_another_trait", _instruments.not_their_instruments(*known, lacking))
    return data._with_outcomes_marked()


def read_roles(
    source: Source,
    *,
    exposure: Names,
    outcome: str,
    covariates: Names | None = None,
    exclude: Names | None = None,
    mediators: Sequence[str] = (),
    table: Table | None = None,
    **options: Any,
) -> SummaryStats:
    """`read_table`, whoever's instruments the variants are. ``mediators`` may be other outcomes."""
    table = table or Table(source, **options)
    path = None if isinstance(source, pd.DataFrame) else Path(source).expanduser()
    settings = {} if path is None else stored_settings(path)
    noted = [name for key in _instruments.TRAIT_LISTS for name in settings.get(key) or ()]
    marked = marked_roles(table, noted)
    if table.layout.marks:  # The table's own word comes before that of its notes.
        settings = settings | dict.fromkeys(ROLE_WORDS, ()) | marked
    exposure = exposure if isinstance(exposure, str) else as_list(exposure, "exposure")
    covariates = None if covariates is None else as_list(covariates, "covariates")
    principal = [*as_list(exposure, "exposure"), *as_list(outcome, "outcome")]
    _refuse_bare_ratios(table, [*principal, *(covariates or [])])
    table.set_aside_other_studies(principal)
    outcomes = _instruments.outcomes_among(settings, list(table.parts))
    wanted = _instruments.as_spelled(outcomes, mediators).values()
    outcomes = [name for name in outcomes if name not in wanted]
    apart = _instruments.on_own_rows(settings, list(table.parts)).difference(mediators)
    is_whole = table.missing == "keep"
    chosen = choose_traits(
        list(table.parts),
        set() if is_whole else {*table.outcomes, *outcomes, *apart},
        table.grid.name,
        exposure=exposure,
        outcome=outcome,
        covariates=covariates,
        exclude=exclude,
        aliases=table.aliases,
    )
    if not is_whole:
        table.keep_variants_of(chosen)
    spelling = chosen | {"": ""}
    found = [
        one._replace(trait=spelling[one.trait]) for one in table.findings if one.trait in spelling
    ]
    if covariates is None:
        found += _on_unread(table, table.set_aside.keys() - ([] if is_whole else chosen))
        found += _instruments.on_other_outcomes([name for name in outcomes if name not in chosen])
    data = table.extract(chosen, exposure)
    is_excerpt = path is not None and path.name == "analysed_data.csv"  # 0.3.0 named absent traits.
    data.variants = with_facts(data.variants, table, chosen, None if is_excerpt else noted)
    if path is not None:
        found += on_missing_notes(path, table, is_guess=covariates is None and data.X.shape[1] > 1)
    data.settings = {key: settings[key] for key in _instruments.TRAIT_LISTS if key in settings}
    missing = table.missing
    del table  # and the text with it
    record(*found)
    data = _settled(data, missing, data._covariates if covariates is None else [])
    record(*as_findings(data.notes))
    data.notes = as_notes([*found, *as_findings(data.notes)])
    # The notes' settings explained the gaps, but they stay only if the notes fit this table.
    data.settings = {key: [chosen.get(t, t) for t in traits] for key, traits in marked.items()}
    return data if path is None else attach_companions(path, data, audit=False)


def _refuse_bare_ratios(table: Table, names: list[str]) -> None:
    for name in names:
        if name.casefold() in table.layout.ratios:
            raise ValueError(
                f"{table.grid.name} gives ratios for {name!r}, in the column "
                f"{table.layout.ratios[name.casefold()]!r}, and nothing on their precision. Add "
                f"ci_lower_{name} and ci_upper_{name}, p_{name}, or the standard errors of their "
                f"logarithms as se_{name}."
            )


def _settled(data: SummaryStats, missing: str, optional: list[str]) -> SummaryStats:
    """With the gaps settled as ``missing`` says."""
    if missing == "keep":
        return data._with_findings(*(one for own in data._facts.on_errors.values() for one in own))
    flips, on_effects, name = data.audit, as_findings(data.notes), data._facts.name
    data = complete(data._replace(audit=None, notes=None), missing, optional)
    is_kept = flips["variant"].isin(data.X.index) & flips["trait"].isin([*data.X, data.outcome])
    data = data._with_audit(flips[is_kept])._with_findings(*on_effects)
    if data.X_se is None and (se := data.known_X_se) is not None:
        message = (
            f"{Path(name).name} has no standard errors for {listing(se.columns[se.isna().all()])}, "
            "so X_se is None; known_X_se has those of the other exposures and covariates."
        )
        data = data._with_findings(Finding("se_missing", message))
    return data


def _on_unread(table: Table, left_out: Collection[str]) -> Iterator[Finding]:
    """What a user who asks for every trait does not get."""
    for trait, what in table.set_aside.items():
        if trait in left_out:
            message = (
                f"{trait!r} was taken for {what}, so it is not a covariate. To make it one, list "
                "it in covariates= (--covariates)."
            )
            yield Finding("not_a_covariate", message)
    # A heading that has a trait's name in it is about that trait.
    known = {trait.casefold() for trait in table.parts}
    for heading in table.layout.ratios.values():
        if known.isdisjoint(re.split(r"[_. :-]", heading.casefold())):
            message = (
                f"The column {heading!r} was not read: ratios need an interval, a p-value or a "
                "standard error beside them."
            )
            yield Finding("not_a_covariate", message)
    if table.layout.lone_errors:
        message = (
            f"In the table, no beta column goes with {listing(table.layout.lone_errors)}, so those "
            "traits are not read. Name their effects with columns= (--column beta_TRAIT=NAME)."
        )
        yield Finding("trait_skipped", message)
