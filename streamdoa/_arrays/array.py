"""The sensor array: where its sensors are, and which input channels carry them."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._errors import GeometryError, InputError
from .._limits import MAX_CHANNELS, MAX_RATE_HZ, check_limit
from .._types import Floats

SPEED_OF_SOUND = 343.0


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
    """

    positions: Floats
    channels: tuple[int, ...] | None
    wave_speed: float
    name: str
    rate_hz: float | None
    input_channels: int | None

    def __init__(
        self,
        positions: ArrayLike,
        channels: Sequence[int] | None = None,
        *,
        wave_speed: float = SPEED_OF_SOUND,
        name: str = "",
        rate_hz: float | None = None,
        input_channels: int | None = None,
    ) -> None:
        places = _checked_positions(positions)
        numbers = None if channels is None else _checked_channels(channels, len(places))
        if rate_hz is not None:
            rate_hz = _positive("rate_hz", rate_hz)
            check_limit("rate_hz", rate_hz, MAX_RATE_HZ, "Give the rate in Hz.")
        needed = len(places) if numbers is None else max(numbers) + 1
        if input_channels is not None and input_channels not in range(needed, MAX_CHANNELS + 1):
            raise GeometryError(
                f"input_channels is {input_channels!r}. "
                f"Give a whole number from {needed} to {MAX_CHANNELS}."
            )
        vars(self).update(
            positions=places,
            channels=numbers,
            wave_speed=_positive("wave_speed", wave_speed),
            name=name,
            rate_hz=rate_hz,
            input_channels=None if input_channels is None else int(input_channels),
        )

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

        return load_array(preset_or_file)

    def __len__(self) -> int:
        return len(self.positions)


def distances(positions: Floats) -> Floats:
    """(sensors, sensors): the metres between each pair."""
    return np.asarray(np.linalg.norm(positions[:, None] - positions, axis=2))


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


def _checked_positions(positions: ArrayLike) -> Floats:
    shape = "Give one [x, y] or [x, y, z] in metres for each sensor."
    try:
        places = np.array(positions, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise GeometryError(f"The positions are not a table of numbers. {shape}") from None
    if places.ndim != 2 or places.shape[1] not in (2, 3):
        raise GeometryError(f"The positions have shape {places.shape}. {shape}")
    check_limit("The number of sensors", len(places), MAX_CHANNELS, "Use part of the array.")
    if len(places) < 2:
        raise GeometryError(f"A direction needs at least 2 sensors, not {len(places)}. {shape}")
    if len(bad := np.flatnonzero(~(np.abs(places) < 1e12).all(axis=1))):
        raise GeometryError(
            f"Sensor {bad[0]} (counting from 0) is at {places[bad[0]].tolist()}. {shape}"
        )
    places = np.pad(places, ((0, 0), (0, 3 - places.shape[1])))
    apart = distances(places)
    same = np.argwhere(np.triu(apart <= max(1e-6 * apart.max(), 1e-12), k=1))
    if len(same):
        first, second = same[0]
        raise GeometryError(
            f"Sensors {first} and {second} (counting from 0) coincide, at "
            f"{places[first].tolist()}. Correct one position, or leave one sensor out."
        )
    places.flags.writeable = False
    return places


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


def _indices(count: int) -> Floats:
    if not isinstance(count, int | np.integer):
        raise GeometryError(f"The number of sensors is {count!r}. Give a whole number.")
    check_limit("The number of sensors", count, MAX_CHANNELS, "Use fewer.")
    return np.arange(count, dtype=np.float64)


def _positive(name: str, value: float) -> float:
    if not isinstance(value, int | float | np.number) or not 0 < value < math.inf:
        raise GeometryError(f"{name} is {value!r}. Give a number above 0.")
    return float(value)
