"""Takes what the device itself plays out of its microphones' frames."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .._messages import AudioBlock, SnapshotBlock, Stream
from .._types import AnyComplexes, Complexes, Floats32
from .echo_canceller import EchoCanceller, power_of
from .echo_suppressor import EchoSuppressor
from .stft import Framing, microphones, stft
from .windows import sliding_windows

# The reference is transformed at these delays, in hops. A bin of a Hann window is four bins wide,
# so taps half a hop apart model any path without terms across bins. The third delay serves the
# newest frame alone, which has no later tap to interpolate with.
_DELAYS = 0.0, 0.5, 0.2
_FRAMES = 12  # that the filter spans: 0.19 s
# Powers in the band, where full scale is 1. A reference that is less than audible is playback once
# it rises over its own noise or, unless it is faint, once it is found in the microphones.
_SILENT, _FAINT, _AUDIBLE = 1e-10, 1e-7, 1e-5
_RISE, _FLOOR_GROWTH = 30.0, 1.1
_HOLD_FRAMES = 60  # for the room to fall silent


@dataclass(frozen=True, eq=False)
class _CleanedWindow(SnapshotBlock):
    heard: AnyComplexes


def as_heard(window: SnapshotBlock) -> AnyComplexes:
    """A window's snapshots as they were before the playback was taken out."""
    return window.heard if isinstance(window, _CleanedWindow) else window.snapshots


def windows_without_playback(
    blocks: Iterable[AudioBlock], stream: Stream, framing: Framing, length: int, hop: int
) -> Iterator[SnapshotBlock]:
    """The sliding windows of a stream's frames. A cell that playback still dominates is zero."""
    if not stream.array.playback_channels:
        yield from sliding_windows(stft(blocks, framing), length, hop)
        return
    for window in sliding_windows(_cleaned_and_heard(blocks, framing), length, hop):
        yield _CleanedWindow(stream, window.first_sample, *np.split(window.snapshots, 2, axis=1))


def stft_without_playback(
    blocks: Iterable[AudioBlock], framing: Framing
) -> Iterator[SnapshotBlock]:
    """The frames that those windows are cut from."""
    for block in _cleaned_and_heard(blocks, framing):
        cleaned = block.snapshots[:, : len(block.stream.array)]
        yield SnapshotBlock(block.stream, block.first_sample, cleaned)


def _cleaned_and_heard(blocks: Iterable[AudioBlock], framing: Framing) -> Iterator[SnapshotBlock]:
    """Frames with each sensor twice: first all without the playback, then all with it."""
    control: _EchoControl | None = None
    for block in stft(blocks, framing, _Signals(framing.hop)):
        array = block.stream.array
        heard, played = np.split(block.snapshots, [len(array)], axis=1)
        both = np.concatenate([heard, heard], axis=1)
        control = control or _EchoControl(len(heard), len(array), len(array.playback_channels))
        for index in range(heard.shape[2]):
            frame = (np.array(part[..., index], complex, order="C") for part in (heard, played))
            both[:, : len(array), index] = control.cleaned(block.first_sample + index, *frame)
        yield SnapshotBlock(block.stream, block.first_sample, both)


class _Signals:
    """The microphones, then the playback at each delay. A missing channel is silent."""

    def __init__(self, hop: int) -> None:
        self._delays = [round(delay * hop) for delay in _DELAYS]
        self._past: Floats32 = np.zeros((0, 0), np.float32)
        self._end: int | None = None

    def __call__(self, block: AudioBlock) -> Floats32:
        channels, longest = block.stream.array.playback_channels, max(self._delays)
        count, available = block.samples.shape
        played = np.zeros((len(channels), longest + count), np.float32)
        if block.first_sample == self._end:
            played[:, :longest] = self._past
        for row, channel in enumerate(channels):
            if channel < available:
                played[row, longest:] = block.samples[:, channel]
        self._past, self._end = played[:, count:], block.end_sample
        delayed = (played[:, longest - delay :][:, :count] for delay in self._delays)
        return np.concatenate([microphones(block), *delayed], dtype=np.float32)


class _EchoControl:
    """Runs the canceller and the suppressor while there is playback, and its echo lasts."""

    def __init__(self, bins: int, sensors: int, references: int) -> None:
        self._references = references
        self._taps = np.zeros((bins, (2 * _FRAMES + 1) * references), complex)
        self._canceller = EchoCanceller(bins, sensors, self._taps.shape[1])
        self._suppressor = EchoSuppressor(bins, sensors)
        self._quietest = np.inf
        self._last = self._run_until = self._apply_until = self._blind_until = -2

    def cleaned(self, index: int, heard: Complexes, played: Complexes) -> Complexes:
        """Frame `index`, (bins, sensors), given its (bins, delays × references) of playback."""
        level = float(power_of(played[:, : self._references]).sum())
        playing = level > min(_AUDIBLE, max(_RISE * self._quietest, _SILENT))
        self._quietest = min(_FLOOR_GROWTH * self._quietest, level) + _SILENT / _RISE**2
        if index != self._last + 1:
            # What was played before a gap, or before the first frame, is unknown but still echoes.
            self._taps[:], self._blind_until = 0, index + _FRAMES
            if self._apply_until >= self._last >= 0:
                self._run_until = self._apply_until = index + _HOLD_FRAMES
        self._last = index
        if playing or level > _FAINT:
            self._run_until = index + _HOLD_FRAMES
        if playing:
            self._apply_until = index + _HOLD_FRAMES
        if index > self._run_until:
            return heard
        self._shift_in(played)
        if index < self._blind_until:
            return 0 * heard if index <= self._apply_until else heard
        residual, uncertainty = self._canceller.cancel(heard, self._taps)
        kept = self._suppressor.kept(heard, residual, uncertainty)
        if self._canceller.finds_echo:
            self._apply_until = index + _HOLD_FRAMES
        return residual * kept[:, None] if index <= self._apply_until else heard

    def _shift_in(self, played: Complexes) -> None:
        """The taps are the newest frame's extra delay, then two for each frame, newest first."""
        taps, one = self._taps, self._references
        taps[:, 3 * one :] = taps[:, one : -2 * one]
        taps[:, :one], taps[:, one : 3 * one] = played[:, 2 * one :], played[:, : 2 * one]
