"""``harmonize --instruments-for all`` beside a plain run, on 30 simulated files that all differ.

python tests/benchmarks/whole_study.py FOLDER [N_VARIANTS] [N_HITS]

Each trait has its own hits, in loci of 20, and lacks another 1% of the variants. The files are
written once. Each run is a process of its own, and its time is CPU time.
"""

import os
import subprocess
import sys
from pathlib import Path

import large_study

N_FILES = 30


def measure(command):
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    first_line = process.stdout.read().partition("\n")[0]
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, first_line


def main(folder, n_variants=500_000, n_hits=1000):
    files = [str(folder / f"trait_{j:02}.tsv.gz") for j in range(N_FILES)]
    if not Path(files[-1]).exists():
        folder.mkdir(parents=True, exist_ok=True)
        large_study.main(folder, n_variants, N_FILES, n_hits, own_hits=True)
    plain = [sys.executable, "-m", "sklearn_mvmr", "harmonize", "--exposure", files[0]]
    plain += ["--outcome", files[1], "--covariates", *files[2:], "--p-threshold", "5e-8"]
    plain += ["--reference", str(folder / "panel"), "--out", str(folder / "table.csv")]
    plain += ["--force", "--jobs", "1"]
    seconds = []
    for name, flags in {"plain": [], "all": ["--instruments-for", "all"]}.items():
        cpu, megabytes, first_line = measure(plain + flags)
        seconds.append(cpu)
        print(f"{name:5} {cpu:6.1f} s {megabytes:6.0f} MB  {first_line}", flush=True)
    print(f"ratio {seconds[1] / seconds[0]:6.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
