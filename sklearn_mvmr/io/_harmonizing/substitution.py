"""Filling a trait's gaps with the effects of proxies."""

import math
from collections.abc import Sequence

from ..._utils.messages import counted
from .._alignment import Aligned, Record, Rule
from .._gwas.columns import Note
from .._panel.proxies import Proxy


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
) -> list[Note]:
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
    return [Note("proxies", message)]
