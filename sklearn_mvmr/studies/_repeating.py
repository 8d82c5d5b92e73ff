"""Ask one question of many pairs, in batches that workers share and a checkpoint keeps."""

import contextlib
import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from .._checkpoint import FAULT, Done, digest
from .._compat.checkpoints import Earlier, adopt
from .._findings import warn
from .._numerics.threads import one_blas_thread
from .._utils.messages import counted
from ..analysis._caveats.data import on_wrong_scale
from ..analysis._matrices import Linkage, link
from ..analysis._plan import make_plan, traits_asked
from ..analysis._question import Question
from ..analysis._rows import own_rows
from ..io import SummaryStats
from ._cutting import Cutter
from ._rows import Pair, run_batch
from ._runner import run_tasks
from ._table import tabulate

_BATCH = 10


@dataclass
class Screen:
    """``question`` names no exposure or outcome; its traits are as ``data`` spells them."""

    data: SummaryStats
    question: Question
    turns: list[list[str]]  # Each is one exposure, or several to fit jointly.
    outcomes: list[str]
    candidates: list[str]  # For covariates; a pair's own exposure is left out of them.

    @cached_property
    def cutter(self) -> Cutter:
        accepted = inspect.signature(self.question.estimator.fit).parameters
        needs_errors = "X_se" in accepted or self.question.settings.p_threshold is not None
        return Cutter(self.data, [*self.outcomes, *self.data._facts.outcomes], needs_errors)

    @cached_property
    def linkages(self) -> dict[tuple[Any, ...], Linkage]:
        """By the variants that it is of. LD is decomposed here, and reaches the workers so."""
        return {}

    def pair(self, number: int) -> Pair:
        outcome, exposures = divmod(number, len(self.turns))
        turn, question = self.turns[exposures], self.question
        # Among exposures that take turns, one may be a mediator of the others.
        mediators = [name for name in question.declared if name not in turn]
        confounders = [name for name in question.held if name not in turn]
        rates, own = question.prevalence or {}, [*turn, self.outcomes[outcome]]
        covariates = [name for name in self.candidates if name not in turn]
        data = self.cutter.cut(
            turn, self.outcomes[outcome], [*covariates, *mediators, *confounders]
        )
        question = replace(
            question,
            exposure=turn,
            outcome=self.outcomes[outcome],
            covariates=None if question.covariates is None else covariates,
            mediators=question.mediators if question.is_auto else mediators or None,
            confounders=confounders,
            prevalence={name: rates[name] for name in own if name in rates},
        )
        if (matrix := question.trait_correlation) is not None and self.outcomes[1:]:
            # A row that is called "outcome" would otherwise stand for whichever has none.
            used = {name.casefold() for name in [*turn, *covariates, self.outcomes[outcome]]}
            labels = matrix.index[~matrix.index.str.casefold().isin({"outcome"} - used)]
            question = replace(question, trait_correlation=matrix.loc[labels, labels])
        is_linked = question.ld is not None or question.reference is not None
        if is_linked and not question.mediators:  # Their rows need LD of their own.
            with contextlib.suppress(ValueError):  # The pair will meet it again, and say so.
                question = replace(question, ld=self._linkage(data, question), reference=None)
        return data, question

    def _linkage(self, data: SummaryStats, question: Question) -> Linkage:
        used = own_rows(traits_asked(data, question), question.settings.p_threshold)
        if (key := tuple(used.X.index)) not in self.linkages:
            linkage = link(used, data.X.index, question, {})
            assert linkage is not None
            with one_blas_thread():
                linkage.ld.smallest_eigenvalue  # noqa: B018 (each block keeps its decomposition)
            self.linkages[key] = linkage._replace(matrix=None)
        return self.linkages[key]

    def run(
        self,
        inputs: Callable[[], dict[str, Any]],
        earlier: Callable[[], Earlier],
        *,
        checkpoint: str | os.PathLike[str] | None,
        n_jobs: int | None,
        progress: bool,
    ) -> pd.DataFrame:
        """A checkpoint must match ``inputs``, or be the one that ``earlier`` releases made."""
        n_pairs = len(self.turns) * len(self.outcomes)
        batches = {str(i): range(i, min(i + _BATCH, n_pairs)) for i in range(0, n_pairs, _BATCH)}
        settings, rows = dict[str, Any](), None
        if checkpoint is not None:
            given = inputs() | {
                "missing": self.question.missing,
                "level": self.question.settings.level,
            }
            settings = {name: digest(value) for name, value in given.items()}
            settings = {"study": "screen", "verdict": 1, **settings}
            rows = adopt(checkpoint, settings, earlier, batches, lambda i: make_plan(*self.pair(i)))
        if rows is None:
            rows = run_tasks(
                {name: len(numbers) for name, numbers in batches.items()},
                lambda name: partial(run_batch, list(map(self.pair, batches[name]))),
                settings=settings,
                checkpoint=checkpoint,
                n_jobs=n_jobs,
                progress=progress,
                unit="pair",
                salvage=_still_valid,
            )
        if faults := [row for row in rows if row.get(FAULT)]:
            warn(
                "screen_unfinished",
                f"{counted(len(faults), 'pair')} of {len(rows):,} failed for a reason other than "
                f"the data. The first was {faults[0]['exposure']!r} on {faults[0]['outcome']!r}, "
                f"with {faults[0]['error']}.",
            )
        table = tabulate(rows, binary=self.question.settings.binary)
        if self.question.settings.binary:
            _doubt_the_ratios(table, self.data, self.outcomes)
        return table


def _doubt_the_ratios(table: pd.DataFrame, data: SummaryStats, outcomes: Sequence[str]) -> None:
    """A checkpoint does not hold these, as one run may show ratios and the next may not."""
    for name in outcomes:
        for message in on_wrong_scale(name, data.sources["scale"].get(name, "")):
            rows = table["outcome"] == name
            table.loc[rows, "warning"] = (table["warning"] + f" {message}").str.lstrip()


def _still_valid(stored: dict[str, Any], wanted: dict[str, Any], done: Done) -> Done | None:
    """The batches of a run with other settings that this one can keep; None if it would lose work.

    A failure is no work to lose. A pair that succeeded with ``missing="error"`` lacked no variant.
    """
    if all(row.get("error") for rows in done.values() for row in rows):
        return {}
    if stored == wanted | {"missing": digest("error")}:
        return {task: rows for task, rows in done.items() if not any(r.get("error") for r in rows)}
    return None
