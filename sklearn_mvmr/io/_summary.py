"""The container that the readers return."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype

from .._findings import Finding
from .._utils.messages import counted, listing
from ._instruments import named_among

AUDIT_COLUMNS = ["variant", "trait", "action", "reason"]
AuditRow = tuple[str, str, str, str]
NOTE_COLUMNS = ["code", "trait", "message"]
SOURCE_COLUMNS = {
    "file": str,
    "format": str,
    "sample_size": float,
    "n_cases": float,
    "scale": str,
}

# Programs may take the other columns of a written table by position, so these come last.
_LAST_COLUMNS = ["instrument_for", "effect_allele_frequency"]
# What a column role_<trait> may say in each of its cells, by the setting that lists such traits.
ROLE_WORDS = {"outcomes": "outcome", "own_rows": "exposure alone"}

# Notes on which samples overlap the outcome's. For another outcome, the correlation shows that.
ON_ESTIMATE = ["correlation_estimated", "sample_overlap"]

# The values of ``sources["scale"]``.
LOG_ODDS = "log odds ratio"
LOG_HAZARD = "log hazard ratio"
LINEAR = "linear"
RISK_DIFFERENCE = "risk difference"
STANDARDIZED = "standard deviations"
UNKNOWN_SCALE = "unknown"


def audit_table(rows: Iterable[AuditRow] = ()) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=AUDIT_COLUMNS, dtype=str)


def notes_table(rows: Iterable[tuple[str, str, str]] = ()) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=NOTE_COLUMNS, dtype=str)


def as_notes(findings: Iterable[Finding]) -> pd.DataFrame:
    """The findings, once each, as ``SummaryStats.notes`` has them."""
    return notes_table(dict.fromkeys((one.code, one.trait, one.message) for one in findings))


def as_findings(notes: pd.DataFrame) -> list[Finding]:
    return list(map(Finding, notes["code"], notes["message"], notes["trait"]))


def sources_table(rows: Mapping[str, Mapping[str, Any]] | None = None) -> pd.DataFrame:
    """One row for each trait of ``rows``, with what it leaves out marked as unknown."""
    rows = rows or {}
    unknown = {"file": "", "format": "", "scale": UNKNOWN_SCALE}
    return pd.DataFrame(
        [{**unknown, **row} for row in rows.values()],
        index=pd.Index(list(rows), name="trait", dtype=str),
        columns=list(SOURCE_COLUMNS),
    ).astype(SOURCE_COLUMNS)


def _all_missing(table: pd.DataFrame) -> np.ndarray:
    if any(isinstance(kind, pd.SparseDtype) for kind in table.dtypes):
        return np.array([not column.count() for _, column in table.items()])
    return pd.isna(table.to_numpy()).all(axis=0)


def losses(audit: pd.DataFrame) -> pd.DataFrame:
    drops = audit.loc[audit["action"] == "dropped", ["variant", "trait"]].drop_duplicates()
    counts = drops.assign(lost=1, alone=~drops["variant"].duplicated(keep=False))
    totals = counts.groupby("trait")[["lost", "alone"]].sum().astype(int)
    return totals.sort_values(["lost", "alone", "trait"], ascending=[False, False, True])


class TableFacts(NamedTuple):
    """What reading a table learnt that is needed only until its gaps are settled; by trait."""

    name: str = "The table"
    reasons: Mapping[str, Mapping[str, str]] = {}  # Why a variant's value is missing.
    derived: frozenset[str] = frozenset()  # With no standard errors but those that were derived.
    on_errors: Mapping[str, list[Finding]] = {}  # What to say of derived ones, if they are used.
    is_export: bool = False  # TwoSampleMR's.
    listed: Mapping[str, np.ndarray] = {}  # The variants that an export lists for an exposure.
    outcomes: Sequence[str] = ()  # These are no covariates unless they are named.
    aliases: Mapping[str, set[str]] = {}
    order: Sequence[str] = ()  # Of the traits in the file.

    def of(self, traits: Iterable[str]) -> "TableFacts":
        def own(by_trait: Mapping[str, Any]) -> dict[str, Any]:
            return {trait: by_trait[trait] for trait in traits if trait in by_trait}

        return self._replace(
            reasons=own(self.reasons),
            derived=self.derived.intersection(traits),
            on_errors=own(self.on_errors),
            listed=own(self.listed),
            aliases={},
            order=(),
        )


@dataclass(init=False, repr=False, eq=False)
class SummaryStats:
    """Aligned associations of a set of variants with exposures, covariates and an outcome.

    Parameters
    ----------
    X : DataFrame of shape (n_variants, n_traits)
        Associations with the exposures, then the covariates, indexed by variant id.
    y : Series of shape (n_variants,)
        Associations with the outcome, named after it.
    y_se : Series of shape (n_variants,)
        Standard errors of `y`.
    exposure : str or list of str
        The exposure's column of `X`, or the exposures' columns.
    X_se : DataFrame of shape (n_variants, n_traits), default=None
        Standard errors of `X`, with a column of NaN for a trait that has none. The attribute is
        None unless every column of `X` has them; `known_X_se` keeps those that are known.
    variants : DataFrame, default=None
        Whichever of ``effect_allele``, ``other_allele``, ``chromosome``, ``position``,
        ``instrument_for`` (the traits for which the variant was chosen, joined by ``";"``) and
        ``effect_allele_frequency`` are known, indexed like `X`.
    audit : DataFrame, default=None
        What was changed or left out: ``variant``, ``trait``, ``action`` and ``reason``. A dropped
        variant has a row with the action ``"dropped"`` for each trait that caused the drop.
    trait_correlation : DataFrame, default=None
        The correlations of the estimation errors, labelled by the traits and the outcome.
    sources : DataFrame, default=None
        By trait: ``file``, ``format``, ``sample_size``, ``n_cases`` (NaN if unknown) and ``scale``,
        which is ``"log odds ratio"``, ``"log hazard ratio"``, ``"linear"`` (a linear model's
        effects), ``"risk difference"`` (the same, on a trait known to be binary),
        ``"standard deviations"`` or ``"unknown"``.
    notes : DataFrame, default=None
        Doubts and derived values that a report must show: ``code``, ``trait`` (``""`` for the whole
        table) and ``message``.
    settings : dict, default=None
        How the instruments were chosen and aligned.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_mvmr.io import SummaryStats
    >>> ids = ["rs1", "rs2"]
    >>> data = SummaryStats(
    ...     X=pd.DataFrame({"LDL": [0.1, 0.2]}, index=ids),
    ...     y=pd.Series([0.05, 0.11], index=ids, name="CHD"),
    ...     y_se=pd.Series([0.5, 0.25], index=ids),
    ...     exposure="LDL",
    ... )
    >>> data.outcome, data.sample_weight.tolist()
    ('CHD', [4.0, 16.0])
    """

    X: pd.DataFrame
    y: pd.Series
    y_se: pd.Series
    exposure: str | list[str]
    X_se: pd.DataFrame | None
    variants: pd.DataFrame
    audit: pd.DataFrame
    trait_correlation: pd.DataFrame | None
    sources: pd.DataFrame
    notes: pd.DataFrame
    settings: dict[str, Any]
    _facts = TableFacts()

    def __init__(
        self,
        *,
        X: pd.DataFrame,
        y: pd.Series,
        y_se: pd.Series,
        exposure: str | list[str],
        X_se: pd.DataFrame | None = None,
        variants: pd.DataFrame | None = None,
        audit: pd.DataFrame | None = None,
        trait_correlation: pd.DataFrame | None = None,
        sources: pd.DataFrame | None = None,
        notes: pd.DataFrame | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        for name, part in {"y": y, "y_se": y_se, "X_se": X_se, "variants": variants}.items():
            if part is not None and not part.index.equals(X.index):
                raise ValueError(f"{name} must have the variants of X, in the same order.")
        if X_se is not None and not X_se.columns.equals(X.columns):
            raise ValueError("X_se must have the columns of X, in the same order.")
        if y.name is None:
            raise ValueError("y must be named after the outcome, as in y.rename('CHD').")
        for name in [exposure] if isinstance(exposure, str) else exposure:
            if name not in X.columns:
                raise ValueError(f"The exposure {name!r} is not a column of X.")
        if trait_correlation is not None and not (
            isinstance(trait_correlation, pd.DataFrame)
            and set(trait_correlation.index) == set(trait_correlation.columns)
        ):
            raise ValueError(
                "trait_correlation must be a DataFrame with the same traits as rows and as columns."
            )
        for name, part, needed in [
            ("sources", sources, list(SOURCE_COLUMNS)),
            ("notes", notes, NOTE_COLUMNS),
        ]:
            if part is not None and not set(needed) <= set(getattr(part, "columns", ())):
                raise ValueError(f"{name} must be a DataFrame with the columns {listing(needed)}.")
        self.X, self.y, self.y_se, self.exposure = X, y, y_se, exposure
        self.X_se, self._partial_X_se = X_se, None
        if X_se is not None and len(X_se) and (lacking := _all_missing(X_se)).any():
            self.X_se, self._partial_X_se = None, None if lacking.all() else X_se
        self.variants = pd.DataFrame(index=X.index) if variants is None else variants
        self.audit = audit_table() if audit is None else audit
        self.trait_correlation = trait_correlation
        self.sources = sources_table() if sources is None else sources
        self.notes = notes_table() if notes is None else notes
        self.settings = dict(settings or {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of version 0.1.0 lack these.
        self._partial_X_se = self.trait_correlation = None
        self.sources, self.notes, self.settings = sources_table(), notes_table(), {}
        self.__dict__.update(state)

    def _replace(self, **changes: Any) -> "SummaryStats":
        """A copy with some of the constructor's arguments changed."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        parts["X_se"] = self.known_X_se
        copy = SummaryStats(**parts | changes)
        copy._facts = self._facts
        return copy

    def _dense(self) -> "SummaryStats":
        """A table of many exposures, each on its own rows, is read into sparse columns."""
        if not any(isinstance(kind, pd.SparseDtype) for kind in [*self.X.dtypes, self.y.dtype]):
            return self
        parts = {"X": self.X, "X_se": self.known_X_se, "y": self.y, "y_se": self.y_se}
        dense = {
            name: part.transform(np.asarray) for name, part in parts.items() if part is not None
        }
        return self._replace(**dense)

    def _with_findings(self, *findings: Finding) -> "SummaryStats":
        if not findings:
            return self
        return self._replace(notes=as_notes([*as_findings(self.notes), *findings]))

    def _without_notes(self, *codes: str) -> "SummaryStats":
        return self._replace(
            notes=self.notes[~self.notes["code"].isin(codes)].reset_index(drop=True)
        )

    def _with_outcomes_marked(self) -> "SummaryStats":
        """For ``studies.screen``, which is given ``X`` and ``variants`` but not the settings."""
        if others := [name for name in self.settings.get("outcomes", ()) if name in self.X]:
            self.variants.attrs["outcomes"] = others
        return self

    def _with_audit(self, more: pd.DataFrame) -> "SummaryStats":
        return self._replace(audit=pd.concat([self.audit, more], ignore_index=True))

    def _take(self, rows: Any = None, traits: Sequence[str] | None = None) -> "SummaryStats":
        """The variants that ``.loc[rows]`` picks and those columns of `X`, with all else known.

        What concerns only a column that is left out goes with it. The audit stays whole, as it
        says why variants are absent.
        """
        data = self
        if traits is not None and list(traits) != self.X.columns.tolist():
            traits, gone = list(traits), set(self.X.columns.tolist()).difference(traits)
            se, correlation = self.known_X_se, self.trait_correlation
            if correlation is not None:
                names = [name for name in (*traits, self.outcome) if name in correlation.index]
                correlation = correlation.loc[names, names]
            data = self._replace(
                X=self.X[traits],
                X_se=None if se is None else se[traits],
                trait_correlation=correlation,
                sources=self.sources[~self.sources.index.isin(gone)],
                notes=self.notes[~self.notes["trait"].isin(gone)].reset_index(drop=True),
            )
        if rows is None or (is_bool_dtype(rows) and np.all(rows)):
            return data
        parts = {name: getattr(data, name) for name in ["X", "y", "y_se", "variants"]}
        if data.known_X_se is not None:
            parts["X_se"] = data.known_X_se
        return data._replace(**{name: part.loc[rows] for name, part in parts.items()})

    def _recast(self, exposure: str | list[str], outcome: str) -> "SummaryStats":
        """The same traits in other roles. The former outcome becomes the last column of `X`."""
        if outcome == self.outcome:
            return self._replace(exposure=exposure)
        se = self.X * float("nan") if self.known_X_se is None else self.known_X_se
        if se[outcome].isna().all():
            raise ValueError(f"As the outcome, {outcome!r} needs standard errors. Add them.")
        return self._without_notes(*ON_ESTIMATE)._replace(
            X=self.X.drop(columns=outcome).assign(**{self.outcome: self.y}),
            X_se=se.drop(columns=outcome).assign(**{self.outcome: self.y_se}),
            y=self.X[outcome],
            y_se=se[outcome],
            exposure=exposure,
        )

    @property
    def _exposures(self) -> list[str]:
        return [self.exposure] if isinstance(self.exposure, str) else list(self.exposure)

    @property
    def _covariates(self) -> list[str]:
        exposures = set(self._exposures)
        return [name for name in self.X.columns.tolist() if name not in exposures]

    @property
    def known_X_se(self) -> pd.DataFrame | None:
        """Like `X_se`, with a column of NaN for each trait that has none; None if none has any."""
        return self._partial_X_se if self.X_se is None else self.X_se

    @property
    def outcome(self) -> str:
        """The outcome's name."""
        return str(self.y.name)

    @property
    def sample_weight(self) -> pd.Series:
        """The inverse variances of the outcome associations, ``1 / y_se**2``."""
        return 1 / self.y_se**2

    def to_frame(self) -> pd.DataFrame:
        """Lay the data out as a wide table, which :func:`read_table` reads back.

        Returns
        -------
        DataFrame
            ``snp``, the alleles and positions, then ``beta_<trait>`` and, where known,
            ``se_<trait>``. Any ``instrument_for`` and ``effect_allele_frequency`` follow. Last, for
            harmonised data, come ``role_<trait>``, ``n_<trait>`` and ``n_cases_<trait>``.
        """
        columns: dict[str, Any] = {"snp": self.X.index.to_series()}
        columns |= {
            name: self.variants[name] for name in self.variants if name not in _LAST_COLUMNS
        }
        se = self.known_X_se
        for trait in self.X.columns:
            columns[f"beta_{trait}"] = self.X[trait]
            if se is not None and (se is self.X_se or se[trait].notna().any()):
                columns[f"se_{trait}"] = se[trait]
        columns |= {f"beta_{self.outcome}": self.y, f"se_{self.outcome}": self.y_se}
        columns |= {name: self.variants[name] for name in _LAST_COLUMNS if name in self.variants}
        traits = [*self.X.columns, self.outcome]
        if "instrument_for" in columns:  # It may name only traits that the table has.
            columns["instrument_for"] = named_among(self.variants, traits)
        for setting, word in ROLE_WORDS.items():
            listed = set(self.settings.get(setting) or ())
            columns |= {f"role_{trait}": word for trait in traits if trait in listed}
        involved = {*self.settings.get("selected_for", ()), *self.settings.get("outcomes", ())}
        for prefix, count in [("n", "sample_size"), ("n_cases", "n_cases")]:
            known = self.sources[count].dropna()
            columns |= {
                f"{prefix}_{t}": round(known[t]) for t in traits if t in involved and t in known
            }
        return pd.DataFrame(columns).reset_index(drop=True)

    def losses(self) -> pd.DataFrame:
        """Count the variants that each trait cost, from the audit.

        Returns
        -------
        DataFrame
            By trait, costliest first: ``lost``, the dropped variants that had no usable value for
            it, and ``alone``, those of them that no other trait lacked.
        """
        return losses(self.audit)

    def __repr__(self) -> str:
        dropped = self.audit.loc[self.audit["action"] == "dropped", "variant"].nunique()
        return (
            f"<SummaryStats: {counted(len(self.X), 'variant')} ({dropped:,} dropped), "
            f"exposure {self.exposure!r}, {counted(len(self._covariates), 'covariate')}, "
            f"outcome {self.outcome!r}>"
        )
