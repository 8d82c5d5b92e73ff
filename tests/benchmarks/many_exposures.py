"""Screen many simulated exposures, each on its own rows: ``python many_exposures.py [N ...]``.

The peer is the loop that a user would write in pandas, which checks nothing and gives only IVW.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

PEER = """
import sys, pandas as pd
table = pd.read_csv(sys.argv[1])
def ivw(rows):
    x, y = rows["beta.exposure"] / rows["se.outcome"], rows["beta.outcome"] / rows["se.outcome"]
    return pd.Series({"effect": x @ y / (x @ x), "se": (x @ x) ** -0.5})
table.groupby("exposure").apply(ivw).to_csv(sys.argv[1] + ".out")
"""


def export(n_exposures):
    """One to ten variants each. One exposure in a hundred lacks the outcome, and must fail."""
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(n_exposures), rng.integers(1, 11, n_exposures))
    x = rng.uniform(0.06, 0.3, len(owner))
    y = np.where(owner % 100 == 99, np.nan, rng.normal(0.3 * x * (owner % 20 == 0), 0.01))
    columns = {"SNP": [f"rs{i + 1}" for i in range(len(x))], "outcome": "Y"}
    columns |= {"exposure": [f"p{i}" for i in owner], "beta.exposure": rng.normal(x, 0.01)}
    return pd.DataFrame(columns | {"se.exposure": 0.01, "beta.outcome": y, "se.outcome": 0.01})


def measured(*arguments):
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1024:,.0f} MB"


if __name__ == "__main__":
    for count in map(int, sys.argv[1:] or [2000, 20_000]):
        with tempfile.TemporaryDirectory() as folder:
            export(count).to_csv(path := Path(folder, "dat.csv"), index=False)
            flags = f"--exposure * --outcome Y --no-covariates --jobs 1 --out {folder}/out"
            ours = measured("-m", "sklearn_mvmr", "screen", path, *flags.split())
            table = pd.read_csv(f"{folder}/out/screen.csv")
            print(f"{count:,} exposures: screen {ours}; pandas {measured('-c', PEER, path)}")
            print(table["verdict"].fillna("failed").value_counts().to_dict(), flush=True)
