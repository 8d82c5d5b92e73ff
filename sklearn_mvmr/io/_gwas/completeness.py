"""Refusing a header that lacks something, or whose columns do not belong together."""

from dataclasses import replace

from ..._utils.messages import listing
from .columns import Columns, Subject
from .format_record import EFFECTS, P_VALUES

# The names under which an effect that the GWAS Catalog has turned may still be known.
_TURNED = ("beta", "b", "effect", "oddsratio", "or", "logor")


def check_harmonised(columns: Columns, subject: Subject) -> Columns:
    """Keep apart what the GWAS Catalog turned to the reference's alleles and what it did not.

    Its older files have both sets of alleles, the turned ones under ``hm_``. Its newer files swap
    the alleles in place and turn ``beta`` and ``odds_ratio``, but not a hazard ratio or, in some
    versions, a z-score.
    """
    index, name = columns.index, subject.name
    if "effect_allele" not in index:
        return columns
    effects = [role for role in (*EFFECTS, *["z"] * (not columns.has(*EFFECTS))) if role in index]
    if "hmeffectallele" in columns.keys or any(columns.key(r).startswith("hm") for r in effects):
        turned = columns.key("effect_allele").startswith("hm")
        for role in (*effects, "eaf", "other_allele"):
            if role in index and columns.key(role).startswith("hm") != turned:
                raise ValueError(
                    f"{name}: {columns.header[index[role]]!r} does not go with "
                    f"{columns.header[index['effect_allele']]!r}, as the GWAS Catalog swapped the "
                    "alleles of some rows in the hm_ columns alone. Name columns of one kind only."
                )
    elif "hmcode" in columns.keys:
        unturned = [role for role in effects if columns.key(role) not in _TURNED]
        if unturned and unturned == effects:
            raise ValueError(
                f"{name} was harmonised by the GWAS Catalog, which swaps the alleles of some rows "
                f"(see hm_code) but may leave {columns.header[index[effects[0]]]!r} as it was, so "
                "that signs would be wrong. Use the study's raw file, which is published beside it."
            )
        return replace(columns, index={r: i for r, i in index.items() if r not in unturned})
    return columns


def _effect_allele_advice(columns: Columns, subject: Subject) -> str:
    advice = (
        "Programs disagree on which of A1 and A2, or of REF and ALT, the effect refers to: see the "
        "study's notes."
    )
    if columns.has("first_allele"):
        pair = [columns.header[columns.index[role]] for role in ("first_allele", "second_allele")]
        for effect, other in (pair, pair[::-1]):
            advice += (
                f" If it is {effect!r}: {subject.flag('column', f'effect_allele={effect}')} "
                f"{subject.flag('column', f'other_allele={other}')}."
            )
    elif columns.has("variant"):
        ids = columns.header[columns.index["variant"]]
        advice += (
            f" If it is the fourth field of ids such as 1:12345:A:G: "
            f"{subject.flag('column', f'effect_allele={ids}:4')}."
        )
    return advice


def _other_allele_advice(columns: Columns, subject: Subject) -> str:
    advice = (
        "If the file has no other allele, and is known to be on the same strand as the others, "
        f"{subject.flag('column', 'other_allele=none')} aligns on the effect allele alone."
    )
    if columns.has("variant"):
        ids = columns.header[columns.index["variant"]]
        advice += f" If the ids hold both: {subject.flag('column', f'other_allele={ids}')}."
    return advice


def check_complete(columns: Columns, subject: Subject) -> None:
    """Name every role that is needed and has no column, with the flags that would supply it."""
    has = columns.has
    has_interval = has("ci") or (has("ci_lower") and has("ci_upper"))
    needs = {
        "effect_allele": has("effect_allele") or bool(columns.effect_field),
        "other_allele": has("other_allele", "first_allele", "rest", "allele_id")
        or "other_allele" in columns.absent
        or columns.format.variant_file == "alleles",
        "beta": has(*EFFECTS, "z"),
        "se": has("se", "z", *P_VALUES) or has_interval,
        "variant": has("variant") or (has("chromosome") and has("position")),
    }
    absent = [role for role, met in needs.items() if not met]
    if not absent:
        return
    flags = " ".join(subject.flag("column", f"{role}=NAME") for role in absent)
    advice = [
        f"{subject.name}: no column was recognised as {', '.join(absent)} among "
        f"{listing(columns.header, 20)}. Name each, as in columns={{{absent[0]!r}: NAME}} "
        f"({flags}).",
        columns.format.advice,
    ]
    if "effect_allele" in absent:
        advice.append(_effect_allele_advice(columns, subject))
    elif "other_allele" in absent:
        advice.append(_other_allele_advice(columns, subject))
    if "beta" in absent:
        advice.append("In place of beta, an odds_ratio or a z column will do.")
    if "se" in absent:
        advice.append(
            "In place of se, ci_lower and ci_upper, z or p_value will do; so will logarithms of p, "
            "as log10_p or ln_p."
        )
    raise ValueError(" ".join(filter(None, [*advice, columns.frequency_advice(subject)])))
