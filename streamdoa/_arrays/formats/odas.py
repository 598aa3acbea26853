"""The microphones, channel map, raw format and speed of sound in an ODAS configuration."""

import re
from typing import Any

import libconf
import numpy as np

from ..._errors import GeometryError
from ..._text import advice

_SAMPLE_FORMATS = {8: "s8", 16: "s16le", 24: "s24le", 32: "s32le"}


def read_odas(text: str) -> dict[str, Any]:
    if re.search(r"^[^\S\n]*@include", text, re.MULTILINE):
        raise GeometryError("It uses @include. Paste the included settings in.")
    try:
        config = libconf.loads(text, filename="the file")
    except (libconf.ConfigParseError, ValueError, RecursionError) as error:
        row = re.search(r"row (\d+)", str(error))
        lines = text.split("\n")
        suspect = lines[int(row[1]) - 1 :] if row else re.findall(r"(?m)^.*?\b0,0\d.*", text)
        cause = f"{error!s:.200}. {advice(suspect[0]) if suspect else ''}".strip()
        raise GeometryError(f"It is not a valid ODAS configuration: {cause}") from None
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
    bits = _at(config, "raw", "nbits")
    if bits not in (None, *_SAMPLE_FORMATS):
        raise GeometryError(f"raw.nBits is {bits!r:.40}. Give 8, 16, 24 or 32.")
    filters = _at(config, "general", "spatialfilters") or (_at(config, "general", "spatialfilter"),)
    return {
        "positions": positions,
        "units": _at(config, "units"),
        "channels": [channel - 1 for channel in mapped],
        "wave_speed": _at(config, "general", "speedofsound", "mu"),
        "rate_hz": _at(config, "raw", "fs"),
        "input_channels": _at(config, "raw", "nchannels"),
        "sample_format": _SAMPLE_FORMATS.get(bits),
        "facing": _facing(mics) or _facing(filters),
    }


def _facing(groups: Any) -> list[float] | None:
    """The way that these microphones or filters point, if they roughly agree on one."""
    try:
        vectors = np.array([_at(group, "direction") for group in groups], dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    if vectors.shape[1:] != (3,) or not (abs(vectors) < 1e12).all():
        return None
    mean = vectors.mean(axis=0)
    agreed = np.linalg.norm(mean) > 0.5 * np.linalg.norm(vectors, axis=1).mean()
    return mean.tolist() if agreed else None


def _at(group: Any, *names: str) -> Any:
    """The setting at that path, in any letter case, or None."""
    for name in names:
        if not isinstance(group, dict):
            return None
        group = next((value for key, value in group.items() if key.lower() == name), None)
    return group
