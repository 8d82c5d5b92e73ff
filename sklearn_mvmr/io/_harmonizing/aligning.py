"""The table of values: every trait's effect at each variant, or the fault that leaves it none.

It has a row for each ``number`` and ``trait``, with the columns that `Rule.align` gives.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..._findings import Finding
from .._alignment import where, with_fault
from .._alleles import Pair, is_indel, is_palindromic
from .._gwas.effects import CANNOT_SCALE, genotype_sd
from .._lookup import BY_ID, MAX_FREQUENCY_GAP, Route, choose_routes, find, spread
from .checks import build_doubt
from .opening import for_each
from .reading import Reader

Routes = Mapping[str, list[Route]]  # By trait.


def routes_into(
    reader: Reader, leads: pd.DataFrame, spare: pd.DataFrame
) -> tuple[Routes, list[Finding]]:
    """How to find the variants in each file, and doubts about its genome build."""
    tried = pd.concat([spread(leads), spread(spare)])
    wanted_in, findings = reader.seeker(tried), []
    options = {"by_position": reader.rule.by_position, "translate": reader.panel is not None}

    def choose(trait: str) -> list[Route]:
        if not (wanted := wanted_in(trait)).sites:
            return [BY_ID]
        rows = reader.rows(trait, wanted)
        routes, doubt = choose_routes(tried, rows, len(spread(leads)), **options)
        if doubt:
            findings.append(build_doubt(trait, doubt))
        return routes

    return for_each(reader.files, choose), findings


def _with_other_allele(pair: Pair, seen: Iterable[Pair]) -> Pair:
    """Complete a variant that has one allele, if the other files agree on a second."""
    others = {allele for one in seen if all(one) and pair[0] in one for allele in one} - {pair[0]}
    return (pair[0], *others) if len(others) == 1 and not is_indel((pair[0], *others)) else pair


def align(
    reader: Reader, routes: Routes, sought: Mapping[str, pd.DataFrame], describe: bool = False
) -> pd.DataFrame:
    """The values in each trait's own rows for the variants that are ``sought`` in it."""
    targets = pd.concat(sought, names=["trait", "number"])
    targets = targets[["variant", "ids", "places", "alleles", "rivals", "eaf"]].reset_index()
    wanted_in = reader.seeker(targets.drop_duplicates("number"))
    by_trait = targets.groupby("trait").indices

    def rows_of(trait: str) -> pd.DataFrame:
        rows = reader.rows(trait, wanted_in(trait), describe=describe)
        return find(targets.iloc[by_trait[trait]], rows, routes[trait])

    rows = pd.concat(for_each(sought, rows_of).values())
    if len(lone := targets[~where(all, targets["alleles"])]):
        sound = rows[rows["target"].isin(lone.index) & (rows["problem"] == "")]
        seen = sound["alleles"].groupby(targets["number"][sound["target"]].to_numpy()).unique()
        pairs = map(_with_other_allele, lone["alleles"], [seen.get(n, ()) for n in lone["number"]])
        targets.loc[lone.index, "alleles"] = pd.Series(pairs, lone.index)
    values = reader.rule.align(rows, targets).join(targets[["trait", "number"]])
    is_lone = ~where(all, targets["alleles"])
    values = with_fault(values, is_lone, "no file tells the other allele of this variant")
    return values.assign(proxy="", proxy_r2=np.nan, scaled_by="")


def without_palindromes(values: pd.DataFrame, faults: Mapping[str, str]) -> pd.DataFrame:
    """``faults`` has the reason for each trait whose file is in doubt."""
    is_doubted = values["trait"].isin(faults) & (values["fault"] == "") & (values["proxy"] == "")
    lost = is_doubted & where(is_palindromic, values["alleles"])
    return with_fault(values, lost, values["trait"].map(faults)) if lost.any() else values


def with_proxies(
    values: pd.DataFrame, leads: pd.DataFrame, proxies: pd.DataFrame, reader: Reader, routes: Routes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fill the gaps with the best proxies, of which none serves twice in a set.

    Also gives the first proxy that was found for each gap, with the panel's ``expected`` frequency.
    """
    gaps = values.loc[values["fault"] != "", ["trait", "number"]].reset_index(names="gap")
    offered = proxies[["of", "r", "slope"]].assign(rank=proxies.groupby("of").cumcount())
    options = gaps.merge(offered.reset_index(names="option"), left_on="number", right_on="of")
    if options.empty:
        return values, values[:0].assign(expected=np.nan)
    sought = {trait: proxies.loc[own["option"]] for trait, own in options.groupby("trait")}
    found = align(reader, routes, sought).rename(columns={"number": "option"})
    found = options.merge(found[found["fault"] == ""]).assign(
        expected=lambda one: proxies["eaf"][one["option"]].to_numpy(),
        proxy_r2=lambda one: one["r"] ** 2,
    )
    found = found.iloc[np.lexsort([found["gap"], found["rank"], -found["proxy_r2"].round(12)])]
    owners = leads.groupby("number")["owner"].agg(list)
    used, met, changed = set[tuple[object, ...]](), {}, {}
    for one in found.itertuples():
        proxy, fault = proxies.loc[one.option], values.at[one.gap, "reason"]
        uses = {(one.trait, proxy["row"], owner) for owner in owners[one.number]}
        if (one.gap in changed and not changed[one.gap]["fault"]) or uses & used:
            continue
        met.setdefault(one.gap, one.Index)
        if abs(one.eaf - one.expected) > MAX_FREQUENCY_GAP:
            reason = (
                f"{fault}; its proxy {proxy['variant']} has a frequency of {one.eaf:.2f} there, "
                f"but of {one.expected:.2f} in the reference panel"
            )
            changed.setdefault(one.gap, {"fault": values.at[one.gap, "fault"], "reason": reason})
            continue
        used |= uses
        # If the instrument carries the effect, the proxy shows `slope` times as much. Left so, this
        # trait's effect would be weaker than the others' here, which biases their ratios. An
        # unscaled effect is per standard deviation of genotype.
        share, sign = one.r if one.unscaled else one.slope, -1 if one.swapped else 1
        changed[one.gap] = {"fault": "", "reason": "", "proxy_r2": one.proxy_r2}
        changed[one.gap] |= {"beta": one.beta / share, "se": one.se / abs(share)}
        changed[one.gap]["unscaled"] = one.unscaled
        changed[one.gap]["proxy"] = (
            f"{proxy['variant']} stands in (r = {sign * one.r:.3f} for its effect allele), with "
            f"beta multiplied by {sign / share:.3f}; the variant itself: {fault}"
        )
    values = values.copy()
    for gap, cells in changed.items():
        for name, cell in cells.items():
            values.at[gap, name] = cell
    return values, found.loc[list(met.values())]


def frequencies(values: pd.DataFrame) -> pd.Series:
    """By number, the effect allele's frequency in the first trait that has one."""
    return (
        values["eaf"].where(values["eaf"].between(0, 1, "neither")).groupby(values.number).first()
    )


def scaled(values: pd.DataFrame, variants: pd.DataFrame) -> pd.DataFrame:
    """Turn z-scores that lacked a frequency into effects, with another trait's or the panel's."""
    if not (is_unscaled := values["unscaled"]).any():
        return values
    own = values["number"].map(frequencies(values))
    sd = genotype_sd(own.fillna(values["number"].map(variants["panel_eaf"])).where(is_unscaled))
    lenders = np.where(own.isna(), "the reference panel's", "another trait's")
    values = values.assign(
        beta=values["beta"].mask(is_unscaled, values["beta"] / sd),
        se=values["se"].mask(is_unscaled, values["se"] / sd),
        scaled_by=np.where(np.isnan(sd), "", lenders),
    )
    return with_fault(values, is_unscaled & np.isnan(sd), CANNOT_SCALE)


def lacking(
    members: pd.DataFrame, values: pd.DataFrame, needed: list[str], outcomes: list[str]
) -> pd.DataFrame:
    """The gaps that rule a set's variants out, if they have been aligned.

    A variant needs a value for its set's own trait, for all of ``needed``, and for any outcome.
    """
    gaps = values.loc[values["fault"] != "", ["number", "trait", "reason"]]
    is_outcome = gaps["trait"].isin(outcomes)
    has_none = is_outcome.groupby(gaps["number"]).transform("sum") == len(outcomes)
    gaps = gaps.assign(is_needed=gaps["trait"].isin(needed))[~is_outcome | has_none]
    gaps = members[["owner", "number"]].drop_duplicates().merge(gaps)
    is_own = gaps["trait"] == gaps["owner"]
    return gaps[gaps["is_needed"] | is_own | gaps["trait"].isin(outcomes)]
