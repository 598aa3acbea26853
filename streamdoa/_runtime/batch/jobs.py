"""Runs one function over many jobs, wherever the user asked for it."""

import os
from collections.abc import Callable, Generator, Iterable

from ..._errors import SettingsError
from .outcome import Job, Result, attempt


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Yield each job's index with `function(job)`, or with what that raised, as jobs finish.

    Closing the generator stops the jobs that are left. The function must be defined at the top
    of a module, and the jobs and results must be picklable. A job whose worker dies is run
    again, so running it twice must do no harm.

    Args:
        workers: Local processes. None is one for each core, and 1 is this process alone.
        scheduler: The address of a Dask scheduler, whose cluster then runs the jobs.
    """
    if workers is not None and scheduler is not None:
        raise SettingsError(
            "--workers counts local processes, and --scheduler uses a cluster's. Give one of them."
        )
    if workers is not None and workers < 1:
        raise SettingsError(f"--workers cannot be {workers}. Give 1 or more.")
    todo = list(jobs)
    if scheduler is not None:
        from .cluster import run_on_cluster

        return run_on_cluster(function, todo, scheduler)
    count = min(workers or _cores(), len(todo))
    if count > 1:
        from .processes import run_in_processes

        return run_in_processes(function, todo, count)
    return ((index, attempt(function, job)) for index, job in enumerate(todo))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
