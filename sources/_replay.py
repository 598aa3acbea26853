"""Replays a .sdoa capture: all that is readable of it, with its geometry, times and gaps."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import cast

from streamdoa import (
    AudioBlock,
    End,
    Gap,
    InputError,
    Message,
    Request,
    SnapshotBlock,
    Status,
    Stream,
    TrackFrame,
)
from streamdoa.plugins import sensor_channels
from streamdoa.wire import CaptureReader, Damage

Data = AudioBlock | SnapshotBlock | TrackFrame

_NEAR_BYTES = 1 << 16
_MAX_WARNINGS = 10

_log = logging.getLogger("streamdoa")


def open_capture(request: Request) -> Iterator[Message]:
    """Each recorded stream becomes a new one that is not live. `--array` replaces its geometry."""
    messages = _messages(request)
    next(messages)  # opens and checks the file
    return cast(Iterator[Message], messages)


def _messages(request: Request) -> Iterator[Message | None]:
    path = Path(request.target).expanduser()
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Give the name of a capture.")
    try:
        with path.open("rb") as file:
            reader = CaptureReader(file, str(path))
            if (first := _first_data(reader, 0)) is None:
                raise InputError(_why_unreadable(reader, path))
            _check_array(request, first)
            last = _last_data(reader)
            single = last is not None and last.stream is first.stream
            replay = _Replay(request, last if single else None)
            yield None
            start_sample = request.settings.start_s * first.stream.rate_hz
            yield from replay.of(reader, _offset_before(reader, start_sample) if single else 0)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file.") from None


class _Replay:
    def __init__(self, request: Request, last: Data | None) -> None:
        self._request, self._last = request, last
        self._recorded: Stream | None = None
        self._stream: Stream
        self._end_sample = 0
        self._damages = 0

    def of(self, reader: CaptureReader, offset: int) -> Iterator[Message]:
        damaged = False
        for item in reader.read(offset):
            if isinstance(item, Damage):
                self._report(item)
                damaged = True
            elif isinstance(item, End):
                self._recorded = None  # the node says End, once the whole file has been played
            elif not isinstance(item, Status):
                first_sample = getattr(item, "first_sample", item.end_sample)
                goes_back = isinstance(item, Data) and first_sample < self._end_sample
                if item.stream is not self._recorded or goes_back:
                    self._begin(item)
                elif damaged and first_sample > self._end_sample:
                    yield Gap(self._stream, self._end_sample, first_sample, "the file is damaged")
                damaged = False
                self._end_sample = max(self._end_sample, item.end_sample)
                if isinstance(item, Gap):  # it is part of this recording, whatever caused it
                    item = replace(item, missed=False)
                yield replace(item, stream=self._stream)
        if self._damages > _MAX_WARNINGS:
            _log.warning("%s is damaged in %d places.", self._request.target, self._damages)

    def _begin(self, item: Data | Gap) -> None:
        _check_array(self._request, item)
        self._recorded, self._end_sample = item.stream, 0
        whole = self._last is not None and self._last.stream is item.stream
        self._stream = Stream(
            self._request.array or item.stream.array,
            item.stream.rate_hz,
            frequencies_hz=item.stream.frequencies_hz,
            name=Path(self._request.target).name,
            length=self._last.end_sample if self._last and whole else None,
            truth=item.stream.truth,
        )

    def _report(self, damage: Damage) -> None:
        name, size = self._request.target, damage.stop - damage.start
        self._request.counters.rejected += 1
        self._damages += 1
        if damage.torn:
            _log.warning(
                "%s is cut short, as after a crash or on a full disk. All but its last %d bytes "
                "were read.",
                *(name, size),
            )
        elif self._damages <= _MAX_WARNINGS:
            _log.warning(
                "%s is damaged: skipped %d bytes from byte %d (%s).",
                *(name, size, damage.start, damage.cause),
            )


def _check_array(request: Request, item: Data | Gap) -> None:
    if request.array is None:
        return
    if isinstance(item, AudioBlock):
        sensor_channels(request.array, item.samples.shape[1], request.target)
    elif isinstance(item, TrackFrame):
        raise InputError(f"{request.target} holds finished tracks. Leave --array out.")
    elif isinstance(item, SnapshotBlock) and len(request.array) != len(item.stream.array):
        raise InputError(
            f"{request.target} has {len(item.stream.array)} sensors, but --array has "
            f"{len(request.array)}. Leave --array out: a capture holds its own geometry."
        )


def _why_unreadable(reader: CaptureReader, path: Path) -> str:
    damage = next((item for item in islice(reader.read(), 2) if isinstance(item, Damage)), None)
    if damage is None:
        return f"{path} is empty: nothing was recorded. Record it again."
    if damage.start == 0:
        return f"{path} is not a streamdoa capture. If it is audio, give it its own extension."
    return f"Nothing in {path} is readable ({damage.cause}). Use another copy of it."


def _first_data(reader: CaptureReader, offset: int) -> Data | None:
    return next((item for item in reader.read(offset) if isinstance(item, Data)), None)


def _last_data(reader: CaptureReader) -> Data | None:
    """Looks only at the end of the file, and further back until it finds a message."""
    last, span = None, _NEAR_BYTES
    while last is None and span < 4 * (reader.size + _NEAR_BYTES):
        for item in reader.read(reader.next_record(max(0, reader.size - span))):
            last = item if isinstance(item, Data) else last
        span *= 4
    return last


def _offset_before(reader: CaptureReader, sample: float) -> int:
    """Where to start so as to miss nothing from `sample` on, in a file of one stream."""
    low, high = 0, reader.size
    while sample and high - low > _NEAR_BYTES:
        middle = (low + high) // 2
        offset = reader.next_record(middle)
        found = _first_data(reader, offset)
        if found is not None and found.end_sample < sample:
            low = offset
        else:
            high = middle
    return low
