"""Real questions whose answer is known: ``python tests/benchmarks/controls.py``.

The tables and their truths are in ``../shared/controls``. A control is right if the interval
excludes zero for a positive effect, includes zero for none, or includes one for a trait on itself.
"""

import os
import warnings
from pathlib import Path

import pandas as pd

import sklearn_mvmr as mr

SHARED = Path(os.environ.get("SKLEARN_MVMR_SHARED", Path(__file__).parents[3] / "shared"))

CARDIOMETABOLIC, LIPOPROTEINS = "controls/cardiometabolic.csv.gz", "data/lipoproteins_cad.csv"
METABOLITES = "controls/metabolites_chd.csv.gz"
# Further questions on the same tables. Their truths are model-labelled too, and were fixed after
# the rule for near copies was, and before any of them was fitted.
FURTHER = [
    (CARDIOMETABOLIC, "T2D", "CAD", "Stroke", 5e-8, "positive"),
    (CARDIOMETABOLIC, "TG", "CAD", "Stroke", 5e-8, "positive"),
    (CARDIOMETABOLIC, "LDL", "Stroke", "CAD", 5e-8, "positive"),
    (CARDIOMETABOLIC, "BMI", "UA", "CAD Stroke", 5e-8, "positive"),
    (CARDIOMETABOLIC, "UA", "Stroke", "CAD", 5e-8, "zero"),
    (CARDIOMETABOLIC, "TBil", "Stroke", "CAD", 5e-8, "zero"),
    (CARDIOMETABOLIC, "TBil", "T2D", "CAD Stroke HBA1C", 5e-8, "zero"),
    (CARDIOMETABOLIC, "HDL", "Stroke", "CAD", 5e-8, "zero"),
    ("data/lipids_chd.csv", "TG", "CHD", "", None, "positive"),
    (LIPOPROTEINS, "TG", "CAD", "", None, "positive"),
    (LIPOPROTEINS, "S_LDL_P", "CAD", "", None, "positive"),
    (LIPOPROTEINS, "ApoA1", "CAD", "", None, "zero"),
    (METABOLITES, "nmr_LDL_C", "CHD", "", None, "positive"),
    (METABOLITES, "TG", "CHD", "", None, "positive"),
    (METABOLITES, "nmr_ApoA1", "CHD", "", None, "zero"),
]


def controls(further=False):
    table = pd.read_csv(SHARED / "controls" / "controls.csv")
    if further:
        table = pd.DataFrame(FURTHER, columns=table.columns[:6])
    return table.assign(exclude=table["exclude"].fillna("").str.split())


def analyze(control, **options):
    path = SHARED / control.table
    matrix = path.with_name(f"{path.name.split('.')[0]}_trait_correlation.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mr.MRWarning)  # They are among the caveats.
        data = mr.io.read_table(
            path,
            exposure=control.exposure,
            outcome=control.outcome,
            exclude=control.exclude or None,
        )
    return mr.analyze(
        data,
        p_threshold=None if pd.isna(control.p_threshold) else control.p_threshold,
        trait_correlation=matrix if matrix.is_file() else None,
        **options,
    )


def is_right(estimate, truth):
    if truth == "positive":
        return estimate["ci_lower"] > 0
    return estimate["ci_lower"] <= {"zero": 0, "one": 1}[truth] <= estimate["ci_upper"]


def run(control, **options):
    found = analyze(control, **options).to_dict()
    estimates = found["estimates"]
    answer = estimates[found["recommended"]]
    direct = estimates.get("model_averaging", estimates["ivw"])
    compared = {"IVW": estimates["ivw"], "Post-reg": estimates["post_reg"], "Direct": direct}
    return {
        "Table": Path(control.table).name.split(".")[0],
        "Question": f"{control.exposure} on {control.outcome}",
        "Truth": control.truth,
        "Estimate": "{effect:.3f} ({ci_lower:.3f} to {ci_upper:.3f})".format(**answer),
        "Through": len(estimates["total"]["through"]),
        **{name: is_right(one, control.truth) for name, one in compared.items()},
        "Answer": is_right(answer, control.truth),
        "Beside the answer": " ".join(found["answer"]["caveats"]),
    }


if __name__ == "__main__":
    for further in (False, True):
        rows = pd.DataFrame(run(control) for control in controls(further).itertuples())
        print(rows.to_string(index=False))
        print(rows.groupby("Truth")[["IVW", "Post-reg", "Direct", "Answer"]].sum(), flush=True)
    chosen = controls().dropna(subset="p_threshold")
    print("With --mediators auto")
    print(
        pd.DataFrame(run(c, mediators="auto") for c in chosen.itertuples()).to_string(index=False)
    )
