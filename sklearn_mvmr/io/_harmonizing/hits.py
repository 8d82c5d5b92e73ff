"""The rows of a trait's own file that could be instruments."""

from collections.abc import Mapping

from .._alignment import Record, Rule
from .._alleles import is_plain, match
from .._audit import multi_allelic_reason
from .._summary import AuditRow

Hit = tuple[str, Record]
"""A trait and one of its rows."""


def _strength(hit: Hit) -> tuple[float, float, str, str]:
    """Strongest first. P-values underflow to zero, where the z-score still ranks."""
    trait, record = hit
    return record.p_value, -abs(record.beta / record.se), record.variant, trait


def usable(
    rows: Mapping[str, list[Record]], rule: Rule, needs_site: bool, audit: list[AuditRow]
) -> list[Hit]:
    """For each id, the strongest pair of alleles that the traits' own rows do not rule out."""
    groups: dict[str, dict[str, list[Record]]] = {}
    for trait, found in rows.items():
        for record in found:
            groups.setdefault(record.variant, {}).setdefault(trait, []).append(record)
    chosen = []
    for variant, by_trait in groups.items():
        (trait, (record, *twins)), *others = by_trait.items()
        is_alone = not (twins or others or record.problem) and is_plain(record.alleles)
        if is_alone and (record.site or not needs_site):  # nearly always
            chosen.append((trait, record))
            continue
        sound, faults = [], set()
        for trait, group in by_trait.items():
            for record in group:
                fault = record.problem or rule.align(group, record).fault
                if not fault and needs_site and record.site is None:
                    fault = "no chromosome and position"
                if fault:
                    faults.add((variant, trait, "dropped", fault))
                else:
                    sound.append((trait, record))
        if not sound:
            audit += sorted(faults)
            continue
        best = min(sound, key=_strength)
        rivals = [
            (trait, record.alleles)
            for trait, group in by_trait.items()
            for record in group
            if all((*record.alleles, *best[1].alleles))
            and not match(record.alleles, best[1].alleles)
        ]
        chosen.append((best[0], best[1]._replace(rivals=tuple(pair for _, pair in rivals))))
        audit += dict.fromkeys(
            (variant, trait, "pruned", multi_allelic_reason(best[1].alleles, pair))
            for trait, pair in rivals
        )
    return sorted(chosen, key=_strength)
