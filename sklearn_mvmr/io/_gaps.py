"""The one policy on missing values: from a table with gaps to the rows that an analysis can use."""

from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from .._findings import Finding
from .._utils.arrays import Mask
from .._utils.messages import counted, listing
from . import _instruments
from ._files.limits import check_count
from ._summary import SummaryStats, TableFacts, audit_table

# The table itself rules these variants out, so the user need not agree to lose them.
NOT_KEPT = "mr_keep is not TRUE"
OTHER_DIRECTION = "listed only as an instrument for the outcome"
RECORDED = "missing from this outcome's GWAS"

# The share of the variants that missing="drop" may give up for derived standard errors that only
# some methods use.
_MOST_LOST = 0.25


def complete(data: SummaryStats, missing: str, optional: Collection[str] = ()) -> SummaryStats:
    """The variants that have every value, with notes and audit rows for the others.

    A gap is an error unless ``missing`` is "drop". Those of the ``optional`` covariates that were
    harmonised on their own rows are left out, if no instrument would be left otherwise.
    """
    data = _own_variants(data._dense())
    has_gaps = np.isnan(data.X.to_numpy(float)).any() or (data.y + data.y_se).isna().any()
    if not (
        has_gaps or data._facts.derived or data._facts.on_errors or _has_holes(data.known_X_se)
    ):
        return data
    data = _without_other_exposures(data, optional)
    gaps = _Gaps(data, missing)
    if (se := data.known_X_se) is not None and gaps.without_se.any():
        se = se.mask(np.broadcast_to(gaps.without_se, se.shape))
    data = data._replace(X_se=se)._with_audit(gaps.audit())._with_findings(*gaps.findings)
    data._facts = TableFacts(data._facts.name)
    return data._take(~gaps.costly.any(axis=1))


def _has_holes(se: pd.DataFrame | None) -> bool:
    absent = np.isnan(np.atleast_2d(np.asarray(se, dtype=float)))
    return bool((absent.any(axis=0) != absent.all(axis=0)).any())


def _own_variants(data: SummaryStats) -> SummaryStats:
    """An export lists each exposure's instruments, which are no concern of the other exposures."""
    listed = [data._facts.listed[trait] for trait in data.X if trait in data._facts.listed]
    return data._take(data.X.index.isin(np.concatenate(listed))) if listed else data


def _without_other_exposures(data: SummaryStats, optional: Collection[str]) -> SummaryStats:
    if not optional or "instrument_for" not in data.variants:
        return data
    traits = list(data.X.columns)
    gaps = data.X[_instruments.in_use(data.variants, data._exposures, traits)].isna()
    if not len(gaps) or not gaps.any(axis=1).all():
        return data
    exposures = {
        *data.settings.get("selected_for", ()),
        *_instruments.chosen_for(data.variants, {}),
    }
    others = [t for t in gaps.columns[gaps.any()] if t in optional and t in exposures]
    reason = "harmonised on its own instruments"
    dropped = audit_table(("", trait, "trait dropped", reason) for trait in others)
    return data._take(None, list(data.X.columns.drop(others)))._with_audit(dropped)


class _Gaps:
    """``costly`` marks the values whose lack costs a variant; the outcome's column is the last."""

    def __init__(self, data: SummaryStats, missing: str) -> None:
        self._data, self._facts, self._missing = data, data._facts, missing
        self._ids, self._traits = data.X.index, [*data.X.columns, data.outcome]
        self._no_beta = np.column_stack([data.X.isna(), data.y.isna()])
        self._recorded = _instruments.may_have_gaps(data.settings, self._traits)
        self.costly = self._no_beta.copy()
        self.findings: list[Finding] = []
        on_outcome = self._settle_outcome()
        self.without_se = self._settle_errors()
        self.findings += on_outcome

    def _reason(self, i: int, j: int) -> str:
        trait = self._traits[j]
        if self._no_beta[i, j] and trait in self._recorded:
            return RECORDED
        plain = "missing beta" if self._no_beta[i, j] else "missing standard error"
        return self._facts.reasons.get(trait, {}).get(self._ids[i], plain)

    def _why_no_se(self, j: int, holes: Mask) -> str:
        reasons = Counter(self._reason(int(i), j) for i in np.flatnonzero(holes))
        return f"{listing(self._ids[holes], 3)}; {reasons.most_common(1)[0][0]}"

    def _on_derived(self, j: int, dropped: Mask) -> list[Finding]:
        """``dropped`` marks the variants that are lost for want of the trait's standard error."""
        trait = self._traits[j]
        findings = list(self._facts.on_errors.get(trait, ()))
        if trait in self._facts.derived and dropped.any():
            message = (
                f"{counted(int(dropped.sum()), 'variant')} had to be dropped for want of a "
                f"standard error for {trait!r} ({self._why_no_se(j, dropped)}). Such variants "
                "tend to be those with the smallest or the largest effects, so losing them can "
                "bias the estimate."
            )
            findings.append(Finding("derived_se_losses", message, trait))
        return findings

    def _settle_outcome(self) -> list[Finding]:
        outcome, no_se = self._data.outcome, self._data.y_se.isna().to_numpy()
        holes = no_se & ~self._no_beta[:, -1]
        if no_se.all() and holes.any():
            why = f" ({self._why_no_se(-1, holes)})" if outcome in self._facts.derived else ""
            raise ValueError(
                f"{self._facts.name} has no standard errors for the outcome {outcome!r}{why}, and "
                f"the weights come from them. Add a column se_{outcome}, or name it with columns= "
                "(--column). An interval or a p-value for each variant will also do."
            )
        self.costly[:, -1] |= no_se
        return self._on_derived(-1, holes)

    def _settle_errors(self) -> Mask:
        """Which of the exposures and covariates go without standard errors.

        If the table gives every trait's, a variant that lacks one is incomplete. If not, a hole
        among them is no error.
        """
        data, derived = self._data, self._facts.derived
        no_se = np.ones(data.X.shape, bool)
        if data.known_X_se is not None:
            no_se = data.known_X_se.isna().to_numpy()
        lacking = np.asarray(no_se.all(axis=0))
        if not lacking.any() and derived.isdisjoint(data.X.columns):
            self.costly[:, :-1] |= no_se
        kept = ~self.costly.any(axis=1)
        fewest_kept, n_holes = (1 - _MOST_LOST) * kept.sum(), no_se[kept].sum(axis=0)
        dropped, is_covariate = np.zeros_like(no_se), ~data.X.columns.isin(data._exposures)
        for j in np.lexsort([n_holes, is_covariate]):
            trait, holes = self._traits[j], no_se[:, j] & kept
            if not holes.any() or (lacking[j] and trait not in derived):
                continue
            may_drop = trait in derived and (kept & ~holes).sum() >= fewest_kept
            if may_drop and self._missing == "drop":
                dropped[:, j], kept = holes, kept & ~holes
                continue
            lacking[j] = True
            message = (
                f"{trait!r} has no usable standard error for {counted(int(holes.sum()), 'variant')}"
                f" ({self._why_no_se(j, holes)}), so none of its standard errors is used."
            )
            if may_drop:
                message += " Pass missing='drop' (--missing drop) to drop those variants instead."
            self.findings.append(Finding("se_incomplete", message, trait))
        for j in np.flatnonzero(~lacking).tolist():
            self.findings += self._on_derived(j, dropped[:, j])
        self.costly[:, :-1] |= dropped
        return lacking

    def _excused(self) -> Mask:
        """The variants that the table itself rules out."""
        rows = self._no_beta[:, np.isin(self._traits, self._recorded)].any(axis=1)
        for j, trait in enumerate(self._traits):
            reasons = self._facts.reasons.get(trait, {})
            if ids := [one for one in reasons if reasons[one] in (NOT_KEPT, OTHER_DIRECTION)]:
                rows |= self._ids.isin(ids) & self.costly[:, j]
        return np.asarray(rows)

    def audit(self) -> pd.DataFrame:
        """A row for each gap, or an error if the user has not agreed to them."""
        data, name = self._data, self._facts.name
        is_own = _instruments.in_use(data.variants, data._exposures, self._traits)
        # Another trait's instrument is no loss, if it was harmonised without this pair in view.
        expected = np.isin(self._traits, [*self._recorded, *data._exposures])
        gaps = self.costly & (is_own | ~self._no_beta[:, expected].any(axis=1))[:, None]
        unasked = gaps & ~self._excused()[:, None]
        costs = (unasked if unasked.any() else gaps).sum(axis=0)
        costliest = np.argsort(-costs, kind="stable")[:5]
        worst = ", ".join(f"{self._traits[j]!r} ({costs[j]:,})" for j in costliest if costs[j])
        if is_own.any() and gaps[is_own].any(axis=1).all():
            raise ValueError(
                f"{name} has no variant with usable values for every trait "
                f"({self._examples(gaps)}). The traits with most gaps are {worst}.{self._advice()}"
            )
        if unasked.any() and self._missing == "error":
            raise ValueError(
                f"{name} lacks values for {unasked.any(axis=1).sum():,} of "
                f"{counted(len(gaps), 'variant')} ({self._examples(unasked)}). Gaps by trait: "
                f"{worst}. Pass missing='drop' (--missing drop) to drop those variants and list "
                f"them in the audit.{self._advice()}"
            )
        check_count(name, int(gaps.sum()), "rows", " of gaps to list in its audit")
        ids = self._ids.astype(str).to_numpy()
        return audit_table(
            (ids[i], self._traits[j], "dropped", self._reason(i, j)) for i, j in np.argwhere(gaps)
        )

    def _examples(self, gaps: Mask) -> str:
        top = gaps[: np.flatnonzero(gaps.any(axis=1))[:3][-1] + 1]
        return "; ".join(
            f"{str(self._ids[i])!r}, {self._traits[j]!r}: {self._reason(i, j)}"
            for i, j in np.argwhere(top)[:3]
        )

    def _advice(self) -> str:
        if not self.costly[:, np.isin(self._traits, self._data._covariates)].any():
            return ""
        if self._facts.is_export:
            return (
                " The export's other exposures were taken for covariates. If each has only its own "
                "instruments, fit the exposure on its own rows with covariates=[] "
                "(--no-covariates), or leave some out with exclude= (--exclude)."
            )
        return (
            " To keep the variants, leave those traits out with exclude= (--exclude), or all "
            "covariates with covariates=[] (--no-covariates)."
        )
