"""The errors' correlation among the traits, from one sample of variants that every file gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._numerics.error_correlation import error_correlation, has_null_variants
from ..._utils.arrays import Floats, Indices, where
from ..._utils.messages import listing
from .._alleles import Pair, is_plain, relation
from .._gwas.scan import Wanted
from .._panel.panel import Panel
from .._vocabulary import Site, site_of

MIN_VARIANTS = 1000
UNSAMPLED = "was not sampled, as the exposure's file gave no sample"
_MAX_VARIANTS = 50_000
# The z-scores of rarer variants are far from normal, and most files lack them.
_MIN_FREQUENCY = 0.01
# Neighbours share their errors through LD, so one region is worth only a few variants.
_WINDOW, _MIN_WINDOWS = 1_000_000, 100
_MAX_AUTOCORRELATION = 0.9

Scores = Floats | str  # A trait's z-scores for the sample, with NaN for gaps; or why it has none.


def _pairs(frame: pd.DataFrame) -> tuple[np.ndarray, list[Pair]]:
    """Each row's number in a list of the pairs of alleles."""
    (i, firsts), (j, seconds) = (
        frame[name].factorize() for name in ("effect_allele", "other_allele")
    )
    codes, distinct = pd.factorize(i * len(seconds) + j)
    return codes, [(firsts[k // len(seconds)], seconds[k % len(seconds)]) for k in distinct]


@dataclass(frozen=True)
class Sample:
    """Variants drawn from an exposure's file, in genome order, with the columns of ``scores``."""

    frame: pd.DataFrame
    by_site: bool

    @classmethod
    def of(cls, drawn: pd.DataFrame, by_position: bool) -> "Sample":
        """From rows in the file's order, with their ``hash``."""
        codes, pairs = _pairs(drawn)
        if pairs and not any(other for _, other in pairs):
            raise ValueError("it has no other alleles")
        usable = np.array([is_plain(pair) for pair in pairs], dtype=bool)[codes]
        usable &= drawn["z"].notna() & ~((drawn["eaf"] - 0.5).abs() > 0.5 - _MIN_FREQUENCY)
        frame = drawn[usable].sort_values("hash", kind="stable")
        frame = frame.assign(variant=frame["variant"].mask(frame["variant"] == "", frame["alias"]))
        some = frame["variant"].head(100)
        by_site = by_position or 2 * sum(not one or bool(site_of(one)) for one in some) > len(some)
        placed = (frame["chromosome"] != "") & frame["position"].between(1, 1e15)
        frame = frame[placed if by_site else frame["variant"] != ""]
        frame = frame.drop_duplicates(
            ["chromosome", "position"] if by_site else "variant", keep=False
        )
        frame = frame.head(_MAX_VARIANTS).sort_index()
        return cls(frame.sort_values(["chromosome", "position"], kind="stable"), by_site)

    def translated(self, panel: Panel) -> "Sample":
        """The same variants by position if these go by id, and the reverse, as far as is known.

        What the exposure's file does not say is taken from the panel.
        """
        frame = self.frame
        if self.by_site:
            entries = panel.entries(panel.placed(self.sites))
            plain = entries[where(is_plain, entries["alleles"])]
            names = dict(zip(plain["site"], plain["variant"], strict=True))
            own = frame["variant"].str.startswith("rs")
            ids = frame["variant"].where(own, [names.get(site, "") for site in self.sites])
            return Sample(frame.assign(variant=ids), by_site=False)
        if self.windows is None:
            sites = panel.sites(self.ids)
            chromosomes, positions = zip(
                *(sites.get(one) or ("", 0) for one in self.ids), strict=True
            )
            frame = frame.assign(chromosome=chromosomes, position=positions)
        return Sample(frame, by_site=True)

    @cached_property
    def windows(self) -> Indices | None:
        """A number for each variant's stretch of the genome, or -1; None if most have no place."""
        frame = self.frame
        is_placed = ((frame["chromosome"] != "") & (frame["position"] > 0)).to_numpy()
        if 2 * is_placed.sum() <= len(frame):
            return None
        stretches = frame.groupby(["chromosome", frame["position"].fillna(0) // _WINDOW]).ngroup()
        return np.where(is_placed, stretches, -1)

    @cached_property
    def ids(self) -> list[str]:
        return [] if self.by_site else self.frame["variant"].tolist()

    @cached_property
    def sites(self) -> list[Site]:
        return self._sites(self.frame) if self.by_site else []

    @cached_property
    def wanted(self) -> Wanted:
        return Wanted(frozenset(self.ids), frozenset(self.sites))

    @staticmethod
    def _sites(frame: pd.DataFrame) -> list[Site]:
        positions = frame["position"].fillna(0).astype(int).tolist()
        return list(zip(frame["chromosome"].tolist(), positions, strict=True))

    @cached_property
    def _numbers(self) -> dict[object, int]:
        keys = enumerate(self.sites or self.ids)
        return {key: i for i, key in keys if key not in ("", ("", 0))}

    @cached_property
    def _alleles(self) -> tuple[np.ndarray, list[Pair]]:
        return _pairs(self.frame)

    def _find(self, keys: Sequence[object]) -> np.ndarray:
        number = self._numbers.get
        return np.array([number(key, -1) for key in keys], dtype=np.intp)

    def align(self, frame: pd.DataFrame) -> Floats:
        """Another file's z-scores for the sample's effect alleles."""
        at = self._find(self._sites(frame) if self.by_site else frame["variant"].tolist())
        if not self.by_site:
            at[at < 0] = self._find(frame["alias"][at < 0].tolist())
        frame, at = frame[at >= 0], at[at >= 0]
        (codes, pairs), (own_codes, own_pairs) = _pairs(frame), self._alleles
        cases, distinct = pd.factorize(codes * len(own_pairs) + own_codes[at])
        met = (
            relation(pairs[k // len(own_pairs)], own_pairs[k % len(own_pairs)]) for k in distinct
        )
        signs = [(-1 if swapped else 1) if fits else np.nan for fits, swapped, *_ in met]
        found = frame["z"].to_numpy() * np.array(signs)[cases]
        found, at = found[~np.isnan(found)], at[~np.isnan(found)]
        low, high = np.full((2, len(self.frame)), np.nan)
        np.fmin.at(low, at, found)
        np.fmax.at(high, at, found)
        return np.where(low == high, low, np.nan)  # duplicate rows must agree


def fault_of(z: Scores) -> str:
    """Why one trait's z-scores give no estimate, if they give none."""
    if isinstance(z, str):
        return z
    n = int(np.isfinite(z).sum())
    if n >= 10 and not has_null_variants(z):
        return "holds only top hits"
    if n < MIN_VARIANTS:
        return "has too few of the variants sampled, as a file of top hits would"
    return ""


def _is_regional(z: Floats, windows: Indices | None) -> bool:
    """Whether the variants crowd into few windows or, without those, resemble their neighbours."""
    is_present = np.isfinite(z)
    if windows is None:
        sizes = np.abs(z[is_present]).clip(max=3)
        return bool(np.corrcoef(sizes[1:], sizes[:-1])[0, 1] > _MAX_AUTOCORRELATION)
    counts = np.bincount(windows[is_present & (windows >= 0)])
    return bool(counts.sum() ** 2 <= _MIN_WINDOWS * np.sum(counts**2))


def overlap_findings(
    outcome: str, estimated: str, correlations: Mapping[str, str]
) -> list[Finding]:
    """``correlations`` has the figures for each trait that clearly overlaps the outcome."""
    if not correlations:
        estimated += f" It shows no clear overlap with the sample of the outcome, {outcome!r}."
    findings = [Finding("correlation_estimated", estimated)]
    for trait, figures in correlations.items():
        message = (
            f"The errors of {trait!r} and the outcome, {outcome!r}, have a correlation of "
            f"{figures}, so their samples probably overlap."
        )
        findings.append(Finding("sample_overlap", message, trait))
    return findings


def estimate(
    scores: Mapping[str, Scores], windows: Indices | None
) -> tuple[pd.DataFrame | None, list[Finding]]:
    """The matrix over ``scores``: the exposures, the covariates and the outcome.

    Its ``attrs["overlaps"]`` has a 1 or a 0 for each pair, for whether their overlap is clear.
    """
    traits = list(scores)
    by_fault: dict[str, list[str]] = {}
    for trait, z in scores.items():
        fault = fault_of(z)
        if not fault and not isinstance(z, str) and _is_regional(z, windows):
            fault = "covers too little of the genome"
        by_fault.setdefault(fault, []).append(trait)
    causes = [
        f"{'the file' if len(names) == 1 else 'each file'} for {listing(names)} {fault}"
        for fault, names in by_fault.items()
        if fault and fault != UNSAMPLED
    ]
    if not causes:
        table = np.column_stack(list(scores.values()))
        present = np.isfinite(table).astype(np.float32)
        shared = (present.T @ present).astype(int)
        if shared.min() < MIN_VARIANTS:
            i, j = np.unravel_index(shared.argmin(), shared.shape)
            causes = [
                f"{traits[i]!r} and {traits[j]!r} share only {shared.min():,} sampled variants"
            ]
    if causes:
        message = (
            f"The errors' correlation, which shows sample overlap, was not estimated: "
            f"{'; '.join(causes)}. It needs genome-wide results for every trait, with at least "
            f"{MIN_VARIANTS:,} variants in common."
        )
        return None, [Finding("correlation_not_estimated", message)]

    found = error_correlation(table)
    clear = found.is_clear()
    message = (
        f"The errors' correlation was estimated from the z-scores of {len(table):,} variants "
        f"sampled across the genome, with a standard error of at most "
        f"{found.standard_error.max():.3f}."
    )
    figures = {
        traits[j]: f"{found.correlation[-1, j]:.2f} (standard error "
        f"{found.standard_error[-1, j]:.3f})"
        for j in np.flatnonzero(clear[-1, :-1])
    }
    matrix = pd.DataFrame(found.correlation, traits, traits)
    marks = ("".join(row) for row in np.where(clear, "1", "0"))
    matrix.attrs["overlaps"] = dict(zip(traits, marks, strict=True))
    return matrix, overlap_findings(traits[-1], message, figures)
