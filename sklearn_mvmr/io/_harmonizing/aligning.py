"""Aligning every trait to the instruments, with proxies and other files to fill the gaps."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ..._findings import Finding
from .._alignment import SIGN_DOUBT, Aligned, Record, doubts
from .._alleles import is_indel, is_palindromic
from .._gwas.effects import CANNOT_SCALE, genotype_sd
from .._gwas.scan import Wanted
from .._lookup import (
    MAX_FREQUENCY_GAP,
    Lookup,
    RowIndex,
    Sought,
    choose_lookup,
    ids_of,
    spread,
    true_ids,
)
from .._panel.proxies import Proxy
from .._vocabulary import RSID
from .checks import build_doubt
from .instruments import InstrumentSet, Variant
from .listed import PANEL
from .opening import for_each
from .reading import Reader


def _with_other_allele(instrument: Record, rows: Iterable[Record]) -> Record:
    """Complete an instrument that has one allele, if the other files agree on a second."""
    effect = instrument.alleles[0]
    pairs = [row.alleles for row in rows if all(row.alleles) and not row.problem]
    others = {allele for pair in pairs if effect in pair for allele in pair} - {effect}
    if len(others) != 1 or is_indel((effect, min(others))):
        return instrument
    return instrument._replace(alleles=(effect, min(others)))


def own_frequency(variant: Variant) -> float:
    """The effect allele's frequency in the first trait that has one."""
    known = (one.eaf for one in variant.values.values() if not one.fault and 0 < one.eaf < 1)
    return next(known, math.nan)


def _scale(variant: Variant) -> None:
    """Turn z-scores that lacked a frequency into effects, with another trait's or the panel's."""
    for trait, value in variant.values.items():
        if not value.unscaled:
            continue
        frequency, lender = own_frequency(variant), "another trait's"
        if math.isnan(frequency):
            frequency, lender = variant.located.eaf, "the reference panel's"
        if math.isnan(frequency):
            variant.values[trait] = Aligned(fault=CANNOT_SCALE)
        else:
            sd = float(genotype_sd(frequency))
            variant.values[trait] = value._replace(
                beta=value.beta / sd, se=value.se / sd, unscaled=False, scaled_by=lender
            )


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
        site=None,
        proxy_r2=proxy.r**2,
        changes=(("proxy", reason),),
    )


class Aligner:
    """Fills in variants' values. The first leads take proxies, and test each file as a whole."""

    def __init__(
        self, reader: Reader, sets: Sequence[InstrumentSet], exposures: Sequence[str]
    ) -> None:
        self.reader, self.rule, self.exposures = reader, reader.rule, exposures
        self._has_panel = sets[0].criteria.panel is not None
        self._sets_of: dict[Variant, list[InstrumentSet]] = {}
        for one in sets:
            for lead in one.leads:
                self._sets_of.setdefault(lead, []).append(one)
        self.leads = list(self._sets_of)
        hits = list(dict.fromkeys(variant for one in sets for variant in one.hits))
        at_row = {one.located.row: one for one in hits}
        self._proxies = {
            proxy.row: _sought_proxy(proxy.record, at_row.get(proxy.row))
            for lead in self.leads
            for proxy in lead.proxies
        }
        others = [one for row, one in self._proxies.items() if row not in at_row]
        self._spare: list[Sought] = [one for one in hits if one not in self._sets_of]
        self._spare += others
        self._lookups: dict[str, Lookup] = {}
        self._palindrome_faults: dict[str, str] = {}

    def _keys(self, variants: Sequence[Sought]) -> Wanted:
        placed = [one for one in variants if self._has_panel or self.rule.needs_site(one.record)]
        return Wanted(
            frozenset(name for one in variants for name in one.ids),
            frozenset(site for one in placed for site in one.places.values()),
            all(any(map(RSID.fullmatch, one.ids)) for one in variants),
        )

    def _lookup(self, trait: str, index: RowIndex, variants: Sequence[Sought]) -> Lookup:
        """How to find the variants in a file. That is tested only once a position could matter."""
        if trait in self._lookups:
            return self._lookups[trait]
        unnamed = (one for one in variants if not index.named(true_ids(one)))
        if not self.rule.by_position and not any(map(index.may_hold, unnamed)):
            return Lookup()
        leads = spread(self.leads)
        tried = [*leads, *spread(self._spare)]
        keys = self._keys(tried)
        lookup = Lookup()
        if keys.sites:
            lookup = choose_lookup(
                RowIndex(self.reader.rows(trait, keys)),
                tried,
                leads,
                by_position=self.rule.by_position,
                translate=self._has_panel,
            )
        self._lookups[trait] = lookup
        return lookup

    def build_doubts(self) -> list[Finding]:
        return [build_doubt(trait, one.doubt) for trait, one in self._lookups.items() if one.doubt]

    def _rows(
        self, trait: str, variants: Sequence[Sought], keys: Wanted, *, describe: bool = False
    ) -> list[list[Record]]:
        """Each variant's rows in a trait's file."""
        index = RowIndex(self.reader.rows(trait, keys, describe=describe))
        lookup = self._lookup(trait, index, variants)
        return [[index.row_for(one, i) for i in lookup.find(index, one)] for one in variants]

    def _align(self, variants: Sequence[Variant], *, describe: bool) -> None:
        """From the files' own rows for the variants."""
        keys = self._keys(variants)
        rows: Mapping[str, list[list[Record]]] = for_each(
            self.reader.files, lambda trait: self._rows(trait, variants, keys, describe=describe)
        )
        for i, variant in enumerate(variants):
            if not variant.record.alleles[1]:
                found = (row for own in rows.values() for row in own[i])
                variant.record = _with_other_allele(variant.record, found)
            for trait, own in rows.items():
                variant.values[trait] = (
                    self.rule.align(own[i], variant.record)
                    if all(variant.record.alleles)
                    else Aligned(fault="no file tells the other allele of this variant")
                )

    def _drop_palindromes(self, trait: str, variants: Sequence[Variant]) -> None:
        """Those of a file that is in doubt."""
        if trait not in self._palindrome_faults:
            return
        for one in variants:
            value = one.values[trait]
            if is_palindromic(one.record.alleles) and not value.fault and value.proxy_r2 is None:
                one.values[trait] = Aligned(fault=self._palindrome_faults[trait])

    def _doubt(self, trait: str, code: str, fault: str, message: str) -> Finding:
        self._palindrome_faults.setdefault(trait, fault)
        self._drop_palindromes(trait, self.leads)
        return Finding(code, f"{message} Its palindromic variants are dropped.", trait)

    def _as_in_exposure(self, lead: Variant) -> Record:
        """Files are checked against the exposure's, whichever trait a variant was chosen for."""
        if self._sets_of[lead][0].traits[0] in self.exposures:
            return lead.record
        return lead.record._replace(eaf=lead.values[self.exposures[0]].eaf)

    def _substitute(self, trait: str) -> list[tuple[Aligned, Record]]:
        """Fill a trait's gaps with the best proxies. None serves twice in a set.

        Gives the first proxy found for each gap, as the file has it and as the panel does.
        """
        gaps = [lead for lead in self.leads if lead.values[trait].fault and lead.proxies]
        sought = {proxy.row: self._proxies[proxy.row] for lead in gaps for proxy in lead.proxies}
        if not sought:
            return []
        proxies = list(sought.values())
        rows = dict(zip(sought, self._rows(trait, proxies, self._keys(proxies)), strict=True))
        options = [
            (-round(proxy.r**2, 12), rank, i)
            for i, lead in enumerate(gaps)
            for rank, proxy in enumerate(lead.proxies)
        ]
        used: set[tuple[int, InstrumentSet]] = set()
        met: dict[Variant, tuple[Aligned, Record]] = {}
        for _, rank, i in sorted(options):
            lead, proxy = gaps[i], gaps[i].proxies[rank]
            uses = {(proxy.row, one) for one in self._sets_of[lead]}
            if not (fault := lead.values[trait].fault) or uses & used:
                continue
            found = self.rule.align(rows[proxy.row], proxy.record)
            if found.fault:
                continue
            met.setdefault(lead, (found, proxy.record))
            if not abs(found.eaf - proxy.record.eaf) > MAX_FREQUENCY_GAP:
                lead.values[trait] = _through(proxy, found, fault)
                used |= uses
        for lead, (found, record) in met.items():
            if (fault := lead.values[trait].fault) and abs(
                found.eaf - record.eaf
            ) > MAX_FREQUENCY_GAP:
                lead.values[trait] = lead.values[trait]._replace(
                    fault=f"{fault}; its proxy {record.variant} has a frequency of "
                    f"{found.eaf:.2f} there, but of {record.eaf:.2f} in the reference panel"
                )
        return list(met.values())

    def align_leads(self) -> list[Finding]:
        """Read the files. Each is checked before proxies fill its gaps, and again with them."""
        if not self.leads:
            return []
        self.reader.hold(self._keys([*self.leads, *self._spare]))
        self._align(self.leads, describe=True)
        references, findings = list(map(self._as_in_exposure, self.leads)), []
        for trait in self.reader.files:
            own = [lead.values[trait] for lead in self.leads]
            found = list(doubts(trait, own, references, "the exposure"))
            findings += [self._doubt(trait, *doubt) for doubt in found]
            if met := self._substitute(trait):
                values, records = map(list, zip(*met, strict=True))
                for doubt in doubts(
                    trait, own + values, references + records, "the reference panel"
                ):
                    if doubt[0] == SIGN_DOUBT and all(code != SIGN_DOUBT for code, *_ in found):
                        findings.append(self._doubt(trait, *doubt))
        for lead in self.leads:
            _scale(lead)
        return findings

    def align_reserves(self, variants: Iterable[Variant]) -> None:
        """Align those that have not been. They take no proxies."""
        if new := list(dict.fromkeys(one for one in variants if not one.values)):
            self._align(new, describe=False)
            for trait in self.reader.files:
                self._drop_palindromes(trait, new)
            for variant in new:
                _scale(variant)


def _sought_proxy(record: Record, hit: Variant | None) -> Sought:
    """A proxy that is a hit as well can be found by whatever finds the hit."""
    if hit is not None:
        return Sought(record, hit.ids, hit.places)
    return Sought(record, ids_of(record), {PANEL: record.site} if record.site else {})
