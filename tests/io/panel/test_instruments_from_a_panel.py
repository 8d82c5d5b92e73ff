"""Clumping and proxies within harmonize."""

import re

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import io
from sklearn_mvmr.exceptions import MRWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mvmr.exceptions.MRWarning")
COMPLEMENT = str.maketrans("ACGT", "TGCA")


def scrambled(frame, seed):
    """The same results, with alleles swapped and moved to the other strand at random."""
    swap, strand = np.random.default_rng(seed).random((2, len(frame))) < 0.5
    effect, other = frame["effect_allele"], frame["other_allele"]
    effect, other = effect.mask(swap, other), other.mask(swap, effect)
    return frame.assign(
        effect_allele=effect.mask(strand, effect.str.translate(COMPLEMENT)),
        other_allele=other.mask(strand, other.str.translate(COMPLEMENT)),
        BETA=frame["BETA"].mask(swap, -frame["BETA"]),
        eaf=frame["eaf"].mask(swap, 1 - frame["eaf"]),
    )


def run(exposure, outcome, reference, **options):
    files = {"X": exposure, "Y": outcome}
    return io.harmonize(files, exposure="X", outcome="Y", reference=reference, **options)


def actions(data, action):
    return data.audit[data.audit["action"] == action].set_index("variant")


@pytest.fixture(scope="module")
def top(height):
    return height[height["P"] < 0.01]


def test_the_instruments_are_plinks_leads(top, real_panel, plink, tmp_path):
    top.to_csv(tmp_path / "hits", sep="\t", index=False)
    plink(real_panel, "--clump hits --clump-p1 1e-3 --clump-p2 1 --clump-r2 0.1 --clump-kb 250")
    expected = pd.read_csv(tmp_path / "out.clumped", sep=r"\s+")["SNP"]
    options = {"clump_r2": 0.1, "distance_kb": 250, "palindromic": "same-strand"}
    unplaced = top.drop(columns=["CHR", "POS"])
    data = run(unplaced, top, real_panel, p_threshold=1e-3, **options)
    assert set(data.X.index) == set(expected)
    assert {*data.X.index, *actions(data, "clumped").index} == set(top["SNP"][top["P"] <= 1e-3])
    assert data.settings.items() >= {"clump_r2": 0.1, "n_reference_people": 378}.items()


@pytest.mark.parametrize("match", ["id", "position"])
def test_deleted_instruments_come_back_through_proxies(top, real_panel, plink, tmp_path, match):
    options = {"p_threshold": 1e-3, "clump_r2": 0.1, "distance_kb": 500, "match": match}
    whole = run(top, top, real_panel, **options)
    rest = top[~top["SNP"].isin(whole.X.index)]
    data = run(scrambled(top, 0), scrambled(rest, 1), real_panel, **options)
    used = actions(data, "proxy")["reason"]
    assert len(used) > 50 and set(used.index) == set(data.X.index) & set(whole.X.index)
    ratio = (data.y / data.X["X"])[used.index]
    assert ratio.between(0.6, 1.4).all() and ratio.median() == pytest.approx(1, abs=0.06)
    assert f"for {len(used)} instruments" in data.notes.set_index("code")["message"]["proxies"]

    # Each is the best that PLINK finds among the file's variants that are plain and not rare.
    (tmp_path / "ids").write_text("\n".join(whole.X.index))
    window = "--ld-window 9999 --ld-window-kb 500 --ld-window-r2 0.8"
    plink(real_panel, f"--mac 10 --r2 --ld-snp-list ids {window}")
    plain = rest[rest["effect_allele"].str.translate(COMPLEMENT) != rest["other_allele"]]
    pairs = pd.read_csv(tmp_path / "out.ld", sep=r"\s+")
    best = pairs[pairs["SNP_B"].isin(plain["SNP"])].groupby("SNP_A")["R2"].max()
    displaced = actions(data, "clumped").index  # by the hit that replaced a stronger lead
    assert set(used.index) == set(best.index.difference(displaced))
    named = used.str.extract(r"^(\w+) stands in \(r = (\S+)")
    assert named[0].isin(plain["SNP"]).all()
    np.testing.assert_allclose(named[1].astype(float) ** 2, best[used.index], atol=2e-3)
    assert set(actions(data, "dropped").index) == set(whole.X.index) - set(best.index)


@pytest.fixture
def locus(write_panel):
    """rs0 has an effect of 0.5; rs1 is its perfect but palindromic proxy, and rs2 a lesser one."""
    rng = np.random.default_rng(0)
    haplotypes = np.tile(rng.random((2, 400)) < 0.3, (4, 1, 1))
    haplotypes[2] |= rng.random((2, 400)) < 0.04
    haplotypes[3] = rng.random((2, 400)) < 0.3
    genotypes = haplotypes.sum(axis=1)
    frame = pd.DataFrame(
        {
            "SNP": ["rs0", "rs1", "rs2", "rs3"],
            "effect_allele": "A",
            "other_allele": ["G", "T", "G", "G"],
            "BETA": [np.polyfit(one, 0.5 * genotypes[0], 1)[0] for one in genotypes],
            "SE": [0.01, 0.02, 0.01, 0.01],
            "eaf": genotypes.mean(axis=1) / 2,
        }
    )
    return frame, write_panel(genotypes, allele_2=frame["other_allele"].tolist())


@pytest.mark.parametrize("seed", range(6))
def test_a_proxy_is_rescaled_to_the_instruments_effect(locus, seed):
    frame, panel = locus
    data = run(scrambled(frame, seed), scrambled(frame[1:], seed + 9), panel, instruments=["rs0"])
    assert data.y["rs0"] == pytest.approx(data.X["X"]["rs0"])
    assert abs(data.y["rs0"] / data.y_se["rs0"]) == pytest.approx(frame["BETA"][2] / 0.01)
    reason = actions(data, "proxy")["reason"]["rs0"]
    factor = float(re.search(r"^rs2 stands in .* multiplied by (\S+);", reason)[1])
    in_file = scrambled(frame[1:], seed + 9)["BETA"][2]
    assert factor * in_file == pytest.approx(data.y["rs0"], rel=1e-3)


def test_a_listed_instrument_that_the_exposure_lacks_takes_a_proxy(locus):
    frame, panel = locus
    data = run(frame[1:], frame, panel, instruments=["rs0", "rs3", "rs9"])
    assert data.X["X"]["rs0"] == pytest.approx(0.5) == data.y["rs0"]
    assert actions(data, "proxy")["trait"].to_dict() == {"rs0": "X"}
    assert actions(data, "dropped").index.tolist() == ["rs9"]


@pytest.mark.parametrize(
    "instruments, options",
    [
        (["rs0", "rs3"], {"proxy_r2": 0.95}),
        (["rs0", "rs2", "rs3"], {}),  # its only proxy is an instrument already
        (["rs1", "rs3"], {"palindromic_maf": 0.1}),
    ],
)
def test_no_proxy_is_better_than_a_doubtful_one(locus, instruments, options):
    frame, panel = locus
    data = run(
        frame, frame[frame["SNP"] != instruments[0]], panel, instruments=instruments, **options
    )
    assert data.X.index.tolist() == instruments[1:]


def test_z_scores_without_frequencies_are_rescaled_too(locus):
    frame, panel = locus
    z = frame["BETA"] * np.sqrt(2 * frame["eaf"] * (1 - frame["eaf"]))
    scores = frame.drop(columns=["BETA", "SE", "eaf"]).assign(Z=z, N=10_000)
    with pytest.warns(MRWarning):
        direct = run(frame, scores, panel, instruments=["rs0"])
        found = run(frame, scores[1:], panel, instruments=["rs0"])
    assert found.y["rs0"] == pytest.approx(direct.y["rs0"], rel=0.03)


def test_hits_that_the_panel_lacks_are_audited(study, hits):
    near = hits[:1].assign(variant="rs900001", position=hits["position"][0] + 1)
    far = near.assign(variant="rs900002", position=200_000_000)
    files = pd.concat([hits, near, far])
    data = run(files, files, study.reference, p_threshold=5e-8, proxy_r2=None)
    assert actions(data, "dropped")["reason"]["rs900002"] == "not in the reference panel"
    assert actions(data, "pruned")["reason"]["rs900001"].endswith("; not in the reference panel")
    message = data.notes.set_index("code")["message"]["hits_not_in_panel"]
    assert message.startswith("2 of the ") and "1 of them" in message


def test_several_exposures_give_the_leads_of_clump(study):
    names = ["exposure", "trait_01"]
    options = {"p_threshold": 1e-6, "clump_r2": 0.05, "distance_kb": 2000}
    data = io.harmonize(
        {name: path for name, path in study.files.items() if name != "outcome"},
        exposure=names,
        outcome="trait_02",
        reference=study.reference,
        palindromic="same-strand",
        **options,
    )
    leads = io.clump([study.files[name] for name in names], study.reference, **options)
    assert set(data.X.index) == set(leads["variant"])
    is_hit = (data.X / data.X_se).abs() > 4.8916  # p < 1e-6
    assert data.variants["instrument_for"].tolist() == [
        ";".join(row.index[row]) for _, row in is_hit.iterrows()
    ]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"reference": None, "clump_r2": 0.1}, "clump_r2 .* needs a reference panel"),
        ({"reference": None, "proxy_r2": 0.9}, "proxy_r2 .* needs a reference panel"),
        ({"clump_r2": 0.1, "p_threshold": None, "instruments": ["rs1"]}, "a list is not clumped"),
        ({"region": "1:1-9", "p_threshold": None, "instruments": ["rs1"]}, "needs p_threshold"),
        ({"instruments_for": "Y", "p_threshold": None, "instruments": ["rs1"]}, "needs p_thresh"),
        ({"instruments_for": "Z"}, "no trait 'Z'"),
        ({"region": "1:9-1"}, "a first and a last position"),
        ({"proxy_r2": 1.5}, "proxy_r2 must be above 0"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_no_option_is_ignored(study, hits, options, message):
    with pytest.raises(ValueError, match=message):
        run(hits, hits, **{"reference": study.reference, "p_threshold": 5e-8} | options)


def test_an_exposure_without_other_alleles_is_clumped_alike(study, hits):
    options = {"p_threshold": 5e-8, "palindromic": "same-strand"}
    expected = run(hits, hits, study.reference, **options)
    options["read_options"] = {"X": {"columns": {"other_allele": None}}}
    with pytest.warns(MRWarning, match="allele"):
        found = run(hits.drop(columns="other_allele"), hits, study.reference, **options)
    pd.testing.assert_frame_equal(found.X, expected.X)
