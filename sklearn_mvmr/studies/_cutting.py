"""The part of a large table that one pair needs, so that its cost does not grow with the table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checkpoint import digest
from .._utils.arrays import Indices
from ..io import SummaryStats, _instruments
from ..io._summary import audit_table


class Cutter:
    """``is_ragged`` says that no variant has a value for every exposure and covariate."""

    def __init__(self, data: SummaryStats, outcomes: Sequence[str], needs_errors: bool) -> None:
        self._data, self._needs_errors = data, needs_errors
        se = {} if data.known_X_se is None else data.known_X_se
        self._beta: dict[Any, Any] = {name: column.array for name, column in data.X.items()}
        self._se: dict[Any, Any] = {name: column.array for name, column in se.items()}
        self._place = {name: j for j, name in enumerate(self._beta)}
        self._chosen = _instruments.instrument_rows(data.variants, [*self._beta, data.outcome])
        counts, traits = np.zeros(len(data.X), int), self._beta.keys() - {*outcomes}
        for name in traits:
            counts[self._present(name)] += 1
        self.is_ragged = len(traits) > 1 and counts.max(initial=0) < len(traits)
        self._empty_audit = audit_table()

    def _present(self, trait: str) -> Indices:
        if trait == self._data.outcome:
            return np.flatnonzero(self._data.y.notna())
        return (~self._beta[trait].isna()).nonzero()[0]

    def _rows(self, exposures: Sequence[str], outcome: str, has_covariates: bool) -> Indices:
        """Other traits' instruments serve only to judge the covariates' roles."""
        data, chosen = self._data, self._chosen or {}
        own = [chosen[name] for name in exposures if name in chosen]
        if own and not has_covariates:
            return np.unique(np.concatenate([*own, chosen.get(outcome, own[0])]))
        if own or (self._chosen is None and (self.is_ragged or data._facts.is_export)):
            lost = [one for name in exposures for one in data._facts.reasons.get(name, ())]
            lost += [one for name in exposures for one in data._facts.listed.get(name, ())]
            others = [*map(self._present, exposures), data.X.index.get_indexer_for(lost)]
            return np.unique(np.concatenate([*own, *others]))
        return np.arange(len(data.X))

    def cut(self, exposures: list[str], outcome: str, covariates: Sequence[str]) -> SummaryStats:
        """In the table's own roles, with any of those traits that is a column of ``X``."""
        data = self._data
        rows = self._rows(exposures, outcome, bool(covariates))
        names = {*exposures, outcome, *covariates} - {data.outcome}
        traits = sorted(names, key=self._place.__getitem__)
        ids, columns = data.X.index[rows], pd.Index(traits)

        def values(by_trait: dict[Any, Any]) -> np.ndarray:
            return np.array([by_trait[name].take(rows) for name in traits], float).T

        se = values(self._se) if self._se else None
        if se is not None and not self._needs_errors:  # A hole among them then costs no variant.
            se[:, np.isnan(se).any(axis=0) & (columns != outcome)] = np.nan
        about = [*traits, data.outcome]
        part = SummaryStats(
            X=pd.DataFrame(values(self._beta), ids, columns),
            X_se=None if se is None else pd.DataFrame(se, ids, columns),
            y=pd.Series(data.y.to_numpy(float)[rows], ids, name=data.outcome),
            y_se=pd.Series(data.y_se.to_numpy(float)[rows], ids),
            exposure=traits[0],
            variants=data.variants.take(rows).set_axis(ids),
            audit=self._empty_audit,
            trait_correlation=data.trait_correlation,
            sources=data.sources[data.sources.index.isin(about)]
            if len(data.sources)
            else data.sources,
            notes=data.notes[data.notes["trait"].isin([*about, ""])]
            if len(data.notes)
            else data.notes,
            settings=data.settings,
        )
        part._facts = data._facts.of(about)
        return part

    def digest(self, traits: Sequence[str]) -> str:
        """Of all in the table that bears on those traits' pairs."""
        data, parts = self._data, []
        for name in sorted({*traits} - {data.outcome}):
            rows = self._present(name)
            values = [
                np.asarray(one[name].take(rows), float) for one in (self._beta, self._se) if one
            ]
            parts.append(digest([name, rows.astype(float), *values]))
        return digest([parts, data.y, data.y_se, data.variants.astype(str), data.settings])
