import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag, toeplitz
from scipy.sparse.csgraph import connected_components
from sklearn.model_selection import GridSearchCV, KFold

import sklearn_mvmr as mr
from sklearn_mvmr import MRWarning, MVIVWRegressor, PartiallyPenalizedMR, PostLassoMRCV
from sklearn_mvmr._ld import BlockLD
from sklearn_mvmr.model_selection import VariantKFold, get_scorer

LD = block_diag(*[toeplitz(0.7 ** np.arange(4))] * 10)


def test_is_generalised_least_squares(draw):
    X, y, w = draw(0)
    fit = MVIVWRegressor(model="fixed").fit(X, y, w, ld=LD)
    expected = sm.GLS(y, X, sigma=LD / np.sqrt(np.outer(w, w))).fit()
    assert_allclose(fit.coef_, expected.params)
    assert_allclose(fit.summary()["std_error"], np.sqrt(np.diag(expected.normalized_cov_params)))


def test_cross_validation_holds_out_whole_blocks(draw):
    X, y, w = draw(0)
    root = np.linalg.inv(np.linalg.cholesky(LD)) * np.sqrt(w)
    expected = PostLassoMRCV(5, cv=5, random_state=0)
    expected.fit(root @ X, root @ y, np.ones(40), groups=np.arange(40) // 4)
    for fit in [
        PostLassoMRCV(5, cv=5, random_state=0),
        PostLassoMRCV(5, cv=VariantKFold(5, random_state=0)),
    ]:
        fit.fit(X, y, w, ld=LD)
        assert_allclose(fit.loss_path_, expected.loss_path_)
        assert_allclose(fit.conf_int(), expected.conf_int())
    with pytest.warns(MRWarning, match="only 10 LD block.*too few for 15 folds"):
        assert PostLassoMRCV(cv=15).fit(X, y, w, ld=LD).n_splits_ == 10
    with pytest.raises(ValueError, match="only 1 LD block"):
        PostLassoMRCV().fit(X, y, w, ld=toeplitz(0.7 ** np.arange(40)))
    with pytest.raises(ValueError, match="splits an LD block"):
        PostLassoMRCV(cv=list(KFold(3).split(X))).fit(X, y, w, ld=LD)


def test_flipping_alleles_in_the_matrix_too_changes_nothing(draw):
    X, y, w = draw(0)
    flip = np.random.default_rng(0).choice([-1, 1], 40)
    fit = PostLassoMRCV(random_state=0)
    flipped = fit.fit(X * flip[:, None], y * flip, w, ld=LD * np.outer(flip, flip)).loss_path_
    assert_allclose(fit.fit(X, y, w, ld=LD).loss_path_, flipped)


def test_bad_matrices(draw):
    X, y, w = draw(0)
    ids = [f"rs{i}" for i in range(40)]
    for matrix, message in [
        (LD[:30, :30], "must be 40 x 40"),
        (np.triu(LD), "not symmetric"),
        (2 * LD, "ones on the diagonal"),
        (np.where(LD == 0.7, np.nan, LD), "NaN"),
        (np.ones((40, 40)), "not positive definite"),
        (pd.DataFrame(LD, ["rs99", *ids[1:]], ["rs99", *ids[1:]]), r"lacks the variant\(s\) 'rs0'"),
    ]:
        with pytest.raises(ValueError, match=message):
            MVIVWRegressor().fit(pd.DataFrame(X, ids), y, w, ld=matrix)


def test_a_numbered_matrix_is_not_matched_to_shuffled_row_numbers(draw):
    X, y, w = draw(0)
    with pytest.raises(ValueError, match="index of ld differs"):
        MVIVWRegressor().fit(pd.DataFrame(X)[::-1], y[::-1], w[::-1], ld=pd.DataFrame(LD))


def test_a_search_is_pointed_to_the_cv_estimators(draw):
    X, y, w = draw(0)
    search = GridSearchCV(PartiallyPenalizedMR(), {"alpha": [1]}, scoring=get_scorer())
    with pytest.raises(ValueError, match="Tune with PartiallyPenalizedMRCV"):
        search.fit(X, y, sample_weight=w, ld=LD)


def chromosomes(n_chromosomes, size):
    """A labelled matrix for each, in which runs of five variants are linked and all correlated."""
    matrix = 0.9 * block_diag(*[toeplitz(0.7 ** np.arange(5))] * (size // 5)) + 0.1
    ids = [[f"rs{c}_{i}" for i in range(size)] for c in range(n_chromosomes)]
    return [pd.DataFrame(matrix, own, own) for own in ids]


def shuffled_study(draw, ld):
    """Its variants are in another order than the matrix's."""
    rng, (X, _, w) = np.random.default_rng(1), draw(0, ld.n_variants, 4)
    noise = [np.linalg.cholesky(m) @ rng.normal(size=len(m)) for m in ld.matrix.matrices]
    y = X @ [0.3, 0.4, -0.2, 0] + np.concatenate(noise) / np.sqrt(w)
    order = rng.permutation(len(y))
    return pd.DataFrame(X, ld.labels).iloc[order], y[order], w[order]


@pytest.fixture
def decomposed(monkeypatch):
    """The sizes of the matrices, larger than the traits', that are decomposed."""
    sizes, eigh = [], np.linalg.eigh

    def counted(matrix):
        if len(matrix) > 10:
            sizes.append(len(matrix))
        return eigh(matrix)

    monkeypatch.setattr(np.linalg, "eigh", counted)
    return sizes


def test_blocks_give_what_the_whole_matrix_gives(draw, decomposed):
    ld = BlockLD.from_blocks(chromosomes(3, 70))
    X, y, w = shuffled_study(draw, ld)
    y[5], w[7] = y[5] + 0.2, 0
    dense = np.asarray(ld.select(X.index))
    assert_allclose(dense, pd.DataFrame(np.asarray(ld), ld.labels, ld.labels).loc[X.index, X.index])

    def results(matrix):
        lasso = PostLassoMRCV(random_state=0).fit(X, y, w, ld=matrix)
        X_se = np.full(X.shape, 0.005)
        thinning = mr.DataThinningMR(tol=0.2, random_state=0).fit(X, y, w, X_se=X_se, ld=matrix)
        return [
            lasso.loss_path_,
            thinning.conf_int(),
            mr.MVLassoRegressor().fit(X, y, w, ld=matrix).conf_int(),
            mr.diagnostics.variant_influence(lasso, X, y, w, ld=matrix),
            mr.diagnostics.instrument_strength(X, X_se, sample_weight=w, ld=matrix),
            mr.diagnostics.selection_frequency(
                lasso, X, y, w, ld=matrix, n_repeats=2, random_state=0
            ),
        ]

    by_block = results(ld)
    assert sorted(decomposed) == [69, 70, 70]
    found = results(dense)
    assert max(decomposed) == 70
    whole = results(dense + 1e-14)  # Without a zero, it is one block.
    assert max(decomposed) == 209
    for first, second, expected in zip(by_block, found, whole, strict=True):
        assert_allclose(first, expected, rtol=1e-7, atol=1e-10)
        assert_allclose(second, expected, rtol=1e-7, atol=1e-10)


def test_only_the_blocks_that_lose_a_variant_are_decomposed_again(decomposed):
    ld = BlockLD.from_blocks(chromosomes(3, 70))
    smallest = ld.smallest_eigenvalue
    assert smallest == pytest.approx(np.linalg.eigvalsh(np.asarray(ld))[0])
    assert pickle.loads(pickle.dumps(ld)).select(ld.labels[::-1]).smallest_eigenvalue == smallest
    assert ld.select(ld.labels[75:]).smallest_eigenvalue == pytest.approx(smallest)
    assert decomposed == [70, 70, 70, 65]


def test_no_array_has_a_row_and_a_column_for_each_variant(draw, monkeypatch):
    monkeypatch.setenv("SKLEARN_MVMR_DISABLE_NUMBA", "1")  # Compiling would be counted.
    ld = BlockLD.from_blocks(chromosomes(50, 100))
    X, y, w = shuffled_study(draw, ld)
    X_se = np.full(X.shape, 0.005)
    tracemalloc.start()
    try:
        lasso = PostLassoMRCV(5, random_state=0).fit(X, y, w, groups=np.arange(5000), ld=ld)
        mr.ModelAveragingMR(tol=0.2, random_state=0).fit(X, y, w, X_se=X_se, ld=ld)
        mr.diagnostics.variant_influence(lasso, X, y, w, ld=ld)
        mr.diagnostics.instrument_strength(X, X_se, ld=ld)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5000**2  # Not even one of bytes.


@pytest.mark.parametrize("seed", range(3))
def test_linked_sets_are_the_components_of_the_whole_graph(seed):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.choice([0, 0.1, -0.3], (600, 600), p=[0.998, 0.001, 0.001]), 1)
    matrix, groups = np.eye(600) + upper + upper.T, rng.integers(0, 2000, 600)
    ld = BlockLD.from_matrix(matrix)
    assert len(ld.matrix.rows) > 1
    assert_array_equal(np.asarray(ld), matrix)
    linked = (matrix**2 > 0.05) | (groups[:, None] == groups)
    assert_array_equal(ld.linked_sets(groups), connected_components(linked)[1])


def test_a_fault_between_blocks_or_in_their_labels_is_refused():
    frames = chromosomes(2, 70)
    ld = BlockLD.from_blocks(frames)
    for value, message in [(0.3, "not symmetric"), (np.nan, "NaN")]:
        matrix = np.asarray(ld)
        matrix[139, 0] = value
        with pytest.raises(ValueError, match=message):
            BlockLD.from_matrix(matrix)
    with pytest.raises(ValueError, match=r"'rs0_0'.* twice"):
        BlockLD.from_blocks([*frames, frames[0]])
    with pytest.raises(ValueError, match=r"lacks the variant\(s\) 'rs9'"):
        ld.select(["rs0_0", "rs9"])
    with pytest.raises(ValueError, match="must be 3 x 3"):
        MVIVWRegressor().fit(np.eye(3, 1), np.ones(3), ld=BlockLD.from_matrix(LD))
