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


def controls():
    table = pd.read_csv(SHARED / "controls" / "controls.csv")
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
    rows = pd.DataFrame(run(control) for control in controls().itertuples())
    print(rows.to_string(index=False))
    print(rows.groupby("Truth")[["IVW", "Post-reg", "Direct", "Answer"]].sum())
    chosen = controls().dropna(subset="p_threshold")
    print("With --mediators auto")
    print(
        pd.DataFrame(run(c, mediators="auto") for c in chosen.itertuples()).to_string(index=False)
    )
