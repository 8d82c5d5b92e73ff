"""The command as users meet it: start-up, the first run, and the whole ``fit`` beside a release.

    git worktree add ../release 6976886
    python tests/benchmarks/command.py --release ../release

Every run is a new process. A figure is the least of several runs, taken in turns with those that
it is compared with. The tables are simulated, with standard errors for every trait, except for
``metabolites``, which is read from the shared data.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("SKLEARN_MVMR_SHARED", ROOT.parent / "shared"))
SIZES = ["300x30", "3000x30", "300x300", "metabolites", "350x370-cohort"]
PROMPT = ["--help", "--version", "fit --tpyo"]
PROMPT += [f"{command} --help" for command in ["demo", "fit", "harmonize", "screen", "simulate"]]


def independent_traits(n_variants, n_covariates):
    rng = np.random.default_rng(0)
    exposure = rng.uniform(0.03, 0.1, (n_variants, 1)) * rng.choice([-1, 1], (n_variants, 1))
    covariates = rng.normal(0, 0.02, (n_variants, n_covariates))
    covariates += exposure * rng.normal(0, 0.15, n_covariates)
    true = np.hstack([exposure, covariates])
    true = np.column_stack([true, true[:, :5] @ [0.3, 0.4, -0.3, 0.3, 0.2]])
    se = rng.uniform(0.7, 1.3, (n_variants, 1)) * rng.uniform(0.004, 0.01, true.shape[1])
    return rng.normal(true, se), se


def one_cohort(n_variants, n_covariates, n_copies=40, n_factors=6, seed=0):
    """A few factors, and near copies of the exposure. The errors are correlated as the traits are,
    which the analysis is not told."""
    rng, n_traits = np.random.default_rng(seed), 1 + n_covariates
    shared = np.r_[0.99, rng.uniform(0.85, 0.99, n_copies), rng.beta(1, 2, n_covariates - n_copies)]
    loadings = rng.normal(size=(n_traits, n_factors))
    loadings[: 1 + n_copies] *= 0.2
    loadings[: 1 + n_copies, 0] = 1
    loadings *= (np.sqrt(shared) / np.linalg.norm(loadings, axis=1))[:, None]

    def traits(factors, size):
        return rng.normal(factors @ loadings.T, size * np.sqrt(1 - shared))

    factors = 2 * rng.standard_t(5, (n_variants, n_factors))
    factors[:, 0] = rng.choice([-1, 1], n_variants) * (5 + rng.exponential(2.5, n_variants))
    true, errors = traits(factors, 1.5), traits(rng.normal(size=factors.shape), 1)
    outcome = 0.15 * true[:, 0] + true[:, -4:] @ [0.3, -0.2, 0.2, 0.1]
    z = np.column_stack([true + errors, rng.normal(outcome, 1.3)])
    se = np.outer(rng.uniform(0.002, 0.005, n_variants), np.append(np.ones(n_traits), 4))
    return z * se, se


def write_table(path, beta, se):
    columns, n_covariates = {"snp": [f"v{i}" for i in range(len(beta))]}, beta.shape[1] - 2
    for j, name in enumerate(["X", *(f"C{j}" for j in range(n_covariates)), "Y"]):
        columns |= {f"beta_{name}": beta[:, j], f"se_{name}": se[:, j]}
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.6g")


def run(words, cache, source=ROOT, **environment):
    """Seconds, and peak memory in MB."""
    env = {**os.environ, "PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(cache), **environment}
    command = [sys.executable, "-m", "sklearn_mvmr", *words.split()]
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=env, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if process.returncode != (2 if "tpyo" in words else 0):
            output.seek(0)
            raise SystemExit(f"{words} failed:\n{output.read()}")
    return wall if args.clock == "wall" else usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def least(*jobs):
    return np.min([[job() for job in jobs] for _ in range(args.runs)], axis=0)


def start_up():
    first, later, plain = least(
        lambda: run("demo", tempfile.mkdtemp(dir=folder)),
        lambda: run("demo", folder / "ours"),
        lambda: run("demo", folder / "ours", SKLEARN_MVMR_DISABLE_NUMBA="1"),
    )[:, 0]
    print(f"demo: first {first:.2f} s, with compiled kernels {later:.2f} s: {first / later:.2f} x")
    print(f"demo without numba: {plain:.2f} s")
    for words in PROMPT:
        seconds = least(lambda words=words: run(words, folder / "ours"))[0, 0]
        print(f"{words:18}{seconds:.2f} s: {seconds / later:.3f} of a demo")


def fit(size):
    """``300x30`` has independent traits, and ``350x370-cohort`` collinear ones."""
    if size == "metabolites":
        shutil.copy(SHARED / "controls" / "metabolites_chd.csv.gz", folder)
        return "fit metabolites_chd.csv.gz --exposure nmr_ApoB --outcome CHD"
    shape, _, kind = size.partition("-")
    design = {"": independent_traits, "cohort": one_cohort}[kind]
    write_table(folder / f"{size}.csv", *design(*map(int, shape.split("x"))))
    return f"fit {size}.csv --exposure X --outcome Y"


def beside_release():
    run("demo", folder / "theirs", args.release, SKLEARN_MVMR_DISABLE_NUMBA="0")  # Compiles.
    for size in args.sizes:
        words = fit(size)
        (ours, memory), (theirs, their_memory) = least(
            lambda words=words: run(words, folder / "ours"),
            lambda words=words: run(words, folder / "theirs", args.release),
        )
        print(
            f"fit {size:15}{ours:6.2f} s, {memory:.0f} MB; the release {theirs:.2f} s, "
            f"{their_memory:.0f} MB: {ours / theirs:.2f} x",
            flush=True,
        )


def growth():
    for size in ["2500x25", "2500x100", "5000x100", "10000x100"]:
        seconds, memory = run(fit(size), folder / "ours")
        cells = np.prod([int(part) for part in size.split("x")]) / 1e6
        print(
            f"fit {size:10}{seconds:6.1f} s, {memory:.0f} MB: {seconds / cells:.0f} s per million"
        )


if __name__ == "__main__":
    parts = [start_up, beside_release, growth]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="the source of the release to compare with")
    parser.add_argument("--parts", nargs="+", default=[part.__name__ for part in parts])
    parser.add_argument("--sizes", nargs="+", default=SIZES)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--clock", choices=["wall", "cpu"], default="wall")
    args = parser.parse_args()
    if args.release is None and "beside_release" in args.parts:
        parser.error("beside_release needs --release")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run("demo", folder / "ours", SKLEARN_MVMR_DISABLE_NUMBA="0")  # Compiles.
        for part in parts:
            if part.__name__ in args.parts:
                part()
