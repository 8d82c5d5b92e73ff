import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_mvmr.io import SummaryStats, read_table
from sklearn_mvmr.io._tables.match_matrix import match_ld, match_trait_correlation
from sklearn_mvmr.io._tables.read_matrix import read_matrix

pytestmark = pytest.mark.filterwarnings("error")

IDS = ["rs1", "rs2", "rs3"]
R = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])


def stats(alleles=("AG", "AG", "CT"), traits=("LDL", "HDL"), outcome="CHD", ids=IDS, beta=0.1):
    X = pd.DataFrame(dict.fromkeys(traits, beta), index=ids)
    y = pd.Series(0.1, ids, name=outcome)
    columns = ["effect_allele", "other_allele"][: len(alleles[0])]
    variants = pd.DataFrame(map(list, alleles), index=ids, columns=columns)
    return SummaryStats(X=X, y=y, y_se=y, exposure=traits[0], X_se=X * 0 + 0.01, variants=variants)


def labelled(labels, values=R):
    labels = labels.split() if isinstance(labels, str) else labels
    return pd.DataFrame(values, index=labels, columns=labels)


def test_resigned_ld_is_the_correlation_of_the_effect_alleles_counts():
    rng = np.random.default_rng(0)
    counts = rng.binomial(1, 0.5, (200, 1)) + rng.binomial(1, 0.3, (200, 12))  # of A
    ids = [f"rs{i}" for i in range(12)]
    in_matrix, in_table = rng.random((2, 12)) < 0.5
    names = [f"{i}_{'A_G' if a else 'G_A'}" for i, a in zip(ids, in_matrix, strict=True)]
    matrix = pd.DataFrame(np.where(in_matrix, counts, 2 - counts), columns=names).corr()
    expected = pd.DataFrame(np.where(in_table, counts, 2 - counts), columns=ids).corr()
    rows = rng.permutation(12)[:9]
    data = stats(["AG" if a else "GA" for a in in_table[rows]], ids=[ids[i] for i in rows])
    ld, notes = match_ld(matrix, data)
    assert_frame_equal(ld, expected.iloc[rows, rows])
    assert [one.code for one in notes] == ["ld_resigned"]
    assert f"other allele of {(in_matrix != in_table)[rows].sum()} variants" in notes[0].message


@pytest.mark.parametrize(
    ("labels", "alleles", "signs"),
    [
        ("rs1 rs2 rs3", ("AG", "AG", "CT"), [1, 1, 1]),
        ("rs1 rs2 rs3", ("", "", ""), [1, 1, 1]),
        ("rs1_A_G rs2_G_A rs3_C_T", ("AG", "AG", "CT"), [1, -1, 1]),
        ("RS1_a_g rs2:G:A rs3_TRUE_C", ("AG", "AG", "CT"), [1, -1, -1]),
        ("rs1_T_C rs2_C_T rs3_C_T", ("AG", "AG", "CT"), [1, -1, 1]),
        ("rs1_A_G rs2_G_A rs3_C_T", ("A", "A", "C"), [1, -1, 1]),
        ("rs1_A rs2_G(/A) rs3_T", ("AG", "AG", "CT"), [1, -1, -1]),
        ("rs1_A_G rs2_AT_A rs3_C_T", ("AG", ("A", "AT"), "CT"), [1, -1, 1]),
    ],
)
def test_spellings_of_ld_names(labels, alleles, signs):
    data = stats(alleles)
    for target in (data, data.variants):
        ld, _ = match_ld(labelled(labels), target)
        assert_frame_equal(ld, labelled(IDS, R * np.outer(signs, signs)))


def test_ld_in_other_shapes():
    matrix = labelled(IDS)
    shapes = [R, pd.DataFrame(R), matrix.reset_index(), matrix.reset_index(drop=True)]
    for given in [*shapes, matrix.iloc[::-1]]:
        ld, notes = match_ld(given, stats())
        assert_frame_equal(ld, matrix)
        assert notes == []


def test_ids_with_alleles_of_their_own_and_sites_with_three():
    ids = ["1:5:G:A", "1:6:A:G", "1:7:C:T"]
    assert_frame_equal(match_ld(labelled(ids), stats(ids=ids))[0], labelled(ids))
    ld, _ = match_ld(labelled("rs1_A_C rs1_G_A rs2_A_G"), stats(("AG", "AG"), ids=IDS[:2]))
    assert ld.loc["rs1", "rs2"] == -0.1


def test_ld_for_a_second_table():
    ld, _ = match_ld(labelled(IDS), stats(("AG", "GA", "CT")), signed_for=stats())
    assert ld.loc["rs1"].tolist() == [1, -0.5, -0.2]
    with pytest.raises(ValueError, match="rs2 is A/C in the table and A/G there"):
        match_ld(labelled(IDS), stats(("AG", "AC", "CT")), signed_for=stats())


@pytest.mark.parametrize(
    ("matrix", "alleles", "message"),
    [
        (labelled("rs1_A_G rs2_A_C rs3_C_T"), ("AG", "AG", "CT"), "rs2 is A/G .* 'rs2_A_C' there"),
        (labelled("rs1_A_G rs2_G_A rs3_C_T"), ("", "", ""), "no effect allele for 'rs1'"),
        (labelled("rs1_T_C rs2_A_T rs3_C_T"), ("AG", "AT", "CT"), "other strand.*'rs2'"),
        (labelled("rs1 rs2 rs4"), ("AG", "AG", "CT"), "lacks the variant.* 'rs3'; it has 'rs1'"),
        (labelled("LDL HDL CHD"), ("AG", "AG", "CT"), "is a trait correlation"),
        (labelled("rs1 rs1 rs3"), ("AG", "AG", "CT"), "once each"),
        (labelled(IDS, 2 * R), ("AG", "AG", "CT"), "signed correlations"),
        (np.eye(2), ("AG", "AG", "CT"), "must be 3 x 3"),
    ],
)
def test_ld_refusals(matrix, alleles, message):
    with pytest.raises(ValueError, match=f"--ld.*{message}"):
        match_ld(matrix, stats(alleles), name="--ld")


def test_ld_needs_one_row_for_each_id():
    with pytest.raises(ValueError, match="repeats 'rs1'"):
        match_ld(R, stats(ids=["rs1", "rs2", "rs1"]))


def test_ld_doubts():
    def codes(*arguments):
        return [one.code for one in match_ld(*arguments)[1]]

    assert codes(labelled(IDS, R**2), stats()) == ["ld_looks_squared"]
    assert "ld_looks_squared" in codes(labelled("rs1_A_G rs2_G_A rs3_C_T", R**2), stats())
    assert codes(labelled(IDS, np.eye(3)), stats()) == []
    assert codes(labelled("rs1_A_T rs2_A_G rs3_C_T"), stats(("AT", "AG", "CT"))) == [
        "ld_strand_assumed"
    ]
    strong = labelled(IDS, np.where(R == 0.5, 0.9, np.eye(3)))
    assert codes(strong, stats()) == []
    assert codes(strong, stats(beta=[0.1, -0.1, 0.1])) == ["ld_signs_disagree"]


def test_real_ld(shared):
    data = read_table(shared / "data/calcium_glucose.csv", exposure="calcium", outcome="glucose")
    matrix = read_matrix(shared / "data/calcium_glucose_ld.csv")
    ld, notes = match_ld(matrix, data)
    np.testing.assert_array_equal(ld, matrix)
    assert notes == []
    assert [one.code for one in match_ld(matrix**2, data)[1]] == ["ld_looks_squared"]


LONG_NAMES = ["LDL || id:ieu-a-300", "HDL || id:ieu-a-299", "CHD || id:ieu-a-7"]


@pytest.mark.parametrize(
    ("labels", "traits"),
    [
        ("ldl hdl chd", ["LDL", "HDL", "CHD"]),
        ("exposure1 exposure2 outcome1", ["exp1", "exp2", "out1"]),
        ("gamma_exp1 gamma_exp2 gamma_out1", ["exposure1", "exp2", "out1"]),
        ("beta_LDL HDL_beta outcome", ["LDL", "HDL", "CHD"]),
        ("betaX1 betaX2 betaYG", ["X1", "X2", "YG"]),
        (LONG_NAMES, ["LDL", "ieu-a-299", "CHD"]),
        ("LDL HDL CHD", LONG_NAMES),
        ("ieu-a-300 ieu.a.299 ieu-a-7", LONG_NAMES),
        ("ieu-a-300 ieu-a-299 outcome", ["ieu.a.300", "ieu.a.299", "outcome"]),
        ("beta_carotene carotene Y", ["beta_carotene", "carotene", "Y"]),
    ],
)
def test_trait_correlation_is_matched_by_name(labels, traits):
    data, matrix = stats(traits=traits[:2], outcome=traits[2]), labelled(labels)
    found, notes = match_trait_correlation(matrix.iloc[::-1, [1, 2, 0]], data)
    assert_frame_equal(found, labelled(traits))
    assert notes == []
    for without_outcome in (matrix.iloc[:2, :2], R[:2, :2]):
        found, _ = match_trait_correlation(without_outcome, data)
        assert_frame_equal(found, labelled(traits[:2], R[:2, :2]))


def test_a_row_that_may_be_the_outcomes_is_not_dropped_in_silence():
    found, notes = match_trait_correlation(labelled("LDL HDL CAD"), stats())
    assert list(found) == ["LDL", "HDL"]
    assert "row 'CAD' matches none of the traits" in notes[0].message


@pytest.mark.parametrize(
    ("labels", "traits", "message"),
    [
        (IDS, ["LDL", "HDL"], "is an LD matrix"),
        ("rs1_A_G rs2_G_A rs9_C_T", ["LDL", "HDL"], "is an LD matrix"),
        ("V1 V2 V3", ["LDL", "HDL"], "lacks the trait.* 'LDL', 'HDL'; it has 'V1', 'V2', 'V3'"),
        (["LDL || id:a", "LDL || id:b", "HDL"], ["LDL", "HDL"], "could mean 'LDL'"),
        ("LDL HDL CHD", ["LDL || id:a", "LDL || id:b"], "'LDL' could mean"),
        (["LDL || id:a", "HDL", "CHD"], ["LDL || id:b", "HDL"], "lacks the trait"),
    ],
)
def test_trait_correlation_refusals(labels, traits, message):
    with pytest.raises(ValueError, match=message):
        match_trait_correlation(labelled(labels), stats(traits=traits))


def test_real_grapple_correlation(shared):
    data = read_table(shared / "data/hdl_subfractions.csv", exposure="exp3", outcome="out1")
    path = shared / "data/hdl_subfractions_trait_correlation.csv"
    found, notes = match_trait_correlation(read_matrix(path), data)
    order = [2, 0, 1, *range(3, 10)]
    np.testing.assert_allclose(found, pd.read_csv(path, index_col=0).iloc[order, order], atol=1e-14)
    assert list(found) == [*data.X.columns, "out1"]
    assert notes == []


def test_a_header_that_r_respelled(tmp_path):
    (tmp_path / "m").write_text(",ieu.a.1,X2.b\n2-b,0.5,1\nieu-a-1,1,0.5\n")
    assert_frame_equal(read_matrix(tmp_path / "m"), labelled("ieu-a-1 2-b", [[1, 0.5], [0.5, 1]]))
