"""Tables and GWAS files are read by the same rules, and every warning is kept."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import log_ndtr

from sklearn_mvmr import datasets
from sklearn_mvmr._findings import CODES
from sklearn_mvmr._findings.reading_codes import READING_CODES
from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io import clump, harmonize, read_gwas, read_table
from sklearn_mvmr.io._companions import notes_path
from sklearn_mvmr.io._summary import audit_table
from sklearn_mvmr.report._data_section import _set_aside

pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("error")

N = 12
IDS = [f"rs{i}" for i in range(N)]
BASE = pd.DataFrame({"snp": IDS, "ea": "A", "oa": "G"})


def caught(function, *args, **options):
    """The result, and the findings that were warned of."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", MRWarning)
        result = function(*args, **options)
    return result, [one.message._finding for one in given]


def random_cells(rng):
    """One trait as a paper might print it: the columns of text, and the true standard errors."""
    se = rng.uniform(0.006, 0.03, N)
    z = rng.normal(0, 4, N)
    z[0] = 48.4  # p is about 1e-511
    beta, digits = z * se, rng.integers(2, 7)
    log10_p = (log_ndtr(-np.abs(z)) + np.log(2)) / np.log(10)

    def pick(names):
        return str(rng.choice(names.split()))

    def texts(values):
        return [f"{value:.{digits}f}" for value in values]

    is_ratio = rng.random() < 0.4
    scale = np.exp if is_ratio or rng.random() < 0.2 else np.asarray
    low, high = (texts(scale(beta + side * 1.959964 * se)) for side in (-1, 1))
    p = [f"{10 ** (value % 1):.2f}e{int(value // 1)}" for value in log10_p]
    p[1], pattern = pick(f"{p[1]} <0.001 NS 0 NA"), pick("{}:{} ({},{}) [{};{}] {}\u2013{}")
    sources = [
        {pick("se SE StdErr standard_error"): ["NA", "NA", *texts(se)[2:]], "pval": p},
        dict(zip(pick("ci_lower,ci_upper L95,U95 lci,uci").split(","), (low, high), strict=True)),
        {pick("ci CI95 95%_CI"): list(map(pattern.format, low, high))},
        {pick("z Zscore z_stat"): texts(z)},
        {pick("p P-value pv"): p},
        {pick("lp LOG10P neg_log_10_p_value mlogp"): texts(-log10_p)},
        {pick("ln_p neg_ln_pval"): texts(-log10_p * np.log(10))},
    ]
    effect = pick("OR HR odds_ratio" if is_ratio else "beta b Effect logOR log_OR lnHR estimate")
    cells = {effect: texts(np.exp(beta) if is_ratio else beta)}
    chosen = rng.choice(len(sources), rng.integers(1, 4), replace=False)
    for i in set(chosen) - ({4} if 0 in chosen else set()):
        cells |= sources[i]
    return pd.DataFrame(cells), se


@pytest.mark.parametrize("seed", range(60))
def test_the_same_cells_give_the_same_values(seed):
    rng = np.random.default_rng(seed)
    cells, true_se = random_cells(rng)
    gwas, gwas_doubts = caught(read_gwas, BASE.join(cells))
    usable = (gwas["problem"] == "").to_numpy()
    assert usable.any()
    if "SE" not in {name.upper() for name in cells} and not cells.filter(regex="(?i)err").size:
        np.testing.assert_allclose(gwas["se"][usable], true_se[usable], rtol=0.18)
    wide = BASE.assign(beta_X=0.1)
    tables = [wide.join(cells.add_suffix("_Y")), wide.join(cells.add_prefix("Y."))]
    tables.append(pd.concat(BASE.join(cells).assign(trait=trait) for trait in "XY"))
    for table in tables:
        data, doubts = caught(read_table, table, exposure="X", outcome="Y", missing="drop")
        assert data.y.index.tolist() == gwas["variant"][usable].tolist()
        np.testing.assert_allclose(data.y, gwas["beta"][usable], rtol=1e-12)
        np.testing.assert_allclose(data.y_se, gwas["se"][usable], rtol=1e-12)
        assert data.sources["scale"].get("Y", "unknown") == gwas.attrs["scale"]
        assert {one.message for one in doubts} <= set(data.notes["message"])
    assert {one.code for one in gwas_doubts} <= set(CODES)


def test_an_interval_that_contradicts_the_p_value_is_taken_with_a_doubt():
    beta = np.linspace(0.02, 0.05, N)
    cells = pd.DataFrame({"beta": beta, "lower": beta - 0.01645, "upper": beta + 0.01645})
    cells["p"] = 2 * np.exp(log_ndtr(-beta / 0.01))
    gwas, gwas_doubts = caught(read_gwas, BASE.join(cells))
    table = BASE.assign(beta_X=0.1).join(cells.add_suffix("_Y"))
    data, doubts = caught(read_table, table, exposure="X", outcome="Y")
    np.testing.assert_allclose([data.y_se, gwas["se"]], 0.01645 / 1.959964, rtol=1e-6)
    assert [one.code for one in [*doubts, *gwas_doubts]] == ["se_disagrees_with_p"] * 2


WIDE = BASE.assign(beta_X=0.2, se_X=0.01, beta_Y=0.1, se_Y=0.01)


@pytest.mark.parametrize(
    "columns",
    [
        {"logOR_T2D": 0.3, "se_T2D": 0.1},
        {"log_OR_T2D": 0.3, "se_logOR_T2D": 0.1},
        {"T2D_logHR": 0.3, "T2D_logHR_se": 0.1},
        {"b_T2D": 0.3, "StdErr_T2D": 0.1, "effect_direction_T2D": "+", "N_Apo_B": 9},
        {"beta_T2D": 0.3, "beta_se_T2D": 0.1},
        {"z_T2D": 3.0, "se_T2D": 0.1},
    ],
)
def test_a_trait_is_read_under_any_known_heading(columns):
    data = read_table(WIDE.assign(**columns), exposure="X", outcome="Y")
    assert list(data.X) == ["X", "T2D"]
    np.testing.assert_allclose([data.X["T2D"] / 3, data.X_se["T2D"]], 0.1)


def test_lists_of_variants_have_the_same_spellings(tmp_path):
    pytest.importorskip("bed_reader")
    study = datasets.write_gwas_example(tmp_path, n_covariates=2)
    hits = read_gwas(study.files["exposure"], p_threshold=5e-8)
    wrong = hits.assign(effect_allele="AAT").drop(columns=["beta", "se"])
    wrong = wrong.rename(columns={"effect_allele": "tested_allele", "variant": "SNP_name"})
    with pytest.raises(ValueError, match="other alleles at most of them"):
        clump(wrong, study.reference)


def with_alleles(names, layout, flipped=slice(None)):
    """The true effect is +0.5. Where ``flipped``, the outcome is given for the other allele."""
    x = BASE.assign(beta=np.linspace(0.1, 0.2, N), se=0.01)
    y = x.assign(beta=x["beta"] / 2)
    rows = y.index[flipped]
    y.loc[rows] = y.loc[rows].assign(ea="G", oa="A", beta=-y["beta"][rows])
    x, y = (one.rename(columns=dict(zip(["ea", "oa"], names, strict=True))) for one in (x, y))
    if layout == "long":
        return pd.concat([x.assign(trait="LDL"), y.assign(trait="CHD")])
    if layout == "export":
        both = x.merge(y, on="snp", suffixes=[".exposure", ".outcome"])
        return both.assign(exposure="LDL", outcome="CHD")
    if layout == "merged":
        x = x.rename(columns={"beta": "beta_LDL", "se": "se_LDL"})
        return x.merge(y.rename(columns={"beta": "beta_CHD", "se": "se_CHD"}), on="snp")
    return x.merge(y, on="snp", suffixes=["_LDL", "_CHD"])


def ratios(table, **options):
    data = read_table(table, exposure="LDL", outcome="CHD", **options)
    return (data.y / data.X["LDL"]).round(9).unique().tolist()


@pytest.mark.parametrize("layout", ["long", "wide", "export"])
@pytest.mark.parametrize(
    "names",
    [("tested_allele", "other_allele"), ("Coded allele", "non_coded_allele"), ("EA", "whatever")],
)
def test_alleles_under_known_headings_are_aligned(names, layout):
    assert ratios(with_alleles(names, layout)) == [0.5]


@pytest.mark.parametrize("layout", ["long", "wide", "export", "merged"])
@pytest.mark.parametrize("flipped", [slice(None), slice(3, 4)])
@pytest.mark.parametrize("names", [("Allel", "Gegenallel"), ("A1", "A2"), ("REF", "ALT")])
def test_alleles_under_unknown_headings_are_refused_if_they_differ(names, layout, flipped):
    with pytest.raises(ValueError, match=f"has alleles in '{names[0]}.*'{names[1]}"):
        ratios(with_alleles(names, layout, flipped))


@pytest.mark.parametrize("layout", ["long", "wide", "export", "merged"])
def test_alleles_under_unknown_headings_are_no_obstacle_if_they_agree(layout):
    assert ratios(with_alleles(("Allel", "Gegenallel"), layout, slice(0))) == [0.5]


def test_other_ways_to_hide_a_second_pair_of_alleles():
    merged = with_alleles(("effect_allele", "other_allele"), "merged")
    names = {"effect_allele_x": "effect_allele", "other_allele_x": "other_allele"}
    pairs = with_alleles(("alleles", "oa"), "long")
    pairs = pairs.assign(alleles=pairs["alleles"] + "/" + pairs["oa"]).drop(columns="oa")
    for table in [
        merged,
        merged.rename(columns=names),
        merged.rename(columns=names | {"effect_allele_y": "one", "other_allele_y": "two"}),
        merged.set_axis(merged.columns.str.replace("_[xy]$", "", regex=True), axis=1),
        with_alleles(("ea", "oa"), "wide").rename(columns={"ea_CHD": "REF", "oa_CHD": "ALT"}),
        merged.drop(columns=["other_allele_x", "other_allele_y"]).rename(
            columns={"effect_allele_x": "EA.first", "effect_allele_y": "EA.second"}
        ),
        with_alleles(("one", "oa"), "merged", slice(4))
        .drop(columns=["oa_x", "oa_y"])
        .rename(columns={"one_x": "Allel", "one_y": "allele"}),
        pairs,
    ]:
        with pytest.raises(ValueError, match="which is the effect allele"):
            ratios(table)


def test_columns_that_describe_variants_are_not_a_second_pair():
    table = WIDE.rename(columns=lambda name: name.replace("_X", "_LDL").replace("_Y", "_CHD"))
    extra = {"REF": ["A", "G"] * 6, "ALT": ["G", "A"] * 6, "minor_allele": "G", "kept": "TRUE"}
    assert ratios(table.assign(**extra, lipid=["TC", "TG"] * 6)) == [0.5]
    with pytest.warns(MRWarning, match="other alleles in 'raising'"):
        assert ratios(table.assign(raising=["A", "G"] * 6)) == [0.5]


def test_one_allele_is_matched_in_a_table_as_in_a_gwas_file():
    table = with_alleles(("ea", "oa"), "wide").drop(columns="oa_CHD")
    assert ratios(table) == [0.5]
    table.loc[0, ["oa_LDL", "ea_CHD"]] = "T"
    assert read_table(table, exposure="LDL", outcome="CHD", missing="drop").y.index[0] == "rs1"


def test_a_column_of_studies_is_known_in_a_table_as_in_a_gwas_file():
    x = BASE.assign(beta=0.1, se=0.01, Welle="early")
    both = pd.concat([x, x.assign(beta=0.2, Welle="late")])
    with pytest.raises(ValueError, match="'early', 'late'"):
        read_gwas(both)
    table = pd.concat([both.assign(trait="X"), x.assign(trait="Y")])
    with pytest.raises(ValueError, match=r"id:early', 'X \|\| id:late'"):
        read_table(table, exposure="X", outcome="Y")


MTCOJO = "SNP\tA1\tA2\tfreq\tb\tse\tp\tN\tbC\tbC_se\tbC_pval\n"
MTCOJO += "rs1\tA\tG\t0.3\t0.1\t0.01\t1.5e-23\t10000\t0.01\t0.02\t0.617\t\n"


def test_mtcojo_gives_its_conditioned_effects(tmp_path):
    (path := tmp_path / "x.mtcojo.cma").write_text(MTCOJO)
    found = read_gwas(path)
    assert found.loc[0, ["beta", "se", "p_value"]].tolist() == [0.01, 0.02, 0.617]
    assert [code for code, _ in found.attrs["notes"]] == ["conditioned_effects"]
    found = read_gwas(path, columns={"beta": "b"})
    assert found.loc[0, ["beta", "se", "p_value"]].tolist() == [0.1, 0.01, 1.5e-23]


@pytest.mark.parametrize("name", ["bJ", "mtag_beta", "beta_cond", "ybeta_adj"])
def test_other_adjusted_effects_are_not_passed_over(name):
    frame = BASE.assign(beta=0.1, se=0.01, **{name: 0.2})
    with pytest.warns(MRWarning, match=f"{name}.*--column beta=beta"):
        read_gwas(frame)
    assert (read_gwas(frame, columns={"beta": "beta"})["beta"] == 0.1).all()


@pytest.mark.parametrize("names", [["rsid", "rs_id"], ["rs_id", "rsid"]])
def test_rsid_goes_before_rs_id(names):
    frame = BASE.assign(rsid=IDS, rs_id=IDS[::-1], beta=0.1, se=0.01)
    assert read_gwas(frame[[*names, "ea", "oa", "beta", "se"]])["variant"].tolist() == IDS


TABLE_FAULTS = {
    "trait_skipped": {"slope_W": 0.1, "se_W": 0.01},
    "se_missing": {"beta_V": 0.1},
    "se_incomplete": {"beta_V": 0.1, "beta_U": 0.1, "se_U": [*[0.1] * (N - 1), None]},
    "effects_look_like_ratios": {"beta_T": 1.05, "se_T": 0.01},
    "not_a_covariate": {"beta_selection": 0.1},
    "studies_may_be_pooled": {"cohort": ["one", "two"] * 6},
    "derived_se_losses": {"beta_S": 0.123, "p_S": ["0", *["0.00123"] * (N - 1)]},
    "allele_columns_differ": {"raising": ["A", "G"] * 6},
    "variants_numbered": {},
    "stale_notes": {},
}


@pytest.mark.parametrize("seed", range(12))
def test_whatever_read_table_warns_of_is_in_the_notes(tmp_path, seed):
    faults = np.random.default_rng(seed).choice(list(TABLE_FAULTS), 4, replace=False)
    table, path = WIDE, tmp_path / "t.csv"
    for code in faults:
        table = table.assign(**TABLE_FAULTS[code])
    table.drop(columns=["snp"] if "variants_numbered" in faults else []).to_csv(path, index=False)
    if "stale_notes" in faults:
        notes_path(path).write_text("{")
    data, doubts = caught(read_table, path, exposure="x", outcome="y", missing="drop")
    assert set(faults) <= {one.code for one in doubts} <= set(READING_CODES)
    assert {one[:3] for one in doubts} <= {(c, m, t) for c, t, m in data.notes.to_numpy()}


@pytest.mark.parametrize("seed", range(6))
def test_whatever_harmonize_warns_of_is_in_the_notes(tmp_path, seed):
    sound = BASE.assign(beta=0.1, se=0.01, eaf=0.2)
    (cut := tmp_path / "cut.csv").write_text(sound.to_csv(index=False).rstrip())
    faulty = [
        *(sound.assign(eaf=0.8), sound.assign(beta=1.05), sound.assign(p=0.01), sound[:3], cut),
        *(sound.rename(columns={"eaf": "Freq"}), BASE.assign(z=3, n=1000)),
    ]
    chosen = np.random.default_rng(seed).choice(len(faulty), 4, replace=False)
    sources = {"x": sound, "y": sound} | {f"c{i}": faulty[i] for i in chosen}
    options = {"exposure": "x", "outcome": "y", "max_missing": 0.5 if seed % 2 else None}
    data, doubts = caught(harmonize, sources, instruments=IDS, n_jobs=2, **options)
    assert len(doubts) >= 4
    assert {one[:3] for one in doubts} <= {(c, m, t) for c, t, m in data.notes.to_numpy()}
    assert set(data.notes["code"]) <= set(READING_CODES)


def test_variants_set_aside_are_counted_from_new_and_stored_audits():
    x = BASE.assign(chr=1, pos=[1, 2, 3, *(10**8 * np.arange(1, N - 2))], beta=0.1, se=0.01)
    second_pair = x[-1:].assign(ea="C", beta=0.09)
    sources = {"x": pd.concat([x, second_pair]), "y": x}
    data = harmonize(sources, exposure="x", outcome="y", p_threshold=5e-8)
    near = "Before that, {} pruned by distance, which is not LD clumping."
    other = "Before that, {} set aside in choosing the instruments (the audit says why)."
    multi = "At 1 multi-allelic variant, only one pair of alleles was used."
    assert list(_set_aside(data)) == [near.format("2 were"), multi]
    stored = [
        ("rs1", "x", "pruned", "within 10000 kb of rs0"),
        ("rs2", "x", "pruned", "multi-allelic: A/G is used, not C/G"),
        ("rs3", "x", "pruned", "the same position and alleles as rs0"),
        ("rs4", "x", "clumped", "in LD with rs0 (r squared 0.5)"),
        *(("rs5", trait, "proxy", "rs9 stands in") for trait in "xy"),
    ]
    data = data._replace(audit=audit_table(stored))
    rest = [
        "Clumping set aside 1 variant in LD with a stronger one.",
        "For 1 variant, a proxy stands in for at least one trait.",
        multi,
    ]
    assert list(_set_aside(data)) == [near.format("1 was"), other.format("1 was"), *rest]
    clumped = data._replace(settings={"clump_r2": 0.001})
    assert list(_set_aside(clumped)) == [other.format("2 were"), *rest]
