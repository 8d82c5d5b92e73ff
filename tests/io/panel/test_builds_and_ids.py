"""Each file is matched by what it has, and never by chance. Every true ratio here is 0.5."""

import shlex

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import io
from sklearn_mvmr.exceptions import MRWarning

pytestmark = pytest.mark.filterwarnings("error::sklearn_mvmr.exceptions.MRWarning")
SHIFT = 123_457


def places(positions, suffix=""):
    return [f"1:{at}:G:A{suffix}" for at in positions]


def two_builds(frame, id_shift, column_shift):
    """As UKB-PPP has it."""
    ids = places(frame["pos"] + id_shift, ":imp:v1")
    return frame.drop(columns="rsid").assign(ID=ids, pos=frame["pos"] + column_shift)


STYLES = {
    "both": lambda frame: frame,
    "ids": lambda frame: frame.drop(columns=["chr", "pos"]),
    "positions": lambda frame: frame.drop(columns="rsid"),
    "places as ids": lambda frame: STYLES["ids"](frame.assign(rsid=places(frame["pos"], "_b38"))),
    "another build": lambda frame: frame.assign(pos=frame["pos"] + SHIFT),
    "second rsid": lambda frame: STYLES["another build"](
        frame.assign(rsid=frame["rsid"] + "000," + frame["rsid"])
    ),
    "ids on the build": lambda frame: two_builds(frame, 0, SHIFT),
    "column on the build": lambda frame: two_builds(frame, SHIFT, 0),
}


def n_proxies(data):
    return (data.audit["action"] == "proxy").sum()


def assert_whole(data, n_variants=12):
    assert len(data.X) == n_variants
    np.testing.assert_allclose(data.y / data.X["X"], 0.5, rtol=1e-4)


@pytest.mark.parametrize("match", ["id", "position"])
@pytest.mark.parametrize("shift", [0, 1, 3])
@pytest.mark.parametrize("style", range(len(STYLES)), ids=STYLES)
def test_the_panel_translates(loci, style, shift, match):
    styles = list(STYLES.values()) * 2
    files = {"X": styles[style](loci.gwas(1)), "Y": styles[style + shift](loci.gwas(0.5).drop(5))}
    data = loci.harmonize(files, match=match)
    assert_whole(data)
    assert n_proxies(data) == 1


def test_a_file_may_share_the_exposures_build_and_not_the_panels(loci):
    x, y = (STYLES["another build"](loci.gwas(effect)) for effect in (1, 0.5))
    assert_whole(loci.harmonize({"X": x, "Y": STYLES["positions"](y.drop(5))}))


def test_traits_on_other_builds_give_one_column_of_positions(loci):
    files = {"X": loci.gwas(1, [0]), "M": STYLES["another build"](loci.gwas(1, [0, 5]))}
    data = loci.harmonize(files | {"Y": STYLES["positions"](loci.gwas(0))}, instruments_for="M")
    assert data.variants["position"].tolist() == loci.positions[[0, 5]].tolist()


@pytest.mark.parametrize("has_panel", [True, False])
def test_any_of_the_exposures_rsids_matches(loci, has_panel):
    files = {"X": STYLES["second rsid"](loci.gwas(1)), "Y": loci.gwas(0.5)}
    data = loci.harmonize(files, reference=loci.panel if has_panel else None)
    assert_whole(data)
    assert n_proxies(data) == 0 and data.X.index[1] == ("rs5" if has_panel else "rs5000")


@pytest.mark.parametrize("options", [{}, {"match": "position"}, {"reference": None}])
@pytest.mark.parametrize("frequency", [0.93, 0.25, np.nan])
def test_a_chance_match_on_another_build_is_refused(loci, options, frequency):
    x, y = (STYLES["positions"](loci.gwas(effect, [0])) for effect in (1, 0.5))
    unrelated = y[1:2].assign(beta=-0.004, eaf=frequency)
    files = {"X": x, "Y": pd.concat([STYLES["another build"](y), unrelated])}
    with pytest.warns(MRWarning), pytest.raises(ValueError, match="genome build"):
        loci.harmonize(files, **options)


def test_a_panel_on_another_build_is_refused(loci):
    positions = np.where(np.arange(60) == 7, loci.positions, loci.positions + SHIFT)
    files = dict.fromkeys("XY", STYLES["positions"](loci.gwas(1)))
    with pytest.raises(ValueError, match="another genome build"):
        loci.harmonize(files, reference=loci.write("far", bp_position=positions))


def test_a_file_cut_down_to_the_instruments_is_matched_by_position(loci):
    y = STYLES["positions"](loci.gwas(0.5))[::5]
    assert_whole(loci.harmonize({"X": loci.gwas(1), "Y": y}))
    with pytest.warns(MRWarning, match="only 1 of 5 variants .* Check the build"):
        assert_whole(loci.harmonize({"X": loci.gwas(1, [0]), "Y": y}), 1)


@pytest.mark.parametrize("shift", [0, SHIFT, 1000])
def test_a_proxy_is_found_by_its_own_id(loci, shift):
    """With a shift of 1,000, the panel's position for a variant is its neighbour's in the files."""
    ids = places(loci.positions)
    files = {"X": loci.gwas(1).assign(rsid=ids), "Y": loci.gwas(0.5).assign(rsid=ids).drop([0, 5])}
    panel = loci.write("named", sid=ids, bp_position=loci.positions + shift)
    data = loci.harmonize(files, reference=panel)
    assert_whole(data)
    assert n_proxies(data) == 2


def test_a_proxy_needs_the_panels_frequency(loci):
    y = loci.gwas(0.5).drop([0, 2, 3])
    y.loc[1, "eaf"] = 0.93
    data = loci.harmonize({"X": loci.gwas(1), "Y": y}, instruments=loci.leads)
    assert_whole(data, 11)
    assert "its proxy rs1 has a frequency of 0.93 there" in data.audit["reason"][0]


def test_proxies_do_not_hide_a_mislabelled_allele(loci):
    y = loci.gwas(0.5).assign(effect_allele="G", other_allele="A").drop(range(5, 60, 5))
    with pytest.warns(MRWarning) as caught:
        loci.harmonize({"X": loci.gwas(1), "Y": y})
    assert any("every sign is wrong" in str(one.message) for one in caught)


@pytest.mark.parametrize("fault", ["absent", "beta", "se"])
def test_a_listed_instrument_with_no_usable_value_takes_a_proxy(loci, fault):
    x = loci.gwas(1)
    x = x.drop(0) if fault == "absent" else x.assign(**{fault: x[fault].mask(x.index == 0)})
    data = loci.harmonize({"X": x, "Y": loci.gwas(0.5)}, instruments=["rs0", "rs5"])
    assert_whole(data, 2)
    assert data.audit.iloc[:, :3].to_numpy().tolist() == [["rs0", "X", "proxy"]]


@pytest.mark.parametrize("lacking", [[], [0]])
def test_z_scores_take_the_panels_frequency(loci, lacking):
    x = loci.gwas(1, [0])
    scores = x.drop(columns=["beta", "se", "eaf"]).assign(Z=x["beta"] / x["se"], N=30_000)
    y = loci.gwas(0.5).drop(lacking) if lacking else loci.gwas(0.5).drop(columns="eaf")
    with pytest.warns(MRWarning):
        data = loci.harmonize({"X": scores, "Y": y})
    z, f = scores["Z"][0], x["eaf"][0]
    assert data.X["X"]["rs0"] == pytest.approx(z / np.sqrt(2 * f * (1 - f) * (30_000 + z**2)))
    assert (
        "the reference panel's" in data.notes.set_index("code")["message"]["borrowed_frequencies"]
    )


@pytest.mark.parametrize("name", ["ref", "ref.pgen", "ref.pvar"])
def test_the_hint_for_a_pgen_panel_names_its_prefix(loci, tmp_path, name):
    (tmp_path / "ref.pgen").touch()
    with pytest.raises(FileNotFoundError) as caught:
        loci.harmonize(dict.fromkeys("XY", loci.gwas(1)), reference=tmp_path / name)
    prefix = shlex.quote(str(tmp_path / "ref"))
    command = f"plink2 --pfile {prefix} --max-alleles 2 --make-bed --out {prefix}"
    assert str(caught.value).endswith(command)


def test_men_count_twice_on_chromosome_x(loci, write_panel, plink, tmp_path):
    genotypes, is_male = loci.genotypes[:10], np.arange(400) % 2 == 0
    genotypes = np.where(is_male, 2 * (genotypes > 0), genotypes)
    panel = write_panel(genotypes, "x", chromosome=["23"] * 10, sex=np.where(is_male, 1, 2))
    plink(panel, "--r square --ld-xchr 2")
    found = io.ld_matrix(loci.gwas(1)[:10].drop(columns="eaf"), panel, shrinkage=0)
    np.testing.assert_allclose(found, np.loadtxt(tmp_path / "out.ld"), atol=1e-5)
