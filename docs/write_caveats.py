"""Write ``caveats.md`` from the package's table of codes: ``python docs/write_caveats.py``."""

from pathlib import Path

from sklearn_mvmr._findings import CODES, Gravity

INTRODUCTION = """\
<!-- Made by write_caveats.py from the table of codes. Change that, not this page. -->

# Caveats and notes

Each doubt or note has a code. You will find it in `Analysis.caveats`, under `caveats` in the JSON,
or in `SummaryStats.notes`. The report shows the gravest first.

A doubt moves down to the further caveats when it concerns only a covariate, the selection data or a
secondary estimate, or when the data show that it would not change the conclusion. A doubt about one
secondary method stands under that method's table. When an estimator's own warning bears on the
answer, it is a caveat with the code `warning`, and its own code is given as its `cause`.
"""
SECTIONS = {
    Gravity.CRITICAL: "The answer may be wrong outright",
    Gravity.GRAVE: "Beside the answer",
    Gravity.MINOR: "Further caveats, and doubts about one method",
    Gravity.FACT: "Notes on the data, which are not doubts",
}


def page():
    lines = [INTRODUCTION]
    for gravity, title in SECTIONS.items():
        lines += [f"## {title}", "", "| Code | What it means | What to do |", "|---|---|---|"]
        for code, row in CODES.items():
            if row.gravity == gravity:
                lines.append(f"| `{code}` | {row.meaning} | {row.remedy or 'Nothing.'} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("caveats.md").write_text(page(), encoding="utf-8")
