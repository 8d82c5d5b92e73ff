"""From one GWAS file per trait to one aligned table."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from ..._findings import Finding, record
from ..._utils.defaults import CLUMP_R2, PROXY_R2
from ..._utils.messages import listing
from .._alignment import Aligned, Record, Rule
from .._files.whole_file import Source
from .._gwas.read_gwas import variant_list
from .._panel.file_sets import Reference
from .._summary import AuditRow, SummaryStats, as_notes, sources_table
from .._tables.trait_selection import Names, as_list, choose_traits
from . import overlap
from .aligning import align, unused_frequency
from .assembling import assemble, drop_covariates
from .choosing import choose
from .opening import TraitFiles, check_names, open_files
from .reading import Reader
from .selection import Selection


def harmonize(
    sources: Mapping[str, Source],
    *,
    exposure: Names,
    outcome: str,
    instruments: Iterable[str] | None = None,
    p_threshold: float | None = None,
    distance_kb: float | None = None,
    match: str = "id",
    palindromic: str = "frequency",
    palindromic_maf: float | None = None,
    max_missing: float | None = None,
    read_options: Mapping[str, Mapping[str, Any]] | None = None,
    reference: Reference | None = None,
    clump_r2: float = CLUMP_R2,
    proxy_r2: float | None = PROXY_R2,
    n_jobs: int | None = None,
    progress: bool = False,
) -> SummaryStats:
    """Align the GWAS results of an exposure, an outcome and covariates on a set of instruments.

    Every trait is turned to the exposure's effect allele by the same rule. A variant is kept only
    if every trait has a usable value for it, or for a proxy. Genome-wide files also give the
    correlation of the traits' errors, which shows sample overlap. Needs the ``gwas`` extra.

    Parameters
    ----------
    sources : dict
        For each trait's name, a file or DataFrame that :func:`read_gwas` takes. Those that are
        neither exposure nor outcome are covariates. A TwoSampleMR file of several exposures
        supplies each of them, under its own name.
    exposure : str or list of str
        The exposure or exposures.
    outcome : str
        The outcome.
    instruments : list of str, default=None
        The variants to use: ids, or places written ``"1:12345"``. Give this or `p_threshold`.
    p_threshold : float, default=None
        Use variants whose p-value for an exposure is at most this, clumped against `reference`.
        Without one they are pruned by distance, which is no substitute for LD clumping.
    distance_kb : float, default=None
        With `p_threshold`, the window for clumping; or, without `reference`, how near to a stronger
        variant one is left out. None means 10,000.
    match : {"id", "position"}, default="id"
        What, beside its alleles, identifies a variant across files. Positions must be on one
        genome build.
    palindromic : {"frequency", "drop", "same-strand"}, default="frequency"
        Whether A/T and C/G variants are aligned by allele frequency, dropped, or taken as written
        because all files are known to be on the same strand.
    palindromic_maf : float, default=None
        With ``"frequency"``, the largest minor allele frequency that is trusted. None means 0.42.
    max_missing : float, default=None
        Drop each covariate that lacks more than this fraction of the variants which exposures and
        outcome share, rather than drop those variants. 0 keeps only complete covariates.
    read_options : dict, default=None
        For a trait's name, a dict of :func:`read_gwas`'s ``columns``, ``study``,
        ``variant_file``, ``case_fraction``, ``encoding``, ``sample_size`` and
        ``numeric_alleles``; and ``all_studies=True``, which makes each study in the file a trait.
    reference : path, default=None
        A PLINK panel of the studies' ancestry, for clumping and proxies; see :func:`clump`.
    clump_r2 : float, default=0.001
        With `reference`, leave out a variant whose r squared with a stronger one is above this.
    proxy_r2 : float or None, default=0.8
        With `reference`, a file that has no usable value for an instrument gives that of its best
        proxy, if their r squared is at least this, rescaled to the instrument. None turns that off.
    n_jobs : int, default=None
        The number of files read at once. None means 1, and -1 one for each core.
    progress : bool, default=False
        Show a progress bar if reading takes more than a second.

    Returns
    -------
    SummaryStats
        Variants in genome order and covariates by name, so that the order of files and rows
        changes nothing. The actions in ``audit`` are ``"flipped"``, ``"strand flipped"``,
        ``"merged"``, ``"pruned"``, ``"clumped"``, ``"proxy"``, ``"dropped"`` and
        ``"trait dropped"``. Every warning is kept in ``notes``, beside what was derived;
        ``sources`` and ``settings`` say where the data came from and how the instruments were
        chosen. ``trait_correlation`` is None, and a note says why, unless every file is
        genome-wide.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_mvmr.io import harmonize
    >>> header = ["rsid", "effect_allele", "other_allele", "beta", "se"]
    >>> ldl = pd.DataFrame([["rs1", "A", "G", 0.2, 0.01], ["rs2", "C", "T", 0.1, 0.01]])
    >>> chd = pd.DataFrame([["rs1", "G", "A", -0.1, 0.02], ["rs2", "C", "T", 0.04, 0.02]])
    >>> ldl.columns = chd.columns = header
    >>> data = harmonize(
    ...     {"LDL": ldl, "CHD": chd}, exposure="LDL", outcome="CHD", instruments=["rs1", "rs2"]
    ... )
    >>> data.y.tolist()
    [0.1, 0.04]
    >>> data.audit[["variant", "trait", "action"]]
      variant trait   action
    0     rs1   CHD  flipped
    """
    rule = Rule.checked(match, palindromic, palindromic_maf)
    if max_missing is not None and not 0 <= max_missing < 1:
        raise ValueError(f"max_missing must be at least 0 and below 1; got {max_missing!r}.")
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs != 0):
        raise ValueError(f"n_jobs (--jobs) must be 1 or more, or -1 for all cores; got {n_jobs!r}.")
    ids = None if instruments is None else variant_list(instruments, "instruments")
    selection = Selection.checked(ids, p_threshold, distance_kb, reference, clump_r2, proxy_r2)
    check_names(sources)
    spelling = choose_traits(
        sorted(sources), set(), "sources", exposure=exposure, outcome=outcome, covariates=None
    )
    opened = open_files(sources, spelling, read_options or {})
    named = as_list(exposure, "exposure")
    exposures = [trait for name in named for trait in opened.supplied.get(name, [name])]
    covariates = [trait for trait in opened.files if trait not in (*exposures, outcome)]
    covariates = sorted(covariates) if opened.supplied else covariates
    files = {trait: opened.files[trait] for trait in (*exposures, *covariates, outcome)}

    audit: list[AuditRow] = []
    findings: list[Finding] = []
    reader = Reader(files, rule, findings, n_jobs, progress)
    kept: list[Record] = []
    values: dict[str, list[Aligned]] = {}
    try:
        chosen = choose(reader, exposures, selection, audit)
        if chosen.instruments:
            kept, values = align(reader, exposures, chosen)
        if palindromic == "frequency":
            for trait, file in files.items():
                faults = [row[3] for row in audit if row[1:3] == (trait, "dropped")]
                faults += [one.fault for one in values.get(trait, ())]
                findings += unused_frequency(trait, file, faults)
        if max_missing is not None and values:
            drop_covariates(values, [*exposures, outcome], max_missing, audit)
        as_given = exposure if isinstance(exposure, str) and exposures == named else exposures
        data = assemble(values, kept, audit, as_given, _supply_advice(opened))
        scores = {trait: reader.scores[trait] for trait in values}
        data.trait_correlation = overlap.estimate(scores, findings)
    finally:  # a doubt may explain an error
        findings = _final_findings(findings, kept_traits=list(values or files))
        record(*findings)
    data.notes = as_notes(sorted(findings, key=lambda one: (one.code, one.trait)))
    data.sources = sources_table({trait: reader.sources[trait] for trait in values})
    data.settings = selection.settings() | {
        "selected_for": exposures,
        "match": match,
        "palindromic": palindromic,
        "palindromic_maf": float(rule.palindromic_maf) if palindromic == "frequency" else None,
        "max_missing": None if max_missing is None else float(max_missing),
    }
    return data


def _final_findings(findings: list[Finding], kept_traits: list[str]) -> list[Finding]:
    """Of a file that was read twice, what the second reading found, on the instruments alone."""
    final = []
    for one in {(one.trait, one.code): one for one in findings}.values():
        if not one.trait or one.trait in kept_traits:
            final.append(one)
        elif one.is_doubt:
            message = f"The covariate {one.trait!r} was dropped for its gaps. {one.message}"
            final.append(Finding("dropped_covariate_in_doubt", message))
    return final


def _supply_advice(opened: TraitFiles) -> str:
    return "".join(
        f" {name!r} supplied {listing(traits, 20)} as traits of their own, and each needs a row "
        f"for every variant. To use just one, pass study= "
        f"({opened.files[traits[0]].subject.flag('study', traits[0])})."
        for name, traits in opened.supplied.items()
    )
