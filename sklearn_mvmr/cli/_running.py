"""What the flags of a long, resumable run ask for."""

import argparse
import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from joblib import parallel_config

from .._utils.optional import import_extra
from .._utils.progress import is_terminal
from ..io._files.writing import check_replaceable
from ..studies._saving import holds_only_failures
from ._stopping import OUT_OF_MEMORY, is_out_of_memory

CHECKPOINT = "checkpoint.jsonl"


class UnfinishedError(RuntimeError):
    """Some pairs of a screen failed for a reason other than their data."""


@contextmanager
def run_options(args: argparse.Namespace, result: str) -> Iterator[dict[str, Any]]:
    """Connect to any cluster, and yield the keyword arguments that the studies share.

    Whatever stops the run, bad input apart, comes out with a sentence on how to go on.
    """
    options: dict[str, Any] = {"progress": is_terminal() and not args.no_progress}
    if args.out is not None:
        options["checkpoint"] = args.out / CHECKPOINT
        check_replaceable(table := args.out / result, force=True)
        if table.exists() and not options["checkpoint"].exists() and not holds_only_failures(table):
            raise FileExistsError(f"{table} already exists. Choose another --out.")
    with ExitStack() as cluster:
        if args.scheduler is not None:
            distributed = import_extra("distributed", extra="dask", purpose="--scheduler")
            cluster.enter_context(distributed.Client(args.scheduler, timeout=15))
            cluster.enter_context(parallel_config(backend="dask"))
        try:
            yield options
        except ValueError:
            raise
        except Exception as error:
            raise OSError(f"{_cause(error)} {_way_on(options.get('checkpoint'))}") from error
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(_way_on(options.get("checkpoint")))
            raise


def _cause(error: Exception) -> str:
    if is_out_of_memory(error):
        return OUT_OF_MEMORY
    if isinstance(error, BrokenExecutor):
        return "A worker process was killed. If memory ran out, use fewer --jobs."
    if isinstance(error, UnfinishedError):
        return str(error)
    return f"The run stopped with {type(error).__name__}: {' '.join(str(error).split())}."


def _way_on(checkpoint: Path | None) -> str:
    if checkpoint is None:
        return "Run the command again, with --out DIR to keep its work as it goes."
    if not os.path.exists(checkpoint):
        return "Run the command again, with an --out that can be written."
    return f"Run the command again to resume: the finished work is kept in {checkpoint}."
