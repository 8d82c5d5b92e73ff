"""Real questions whose answer is known: ``python tests/benchmarks/controls.py``.

The tables are in ``../shared/controls``. So are 63 questions, and ``questions.csv`` has the rest.
The truths are model-labelled, and were fixed before any fit.
"""

import os
import warnings
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

import sklearn_mvmr as mr

SHARED = Path(os.environ.get("SKLEARN_MVMR_SHARED", Path(__file__).parents[3] / "shared"))


def controls():
    """Every question, with whether it shaped the verdict."""
    tables = [
        pd.read_csv(SHARED / "controls" / f"{name}.csv") for name in ["controls", "more_controls"]
    ]
    own = pd.read_csv(Path(__file__).with_name("questions.csv"))
    table = pd.concat([*tables, own], ignore_index=True)[own.columns].fillna({"use": "tuning"})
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


def shown(estimate):
    return int(estimate["ci_lower"] > 0) - int(estimate["ci_upper"] < 0)


def run(control):
    found = analyze(control).to_dict()
    estimates, (verdict,) = found["estimates"], found["answer"]["verdict"]
    truth = {"negative": -1, "zero": 0}.get(control.truth, 1)

    def graded(estimate):
        sign = shown(estimate)
        return "not_shown" if not sign else "wrong sign" if sign == -truth else "effect"

    answer = estimates[found["recommended"]]
    return {
        "Use": control.use,
        "Truth": "true effect" if truth else "null",
        "Table": Path(control.table).name.split(".")[0],
        "Question": f"{control.exposure} on {control.outcome}",
        "Verdict": graded(answer) if verdict == "effect" else verdict,
        "Estimate alone": graded(answer),
        "IVW": graded(estimates["ivw"]),
        "Post-reg": graded(estimates["post_reg"]),
        "Depends on": " ".join(found["answer"]["depends_on"][0][:5]),
    }


def tally(rows):
    methods = ["Verdict", "Estimate alone", "IVW", "Post-reg"]
    long = rows.melt(["Use", "Truth"], methods, "Method", "Result")
    return pd.crosstab([long["Use"], long["Truth"], long["Method"]], long["Result"])


if __name__ == "__main__":
    rows = pd.DataFrame(Parallel(-1)(delayed(run)(row) for _, row in controls().iterrows()))
    print(rows.to_string(index=False), tally(rows), sep="\n\n")
