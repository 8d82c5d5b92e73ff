"""From one GWAS file per trait to one aligned table."""

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from ..._utils.defaults import CLUMP_R2, PROXY_R2
from .._alignment import Rule
from .._files.whole_file import Source
from .._gwas.read_gwas import variant_list
from .._panel.file_sets import Reference
from .._summary import SummaryStats
from .._tables.trait_names import Names
from .asked import Criteria, TraitRoles, spellings
from .opening import check_names, open_files
from .reading import Reader
from .steps import harmonized


def harmonize(
    sources: Mapping[str, Source],
    *,
    exposure: Names,
    outcome: Names,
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
    instruments_for: Names | None = None,
    region: Any = None,
    own_rows: bool | None = None,
) -> SummaryStats:
    """Align the GWAS results of exposures, outcomes and covariates on a set of instruments.

    Every trait is turned to one effect allele by the same rule. A variant is kept only if every
    exposure and covariate, and at least one outcome, has a usable value for it or for a proxy. A
    hit that fails this gives way to the next strongest. Genome-wide files also give the
    correlation of the traits' errors, which shows sample overlap. Needs the ``gwas`` extra.

    Parameters
    ----------
    sources : dict
        For each trait's name, a file or DataFrame that :func:`read_gwas` takes. Those that are
        neither exposure nor outcome are covariates. A TwoSampleMR file of several exposures
        supplies each of them, under its own name.
    exposure : str or list of str
        The exposure or exposures.
    outcome : str or list of str
        The outcome or outcomes. The first becomes ``y``, and the others the last columns of ``X``.
        A variant that one of them lacks is NaN there.
    instruments : list of str, default=None
        The variants to use: ids, or places written ``"1:12345"``. Give this or `p_threshold`.
    p_threshold : float, default=None
        Use variants whose p-value for an exposure is at most this, clumped against `reference`.
        Without one they are pruned by distance, which is no substitute for LD clumping.
    distance_kb : float, default=None
        With `p_threshold`, the window for clumping; or, without `reference`, how near to a stronger
        variant one is left out. None means 10,000.
    match : {"id", "position"}, default="id"
        What, beside its alleles, identifies a variant across files. With `reference`, a file that
        lacks the one is matched by the other. Positions are used only where they find more
        variants than chance would on another genome build.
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
        A PLINK panel of the studies' ancestry, for clumping, proxies, translating between ids and
        positions, and measuring the LD that remains; see :func:`clump`.
    clump_r2 : float, default=0.001
        With `reference`, leave out a variant whose r squared with a stronger one is above this.
    proxy_r2 : float or None, default=0.8
        With `reference`, a file that has no usable value for an instrument gives that of its best
        proxy, if their r squared is at least this, rescaled to the instrument. None turns that off.
    n_jobs : int, default=None
        The number of files read at once. None means 1, and -1 one for each core.
    progress : bool, default=False
        Show a progress bar if reading takes more than a second.
    instruments_for : str or list of str, default=None
        With `p_threshold`, further traits whose own instruments the table is to hold, or ``"all"``.
        Each trait's hits, and each exposure's, are then clumped apart.
    region : str, path, list of those, or dict, default=None
        With `p_threshold`, take the exposures' instruments only from here, as in
        ``"1:55000000-56000000"``. ``"PCSK9:1:55000000-56000000"`` is for that exposure alone, as
        is a dict's entry, or a row of a file with the columns trait, chromosome, start and end.
        Positions are those of the exposures' files or, failing that, the panel's.
    own_rows : bool, default=None
        Choose each exposure's instruments apart, and let the other exposures be NaN there. That is
        for a screen, not a joint fit. None does so if regions are named, or if an exposure would
        otherwise lose most of its instruments to the other exposures' gaps.

    Returns
    -------
    SummaryStats
        Variants in genome order and covariates by name, so that the order of files and rows
        changes nothing. The actions in ``audit`` are ``"flipped"``, ``"strand flipped"``,
        ``"merged"``, ``"pruned"``, ``"clumped"``, ``"proxy"``, ``"missing"``, ``"dropped"`` and
        ``"trait dropped"``. ``variants`` has ``instrument_for``, the traits for which each was
        chosen, joined by ``";"``; and ``effect_allele_frequency``. Every warning is kept in
        ``notes``, beside what was derived. ``sources`` and ``settings`` say where the data came
        from and how the instruments were chosen; with `reference`, ``settings["linked"]`` lists
        the pairs that are in LD, with their r squared. ``trait_correlation`` is None, and a note
        says why, unless every file is genome-wide.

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
    criteria = Criteria.checked(
        ids, p_threshold, distance_kb, region, reference, clump_r2, proxy_r2
    )
    if instruments_for is not None and ids is not None:
        raise ValueError(
            "instruments_for (--instruments-for) needs p_threshold; a list is the exposure's."
        )
    check_names(sources)
    spelling, outcomes = spellings(list(sources), exposure, outcome)
    opened = open_files(sources, spelling, outcomes, read_options or {})
    roles = TraitRoles.of(opened, exposure, outcomes, instruments_for)
    opened.files = {trait: opened.files[trait] for trait in roles.traits}

    is_named = any(one.trait for one in criteria.regions)
    if roles.exposures[1:] and (own_rows or (own_rows is None and is_named)):
        roles = roles.on_own_rows()

    def run(roles: TraitRoles, may_part: bool) -> SummaryStats:
        reader = Reader(opened, rule, criteria.panel, n_jobs, progress)
        data = harmonized(reader, roles, criteria, max_missing, may_part)
        return data or run(roles.on_own_rows(), False)

    with _collecting_seldom():
        data = run(roles, own_rows is None and not roles.own_rows)
    data.settings |= {
        "match": match,
        "palindromic": palindromic,
        "palindromic_maf": float(rule.palindromic_maf) if palindromic == "frequency" else None,
        "max_missing": None if max_missing is None else float(max_missing),
    }
    return data._with_outcomes_marked()


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """With many hits, the garbage collector's passes over their rows take a quarter of the time."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and 200_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)
