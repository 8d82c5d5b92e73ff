"""Standard errors that a table leaves to be derived, and what harmonize left beside a table."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io import read_table
from sklearn_mvmr.io._companions import notes_path, write_notes
from sklearn_mvmr.io._summary import notes_table

pytestmark = pytest.mark.filterwarnings("error")

BETA = np.array([-0.0505, -0.0105, 0.027, 0.0178, -0.0327, 0.0392, 0.0747, -0.063])
SE = np.array([0.01, 0.012, 0.009, 0.02, 0.011, 0.013, 0.015, 0.01])
P = 2 * norm.sf(np.abs(BETA / SE))
LOWER, UPPER = norm.interval(0.95, BETA, SE)
TABLE = pd.DataFrame(
    {"snp": [f"rs{i}" for i in range(8)], "beta_X": 3 * BETA, "se_X": 0.01, "beta_Z": BETA}
    | {"beta_Y": BETA / 2, "se_Y": 0.02}
)


def read(table, outcome="Y", **options):
    return read_table(table, exposure="X", outcome=outcome, **options)


def codes(data):
    return data.notes[["code", "trait"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("columns", "source"),
    [
        ({"p_Z": P}, "the effect and the p-value"),
        ({"Z.pval": [f"{p:.2e}" for p in P]}, "the effect and the p-value"),
        ({"P-value (Z)": P, "se_Z": None}, "the effect and the p-value"),
        ({"neg_log10_p_Z": -np.log10(P)}, "the effect and the p-value"),
        ({"z_Z": BETA / SE}, "the effect and the z-score"),
        ({"ci_lower_Z": LOWER, "ci_upper_Z": UPPER}, "the 95%"),
        ({"Z_L95": LOWER.round(4), "Z_U95": UPPER.round(4)}, "the 95%"),
        ({"lci_Z": np.exp(LOWER), "uci_Z": np.exp(UPPER)}, "the 95%"),
        ({"CI_Z": [f"({a:.4f}, {b:.4f})" for a, b in zip(LOWER, UPPER, strict=True)]}, "the 95%"),
        ({"CI_Z": [f"{a:.4f}-{b:.4f}" for a, b in zip(LOWER, UPPER, strict=True)]}, "the 95%"),
    ],
)
@pytest.mark.parametrize("outcome", ["Y", "Z"])
def test_derived_values_and_their_note(tmp_path, columns, source, outcome):
    TABLE.assign(**columns).to_csv(tmp_path / "t.csv", index=False)
    data = read(tmp_path / "t.csv", outcome)
    np.testing.assert_allclose(data.to_frame()["se_Z"], SE, rtol=0.005)
    assert data.X_se is not None
    assert codes(data) == [["derived_se", "Z"]]
    assert f"'Z': standard errors were derived from {source}" in data.notes["message"][0]


def test_given_standard_errors_are_never_replaced():
    data = read(TABLE.assign(se_Z=0.5, p_Z=P, p_X="NS"))
    assert (data.X_se["Z"] == 0.5).all()
    assert data.notes.empty


def test_long_table_with_flipped_rows_and_named_column():
    def rows(trait, **columns):
        return TABLE[["snp"]].assign(trait=trait, ea="A", oa="G").assign(**columns)

    table = pd.concat(
        [
            rows("X", beta=3 * BETA, se=0.01),
            rows("Z", beta=-BETA, Wald=P, ea="G", oa="A"),
            rows("Y", beta=BETA / 2, Wald=P),
        ]
    )
    data = read(table, columns={"p": "Wald"})
    np.testing.assert_allclose(data.X["Z"], BETA)
    np.testing.assert_allclose(data.X_se["Z"], SE)
    np.testing.assert_allclose(data.y_se, SE / 2)


def test_interval_ends_named_like_betas_are_no_traits():
    with pytest.warns(MRWarning, match="an end of the interval for 'Z'"):
        data = read(TABLE.assign(beta_Z_lower=LOWER, beta_Z_upper=UPPER))
    assert list(data.X.columns) == ["X", "Z"]
    np.testing.assert_allclose(data.X_se["Z"], SE)


@pytest.mark.parametrize(
    ("beta", "p", "reason"),
    [
        (0.0001, "1", "too near 1"),
        (0.0, "0.97", "rounded too coarsely|too near 1"),
        (0.5, "0", "is 0"),
        (0.05, "<0.001", "only a bound"),
    ],
)
def test_one_useless_row(beta, p, reason):
    table = TABLE.assign(p_Z=[f"{p:.3g}" for p in P])
    table.loc[2, ["beta_Z", "p_Z"]] = beta, p
    with pytest.warns(MRWarning) as caught:
        data = read(table)
    assert len(data.X) == 8
    assert data.X_se is None
    assert data.known_X_se.isna().sum().to_dict() == {"X": 0, "Z": 8}
    assert codes(data) == [["se_incomplete", "Z"], ["se_missing", ""]]
    assert "'rs2'" in str(caught[0].message)
    assert "--missing drop" in str(caught[0].message)

    with pytest.raises(ValueError, match=f"'rs2', 'Z': no standard error can be .*({reason})"):
        read(table, outcome="Z")
    for outcome in "YZ":
        with pytest.warns(MRWarning, match="1 variant had to be dropped"):
            data = read(table, outcome, missing="drop")
        np.testing.assert_allclose(data.to_frame()["se_Z"], np.delete(SE, 2), rtol=0.005)
        assert data.audit.iloc[:, :3].to_numpy().tolist() == [["rs2", "Z", "dropped"]]
        assert codes(data) == [["derived_se", "Z"], ["derived_se_losses", "Z"]]

    assert read(table, "Y", missing="keep").known_X_se["Z"].isna().sum() == 1


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"p_Z": -np.log10(P)}, "not between 0 and 1"),
        ({"p_Z": P, "beta_Z": BETA.round(1)}, "rounded too coarsely"),
        ({"lower_Z": UPPER, "upper_Z": LOWER}, "wrong order"),
        ({"lower_Z": -UPPER, "upper_Z": -LOWER}, "not centred"),
    ],
)
def test_useless_columns_cost_no_variant(columns, reason):
    with pytest.warns(MRWarning) as caught:
        data = read(TABLE.assign(**columns), missing="drop")
    assert reason in str(caught[0].message)
    assert len(data.X) == 8
    assert data.known_X_se.isna().sum().to_dict() == {"X": 0, "Z": 8}
    with pytest.raises(ValueError, match=f"no standard errors for the outcome 'Z'.*{reason}"):
        read(TABLE.assign(**columns), outcome="Z")


def test_a_trait_without_standard_errors_leaves_the_others_theirs():
    table = TABLE.assign(beta_W=BETA, se_W=[None, *SE[1:]])
    with pytest.warns(MRWarning) as caught:
        data = read(table)
    assert "'W' has no usable standard error for 1 variant" in str(caught[0].message)
    assert "no standard errors for 'Z', 'W'" in str(caught[1].message)
    assert data.X_se is None
    assert data.known_X_se["X"].tolist() == [0.01] * 8


def test_usable_derived_values_are_near_the_truth(tmp_path):
    rng = np.random.default_rng(0)
    for decimals, digits in [(2, 1), (3, 2), (4, 3)]:
        se = rng.uniform(0.005, 0.03, 500)
        beta = rng.normal(0, 3 * se)
        p = [f"{p:.{digits}g}" for p in 2 * norm.sf(np.abs(beta / se))]
        table = pd.DataFrame({"beta_X": 0.1, "beta_Y": [f"{b:.{decimals}f}" for b in beta]})
        table.assign(p_Y=p).to_csv(tmp_path / "t.csv")
        with pytest.warns(MRWarning, match="had to be dropped"):
            data = read(tmp_path / "t.csv", missing="drop")
        assert np.abs(data.y_se / se[data.X.index.astype(int)] - 1).max() < 0.18
    assert len(data.X) > 480


def test_notes_beside_the_table_come_along(tmp_path):
    note = ("allele_frequencies_disagree", "Y", "Every sign may be wrong.")
    data = read(TABLE.assign(se_Z=SE))._replace(notes=notes_table([note]), settings={"a": 1})
    data.to_frame().to_csv(tmp_path / "t.csv", index=False)
    write_notes(data, notes_path(tmp_path / "t.csv"))
    again = read(str(tmp_path / "t.csv"), covariates=[])
    assert again.notes.to_numpy().tolist() == [list(note)]
    assert again.settings == {"a": 1}


RATIOS = np.exp([BETA, LOWER, UPPER]).round(5)


@pytest.mark.parametrize(
    ("columns", "scale"),
    [
        (dict(zip(["OR_W", "ci_lower_W", "ci_upper_W"], RATIOS, strict=True)), "odds"),
        (dict(zip(["OR_W", "OR_lower_W", "OR_upper_W"], RATIOS, strict=True)), "odds"),
        (dict(zip(["OR_W", "OR_W_L95", "OR_W_U95"], RATIOS, strict=True)), "odds"),
        (dict(zip(["W.HR", "W.lci", "W.uci"], RATIOS, strict=True)), "hazard"),
        ({"odds_ratio_W": RATIOS[0], "p_W": P}, "odds"),
        ({"hazard_ratio_W": RATIOS[0], "se_W": SE}, "hazard"),
    ],
)
def test_ratios_are_logged(columns, scale):
    table = TABLE.assign(**columns, se_Z=0.01)
    data = read(table, "W")
    np.testing.assert_allclose([data.y, data.y_se], [BETA, SE], atol=2e-5)
    assert list(data.X) == ["X", "Z", "Y"]
    assert data.sources.loc["W", "scale"] == f"log {scale} ratio"
    assert ["ratios_logged", "W"] in codes(data)
    np.testing.assert_allclose(read(table).X["W"], BETA, atol=2e-5)


def test_ratios_in_a_long_table():
    one = pd.DataFrame(dict(zip(["OR", "OR_95L", "OR_95U"], RATIOS, strict=True)))
    data = read(pd.concat(one.assign(snp=TABLE["snp"], trait=trait) for trait in "XY"))
    np.testing.assert_allclose([data.X["X"], data.y_se], [BETA, SE], atol=2e-5)


def test_ratios_that_cannot_be_read_are_not_passed_over():
    table = TABLE.assign(se_Z=0.01)
    with pytest.warns(MRWarning, match="'OR_W' was not read"):
        read(table.assign(OR_W=RATIOS[0]))
    with pytest.raises(ValueError, match="a ratio must be positive"):
        read(table.assign(OR_W=BETA, se_W=SE))


def test_heart_rate_and_ratios_beside_betas_are_not_more_traits():
    table = TABLE.assign(se_Z=0.01, beta_HR=BETA, p_HR=P, N_HR=900, OR_Y=1.1, OR_se_Y=0.1)
    data = read(table.assign(OR=1.1, or_lci95=1.0, or_uci95=1.2))
    assert list(data.X) == ["X", "Z", "HR"]
    np.testing.assert_allclose([data.X_se["HR"], data.y], [SE, BETA / 2])
