"""Working out from a GWAS file's header, and the user's word, what each column means."""

import re
from collections.abc import Mapping
from dataclasses import replace

from ..._findings import Finding
from ..._utils.messages import find_name, listing
from .._alleles import holds_alleles, is_sequence
from .._files.streaming import Stream
from .._vocabulary import (
    ADJUSTED_EFFECTS,
    ALLELE_PAIRS,
    EFFECTS,
    ID_ALLELES,
    IDS,
    MAY_BE_RATIOS,
    P_VALUES,
    best_columns,
    has_any,
    key,
    matching,
    role_of,
)
from .formats import BY_SOURCE, EXPLICIT, GCTA, GENERIC, MTCOJO, TWO_SAMPLE_MR
from .rows import COMMON, NAMEABLE, Columns, Format, Subject
from .studies import choose_study, header_studies, label_columns

# The names under which an effect that the GWAS Catalog has turned may still be known.
_TURNED = ("beta", "b", "effect", "oddsratio", "or", "logor")
_KNOWN = {
    name
    for known in (*EXPLICIT, *BY_SOURCE)
    for names in (known.signature, *known.roles.values())
    for name in names.split()
    if len(name) > 1 or name in "bp"
}
# What these hold depends on which allele is the effect allele.
_SIGNED = {"effect_allele", "other_allele", "rest", "eaf", "minor", *EFFECTS, "z"}
_SIGNED |= {"ci_lower", "ci_upper", "ci"}
# No result rests on a choice between two columns for these, so they are just left unused.
_SPARE = ("z", "ci_lower", "ci_upper", "ci", "n", "n_cases", "n_controls", "maf", "model")
_MOST_COLUMNS_SEARCHED = 50
_FREQUENCY = "(freq|frq|frequency|af)"


def check_harmonised(columns: Columns, subject: Subject) -> Columns:
    """Keep apart what the GWAS Catalog turned to the reference's alleles and what it did not.

    Its older files have both sets of alleles, the turned ones under ``hm_``. Its newer files swap
    the alleles in place and turn ``beta`` and ``odds_ratio``, but not a hazard ratio or, in some
    versions, a z-score.
    """
    index, name = columns.index, subject.name
    if "effect_allele" not in index:
        return columns
    effects = [role for role in (EFFECTS if columns.has(*EFFECTS) else ["z"]) if role in index]
    if "hmeffectallele" in columns.keys or any(columns.key(r).startswith("hm") for r in effects):
        turned = columns.key("effect_allele").startswith("hm")
        for role in (*effects, "eaf", "other_allele"):
            if role in index and columns.key(role).startswith("hm") != turned:
                raise ValueError(
                    f"{name}: {columns.header[index[role]]!r} does not go with "
                    f"{columns.header[index['effect_allele']]!r}, as the GWAS Catalog swapped the "
                    "alleles of some rows in the hm_ columns alone. Name columns of one kind only."
                )
    elif "hmcode" in columns.keys:
        unturned = [role for role in effects if columns.key(role) not in _TURNED]
        if unturned and unturned == effects:
            raise ValueError(
                f"{name} was harmonised by the GWAS Catalog, which swaps the alleles of some rows "
                f"(see hm_code) but may leave {columns.header[index[effects[0]]]!r} as it was, so "
                "that signs would be wrong. Use the study's raw file, which is published beside it."
            )
        return replace(columns, index={r: i for r, i in index.items() if r not in unturned})
    return columns


def _first_cells(stream: Stream, column: int) -> list[str]:
    """The distinct texts at the top of a column."""
    table = stream.first_rows([column])
    return [] if table is None else table.column(0).unique().drop_null().to_pylist()[:100]


def _holds_allele_ids(stream: Stream, column: int) -> bool:
    """Whether most of its cells are ids such as 1:12345:A:G."""
    cells = _first_cells(stream, column)
    found = filter(None, (re.match(ID_ALLELES, cell.upper()) for cell in cells))
    return sum(is_sequence((one["field3"], one["field4"])) for one in found) > len(cells) / 2


def _allele_sources(columns: Columns, stream: Stream) -> tuple[list[str], list[str]]:
    """By their values, the unused columns that hold alleles; and any that hold ids with alleles."""
    header = columns.header[:_MOST_COLUMNS_SEARCHED]
    used = set(columns.index.values())
    ids = [name for i, name in enumerate(header) if name and _holds_allele_ids(stream, i)]
    if columns.has("first_allele"):
        return [columns.header[columns.index[r]] for r in ("first_allele", "second_allele")], ids
    unused = [(i, name) for i, name in enumerate(header) if i not in used]
    return [name for i, name in unused if holds_alleles(_first_cells(stream, i))], ids


def _effect_allele_advice(columns: Columns, subject: Subject, stream: Stream) -> str:
    advice = (
        "Programs disagree on which of A1 and A2, or of REF and ALT, the effect refers to: see the "
        "study's notes."
    )
    alleles, ids = _allele_sources(columns, stream)
    if len(alleles) == 2:
        for effect, other in (alleles, alleles[::-1]):
            advice += (
                f" If it is {effect!r}: {subject.flag('column', f'effect_allele={effect}')} "
                f"{subject.flag('column', f'other_allele={other}')}."
            )
    elif alleles:
        advice += f" There are alleles in {listing(alleles)}."
    elif ids:
        advice += (
            f" If it is the fourth field of ids such as 1:12345:A:G: "
            f"{subject.flag('column', f'effect_allele={ids[0]}:4')}."
        )
    return advice


def _other_allele_advice(columns: Columns, subject: Subject, stream: Stream) -> str:
    alleles, ids = _allele_sources(columns, stream)
    if found := alleles or ids:
        return f"If it is in {found[0]!r}: {subject.flag('column', f'other_allele={found[0]}')}."
    return (
        "If the file has no other allele, and is known to be on the same strand as the others, "
        f"{subject.flag('column', 'other_allele=none')} aligns on the effect allele alone."
    )


def check_complete(columns: Columns, subject: Subject, stream: Stream) -> None:
    """Name every role that is needed and has no column, with the flags that would supply it."""
    has = columns.has
    has_interval = has("ci") or (has("ci_lower") and has("ci_upper"))
    needs = {
        "effect_allele": has("effect_allele") or bool(columns.effect_field),
        "other_allele": has("other_allele", "first_allele", "rest", "allele_id")
        or "other_allele" in columns.absent
        or columns.format.variant_file == "alleles",
        "beta": has(*EFFECTS, "z"),
        "se": has("se", "z", *P_VALUES) or has_interval,
        "variant": has("variant", "allele_id") or (has("chromosome") and has("position")),
    }
    absent = [role for role, met in needs.items() if not met]
    if not absent:
        return
    flags = " ".join(subject.flag("column", f"{role}=NAME") for role in absent)
    advice = [
        f"{subject.name}: no column was recognised as {', '.join(absent)} among "
        f"{listing(columns.header, 20)}. Name each, as in columns={{{absent[0]!r}: NAME}} "
        f"({flags}).",
        columns.format.advice,
    ]
    if "effect_allele" in absent:
        advice.append(_effect_allele_advice(columns, subject, stream))
    elif "other_allele" in absent:
        advice.append(_other_allele_advice(columns, subject, stream))
    if "beta" in absent:
        advice.append("In place of beta, an odds_ratio or a z column will do.")
    if "se" in absent:
        advice.append(
            "In place of se, ci_lower and ci_upper, z or p_value will do; so will logarithms of p, "
            "as log10_p or ln_p."
        )
    raise ValueError(" ".join(filter(None, [*advice, columns.frequency_advice(subject)])))


def header_score(cells: list[str], columns: Mapping[str, str | None]) -> int:
    named = {key(label) for label in columns.values() if label}
    return len((_KNOWN | named).intersection(filter(None, map(key, cells))))


def _identify(keys: list[str], name: str) -> Format:
    if all(known.fits(keys) for known in TWO_SAMPLE_MR):
        raise ValueError(f"{name} holds both exposure and outcome; read it with read_table.")
    for known in EXPLICIT:
        if known.fits(keys):
            return known
    fitting = [known for known in BY_SOURCE if known.fits(keys)]
    effect_alleles = {known.roles["effect_allele"] for known in fitting}
    return GENERIC if len(effect_alleles) != 1 else fitting[0]


def _with_other_alleles(known: Format) -> Format:
    """The format without what belongs to its own effect allele, when another column is that."""
    # Without its own beta, mtCOJO's standard errors would be read beside the unconditioned one.
    signed = _SIGNED - {"beta"} if known is MTCOJO else _SIGNED
    roles = {role: names for role, names in known.own_roles.items() if role not in signed}
    texts = {role: text for role, text in known.texts.items() if role != "eaf"}
    return replace(known, name=GENERIC.name, own_roles=roles, texts=texts, effect_field=None)


def _locate(
    known: Format, keys: list[str], header: list[str], subject: Subject, settled: set[str]
) -> dict[str, int]:
    """``settled`` has the roles that the user's word decides."""
    index: dict[str, int] = {}
    for role, names in known.roles.items():
        if role in IDS:  # of rsid and rs_id, the plainer
            found = sorted(best_columns(names, keys), key=lambda i: len(header[i]))[:1]
        else:
            found = best_columns(names, keys)
        if len(found) > 1 and role not in (*_SPARE, *settled):
            first, second = (header[i] for i in found[:2])
            remedy = "Rename one."
            if first != second and role in NAMEABLE:
                remedy = f"Choose one, as in {subject.flag('column', f'{role}={first}')}."
            raise ValueError(f"{subject.name} has two columns named like {first!r}. {remedy}")
        if len(found) == 1:
            index[role] = found[0]
            if role == "variant":  # which is then not the alias too
                keys = ["" if i == found[0] else one for i, one in enumerate(keys)]
    if "odds_ratio" in index and "beta" in index and keys[index["beta"]] in MAY_BE_RATIOS:
        del index["beta"]
    return index


def _named(
    columns: Mapping[str, str | None], stream: Stream
) -> tuple[dict[str, int], set[str], int | None]:
    """The columns that the user names, the roles said to have none, and an id's effect field."""
    header, name = stream.header, stream.name
    given, absent, effect_field = {}, set(), None
    for role, label in columns.items():
        if role not in NAMEABLE:
            raise ValueError(f"columns= (--column) takes {listing(NAMEABLE, 30)}; got {role!r}.")
        if label is None or (label.lower() == "none" and label not in header):
            absent.add(role)
            continue
        if role == "effect_allele" and label not in header and label[-2:] in (":3", ":4"):
            role, label, effect_field = "allele_id", label[:-2], int(label[-1])
        given[role] = header.index(find_name(label, header, noun="column", where=name))
    if "other_allele" in given and _holds_allele_ids(stream, given["other_allele"]):
        given["allele_id"] = given.pop("other_allele")
    if effect_field:
        cells = _first_cells(stream, given["allele_id"])
        if cells and not any(re.match(ID_ALLELES, cell) for cell in cells):
            raise ValueError(
                f"{name}: the column {header[given['allele_id']]!r} has values such as "
                f"{cells[0]!r}, and no ids such as 1:12345:A:G from which to take the alleles."
            )
    distinct = [i for role, i in given.items() if role != "allele_id"]
    if len(set(distinct)) < len(distinct) or set(EFFECTS) <= given.keys():
        raise ValueError("columns= (--column) must name distinct columns, and one effect.")
    return given, absent, effect_field


def _frequency_of(allele: str, keys: list[str]) -> int | None:
    """The one column whose name says that it is the frequency of the column ``allele``."""
    names = [re.escape(allele), re.escape(allele.removesuffix("allele") or allele)]
    if number := re.fullmatch(r"(?:a|allele)(\d)", allele):
        names += [f"(a|allele)?{number[1]}"]
    if has_any(COMMON["effect_allele"], [allele]):
        names += ["effect(allele)?", "ea"]
    if has_any(COMMON["other_allele"], [allele]):
        names += ["(other|noneffect)(allele)?", "oa", "nea"]
    which = f"({'|'.join(names)})"
    panel = r"((in)?(hapmap|hrc|1000g|1kg|ukb|eur|all|controls?)\w*)?"
    own = "|eaf" if "ea" in names else "|raf" if allele == "riskallele" else ""
    found = matching(f"({_FREQUENCY}(of)?{which}|{which}(allele)?{_FREQUENCY}{own}){panel}", keys)
    return found[0] if len(found) == 1 else None


def _add_implied(index: dict[str, int], keys: list[str], known: Format, absent: set[str]) -> None:
    """Add the columns whose meaning follows from which one is the effect allele."""
    pairs = [pair for pair in ALLELE_PAIRS if all(keys.count(one) == 1 for one in pair)]
    alleles = {keys[index[role]] for role in ("other_allele", "effect_allele") if role in index}
    pairs.sort(key=lambda pair: pair != ALLELE_PAIRS[0] and not alleles & set(pair))
    if pairs and "other_allele" not in absent:
        index["first_allele"], index["second_allele"] = map(keys.index, pairs[0])
    if "eaf" in index or "eaf" in absent or "eaf" in known.texts or "effect_allele" not in index:
        return
    # Where the effect allele is now REF and now ALT, neither is the other allele throughout.
    fixed_other = "other_allele" in index and not (pairs and len(alleles & set(pairs[0])) == 1)
    for role, allele in [("implied_eaf", "effect_allele"), ("implied_oaf", "other_allele")]:
        if allele == "effect_allele" or fixed_other:
            found = _frequency_of(keys[index[allele]], keys)
            if found is not None:
                index[role] = found
                return


def _on_adjusted_effects(
    header: list[str], index: dict[str, int], subject: Subject
) -> list[Finding]:
    """Programs that condition or adjust a GWAS write its effects beside their own."""
    adjusted = [i for i, name in enumerate(header) if has_any(ADJUSTED_EFFECTS, [key(name)])]
    role = next((role for role in (*EFFECTS, "z") if role in index), None)
    if not adjusted or role is None:
        return []
    used = header[index[role]]
    if index[role] in adjusted:
        message = f"{subject}: the conditioned effects in {used!r} were read."
        return [Finding("conditioned_effects", message)]
    message = (
        f"{subject}: the effects were read from {used!r}, though {header[adjusted[0]]!r} seems to "
        "hold conditioned or adjusted ones. If you mean those, name them with their standard "
        "errors and p-values (--column). If not, "
        f"{subject.flag('column', f'{role}={used}')} says so."
    )
    return [Finding("other_effects_unused", message)]


def recognise(
    stream: Stream, subject: Subject, columns: Mapping[str, str | None], study: str | None
) -> Columns:
    """What each column means; ``columns`` has the user's word on some of them."""
    header, name = stream.header, subject.name
    keys, notes = list(map(key, header)), []
    given, absent, effect_field = _named(columns, stream)
    known = _identify(keys, name)
    says_effect_allele = has_any(COMMON["effect_allele"], keys)
    unlabelled = known is GENERIC and not says_effect_allele
    unlabelled &= not given.keys() & {"effect_allele", "other_allele", "allele_id"}
    if unlabelled and len(keys) == 8 and re.search(r"(?i)\.ma(\.\w+)?$", name):
        known, keys = GCTA, [*GCTA.signature.split(), "n"]
        message = (
            f"{subject} is read by position, as GCTA reads it: {header[1]!r} is taken for the "
            f"effect allele and {header[4]!r} for beta. If that is wrong, pass columns= (--column)."
        )
        notes.append(Finding("effect_allele_assumed", message))
    if known is MTCOJO and "beta" in given and keys[given["beta"]] == "b":
        known = GCTA  # and so the standard errors that go with b
    if "effect_allele" in given:
        overruled = not has_any(known.roles["effect_allele"], [keys[given["effect_allele"]]])
    else:
        overruled = known not in EXPLICIT and bool({"effectallele", "ea"} & set(keys))
    if overruled or effect_field not in (None, known.effect_field):
        known = _with_other_alleles(known)

    index: dict[str, int] = {}
    studies = header_studies(known, header, keys, has_effect=bool(given.keys() & EFFECTS))
    chosen = study
    if studies:
        chosen, study = choose_study(list(studies), study, subject), None
        keys, index = studies[chosen]
    if chosen not in (None, subject.trait) and not (len(studies) == 1 and known.studies_after):
        notes.append(Finding("study_chosen", f"{subject}: the results for {chosen!r} were used."))

    replaced = absent | {
        role for rivals in (EFFECTS, P_VALUES, IDS) if given.keys() & rivals for role in rivals
    }
    if "effect_allele" in given and role_of(keys[given["effect_allele"]]) == "other_allele":
        replaced.add("eaf")  # it belongs to what the file calls the effect allele
    if effect_field:
        replaced |= {"effect_allele", "other_allele"}
    index = _locate(known, keys, header, subject, replaced | given.keys()) | index
    taken = {i for role, i in given.items() if role != "allele_id"}
    index = {
        role: i
        for role, i in index.items()
        if role not in replaced and (i not in taken or role not in COMMON)
    } | given
    if "variant" not in index and not header[0] and "position" not in index:
        index["variant"] = 0  # row names
    if known.effect_field and "effect_allele" not in index and "allele_id" not in index:
        effect_field = known.effect_field
        index["allele_id"] = keys.index(known.signature.split()[0])
    _add_implied(index, keys, known, absent | (replaced & {"eaf"}))
    if not given.keys() & {*EFFECTS, "z"}:
        notes += _on_adjusted_effects(header, index, subject)
    if columns:
        said = ", ".join(f"{role}={label or 'none'}" for role, label in columns.items())
        message = f"{subject}: these columns were named by the user: {said}."
        notes.append(Finding("columns_named", message))

    found = Columns(
        format=known,
        header=header,
        keys=keys,
        index=index,
        texts={r: text for r, text in known.texts.items() if r not in {*given, *replaced}},
        named=frozenset(given),
        absent=frozenset(absent),
        effect_field=effect_field,
        study=study,
        notes=tuple(notes),
    )
    found = label_columns(check_harmonised(found, subject), subject, wide=bool(studies))
    check_complete(found, subject, stream)
    return found


def studies_in_header(header: list[str], name: str, columns: Mapping[str, str | None]) -> list[str]:
    """The studies that have columns of their own."""
    keys = list(map(key, header))
    has_effect = any(columns.get(role) for role in EFFECTS)
    return list(header_studies(_identify(keys, name), header, keys, has_effect=has_effect))
