"""Jobs on a Dask cluster."""

import logging
import pickle
import queue
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any

from ..._errors import SettingsError, StreamdoaError
from .outcome import Job, Result, attempt

_CONNECT_S = 10
_LOOK_EVERY_S = 2.0

_log = logging.getLogger("streamdoa")


def run_on_cluster(
    function: Callable[[Job], Result], jobs: list[Job], scheduler: str
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Yield (index, outcome) from the cluster. Dask gives a dead worker's jobs to another."""
    if not jobs:
        return
    with _connected(scheduler) as client:
        # As bytes, since Dask would look inside a job and take its tuples for tasks.
        calls = [pickle.dumps((function, job)) for job in jobs]
        futures = client.map(_run, calls, pure=False)
        pending = {future.key: index for index, future in enumerate(futures)}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while futures:
            futures.pop().add_done_callback(finished.put)
        while pending:
            future = _next_finished(finished, client, scheduler)
            yield pending.pop(future.key), _outcome(future, scheduler)


def _run(call: bytes) -> Any:
    return attempt(*pickle.loads(call))


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise SettingsError(
            "--scheduler needs Dask. Install it with pip install 'streamdoa[dask]'."
        ) from None
    # Dask logs a traceback for each fault that is reported here in words.
    dask_log = logging.getLogger("distributed")
    level = dask_log.level
    dask_log.setLevel(logging.CRITICAL + 1)
    try:
        connect: Any = Client
        try:
            client = connect(scheduler, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise SettingsError(
                f"Cannot reach a Dask scheduler at {scheduler}: {error!s:.200}. Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        with closing(client):
            yield client
    finally:
        dask_log.setLevel(level)


def _next_finished(finished: "queue.SimpleQueue[Any]", client: Any, scheduler: str) -> Any:
    told = False
    while True:
        try:
            return finished.get(timeout=_LOOK_EVERY_S)
        except queue.Empty:
            pass
        try:
            idle = not client.nthreads()
        except Exception:
            raise _lost(scheduler) from None
        if idle and not told:
            told = True
            _log.warning("The cluster has no workers. Waiting for `dask worker %s`.", scheduler)


def _outcome(future: Any, scheduler: str) -> Any:
    if future.cancelled():
        raise _lost(scheduler)
    try:
        return future.result()
    except Exception as error:
        if future.cancelled():
            raise _lost(scheduler) from None
        return StreamdoaError(
            f"The cluster could not run it: {error!s:.300} Check that the scheduler and each "
            "worker have this release of streamdoa, and enough memory."
        )


def _lost(scheduler: str) -> StreamdoaError:
    return StreamdoaError(
        f"The Dask scheduler at {scheduler} has gone, or has cancelled the jobs. Start it, and "
        "run the same command again."
    )
