"""One recording for the check, held in memory."""

import os
from collections.abc import Generator, Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._arrays.array import Array
from .._errors import InputError, SettingsError
from .._messages import AudioBlock, Message, SnapshotBlock, TrackFrame
from .._plugins import Request, open_source
from .._runtime.nodes.feed import cut
from .._types import Floats32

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


def record(request: Request, seconds: float, direction: Direction | None) -> tuple[Clip, Array]:
    """Up to `seconds` of an input, and the array: the user's, or else the stream's own."""
    source = _open(request)
    blocks: list[AudioBlock] = []
    values = 0
    try:
        for message in cut(source, request.settings.start_s, seconds):
            if isinstance(message, SnapshotBlock | TrackFrame):
                kind = "tracks" if isinstance(message, TrackFrame) else "complex snapshots"
                raise InputError(f"{request.target} holds {kind}. The check needs audio.")
            if isinstance(message, AudioBlock):
                if blocks and message.stream.id != blocks[0].stream.id:
                    break
                blocks.append(message)
                if (values := values + message.samples.size) >= _MAX_VALUES:
                    break
    finally:
        if isinstance(source, Generator):
            source.close()
    count = sum(len(block.samples) for block in blocks)
    if not blocks or count < max(_SHORTEST_S * blocks[0].stream.rate_hz, _FEWEST_SAMPLES):
        raise InputError(
            f"{request.target} gave {count:,} samples, too few to check. Give a few seconds of "
            "speech or noise, and check --start and --duration."
        )
    stream = blocks[0].stream
    samples = np.concatenate([block.samples for block in blocks])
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
            positions=array.positions[:count],
            channels=tuple(range(count)),
            playback_channels=(),
            calibration=None,
        )
        try:
            return open_source(replace(request, array=first))
        except InputError:
            raise refusal from None
