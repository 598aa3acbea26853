"""A multichannel audio file."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamdoa import AudioBlock, Gap, InputError, Request, Stream
from streamdoa.plugins import sensor_channels

from ._opening import open_reader
from ._readers import Blocks

_JOINED_FRAMES = 1 << 15

_log = logging.getLogger("streamdoa")


def open_audio(request: Request) -> Iterator[AudioBlock | Gap]:
    """Every channel of the file, block by block."""
    path = Path(os.path.expanduser(request.target))
    is_pattern = not os.path.exists(path) and "*" in request.target
    if os.path.isdir(path) or is_pattern:
        raise InputError(
            f"{path} is not one file. For one recording with a mono file for each microphone, "
            f"give mics:{path}. For many recordings, use `streamdoa track` with --out-dir."
        )
    if not os.path.exists(path):
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    with ExitStack() as stack:
        reader = stack.enter_context(closing(open_reader(path, request)))
        array = request.require_array()
        if reader.channels == 1:
            raise InputError(
                f"{path} has 1 channel, but {array.name or 'the array'} has {len(array)} "
                f"microphones. If each has a mono file of its own, give mics:{path.parent} (a "
                "folder or a pattern) to read them together, as one recording."
            )
        stream = audio_stream(request, path.name, reader.channels, reader.rate_hz, reader.frames)
        return audio_messages(stream, reader.blocks(first_wanted(request, stream)), stack.pop_all())


def audio_stream(
    request: Request, name: str, channels: int, rate_hz: float, length: int | None
) -> Stream:
    """The stream of a recording, once it is seen to fit the array."""
    array = request.require_array()
    sensor_channels(array, channels, name)
    if array.input_channels not in (None, channels):
        _log.warning(
            "%s has %d channels, but the device of %s has %d. Check that this is its array.",
            name,
            channels,
            array.name or "the array",
            array.input_channels,
        )
    if request.settings.rate_hz not in (None, rate_hz):
        _log.warning("%s states its own rate, %g Hz, so --rate is ignored.", name, rate_hz)
    return Stream(array, float(rate_hz), name=name, length=length)


def first_wanted(request: Request, stream: Stream) -> int:
    """The frame at --start, or the last one if that is past the end."""
    return int(min(request.settings.start_s * stream.rate_hz, (stream.length or 1) - 1))


def audio_messages(
    stream: Stream, blocks: Iterable[tuple[int, NDArray[np.float32]]], files: ExitStack
) -> Iterator[AudioBlock | Gap]:
    """The messages for (first frame, samples) pairs. `files` is closed after the last."""
    with files:
        end = None
        for first, samples in _joined(blocks) if stream.length else blocks:
            if end is not None and end < first:
                yield Gap(stream, end, first, "the file is damaged here")
            yield AudioBlock(stream, first, samples)
            end = first + len(samples)


def _joined(blocks: Iterable[tuple[int, NDArray[np.float32]]]) -> Blocks:
    """Readers take small blocks, so that damage costs little. Large ones are cheaper to track."""
    start = end = 0
    held: list[NDArray[np.float32]] = []
    try:
        for first, samples in blocks:
            if held and first != end:
                yield start, np.concatenate(held)
                held = []
            start, end = start if held else first, first + len(samples)
            held.append(samples)
            if start // _JOINED_FRAMES < end // _JOINED_FRAMES:
                yield start, np.concatenate(held)
                held = []
    except InputError:
        if held:
            yield start, np.concatenate(held)
        raise
    if held:
        yield start, np.concatenate(held)
