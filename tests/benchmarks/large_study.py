"""Write a simulated panel and GWAS files of real size, for ``instruments.py``.

python tests/benchmarks/large_study.py FOLDER N_VARIANTS N_DISTINCT_FILES

``whole_study.py`` calls it with ``own_hits``, which gives each trait as many hits of its own.
"""

import gzip
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv
from scipy.special import ndtr

N_PEOPLE, N_HITS = 500, 20_000
BLOCK, N_PATTERNS = 20, 5000
TABS = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")


def patterns(rng):
    """Blocks of variants in LD, packed as in a .bed file; and their allele frequencies."""
    frequency = rng.uniform(0.05, 0.95, (N_PATTERNS, 1))
    packed = np.empty((N_PATTERNS, BLOCK, N_PEOPLE // 4), np.uint8)
    haplotypes = np.zeros((N_PATTERNS, 2 * N_PEOPLE), np.uint8)
    for j in range(BLOCK):
        draw, link = rng.random(haplotypes.shape, np.float32), 0.98 * bool(j)
        haplotypes = np.where(draw < link, haplotypes, draw < link + (1 - link) * frequency)
        codes = np.array([3, 2, 0], np.uint8)[haplotypes[:, ::2] + haplotypes[:, 1::2]]
        packed[:, j] = codes.reshape(N_PATTERNS, -1, 4) @ np.array([1, 4, 16, 64], np.uint8)
    return packed, frequency.ravel()


def main(folder, n_variants, n_files, n_hits=N_HITS, own_hits=False):
    rng = np.random.default_rng(0)
    packed, frequency = patterns(rng)
    blocks = rng.integers(N_PATTERNS, size=n_variants // BLOCK)
    with (folder / "panel.bed").open("wb") as file:
        file.write(b"\x6c\x1b\x01")
        for some in np.array_split(blocks, 50):
            file.write(packed[some].tobytes())
    (folder / "panel.fam").write_text("".join(f"p{i} p{i} 0 0 0 -9\n" for i in range(N_PEOPLE)))

    chromosome, step = np.divmod(np.arange(n_variants), -(-n_variants // 22))
    position = step * 600 + rng.integers(1, 600, n_variants)
    numbers = pa.array(rng.permutation(n_variants) * 37 + 1).cast("string")
    ids = compute.binary_join_element_wise("rs", numbers, "")
    base = rng.integers(4, size=n_variants)
    other = base ^ rng.choice([1, 2, 3], n_variants, p=[0.18, 0.67, 0.15])
    first, second = (pa.array(list("ACGT")).take(one) for one in (base, other))
    bim = [chromosome + 1, ids, 0 * step, position, first, second]
    csv.write_csv(pa.table(bim, names=list("abcdef")), folder / "panel.bim", TABS)

    is_hit = np.repeat(rng.permutation(len(blocks)) < n_hits // BLOCK, BLOCK)
    common = rng.normal(size=n_variants)
    for j in range(n_files):
        eaf = np.repeat(frequency[blocks], BLOCK) + rng.uniform(-0.01, 0.01, n_variants)
        se = (2 * eaf * (1 - eaf) * 100_000) ** -0.5
        z = (0.6 * common + 0.8 * rng.normal(size=n_variants)).clip(-5, 5)
        z += is_hit * (1.0 if j else 12.0)
        if own_hits and j:
            z += 12.0 * np.repeat(rng.permutation(len(blocks)) < n_hits // BLOCK, BLOCK)
        table = pa.table(
            {
                "chromosome": chromosome + 1,
                "base_pair_location": position,
                "effect_allele": first,
                "other_allele": second,
                "beta": (z * se).round(6),
                "standard_error": se.round(6),
                "effect_allele_frequency": eaf.round(4),
                "p_value": np.maximum(2 * ndtr(-np.abs(z)), 1e-37).astype(np.float32)
                if j
                else 2 * ndtr(-np.abs(z)),
                "rsid": ids,
            }
        )
        if j:
            table = table.filter(rng.random(n_variants) > 0.01)
        else:
            with (folder / "hits.tsv").open("wb") as file:
                file.write("\t".join(table.column_names).encode() + b"\n")
                csv.write_csv(table.filter(is_hit), file, TABS)
        with gzip.open(folder / f"trait_{j:02}.tsv.gz", "wb", compresslevel=6) as file:
            file.write("\t".join(table.column_names).encode() + b"\n")
            csv.write_csv(table, file, TABS)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
