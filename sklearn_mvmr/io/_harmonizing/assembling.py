"""From every trait's aligned values to the variants and traits that are kept."""

from collections import Counter

import numpy as np
import pandas as pd

from ..._utils.messages import counted
from .._alignment import Aligned, Record
from .._summary import AuditRow, SummaryStats, audit_table, losses


def drop_covariates(
    values: dict[str, list[Aligned]], needed: list[str], max_missing: float, audit: list[AuditRow]
) -> None:
    usable = {trait: np.array([not one.fault for one in found]) for trait, found in values.items()}
    shared = np.all([usable[trait] for trait in needed], axis=0)
    for trait in usable:
        lacking = int(np.sum(shared & ~usable[trait]))
        if lacking and lacking / shared.sum() > max_missing:
            del values[trait]
            reason = f"no usable value for {lacking:,} of {counted(shared.sum(), 'variant')}"
            audit.append(("", trait, "trait dropped", reason))


def _nothing_left(audit: list[AuditRow], advice: str) -> ValueError:
    costs = []
    for trait, lost in losses(audit_table(audit))["lost"].head(5).items():
        reasons = Counter(row[3] for row in audit if row[1:3] == (trait, "dropped"))
        costs.append(f"{trait!r} ({lost:,}; mostly: {reasons.most_common(1)[0][0]})")
    return ValueError(
        f"No variant has a usable value for every trait. The traits that cost most are "
        f"{', '.join(costs)}. Leave out costly covariates, or have them dropped with max_missing= "
        f"(--max-missing); for an exposure or outcome, check its ids and genome build.{advice}"
    )


def assemble(
    values: dict[str, list[Aligned]],
    chosen: list[Record],
    audit: list[AuditRow],
    exposure: str | list[str],
    advice: str,
) -> SummaryStats:
    """The complete rows; ``advice`` ends the error if there is none."""
    kept = []
    for i, instrument in enumerate(chosen):
        row = {trait: found[i] for trait, found in values.items()}
        faults = [(trait, "dropped", one.fault) for trait, one in row.items() if one.fault]
        changes = [(trait, *change) for trait, one in row.items() for change in one.changes]
        audit += [(instrument.variant, *entry) for entry in faults or changes]
        if not faults:
            kept.append(i)
    if not kept:
        raise _nothing_left(audit, advice)
    final = [chosen[i] for i in kept]
    index = pd.Index([one.variant for one in final], name="variant", dtype=str)
    beta, se = (
        pd.DataFrame({t: [getattr(v[i], field) for i in kept] for t, v in values.items()}, index)
        for field in ("beta", "se")
    )
    variants = pd.DataFrame(
        {
            "effect_allele": [one.alleles[0] for one in final],
            "other_allele": [one.alleles[1] for one in final],
            "chromosome": [one.site and one.site[0] for one in final],
            "position": pd.array([one.site and one.site[1] for one in final], dtype="Int64"),
        },
        index,
    )
    return SummaryStats(
        X=beta.iloc[:, :-1],
        y=beta.iloc[:, -1],
        y_se=se.iloc[:, -1],
        exposure=exposure,
        X_se=se.iloc[:, :-1],
        variants=variants.dropna(axis=1, how="all"),
        audit=audit_table(sorted(audit)),
    )
