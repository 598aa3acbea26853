"""Keeps a socket answering while its node is busy, or waits for something else."""

import threading
from collections.abc import Callable

from .control import TICK_S


class Ticker:
    """Calls `tick` from a thread, whenever `lock` is free. The node holds it to use the socket."""

    def __init__(self, tick: Callable[[], None]) -> None:
        self.lock = threading.RLock()
        self._tick = tick
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread is not threading.current_thread():  # which may collect a source's garbage
            self._thread.join()

    def _run(self) -> None:
        while not self._stopped.wait(TICK_S):
            if self.lock.acquire(blocking=False):
                try:
                    self._tick()
                finally:
                    self.lock.release()
