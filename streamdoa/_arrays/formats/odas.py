"""The microphones, channel map, rate and speed of sound in an ODAS configuration."""

import re
from typing import Any

import libconf

from ..._errors import GeometryError


def read_odas(text: str) -> dict[str, Any]:
    if re.search(r"^[^\S\n]*@include", text, re.MULTILINE):
        raise GeometryError("It uses @include. Paste the included settings in.")
    try:
        config = libconf.loads(text, filename="the file")
    except (libconf.ConfigParseError, ValueError, RecursionError) as error:
        raise GeometryError(f"It is not a valid ODAS configuration: {error!s:.200}.") from None
    mics = _at(config, "general", "mics")
    if not isinstance(mics, tuple):
        raise GeometryError("It has no list general.mics, as an ODAS configuration does.")
    positions = [_at(mic, "mu") for mic in mics]
    for count, position in enumerate(positions, 1):
        if not (isinstance(position, tuple | list) and len(position) == 3):
            raise GeometryError(f"Microphone {count} of general.mics needs mu = (x, y, z).")
    mapped = _at(config, "mapping", "map")
    if not (
        isinstance(mapped, tuple | list)
        and all(type(channel) is int and channel >= 1 for channel in mapped)
        and len(set(mapped)) == len(mapped) == len(mics)
    ):
        raise GeometryError(
            f"mapping.map is {'missing' if mapped is None else f'{mapped!r:.120}'}. Give "
            f"{len(mics)} different channels, one for each microphone, counting from 1."
        )
    return {
        "positions": positions,
        "units": _at(config, "units"),
        "channels": [channel - 1 for channel in mapped],
        "wave_speed": _at(config, "general", "speedofsound", "mu"),
        "rate_hz": _at(config, "raw", "fs"),
        "input_channels": _at(config, "raw", "nchannels"),
    }


def _at(group: Any, *names: str) -> Any:
    """The setting at that path, in any letter case, or None."""
    for name in names:
        if not isinstance(group, dict):
            return None
        group = next((value for key, value in group.items() if key.lower() == name), None)
    return group
