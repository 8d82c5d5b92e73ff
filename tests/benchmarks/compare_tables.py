"""Set the simulation study's results beside the published ones, as Markdown.

sklearn-mvmr simulate --out study
python tests/benchmarks/compare_tables.py study/tables.csv
"""

import sys

import numpy as np
import pandas as pd
from designs import SHARED

published = pd.read_csv(SHARED / "reference" / "published_tables.csv")
keys = list(published.columns[:6])
rows = pd.read_csv(sys.argv[1]).merge(published, on=keys, suffixes=("", "_paper"))
n, ours, theirs = rows["n_replicates"], rows["coverage"], rows["coverage_paper"]
z = pd.DataFrame(
    {
        "mean": (rows["mean"] - rows["mean_paper"])
        / np.sqrt(rows["sd"] ** 2 / n + rows["sd_paper"] ** 2 / 1000),
        "coverage": (ours - theirs) / np.sqrt(ours * (1 - ours) / n + theirs * (1 - theirs) / 1000),
    }
)
ratio, large = rows["sd"] / rows["sd_paper"], rows["scenario"] > 2
print("## Agreement\n\n| Check | Rows that pass |\n|---|---|")
for name in z:
    passed = f"{(z[name].abs() <= 3).sum()} of {z[name].count()}"
    print(f"| {name.title()} within three Monte Carlo SEs of the difference | {passed} |")
passed = f"{ratio[large].between(0.85, 1.15).sum()} of {large.sum()}"
print(f"| SD within 15%, scenarios 3 and 4 | {passed} |\n")
print(
    f"In scenarios 1 and 2, where near-saturated fits have heavy tails, our SDs are "
    f"{ratio[~large].min():.2f} to {ratio[~large].max():.2f} times the published ones "
    f"(median {ratio[~large].median():.2f}). The rows that miss a check:\n"
)
for i in rows.index[(z.abs() > 3).any(axis=1) | (large & ~ratio.between(0.85, 1.15))]:
    row = rows.loc[i]
    print(
        f"- Table {row['table']}, scenario {row['scenario']}, {row['n_pleiotropic']} pleiotropic, "
        f"`{row['method']}`: z = {z['mean'][i]:.2f} for the mean and {z['coverage'][i]:.2f} for "
        f"coverage; SD ratio {ratio[i]:.2f}."
    )
for number, table in rows.groupby("table"):
    figures = ["mean", "sd", *(["mean_se", "coverage", "power"] if number > 2 else [])]
    labels = ["scenario", "n_pleiotropic", "theta", "method"]
    print(f"\n## Table {number}\n\nOurs, with the published figure in brackets.\n")
    print("|", " | ".join([*labels, *figures]), "|\n" + "|---" * (4 + len(figures)) + "|")
    for _, row in table.iterrows():
        cells = [f"{row[name]:.3f} ({row[name + '_paper']:.3f})" for name in figures]
        print("|", " | ".join([*map(str, row[labels]), *cells]), "|")
