import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import IVWRegressor, io
from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io._panel.ld_matrix import with_reference_ld

pytestmark = pytest.mark.filterwarnings("error::sklearn_mvmr.exceptions.MRWarning")
COMPLEMENT = str.maketrans("ACGT", "TGCA")


def table(n, **columns):
    ids = pd.Index([f"rs{i}" for i in range(n)], name="variant")
    return pd.DataFrame({"effect_allele": "A", "other_allele": "G"} | columns, ids)


def test_real_matrix_equals_plinks_whatever_the_alleles(height, real_panel, plink, tmp_path):
    rng = np.random.default_rng(0)
    chosen = height[3000:3400:6].query("abs(eaf - 0.5) > 0.12").set_index("SNP")
    assert chosen["effect_allele"].str.translate(COMPLEMENT).eq(chosen["other_allele"]).any()
    (tmp_path / "alleles").write_text(chosen["effect_allele"].to_csv(sep=" ", header=False))
    (tmp_path / "ids").write_text("\n".join(chosen.index))
    plink(real_panel, "--extract ids --a1-allele alleles --r square")
    expected = pd.DataFrame(np.loadtxt(tmp_path / "out.ld"), chosen.index, chosen.index)

    other_strand = rng.random(len(chosen)) < 0.5
    for name in ("effect_allele", "other_allele"):
        chosen[name] = chosen[name].mask(other_strand, chosen[name].str.translate(COMPLEMENT))
    chosen = chosen.sample(frac=1, random_state=0)
    found = io.ld_matrix(chosen, real_panel, shrinkage=0)
    assert found.index.tolist() == found.columns.tolist() == chosen.index.tolist()
    np.testing.assert_allclose(found, expected.loc[found.index, found.index], atol=1e-6)


def test_missing_genotypes_relatives_and_chromosomes(linked, write_panel, plink, tmp_path):
    prefix = write_panel(
        linked(0, 20, 201, missing=0.03),
        chromosome=np.repeat(["1", "2"], 10),
        mother=np.where(np.arange(201) % 9 == 8, "p0", "0"),
    )
    plink(prefix, "--r square")
    expected = np.loadtxt(tmp_path / "out.ld")
    np.testing.assert_allclose(io.ld_matrix(table(20), prefix), expected, atol=1e-6)
    expected[:10, 10:] = expected[10:, :10] = 0
    found = io.ld_matrix(table(20), prefix, within_chromosomes=True)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_palindromes_without_frequencies_follow_the_other_variants_strand(linked, write_panel):
    genotypes = linked(0, 7, 100)
    prefix = write_panel(genotypes, allele_2=["T", *"GGGGGG"])
    variants = table(7, effect_allele=["T", *"AAAAAA"], other_allele=["A", *"GGGGGG"])
    signs = np.array([-1, 1, 1, 1, 1, 1, 1])
    expected = np.corrcoef(genotypes) * np.outer(signs, signs)
    np.testing.assert_allclose(io.ld_matrix(variants, prefix), expected)
    few = io.ld_matrix(variants[:3], prefix, palindromic="same-strand")
    np.testing.assert_allclose(few, expected[:3, :3])

    mixed = variants.copy()
    mixed.loc["rs6"] = ["T", "C"]
    for doubtful, options, reason in [
        (variants[:3], {}, "palindromic, with no allele frequency"),
        (mixed, {}, "palindromic, among variants not all on the panel's strand"),
        (variants, {"palindromic": "drop"}, "palindromic"),
        (variants.assign(eaf=[0.5, *[np.nan] * 6]), {}, "palindromic, with a minor allele"),
    ]:
        with pytest.warns(MRWarning, match="Left out 1 of"):
            found = io.ld_matrix(doubtful, prefix, **options)
        assert found.attrs["left_out"]["rs0"].startswith(reason)
        np.testing.assert_allclose(found, expected[1 : len(doubtful), 1 : len(doubtful)])


@pytest.mark.parametrize(
    "n_variants, n_people, cause", [(60, 40, "only 40 people"), (8, 200, "near-perfect LD")]
)
def test_a_singular_matrix_is_shrunk_and_then_fits(
    linked, write_panel, n_variants, n_people, cause
):
    genotypes = linked(0, n_variants, n_people)
    genotypes[1] = genotypes[0]
    prefix = write_panel(genotypes)
    with pytest.warns(MRWarning) as caught:
        found = io.ld_matrix(table(n_variants), prefix)
        raw = io.ld_matrix(table(n_variants), prefix, shrinkage=0)
    kept = 1 - found.attrs["shrinkage"]
    assert sum(f"{cause}" in str(w.message) and f"by {kept:.3f}" in str(w.message) for w in caught)
    np.testing.assert_allclose(raw, np.corrcoef(genotypes), atol=1e-12)
    np.testing.assert_allclose(found, kept * raw + (1 - kept) * np.eye(n_variants))
    assert np.linalg.eigvalsh(found)[0] > 0.00999
    X = found[["rs0"]] * 0.1
    assert IVWRegressor().fit(X, 0.3 * X["rs0"], ld=found).effect_ == pytest.approx(0.3)


def test_many_variants_for_the_panel_draw_a_warning(linked, write_panel):
    prefix = write_panel(linked(0, 30, 100), chromosome=np.repeat(["1", "2"], 15))
    with pytest.warns(MRWarning, match="100 people are few for the LD of 30.*within_chromosomes"):
        io.ld_matrix(table(30), prefix)
    assert io.ld_matrix(table(30), prefix, within_chromosomes=True).shape == (30, 30)


@pytest.mark.parametrize(
    "variants, options, message",
    [
        (["rs0", "rs1"], {}, "the alleles decide each sign; got a list"),
        (table(2)[[]], {}, "needs the columns effect_allele and other_allele"),
        (table(2).iloc[[0, 0]], {}, "listed once; 'rs0' is not"),
        (table(2).reset_index(drop=True), {}, "need their ids"),
        (table(2), {"shrinkage": 1}, "shrinkage must be"),
    ],
)
def test_bad_arguments(study, variants, options, message):
    with pytest.raises(ValueError, match=message):
        io.ld_matrix(variants, study.reference, **options)


@pytest.mark.parametrize("by", ["id", "position"])
def test_for_fit_the_table_loses_what_the_panel_lacks_and_says_so(linked, write_panel, by):
    genotypes = linked(0, 6, 100)
    ids = [f"rs{i}" if by == "id" else f"other{i}" for i in range(6)]
    prefix = write_panel(genotypes, sid=ids, chromosome=[*"111222"])
    variants = table(7, chromosome=[*"1112222"], position=1000 * np.arange(1, 8))
    values = pd.Series(np.arange(1.0, 8), variants.index, name="CHD")
    data = io.SummaryStats(
        X=values.to_frame("LDL"), y=values, y_se=values, exposure="LDL", variants=variants
    )
    kept, ld = with_reference_ld(data, prefix)
    assert kept.X.index.tolist() == ld.labels.tolist() == variants.index[:6].tolist()
    np.testing.assert_allclose(ld, np.corrcoef(genotypes) * np.kron(np.eye(2), np.ones((3, 3))))
    assert kept.audit.to_numpy().tolist() == [
        ["rs6", "", "not in panel", "not in the reference panel"]
    ]
    notes = kept.notes.set_index("code")["message"]
    assert notes["ld_variants_dropped"].startswith("Left out 1 of 7 variants")
    assert f"matched by {by} and alleles" in notes["ld_from_reference"]


@pytest.mark.parametrize("letters", [("A", "T"), ("T", "A")])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_palindrome_is_signed_by_the_panels_frequency(linked, write_panel, letters, sign):
    genotypes = linked(0, 3, 200)
    genotypes[0] = genotypes[1] == 2  # rare, and in LD with the next
    frequency = genotypes[0].mean() / 2
    assert frequency < 0.35
    prefix = write_panel(genotypes, allele_2=[*"TGG"])
    variants = table(3, eaf=[frequency if sign == 1 else 1 - frequency, np.nan, np.nan])
    variants.loc["rs0", ["effect_allele", "other_allele"]] = letters
    signs = np.array([sign, 1, 1])
    expected = np.corrcoef(genotypes) * np.outer(signs, signs)
    np.testing.assert_allclose(io.ld_matrix(variants, prefix), expected)


def test_a_palindrome_is_not_signed_by_frequencies_that_contradict_the_panels(write_panel):
    genotypes = np.random.default_rng(0).binomial(2, 0.2, (6, 200))
    prefix = write_panel(genotypes, allele_2=[*"TGGGGG"])
    variants = table(6, other_allele=[*"TGGGGG"], eaf=0.8)  # the other allele's frequency
    with pytest.warns(MRWarning) as caught:
        found = io.ld_matrix(variants, prefix)
    assert "They fit the other allele" in str(caught[0].message)
    assert found.attrs["left_out"] == {
        "rs0": "palindromic, and frequencies disagree with the panel's"
    }
    np.testing.assert_allclose(found, np.corrcoef(genotypes[1:]))
