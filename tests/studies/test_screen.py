import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from sklearn_mvmr import (
    DebiasedMVIVWRegressor,
    IVWRegressor,
    MVIVWRegressor,
    PartiallyPenalizedMRCV,
    PostLassoMRCV,
)
from sklearn_mvmr.model_selection import VariantKFold
from sklearn_mvmr.studies import screen


def test_rows_are_single_fits_with_adjusted_p_values(phenome):
    X, Y, Y_se = phenome(4)
    table = screen(PostLassoMRCV(), X, Y, Y_se[Y.columns[::-1]], exposures=X.columns[:3])
    assert len(table) == 12
    for row in table.itertuples():
        fit = PostLassoMRCV(exposure=row.exposure, random_state=0)
        fit.fit(X, Y[row.outcome], Y_se[row.outcome] ** -2.0)
        assert_allclose([row.effect, row.ci_lower, row.ci_upper], [fit.effect_, *fit.conf_int()])
        assert row.selected == "; ".join(fit.selected_names_)
    assert_allclose(table["fdr_p_value"], multipletests(table["p_value"], method="fdr_bh")[1])


def test_a_failing_pair_is_a_row_with_its_reason(phenome):
    X, Y, Y_se = phenome(4)
    Y.iloc[2, 0], Y_se.iloc[3, 1], Y_se["disease_2"] = np.nan, -0.1, 1 / Y_se["disease_2"]
    table = screen(IVWRegressor(), X, Y, Y_se)
    assert "lacks values for 1 of 100 variants ('variant_3'" in table["error"][0]
    assert "not positive" in table["error"][1]
    assert "looks like standard errors" in table["warning"][2]
    assert table["fdr_p_value"].notna().tolist() == [False, False, True, True]
    first = screen(IVWRegressor(), X, Y, Y_se, missing="drop").iloc[0]
    assert (first["n_variants"], first["n_dropped"], first["error"]) == (99, 1, "")


@pytest.mark.parametrize("estimator", [PostLassoMRCV(), PartiallyPenalizedMRCV(cv=VariantKFold())])
def test_workers_change_nothing_even_unseeded(phenome, estimator):
    data = phenome(25)
    pd.testing.assert_frame_equal(
        screen(estimator, *data), screen(estimator, *data, n_jobs=2), check_exact=True
    )


def test_joint_exposures_get_a_row_each(phenome):
    X, Y, Y_se = phenome(1)
    table = screen(MVIVWRegressor([3, 0]), X, Y, Y_se)
    assert table["exposure"].tolist() == ["trait_03", "exposure"]


def test_resumes_only_with_the_same_inputs(phenome, tmp_path):
    X, Y, Y_se = phenome(25)
    Y.iloc[0, 0], path = np.nan, tmp_path / "run.jsonl"
    expected = screen(PostLassoMRCV(), X, Y, Y_se, checkpoint=path)
    path.write_bytes(path.read_bytes()[:-30])
    resumed = screen(PostLassoMRCV(n_jobs=2), X, Y, Y_se, checkpoint=path)
    pd.testing.assert_frame_equal(resumed, expected, check_exact=True)
    with pytest.raises(ValueError, match="'estimator' changed"):
        screen(PostLassoMRCV(rule="1se"), X, Y, Y_se, checkpoint=path)
    Y.iloc[50, 12] += 1e-9
    with pytest.raises(ValueError, match="'Y' changed"):
        screen(PostLassoMRCV(), X, Y, Y_se, checkpoint=path)


def test_mistakes_common_to_all_pairs_stop_the_run(phenome):
    X, Y, Y_se = phenome(2)
    with pytest.raises(ValueError, match="unknown trait"):
        screen(IVWRegressor("LDL"), X, Y, Y_se)
    with pytest.raises(ValueError, match="index of Y differs"):
        screen(IVWRegressor(), X, Y[::-1], Y_se)
    with pytest.raises(ValueError, match="fit_params has 'X_se'"):
        screen(IVWRegressor(), X, Y, Y_se, fit_params={"X_se": X})


class Opaque:
    """An array-like whose repr shows nothing of its values."""

    def __init__(self, values):
        self.values = np.asarray(values)

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __repr__(self):
        return "Opaque(...)"


def containers(kind, frame):
    if kind == "arrow":
        return pytest.importorskip("pyarrow").table(frame.to_dict("list"))
    if kind in ("polars", "lazy"):
        table = pytest.importorskip("polars").DataFrame(frame.to_dict("list"))
        return table.lazy() if kind == "lazy" else table
    return {"pandas": frame, "numpy": frame.to_numpy(), "opaque": Opaque(frame)}[kind]


@pytest.mark.parametrize("kind", ["pandas", "numpy", "polars", "lazy", "arrow", "opaque"])
def test_a_change_in_the_middle_of_any_input_is_noticed(phenome, tmp_path, kind):
    X, Y, Y_se = phenome(1)

    def run(se):
        params = {"X_se": containers(kind, se)}
        return screen(DebiasedMVIVWRegressor(), X, Y, Y_se, fit_params=params, checkpoint=path)

    se, path = X * 0 + 0.001, tmp_path / "run.jsonl"
    assert run(se)["effect"][0] == run(se.copy())["effect"][0]
    se.iloc[50, 4] *= 1.001
    with pytest.raises(ValueError, match="'fit_params' changed"):
        run(se)


@pytest.mark.parametrize("kind", ["polars", "lazy", "arrow"])
def test_any_labelled_frame_is_matched_or_refused(phenome, kind):
    X, Y, Y_se = phenome(3)
    Y_se = Y_se * [1, 2, 3]
    expected = screen(MVIVWRegressor(), X, Y, Y_se)
    for with_ids in [False, True]:
        parts = [part.reset_index(drop=not with_ids) for part in (X, Y, Y_se.iloc[:, ::-1])]
        found = screen(MVIVWRegressor(), *(containers(kind, part) for part in parts))
        pd.testing.assert_frame_equal(found, expected)
    with pytest.raises(ValueError, match="index of Y_se differs"):
        screen(MVIVWRegressor(), X, Y, containers(kind, Y_se[::-1].reset_index()))
