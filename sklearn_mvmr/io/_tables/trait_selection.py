"""Associations with many traits, gaps included, and the step from those to one analysis."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._findings import Finding, record
from ..._utils.messages import counted, listing
from .._effects import ratio_findings
from .._summary import SummaryStats, as_notes, sources_table
from .gaps import RECORDED, Reasons, audit_gaps
from .layout import Block
from .trait_names import Aliases, find_trait

Names = str | Sequence[str]

# The share of the variants that missing="drop" may give up for derived standard errors that only
# some methods use.
_MOST_LOST = 0.25


def as_list(names: Names | Iterable[str], parameter: str) -> list[str]:
    items = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for item in items:
        if not isinstance(item, str):
            raise ValueError(f"{parameter} takes trait names; got {item!r}.")
    return list(map(str, items))


def choose_traits(
    known: Sequence[str],
    outcomes: set[str],
    where: str,
    *,
    exposure: Names,
    outcome: str,
    covariates: Names | None,
    exclude: Names | None = None,
    aliases: Aliases | None = None,
) -> dict[str, str]:
    """The table's name -> the user's spelling, for exposures, covariates and outcome in turn."""
    if not isinstance(outcome, str):
        raise ValueError(f"outcome takes one trait name; got {outcome!r}.")
    exposures = as_list(exposure, "exposure")
    if not exposures:
        raise ValueError("exposure must name at least one trait.")
    asked = [
        *exposures,
        *([] if covariates is None else as_list(covariates, "covariates")),
        outcome,
    ]
    found = [find_trait(name, known, where=where, aliases=aliases) for name in asked]
    repeated = [name for name, count in Counter(found).items() if count > 1]
    if repeated:
        raise ValueError(
            f"Named more than once as exposure, covariate or outcome: {listing(repeated)}."
        )
    spelling = dict(zip(found, asked, strict=True))
    if exclude is not None:
        if covariates is not None:
            raise ValueError("Give covariates= (--covariates) or exclude= (--exclude), not both.")
        names = as_list(exclude, "exclude")
        excluded = {find_trait(name, known, where=where, aliases=aliases) for name in names}
        if needed := sorted(excluded.intersection(found)):
            raise ValueError(
                f"exclude= (--exclude) names an exposure or the outcome: {listing(needed)}."
            )
        outcomes = outcomes | excluded
    first = found[: len(exposures)]
    wanted = (set(known) - outcomes if covariates is None else set(found)) - {*first, found[-1]}
    ordered = [*first, *(name for name in known if name in wanted), found[-1]]
    return {name: spelling.get(name, name) for name in ordered}


class Gaps(NamedTuple):
    """For some traits, the values whose lack costs a variant, and which traits go without SEs."""

    costly: np.ndarray
    without_se: np.ndarray
    findings: list[Finding]


@dataclass
class Traits:
    """Every trait of a table, and the one policy on its gaps.

    ``beta`` and ``se`` are variants x traits, NaN where missing. ``outcomes`` are the traits that
    are no covariates unless named. ``missing`` says whether a gap is an error. ``is_export`` marks
    TwoSampleMR's layout. ``derived`` has the traits with no standard errors of their own but with
    something to derive them from, and ``se_findings`` what to say of any that were derived.
    ``flipped`` and ``lost`` say why a value's sign was changed, and why one is not there.
    """

    name: str
    beta: pd.DataFrame
    se: pd.DataFrame
    variants: pd.DataFrame
    outcomes: set[str]
    missing: str
    aliases: Aliases
    is_export: bool
    blocks: dict[str, Block]
    derived: set[str]
    se_findings: dict[str, list[Finding]]
    flipped: Reasons
    lost: Reasons

    def select(
        self, *, exposure: Names, outcome: str, covariates: Names | None = None
    ) -> SummaryStats:
        """The complete rows of one analysis. Its notes are recorded too."""
        spelling = choose_traits(
            list(self.beta.columns),
            self.outcomes,
            self.name,
            exposure=exposure,
            outcome=outcome,
            covariates=covariates,
            aliases=self.aliases,
        )
        names, spelled = list(spelling), list(spelling.values())
        n_exposures = len(as_list(exposure, "exposure"))
        y_gaps = self._outcome_gaps(names[-1])
        X_gaps = self._gaps(names[:-1], n_exposures, y_gaps.costly)
        gaps = np.column_stack([X_gaps.costly, y_gaps.costly])
        beta, se = (frame[names].rename(columns=spelling) for frame in (self.beta, self.se))
        places = self.beta.columns.get_indexer(names)
        advice = self._advice(X_gaps.costly[:, n_exposures:])
        audit = audit_gaps(self.name, gaps, beta, self.lost, places, self.missing, advice)
        kept = np.asarray(~gaps.any(axis=1))
        flips = self.flipped.audit(beta, places, kept, "flipped")
        if not kept.all():
            beta, se = beta[kept], se[kept]
        findings = [*X_gaps.findings, *y_gaps.findings, *self.on_effects(names)]
        X_se = se.iloc[:, :-1]
        if (lacking := X_gaps.without_se).any():
            X_se = X_se.mask(np.broadcast_to(lacking, X_se.shape))
            if not lacking.all():
                message = (
                    f"{Path(self.name).name} has no standard errors for "
                    f"{listing(X_se.columns[lacking])}, so X_se is None; known_X_se has those of "
                    "the other exposures and covariates."
                )
                findings.append(Finding("se_missing", message))
        findings = [one._replace(trait=spelling.get(one.trait, "")) for one in findings]
        record(*findings)
        scales = {spelling[trait]: self.blocks[trait].scale for trait in names}
        return SummaryStats(
            X=beta.iloc[:, :-1],
            y=beta[spelled[-1]],
            y_se=se[spelled[-1]],
            exposure=exposure if isinstance(exposure, str) else list(exposure),
            X_se=X_se,
            variants=self.variants[kept],
            audit=pd.concat([audit, flips], ignore_index=True),
            sources=sources_table({t: {"scale": scale} for t, scale in scales.items() if scale}),
            notes=as_notes(findings),
        )

    def select_columns(
        self, names: list[str], n_exposures: int, *, needs_se: bool
    ) -> tuple[pd.Index, pd.DataFrame | None, list[Finding]]:
        """As :meth:`select`, for any outcome: the variants kept, their ``X_se``, and findings.

        The gaps that ``harmonize`` recorded stay, as they cost only the pairs that use that trait.
        """
        beta = self.beta[names]
        gaps = Gaps(beta.isna().to_numpy(), np.ones(len(names), dtype=bool), [])
        if needs_se:
            gaps = self._gaps(names, n_exposures, np.zeros(len(beta), dtype=bool))
        places = self.beta.columns.get_indexer(names)
        gaps = gaps._replace(costly=gaps.costly & ~self.lost.any_of(places, RECORDED))
        advice = " Or leave those traits out with --exclude."
        audit = audit_gaps(self.name, gaps.costly, beta, self.lost, places, self.missing, advice)
        if len(lost := audit["variant"].unique()):
            message = (
                f"Dropped from every pair: {counted(len(lost), 'variant')} ({listing(lost)}) "
                f"without a value for {listing(audit['trait'].unique())}."
            )
            gaps.findings.append(Finding("variants_dropped", message))
        se = self.se.loc[~gaps.costly.any(axis=1), names]
        known = se.mask(np.broadcast_to(gaps.without_se, se.shape))
        return se.index, None if gaps.without_se.all() else known, gaps.findings

    def excuse_gaps(self, names: list[str]) -> None:
        """``harmonize`` has recorded these traits' gaps, so the user need not agree to them."""
        for name, j in zip(names, self.beta.columns.get_indexer(names), strict=True):
            self.lost.give(j, self.beta[name].isna().to_numpy(), RECORDED)

    def gives_every_se(self, names: list[str]) -> bool:
        """If so, a variant without one is incomplete. If not, a hole among them is no error."""
        return bool(self.se[names].notna().any().all()) and self.derived.isdisjoint(names)

    def on_effects(self, names: list[str]) -> list[Finding]:
        """Which traits' ratios were logged, and which seem to be ratios still."""
        findings = []
        for trait, values in zip(names, self.beta[names].to_numpy().T, strict=True):
            doubts = ratio_findings(f"{self.name}, trait {trait!r}", values)
            findings += [doubt._replace(trait=trait) for doubt in doubts]
            if (block := self.blocks[trait]).holds == "odds_ratio":
                message = f"The ratios for {trait!r} were converted to {block.scale}s"
                if trait not in self.derived and self.se[trait].notna().any():
                    message += ", and its standard errors were taken to be on that scale"
                findings.append(Finding("ratios_logged", f"{message}.", trait))
        return findings

    def _advice(self, covariate_gaps: np.ndarray) -> str:
        if not covariate_gaps.any():
            return ""
        if self.is_export:
            return (
                " The export's other exposures were taken for covariates. If each has only its own "
                "instruments, fit the exposure on its own rows with covariates=[] "
                "(--no-covariates), or leave some out with exclude= (--exclude)."
            )
        return (
            " To keep the variants, leave those traits out with exclude= (--exclude), or all "
            "covariates with covariates=[] (--no-covariates)."
        )

    def _why_no_se(self, trait: str, holes: np.ndarray) -> str:
        reasons = self.lost.of(self.beta.columns.get_loc(trait), holes, "missing standard error")
        return f"{listing(self.beta.index[holes], 3)}; {Counter(reasons).most_common(1)[0][0]}"

    def _on_derived(self, trait: str, dropped: np.ndarray) -> list[Finding]:
        """``dropped`` marks the variants that are lost for want of the trait's standard error."""
        findings = list(self.se_findings.get(trait, ()))
        if trait in self.derived and dropped.any():
            message = (
                f"{counted(int(dropped.sum()), 'variant')} had to be dropped for want of a "
                f"standard error for {trait!r} ({self._why_no_se(trait, dropped)}). Such variants "
                "tend to be those with the smallest or the largest effects, so losing them can "
                "bias the estimate."
            )
            findings.append(Finding("derived_se_losses", message, trait))
        return findings

    def _outcome_gaps(self, outcome: str) -> Gaps:
        no_beta, no_se = (frame[outcome].isna().to_numpy() for frame in (self.beta, self.se))
        if no_se.all() and not no_beta.all():
            why = f" ({self._why_no_se(outcome, ~no_beta)})" if outcome in self.derived else ""
            raise ValueError(
                f"{self.name} has no standard errors for the outcome {outcome!r}{why}, and the "
                f"weights come from them. Add a column se_{outcome}, or name it with columns= "
                "(--column). An interval or a p-value for each variant will also do."
            )
        return Gaps(no_beta | no_se, np.array([False]), self._on_derived(outcome, no_se & ~no_beta))

    def _gaps(self, names: list[str], n_exposures: int, lost_anyway: np.ndarray) -> Gaps:
        """Those of the exposures and covariates."""
        gaps, no_se = self.beta[names].isna().to_numpy(copy=True), self.se[names].isna().to_numpy()
        if self.gives_every_se(names):
            gaps |= no_se
        lacking, kept = no_se.all(axis=0), ~gaps.any(axis=1) & ~lost_anyway
        fewest_kept = (1 - _MOST_LOST) * kept.sum()
        n_holes = no_se[kept].sum(axis=0)
        findings, dropped = [], np.zeros_like(gaps)
        for j in sorted(np.flatnonzero(n_holes), key=lambda j: (j >= n_exposures, n_holes[j])):
            trait, holes = names[j], no_se[:, j] & kept
            if not holes.any() or (lacking[j] and trait not in self.derived):
                continue
            may_drop = trait in self.derived and (kept & ~holes).sum() >= fewest_kept
            if may_drop and self.missing == "drop":
                dropped[:, j], kept = holes, kept & ~holes
                continue
            lacking[j] = True
            message = (
                f"{trait!r} has no usable standard error for {counted(int(holes.sum()), 'variant')}"
                f" ({self._why_no_se(trait, holes)}), so none of its standard errors is used."
            )
            if may_drop:
                message += " Pass missing='drop' (--missing drop) to drop those variants instead."
            findings.append(Finding("se_incomplete", message, trait))
        for j in np.flatnonzero(~lacking):
            findings += self._on_derived(names[j], dropped[:, j])
        return Gaps(gaps | dropped, lacking, findings)
