"""Finding variants in a panel by the rule that aligns GWAS files, and saying why few are found."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.arrays import first_faults, where
from ..._utils.chromosomes import chromosome
from ..._utils.messages import counted, listing
from .._alignment import ABSENT, MISMATCH, NO_FREQUENCY, Rule, row_table
from .._alleles import as_pair, completed, is_indel, is_palindromic, is_plain
from .._files.cell_values import labels, numbers, positions
from .._lookup import BY_ID, COLUMN, choose_routes, find, spread
from .._vocabulary import SPELLINGS, best_columns, is_place, key, site_of, table_id_column
from .panel import Panel

# So many variants on the panel's strand, and none on the other, show that the strand is shared.
_STRAND_WITNESSES = 5
_FREQUENCY_GAP = 0.15
_LACKS = {ABSENT: "not in the reference panel", MISMATCH: "the reference panel has other alleles"}
_UNUSABLE = "unusable in the reference panel"


def column_for(frame: pd.DataFrame, role: str) -> pd.Series | None:
    """TwoSampleMR's columns, such as ``effect_allele.exposure``, are found too."""
    keys = [key(str(name)).removesuffix("exposure") for name in frame.columns]
    if role == "variant":
        column = table_id_column(keys)
    else:
        column = next(iter(best_columns(SPELLINGS[role], keys)), None)
    return None if column is None else frame.iloc[:, column]


def as_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """The variants that a user hands in, as a `row_table`. Their ids may be in the index."""

    def texts(role: str, convert: Callable[[str], str] = str) -> list[str]:
        if (column := column_for(frame, role)) is None:
            return [""] * len(frame)
        codes, distinct = column.factorize(use_na_sentinel=False)
        return np.array(list(map(convert, labels(distinct.tolist()))), dtype=object)[codes].tolist()

    def floats(role: str) -> np.ndarray:
        if (column := column_for(frame, role)) is None:
            return np.full(len(frame), np.nan)
        cells = column.to_numpy(dtype=object)[:, None]
        values = numbers(cells, lambda i, _: f"{ids[i]}, column {column.name!r}").ravel()
        if role in ("eaf", "p_value") and np.any((values < 0) | (values > 1)):
            raise ValueError(f"The column {column.name!r} has values that are not between 0 and 1.")
        return values

    if column_for(frame, "variant") is not None:
        ids = texts("variant")
    elif pd.api.types.is_numeric_dtype(frame.index):
        raise ValueError(
            "The variants need their ids in the index, or in a column named variant, snp or rsid; "
            f"the columns are {listing(frame.columns, 12)}."
        )
    else:
        ids = labels(frame.index)
    column = column_for(frame, "position")
    if column is None or not pd.api.types.is_integer_dtype(column):
        column = pd.Series(positions(texts("position"), ids.__getitem__))
    places = zip(texts("chromosome", chromosome), column.fillna(0).tolist(), strict=True)
    sites = [site if all(site) else None for site in places]
    alleles = list(map(as_pair, texts("effect_allele"), texts("other_allele")))
    values = {role: floats(role) for role in ("beta", "se", "eaf", "p_value")}
    return row_table(ids, sites, alleles, **values)


def strictly(variants: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    """The variants, to be sought only by what the rule names: their id, or else one place."""
    named = list(zip(variants["variant"], variants["site"], strict=True))
    sites = [(site or site_of(name)) if rule.needs_site(name) else None for name, site in named]
    return variants.assign(places=[{"own": site} if site else {} for site in sites])


def narrowed(panel: Panel, variants: pd.DataFrame) -> Panel:
    """A panel that is quicker to read, and is enough to locate these variants."""
    ids = {name for ids in variants["ids"] for name in ids}
    return panel.narrowed(ids, [at for one in variants["places"] for _, at in one.values()])


def _candidates(panel: Panel, variants: pd.DataFrame, rule: Rule, translate: bool) -> pd.DataFrame:
    """The panel's rows for each variant."""
    named = panel.named({name for ids in variants["ids"] for name in ids})
    placed = panel.placed(site for one in variants["places"] for site in one.values())
    rows = panel.as_trait(np.union1d(named, placed))
    if not translate:
        by_place = ("own", COLUMN)
        return find(variants, rows, [by_place] if rule.by_position else [BY_ID, by_place])
    known = {name for name in rows["variant"] if not is_place(name)}
    if not rule.by_position and not any(map(known.isdisjoint, variants["ids"])):
        return find(variants, rows, [BY_ID])
    found = []
    for _, own in variants.groupby("trait"):
        ways, _ = choose_routes(spread(own), rows, 0, by_position=rule.by_position, translate=True)
        found.append(find(own, rows, ways))
    return pd.concat(found)


def locate(
    panel: Panel,
    variants: pd.DataFrame,
    rule: Rule,
    *,
    translate: bool = False,
    infer_strand: bool = False,
) -> pd.DataFrame:
    """Find each variant by its ids or ``places``, and by its alleles.

    Each gets the panel's ``row``, ``variant``, ``site`` and ``eaf``, or a ``fault`` and ``reason``.
    ``sign`` is 1 if the panel counts the effect allele, -1 if the other, and NaN if there is a
    ``doubt`` about the strand, which leaves r squared known.

    With ``translate``, each ``trait``'s variants are matched by whatever proves sound. With
    ``infer_strand``, a palindromic variant that has no frequency is taken as written if the others
    show that their strand is the panel's.
    """
    rows, pairs = _candidates(panel, variants, rule, translate), variants["alleles"].copy()
    is_lone = ~where(all, pairs)
    for target, own in rows[rows["target"].isin(pairs.index[is_lone])].groupby("target"):
        effect = pairs[target][0]
        if fitting := [pair for pair in own["alleles"] if effect in ("", *pair)]:
            pairs.at[target] = completed(pairs[target], fitting[0]) if effect else fitting[0]
    found = replace(rule, palindromic="as written").align(rows, variants.assign(alleles=pairs))
    is_found, either = found["fault"] == "", where(is_palindromic, variants["alleles"])
    strands = Counter(found["other_strand"][is_found & ~either & ~where(is_indel, pairs)])

    is_unsigned = is_lone & ~where(is_plain, pairs)
    found.loc[is_unsigned, "eaf"] = np.nan
    is_trusted = either & (rule.palindromic == "same-strand")
    is_inferred = either & variants["eaf"].isna() & (infer_strand and rule.palindromic != "drop")
    doubts = {"an allele is missing": is_unsigned}
    doubts["palindromic, among variants not all on the panel's strand"] = (
        is_trusted | is_inferred
    ) & (strands[True] > 0)
    doubts[NO_FREQUENCY] = is_inferred & ~is_trusted & (strands[False] < _STRAND_WITNESSES)
    found["doubt"] = first_faults(doubts)
    if len(rest := variants[either & is_found & ~is_trusted & ~is_inferred]):
        turned = rule.align(rows[rows["target"].isin(rest.index)], rest)
        own = first_faults(rule.palindrome_faults(rest["alleles"], rest["eaf"]))
        doubt = np.where(own == "", turned["reason"], own)
        if _frequency_gaps(variants, found):
            doubt[doubt == ""] = "palindromic, and frequencies disagree with the panel's"
        found.loc[rest.index, ["beta", "eaf", "doubt"]] = turned.assign(doubt=doubt)

    lack = found["fault"].map(lambda fault: _LACKS.get(fault, _UNUSABLE)).astype(object)
    reason = lack.where(found["fault"] == ABSENT, lack + " (" + found["reason"] + ")")
    return found[["variant", "site", "eaf", "fault"]].assign(
        row=found["row"].where(is_found, -1),
        reason=reason.mask(is_found, ""),
        sign=found["beta"].where(found["doubt"] == ""),
        doubt=found["doubt"].where(is_found, ""),
    )


def _frequency_gaps(variants: pd.DataFrame, found: pd.DataFrame) -> str:
    """How the frequencies disagree with the panel's, if they do."""
    pairs = np.column_stack([variants["eaf"], found["eaf"]])
    own, theirs = pairs[np.isfinite(pairs).all(axis=1) & ~where(is_palindromic, variants.alleles)].T
    far = int(np.sum(np.abs(own - theirs) > _FREQUENCY_GAP))
    if far < max(3, len(own) / 5):
        return ""
    if np.sum(np.abs(1 - own - theirs) > _FREQUENCY_GAP) < far / 4:
        cause = (
            "They fit the other allele, so either the frequency or the effect allele is the wrong "
            "column; if it is the effect allele, every sign is wrong."
        )
    elif np.sum(np.abs(own - np.minimum(theirs, 1 - theirs)) > _FREQUENCY_GAP) < far / 4:
        cause = "They seem to be the minor allele's frequencies, not the effect allele's."
    else:
        cause = (
            "The panel's ancestry is probably not the study's, and then its LD is wrong too. Use a "
            "panel of the study's ancestry."
        )
    return (
        f"Allele frequencies differ from the reference panel's by more than {_FREQUENCY_GAP} at "
        f"{far:,} of {counted(len(own), 'variant')}. {cause}"
    )


def _likely_cause(
    panel: Panel, lost: pd.DataFrame, failed: pd.DataFrame, rule: Rule
) -> tuple[str, bool]:
    """Why the panel lacks these variants, and whether that makes even the matches worthless."""
    other = replace(rule, by_position=not rule.by_position)
    if (locate(panel, strictly(lost, other), other)["row"] >= 0).mean() > 0.5:
        if rule.by_position:
            return (
                "It has most of them under the same ids at other positions, so it is on another "
                "genome build. Use match='id' (--match id), or a panel on the same build.",
                True,
            )
        return (
            "It has most of them at the same positions under ids of another style, such as "
            f"{listing(_some_ids(panel))}. Use match='position' (--match position).",
            True,
        )
    if (failed["fault"] == MISMATCH).mean() > 0.5:
        return "It has other alleles at most of them; check both files' allele columns.", False
    if failed["fault"].isin(_LACKS).mean() < 0.5:
        return f"Most are {failed['reason'].mode()[0]}; check its ancestry.", False
    if 2 * _off_the_panel(panel, lost).total() > len(lost):
        return f"It holds only chromosome {listing(panel.chromosomes, 30)}.", False
    styles = [
        {name.startswith("rs") for name in names}
        for names in (_some_ids(panel), lost["variant"].head(100))
    ]
    if rule.by_position or not styles[0] & styles[1]:
        return (
            f"Its ids look like {listing(_some_ids(panel))}, and its positions do not match, so it "
            "is probably on another genome build.",
            rule.by_position,
        )
    return (
        f"It has {counted(len(panel), 'variant')}: it may be too sparse, or of an ancestry in "
        "which these variants are rare.",
        False,
    )


def _some_ids(panel: Panel) -> list[str]:
    rows = np.unique(np.linspace(0, len(panel) - 1, 3).astype(np.intp))
    return panel.entries(rows)["variant"].tolist()


def _off_the_panel(panel: Panel, variants: pd.DataFrame) -> Counter[str]:
    """How many lie on each chromosome that it lacks."""
    return Counter(name for name, _ in variants["site"].dropna() if name not in panel.chromosomes)


def diagnose(
    panel: Panel, variants: pd.DataFrame, found: pd.DataFrame, rule: Rule
) -> list[Finding]:
    """Doubts about whether this is the right panel. Raises if it cannot be."""
    notes: list[Finding] = []
    lost = variants[found["row"] < 0]
    n_found = len(variants) - len(lost)
    if len(lost) > n_found:
        cause, fatal = _likely_cause(panel.whole(), lost, found[found["row"] < 0], rule)
        message = (
            f"The reference panel {panel.name} matches {n_found:,} of "
            f"{counted(len(variants), 'variant')}. {cause}"
        )
        if not n_found or (fatal and n_found < len(variants) / 10):
            raise ValueError(message)
        notes.append(Finding("panel_matches_few", message))
    elif absent := _off_the_panel(panel, lost):
        message = (
            f"The reference panel {panel.name} has no chromosome {listing(absent, 30)}, so it "
            f"lacks the {counted(absent.total(), 'variant')} there."
        )
        notes.append(Finding("panel_lacks_chromosomes", message))
    if message := _frequency_gaps(variants, found):
        notes.append(Finding("panel_frequencies_disagree", message))
    return notes
