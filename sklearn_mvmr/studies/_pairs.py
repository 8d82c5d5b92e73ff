"""`analyze`'s answer for each pair of an exposure and an outcome."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from .._compat.checkpoints import earlier_command
from .._findings import Finding
from .._utils.messages import listing
from ..analysis import _matrices
from ..analysis._methods import AVERAGING, configure, find_method
from ..analysis._plan import check_roles, make_plan, unpack
from ..analysis._question import Question, by_trait
from ..analysis._settings import Settings, named
from ..datasets import SimulatedData
from ..io import SummaryStats, _instruments
from ..io._summary import as_findings, as_notes
from ..io._tables.match_matrix import match_outcomes
from ..io._tables.trait_names import Names, as_list, match_traits
from ._repeating import Screen


def analyze_pairs(
    data: SummaryStats | SimulatedData,
    *,
    exposure: str | Sequence[str] | None = None,
    outcome: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    mediators: str | Sequence[str] | None = None,
    confounders: str | Sequence[str] | None = None,
    assume_direction: bool = False,
    p_threshold: float | None = None,
    binary: bool = False,
    sample_size: Mapping[str, float] | None = None,
    n_cases: Mapping[str, float] | None = None,
    prevalence: Mapping[str, float] | None = None,
    missing: str = "error",
    ld: Any = None,
    reference: str | os.PathLike[str] | None = None,
    trait_correlation: Any = None,
    method: str = AVERAGING,
    params: Mapping[str, Any] | None = None,
    level: float = Settings.level,
    seed: int = Settings.seed,
    jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Give `analyze`'s estimate and verdict for every pair of an exposure and an outcome.

    This is all that ``sklearn-mvmr screen`` does. A pair needs values only for the traits that it
    uses, and one that fails is a row that says why. It runs none of the sensitivity analyses.

    Parameters
    ----------
    data : SummaryStats or SimulatedData
        From `~sklearn_mvmr.io.harmonize`, or `~sklearn_mvmr.io.read_table` with ``missing="keep"``.
    exposure, outcome : str or list of str, default=None
        Names, or patterns such as ``"ICD_*"``. Each exposure is fitted alone, and no outcome is a
        covariate. ``None`` takes the exposures of ``data``, and all its outcomes.
    covariates, exclude, mediators, confounders : list of str, default=None
        As in `analyze`, and they may be patterns.
    assume_direction, p_threshold, binary, sample_size, n_cases, prevalence
        As in `analyze`.
    missing, ld, reference, trait_correlation, level, seed
        Likewise.
    method : str, default="model_averaging"
        The default gives `analyze`'s answer, which is debiased IVW without covariates and the Wald
        ratio for one variant. With another, such as ``"ivw"``, the verdict is that method's alone.
    params : dict, default=None
        Parameters of that method's estimator.
    jobs : int, default=None
        The number of joblib workers. It does not affect the result.
    checkpoint : path, default=None
        A file to which results are written as they come. The same call resumes from it.
    progress : bool, default=False
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row for each pair, with ``effect``, its interval, ``fdr_p_value`` and ``verdict``. The
        manual's page on screens describes every column. ``attrs["notes"]`` has facts on the data.

    Warns
    -----
    MRWarning
        If a pair failed for a reason other than its data, such as a lack of memory. It counts in
        ``fdr_p_value`` as a p-value of 1, and is fitted again on resuming.

    Examples
    --------
    >>> from sklearn_mvmr import analyze_pairs, datasets
    >>> table = analyze_pairs(datasets.make_example(), exposure=["exposure", "trait_06"])
    >>> table[["exposure", "verdict"]].to_numpy().tolist()
    [['exposure', 'effect'], ['trait_06', 'not_shown']]
    """
    question = Question(
        covariates=covariates,
        exclude=exclude,
        mediators=mediators,
        confounders=confounders,
        assume_direction=assume_direction,
        sample_size=sample_size,
        n_cases=n_cases,
        prevalence=prevalence,
        missing=missing,
        ld=ld,
        reference=reference,
        trait_correlation=trait_correlation,
        settings=Settings(seed, level, binary, p_threshold=p_threshold),
        estimator=_estimator(method, params or {}, seed),
    )
    check_roles(question, 1)
    screen, facts = _traits(
        question.with_sizes(unpack("data", data)[0]), question, exposure, outcome
    )
    facts += _open_matrices(screen, method)
    question = screen.question
    if (
        screen.cutter.is_ragged
        and covariates is None
        and "instrument_for" not in screen.data.variants
    ):
        make_plan(*screen.pair(0))  # Every pair may fail alike, which is better said at once.

    def inputs() -> dict[str, Any]:
        exposures = [name for turn in screen.turns for name in turn]
        traits = [
            *exposures,
            *screen.outcomes,
            *screen.candidates,
            *question.declared,
            *question.held,
        ]
        matrix = question.trait_correlation
        panel = question.reference and [screen.pair(i)[1].ld for i in range(len(exposures))]
        return {
            "table": screen.cutter.digest(traits),
            "exposures": exposures,
            "outcomes": screen.outcomes,
            "covariates": [screen.candidates, covariates is None],
            "mediators": question.mediators,
            "assumptions": [question.held, assume_direction, question.prevalence],
            "sizes": screen.data.sources[["sample_size", "n_cases"]].dropna(how="all"),
            "p_threshold": p_threshold,
            "estimator": question.estimator,
            "seed": seed,
            "ld": question.ld,
            "reference": panel and [getattr(one, "ld", str(question.reference)) for one in panel],
            "trait_correlation": screen.data.trait_correlation if matrix is None else matrix,
        }

    table = screen.run(
        inputs,
        lambda: earlier_command(screen),
        checkpoint=checkpoint,
        n_jobs=jobs,
        progress=progress,
    )
    facts += as_findings(screen.data.notes)
    facts += [one for linkage in screen.linkages.values() for one in linkage.findings]
    notes = as_notes(one for one in facts if not one.is_doubt).drop_duplicates("message")
    turn = notes.groupby("code").cumcount()  # One of each kind leads, as only a few are printed.
    table.attrs["notes"] = notes["message"].iloc[turn.argsort(kind="stable")].tolist()
    return table


def _estimator(method: str, params: Mapping[str, Any], seed: int) -> Any:
    if "exposure" in params:
        raise ValueError(f"params (--set) cannot give the exposure: use {named('exposure')}.")
    estimator = find_method(method, "screen").build().set_params(**params)
    return estimator if "random_state" in params else configure(estimator, random_state=seed)


def _traits(
    data: SummaryStats, question: Question, exposure: Names | None, outcome: Names | None
) -> tuple[Screen, list[Finding]]:
    """The screen of the traits that the patterns name; and which outcomes it leaves unused."""
    place, aliases = {name: j for j, name in enumerate(data._facts.order)}, data._facts.aliases
    known = sorted([*data.X.columns, data.outcome], key=lambda name: place.get(name, len(place)))

    def matched(patterns: Any, keyword: str, among: list[str], spare: Any = ()) -> list[str]:
        where = data._facts.name + ("" if among is known else ", apart from its outcomes,")
        asked = [] if patterns is None else as_list(patterns, keyword)
        return match_traits(asked, among, where=where, aliases=aliases, spare=set(spare))

    listed = _instruments.outcomes_among(data.settings, known)
    outcomes = matched(outcome, "outcome", known) or list(dict.fromkeys([data.outcome, *listed]))
    taken = set(outcomes)
    others = [name for name in known if name not in taken]
    excluded = set(matched(question.exclude, "exclude", others))
    if both := excluded.intersection(as_list(exposure or data.exposure, "exposure")):
        raise ValueError(f"{listing(sorted(both))} is both an exposure and excluded.")
    others = [name for name in others if name not in excluded]
    spare = {*listed, *data._facts.outcomes, data.outcome}
    exposures = matched(data.exposure if exposure is None else exposure, "exposure", others, spare)
    if not exposures:
        raise ValueError("exposure must name at least one trait.")
    mediators = matched(question.declared, "mediators", others, spare)
    confounders = matched(question.held, "confounders", others, spare)
    for role, named_so in [("mediator", mediators), ("confounder", confounders)]:
        if len(exposures) == 1 and exposures[0] in named_so:
            raise ValueError(f"{exposures[0]!r} is an exposure, so it cannot be a {role}.")
    candidates, facts = matched(question.covariates, "covariates", others, spare), []
    if question.covariates is None:
        apart = spare | _instruments.on_own_rows(data.settings, known)
        candidates = [name for name in others if name not in apart]
        unused = spare.intersection(listed, others).difference(exposures, mediators, confounders)
        facts = _instruments.on_other_outcomes(sorted(unused))
    question = replace(
        question,
        exclude=None,
        mediators=mediators or question.mediators,
        confounders=confounders,
        sample_size=None,
        n_cases=None,
        prevalence=by_trait(named("prevalence"), question.prevalence, data),
    )
    return Screen(data, question, [[name] for name in exposures], outcomes, candidates), facts


def _open_matrices(screen: Screen, method: str) -> list[Finding]:
    """Read and label them once. One that is given must be used; the data's own is, if it can be."""
    data, question, keyword = screen.data, screen.question, named("trait_correlation")
    estimator, matrix, facts = question.estimator, question.trait_correlation, []
    accepted = {*estimator.get_params(), *inspect.signature(estimator.fit).parameters}
    ld = question.ld
    if (ld is not None or question.reference is not None) and "ld" not in accepted:
        raise ValueError(f"The method {method} needs uncorrelated variants, and takes no LD.")
    if ld is not None:
        ld = _matrices.with_variant_names(_matrices.opened(ld, "LD", {}), data.X.index)
    if (own := getattr(estimator, "trait_correlation", None)) is not None:
        if matrix is not None:
            raise ValueError(f"Give the correlation by {keyword} or by params (--set), not both.")
        matrix = own
    if matrix is not None:
        why = "the table lacks their standard errors" if data.known_X_se is None else ""
        if why or "trait_correlation" not in accepted:
            why = why or f"the method {method} does not use it"
            raise ValueError(f"{keyword} describes the traits' errors, but {why}.")
        matrix = _matrices.with_trait_names(_matrices.opened(matrix, "", {}), data)
        traits = list(dict.fromkeys([*screen.turns[0], *screen.candidates]))
        found, _ = match_outcomes(matrix, traits, screen.outcomes, data.X.index, name=keyword)
        if lacking := [name for name in screen.outcomes if name not in found]:
            message = f"{keyword} has no row for {listing(lacking)}, so no overlap is assumed."
            facts.append(Finding("sample_overlap", message))
    elif data.trait_correlation is not None and "outcome_correlation" not in accepted:
        message = f"{method} takes no account of overlap with the outcomes' samples."
        facts.append(Finding("sample_overlap", message))
    screen.question = replace(question, ld=ld, trait_correlation=matrix)
    return facts
