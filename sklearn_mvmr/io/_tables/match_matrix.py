"""Fitting a labelled matrix to a table: LD to its variants, and a correlation to its traits."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.messages import counted, listing
from ..._utils.validation import check_correlation
from .._alleles import Match, Pair, allele, is_palindromic, match_known, show
from .._files.cell_values import clean, is_number
from .._summary import SummaryStats
from .trait_names import NameIndex, as_r_name, short_names

_ALLELE = r"([ACGT]+|[ID-]|TRUE)"
# As ieugwasr's ld_matrix names them, and as PLINK's --recode A does. The first allele is counted.
_WITH_ALLELES = [
    re.compile(rf"(.+)[_:]{_ALLELE}[_:/]{_ALLELE}", re.IGNORECASE),
    re.compile(rf"(.+)_{_ALLELE}(?:\(/{_ALLELE}\))?", re.IGNORECASE),
]
_RSID = re.compile(r"rs\d+", re.IGNORECASE)
_COLUMN_PREFIX = re.compile(r"(?:exposure_)?(?:beta|gamma|z)[_. ]|beta(?=X\d|YG)|", re.IGNORECASE)
_COLUMN_SUFFIX = re.compile(r"[_. ](?:beta|z)$", re.IGNORECASE)


def _labelled(matrix: Any, name: str) -> pd.DataFrame | None:
    """The matrix with the same text labels on both sides, or None if it has none."""
    if not isinstance(matrix, pd.DataFrame):
        return None
    if matrix.shape[1] == len(matrix) + 1 and not is_number(matrix.iloc[0, 0]):
        matrix = matrix.set_index(matrix.columns[0])  # read without index_col
    sides = [list(map(clean, side)) for side in matrix.axes if not isinstance(side, pd.RangeIndex)]
    if not sides:
        return None
    rows, columns = sides[0], sides[-1]
    if len(matrix) != matrix.shape[1] or set(rows) != set(columns) or len(set(rows)) < len(rows):
        raise ValueError(f"The rows and columns of {name} must have the same names, once each.")
    return matrix.set_axis(rows, axis=0).set_axis(columns, axis=1)


def _checked(matrix: Any, labels: list[str], name: str, unit: str) -> np.ndarray:
    return check_correlation(name, matrix, labels, len(labels), unit)


def _variant_labels(labels: pd.Index, ids: pd.Index) -> dict[str, dict[str, Pair | None]]:
    """For each id that the matrix has, its labels there and the alleles that these give."""
    spellings = {spell(name): name for spell in (as_r_name, str.lower, str) for name in ids}
    found: dict[str, dict[str, Pair | None]] = {}
    for label in labels:
        splits = [m for pattern in _WITH_ALLELES if (m := pattern.fullmatch(label))]
        readings = [(m[1], (allele(m[2]), allele(m[3] or ""))) for m in splits]
        # In an id like 1:500:A:G the order of the alleles says nothing of which was counted.
        own = next((pair for stem, pair in readings if _RSID.fullmatch(stem)), None)
        for stem, pair in [(label, own), *readings]:
            if (name := spellings.get(stem) or spellings.get(stem.lower())) is not None:
                found.setdefault(name, {})[label] = pair
                break
    return found


def _trait_labels(labels: pd.Index, traits: list[str]) -> dict[str, list[str]]:
    """For each trait, the labels that fit it best."""
    bare = {label: _COLUMN_SUFFIX.sub("", _COLUMN_PREFIX.sub("", label, 1)) for label in labels}
    aliases = {label: {text, *short_names(text)} for label, text in bare.items()}
    index = NameIndex(list(labels), aliases)
    found = {}
    for trait in traits:
        found[trait] = index.matches(trait) or [
            label
            for label in dict.fromkeys(
                m for n in sorted(short_names(trait)) for m in index.matches(n)
            )
            # Two names that both have an id are two studies, unless it is the same id.
            if "||" not in label or short_names(trait) <= short_names(label)
        ]
    return found


def _pairs(variants: pd.DataFrame) -> dict[str, Pair]:
    known = variants.reindex(columns=["effect_allele", "other_allele"])
    return {
        name: (allele(clean(a)), allele(clean(b))) for name, a, b in known.itertuples(name=None)
    }


def _orient(
    candidates: dict[str, dict[str, Pair | None]],
    variants: pd.DataFrame,
    signed_for: pd.DataFrame | None,
    name: str,
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Each variant's label, its sign, and whether that sign rests on the strand of A/T or C/G."""
    assumed = {} if signed_for is None else _pairs(signed_for)
    labels, signs, palindromic, faults, other_strand = [], [], [], [], False
    for variant, target in _pairs(variants).items():
        fits = {}
        for label, own in candidates[variant].items():
            pair = own or assumed.get(variant, ("", ""))
            if own and not target[0] and label != variant:
                raise ValueError(
                    f"{name} gives each variant's alleles, as in {label!r}, but the table has no "
                    f"effect allele for {variant!r}, so the signs cannot be matched. Add the "
                    "columns effect_allele and other_allele to the table."
                )
            found = match_known(pair, target) if pair[0] and target[0] else Match(swapped=False)
            if found is not None:
                fits[label] = found
        fits = {k: m for k, m in fits.items() if not m.other_strand} or fits
        if len(fits) != 1:
            has = listing(candidates[variant]) if own else show(pair)
            faults.append(f"{variant} is {show(target)} in the table and {has} there")
            continue
        [(label, found)] = fits.items()
        own = candidates[variant][label]
        labels.append(label)
        signs.append(-1.0 if found.swapped else 1.0)
        palindromic.append(bool(own and target[0] and any(map(is_palindromic, (own, target)))))
        other_strand |= found.other_strand
    if faults:
        raise ValueError(
            f"{name} has other alleles for {counted(len(faults), 'variant')}, so its signs do not "
            f"apply: {'; '.join(faults[:3])}. Remove them from the table, or harmonise it to the "
            "matrix's alleles."
        )
    if other_strand and any(palindromic):
        raise ValueError(
            f"{name} has some variants on the other strand from the table's, so the signs of the "
            f"A/T and C/G variants {listing(variants.index[palindromic])} are unknown. Remove them "
            "from the table, or put it on the matrix's strand."
        )
    return labels, np.array(signs), np.array(palindromic)


def _looks_squared(values: np.ndarray) -> bool:
    """Alleles are coded arbitrarily, so signed correlations are seldom all positive."""
    return bool(values.min() >= 0 and np.count_nonzero(values) - len(values) >= 6)


def _contradicted(ld: np.ndarray, data: SummaryStats) -> list[str]:
    """Pairs in strong LD whose clear associations with an exposure have the opposite relation."""
    exposures = data._exposures
    if data.known_X_se is None:
        return []
    z = (data.X[exposures] / data.known_X_se[exposures]).to_numpy()
    direction = np.where(np.abs(z) > 4, np.sign(z), 0)
    first, second = np.nonzero(np.triu(np.abs(ld) > 0.8, 1))
    agreement = (direction[first] * direction[second]).sum(axis=1) * ld[first, second]
    ids, wrong = data.X.index, agreement < 0
    return [f"{a} and {b}" for a, b in zip(ids[first[wrong]], ids[second[wrong]], strict=True)]


def match_ld(
    matrix: Any,
    data: SummaryStats | pd.DataFrame,
    *,
    name: str = "ld",
    signed_for: SummaryStats | None = None,
    has_own_names: bool = True,
) -> tuple[pd.DataFrame, list[Finding]]:
    """The LD between the variants of ``data``, signed for its effect alleles, and findings.

    ``data`` may be just a table like its ``variants``. A label without alleles is taken to count
    the effect allele of ``signed_for``, or else of ``data``. With no labels, the order is data's.
    Alleles are read only from the matrix's own names, never from ids that a table lent it.
    """
    variants = data.variants if isinstance(data, SummaryStats) else data
    index, variants = variants.index, variants.set_axis(list(map(clean, variants.index)))
    ids, notes = variants.index, list[Finding]()
    if ids.has_duplicates:
        raise ValueError(
            f"{name} cannot be matched to a table that repeats {listing(ids[ids.duplicated()])}."
        )
    frame = _labelled(matrix, name)
    if frame is None:
        frame = pd.DataFrame(_checked(np.asarray(matrix), list(ids), name, "variant"), ids, ids)
        has_own_names = False
    candidates = _variant_labels(frame.index, ids)
    if not has_own_names:
        candidates = {variant: dict.fromkeys(found) for variant, found in candidates.items()}
    if absent := [variant for variant in ids if variant not in candidates]:
        if not candidates and isinstance(data, SummaryStats):
            traits = _trait_labels(frame.index, [*map(str, data.X.columns), data.outcome])
            if any(traits.values()):
                raise ValueError(
                    f"{name} names traits ({listing(frame.index)}) and no variant, so it is a "
                    "trait correlation. Pass it as trait_correlation= (--trait-correlation)."
                )
        raise ValueError(
            f"{name} lacks the variant(s) {listing(absent)}; it has {listing(frame.index)}. Add "
            "them to it, or remove them from the table."
        )
    assumed = None if signed_for is None else signed_for.variants
    labels, signs, palindromic = _orient(candidates, variants, assumed, name)
    ld = _checked(frame, labels, name, "variant")
    if _looks_squared(ld) and not (frame.to_numpy(dtype=float) < 0).any():
        message = (
            "The LD matrix has no negative entry, so it may hold r squared or absolute values. "
            "The signed correlation r is needed: with anything else, the estimates and their "
            "intervals are wrong."
        )
        notes.append(Finding("ld_looks_squared", message))
    ld *= signs
    ld *= signs[:, None]
    if (signs < 0).any():
        message = (
            f"The LD matrix counts the other allele of {counted(int((signs < 0).sum()), 'variant')}"
            f" ({listing(ids[signs < 0])}); its signs were turned to the table's effect alleles."
        )
        notes.append(Finding("ld_resigned", message))
    if len(linked := ids[palindromic][(np.abs(ld[palindromic]) > 0.3).sum(axis=1) > 1]):
        message = (
            f"The LD of the A/T and C/G variants {listing(linked)} was signed by their letters, "
            "which is right only if the table and the LD matrix are on the same strand."
        )
        notes.append(Finding("ld_strand_assumed", message))
    if isinstance(data, SummaryStats) and (pairs := _contradicted(ld, data)):
        message = (
            f"The exposure's associations contradict the sign of the LD for "
            f"{counted(len(pairs), 'pair')} of strongly correlated variants ({listing(pairs, 3)}). "
            "The LD matrix may count other alleles than the table's effect alleles."
        )
        notes.append(Finding("ld_signs_disagree", message))
    return pd.DataFrame(ld, index=index, columns=index, copy=False), notes


def match_trait_correlation(
    matrix: Any, data: SummaryStats, *, name: str = "trait_correlation"
) -> tuple[pd.DataFrame, list[Finding]]:
    """The correlation of the columns of ``X``, then the outcome if the matrix has it; and findings.

    A matrix with no labels is in that order already.
    """
    return match_outcomes(matrix, list(data.X.columns), [data.outcome], data.X.index, name=name)


def match_outcomes(
    matrix: Any, columns: list[str], outcomes: list[str], variants: pd.Index, *, name: str
) -> tuple[pd.DataFrame, list[Finding]]:
    """The same for any number of outcomes: ``columns``, then the outcomes that the matrix has."""
    traits = [*columns, *outcomes]
    frame, notes = _labelled(matrix, name), list[Finding]()
    if frame is None:
        values = np.asarray(matrix)
        size = len(values) if values.ndim else 0
        if size == len(variants) and size not in (len(columns), len(traits)):
            raise _is_ld(name, "has a row for each variant")
        traits = traits if size == len(traits) else columns
        return pd.DataFrame(_checked(values, traits, name, "trait"), traits, traits), notes
    found = _trait_labels(frame.index, list(map(str, traits)))
    if not any(found.values()) and (
        _variant_labels(frame.index, variants.astype(str)) or all(map(_RSID.match, frame.index))
    ):
        raise _is_ld(name, f"names variants ({listing(frame.index, 3)}) and no trait")
    if len(outcomes) == 1 and not found[outcomes[0]]:
        found[outcomes[0]] = [label for label in frame.index if label.casefold() == "outcome"]
    lacking = [outcome for outcome in outcomes if not found[outcome]]
    for outcome in lacking:
        del found[outcome]
    traits = [trait for trait in traits if trait not in lacking]
    if absent := [trait for trait, labels in found.items() if not labels]:
        raise ValueError(
            f"{name} lacks the trait(s) {listing(absent)}; it has {listing(frame.index, 12)}. Give "
            "it the table's names, or leave those traits out with exclude= (--exclude)."
        )
    owners: dict[str, str] = {}
    for trait, (label, *others) in found.items():
        if others or owners.setdefault(label, trait) != trait:
            raise ValueError(
                f"In {name}, {listing([label, *others])} could mean "
                f"{listing(dict.fromkeys([owners.get(label, trait), trait]))}. Give it the table's "
                "names in full."
            )
    if len(lacking) == 1 and len(frame) == len(traits) + 1:
        [spare] = frame.index.difference(list(owners))
        message = (
            f"The trait correlation's row {spare!r} matches none of the traits analysed, and was "
            f"not used. If it is the outcome's, name it {lacking[0]!r}."
        )
        notes.append(Finding("correlation_row_unused", message))
    values = _checked(frame, list(owners), name, "trait")
    return pd.DataFrame(values, index=traits, columns=traits), notes


def _is_ld(name: str, evidence: str) -> ValueError:
    return ValueError(
        f"{name} {evidence}, so it is an LD matrix. Pass it as ld= (--ld); a trait correlation has "
        "a row and a column for each trait."
    )
