"""A sample of a file's variants, most of them null, and their z-scores."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..._utils.optional import arrow
from .._files.sieve import Hashes, fingerprints
from .effects import effects, given_p
from .row_frame import flags
from .rows import Rows

_N_DRAWN = 120_000


@dataclass
class RowSampler:
    """The rows whose ids or positions have the smallest hashes, whatever the file's order."""

    by_position: bool
    _parts: list[tuple[Rows, Hashes]] = field(default_factory=list)
    _limit: np.uint64 = field(default_factory=lambda: ~np.uint64(0))

    def add(self, rows: Rows) -> None:
        keys = rows.nulls()
        for role in ("position",) if self.by_position else ("variant", "alias", "position"):
            if keys.null_count:
                keys = arrow()[1].coalesce(keys, rows.text(role))
        hashes = fingerprints(keys)
        kept = (hashes <= self._limit) & np.asarray(keys.is_valid())
        self._parts.append((rows.filter(kept), hashes[kept]))
        if sum(len(part) for part, _ in self._parts) > 2 * _N_DRAWN:
            self._parts = [self.result()]

    def result(self) -> tuple[Rows, Hashes]:
        """The rows, in the file's order, and their hashes. Needs one call of `add` before it."""
        parts, hashes = zip(*self._parts, strict=True)
        table = arrow()[0].concat_tables([part.table for part in parts]).combine_chunks()
        every = np.concatenate(hashes)
        if len(every) > _N_DRAWN:
            self._limit = np.partition(every, _N_DRAWN)[_N_DRAWN]
        kept = every <= self._limit
        return replace(parts[0], table=table).filter(kept), every[kept]


def z_scores(rows: Rows) -> np.ndarray:
    """A derived standard error is refused near the null, so the p-value gives z directly."""
    z = rows.stated_z()
    if np.isnan(z).any():
        beta = rows.betas(lenient=True)
        if (lacking := np.isnan(z) & np.isfinite(beta)).any():
            with np.errstate(invalid="ignore"):
                z[lacking] = np.sign(beta[lacking]) * -ndtri(given_p(rows.filter(lacking)) / 2)
        lacking = np.isnan(z) & np.isfinite(beta)
        if lacking.any() and rows.columns.has("ci", "ci_lower"):
            found = effects(rows.filter(lacking))
            z[lacking] = found.beta / found.se
    return np.where(flags(rows) == "", z, np.nan)


def scores(rows: Rows, *, places: bool, frequencies: bool) -> pd.DataFrame:
    """``variant``, ``alias``, the alleles and ``z``; and what else is asked for."""
    effect, other = rows.alleles()
    columns = {"effect_allele": effect, "other_allele": other}
    columns |= {role: np.asarray(rows.text(role).fill_null("")) for role in ("variant", "alias")}
    if places:
        columns["chromosome"] = rows.chromosomes()
    frame = pd.DataFrame(columns, dtype=object).assign(z=z_scores(rows))
    if places:
        frame["position"] = rows.positions()
    if frequencies:
        frame["eaf"] = rows.eaf(effect)
    return frame
