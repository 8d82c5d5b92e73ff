"""Every spelling of every column, for tables, GWAS files and lists of variants; and of ids.

Spellings are written as :func:`key` gives them, best first and separated by spaces. Each may be a
regular expression.
"""

import re
from collections.abc import Collection, Sequence

from .._utils.chromosomes import chromosome
from ._summary import LOG_HAZARD, LOG_ODDS

EFFECTS = ("beta", "odds_ratio")
P_VALUES = ("p_value", "log10_p", "ln_p")
EVIDENCE = ("ci_lower", "ci_upper", "ci", "z", *P_VALUES)
"""What a standard error can be derived from."""
COUNTS = ("n", "n_cases", "n_controls")
IDS = ("variant", "alias")

_BUILD = r"(hg|b|grch|build)\d\d"
_HAZARD_RATIO = "hazardratio hr"
_LOG_ODDS = "logor lnor logodds logoddsratio"
_LOG_HAZARD = "loghr lnhr"
_OF_EFFECT = "(or|oddsratio|hr|hazardratio|beta)?"
_END = _OF_EFFECT + "(ci|conf)?(95)?(ci)?({})(bound|limit)?(95)?(ci)?(95)?"
MAY_BE_RATIOS = ("effectsize", "estimate")
"""Beside a column of ratios, these may be the ratios again."""

# A1, Allele1, ALT and Freq are not among these: programs give them opposite meanings.
SPELLINGS = {
    "variant": "rsid rsids rsnumber snp snpid variant variantid markername marker markerid id "
    "rs snpname snprsid dbsnprsid snps",
    "chromosome": f"chromosome chr chrom snpchr chr(om)?{_BUILD} {_BUILD}chr",
    "position": f"position pos bp basepairlocation snppos (pos|position|bp){_BUILD}",
    "effect_allele": "effectallele ea (eff|tested|test|coded|assessed)allele alleleeffect",
    "other_allele": "otherallele noneffectallele oa nea non(eff|tested|coded|assessed)allele",
    "beta": f"beta b effect {_LOG_ODDS} {_LOG_HAZARD} {' '.join(MAY_BE_RATIOS)}",
    "odds_ratio": f"oddsratio or {_HAZARD_RATIO}",
    "se": "se standarderror stderr sebeta stderror logorse selogor lnorse selnor betase "
    "stderrlogor sedgc",
    "ci_lower": "cilower " + _END.format("l|lo|low|lower|lb|ll|lcl"),
    "ci_upper": "ciupper " + _END.format("u|up|hi|high|upper|ub|ul|ucl"),
    "ci": f"ci {_OF_EFFECT}(ci|ci95|95ci)",
    "z": "z zscore zstat zvalue",
    "eaf": "effectallelefrequency eaf effectallelefreq",
    "p_value": "pvalue p pval pdgc pv pvals pvalues",
    "log10_p": "neglog10pvalue neglog10p log10p mlogp (neg|minus|m|n)?log10p(val|value)? "
    "p(val|value)?neglog10 lp",
    "ln_p": "(neg|minus)?lnp(val|value)?",
    "n": "n samplesize nsamples numsamples ntotal totaln totalsamplesize neff",
    "n_cases": "(n|num)cases? ncas?",
    "n_controls": "(n|num)(controls?|ctrls?) ncon?",
    "maf": "maf minorallelefreq(uency)?",
    "trait": "trait phenotype traitname",
    "mr_keep": "mrkeep",
}
_ANY_ROLE = re.compile(
    "|".join(f"(?P<{role}>{names.replace(' ', '|')})" for role, names in SPELLINGS.items())
)
ALIASES = "variantid snpid markerid markername snp id variant marker"
"""A second column of ids, which may give the place."""
ADJUSTED_EFFECTS = "bc bj mtagbeta betacond [xy]?betaadj(usted)? (adj|adjusted|cond)beta"
# Two columns of which the effect allele is one, so that the other allele is the other.
ALLELE_PAIRS = [
    ("ref", "alt"),
    ("a1", "a2"),
    ("a0", "a1"),
    ("allele1", "allele2"),
    ("allele0", "allele1"),
    ("refallele", "altallele"),
    ("referenceallele", "alternateallele"),
    ("majorallele", "minorallele"),
]
UNCLEAR_ALLELES = ("a1", "allele1", "alt")
"""The effect allele in some programs, and the other allele in others."""
VARIANT_ALLELES = "(ref|reference|alt|alternate|major|minor|ancestral|derived|risk)(allele)?"
"""Alleles that describe a variant, whichever one the effects are for."""

_TRAIT = (
    "(exposure|outcome|trait|phenotype|pheno|phen|disease|endpoint|protein|analyte|metabolite"
    "|biomarker)"
)
_TRAIT_NAMES = f"{_TRAIT}(name|label|description)?s?"
_TRAIT_IDS = f"{_TRAIT}(id|code|index|number) id{_TRAIT}"
TRAIT_LABELS = f"{_TRAIT_NAMES} {_TRAIT_IDS}"
# Columns that tell studies apart. Each gives way to the next only where it leaves two alike.
STUDY_LABELS = (
    f"{_TRAIT_NAMES} (study|dataset|cohort|gwas|analysis|assay)(name)? {_TRAIT_IDS} "
    "(study|dataset|cohort|gwas|gene|seq|olink|field)(id|code|index|number) "
    "moleculartraitid phecode (study|gwas|dataset)accession cpg "
    "(tissue|celltype|ancestry|population|pop|ethnicity|sex|stratum|subgroup|timepoint)(id|name)?"
)
# These tell studies apart in a table of several traits. In one trait's list of variants, they
# often say only where each was found.
SOURCE_LABELS = "(consortium|source|author|pmid|accession|probe)(id|name|accession)? id"
# A gene is the trait in a file of QTLs, and in others merely lies near the variant.
GENES = "gene(name|symbol|id)?s? (hgnc)?symbol hgnc ensembl(gene)?(id)? ensg probe(id)?"
# Parts of the headings of columns that describe variants.
ANNOTATIONS = re.compile(
    "^near|closest|mapped|locus|loci|region|band|conseq|annot|^func|impact|direction|strand|imput"
    "|genotyped|^chr|chr$|chrom|(?<!ex)pos|allele|^(ref|alt|n|num|ac|bp|info|qual|filter)$|^hm"
    "|build|origin|proxy|^targeta|datasource|^(variant|var|snp)?(type|class)$|novel|known|clump"
    "|cistrans|^(n|num)studies|df$|^gene(exposure|outcome)$|firth|provisional|isspa"
)

# An id such as 1:12345, chr1:12345:A:G or 1_12345_A_G.
PLACE = r"(?i)^(?P<chromosome>(?:chr)?(?:\d{1,2}|X|Y|XY|MT?))[:_](?P<position>\d{1,12})(?:[:_].*)?$"
Site = tuple[str, int]
ID_ALLELES = r"^[^:_]*[:_][^:_]*[:_](?P<field3>[^:_/]*)[:_/](?P<field4>[^:_/]*)"
RSID = re.compile(r"rs\d+")


def key(label: str) -> str:
    """A column name without case and punctuation."""
    return re.sub(r"[\W_]", "", label.casefold())


def matching(name: str, keys: Collection[str]) -> list[int]:
    """The positions of the keys that are ``name``, or that match it."""
    fits = name.__eq__ if name.isalnum() else re.compile(name).fullmatch
    return [i for i, key in enumerate(keys) if fits(key)]


def has_any(names: str, keys: Collection[str]) -> bool:
    return any(matching(name, keys) for name in names.split())


def role_of(spelling: str) -> str:
    """The role in ``SPELLINGS`` that a heading's key has, or ""."""
    found = _ANY_ROLE.fullmatch(spelling)
    return str(found.lastgroup) if found else ""


def best_columns(names: str, keys: Collection[str]) -> list[int]:
    """The column with the best of the spellings; several only if they have the very same key.

    A pattern that fits different columns, as of two genome builds, gives none of them.
    """
    for name in names.split():
        found = matching(name, keys)
        if len(found) == 1 or (found and name.isalnum()):
            return found
    return []


def table_id_column(header: Sequence[str]) -> int | None:
    """A table's own name for a variant goes before its rsID, since its LD matrix uses that."""
    found = best_columns(f"variant snp {SPELLINGS['variant']}", list(map(key, header)))
    return found[0] if found else None


def scale_in_heading(spelling: str) -> str:
    """The scale of the effects under this key, once any ratios are logged; "" if it is not said."""
    if has_any(f"{_HAZARD_RATIO} {_LOG_HAZARD}", [spelling]):
        return LOG_HAZARD
    return LOG_ODDS if has_any(f"{SPELLINGS['odds_ratio']} {_LOG_ODDS}", [spelling]) else ""


def site_of(variant: str) -> Site | None:
    """The chromosome and position in an id such as 1:12345:A:G."""
    found = re.match(PLACE, variant)
    return (chromosome(found["chromosome"]), int(found["position"])) if found else None


def is_place(variant: str) -> bool:
    """Whether the id is made from a position, and so could match by chance."""
    return not variant.startswith("rs") and site_of(variant) is not None
