"""Which axis of an array of snapshots is which."""

import re
from itertools import permutations

from streamdoa import Array, InputError, SettingsError
from streamdoa.plugins import suggestion

from ._pcm import fewest_channels

# Windows are stretches of snapshots that follow one another in time.
ROLES = ("windows", "frequencies", "sensors", "snapshots")

Axes = dict[str, int]


def possible_axes(shape: tuple[int, ...], array: Array, frequencies: int) -> list[Axes]:
    """Each way in which an array of that shape could hold the snapshots."""
    long = [axis for axis, length in enumerate(shape) if length != 1]
    roles = ["frequencies"] * (frequencies > 1) + ["sensors", "snapshots"]
    if len(long) not in (len(roles), len(roles) - 1):  # a single snapshot has no axis of its own
        return []
    ways = [dict(zip(roles, order, strict=False)) for order in permutations(long)]
    return [
        axes
        for axes in ways
        if shape[axes["sensors"]] in channel_counts(array)
        and (frequencies == 1 or shape[axes["frequencies"]] == frequencies)
    ]


def channel_counts(array: Array) -> set[int]:
    """The lengths that mark an axis as that of the sensors."""
    needed = fewest_channels(array)
    return {needed, array.input_channels or needed}


def found_axes(name: str, shape: tuple[int, ...], array: Array, frequencies: int) -> Axes:
    """The one possible reading of the shape, or an error that asks which is meant."""
    ways = possible_axes(shape, array, frequencies)
    has = f"{name} has shape {shape}"
    if len(ways) == 1:
        return ways[0]
    if ways:
        options = " or ".join(f"--axes {','.join(sorted(w, key=w.__getitem__))}" for w in ways[:2])
        raise InputError(f"{has}, so it is ambiguous which axis holds the sensors. Add {options}.")
    if not channel_counts(array) & set(shape):
        spare = " If there are spare channels, name the axes, as in --axes sensors,snapshots."
        raise InputError(
            f"{has}, but {array.name or 'the array'} needs an axis of "
            f"{min(channel_counts(array))}, one for each sensor or channel. Use the array that "
            f"made these snapshots.{spare if array.channels else ''}"
        )
    if frequencies > 1:
        raise InputError(
            f"{has}, which does not fit {frequencies} frequencies. Give --frequency once for each "
            "index of its axis of frequencies."
        )
    raise InputError(
        f"{has}: more axes than sensors and snapshots. If one is frequency, give --frequency once "
        "for each of its indices. If it counts windows that follow one another, name the axes in "
        "order, as in --axes windows,sensors,snapshots."
    )


def stated_axes(text: str, name: str, shape: tuple[int, ...], frequencies: int) -> Axes:
    """The axes that --axes names. Those of length 1 may be left out."""
    roles = re.findall(r"[^\s,]+", text.lower())
    for role in roles:
        if role not in ROLES:
            raise SettingsError(f"--axes cannot name {role!r:.40}. {suggestion(role, ROLES)}")
    places = [axis for axis, length in enumerate(shape) if length != 1 or len(roles) == len(shape)]
    if not len(places) == len(roles) == len(set(roles)) or "sensors" not in roles:
        raise SettingsError(
            f"--axes {text} does not fit {name}, of shape {shape}. Name each axis once, in order, "
            f"from {', '.join(ROLES)}. One must be sensors."
        )
    axes = dict(zip(roles, places, strict=True))
    held = shape[axes["frequencies"]] if "frequencies" in axes else 1
    if held != frequencies:
        raise SettingsError(
            f"By --axes, {name} has {held} frequencies, not {frequencies}. Give --frequency once "
            "for each."
        )
    return axes
