"""Write ``0.3.0/``. Run it in that folder, with commit 78d42fa first on the path."""

import json
import runpy
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main

FIT = "fit table.csv --exposure exposure --outcome outcome --no-figures"
FITS = {
    "adjusted": f"{FIT} --binary",
    "joint": f"{FIT} --exposure mediator --alpha 1",
    "univariable": f"{FIT} --no-covariates",
}
RUN = "--jobs 1 --no-progress --no-figures"
PHENOME = f"screen phenome.csv --outcome d* {RUN}"
SCREENS = {
    "study": f"screen table.csv --exposure * --outcome outcome* --method mv_all {RUN}",
    "near_copy": f"{PHENOME} --exposure X --set tol=0.3 --binary",
    "threshold": f"{PHENOME} --exposure X --covariates copy --set tol=0.3 --p-threshold 1e-50",
    "unadjusted": f"{PHENOME} --exposure X --no-covariates --set tol=0.3",
    "each_other": f"{PHENOME} --exposure X other --no-covariates --method mv_all",
}


def write_table():
    """The four files of ``harmonize``, from simulated GWAS."""
    with tempfile.TemporaryDirectory() as folder:
        study = mr.datasets.write_gwas_example(folder, n_covariates=2, mediator=True, n_outcomes=2)
        files = {trait: str(path) for trait, path in study.files.items()}
        command = ["--exposure", files.pop("exposure")]
        command += ["--outcome", files.pop("outcome"), files.pop("outcome_2")]
        command += ["--covariates", *files.values(), "--reference", str(study.reference)]
        command += ["--instruments-for", "mediator", "--p-threshold", "1e-40"]
        assert main(["harmonize", *command, "--out", "table.csv"]) == 0


def write_phenome():
    """Simulated: X has a near copy, and raises every other one of twelve outcomes."""
    rng = np.random.default_rng(0)
    x = rng.uniform(8, 40, 24)
    traits = {"X": x, "copy": x + rng.normal(0, 8, 24), "other": rng.normal(0, 10, 24)}
    traits |= {f"d{i}": 0.3 * x * (i % 2) for i in range(12)}
    table = pd.DataFrame({"snp": [f"rs{i + 1}" for i in range(24)]})
    for name, beta in traits.items():
        table[f"beta_{name}"], table[f"se_{name}"] = rng.normal(beta).round(2), 1
    table.to_csv("phenome.csv", index=False)


def screen_in_python(checkpoint):
    table = pd.read_csv("phenome.csv", index_col="snp").astype(float)
    beta, se = (table.filter(regex=f"^{kind}_") for kind in ["beta", "se"])
    beta, se = (part.rename(columns=lambda name: name.partition("_")[2]) for part in (beta, se))
    return mr.studies.screen(
        mr.ModelAveragingMR(tol=0.3),
        beta.iloc[:, :3],
        beta.iloc[:, 3:],
        se.iloc[:, 3:],
        fit_params={"X_se": se.iloc[:, :3]},
        p_threshold=1e-50,
        checkpoint=checkpoint,
    )


if __name__ == "__main__":
    from sklearn_mvmr._findings import CODES

    write_table()
    write_phenome()
    Path("codes.json").write_text(json.dumps(sorted(CODES), indent=0) + "\n")
    runpy.run_path(str(Path(__file__).with_name("write_0_1_0.py")))["write_flags"]()
    screen_in_python("checkpoint_python.jsonl")
    with tempfile.TemporaryDirectory() as folder:
        for name, command in (FITS | SCREENS).items():
            assert main([*command.split(), "--out", f"{folder}/{name}"]) == 0
        for name in FITS:
            shutil.copyfile(f"{folder}/{name}/results.json", f"results_{name}.json")
        for name in SCREENS:
            shutil.copyfile(f"{folder}/{name}/checkpoint.jsonl", f"checkpoint_{name}.jsonl")
        shutil.copyfile(f"{folder}/near_copy/screen.csv", "screen_near_copy.csv")
