"""Match the LD and the traits' correlation that `analyze` is given to the rows and traits used."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._findings import Finding
from .._ld import BlockLD, check_ld
from .._utils.labels import is_numbered, labelled_matrix, match
from ..io import SummaryStats
from ..io._panel.ld_matrix import with_reference_ld
from ..io._summary import as_findings, audit_table
from ..io._tables.match_matrix import match_ld, match_trait_correlation
from ..io._tables.read_matrix import read_matrix
from ._files import InputFile, describe, is_path
from ._question import Question
from ._rows import variant_order
from ._settings import named


class Linkage(NamedTuple):
    """The LD of some variants, signed for their table's alleles, and what matching it found."""

    ld: BlockLD
    findings: list[Finding]
    audit: pd.DataFrame  # Of the variants that a panel lacks.
    settings: dict[str, Any]
    matrix: Any = None  # As it was given, unless a panel was.

    def applied_to(self, data: SummaryStats) -> SummaryStats:
        kept = data._take(data.X.index.isin(self.ld.labels))._with_findings(*self.findings)
        return kept._with_audit(self.audit)._replace(settings=data.settings | self.settings)

    def lent_to(self, other: SummaryStats, owner: SummaryStats) -> tuple[SummaryStats, BlockLD]:
        """The selection data, less any variants whose LD a panel did not give, and their LD."""
        if self.matrix is not None:
            has_names = isinstance(self.matrix, pd.DataFrame)
            ids = owner.X.index.astype(str)
            matrix = self.matrix if has_names else pd.DataFrame(self.matrix, ids, ids)
            signed, _ = match_ld(
                matrix, other, name=named("ld"), signed_for=owner, has_own_names=has_names
            )
            return other, by_block(signed, other.X.index)
        is_known = other.X.index.isin(owner.X.index)
        if not is_known.any():
            raise ValueError(
                f"{named('selection_data')} has none of the variants whose LD is known."
            )
        reason = "not among the variants whose LD was computed"
        lost = audit_table((str(one), "", "dropped", reason) for one in other.X.index[~is_known])
        other = other._take(is_known)._with_audit(lost)
        return other, _lent_ld(self.ld, owner, other)


def link(
    data: SummaryStats, whole: pd.Index, question: Question, files: dict[str, InputFile]
) -> Linkage | None:
    """The LD of ``data``, which has some of the ``whole`` table's variants in its order."""
    if isinstance(question.ld, Linkage):  # A screen's pairs share theirs.
        return question.ld
    if question.reference is not None:
        kept, ld = with_reference_ld(data._replace(notes=None, audit=None), question.reference)
        added = {key: value for key, value in kept.settings.items() if key not in data.settings}
        return Linkage(ld, as_findings(kept.notes), kept.audit, added)
    if question.ld is None:
        return None
    if isinstance(question.ld, BlockLD):
        return Linkage(question.ld.select(data.X.index), [], audit_table(), {})
    matrix = _ld_of_rows(opened(question.ld, "LD", files), whole, data.X.index)
    signed, findings = match_ld(matrix, data, name=named("ld"))
    return Linkage(by_block(signed, variant_order(data)), findings, audit_table(), {}, matrix)


def opened(matrix: Any, role: str, files: dict[str, InputFile]) -> Any:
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


def _ld_of_rows(matrix: Any, whole: pd.Index, rows: pd.Index) -> Any:
    """A matrix without labels follows the ``whole`` table, so it loses the rows that that does."""
    matrix = _own_labels(named("ld"), matrix, whole, "variant")
    if isinstance(matrix, pd.DataFrame) or rows.equals(whole):
        return matrix
    if np.shape(matrix) != (len(whole), len(whole)):
        raise ValueError(
            f"{named('ld')} has no labels, so it must have a row for each of the table's "
            f"{len(whole):,} variants; its shape is {np.shape(matrix)}."
        )
    places = whole.get_indexer(rows)
    return np.asarray(matrix)[np.ix_(places, places)]


def with_variant_names(matrix: Any, variants: pd.Index) -> pd.DataFrame:
    """A matrix without labels follows the table's rows."""
    matrix = _own_labels(named("ld"), matrix, variants, "variant")
    if isinstance(matrix, pd.DataFrame):
        return matrix
    return match_ld(matrix, pd.DataFrame(index=variants), name=named("ld"))[0]


def by_block(ld: BlockLD | pd.DataFrame, variants: pd.Index) -> BlockLD:
    """A matrix that already has the table's own labels, for these variants in this order."""
    if isinstance(ld, BlockLD):
        assert ld.labels is not None
        return ld.take(ld.labels.get_indexer(variants), variants)
    return check_ld(ld.loc[variants, variants].to_numpy(), variants, len(variants), named("ld"))


def _lent_ld(ld: BlockLD, owner: SummaryStats, borrower: SummaryStats) -> BlockLD:
    """The LD of ``owner``, signed for the effect alleles of ``borrower``, a block at a time."""
    assert ld.labels is not None
    ids, blocks, frames = borrower.X.index, ld.matrix, []
    for rows, values in zip(blocks.rows, blocks.matrices, strict=True):
        labels = ld.labels[rows]
        if (shared := ids.isin(labels)).any():
            block = pd.DataFrame(values, labels.astype(str), labels.astype(str))
            signed, _ = match_ld(
                block,
                borrower.variants[shared],
                name=named("ld"),
                signed_for=owner._take(labels),
                has_own_names=False,
            )
            frames.append(signed)
    return by_block(BlockLD.from_blocks(frames), ids)


def with_trait_names(matrix: Any, given: SummaryStats) -> pd.DataFrame:
    """A correlation without labels follows the columns of ``given``, as the caller passed it."""
    name = named("trait_correlation")
    matrix = _own_labels(name, matrix, given.X.columns, "trait")
    if isinstance(matrix, pd.DataFrame):
        return matrix
    return match_trait_correlation(matrix, given, name=name)[0]
