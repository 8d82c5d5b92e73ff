"""Write ``0.2.0/``. Run it in that folder, with commit 6976886 first on the path."""

import json
import re
import runpy
import shutil
import tempfile
from pathlib import Path

import sklearn_mvmr as mr
from sklearn_mvmr.cli import main

FIT = "fit table.csv --exposure exposure --outcome outcome --no-figures"
FITS = {
    "adjusted": f"{FIT} --binary",
    "joint": f"{FIT} --exposure trait_01 --alpha 1",
    "univariable": f"{FIT} --no-covariates",
}
SCREEN = "screen table.csv --exposure * --outcome outcome --method mv_all --jobs 1 --no-progress"


def write_table():
    """The four files of ``harmonize``, from simulated GWAS."""
    with tempfile.TemporaryDirectory() as folder:
        study = mr.datasets.write_gwas_example(folder, n_covariates=2)
        files = {trait: str(path) for trait, path in study.files.items()}
        command = ["--exposure", files.pop("exposure"), "--outcome", files.pop("outcome")]
        command += ["--covariates", *files.values(), "--reference", str(study.reference)]
        assert main(["harmonize", *command, "--p-threshold", "1e-20", "--out", "table.csv"]) == 0


def write_codes():
    """The analysis' own caveats, and the codes that reading gives, which stand in its source."""
    from sklearn_mvmr.analysis._caveats import CAVEATS

    source = "".join(path.read_text() for path in Path(mr.io.__file__).parent.rglob("*.py"))
    noted = r'Note\(\s*"(\w+)"|\(\s*"(\w+_\w+)",\s*(?:""|trait),'
    codes = {code for pair in re.findall(noted, source) for code in pair if code}
    codes |= {"allele_frequencies_disagree", "log_p_values", "correlation_replaced", *CAVEATS}
    Path("codes.json").write_text(json.dumps(sorted(codes), indent=0) + "\n")


if __name__ == "__main__":
    write_table()
    write_codes()
    runpy.run_path(str(Path(__file__).with_name("write_0_1_0.py")))["write_flags"]()
    with tempfile.TemporaryDirectory() as folder:
        for name, command in (FITS | {"screen": SCREEN}).items():
            assert main([*command.split(), "--out", f"{folder}/{name}"]) == 0
        for name in FITS:
            shutil.copyfile(f"{folder}/{name}/results.json", f"results_{name}.json")
        shutil.copyfile(f"{folder}/screen/checkpoint.jsonl", "checkpoint.jsonl")
