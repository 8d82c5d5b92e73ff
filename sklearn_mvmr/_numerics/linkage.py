"""Linkage disequilibrium (LD) from unphased genotypes, and clumping by it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from .._utils.arrays import Floats, Indices, Mask

Genotypes = NDArray[np.int8]
"""Copies of one allele, with a row per variant and a column per person."""
MISSING = -127
_BATCH = 256
_WORDS_AT_ONCE = 1 << 18


def genotype_correlation(first: Genotypes, second: Genotypes) -> tuple[Floats, Floats]:
    """Each row's correlation with each of ``second``, and the slope of its regression on it.

    Each pair uses the people who have both genotypes, as PLINK's ``--r`` does. A pair in which
    either does not vary gets zeros.
    """
    # Sums of small integers are exact in single precision.
    x, y = (np.maximum(one, 0).astype(np.float32) for one in (first, second))
    has_x, has_y = (
        (one != MISSING).astype(np.float32) if one.min(initial=0) < 0 else None
        for one in (first, second)
    )

    def sums(values: np.ndarray, present: np.ndarray | None) -> Floats:
        present = np.ones((1, x.shape[1]), np.float32) if present is None else present
        return (values @ present.T).astype(float)

    n = sums(np.ones_like(x[:1]) if has_x is None else has_x, has_y)
    sum_x, sum_y = sums(x, has_y), sums(y, has_x).T
    covariance = n * sums(x, y) - sum_x * sum_y
    spread_x = n * sums(x * x, has_y) - sum_x**2
    spread_y = n * sums(y * y, has_x).T - sum_y**2
    return covariance / np.sqrt(np.maximum(spread_x * spread_y, 1)), covariance / spread_y.clip(1)


class Haplotypes(NamedTuple):
    """Genotypes as rows of bits, so that counting people is counting bits.

    ``carried`` and ``called`` have a bit for each of a person's two chromosomes; a heterozygote's
    allele is put on the first. ``mixed`` marks the heterozygotes.
    """

    carried: NDArray[np.uint64]
    called: NDArray[np.uint64]
    mixed: NDArray[np.uint64]

    @classmethod
    def of(cls, genotypes: Genotypes, haploid: Mask | None = None) -> "Haplotypes":
        """``haploid`` marks the genotypes that stand for one chromosome, as men's on X do."""
        called, mixed = genotypes != MISSING, genotypes == 1
        twice = called
        if haploid is not None:
            called, twice = called & ~(haploid & mixed), called & ~haploid
        return cls(
            np.hstack([_packed((genotypes > 0) & called), _packed((genotypes == 2) & twice)]),
            np.hstack([_packed(called), _packed(twice)]),
            _packed(mixed & twice),
        )

    def r2(self, first: Indices, second: Indices) -> Floats:
        """The maximum-likelihood r squared of each pair of rows."""
        step = max(1, _WORDS_AT_ONCE // self.carried.shape[1])
        result = np.empty(len(first))
        for start in range(0, len(first), step):
            i, j = first[start : start + step], second[start : start + step]
            a, b, has_a, has_b = self.carried[i], self.carried[j], self.called[i], self.called[j]
            pairs = (has_a & has_b, a & has_b, b & has_a, a & b, self.mixed[i] & self.mixed[j])
            result[start : start + step] = _likeliest_r2(*map(_count_bits, pairs))
        return result


def _packed(bits: Mask) -> NDArray[np.uint64]:
    packed = np.packbits(bits, axis=1)
    return np.pad(packed, [(0, 0), (0, -packed.shape[1] % 8)]).view(np.uint64)


def _count_bits(words: NDArray[np.uint64]) -> Floats:
    if hasattr(np, "bitwise_count"):  # NumPy 2
        return np.bitwise_count(words) @ np.ones(words.shape[1])
    return np.unpackbits(words.view(np.uint8), axis=1).sum(axis=1, dtype=float)


def _likeliest_r2(n: Floats, a: Floats, b: Floats, most: Floats, unphased: Floats) -> Floats:
    """From counts of chromosomes: all, with allele A, with allele B, and at most with both.

    Only the ``unphased`` people, heterozygous at both variants, hide their haplotypes: AB/ab or
    Ab/aB. If x of them are AB/ab, the likelihood is stationary where
    ``x / (unphased - x) = n_AB n_ab / (n_Ab n_aB)``, a cubic in x. Its roots are compared.
    """
    both, neither = most - unphased, n - a - b + most - unphased
    only_a, only_b = a - most, b - most
    high_a, high_b = only_a + unphased, only_b + unphased
    # x^3 + c2 x^2 + c1 x + c0 = 0, and with x = t - c2 / 3, t^3 + 3 p t + 2 q = 0.
    c2 = (both + neither - high_a - high_b - unphased) / 2
    c1 = (both * neither + high_a * high_b - unphased * (both + neither)) / 2
    c0 = -unphased * both * neither / 2
    p, q = c1 / 3 - c2**2 / 9, c2**3 / 27 - c2 * c1 / 6 + c0 / 2
    gap = q**2 + p**3
    root = np.sqrt(np.abs(gap))
    x = (np.cbrt(root - q) - np.cbrt(root + q) - c2 / 3).clip(0, unphased)

    i = np.flatnonzero((gap <= 0) & (unphased > 0))  # three real roots
    angles = (np.arctan2(root[i], -q[i]) + 2 * np.pi * np.arange(3)[:, None]) / 3
    roots = (2 * np.sqrt(np.abs(p[i])) * np.cos(angles) - c2[i] / 3).clip(0, unphased[i])
    known = np.array([both[i], neither[i], only_a[i], only_b[i]])[:, None]
    counts = known + np.array([roots, roots, unphased[i] - roots, unphased[i] - roots])
    likelihood = xlogy(known, counts).sum(axis=0)
    likelihood += xlogy(unphased[i], counts[0] * counts[1] + counts[2] * counts[3])
    x[i] = roots[likelihood.argmax(axis=0), np.arange(len(i))]
    return (n * (both + x) - a * b) ** 2 / np.maximum(a * (n - a) * b * (n - b), 1)


def _pairs_within(
    places: Indices, some: Indices, others: Indices, reach: int
) -> tuple[Indices, ...]:
    """Each of ``some``, in turn, with each of ``others`` (sorted by place) within reach of it."""
    sorted_places = places[others]
    low = sorted_places.searchsorted(places[some] - reach)
    counts = sorted_places.searchsorted(places[some] + reach, "right") - low
    steps = np.arange(counts.sum()) + np.repeat(low - (counts.cumsum() - counts), counts)
    return np.repeat(some, counts), others[steps]


def clump(
    measure: Callable[[Indices, Indices], Floats], places: Indices, r2: float, reach: int
) -> tuple[Indices, Floats]:
    """Each variant's lead (itself, for a lead) and their r squared. Rows come strongest first.

    Going down the rows, one that is still free becomes a lead, and takes every free variant within
    ``reach`` whose ``measure`` with it is above ``r2``. A batch of rows is first settled
    among itself, so that only true leads are compared with the rest.
    """
    lead, strength = np.full(len(places), -1), np.ones(len(places))
    by_place = np.argsort(places, kind="stable")

    def linked(some: Indices, others: Indices) -> tuple[Indices, Indices, Floats]:
        i, j = _pairs_within(places, some, others, reach)
        i, j = i[i < j], j[i < j]
        values = measure(i, j)
        return i[values > r2], j[values > r2], values[values > r2]

    while len(batch := np.flatnonzero(lead < 0)[:_BATCH]):
        i, j, values = linked(batch, batch[np.argsort(places[batch], kind="stable")])
        for row, low, high in zip(batch, i.searchsorted(batch), i.searchsorted(batch, "right")):  # noqa: B905
            if lead[row] < 0:
                lead[row] = row
                if high > low:
                    free = low + np.flatnonzero(lead[j[low:high]] < 0)
                    lead[j[free]], strength[j[free]] = row, values[free]
        i, j, values = linked(batch[lead[batch] == batch], by_place[lead[by_place] < 0])
        taken, first = np.unique(j, return_index=True)
        lead[taken], strength[taken] = i[first], values[first]
    return lead, strength
