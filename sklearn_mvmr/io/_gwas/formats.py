"""The GWAS formats: one record each. docs/gwas.md says how each effect allele was confirmed."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._utils.optional import arrow
from .._summary import LINEAR, LOG_HAZARD, LOG_ODDS, RISK_DIFFERENCE, UNKNOWN_SCALE
from .._vocabulary import has_any, matching
from .rows import COMMON, Flag, Format, Rows, extract

Text = Callable[[Rows], Any]
_HTP_RATIO = "FIRTH|SPA|LOG|COX|POISSON"


def flag(role: str, pattern: str, reason: str) -> Flag:
    """``reason``, with the cell for ``{}``, where the role's column has text like ``pattern``."""

    def read(text: str) -> str:
        return reason.format(text) if re.fullmatch(pattern, text) else ""

    return lambda rows: rows.strings(role, read if role in rows.columns.index else str)


def untested(reason: str) -> Flag:
    """Rows with an effect but no p-value, which is how some programs write a failed test."""

    def find(rows: Rows) -> np.ndarray:
        failed = np.asarray(rows.column("tested").is_null()) & ("tested" in rows.columns.index)
        return np.where(failed & ~np.asarray(rows.column("beta").is_null()), reason, "")

    return find


def scale_by(signs: dict[str, str], otherwise: str = UNKNOWN_SCALE) -> Callable[[Rows], str]:
    """The first scale for which the header has one of the columns named."""
    return lambda rows: next(
        (scale for scale, names in signs.items() if has_any(names, rows.columns.keys)), otherwise
    )


def plink_scale(rows: Rows) -> str:
    """PLINK can head a log odds ratio BETA; then only the statistic or the file's name tells."""
    model = re.search(r"\.(?:assoc|glm)\.(linear|logistic|firth)\b", Path(rows.stream.name).name)
    by_name = UNKNOWN_SCALE if model is None else LINEAR if model[1] == "linear" else LOG_ODDS
    return scale_by({LOG_ODDS: "zstat firth", LINEAR: "tstat"}, by_name)(rows)


def vcf_value(*names: str) -> Text:
    """Each row's own FORMAT says where a key's value is; trailing values may be left off."""

    def text(rows: Rows) -> Any:
        pa, pc = arrow()
        keys, values = rows.column("keys"), rows.column("values")
        result = pa.nulls(len(keys), pa.string())
        for layout in pc.unique(keys).drop_null().to_pylist():
            for before in (i for i, name in enumerate(layout.split(":")) if name in names):
                found = extract(values, rf"^(?:[^:]*:){{{before}}}(?P<value>[^:]*)")
                here = pc.and_(pc.equal(keys, layout), pc.not_equal(found, "."))
                result = pc.if_else(pc.fill_null(here, False), found, result)
        return result

    return text


def _info(rows: Rows, name: str) -> Any:
    return extract(rows.column("info"), rf"(?:^|;){name}=(?P<value>[^;]*)")


def vcf_id(rows: Rows) -> Any:
    ids = rows.column("variant")
    return arrow()[1].coalesce(ids, _info(rows, "RSID")) if ids.null_count else ids


def _htp_effect(rows: Rows, *, ratio: bool) -> Any:
    """Effect is a ratio for a binary trait. Info has the model's own beta, in most versions."""
    _, pc = arrow()
    is_ratio = pc.fill_null(pc.match_substring_regex(rows.column("test"), _HTP_RATIO), False)
    used = pc.and_(pc.equal(is_ratio, ratio), _info(rows, "REGENIE_BETA").is_null())
    return pc.if_else(used, rows.column("beta"), rows.nulls())


HTP_TEXTS: dict[str, Text] = {
    "beta": lambda rows: arrow()[1].coalesce(
        _info(rows, "REGENIE_BETA"), _htp_effect(rows, ratio=False)
    ),
    "odds_ratio": lambda rows: _htp_effect(rows, ratio=True),
    "se": lambda rows: arrow()[1].coalesce(_info(rows, "REGENIE_SE"), rows.column("se")),
    # For a quantitative trait, everyone is counted as a case.
    "n": lambda rows: arrow()[1].if_else(
        rows.column("n_controls").is_null(), rows.column("n_cases"), rows.nulls()
    ),
}


def htp_scale(rows: Rows) -> str:
    models = " ".join(set(rows.strings("test")))
    signs = {LOG_HAZARD: "COX", UNKNOWN_SCALE: "POISSON", LOG_ODDS: _HTP_RATIO, LINEAR: "-LR"}
    return next((scale for scale, sign in signs.items() if re.search(sign, models)), UNKNOWN_SCALE)


def count_in_heading(role: str, prefix: str) -> Text:
    """The role's column, else the number in a heading such as FRQ_A_35476."""

    def text(rows: Rows) -> Any:
        keys = rows.columns.keys
        count = keys[matching(rf"{prefix}\d+", keys)[0]].removeprefix(prefix)
        return arrow()[1].fill_null(rows.column(role), count)

    return text


def ssf_zero_based(name: str) -> bool:
    metadata = Path(f"{name}-meta.yaml")
    return metadata.is_file() and bool(
        re.search(rb"(?m)^coordinate_system:\W*0-based", metadata.read_bytes())
    )


def _alleles(effect: str, other: str, **roles: str) -> dict[str, str]:
    return {"effect_allele": effect, "other_allele": other, **roles}


def _two_sample_mr(side: str) -> Format:
    names = {"p_value": "pval", "n": "samplesize", "n_cases": "ncase", "n_controls": "ncontrol"}
    names |= {"beta": "beta", "se": "se", "eaf": "eaf", "keep": "mrkeep"}
    names |= _alleles("effectallele", "otherallele")
    return Format(
        "TwoSampleMR",
        f"effectallele{side} beta{side}",
        {role: name + side for role, name in names.items()}
        | {"chromosome": f"chr{side} chr", "position": f"pos{side} pos"},
        flags=(flag("keep", "(?i)(?!(true|t|1)$).*", "mr_keep is not TRUE"),),
        supplies_all_studies=True,
    )


_LOW_CONFIDENCE = flag("doubtful", "(?i)true", "marked as low confidence")
_RISK_ALLELE = _alleles(f"{COMMON['effect_allele']} riskallele", "otherallele nonriskallele")
_HM_PLACE = {
    "variant": "hmrsid",
    "alias": "hmvariantid",
    "chromosome": "hmchrom",
    "position": "hmpos",
}
_CATALOG = Format(
    "GWAS Catalog (harmonised)",
    "hmeffectallele hmotherallele",
    _HM_PLACE
    | _alleles("hmeffectallele", "hmotherallele", eaf="hmeffectallelefrequency", z="")
    | {"beta": "hmbeta", "odds_ratio": "hmoddsratio"}
    | {"ci_lower": "hmcilower", "ci_upper": "hmciupper", "ci": ""},
)
_PLINK_1 = Format(
    "PLINK 1.9",
    "chr snp bp a1 test nmiss",
    _alleles("a1", "a2", z="stat", n="nmiss"),
    scale=plink_scale,
    variant_file="alleles",
    advice="Rerun PLINK 1.9 with --ci 0.95.",
)

GENERIC = Format("generic", "")
GCTA = Format("GCTA", "snp a1 a2 freq b se p", _alleles("a1", "a2", eaf="freq"))
MTCOJO = Format(
    "GCTA mtCOJO",
    f"{GCTA.signature} bc bcse bcpval",
    {**GCTA.own_roles, "beta": "bc", "se": "bcse", "p_value": "bcpval"},
)
TWO_SAMPLE_MR = [_two_sample_mr("exposure"), _two_sample_mr("outcome")]

# Headers that name the effect allele outright, most specific first.
EXPLICIT = [
    # There is no hm_hazard_ratio, so the author's own alleles and effects are read.
    replace(
        _CATALOG,
        signature=f"{_CATALOG.signature} effectallele otherallele hazardratio",
        own_roles=_HM_PLACE | {"odds_ratio": "hazardratio"},
    ),
    _CATALOG,
    Format(
        "GWAS-SSF",
        "chromosome basepairlocation effectallele otherallele",
        chromosomes={"25": "MT"},
        zero_based=ssf_zero_based,
    ),
    Format(
        "read_gwas",
        "variant effectallele otherallele eaf pvalue problem",
        {"problem": "problem"},
        flags=(flag("problem", "(?s).+", "{}"),),
    ),
    *TWO_SAMPLE_MR,
    Format("CARDIoGRAMplusC4D", "effectallele noneffectallele sedgc", scale=scale_by({}, LOG_ODDS)),
    Format("PGC (VCF-style)", "chrom pos id ea nea fcon", {"eaf": "fcon"}),
    Format("MVP", "snpid chrom pos ref alt ea af numsamples", {"eaf": "af"}),
]

# Headers whose effect allele is known from the program or study that writes them.
BY_SOURCE = [
    Format(
        "GWAS-VCF",
        "chrom pos id ref alt filter info format",
        _alleles("alt", "ref", filter="filter", info="info", keys="format"),
        texts={
            "variant": vcf_id,
            "alias": vcf_value("ID"),
            "beta": vcf_value("ES"),
            "se": vcf_value("SE"),
            "log10_p": vcf_value("LP"),
            "eaf": vcf_value("AF"),
            "n": vcf_value("SS", "NS"),
            "n_cases": vcf_value("NC"),
        },
        flags=(flag("filter", "(?!PASS$).+", "FILTER is {}"),),
        studies_after="format",
    ),
    Format(
        "PLINK 2",
        "id a1 obsct",
        _alleles("a1", "omitted", rest="ax", eaf="a1freq", error="errcode")
        | {"z": "zstat tstat", "n": "obsct"},
        flags=(flag("error", ".+", "PLINK reports {}"),),
        scale=plink_scale,
    ),
    _PLINK_1,
    Format(
        "PLINK 1.9 (--assoc)",
        "chr snp bp a1 fa fu a2",
        _alleles("a1", "a2", eaf="fu"),
        advice=_PLINK_1.advice,
    ),
    Format(
        "PLINK 1.9 (.qassoc)",
        "snp nmiss beta r2 t",
        advice="PLINK's .qassoc output has no alleles; rerun with --linear --ci 0.95.",
    ),
    Format(
        "REGENIE",
        "chrom genpos id allele0 allele1",
        _alleles("allele1", "allele0", eaf="a1freq", position="genpos")
        | {"extra": "extra", "tested": "log10p"},
        flags=(
            flag("extra", ".*TEST_FAIL.*", "REGENIE reports TEST_FAIL"),
            untested("REGENIE's test failed"),
        ),
        scale=scale_by({LOG_ODDS: "a1freqcases ncases"}),
    ),
    Format(
        "REGENIE (--htp)",
        "name ref alt effect lcieffect info",
        _alleles("alt", "ref", variant="name", eaf="aaf", info="info", test="model", tested="pval"),
        texts=HTP_TEXTS,
        flags=(untested("REGENIE's test failed"),),
        scale=htp_scale,
    ),
    Format(
        "BOLT-LMM",
        "snp chr bp allele1 allele0 a1freq",
        _alleles("allele1", "allele0", eaf="a1freq", position="bp")
        | {"p_value": "pboltlmm pboltlmminf p"},
        scale=scale_by({}, LINEAR),
    ),
    Format(
        "SAIGE",
        "allele1 allele2 afallele2 tstat",
        _alleles("allele2", "allele1", eaf="afallele2"),
        scale=scale_by(
            {LOG_HAZARD: "nevents?", LOG_ODDS: "isspa.* pvaluena (n|af)cases?", LINEAR: "n"}
        ),
    ),
    Format(
        "METAL",
        "markername allele1 allele2 effect stderr",
        _alleles("allele1", "allele2", eaf="freq1", log10_p="logp"),
    ),
    Format(
        "METAL (sample-size scheme)",
        "markername allele1 allele2 weight zscore",
        _alleles("allele1", "allele2", eaf="freq1", log10_p="logp", n="weight"),
        advice="Or rerun METAL with SCHEME STDERR.",
    ),
    Format(
        "FinnGen",
        "chrom pos ref alt rsids sebeta",
        _alleles("alt", "ref", eaf="afalt maf"),  # early releases call the frequency of alt "maf"
        scale=scale_by({LOG_ODDS: "afaltcases mafcases"}),
        takes_case_fraction=False,
    ),
    Format(
        "Neale lab",
        "variant minorallele minoraf ytx",
        {"minor": "minorallele", "maf": "minoraf", "n": "ncompletesamples"}
        | {"doubtful": "lowconfidencevariant"},
        flags=(_LOW_CONFIDENCE,),
        scale=scale_by({RISK_DIFFERENCE: "expectedcaseminorac"}, LINEAR),
        effect_field=4,
        variant_file="rsids",
    ),
    MTCOJO,
    GCTA,
    Format(
        "fastGWA",
        "chr snp pos a1 a2 n af1 beta se p",
        _alleles("a1", "a2", eaf="af1", converged="converge"),
        flags=(flag("converged", "0", "fastGWA's test did not converge"),),
        scale=scale_by({LOG_ODDS: "pnospa converge"}, LINEAR),
    ),
    Format(
        "GWAMA",
        "rsnumber referenceallele otherallele",
        _alleles("referenceallele", "otherallele"),
        missing_number=-9,
    ),
    # With more columns it could be MungeSumstats' output, whose effect allele is A2.
    Format("LDSC", "snp a1 a2 z n", _alleles("a1", "a2"), exact=True),
    Format("LDSC", "snp a1 a2 z n eaf", _alleles("a1", "a2"), exact=True),
    Format("PGC (VCF-style)", "chrom pos id a1 a2 fcon", _alleles("a1", "a2", eaf="fcon")),
    Format(
        "PGC daner",
        r"a1 a2 frqa\d+ frqu\d+",
        _alleles("a1", "a2", eaf=r"frqu\d+"),
        texts={
            "n_cases": count_in_heading("n_cases", "frqa"),
            "n_controls": count_in_heading("n_controls", "frqu"),
        },
    ),
    Format(
        "GIANT",
        "markername allele1 allele2 freqallele1hapmapceu",
        _alleles("allele1", "allele2"),
    ),
    Format("GIANT", "testedallele otherallele freqtestedallele.*"),
    Format("GLGC 2013", "snphg19 rsid a1 a2 freqa11000geur", _alleles("a1", "a2", alias="snphg19")),
    Format(
        "GLGC 2021",
        "ref alt pooledaltaf",
        _alleles("alt", "ref", eaf="pooledaltaf", p_value="pvalue metalpvalue")
        | {"beta": "effectsize metaleffect", "se": "se metalstderr"},
    ),
    Format("DIAGRAM", "riskallele otherallele or or95l", _RISK_ALLELE),
    Format(GENERIC.name, "riskallele (other|nonrisk)allele", _RISK_ALLELE),
    Format("SSGAC", "markername chr pos a1 a2 eaf beta se pval", _alleles("a1", "a2")),
    Format(
        "Pan-UKB",
        "chr pos ref alt beta(afr|amr|csa|eas|eur|mid|meta|metahq)",
        _alleles("alt", "ref", eaf="af afcontrols", doubtful="lowconfidence"),
        flags=(_LOW_CONFIDENCE,),
        scale=scale_by({LOG_ODDS: "afcases", LINEAR: "af"}),
    ),
    Format("BioBank Japan", "snp chr pos ref alt frq rsq", _alleles("alt", "ref", eaf="frq")),
    Format(
        "eQTLGen",
        "snp snpchr assessedallele otherallele zscore",
        {"n": "nrsamples"},
        study_columns="gene genesymbol",
    ),
    Format(
        "GTEx",
        "variantid slope slopese",
        {"variant": r"rsiddbsnp.* rsid variantid", "eaf": "af", "p_value": "pvalnominal"}
        | {"beta": "slope", "se": "slopese"},
        scale=scale_by({}, LINEAR),
        effect_field=4,
        study_columns="genename",
    ),
]
