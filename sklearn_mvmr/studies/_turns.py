"""What each exposure of a screen is fitted on: its rows, its covariates and their LD."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._findings import Finding
from .._ld import BlockLD, check_ld
from .._numerics.threads import one_blas_thread
from .._utils.arrays import Indices
from .._utils.labels import as_pandas, check_aligned, is_numbered, labelled_matrix, match
from ..analysis._rows import close_variants, own_rows, remaining_ld
from ..estimators._shared.arguments import read_data
from ..io import SummaryStats
from ..io._instruments import outcomes_among
from ..io._panel.ld_matrix import with_reference_ld
from ..io._summary import as_findings


@dataclass(frozen=True)
class Question:
    """What a screen asks, and what is known of its table beyond the numbers."""

    variants: pd.DataFrame | None = None  # Like `SummaryStats.variants`.
    settings: Mapping[str, Any] = field(default_factory=dict)  # Those of harmonize.
    p_threshold: float | None = None
    mediators: str | Sequence[str] | None = None
    named_covariates: Sequence[str] = ()  # These are held fixed, whatever they are.
    reference: str | None = None
    binary: bool = False


class Turn(NamedTuple):
    """One exposure, or several fitted jointly."""

    exposures: list[str]
    columns: list[str]
    rows: Indices
    ld: BlockLD | None = None  # Of those rows, and already decomposed.
    n_dropped: int = 0  # Its instruments that no outcome can use.
    findings: Sequence[Finding] = ()
    refusal: str = ""  # Why it cannot be fitted.


def labelled_errors(X_se: Any, X: pd.DataFrame) -> pd.DataFrame | None:
    """``X_se`` with the labels of ``X``, so that both can lose the same rows and columns."""
    if X_se is None:
        return None
    X_se = as_pandas(X_se)
    check_aligned("X_se", X_se, X.index)
    if isinstance(X_se, pd.DataFrame):
        # The estimators' own rule for the names, by which se_LDL goes with beta_LDL.
        layout = read_data(pd.DataFrame(1.0, X.index, X.columns), np.ones(len(X)), None, 0)
        X_se = X_se.iloc[:, match("X_se", X_se.columns, layout._se_labels(X_se), "trait")]
        X_se = X_se.to_numpy(dtype=float, na_value=np.nan)
    values = np.asarray(X_se, dtype=float)
    if values.shape != X.shape:
        raise ValueError(f"X_se must have the shape of X, {X.shape}; got {values.shape}.")
    return pd.DataFrame(values, X.index, X.columns)


def plan_turns(
    X: pd.DataFrame, X_se: pd.DataFrame | None, ld: Any, turns: list[list[str]], question: Question
) -> list[Turn]:
    variants = pd.DataFrame(index=X.index) if question.variants is None else question.variants
    no_outcome = pd.Series(1.0, X.index, name="")  # The choice of rows does not depend on it.
    table = SummaryStats(
        X=X,
        X_se=X_se,
        y=no_outcome,
        y_se=no_outcome,
        exposure=turns[0],
        variants=variants.assign(row=np.arange(len(X))),
        settings=question.settings,
    )
    # An outcome that is screened as an exposure is no covariate of the other exposures.
    outcomes = set(outcomes_among(question.settings, list(X.columns)))
    outcomes -= {*question.named_covariates, *np.atleast_1d(question.mediators or [])}
    matrices = _Matrices(ld, question.reference, X.index)
    planned = []
    for exposures in turns:
        columns = [name for name in X.columns if name in exposures or name not in outcomes]
        try:
            data = own_rows(
                table._replace(exposure=exposures)._take(None, columns), question.p_threshold
            )
        except ValueError as error:
            planned.append(Turn(exposures, columns, np.arange(len(X)), refusal=str(error)))
            continue
        data, own_ld = matrices.of(data)
        findings = as_findings(data.notes)
        if own_ld is None:
            findings += [Finding("ld_remains", text) for text in remaining_ld(data)]
            findings += [Finding("variants_close", text) for text in close_variants(data)]
        n_dropped = data.audit.loc[data.audit["action"] != "pruned", "variant"].nunique()
        rows = data.variants["row"].to_numpy()
        planned.append(Turn(exposures, columns, rows, own_ld, n_dropped, findings))
    return planned


class _Matrices:
    """The LD of each set of rows. It is decomposed here, and reaches the workers in that state."""

    def __init__(self, ld: Any, reference: str | None, variants: pd.Index) -> None:
        is_matrix = ld is not None and not isinstance(ld, BlockLD)
        self._ld = labelled_matrix("ld", ld, "variant") if is_matrix else ld
        self._reference, self._variants = reference, variants
        self._known: dict[bytes, tuple[SummaryStats, BlockLD]] = {}

    def of(self, data: SummaryStats) -> tuple[SummaryStats, BlockLD | None]:
        """``data``, less any variants that the panel lacks, and the LD by position."""
        if self._ld is None and self._reference is None:
            return data, None
        key = data.variants["row"].to_numpy().tobytes()
        if key not in self._known:
            # The panel's notes and audit rows are wanted alone, as other exposures share them.
            bare = SummaryStats(
                X=data.X,
                y=data.y,
                y_se=data.y_se,
                exposure=data.exposure,
                variants=data.variants,
                settings=data.settings,
            )
            kept, ld = self._compute(bare)
            with one_blas_thread():
                ld.smallest_eigenvalue  # noqa: B018 (each block keeps its decomposition)
            self._known[key] = kept, ld
        kept, ld = self._known[key]
        data = data._take(data.variants["row"].isin(kept.variants["row"]).to_numpy())
        data = data._replace(audit=pd.concat([data.audit, kept.audit]))
        return data._with_findings(*as_findings(kept.notes)), ld

    def _compute(self, data: SummaryStats) -> tuple[SummaryStats, BlockLD]:
        ld = self._ld
        if self._reference is not None:
            data, ld = with_reference_ld(data, self._reference)
        labels = ld.labels if isinstance(ld, BlockLD) else getattr(ld, "index", None)
        if labels is None or is_numbered(labels):  # It follows the rows of the whole table.
            whole = check_ld(ld, self._variants, len(self._variants))
            return data, whole.take(data.variants["row"].to_numpy())
        return data, check_ld(ld, data.X.index, len(data.X)).take(np.arange(len(data.X)))
