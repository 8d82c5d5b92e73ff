"""`analyze` and `Analysis`: the public face of ``analysis/`` and ``report/``."""

import json
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ._compat.analyses import upgraded
from ._utils.progress import doing
from .analysis._answer import ask
from .analysis._caveats import judge
from .analysis._files import StoredTable
from .analysis._question import Question
from .analysis._sensitivity import examine
from .analysis._settings import Settings
from .analysis._summary import Summary
from .datasets import SimulatedData
from .io import SummaryStats
from .report import _figures, _folder, _json, _page, _tables, _terminal


class Analysis:
    """What `analyze` found. A notebook shows it as the report, and ``print`` as the command does.

    Examples
    --------
    >>> from sklearn_mvmr import analyze, datasets
    >>> analysis = analyze(datasets.make_example(), covariates=[])
    >>> analysis.estimates.index.tolist()[:2]
    ['ivw', 'weighted_median']
    >>> analysis.to_dict()["recommended"]
    'debiased'
    """

    def __init__(self, results: Summary) -> None:
        self._summary = results
        results.findings = judge(results)

    def __getstate__(self) -> dict[str, Any]:
        return {"summary": self._summary}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only the fits are taken, so that a stored analysis is worded and drawn afresh."""
        Analysis.__init__(self, state.get("summary") or upgraded(state["_results"]))

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each method and exposure, indexed by the method's key in `to_dict`.

        The columns are ``exposure``, ``effect``, ``std_error``, ``ci_lower``, ``ci_upper``,
        ``p_value``, and ``skipped``, which says why a method was not run. With ``binary=True``,
        ``odds_ratio``, ``odds_ratio_lower`` and ``odds_ratio_upper`` follow. Last is ``notes``:
        any doubt about a secondary method.
        """
        return _tables.estimates(self._summary).set_index("method")

    @property
    def recommended(self) -> str:
        """The row of `estimates` that is the answer."""
        return self._summary.lead

    @property
    def verdict(self) -> list[str]:
        """For each exposure: ``"effect"``, ``"depends"`` or ``"not_shown"``."""
        return [one.name for one in self._summary.verdicts]

    @property
    def depends_on(self) -> list[list[str]]:
        """For each exposure, the traits whose role decides the conclusion."""
        return [one.depends_on for one in self._summary.verdicts]

    @property
    def caveats(self) -> list[dict[str, str]]:
        """What these data give reason to doubt, gravest first, each a ``code`` and ``message``."""
        return _json.caveats(self._summary)

    @property
    def fits(self) -> dict[str, Any]:
        """The fitted estimators, by the method's key. They saw the variants in a sorted order."""
        return {key: result.fit for key, result in self._summary.fitted.items()}

    def details(self) -> str:
        """Return every estimate, check and caveat as text, as ``--details`` prints them."""
        return "\n\n".join(_terminal.paragraphs(self._summary))

    def to_dict(self) -> dict[str, Any]:
        """Return what ``sklearn-mvmr fit --json`` prints, as plain Python values."""
        return json.loads(_json.dumps(_json.document(self._summary)))

    def save(
        self, folder: str | os.PathLike[str], *, force: bool = False, figures: bool = True
    ) -> None:
        """Write ``report.html``, the figures, the tables and ``results.json``, as ``--out`` does.

        Parameters
        ----------
        folder : path
            Made if need be. Files with other names than the report's are left alone.
        force : bool, default=False
            Replace an earlier report.
        figures : bool, default=True
            Draw the figures. Without matplotlib they are left out, with a warning.
        """
        path = Path(folder).expanduser()
        _folder.check_folder(path, self._summary.plan.files, force=force)
        _folder.write_folder(self._summary, path, self._drawn if figures else None, force=force)

    @cached_property
    def _drawn(self) -> _figures.Figures:
        return _figures.draw(self._summary)

    def _repr_html_(self) -> str:
        return _page.fragment(self._summary, self._drawn)

    def __str__(self) -> str:
        return "\n\n".join(_terminal.brief(self._summary))

    def __repr__(self) -> str:
        return f"<Analysis: {_terminal.headline(self._summary)}>"


def analyze(
    data: SummaryStats | SimulatedData | StoredTable,
    *,
    exposure: str | Sequence[str] | None = None,
    outcome: str | None = None,
    binary: bool = False,
    ld: Any = None,
    trait_correlation: Any = None,
    selection_data: Any = None,
    reference: str | os.PathLike[str] | None = None,
    sample_size: Mapping[str, float] | None = None,
    n_cases: Mapping[str, float] | None = None,
    prevalence: Mapping[str, float] | None = None,
    mediators: str | Sequence[str] | None = None,
    confounders: str | Sequence[str] | None = None,
    assume_direction: bool = False,
    p_threshold: float | None = None,
    covariates: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    level: float = Settings.level,
    alpha: float | None = None,
    target: str = Settings.target,
    rule: str = Settings.rule,
    folds: int = Settings.folds,
    repeats: int = Settings.repeats,
    seed: int = Settings.seed,
    jobs: int | None = None,
    missing: str = "error",
) -> Analysis:
    """Estimate a causal effect with every method, check it, and say what to doubt.

    This is all that ``sklearn-mvmr fit`` does. It gives the command's numbers, in any row order.

    Parameters
    ----------
    data : SummaryStats or SimulatedData
        From `~sklearn_mvmr.io.read_table`, `~sklearn_mvmr.io.harmonize` or
        `~sklearn_mvmr.datasets.make_example`. If it says for which traits its variants were
        chosen, only the exposure's are analysed, and an exposure that has none is refused.
    exposure : str or list of str, default=None
        Any of the traits of ``data``, its outcome included, in place of its own exposure.
    outcome : str, default=None
        Likewise for the outcome. Other outcomes are covariates only if ``covariates`` names them.
    binary : bool, default=False
        The outcome's associations are log odds ratios: show odds ratios.
    ld : path, DataFrame or array of shape (n_variants, n_variants), default=None
        The variants' signed correlations, for the effect alleles of ``data``. Labels are matched
        to the variants' ids; an array follows the rows of ``data.X``.
    trait_correlation : path, DataFrame or array of shape (n_traits, n_traits), default=None
        The correlations of the traits' errors. Labels are matched to the traits' names; an array
        follows the columns of ``data.X``. A further row for the outcome gives the overlap of its
        sample with theirs. ``None`` takes ``data.trait_correlation``.
    selection_data : path, DataFrame or SummaryStats, default=None
        An independent table of the same traits to select on, for the three-sample estimate.
    reference : path, default=None
        A PLINK panel, without its ``.bed``, from which to compute ``ld``. Variants that it lacks
        are left out and listed.
    sample_size : dict, default=None
        The number of people in each trait's GWAS, by name, over any in ``data.sources``. The
        Steiger test of direction needs the exposure's and the outcome's.
    n_cases, prevalence : dict, default=None
        For a binary exposure or outcome, by name: the cases in its GWAS, and the share of the
        population that has it. Without both, the Steiger test gives no verdict for such a trait.
    mediators : list of str, or "auto", default=None
        The covariates that lie between the exposure and the outcome. The answer is then the total
        effect, with a part for each. ``"auto"`` takes those that
        `~sklearn_mvmr.diagnostics.directions` suggests, which needs every trait's instruments.
    confounders : list of str, default=None
        Your word that these covariates do not follow from the exposure. They are held fixed at
        both ends of the range, so that the verdict no longer depends on them.
    assume_direction : bool, default=False
        Your word that the outcome does not affect the exposure.
    p_threshold : float, default=None
        Analyse only the variants that are associated with an exposure at this p-value. A table
        that holds other traits' instruments needs this, unless it says whose each one is.
    covariates, exclude : list of str, default=None
        The only candidates, or the traits to leave out. ``covariates=[]`` gives an unadjusted
        analysis. Variants that were dropped in reading do not come back: to keep those, choose
        the traits in `~sklearn_mvmr.io.read_table`. A near copy of the exposure is held fixed
        only if ``covariates`` or ``confounders`` names it.
    level : float, default=0.95
        The nominal coverage of the intervals.
    alpha : float, default=None
        The lasso's penalty. ``None`` chooses it by cross-validation.
    target : {"mse", "projected", "projected_once"}, default="mse"
        The cross-validation's loss; see `PostLassoMRCV`.
    rule : {"min", "1se"}, default="min"
        Take the penalty of least loss, or the largest within one standard error of it.
    folds, repeats : int, default=10 and 20
        The number of folds, and of times that they are drawn.
    seed : int, default=0
        One seed gives one answer.
    jobs : int, default=None
        The number of threads. It does not affect the result.
    missing : {"error", "drop"}, default="error"
        Whether a variant that lacks a value for a trait in use is refused, or dropped and listed.

    Returns
    -------
    Analysis
        The estimators' warnings are among its caveats, or in the ``notes`` of a secondary method.

    Examples
    --------
    >>> from sklearn_mvmr import analyze, datasets
    >>> data = datasets.make_example()
    >>> answer = analyze(data).estimates.loc["model_averaging"]
    >>> bool(answer["ci_lower"] < data.effect < answer["ci_upper"])
    True
    """
    settings = Settings(seed, level, binary, alpha, target, rule, folds, repeats, p_threshold)
    question = Question(
        exposure=exposure,
        outcome=outcome,
        covariates=covariates,
        exclude=exclude,
        mediators=mediators,
        confounders=confounders,
        assume_direction=assume_direction,
        ld=ld,
        reference=reference,
        trait_correlation=trait_correlation,
        selection_data=selection_data,
        sample_size=sample_size,
        n_cases=n_cases,
        prevalence=prevalence,
        settings=settings,
        jobs=jobs,
        missing=missing,
    )
    with doing("estimating"):
        return Analysis(examine(ask(data, question)))
