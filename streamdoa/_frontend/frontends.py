"""The two front ends: one for audio, and one for snapshots that need no STFT."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Protocol, cast

import numpy as np

from .._arrays.array import correction_of
from .._errors import InputError
from .._messages import AudioBlock, Block, SnapshotBlock, Stream
from .._settings.tracking import TrackingSettings
from .._types import Floats
from .playback import windows_without_playback
from .sensors import SensorWatch
from .stft import Framing
from .windows import finite, sliding_windows


class FrontEnd(Protocol):
    """Cuts one stream into windows of `length` snapshots, every `hop`, which are `step_s` apart."""

    frequencies_hz: Floats
    length: int
    hop: int
    step_s: float

    def windows(self, blocks: Iterable[Block]) -> Iterator[SnapshotBlock]:
        """Yield each window before taking the block after it."""

    def end_sample(self, window: SnapshotBlock) -> int:
        """The index in the stream after the window's last sample."""

    def sensor_watch(self) -> SensorWatch: ...


class SnapshotFrontEnd:
    def __init__(self, stream: Stream, settings: TrackingSettings) -> None:
        self._stream, self.step_s = stream, 1 / stream.rate_hz
        self.frequencies_hz = np.array(stream.frequencies_hz)
        self.length = settings.window or 25
        self.hop = settings.hop or self.length

    def windows(self, blocks: Iterable[Block]) -> Iterator[SnapshotBlock]:
        parts = finite(cast(Iterable[SnapshotBlock], blocks))
        if (correction := correction_of(self._stream.array, self.frequencies_hz)) is not None:
            parts = (replace(part, snapshots=part.snapshots * correction) for part in parts)
        return sliding_windows(parts, self.length, self.hop)

    def end_sample(self, window: SnapshotBlock) -> int:
        return window.end_sample

    def sensor_watch(self) -> SensorWatch:
        return SensorWatch(self._stream.array, self.length, audio=False)


class AudioFrontEnd:
    def __init__(self, stream: Stream, settings: TrackingSettings) -> None:
        self._stream, self.framing = stream, Framing.of(stream, settings)
        self.frequencies_hz = self.framing.frequencies_hz
        self.step_s = self.framing.hop / stream.rate_hz
        self.length = settings.window or 20
        self.hop = settings.hop or min(4, self.length)

    def windows(self, blocks: Iterable[Block]) -> Iterator[SnapshotBlock]:
        stream, window = self._stream, None
        audio = cast(Iterable[AudioBlock], blocks)
        for window in windows_without_playback(audio, stream, self.framing, self.length, self.hop):
            yield window
        if window is None and not stream.live:
            raise InputError(
                f"{stream.name or 'The input'} is too short to find a direction in: it is shorter "
                f"than one frame of {self.framing.length / stream.rate_hz:.3g} s. "
                "Give a longer recording."
            )

    def end_sample(self, window: SnapshotBlock) -> int:
        return self.framing.end_sample(window.end_sample)

    def sensor_watch(self) -> SensorWatch:
        return SensorWatch(self._stream.array, self.length, audio=True)
