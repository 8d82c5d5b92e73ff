"""A slice of ``benchmarks/controls.py``."""

import runpy
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture(scope="module")
def ask(shared):
    benchmark = runpy.run_path(str(BENCHMARKS / "controls.py"))
    rows = benchmark["controls"]()[:63].drop_duplicates(["exposure", "outcome"]).itertuples()
    controls = {(row.exposure, row.outcome): row for row in rows}

    def run(exposure, outcome, exclude=None, **options):
        control = controls[exposure, outcome]
        if exclude is not None:
            control = control._replace(exclude=exclude)
        found = benchmark["analyze"](control, **options).to_dict()
        return found, found["estimates"][found["recommended"]]

    return run


def test_ldl_has_its_accepted_odds_ratio_and_apob_an_effect(ask):
    _, ldl = ask("LDL_C", "CAD", alpha=1.0)
    assert 0 < ldl["ci_lower"] < np.log(1.7) < ldl["ci_upper"] and "ApoB" in ldl["through"]
    _, apob = ask("ApoB", "CAD", alpha=1.0)
    assert apob["ci_lower"] > 0 and apob["credits_exposure"] is False


def test_bmi_regains_its_effect_through_suggested_mediators(ask):
    found, answer = ask("BMI", "CAD", mediators="auto", alpha=1.0)
    assert answer["effect"] > 0.15 > 0.1 > found["estimates"]["model_averaging"]["effect"]
    assert {"HDL", "TG", "HBA1C"} <= set(answer["through"])


def test_stroke_is_doubted_as_a_covariate_for_cad(ask):
    found, _ = ask("SBP", "CAD", exclude=[], alpha=1.0)
    assert found["caveats"][0]["code"] == "covariate_follows_outcome"
    assert "Stroke" in found["caveats"][0]["message"]


def test_urate_loses_its_effect_on_creatinine_without_the_outcome_first_variants(ask):
    found, answer = ask("UA", "SCR", alpha=1.0)
    assert found["estimates"]["steiger_filtered"]["ci_lower"] < 0 < answer["ci_lower"]
    assert "reverse_variants" in found["answer"]["caveats"]


def test_bmi_on_itself_is_one(ask):
    _, answer = ask("BMI1", "BMI2")
    assert answer["ci_lower"] < 1 < answer["ci_upper"]


def test_bmi_on_triglycerides_depends_on_hdl_and_either_role_settles_it(ask):
    found, answer = ask("BMI", "TG", alpha=1.0)
    (traits,) = found["answer"]["depends_on"]
    assert found["answer"]["verdict"] == ["depends"] and traits[0] == "HDL" and len(traits) <= 3
    assert answer["ci_upper"] < 0 < found["estimates"]["in_step"]["ci_lower"]
    found, answer = ask("BMI", "TG", alpha=1.0, mediators=traits)
    assert found["answer"]["verdict"] == ["effect"] and answer["ci_lower"] > 0


def test_glycated_haemoglobin_on_glucose_is_doubted_for_its_direction(ask):
    assert ask("HbA1c", "FPG", alpha=1.0)[0]["answer"]["depends_on"] == [["FPG"]]
