"""How columns and variant ids are spelled."""

import re
from collections.abc import Collection

from .._utils.chromosomes import chromosome

# Each role's spellings, best first, as `key` writes them.
ROLES = {
    "variant": (
        *("variant", "snp", "rsid", "rsids", "snpid", "variantid", "markername", "marker"),
        *("markerid", "rsnumber", "rs", "snps", "id"),
    ),
    "effect_allele": ("effectallele", "ea"),
    "other_allele": ("otherallele", "noneffectallele", "oa", "nea"),
    "chromosome": ("chromosome", "chr", "chrom"),
    "position": ("position", "pos", "bp", "basepairlocation"),
    "trait": ("trait", "phenotype", "traitname"),
    "beta": ("beta", "b", "effect", "effectsize", "estimate"),
    "se": ("se", "standarderror", "stderr", "sebeta", "stderror"),
    "mr_keep": ("mrkeep",),
}
EFFECTS = ("beta", "odds_ratio")
P_VALUES = ("p_value", "log10_p", "ln_p")
IDS = ("variant", "alias")
HAZARD_RATIO = "hazardratio hr"
_BUILD = r"(hg|b|grch|build)\d\d"
_INTERVAL = "(or|oddsratio|hr|hazardratio|beta)?(95)?(ci)?(95)?"
# A1, Allele1, ALT and Freq are not among these: programs give them opposite meanings.
COMMON = {
    "variant": "rsid rsids rsnumber snp snpid variant variantid markername marker markerid id "
    "rs snpname snprsid dbsnprsid",
    "alias": "variantid snpid markerid markername snp id",
    "chromosome": " ".join(ROLES["chromosome"]) + f" snpchr chr(om)?{_BUILD} {_BUILD}chr",
    "position": " ".join(ROLES["position"]) + f" snppos (pos|position|bp){_BUILD}",
    "effect_allele": " ".join(ROLES["effect_allele"])
    + " (eff|tested|test|coded|assessed)allele alleleeffect",
    "other_allele": " ".join(ROLES["other_allele"]) + " non(eff|tested|coded|assessed)allele",
    "beta": "beta b effect logor effectsize estimate lnor logodds logoddsratio loghr lnhr",
    "odds_ratio": f"oddsratio or {HAZARD_RATIO}",
    "se": " ".join(ROLES["se"]) + " logorse selogor lnorse selnor betase stderrlogor sedgc",
    "ci_lower": f"cilower {_INTERVAL}(l|low|lower)(95)?(ci)?(95)?",
    "ci_upper": f"ciupper {_INTERVAL}(u|up|upper|high)(95)?(ci)?(95)?",
    "ci": "ci (or)?(ci95|95ci)",
    "z": "z zscore zstat zvalue",
    "eaf": "effectallelefrequency eaf effectallelefreq",
    "p_value": "pvalue p pval pdgc",
    "log10_p": "neglog10pvalue neglog10p log10p mlogp (neg|minus|m|n)?log10p(val|value)? "
    "p(val|value)?neglog10",
    "ln_p": "(neg|minus)?lnp(val|value)?",
    "n": "n samplesize nsamples numsamples ntotal totaln totalsamplesize neff",
    "n_cases": "(n|num)cases? nca",
    "n_controls": "(n|num)(controls?|ctrls?) nco",
    "maf": "maf minorallelefreq(uency)?",
    "test": "test",
    "model": "model (genetic|test|inheritance)model (modeof)?inheritance testtype",
}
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
# An id such as 1:12345, chr1:12345:A:G or 1_12345_A_G.
PLACE = r"(?i)^(?P<chromosome>(?:chr)?(?:\d{1,2}|X|Y|XY|MT?))[:_](?P<position>\d{1,12})(?:[:_].*)?$"
Site = tuple[str, int]


def key(label: str) -> str:
    """A column name without case and punctuation."""
    return re.sub(r"[\W_]", "", label.casefold())


def matching(name: str, keys: Collection[str]) -> list[int]:
    """The positions of the keys that are ``name``, or that match it."""
    fits = name.__eq__ if name.isalnum() else re.compile(name).fullmatch
    return [i for i, key in enumerate(keys) if fits(key)]


def has_any(names: str, keys: Collection[str]) -> bool:
    return any(matching(name, keys) for name in names.split())


def site_of(variant: str) -> Site | None:
    """The chromosome and position in an id such as 1:12345:A:G."""
    found = re.match(PLACE, variant)
    return (chromosome(found["chromosome"]), int(found["position"])) if found else None
