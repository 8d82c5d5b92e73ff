"""Time and memory of ``read_table`` on simulated tables, beside pandas, under a 3 GB cap (Linux).

    python tests/benchmarks/read_table.py [--only WORD] [--folder DIR]

Each reader runs in a new process with the address space of ``ulimit -v 3000000``. Memory is the
peak resident size beyond that after the imports. pandas only parses: it neither recognises nor
checks anything. Exits with 1 if a table of 10,000 variants by 500 traits takes over five times its
size, if a table within the limits is not read, or if one past them is not refused within 10 s by
a message that names the limit. A workbook is a zip archive, and is held to five times its size
unpacked; the ratio printed is to the file's.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from csv import QUOTE_NONE
from functools import partial
from pathlib import Path

CAP = 3_000_000 * 1024
N_VARIANTS, N_TRAITS = 10_000, 500
ROW = "rs{},0.0123,0.004,-0.056,0.0078\n"
HEADER = "snp,beta_T0,se_T0,beta_T1,se_T1\n"


def wide(n_variants=N_VARIANTS, decimals=None):
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    columns = {"snp": [f"rs{17 * i}" for i in range(n_variants)]}
    for j in range(N_TRAITS):
        columns[f"beta_T{j}"] = rng.normal(0, 0.02, n_variants)
        columns[f"se_T{j}"] = rng.uniform(0.005, 0.02, n_variants)
    table = pd.DataFrame(columns)
    return table if decimals is None else table.round(decimals)


def write_csv(table, path):
    import pyarrow as pa
    from pyarrow import csv

    options = csv.WriteOptions(quoting_style="none")
    csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), path, options)


def write_with_gaps(path):
    """As R's write.csv does, with the ids in quotation marks and NA for a missing value."""
    table = wide(decimals=4)
    table.iloc[::100, 5::50] = float("nan")
    table["snp"] = '"' + table["snp"] + '"'
    compression = {"method": "gzip", "compresslevel": 1}
    table.to_csv(path, index=False, na_rep="NA", quoting=QUOTE_NONE, compression=compression)


def write_long(path):
    import pandas as pd

    table = wide(decimals=4)
    parts = (
        pd.DataFrame({"snp": table["snp"], "trait": f"T{j}"}).assign(
            beta=table[f"beta_T{j}"], se=table[f"se_T{j}"]
        )
        for j in range(N_TRAITS)
    )
    write_csv(pd.concat(parts), path)


def write_ld(path, size=5000):
    import numpy as np
    import pandas as pd

    ids = [f"rs{i}" for i in range(size)]
    values = np.random.default_rng(0).uniform(-0.1, 0.1, (size, size))
    values = (values + values.T).round(6)
    np.fill_diagonal(values, 1)
    write_csv(pd.DataFrame(values, pd.Index(ids, name="snp"), ids).reset_index(), path)


def write_lines(path, header, row, n_rows):
    with open(path, "w") as file:
        file.write(header)
        file.writelines(map(row.format, range(n_rows)))


def write_workbook(path, rows):
    """``rows`` is the XML of the rows below the header; openpyxl would take minutes to write it."""
    import openpyxl

    book, template = openpyxl.Workbook(), path.with_name("template.xlsx")
    book.active.append(next(rows))
    book.save(template)
    with (
        zipfile.ZipFile(template) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            head, end, tail = source.read(name).partition(b"</sheetData>")
            with target.open(name, "w") as file:
                file.write(head)
                for row in rows if end else ():
                    file.write(row.encode())
                file.write(end + tail)


def wide_rows():
    table = wide(decimals=6)
    yield list(table)
    for snp, *values in table.itertuples(index=False):
        cells = "".join(f"<c><v>{value}</v></c>" for value in values)
        yield f'<row><c t="str"><v>{snp}</v></c>{cells}</row>'


def stray_rows():
    yield HEADER.strip().split(",")
    for i in range(12):
        yield f'<row><c t="str"><v>rs{i}</v></c>{"<c><v>0.01</v></c>" * 4}</row>'
    yield '<row r="1048576"><c r="XFD1048576" s="0"/></row>'


def too_many_rows():
    yield HEADER.strip().split(",")
    yield from [f"<row>{'<c><v>1</v></c>' * 1000}</row>"] * 51_000


def write_tall_parquet(path):
    import numpy as np
    import pyarrow as pa
    from pyarrow import parquet

    part = pa.table(dict.fromkeys(HEADER.strip().split(","), np.ones(1_000_000)))
    parquet.write_table(pa.concat_tables([part] * 40), path)


# Name -> what must happen, and how to write the file.
CASES = {
    "wide_4_decimals.csv": ("five times", lambda path: write_csv(wide(decimals=4), path)),
    "wide_all_digits.csv": ("five times", lambda path: write_csv(wide(), path)),
    "wide_with_gaps.csv.gz": ("read", write_with_gaps),
    "long.csv": ("five times", write_long),
    "wide.parquet": ("five times", lambda path: wide().to_parquet(path)),
    "wide.xlsx": ("five times", lambda path: write_workbook(path, wide_rows())),
    "ld_5000.csv": ("read", write_ld),
    "tall_at_the_limits.csv": (
        "read",
        partial(
            write_lines,
            header="snp,chr,pos" + "".join(f",beta_T{j},se_T{j}" for j in range(11)) + "\n",
            row="rs{0},1,{0}" + ",0.12,0.03" * 11 + "\n",
            n_rows=1_999_000,
        ),
    ),
    "stray_format.xlsx": ("read", lambda path: write_workbook(path, stray_rows())),
    "too_many_bytes.csv": (
        "refused",
        partial(write_lines, header=HEADER, row=ROW, n_rows=8_000_000),
    ),
    "too_many_variants.csv": (
        "refused",
        partial(write_lines, header=HEADER, row=ROW, n_rows=5_700_000),
    ),
    "too_many_rows.csv": (
        "refused",
        partial(write_lines, header=HEADER, row="{},1,1,1,1\n", n_rows=12_000_000),
    ),
    "too_many_cells.csv": (
        "refused",
        partial(
            write_lines,
            header="snp" + "".join(f",beta_T{j},se_T{j}" for j in range(500)) + "\n",
            row="rs{}" + ",1" * 1000 + "\n",
            n_rows=100_000,
        ),
    ),
    "too_many_columns.csv": ("refused", lambda path: path.write_text("1," * 3_000_000)),
    "too_many_rows.parquet": ("refused", write_tall_parquet),
    "too_many_cells.xlsx": ("refused", lambda path: write_workbook(path, too_many_rows())),
}


def read(reader, path):
    """Print the outcome, the seconds by the clock and of the processor, and the bytes."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    import openpyxl  # noqa: F401
    import pandas as pd
    import pyarrow.parquet  # noqa: F401

    from sklearn_mvmr.io import read_table
    from sklearn_mvmr.io._tables.read_matrix import read_matrix

    if reader == "pandas":
        function = {".parquet": pd.read_parquet, ".xlsx": pd.read_excel}
        function = function.get(path.suffix, pd.read_csv)
    elif path.name.startswith("ld"):
        function = read_matrix
    else:
        function = partial(read_table, exposure="T0", outcome="T1", missing="drop")
    before, start = resource.getrusage(resource.RUSAGE_SELF), time.perf_counter()
    try:
        function(path)
        outcome = "read"
    except (ValueError, MemoryError) as error:
        outcome = "refused" if "the limit for" in str(error) else type(error).__name__
    seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF)
    processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(json.dumps([outcome, seconds, processor, (after.ru_maxrss - before.ru_maxrss) * 1024]))


def child(*arguments):
    command = [sys.executable, "-P", __file__, "--child", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False).stdout


def main(folder, only):
    missed = False
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, (target, _) in CASES.items():
        if only not in name:
            continue
        path = Path(folder) / name
        if not path.exists():
            child("write", path)  # since a child's peak memory starts from its parent's
        size = path.stat().st_size
        unpacked = size
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as archive:
                unpacked = sum(part.file_size for part in archive.infolist())
        print(f"{name}, {size / 1e6:.3g} MB")
        for reader in ["ours"] if target == "refused" else ["ours", "pandas"]:
            outcome, seconds, processor, used = json.loads(
                child(reader, path) or '["crashed", 0, 0, 0]'
            )
            print(
                f"  {reader:7}{outcome:12}{seconds:6.1f} s {processor:6.2f} s of processor time "
                f"{used / 1e6:6.0f} MB"
                + (f" {used / size:5.1f} x its size" if target == "five times" else ""),
                flush=True,
            )
            if reader == "ours" and target == "refused":
                missed |= outcome != "refused" or seconds > 10
            elif reader == "ours":
                missed |= outcome != "read" or (target == "five times" and used > 5 * unpacked)
    return int(missed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="", help="run the cases whose name has this in it")
    parser.add_argument("--folder", help="keep the simulated files here, to use again")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        task, file = args.child[0], Path(args.child[1])
        sys.exit(CASES[file.name][1](file) if task == "write" else read(task, file))
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(main(args.folder or temporary, args.only))
