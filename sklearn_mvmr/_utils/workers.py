"""joblib workers for the short tasks within one fit."""

from joblib import Parallel, effective_n_jobs


def count_workers(n_jobs: int | None) -> int:
    """``None`` is one worker, whatever the backend.

    Inside a Dask task, joblib reads ``None`` as the whole cluster, so every fit of a search would
    send its folds back to the scheduler, and can wait there for ever.
    """
    return 1 if n_jobs is None else effective_n_jobs(n_jobs)


def workers(n_jobs: int | None) -> Parallel:
    """Threads by default, since compiled kernels release the GIL."""
    return Parallel(n_jobs=1 if n_jobs is None else n_jobs, prefer="threads")
