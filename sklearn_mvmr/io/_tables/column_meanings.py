"""What the columns of a wide or long table mean."""

import re
import warnings
from collections.abc import Iterable, Mapping

from ..._utils.messages import find_name, listing
from ...exceptions import MRWarning
from .._summary import LOG_HAZARD, LOG_ODDS
from .._vocabulary import ROLES, key
from .layout import Block, Layout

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
_ROLE_OF = {spelling: role for role, spellings in ROLES.items() for spelling in spellings}
_PER_TRAIT = {
    "effect_allele": r"effect[_. ]?allele|ea",
    "other_allele": r"(?:other|non[_. -]?effect)[_. ]?allele|oa|nea",
    "se": r"sebeta|se|std[_. ]?err(?:or)?|standard[_. ]error",
    "beta": r"beta",
    "gamma": r"gamma",
    "ratio": r"or|hr|(?:odds|hazard)[_. ]?ratio",
}
# What a standard error can be derived from, as patterns for `key`'s spellings.
_END = r"(?:ci|conf)?(?:95)?(?:ci)?(?:{0})(?:bound|limit)?(?:95)?(?:ci)?(?:95)?"
_EVIDENCE = {
    "p": r"p(?:v|val|value)?s?",
    "log10_p": r"(?:neg|minus|m|n)?log10p(?:val|value)?|mlogp|lp",
    "z": r"z(?:score|stat|value)?",
    "ci_lower": _END.format("lo|low|lower|lb|ll|lcl|lci|l95|95l|cil"),
    "ci_upper": _END.format("up|hi|high|upper|ub|ul|ucl|uci|u95|95u|ciu"),
    "ci": r"(?:95)?ci(?:95)?",
}
_EVIDENCE_WORD = re.compile("|".join(f"(?P<{role}>{word})" for role, word in _EVIDENCE.items()))
_MEANING = re.compile(
    rf"(beta|se|\w+_allele)_.+|({'|'.join(_EVIDENCE)}|(odds|hazard)_ratio)(_.+)?|exposure|outcome"
)
_RATIO = re.compile("or|hr|oddsratio|hazardratio")
_OF_A_RATIO = re.compile("|".join(["se", *(_EVIDENCE[r] for r in ("ci", "ci_lower", "ci_upper"))]))
_UNCLEAR_ALLELES = ("a1", "allele1", "alt")
_WORDS = "|".join(f"(?P<{role}>{pattern})" for role, pattern in _PER_TRAIT.items())
_STYLES = (
    re.compile(rf"(?:{_WORDS})[_. :-](?P<trait>.+)", re.IGNORECASE | re.DOTALL),
    re.compile(rf"(?P<trait>.+?)[_. :-](?:{_WORDS})", re.IGNORECASE | re.DOTALL),
    re.compile(r"(?:(?P<se>sebeta)|(?P<beta>beta))(?P<trait>X\d*|YG)", re.IGNORECASE),  # MVMR
)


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


def header_score(cells: list[str], columns: Mapping[str, str] | None) -> int:
    """How many of the cells are column names that mean something."""
    given = {label.casefold() for label in (columns or {}).values()}
    return sum(
        cell.casefold() in given
        or key(cell) in _ROLE_OF
        or any(style.fullmatch(cell) for style in _STYLES)
        or from_mvdat(cell) != cell
        or (from_other_packages(cell) != cell and cell.lower() != "by")  # a word of titles
        for cell in cells
        if not cell.lstrip("-").replace(".", "", 1).isdigit()
    )


def may_be_long(names: Iterable[str]) -> bool:
    """Whether one of these column names, or meanings, could list traits."""
    naming = {*ROLES["trait"], "exposure", "outcome", "idexposure", "idoutcome"}
    return not naming.isdisjoint(map(key, names))


def _renamed(header: list[str], columns: Mapping[str, str], name: str) -> list[str]:
    """The header with the user's choices, which displace columns that had those names."""
    chosen: dict[int, str] = {}
    for meaning, label in columns.items():
        if key(meaning) not in _ROLE_OF and not _MEANING.fullmatch(meaning):
            meanings = listing([*ROLES, *_EVIDENCE, "exposure", "outcome"], 20)
            raise ValueError(
                f"columns= (--column) maps {meanings}, or a name like 'beta_<trait>', 'se_<trait>' "
                f"or 'p_<trait>', to a column of the table; got {meaning!r}."
            )
        index = header.index(find_name(label, header, noun="column", where=name))
        if index in chosen or header.count(header[index]) > 1:
            raise ValueError(f"{name}: the column name {label!r} is used twice.")
        chosen[index] = meaning
    roles = {_ROLE_OF[key(meaning)] for meaning in columns if key(meaning) in _ROLE_OF}
    return [
        chosen.get(i, "?" if label in columns or _ROLE_OF.get(key(label)) in roles else label)
        for i, label in enumerate(header)
    ]


def _twice(name: str, first: str, second: str) -> ValueError:
    return ValueError(
        f"{name} has two columns for the same thing, {first!r} and {second!r}. Give each column "
        "its own name, in one header row, such as beta_LDL and se_LDL."
    )


def _unclear_alleles(name: str, suffix: str) -> ValueError:
    return ValueError(
        f"{name} has each trait's alleles, in columns that do not say which is the effect allele. "
        f"Name them with columns=, as in --column effect_allele{suffix}=NAME --column "
        f"other_allele{suffix}=NAME."
    )


def _per_trait(header: list[str], name: str) -> dict[str, dict[str, int]]:
    """Role -> trait -> column. The commonest style goes first, so TGF_beta can be a trait."""
    free = {i: label for i, label in enumerate(header) if key(label) not in _ROLE_OF}
    free |= {i: label for i, label in enumerate(header) if re.match("(?i)(se|beta)_.", label)}
    found: dict[str, dict[str, int]] = {role: {} for role in _PER_TRAIT}
    hits = [{i: m for i in sorted(free) if (m := style.fullmatch(free[i]))} for style in _STYLES]
    hits.sort(key=lambda found: (-sum(bool(m["beta"]) for m in found.values()), -len(found)))
    for matches in hits:
        for i, m in matches.items():
            if free.pop(i, None) is not None:
                role = next(role for role, text in m.groupdict().items() if text and role in found)
                trait = m["trait"].strip()
                if trait in found[role]:
                    raise _twice(name, header[found[role][trait]], header[i])
                found[role][trait] = i
    return found


def _ratio_scale(word: str) -> str:
    return LOG_HAZARD if word in ("hr", "hazardratio") else LOG_ODDS


def _effect_blocks(header: list[str], found: dict[str, dict[str, int]]) -> dict[str, Block]:
    """A block for each trait with betas or, failing those, ratios; in the header's order."""
    blocks = [Block(i, trait) for trait, i in (found["beta"] or found["gamma"]).items()]
    with_betas = {block.trait.casefold() for block in blocks}
    ratios = [
        Block(i, trait, scale=_ratio_scale(key(header[i].replace(trait, "", 1))))
        for trait, i in found["ratio"].items()
        if trait.casefold() not in with_betas and not _OF_A_RATIO.fullmatch(key(trait))
    ]
    traits = _by_name(blocks + ratios, header)
    # OR_lower_CHD, and p_HR beside beta_HR, are not traits.
    blocks += [block for block in ratios if not _evidence_in(header[block.beta], traits)]
    return {block.trait: block for block in sorted(blocks, key=lambda block: block.beta)}


def _wide_blocks(header: list[str], found: dict[str, dict[str, int]], name: str) -> list[Block]:
    blocks = _effect_blocks(header, found)
    folded = {trait.casefold(): block for trait, block in blocks.items()}
    orphans = []
    for role in ("se", "effect_allele", "other_allele"):
        for trait, i in found[role].items():
            bare = re.sub(r"(?i)^beta[_. ]|[_. ]beta$", "", trait)
            block = blocks.get(trait) or folded.get(trait.casefold()) or folded.get(bare.casefold())
            if block is None:
                orphans += [header[i]] if role == "se" else []
            elif getattr(block, role) is not None:
                raise _twice(name, header[getattr(block, role)], header[i])
            else:
                setattr(block, role, i)
    if orphans and blocks:
        warnings.warn(
            f"{name}: no beta column goes with {listing(orphans)}, so those traits are not read.",
            MRWarning,
            stacklevel=2,
        )
    # TwoSampleMR: beta.exposure holds many traits, and the column "exposure" names them.
    keys = list(map(key, header))
    for side in ("exposure", "outcome"):
        naming = [keys.index(label) for label in (side, f"id{side}") if label in keys]
        if side in folded and naming:
            folded[side].names, folded[side].is_outcome = naming[0], side == "outcome"
            folded[side].ids = naming[1] if len(naming) > 1 else None
    return list(blocks.values())


def _evidence_in(text: str, traits: Mapping[str, Block]) -> tuple[str, Block] | None:
    """The role and the trait of a name like p_LDL or LDL.ci.lower; "" is a long table's trait."""
    cuts = [(text[: m.start()], text[m.end() :]) for m in re.finditer(r"[_. :-]", text)]
    for word, trait in [(text, ""), *cuts, *(cut[::-1] for cut in cuts)]:
        block = traits.get(trait.strip(" ()")) or traits.get(trait.strip(" ()").casefold())
        if block and (found := _EVIDENCE_WORD.fullmatch(re.sub("^(beta|or|hr)", "", key(word)))):
            return str(found.lastgroup), block
    return None


def _by_name(blocks: list[Block], labels: list[str]) -> dict[str, Block]:
    """The blocks by the names that other headings may give them, as OR_CHD_lower does."""
    traits = {labels[block.beta]: block for block in blocks if block.scale}
    traits |= {block.trait.casefold(): block for block in blocks}
    return traits | {block.trait: block for block in blocks}


def _add_evidence(layout: Layout, labels: list[str], columns: Mapping[str, str]) -> None:
    traits = _by_name(layout.blocks, labels)
    for i in sorted(layout.spare_columns(), key=lambda i: labels[i] not in columns):
        if found := _evidence_in(labels[i], traits):
            found[1].evidence.setdefault(found[0], i)
    # beta_LDL_lower and beta_LDL_upper look like two more traits.
    ends: dict[str, dict[str, Block]] = {}
    for block in layout.blocks:
        if block.se is None and (found := _evidence_in(block.trait, traits)):
            ends.setdefault(found[1].trait, {})[found[0]] = block
    for trait, pair in ends.items():
        if {"ci_lower", "ci_upper"} <= pair.keys():
            for role in ("ci_lower", "ci_upper"):
                traits[trait].evidence.setdefault(role, pair[role].beta)
                layout.set_aside[pair[role].trait] = f"an end of the interval for {trait!r}"


def find_layout(header: list[str], columns: Mapping[str, str] | None, name: str) -> Layout:
    labels = list(map(from_mvdat, _renamed(header, columns or {}, name)))
    keys = list(map(key, labels))
    roles = {}
    for role, spellings in ROLES.items():
        present = [spelling for spelling in spellings if spelling in keys]
        if present:
            first, *others = (i for i, spelling in enumerate(keys) if spelling == present[0])
            if others and role in ("beta", "se", "trait"):
                raise _twice(name, header[first], header[others[0]])
            roles[role] = first
    if "variant" not in roles and not header[0]:
        roles["variant"] = 0  # row names
    effect, scale = roles.get("beta"), ""
    if effect is None and not any(re.search("(?i)beta|gamma", label) for label in labels):
        for i in [i for i, spelling in enumerate(keys) if _RATIO.fullmatch(spelling)][:1]:
            effect, scale = i, _ratio_scale(keys[i])
    if "trait" in roles and effect is not None:
        if "effect_allele" not in roles and set(_UNCLEAR_ALLELES) & set(keys):
            raise _unclear_alleles(name, "")
        block = Block(effect, names=roles["trait"], se=roles.get("se"), scale=scale)
        layout = Layout(roles, [block], keys)
        _add_evidence(layout, labels, columns or {})
        return layout
    found = _per_trait(labels, name)
    if not (found["beta"] or found["gamma"]):
        labels = list(map(from_other_packages, labels))
        found = _per_trait(labels, name)
    blocks = _wide_blocks(labels, found, name)
    taken = {block.beta for block in blocks} | {block.se for block in blocks}
    spare = {spelling for i, spelling in enumerate(keys) if i not in taken}
    for block in blocks:
        trait = key(block.trait)
        if block.effect_allele is None and any(
            {word + trait, trait + word} & spare for word in _UNCLEAR_ALLELES
        ):
            raise _unclear_alleles(name, f"_{block.trait}")
    for side in ("exposure", "outcome"):
        for role, label in (("chromosome", f"chr{side}"), ("position", f"pos{side}")):
            if label in keys:
                roles.setdefault(role, keys.index(label))
    layout = Layout(roles, blocks, keys)
    if not found["beta"]:  # GRAPPLE
        outcomes = [block.trait for block in blocks if re.fullmatch(r"(?i)out\d+", block.trait)]
        layout.set_aside = dict.fromkeys(outcomes, "another outcome")
    _add_evidence(layout, labels, columns or {})
    # With nothing beside it, a heading such as N_HR need not be a ratio's at all.
    bare = [block for block in blocks if block.scale and block.se is None and not block.evidence]
    layout.ratios = {block.trait.casefold(): labels[block.beta] for block in bare}
    layout.blocks = [block for block in blocks if block not in bare]
    if not layout.blocks:
        raise ValueError(
            f"{name} has no columns like beta_LDL and se_LDL (wide), nor trait, beta and se "
            f"(long); its columns are {listing(header, 12)}. Name them with columns= "
            "(--column beta_LDL=NAME). A ratio such as OR_CHD needs an interval or a p-value "
            "beside it, and a GWAS file for one trait goes to `sklearn-mvmr harmonize`."
        )
    return layout
