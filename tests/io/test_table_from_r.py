"""Tables as R's packages leave them, and traits or studies that must not be pooled."""

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io import read_table
from sklearn_mvmr.io._tables.trait_names import as_r_name, selection_traits
from sklearn_mvmr.io._tables.wide_and_long import Table

pytestmark = pytest.mark.filterwarnings("error")

IDS = ["rs1", "rs2", "rs3", "rs4"]
X, Z, Y = [0.1, -0.2, 0.3, 0.15], [0.01, 0.02, -0.03, 0.04], [0.04, -0.08, 0.12, 0.06]


def frame(**columns):
    return pd.DataFrame({name.replace("__", "."): v for name, v in columns.items()}, index=IDS)


def harmonised(exposure="LDL", outcome="CHD", beta=X, ids=IDS, studies=("a", "b")):
    return pd.DataFrame(
        {"SNP": ids, "exposure": exposure, "outcome": outcome}
        | {"id.exposure": studies[0], "beta.exposure": beta, "se.exposure": 0.01}
        | {"id.outcome": studies[1], "beta.outcome": Y, "se.outcome": 0.02}
    )


def assert_values(data, *columns):
    assert list(data.X.index) == IDS
    assert data.X.to_numpy().T.tolist() == list(columns)
    assert data.y.tolist() == Y
    assert (data.X_se == 0.01).all(axis=None)
    assert (data.y_se == 0.02).all()


MVDAT = frame(
    exposure_beta__ieu__a__299=Z,
    exposure_beta__ieu__a__300=X,
    exposure_pval__ieu__a__299=0.5,
    exposure_pval__ieu__a__300=0.5,
    exposure_se__ieu__a__299=0.01,
    exposure_se__ieu__a__300=0.01,
    outcome_beta=Y,
    outcome_pval=0.5,
    outcome_se=0.02,
)


@pytest.mark.parametrize("exposure", ["ieu.a.300", "ieu-a-300"])
def test_mvdat(tmp_path, exposure):
    MVDAT.to_csv(tmp_path / "t.csv")
    data = read_table(tmp_path / "t.csv", exposure=exposure, outcome="outcome")
    assert list(data.X.columns) == [exposure, "ieu.a.299"]
    assert_values(data, X, Z)


@pytest.mark.parametrize(("exposure", "outcome"), [("LDL", "CHD"), ("ieu-a-300", "outcome")])
def test_whole_mvdat_is_named_by_id_and_not_by_order(exposure, outcome):
    table = MVDAT.join(
        frame(
            expname__id__exposure=["ieu-a-300", "ieu-a-299"] * 2,
            expname__exposure=["LDL || id:ieu-a-300", "HDL || id:ieu-a-299"] * 2,
            outname__id__outcome="ieu-a-7",
            outname__outcome="CHD || id:ieu-a-7",
        )
    )
    data = read_table(table, exposure=exposure, outcome=outcome)
    assert list(data.X.columns) == [exposure, "HDL || id:ieu-a-299"]
    assert_values(data, X, Z)


@pytest.mark.parametrize(
    ("header", "exposure", "outcome"),
    [
        ("bx.1 bx.2 bxse.1 bxse.2 by byse", "X1", "Y"),
        ("bx.LDL bx.HDL bxse.LDL bxse.HDL by byse", "LDL", "Y"),
        ("betaX.LDL betaX.HDL betaXse.LDL betaXse.HDL betaY betaYse", "LDL", "Y"),
        ("betaX.1 betaX.2 betaXse.1 betaXse.2 betaY betaYse", "X1", "Y"),
        ("E1_effect E2_effect E1_se E2_se Y_effect Y_se", "E1", "Y"),
        ("gamma_exp1 gamma_exp2 se_exp1 se_exp2 gamma_out1 se_out1", "exposure1", "outcome1"),
    ],
)
def test_other_packages(tmp_path, header, exposure, outcome):
    table = frame(a=X, b=Z, c=0.01, d=0.01, e=Y, f=0.02).set_axis(header.split(), axis=1)
    table.to_csv(tmp_path / "t.csv")
    assert_values(read_table(tmp_path / "t.csv", exposure=exposure, outcome=outcome), X, Z)


def test_real_grapple_table(shared):
    path = shared / "data" / "hdl_subfractions.csv"
    data, expected = read_table(path, exposure="exp1", outcome="out1"), pd.read_csv(path)
    np.testing.assert_allclose(data.X, expected.filter(like="gamma_exp"), rtol=1e-12)
    np.testing.assert_allclose(data.X_se, expected.filter(like="se_exp"), rtol=1e-12)
    assert data.notes.empty


@pytest.mark.parametrize(
    "table",
    [
        harmonised(studies=("NR", "NR")).drop(columns=["exposure", "outcome"]),
        harmonised("NR", "NR", studies=("1", "1")),
        harmonised("trait", "trait"),
        harmonised(None, None, studies=(None, None)),
        harmonised(None, None),
        harmonised("exposure", "outcome"),
        harmonised(),
    ],
)
def test_the_only_exposure_and_outcome_go_by_those_words(table):
    assert_values(read_table(table, exposure="exposure", outcome="outcome"), X)


@pytest.mark.parametrize(
    "name", ["LDL cholesterol || id:ieu-a-300", "LDL cholesterol", "ldl Cholesterol", "ieu-a-300"]
)
def test_names_without_their_suffix(name):
    table = pd.concat(
        [
            harmonised("LDL cholesterol || id:ieu-a-300", "CHD || id:ieu-a-7"),
            harmonised("HDL || GLGC || 2013", "CHD || id:ieu-a-7", Z, studies=("c", "b")),
        ]
    )
    data = read_table(table, exposure=name, outcome="CHD", covariates=["HDL"])
    assert list(data.X.columns) == [name, "HDL"]
    assert_values(data, X, Z)


def test_as_r_name():
    names = {"ieu-a-2": "ieu.a.2", "1:5_A": "X1.5_A", "_a": "X_a", ".2": "X.2", "a b": "a.b"}
    assert {name: as_r_name(name) for name in names} == names  # R 4's make.names


def test_punctuation_still_tells_traits_apart():
    table = frame(beta_Y=Y, se_Y=0.02).assign(**{"beta_CD4+": X, "beta_CD4-": Z})
    assert read_table(table, exposure="CD4-", outcome="Y").X["CD4-"].tolist() == Z
    for name in ("CD4.", "CD4*"):
        with pytest.raises(ValueError, match="has no trait"):
            read_table(table, exposure=name, outcome="Y")


def test_selection_gwas_is_no_covariate():
    table = harmonised().assign(**{"beta.selection": Z, "se.selection": 0.01})
    with pytest.warns(MRWarning, match="'selection' was taken for the GWAS in which the variants"):
        data = read_table(table, exposure="LDL", outcome="CHD")
    assert_values(data, X)
    assert data.notes["code"].tolist() == ["not_a_covariate"]
    assert_values(read_table(table, exposure="LDL", outcome="CHD", covariates=["selection"]), X, Z)
    assert Table(table).outcomes == {"selection", "CHD"}


def test_which_names_are_a_selection_gwas():
    chosen = ["Selection", "selection2", "sel1", "LDL_sel", "selection.LDL", "LDL (discovery)"]
    assert selection_traits(["LDL", "Sel", "SELL", "Food selection", *chosen]) == chosen


def test_grapples_other_outcomes_are_no_covariates():
    table = frame(gamma_exp1=X, se_exp1=0.01, gamma_out1=Y, se_out1=0.02, gamma_out2=Z, se_out2=1)
    with pytest.warns(MRWarning, match="'out2' was taken for another outcome"):
        assert_values(read_table(table, exposure="exp1", outcome="out1"), X)


OTHERS = ["rs5", "rs6", "rs7", "rs8"]


def stacked(**columns):
    parts = [("LDL", IDS, X, 0.01), ("LDL", OTHERS, Z, 0.01), ("CHD", IDS + OTHERS, Y * 2, 0.02)]
    frames = [pd.DataFrame({"snp": i, "trait": t, "beta": b, "se": s}) for t, i, b, s in parts]
    return pd.concat(frames, ignore_index=True).assign(**columns)


TWO_STUDIES = ["a"] * 4 + ["c"] * 4 + ["b"] * 8


@pytest.mark.parametrize(
    "table",
    [
        pd.concat([harmonised(), harmonised(beta=Z, ids=OTHERS, studies=("c", "b"))]),
        pd.concat([harmonised(), harmonised(beta=Z, studies=("c", "b"))]),
        *(stacked(**{name: TWO_STUDIES}) for name in ["Study", "id", "GWAS_ID", "ancestry"]),
    ],
)
def test_two_studies_of_a_trait_are_not_pooled(table):
    with pytest.raises(ValueError, match=r"called 'LDL': 'LDL \|\| id:a', 'LDL \|\| id:c'"):
        read_table(table, exposure="LDL", outcome="CHD")
    with pytest.warns(MRWarning, match="id:c' was taken for another study of 'LDL'"):
        assert_values(read_table(table, exposure="a", outcome="CHD", missing="drop"), X)


def test_unnamed_exposures_are_told_apart_by_id():
    table = pd.concat([harmonised("exposure"), harmonised("exposure", beta=Z, studies=("c", "b"))])
    assert_values(read_table(table, exposure="a", outcome="CHD"), X, Z)


@pytest.mark.parametrize(
    ("table", "trait"),
    [
        (stacked(Herkunft=TWO_STUDIES), "LDL"),
        (stacked(ancestry=(["a"] * 4 + ["c"] * 4) * 2), ""),
        (frame(beta_LDL=X, beta_CHD=Y, se_CHD=0.02, study=list("aacc")), ""),
    ],
)
def test_a_column_that_may_name_studies_is_a_doubt(table, trait):
    with pytest.warns(MRWarning, match=r"differ in the column .* \('a', 'c'\)"):
        data = read_table(table, exposure="LDL", outcome="CHD")
    assert data.notes[["code", "trait"]].to_numpy().tolist() == [["studies_may_be_pooled", trait]]


@pytest.mark.parametrize(
    "table",
    [
        stacked(study=["GLGC"] * 8 + ["CARDIoGRAM"] * 8),
        stacked(id=range(16), gene=list("abcdefgh") * 2, n=[10, 20] * 8),
        stacked(proxy=[False] * 12 + [True] * 4),
        frame(beta_LDL=X, beta_HDL=Z, beta_CHD=Y, se_CHD=0.02, trait=["LDL", "HDL"] * 2),
    ],
)
def test_columns_that_name_no_studies(table):
    assert read_table(table, exposure="LDL", outcome="CHD").notes.empty


def test_several_traits_in_one_exposure_column():
    table = pd.concat([harmonised(), harmonised("HDL", beta=Z, ids=OTHERS)])
    table = table.rename(columns={"exposure": "Phenotype"}).drop(columns="id.exposure")
    with pytest.raises(ValueError, match=r"'LDL', 'HDL'.*pool.*--column exposure=Phenotype"):
        read_table(table, exposure="exposure", outcome="CHD")
    options = {"columns": {"exposure": "Phenotype"}, "covariates": [], "missing": "drop"}
    assert_values(read_table(table, exposure="LDL", outcome="CHD", **options), X)


def test_the_reverse_directions_instruments_are_left_out():
    table = pd.concat([harmonised(), harmonised("CHD", "LDL", Z, OTHERS, ("b", "a"))])
    data = read_table(table, exposure="LDL", outcome="CHD")
    assert_values(data, X)
    assert data.audit["variant"].tolist() == OTHERS
    assert set(data.audit["reason"]) == {"listed only as an instrument for the outcome"}
    assert list(read_table(table, exposure="CHD", outcome="LDL").X.index) == OTHERS
