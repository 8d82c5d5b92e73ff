"""Aligning every trait to the instruments, with proxies and other files to fill the gaps."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ..._findings import Finding
from ..._utils.messages import counted, listing
from .._alignment import ABSENT, NO_FREQUENCY, SIGN_DOUBT, Aligned, Record, Rule
from .._alleles import is_indel
from .._gwas.effects import CANNOT_SCALE, genotype_sd
from .._gwas.gwas_file import GwasFile
from .._panel.proxies import Proxy
from .choosing import Instruments
from .reading import Reader, VariantKeys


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


def scale_by_others(values: dict[str, list[Aligned]], findings: list[Finding]) -> None:
    """Turn z-scores that lacked a frequency into effects, with that of the first trait with one."""
    frequencies = [
        next((one.eaf for one in row if not one.fault and 0 < one.eaf < 1), math.nan)
        for row in zip(*values.values(), strict=True)
    ]
    for trait, found in values.items():
        n_scaled = 0
        for i, one in enumerate(found):
            if one.unscaled and math.isnan(frequencies[i]):
                found[i] = Aligned(fault=CANNOT_SCALE)
            elif one.unscaled:
                sd = float(genotype_sd(frequencies[i]))
                found[i] = one._replace(beta=one.beta / sd, se=one.se / sd, unscaled=False)
                n_scaled += 1
        if n_scaled:
            message = (
                f"{trait!r} has no allele frequency for {counted(n_scaled, 'variant')}, so its "
                "z-scores were turned into effects with another trait's. That assumes one ancestry."
            )
            findings.append(Finding("borrowed_frequencies", message, trait))


def _through(proxy: Proxy, found: Aligned, fault: str) -> Aligned:
    """The instrument's effect, given the proxy's. The z-score stays the proxy's.

    If the instrument carries the effect, the proxy shows ``slope`` times as much. Left so, this
    trait's effect would be weaker than the others' at the same variant, which biases their ratios.
    """
    share = proxy.r if found.unscaled else proxy.slope  # an unscaled effect is per SD of genotype
    swapped = any(action == "flipped" for action, _ in found.changes)
    sign = -1 if swapped else 1
    reason = (
        f"{proxy.record.variant} stands in (r = {sign * proxy.r:.3f} for its effect allele), with "
        f"beta multiplied by {sign / share:.3f}; the variant itself: {fault}"
    )
    return found._replace(
        beta=found.beta / share,
        se=found.se / abs(share),
        eaf=math.nan,
        changes=(("proxy", reason),),
    )


def substitute(
    trait: str,
    values: list[Aligned],
    rows: Sequence[Record],
    instruments: Sequence[Record],
    proxies: Sequence[Sequence[Proxy]],
    rule: Rule,
) -> list[Finding]:
    """Give each of ``values`` that has a fault its best proxy among ``rows``. None serves twice."""
    groups: dict[object, list[Record]] = {}
    for row in rows:
        for key in {row.variant, row.site} - {None}:
            groups.setdefault(key, []).append(row)
    options = [
        (-round(proxy.r**2, 12), rank, i)
        for i, value in enumerate(values)
        if value.fault
        for rank, proxy in enumerate(proxies[i])
    ]
    used: dict[Record, float] = {}
    for _, rank, i in sorted(options):
        proxy = proxies[i][rank]
        if values[i].fault and proxy.record not in used:
            key = proxy.record.site if rule.needs_site(instruments[i]) else proxy.record.variant
            found = rule.align(groups.get(key, []), proxy.record)
            if not found.fault:
                values[i], used[proxy.record] = _through(proxy, found, values[i].fault), proxy.r**2
    if not used:
        return []
    message = (
        f"{trait!r} had no usable value for {counted(len(used), 'instrument')}, for which proxies "
        f"stand in (lowest r squared {min(used.values()):.2f}). Their effects and standard errors "
        "were rescaled to the instruments."
    )
    return [Finding("proxies", message, trait)]


def suspect_exposures(
    values: Mapping[str, Sequence[Aligned]], exposures: Sequence[str], findings: list[Finding]
) -> None:
    """Where only covariates can check the exposure's alleles and all disagree, doubt it too.

    Their own notes would go with them when they are left out of an analysis.
    """
    witnesses = [
        trait
        for trait, found in values.items()
        if trait not in exposures and sum(not math.isnan(one.eaf) for one in found) >= 3
    ]
    all_disagree = {one.trait for one in findings if one.code == SIGN_DOUBT}.issuperset(witnesses)
    if witnesses and all_disagree and list(values)[-1] not in witnesses:
        for trait in exposures:
            message = (
                f"{trait!r} disagrees on which allele is the commoner with every other file that "
                f"has frequencies ({listing(witnesses)}). Check that its effect allele is the "
                "right column: if not, every sign is wrong."
            )
            findings.append(Finding(SIGN_DOUBT, message, trait))


def scarcity(trait: str, values: Sequence[Aligned], rule: Rule) -> list[Finding]:
    absent = sum(value.fault == ABSENT for value in values)
    if absent <= len(values) / 2:
        return []
    advice = (
        "If its positions are on another genome build, even the matches are chance."
        if rule.by_position
        else "If its ids are of another kind, try match='position' (--match position)."
    )
    message = f"{trait!r} lacks {absent:,} of {counted(len(values), 'instrument')}. {advice}"
    return [Finding("many_instruments_absent", message, trait)]


def unused_frequency(trait: str, file: GwasFile, faults: Iterable[str]) -> list[Finding]:
    """Name the columns that could have given frequencies; ``faults`` are the file's losses."""
    unused = file.columns.unused_frequencies()
    n_lost = sum(fault == NO_FREQUENCY for fault in faults)
    if not unused or (not n_lost and unused == [file.columns.index.get("maf")]):
        return []
    cost = (
        f"which cost {counted(n_lost, 'palindromic variant')}"
        if n_lost
        else "so its alleles could not be checked against frequencies"
    )
    advice = file.columns.frequency_advice(file.subject)
    message = f"{file.subject} has no effect allele frequency, {cost}. {advice}"
    return [Finding("unused_frequency_column", message, trait)]


def align(
    reader: Reader, exposures: Sequence[str], chosen: Instruments
) -> tuple[list[Record], dict[str, list[Aligned]]]:
    """The instruments, completed, and each trait's values for them."""
    rule, findings = reader.rule, reader.findings
    instruments, proxies, rows = chosen
    by_site = list(map(rule.needs_site, instruments))

    def proxy_keys(needed: Sequence[int]) -> VariantKeys:
        return VariantKeys.of((proxy.record, by_site[i]) for i in needed for proxy in proxies[i])

    unread = [trait for trait in reader.files if not rows.get(trait)]
    keys = VariantKeys.of(zip(instruments, by_site, strict=True))
    rows = rows | reader.traits(unread, keys, proxy_keys(range(len(instruments))))
    instruments = with_other_alleles(instruments, rows, rule)
    values = {}
    for trait in reader.files:
        values[trait], doubts = rule.align_trait(trait, rows[trait], instruments)
        findings += doubts
        if gaps := [i for i, one in enumerate(values[trait]) if one.fault and proxies[i]]:
            spare = reader.spare(trait, proxy_keys(gaps))
            findings += substitute(trait, values[trait], spare, instruments, proxies, rule)
        findings += scarcity(trait, values[trait], rule)
    scale_by_others(values, findings)
    suspect_exposures(values, exposures, findings)
    return instruments, values
