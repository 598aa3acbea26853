"""One recording for the check, held in memory."""

import os
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from .._arrays.angles import unit_vectors
from .._arrays.array import Array
from .._errors import InputError, SettingsError
from .._messages import AudioBlock, Block, Message, SnapshotBlock, TrackFrame
from .._plugins import Request, open_source
from .._runtime.nodes.feed import cut
from .._types import AnyComplexes, Complexes, Floats, Floats32

_MAX_VALUES = 1 << 24
_SHORTEST_S, _FEWEST_SAMPLES = 0.5, 4096


@dataclass(frozen=True)
class Direction:
    azimuth_deg: float
    elevation_deg: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Direction":
        """From AZIMUTH or AZIMUTH:ELEVATION."""
        try:
            angles = [float(part) for part in text.replace("°", "").replace("−", "-").split(":")]
        except ValueError:
            angles = []
        if len(angles) not in (1, 2) or not (np.abs(angles) <= (360, 90)[: len(angles)]).all():
            raise SettingsError(
                f"--direction cannot be {text!r:.40}. Give an azimuth in degrees "
                "counter-clockwise from +x, such as 90, or an azimuth and an elevation: -45:20."
            )
        return cls(*angles)

    @property
    def vector(self) -> Floats:
        """(3,), and level if no elevation was stated."""
        return unit_vectors(self.azimuth_deg, self.elevation_deg or 0.0).reshape(3)

    def __str__(self) -> str:
        above = "" if self.elevation_deg is None else f" at elevation {self.elevation_deg:g}°"
        return f"{self.azimuth_deg:g}°{above}"


@dataclass(frozen=True, eq=False)
class Clip:
    """Sound, and where the user says that it came from.

    Attributes:
        samples: (samples, channels): every channel of the input.
    """

    name: str
    samples: Floats32
    rate_hz: float
    direction: Direction | None = None

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def length(self) -> str:
        return f"{self.seconds:.1f} s"

    @property
    def form(self) -> str:
        return f"{self.samples.shape[1]} channels at {self.rate_hz:g} Hz"


@dataclass(frozen=True, eq=False)
class SnapshotClip:
    """Complex (frequencies, sensors, snapshots), and where the user says that the source was."""

    name: str
    snapshots: AnyComplexes
    frequencies_hz: Floats
    direction: Direction | None = None

    @property
    def length(self) -> str:
        return f"{self.snapshots.shape[2]:,} snapshots"

    @property
    def form(self) -> str:
        count, low, high = len(self.snapshots), min(self.frequencies_hz), max(self.frequencies_hz)
        band = f"{count} frequencies from {low:g} to " * (count > 1)
        return f"{self.snapshots.shape[1]} sensors at {band}{high:g} Hz"

    def usable(self) -> Complexes:
        """Those that are finite and not zero, scaled. A sensor that is mostly NaN is zero."""
        values = self.snapshots.astype(np.complex128)
        spoilt = np.asarray(~np.isfinite(values).all(axis=0))
        lost = spoilt.mean(axis=1) > max(0.5, 2 * np.median(spoilt.mean(axis=1)))
        values[:, lost] = 0
        values = values[..., ~spoilt[~lost].any(axis=0) & values.any(axis=(0, 1))]
        return np.asarray(values / abs(values).max(initial=1e-300))


def require_alike(clips: Sequence[Clip | SnapshotClip]) -> None:
    for clip in clips:
        if clip.form != clips[0].form:
            raise InputError(
                f"{clips[0].name} has {clips[0].form}, but {clip.name} has {clip.form}. Give "
                "recordings together only if one array made them, with the same settings."
            )


def record(
    request: Request, seconds: float, direction: Direction | None
) -> tuple[Clip | SnapshotClip, Array]:
    """Up to `seconds` of an input, and the array: the user's, or else the stream's own.

    Snapshots that have an end are cut only by the user's duration, since their rate can be any.
    """
    source = _open(request)
    blocks: list[Block] = []
    values = 0
    try:
        rest = (message for message in source if isinstance(message, Block | TrackFrame))
        first = list(islice(rest, 1))
        whole = any(isinstance(m, SnapshotBlock) and m.stream.length for m in first)
        duration_s = request.settings.duration_s if whole else seconds
        for message in cut(chain(first, rest), request.settings.start_s, duration_s):
            if not isinstance(message, Block):
                raise InputError(f"{request.target} holds tracks. Give audio or snapshots.")
            if blocks and message.stream.id != blocks[0].stream.id:
                break
            blocks.append(message)
            values += (
                message.samples.size
                if isinstance(message, AudioBlock)
                else 4 * message.snapshots.size
            )
            if values >= _MAX_VALUES:
                break
    finally:
        if isinstance(source, Generator):
            source.close()
    if parts := [block.snapshots for block in blocks if isinstance(block, SnapshotBlock)]:
        stream, snapshots = blocks[0].stream, np.concatenate(parts, axis=2)
        name, array = stream.name or request.target, request.array or stream.array
        if snapshots.shape[1] != len(array):
            raise InputError(
                f"{name} has {snapshots.shape[1]} sensors, but the array has {len(array)}. "
                "Use the array that made it."
            )
        frequencies = np.array(stream.frequencies_hz)
        return SnapshotClip(name, snapshots, frequencies, direction), array
    count = sum(block.end_sample - block.first_sample for block in blocks)
    if not blocks or count < max(_SHORTEST_S * blocks[0].stream.rate_hz, _FEWEST_SAMPLES):
        raise InputError(
            f"{request.target} gave {count:,} samples, too few to check. Give a few seconds of "
            "speech or noise, and check --start and --duration."
        )
    stream = blocks[0].stream
    samples = np.concatenate([block.samples for block in blocks if isinstance(block, AudioBlock)])
    clip = Clip(stream.name or request.target, samples, stream.rate_hz, direction)
    return clip, request.array or stream.array


def _open(request: Request) -> Iterable[Message]:
    """Sources refuse an input that does not fit the array, but the check can say what would."""
    try:
        return open_source(request)
    except InputError as refusal:
        array = request.array
        if array is None or (array.channels is not None and not os.path.isfile(request.target)):
            raise
        count = len(array) if array.channels is None else 2
        first = replace(
            array,
            positions=Array.linear(count, 0.1).positions,
            response=None,
            channels=tuple(range(count)),
            playback_channels=(),
            calibration=None,
        )
        try:
            return open_source(replace(request, array=first))
        except InputError:
            raise refusal from None
