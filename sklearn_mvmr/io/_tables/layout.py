"""What the columns of a wide or long table mean, and where it keeps each trait's values."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ..._utils.messages import find_name, for_shell, listing
from .._vocabulary import (
    COUNTS,
    EFFECTS,
    EVIDENCE,
    MAY_BE_RATIOS,
    SPELLINGS,
    best_columns,
    has_any,
    key,
    role_of,
    scale_in_heading,
    table_id_column,
)

_ROLES = (
    *("variant", "effect_allele", "other_allele", "chromosome", "position"),
    *("trait", "beta", "se", "mr_keep", "eaf"),
)
_MEANING = re.compile(
    r"(beta|se|\w+_allele)_.+|"
    rf"(p|{'|'.join([*EVIDENCE, *COUNTS])}|(odds|hazard)_ratio)(_.+)?"
    "|exposure|outcome"
)
# Where a trait has effects of several kinds, the first of these is read.
_EFFECT_KINDS = ("beta", "log_ratio", "gamma", "odds_ratio", "vague", "z")
# Such a word, as in Apo_B or effect_direction, marks effects only if their precision is there too.
_UNSURE_KINDS = ("vague", "z")
_OURS = ("instrument_for", "companions")
_MARK = re.compile(r"role[_. ](.+)", re.IGNORECASE | re.DOTALL)
_SEPARATORS = "_. :-"
_MOST_WORDS = 6  # in a spelling, such as neg_log_10_p_value
_MVMR = re.compile(r"(sebeta|beta)(X\d*|YG)", re.IGNORECASE)
# R packages' column names, which are respelled as beta_<trait>, se_<trait> and p_<trait>.
_MVDAT = re.compile(r"exposure[_. ](beta|se|pval)\.(?!se$)(.+)", re.IGNORECASE | re.DOTALL)
_OTHERS = [
    (re.compile(pattern, re.IGNORECASE | re.DOTALL), template)
    for pattern, template in [
        # MendelianRandomization: the arguments of mr_mvinput, and the slots of its result
        (r"(?:b|beta)([xy])se[._]?(\d*)", r"se_\1\2"),
        (r"(?:b|beta)([xy])[._]?(\d*)", r"beta_\1\2"),
        (r"(?:b|beta)xse[._](.+)", r"se_\1"),
        (r"(?:b|beta)x[._](.+)", r"beta_\1"),
        # MR-PRESSO
        (r"(?!non[_. ]effect$)(.+)[._]effect", r"beta_\1"),
    ]
]


@dataclass
class Block:
    """The columns of one trait (wide), or of the traits that ``names`` lists (long).

    ``ids`` is TwoSampleMR's column of study ids. ``evidence`` has the columns that standard errors
    can be derived from, by role. ``holds`` is the role of the column ``beta``, which may have
    ratios or z-scores. ``scale`` is that of the effects, if their heading says it.
    """

    beta: int
    trait: str = ""
    names: int | None = None
    se: int | None = None
    effect_allele: int | None = None
    other_allele: int | None = None
    is_outcome: bool = False
    ids: int | None = None
    evidence: dict[str, int] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)  # Of people, by role.
    holds: str = "beta"
    scale: str = ""


@dataclass
class Layout:
    """``keys`` spell the header. ``set_aside`` says what each trait is that is no covariate.

    ``ratios`` has the heading for each trait that has ratios and nothing else, and is not read.
    ``lone_errors`` has the headings of standard errors that go with no effects.
    """

    roles: dict[str, int]
    blocks: list[Block]
    keys: list[str]
    ratios: dict[str, str] = field(default_factory=dict)
    set_aside: dict[str, str] = field(default_factory=dict)
    lone_errors: list[str] = field(default_factory=list)
    marks: dict[str, int] = field(default_factory=dict)  # The columns role_<trait>, by trait.

    @cached_property
    def is_long(self) -> bool:
        return any(block.names is not None for block in self.blocks)

    def spare_columns(self) -> list[int]:
        used: set[int | None] = {i for role, i in self.roles.items() if role != "trait"}
        used.update(self.marks.values())
        for b in self.blocks:
            used |= {b.beta, b.se, b.names, b.ids, b.effect_allele, b.other_allele}
            used |= {*b.evidence.values(), *b.counts.values()}
        return [i for i in range(len(self.keys)) if i not in used]


def column_flag(meaning: str, heading: str) -> str:
    """The flag that names a column, ready to paste."""
    return f"--column {for_shell(f'{meaning}={heading}')}"


class _Heading(NamedTuple):
    """A column's heading in two parts, such as ``se`` and ``LDL``. ``word`` is a key."""

    column: int
    kind: str
    word: str
    trait: str


_Headings = dict[str, dict[str, _Heading]]  # By kind, then by trait.


def from_mvdat(label: str) -> str:
    """The list from TwoSampleMR's mv_harmonise_data, as a data frame, has exposure_beta.<id>."""
    found = _MVDAT.fullmatch(label)
    return f"{found[1]}_{found[2]}" if found else label


def from_other_packages(label: str) -> str:
    """Spellings too loose to try on a table that has plainer ones."""
    for pattern, template in _OTHERS:
        if found := pattern.fullmatch(label):
            if found.lastindex == 2:
                return found.expand(template).replace("_x", "_X").replace("_y", "_Y")
            return found.expand(template)
    return label


def _table_role(label: str) -> str:
    role = role_of(key(label))
    return role if role in _ROLES else ""


def _kind(word: str) -> str:
    """What a word beside a trait's name says that the column holds, or ""."""
    if word in ("beta", "gamma"):
        return word
    role = role_of(word)
    if role == "beta":
        return "log_ratio" if scale_in_heading(word) else "vague"
    return role if role in ("effect_allele", "other_allele", "se", "odds_ratio", "z") else ""


def _cuts(label: str, *, word_first: bool) -> list[tuple[str, str]]:
    """Each way to part a heading into a word and a trait, the shortest word first."""
    marks = [i for i, mark in enumerate(label) if mark in _SEPARATORS]
    if word_first:
        cuts = [(label[:i], label[i + 1 :]) for i in marks[:_MOST_WORDS]]
    else:
        cuts = [(label[i + 1 :], label[:i]) for i in marks[::-1][:_MOST_WORDS]]
    return [(word, trait) for word, trait in cuts if trait and word == word.strip(_SEPARATORS)]


def _readings(label: str, column: int = 0) -> list[_Heading | None]:
    """The heading as read in each style: beta_LDL, LDL_beta and the MVMR package's betaX1."""
    mvmr = _MVMR.fullmatch(label)
    readings: list[_Heading | None] = []
    for cuts in (
        _cuts(label, word_first=True),
        _cuts(label, word_first=False),
        [(mvmr[1], mvmr[2])] if mvmr else [],
    ):
        found = [
            _Heading(column, kind, key(word), trait.strip())
            for word, trait in cuts
            if (kind := _kind(key(word)))
        ]
        # The longest word counts, as in log_OR_CHD; but beta_ and se_ may precede any name at all.
        if found and found[0].word not in ("beta", "se"):
            found.reverse()
        readings.append(found[0] if found else None)
    return readings


def allele_heading(label: str) -> tuple[str, str] | None:
    """The role and the rest of a heading such as effect_allele.gwas1."""
    if not _table_role(label):
        for one in filter(None, _readings(label)):
            if one.kind in ("effect_allele", "other_allele"):
                return one.kind, one.trait
    return None


def header_score(cells: list[str], columns: Mapping[str, str] | None) -> int:
    """How many of the cells are column names that mean something."""
    given = {label.casefold() for label in (columns or {}).values()}
    return sum(
        cell.casefold() in given
        or bool(_table_role(cell))
        or any(one and one.kind not in _UNSURE_KINDS for one in _readings(cell))
        or from_mvdat(cell) != cell
        or (from_other_packages(cell) != cell and cell.lower() != "by")  # a word of titles
        for cell in cells
        if not cell.lstrip("-").replace(".", "", 1).isdigit()
    )


def may_be_long(names: Iterable[str]) -> bool:
    """Whether one of these column names, or meanings, could list traits."""
    return has_any(f"{SPELLINGS['trait']} (id)?(exposure|outcome)", list(map(key, names)))


def _renamed(header: list[str], columns: Mapping[str, str], name: str) -> list[str]:
    """The header with the user's choices, which displace columns that had those names."""
    chosen: dict[int, str] = {}
    for meaning, label in columns.items():
        if not _table_role(meaning) and not _MEANING.fullmatch(meaning):
            meanings = listing([*_ROLES, *EVIDENCE, "exposure", "outcome"], 20)
            raise ValueError(
                f"columns= (--column) maps {meanings}, or a name like 'beta_<trait>', 'se_<trait>' "
                f"or 'p_<trait>', to a column of the table; got {meaning!r}."
            )
        index = header.index(find_name(label, header, noun="column", where=name))
        if index in chosen or header.count(header[index]) > 1:
            raise ValueError(f"{name}: the column name {label!r} is used twice.")
        chosen[index] = meaning
    roles = set(map(_table_role, columns)) - {""}
    return [
        chosen.get(i, "?" if label in columns or _table_role(label) in roles else label)
        for i, label in enumerate(header)
    ]


def _twice(name: str, first: str, second: str) -> ValueError:
    return ValueError(
        f"{name} has two columns for the same thing, {first!r} and {second!r}. Give each column "
        "its own name, in one header row, such as beta_LDL and se_LDL."
    )


def _per_trait(header: list[str], name: str) -> _Headings:
    """The commonest style goes first, so that TGF_beta can be a trait."""
    readings = [
        _readings(label, i)
        for i, label in enumerate(header)
        if not _table_role(label) or re.match("(?i)(se|beta)_.", label)
    ]
    styles = [list(filter(None, style)) for style in zip(*readings, strict=True)]

    def popularity(style: list[_Heading]) -> tuple[int, int]:
        kinds = [one.kind for one in style if one.kind not in _UNSURE_KINDS]
        return kinds.count("beta"), len(kinds)

    ranked = [one for style in sorted(styles, key=popularity, reverse=True) for one in style]
    found: _Headings = defaultdict(dict)
    taken = set()
    for one in sorted(ranked, key=lambda one: one.kind in _UNSURE_KINDS):
        if one.column not in taken:
            taken.add(one.column)
            first = found[one.kind].setdefault(one.trait, one)
            if first is not one and one.kind not in _UNSURE_KINDS:
                raise _twice(name, header[first.column], header[one.column])
    return found


def _evidence_in(
    text: str, traits: Mapping[str, Block], roles: Collection[str] = (*EVIDENCE, "se")
) -> tuple[str, Block] | None:
    """The role and the trait of a name like p_LDL or LDL.ci.lower; "" is a long table's trait."""
    cuts = [(text, ""), *_cuts(text, word_first=True), *_cuts(text, word_first=False)]
    for word, trait in cuts:
        block = traits.get(trait.strip(" ()")) or traits.get(trait.strip(" ()").casefold())
        if block and (role := role_of(re.sub("^(beta|or|hr)", "", key(word)))) in roles:
            return role, block
    return None


def _by_name(blocks: list[Block], labels: list[str]) -> dict[str, Block]:
    """The blocks by the names that other headings may give them, as OR_CHD_lower does."""
    traits = {labels[block.beta]: block for block in blocks if block.holds == "odds_ratio"}
    traits |= {block.trait.casefold(): block for block in blocks}
    return traits | {block.trait: block for block in blocks}


def _effect_blocks(header: list[str], found: _Headings) -> list[Block]:
    """A block for each trait that has effects of some kind, in the header's order."""
    with_se = {trait.casefold() for trait in found["se"]}

    def is_effect(kind: str, block: Block) -> bool:
        if kind == "gamma":
            return not found["beta"]
        if kind == "odds_ratio":  # OR_se and OR_95L are not the ratios of traits
            return role_of(key(block.trait)) not in ("se", "ci", "ci_lower", "ci_upper")
        if kind not in _UNSURE_KINDS or block.trait.casefold() in with_se:
            return True
        return kind == "vague" and any(_evidence_in(one, {block.trait: block}) for one in header)

    blocks: list[Block] = []
    for kind in _EFFECT_KINDS:
        known = {block.trait.casefold() for block in blocks}
        holds = kind if kind in ("odds_ratio", "z") else "beta"
        for one in found[kind].values():
            block = Block(one.column, one.trait, holds=holds, scale=scale_in_heading(one.word))
            if one.trait.casefold() not in known and is_effect(kind, block):
                blocks.append(block)
    # Nor are OR_lower_CHD, and p_HR beside beta_HR.
    traits = _by_name(blocks, header)
    blocks = [
        block
        for block in blocks
        if block.holds != "odds_ratio" or not _evidence_in(header[block.beta], traits)
    ]
    return sorted(blocks, key=lambda block: block.beta)


def _wide_layout(header: list[str], roles: dict[str, int], found: _Headings, name: str) -> Layout:
    keys = list(map(key, header))
    layout = Layout(roles, _effect_blocks(header, found), keys)
    traits = {block.trait.casefold(): block for block in layout.blocks}
    traits |= {block.trait: block for block in layout.blocks}
    for role in ("se", "effect_allele", "other_allele"):
        for trait, heading in found[role].items():
            # se_logOR_CHD is the standard error of logOR_CHD.
            inner = filter(None, _readings(trait))
            names = [trait, *(one.trait for one in inner if role_of(one.word) == "beta")]
            block = next(
                filter(None, (traits.get(n) or traits.get(n.casefold()) for n in names)), None
            )
            if block is not None and getattr(block, role) is not None:
                raise _twice(name, header[getattr(block, role)], header[heading.column])
            if block is not None:
                setattr(block, role, heading.column)
            elif role == "se":
                layout.lone_errors.append(header[heading.column])
    # TwoSampleMR: beta.exposure holds many traits, and the column "exposure" names them.
    for side in ("exposure", "outcome"):
        naming = [keys.index(label) for label in (side, f"id{side}") if label in keys]
        if side in traits and naming:
            traits[side].names, traits[side].is_outcome = naming[0], side == "outcome"
            traits[side].ids = naming[1] if len(naming) > 1 else None
        for role, label in (("chromosome", f"chr{side}"), ("position", f"pos{side}")):
            if label in keys:
                roles.setdefault(role, keys.index(label))
    if not found["beta"]:  # GRAPPLE
        outcomes = [one.trait for one in layout.blocks if re.fullmatch(r"(?i)out\d+", one.trait)]
        layout.set_aside = dict.fromkeys(outcomes, "another outcome")
    return layout


def _add_evidence(layout: Layout, labels: list[str], columns: Mapping[str, str]) -> None:
    traits = _by_name(layout.blocks, labels)
    for i in sorted(layout.spare_columns(), key=lambda i: labels[i] not in columns):
        role, block = _evidence_in(labels[i], traits) or ("", None)
        if block is not None and role != "se":  # OR_se is not on the log scale
            block.evidence.setdefault(role, i)
        elif count := _evidence_in(labels[i], traits, COUNTS):
            count[1].counts.setdefault(count[0], i)
    # beta_LDL_lower, beta_LDL_upper and beta_se_LDL look like more traits.
    parts: dict[str, dict[str, Block]] = {}
    for block in layout.blocks:
        if block.se is None and (found := _evidence_in(block.trait, traits)):
            parts.setdefault(found[1].trait, {})[found[0]] = block
    for trait, own in parts.items():
        if {"ci_lower", "ci_upper"} <= own.keys():
            for role in ("ci_lower", "ci_upper"):
                traits[trait].evidence.setdefault(role, own[role].beta)
                layout.set_aside[own[role].trait] = f"an end of the interval for {trait!r}"
        if "se" in own and traits[trait].se is None:
            traits[trait].se = own["se"].beta
            layout.blocks.remove(own["se"])


def _long_block(labels: list[str], roles: dict[str, int]) -> Block | None:
    """The one block of a table that has a column of traits and one of effects."""
    keys = list(map(key, labels))
    effects = {
        role: found[0] for role in (*EFFECTS, "z") if (found := best_columns(SPELLINGS[role], keys))
    }
    if "beta" not in effects and any(re.search("(?i)beta|gamma", label) for label in labels):
        return None
    if "odds_ratio" in effects and "beta" in effects and keys[effects["beta"]] in MAY_BE_RATIOS:
        del effects["beta"]
    if "se" not in roles:
        effects.pop("z", None)
    if "trait" not in roles or not effects:
        return None
    holds, column = next(iter(effects.items()))
    scale = scale_in_heading(keys[column])
    return Block(column, names=roles["trait"], se=roles.get("se"), holds=holds, scale=scale)


def find_layout(header: list[str], columns: Mapping[str, str] | None, name: str) -> Layout:
    columns = columns or {}
    labels = list(map(from_mvdat, _renamed(header, columns, name)))
    keys = list(map(key, labels))
    roles = {}
    for role in _ROLES:
        if found_at := best_columns(SPELLINGS[role], keys):
            if len(found_at) > 1 and role in ("beta", "se", "trait"):
                raise _twice(name, header[found_at[0]], header[found_at[1]])
            roles[role] = found_at[0]
    roles |= {name: keys.index(key(name)) for name in _OURS if key(name) in keys}
    marks = {mark[1]: i for i, label in enumerate(labels) if (mark := _MARK.fullmatch(label))}
    labels = ["?" if _MARK.fullmatch(label) else label for label in labels]
    if (ids := table_id_column(labels)) is not None:
        roles["variant"] = ids
    elif not header[0]:
        roles["variant"] = 0  # row names
    if (block := _long_block(labels, roles)) is not None:
        layout = Layout(roles, [block], keys, marks=marks)
        _add_evidence(layout, labels, columns)
        return layout
    found = _per_trait(labels, name)
    if not (found["beta"] or found["gamma"]):
        labels = list(map(from_other_packages, labels))
        found = _per_trait(labels, name)
    layout = _wide_layout(labels, roles, found, name)
    layout.marks = marks
    _add_evidence(layout, labels, columns)
    # With nothing beside it, a heading such as N_HR need not be a ratio's at all.
    for block in list(layout.blocks):
        if block.holds == "odds_ratio" and block.se is None and not block.evidence:
            layout.ratios[block.trait.casefold()] = labels[block.beta]
            layout.blocks.remove(block)
    if not layout.blocks:
        raise ValueError(
            f"{name} has no columns like beta_LDL and se_LDL (wide), nor trait, beta and se "
            f"(long); its columns are {listing(header, 12)}. Name them with columns= "
            "(--column beta_LDL=NAME). A ratio such as OR_CHD needs an interval or a p-value "
            "beside it, and a GWAS file for one trait goes to `sklearn-mvmr harmonize`."
        )
    return layout
