"""One question gets one answer, from `analyze`, `analyze_pairs` and the command. All simulated."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main
from sklearn_mvmr.studies import _rows

FIGURES = ["effect", "std_error", "ci_lower", "ci_upper", "p_value"]


def wide(rng, **traits):
    table = pd.DataFrame({"snp": [f"rs{i + 1}" for i in range(len(traits["Y"]))]})
    for name, beta in traits.items():
        table[f"beta_{name}"], table[f"se_{name}"] = rng.normal(beta), 1.0
    return table


def random_question(seed):
    rng = np.random.default_rng(seed)
    n = [1, 2, 12, 30, 45][seed % 5]
    owner = rng.permutation(np.repeat(["X", "W"], [n, 12]))
    x = (owner == "X") * (8 + rng.exponential(15, len(owner)))
    w = rng.choice([0, 0.4]) * x + (owner == "W") * 15 + rng.normal(0, 4, len(x))
    c = rng.choice([0, 1]) * x + rng.normal(0, 3, len(x))
    y = rng.choice([0, 0.2]) * x + rng.choice([0, 0.4]) * w + rng.choice([0, 0.2]) * c
    table = wide(rng, X=x, W=w, C=c, Y=y).assign(instrument_for=owner)
    options = {"seed": int(rng.integers(100)), "level": rng.choice([0.9, 0.95])}
    offered = [{"covariates": []}, {"p_threshold": 1e-9, "binary": True}]
    if n > 2:
        matrix = pd.DataFrame(0.1 + 0.9 * np.eye(4), [*"XWCY"], [*"XWCY"])
        ld = pd.DataFrame(0.05 + 0.95 * np.eye(len(x)), table["snp"], table["snp"])
        offered += [{}, {"exclude": "C"}, {"covariates": ["C"]}, {"mediators": ["W"]}]
        offered += [{"mediators": "auto"}, {"trait_correlation": matrix}, {"ld": ld}]
        offered += [{"missing": "drop"}]
    options |= offered[0 if n == 2 else seed // 2 % len(offered)]
    if "missing" in options:
        table.loc[np.flatnonzero(owner == "X")[0], "beta_W"] = np.nan
    return mr.io.read_table(table, exposure="X", outcome="Y", missing="keep"), options


@pytest.mark.parametrize("seed", range(24))
def test_a_screens_row_is_the_answer_and_the_verdict_of_a_fit(seed):
    data, options = random_question(seed)
    (row,) = mr.analyze_pairs(data, **options).to_dict("records")
    quick = {} if row["n_variants"] < 3 or "covariates" in options else {"alpha": 1.0}
    analysis = mr.analyze(data, **options, **quick)
    assert (row["error"], row["method"]) == ("", analysis.recommended)
    expected = analysis.estimates.loc[analysis.recommended, FIGURES].tolist()
    assert [row[name] for name in FIGURES] == pytest.approx(expected, rel=1e-9)
    free = "in_step" if "in_step" in analysis.estimates.index else analysis.recommended
    expected = analysis.estimates.loc[free, FIGURES].tolist()
    assert [row[f"in_step_{name}"] for name in FIGURES] == pytest.approx(expected, rel=1e-9)
    assert [row["verdict"]] == analysis.verdict
    assert row["depends_on"] == "; ".join(analysis.depends_on[0])


def test_an_effect_that_may_be_a_near_copys_is_no_discovery(tmp_path, capsys):
    rng = np.random.default_rng(0)
    x = rng.normal(0, 30, 100)
    c = x + rng.normal(0, 12, 100)
    wide(rng, X=x, C=c, Y=0.3 * c).to_csv(path := tmp_path / "table.csv", index=False)
    flags = f"--exposure X --outcome Y --jobs 1 --out {tmp_path / 'out'} --no-figures"
    assert main(f"screen {path} {flags}".split()) == 0
    (row,) = pd.read_csv(tmp_path / "out/screen.csv").to_dict("records")
    assert (row["verdict"], row["depends_on"]) == ("depends", "C")
    header, first, *rest = capsys.readouterr().out.splitlines()
    assert "0 with an effect" in " ".join(rest)
    assert first.split()[2] == f"{row['effect']:.3f}" and header.split()[2] == "effect"
    assert float(first.split()[-3].lstrip("<")) == pytest.approx(row["fdr_p_value"], 0.1, 1e-299)


def test_another_outcome_is_never_a_covariate():
    rng = np.random.default_rng(0)
    x = rng.normal(0, 30, 40)
    y = 0.3 * x + rng.normal(0, 3, 40)
    table = wide(rng, X=x, W=rng.normal(0, 9, 40), Y=y, Y2=y)
    data = mr.io.read_table(table, exposure="X", outcome="Y")
    rows = mr.analyze_pairs(data, outcome="Y*")
    assert rows["effect"].tolist() == pytest.approx([0.3, 0.3], abs=0.05)
    assert not rows["selected"].str.contains("Y").any()
    with pytest.raises(ValueError, match="use analyze_pairs"):
        mr.studies.screen(mr.IVWRegressor(), data, None, None)


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_screen_of_arrays_warns_of_the_other_outcomes(is_saved):
    pytest.importorskip("pyarrow")
    rng = np.random.default_rng(0)
    x, ids = rng.normal(0, 30, 40), [f"rs{i + 1}" for i in range(40)]
    effects = {"X": x, "W": rng.normal(0, 9, 40), "Y": rng.normal(0.3 * x), "Y2": rng.normal(x)}
    files = {
        name: pd.DataFrame({"snp": ids, "ea": "A", "oa": "G", "beta": beta / 100, "se": 0.01})
        for name, beta in effects.items()
    }
    data = mr.io.harmonize(files, exposure="X", outcome=["Y", "Y2"], instruments=ids)
    if is_saved:
        data = mr.io.read_table(data.to_frame(), exposure="X", outcome="Y", missing="keep")
    rows, estimator = data.X.index[1:], mr.MVIVWRegressor()
    rest = {"Y": data.y[rows].to_frame(), "Y_se": data.y_se[rows].to_frame("Y")}
    rest["variants"] = data.variants.loc[rows]
    with pytest.warns(mr.exceptions.MRWarning, match=r"other outcomes \('Y2'\).*analyze_pairs"):
        mr.studies.screen(estimator, data.X.loc[rows], **rest)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mr.studies.screen(estimator, data.X.loc[rows, ["X", "W"]], **rest)
        mr.studies.screen(mr.IVWRegressor(), data.X.loc[rows], **rest)


@pytest.mark.parametrize(
    "error, is_tried_again",
    [
        (ValueError("Too few."), False),
        (ZeroDivisionError("zero"), False),
        (ValueError(), True),
        (OSError("No room."), True),
    ],
)
def test_only_a_failure_that_the_data_cause_is_final(error, is_tried_again):
    assert (_rows.FAULT in _rows._failure(error)) == is_tried_again


def own_rows(counts):
    """A table as TwoSampleMR exports it: only p0 has an effect, of 0.3."""
    rng = np.random.default_rng(0)
    names = np.repeat([f"p{i}" for i in range(len(counts))], counts)
    x = rng.uniform(10, 30, len(names))
    columns = {"SNP": [f"rs{i + 1}" for i in range(len(x))], "exposure": names, "outcome": "Y"}
    columns |= {
        "beta.exposure": rng.normal(x),
        "beta.outcome": rng.normal(0.3 * x * (names == "p0")),
    }
    return pd.DataFrame(columns).assign(**{"se.exposure": 1.0, "se.outcome": 1.0})


def test_each_exposure_is_fitted_on_its_own_rows_and_a_failure_is_a_row(tmp_path):
    table = own_rows([4, 1, 3, 2])
    table.loc[table["exposure"] == "p3", "beta.outcome"] = np.nan
    table.to_csv(path := tmp_path / "dat.csv", index=False)
    flags = f"--exposure * --outcome Y --no-covariates --jobs 1 --out {tmp_path / 'o'} --no-figures"
    assert main(f"screen {path} {flags}".split()) == 0
    rows = pd.read_csv(tmp_path / "o/screen.csv", index_col="exposure")
    assert rows["n_variants"][:3].tolist() == [4, 1, 3]
    assert rows["verdict"][:3].tolist() == ["effect", "not_shown", "not_shown"]
    assert rows.loc["p1", "effect"] == pytest.approx(
        table["beta.outcome"][4] / table["beta.exposure"][4]
    )
    assert "Y" in rows.loc["p3", "error"]


def test_the_cost_of_a_pair_does_not_grow_with_the_table(monkeypatch):
    data = mr.io.read_table(own_rows([3] * 40), exposure="p0", outcome="Y", missing="keep")
    sizes, plan = [], _rows.ask
    monkeypatch.setattr(_rows, "ask", lambda one, q: sizes.append(one.X.shape) or plan(one, q))
    mr.analyze_pairs(data, exposure="*", covariates=[])
    assert sizes == [(3, 1)] * 40


def test_many_notes_of_one_kind_do_not_bury_another():
    rng = np.random.default_rng(0)
    data = mr.io.read_table(wide(rng, X=np.full(5, 10), Y=np.zeros(5)), exposure="X", outcome="Y")
    notes = [("region", "X", f"Region {i}.") for i in range(12)] + [("proxies", "X", "Proxies.")]
    data = replace(data, notes=pd.DataFrame(notes, columns=["code", "trait", "message"]))
    shown = mr.analyze_pairs(data).attrs["notes"]
    assert shown == ["Region 0.", "Proxies.", *(f"Region {i}." for i in range(1, 12))]
