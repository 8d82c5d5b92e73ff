"""One table for a whole study: whose instruments, several outcomes, regions, and the LD left."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import io
from sklearn_mvmr.cli import main
from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io._files import streaming
from sklearn_mvmr.io._harmonizing import reading
from sklearn_mvmr.io._panel.ld_matrix import with_reference_ld

pytestmark = pytest.mark.filterwarnings("error::sklearn_mvmr.exceptions.MRWarning")


def audit(data, action):
    return data.audit.loc[data.audit["action"] == action, ["variant", "trait"]].to_numpy().tolist()


def notes(data, code):
    return data.notes[data.notes["code"] == code].set_index("trait")["message"]


def test_each_trait_gets_its_own_instruments(loci):
    files = {"X": loci.gwas(1, [0, 5, 10]), "M": loci.gwas(1, [5, 11, 15]), "C": loci.gwas(0)}
    files["Y"] = loci.gwas(1, [20])
    data = loci.harmonize(files, instruments_for="all")
    assert data.variants["instrument_for"].to_dict() == {
        **{"rs0": "X", "rs5": "X;M", "rs10": "X"},
        **{"rs11": "M", "rs15": "M", "rs20": "Y"},
    }
    assert data.settings["selected_for"] == ["X", "M", "Y"]
    assert notes(data, "no_instruments").index.tolist() == ["C"]
    [(first, second, r2)] = data.settings["linked"]
    assert (first, second) == ("rs10", "rs11")
    assert r2 == pytest.approx(np.corrcoef(loci.genotypes[10:12])[0, 1] ** 2, abs=0.01)
    assert data.variants["effect_allele_frequency"]["rs15"] == files["M"]["eaf"][15]

    plain = loci.harmonize(files)
    pd.testing.assert_frame_equal(plain.X, data.X.iloc[:3])
    assert plain.settings["linked"] == plain.settings["unmeasured"] == []
    assert loci.harmonize(files, instruments_for=["m"]).settings["selected_for"] == ["X", "M"]
    unlinked = loci.harmonize(files, instruments_for="all", reference=None)
    assert unlinked.variants.equals(data.variants) and "linked" not in unlinked.settings
    with pytest.raises(ValueError, match=r"No variant has a p-value .* for 'C'"):
        loci.harmonize(files, instruments_for=["C"])
    with pytest.raises(ValueError, match="'a;b' cannot name"):
        loci.harmonize(files | {"a;b": files["M"]}, instruments_for="all")


def test_another_traits_instrument_may_be_a_proxy(loci):
    files = {"X": loci.gwas(1, [0, 5]), "M": loci.gwas(1, [1]), "Y": loci.gwas(0.5).drop([0, 2, 3])}
    plain, data = loci.harmonize(files), loci.harmonize(files, instruments_for="M")
    assert data.y[plain.y.index].equals(plain.y) and audit(data, "proxy") == [["rs0", "Y"]]


def test_a_mislabelled_trait_alone_is_blamed_for_its_instruments(loci):
    mislabelled = loci.gwas(1, range(10, 60, 5)).assign(effect_allele="G", other_allele="A")
    files = {"X": loci.gwas(1, [0, 5]), "M": mislabelled, "Y": loci.gwas(0)}
    with pytest.warns(MRWarning):
        data = loci.harmonize(files, instruments_for="M")
    assert notes(data, "allele_frequencies_disagree").index.tolist() == ["M"]


@pytest.mark.parametrize("has_panel", [True, False])
def test_a_gap_costs_only_its_outcome(loci, has_panel):
    gaps = {"Y1": [0, 1], "Y2": [0, 2], "Y3": [0, 3]}
    files = {"X": loci.gwas(1), "C": loci.gwas(0.1)}
    for name, lacking in gaps.items():
        files[name] = loci.gwas(0.5)[~np.isin(np.arange(60) // 5, lacking)]
    data = loci.harmonize(files, reference=loci.panel if has_panel else None)
    assert (data.outcome, list(data.X)) == ("Y1", ["X", "C", "Y2", "Y3"])
    assert data.settings["outcomes"] == list(gaps)
    assert audit(data, "missing") == [["rs10", "Y2"], ["rs15", "Y3"], ["rs5", "Y1"]]
    assert audit(data, "dropped") == [["rs0", name] for name in gaps]
    for beta in (data.y, data.y_se, data.X["Y2"], data.X_se["Y3"]):
        assert beta.count() == 10 and len(beta) == 11


def test_an_outcome_with_nothing_is_left_out_aloud(loci):
    files = {"X": loci.gwas(1), "Y1": loci.gwas(1)[:1].assign(rsid="rs99", pos=7)}
    with pytest.warns(MRWarning, match="The outcome 'Y1' was left out"):
        data = loci.harmonize(files | {"Y2": loci.gwas(0.5)})
    assert data.settings["outcomes"] == ["Y2"] and data.X.shape == (12, 1)


@pytest.mark.parametrize("has_panel", [True, False])
@pytest.mark.parametrize("trait", ["Y", "C"])
def test_a_locus_is_not_lost_with_its_lead(loci, monkeypatch, trait, has_panel):
    monkeypatch.setattr(reading, "_MOST_BYTES_IN_MEMORY", 0)
    files = {"X": loci.gwas(1), "C": loci.gwas(0.1), "Y": loci.gwas(0.5)}
    files[trait] = files[trait].query("index % 5 == 4 or index >= 40")
    data = loci.harmonize(files, reference=loci.panel if has_panel else None)
    assert data.X.index.tolist() == [*(f"rs{i}" for i in range(4, 40, 5)), *loci.leads[8:]]
    np.testing.assert_allclose(data.y / data.X["X"], 0.5)
    assert notes(data, "leads_replaced")[""].endswith(": 8 instruments.")
    assert {*data.X.index, *data.audit["variant"]} == set(loci.ids)


def test_a_covariate_that_is_dropped_displaces_no_lead(loci):
    files = {"X": loci.gwas(1), "C": loci.gwas(0.1).query("index % 5 == 4 or index >= 20")}
    data = loci.harmonize(files | {"Y": loci.gwas(0.5)}, max_missing=0.2)
    assert list(data.X) == ["X"] and tuple(data.X.index) == loci.leads


@pytest.mark.parametrize("seed", range(3))
def test_the_instruments_are_those_of_clumping_what_every_file_has(study, hits, seed):
    shared = hits.sample(frac=0.5, random_state=seed)
    options = {"exposure": "X", "outcome": "Y", "reference": study.reference, "proxy_r2": None}
    options |= {"p_threshold": 5e-8, "clump_r2": 0.3}
    found, expected = (io.harmonize({"X": x, "Y": shared}, **options) for x in (hits, shared))
    pd.testing.assert_frame_equal(found.X, expected.X)


@pytest.mark.parametrize("columns", [[], ["chr", "pos"]])
def test_regions_limit_the_exposures_instruments(loci, columns):
    files = {"X": loci.gwas(1).drop(columns=columns), "M": loci.gwas(1, [55]), "Y": loci.gwas(0)}
    assert loci.harmonize(files, region="1:15000000-16000000").X.index.tolist() == ["rs0"]
    regions = ["chr1:30,000,000-30,000,000", "1:45004000-46000000", "2:1-99000000"]
    data = loci.harmonize(files, region=regions, instruments_for="M")
    assert data.variants["instrument_for"].to_dict() == {"rs5": "X", "rs14": "X", "rs55": "M"}
    with pytest.raises(ValueError, match="No variant within '2:1-9' has a p-value"):
        loci.harmonize(files, region="2:1-9")
    with pytest.raises(ValueError, match="--region 1:5-9 --p-threshold"):
        loci.harmonize(files, instruments=["rs0", "1:5-9"])


def test_the_ld_in_a_list_is_measured_and_told(loci, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in "XY":
        frame = loci.gwas(1).drop(columns=["chr", "pos"])
        frame.replace({"rs59": "rs99"}).to_csv(f"{name}.csv", index=False)
    (tmp_path / "ids").write_text("rs0\nrs4\nrs5\nrs99\n")
    command = "harmonize --exposure X.csv --outcome Y.csv --instruments ids --reference panel"
    assert main([*command.split(), "--no-proxies", "--out", "t.csv"]) == 0
    settings = io.read_table("t.csv", exposure="X", outcome="Y").settings
    [(first, second, r2)] = settings["linked"]
    assert (first, second, settings["unmeasured"]) == ("rs0", "rs4", ["rs99"])
    assert r2 == pytest.approx(np.corrcoef(loci.genotypes[[0, 4]])[0, 1] ** 2, abs=0.04)
    printed = capsys.readouterr().out
    assert f"LD remains in 1 pair of instruments (r squared up to {r2:.2f})" in printed
    assert "The panel lacks 'rs99'" in printed


def test_chance_correlations_in_a_small_panel_are_not_ld(write_panel):
    panel = write_panel(np.random.default_rng(0).binomial(2, 0.3, (60, 100)))
    frame = pd.DataFrame({"rsid": [f"rs{i}" for i in range(60)], "ea": "A", "oa": "G"})
    files = dict.fromkeys("XY", frame.assign(beta=0.1, se=0.01))
    data = io.harmonize(files, exposure="X", outcome="Y", instruments=frame.rsid, reference=panel)
    assert data.settings["linked"] == []


def test_the_tables_frequency_signs_a_palindrome(loci):
    others = ["T", *"G" * 59]
    panel = loci.write("palindromic", allele_2=others)
    x = loci.gwas(1).assign(other_allele=others)
    x.loc[0, ["effect_allele", "other_allele"]] = ["T", "A"]  # the other strand
    data = loci.harmonize({"X": x, "Y": x}, instruments=["rs0", "rs4"], reference=panel)
    kept, ld = with_reference_ld(data, panel)
    assert kept.X.index.tolist() == ["rs0", "rs4"]
    np.testing.assert_allclose(ld, np.corrcoef(loci.genotypes[[0, 4]]))


def test_ld_for_fit_needs_no_array_of_all_pairs(write_panel):
    n = 2200
    genotypes = np.random.default_rng(0).binomial(2, 0.3, (n, 500))
    panel = write_panel(genotypes, chromosome=(np.arange(n) % 22 + 1).astype(str))
    y = pd.Series(1.0, [f"rs{i}" for i in range(n)], name="Y")
    variants = pd.DataFrame({"effect_allele": "A", "other_allele": "G"}, y.index)
    data = io.SummaryStats(X=y.to_frame("X"), y=y, y_se=y, exposure="X", variants=variants)
    tracemalloc.start()
    _, ld = with_reference_ld(data, panel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n * n / 2 and ld.labels.equals(y.index)
    expected = np.corrcoef(genotypes[[0, 22]])[0, 1]
    np.testing.assert_allclose(np.asarray(ld.select(["rs0", "rs1", "rs22"]))[0], [1, 0, expected])


@pytest.mark.parametrize("layout", ["rows", "columns", "named"])
def test_a_file_of_several_traits_is_not_read_for_each(loci, tmp_path, monkeypatch, layout):
    def passes(n_traits):
        frames = {f"T{j}": loci.gwas(1, [10 + 5 * j]) for j in range(n_traits)}
        several = pd.concat(frames, names=["trait"]).reset_index(level=0)
        if layout == "columns":
            several = frames["T0"].drop(columns=["beta", "se"])
            for name, frame in frames.items():
                several[[f"beta_{name}", f"se_{name}"]] = frame[["beta", "se"]]
        several.to_csv(path := tmp_path / "several.csv", index=False)
        sources, options = {"T": path}, {"T": {"all_studies": True}}
        if layout == "named":
            sources, options = dict.fromkeys(frames, path), {t: {"study": t} for t in frames}
        sizes.clear()
        files = {"X": loci.gwas(1, [0]), "Y": loci.gwas(0)} | sources
        data = loci.harmonize(files, read_options=options, instruments_for="all")
        assert data.variants["instrument_for"].tolist() == ["X", *frames]
        np.testing.assert_allclose(data.X, 0.15 * np.eye(1 + n_traits))
        return sum(size > 1 for size in sizes)  # The top alone is read with a size of 1.

    sizes, blocks = [], streaming._blocks
    monkeypatch.setattr(
        streaming, "_blocks", lambda *given: sizes.append(given[-1]) or blocks(*given)
    )
    assert passes(2) == passes(5) <= 3


@pytest.mark.parametrize("column", ["p", "LOG10P"])
def test_passing_over_lines_by_p_value_loses_no_hit(tmp_path, column):
    rng = np.random.default_rng(0)
    p = np.where(rng.random(3000) < 0.05, 10 ** -rng.uniform(5, 9, 3000), rng.random(3000))
    p[:2] = 1e-7, 1.01e-7
    values = p if column == "p" else -np.log10(p)
    texts = [f"{one:.8{style}}" for one, style in zip(values, "geE" * 1000, strict=True)]
    frame = pd.DataFrame({"rsid": [f"rs{i}" for i in range(3000)], "ea": "A", "oa": "G"})
    frame = frame.assign(beta=0.055, se=0.01, **{column: texts})
    frame.loc[2500, column] = "NA"  # Its effect gives p = 4e-8.
    frame.to_csv(tmp_path / "gwas.tsv", sep="\t", index=False)
    found = io.read_gwas(tmp_path / "gwas.tsv", p_threshold=1.001e-7)
    assert (
        found["variant"].tolist() == frame["rsid"][(p <= 1.001e-7) | (frame.index == 2500)].tolist()
    )
