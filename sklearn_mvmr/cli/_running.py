"""What the flags of a long, resumable run ask for."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from joblib import parallel_config

from .._utils.optional import import_extra
from .._utils.progress import is_terminal
from ..io._files.writing import check_replaceable
from ..studies._saving import holds_only_failures

CHECKPOINT = "checkpoint.jsonl"


@contextmanager
def run_options(args: argparse.Namespace, result: str) -> Iterator[dict[str, Any]]:
    """Connect to any cluster, and yield the keyword arguments that the studies share."""
    options = {"random_state": args.seed, "n_jobs": args.jobs}
    options["progress"] = is_terminal() and not args.no_progress
    if args.out is not None:
        options["checkpoint"] = args.out / CHECKPOINT
        check_replaceable(table := args.out / result, force=True)
        if table.exists() and not options["checkpoint"].exists() and not holds_only_failures(table):
            raise FileExistsError(f"{table} already exists. Choose another --out.")
    if args.scheduler is None:
        yield options
        return
    distributed = import_extra("distributed", extra="dask", purpose="--scheduler")
    with distributed.Client(args.scheduler, timeout=15), parallel_config(backend="dask"):
        yield options
