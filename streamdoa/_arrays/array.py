"""The sensor array: where its sensors are, and which input channels carry them."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._errors import GeometryError, InputError, SettingsError
from .._limits import (
    MAX_CHANNELS,
    MAX_DICTIONARY_VALUES,
    MAX_PLAYBACK_CHANNELS,
    MAX_RATE_HZ,
    check_limit,
)
from .._types import Complexes, Floats, SampleFormat
from .angles import unit_vectors
from .calibration import Calibration, checked_calibration
from .positions import checked_positions
from .response import Response
from .responses import checked_response, may_coincide, response_for
from .steering_table import SteeringTable
from .units import SPEED_OF_SOUND


@dataclass(frozen=True, eq=False, init=False)
class Array:
    """Sensors at fixed places.

    Attributes:
        positions: (sensors, 3), in metres. Give (sensors, 2) for an array in the xy plane.
        channels: The 0-based input channel of each sensor. None means one channel for each
            sensor, in order, and no others.
        wave_speed: In metres a second.
        name: What messages call the array.
        rate_hz: The sample rate at which to open the device, if it has a usual one.
        input_channels: How many channels the device delivers, if that is known.
        playback_channels: The input channels that carry what the device's own loudspeaker plays,
            which tracking then cancels. Without `channels`, the sensors are on the first of the
            other channels.
        sample_format: That of the device's raw PCM, such as "s32le", if that is known.
        facing: A vector toward the side from which sound comes. A line or a plane cannot tell its
            two sides apart by ear: (0, 0, -1) is for a board on a ceiling.
        calibration: Each sensor's `gain_db` and `phase_deg`, perhaps by `frequencies_hz`. Give a
            mapping with those keys, as in an array file.
        response: None for bare points in free field. Give "rigid-sphere", "ambix", "fuma", or the
            path of a .sofa or .npz file, which is then read into a table.
    """

    positions: Floats
    channels: tuple[int, ...] | None
    wave_speed: float
    name: str
    rate_hz: float | None
    input_channels: int | None
    playback_channels: tuple[int, ...]
    sample_format: str | None
    facing: tuple[float, ...] | None
    calibration: Calibration | None
    response: str | SteeringTable | None

    def __init__(
        self,
        positions: ArrayLike,
        channels: Sequence[int] | None = None,
        *,
        wave_speed: float = SPEED_OF_SOUND,
        name: str = "",
        rate_hz: float | None = None,
        input_channels: int | None = None,
        playback_channels: Sequence[int] = (),
        sample_format: str | None = None,
        facing: Sequence[float] | None = None,
        calibration: Calibration | Mapping[str, Any] | None = None,
        response: str | os.PathLike[str] | SteeringTable | None = None,
    ) -> None:
        places = checked_positions(positions, may_coincide(response))
        numbers = None if channels is None else _checked_channels(channels, len(places))
        playback = _checked_playback(playback_channels, numbers or ())
        if playback and numbers is None:
            others = [n for n in range(len(places) + len(playback)) if n not in playback]
            numbers = _checked_channels(others[: len(places)], len(places))
        if rate_hz is not None:
            rate_hz = _positive("rate_hz", rate_hz)
            check_limit("rate_hz", rate_hz, MAX_RATE_HZ, "Give the rate in Hz.")
        needed = len(places) if numbers is None else max(numbers + playback) + 1
        if input_channels is not None and input_channels not in range(needed, MAX_CHANNELS + 1):
            raise GeometryError(
                f"input_channels is {input_channels!r}. "
                f"Give a whole number from {needed} to {MAX_CHANNELS}."
            )
        if sample_format not in (None, *get_args(SampleFormat)):
            raise GeometryError(
                f"sample_format is {sample_format!r:.40}. "
                f"Give one of {', '.join(get_args(SampleFormat))}."
            )
        vars(self).update(
            positions=places,
            channels=numbers,
            wave_speed=_positive("wave_speed", wave_speed),
            name=name,
            rate_hz=rate_hz,
            input_channels=None if input_channels is None else int(input_channels),
            playback_channels=playback,
            sample_format=sample_format,
            facing=None if facing is None else _checked_facing(facing),
            calibration=None
            if calibration is None
            else checked_calibration(calibration, len(places)),
            response=checked_response(response),
        )
        if self.response is not None:
            response_of(self)  # raises if it does not fit the positions

    @classmethod
    def linear(cls, count: int, spacing: float, *, wave_speed: float = SPEED_OF_SOUND) -> Array:
        """`count` sensors `spacing` metres apart, from the origin along +x."""
        x = _indices(count) * _positive("spacing", spacing)
        return cls(np.column_stack([x, 0 * x]), wave_speed=wave_speed)

    @classmethod
    def circular(cls, count: int, radius: float, *, wave_speed: float = SPEED_OF_SOUND) -> Array:
        """`count` sensors on a circle in the xy plane, counter-clockwise from +x."""
        angle = 2 * np.pi * _indices(count) / count
        circle = np.column_stack([np.cos(angle), np.sin(angle)])
        return cls(_positive("radius", radius) * circle, wave_speed=wave_speed)

    @classmethod
    def load(cls, preset_or_file: str | os.PathLike[str]) -> Array:
        """The preset of that name, or the array that a file describes."""
        from .loading import load_array

        return load_array(preset_or_file, cls)

    def steering(
        self, frequencies_hz: ArrayLike, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0
    ) -> Complexes:
        """The steering vectors: complex (frequencies, directions, sensors). Scalars count as one.

        Phase is measured from the mean of the positions, and a sensor that is nearer to the source
        leads: a = exp(+j 2π f p·u / c). Azimuths and elevations pair up, or one serves for all.
        A calibration multiplies them.
        """
        frequencies = _numbers("frequencies_hz", frequencies_hz, 0, math.inf, "of 0 or more")
        azimuth = _numbers("azimuth_deg", azimuth_deg, -math.inf, math.inf, "in degrees")
        elevation = _numbers("elevation_deg", elevation_deg, -90, 90, "from -90 to 90")
        if len({len(azimuth), len(elevation)} - {1}) > 1:
            raise SettingsError(
                f"azimuth_deg has {len(azimuth)} values and elevation_deg has {len(elevation)}. "
                "Give one of each for every direction, or one for all."
            )
        size = len(frequencies) * max(len(azimuth), len(elevation)) * len(self)
        way_out = "Ask for fewer frequencies or directions at a time."
        check_limit("The number of steering values", size, MAX_DICTIONARY_VALUES, way_out)
        steering = known_steering(self, frequencies, unit_vectors(azimuth, elevation))
        return as_delivered(self, frequencies, steering).mT

    def __len__(self) -> int:
        return len(self.positions)


def response_of(array: Array) -> Response:
    """What the array hears once its calibration, if it has one, is divided out of the data."""
    return response_for(array.response, array.positions, array.wave_speed, array.facing)


def response_name(array: Array) -> str | None:
    """The name of the array's response, or "measured" for a table. None for free field."""
    return "measured" if isinstance(array.response, SteeringTable) else array.response


def known_steering(array: Array, frequencies_hz: Floats, directions: Floats) -> Complexes:
    """`Response.steering` where a user asks for it, which must be where the response is known."""
    response = response_of(array)
    response.require(frequencies_hz, directions)
    return response.steering(frequencies_hz, directions)


def as_delivered(array: Array, frequencies_hz: Floats, values: Complexes) -> Complexes:
    """(frequencies, sensors, any) of ideal sensors, times the gains of the array's calibration."""
    return values if array.calibration is None else values * array.calibration.gains(frequencies_hz)


def correction_of(array: Array, frequencies_hz: Floats) -> Complexes | None:
    """(frequencies, sensors, 1): the factors that make the data those of ideal sensors, if any."""
    return None if array.calibration is None else 1 / array.calibration.gains(frequencies_hz)


def presets() -> dict[str, Array]:
    """The arrays that ship with streamdoa, by name."""
    from .loading import shipped

    return {name: Array.load(path) for name, path in shipped("array").items()}


def sensor_channels(array: Array, available: int, input_name: str) -> list[int]:
    """The input channel of each sensor, for an input of `available` channels."""
    name = array.name or "the array"
    has = f"{input_name} has {available} channel{'s' * (available != 1)}"
    if array.channels is None:
        if available == len(array):
            return list(range(available))
        way_out = (
            'Say which channels they are, counting from 0, with "channels" in the array file (in '
            "a table, a column headed 'channel (from 0)')."
            if available > len(array)
            else "Use the array that made this input, or record all of its channels."
        )
        raise InputError(f"{has}, but {name} has {len(array)} microphones. {way_out}")
    if max(array.channels) >= available:
        total = f" of {array.input_channels}" if array.input_channels else ""
        raise InputError(
            f"{has}, but {name} needs channels {', '.join(map(str, array.channels))}{total} "
            "(counting from 0). Record all of the device's channels, or correct "
            '"channels" in an array file.'
        )
    return list(array.channels)


def with_channels(array: Array, channels: Sequence[int]) -> Array:
    """The array with its sensors on other channels.

    A playback channel that a sensor takes is dropped, unless the device has only sensors and
    playback: then it is among the channels that are left.
    """
    playback: Sequence[int] = array.playback_channels
    if array.input_channels == len(array) + len(playback) and playback:
        playback = range(array.input_channels)
    return replace(array, channels=tuple(channels), playback_channels=tuple(playback))


def _checked_playback(channels: Sequence[int], sensors: tuple[int, ...]) -> tuple[int, ...]:
    try:
        numbers = tuple(operator.index(channel) for channel in channels)
    except TypeError:
        numbers = (-1,)
    if len({n for n in numbers if 0 <= n < MAX_CHANNELS}) != len(numbers):
        raise GeometryError(
            f"playback_channels is {channels!r:.80}. Give a list of different whole numbers from 0 "
            f"to {MAX_CHANNELS - 1}, such as [5]."
        )
    # A sensor wins, so that a preset's channel map can be replaced on its own.
    left = tuple(number for number in numbers if number not in sensors)
    way_out = "Name those that the loudspeakers play."
    check_limit("The number of playback channels", len(left), MAX_PLAYBACK_CHANNELS, way_out)
    return left


def _checked_facing(facing: Sequence[float]) -> tuple[float, ...]:
    with suppress(TypeError, ValueError):
        vector = np.asarray(facing)
        if vector.shape == (3,) and vector.dtype.kind in "fiu" and 0 < abs(vector).max() < 1e12:
            return tuple(vector.astype(float).tolist())
    raise GeometryError(
        f"facing is {facing!r:.80}. Give a vector toward the sound, such as [0, 0, -1] for down."
    )


def _checked_channels(channels: Sequence[int], sensors: int) -> tuple[int, ...]:
    way_out = f"Give {sensors} different whole numbers from 0 to {MAX_CHANNELS - 1}."
    try:
        numbers = tuple(operator.index(channel) for channel in channels)
    except TypeError:
        raise GeometryError(f"The channels are not a list of whole numbers. {way_out}") from None
    distinct = {number for number in numbers if 0 <= number < MAX_CHANNELS}
    if not len(numbers) == len(distinct) == sensors:
        raise GeometryError(
            f"The channels {list(numbers[:32])} do not fit {sensors} positions. {way_out}"
        )
    return numbers


def _numbers(name: str, given: ArrayLike, low: float, high: float, kind: str) -> Floats:
    with suppress(TypeError, ValueError):
        values = np.atleast_1d(given)
        real = values.ndim == 1 and values.dtype.kind in "fiu"
        if real and (np.isfinite(values) & (values >= low) & (values <= high)).all():
            return values.astype(np.float64)
    raise SettingsError(
        f"{name} cannot be {given!r:.80}. Give a finite number {kind}, or a flat list of them."
    )


def _indices(count: int) -> Floats:
    if not isinstance(count, int | np.integer):
        raise GeometryError(f"The number of sensors is {count!r}. Give a whole number.")
    check_limit("The number of sensors", count, MAX_CHANNELS, "Use fewer.")
    return np.arange(count, dtype=np.float64)


def _positive(name: str, value: float) -> float:
    if not isinstance(value, int | float | np.number) or not 0 < value < math.inf:
        raise GeometryError(f"{name} is {value!r}. Give a number above 0.")
    return float(value)
