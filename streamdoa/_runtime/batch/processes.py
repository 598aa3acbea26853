"""Jobs on local processes.

The standard pools do not serve here: one dead worker fails every job of a `ProcessPoolExecutor`
and hangs a `multiprocessing.Pool`, and neither's workers end when their parent is killed.
"""

import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any

from ..._errors import StreamdoaError
from .outcome import Job, Result, attempt


def run_in_processes(
    function: Callable[[Job], Result], jobs: list[Job], count: int
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Yield (index, outcome) from `count` workers. A job gets a second worker if its first dies."""
    waiting = deque(range(len(jobs)))
    retried: set[int] = set()
    workers: list[_Worker] = []
    try:
        while waiting or workers:
            while waiting and len(workers) < count:
                workers.append(_Worker(function))
            for worker in workers.copy():
                if worker.index is None and waiting:
                    worker.give(waiting[0], jobs[waiting.popleft()])
                elif worker.index is None:
                    workers.remove(worker)
                    worker.stop()
            ready = wait([worker.pipe for worker in workers]) if workers else []
            for worker in [worker for worker in workers if worker.pipe in ready]:
                index, worker.index = worker.index, None
                assert index is not None
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, OSError):
                    workers.remove(worker)
                    outcome = StreamdoaError(
                        f"Its process died twice, last with code {worker.stop()}. If memory ran "
                        "out, use fewer --workers."
                    )
                    if index not in retried:
                        retried.add(index)
                        waiting.append(index)
                        continue
                yield index, outcome
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process, and the index of the job that it is on."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self.index: int | None = None
        self.pipe, theirs = context.Pipe()
        level = logging.getLogger("streamdoa").getEffectiveLevel()
        self._process = context.Process(target=_serve, args=(function, theirs, level), daemon=True)
        with _interrupts_blocked():
            self._process.start()
        theirs.close()

    def give(self, index: int, job: object) -> None:
        self.index = index
        with suppress(OSError):  # its death shows when the result is read
            self.pipe.send(job)

    def stop(self) -> int | None:
        """End the process, and return its exit code."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A child inherits the block, so Ctrl-C cannot make it print a traceback while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(function: Callable[[Any], Any], pipe: Connection, log_level: int) -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on
    threading.Thread(target=_die_with_parent, daemon=True).start()
    # Each worker has a core: one limit for libraries that load later, one for those loaded now.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    threadpool_limits(1)
    log = logging.getLogger("streamdoa")
    log.setLevel(log_level)
    log.addHandler(logging.StreamHandler())
    with suppress(EOFError, OSError):
        while True:
            pipe.send(attempt(function, pipe.recv()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
