"""What a file lacks and the other files can tell: an allele, or a frequency."""

import math
from collections.abc import Mapping, Sequence

from ..._utils.messages import counted
from .._alignment import Aligned, Record, Rule
from .._alleles import is_indel
from .._gwas.columns import Note
from .._gwas.effects import NO_FREQUENCY, genotype_sd
from .findings import Findings


def with_other_alleles(
    instruments: Sequence[Record], rows: Mapping[str, Sequence[Record]], rule: Rule
) -> list[Record]:
    """Complete each instrument that has one allele, if the other files agree on a second."""
    if all(one.alleles[1] for one in instruments):
        return list(instruments)
    pairs: dict[object, set[frozenset[str]]] = {}
    for row in (row for found in rows.values() for row in found):
        if all(row.alleles) and not row.problem:
            pairs.setdefault(rule.identity(row), set()).add(frozenset(row.alleles))
    completed = []
    for one in instruments:
        effect = one.alleles[0]
        others = {a for pair in pairs.get(rule.identity(one), ()) if effect in pair for a in pair}
        others.discard(effect)
        if not one.alleles[1] and len(others) == 1 and not is_indel((effect, min(others))):
            one = one._replace(alleles=(effect, min(others)))
        completed.append(one)
    return completed


def scale_by_others(values: dict[str, list[Aligned]], findings: Findings) -> None:
    """Turn z-scores that lacked a frequency into effects, with that of the first trait with one."""
    frequencies = [
        next((one.eaf for one in row if not one.fault and 0 < one.eaf < 1), math.nan)
        for row in zip(*values.values(), strict=True)
    ]
    for trait, found in values.items():
        n_scaled = 0
        for i, one in enumerate(found):
            if one.unscaled and math.isnan(frequencies[i]):
                found[i] = Aligned(fault=NO_FREQUENCY)
            elif one.unscaled:
                sd = float(genotype_sd(frequencies[i]))
                found[i] = one._replace(beta=one.beta / sd, se=one.se / sd, unscaled=False)
                n_scaled += 1
        if n_scaled:
            message = (
                f"{trait!r} has no allele frequency for {counted(n_scaled, 'variant')}, so its "
                "z-scores were turned into effects with another trait's. That assumes one ancestry."
            )
            findings.add(trait, [Note("borrowed_frequencies", message)])
