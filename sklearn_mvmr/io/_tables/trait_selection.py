"""Associations with many traits, gaps included, and the step from those to one analysis."""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._utils.messages import counted, listing
from ...exceptions import MRWarning
from .._effects import ratio_doubt
from .._summary import NoteRow, SummaryStats, notes_table, sources_table
from .gaps import Reasons, audit_gaps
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


def warn_if_ratios(beta: np.ndarray, subject: str) -> str:
    """Returns the warning, or "" if there is none."""
    if message := ratio_doubt(beta, subject):
        warnings.warn(message, MRWarning, stacklevel=3)
    return message


@dataclass
class Traits:
    """Every trait of a table.

    ``beta`` and ``se`` are variants x traits, NaN where missing. ``outcomes`` are the traits that
    are no covariates unless named. ``missing`` is the policy that :meth:`select` applies. ``notes``
    are doubts about the table. ``derived`` says what a trait's standard errors came from, if it had
    none; where some of those are useless, the rest are in ``partial_se`` and not in ``se``.
    ``flipped`` and ``lost`` say why a value's sign was changed, and why one is not there.
    ``scales`` has the scale of each trait whose ratios were logged.
    """

    name: str
    beta: pd.DataFrame
    se: pd.DataFrame
    variants: pd.DataFrame
    outcomes: set[str]
    missing: str
    aliases: Aliases
    notes: list[NoteRow]
    scales: dict[str, str]
    derived: dict[str, str]
    partial_se: dict[str, np.ndarray]
    flipped: Reasons
    lost: Reasons

    def all_se(self, traits: list[str]) -> pd.DataFrame:
        """``se`` for these traits, with what ``partial_se`` has for them."""
        se = self.se[traits]
        if self.partial_se.keys().isdisjoint(traits):
            return se
        columns = {trait: self.partial_se.get(trait, se[trait]) for trait in traits}
        return pd.DataFrame(columns, index=se.index)

    def derivation_note(self, trait: str) -> NoteRow:
        message = (
            f"The table has no standard errors for {trait!r}; they were derived from its effects "
            f"and {self.derived[trait]}."
        )
        return "derived_se", trait, message

    def select(
        self, *, exposure: Names, outcome: str, covariates: Names | None = None
    ) -> SummaryStats:
        """The complete rows of one analysis."""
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
        beta, se = self.beta[names], self.all_se(names)
        n_exposures = len(as_list(exposure, "exposure"))
        gaps, lacking, notes = self._gaps(beta, se, n_exposures)
        places = self.beta.columns.get_indexer(names)
        beta, se = (frame.rename(columns=spelling) for frame in (beta, se))
        audit = audit_gaps(self.name, gaps, beta, self.lost, places, self.missing)
        kept = np.asarray(~gaps.any(axis=1))
        flips = self.flipped.audit(beta, places, kept, "flipped")
        if not kept.all():
            beta, se = beta[kept], se[kept]
        for trait, values in zip(names, beta.to_numpy().T, strict=True):
            if message := warn_if_ratios(values, f"{self.name}, trait {spelling[trait]!r}"):
                notes.append(("effects_look_like_ratios", trait, message))
        scales = {trait: self.scales[trait] for trait in names if trait in self.scales}
        for trait, scale in scales.items():
            message = f"The ratios for {trait!r} were converted to {scale}s"
            if trait not in self.derived and self.se[trait].notna().any():
                message += ", and its standard errors were taken to be on that scale"
            notes.append(("ratios_logged", trait, f"{message}."))
        X_se = se.iloc[:, :-1]
        if lacking.any():
            X_se = X_se.mask(np.broadcast_to(lacking, X_se.shape))
            if not lacking.all():
                warnings.warn(
                    f"{self.name} has no standard errors for {listing(X_se.columns[lacking])}, so "
                    "X_se is None; known_X_se has those of the other exposures and covariates.",
                    MRWarning,
                    stacklevel=3,
                )
        about = spelling | {"": ""}
        return SummaryStats(
            X=beta.iloc[:, :-1],
            y=beta[spelled[-1]],
            y_se=se[spelled[-1]],
            exposure=exposure if isinstance(exposure, str) else list(exposure),
            X_se=X_se,
            variants=self.variants[kept],
            audit=pd.concat([audit, flips], ignore_index=True),
            sources=sources_table({spelling[t]: {"scale": scale} for t, scale in scales.items()}),
            notes=notes_table(
                (code, about[trait], message)
                for code, trait, message in [*self.notes, *notes]
                if trait in about
            ),
        )

    def _why_no_se(self, trait: str, holes: np.ndarray) -> str:
        reasons = self.lost.of(self.beta.columns.get_loc(trait), holes, "missing standard error")
        return f"{listing(self.beta.index[holes], 3)}; {Counter(reasons).most_common(1)[0][0]}"

    def _gaps(
        self, beta: pd.DataFrame, se: pd.DataFrame, n_exposures: int
    ) -> tuple[np.ndarray, np.ndarray, list[NoteRow]]:
        """The values whose lack costs a variant, the columns of X left without SEs, and notes."""
        names, outcome = list(beta.columns), beta.columns[-1]
        gaps, no_se = beta.isna().to_numpy(copy=True), se.isna().to_numpy()
        lacking = no_se.all(axis=0)
        if lacking[-1] and not gaps[:, -1].all():
            why = f" ({self._why_no_se(outcome, ~gaps[:, -1])})" if outcome in self.derived else ""
            raise ValueError(
                f"{self.name} has no standard errors for the outcome {outcome!r}{why}, and the "
                f"weights come from them. Add a column se_{outcome}, or name it with columns= "
                "(--column). An interval or a p-value for each variant will also do."
            )
        notes, useless = [], {outcome: no_se[:, -1] & ~gaps[:, -1]}
        gaps[:, -1] |= no_se[:, -1]
        if not lacking[:-1].any() and self.derived.keys().isdisjoint(names[:-1]):
            gaps |= no_se
        # Otherwise the table does not set out to give them all, and a hole is no error.
        kept = ~gaps.any(axis=1)
        fewest_kept = (1 - _MOST_LOST) * kept.sum()
        n_holes = no_se[kept].sum(axis=0)
        for j in sorted(np.flatnonzero(n_holes), key=lambda j: (j >= n_exposures, n_holes[j])):
            trait, holes = names[j], no_se[:, j] & kept
            if not holes.any() or (lacking[j] and trait not in self.derived):
                continue
            may_drop = trait in self.derived and (kept & ~holes).sum() >= fewest_kept
            if may_drop and self.missing == "drop":
                gaps[:, j] |= holes
                useless[trait], kept = holes, kept & ~holes
                continue
            lacking[j] = True
            message = (
                f"{trait!r} has no usable standard error for {counted(int(holes.sum()), 'variant')}"
                f" ({self._why_no_se(trait, holes)}), so none of its standard errors is used."
            )
            if may_drop:
                message += " Pass missing='drop' (--missing drop) to drop those variants instead."
            notes.append(("se_incomplete", trait, message))
            warnings.warn(message, MRWarning, stacklevel=4)
        for trait, lacks in zip(names, lacking, strict=True):
            if trait in self.derived and not lacks:
                notes.append(self.derivation_note(trait))
                if trait in useless and useless[trait].any():
                    message = (
                        f"{counted(int(useless[trait].sum()), 'variant')} had to be dropped for "
                        f"want of a standard error for {trait!r} "
                        f"({self._why_no_se(trait, useless[trait])}). Such variants tend to be "
                        "those with the smallest or the largest effects, so losing them can bias "
                        "the estimate."
                    )
                    notes.append(("derived_se_losses", trait, message))
        return gaps, lacking[:-1], notes
