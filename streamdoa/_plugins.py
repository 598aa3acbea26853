"""What a source and a sink are, and how the one for an INPUT or an `--out` is found."""

import logging
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import ClassVar, Literal

from ._arrays.array import Array
from ._errors import InputError, OutputError, SettingsError
from ._faults import Faults
from ._ledger import Ledger
from ._messages import Message
from ._settings import Settings
from ._types import Floats


@dataclass
class Counters:
    """What a node has thrown away. Its sources and sinks add to it, and its status reports it.

    Attributes:
        drops: Messages that were dropped because something fell behind.
        rejected: Broken messages that were skipped.
    """

    drops: int = 0
    rejected: int = 0

    def reject(self, reason: str) -> None:
        """Count a message that was skipped. Say why for the first ten, then ever more rarely."""
        self.rejected += 1
        if self.rejected <= 10 or self.rejected.bit_count() == 1:
            logging.getLogger("streamdoa").warning("%s (%d so far)", reason, self.rejected)


@dataclass(frozen=True)
class Request:
    """What a source or sink is asked to open.

    Attributes:
        target: The INPUT or `--out` as it was typed, scheme and all.
        array: The array that the user gave, if any.
        settings: The node's settings, each a read-only attribute, such as `rate_hz`.
        counters: Where to count what is dropped or rejected. A node's plug-ins share them.
        faults: What is wrong at present, in this node and those that it is joined to.
    """

    target: str
    array: Array | None = None
    settings: Settings = field(default_factory=lambda: Settings.parse({}), repr=False)
    counters: Counters = field(default_factory=Counters, repr=False)
    faults: Faults = field(default_factory=Faults, repr=False, compare=False)
    _ledger: Ledger = field(default_factory=Ledger, repr=False, compare=False)

    def require_array(self) -> Array:
        """The user's array, or an error that asks for one."""
        if self.array is None:
            raise SettingsError(
                f"{self.target} does not say where its sensors are. Add --array with an array "
                "file or a preset; `streamdoa arrays` lists the presets."
            )
        return self.array

    def require_frequencies_hz(self) -> Floats:
        """The user's `frequencies_hz`, or that of their `wavelength`, or an error that asks."""
        from ._estimators.estimator import checked_frequencies

        wavelength, frequencies_hz = self.settings.wavelength, self.settings.frequencies_hz
        return checked_frequencies(self.require_array(), wavelength, frequencies_hz or None)


# A source checks what it can and raises at once, and then returns its messages. A generator
# frees what it holds in `finally`. The node adds `End` when the messages run out, and a `Gap`
# wherever a block does not start at the end of the last one.
Source = Callable[[Request], Iterable[Message]]


@dataclass(frozen=True)
class Bookmark:
    """Where the file of a sink stops.

    Attributes:
        stream: The id of the stream of its last block or frame.
        time_s: The time at which that block or frame ends.
        ended: Whether the file has the stream's end.
        missed: In words, a span that it lacks by a `Gap` that was `missed`, if there is one.
    """

    stream: str
    time_s: float
    _: KW_ONLY
    ended: bool = False
    missed: str = ""


class Sink(ABC):
    """Takes a node's messages. Its constructor gets a `Request` and raises if it cannot serve it.

    On a live stream `write` is called from a thread of its own, so it may block.
    """

    # "tracks": the node's tracks. "input": what the node reads, as a recorder does.
    # "output": whatever the node puts out, tracks or blocks. All three get gaps, statuses and End.
    takes: ClassVar[Literal["tracks", "input", "output"]] = "tracks"
    # Whether frames should carry `spectrum`, which takes time to compute.
    shows_spectrum: ClassVar[bool] = False
    # Whether frames should carry `voices`, even if the user has not given --voices.
    needs_voices: ClassVar[bool] = False
    # Whether `write` returns at once on a live stream, so that it needs no thread.
    never_blocks: ClassVar[bool] = False
    # A sink that carries on a file, under the `resume` setting, sets this when it is made. Of the
    # same replay it then gets only what follows.
    resumes_at: Bookmark | None = None

    def __init__(self, request: Request) -> None:
        self.request = request

    @abstractmethod
    def write(self, message: Message) -> None:
        """Take one message, and ignore those of kinds that are of no use here."""

    def close(self) -> None:  # noqa: B027
        """Flush and free everything, within a second. It is called once, also after an error."""


def open_source(request: Request) -> Iterable[Message]:
    """The messages of `request.target`. A file that no other source claims is read as audio."""
    sources = _installed("streamdoa.sources")
    name = "stdin" if request.target == "-" else _plugin_name(request.target, sources)
    if name not in sources and (scheme := scheme_of(request.target)):
        raise InputError(
            f"{request.target} is no file, and no source is installed for '{scheme}:'. "
            "INPUT is a file, -, mic:NAME, sim:SCENARIO or tcp://HOST:PORT."
        )
    source: Source = sources[name if name in sources else "audio"].load()
    return source(request)


def sink_class(target: str) -> type[Sink]:
    """The sink that the extension or scheme of `target` picks."""
    sinks = _installed("streamdoa.sinks")
    name = "stdout" if target == "-" else _plugin_name(target, sinks)
    if name not in sinks:
        extensions = ", ".join(sorted(known for known in sinks if known.startswith(".")))
        schemes = ", ".join(sorted(f"{known}:" for known in sinks if not known.startswith(".")))
        raise OutputError(
            f"No sink can write {target}. End a file's name with one of {extensions}; "
            f"start an address with one of {schemes}; or give - for standard output."
        )
    sink: type[Sink] = sinks[name].load()
    return sink


def scheme_of(target: str) -> str | None:
    """`mic` for mic:NAME. None for a path, even one with a drive letter or a colon in it."""
    match = re.match(r"([A-Za-z][\w+-]+):", target)
    return match[1].lower() if match and not os.path.exists(target) else None


def _plugin_name(target: str, installed: dict[str, EntryPoint]) -> str:
    scheme = scheme_of(target)
    if scheme is not None and (scheme in installed or "://" in target):
        return scheme
    return os.path.splitext(target)[1].lower()


@cache
def _installed(group: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=group)}
