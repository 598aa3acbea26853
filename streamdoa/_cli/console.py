"""Where a command says things: standard error, so that standard output can carry data."""

import logging
import sys
from contextlib import suppress

from rich.console import Console

from .._text import printable

stderr = Console(stderr=True, highlight=False)

_PREFIXES = {logging.WARNING: "Warning: ", logging.ERROR: "Error: "}


class _Handler(logging.Handler):
    node = ""

    def emit(self, record: logging.LogRecord) -> None:
        # Names come from files and from the network, and must not steer the terminal.
        text = "\n".join(map(printable, record.getMessage().split("\n")))
        with suppress(OSError):
            # Looked up each time, because a progress bar or live view takes over sys.stderr.
            sys.stderr.write(f"{self.node}{_PREFIXES.get(record.levelno, '')}{text}\n")
            sys.stderr.flush()


_handler = _Handler()


def show_messages(quiet: bool = False, node: str | None = None) -> None:
    """Print the package's log, each line after the name of the node if it has one."""
    log = logging.getLogger("streamdoa")
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    log.addHandler(_handler)
    _handler.node = f"[{node}] " if node else ""
