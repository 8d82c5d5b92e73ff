"""Why a table's values are missing or were changed, and the audit that lists them."""

import numpy as np
import pandas as pd

from ..._utils.messages import counted
from .._files.limits import check_count
from .._summary import AUDIT_COLUMNS

# The table itself rules these variants out, so the user need not agree to lose them.
NOT_KEPT = "mr_keep is not TRUE"
OTHER_DIRECTION = "listed only as an instrument for the outcome"
RECORDED = "missing from this outcome's GWAS"


class Reasons:
    """At most one reason for each trait and variant."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._codes = np.zeros(shape, dtype=np.int32)
        self._texts = {"": 0}

    def give(self, trait: int, variants: np.ndarray, reason: str) -> None:
        self._codes[trait, variants] = self._texts.setdefault(reason, len(self._texts))

    def of(self, traits: np.ndarray | int, variants: np.ndarray, default: str = "") -> np.ndarray:
        return np.array([default, *list(self._texts)[1:]], object)[self._codes[traits, variants]]

    def any_of(self, traits: np.ndarray, *reasons: str) -> np.ndarray:
        """Variants x ``traits``: where one of ``reasons`` holds, or any if none is named."""
        codes = [self._texts[reason] for reason in reasons if reason in self._texts]
        rows = (self._codes[j] for j in traits)
        return np.array([np.isin(row, codes) if reasons else row > 0 for row in rows]).T

    def audit(
        self, beta: pd.DataFrame, traits: np.ndarray, kept: np.ndarray, action: str
    ) -> pd.DataFrame:
        """The ``kept`` variants' reasons; the columns of ``beta`` are ``traits``."""
        columns, rows = np.nonzero(self.any_of(traits).T & kept)
        return _audit(beta, rows, columns, action, self.of(traits[columns], rows))


def _audit(
    beta: pd.DataFrame, rows: np.ndarray, columns: np.ndarray, action: str, reasons: np.ndarray
) -> pd.DataFrame:
    parts = beta.index[rows], beta.columns[columns], np.full(len(rows), action, object), reasons
    return pd.DataFrame(dict(zip(AUDIT_COLUMNS, parts, strict=True)), dtype=str)


def audit_gaps(
    name: str,
    gaps: np.ndarray,
    beta: pd.DataFrame,
    lost: Reasons,
    traits: np.ndarray,
    missing: str,
    advice: str,
) -> pd.DataFrame:
    """An audit row for each gap, or an error that ends in ``advice`` if the user has not agreed."""

    def listed(where: np.ndarray) -> pd.DataFrame:
        rows, columns = np.nonzero(where)
        reasons = lost.of(traits[columns], rows)
        no_beta = np.isnan(beta.to_numpy()[rows, columns])
        reasons[no_beta & (reasons == "")] = "missing beta"
        reasons[reasons == ""] = "missing standard error"
        return _audit(beta, rows, columns, "dropped", reasons)

    excluded = (gaps & lost.any_of(traits, NOT_KEPT, OTHER_DIRECTION, RECORDED)).any(axis=1)
    unasked = gaps & ~excluded[:, None]
    costs = (unasked if unasked.any() else gaps).sum(axis=0)
    costliest = np.argsort(-costs, kind="stable")[:5]
    worst = ", ".join(f"{beta.columns[j]!r} ({costs[j]:,})" for j in costliest if costs[j])

    def examples(where: np.ndarray) -> str:
        top = where[: np.flatnonzero(where.any(axis=1))[:3][-1] + 1]
        rows = listed(top).to_numpy()[:3]
        return "; ".join(f"{variant!r}, {trait!r}: {why}" for variant, trait, _, why in rows)

    if gaps.any(axis=1).all():
        raise ValueError(
            f"{name} has no variant with usable values for every trait ({examples(gaps)}). The "
            f"traits with most gaps are {worst}.{advice}"
        )
    if unasked.any() and missing == "error":
        incomplete = unasked.any(axis=1)
        raise ValueError(
            f"{name} lacks values for {incomplete.sum():,} of {counted(len(gaps), 'variant')} "
            f"({examples(unasked)}). Gaps by trait: {worst}. Pass missing='drop' (--missing drop) "
            f"to drop those variants and list them in the audit.{advice}"
        )
    check_count(name, int(gaps.sum()), "rows", " of gaps to list in its audit")
    return listed(gaps)
