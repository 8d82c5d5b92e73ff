import pytest

import sklearn_mvmr as mr
from sklearn_mvmr.analysis._methods import METHODS, Method
from sklearn_mvmr.cli import main
from sklearn_mvmr.studies._methods import apply_methods

CELL = {"tables": [3], "scenarios": [1], "n_pleiotropic": [2], "n_replicates": 3}


class Doubled(mr.IVWRegressor):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, 2 * y, sample_weight)


def test_one_row_brings_a_method_to_every_command(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(METHODS, "doubled", Method(Doubled, "Doubled IVW", "twice", details=("q",)))
    data = mr.datasets.make_example()
    analysis = mr.analyze(data, covariates=["trait_03"], alpha=1.0)
    entries = analysis.to_dict()["estimates"]
    assert entries["doubled"]["effect"] == pytest.approx(2 * entries["ivw"]["effect"])
    assert entries["doubled"]["q"] == pytest.approx(4 * entries["ivw"]["q"])
    assert "Doubled IVW" in analysis.details()

    unadjusted = mr.analyze(data, covariates=[]).estimates["effect"]
    assert unadjusted["doubled"] == pytest.approx(2 * unadjusted["ivw"])

    data.to_frame().to_csv(path := tmp_path / "table.csv", index=False)
    command = ["screen", str(path), "--exposure", "exposure", "--outcome", "outcome", "--jobs", "1"]
    assert main([*command, "--method", "doubled"]) == 0
    assert f"{entries['doubled']['effect']:.3f}" in capsys.readouterr().out

    ivw, doubled = mr.studies.simulate(**CELL, methods=["ivw", "doubled"])["mean"]
    assert doubled == pytest.approx(2 * ivw)


def test_an_unknown_method_is_an_error():
    data = mr.datasets.make_scenario(1, selection_sample=True, random_state=0)
    with pytest.raises(ValueError, match="got 'three_sample_c'"):
        apply_methods(data, ["three_sample_c"], 0)
    with pytest.raises(ValueError, match="three_sample_c"):
        mr.studies.simulate(**CELL, methods=["three_sample_c"])


def test_the_simulations_post_reg_is_the_tables_estimator():
    data = mr.datasets.make_scenario(1, random_state=0)
    fit = METHODS["post_reg"].build(random_state=5).fit(data.X, data.y, data.sample_weight)
    expected = [fit.effect_, fit.std_error_, *fit.conf_int()]
    assert apply_methods(data, ["post_reg"], 5)[0] == pytest.approx(expected)
