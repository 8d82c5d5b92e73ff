"""``sklearn-mvmr simulate``: the paper's Tables 1-4."""

import argparse

from ..report._text import format_table
from ..studies._saving import save_result
from ..studies._simulate import simulate
from ._flags.simulate import RESULT
from ._running import run_options

_TITLES = {
    1: "sparse effects of the covariates on the outcome",
    2: "sparse effects of the variants on the covariates",
    3: "95% intervals, theta = 0.2",
    4: "95% intervals, theta = 0",
}


def run(args: argparse.Namespace) -> None:
    with run_options(args, RESULT) as options:
        results = simulate(
            tables=args.tables,
            scenarios=args.scenarios,
            n_pleiotropic=args.n_pleiotropic,
            thetas=args.thetas,
            methods=args.methods,
            n_replicates=args.replicates,
            level="individual" if args.individuals else "summary",
            random_state=args.seed,
            n_jobs=args.jobs,
            **options,
        )
    if args.out is not None:
        save_result(results, args.out / RESULT)
    for number in results["table"].unique():
        table = results[results["table"] == number]
        figures = ["mean", "sd"]
        if number > 2:
            figures += ["mean_se", "coverage", "power"]
        shown = table[["scenario", "n_pleiotropic", "theta", "method"]].astype(str)
        shown = shown.join(table[figures].map("{:.3f}".format)).join(table["n_replicates"])
        print(f"Table {number} (simulated): {_TITLES[number]}\n{format_table(shown)}\n")
