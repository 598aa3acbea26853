"""The whole pipeline as one function."""

import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays.array import Array, sensor_channels
from ._errors import InputError, SettingsError
from ._limits import MAX_CHANNELS
from ._messages import (
    AudioBlock,
    Block,
    Message,
    SnapshotBlock,
    Stream,
    TrackFrame,
    Voice,
    voices_in,
)
from ._plugins import Request, open_source
from ._runtime.hints import Hints
from ._runtime.nodes.flow import Flow
from ._runtime.nodes.health import Health
from ._settings import Settings

_BLOCK_SAMPLES = 8192


def track(
    input: str | os.PathLike[str] | NDArray[Any] | Iterable[Message],
    array: Array | str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Generator[TrackFrame, None, None]:
    """Yield the tracks after each window of an input, as `streamdoa track` finds them.

    Args:
        input: A file, "mic:NAME", "sim:SCENARIO" or an endpoint; a NumPy array of audio, shaped
            (frames, channels), or of complex snapshots, shaped (sensors, snapshots) or
            (frequencies, sensors, snapshots); or an iterable of blocks.
        array: An `Array`, the name of a preset or an array file. Streams bring their own.
        **settings: Any setting of the input, the estimator or the tracks. Audio in a NumPy array
            needs `rate_hz`, and snapshots need `wavelength` or `frequencies_hz`.

    Raises:
        StreamdoaError: At the call where the fault can be seen at once, or else while iterating.
    """
    if settings.get("frequencies_hz") is not None:
        settings["frequencies_hz"] = np.ravel(settings["frequencies_hz"]).tolist()
    checked = Settings.parse(settings)
    sensors = array if array is None or isinstance(array, Array) else Array.load(array)
    if isinstance(input, str | os.PathLike):
        request = Request(os.fspath(input), sensors, checked)
        return _frames(request, open_source(request))
    request = Request("The input", sensors, checked)
    if isinstance(input, np.ndarray):
        read = _snapshot_blocks if np.iscomplexobj(input) else _audio_blocks
        return _frames(request, read(input, request))
    if not isinstance(input, Iterable):
        raise _not_an_input(input)
    return _frames(request, map(_message, input))


def voices(
    input: str | os.PathLike[str] | NDArray[Any] | Iterable[Message],
    array: Array | str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Generator[Voice, None, None]:
    """Yield each talker's separated audio, block by block. The arguments are those of `track`.

    `beam_deg` adds fixed beams. For the tracks too, read the frames of `track(..., voices=True)`.
    """
    return _voices(track(input, array, **settings | {"voices": True}))


def _voices(frames: Generator[TrackFrame, None, None]) -> Generator[Voice, None, None]:
    with closing(frames):
        for frame in frames:
            yield from voices_in(frame)


def _frames(request: Request, source: Iterable[Message]) -> Generator[TrackFrame, None, None]:
    hints = Hints(request.settings, request.faults, tracking=True)
    flow, health = Flow(request), Health("track", request.counters, hints)
    try:
        flow.get_ready()
        for message in flow.messages(source, health.see_input):
            health.see_output(message)
            if isinstance(message, TrackFrame):
                yield message
    finally:
        health.close()
        if isinstance(source, Generator):
            source.close()


def _message(item: object) -> Message:
    if not isinstance(item, Message):
        raise _not_an_input(item)
    return item


def _not_an_input(item: object) -> InputError:
    return InputError(
        f"Cannot track a {type(item).__name__}. Give a file's name, a NumPy array, or an "
        "iterable of AudioBlock or SnapshotBlock."
    )


def _audio_blocks(audio: NDArray[Any], request: Request) -> Iterator[Block]:
    array, rate_hz = request.require_array(), request.settings.rate_hz
    if rate_hz is None:
        raise SettingsError("Audio in a NumPy array needs its sample rate. Add rate_hz.")
    if audio.ndim != 2 or audio.dtype.kind not in "iuf" or min(audio.shape) > MAX_CHANNELS:
        raise InputError(
            f"The audio has shape {audio.shape} and type {audio.dtype}. "
            "Give numbers shaped (frames, channels)."
        )
    if audio.shape[1] > MAX_CHANNELS:
        audio = audio.T
    sensor_channels(array, audio.shape[1], "The audio")
    stream = Stream(array, rate_hz, name="The audio", length=len(audio))
    full_scale = 1.0 if audio.dtype.kind == "f" else 2.0 ** (8 * audio.itemsize - 1)
    zero = full_scale if audio.dtype.kind == "u" else 0.0

    def block(first: int) -> AudioBlock:
        samples = audio[first : first + _BLOCK_SAMPLES].astype(np.float32, order="C")
        return AudioBlock(stream, first, (samples - np.float32(zero)) / np.float32(full_scale))

    return map(block, range(0, len(audio), _BLOCK_SAMPLES))


def _snapshot_blocks(snapshots: NDArray[Any], request: Request) -> Iterator[Block]:
    array, frequencies = request.require_array(), request.require_frequencies_hz()
    values = snapshots[None] if snapshots.ndim == 2 else snapshots
    if values.ndim != 3 or values.shape[:2] != (len(frequencies), len(array)):
        wanted = f"{len(frequencies)} frequencies, " * (len(frequencies) > 1)
        raise InputError(
            f"The snapshots have shape {snapshots.shape}. "
            f"Give ({wanted}{len(array)} sensors, snapshots)."
        )
    stream = Stream(
        array,
        request.settings.rate_hz or 1.0,
        frequencies_hz=tuple(frequencies.tolist()),
        name="The snapshots",
        length=values.shape[2],
    )
    return iter([SnapshotBlock(stream, 0, values)])
