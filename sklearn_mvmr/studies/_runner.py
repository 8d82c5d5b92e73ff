"""Run independent tasks through joblib, with a progress bar and a checkpoint."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, delayed, parallel_config
from tqdm.auto import tqdm

from .._checkpoint import FAULT, Done, Rows, Salvage, open_checkpoint
from .._numerics.threads import one_blas_thread

Task = Callable[[], Rows]


def _perform(name: str, task: Task) -> tuple[str, Rows]:
    with one_blas_thread(), parallel_config(backend="sequential"):
        return name, task()


def _end_with(parent: int) -> None:
    """Make this worker end when its parent has, even if that was killed and could not say so."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # On Windows an orphan keeps its parent's id.
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _sparing_children_sighup() -> Iterator[None]:
    """Processes started here leave a hang-up to their parent, which ends them in order.

    A terminal sends it to them all, and joblib's tracker of shared memory would die untidily.
    """
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])  # Children inherit this.
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _wait_for_feeders(threads: set[threading.Thread]) -> None:
    """Let the threads that fed the stopped workers release their semaphores.

    joblib does not wait for them, and reports a leak if the process ends first.
    """
    for thread in threads:
        if thread.name == "QueueFeederThread":
            thread.join(timeout=5)


@contextmanager
def _results(
    tasks: Iterable[tuple[str, Task]], n_jobs: int | None
) -> Iterator[Iterator[tuple[str, Rows]]]:
    """Each task's name and rows as they come. If the block fails, the workers are ended."""
    # Only local worker processes run the initializer: threads and Dask's workers do not.
    parallel = Parallel(
        n_jobs, return_as="generator_unordered", initializer=_end_with, initargs=(os.getpid(),)
    )
    # A task's data travels inside the callable. As an argument, joblib's Dask backend would
    # scatter it to one worker, and the run would hang if that worker were lost.
    calls = (delayed(partial(_perform, name, task))() for name, task in tasks)
    earlier_threads = set(threading.enumerate())
    with _sparing_children_sighup():
        results = parallel(calls)
    try:
        yield results
    except BaseException as error:
        try:
            results.throw(error)  # joblib stops its workers, and raises the error again.
        finally:
            _wait_for_feeders(set(threading.enumerate()) - earlier_threads)


def _has_fault(rows: Rows) -> bool:
    return any(row.get(FAULT) for row in rows)


def run_tasks(
    sizes: Mapping[str, int],
    make_task: Callable[[str], Task],
    *,
    settings: dict[str, Any],
    checkpoint: str | os.PathLike[str] | None,
    n_jobs: int | None,
    progress: bool,
    unit: str,
    salvage: Salvage | None = None,
) -> Rows:
    """The rows of the tasks that ``sizes`` names, in its order. Each is made as it is needed.

    A task that raises stops the run. One with a row that met a fault does not, but it is not
    recorded either, so that the next run does it again.
    """
    with open_checkpoint(checkpoint, settings, salvage) as record:
        found: Done = dict(record.done)
        pending = [name for name in sizes if name not in found or _has_fault(found[name])]
        total = sum(sizes.values())
        finished = total - sum(sizes[name] for name in pending)
        with (
            tqdm(total=total, initial=finished, unit=unit, disable=not progress) as bar,
            _results(((name, make_task(name)) for name in pending), n_jobs) as results,
        ):
            for name, rows in results:
                if name in found:  # The rows that were stored beside a fault stand.
                    both = zip(found[name], rows, strict=True)
                    rows = [new if old.get(FAULT) else old for old, new in both]
                found[name] = rows
                if not _has_fault(rows):
                    record.add(name, rows)
                bar.update(sizes[name])
        return [row for name in sizes for row in found[name]]
