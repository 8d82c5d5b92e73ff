import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_mvmr.exceptions import MRWarning
from sklearn_mvmr.io import harmonize

pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("error")

COMPLEMENT = str.maketrans("ACGT", "TGCA")
HEADER = ["rsid", "chr", "pos", "effect_allele", "other_allele", "beta", "se", "eaf"]


def gwas(*rows):
    """From rows of "number alleles beta [frequency]", and a row for rs0 that always matches."""
    table = []
    for row in ("0 A/C 0.1", *rows):
        number, alleles, beta, eaf = [*row.split(), None][:4]
        table.append([f"rs{number}", 1, 1000 + int(number), *alleles.split("/"), beta, 0.01, eaf])
    return pd.DataFrame(table, columns=HEADER)


def trait_notes(data):
    return data.notes[data.notes["trait"] != ""]


def run(sources, **options):
    if "p_threshold" not in options:
        options.setdefault("instruments", sources["x"]["rsid"])
    return harmonize(sources, **{"exposure": "x", "outcome": "y"} | options)


def wls(X, y, weights):
    root = np.sqrt(np.asarray(weights))
    return np.linalg.lstsq(np.asarray(X) * root[:, None], np.asarray(y) * root, rcond=None)[0]


@pytest.mark.parametrize("trait", ["y", "w"])
@pytest.mark.parametrize(
    ("exposure", "rows", "options", "expected"),
    [
        ("A/G 1", ["a/g 2"], {}, (2, [])),
        ("A/G 1", ["G/A 2"], {}, (-2, ["flipped"])),
        ("A/G 1", ["T/C 2"], {}, (2, ["strand flipped"])),
        ("A/G 1", ["C/T 2"], {}, (-2, ["flipped", "strand flipped"])),
        ("A/G 1", ["A/C 2"], {}, "alleles A/C do not match A/G"),
        ("A/G 1", [], {}, "not in the file"),
        ("A/G 1", ["A/G NA"], {}, "missing or infinite beta"),
        ("A/G 1", ["C/A 3", "G/A 2", "T/A 4"], {}, (-2, ["flipped"])),
        ("A/G 1", ["A/G 2", "G/A -2"], {}, (2, ["merged"])),
        ("A/G 1", ["A/G 2", "A/G 3"], {}, "duplicate rows disagree"),
        ("AC/GT 1", ["GT/AC 2"], {}, "palindromic, with no allele frequency"),
        ("A/T 1 .2", ["A/T 2 .25"], {}, (2, [])),
        ("A/T 1 .2", ["T/A 2 .75"], {}, (-2, ["flipped"])),
        ("A/T 1 .2", ["T/A 2 .25"], {}, (2, ["strand flipped"])),
        ("C/G 1 .8", ["C/G 2 .25"], {}, (-2, ["flipped", "strand flipped"])),
        ("A/T 1 .2", ["A/T 2 .45"], {}, "above 0.42"),
        ("A/T 1 .55", ["A/T 2 .8"], {}, "above 0.42"),
        ("A/T 1 .2", ["A/T 2 .45"], {"palindromic_maf": 0.46}, (2, [])),
        ("A/T 1 .2", ["A/T 2"], {}, "no allele frequency"),
        ("A/T 1 .2", ["A/T 2 .2"], {"palindromic": "drop"}, "palindromic"),
        ("A/T 1 .5", ["T/A 2"], {"palindromic": "same-strand"}, (-2, ["flipped"])),
        ("AT/A 1", ["A/AT 2"], {}, (-2, ["flipped"])),
        ("AT/A 1", ["-/T 2"], {}, (-2, ["flipped"])),
        ("AT/A 1", ["ATTT/ATT 2"], {}, (2, [])),
        ("TT/T 1", ["T/- 2"], {}, (2, [])),
        ("ATT/AT 1 .45", ["A/AT 2 .4"], {}, "do not match"),
        ("C/CAG 1", ["CAGAG/CAG 2"], {}, "do not match"),
        ("ATT/AT 1", ["A/AT 3", "AT/ATT 2"], {}, (-2, ["flipped"])),
        ("I/D 1", ["A/AT 3", "AT/ATT 2"], {}, "duplicate rows disagree"),
        ("AT/A 1", ["D/I 2"], {}, (-2, ["flipped"])),
        ("AT/A 1", ["AA/A 2"], {}, "do not match"),
        ("AT/A 1", ["AT/A 2", "A/AT 3"], {}, "duplicate rows disagree"),
        ("AT/A 1 .1", ["A/AT 2 .1"], {}, "indel whose frequency differs"),
    ],
)
def test_one_rule_for_every_trait(trait, exposure, rows, options, expected):
    sources = dict.fromkeys("xwy", gwas(f"1 {exposure}"))
    sources[trait] = gwas(*(f"1 {row}" for row in rows))
    data = run(sources, **options)
    if isinstance(expected, str):
        assert list(data.X.index) == ["rs0"]
        assert set(data.audit["variant"] + data.audit["action"]) == {"rs1dropped"}
        assert data.audit["reason"].str.contains(expected, regex=False).all()
    else:
        assert data.to_frame()[f"beta_{trait}"].tolist() == [0.1, expected[0]]
        assert data.audit.iloc[:, :3].to_numpy().tolist() == [
            ["rs1", trait, a] for a in expected[1]
        ]


@pytest.mark.parametrize("coded", ["I/D", "T/-"])
def test_a_coded_indel_that_could_be_either_of_two_is_dropped(coded):
    data = run({"x": gwas("1 ATT/AT 0.3", "1 A/AT 0.2"), "y": gwas(f"1 {coded} 2")})
    assert list(data.X.index) == ["rs0"]
    assert data.audit["reason"].str.contains("fit two of the exposure's variants").any()


@pytest.mark.parametrize("trait", ["x", "y"])
def test_aligning_on_the_effect_allele_alone(trait):
    rows = "1 A/G .3 .2", "2 A/T .3 .2", "3 AT/A .3 .2", "4 A/G .3 .2"
    sources = {"x": gwas(*rows), "y": gwas("1 G/A 2 .8", "2 A/T 2 .8", "3 A/AT 2 .8", "4 T/C 2 .2")}
    sources[trait] = sources[trait].drop(columns="other_allele")
    with pytest.raises(ValueError, match=f"--column {trait}:other_allele=none"):
        run(sources)
    with pytest.warns(MRWarning, match="no other allele"):
        data = run(sources, read_options={trait: {"columns": {"other_allele": None}}})
    assert data.y.to_dict() == {"rs0": 0.1, "rs1": -2, "rs2": -2}
    assert data.variants["other_allele"].tolist() == ["C", "G", "T"]
    assert "other_allele_unknown" in set(data.notes["code"])


def test_numeric_alleles_are_decoded_on_request():
    x = gwas("1 A/G .3", "2 C/T .3", "3 G/T .3", "4 A/G .3")
    y = gwas("1 3/1 2", "2 2/4 2", "3 2/1 2", "4 1/3 2").iloc[1:]
    with pytest.warns(MRWarning, match="--numeric-alleles y"), pytest.raises(ValueError):
        run({"x": x, "y": y})
    options = {"y": {"numeric_alleles": True}}
    assert run({"x": x, "y": y}, read_options=options).y.tolist() == [-2, 2, 2, 2]
    with pytest.raises(ValueError, match="1 and 2 alone"):
        run({"x": x, "y": x.assign(effect_allele=1, other_allele=2)}, read_options=options)


def test_an_unused_frequency_column_is_named_with_its_flag():
    x = gwas("1 A/T 1 .2")
    sources = {"x": x, "y": x.rename(columns={"eaf": "Freq"})}
    with pytest.warns(MRWarning, match=r"cost 1 palindromic variant\..*--column y:eaf=Freq"):
        assert trait_notes(run(sources))["code"].tolist() == ["unused_frequency_column"]
    assert len(run(sources, read_options={"y": {"columns": {"eaf": "Freq"}}}).X) == 2


def test_every_files_problems_are_reported_at_once():
    x = gwas("1 A/G 1")
    unclear = x.rename(columns={"effect_allele": "A1", "other_allele": "A2", "eaf": "Frq"})
    sources = {"x": x, "v": x.assign(trait=["a", "b"]), "w": "nowhere.gz", "y": unclear}
    with pytest.raises(ValueError, match="3 files") as caught:
        run(sources)
    flags = "--column y:effect_allele=A2 --column y:other_allele=A1", "--column y:eaf=Frq"
    for part in ("--study v:a", "nowhere.gz", *flags):
        assert part in str(caught.value)


def simulate(rng, n=40):
    pairs = np.array(["A/G", "C/T", "A/C", "G/T", "A/T", "C/G", "AT/A", "C/CGG"])
    alleles = np.array([pair.split("/") for pair in rng.choice(pairs, n)])
    maf = rng.uniform(0.05, 0.38, n)
    base = pd.DataFrame({"rsid": [f"rs{i}" for i in range(n)], "chr": rng.integers(1, 23, n)})
    base["pos"] = rng.permutation(n) * 1000 + 1
    base[["effect_allele", "other_allele"]] = alleles
    eaf = np.where(rng.random(n) < 0.5, maf, 1 - maf)
    return {
        trait: base.assign(
            beta=rng.normal(0, 0.1, n),
            se=rng.uniform(0.01, 0.03, n),
            eaf=eaf + rng.uniform(-0.03, 0.03, n),
        )
        for trait in ("x", "v", "w", "y")
    }


def scramble(frame, rng):
    frame = frame.copy()
    alleles = ["effect_allele", "other_allele"]
    swap = rng.random(len(frame)) < 0.5
    frame.loc[swap, alleles] = frame.loc[swap, alleles[::-1]].to_numpy()
    frame.loc[swap, "beta"] *= -1
    frame.loc[swap, "eaf"] = 1 - frame.loc[swap, "eaf"]
    strand = (rng.random(len(frame)) < 0.5) & (frame[alleles].sum(axis=1).str.len() == 2)
    for column in alleles:
        frame.loc[strand, column] = frame.loc[strand, column].str.translate(COMPLEMENT)
    return frame.sample(frac=1, random_state=rng)


@pytest.mark.parametrize("match", ["id", "position"])
@pytest.mark.parametrize("seed", range(5))
def test_scrambled_alleles_and_strands_give_the_same_estimate(seed, match):
    rng = np.random.default_rng(seed)
    truth = simulate(rng)
    X = np.column_stack([truth[trait]["beta"] for trait in "xvw"])
    expected = wls(X, truth["y"]["beta"], truth["y"]["se"] ** -2)
    sources = {trait: scramble(frame, rng) for trait, frame in truth.items()}
    if match == "position":
        sources["y"] = sources["y"].drop(columns="rsid")
    data = run(sources, match=match)
    assert len(data.X) == 40
    np.testing.assert_allclose(wls(data.X, data.y, data.sample_weight), expected, rtol=1e-10)
    # The audit has exactly the signs that changed.
    given = sources["w"].set_index("rsid")["beta"][data.X.index]
    flipped = data.audit.query("trait == 'w' and action == 'flipped'")["variant"]
    assert set(flipped) == set(given.index[given != data.X["w"]])


@pytest.mark.parametrize("options", [{}, {"p_threshold": 0.05, "distance_kb": 10}])
@pytest.mark.parametrize("exposure", ["x", ["x", "v"]])
def test_order_of_files_and_rows_changes_nothing(options, exposure):
    rng = np.random.default_rng(0)
    sources = {}
    for trait, frame in simulate(rng).items():
        extras = [frame[:3], frame[3:6].assign(beta=0.3), frame[6:9].assign(other_allele="TTT")]
        sources[trait] = scramble(pd.concat([frame, *extras], ignore_index=True), rng)[4:]
    shuffled = {trait: sources[trait].sample(frac=1, random_state=1) for trait in "ywxv"}
    first, second = (run(one, exposure=exposure, **options) for one in (sources, shuffled))
    assert_frame_equal(first.to_frame(), second.to_frame(), check_exact=True)
    assert_frame_equal(first.audit, second.audit)
    if not options:
        lost = first.audit.query("action == 'dropped'")["variant"]
        assert sorted([*first.X.index, *set(lost)]) == sorted(set(sources["x"]["rsid"]))


def test_pruning_equals_the_plain_greedy_rule():
    rng = np.random.default_rng(1)
    sources = {
        trait: frame.assign(chr=frame["chr"] % 2 + 1) for trait, frame in simulate(rng).items()
    }
    x = sources["x"].assign(z=lambda frame: (frame["beta"] / frame["se"]).abs())
    hits, expected = x[x["z"] > 1.959964].sort_values("z", ascending=False), []
    for row in hits.itertuples():
        if all(row.chr != other.chr or abs(row.pos - other.pos) > 3000 for other in expected):
            expected.append(row)
    data = run(sources, p_threshold=0.05, distance_kb=3)
    assert set(data.X.index) == {row.rsid for row in expected}
    assert set(data.audit["variant"]) == set(hits["rsid"]) - set(data.X.index) != set()


def test_an_unusable_lead_variant_gives_way_to_the_next():
    x = gwas("1 A/T 0.9", "2 A/G 0.5", "3 C/G 0.5").assign(chr=[1, 1, 1, 2])
    data = run({"x": x, "y": x}, p_threshold=5e-8)
    assert list(data.X.index) == ["rs2"]
    assert data.audit["action"].tolist() == ["pruned", "pruned", "dropped"]


def test_p_values_of_zero_are_ranked_by_z():
    x = gwas("1 A/G 0.9", "2 A/G 0.5").assign(p=0.0)
    assert list(run({"x": x, "y": x}, p_threshold=5e-8).X.index) == ["rs1"]


def test_costly_covariates_can_go_instead_of_variants():
    full = gwas("1 A/G 1", "2 A/G 1", "3 A/G 1")
    sources = {"x": full, "y": full, "u": full[:2], "v": full[2:], "w": full[1:]}
    with pytest.raises(ValueError, match=r"'u' \(2; mostly: not in the file\).*--max-missing"):
        run(sources)
    data = run(sources, max_missing=0.25)
    assert list(data.X.columns) == ["x", "w"] and len(data.X) == 3
    assert data.audit.query("action == 'trait dropped'")["trait"].tolist() == ["u", "v"]
    assert run(sources, max_missing=0).X.shape == (4, 1)
    del sources["u"]
    assert run(sources).losses().reset_index().to_numpy().tolist() == [["v", 2, 1], ["w", 1, 0]]


def test_instruments_by_place_and_alleles():
    x = gwas("1 A/G 0.2", "1 T/G 0.3")
    for name, beta in [("1:1001:G:A", 0.2), ("chr1:1001", 0.3), ("rs1", 0.3)]:
        assert run({"x": x, "y": x}, instruments=[name]).y.tolist() == [beta]
    data = run({"x": x, "y": x}, instruments=["rs0", "rs9"])
    assert data.audit.to_numpy().tolist() == [["rs9", "x", "dropped", "not in the file"]]


@pytest.mark.parametrize("match", ["id", "position"])
def test_files_without_ids(match):
    x, y = (gwas(row).drop(columns="rsid") for row in ("1 A/G 0.2", "1 G/A 0.3"))
    data = run({"x": x, "y": y}, p_threshold=0.5, distance_kb=0, match=match)
    assert data.y.to_dict() == {"1:1000:A:C": 0.1, "1:1001:A:G": -0.3}


def test_one_variant_under_two_ids_counts_once():
    x = gwas("1 A/G 0.2", "2 G/A -0.2").assign(pos=[1, 5, 5])
    assert list(run({"x": x, "y": x}).X.index) == ["rs0", "rs1"]


def test_frequencies_of_the_wrong_allele_are_noticed():
    sources = simulate(np.random.default_rng(2))
    sources["y"]["eaf"] = np.minimum(sources["y"]["eaf"], 1 - sources["y"]["eaf"])
    with pytest.warns(MRWarning, match="'y' and the exposure disagree"):
        data = run(sources)
    assert trait_notes(data).iloc[:, :2].to_numpy().tolist() == [
        ["allele_frequencies_disagree", "y"]
    ]
    assert (
        not (data.variants["effect_allele"] + data.variants["other_allele"])
        .isin(["AT", "CG"])
        .any()
    )


@pytest.mark.parametrize(("mislabelled", "doubted"), [("x", ["v", "w", "x"]), ("w", ["w"])])
def test_the_exposure_is_doubted_if_only_covariates_can_check_it(mislabelled, doubted):
    sources = simulate(np.random.default_rng(2))
    sources["y"] = sources["y"].drop(columns="eaf")
    sources[mislabelled]["eaf"] = 1 - sources[mislabelled]["eaf"]
    with pytest.warns(MRWarning, match="every sign is wrong"):
        assert trait_notes(run(sources))["trait"].tolist() == doubted


def test_a_false_same_strand_claim_is_noticed():
    sources = {"x": gwas("1 A/G 1", "2 A/T 1"), "y": gwas("1 T/C 1", "2 A/T 1")}
    with pytest.warns(MRWarning, match="not on the same strand"):
        assert list(run(sources, palindromic="same-strand").X.index) == ["rs0"]


def test_a_chance_match_on_another_genome_build_is_refused():
    x = gwas("1 A/G 2", "2 A/G 2", "3 A/G 2", "4 A/G 2")
    y = x.assign(pos=[1000, 1002, 7, 8, 9])
    with pytest.warns(MRWarning), pytest.raises(ValueError, match=r"only 1 of 5 .* genome build"):
        run({"x": x, "y": y}, match="position")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instruments": None}, "Give one of"),
        ({"instruments": ["rs0"], "p_threshold": 0.1}, "Give one of"),
        ({"instruments": ["rs9"]}, "not in the file"),
        ({"distance_kb": 5}, "a list is not pruned"),
        ({"p_threshold": 1e-100}, "No variant has a p-value"),
        ({"p_threshold": 0.1}, "no chromosomes and positions"),
        ({"match": "position"}, "no chromosomes and positions"),
        ({"palindromic": "keep"}, "palindromic must be"),
        ({"palindromic": "drop", "palindromic_maf": 0.3}, "needs palindromic"),
        ({"max_missing": 10}, "below 1"),
        ({"outcome": "z"}, "no trait 'z'"),
        ({"read_options": {"z": {}}}, "no trait 'z'"),
        ({"read_options": {"x": {"sep": ","}}}, "got 'sep'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        run({"x": gwas().drop(columns="pos"), "y": gwas()}, **options)
