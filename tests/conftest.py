import gc
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

os.environ["MPLBACKEND"] = "agg"
SHARED = Path(os.environ.get("SKLEARN_MVMR_SHARED", Path(__file__).parents[2] / "shared"))


def pytest_collection_finish():
    """Spare the garbage collector from going through the libraries again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which is not part of the repository."""
    if not (SHARED / "data").is_dir():
        reason = f"the real data and reference values are not at {SHARED}"
        if os.environ.get("SKLEARN_MVMR_REQUIRE_SHARED"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def real(shared):
    """``real(name)`` gives X, y, the weights and R's values, with the traits in R's order."""
    references = json.loads((shared / "reference" / "r_values.json").read_text())

    def load(name):
        reference = references[name]
        table = pd.read_csv(shared / "data" / f"{name}.csv", index_col="snp")
        X = pd.DataFrame({trait: table[f"beta_{trait}"] for trait in reference["traits"]})
        outcome = reference["outcome"]
        return X, table[f"beta_{outcome}"], table[f"se_{outcome}"] ** -2.0, reference

    return load


@pytest.fixture(scope="session")
def robust(shared):
    """``robust(name)`` gives three traits' X, y, the weights, X_se, and R's robust methods."""
    references = json.loads((shared / "reference" / "r_values_robust.json").read_text())

    def load(name):
        file, outcome, traits = "lipoproteins_cad", "CAD", ["HDL_C", "LDL_C", "TG"]
        if name == "lipids":
            file, outcome, traits = "lipids_chd", "CHD", ["LDL", "HDL", "TG"]
        table = pd.read_csv(shared / "data" / f"{file}.csv", index_col="snp")
        if name == "lipoproteins_gws":
            table = table[(table["beta_HDL_C"] / table["se_HDL_C"]).abs() > 5.45131]  # p < 5e-8.
        X, X_se = (pd.DataFrame({t: table[f"{k}_{t}"] for t in traits}) for k in ["beta", "se"])
        values = {key: entry["values"] for key, entry in references[name].items()}
        return X, table[f"beta_{outcome}"], table[f"se_{outcome}"] ** -2.0, X_se, values

    return load


@pytest.fixture(params=["numba", "numpy"])
def backend(request, monkeypatch):
    """Run a test with the kernels compiled, and again on NumPy alone."""
    if request.param == "numba":
        pytest.importorskip("numba")
    monkeypatch.setenv("SKLEARN_MVMR_DISABLE_NUMBA", "0" if request.param == "numba" else "1")
    return request.param


@pytest.fixture(scope="session")
def draw():
    """``draw(seed, n_variants, n_traits)`` gives simulated X, y and unequal weights."""

    def simulate(seed, n_variants=40, n_traits=8):
        rng = np.random.default_rng(seed)
        X = rng.normal(0, 0.05, (n_variants, n_traits)) + rng.normal(0, 0.03, (n_variants, 1))
        se = rng.uniform(0.005, 0.02, n_variants)
        coef = np.resize([0.3, 0.4, -0.2], n_traits) * (np.arange(n_traits) < 3)
        return X, rng.normal(X @ coef, se), se**-2

    return simulate


@pytest.fixture(scope="session")
def simulated():
    """X, y, the weights, X_se and R's values for the simulated table in ``reference/``."""
    folder = Path(__file__).parent / "reference"
    table = pd.read_csv(folder / "simulated.csv", index_col="snp")
    X, X_se = (pd.DataFrame({t: table[f"{kind}_{t}"] for t in "XABC"}) for kind in ["beta", "se"])
    values = json.loads((folder / "simulated_r_values.json").read_text())
    return X, table["beta_Y"], table["se_Y"] ** -2.0, X_se, values
