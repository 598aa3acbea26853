"""What is wrong at present, in a node and in those that it is joined to."""

import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass

from ._text import printable

_SHOWN_S = 5.0
_QUEUED_S = 1.0  # in which the data from before a fault are still coming through
_MAX_FAULTS = 8  # of each origin
_MAX_CHARACTERS = 400

_log = logging.getLogger("streamdoa")


@dataclass(frozen=True)
class Fault:
    """An error or a warning.

    Attributes:
        node: The name of the node that has it. It is empty for this node's own.
    """

    text: str
    error: bool = False
    node: str = ""


class Faults:
    """The faults that views show. Any thread may use it.

    Whatever a node logs as a warning shows for some seconds, and for as long as no data follow
    it. A fault that lasts while data flow is given to `begin` and `end`.
    """

    def __init__(self) -> None:
        self._lasting: dict[str, Fault] = {}
        self._logged: dict[str, tuple[Fault, float]] = {}
        self._heard: dict[str, tuple[Fault, ...]] = {}
        self._data_at = 0.0

    def begin(self, topic: str, text: str, *, error: bool = False) -> None:
        """Log `text`, unless the topic has it already, and show it until the topic ends."""
        fault = Fault(_shortened(text), error)
        if self._lasting.get(topic) != fault:
            self._lasting[topic] = fault
            _log.log(
                logging.ERROR if error else logging.WARNING, "%s", text, extra={"topic": topic}
            )

    def end(self, topic: str) -> None:
        """The fault is over, if there was one."""
        self._lasting.pop(topic, None)

    def current(self) -> list[Fault]:
        """All that are not over, errors first."""
        return self._all_but(None)

    def _all_but(self, neighbour: str | None) -> list[Fault]:
        """What to tell a neighbour. Nodes form a tree, so no fault comes back to its node."""
        since = min(time.monotonic() - _SHOWN_S, self._data_at - _QUEUED_S)
        logged = [fault for fault, at in self._logged.copy().values() if at > since]
        found = [*self._lasting.copy().values(), *logged]
        for origin, faults in self._heard.copy().items():
            found += faults if origin != neighbour else ()
        return sorted(dict.fromkeys(found), key=lambda fault: not fault.error)

    def _hear(self, neighbour: str, faults: Iterable[Fault]) -> None:
        if told := tuple(faults)[:_MAX_FAULTS]:
            self._heard[neighbour] = told
        else:
            self._heard.pop(neighbour, None)

    def _lose(self, neighbour: str) -> None:
        """Of a node that is out of reach only the errors stay, which may be why it is."""
        self._hear(neighbour, [fault for fault in self._heard.get(neighbour, ()) if fault.error])

    def _note(self, kind: str, text: str, error: bool) -> None:
        """A logged message takes the place of the last one of its kind."""
        self._logged.pop(kind, None)
        self._logged[kind] = Fault(_shortened(text), error), time.monotonic()
        for oldest in list(self._logged)[:-_MAX_FAULTS]:
            self._logged.pop(oldest, None)

    def _show(self, topic: str, text: str) -> None:
        """As `begin`, for what has been logged in other words."""
        self._lasting[topic] = Fault(_shortened(text))

    def _see_data(self) -> None:
        self._data_at = time.monotonic()


class LoggedFaults(logging.Handler):
    """Within its `with` block, the package's warnings and errors become faults."""

    def __init__(self, faults: Faults) -> None:
        super().__init__(logging.WARNING)
        self._faults = faults

    def __enter__(self) -> None:
        _log.addHandler(self)

    def __exit__(self, *error: object) -> None:
        _log.removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if not hasattr(record, "topic"):
            self._faults._note(str(record.msg), record.getMessage(), record.levelno > self.level)


def _shortened(text: str) -> str:
    text = printable(" ".join(text.split())).encode(errors="replace").decode()
    return text if len(text) <= _MAX_CHARACTERS else text[: _MAX_CHARACTERS - 1] + "…"
