"""The rows of a trait's own file that could be instruments: its hits, or those that are listed."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.arrays import first_faults, where
from .._alignment import ABSENT, Rule
from .._alleles import Pair, is_plain, is_sequence, match
from .._audit import multi_allelic_reason
from .._files.cell_values import clean, decode, labels
from .._files.whole_file import read_grid, read_source
from .._panel.panel import Panel
from .._vocabulary import key, role_of, site_of, table_id_column

PANEL = ""  # The trait of a variant that only the panel describes, and the name of its build.


def left_out(rows: pd.DataFrame, action: str, reasons: Any, is_unclumped: bool = False) -> Any:
    """The audit's rows for these, with their ``owner`` and ``spot``."""
    audit = rows.reindex(columns=["variant", "trait", "owner", "spot"]).astype(object)
    return audit.assign(action=action, reason=reasons, is_unclumped=is_unclumped)


def _is_rival(pair: Pair, chosen: Pair) -> bool:
    return all((*pair, *chosen)) and not match(pair, chosen)


def usable(rows: pd.DataFrame, rule: Rule, needs_site: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each name, the strongest row that its trait's other rows do not rule out; and the audit.

    The strongest come first. P-values underflow to zero, where the z-score still ranks.
    """
    is_repeated = rows["variant"].duplicated(keep=False)
    doubtful = rows[is_repeated | ~where(is_plain, rows["alleles"])]
    pairs = doubtful.merge(doubtful[["trait", "variant"]].reset_index(names="target"))
    faults = rule.align(pairs, doubtful)["reason"].reindex(rows.index, fill_value="")
    unplaced = {"no chromosome and position": rows["site"].isna() & needs_site}
    rows = rows.assign(fault=first_faults(unplaced, faults.mask(rows.problem != "", rows.problem)))
    best = rows[rows["fault"] == ""].assign(weakness=-abs(rows["beta"] / rows["se"]))
    best = best.sort_values(["p_value", "weakness", "variant", "trait"]).drop_duplicates("variant")

    chosen = best.loc[is_repeated, ["variant", "alleles"]].rename(columns={"alleles": "chosen"})
    rivals = rows[is_repeated].merge(chosen)
    rivals = rivals[where(_is_rival, rivals["alleles"], rivals["chosen"])]
    by_name = {name: tuple(own) for name, own in rivals.groupby("variant")["alleles"]}
    best["rivals"] = [by_name.get(name, ()) for name in best["variant"]]
    reasons = list(map(multi_allelic_reason, rivals["chosen"], rivals["alleles"]))
    lost = rows[~rows["variant"].isin(best["variant"])]
    audit = pd.concat(
        [left_out(lost, "dropped", lost["fault"]), left_out(rivals, "pruned", reasons)]
    )
    return best, audit.drop_duplicates(["variant", "trait", "reason"])


def read_instruments(path: str | os.PathLike[str]) -> list[str]:
    """The ids in a file of one id a line, or in the variant column of a table."""
    name, kind, data = read_source(path)
    if kind == "text":
        lines = [clean(line).strip('"') for line in decode(data, None, name).splitlines()]
        lines = [line for line in lines if line and not line.startswith("#")]
        if not any(re.search(r"[\s,;]", line) for line in lines):
            # R's write.csv heads a vector with "x".
            has_header = bool(lines) and (role_of(key(lines[0])) == "variant" or lines[0] == "x")
            return lines[1:] if has_header else lines
    grid = read_grid(path, lambda cells, _: sum(role_of(key(cell)) == "variant" for cell in cells))
    if (column := table_id_column(grid.header)) is None:
        raise ValueError(
            f"{name} needs one variant id a line, or a column named snp, rsid or variant."
        )
    ids = labels(grid.column(column))
    if "" in ids:
        raise ValueError(f"{grid.where(ids.index(''))}: the variant has no id.")
    return ids


def _meant(rows: pd.DataFrame, listed: Sequence[str]) -> dict[str, list[int]]:
    """The labels of the rows for each listed id, or else for the place and alleles in it."""
    by_key: dict[object, list[int]] = {}
    for label, ids, site in zip(rows.index, rows["ids"], rows["site"], strict=True):
        for name_or_site in {*ids, site} - {None}:
            by_key.setdefault(name_or_site, []).append(label)

    def at_place(name: str) -> list[int]:
        _, _, first, second, *_ = *re.split("[:_/]", name.upper()), "", "", ""
        found, pair = by_key.get(site_of(name), []), (first, second)
        return [i for i in found if not is_sequence(pair) or match(rows["alleles"][i], pair)]

    return {name: by_key.get(name) or at_place(name) for name in listed}


def from_list(
    rows: pd.DataFrame, traits: list[str], listed: Sequence[str], rule: Rule, panel: Panel | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`usable` for listed variants. Where the exposures' rows fail, the panel describes them."""
    meant = _meant(rows, listed)
    candidates = rows[rows.index.isin([i for own in meant.values() for i in own])]
    best, audit = usable(candidates, rule, rule.by_position and panel is None)
    names = {name: set(rows["variant"][own]) for name, own in meant.items()}
    sound, at, twins = set(best["variant"]), dict[object, list[Any]](), {}
    for one in best.itertuples():
        neighbours = at.setdefault(one.site or one.variant, [])
        if found := [other for other in neighbours if match(one.alleles, other.alleles)]:
            twins[one.Index] = f"the same position and alleles as {found[0].variant}"
        else:
            neighbours.append(one)
    audit = pd.concat([audit, left_out(best.loc[list(twins)], "dropped", list(twins.values()))])
    best = best.drop(list(twins))
    if panel is not None:
        added = _in_panel([one for one in listed if not names[one] & sound], best, panel, rule)
        replaced = {own for name in added["variant"] for own in names.pop(name)}
        best, audit = pd.concat([best, added]), audit[~audit["variant"].isin(replaced)]
    absent = [(name, trait) for name in names if not names[name] for trait in traits]
    lost = pd.DataFrame(absent, columns=["variant", "trait"])
    return best, pd.concat([audit, left_out(lost, "dropped", ABSENT)])


def _in_panel(listed: list[str], others: pd.DataFrame, panel: Panel, rule: Rule) -> pd.DataFrame:
    """Those of the listed variants that the panel can describe, under their listed names."""
    rows = panel.as_trait(
        np.union1d(panel.named(listed), panel.placed(filter(None, map(site_of, listed))))
    )
    faults = first_faults(rule.palindrome_faults(rows["alleles"], rows["eaf"]))
    taken, found = set(others[rule.identity]), {}
    for name, own in _meant(rows, listed).items():
        if len(own) == 1 and not faults[own[0]]:
            identity = rows[rule.identity][own[0]]
            if identity not in taken and name not in taken:
                found[name] = own[0]
                taken.add(identity)
    names = {"variant": list(found), "ids": [(name,) for name in found]}
    return rows.loc[list(found.values())].assign(**names, trait=PANEL, row=-1, spot=None)
