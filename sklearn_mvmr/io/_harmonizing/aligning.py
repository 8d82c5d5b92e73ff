"""The table of values: every trait's effect at each variant, or the fault that leaves it none.

It has a row for each ``number`` and ``trait``, with the columns that `Rule.align` gives.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.arrays import where
from .._alignment import with_fault
from .._alleles import Pair, is_indel, is_palindromic
from .._gwas.effects import CANNOT_SCALE, genotype_sd
from .._lookup import BY_ID, MAX_FREQUENCY_GAP, Route, choose_routes, find, spread
from . import checks
from .asked import TraitRoles
from .opening import for_each
from .reading import Reader
from .thinning import Choice, leads_of

Routes = Mapping[str, list[Route]]  # By trait.
_STANDS_IN = (
    "{} stands in (r = {:.3f} for its effect allele), with beta multiplied by {:.3f}; the variant "
    "itself: {}"
)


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
            findings.append(checks.build_doubt(trait, doubt))
        return routes

    return for_each(reader.files, choose), findings


def _with_other_allele(pair: Pair, seen: Iterable[Pair]) -> Pair:
    """Complete a variant that has one allele, if the other files agree on a second."""
    others = {allele for one in seen if all(one) and pair[0] in one for allele in one} - {pair[0]}
    whole = pair[0], min(others, default="")
    return whole if len(others) == 1 and not is_indel(whole) else pair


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


def _without_palindromes(values: pd.DataFrame, doubts: checks.Doubts) -> pd.DataFrame:
    """Those of a file that is in doubt."""
    faults = {finding.trait: fault for finding, fault in reversed(doubts)}
    is_doubted = values["trait"].isin(faults) & (values["fault"] == "") & (values["proxy"] == "")
    lost = is_doubted & where(is_palindromic, values["alleles"])
    return with_fault(values, lost, values["trait"].map(faults))


def _with_proxies(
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
    panel = proxies[["variant", "row", "eaf"]].set_axis(["name", "panel_row", "expected"], axis=1)
    found = options.merge(found[found["fault"] == ""]).join(panel, on="option")
    found = found.iloc[np.lexsort([found["gap"], found["rank"], -(found["r"] ** 2).round(12)])]
    found["is_alike"] = ~(abs(found["eaf"] - found["expected"]) > MAX_FREQUENCY_GAP)
    owners, used = leads.groupby("number")["owner"].agg(list).to_dict(), set[Any]()
    met, best = dict[Any, Any](), dict[Any, Any]()  # By gap.
    for one in found[["gap", "trait", "number", "panel_row", "is_alike"]].itertuples():
        uses = {(one.trait, one.panel_row, owner) for owner in owners[one.number]}
        if one.gap not in best and not uses & used:
            met.setdefault(one.gap, one.Index)
            if one.is_alike:
                best[one.gap] = one.Index
                used |= uses
    first, taken = (found.loc[list(one.values())].set_index("gap") for one in (met, best))
    values, faults = values.copy(), values["reason"]
    for gap, one in first.drop(taken.index).iterrows():
        values.at[gap, "reason"] += (
            f"; its proxy {one['name']} has a frequency of {one['eaf']:.2f} there, but of "
            f"{one['expected']:.2f} in the reference panel"
        )
    # If the instrument carries the effect, the proxy shows `slope` times as much. Left so, this
    # trait's effect would be weaker than the others' here, which biases their ratios. An unscaled
    # effect is per standard deviation of genotype.
    share, sign = taken["r"].where(taken["unscaled"], taken["slope"]), 1 - 2 * taken["swapped"]
    said = map(
        _STANDS_IN.format, taken["name"], sign * taken["r"], sign / share, faults[taken.index]
    )
    filled = {
        "beta": taken["beta"] / share,
        "se": taken["se"] / abs(share),
        "fault": "",
        "reason": "",
    }
    filled |= {"unscaled": taken["unscaled"], "proxy_r2": taken["r"] ** 2, "proxy": list(said)}
    for name, cells in filled.items():
        values.loc[taken.index, name] = cells
    return values, first


def checked(
    values: pd.DataFrame, choice: Choice, reader: Reader, routes: Routes, roles: TraitRoles
) -> tuple[pd.DataFrame, checks.Doubts]:
    """Each file is checked against the exposure's before proxies fill its gaps, and again after."""
    variants, leads = choice.variants, leads_of(choice.clumps)
    is_own = variants.index.isin(leads["number"][leads["owner"].isin(["", *roles.exposures])])
    in_exposure = values[values["trait"] == roles.exposures[0]].set_index("number")["eaf"]
    own = values.assign(expected=values["number"].map(variants["eaf"].where(is_own, in_exposure)))
    doubts = [*checks.on_strands(own), *checks.on_frequencies(own, "the exposure")]
    if choice.proxies is not None:
        values = _without_palindromes(values, doubts)
        values, met = _with_proxies(values, leads, choice.proxies, reader, routes)
        said = {one.trait for one, _ in doubts if one.code == checks.SIGN_DOUBT}
        both = pd.concat([own[own["trait"].isin(met["trait"])], met], ignore_index=True)
        doubts += checks.on_frequencies(both[~both["trait"].isin(said)], "the reference panel")
    return finished(values, variants, doubts), doubts


def frequencies(values: pd.DataFrame) -> pd.Series:
    """By number, the effect allele's frequency in the first trait that has one."""
    return (
        values["eaf"].where(values["eaf"].between(0, 1, "neither")).groupby(values.number).first()
    )


def finished(values: pd.DataFrame, variants: pd.DataFrame, doubts: checks.Doubts) -> pd.DataFrame:
    """Turn z-scores that lacked a frequency into effects, with another trait's or the panel's."""
    values = _without_palindromes(values, doubts)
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


def lacking(members: pd.DataFrame, values: pd.DataFrame, roles: TraitRoles) -> pd.DataFrame:
    """The gaps that rule a set's variants out, if they have been aligned.

    A variant needs a value for its set's own trait, for all that are needed, and for any outcome.
    """
    gaps = values.loc[values["fault"] != "", ["number", "trait", "reason"]]
    is_outcome = gaps["trait"].isin(roles.outcomes)
    has_none = is_outcome.groupby(gaps["number"]).transform("sum") == len(roles.outcomes)
    gaps = members[["owner", "number"]].drop_duplicates().merge(gaps[~is_outcome | has_none])
    is_needed = gaps["trait"].isin([*roles.needed, *roles.outcomes])
    return gaps[is_needed | (gaps["trait"] == gaps["owner"])]
