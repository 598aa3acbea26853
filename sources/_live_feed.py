"""Empties an input that cannot wait, from a thread, into a backlog that drops the oldest data."""

import threading
from collections.abc import Iterable, Iterator

from streamdoa import Message, Request
from streamdoa.plugins import Backlog

BEHIND = "the node fell behind its input"


def live_feed(
    messages: Iterable[Message], request: Request, stop: threading.Event
) -> Iterator[Message]:
    """Yield `messages`, which are fetched as they come from the moment that one is asked for.

    `stop` is set when the reader leaves.
    """
    backlog = Backlog(request.settings.max_delay_s, request.counters, BEHIND)
    arrived = threading.Condition()
    outcome: list[Exception | None] = []

    def fetch() -> None:
        failure = None
        try:
            for message in messages:
                if stop.is_set():
                    break
                with arrived:
                    backlog.put(message)
                    arrived.notify()
        except Exception as error:
            failure = error
        with arrived:
            outcome.append(failure)
            arrived.notify()

    thread = threading.Thread(target=fetch, name=request.target, daemon=True)
    thread.start()
    try:
        while True:
            with arrived:
                while not (backlog or outcome):
                    arrived.wait(0.2)  # Windows cannot interrupt an endless wait
                if not backlog:
                    break
                message = backlog.take()
            yield message
    finally:
        stop.set()
        thread.join(0.5)
    if outcome[0] is not None:
        raise outcome[0]
