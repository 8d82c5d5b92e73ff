"""Which rows of a table belong to which trait, so that no two traits or studies are pooled."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._findings import Finding
from ..._utils.messages import listing
from .._files.cell_values import is_number, label
from .._files.grid import Grid
from .._files.limits import check_count
from .._pooling import Pooling, judge_pooling
from .._vocabulary import ANNOTATIONS, SOURCE_LABELS, STUDY_LABELS, TRAIT_LABELS, has_any
from .layout import Block, Layout, column_flag
from .trait_names import NameIndex, as_r_name, short_names, with_id

_KNOWN_LABELS = f"{STUDY_LABELS} {SOURCE_LABELS}"
_NO_PARTICULAR_TRAIT = re.compile(r"exp(?:osure)?|out(?:come)?|g?[xy]g?", re.IGNORECASE)

Groups = dict[str, np.ndarray]  # The rows of each trait of one block.


class Part(NamedTuple):
    block: Block
    rows: np.ndarray


def _grouped(rows: np.ndarray, codes: np.ndarray, names: list[str]) -> Groups:
    """``rows`` by their name, in order of first appearance."""
    order = np.argsort(codes, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return {names[codes[run[0]]]: rows[run] for run in sorted(runs, key=lambda run: run[0])}


def _labels_in(codes: np.ndarray, texts: list[str]) -> list[str]:
    return [texts[code] for code in pd.unique(codes) if texts[code]]


class TraitRows:
    """``parts`` has, for each trait, the blocks that hold it and its rows in them.

    ``studies`` has the traits that the table gives one name to, for each such name.
    """

    def __init__(self, grid: Grid, layout: Layout, variant: np.ndarray) -> None:
        self._grid, self._layout, self._variant = grid, layout, variant
        self._rows = np.arange(len(grid), dtype=np.int32)
        self.aliases: dict[str, set[str]] = {}
        self.studies: dict[str, set[str]] = {}
        self.notes: list[Finding] = []
        groups = [self._named(block) for block in layout.blocks]
        self._name_from_mvdat(groups)
        for i, block in enumerate(layout.blocks):
            if block.ids is not None:
                groups[i] = self._by_study(groups[i], block.ids)
        self._separate_sides(groups)
        for column in layout.spare_columns():
            self._look_for_studies(groups, column)
        self.parts: dict[str, list[Part]] = {}
        for block, found in zip(layout.blocks, groups, strict=True):
            for trait, rows in found.items():
                self.parts.setdefault(trait, []).append(Part(block, rows))
                if len(found) == 1 and block.trait:
                    self.aliases.setdefault(trait, set()).add(block.trait)

    def _named(self, block: Block) -> Groups:
        grid = self._grid
        for column in (block.names, block.ids):
            if column is None:
                continue
            codes, names = grid.coded(column, lambda text: "" if text == "NA" else text)
            if block.trait and not any(map(label, names)):
                continue  # TwoSampleMR's column was left empty
            check_count(grid.name, len(names), "columns", " when laid out by trait")
            groups = _grouped(self._rows, codes, names)
            if (unnamed := groups.pop("", None)) is not None:
                beta_codes, betas = grid.coded(block.beta, label)
                with_beta = unnamed[np.array(betas, dtype=object)[beta_codes[unnamed]] != ""]
                if len(with_beta):
                    raise ValueError(f"{grid.where(with_beta[0], column)}: the trait is not named.")
            return self._merge_spellings(groups)
        return {block.trait: self._rows}

    def _merge_spellings(self, groups: Groups) -> Groups:
        """LDL and ldl are one trait, under the commoner spelling, unless a variant has both."""
        usual: dict[str, str] = {}
        for trait in sorted(groups, key=lambda trait: -len(groups[trait])):
            main = usual.setdefault(unicodedata.normalize("NFKC", trait).casefold(), trait)
            if main != trait:
                ours, theirs = (self._variant[groups[name]] for name in (main, trait))
                if not np.isin(theirs, ours).any():
                    groups[main] = np.union1d(groups[main], groups.pop(trait))
        return groups

    def _name_from_mvdat(self, groups: list[Groups]) -> None:
        """mv_harmonise_data heads its columns with ids, and lists the names in another order."""
        keys, named = self._layout.keys, dict[str, tuple[str, str]]()
        for side in ("exposure", "outcome"):
            labels = f"{side[:3]}nameid{side}", f"{side[:3]}name{side}"
            if set(labels) <= set(keys):
                columns = (self._grid.coded(keys.index(key), label) for key in labels)
                ids, names = ([texts[code] for code in codes] for codes, texts in columns)
                for study, name in zip(ids, names, strict=True):
                    heads = [side] if side == "outcome" else [study, as_r_name(study)]
                    # data.frame respells the whole heading, so an id that starts with a digit
                    # gains no X.
                    if name:
                        named |= dict.fromkeys([*heads, as_r_name(f"x{study}")[1:]], (study, name))
        studies = pd.Series(dict(named.values()), dtype=object)
        for i, block in enumerate(self._layout.blocks):
            if block.names is None and block.trait in named:
                study, name = named[block.trait]
                name = with_id(name, study) if (studies == name).sum() > 1 else name
                groups[i], self.aliases[name] = {name: self._rows}, {study}

    def _by_study(self, groups: Groups, column: int) -> Groups:
        """A trait with several studies in ``column`` becomes several traits."""
        codes, texts = self._grid.coded(column, label)
        result: Groups = {}
        for trait, rows in groups.items():
            studies = _labels_in(codes[rows], texts)
            if len(studies) > 1:
                own = _grouped(rows, codes[rows], texts)
                found = {with_id(trait, study or "NA"): own[study] for study in own}
                result |= found
                # TwoSampleMR calls every trait "exposure" that it has no name for.
                if trait.lower() not in ("exposure", "outcome"):
                    self.studies.setdefault(trait.partition(" || ")[0], set()).update(found)
            else:
                result[trait] = rows
                self.aliases.setdefault(trait, set()).update(studies)
        return result

    def _separate_sides(self, groups: list[Groups]) -> None:
        """The only exposure and the only outcome differ, even where one placeholder names both."""
        sides = [i for i, block in enumerate(self._layout.blocks) if block.names is not None]
        names = [trait for i in sides for trait in groups[i]]
        if len(sides) == len(names) == 2 and names[0].casefold() == names[1].casefold():
            blocks = [self._layout.blocks[i] for i in sides]
            ids = [[] if b.ids is None else self._grid.coded(b.ids, label)[1] for b in blocks]
            studies = [next(filter(None, found), "") for found in ids]
            for i, block, name, study in zip(sides, blocks, names, studies, strict=True):
                own = with_id(name, study) if len(set(studies) - {""}) == 2 else block.trait
                groups[i] = {own: groups[i][name]}

    def _look_for_studies(self, groups: list[Groups], column: int) -> None:
        """Act on a column that is otherwise unused, if it tells traits or studies apart."""
        grid, layout, key = self._grid, self._layout, self._layout.keys[column]
        for i, block in enumerate(layout.blocks):
            if block.names is not None and block.trait and key.endswith(block.trait.lower()):
                if has_any(_KNOWN_LABELS, [key[: -len(block.trait)]]):  # such as study.exposure
                    groups[i] = self._by_study(groups[i], column)
                return
        names_traits = has_any(TRAIT_LABELS, [key])
        is_known = has_any(_KNOWN_LABELS, [key])
        is_stacked = not layout.blocks[0].trait
        if not is_known and (not is_stacked or any(map(is_number, next(grid.runs(column))[:50]))):
            return
        codes, texts = grid.coded(column, label)
        found = list(filter(None, texts))
        if len(found) < 2 or (len(found) > len(grid) / 2 and not names_traits):
            return  # one study, or a label for each row
        by_variant = np.empty(len(grid), dtype=codes.dtype)
        by_variant[self._variant] = codes
        if is_stacked and (by_variant[self._variant] != codes).any():
            if is_known:
                groups[0] = self._by_study(groups[0], column)
            elif not ANNOTATIONS.search(key):
                groups[0] = self._by_unknown_column(groups[0], column)
        elif is_known:
            # A column may just say which of the table's traits each variant was chosen for.
            index = NameIndex([trait for own in groups for trait in own])
            if not all(any(map(index.matches, {name, *short_names(name)})) for name in found):
                if names_traits:
                    self._refuse_pooled(column, found)
                self._doubt("", column, found)

    def _by_unknown_column(self, groups: Groups, column: int) -> Groups:
        """Part the studies of a long table if the column proves to name them, or else doubt it."""
        codes, texts = self._grid.coded(column, label)
        studies = {trait: _labels_in(codes[rows], texts) for trait, rows in groups.items()}
        mixed = [trait for trait, own in studies.items() if len(own) > 1]
        if not mixed:
            return groups
        facts = pd.DataFrame({"value": np.array(texts, dtype=object)[codes], "chromosome": ""})
        facts["identity"] = self._variant
        facts["size"], _ = self._grid.coded(self._layout.blocks[0].beta)
        heading = self._layout.keys[column]
        verdicts = {trait: judge_pooling(facts.iloc[groups[trait]], heading) for trait in mixed}
        if Pooling.CERTAIN in verdicts.values():
            return self._by_study(groups, column)
        # A column that varies within every trait describes the rows, and names no studies.
        if len(mixed) < len(groups):
            for trait in mixed:
                if verdicts[trait] is Pooling.LIKELY:
                    self._doubt(trait, column, studies[trait])
        return groups

    def _refuse_pooled(self, column: int, found: list[str]) -> None:
        grid = self._grid
        for block in self._layout.blocks:
            if block.names is None and _NO_PARTICULAR_TRAIT.fullmatch(block.trait):
                side, name = block.trait.lower(), grid.header[column]
                remedy = "Keep the rows of one"
                if side in ("exposure", "outcome"):
                    remedy = f"Say whose names they are, as in {column_flag(side, name)}"
                raise ValueError(
                    f"{grid.name} lists several traits in the column {name!r} ({listing(found)}), "
                    f"and {grid.header[block.beta]!r} would pool them as one. {remedy}, or delete "
                    "that column if it only describes the variants."
                )

    def _doubt(self, trait: str, column: int, found: list[str]) -> None:
        rows = f"rows for {trait!r}" if trait else "rows"
        message = (
            f"The table's {rows} differ in the column {self._grid.header[column]!r} "
            f"({listing(found)}), and were analysed together. If these are different traits or "
            "studies, keep the rows of one."
        )
        self.notes.append(Finding("studies_may_be_pooled", message, trait))
