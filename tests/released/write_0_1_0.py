"""Write ``0.1.0/``. Run it in that folder, with commit a86bed1 first on the path."""

import argparse
import json
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main

FIT = "fit table.csv --exposure exposure --outcome d0 --no-figures"
FITS = {
    "adjusted": f"{FIT} --covariates trait_03 trait_08 --binary",
    "joint": f"{FIT} --exposure trait_03 --covariates trait_08 --alpha 1",
    "univariable": "fit harmonized.csv --exposure X --outcome Y --no-figures",
}
SCREEN = (
    "screen table.csv --exposure * --outcome d* --method mv_median --set n_bootstrap=20 --jobs 1 "
    "--no-progress"
)
WITH_LD = (
    "screen table.csv --exposure * --outcome d* --method mv_all --ld ld.csv --jobs 1 --no-progress"
)
AVERAGING = "screen table.csv --exposure * --outcome d* --set tol=0.5 --jobs 1 --no-progress"
SOME_SE = AVERAGING.replace("table.csv", "some_se.csv")


def write_some_se():
    pd.read_csv("table.csv").drop(columns="se_trait_08").to_csv("some_se.csv", index=False)


def read_table():
    table = pd.read_csv("table.csv", index_col="snp")
    parts = (table.filter(regex=f"^{kind}_") for kind in ["beta", "se"])
    return [part.rename(columns=lambda name: name.partition("_")[2]) for part in parts]


def screen_with_overlap(checkpoint):
    beta, se = read_table()
    matrix = pd.DataFrame(0.25 + 0.75 * np.eye(7), beta.columns, beta.columns)
    return mr.studies.screen(
        mr.DebiasedMVIVWRegressor(trait_correlation=matrix),
        beta.iloc[:, :3],
        beta.iloc[:, 3:],
        se.iloc[:, 3:],
        exposures=beta.columns[:3],
        fit_params={"X_se": se.iloc[:, :3]},
        checkpoint=checkpoint,
    )


def screen_in_python(checkpoint):
    beta, se = read_table()
    X, groups = beta.iloc[:, :3], pd.Series(np.arange(len(beta)) // 2, beta.index)
    estimator = mr.PostLassoMRCV(np.array([8.0, 4, 2, 1, 0]), cv=mr.model_selection.VariantKFold(5))
    return mr.studies.screen(
        estimator,
        X,
        beta.iloc[:, 3:],
        se.iloc[:, 3:],
        exposures=X.columns,
        fit_params={"groups": groups, "ld": np.eye(len(X))},
        checkpoint=checkpoint,
    )


def write_tables():
    data, rng = mr.datasets.make_example(), np.random.default_rng(0)
    table = data.to_frame().filter(regex="snp|exposure|_03|_08")
    for i in range(4):
        table[f"beta_d{i}"], table[f"se_d{i}"] = rng.normal(data.y, data.y_se), data.y_se.to_numpy()
    table[:20].round(5).to_csv("table.csv", index=False)
    ids, ld = table["snp"][:20], np.kron(np.eye(10), [[1, -0.5], [-0.5, 1]]) + 0.0
    pd.DataFrame(ld, ids, ids.to_numpy()).to_csv("ld.csv")

    # Simulated: rs1 has a second pair of alleles, and rs7 and rs8 lie beside rs6.
    places = [1, 1, 2, 3, 4, 5, 6, 6.0001, 6.0002]
    gwas = pd.DataFrame({"rsid": [f"rs{i}" for i in [1, *range(1, 9)]], "chromosome": 1})
    gwas["base_pair_location"] = [round(place * 2e7) for place in places]
    gwas = gwas.assign(effect_allele="A", other_allele=list("GCGGGGGGG"), standard_error=0.01)
    with tempfile.TemporaryDirectory() as folder:
        x = np.linspace(0.2, 0.1, len(gwas))
        for name, beta in {"X": x, "Y": rng.normal(0.3 * x, 0.01)}.items():
            gwas.assign(beta=beta.round(4)).to_csv(f"{folder}/{name}.tsv", sep="\t", index=False)
        files = ["--exposure", f"{folder}/X.tsv", "--outcome", f"{folder}/Y.tsv"]
        assert main(["harmonize", *files, "--p-threshold", "5e-8", "--out", "harmonized.csv"]) == 0


def write_flags():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        main([])
    lines = []
    for command, parser in parse.call_args.args[0]._actions[-1].choices.items():
        for action in parser._actions[1:]:
            flag = [command, *action.option_strings[:1]]
            choices = None if action.choices is None else [str(one) for one in action.choices]
            kind = getattr(action.type, "__name__", None)
            lines.append(json.dumps([flag, action.nargs, kind, choices, action.default]))
    Path("flags.jsonl").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write_tables()
    write_flags()
    screen_in_python("checkpoint_python.jsonl")
    screen_with_overlap("checkpoint_overlap.jsonl")
    with tempfile.TemporaryDirectory() as folder:
        write_some_se()
        screens = {"command": SCREEN, "ld": WITH_LD, "averaging": AVERAGING, "some_se": SOME_SE}
        for name, command in (FITS | screens).items():
            assert main([*command.split(), "--out", f"{folder}/{name}"]) == 0
        for name in FITS:
            shutil.copyfile(f"{folder}/{name}/results.json", f"results_{name}.json")
        for name in screens:
            shutil.copyfile(f"{folder}/{name}/checkpoint.jsonl", f"checkpoint_{name}.jsonl")
        Path("some_se.csv").unlink()
